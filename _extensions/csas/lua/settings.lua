-- The project's metadata, as the cover and the foreword page need it.
-- It is read from raw JSON, not from pandoc's Markdown metadata, so that it prints as typed.
local use = ...
local util = use("util")
local as_list, as_text = util.as_list, util.as_text

local MONTHS = {
  "January", "February", "March", "April", "May", "June",
  "July", "August", "September", "October", "November", "December",
}

--- Text as typed, except that *asterisks* make italics, for a Latin name.
local function typed(text)
  local inlines, position = pandoc.Inlines({}), 1
  for first, italic, after in text:gmatch("()%*([^*%s][^*]*)%*()") do
    inlines:extend(pandoc.Inlines(text:sub(position, first - 1)))
    inlines:insert(pandoc.Emph(italic))
    position = after
  end
  return inlines .. pandoc.Inlines(text:sub(position))
end

local OPTIONS = util.set([[title-en title-fr publisher address series number region logo logo-alt foreword
  licence translated number-sections draft]])
-- Quarto's settings that would change what the document says, and that the layout does not follow.
local UNSUPPORTED = util.set([[abstract doi date-format date-modified crossref number-depth number-offset
  reference-location citation-location suppress-bibliography references cite-method citation-abbreviations
  fig-cap-location tbl-cap-location cap-location shift-heading-level-by papersize license copyright]])
local PAGE_SETTINGS = util.set("mainfont fontsize linestretch margin geometry columns toc-depth reference-doc template")

--- The year and any month of a date, or nil if it has none or could be read in two ways.
local function year_and_month(date, french)
  if date == "" or date == "today" or date == "now" then
    return os.date("%Y"), tonumber(os.date("%m"))
  end
  local year, month, rest = date:match("^(%d%d%d%d)[-/](%d%d?)(.*)$")
  local day = rest and (rest == "" and 1 or tonumber(rest:match("^[-/](%d%d?)%f[%D]")))
  if year then
    return MONTHS[tonumber(month)] and day and day >= 1 and day <= 31 and year or nil, tonumber(month)
  end
  -- With the day left out, "March 5, 2019" and "5 mars 2019" are alike.
  local word
  word, year = (" " .. date):gsub(" %d%d?%a?%a?,? ", " ", 1):match("^ ([^%d ,.]+)%.?,? (%d%d%d%d)$")
  for number, name in ipairs(word and MONTHS or {}) do
    for _, known in ipairs({ name, french[name] }) do
      if #word >= 3 and pandoc.text.lower(known):find(pandoc.text.lower(word), 1, true) == 1 and word:lower() ~= "jui" then
        return year, number
      end
    end
  end
  return date:match("^%d%d%d%d$")
end

