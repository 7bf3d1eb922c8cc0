// The CSAS Research Document on paper. lua/typst.lua writes the calls to these functions.

#let rule = 0.5pt + black
#let warning = rgb("#9c2a00")

#let page-header(marks) = {
  set text(size: 8pt, weight: "bold", fill: warning)
  set par(spacing: 3pt, leading: 2pt)
  if marks != none { align(center, marks) }
  line(length: 100%, stroke: rule)
  // Names the table, if any, that runs on from the page before.
  context {
    let started = query(selector(<table-start>).before(here()))
    let ended = query(selector(<table-end>).before(here()))
    if started.len() > ended.len() {
      place(dy: 8pt, text(size: 10pt, weight: "regular", style: "italic", fill: black, started.last().value))
    }
  }
}

#let page-footer = context {
  set par(spacing: 4pt)
  line(length: 100%, stroke: rule)
  align(center, text(size: 10pt, counter(page).display()))
}

#let research-document(title: "", authors: (), language: "en", watermark: none, body) = {
  set document(title: title, author: authors)
  set text(
    font: ("Arimo", "Arial", "Liberation Sans", "DejaVu Sans"),
    size: 11pt,
    lang: language,
    region: "CA",
    top-edge: 0.8em,
    bottom-edge: -0.2em,
  )
  set smartquote(enabled: false)
  set par(leading: 0.18em, spacing: 8pt)
  set page(
    paper: "us-letter",
    margin: 1in,
    header-ascent: 24pt,
    footer-descent: 14pt,
    footer: page-footer,
    foreground: if watermark != none {
      pdf.artifact(rotate(-50deg, text(size: 100pt, weight: "bold", fill: rgb(0, 0, 0, 9%), watermark)))
    },
  )
  set list(indent: 0.1in, body-indent: 0.12in, spacing: 6pt)
  set enum(indent: 0.05in, body-indent: 0.1in, spacing: 6pt)
  show raw: set text(size: 1.1em)
  show raw.where(block: true): set text(size: 8.5pt)
  show math.equation: set text(size: 1.05em)
  show math.equation.where(block: true): set text(top-edge: "bounds", bottom-edge: "bounds")
  set math.cases(gap: 0.4em)
  show math.equation.where(block: true): set par(leading: 0.55em)
  show heading: set text(size: 12pt, weight: "bold")
  show heading: set block(above: 14pt, below: 8pt)
  show heading.where(level: 1): set block(above: 20pt)
  show heading.where(level: 1): set align(center)
  show heading.where(level: 4): set text(size: 11pt)
  show heading.where(level: 4): set block(above: 10pt, inset: (left: 0.25in))
  show figure.caption: set align(left)
  show figure.caption: set text(size: 10pt, style: "italic")
  show figure.caption: it => block(width: 100%, sticky: it.position == top, it)
  body
}

#let cover(
  logo: none,
  publisher: none,
  series: none,
  region: none,
  title: none,
  subtitle: none,
  byline: none,
  affiliations: (),
  marks: none,
  date: none,
) = page(footer: none, {
  if logo != none { block(below: 14pt, logo) }
  if publisher != none { block(below: 5pt, text(size: 12pt, weight: "bold", publisher)) }
  line(length: 100%, stroke: 1pt)
  strong(par(series))
  if region != none { strong(par(region)) }
  v(1fr)
  align(center, {
    show std.title: set text(size: 12pt, weight: "bold")
    std.title(title)
    if subtitle != none { par(subtitle) }
    v(24pt)
    par(byline)
    v(12pt)
    for each in affiliations { par(each) }
    if marks != none {
      v(30pt)
      block(width: 85%, inset: 10pt, stroke: 1pt + warning, text(weight: "bold", fill: warning, marks))
    }
  })
  v(2fr)
  line(length: 100%, stroke: 1pt)
  par(date)
})

#let page-counts = context {
  let front = counter(page).at(<front-matter-end>).first()
  [#numbering("i", front) + #counter(page).final().first()]
}

#let foreword(items) = page(footer: none, for (style, body) in items {
  if style == "heading" {
    block(above: 24pt, below: 8pt, sticky: true, strong(body))
  } else {
    par(hanging-indent: if style == "citation" { 0.25in } else { 0pt }, body)
  }
})

// A heading's footnote is not repeated in the contents.
#let in-contents = state("in-contents", false)
#let outside-contents(body) = context if not in-contents.get() { body }

#let contents(title) = {
  show outline.entry: set block(above: 4pt)
  show outline.entry.where(level: 1): set block(above: 9pt)
  show outline.entry: set text(size: 10pt)
  in-contents.update(true)
  outline(title: title, depth: 2, indent: 0.2in)
  in-contents.update(false)
}

