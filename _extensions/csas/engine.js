// A Quarto engine for the chapters of a book. pop_assess.render.for_quarto runs them in Jupyter
// kernels and numbers them; handover.lua then gives the result to Quarto, in any of the formats.
import { basename, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const HERE = dirname(fileURLToPath(import.meta.url));
const WORK = join(".quarto", "csas");
const NAME = "pop-assess";
let quarto;

const read = (path) => Deno.readTextFileSync(path);
function exists(path) {
  try {
    return Boolean(Deno.statSync(path));
  } catch {
    return false;
  }
}

// Quarto prints a stack after an error's message, unless there is none.
const failure = (message) => Object.assign(new Error(message), { stack: "" });

// Quarto tells an engine nothing of the project until the engine has claimed a file.
function isChapter(file) {
  let root = dirname(file);
  while (!exists(join(root, "_quarto.yml"))) {
    if (root === dirname(root)) return false;
    root = dirname(root);
  }
  const own = read(join(root, "_quarto.yml"));
  if (!/^book *:/m.test(own) || /^engine *:/m.test(own)) return false;
  const settings = [...Deno.readDirSync(root)].filter(({ name }) => /\.ya?ml$/.test(name));
  return settings.some(({ name }) => read(join(root, name)).includes(basename(file)));
}

function findPython(root) {
  const chosen = Deno.env.get("QUARTO_PYTHON");
  const own = [join(root, ".venv", "bin", "python"), join(root, ".venv", "Scripts", "python.exe")];
  const probe = "from importlib.util import find_spec as f; assert f('pop_assess') and f('nbclient')";
  for (const python of chosen ? [chosen] : ["python3", "python", ...own, "py"]) {
    try {
      if (new Deno.Command(python, { args: ["-c", probe], cwd: root }).outputSync().success) return python;
    } catch {
      // There is no such program.
    }
  }
  throw failure("No Python with pop-assess was found. Activate its environment, or set QUARTO_PYTHON.");
}

async function prepare(root, target, changes) {
  const done = join(root, WORK, "rendering", target);
  if (exists(done)) return;
  const args = ["-m", "pop_assess.render.for_quarto", root, target, JSON.stringify(changes)];
  const { success } = await new Deno.Command(findPython(root), { args, cwd: root }).spawn().status;
  if (!success) throw failure("The book could not be rendered; see above.");
  Deno.writeTextFileSync(done, "");
}

// Gives `html`, `typst` and `docx` the layout, whether or not they are named with `csas-`.
function withLayout(format) {
  const { pandoc, metadata } = format;
  const others = (pandoc.filters ?? []).filter((each) => !/orange-book|csas.filter\.lua$/.test(each.path ?? each));
  pandoc.filters = [{ at: "pre-ast", type: "lua", path: join(HERE, "handover.lua") }, ...others];
  // The layout has already set the citations.
  for (const key of ["bibliography", "csl", "nocite"]) delete metadata[key];
  const target = format.identifier["base-format"];
  if (target === "html") {
    pandoc["html-math-method"] ??= "mathml";
    if (format.render["code-fold"] === "none") format.render["code-fold"] = true;
  } else if (target === "typst") {
    pandoc.template = join(HERE, "body.typ");
    delete metadata["template-partials"];
    format.render["pdf-standard"] = metadata["pdf-standard"] = "ua-1";
    metadata["font-paths"] = ["/.quarto/csas/fonts", ...[metadata["font-paths"] ?? []].flat()];
  } else if (target === "docx") {
    pandoc["reference-doc"] = join(HERE, "reference.docx");
    Object.assign(pandoc, { toc: false, "number-sections": false });
  }
  return format;
}

function launch(project) {
  let changes = {};
  return {
    name: NAME,
    canFreeze: false,
    canKeepSource: () => true,
    markdownForFile: async (file) => quarto.mappedString.fromFile(file),
    // Quarto builds its navigation before any value is known; handover.lua puts the titles right.
    partitionedMarkdown: async (file) => quarto.markdownRegex.partition(read(file).replace(/`\{python\} [^`]*`|\{\{< *(var|meta) .*?>\}\}/g, "…")),
    async target(file, _quiet, given) {
      const markdown = given ?? quarto.mappedString.fromFile(file);
      return { source: file, input: file, markdown, metadata: {} };
    },
    filterFormat(_source, options, format) {
      changes = options.flags?.metadata ?? {};
      return withLayout(format);
    },
    async execute({ format, target: chapter }) {
      const target = format.identifier["base-format"];
      if (!["html", "typst", "docx"].includes(target)) {
        throw failure(
          `This book has no ${target} format. For the PDF, run \`quarto render --to typst\` or ` +
            "`pop-assess render --to pdf`. The other formats are html and docx.",
        );
      }
      await prepare(project.dir, target, changes);
      // handover.lua replaces this heading and this block.
      const file = encodeURIComponent(relative(project.dir, chapter.source).replaceAll("\\", "/"));
      const markdown = `# Chapter {.csas-title}\n\n::: {.csas-chapter file="${file}"}\n:::\n`;
      return { engine: NAME, markdown, supporting: [], filters: [] };
    },
    dependencies: async () => ({ includes: {} }),
    postprocess: async () => {},
  };
}

export default {
  init: (api) => (quarto = api),
  name: NAME,
  defaultExt: ".qmd",
  defaultYaml: () => [],
  defaultContent: () => [],
  validExtensions: () => [".qmd", ".md"],
  claimsFile: (file, extension) => [".qmd", ".md"].includes(extension) && isChapter(file),
  claimsLanguage: () => false,
  canFreeze: false,
  generatesFigures: true,
  launch,
};
