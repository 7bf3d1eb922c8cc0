-- A chapter's content for the web, shared by the built-in site and Quarto's.
local use = ...
local util, grid = use("util"), use("grid")
local xml, stringify = util.xml, pandoc.utils.stringify

local html = {}

--- One block from pieces of HTML and lists of inlines. Pandoc writes the inlines with the rest
--- of the page, so that a footnote in a table takes its turn.
function html.pieces(pieces)
  local inlines, pending = pandoc.Inlines({}), pandoc.List()
  for _, piece in ipairs(pieces) do
    if type(piece) == "string" then
      pending:insert(piece)
    else
      inlines:insert(pandoc.RawInline("html", pending:concat()))
      inlines:extend(piece)
      pending = pandoc.List()
    end
  end
  inlines:insert(pandoc.RawInline("html", pending:concat()))
  return pandoc.Plain(inlines)
end

function html.around(opening, blocks, closing)
  return pandoc.Blocks({ html.pieces(opening) }) .. blocks .. pandoc.Blocks({ html.pieces(closing) })
end

--- Browsers leave no gap between "log" and a letter that follows it.
local function spaced(element)
  for _, name in ipairs({ "log", "ln", "exp" }) do
    element.text = element.text:gsub("\\" .. name .. "%f[%A]%s*(\\?%a+)", function(after)
      return not after:match("^\\left") and not after:match("^\\[bB]ig") and "\\" .. name .. "\\," .. after or nil
    end)
  end
  return element
end

function html.written(blocks)
  return pandoc.write(pandoc.Pandoc(blocks), "html", { html_math_method = "mathml", wrap_text = "none" })
end

function html.text(inlines)
  local text = util.plain(inlines)
  return text and xml(text) or html.written({ pandoc.Plain(util.unlinked(inlines)) })
end

function html.page_of(chapter)
  return (chapter.file:gsub("%.%w+$", "")) .. ".html"
end

function html.address(path)
  return (path:gsub("[^%w/._~-]", function(character) return ("%%%02X"):format(character:byte()) end))
end

