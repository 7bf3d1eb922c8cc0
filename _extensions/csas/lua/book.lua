-- Numbers the executed chapters and resolves their references. Every format starts from this.
local use = ...
local util, citations, maths = use("util"), use("citations"), use("maths")
local is, NAMES, KINDS = util.is, util.NAMES, util.KINDS

local LISTS = { fig = "List of figures", tbl = "List of tables" }

--- Takes the definitions of TeX macros out of `blocks`. They hold for the whole book.
local function without_macros(blocks, macros)
  local function take(element)
    if element.t == "Math" or element.format == "tex" or element.format == "latex" then
      local rest = maths.without_definitions(element.text, macros)
      if rest ~= element.text then
        element.text = rest
        return rest:match("%S") and element or {}
      end
    end
  end
  return blocks:walk({ Math = take, RawBlock = take, RawInline = take })
end

local UNITS = { t = true, kg = true, g = true, m = true, cm = true, mm = true, km = true, ["km²"] = true }
local NUMBERED = { Table = true, Tables = true, Figure = true, Figures = true, Appendix = true }

--- Keeps a number on the same line as its unit, and a word such as "Table" with its number.
--- A paragraph whose inline values all came to nothing is dropped.
local function tied(paragraph)
  local inlines = paragraph.content
  if not inlines:find_if(function(each) return each.t ~= "Space" and each.t ~= "SoftBreak" end) then
    return {}
  end
  for index = 2, #inlines - 1 do
    local kind = inlines[index].t
    if kind == "Space" or kind == "SoftBreak" then
      local before, after = inlines[index - 1], inlines[index + 1]
      if before.t == "Str" and after.t == "Str" then
        local unit = before.text:match("%d$") and UNITS[after.text:gsub("[.,;:)]+$", "")]
        if unit or NUMBERED[before.text:gsub("^%(", "")] and after.text:match("^%u?%.?%d") then
          inlines[index] = pandoc.Str(util.NO_BREAK)
        end
      end
    end
  end
  return paragraph
end

--- `chapters` are {file, folder, appendix, blocks}. Images are copied to `work`/media.
--- Returns the book, whose `problems` list is empty if it can be written.
return function(chapters, settings, work)
  local book = {
    chapters = chapters, settings = settings, work = work,
    targets = {}, omitted = {}, macros = pandoc.List(), marks = pandoc.List(), problems = settings.problems,
  }
  local anchors, counters = 0, { chapter = 0, appendix = 0 }
  function book.new_anchor()
    anchors = anchors + 1
    return anchors
  end
  function book.keep(image, name)
    local path = "media/" .. pandoc.utils.sha1(image):sub(1, 16) .. (name:match("%.%w+$") or ""):lower()
    util.write(work .. "/" .. path, image)
    return path
  end
  -- A problem of the kind "syntax" does not depend on what the chapters compute.
  local function complainer(file)
    return function(near, cause, kind)
      book.problems:insert({ file = file, near = near, cause = cause, kind = kind, unresolved = kind == "unresolved" })
    end
  end

  if settings.logo ~= "" then
    local logo = util.read(util.resolve(settings.root, settings.logo))
    book.logo = logo and book.keep(logo, settings.logo)
      or complainer("_quarto.yml")(settings.logo, "the logo " .. settings.logo .. " does not exist", "syntax")
  end
  if settings.draft then
    book.marks:insert(settings.translate("Draft: not for citation or advice"))
  end
  for index, chapter in ipairs(chapters) do
    chapter.blocks = use("cells")(without_macros(chapter.blocks, book.macros), book, complainer(chapter.file))
    local first = chapter.blocks:find_if(function(block) return block.t == "Header" end)
    local front = index == 1 and #chapters > 1 and not (first and not first.classes:includes("unnumbered"))
    chapter.part = chapter.appendix and "appendix" or front and "front" or "main"
    chapter.marks = pandoc.List(settings.draft and { book.marks[1] } or {})
    use("numbering")(chapter, book, counters, complainer(chapter.file))
  end
  local references, keys = citations.read(settings, book.problems)
  for _, chapter in ipairs(chapters) do
    use("resolve")(chapter, book, keys, complainer(chapter.file))
  end
  citations.format(book, references)

  for _, chapter in ipairs(chapters) do
    chapter.blocks = chapter.blocks:walk({
      Para = tied,
      Cite = function(element) return element.content end,
      Quoted = function(element)
        local double = element.quotetype == "DoubleQuote"
        return pandoc.Inlines(double and "“" or "‘") .. element.content .. pandoc.Inlines(double and "”" or "’")
      end,
      Div = function(element)
        if element.classes:includes("csl-entry") then
          book.targets[element.identifier] = { kind = "ref", chapter = chapter, anchor = book.new_anchor(), entry = util.inlines(element.content) }
        end
      end,
    })
  end

  --- `blocks` as `format` shows them.
  function book.for_format(blocks, format)
    local function choose(element)
      if element.classes:includes("csas-only") then
        -- The notebook still has to run the cells of a block that the page leaves out.
        return element.attributes.formats:find(format, 1, true) and element.content or element.content:filter(function(each)
          return is(each, "csas-code") and #each.content == 0
        end)
      end
    end
    return book.conditional and blocks:walk({ Div = choose, Span = choose }) or blocks
  end

  --- A heading's words after its number.
  function book.titled(header)
    local prefix = book.targets[header.identifier].prefix
    return pandoc.Inlines(prefix and prefix .. " " or {}) .. header.content
  end

  --- The lists of figures and tables that are asked for, as {title, entries of {id, words}}.
  function book.lists(format)
    return settings.lists:map(function(kind)
      local entries = pandoc.List()
      local function add(float)
        local target = book.targets[float.identifier]
        if target and target.kind == kind and float.attributes.number then
          entries:insert({ id = float.identifier, words = pandoc.Inlines(book.name(float) .. ". ") .. util.unlinked(util.caption(float)) })
        end
      end
      for _, chapter in ipairs(chapters) do
        book.for_format(chapter.blocks, format):walk({ Div = add })
      end
      return { title = settings.translate(LISTS[kind]), entries = entries }
    end):filter(function(list) return #list.entries > 0 end)
  end

  --- Runs of pages that share a header: the front matter, the main text, and each appendix.
  function book.parts(format)
    local parts = pandoc.List()
    for _, chapter in ipairs(chapters) do
      if #chapter.blocks > 0 then
        if chapter.part == "appendix" or #parts == 0 or parts[#parts].kind ~= chapter.part then
          parts:insert({ kind = chapter.part, blocks = pandoc.Blocks({}), marks = pandoc.List() })
        end
        parts[#parts].blocks:extend(book.for_format(chapter.blocks, format))
        util.add_new(parts[#parts].marks, chapter.marks)
      end
    end
    return parts
  end

  --- "Figure A.1", or nil for a float with no caption.
  function book.name(float)
    local number = float.attributes.number
    return number and settings.translate(NAMES[float.attributes.kind or KINDS[float.classes[1]]]) .. util.NO_BREAK .. number
  end

  return book
end
