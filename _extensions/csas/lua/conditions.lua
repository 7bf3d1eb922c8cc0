-- Quarto's conditional content. What no format shows is removed, and what only some formats
-- show is left in a `csas-only` block or span that names them.
local use = ...
local util = use("util")

local FORMATS = pandoc.List({ "html", "pdf", "docx" })
local ALIASES = { typst = "pdf", ["html:js"] = "html", html5 = "html" }

local function holds(subject, value, format, settings)
  if subject == "meta" then
    local found = settings.metadata
    for key in value:gmatch("[^.]+") do
      found = type(found) == "table" and found[key] or nil
    end
    return found == true
  end
  for name in value:gmatch("[^, ]+") do
    name = subject == "format" and name:gsub("^csas%-", "") or name
    if subject == "format" and (ALIASES[name] or name) == format or subject == "profile" and settings.profiles:includes(name) then
      return true
    end
  end
  return false
end

--- The formats that show `element`, or nil if it sets no condition.
local function formats_of(element, settings)
  local visible = element.classes:includes("content-visible")
  if element.classes:includes("hidden") then
    return pandoc.List()
  elseif not (visible or element.classes:includes("content-hidden")) then
    return nil
  end
  return FORMATS:filter(function(format)
    local met = true
    for key, value in pairs(element.attributes) do
      local sense, subject = key:match("^(%a+)%-(%a+)$")
      if sense == "when" or sense == "unless" then
        met = met and holds(subject, value, format, settings) == (sense == "when")
      end
    end
    return met == visible
  end)
end

--- What outlives a hidden block: the code that the notebook must run, and instructions to the page.
local function remains(block, omitted)
  local kept = pandoc.Blocks({})
  local function forget(element)
    omitted[element.identifier] = true
  end
  pandoc.Blocks({ block }):walk({
    traverse = "topdown",
    Header = forget,
    Figure = forget,
    Div = function(div)
      forget(div)
      if util.is(div, "csas-page-mark") then
        kept:insert(div)
      elseif util.is(div, "csas-skip") or util.is(div, "csas-resume") then
        kept:insert(util.div(div.classes[1], {}))
      end
    end,
    CodeBlock = function(code)
      kept:extend(code.classes:includes("notebook-code") and { util.div("cell", { code }) } or {})
    end,
  })
  return kept
end

return function(blocks, book)
  local function decide(element)
    local formats = formats_of(element, book.settings)
    if not formats then
      return nil
    elseif #formats == 0 then
      return element.t == "Div" and remains(element, book.omitted) or {}
    end
    element.classes = element.classes:filter(function(class) return not class:match("^content%-") end)
    for _, subject in ipairs({ "format", "profile", "meta" }) do
      element.attributes["when-" .. subject], element.attributes["unless-" .. subject] = nil, nil
    end
    local bare = element.content and #element.classes == 0 and element.identifier == "" and #element.attributes == 0
    local content = bare and element.content or { element }
    if #formats == #FORMATS then
      return content
    end
    book.conditional = true
    return (element.t == "Span" and pandoc.Span or pandoc.Div)(content, { class = "csas-only", formats = formats:concat(" ") })
  end
  return blocks:walk({ Div = decide, Span = decide, CodeBlock = decide })
end
