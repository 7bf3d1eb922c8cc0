-- The book as a pandoc document for the Word writer: named styles, fields and native tables.
-- What pandoc cannot express is left in XML comments for word_package.lua to act on.
local use = ...
local util, grid, maths = use("util"), use("grid"), use("maths")
local xml = util.xml
local EMU = 914400 -- Word's units in an inch

local function raw(text)
  return pandoc.RawBlock("openxml", text)
end

local function raw_inline(text)
  return pandoc.Inlines({ pandoc.RawInline("openxml", text) })
end

local function run(text)
  return '<w:r><w:t xml:space="preserve">' .. xml(text) .. "</w:t></w:r>"
end

local function field_mark(kind)
  return '<w:r><w:fldChar w:fldCharType="' .. kind .. '"/></w:r>'
end

local function field_start(instruction)
  return field_mark("begin") .. '<w:r><w:instrText xml:space="preserve"> ' .. xml(instruction) .. " </w:instrText></w:r>" .. field_mark("separate")
end

local function field(instruction, shown)
  return field_start(instruction) .. run(shown) .. field_mark("end")
end

--- LibreOffice leaves the page numbers inside a TOC field blank, but fills in the same entries
--- outside one. So only Word is shown the field.
local function word_only(runs)
  return '<mc:AlternateContent xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"'
    .. ' xmlns:w15="http://schemas.microsoft.com/office/word/2012/wordml"><mc:Choice Requires="w15">'
    .. runs .. "</mc:Choice><mc:Fallback/></mc:AlternateContent>"
end

local function bookmarked(anchor, inlines)
  local id = 100000 + anchor
  return raw_inline(('<w:bookmarkStart w:id="%d" w:name="_Ref%d"/>'):format(id, id))
    .. inlines .. raw_inline(('<w:bookmarkEnd w:id="%d"/>'):format(id))
end

local function bookmark(anchor)
  return "_Ref" .. 100000 + anchor
end

local function properties(text)
  return text ~= "" and raw_inline("<!--csas-paragraph " .. text .. "-->") or pandoc.Inlines({})
end

local function styled(style, inlines, extra)
  return pandoc.Div({ pandoc.Para(properties(extra or "") .. pandoc.Inlines(inlines)) }, { ["custom-style"] = style })
end

local function twips(points)
  return math.floor(points * 20 + 0.5)
end

local function section_break(page)
  local width, height = 12240, 15840
  if page.landscape then
    width, height = height, width
  end
  return raw(table.concat({
    '<w:p><w:pPr><w:pStyle w:val="SectionBreak"/><w:sectPr>',
    "<!--csas-page ", page.numbers or "none", " ", xml(page.marks or ""):gsub("%-", "&#45;"), "-->",
    '<w:type w:val="nextPage"/>',
    ('<w:pgSz w:w="%d" w:h="%d"%s/>'):format(width, height, page.landscape and ' w:orient="landscape"' or ""),
    '<w:pgMar w:top="1440" w:right="1440" w:bottom="1440" w:left="1440" w:header="720" w:footer="720" w:gutter="0"/>',
    ('<w:pgNumType w:fmt="%s"%s/>'):format(page.numbers == "decimal" and "decimal" or "lowerRoman", page.restart and ' w:start="1"' or ""),
    "</w:sectPr></w:pPr></w:p>",
  }))
end

local function table_start(style, widths, header)
  local total = 0
  local columns = widths:map(function(width)
    total = total + twips(width)
    return ('<w:gridCol w:w="%d"/>'):format(twips(width))
  end)
  return ('<w:tbl><w:tblPr><w:tblStyle w:val="%s"/><w:tblW w:w="%d" w:type="dxa"/><w:jc w:val="center"/>'
    .. '<w:tblLayout w:type="fixed"/><w:tblLook w:val="%s" w:firstRow="%d"/></w:tblPr><w:tblGrid>%s</w:tblGrid>'
  ):format(style, total, header and "0020" or "0000", header and 1 or 0, columns:concat())
end

