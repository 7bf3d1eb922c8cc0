"""Quarto's own commands, typed as an author would type them."""

import json
import os
import shutil
import subprocess
import sys

import pytest
import rendered

from pop_assess.render import for_quarto
from pop_assess.render.project import Project
from pop_assess.report.language import extension_directory

CHAPTER = """# {name}

```{{python}}
import os
print("{name}", file=open("runs.txt", "a"), flush=True)
```

Chains: `{{python}} "short" if "draft" in os.environ["QUARTO_PROFILE"] else "long"`; @tbl-two.

| a |
|---|
| 1 |

: Table of {name}. {{#tbl-{name}}}
"""


@pytest.fixture
def folder(tmp_path):
    settings = "project: {type: book}\nbook: {title: T, chapters: [index.qmd, one.qmd, two.qmd]}\n"
    (tmp_path / "_quarto.yml").write_text(settings)
    (tmp_path / "index.qmd").write_text("# Abstract {.unnumbered}\n\nText.\n")
    for name in ("one", "two"):
        (tmp_path / f"{name}.qmd").write_text(CHAPTER.format(name=name))
    shutil.copytree(extension_directory(), tmp_path / "_extensions" / "csas")
    return tmp_path


@pytest.fixture
def run(quarto_program, folder):
    def render(*arguments, succeeds=True):
        done = subprocess.run(
            [quarto_program, "render", *arguments],
            cwd=folder,
            env={**os.environ, "QUARTO_PYTHON": sys.executable},
            capture_output=True,
            encoding="utf-8",
        )
        assert (done.returncode == 0) == succeeds, done.stderr
        return done.stderr

    return render


def runs(folder):
    return sorted((folder / "runs.txt").read_text().split())


def test_what_is_prepared_for_quarto(folder):
    """The Python half of the engine, which needs no Quarto."""
    work = folder / for_quarto.WORK

    def prepare(request, *targets):
        shutil.rmtree(work / "rendering", ignore_errors=True)
        (work / "rendering").mkdir(parents=True)
        (work / "rendering/request.txt").write_text(request)
        for target in targets:
            for_quarto.prepare(Project.load(folder), target)

    prepare("index.qmd\none.qmd\ntwo.qmd", "html", "docx")
    assert runs(folder) == ["one", "two"]
    assert "SEQ Table" in (work / "word.json").read_text(encoding="utf-8")
    prepare("one.qmd", "html")
    assert runs(folder) == ["one", "one", "two"]
    (page,) = work.glob("rendering/pages/*")
    assert "two.html#tbl-two" in page.read_text(encoding="utf-8")
    assert [each.name for each in work.glob("rendering/site/tables/*")] == ["tbl-one.csv"]


def test_to_html_gives_quartos_site(syntax_quarto):
    page = (syntax_quarto / "one.html").read_text(encoding="utf-8")
    features = ["quarto-color-scheme-toggle", "quarto-code-tools", 'class="lightbox"', "nav-tabs"]
    assert [each for each in [*features, "callout-warning"] if each not in page] == []
    assert "Appendix A. Values for 2027 in Area 5AB" in rendered.tidy(page)
    entries = json.loads((syntax_quarto / "search.json").read_text(encoding="utf-8"))
    assert any("The catch was 700" in entry["text"] for entry in entries)


def test_to_pdf_stops_at_once_and_names_the_command(run, folder):
    assert "quarto render --to typst" in run("--to", "pdf", succeeds=False)
    assert not (folder / "runs.txt").exists()


def test_syntax_is_refused_before_any_chapter_runs(run, folder):
    with (folder / "two.qmd").open("a") as file:
        file.write("\n::: {#thm-a}\nx\n:::\n")
    assert "two.qmd: line 16: `thm-a` is not supported" in run("--to", "html", succeeds=False)
    assert not (folder / "runs.txt").exists()


def test_one_chapter_can_come_first_and_a_draft_keeps_its_watermark(run, folder):
    run("two.qmd", "--to", "html", "--profile", "draft")
    run("one.qmd", "--to", "html")
    one, two = (rendered.Page(folder / f"_book/{name}.html") for name in ("one", "two"))
    assert "Chains: long; Table 2." in one.content and rendered.marks(one) == []
    assert "Chains: short; Table 2." in two.content and "DRAFT" in rendered.marks(two)


def test_the_csas_formats_take_chapters_from_quartos_own_engines(run, folder):
    with (folder / "_quarto.yml").open("a") as file:
        file.write("engine: markdown\nformat: {csas-html: default, csas-typst: default}\n")
    for name in ("one", "two"):
        text = CHAPTER.format(name=name)
        (folder / f"{name}.qmd").write_text(f"# {name}\n\n@tbl-two.\n\n{text[text.index('| a') :]}")
    run("--profile", "draft")
    assert "Table 2. Table of two." in " ".join(
        rendered.pdf_pages(next(folder.glob("_book/*.pdf")))
    )
    run("one.qmd", "--to", "csas-html")
    page = rendered.Page(folder / "_book/two.html")
    assert "Table 2. Table of two." in page.content and "DRAFT" in rendered.marks(page)
