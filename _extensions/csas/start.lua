-- Quarto's pre-render step: tells engine.js that a rendering begins, and of which chapters.
local root = os.getenv("QUARTO_PROJECT_DIR") or pandoc.system.get_working_directory()
local folder = root .. "/.quarto/csas/rendering"
local listed = os.getenv("QUARTO_USE_FILE_FOR_PROJECT_INPUT_FILES")

pcall(pandoc.system.remove_directory, folder, true)
pandoc.system.make_directory(folder, true)
pandoc.system.write_file(folder .. "/request.txt", listed and pandoc.system.read_file(listed) or os.getenv("QUARTO_PROJECT_INPUT_FILES") or "")
