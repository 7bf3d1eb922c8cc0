-- Numbers a chapter's headings, figures, tables and equations, and records their labels.
local use = ...
local util, images = use("util"), use("images")
local is, NAMES, KINDS = util.is, util.NAMES, util.KINDS

local function finish_float(float, kind, chapter, book, complain)
  local caption, marks = util.caption(float), pandoc.List()
  local near = float.identifier ~= "" and float.identifier or float.attributes.src or ""
  if #caption == 0 and float.identifier ~= "" and not float.attributes.part then
    complain(near, near .. " has no caption")
  end
  if is(float, "csas-figure") then
    if not (float.attributes.alt or ""):match("%S") then
      complain(near, "the figure " .. near .. " has no alt text: say what it shows with fig-alt or style.describe")
    end
    -- A chapter's own figures may come with a vector copy, for the PDF.
    local vector = images.read(float.attributes.src .. ".svg", chapter, book)
    float.attributes.vector = vector and book.keep(vector, "vector.svg")
    float.attributes.src = images.place(float.attributes.src, float.attributes, chapter, book, complain)
  end
  local numbered = #caption > 0
  float.content = float.content:filter(function(part)
    return not (is(part, "csas-mark") and util.add_new(marks, { pandoc.utils.stringify(part) }))
  end)
  if #marks > 0 then
    caption:extend({ pandoc.Space(), pandoc.Span({ pandoc.Strong(util.sentences(marks)) }, { class = "csas-marks" }) })
    float.content[1] = util.div("csas-caption", { pandoc.Plain(caption) })
  end
  return numbered
end

return function(chapter, book, counters, complain)
  local sections, numbered, previous_level = { 0, 0, 0, 0, 0, 0 }, false, 0

  local function register(element, kind, number)
    local id, anchor = element.identifier, book.new_anchor()
    if id == "" or (book.targets[id] and not NAMES[id:match("^(%a+)%-") or ""]) then
      id = kind .. "-" .. anchor
    elseif book.targets[id] then
      complain(id, "the label " .. id .. " is also used in " .. book.targets[id].chapter.file)
    end
    element.identifier, element.attributes.number = id, number
    book.targets[id] = { kind = kind, number = number, chapter = chapter, anchor = anchor }
    return book.targets[id]
  end

  local function heading(header)
    local level, number = header.level, nil
    local wanted = not header.classes:includes("unnumbered")
    if level > previous_level + 1 then
      complain(("#"):rep(level) .. " " .. pandoc.utils.stringify(header), "this heading skips a level")
    end
    previous_level = level
    if level == 1 then
      numbered, chapter.title = wanted, chapter.title or header.content
      if wanted and chapter.part == "appendix" then
        counters.appendix = counters.appendix + 1
        local index = counters.appendix - 1
        chapter.letter = string.char(65 + index % 26):rep(index // 26 + 1)
      elseif wanted then
        counters.chapter = counters.chapter + 1
      end
    end
    local appendix = level == 1 and wanted and chapter.letter
    if numbered and wanted and level <= 4 and (book.settings.number_sections or appendix) then
      sections[level] = level == 1 and (chapter.letter or counters.chapter) or sections[level] + 1
      table.move({ 0, 0, 0 }, 1, 3, level + 1, sections)
      number = table.concat(sections, ".", 1, level)
    end
    local target = register(header, "sec", number)
    target.title, target.appendix = util.unlinked(header.content), appendix
    local word = appendix and book.settings.translate("Appendix") .. " " or ""
    target.prefix = number and word .. number .. "."
    return header, false
  end

  --- Letters the figures or tables of a group: "Figure 1 (a)".
  local function letter_parts(group, kind)
    local count = 0
    group.content = group.content:walk({
      Div = function(part)
        if not util.is_float(part) then
          return nil
        end
        part.attributes.part = "true"
        if finish_float(part, kind, chapter, book, complain) or part.identifier ~= "" then
          count = count + 1
          local letter = "(" .. string.char(97 + (count - 1) % 26):rep((count - 1) // 26 + 1) .. ")"
          register(part, kind, (group.attributes.number or "") .. util.NO_BREAK .. letter).part = true
          part.attributes.number = nil
          part.content[1] = util.div("csas-caption", { pandoc.Plain(pandoc.Inlines(letter .. " ") .. util.caption(part)) })
        end
        return part
      end,
    })
  end

  --- What only some formats show must take no number, or the formats would disagree.
  local function check_unnumbered(block)
    local function refuse(near)
      complain(near, "a numbered heading, figure, table or equation cannot be in only some formats", "syntax")
    end
    block.content:walk({
      Header = function(header)
        return not header.classes:includes("unnumbered") and refuse(pandoc.utils.stringify(header)) or nil
      end,
      Div = function(each)
        if util.is_float(each) and #util.caption(each) > 0 or is(each, "csas-equation") and each.identifier ~= "" then
          refuse(each.identifier ~= "" and each.identifier or "-format")
        end
      end,
    })
  end

  local function division(block)
    local class = block.classes[1]
    local kind = class == "csas-group" and block.attributes.kind or KINDS[class]
    if class == "csas-only" then
      return check_unnumbered(block)
    elseif class == "csas-page-mark" then
      local mark = { pandoc.utils.stringify(block) }
      if book.settings.draft and mark[1] == book.settings.translate("Draft") then
        return {}
      end
      util.add_new(chapter.marks, mark)
      util.add_new(book.marks, (block.attributes["data-cover"] or block.attributes.cover) == "true" and mark or {})
      return {}
    elseif class == "csas-empty" then
      return complain(block.identifier, block.identifier .. " labels no figure or table") or {}
    elseif not kind then
      return nil
    end
    if kind == "eq" and block.identifier ~= "" or kind ~= "eq" and finish_float(block, kind, chapter, book, complain) then
      local prefix = chapter.letter and chapter.letter .. "." or ""
      counters[prefix .. kind] = (counters[prefix .. kind] or 0) + 1
      register(block, kind, prefix .. counters[prefix .. kind])
    end
    if class == "csas-group" then
      letter_parts(block, kind)
    end
    return block, false
  end

  local function pass(element)
    return element, false
  end
  chapter.blocks = chapter.blocks:walk({ traverse = "topdown", Header = heading, Div = division, Para = pass })
end
