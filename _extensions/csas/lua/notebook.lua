-- A chapter as a Jupyter notebook: its finished text, and its code with the outputs.
local use = ...
local util, grid = use("util"), use("grid")
local is, List = util.is, pandoc.List

local TYPES = { png = "image/png", jpg = "image/jpeg", jpeg = "image/jpeg", gif = "image/gif", svg = "image/svg+xml" }
local MARKDOWN = "commonmark+tex_math_dollars+pipe_tables+strikeout"

--- The text and figures, with each block that holds code opened out, since cells cannot nest.
local function flattened(blocks, result)
  for _, block in ipairs(blocks) do
    if block.t == "Div" and not is(block, "csas-code") and util.find(block.content, "csas-code") then
      flattened(block.content, result)
    else
      result:insert(block)
    end
  end
  return result
end

return function(chapter, book)
  local settings, translate = book.settings, book.settings.translate
  local cells, prose, notes, cited, running = List(), pandoc.Blocks({}), List(), List(), nil
  local attachments, noted = {}, 0

  local function bundle(path)
    return { [TYPES[path:match("%w+$")] or "image/png"] = util.to_base64(util.read(book.work .. "/" .. path)) }
  end

  local function attached(path, alt)
    local name = pandoc.path.filename(path)
    attachments[name] = bundle(path)
    return pandoc.Image(alt, "attachment:" .. name)
  end

  local function caption(float)
    local name, words = book.name(float), util.caption(float)
    return pandoc.Blocks(#words > 0 and { pandoc.Para(pandoc.Inlines(name and { pandoc.Strong(name .. "."), pandoc.Space() } or {}) .. words) } or {})
  end

  local plain_filter = {
    Link = function(link)
      local id = link.target:match("^#(.*)")
      if id and book.targets[id] and book.targets[id].entry then
        util.add_new(cited, { id })
      end
      return (id or link.classes:includes("csas-file")) and link.content or pandoc.Link(link.content, link.target)
    end,
    Span = function(span) return span.content end,
    Image = function(image) return image.classes:includes("csas-inline") and attached(image.src, image.caption) or nil end,
    -- Jupyter has no footnotes, so each follows its text.
    Note = function(note)
      noted = noted + 1
      local number = pandoc.Superscript(tostring(noted))
      notes:insert(pandoc.Para(pandoc.Inlines({ number, pandoc.Space() }) .. util.inlines(note.content)))
      return number
    end,
  }

  local function written(blocks)
    return (pandoc.write(pandoc.Pandoc(blocks), MARKDOWN, { wrap_text = "none" }):gsub("%s+$", ""))
  end

  local function tabular(float)
    local table_cells = grid.read(float, settings.language)
    local function line(texts)
      return "| " .. texts:concat(" | ") .. " |"
    end
    local function text(cell)
      local typed = cell.text and not cell.text:match("[\\`*_<>$~&%[%]]") and cell.text
      return ((typed or written({ pandoc.Plain(cell.inlines:walk(plain_filter)) })):gsub("\\?|", "\\|"):gsub("\\?\n", " "))
    end
    local lines = List({
      line(table_cells.right:map(function(_, column)
        return table_cells.head:map(function(row) return text(row[column]) end):concat(" ")
      end)),
      line(table_cells.right:map(function(right) return right and "--:" or ":--" end)),
    })
    lines:extend(table_cells.body:map(function(row) return line(row:map(text)) end))
    local note = util.child(float, "csas-note")
    return caption(float) .. pandoc.Blocks({ pandoc.RawBlock("markdown", lines:concat("\n") .. "\n") }) .. (note and note.content or pandoc.Blocks({}))
  end

  local function markdown(blocks)
    blocks = blocks:walk({
      Header = function(header) return pandoc.Header(header.level, book.titled(header)) end,
      CodeBlock = function(code) return pandoc.CodeBlock(code.text, { class = code.classes[1] or "text" }) end,
      Div = function(block)
        local class, given = block.classes[1], block.attributes
        if class == "csas-caption" or class == "csas-note" then
          return nil
        elseif class == "csas-figure" then
          return pandoc.Blocks({ pandoc.Para({ attached(given.src, given.alt) }) }) .. caption(block)
        elseif class == "csas-tabular" then
          return tabular(block)
        elseif class == "csas-group" then
          return util.after_first(block) .. caption(block)
        elseif class == "csas-equation" then
          local tag = given.number and " \\tag{" .. given.number .. "}" or ""
          return pandoc.Para({ pandoc.Math("DisplayMath", block.content[1].content[1].text:match("^%s*(.-)%s*$") .. tag) })
        elseif class == "csas-lead" then
          return pandoc.Para({ pandoc.Strong(util.inlines(block.content)) })
        elseif class == "csas-callout" or class == "csas-notice" or class == "csas-margin" then
          return pandoc.BlockQuote(block.content)
        end
        return block.content
      end,
    }):walk(plain_filter)
    blocks:extend(notes)
    notes = List()
    return written(blocks)
  end

  local function add(kind, source)
    local cell = { cell_type = kind, id = "cell-" .. #cells, metadata = {}, source = source }
    cells:insert(cell)
    return cell
  end

  local count = 0
  local function add_code(source)
    local cell = add("code", source)
    count = count + 1
    cell.execution_count, cell.outputs = count, List()
    return cell
  end

  local function flush()
    local source = #prose > 0 and markdown(prose) or ""
    if source ~= "" then
      add("markdown", source).attachments = next(attachments) and attachments or nil
    end
    prose, attachments = pandoc.Blocks({}), {}
  end

  local function show(block)
    local function display(data, metadata)
      running.outputs:insert({ output_type = "display_data", data = data, metadata = metadata or {} })
    end
    if block.t == "CodeBlock" then
      running.outputs:insert({ output_type = "stream", name = "stdout", text = block.text .. "\n" })
    elseif is(block, "csas-figure") then
      local data = bundle(block.attributes.src)
      local kind = next(data)
      data[kind] = kind == TYPES.svg and util.read(book.work .. "/" .. block.attributes.src) or data[kind]
      data["text/plain"] = block.attributes.alt
      display(data, { [kind] = { width = math.floor(block.attributes.width * 96) } })
      caption(block):map(show)
    elseif is(block, "csas-group") then
      (util.after_first(block) .. caption(block)):map(show)
    elseif is(block, "csas-row") or is(block, "csas-panel") then
      block.content:map(show)
    else
      display({ ["text/markdown"] = markdown(pandoc.Blocks({ block })) })
    end
  end

  local advice = List({
    translate("This notebook is one chapter of the document, with the results that it had when it was rendered."),
    translate("To run it, save it in the project's top folder, beside `_quarto.yml`. Then, where pop-assess is installed, run `pip install jupyterlab` and `jupyter lab`, and choose Run All Cells."),
    translate("That computes the outputs again, but not the numbers in the text."),
  })
  local home = (settings.metadata.book or {})["repo-url"]
  advice:insert(home and translate("The project is at") .. " <" .. home .. ">." or translate("The project's files come from its authors."))
  local marks = #chapter.marks > 0 and written({ pandoc.Para({ pandoc.Strong(util.sentences(chapter.marks)) }) }) .. "\n\n" or ""
  add("markdown", marks .. "> " .. advice:concat(" "))

  local profiles = settings.profiles:concat(",")
  for _, block in ipairs(flattened(book.for_format(chapter.blocks, "html"), pandoc.Blocks({}))) do
    if not is(block, "csas-code") then
      if running then show(block) else prose:insert(block) end
    elseif (block.attributes.source or "") ~= "" then
      flush()
      if count == 0 and profiles ~= "" then
        add_code('import os\n\nos.environ["QUARTO_PROFILE"] = ' .. pandoc.json.encode(profiles))
      end
      running = add_code(block.attributes.source)
    elseif block.attributes.ends then
      running = nil
    end
  end
  flush()
  if #cited > 0 then
    cited:sort(function(a, b) return book.targets[a].anchor < book.targets[b].anchor end)
    prose:insert(pandoc.RawBlock("markdown", "## " .. translate("References cited") .. "\n"))
    prose:extend(cited:map(function(id) return pandoc.Para(book.targets[id].entry) end))
    flush()
  end
  local kernel = { name = "python3", display_name = "Python 3", language = "python" }
  return pandoc.json.encode({ nbformat = 4, nbformat_minor = 5, metadata = { kernelspec = kernel }, cells = cells }) .. "\n"
end
