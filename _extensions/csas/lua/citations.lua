-- Author-year citations and the reference list, across all chapters at once.
local use = ...
local util = use("util")

local VERBATIM = { url = true, doi = true }
local TEX = {}
for name in ([[textit emph textbf textsc textrm texttt textsubscript textsuperscript textbackslash
  textless textgreater textendash textemdash textdegree textasciitilde textquotesingle url href
  it em bf sc rm mkbibquote mkbibemph enquote ldots dots o O l L ss ae AE oe OE aa AA i j
  c v u H k r b d t LaTeX TeX]]):gmatch("%a+") do
  TEX[name] = true
end

--- Escapes what TeX would swallow in a field, unless it is plainly meant as TeX.
local function as_typed(name, gap, value)
  if VERBATIM[name:lower()] then
    return nil
  end
  local kept = {}
  value = value:gsub("\\%$", "\1"):gsub("%$[^$ ][^$]-%$%f[^%d$]", function(formula)
    if not formula:match(" %$$") then
      kept[#kept + 1] = formula
      return "\2"
    end
  end)
  value = value:gsub("\\(%a+)", function(command)
    return not TEX[command] and "\\textbackslash{}" .. command or nil
  end)
  value = value:gsub("\\ ", "\\textbackslash{} "):gsub("\\?([&#_$%%])", "\\%1"):gsub("\1", "\\$")
  return name .. gap .. value:gsub("\2", function() return table.remove(kept, 1) end)
end

--- The entries with every field between braces and as typed, and each year that is no plain number.
local function prepared(text)
  local years = {}
  text = text:gsub("(@%a+%s*)(%b{})", function(kind, entry)
    local parts, position = pandoc.List(), 1
    while true do
      local first, last, name, gap = entry:find('([%a-]+)(%s*=%s*)%f["{]', position)
      local value = first and entry:match("^%b{}", last + 1)
      local after = first and last + 1 + #(value or "")
      if first and not value then
        -- A quotation mark ends the field unless it is in braces or is an accent.
        local masked = entry:sub(last + 2):gsub("\\.", "  "):gsub("%b{}", function(group) return (" "):rep(#group) end)
        local length = masked:find('"', 1, true)
        value, after = length and "{" .. entry:sub(last + 2, last + length) .. "}", length and last + length + 2
      end
      if not value then
        return kind .. parts:concat() .. entry:sub(position)
      elseif name:lower() == "year" and not value:match("^{%s*%d+%s*}$") then
        years[entry:match("^{%s*([^,%s]*)")] = value:gsub("[{}]", ""):gsub("%-%-", "–")
      end
      parts:insert(entry:sub(position, first - 1) .. (as_typed(name, gap, value) or name .. gap .. value))
      position = after
    end
  end)
  return text, years
end

local function read_references(path)
  local text = util.read(path)
  if not text then
    error("the file does not exist", 0)
  elseif path:match("%.json$") then
    return pandoc.read(text, "csljson").meta.references or {}
  elseif path:match("%.ya?ml$") then
    return pandoc.read("---\n" .. text:gsub("^%-%-%-", "") .. "\n---\n").meta.references or {}
  end
  local years
  text, years = prepared(text)
  -- Pandoc lowers the capitals of English titles, place and species names included.
  text = text:gsub("(@%a+%s*{[^,={}]+,)", "%1 langid={latin},")
  local references = pandoc.read(text, "biblatex").meta.references or {}
  for _, reference in ipairs(references) do
    local year = years[pandoc.utils.stringify(reference.id)]
    reference.language = nil
    reference.issued = year and year ~= "" and { literal = year } or reference.issued
  end
  return references
end

--- A CSL file cannot vary these two things by language: no comma before "et", and italic "et al."
local function own_style(book)
  local style, path = util.resource("csas.csl"), book.work .. "/csas.csl"
  if book.settings.language == "fr" then
    style = style:gsub('precedes%-last="contextual"', 'precedes-last="never"')
    style = style:gsub('precedes%-et%-al="never"/>', '%0<et-al font-style="italic"/>')
  end
  util.write(path, style)
  return path
end

local function nocite(settings)
  return util.as_list(settings.metadata.nocite):concat(", ")
end

local citations = {}

--- Every reference in the project's bibliography, and the set of their keys.
function citations.read(settings, problems)
  local references, keys = pandoc.List(), {}
  for _, file in ipairs(settings.bibliography) do
    local ok, found = pcall(read_references, util.resolve(settings.root, file))
    if not ok then
      problems:insert({ file = file, near = "", kind = "syntax", cause = "cannot read the bibliography: " .. tostring(found) })
    end
    for _, reference in ipairs(ok and found or {}) do
      local key = pandoc.utils.stringify(reference.id)
      if keys[key] then
        problems:insert({ file = file, near = key, kind = "syntax", cause = "two references have the key " .. key })
      end
      references:insert(reference)
      keys[key] = true
    end
  end
  for key in nocite(settings):gmatch("@([^%s,;%]]+)") do
    if key ~= "*" and not keys[key] then
      problems:insert({ file = "_quarto.yml", near = "@" .. key, kind = "syntax", cause = "nocite: @" .. key .. " is not in the bibliography" })
    end
  end
  return references, keys
end

--- Formats the chapters' citations in place. Without a `#refs` div, the list ends the main text.
function citations.format(book, references)
  local settings, wrapped = book.settings, pandoc.Blocks({})
  for _, chapter in ipairs(book.chapters) do
    wrapped:insert(pandoc.Div(chapter.blocks))
  end
  local style = settings.metadata.csl
  local meta = {
    references = references,
    nocite = util.markdown(nocite(settings)),
    csl = style and util.resolve(settings.root, style) or own_style(book),
    lang = settings.language == "fr" and "fr-CA" or "en-US",
    ["link-citations"] = true,
  }
  local done = pandoc.utils.citeproc(pandoc.Pandoc(wrapped, meta)).blocks
  local last_main = book.chapters[#book.chapters]
  for index, chapter in ipairs(book.chapters) do
    chapter.blocks = done[index].content
    last_main = chapter.part ~= "appendix" and chapter or last_main
  end
  local list = done[#book.chapters + 1]
  if list and #list.content > 0 then
    local heading = pandoc.Header(1, settings.translate("References cited"), { id = "references-cited" })
    book.targets[heading.identifier] = { kind = "sec", chapter = last_main, anchor = book.new_anchor() }
    last_main.blocks:extend({ heading, list })
  end
end

return citations
