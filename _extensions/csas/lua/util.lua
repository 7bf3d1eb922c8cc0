-- Files, escaping and small helpers that every module needs.
local use = ...
local util = {}

util.NO_BREAK = "\u{a0}"
util.NAMES = { fig = "Figure", tbl = "Table", eq = "Equation", sec = "Section" }
util.KINDS = { ["csas-figure"] = "fig", ["csas-tabular"] = "tbl", ["csas-equation"] = "eq" }

-- Lets a chain of list operations end in a string.
pandoc.List.concat = pandoc.List.concat or table.concat

function util.read(path)
  local ok, content = pcall(pandoc.system.read_file, path)
  return ok and content or nil
end

function util.write(path, content)
  pandoc.system.make_directory(pandoc.path.directory(path), true)
  pandoc.system.write_file(path, content)
end

--- A file of this extension.
function util.resource(name)
  return pandoc.system.read_file(use("folder") .. "/" .. name)
end

function util.json(text)
  return pandoc.json.decode(text, false)
end

function util.resolve(folder, path)
  return pandoc.path.is_absolute(path) and path or pandoc.path.join({ folder, path })
end

--- A link's path from the project's root, without its `.`, `..` and escapes.
function util.normalised(path)
  local parts = pandoc.List()
  for part in util.unescaped(path):gmatch("[^/]+") do
    if part == ".." then
      parts:remove()
    elseif part ~= "." then
      parts:insert(part)
    end
  end
  return parts:concat("/")
end

function util.unescaped(address)
  return (address:gsub("%%(%x%x)", function(code) return string.char(tonumber(code, 16)) end))
end

local ENTITIES = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;" }

function util.xml(text)
  return (text:gsub('[&<>"]', ENTITIES):gsub("[\0-\8\11\12\14-\31]", ""))
end

function util.is(element, class)
  return element.t == "Div" and element.classes:includes(class)
end

function util.div(class, content, attributes, id)
  return pandoc.Div(content, pandoc.Attr(id or "", { class }, attributes or {}))
end

function util.child(div, class)
  return div.content:find_if(function(block)
    return util.is(block, class)
  end)
end

function util.is_float(block)
  return util.is(block, "csas-figure") or util.is(block, "csas-tabular") or util.is(block, "csas-group")
end

--- The first div among `blocks`, or inside their divs, that has `class` and passes any `test`.
function util.find(blocks, class, test)
  for _, block in ipairs(blocks) do
    if block.t == "Div" then
      local found = block.classes:includes(class) and (not test or test(block)) and block or util.find(block.content, class, test)
      if found then
        return found
      end
    end
  end
end

--- A float's caption, or the title of a callout or a tab: the words of its first part.
function util.caption(block)
  return block.content[1].content[1].content
end

function util.after_first(block)
  return pandoc.Blocks({ table.unpack(block.content, 2) })
end

--- Words to be repeated elsewhere, as in the contents: without their footnotes and links.
function util.unlinked(inlines)
  return pandoc.Inlines(inlines):walk({ Note = function() return {} end, Link = function(link) return link.content end })
end

function util.markdown(text)
  return util.inlines(pandoc.read(text).blocks)
end

function util.set(words)
  local set = {}
  for word in words:gmatch("%S+") do
    set[word] = true
  end
  return set
end

function util.as_list(value)
  if value == nil or value == pandoc.json.null then
    return pandoc.List()
  end
  return pandoc.List(type(value) == "table" and (value[1] or not next(value)) and value or { value })
end

function util.as_text(value)
  if type(value) == "number" then
    return tostring(math.tointeger(value) or value)
  end
  return type(value) == "string" and value or ""
end

function util.inlines(blocks)
  return pandoc.utils.blocks_to_inlines(blocks, { pandoc.Space() })
end

--- The text of `inlines` if they hold nothing but words, and otherwise nil.
function util.plain(inlines)
  local parts = {}
  for index, inline in ipairs(inlines) do
    local kind = inline.t
    if kind == "Str" then
      parts[index] = inline.text
    elseif kind == "Space" or kind == "SoftBreak" then
      parts[index] = " "
    else
      return nil
    end
  end
  return table.concat(parts)
end

function util.add_new(list, items)
  for _, item in ipairs(items) do
    if not list:includes(item) then
      list:insert(item)
    end
  end
  return list
end

--- Marks as sentences: "Rests on simulated ages. Not converged."
function util.sentences(marks)
  return table.concat(
    marks:map(function(mark)
      local text = pandoc.text.upper(pandoc.text.sub(mark, 1, 1)) .. pandoc.text.sub(mark, 2)
      return text:match("[.!?]$") and text or text .. "."
    end),
    " "
  )
end

local BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

function util.from_base64(text)
  return (
    text:gsub("=", ""):gsub("..?.?.?", function(group)
      local bits = 0
      for index = 1, 4 do
        bits = bits << 6 | (index <= #group and BASE64:find(group:sub(index, index), 1, true) - 1 or 0)
      end
      return string.pack(">I3", bits):sub(1, #group - 1)
    end)
  )
end

function util.to_base64(bytes)
  return pandoc.mediabag.make_data_uri("image/png", bytes):match(",(.*)")
end

return util
