-- TeX maths: as Typst, as words for a screen reader, and roughly how wide it is.
local maths = {}
local converted = {}

--- Keeps a decimal comma, written `0{,}4` or `0,4`, from being spaced as punctuation.
function maths.with_decimal_commas(tex)
  return (tex:gsub("(%d+){,}(%d+)", "\\text{%1,%2}"):gsub("%f[%d]0,(%d+)%f[^%d%]),}]", "\\text{0,%1}"))
end

local DEFINITIONS = { "newcommand", "renewcommand", "providecommand", "DeclareMathOperator" }

--- `tex` without its definitions of macros, which are added to the list `found`.
function maths.without_definitions(tex, found)
  local function keep(definition)
    found:insert(definition)
    return ""
  end
  for _, command in ipairs(DEFINITIONS) do
    for _, name in ipairs({ "%b{}", "\\%a+" }) do
      tex = tex:gsub("\\" .. command .. "%*?%s*" .. name .. "[%s%d%[%]]*%b{}", keep)
    end
  end
  return (tex:gsub("\\def%s*\\%a+[#%d]*%s*%b{}", keep))
end

local OLD_FONTS = { rm = "mathrm", bf = "mathbf", it = "mathit", sf = "mathsf", tt = "mathtt", cal = "mathcal" }

local function with_new_fonts(tex)
  tex = tex:gsub("%b{}", function(group) return "{" .. with_new_fonts(group:sub(2, -2)) .. "}" end)
  for first, name, after in tex:gmatch("()\\(%a+)%s*()") do
    if OLD_FONTS[name] then
      return tex:sub(1, first - 1) .. "\\" .. OLD_FONTS[name] .. "{" .. with_new_fonts(tex:sub(after)) .. "}"
    end
  end
  return tex
end

--- `tex` with the book's `macros` expanded, and `{\rm x}` as `{\mathrm{x}}`.
function maths.expanded(tex, macros)
  if #macros > 0 and tex:find("\\", 1, true) then
    pandoc.read(macros:concat("\n") .. "\n\n$$" .. tex .. "$$"):walk({ Math = function(element) tex = element.text end })
  end
  return with_new_fonts(tex)
end

--- The Typst for a Math element, or nil if pandoc cannot read its TeX.
function maths.typst(element)
  local key = element.mathtype .. element.text
  if not converted[key] then
    -- Typst leaves no gap between a case and its condition.
    local spaced = pandoc.Math(element.mathtype, (element.text:gsub("\\begin{d?cases}.-\\end{d?cases}", function(cases)
      return (cases:gsub("&", "& \\quad "))
    end)))
    converted[key] = pandoc.write(pandoc.Pandoc({ pandoc.Plain({ spaced }) }), "typst", { wrap_text = "none" })
  end
  return converted[key]:match("^(%$.*%$)%s*$")
end

local NOTHING = "\\text{\u{200b}}"
local OPERATORS = { "[=<>+/]", "\\[lg]eq?%f[%A]", "\\sim%f[%A]", "\\approx%f[%A]", "\\times%f[%A]", "\\cdot%f[%A]" }

local function as_array(rows)
  local columns = 1
  for row in (rows:gsub("\\begin{(%a+)}.-\\end{%1}", "") .. "\\\\"):gmatch("(.-)\\\\") do
    columns = math.max(columns, 1 + select(2, row:gsub("&", "")))
  end
  return "\\begin{array}{" .. ("l"):rep(columns) .. "}" .. rows .. "\\end{array}"
end

--- Without \left and \right, a script would sit on the closing bracket alone.
local function paired(tex, brackets)
  return (tex:gsub("()(%b" .. brackets .. ")()", function(first, group, after)
    local inside = paired(group:sub(2, -2), brackets)
    if tex:match("^[_^]", after) and not tex:sub(1, first - 1):match("\\left%s*$") then
      return "\\left" .. group:sub(1, 1) .. inside .. "\\right" .. group:sub(-1)
    end
    return group:sub(1, 1) .. inside .. group:sub(-1)
  end))
end

