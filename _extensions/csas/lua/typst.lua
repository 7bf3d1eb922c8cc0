-- The book as one Typst file, which calls the functions of layout.typ.
local use = ...
local util, grid, maths = use("util"), use("grid"), use("maths")

local CAPTION, MOST_TRAILING = 40, 1300 -- points; the second is two pages

local function quoted(text)
  return '"' .. text:gsub('[\\"]', "\\%0"):gsub("[\0-\31]", " ") .. '"'
end

local function raw(text)
  return pandoc.RawBlock("typst", text)
end

local function around(before, inlines, after)
  return pandoc.Inlines({ pandoc.RawInline("typst", before) }) .. inlines .. pandoc.Inlines({ pandoc.RawInline("typst", after) })
end

local function written(blocks)
  local options = { wrap_text = "none", highlight_method = "none" }
  return (pandoc.write(pandoc.Pandoc(blocks), "typst-smart", options):gsub("%s+$", ""))
end

--- Capitals, except for italic names, code and maths.
local function capitals(inlines)
  return inlines:walk({
    traverse = "topdown",
    Emph = function(element) return element, false end,
    Note = function(element) return element, false end,
    Str = function(element) return pandoc.Str(pandoc.text.upper(element.text)) end,
  })
end

--- `media` is the path from the Typst file to the book's working folder.
return function(book, media)
  local settings, translate = book.settings, book.settings.translate
  local fitted = grid.fitter(settings.language)

  local function label(id)
    return book.targets[id] and "<t" .. book.targets[id].anchor .. ">" or ""
  end

  local function spoken(element, alt)
    return ("spoken(%s, %s)"):format(quoted(alt or maths.spoken(element.text, translate)), maths.typst(element))
  end

  local inline_filter = {
    Math = function(element)
      return pandoc.RawInline("typst", "#" .. spoken(element) .. ";")
    end,
    Link = function(link)
      local id = link.target:match("^#(.*)")
      if id then
        return book.targets[id] and around("#link(" .. label(id) .. ")[", link.content, "];") or link.content
      end
    end,
    Image = function(image)
      local alt = quoted(pandoc.utils.stringify(image.caption))
      return pandoc.RawInline("typst", ("#box(image(%s, width: %sin, alt: %s));"):format(quoted(media .. image.src), image.attributes.width, alt))
    end,
    Span = function(span)
      if span.classes:includes("placeholder") then
        return around("#placeholder-words[", pandoc.Inlines("[") .. span.content .. pandoc.Inlines("]"), "];")
      elseif span.classes:includes("csas-pagebreak") then
        return pandoc.RawInline("typst", "#pagebreak(weak: true);")
      elseif span.classes:includes("csas-aside") then
        return around("#aside[", span.content, "];")
      elseif span.attributes.lang then
        return around("#text(lang: " .. quoted(span.attributes.lang:sub(1, 2)) .. ")[", span.content, "];")
      end
      return span.content
    end,
  }

  local function content(inlines, text)
    text = text or util.plain(inlines)
    return text and quoted(text) or "[" .. written({ pandoc.Plain(inlines:walk(inline_filter)) }) .. "]"
  end

  local function caption(float)
    local name, words = book.name(float), util.caption(float)
    return #words > 0 and content(pandoc.Inlines(name and name .. ". " or {}) .. words) or "none"
  end

  local function table_piece(cells, piece)
    local lines = pandoc.List()
    for index = 1, #cells.head do
      for _, cell in ipairs(grid.header(cells, index, piece.columns)) do
        local body = content(cell.inlines, cell.text)
        lines:insert(cell.group and ("group-cell(%d, %s)"):format(cell.span, body) or body)
      end
    end
    local head = #lines > 0 and lines:concat(", ") .. "," or ""
    lines = cells.body:map(function(row)
      return piece.columns:map(function(column)
        local body = content(row[column].inlines, row[column].text)
        body = row[column].pad > 0 and ("pad(right: %.3fem, %s)"):format(row[column].pad, body) or body
        return row[column].fill and ('(rgb("#%s"), %s)'):format(row[column].fill, body) or body
      end):concat(", ") .. ","
    end)
    return ("ruled-table(%dpt, %s, (%s,), (%s,), (%s,), %d, (%s), (\n%s\n))"):format(
      piece.size, piece.close and "1.1pt" or "2pt",
      piece.widths:map(function(width) return ("%.2fpt"):format(width) end):concat(", "),
      piece.columns:map(function(column) return cells.right[column] and "right" or "left" end):concat(", "),
      piece.columns:map(function(column) return grid.indent(cells, column) .. "pt" end):concat(", "),
      #cells.head, head, lines:concat("\n")
    )
  end

  local function tabular(float)
    local pieces, cells = fitted(float)
    local note = util.child(float, "csas-note")
    return pandoc.Blocks(pieces:map(function(piece, index)
      local continued = quoted((book.name(float) or translate("Table")) .. " " .. translate("(continued)") .. ".")
      return raw(("%s#captioned-table(%s, %s, %s, %s, %s) %s"):format(
        piece.short and "" or "#room-for-table\n",
        index == 1 and caption(float) or continued,
        continued,
        table_piece(cells, piece),
        note and index == #pieces and content(util.inlines(note.content)) or "none",
        piece.short,
        index == 1 and label(float.identifier) or ""
      ))
    end))
  end

  local function wrapped(call, block, after)
    return pandoc.Blocks({ raw("#" .. call .. "[") }) .. block.content .. pandoc.Blocks({ raw("] " .. (after or "")) })
  end

  local function division(block)
    local class, given = block.classes[1], block.attributes
    if class == "csas-code" then
      return {}
    elseif class == "csas-caption" or class == "csas-note" or class == "csas-panel" then
      return nil
    elseif class == "csas-floating" then
      return wrapped(("floating(%s, %s)"):format(label(given.target), given.barrier ~= "" and label(given.barrier) or "none"), block)
    elseif class == "csas-sticky" then
      return wrapped("block(sticky: true)", block)
    elseif class == "csas-tabular" then
      return tabular(block)
    elseif class == "csas-figure" then
      local image = ("image(%s, width: %sin, alt: %s)"):format(quoted(media .. (given.vector or given.src)), given.width, quoted(given.alt))
      return raw(("#captioned-figure(%s, %s) %s"):format(image, caption(block), label(block.identifier)))
    elseif class == "csas-equation" then
      local number = given.number and quoted("(" .. given.number .. ")") or "none"
      return raw(("#numbered-equation(%s, %s) %s"):format(spoken(block.content[1].content[1], given.alt), number, label(block.identifier)))
    elseif class == "csas-group" then
      local call = ("captioned-group(%s, %s)"):format(given.kind == "tbl" and "top" or "bottom", caption(block))
      return wrapped(call, { content = util.after_first(block) }, label(block.identifier))
    elseif class == "csas-row" and #block.content == 1 then
      return block.content[1].content
    elseif class == "csas-row" then
      local widths = table.concat(block.content:map(function(panel) return panel.attributes.share .. "fr" end), ", ")
      local panels = block.content:map(function(panel) return "[" .. written(panel.content:walk(inline_filter)) .. "\n]" end)
      return raw(("#side-by-side((%s), %s)"):format(widths, table.concat(panels, ", ")))
    elseif class == "csas-lead" then
      return raw("#lead(" .. content(util.inlines(block.content)) .. ")")
    elseif class == "csas-callout" then
      return wrapped("callout(" .. quoted(given.kind) .. ")", block)
    elseif class == "csas-margin" then
      return wrapped("margin-note", block)
    elseif class == "csas-notice" then
      return wrapped("notice", block)
    elseif block.classes:includes("placeholder") then
      return wrapped("placeholder(" .. quoted(translate("For the author to write:")) .. ")", block)
    elseif block.classes:includes("csl-entry") then
      block.content = { pandoc.Plain(util.inlines(block.content)) }
      return wrapped("reference-entry", block, label(block.identifier))
    elseif given.lang then
      return wrapped("[#set text(lang: " .. quoted(given.lang:sub(1, 2)) .. ")\n#", block, "]")
    end
    return block.content
  end

  local function heading(header)
    local words = book.titled(header):walk({
      Note = function(note) return around("#outside-contents[", pandoc.Inlines({ note }), "];") end,
    })
    return raw(("#heading(level: %d, outlined: %s, %s) %s"):format(
      header.level, not header.classes:includes("unlisted"),
      content(header.level <= 2 and capitals(words) or words), label(header.identifier)
    ))
  end

  --- The height in points of a numbered figure or table that may float, and otherwise nil.
  local function floating_height(block)
    if block.t ~= "Div" or not block.attributes.number then
      return nil
    elseif util.is(block, "csas-figure") then
      return 72 * block.attributes.height + CAPTION
    end
    local pieces = util.is(block, "csas-tabular") and fitted(block)
    return pieces and #pieces == 1 and pieces[1].short and not pieces[1].landscape and pieces[1].height + CAPTION or nil
  end

  --- Whether a long table comes so soon after this table that it would overtake it as a float.
  local function overtaken(blocks, index)
    for next = index + 1, math.min(index + 3, #blocks) do
      if util.is(blocks[next], "csas-tabular") then
        return not floating_height(blocks[next]) or overtaken(blocks, next)
      end
    end
    return false
  end

  --- Figures and short tables float, so that the text fills each page, and an equation keeps the
  --- words that lead to it. Nothing may cross a chapter's heading or a long table, so floats are
  --- flushed before either, and before a section that they would otherwise trail by pages.
  local function arranged(blocks)
    local result, floated, barrier = pandoc.Blocks({}), 0, ""
    for index, block in ipairs(blocks) do
      local height, after = floating_height(block), blocks[index + 1]
      local trailing = block.t == "Header" and block.level <= 3 and floated > MOST_TRAILING
      if height and not (util.is(block, "csas-tabular") and overtaken(blocks, index)) then
        result:insert(util.div("csas-floating", { block }, { target = block.identifier, barrier = barrier }))
        floated = floated + height
      elseif util.is(block, "csas-tabular") or util.is(block, "csas-group") or block.level == 1 or trailing then
        result:extend({ raw("#place.flush()"), block })
        floated = 0
        barrier = (block.level or 1) == 1 and block.identifier ~= "" and block.identifier or barrier
      elseif block.t == "Para" and after and util.is(after, "csas-equation") then
        result:insert(util.div("csas-sticky", { block }))
      else
        result:insert(block)
      end
    end
    return result
  end

  local function optional(text)
    return text ~= "" and quoted(text) or "none"
  end

  local function array(items)
    return "(" .. items:concat(", ") .. (#items > 0 and ",)" or ")")
  end

  local function marks(list)
    return optional(util.sentences(list))
  end

  local pages = pandoc.Inlines({ pandoc.RawInline("typst", "#page-counts;") })
  local logo = book.logo and ("image(%s, height: 0.5in, alt: %s)"):format(
    quoted(media .. book.logo), quoted(settings["logo-alt"] ~= "" and settings["logo-alt"] or translate("Logo"))
  )
  local out = pandoc.List({
    util.resource("layout.typ"),
    ("#show: research-document.with(title: %s, authors: %s, language: %s, watermark: %s)"):format(
      quoted(pandoc.utils.stringify(settings.title)),
      array(settings.authors:map(function(author) return quoted(author.name) end)),
      quoted(settings.language), settings.draft and quoted(translate("DRAFT")) or "none"
    ),
    ("#cover(logo: %s, publisher: %s, series: %s, region: %s, title: %s, subtitle: %s, byline: %s, affiliations: %s, marks: %s, date: %s)"):format(
      logo or "none", optional(settings.publisher), quoted(settings.series), optional(settings.region),
      content(settings.title), #settings.subtitle > 0 and content(settings.subtitle) or "none",
      content(settings.byline()), array(settings.affiliations():map(function(each) return content(each) end)),
      marks(book.marks), quoted(settings.date)
    ),
    "#foreword(" .. array(settings.foreword_page(pages):map(function(item)
      return ("(%s, %s)"):format(quoted(item[1]), content(item[2]))
    end)) .. ")",
    ('#set page(numbering: "i", header: page-header(%s))'):format(marks(book.marks)),
    "#contents(" .. quoted(pandoc.text.upper(translate("Table of contents"))) .. ")",
  })

  for _, list in ipairs(book.lists("pdf")) do
    out:insert(("#float-list(%s, %s)"):format(quoted(pandoc.text.upper(list.title)), array(list.entries:map(function(entry)
      return ("(%s, %s)"):format(label(entry.id), content(entry.words))
    end))))
  end

  local function rule()
    return raw("#horizontal-rule")
  end

  local arabic = false
  for _, part in ipairs(book.parts("pdf")) do
    local restart = part.kind ~= "front" and not arabic
    if restart then
      arabic = true
      out:insert("#metadata(none) <front-matter-end>")
    end
    local header = part.kind == "front" and util.add_new(book.marks:clone(), part.marks) or part.marks
    out:insert(('#pagebreak(weak: true)\n#set page(numbering: "%s", flipped: false, header: page-header(%s))'):format(arabic and "1" or "i", marks(header)))
    out:insert(restart and "#counter(page).update(1)" or "")
    local blocks = grid.with_turns(part.blocks, fitted, function(on)
      return raw(("#set page(flipped: %s)"):format(on))
    end)
    out:insert(written(arranged(blocks):walk({ Div = division, Header = heading, HorizontalRule = rule }):walk(inline_filter)))
  end
  return out:concat("\n\n") .. "\n"
end
