"""Ordinary Quarto syntax comes out right in every format, under both engines."""

import re

import docx
import pypdf
import pytest
import rendered
from lxml import html

FORMATS = ["html", "pdf", "docx"]


@pytest.fixture(scope="module", params=["builtin", "quarto"])
def book(request):
    return request.getfixturevalue(f"syntax_{request.param}")


@pytest.fixture(scope="module")
def texts(book):
    (pdf,), (word,) = book.glob("*.pdf"), book.glob("*.docx")
    notes = rendered.word_part(word, "word/footnotes.xml").itertext()
    return {
        "html": " ".join(page.content for page in rendered.web_pages(book).values()),
        "pdf": " ".join(rendered.pdf_pages(pdf)),
        "docx": " ".join([*(text for _, text in rendered.word_paragraphs(word)), *notes]),
    }


def lacking(text, phrases):
    return [each for each in phrases if each.replace(" ", "") not in text.replace(" ", "")]


@pytest.mark.parametrize("kind", FORMATS)
def test_content_is_shown_or_hidden_as_asked(book, texts, kind):
    source = (book.parent / "one.qmd").read_text(encoding="utf-8")
    words = {*re.findall(r"\b[A-Z]{4,}\d?\b", source), "VARVALUE", "PRINTONLY", "FOLDEDTIP"}
    hidden = {"HIDDENBODY", "INTERNALONLY", "SPANHIDDEN"}
    hidden.add("PRINTONLY" if kind == "html" else "HTMLONLY")
    assert set(lacking(texts[kind], words)) == hidden
    assert not re.search("between the authors|HIDDENOUTPUT|SKIPPEDTEXT|matplotlib|:::", texts[kind])


@pytest.mark.parametrize("kind", FORMATS)
def test_floats_and_their_parts(texts, kind):
    expected = [
        *("(a) SUBA", "(b) SUBB", "Figure 1. SUBMAIN", "See Figure 1 (a).", "Figure 2. IMGCAP"),
        *("Figure 4. PLTCAP", "Table 2. DFCAP a b 1.50 DFCELL"),
        *("(b) Falling", "Figure B.1. Two lines in Area 5AB, to 2024."),
        "Compare Figure B.1 (b) with Table B.2 (b).",
        "Table B.1. Styled. share catch trawl 25.6% 1200",
        "Table B.2. Both tables. (a) First.",
        *("Estimates by run. base B0 8,395 h 0.750", "a b 2019 1 2"),
        "LEFTCOLUMN RIGHTCOLUMN",
    ]
    assert lacking(texts[kind], expected) == []


@pytest.mark.parametrize("kind", FORMATS)
def test_values_and_variables_are_unchanged(texts, kind):
    expected = [
        *("The catch was 700 t", "in version 1.10.", "The answer is 42.", "north – south"),
        *("= >0.99", "= 25% ± 3", "= 25%.", "= 1,234,567", "On Rock & Sole_2", "MSY", "lim"),
    ]
    assert lacking(texts[kind], expected) == []
    assert "values for 2027 in area 5ab" in texts[kind].lower()


@pytest.mark.parametrize("kind", FORMATS)
def test_the_cover_and_the_references_are_as_given(texts, kind):
    expected = [
        "van der Family, G. and Person, O., Jr. 2019. Small book of Area 5AB.",
        "Given van der Family and Other Person Jr. Example Station, Canada",
        "Other Person Jr., other@example.org",
        "Second Group. in press. Only 50% listed.",
        *(["March 2019"] if kind != "docx" else []),
    ]
    assert lacking(texts[kind], expected) == []


@pytest.mark.parametrize("kind", ["pdf", "docx"])
def test_lists_of_figures_and_tables(texts, kind):
    figures, tables = re.split("(?i)list of (?:figures|tables)", texts[kind])[1:]
    assert re.findall(r"Figure (\S+)\. ", figures) == ["1", "2", "3", "4", "B.1", "B.2"]
    assert re.findall(r"Table (\S+)\. ", tables)[:5] == ["1", "2", "3", "B.1", "B.2"]


def test_footnotes_form_one_series(book, texts):
    places = ["text", "caption", "cell", "heading"]
    page = html.parse(book / "more/notes.html")
    links = page.xpath("//main//a[@role='doc-noteref']/@href")
    notes = [page.xpath(f"//*[@id='{link[1:]}']") for link in links]
    assert [re.search(r"the (\w+)", note.text_content())[1] for (note,) in notes] == places
    for kind in ("pdf", "docx"):
        assert re.findall(r"(?i)Note to the (\w+)", texts[kind]) == places
    assert lacking(texts["pdf"], ["1 FOOTBODY", "5 Note to the heading"]) == []


def test_links_images_and_rules(book):
    assert rendered.broken_links(book) == []
    pages = rendered.web_pages(book)
    assert "https://example.org/a_b/Rock%20&%20Sole_2" in pages["more/values.html"].links
    assert any(link.endswith("one.html#fig-img") for link in pages["more/notes.html"].links)
    assert all(image["alt"] for page in pages.values() for image in page.images)
    assert "icon" in [image["alt"] for image in pages["one.html"].images]
    (word,) = book.glob("*.docx")
    assert len(docx.Document(word).inline_shapes) == 9
    assert not list(rendered.word_part(word).iter("{*}svgBlip")), "LibreOffice shows no SVG"
    assert ("Rule", "") in rendered.word_paragraphs(word)


def test_landscape(book):
    (pdf,), (word,) = book.glob("*.pdf"), book.glob("*.docx")
    sideways = [page.mediabox.width > page.mediabox.height for page in pypdf.PdfReader(pdf).pages]
    assert sideways == ["SIDEWAYS" in page for page in rendered.pdf_pages(pdf)]
    document = docx.Document(word)
    assert sum(each.page_width > each.page_height for each in document.sections) == 1
    assert max(shape.width.inches for shape in document.inline_shapes) > 7


def test_a_notebook_runs_the_cells_that_the_page_hides(book):
    file = book / "more/values.ipynb"
    assert "HIDDENOUTPUT" not in rendered.notebook_text(file)
    rendered.run_notebook(file, book.parent)
