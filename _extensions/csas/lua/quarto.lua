-- What the layout needs to know about the way Quarto hands over a book.
local use = ...
local util = use("util")
local engine = { WORK = ".quarto/csas" }

local function stop(message)
  io.stderr:write("ERROR: " .. message .. "\n")
  os.exit(1)
end

local function relative(path, root)
  return (pandoc.path.make_relative(path, root):gsub("\\", "/"))
end

--- The document's options as they were typed, before pandoc read them as Markdown.
function engine.metadata(root, input)
  local info = util.json(util.read(os.getenv("QUARTO_EXECUTE_INFO") or "") or stop("the CSAS layout needs Quarto 1.9 or later"))
  local metadata = info.format.metadata
  metadata["from-quarto"] = true
  -- Quarto has made these paths relative to the last file that it ran.
  local from = pandoc.path.directory(info["document-path"] or input)
  local function locate(path)
    return util.read(util.resolve(from, path)) and util.resolve(from, path) or util.resolve(root, path)
  end
  local files = metadata.bibliography
  metadata.bibliography = files and pandoc.List(type(files) == "string" and { files } or files):map(locate)
  metadata.csl = metadata.csl and locate(metadata.csl)
  if metadata.csas and type(metadata.csas.logo) == "string" then
    metadata.csas.logo = locate(metadata.csas.logo)
  end
  return metadata
end

