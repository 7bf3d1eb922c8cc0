"""The real book, as a draft: every downloaded notebook, and the whole under each engine."""

import re
from pathlib import Path

import pytest
import rendered

from pop_assess.render import quarto
from pop_assess.render.book import render_book
from pop_assess.render.project import Project

pytestmark = pytest.mark.book

ROOT = Path(__file__).resolve().parents[2]
EVERYTHING = Project.load(ROOT, ["companions"])
CHAPTERS = EVERYTHING.chapters + EVERYTHING.appendices
#: Every chapter runs in the draft. These, which between them have optional sections, nested
#: fragments, listings and outside files, also run as the notebooks that readers download.
RUN_AS_NOTEBOOKS = {
    f"chapters/{name}.qmd" for name in ("data", "model", "advice", "appendix-equations")
}
RAW = re.compile(
    r"\b(nan|NaN|inf|None(?! of))\b|\{python\}|:::|\{#|\\[a-z]+\{|@(fig|tbl|eq|sec)-|\.\d{9}"
)


def test_every_chapter_is_in_a_book():
    written = {file.relative_to(ROOT).as_posix() for file in ROOT.glob("chapters/[!_]*.qmd")}
    assert written <= set(CHAPTERS)


def draft(output, engine="builtin", profiles=("draft",)):
    """Renders the draft, checks it for leftovers, and returns its web pages."""
    render_book(ROOT, profiles=profiles, engine=engine, output=output)
    pages = rendered.web_pages(output)
    assert {name: found[0] for name, p in pages.items() if (found := RAW.search(p.content))} == {}
    assert rendered.broken_links(output) == []
    assert all("DRAFT" in page for page in rendered.pdf_pages(next(output.glob("*.pdf"))))
    return pages


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """The draft with its companions, from the outside files if they are at hand."""
    output = tmp_path_factory.mktemp("everything") / "book"
    draft(output, profiles=("draft", "companions"))
    return output


@pytest.mark.parametrize("file", CHAPTERS)
def test_downloaded_notebook_reads_and_runs(everything, file):
    notebook = (everything / file).with_suffix(".ipynb")
    text = rendered.notebook_text(notebook)
    assert not re.search(r"\{python\}|\{\{<|:::|\{#|csas-|@[a-z]+[-\d]", text)
    page = rendered.Page(notebook.with_suffix(".html"))
    assert set(re.findall(r"(?:Figure|Table) [A-Z.]*\d+\.", page.content)) <= set(
        re.findall(r"(?:Figure|Table) [A-Z.]*\d+\.", text)
    )
    if file in RUN_AS_NOTEBOOKS:
        rendered.run_notebook(notebook, ROOT)


def test_draft_with_the_sources(sources, everything):
    pages = rendered.web_pages(everything)
    assert "simulated ages" not in rendered.pdf_pages(next(everything.glob("*.pdf")))[0]
    assert not [name for name, page in pages.items() if "This part is left out" in page.text]
    assert "files were absent" not in rendered.notebook_text(everything / "chapters/data.ipynb")


def test_draft_without_the_sources(tmp_path, monkeypatch):
    monkeypatch.delenv("POP_ASSESS_SOURCES", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "nothing fetched"))
    from pop_assess.inputs import sources

    if any(sources.available(each.name) for each in sources.declared()):
        pytest.skip("the outside files are in this user's cache, and cannot be hidden")
    pages = draft(tmp_path / "book")
    assert "simulated" in rendered.pdf_pages(next(tmp_path.glob("book/*.pdf")))[0].lower()
    assert any("This part is left out" in page.text for page in pages.values())


def test_quarto_agrees_on_the_whole_book(tmp_path):
    if not quarto.find():
        pytest.skip("needs Quarto 1.9 or later on the PATH")
    draft(tmp_path / "builtin")
    draft(tmp_path / "quarto", "quarto")
    assert rendered.contents(tmp_path / "quarto") == rendered.contents(tmp_path / "builtin")
