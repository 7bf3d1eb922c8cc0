-- Completes a Word file with what pandoc cannot write: a header for each section, the watermark,
-- heading numbers and paragraph settings. word.lua leaves the instructions in XML comments.
local use = ...
local util = use("util")

local NAMESPACES = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
  .. 'xmlns:v="urn:schemas-microsoft-com:vml" xmlns:o="urn:schemas-microsoft-com:office:office"'
local RELATIONSHIP = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
local CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml."

local WATERMARK = [[<w:r><w:pict><v:shapetype id="_x0000_t136" coordsize="21600,21600" o:spt="136"
 adj="10800" path="m@7,l@8,m@5,21600l@6,21600e"><v:formulas>
<v:f eqn="sum #0 0 10800"/><v:f eqn="prod #0 2 1"/><v:f eqn="sum 21600 0 @1"/><v:f eqn="sum 0 0 @2"/>
<v:f eqn="sum 21600 0 @3"/><v:f eqn="if @0 @3 0"/><v:f eqn="if @0 21600 @1"/><v:f eqn="if @0 0 @2"/>
<v:f eqn="if @0 @4 21600"/></v:formulas><v:path textpathok="t"/><v:textpath on="t" fitshape="t"/>
</v:shapetype><v:shape id="PowerPlusWaterMarkObject%d" type="#_x0000_t136" fillcolor="silver" stroked="f"
 style="position:absolute;margin-left:0;margin-top:0;width:420pt;height:110pt;rotation:315;z-index:-1;]]
  .. [[mso-position-horizontal:center;mso-position-horizontal-relative:margin;mso-position-vertical:center;]]
  .. [[mso-position-vertical-relative:margin"><v:fill opacity=".4"/>
<v:textpath style="font-family:Arial;font-size:1pt" string="%s"/></v:shape></w:pict></w:r>]]

local PAGE_NUMBER = '<w:fldSimple w:instr=" PAGE "><w:r><w:t>1</w:t></w:r></w:fldSimple>'

local function heading_list(id, format, lead)
  local levels, pattern = {}, ""
  for level = 1, 4 do
    pattern = pattern .. "%" .. level .. "."
    levels[level] = ('<w:lvl w:ilvl="%d"><w:start w:val="1"/><w:numFmt w:val="%s"/><w:suff w:val="space"/>'
      .. '<w:lvlText w:val="%s"/><w:lvlJc w:val="left"/></w:lvl>'
    ):format(level - 1, level == 1 and format or "decimal", (level == 1 and lead or "") .. pattern)
  end
  return ('<w:abstractNum w:abstractNumId="%d"><w:multiLevelType w:val="multilevel"/>%s</w:abstractNum>'):format(id, table.concat(levels)),
    ('<w:num w:numId="%d"><w:abstractNumId w:val="%d"/></w:num>'):format(id, id)
end

local function insert_before(text, pattern, addition)
  local position = assert(text:find(pattern), pattern)
  return text:sub(1, position - 1) .. addition .. text:sub(position)
end

--- The finished archive, or nil if `bytes` is not a document of this layout.
return function(bytes)
  local files, order = {}, pandoc.List()
  for _, entry in ipairs(pandoc.zip.Archive(bytes).entries) do
    files[entry.path] = entry:contents()
    order:insert(entry.path)
  end
  local document = files["word/document.xml"]
  local appendix, watermark = document:match("<!%-%-csas%-document (.-)|(.-)%-%->")
  if not appendix then
    return nil
  end
  local function add(path, pattern, addition)
    files[path] = insert_before(files[path], pattern, addition)
  end

  local parts, count = {}, 0
  local function part(kind, style, content, marked)
    local key = kind .. style .. content
    if not parts[key] then
      count = count + 1
      local name, tag = kind .. 100 + count, kind == "header" and "hdr" or "ftr"
      parts[key] = ('<w:%sReference w:type="default" r:id="%s"/>'):format(kind, name)
      files["word/" .. name .. ".xml"] = ('<?xml version="1.0" encoding="UTF-8"?><w:%s %s><w:p><w:pPr><w:pStyle w:val="%s"/></w:pPr>%s%s</w:p></w:%s>'):format(
        tag, NAMESPACES, style, marked and WATERMARK:format(count, watermark) or "", content, tag
      )
      order:insert("word/" .. name .. ".xml")
      add("word/_rels/document.xml.rels", "</Relationships>", ('<Relationship Id="%s" Type="%s%s" Target="%s.xml"/>'):format(name, RELATIONSHIP, kind, name))
      add("[Content_Types].xml", "</Types>", ('<Override PartName="/word/%s.xml" ContentType="%s%s+xml"/>'):format(name, CONTENT_TYPE, kind))
    end
    return parts[key]
  end

  document = document:gsub("<!%-%-csas%-page (%a+) (.-)%-%->", function(numbers, marks)
    local words = '<w:r><w:t xml:space="preserve">' .. marks .. "</w:t></w:r>"
    if numbers == "cover" or numbers == "none" then
      return part("header", "Normal", "", watermark ~= "") .. part("footer", numbers == "cover" and "CoverDate" or "Normal", words)
    end
    return part("header", "Header", words, watermark ~= "") .. part("footer", "Footer", PAGE_NUMBER)
  end)
  document = document:gsub("</w:pPr>%s*<!%-%-csas%-paragraph (.-)%-%->", "%1</w:pPr>")
  -- Pandoc shrinks a picture to the width of an upright page.
  document = document:gsub("<!%-%-csas%-size (%d+) (%d+)%-%->(.-</w:drawing>)", function(width, height, drawing)
    return (drawing:gsub('cx="%d+" cy="%d+"', ('cx="%s" cy="%s"'):format(width, height)))
  end)
  -- The last break describes the last section, in place of the reference document's page.
  local first, last
  for start, finish in document:gmatch("()<w:sectPr><w:headerReference.-</w:sectPr>()") do
    first, last = start, finish
  end
  local closed = select(2, document:find("</w:p>", last, true))
  document = document:sub(1, first - 1) .. document:sub(last, closed) .. document:sub(first, last - 1) .. "</w:body></w:document>"

  local core = document:match("<!%-%-csas%-core (.-)%-%->")
  files["docProps/core.xml"] = files["docProps/core.xml"]:gsub("<dc:title.-</dc:title>", ""):gsub("<dc:creator.-</dc:creator>", "")
  add("docProps/core.xml", "</cp:coreProperties>", core)
  -- Pandoc records each picture's path, which would name a folder of the author's computer.
  document = document:gsub('(<pic:cNvPr[^>]-)descr="[^"]*"', "%1")
  files["word/document.xml"] = document:gsub("<!%-%-csas%-.-%-%->", "")

  for id, list in ipairs({ { "decimal", "" }, { "upperLetter", util.xml(appendix) .. " " } }) do
    local definition, instance = heading_list(900 + id, list[1], list[2])
    add("word/numbering.xml", "<w:abstractNum ", definition)
    add("word/numbering.xml", "</w:numbering>", instance)
  end
  -- Page numbers are known only once Word has laid the pages out.
  files["word/settings.xml"] = ('<?xml version="1.0" encoding="UTF-8"?><w:settings %s><w:updateFields w:val="true"/><w:compat>'
    .. '<w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" w:val="15"/>'
    .. "</w:compat></w:settings>"):format(NAMESPACES)

  return pandoc.zip.Archive(order:map(function(path)
    return pandoc.zip.Entry(path, files[path])
  end)):bytestring()
end
