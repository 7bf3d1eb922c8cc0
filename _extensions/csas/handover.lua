-- Gives Quarto what was laid out for engine.js, before Quarto's own filters run.
local folder = pandoc.path.directory(PANDOC_SCRIPT_FILE)
local use = load(pandoc.system.read_file(folder .. "/lua/modules.lua"))(folder)
local util, engine = use("util"), use("quarto")

function Pandoc(document)
  local work = quarto.project.directory .. "/" .. engine.WORK
  if FORMAT == "typst" then
    return engine.as_typst(util.read(work .. "/book.typ"), document)
  elseif FORMAT == "docx" then
    return engine.as_word(pandoc.read(util.read(work .. "/word.json"), "json"), document)
  end
  return use("quarto_site").hand_over(document, work .. "/rendering/pages")
end