--- The same maths in a form that LibreOffice reads as well as Word does. It has no alignment
--- points, and wants something on both sides of every operator.
function maths.for_word(tex)
  tex = paired(paired(tex:gsub("\\[bB]igg?[lr]?%s*([][()])", "%1"), "()"), "[]")
  tex = tex:gsub("\\mathrm{(%a%a+)}", "\\text{%1}"):gsub("\\operatorname{(%a+)}", "\\text{%1}")
  tex = tex:gsub("\\begin{split}(.-)\\end{split}", as_array):gsub("\\begin{aligned}(.-)\\end{aligned}", as_array)
  tex = tex:gsub("\\\\%s*%[[%d.]+%a%a%]", "\\\\")
  tex = tex:gsub("([_^]){?%*}", "%1{\\text{*}}"):gsub("([_^])%*", "%1{\\text{*}}")
  tex = tex:gsub("([_^])([+-])", "%1{\\text{%2}}"):gsub("([_^]){([+-])}", "%1{\\text{%2}}")
  for _, operator in ipairs(OPERATORS) do
    tex = tex:gsub("^%s*" .. operator, NOTHING .. "%0"):gsub(operator .. "%s*$", "%0" .. NOTHING)
    tex = tex:gsub("&(%s*" .. operator .. ")", "&" .. NOTHING .. "%1")
    tex = tex:gsub("(\\q?quad)(%s*" .. operator .. ")", "%1" .. NOTHING .. "%2")
    tex = tex:gsub("(" .. operator .. ")%s*{?}?%s*&", "%1" .. NOTHING .. "&")
  end
  tex = tex:gsub("\\qquad%f[%A]", "\\quad\\quad"):gsub("\\quad%f[%A]", "\\text{" .. ("\u{a0}"):rep(4) .. "}")
  return (tex:gsub("(\\\\%s*)&", "%1" .. NOTHING .. "&"):gsub("({[rl]+}%s*)&", "%1" .. NOTHING .. "&"):gsub("&%s*&", "&" .. NOTHING .. "&"))
end

local WORDS = {
  leq = "is at most", le = "is at most", geq = "is at least", ge = "is at least",
  neq = "is not", ne = "is not", approx = "is about", sim = "is distributed as",
  times = "times", cdot = "times", pm = "plus or minus", infty = "infinity", ["in"] = "in",
  sum = "the sum", prod = "the product", int = "the integral", sqrt = "the square root of",
  ldots = "and so on to", dots = "and so on to", mid = "given", vert = "given",
  varepsilon = "epsilon", varphi = "phi", widehat = "hat", overline = "bar", widetilde = "tilde",
}
local SILENT = {}
for name in ([[left right big Big bigl bigr Bigl Bigr bigg biggl biggr text textrm textit mathrm
  mathbf mathit mathcal mathsf boldsymbol operatorname quad qquad displaystyle limits]]):gmatch("%a+") do
  SILENT[name] = true
end
local SIGNS = {
  ["="] = "equals", ["+"] = "plus", ["-"] = "minus", ["/"] = "over", ["_"] = "sub",
  ["^"] = "superscript", ["<"] = "is less than", [">"] = "is greater than",
}

function maths.spoken(tex, translate)
  local text, found = tex:gsub("\\begin%b{}", ""):gsub("\\end%b{}", ""):gsub("\\\\", " ; "), 1
  while found > 0 do
    text, found = text:gsub("\\[dt]?frac%s*(%b{})%s*(%b{})", "(%1) / (%2)")
  end
  text = text:gsub("[=+%-/_^<>]", function(sign)
    return " " .. translate(SIGNS[sign]) .. " "
  end)
  text = text:gsub("\\(%a+)", function(name)
    return SILENT[name] and " " or " " .. (WORDS[name] and translate(WORDS[name]) or name) .. " "
  end)
  text = text:gsub("\\[,;:! ]", " "):gsub("[{}&\\]", ""):gsub("[ \t\n]+", " "):match("^ ?(.-) ?$")
  return text ~= "" and text or tex
end

--- Maths as a reader would type it into a search: `B_MSY`.
function maths.plain(tex)
  local text = tex:gsub("\\begin%b{}", ""):gsub("\\end%b{}", ""):gsub("\\(%a+) *", function(name)
    return SILENT[name] and "" or name
  end)
  return (text:gsub("\\[,;:! \\]", " "):gsub("[{}&\\]", ""))
end

local NAMED = { exp = 1.6, log = 1.4, ln = 0.9, max = 2, min = 1.8, sum = 1.3, prod = 1.2, quad = 1, qquad = 2 }
local RELATIONS = { leq = true, geq = true, le = true, ge = true, sim = true, times = true, ["in"] = true }

--- A generous guess at the width, in ems.
function maths.width(tex)
  local total = 0
  local function count(part, share)
    total = total + share * maths.width(part)
    return ""
  end
  tex = tex:gsub("\\[dt]?frac%s*(%b{})%s*(%b{})", function(top, bottom)
    return count(maths.width(top) > maths.width(bottom) and top or bottom, 0.9)
  end)
  tex = tex:gsub("[_^](%b{})", function(script) return count(script, 0.72) end)
  tex = tex:gsub("[_^](%w)", function(script) return count(script, 0.72) end)
  tex = tex:gsub("\\(%a+)", function(name)
    total = total + (SILENT[name] and not NAMED[name] and 0 or NAMED[name] or RELATIONS[name] and 1.35 or 0.62)
    return ""
  end)
  for character in tex:gmatch("[^%s{}_^\\]") do
    total = total + (character:match("[=<>+%-]") and 1.3 or character:match("%u") and 0.8 or 0.53)
  end
  return total
end

return maths
