-- What the built-in site can look up without a server: its search index, and a preview of
-- everything that a reference can point at.
local use = ...
local util, grid, html, maths = use("util"), use("grid"), use("html"), use("maths")

local PREVIEW_ROWS = 6

local function words(blocks)
  local spaced = pandoc.Blocks(blocks):walk({
    Math = function(element) return pandoc.Str(maths.plain(element.text)) end,
    Note = function(note) return pandoc.Inlines(" ") .. util.inlines(note.content) end,
    CodeBlock = function() return {} end,
    Plain = function(block) return pandoc.Plain(block.content .. pandoc.Inlines(" ")) end,
    Para = function(block) return pandoc.Plain(block.content .. pandoc.Inlines(" ")) end,
  })
  return (pandoc.utils.stringify(spaced):gsub(" +$", ""))
end

return function(book)
  local index, previews = pandoc.List(), {}

  local function captioned(float)
    return "<p><strong>" .. (book.name(float) or "") .. "</strong> " .. html.text(util.caption(float)) .. "</p>"
  end

  --- A float's words, once its preview has been made.
  local function read_float(float)
    local found, preview = pandoc.List({ words({ float.content[1] }), float.attributes.alt }), ""
    if util.is(float, "csas-tabular") then
      local cells = grid.read(float, book.settings.language)
      for position, row in ipairs(cells.head .. cells.body) do
        for _, cell in ipairs(row) do
          local text = cell.text or words({ pandoc.Plain(cell.inlines) })
          found:extend(text:match("%a") and { text } or {})
        end
        if position <= PREVIEW_ROWS then
          preview = preview .. "<tr>" .. row:map(function(cell) return "<td>" .. html.text(cell.inlines) .. "</td>" end):concat() .. "</tr>"
        end
      end
      preview = "<table>" .. preview .. "</table>" .. (#cells.head + #cells.body > PREVIEW_ROWS and "<p>…</p>" or "")
    end
    local function picture(block)
      preview = preview .. (util.is(block, "csas-figure") and ('<img data-path="%s" alt="">'):format(block.attributes.src) or "")
    end
    pandoc.Blocks({ float }):walk({ Div = picture })
    previews[float.identifier] = captioned(float) .. preview
    return found:concat(" ")
  end

  for _, chapter in ipairs(book.chapters) do
    local page, name, section = html.address(html.page_of(chapter)), words({ pandoc.Plain(html.title(book, chapter)) }), nil
    local function add(title, id, text)
      index:insert({ title = title, page = name, href = page .. "#" .. id, text = text })
      return index[#index]
    end
    local function read(blocks)
      for _, block in ipairs(blocks) do
        if block.t == "Header" then
          section = add(words({ pandoc.Plain(util.unlinked(book.titled(block))) }), block.identifier, "")
          previews[block.identifier] = "<p><strong>" .. html.text(book.titled(block)) .. "</strong></p>"
        elseif util.is_float(block) and book.targets[block.identifier] then
          add(book.name(block) or book.targets[block.identifier].number, block.identifier, read_float(block))
          read(util.is(block, "csas-group") and util.after_first(block) or {})
        elseif block.t == "Div" and not (util.is(block, "csas-equation") or util.is(block, "csl-entry")) then
          read(block.content)
        elseif section then
          if block.t == "Div" and block.identifier ~= "" then
            previews[block.identifier] = "<p>" .. html.text(util.inlines(block.content)) .. "</p>"
          elseif block.t == "Para" and section.text == "" then
            local id = section.href:match("#(.*)")
            previews[id] = previews[id] .. "<p>" .. html.text(block.content) .. "</p>"
          end
          section.text = section.text .. words({ block }) .. " "
          section.text = section.text == " " and "" or section.text
        end
      end
    end
    read(book.for_format(chapter.blocks, "html"))
  end
  return "window.searchIndex = " .. pandoc.json.encode(index) .. ";\nwindow.previews = " .. pandoc.json.encode(previews) .. ";\n"
end
