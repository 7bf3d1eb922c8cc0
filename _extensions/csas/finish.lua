-- Quarto's post-render step: completes the Word file and the web pages.
local folder = pandoc.path.directory(PANDOC_SCRIPT_FILE)
local use = load(pandoc.system.read_file(folder .. "/lua/modules.lua"))(folder)
local util, engine = use("util"), use("quarto")

local root = os.getenv("QUARTO_PROJECT_DIR") or pandoc.system.get_working_directory()
local output = util.resolve(root, os.getenv("QUARTO_PROJECT_OUTPUT_DIR") or ".")
local listed = os.getenv("QUARTO_USE_FILE_FOR_PROJECT_OUTPUT_FILES")
local set_aside = false

local function entries(directory)
  local ok, names = pcall(pandoc.system.list_directory, directory)
  return ok and pandoc.List(names) or nil
end

local function copy(source, target)
  local names = entries(source)
  for _, name in ipairs(names or {}) do
    copy(source .. "/" .. name, target .. "/" .. name)
  end
  local content = not names and util.read(source)
  return content and util.write(target, content)
end

local downloads = (entries(output) or pandoc.List()):filter(function(name)
  return name:match("%.pdf$") or name:match("%.docx$")
end)
downloads:sort(function(a, b) return a > b end)
copy(root .. "/" .. engine.WORK .. "/rendering/site", output)

for file in (listed and util.read(listed) or os.getenv("QUARTO_PROJECT_OUTPUT_FILES") or ""):gmatch("[^\r\n]+") do
  local path = util.resolve(root, file)
  if file:match("%.html$") then
    local page = util.read(path)
    util.write(path, use("quarto_site").with_downloads(page, downloads))
    -- filter.lua leaves this tag on the pages that it has set aside.
    set_aside = set_aside or page:find('name="csas-set-aside"', 1, true) ~= nil
  elseif file:match("%.docx$") then
    local finished = use("word_package")(util.read(path))
    if finished then
      util.write(path, finished)
    end
  end
end

if set_aside then
  local book = engine.gather(root)
  use("site")(book, output, downloads)
  -- Quarto's own copies of the figures and its libraries, which no page uses.
  pcall(pandoc.system.remove_directory, output .. "/site_libs", true)
  for _, chapter in ipairs(book.chapters) do
    pcall(pandoc.system.remove_directory, output .. "/" .. chapter.file:gsub("%.%w+$", "_files"), true)
  end
end
