-- The built-in site: web pages that need no server and no network.
local use = ...
local util, html = use("util"), use("html")
local xml, stringify = util.xml, pandoc.utils.stringify

local function own_blocks(book)
  local own = { reference = "csas-reference", aside = "csas-aside" }

  function own.figure(id, image, caption)
    local opening = id ~= "" and '<figure id="' .. xml(id) .. '">' or "<figure>"
    return html.pieces({ opening, { pandoc.Link({ image }, image.src, "", { class = "enlarge" }) }, "<figcaption>", caption, "</figcaption></figure>" })
  end

  function own.heading(header)
    return pandoc.Header(header.level, book.titled(header), { id = header.identifier })
  end

  own["csas-code"] = function(block)
    local fold, summary = block.attributes.fold, block.attributes.summary or book.settings.translate("Code")
    local opening = '<details class="code"' .. (fold == "show" and " open" or "") .. "><summary>" .. xml(summary) .. "</summary>"
    return fold == "false" and block.content or html.around({ opening }, block.content, { "</details>" })
  end

  own["csas-callout"] = function(block)
    local class, collapse = "csas-callout " .. block.attributes.kind, block.attributes.collapse
    if not collapse then
      return pandoc.Div(block.content, { id = block.identifier, class = class })
    end
    local opening = ('<details class="%s"%s><summary>'):format(class, collapse == "true" and "" or " open")
    return html.around({ opening, util.caption(block), "</summary>" }, util.after_first(block), { "</details>" })
  end

  return own
end

--- `downloads` are the names of the PDF and Word files that will stand beside the pages.
return function(book, output, downloads)
  local settings, translate, own = book.settings, book.settings.translate, own_blocks(book)
  local chapters = book.chapters:filter(function(chapter) return #chapter.blocks > 0 end)
  local titles = chapters:map(function(chapter) return html.text(html.title(book, chapter)) end)

  for position, chapter in ipairs(chapters) do
    local page = html.page(book, chapter, output)
    local function link(other, attributes, lead)
      return chapters[other] and ('<a href="%s"%s>%s%s</a>'):format(page.top .. html.address(html.page_of(chapters[other])), attributes, lead or "", titles[other]) or ""
    end
    local body = page.body(own)
    local sections = body:filter(function(block) return block.t == "Header" and block.level == 2 end):map(function(header)
      return ('<li><a href="#%s">%s</a></li>'):format(xml(header.identifier), html.text(header.content))
    end)
    local navigation = chapters:map(function(_, other)
      local current = other == position
      return "<li>" .. link(other, current and ' aria-current="page"' or "")
        .. (current and #sections > 0 and "<ul>" .. table.concat(sections) .. "</ul>" or "") .. "</li>"
    end)
    local values = {
      language = settings.language, home = page.top .. html.address(html.page_of(chapters[1])),
      title = xml(stringify(html.title(book, chapter)) .. " – " .. stringify(settings.title)),
      book = html.text(settings.title), navigation = navigation:concat("\n"),
      downloads = html.downloads(downloads, page.top) .. page.notebook,
      body = html.written(body),
      previous = link(position - 1, ' rel="prev"', "← "),
      next = link(position + 1, ' rel="next"', "→ "),
    }
    util.write(output .. "/" .. html.page_of(chapter), (util.resource("html/page.html"):gsub("{{(.-)}}", function(key)
      return values[key] or page[key] or xml(translate(key))
    end)))
  end
  -- A script, because a page opened from disk may not fetch JSON.
  util.write(output .. "/assets/search-index.js", use("lookup")(book))
  html.write_assets(output, "site")
end
