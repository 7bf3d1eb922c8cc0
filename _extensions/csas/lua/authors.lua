-- The book's authors and their affiliations, from any of the ways in which Quarto takes them.
local use = ...
local util = use("util")
local as_list, as_text = util.as_list, util.as_text

local PARTICLES = util.set("van von der den de del della di da das dos du des la le ten ter te al el bin st. st")
local SUFFIXES = util.set("Jr Jr. Sr Sr. II III IV")
local NAME = util.set("literal given family dropping-particle non-dropping-particle suffix")
local CONTACTS = { "email", "orcid", "url" }
local AUTHOR = util.set("id name affiliation affiliations corresponding email orcid url")
local ADDRESS = { "name", "department", "group", "address", "city", "region", "state", "postal-code", "country", "url" }
local PLACE = util.set("id ref " .. table.concat(ADDRESS, " "))

local function joined(parts, separator)
  return pandoc.List(parts):map(as_text):filter(function(part) return part ~= "" end):concat(separator)
end

local function initials(given)
  return (given:gsub("[^ .%-]+%.? ?", function(name)
    return pandoc.text.sub(name, 1, 1) .. "."
  end))
end

--- "Ann van der Meer" or "Angler, Bob, Jr." in parts, or nil if it could be split in two ways.
local function split(text)
  local words, name = pandoc.List(), {}
  for word in text:gmatch("[^ \t\n]+") do
    words:insert(word)
  end
  if #words > 2 and SUFFIXES[words[#words]] then
    name.suffix = words:remove()
    words[#words] = words[#words]:gsub(",$", "")
  end
  local rest = words:concat(" ")
  if rest:match("[&;%d()]") or rest:match(",.*,") or words:includes("and") or words:includes("of") then
    return nil
  elseif rest:match(",") then
    name.family, name.given = rest:match("^(.-) ?, ?(.*)$")
    return name
  end
  local first = #words
  for index = #words - 1, 1, -1 do
    local word = words[index]
    if index > 1 and word:match("^%l") then
      first = index
    elseif index > 1 and PARTICLES[word:lower()] then
      return nil
    end
  end
  name.given, name.family = table.concat(words, " ", 1, math.max(first - 1, 0)), table.concat(words, " ", math.max(first, 1), #words)
  return name
end

return function(entries, shared, complain)
  local function check(entry, known, what)
    for key in pairs(entry) do
      if not known[key] then
        complain(tostring(key), ("%s's `%s` has no place on the cover: remove it"):format(what, key))
      end
    end
  end

  --- A name as on the cover, and as in a citation.
  local function names(name)
    if type(name) ~= "table" then
      name = split(as_text(name)) or complain(name, ('cannot tell the family name in "%s": write name: {given: ..., family: ...}, or name: {literal: ...} for a group'):format(name)) or { literal = name }
    end
    check(name, NAME, "a name")
    if name.literal then
      return as_text(name.literal), as_text(name.literal)
    end
    local family = joined({ name["dropping-particle"] or "", name["non-dropping-particle"] or "", name.family or "" }, " ")
    local given, suffix = as_text(name.given), name.suffix or ""
    if given .. family == "" then
      complain("author", "an author has no name")
    end
    return joined({ given, family, suffix }, " "), joined({ family, family == "" and given or initials(given), suffix }, ", ")
  end

  entries = as_list(entries):map(function(entry) return type(entry) == "table" and entry or { name = entry } end)
  local by_id, authors, places = {}, pandoc.List(), pandoc.List()
  for _, entry in ipairs(entries .. pandoc.List({ { affiliations = shared } })) do
    for _, place in ipairs(as_list(entry.affiliations or entry.affiliation)) do
      if type(place) == "table" and place.id then
        by_id[as_text(place.id)] = place
      end
    end
  end
  for _, entry in ipairs(entries) do
    check(entry, AUTHOR, "an author")
    local author = { places = pandoc.List(), corresponding = entry.corresponding == true }
    author.name, author.cited = names(entry.name)
    author.contact = joined(pandoc.List(CONTACTS):map(function(key)
      return entry[key] and (key == "orcid" and "ORCID " or "") .. as_text(entry[key]) or ""
    end), ", ")
    for _, place in ipairs(as_list(entry.affiliations or entry.affiliation)) do
      if type(place) == "table" then
        if place.ref then
          place = by_id[as_text(place.ref)] or complain("ref", "no affiliation has the id " .. as_text(place.ref)) or {}
        end
        check(place, PLACE, "an affiliation")
        place = joined(pandoc.List(ADDRESS):map(function(key) return place[key] or "" end), ", ")
      end
      util.add_new(places, { as_text(place) })
      author.places:insert((select(2, places:find(as_text(place)))))
    end
    authors:insert(author)
  end
  return authors, places
end