local function table_piece(cells, piece)
  local blocks, pending = pandoc.Blocks({}), pandoc.List({ table_start("RuledTable", piece.widths, #cells.head > 0) })
  local function add(cell, position, heading, ruled, keep)
    local span, width = cell.span or 1, 0
    for each = position, position + span - 1 do
      width = width + twips(piece.widths[each])
    end
    pending:insert(('<w:tc><w:tcPr><w:tcW w:w="%d" w:type="dxa"/>%s%s%s%s</w:tcPr>'):format(
      width, span > 1 and ('<w:gridSpan w:val="%d"/>'):format(span) or "",
      ruled and '<w:tcBorders><w:bottom w:val="single" w:sz="4" w:space="0" w:color="000000"/></w:tcBorders>' or "",
      cell.fill and ('<w:shd w:val="clear" w:color="auto" w:fill="%s"/>'):format(cell.fill) or "",
      heading and '<w:vAlign w:val="bottom"/>' or ""
    ))
    local style = (heading and "Table Heading" or "Table Text") .. (piece.size < 10 and " " .. piece.size or "")
    local align = cell.group and "center" or cells.right[piece.columns[position]] and "right"
    local indent = grid.indent(cells, piece.columns[position])
    local extra = (keep and "<w:keepNext/>" or "")
      .. (piece.close and not heading and '<w:spacing w:before="0" w:after="0"/>' or "")
      .. (indent > 0 and ('<w:ind w:left="%d"/>'):format(twips(indent)) or "")
      .. (cell.pad > 0 and ('<w:ind w:right="%d"/>'):format(twips(cell.pad * piece.size)) or "")
      .. (align and '<w:jc w:val="' .. align .. '"/>' or "")
    if cell.text then
      pending:insert(('<w:p><w:pPr><w:pStyle w:val="%s"/>%s</w:pPr>%s</w:p>'):format(style:gsub(" ", ""), extra, run(cell.text)))
    else
      blocks:extend({ raw(pending:concat()), styled(style, cell.inlines, extra) })
      pending = pandoc.List()
    end
    pending:insert("</w:tc>")
  end
  for index = 1, #cells.head do
    pending:insert("<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>")
    for _, cell in ipairs(grid.header(cells, index, piece.columns)) do
      add(cell, cell.position, true, cell.group or index == #cells.head, true)
    end
    pending:insert("</w:tr>")
  end
  for index, row in ipairs(cells.body) do
    pending:insert("<w:tr><w:trPr><w:cantSplit/></w:trPr>")
    for position, column in ipairs(piece.columns) do
      add(row[column], position, false, false, index < #cells.body and (piece.short or index < 3))
    end
    pending:insert("</w:tr>")
  end
  blocks:insert(raw(pending:concat() .. "</w:tbl>"))
  return blocks
end

local function restyled(style, blocks)
  return pandoc.Div(blocks:walk({ Plain = function(plain) return pandoc.Para(plain.content) end }), { ["custom-style"] = style })
end

return function(book)
  local settings, translate = book.settings, book.settings.translate
  local fitted, headings = grid.fitter(settings.language), pandoc.List()
  local front_end, document_end = book.new_anchor(), book.new_anchor()

  --- A float's number as a live sequence field; each appendix has sequences of its own.
  local function number(float, sequence)
    local letter, count = float.attributes.number:match("^(%u*)%.?(%d+)$")
    local counter = field("SEQ " .. sequence .. (letter ~= "" and "_" .. letter or "") .. " \\* ARABIC", count)
    return bookmarked(book.targets[float.identifier].anchor, raw_inline((letter ~= "" and run(letter .. ".") or "") .. counter))
  end

  local function caption(float, word, style)
    local words = util.caption(float)
    if float.attributes.part and book.targets[float.identifier] then
      words = bookmarked(book.targets[float.identifier].anchor, words)
    elseif float.attributes.number then
      words = pandoc.Inlines(translate(word) .. util.NO_BREAK) .. number(float, word) .. pandoc.Inlines(". ") .. words
    end
    return pandoc.Blocks(#words > 0 and { styled(style, words) } or {})
  end

  local function image(path, alt, size)
    path = book.rasterised and path:match("%.svg$") and book.rasterised(path) or path
    -- Quarto would caption a picture that stood alone in its paragraph with its alt text.
    return pandoc.Inlines({ pandoc.Image({ pandoc.Str(alt) }, book.work .. "/" .. path, "", size) }) .. raw_inline("<w:r/>")
  end

  local function tabular(float)
    local pieces, cells = fitted(float)
    local blocks, note = caption(float, "Table", "Table Caption"), util.child(float, "csas-note")
    for index, piece in ipairs(pieces) do
      if index > 1 then
        blocks:insert(styled("Table Caption", (book.name(float) or translate("Table")) .. " " .. translate("(continued)") .. "."))
      end
      blocks:extend(table_piece(cells, piece))
    end
    blocks:insert(note and restyled("Table Note", note.content) or raw('<w:p><w:pPr><w:pStyle w:val="AfterTable"/></w:pPr></w:p>'))
    return blocks
  end

  local function equation(block)
    local formula = styled("Equation", block.content[1].content)
    if not block.attributes.number then
      return formula
    end
    local cell = '<w:tc><w:tcPr><w:tcW w:w="%d" w:type="dxa"/><w:vAlign w:val="center"/></w:tcPr>'
    return {
      raw(table_start("EquationTable", pandoc.List({ 426, 42 })) .. "<w:tr><w:trPr><w:cantSplit/></w:trPr>" .. cell:format(8520)),
      formula,
      raw("</w:tc>" .. cell:format(840)),
      styled("Equation Number", pandoc.Inlines("(") .. number(block, "Equation") .. pandoc.Inlines(")")),
      raw("</w:tc></w:tr></w:tbl>"),
    }
  end

  --- Panels side by side, in a table with no rules.
  local function row(block)
    local widths = pandoc.List(block.content):map(function(panel) return 468 * panel.attributes.share end)
    local blocks = pandoc.Blocks({ raw(table_start("EquationTable", widths) .. "<w:tr><w:trPr><w:cantSplit/></w:trPr>") })
    for index, panel in ipairs(block.content) do
      blocks:insert(raw(('<w:tc><w:tcPr><w:tcW w:w="%d" w:type="dxa"/></w:tcPr>'):format(twips(widths[index]))))
      blocks:extend(panel.content)
      blocks:insert(raw('<w:p><w:pPr><w:pStyle w:val="SectionBreak"/><w:keepNext/></w:pPr></w:p></w:tc>'))
    end
    blocks:insert(raw('</w:tr></w:tbl><w:p><w:pPr><w:pStyle w:val="SectionBreak"/><w:keepNext/></w:pPr></w:p>'))
    return blocks
  end

  local function division(block)
    local class, given = block.classes[1], block.attributes
    if class == "csas-code" then
      return {}
    elseif class == "csas-tabular" then
      return tabular(block)
    elseif class == "csas-figure" then
      local picture = image(given.src, given.alt, { width = given.width .. "in", height = given.height .. "in" })
      if given.landscape then
        picture = raw_inline(("<!--csas-size %.0f %.0f-->"):format(given.width * EMU, given.height * EMU)) .. picture
      end
      return pandoc.Blocks({ styled("Figure", picture) }) .. caption(block, "Figure", "Figure Caption")
    elseif class == "csas-equation" then
      return equation(block)
    elseif class == "csas-group" and given.kind == "tbl" then
      return caption(block, "Table", "Table Caption") .. util.after_first(block)
    elseif class == "csas-group" then
      return util.after_first(block) .. caption(block, "Figure", "Figure Caption")
    elseif class == "csas-row" then
      return #block.content == 1 and block.content[1].content or row(block)
    elseif class == "csas-lead" then
      return pandoc.Para(properties("<w:keepNext/>") .. pandoc.Inlines({ pandoc.Strong(util.inlines(block.content)) }))
    elseif class == "csas-margin" then
      return restyled("Margin Note", block.content)
    elseif class == "csas-notice" or class == "csas-callout" then
      -- Without a paragraph between them, Word would join two boxes.
      return { restyled("Notice", block.content), raw('<w:p><w:pPr><w:pStyle w:val="SectionBreak"/></w:pPr></w:p>') }
    elseif block.classes:includes("placeholder") then
      return restyled("Placeholder", pandoc.Blocks({ pandoc.Para({ pandoc.Strong(translate("For the author to write:")) }) }) .. block.content)
    elseif block.classes:includes("csl-entry") then
      return styled("Bibliography", bookmarked(book.targets[block.identifier].anchor, util.inlines(block.content)))
    elseif block.identifier == "refs" then
      return block.content
    end
  end

  local function heading(header)
    local target = book.targets[header.identifier]
    if header.level <= 2 and not header.classes:includes("unlisted") then
      headings:insert({ level = header.level, target = target, words = util.unlinked(header.content) })
    end
    local list = target.number and ('<w:numPr><w:ilvl w:val="%d"/><w:numId w:val="%d"/></w:numPr>'):format(
      header.level - 1, target.chapter.letter and 902 or 901
    )
    return styled("heading " .. header.level, bookmarked(target.anchor, header.content), list)
  end

  local inline_filter = {
    Math = function(element)
      return pandoc.Math(element.mathtype, maths.for_word(element.text))
    end,
    Link = function(link)
      local target = book.targets[link.target:match("^#(.*)") or ""]
      if target and target.number and link.classes:includes("csas-reference") and not (target.appendix or target.part) then
        local switches = target.kind == "sec" and " \\r \\h" or " \\h"
        link.content:remove()
        return link.content .. raw_inline(field("REF " .. bookmark(target.anchor) .. switches, target.number))
      elseif target and target.appendix and #link.content == 2 and link.classes:includes("csas-reference") then
        return raw_inline(field("REF " .. bookmark(target.anchor) .. " \\r \\h", pandoc.utils.stringify(link)))
      elseif target then
        return raw_inline('<w:hyperlink w:anchor="' .. bookmark(target.anchor) .. '">') .. link.content .. raw_inline("</w:hyperlink>")
      end
    end,
    Image = function(element)
      if element.classes:includes("csas-inline") then
        return image(element.src, pandoc.utils.stringify(element.caption), { width = element.attributes.width .. "in" })
      end
    end,
    Span = function(span)
      if span.classes:includes("placeholder") then
        return pandoc.Span(pandoc.Inlines("[") .. span.content .. pandoc.Inlines("]"), { ["custom-style"] = "Placeholder Words" })
      elseif span.classes:includes("csas-aside") then
        return pandoc.Span(pandoc.Inlines("(") .. span.content .. pandoc.Inlines(")"), { ["custom-style"] = "Margin Words" })
      elseif span.classes:includes("csas-pagebreak") then
        return raw_inline('<w:r><w:br w:type="page"/></w:r>')
      end
    end,
  }

  local function cover()
    local blocks = pandoc.Blocks({})
    local function add(style, words)
      if #words > 0 then
        blocks:insert(styled(style, words))
      end
    end
    local alt = settings["logo-alt"] ~= "" and settings["logo-alt"] or translate("Logo")
    add("Body Text", book.logo and image(book.logo, alt, { height = "0.5in" }) or {})
    add("Cover Publisher", settings.publisher ~= "" and settings.publisher or util.NO_BREAK)
    add("Cover Series", settings.series)
    add("Cover Series", settings.region)
    add("Title", settings.title)
    add("Cover Text", settings.subtitle)
    add("Author", settings.byline())
    for _, place in ipairs(settings.affiliations()) do
      add("Cover Text", place)
    end
    add("Cover Mark", util.sentences(book.marks))
    blocks:insert(section_break({ numbers = "cover", marks = settings.date }))
    local pages = field("PAGEREF " .. bookmark(front_end) .. " \\* roman", "–") .. run(" + ") .. field("PAGEREF " .. bookmark(document_end), "–")
    local styles = { heading = "Foreword Heading", text = "Body Text", citation = "Bibliography" }
    for _, item in ipairs(settings.foreword_page(raw_inline(pages))) do
      add(styles[item[1]], item[2])
    end
    blocks:insert(section_break({}))
    return blocks
  end

  local function contents()
    local blocks = pandoc.Blocks({ styled("TOC Heading", translate("Table of contents")) })
    for index, entry in ipairs(headings) do
      local name, prefix = bookmark(entry.target.anchor), entry.target.prefix
      blocks:insert(styled("toc " .. entry.level,
        raw_inline((index == 1 and word_only(field_start('TOC \\o "1-2" \\h \\z')) or "") .. '<w:hyperlink w:anchor="' .. name .. '">')
          .. pandoc.Inlines(prefix and prefix .. " " or {}) .. entry.words
          .. raw_inline("<w:r><w:tab/></w:r>" .. field("PAGEREF " .. name .. " \\h", "–") .. "</w:hyperlink>" .. (index == #headings and word_only(field_mark("end")) or ""))
      ))
    end
    for _, list in ipairs(book.lists("docx")) do
      blocks:insert(styled("TOC Heading", list.title, '<w:spacing w:before="360"/>'))
      for _, entry in ipairs(list.entries) do
        local name = bookmark(book.targets[entry.id].anchor)
        local page = "<w:r><w:tab/></w:r>" .. field("PAGEREF " .. name .. " \\h", "–") .. "</w:hyperlink>"
        blocks:insert(styled("table of figures", raw_inline('<w:hyperlink w:anchor="' .. name .. '">') .. entry.words .. raw_inline(page)))
      end
    end
    return blocks
  end

  local function rule()
    return raw('<w:p><w:pPr><w:pStyle w:val="Rule"/></w:pPr></w:p>')
  end

  local function mark_end(blocks, anchor)
    local ends = bookmarked(anchor, pandoc.Inlines({}))
    local last = blocks[#blocks]
    blocks[#blocks] = raw((last.text:gsub("</w:p>$", ends[1].text .. ends[2].text .. "</w:p>")))
  end

  local front_page = { numbers = "lowerRoman", marks = util.sentences(book.marks) }
  local body, arabic = pandoc.Blocks({ section_break(front_page) }), false
  for _, part in ipairs(book.parts("docx")) do
    local page = { numbers = "decimal", marks = util.sentences(part.marks) }
    if part.kind == "front" then
      page = { numbers = "lowerRoman", marks = util.sentences(util.add_new(book.marks:clone(), part.marks)) }
    elseif not arabic then
      arabic, page.restart = true, true
      mark_end(body, front_end)
    end
    -- In Word a break describes the pages before it.
    local function close(landscape)
      page.landscape = landscape
      local block = section_break(page)
      page.restart = false
      return block
    end
    local blocks, turned = grid.with_turns(part.blocks, fitted, function(on)
      return util.div("csas-turn", {}, { on = tostring(on) })
    end)
    for index, block in ipairs(blocks) do
      if util.is(block, "csas-turn") then
        blocks[index] = index > 1 and close(block.attributes.on == "false") or raw("")
      end
    end
    body:extend(blocks:walk({ Div = division, Header = heading, HorizontalRule = rule }))
    body:insert(close(turned))
  end
  mark_end(body, document_end)

  local notes = raw(("<!--csas-document %s|%s-->"):format(translate("Appendix"), settings.draft and translate("DRAFT") or ""))
  local core = raw("<!--csas-core " .. (
    "<dc:title>" .. xml(pandoc.utils.stringify(settings.title)) .. "</dc:title><dc:creator>"
    .. xml(settings.authors:map(function(author) return author.name end):concat("; ")) .. "</dc:creator>"
  ):gsub("%-", "&#45;") .. "-->")
  local blocks = pandoc.Blocks({ notes, core }) .. cover() .. contents() .. body
  return pandoc.Pandoc(blocks:walk(inline_filter), { lang = settings.language .. "-CA" })
end