return function(metadata, root)
  local book, csas = setmetatable({}, { __index = function(_, key) return (metadata.book or {})[key] or metadata[key] end }), metadata.csas or {}
  local language = as_text(metadata.lang):lower():match("^fr") and "fr" or "en"
  local french = util.json(util.resource("french.json"))
  local self = { metadata = metadata, root = root, language = language, problems = pandoc.List() }

  local function complain(near, cause)
    self.problems:insert({ file = "_quarto.yml", near = near, cause = cause, kind = "syntax" })
  end
  for key in pairs(csas) do
    if not OPTIONS[key] then
      complain(key, "`" .. key .. "` is not a setting of `csas`")
    end
  end
  local function refuse(keys, given)
    for key in pairs(keys) do
      -- Quarto adds settings of its own to those of a document that it has run itself.
      if given[key] ~= nil and not metadata["from-quarto"] then
        complain(key, "the layout does not follow the setting `" .. key .. "`: remove it")
      end
    end
  end
  refuse(UNSUPPORTED, book)
  for name, options in pairs(type(metadata.format) == "table" and metadata.format or {}) do
    if type(options) == "table" then
      refuse(UNSUPPORTED, options)
      refuse(tostring(name):match("html$") and {} or PAGE_SETTINGS, options)
    end
  end

  local function translate(english, into)
    return (into or language) == "fr" and french[english] or english
  end
  self.translate = translate

  --- A `csas` value, which may be given as {en: ..., fr: ...}.
  local function option(name, into)
    local value = csas[name]
    if type(value) == "table" then
      value = value[into or language] or value.en or value.fr
    end
    return as_text(value)
  end

  local function title(into)
    return as_text(csas["title-" .. into] or book.title)
  end

  local function series(into)
    local name = option("series", into)
    name = name ~= "" and name or translate("Research Document", into)
    return (name .. " " .. option("number")):gsub(" $", "")
  end

  local year, month = year_and_month(as_text(book.date), french)
  if not year then
    complain("date", "book: date: write `" .. as_text(book.date) .. "` as 2019-03-05, March 2019, 2019 or today")
    year, month = "", nil
  end
  month = month and MONTHS[month]
  self.date = month and translate(month) .. " " .. year or year
  self.title = typed(title(language) ~= "" and title(language) or translate("Untitled"))
  self.subtitle = typed(as_text(book.subtitle))
  self.series = series(language)
  self.authors, self.places = use("authors")(book.author or book.authors, book.affiliations, complain)
  for _, name in ipairs({ "publisher", "region", "address", "foreword", "licence", "logo", "logo-alt" }) do
    self[name] = option(name)
  end
  self.number_sections = csas["number-sections"] ~= false and metadata["number-sections"] ~= false
  self.lists = pandoc.List({ "fig", "tbl" }):filter(function(kind)
    local key, formats = kind == "fig" and "lof" or "lot", type(metadata.format) == "table" and metadata.format or {}
    for _, options in pairs(formats) do
      if type(options) == "table" and options[key] == true then
        return true
      end
    end
    return metadata[key] == true
  end)
  self.profiles = pandoc.List()
  for profile in (os.getenv("QUARTO_PROFILE") or ""):gmatch("[^,%s]+") do
    self.profiles:insert(profile)
  end
  self.draft = csas.draft == true or self.profiles:includes("draft")
  self.bibliography = as_list(metadata.bibliography)

  local function joined(items, into)
    local last = items:remove()
    local result = pandoc.Inlines({})
    for index, item in ipairs(items) do
      result:extend(item .. pandoc.Inlines(index < #items and ", " or " " .. translate("and", into) .. " "))
    end
    return result .. (last or pandoc.Inlines({}))
  end

  --- The authors' names, with the numbers of their affiliations where there are several.
  function self.byline()
    return joined(self.authors:map(function(author)
      local name = pandoc.Inlines(author.name)
      if #self.places > 1 and #author.places > 0 then
        name:insert(pandoc.Superscript(author.places:concat(",")))
      end
      return name
    end))
  end

  --- A line for each affiliation, and for each author who can be reached.
  function self.affiliations()
    return self.places:map(function(place, index)
      return pandoc.Inlines(#self.places > 1 and { pandoc.Superscript(tostring(index)) } or {})
        .. pandoc.Inlines(place)
    end) .. self.authors:filter(function(author) return author.contact ~= "" or author.corresponding end):map(function(author)
      local role = author.corresponding and " (" .. translate("corresponding author") .. ")" or ""
      return pandoc.Inlines(author.name .. role .. (author.contact ~= "" and ", " .. author.contact or ""))
    end)
  end

  local function citation(into, pages)
    local who = pandoc.utils.stringify(joined(self.authors:map(function(author)
      return pandoc.Inlines(author.cited)
    end), into))
    who = who == "" and "" or who:gsub("%.$", "") .. ". "
    local publisher = option("publisher", into)
    local where = (publisher ~= "" and publisher .. ", " or "") .. series(into)
    return pandoc.Inlines(who .. year .. ". ")
      .. typed((title(into):gsub("%.$", "")))
      .. pandoc.Inlines(". " .. where .. ".")
      .. (pages and pandoc.Inlines(" ") .. pages .. pandoc.Inlines(util.NO_BREAK .. "p.") or pandoc.Inlines({}))
  end

  --- The foreword page as (style, inlines) pairs. `pages` is the format's own "iv + 52".
  function self.foreword_page(pages)
    local page = pandoc.List()
    local function section(heading, text, style)
      if #text > 0 then
        page:extend(heading and { { "heading", pandoc.Inlines(translate(heading)) } } or {})
        page:insert({ style or "text", text })
      end
    end
    section("Foreword", typed(self.foreword))
    local published = self.publisher .. (self.address ~= "" and "\n" .. self.address or "")
    local lines = pandoc.Inlines(published:match("^%s*(.-)%s*$"))
    section("Published by:", lines:walk({ SoftBreak = pandoc.LineBreak }))
    section(nil, typed(self.licence))
    section("Correct citation for this publication:", citation(language, pages), "citation")
    local other = language == "fr" and "en" or "fr"
    local function foreign(inlines)
      return pandoc.Inlines({ pandoc.Span(inlines, { lang = other }) })
    end
    if csas.translated == true then
      local heading = other == "fr" and "Also available in French:" or "Also available in English:"
      page:insert({ "heading", foreign({ pandoc.Emph(translate(heading, other)) }) })
      page:insert({ "citation", foreign({ pandoc.Emph(citation(other)) }) })
    elseif title(other) ~= title(language) then
      section(other == "fr" and "Title in French:" or "Title in English:", foreign(typed(title(other))), "citation")
    end
    return page
  end

  return self
end
