-- Turns an executed chapter into one shape: figures, tables and equations as labelled divs,
-- with code set apart and skipped sections removed.
local use = ...
local util, containers = use("util"), use("containers")
local is, div, is_float = util.is, util.div, util.is_float

local function label_of(id)
  id = id:gsub("^cell%-", "")
  return (id:match("^fig%-") or id:match("^tbl%-")) and id or ""
end

local function lone_image(block)
  local content = (block.t == "Para" or block.t == "Plain") and block.content
  return content and #content == 1 and content[1].t == "Image" and content[1]
end

local function caption_div(inlines)
  return div("csas-caption", { pandoc.Plain(inlines) })
end

local function figure(image, caption, id)
  local attributes = { src = image.src, alt = image.attributes["fig-alt"], width = image.attributes.width, height = image.attributes.height }
  local float = div("csas-figure", { caption_div(caption) }, attributes, id)
  return image.classes:includes("column-margin") and div("csas-margin", { float }) or float
end

--- Splits a trailing `{#label ...}` from a caption.
local function split_label(inlines)
  for index, inline in ipairs(inlines) do
    local id = inline.t == "Str" and inline.text:match("^{#(tbl%-[^}]+)")
    if id then
      return pandoc.Inlines({ table.unpack(inlines, 1, math.max(index - 2, 0)) }), id
    end
  end
  return inlines
end

local function table_float(tabular, attributes, note)
  local caption, id = split_label(util.inlines(tabular.caption.long))
  id = id or label_of(tabular.identifier)
  tabular.caption, tabular.identifier = {}, ""
  return div("csas-tabular", { caption_div(caption), tabular, note }, attributes, id)
end

--- The tables in a cell's HTML output, such as a pandas Styler's, with numbers flush right.
local function html_tables(text)
  local floats = pandoc.Blocks({})
  pandoc.read(text:gsub("&nbsp;", " "), "html").blocks:walk({
    Table = function(tabular)
      floats:insert(table_float(tabular, { align = "numbers" }))
    end,
  })
  return floats
end

local function set_caption(float, inlines)
  if inlines and #inlines > 0 then
    float.content[1] = caption_div(inlines)
  end
end

--- Applies what `page.show` said; a cell's own `fig-cap` and `fig-alt` come first.
local function describe(float, description)
  local label = description.attributes["data-label"] or description.attributes.label or ""
  if label ~= "" then
    float.identifier = label
  end
  for _, part in ipairs(description.content) do
    if is(part, "csas-caption") and #float.content[1].content[1].content == 0 then
      set_caption(float, util.inlines(part.content))
    elseif is(part, "csas-alt") and not float.attributes.alt then
      float.attributes.alt = pandoc.utils.stringify(part)
    elseif is(part, "csas-mark") then
      float.content:insert(part)
    end
  end
end

local function with_equations(paragraph)
  local blocks, words, inlines, index = pandoc.Blocks({}), pandoc.Inlines({}), paragraph.content, 1
  local function flush()
    if words:find_if(function(each) return each.t ~= "Space" and each.t ~= "SoftBreak" end) then
      blocks:insert(pandoc.Para(words))
    end
    words = pandoc.Inlines({})
  end
  local function blank(each)
    return each and (each.t == "Space" or each.t == "SoftBreak")
  end
  while inlines[index] do
    local inline = inlines[index]
    index = index + 1
    if inline.t == "Math" and inline.mathtype == "DisplayMath" then
      flush()
      local attributes, next = "", blank(inlines[index]) and index + 1 or index
      if inlines[next] and inlines[next].t == "Str" and inlines[next].text:match("^{#") then
        repeat
          attributes = attributes .. pandoc.utils.stringify(inlines[next])
          next = next + 1
        until attributes:match("}$") or not inlines[next]
        index = next
      end
      local alt = attributes:match("alt=“(.*)”") or attributes:match('alt="(.*)"')
      blocks:insert(div("csas-equation", { pandoc.Plain({ inline }) }, { alt = alt }, attributes:match("^{#([^ }]+)")))
    elseif #words > 0 or not blank(inline) then
      words:insert(inline)
    end
  end
  flush()
  return blocks
end

--- Floats that share one number and `caption`, side by side as `given` asks.
local function group(blocks, id, caption, given, context)
  return containers.layout(blocks, given, context.complain, function(rows)
    local kind = id ~= "" and id:sub(1, 3) or util.find(rows, "csas-figure") and "fig" or "tbl"
    return div("csas-group", pandoc.Blocks({ caption_div(caption) }) .. rows, { kind = kind }, id)
  end)
end

local function code_div(block)
  local given = block.attributes
  local code = pandoc.CodeBlock(block.text, { class = block.classes[1] .. (given["code-line-numbers"] == "true" and " numberLines" or "") })
  return div("csas-code", { code }, { fold = given["code-fold"], summary = given["code-summary"] })
end

local normalise

