-- Quarto's callouts, tabsets, margin notes, layouts and landscape pages, each in one shape.
local use = ...
local util = use("util")
local is, div = util.is, util.div

local containers = {}
local CALLOUTS = { note = "Note", tip = "Tip", important = "Important", warning = "Warning", caution = "Caution" }

local function lead(inlines)
  return div("csas-lead", { pandoc.Plain(inlines) })
end

--- A heading inside a box is no section of the book.
local function without_headings(blocks)
  return blocks:walk({ Header = function(header) return lead(header.content) end })
end

local function callout(block, kind, translate)
  local content, given = block.content, block.attributes
  local title = given.title and util.markdown(given.title)
    or content[1] and content[1].t == "Header" and content:remove(1).content
    or translate(CALLOUTS[kind])
  local attributes = { kind = kind, collapse = given.collapse, appearance = given.appearance, icon = given.icon }
  return div("csas-callout", pandoc.Blocks({ lead(title) }) .. without_headings(content), attributes, block.identifier)
end

local function tabset(block)
  local before, tabs, level = pandoc.Blocks({}), pandoc.List(), nil
  for _, each in ipairs(block.content) do
    if each.t == "Header" and each.level <= (level or 6) then
      level = each.level
      tabs:insert(pandoc.Blocks({}))
    end
    (tabs[#tabs] or before):insert(each)
  end
  return before .. pandoc.Blocks({ div("csas-tabs", tabs:map(function(tab) return div("csas-tab", without_headings(tab)) end)) })
end

--- Each row's shares of the width. The last row's pattern serves for any panels that are left.
local function rows_of(given, count)
  if given.layout then
    local ok, rows = pcall(util.json, given.layout)
    rows = ok and type(rows) == "table" and rows[1] and pandoc.List(type(rows[1]) == "table" and rows or { rows })
    local function unusable(row)
      return type(row) ~= "table" or not pandoc.List(row):find_if(function(each) return (tonumber(each) or 0) > 0 end)
    end
    return rows and not rows:find_if(unusable) and rows or nil
  end
  local columns = tonumber(given["layout-ncol"] or "1")
  if given["layout-nrow"] and not given["layout-ncol"] then
    columns = math.ceil(count / math.max(tonumber(given["layout-nrow"]) or 1, 1))
  end
  local row = {}
  for column = 1, columns or 0 do
    row[column] = 1
  end
  return row[1] and { row } or nil
end

local function with_room(blocks, share, changes)
  return blocks:walk({
    Div = function(each)
      if is(each, "csas-figure") or is(each, "csas-tabular") then
        each.attributes.share = tostring((tonumber(each.attributes.share) or 1) * share)
        for key, value in pairs(changes or {}) do
          each.attributes[key] = value
        end
        return each
      end
    end,
  })
end

function containers.is_layout(block)
  local given = block.attributes
  return given.layout or given["layout-ncol"] or given["layout-nrow"]
end

--- `blocks` side by side, as rows of panels. `wrap` may put the result in a float; code goes around it.
function containers.layout(blocks, given, complain, wrap)
  local before, panels, after, stacked = pandoc.Blocks({}), pandoc.List(), pandoc.Blocks({}), false
  for _, block in ipairs(blocks) do
    if is(block, "csas-code") or is(block, "csas-page-mark") then
      (block.attributes.source and before or after):insert(block)
    elseif is(block, "csas-skip") or is(block, "csas-resume") then
      complain("layout", "an optional section cannot begin or end inside a layout or a group of figures")
    else
      panels:insert(block)
      stacked = stacked or util.find({ block }, "csas-tabular") ~= nil
    end
  end
  local patterns = rows_of(given, math.max(#panels, 1))
    or complain(given.layout and "layout" or "layout-ncol", 'a layout is given as layout-ncol=2, layout-nrow=2 or layout="[[1, 1], [1]]"', "syntax")
    or { { 1 } }
  local rows = pandoc.Blocks({})
  while #panels > 0 do
    -- A table is fitted to the whole width, so it has a row to itself.
    local pattern, row, total = stacked and { 1 } or patterns[math.min(#rows + 1, #patterns)], pandoc.Blocks({}), 0
    for _, width in ipairs(pattern) do
      total = total + math.abs(tonumber(width) or 0)
    end
    for _, width in ipairs(pattern) do
      width = tonumber(width) or 0
      local share = math.abs(width) / total
      local content = pandoc.Blocks(width > 0 and { panels:remove(1) } or {})
      row:insert(div("csas-panel", with_room(content, #pattern > 1 and share - 0.025 or 1), { share = ("%.4f"):format(share) }))
    end
    rows:insert(div("csas-row", row))
  end
  return before .. (wrap and pandoc.Blocks({ wrap(rows) }) or rows) .. after
end

--- The shape of a div whose content is already in shape.
function containers.shaped(block, complain, translate)
  local classes = block.classes
  local kind = classes:find_if(function(class) return CALLOUTS[class:match("^callout%-(.*)") or ""] end)
  if kind or classes:includes("callout") then
    return { callout(block, kind and kind:sub(9) or "note", translate) }
  elseif classes:includes("panel-tabset") then
    return tabset(block)
  elseif classes:includes("columns") then
    local columns = block.content:filter(function(each) return is(each, "column") end)
    local widths = columns:map(function(column)
      return (column.attributes.width or ""):match("^(%d+%.?%d*)%%$") or 100 / #columns
    end)
    local content = block.content:map(function(each) return is(each, "column") and pandoc.Div(each.content) or each end)
    return containers.layout(content, { layout = "[" .. widths:concat(",") .. "]" }, complain)
  elseif containers.is_layout(block) then
    return containers.layout(block.content, block.attributes, complain)
  elseif classes:includes("column-margin") or classes:includes("aside") then
    return { div("csas-margin", with_room(block.content, 0.6), {}, block.identifier) }
  elseif classes:includes("landscape") then
    return { div("csas-landscape", with_room(block.content, 1, { landscape = "true" }), {}, block.identifier) }
  end
  return { block }
end

return containers