--- Neighbouring cells share one fold, but a figure or table keeps its own.
local function with_shared_folds(blocks)
  local result = pandoc.Blocks({})
  local function plain_code(block)
    return block and util.is(block, "csas-code") and #block.attributes == 0
  end
  for _, block in ipairs(blocks) do
    local last, before = result[#result], result[#result - 1]
    if plain_code(block) and plain_code(last) and not (before and util.is_float(before)) then
      result[#result] = util.div("csas-code", { pandoc.CodeBlock(last.content[1].text .. "\n\n" .. block.content[1].text, block.content[1].attr) })
    elseif not (util.is(block, "csas-code") and #block.content == 0) then
      result:insert(block)
    end
  end
  return result
end

--- A typed table's text as CSV. An apostrophe stops a spreadsheet from running a cell.
local function csv_of(cells)
  return (cells.head .. cells.body):map(function(row)
    return row:map(function(cell)
      local text = stringify(util.unlinked(cell.inlines))
      text = text:match("^%s*[=+@-]") and not tonumber(text) and "'" .. text or text
      return '"' .. text:gsub('"', '""') .. '"'
    end):concat(",") .. "\r\n"
  end):concat()
end

local function id_of(block)
  return block.identifier ~= "" and ' id="' .. xml(block.identifier) .. '"' or ""
end

--- One chapter's page. Its images, tables and notebook are written into `output`.
function html.page(book, chapter, output)
  local settings, translate = book.settings, book.settings.translate
  local top, tables = ("../"):rep(select(2, html.page_of(chapter):gsub("/", ""))), 0
  local page = { top = top }

  local function copy(path)
    util.write(output .. "/" .. path, util.read(book.work .. "/" .. path))
    return top .. html.address(path)
  end

  local function caption(float)
    local name = book.name(float)
    return pandoc.Inlines(name and { pandoc.Strong(name .. "."), pandoc.Space() } or {}) .. util.caption(float)
  end

  local function tabular(float)
    local cells = grid.read(float, settings.language)
    local columns = cells.right:map(function(_, column) return column end)
    local pieces = pandoc.List({
      '<figure class="csas-table"' .. id_of(float) .. "><figcaption>", caption(float),
      ('</figcaption><div class="frame" data-more="%s"><div class="scroll" tabindex="0" role="region" aria-label="%s"><table><thead>'):format(
        xml(translate("The table goes on: %d rows in all"):format(#cells.body)), book.name(float) or translate("Table")
      ),
    })
    local function add(tag, cell, column, extra)
      local class = cell.group and "group" or cells.right[column] and "number" or #(cell.text or "") > 40 and "prose"
      local look = (cell.pad > 0 and ("--pad:%.2fem;"):format(cell.pad) or "")
        .. (cell.fill and "background:#" .. cell.fill .. ";color:#000;" or "")
      local pad = look ~= "" and ' style="' .. look:sub(1, -2) .. '"' or ""
      pieces:extend({ "<" .. tag .. extra .. (class and ' class="' .. class .. '"' or "") .. pad .. ">", cell.text and xml(cell.text) or cell.inlines, "</" .. tag .. ">" })
    end
    for row = 1, #cells.head do
      pieces:insert("<tr>")
      for _, cell in ipairs(grid.header(cells, row, columns)) do
        add("th", cell, cell.position, cell.group and (' scope="colgroup" colspan="%d"'):format(cell.span) or ' scope="col"')
      end
      pieces:insert("</tr>\n")
    end
    pieces:insert("</thead><tbody>")
    for _, row in ipairs(cells.body) do
      pieces:insert("<tr>")
      for column, cell in ipairs(row) do
        add("td", cell, column, "")
      end
      pieces:insert("</tr>\n")
    end
    pieces:insert("</tbody></table></div></div>")
    tables = tables + 1
    local stem = float.identifier ~= "" and float.identifier or chapter.file:gsub("%.%w+$", "") .. "-" .. tables
    local file = "tables/" .. stem:gsub("[^%w_-]", "-") .. ".csv"
    -- The byte-order mark tells Excel that the file is UTF-8.
    util.write(output .. "/" .. file, "\u{feff}" .. (float.attributes.csv and util.from_base64(float.attributes.csv) or csv_of(cells)))
    local note = util.child(float, "csas-note")
    pieces:extend(note and { '<p class="note">', util.inlines(note.content), "</p>" } or {})
    pieces:insert(('<p class="tools"><a href="%s" download>%s</a></p></figure>'):format(top .. file, translate("Download as CSV")))
    return html.pieces(pieces)
  end

  local function division(block, own)
    local class, given = block.classes[1], block.attributes
    if class == "csas-figure" then
      local size = { width = ("%.0f"):format(given.width * 115), height = ("%.0f"):format(given.height * 115), loading = "lazy" }
      return own.figure(block.identifier, pandoc.Image({ pandoc.Str(given.alt) }, copy(given.src), "", size), caption(block))
    elseif own[class] then
      return own[class](block)
    elseif class == "csas-tabular" then
      return tabular(block)
    elseif class == "csas-group" then
      local opening, words = '<figure class="csas-group"' .. id_of(block) .. ">", caption(block)
      if given.kind == "tbl" then
        return html.around({ opening .. "<figcaption>", words, "</figcaption>" }, util.after_first(block), { "</figure>" })
      end
      return html.around({ opening }, util.after_first(block), { "<figcaption>", words, "</figcaption></figure>" })
    elseif class == "csas-panel" then
      return pandoc.Div(block.content, { class = class, style = "flex-grow:" .. given.share })
    elseif class == "csas-lead" then
      return util.div(class, block.content)
    elseif class == "csas-equation" then
      local number = given.number and "<span>(" .. given.number .. ")</span>" or ""
      return html.pieces({ '<div class="equation"' .. id_of(block) .. '><div class="scroll">', block.content[1].content, "</div>" .. number .. "</div>" })
    elseif block.classes:includes("placeholder") then
      return util.div("csas-placeholder", pandoc.Blocks({ pandoc.Para({ pandoc.Strong(translate("For the author to write:")) }) }) .. block.content)
    end
  end

  --- The chapter's blocks. `own` holds what the two sites do differently: `figure`, `heading`,
  --- the `reference` and `aside` classes, and a function for any other class of block.
  function page.body(own)
    return book.for_format(chapter.blocks, "html"):walk({ Blocks = with_shared_folds }):walk({
      Math = spaced,
      Image = function(image)
        local size = { style = ("width:%.0fpx"):format(image.attributes.width * 96) }
        return pandoc.Image(image.caption, copy(image.src), "", size)
      end,
      Link = function(link)
        local target = book.targets[link.target:match("^#(.*)") or ""]
        if link.classes:includes("csas-file") then
          link.target = copy(link.target)
        elseif target then
          link.target = (target.chapter ~= chapter and top .. html.address(html.page_of(target.chapter)) or "") .. link.target
          link.classes = { own.reference }
        end
        return link
      end,
      Span = function(span)
        local class = span.classes:includes("placeholder") and "csas-placeholder" or span.classes:includes("csas-aside") and own.aside
        return class and pandoc.Span(span.content, { class = class }) or nil
      end,
      Div = function(block) return division(block, own) end,
      Header = own.heading,
    })
  end

  local function paragraph(class, content)
    return content ~= "" and ('<p class="%s">%s</p>\n'):format(class, content) or ""
  end

  local first = chapter == book.chapters:find_if(function(each) return #each.blocks > 0 end)
  local marks = first and util.add_new(book.marks:clone(), chapter.marks) or chapter.marks
  page.marks = #marks > 0 and '<p class="marks" role="note">' .. xml(util.sentences(marks)) .. "</p>" or ""
  page.watermark = settings.draft and '<div class="watermark" aria-hidden="true">' .. translate("DRAFT") .. "</div>" or ""
  page.cover, page.imprint = "", ""
  if first then
    local alt = settings["logo-alt"] ~= "" and settings["logo-alt"] or translate("Logo")
    page.cover = '<header class="cover">' .. table.concat({
      paragraph("logo", book.logo and ('<img src="%s" alt="%s">'):format(copy(book.logo), xml(alt)) or ""),
      paragraph("series", pandoc.List({ settings.publisher, settings.series, settings.region }):filter(function(each) return each ~= "" end):map(xml):concat(" · ")),
      paragraph("title", html.text(settings.title)),
      paragraph("subtitle", html.text(settings.subtitle)),
      paragraph("byline", html.text(settings.byline())),
      paragraph("places", settings.affiliations():map(function(each) return html.text(each) end):concat("<br>")),
      paragraph("date", xml(settings.date)),
    }) .. "</header>"
    page.imprint = '<div class="imprint">' .. settings.foreword_page():map(function(item)
      return paragraph(item[1], html.text(item[2]))
    end):concat() .. "</div>"
  end

  local notebook = html.page_of(chapter):gsub("html$", "ipynb")
  util.write(output .. "/" .. notebook, use("notebook")(chapter, book))
  page.notebook = ('<a href="%s" download>%s</a>'):format(top .. html.address(notebook), translate("This chapter as a notebook"))
  return page
end

--- The heading of a chapter's page, or the book's title if it has none.
function html.title(book, chapter)
  local header = chapter.blocks:find_if(function(block) return block.t == "Header" end)
  return header and util.unlinked(book.titled(header)) or book.settings.title
end

--- Links to the PDF and Word files, by their `names`.
function html.downloads(names, top)
  return names:map(function(name)
    return ('<a href="%s">%s</a>\n'):format(top .. html.address(name), name:match("%.pdf$") and "PDF" or "Word")
  end):concat()
end

--- The style sheet and script of `site`, each after the part that both sites share.
function html.write_assets(output, site)
  for _, kind in ipairs({ "css", "js" }) do
    local own = util.read(use("folder") .. "/html/" .. site .. "." .. kind) or ""
    util.write(output .. "/assets/site." .. kind, util.resource("html/content." .. kind) .. own)
  end
end

return html
