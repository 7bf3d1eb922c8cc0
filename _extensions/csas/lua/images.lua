-- The files that a chapter names: where they are, and how large an image is printed.
local use = ...
local util = use("util")

local images = {}
local UPRIGHT, LANDSCAPE = { 6.5, 7.8 }, { 9, 5.2 } -- inches for a figure
local INCHES = { [""] = 1 / 96, px = 1 / 96, ["in"] = 1, cm = 1 / 2.54, mm = 1 / 25.4, pt = 1 / 72, em = 11 / 72 }

function images.read(path, chapter, book)
  path = util.unescaped(path)
  return util.read((path:match("^/") and book.settings.root or chapter.folder) .. "/" .. path) or util.read(path)
end

--- Copies the image `source` under a name made from its content, and settles its printed size
--- from what is `given`. Returns the new name.
function images.place(source, given, chapter, book, complain)
  local image = images.read(source, chapter, book)
  local known, size = pcall(pandoc.image.size, image or "")
  if not (image and known) then
    return complain(source, "the image " .. source .. " is missing or unreadable") or source
  end
  local room, tallest = table.unpack(given.landscape and LANDSCAPE or UPRIGHT)
  room = room * (tonumber(given.share) or 1)
  local function inches(length, whole)
    local amount, unit = (length or ""):match("^([%d.]+)(.*)$")
    return tonumber(amount) and (unit == "%" and amount * whole / 100 or INCHES[unit] and amount * INCHES[unit])
  end
  local shape, height = size.width / size.height, inches(given.height, tallest)
  local width = math.min(inches(given.width, room) or height and height * shape or size.width / size.dpi_horz, room, tallest * shape)
  given.width, given.height = ("%.3f"):format(width), ("%.3f"):format(width / shape)
  return book.keep(image, source)
end

return images
