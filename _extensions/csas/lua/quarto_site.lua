-- The book as pages of Quarto's own site. They come numbered and cited; Quarto adds its theme,
-- navigation and search, and sets the callouts, tabs, margin notes, lightbox and code.
local use = ...
local util, html = use("util"), use("html")

local site = {}

local function own_blocks(book)
  local own = { reference = "quarto-xref", aside = "aside" }

  -- The label goes on a wrapper, where Quarto does not give it a second number.
  function own.figure(id, image, caption)
    image.attributes["fig-alt"], image.caption = pandoc.utils.stringify(image.caption), {}
    local figure = #caption > 0 and pandoc.Figure({ pandoc.Plain({ image }) }, { pandoc.Plain(caption) }) or pandoc.Para({ image })
    return html.around({ '<div class="csas-figure"' .. (id ~= "" and ' id="' .. util.xml(id) .. '">' or ">") }, pandoc.Blocks({ figure }), { "</div>" })
  end

  function own.heading(header)
    return pandoc.Header(header.level, book.titled(header), { id = header.identifier, class = "unnumbered" })
  end

  own["csas-code"] = function(block)
    local code, given = block.content[1], block.attributes
    code.classes:insert("cell-code")
    code.attributes["code-fold"], code.attributes["code-summary"] = given.fold, given.summary
    return util.div("cell", { code })
  end

  local function titled(block, level)
    return pandoc.Blocks({ pandoc.Header(level, util.caption(block)) }) .. util.after_first(block)
  end

  own["csas-callout"] = function(block)
    local given = block.attributes
    return util.div("callout-" .. given.kind, titled(block, 2), { collapse = given.collapse, appearance = given.appearance, icon = given.icon }, block.identifier)
  end

  own["csas-tabs"] = function(block)
    local content = pandoc.Blocks({})
    for _, tab in ipairs(block.content) do
      content:extend(titled(tab, 2))
    end
    return util.div("panel-tabset", content)
  end

  own["csas-margin"] = function(block)
    return util.div("column-margin", block.content, {}, block.identifier)
  end

  -- Quarto hides a list with the id `refs`, to put its own in its place.
  own.references = function(block)
    return util.div("references", block.content)
  end

  return own
end

--- Writes each of the `wanted` chapters into `pages`, and its downloads into `output`.
function site.write(book, wanted, pages, output)
  local own, titles = own_blocks(book), {}
  for _, chapter in ipairs(book.chapters) do
    titles["/" .. html.page_of(chapter)] = html.title(book, chapter)
  end
  for position, chapter in ipairs(book.chapters) do
    if wanted:includes(chapter.file) then
      local page = html.page(book, chapter, output)
      local body = page.body(own)
      local heading, at = body:find_if(function(block) return block.t == "Header" end)
      local meta = { titles = titles, book = book.settings.title, top = page.top }
      if position > 1 and heading and heading.level == 1 then
        meta.title = pandoc.Inlines({ pandoc.Span(body:remove(at).content, { id = heading.identifier, class = "quarto-section-identifier" }) })
      end
      meta.previous = book.chapters[position - 1] and titles["/" .. html.page_of(book.chapters[position - 1])]
      meta.next = book.chapters[position + 1] and titles["/" .. html.page_of(book.chapters[position + 1])]
      -- Quarto would take a link to a notebook for one to a chapter, so it waits in a comment.
      local downloads = '<p class="downloads"><!--csas-downloads ' .. page.notebook:gsub("%-", "&#45;") .. "--></p>"
      local opening = page.watermark .. page.marks .. page.cover .. downloads
      local blocks = pandoc.Blocks({ pandoc.RawBlock("html", opening) }) .. body .. pandoc.Blocks({ pandoc.RawBlock("html", page.imprint) })
      util.write(pages .. "/" .. chapter.file .. ".json", pandoc.write(pandoc.Pandoc(blocks, meta), "json"))
    end
  end
  html.write_assets(output, "quarto")
end

--- Quarto's document for one chapter, with the page in place of the stand-in from engine.js.
function site.hand_over(document, pages)
  local stand_in = util.find(document.blocks, "csas-chapter")
  local file = util.unescaped(stand_in.attributes.file)
  local page = pandoc.read(util.read(pages .. "/" .. file .. ".json"), "json")
  local given, meta = page.meta, document.meta
  quarto.doc.include_text("in-header", ('<link rel="stylesheet" href="%sassets/site.css"><script defer src="%sassets/site.js"></script>'):format(given.top, given.top))

  -- The first page has the layout's cover in place of Quarto's title block.
  meta.title = given.title
  for key in pairs(util.set("subtitle date author authors affiliations by-author by-affiliation")) do
    meta[key] = nil
  end
  meta.pagetitle = pandoc.utils.stringify(given.title or given.book)
  meta.lightbox = meta.lightbox == nil or meta.lightbox
  document.meta = meta

  -- Quarto sets the words of its navigation from hidden spans, which it took from the sources.
  local named = { ["quarto-int-sidebar-title"] = given.book, ["quarto-int-navbar-title"] = given.book, ["quarto-int-prev"] = given.previous, ["quarto-int-next"] = given.next }
  local function navigation(span)
    local id = util.from_base64(span.attributes["render-id"] or "")
    local words = named[id] or given.titles[id:match("^quarto%-int%-sidebar:(.-%.html)") or ""]
    if id:match("^quarto%-breadcrumbs%-") and id:find("chapter-title", 1, true) then
      words = words or given.title and util.unlinked(given.title[1].content)
    elseif id:match("^quarto%-meta") or id:match("cardtitle$") then
      words = id:match("title$") and pandoc.Inlines(given.title and meta.pagetitle .. " – " or {}) .. given.book or id:match("sitename$") and given.book
    end
    span.content = words or span.content
    return span
  end
  return document:walk({ Span = navigation }):walk({
    Header = function(header) return header.classes:includes("csas-title") and {} or nil end,
    Div = function(block) return util.is(block, "csas-chapter") and page.blocks or nil end,
  })
end

--- A finished page, with links to the PDF and Word files that stand beside it.
function site.with_downloads(text, names)
  local top = text:match('href="([./]*)assets/site%.css"') or ""
  return (text:gsub("<!%-%-csas%-downloads (.-)%-%->", function(notebook) return html.downloads(names, top) .. notebook end))
end

return site
