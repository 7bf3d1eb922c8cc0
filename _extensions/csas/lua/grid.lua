-- Fits a table to the page. PDF and Word share the result, so both break it the same way.
local use = ...
local util, maths = use("util"), use("maths")

local grid = { PADDING = 4 }
local UPRIGHT, LANDSCAPE = 468, 648 -- points between the margins
local SHADES = { "EAF3FA", "CFE4F4", "AED2EC" }
local COMFORT = 11 -- ems below which a column of words is not squeezed

-- Arial's advance widths in thousandths of an em, from the space to the tilde.
local ADVANCE = {
  278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556,
  556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667,
  611, 778, 722, 278, 500, 667, 556, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667,
  667, 611, 278, 278, 278, 469, 556, 333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500,
  222, 833, 556, 556, 556, 556, 333, 500, 278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584,
}

local function text_width(text)
  local total = 0
  for _, code in utf8.codes(text) do
    total = total + (ADVANCE[code - 31] or code == 0xa0 and 278 or code > 0x2e80 and 1000 or 600)
  end
  return total / 1000
end

--- The widths, in ems, of a cell's longest word and of its whole text.
local function measure(inlines)
  local longest, word, total = 0, 0, 0
  local function visit(content)
    for _, inline in ipairs(content) do
      local kind = inline.t
      if kind == "Space" or kind == "SoftBreak" or kind == "LineBreak" then
        word, total = 0, total + 0.278
      elseif kind == "Str" or kind == "Math" or kind == "Code" then
        local width = kind == "Str" and text_width(inline.text)
          or kind == "Math" and maths.width(inline.text)
          or 0.56 * utf8.len(inline.text)
        word, total = word + width, total + width
        longest = math.max(longest, word)
      elseif inline.content and kind ~= "Note" then
        visit(inline.content)
      end
    end
  end
  visit(inlines)
  return longest, total
end