--- The chapters of a merged book, which Quarto separates with comments.
function engine.split(blocks, root, input)
  local chapters, appendix = pandoc.List(), false
  local function start(file)
    local folder = pandoc.path.directory(root .. "/" .. file)
    chapters:insert({ file = file, folder = folder, appendix = appendix, blocks = pandoc.Blocks({}) })
  end
  local function item(block)
    local encoded = block.t == "RawBlock" and block.text:match("quarto%-file%-metadata: (%S+)")
    return encoded and util.json(util.from_base64(encoded))
  end
  for _, block in ipairs(blocks) do
    local first = block.t == "Para" and block.content[1]
    if util.is(block, "quarto-book-part") then
      local divider = block.content:find_if(item)
      appendix = appendix or (divider and item(divider).bookItemType == "appendix") or false
    elseif item(block) then
      start(item(block).bookItemFile)
    elseif not (first and first.t == "RawInline" and first.text:match("quarto%-file%-metadata")) then
      -- Outside a book, `# Title {.appendix}` starts an appendix.
      local opens = block.t == "Header" and block.level == 1 and block.classes:includes("appendix")
      appendix = appendix or opens
      if #chapters == 0 or opens then
        start(relative(input, root))
      end
      chapters[#chapters].blocks:insert(block)
    end
  end
  return chapters
end

--- Quarto puts blank lines in a `tbl-cap` that runs over several lines, and pandoc then reads the
--- cell's fences as paragraphs. This makes them a cell again.
local function mended(blocks)
  local result, cell, caption = pandoc.Blocks({}), nil, nil
  for _, block in ipairs(blocks) do
    local words = block.t == "Para" and block.content
    local fence = words and words[1] and words[1].text == ":::"
    if fence and words[3] and (words[3].text or ""):match("^{#tbl%-") then
      cell, caption = pandoc.Div({}, pandoc.Attr(words[3].text:sub(3), { "cell" })), words:clone()
    elseif not cell then
      result:insert(block)
    elseif fence then
      local source = pandoc.write(pandoc.Pandoc({ pandoc.Plain(caption) }), "markdown", { wrap_text = "none" })
      local typed = source:match("tbl%-cap=\\?'%s*(.*)'") or ""
      cell.attributes["tbl-cap"] = typed:gsub("\\'", "'"):gsub("\\\\(%a)", "\\%1")
      result:insert(cell)
      cell = nil
    elseif words and #cell.content == 0 then
      caption:extend(pandoc.Inlines({ pandoc.Space() }) .. words)
    else
      cell.content:insert(block)
    end
  end
  return result
end

function engine.prepare(chapters, metadata, root)
  for _, chapter in ipairs(chapters) do
    chapter.blocks = mended(chapter.blocks)
  end
  local book = use("book")(chapters, use("settings")(metadata, root), root .. "/" .. engine.WORK)
  if #book.problems > 0 then
    stop(book.problems:map(function(problem)
      return problem.file .. ": " .. problem.cause
    end):concat("\nERROR: "))
  end
  return book
end

--- A document that Quarto writes as it is. Its later filters need one entry of the `original`'s
--- metadata; the rest would make it add a title block of its own.
local function bare(document, original)
  document.meta.quarto_pandoc_reader_opts = original.meta.quarto_pandoc_reader_opts
  return document
end

function engine.as_typst(source, original)
  return bare(pandoc.Pandoc({ pandoc.RawBlock("typst", source) }), original)
end

function engine.as_word(document, original)
  -- Quarto would look for each picture beside the chapter; the media bag has no such folder.
  return bare(document, original):walk({
    Image = function(image)
      local name, bytes = pandoc.path.filename(image.src), util.read(image.src)
      if bytes then
        pandoc.mediabag.insert(name, nil, bytes)
        image.src = name
      end
      return image
    end,
  })
end

local function kept_path(root, file)
  return root .. "/" .. engine.WORK .. "/chapters/" .. file .. ".json"
end

local function outline(metadata)
  local items, appendix = pandoc.List(), false
  for _, item in ipairs(metadata.book and metadata.book.render or stop("the CSAS layout makes HTML only for a book project")) do
    appendix = appendix or item.type == "appendix"
    if item.file then
      items:insert({ file = item.file, appendix = appendix, numbered = item.number ~= nil })
    end
  end
  return items
end

--- Quarto has moved the chapter's heading into its title; this puts it back.
local function heading(title, item)
  local words, id = pandoc.Inlines(title), ""
  words:walk({
    Span = function(span)
      if span.classes:includes("chapter-title") then
        words = span.content
      elseif span.classes:includes("quarto-section-identifier") then
        id = span.identifier
        words = span.content:find_if(function(each) return each.t == "Span" and each.classes:includes("chapter-title") end) and words or span.content
      end
    end,
  })
  if item.appendix and item.numbered then
    local _, dash = words:find_if(function(each) return each.text == "—" end)
    words = pandoc.Inlines({ table.unpack(words, dash and dash + 2 or 1) })
  end
  id = id ~= "" and id or pandoc.read("# " .. pandoc.utils.stringify(words)).blocks[1].identifier
  return pandoc.Header(1, words, pandoc.Attr(id, item.numbered and {} or { "unnumbered" }))
end

function engine.set_aside(document, metadata, root, input)
  local file = relative(input, root)
  local item, position = outline(metadata):find_if(function(each) return each.file == file end)
  local blocks = document.blocks:filter(function(block)
    return not (block.t == "Div" and block.identifier:match("^quarto%-.*%-markdown$") or util.is(block, "hidden"))
  end)
  if position > 1 and document.meta.title then
    blocks:insert(1, heading(document.meta.title, item))
  end
  -- Quarto moves or deletes a chapter's figures once its page is written.
  blocks = blocks:walk({
    Image = function(image)
      local bytes = util.read(image.src)
      if bytes then
        image.src = "/" .. engine.WORK .. "/figures/" .. file .. "/" .. pandoc.utils.sha1(image.src):sub(1, 8) .. pandoc.path.filename(image.src)
        util.write(root .. image.src, bytes)
        return image
      end
    end,
  })
  util.write(kept_path(root, file), pandoc.write(pandoc.Pandoc(blocks, { draft = use("settings")(metadata, root).draft }), "json"))
  util.write(root .. "/" .. engine.WORK .. "/metadata.json", pandoc.json.encode(metadata))
end

--- The book made from the chapters that were set aside.
function engine.gather(root)
  local metadata = util.json(util.read(root .. "/" .. engine.WORK .. "/metadata.json"))
  local chapters = outline(metadata)
  for _, chapter in ipairs(chapters) do
    local kept = util.read(kept_path(root, chapter.file)) or stop(chapter.file .. " has not been rendered: render the whole book once")
    local document = pandoc.read(kept, "json")
    chapter.blocks = document.blocks
    -- One chapter from a draft makes the whole site a draft.
    metadata.csas = metadata.csas or {}
    metadata.csas.draft = metadata.csas.draft or document.meta.draft
    chapter.folder = pandoc.path.directory(root .. "/" .. chapter.file)
  end
  return engine.prepare(chapters, metadata, root)
end

return engine
