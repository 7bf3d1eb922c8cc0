-- Resolves what a chapter's text points at: labels, links, images, macros and shortcodes.
local use = ...
local util, images, maths = use("util"), use("images"), use("maths")
local NAMES = util.NAMES

--- The renderer fills in variables itself, but not in a document that Quarto has run.
local function shortcode(span, settings, complain)
  local raw = span.attributes["data-raw"] or span.attributes.raw or ""
  local name, key = raw:match("^{{<%s*(%S+)%s*(.-)%s*>}}$")
  local value = settings.metadata
  if name == "pagebreak" then
    return pandoc.Span({}, { class = "csas-pagebreak" })
  elseif name == "var" then
    value = pandoc.read("---\n" .. (util.read(settings.root .. "/_variables.yml") or "") .. "\n---\n").meta
  elseif name ~= "meta" then
    return complain(raw, "the shortcode " .. raw .. " is not supported") or {}
  elseif key == "title" then
    return settings.title
  end
  for part in key:gmatch("[^.]+") do
    value = type(value) == "table" and value[part] or nil
  end
  if value == nil then
    return complain(raw, raw .. " has no value") or {}
  end
  return pandoc.Inlines(type(value) == "number" and tostring(math.tointeger(value) or value) or value)
end

local function reference(citation, book, complain)
  local id, translate = citation.id:gsub("^%u", string.lower), book.settings.translate
  local kind, target = id:match("^(%a+)%-"), book.targets[id]
  local word = translate(target and target.appendix and "Appendix" or NAMES[kind])
  if not target then
    if not book.omitted[id] then
      complain("@" .. citation.id, "@" .. citation.id .. " refers to no label in the book", "unresolved")
    end
    return pandoc.Inlines(word .. " " .. (book.omitted[id] and translate("(omitted)") or "?"))
  end
  local content = target.number and { pandoc.Str(target.number) } or target.title
  local link = pandoc.Link(content, "#" .. id, "", { class = "csas-reference" })
  if target.number and citation.mode ~= "SuppressAuthor" then
    local before = #citation.prefix > 0 and pandoc.utils.stringify(citation.prefix) or word
    link.content:insert(1, pandoc.Str(before .. util.NO_BREAK))
  end
  return pandoc.Inlines({ link }) .. citation.suffix
end

return function(chapter, book, keys, complain)
  local function cite(element)
    local references, unknown = pandoc.Inlines({}), false
    local crossed = 0
    for _, citation in ipairs(element.citations) do
      if NAMES[citation.id:lower():match("^(%a+)%-") or ""] and not keys[citation.id] then
        references:extend(pandoc.Inlines(crossed > 0 and ", " or {}) .. reference(citation, book, complain))
        crossed = crossed + 1
      elseif not keys[citation.id] then
        unknown = true
        complain("@" .. citation.id, "@" .. citation.id .. " is not in the bibliography", "unresolved")
      end
    end
    if crossed > 0 and crossed < #element.citations then
      complain("@" .. element.citations[1].id, "a cross-reference and a citation cannot share brackets")
    end
    return crossed > 0 and references or unknown and element.content or nil
  end

  local function raw(element)
    local text = element.text
    if element.format == "html" and text:match("^<!%-%-") then
      return {}
    elseif element.format == "html" and element.t == "RawInline" and text:match("^<br ?/?>$") then
      return pandoc.LineBreak()
    elseif element.format == "tex" and (text == "\\newpage" or text == "\\pagebreak" or text == "\\clearpage") then
      local span = pandoc.Span({}, { class = "csas-pagebreak" })
      return element.t == "RawBlock" and pandoc.Para({ span }) or span
    elseif element.format == "html" or element.format == "tex" or element.format == "latex" then
      local start = text:match("^%s*([^\n]*)")
      complain(start, start .. " is raw HTML or TeX, which cannot appear in every format; escape it with a backslash, or use a Table", "syntax")
    end
  end

  --- A link to a chapter goes to its page or heading, and one to a file takes a copy of it along.
  local function link(element)
    local path, id = element.target:match("^([^#?]*)#?(.*)$")
    if path == "" or path:match("^%a[%w+.-]*:") or path:match("^//") then
      return nil
    end
    local whole = util.normalised(path:match("^/") and path or pandoc.path.directory(chapter.file) .. "/" .. path)
    local other = book.chapters:find_if(function(each) return each.file == whole or each.file:gsub("%.%w+$", ".html") == whole end)
    local heading = other and other.blocks:find_if(function(block) return block.t == "Header" end)
    local content = not path:match("%.qmd$") and not other and images.read(path, chapter, book)
    if heading and (id == "" or book.targets[id] or book.omitted[id]) then
      element.target = "#" .. (book.targets[id] and id or heading.identifier)
    elseif content then
      element.target, element.classes = "files/" .. pandoc.utils.sha1(content):sub(1, 8) .. "/" .. pandoc.path.filename(whole), { "csas-file" }
      util.write(book.work .. "/" .. element.target, content)
    elseif other or path:match("%.qmd$") then
      complain(element.target, "the link to " .. element.target .. " leads to no chapter or label of the book", "unresolved")
    end
    return element
  end

  local function image(element)
    local alt = element.attributes["fig-alt"] or pandoc.utils.stringify(element.caption)
    if not alt:match("%S") then
      complain(element.src, "the image " .. element.src .. " has no alt text: write it between the brackets", "syntax")
    end
    local size = { class = "csas-inline", width = element.attributes.width, height = element.attributes.height }
    local source = images.place(element.src, size, chapter, book, complain)
    return pandoc.Image({ pandoc.Str(alt) }, source, "", size)
  end

  chapter.blocks = chapter.blocks:walk({
    Link = link,
    Image = image,
    Cite = cite,
    RawInline = raw,
    RawBlock = raw,
    Math = function(element)
      element.text = maths.expanded(element.text, book.macros)
      if not maths.typst(element) then
        complain(element.text:match("^%s*([^\n]*)"), "cannot read the maths " .. element.text, "syntax")
      end
      element.text = maths.with_decimal_commas(element.text)
      return element
    end,
    Span = function(span)
      if span.classes:includes("quarto-shortcode__") then
        return shortcode(span, book.settings, complain)
      elseif span.classes:includes("aside") or span.classes:includes("column-margin") then
        return pandoc.Span(span.content, { class = "csas-aside" })
      end
      return #span.content == 0 and #span.classes == 0 and {} or nil
    end,
  })
end
