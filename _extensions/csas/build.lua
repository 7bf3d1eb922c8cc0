-- Lays a book out: `pandoc lua build.lua JOB.json`. Problems are written beside the job, as
-- problems.json. The job gives the `root`, `metadata`, `stem`, `output` folder and `chapters`, and:
--   formats     html, pdf and docx, or quarto-html and quarto-docx for handover.lua
--   pdf_apart   another job writes the PDF, to which the pages link
--   unexecuted  the chapters have not run, so only their syntax is checked
--   partial     these are some of the chapters, so a reference may be unresolved
--   wanted      the chapters whose pages Quarto is writing
--   rasterise   a command that writes NAME.svg.png, given NAME.svg
--   media       the path from the Typst file to the job's folder
local folder = pandoc.path.directory(arg[0])
local use = load(pandoc.system.read_file(folder .. "/lua/modules.lua"))(folder)
local util = use("util")

local job = util.json(util.read(arg[1]))
local work, formats = pandoc.path.directory(arg[1]), pandoc.List(job.formats)

local chapters = pandoc.List(job.chapters)
for _, chapter in ipairs(chapters) do
  chapter.blocks = pandoc.read(chapter.markdown, "markdown-yaml_metadata_block-pandoc_title_block").blocks
  chapter.folder = pandoc.path.directory(job.root .. "/" .. chapter.file)
end

local book = use("book")(chapters, use("settings")(job.metadata, job.root), work)
book.problems = book.problems:filter(function(problem) return not job.unexecuted or problem.kind == "syntax" end)
util.write(work .. "/problems.json", pandoc.json.encode({ problems = book.problems }))
if book.problems:find_if(function(problem) return not (job.partial and problem.unresolved) end) then
  return
end

function book.rasterised(path)
  if not util.read(work .. "/" .. path .. ".png") then
    pandoc.pipe(job.rasterise[1], pandoc.List({ table.unpack(job.rasterise, 2) }) .. { work .. "/" .. path }, "")
  end
  return path .. ".png"
end

local downloads = pandoc.List()
if formats:includes("pdf") then
  util.write(work .. "/book.typ", use("typst")(book, job.media or ""))
end
if formats:includes("pdf") or job.pdf_apart then
  downloads:insert(job.stem .. ".pdf")
end
if formats:includes("docx") then
  local written = pandoc.write(use("word")(book), "docx", { reference_doc = use("folder") .. "/reference.docx" })
  util.write(job.output .. "/" .. job.stem .. ".docx", use("word_package")(written))
  downloads:insert(job.stem .. ".docx")
end
if formats:includes("html") then
  use("site")(book, job.output, downloads)
end
if formats:includes("quarto-docx") then
  util.write(work .. "/word.json", pandoc.write(use("word")(book), "json"))
end
if formats:includes("quarto-html") then
  use("quarto_site").write(book, pandoc.List(job.wanted), work .. "/rendering/pages", job.output)
end