--- Rows with one cell for each column. A heading over several columns is repeated in each.
local function read_rows(rows, head)
  local result = rows:map(function() return pandoc.List() end)
  for index, row in ipairs(rows) do
    local column = 1
    for _, cell in ipairs(row.cells) do
      while result[index][column] do
        column = column + 1
      end
      for down = index, math.min(index + cell.row_span - 1, #rows) do
        for across = column, column + cell.col_span - 1 do
          local shown = down == index and (across == column or head and index < #rows)
          local inlines = shown and util.inlines(cell.contents) or pandoc.Inlines({})
          result[down][across] = { inlines = inlines, text = util.plain(inlines), pad = 0 }
        end
      end
    end
  end
  return result
end

--- Pads a column's numbers on the right, in ems, so that their decimal marks line up. A column
--- that mixes thousands with fractions holds unlike quantities, and reads better flush right.
local function align_decimals(rows, column, mark)
  local widest, fractions, thousands = 0, {}, false
  for index, row in ipairs(rows) do
    local bare = (row[column].text or ""):gsub("^−", ""):gsub(util.NO_BREAK, "")
    if bare:match("^[<>+-]?%d[%d,.]*$") then
      fractions[index] = text_width(bare:match("%" .. mark .. "%d+$") or "")
      widest = math.max(widest, fractions[index])
      thousands = thousands or fractions[index] == 0 and #bare:gsub("%D", "") > 3
    end
  end
  for index, fraction in pairs(thousands and widest > 1 and {} or fractions) do
    rows[index][column].pad = widest - fraction
  end
end

--- A float's table as {head, body, right}: rows of cells, and which columns are numbers.
function grid.read(float, language)
  local tabular = float.content[2]
  local self = { head = read_rows(tabular.head.rows, true), body = pandoc.List(), right = pandoc.List() }
  for _, body in ipairs(tabular.bodies) do
    self.body:extend(read_rows(body.head) .. read_rows(body.body))
  end
  self.body:extend(read_rows(tabular.foot.rows))
  if float.attributes.header_rows == "2" then
    self.head:insert(self.body:remove(1))
  end
  for column, specification in ipairs(tabular.colspecs) do
    for _, row in ipairs(self.head .. self.body) do
      row[column] = row[column] or { inlines = pandoc.Inlines({}), text = "", pad = 0 }
    end
    self.right[column] = specification[1] == "AlignRight" or float.attributes.align == "numbers" and not self.body:find_if(function(row)
      return not (row[column].text or "x"):gsub("−", ""):match("^[%d%s.,%%<>+eE-]*$")
    end)
    if self.right[column] then
      align_decimals(self.body, column, language == "fr" and "," or ".")
    end
  end
  -- `shades` has a word for each row, and in it a digit for each cell.
  local row = 0
  for depths in (float.attributes.shades or ""):gmatch("%d+") do
    row = row + 1
    for column = 1, #depths do
      self.body[row][column].fill = SHADES[tonumber(depths:sub(column, column))]
    end
  end
  return self
end

--- Points of extra room before words that follow a column of numbers.
function grid.indent(self, column)
  return column > 1 and self.right[column - 1] and not self.right[column] and 8 or 0
end

--- The cells of header row `index` over `columns`, with equal neighbours merged above the last.
function grid.header(self, index, columns)
  local cells = pandoc.List()
  for position, column in ipairs(columns) do
    local cell, last = self.head[index][column], cells[#cells]
    local group = index < #self.head and #cell.inlines > 0
    if group and last and last.inlines == cell.inlines then
      last.span = last.span + 1
    else
      cells:insert({ inlines = cell.inlines, text = cell.text, pad = 0, span = 1, group = group, position = position })
    end
  end
  return cells
end

local function range(first, last)
  local list = pandoc.List()
  for each = first, last do
    list:insert(each)
  end
  return list
end

--- Each column's least, comfortable and unwrapped width, in ems.
local function demands(self)
  local columns = {}
  for column = 1, #self.right do
    local least, full, heading = 1, 1, 0
    for _, row in ipairs(self.body) do
      local word, whole = measure(row[column].inlines)
      least, full = math.max(least, word + row[column].pad), math.max(full, whole + row[column].pad)
    end
    if #self.head > 0 then
      local word, whole = measure(self.head[#self.head][column].inlines)
      least, heading = math.max(least, 1.1 * word), 1.1 * whole
    end
    least = math.min(least, 40)
    local fair = math.max(least, self.right[column] and math.min(full, 2 * COMFORT) or math.min(full, COMFORT), math.min(heading / 3, COMFORT))
    local indent = grid.indent(self, column) / 8
    columns[column] = {
      fair = fair + indent,
      body = math.max(fair, full) + indent,
      full = math.max(fair, full, heading) + indent,
    }
  end
  for _, cell in ipairs(#self.head > 1 and grid.header(self, 1, range(1, #self.right)) or {}) do
    local word, whole = measure(cell.inlines)
    for column = cell.position, cell.position + cell.span - 1 do
      for key, width in pairs(columns[column]) do
        columns[column][key] = math.max(width, 1.1 * (key == "full" and whole or word) / cell.span)
      end
    end
  end
  return columns
end

local function total(wanted, columns, key, size)
  local sum = 0
  for _, column in ipairs(columns) do
    sum = sum + wanted[column][key] * size + 2 * grid.PADDING + 0.5
  end
  return sum
end

--- Spare width goes first to unwrapping the body, then the headings, and then to air.
local function widths(wanted, columns, size, room)
  local low, high = "fair", "body"
  if total(wanted, columns, "body", size) <= room then
    low, high = "body", "full"
  end
  local least, most = total(wanted, columns, low, size), total(wanted, columns, high, size)
  local share = most > room and most > least and math.max(room - least, 0) / (most - least) or 1
  local used = least + share * (most - least)
  local target = used > 0.6 * room and room or used + math.min(24 * #columns, room - used)
  return columns:map(function(column)
    local width = (wanted[column][low] * (1 - share) + wanted[column][high] * share) * size + 2 * grid.PADDING + 0.5
    return used > room and width * room / used or width + (target - used) / #columns
  end)
end

local function height(self, wanted, piece)
  local lines = 2 * #self.head
  for _, row in ipairs(self.body) do
    local most = 1
    for position, column in ipairs(piece.columns) do
      local room = (piece.widths[position] - 2 * grid.PADDING) / piece.size
      if wanted[column].body > room then
        most = math.max(most, math.ceil(select(2, measure(row[column].inlines)) / room))
      end
    end
    lines = lines + most + 0.3
  end
  return lines * piece.size * 1.15
end

--- One or more pieces {columns, widths, size, landscape, close, short}, each of which fits a page's width.
function grid.fit(self, landscape)
  local wanted, all = demands(self), range(1, #self.right)
  local function piece(columns, size, room)
    local result = { columns = columns, size = size, landscape = room == LANDSCAPE }
    result.widths = widths(wanted, columns, size, room)
    -- Close rows let two decision tables share a page; subscripts need more room.
    result.close = #self.body > 15 and not self.body:find_if(function(row) return not row[1].text end)
    result.height = height(self, wanted, result)
    result.short = result.height < 380
    return result
  end
  for _, room in ipairs(landscape and { LANDSCAPE } or { UPRIGHT, LANDSCAPE }) do
    for size = 10, 8, -1 do
      if total(wanted, all, "fair", size) <= room or (#all <= 2 and size == 8) then
        return pandoc.List({ piece(all, size, room) })
      end
    end
  end
  -- Too wide even on its side: split evenly, repeating the first column.
  for count = 2, #all - 1 do
    local each, pieces = math.ceil((#all - 1) / count), pandoc.List()
    for first = 2, #all, each do
      pieces:insert(pandoc.List({ 1 }) .. range(first, math.min(first + each - 1, #all)))
    end
    if each == 1 or not pieces:find_if(function(columns) return total(wanted, columns, "fair", 9) > UPRIGHT end) then
      return pieces:map(function(columns) return piece(columns, 9, UPRIGHT) end)
    end
  end
end

--- Brackets each run of landscape blocks and tables, and the headings that lead to it, with `turn(on)`.
function grid.with_turns(blocks, fitted, turn)
  local result, turned = pandoc.Blocks({}), false
  for _, block in ipairs(blocks) do
    if not util.is(block, "csas-code") then
      local wide = (util.find({ block }, "csas-landscape") or util.find({ block }, "csas-tabular", function(float) return fitted(float)[1].landscape end)) ~= nil
      if wide ~= turned then
        local position = #result + 1
        while wide and position > 1 and result[position - 1].t == "Header" do
          position = position - 1
        end
        result:insert(position, turn(wide))
        turned = wide
      end
      result:insert(block)
    end
  end
  return result, turned
end

--- A function that gives a float's pieces and grid, worked out once.
function grid.fitter(language)
  local known = {}
  return function(float)
    local key = float.identifier
    local entry = known[key]
    if not entry then
      local self = grid.read(float, language)
      entry = { grid.fit(self, float.attributes.landscape), self }
      known[key] = key ~= "" and entry or nil
    end
    return entry[1], entry[2]
  end
end

return grid