--- A cell's outputs under its label and captions.
local function labelled(outputs, cell, context)
  local label, given = label_of(cell.identifier), cell.attributes
  local floats = outputs:filter(is_float)
  if #floats == 0 then
    return outputs .. pandoc.Blocks(label ~= "" and { div("csas-empty", {}, {}, label) } or {})
  end
  local captions = given.captions and util.json(given.captions)
  if captions and #captions > 0 and #captions ~= #floats then
    context.complain(label, ("this cell has %d captions for %d figures or tables"):format(#captions, #floats))
  end
  for index, float in ipairs(captions and floats or {}) do
    set_caption(float, util.markdown(captions[index] or ""))
    float.identifier = label ~= "" and label .. "-" .. index or float.identifier
  end
  if given["group-caption"] then
    return group(outputs, label, util.markdown(given["group-caption"]), given, context)
  elseif label ~= "" and not (captions and #floats > 1) then
    floats[1].identifier = label
  end
  set_caption(floats[1], given["tbl-cap"] and util.markdown(given["tbl-cap"]))
  return containers.is_layout(cell) and containers.layout(outputs, given, context.complain) or outputs
end

--- Two empty code blocks bracket what the cell made, and tell the notebook what to run.
local function from_cell(cell, context)
  local code, outputs, source = pandoc.Blocks({}), pandoc.Blocks({}), nil
  for _, block in ipairs(cell.content) do
    if block.t == "CodeBlock" and block.classes:includes("notebook-code") then
      source = block.text
    elseif block.t == "CodeBlock" and block.classes:includes("cell-code") then
      source = source or block.text
      if not block.text:match("^%s*page%.end%(%)%s*$") and block.text:match("%S") then
        code:insert(code_div(block))
      end
    elseif is(block, "cell-output") and not is(block, "cell-output-stderr") then
      outputs:extend(block.content)
    end
  end
  -- Quarto numbers a cell's several outputs as subfigures; here the label is the first float's.
  for _, output in ipairs(outputs) do
    local image = lone_image(output)
    if output.t == "Figure" then
      output.identifier = ""
    elseif image then
      image.identifier = ""
      output.content = { image }
    end
  end
  outputs = labelled(normalise(outputs, context), cell, context)
  local shows_float = util.find(outputs, "csas-caption")
  if cell.attributes.column == "margin" then
    outputs = pandoc.Blocks(containers.shaped(div("column-margin", outputs)))
  end
  return pandoc.Blocks({ div("csas-code", {}, { source = source or "" }) })
    .. (shows_float and outputs .. code or code .. outputs)
    .. pandoc.Blocks({ div("csas-code", {}, { ends = "true" }) })
end

--- Quarto's `::: {#fig-name}`, whose last paragraph is the caption.
local function from_labelled_div(block, context)
  local content = normalise(block.content, context)
  local caption = #content > 1 and content[#content].t == "Para" and content:remove().content
  local floats = content:filter(is_float)
  if not util.find(content, "csas-caption") then
    return content .. pandoc.Blocks({ div("csas-empty", {}, {}, block.identifier) })
  elseif #floats ~= 1 or containers.is_layout(block) or caption and floats[1].identifier ~= "" then
    return group(content, block.identifier, caption or {}, block.attributes, context)
  end
  floats[1].identifier = block.identifier
  floats[1].attributes.alt = block.attributes["fig-alt"] or floats[1].attributes.alt
  set_caption(floats[1], caption)
  return content
end

function normalise(blocks, context)
  local result = pandoc.Blocks({})
  for _, block in ipairs(blocks) do
    local kind, image = block.t, lone_image(block)
    if is(block, "cell") then
      result:extend(from_cell(block, context))
    elseif is(block, "csas-description") then
      describe(result[#result], block)
    elseif is(block, "csas-table") and block.content[1].t == "Table" then
      local given = block.attributes
      local attributes = {
        csv = given["data-csv"] or given.csv,
        shades = given["data-shades"] or given.shades,
        header_rows = given["data-header-rows"] or given["header-rows"],
      }
      result:insert(table_float(block.content[1], attributes, util.child(block, "csas-note")))
    elseif is(block, "csas-html-table") then
      result:extend(html_tables(block.content[1].text))
    elseif kind == "Table" then
      result:insert(table_float(block))
    elseif kind == "Figure" and lone_image(block.content[1]) then
      result:insert(figure(lone_image(block.content[1]), util.inlines(block.caption.long), block.identifier))
    elseif image then
      result:insert(figure(image, image.caption, image.identifier))
    elseif kind == "Div" and label_of(block.identifier) ~= "" then
      result:extend(from_labelled_div(block, context))
    elseif kind == "Div" then
      block.content = normalise(block.content, context)
      result:extend(containers.shaped(block, context.complain, context.translate))
    elseif kind == "BlockQuote" then
      block.content = normalise(block.content, context)
      result:insert(block)
    elseif kind == "BulletList" or kind == "OrderedList" then
      block.content = block.content:map(function(item) return normalise(item, context) end)
      result:insert(block)
    elseif (kind == "Para" or kind == "Plain") and block.content:find_if(function(each) return each.mathtype == "DisplayMath" end) then
      result:extend(with_equations(block))
    else
      result:insert(block)
    end
  end
  return result
end

--- Drops what lies between a skip and its resume, and records the labels that went with it.
local function without_skipped(blocks, omitted, complain)
  local result, skipping = pandoc.Blocks({}), false
  local function forget(element)
    omitted[element.identifier] = true
  end
  for _, block in ipairs(blocks) do
    if is(block, "csas-skip") then
      skipping = true
      if #block.content > 0 then
        result:insert(div("csas-notice", block.content))
      end
    elseif is(block, "csas-resume") then
      skipping = false
    elseif skipping then
      pandoc.Blocks({ block }):walk({ Div = forget, Header = forget })
    else
      if block.t == "Div" and not is_float(block) then
        block.content = without_skipped(block.content, omitted, complain)
      end
      result:insert(block)
    end
  end
  if skipping then
    complain("page.only_if", "an optional section has no page.end() after it")
  end
  return result
end

return function(blocks, book, complain)
  local context = { complain = complain, translate = book.settings.translate }
  return without_skipped(normalise(use("conditions")(blocks, book), context), book.omitted, complain)
end
