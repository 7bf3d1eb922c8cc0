-- The way into the layout for a document that one of Quarto's own engines has run, and not
-- engine.js. It runs before Quarto's own filters, and leaves them nothing to number. PDF and Word
-- arrive as one document and are laid out here. HTML arrives a chapter at a time, so each is set
-- aside for finish.lua, which sees them all.
local folder = pandoc.path.directory(PANDOC_SCRIPT_FILE)
local use = load(pandoc.system.read_file(folder .. "/lua/modules.lua"))(folder)
local engine = use("quarto")

function Pandoc(document)
  local root = quarto.project.directory or pandoc.system.get_working_directory()
  local metadata = engine.metadata(root, quarto.doc.input_file)
  if FORMAT:match("html") then
    engine.set_aside(document, metadata, root, quarto.doc.input_file)
    quarto.doc.include_text("in-header", '<meta name="csas-set-aside">')
    return pandoc.Pandoc({}, { quarto_pandoc_reader_opts = document.meta.quarto_pandoc_reader_opts, pagetitle = "-" })
  end
  local book = engine.prepare(engine.split(document.blocks, root, quarto.doc.input_file), metadata, root)
  if FORMAT == "typst" then
    return engine.as_typst(use("typst")(book, "/" .. engine.WORK .. "/"), document)
  end
  return engine.as_word(use("word")(book), document)
end