#let float-list(title, entries) = {
  heading(outlined: false, title)
  set text(size: 10pt)
  for (target, words) in entries {
    let number = context numbering(locate(target).page-numbering(), ..counter(page).at(target))
    block(above: 5pt, par(hanging-indent: 0.2in, link(target)[#words #box(width: 1fr, repeat(gap: 0.15em)[.]) #number]))
  }
}

#let spoken(alt, formula) = {
  set math.equation(alt: alt)
  formula
}

// An equation that is too long for the line is shrunk, never clipped.
#let numbered-equation(formula, number) = block(width: 100%, above: 10pt, below: 10pt, breakable: false, layout(size => {
  let room = size.width - if number == none { 0pt } else { 0.55in }
  let width = measure(formula).width
  grid(
    columns: (room, 1fr),
    align: (center + horizon, right + horizon),
    if width > room { scale(room / width * 100%, reflow: true, box(width: width, formula)) } else { formula },
    number,
  )
}))

#let captioned-figure(picture, caption) = block(
  width: 100%,
  above: 10pt,
  below: 14pt,
  breakable: false,
  figure(picture, caption: caption, numbering: none, gap: 6pt),
)

// A float goes to the head of its page, unless that would put it above the `barrier`, which is the
// last chapter heading or long table before it. Its side moves no page break, so the layout settles.
#let floating(target, barrier, body) = context {
  let found = if barrier == none { () } else { query(barrier) }
  if found.any(each => each.func() != heading) {
    let ends = query(selector(<table-end>).after(barrier))
    found += ends.slice(0, calc.min(1, ends.len()))
  }
  let pages = found.map(each => each.location().page())
  let stays = query(target).any(each => each.location().page() in pages)
  place(if stays { bottom } else { top }, float: true, clearance: 14pt, block(width: 100%, align(left, body)))
}

#let side-by-side(widths, ..panels) = block(width: 100%, grid(columns: widths, column-gutter: 8pt, ..panels))

// Figures or tables under one caption.
#let captioned-group(position, caption, body) = block(width: 100%, above: 10pt, below: 14pt, {
  let words = block(sticky: position == top, above: 6pt, text(size: 10pt, style: "italic", caption))
  if position == top { words + body } else { block(width: 100%, sticky: true, body) + words }
})

#let group-cell(span, body) = table.cell(colspan: span, align: center + bottom, inset: (x: 3pt, top: 2pt, bottom: 0pt), block(
  width: 100%,
  inset: (bottom: 3pt),
  stroke: (bottom: 0.3pt),
  body,
))

#let ruled-table(size, padding, widths, aligns, indents, header-rows, head, cells) = {
  set text(size: size)
  show table.cell: it => if it.y < header-rows { set text(weight: "bold"); it } else { it }
  // The block's own lower edge closes the table at the foot of every page that it crosses.
  block(stroke: (bottom: rule), inset: (bottom: 0.25pt), table(
    columns: widths,
    align: (x, y) => aligns.at(x) + if y < header-rows { bottom } else { top },
    inset: (x, y) => (
      left: 4pt + indents.at(x),
      right: 4pt,
      top: if y <= header-rows { 2.5pt } else { padding },
      bottom: if y < header-rows { 2.5pt } else { padding },
    ),
    stroke: (x, y) => (top: if y == 0 { rule }, bottom: if y == header-rows - 1 { rule }),
    ..if header-rows > 0 { (table.header(..head),) },
    // A shaded cell comes as its colour and its content.
    ..cells.map(cell => if type(cell) == array {
      table.cell(breakable: false, fill: cell.first(), cell.last())
    } else {
      table.cell(breakable: false, cell)
    }),
  ))
}

// A long table starts a new page unless its caption, its header and a few rows fit on this one.
#let room-for-table = block(height: 130pt, spacing: 0pt, breakable: false) + v(-130pt)

#let captioned-table(caption, continued, body, note, short) = block(width: 100%, above: 14pt, below: 14pt, breakable: not short, {
  show figure: set block(breakable: true)
  figure(
    if caption == none { body } else [#body#metadata(none)<table-end>],
    kind: table,
    caption: if caption != none { figure.caption(position: top, [#metadata(continued)<table-start>#caption]) },
    numbering: none,
    gap: 6pt,
  )
  if note != none { block(above: 5pt, text(size: 9pt, note)) }
})

#let reference-entry(body) = block(par(hanging-indent: 0.25in, body))

#let notice(body) = block(width: 100%, inset: 8pt, fill: luma(243), stroke: (left: 2pt + luma(110)), body)

#let lead(body) = block(sticky: true, below: 6pt, strong(body))

#let callout(kind, body) = {
  let colour = rgb((note: "#0072b2", tip: "#007a58", important: "#9c2a00", warning: "#b87800", caution: "#d55e00").at(kind))
  block(width: 100%, inset: 8pt, fill: colour.lighten(93%), stroke: (left: 2.5pt + colour), body)
}

// The page's margins are too narrow for a note, so it is set small and to the right.
#let margin-note(body) = pad(left: 2in, block(width: 100%, inset: (left: 6pt), stroke: (left: rule), text(size: 9pt, body)))

#let aside(body) = text(size: 9pt)[(#body)]

#let horizontal-rule = block(above: 12pt, below: 12pt, line(length: 100%, stroke: rule))

#let placeholder(words, body) = block(width: 100%, inset: 8pt, fill: rgb("#fff6cc"), {
  lead(words)
  body
})

#let placeholder-words(body) = highlight(fill: rgb("#fff6cc"), body)
