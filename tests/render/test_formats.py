"""What the fixture book must say and look like, in each format."""

import base64
import re
import shutil
import subprocess
import zipfile

import docx
import nbformat
import pypdf
import pytest
import rendered
from rendered import W

from pop_assess.render import reference_docx
from pop_assess.render.book import render_book
from pop_assess.report.language import extension_directory

FORMATS = ["html", "pdf", "docx"]


def text_of(folder, kind):
    if kind == "html":
        return " ".join(page.text for page in rendered.web_pages(folder).values())
    if kind == "pdf":
        return " ".join(rendered.pdf_pages(folder / "fixture.pdf"))
    return " ".join(text for _, text in rendered.word_paragraphs(folder / "fixture.docx"))


def lacking(text, phrases):
    # A PDF's text has lost its spaces where lines or fonts change.
    return [each for each in phrases if each.replace(" ", "") not in text.replace(" ", "")]


@pytest.mark.parametrize("kind", FORMATS)
def test_numbering_references_and_citations(book, kind):
    expected = [
        "Example Sound is described in Section 1 and Appendix A; see Figure 1.",
        "left 12,345.6 t in 2010 (Figure 1; Table 1), as Alpha Group et al. (2011) foresaw",
        "(Zeta Group 1999; Alpha Group et al. 2011). Profiles: none.",
        "(see Equation A.1, Table A.1 and Section A.1)",
        "from Equation 1 and Zeta Group (1999). Rests on simulated ages.",
        "& more. Rests on simulated ages.",
        "Table 2. Symbols.",
        "Table A.3. In pieces.",
        "on Figures 1 and B.1.",
        "Figure B.2. An image file.",
        "2011. Growth of Test Rockfish in Example Sound. J. Examples 12(3): 45–67.",
        "For the author to write: Say why it matters.",
    ]
    assert lacking(text_of(book, kind), expected) == []


@pytest.mark.parametrize("kind", FORMATS)
def test_users_text_prints_as_typed(book, kind):
    fleet = r"Trawl <u> & #3 $8 or $9 p_q_r @dock E:\net *all*"
    typed = [
        r"Test rockfish (Sebastes exemplum) <b> & #1 $5 to $6 a_b_c @home C:\new",
        f"The fleet {fleet} left",
        f"– {fleet} 2010",
        r"Marks <i> & #2 $7 x_y_z @sea D:\old in a title",
    ]
    assert lacking(text_of(book, kind), typed) == []


@pytest.mark.parametrize("kind", FORMATS)
def test_skipped_sections_leave_a_note_and_no_gap(book, kind):
    text = text_of(book, kind)
    kept = ["it needs tows.csv", "make fetch", "Unlike Figure (omitted), Figure B.1 is here."]
    assert lacking(text, kept) == []
    assert not re.search(r"Never|Lost|Vanished|Omega|\bnan\b|:::|\{python\}|import", text)


@pytest.mark.parametrize("kind", FORMATS)
def test_french_draft(french_draft, kind):
    expected = [
        "Sébaste d’essai",
        "Document de recherche 2020/001",
        "Région d’exemple",
        "Avant-propos",
        "Section 1 and Annexe A",
        "12 345,6 t",
        "Tableau A.1.",
        "Année",
        "Beta Group et Gamma Group",
        "0,250",
        "Profiles: french et draft.",
        "Ébauche : ne pas citer",
    ]
    assert lacking(text_of(french_draft, kind), expected) == []


def test_every_page_of_a_draft_is_watermarked(french_draft):
    assert all("ÉBAUCHE" in page for page in rendered.pdf_pages(french_draft / "fixture.pdf"))
    assert all("ÉBAUCHE" in page.text for page in rendered.web_pages(french_draft).values())
    for section in docx.Document(french_draft / "fixture.docx").sections:
        assert 'string="ÉBAUCHE"' in section.header.part.element.xml


def test_pdf_pages(book):
    reader, pages = pypdf.PdfReader(book / "fixture.pdf"), rendered.pdf_pages(book / "fixture.pdf")
    assert reader.page_labels[2:6] == ["iii", "iv", "1", "2"]
    assert f"iv + {len(pages) - 4} p." in pages[1]
    assert "Rests on simulated ages" in pages[0]
    assert "Rests on simulated ages" in pages[5]
    assert "Rests on simulated ages" not in pages[6]
    assert sum("year Landings" in page for page in pages) == 2
    sideways = [page.mediabox.width > page.mediabox.height for page in reader.pages]
    assert sideways == ["On its side" in page for page in pages]
    assert ["Table A.1 (continued)" in page for page in pages[6:9]] == [False, True, False]
    assert "Table A.3 (continued)" in " ".join(pages)
    assert "2,000,023" in " ".join(pages)


def test_pdf_is_tagged_with_alt_text(book):
    catalogue = pypdf.PdfReader(book / "fixture.pdf").root_object
    assert b"<pdfuaid:part>1<" in catalogue["/Metadata"].get_data()

    def elements(node):
        node = node.get_object()
        if isinstance(node, list):
            for child in node:
                yield from elements(child)
        elif isinstance(node, dict):
            yield node
            yield from elements(node["/K"]) if "/K" in node else ()

    tagged = [(each.get("/S"), each.get("/Alt")) for each in elements(catalogue["/StructTreeRoot"])]
    assert ("/Figure", "A line rises from 0.1 to 0.4.") in tagged
    assert ("/Formula", "Biomass decays and gains recruits") in tagged
    assert ("/Formula", "sigma sub R") in tagged
    assert ("/TH", None) in tagged


def test_word_is_native(book):
    file = book / "fixture.docx"
    body, document = rendered.word_part(file), docx.Document(file)
    used = {each.get(W + "val") for each in body.iter(W + "pStyle", W + "rStyle", W + "tblStyle")}
    assert {"Heading1", "FigureCaption", "TableCaption", "TableText", "Bibliography"} <= used
    assert used <= {style.style_id for style in document.styles}
    assert len(list(body.iter("{*}oMathPara"))) == 2
    assert len(list(body.iter(W + "tblHeader"))) == 8
    assert "A line rises from 0.1 to 0.4." in [each.get("descr") for each in body.iter("{*}docPr")]
    assert max(shape.width.inches for shape in document.inline_shapes) == 6.5
    assert document.core_properties.title.startswith("Test rockfish")

    fields = [each.text.split() for each in body.iter(W + "instrText")]
    targets = {words[1] for words in fields if words[0] in ("REF", "PAGEREF")}
    assert {words[0] for words in fields} == {"REF", "PAGEREF", "SEQ", "TOC"}
    assert targets <= {each.get(W + "name") for each in body.iter(W + "bookmarkStart")}

    pages = [(each.get(W + "fmt"), each.get(W + "start")) for each in body.iter(W + "pgNumType")]
    assert pages[:6] == [("lowerRoman", None)] * 4 + [("decimal", "1"), ("decimal", None)]
    headers = [section.header.paragraphs[0].text for section in document.sections]
    assert headers[4:6] == ["Rests on simulated ages.", ""]
    assert sum(each.page_width > each.page_height for each in document.sections) == 1


def test_libreoffice_works_out_the_same_numbers(book, tmp_path):
    program = shutil.which("soffice")
    if not program:
        pytest.skip("needs LibreOffice on the PATH")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "pdf", str(book / "fixture.docx")]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    text = " ".join(rendered.pdf_pages(tmp_path / "fixture.pdf"))
    expected = ["Section 1 and Appendix A; see Figure 1.", "B.2. KEPT Unlike", "Table A.3. In"]
    assert lacking(text, expected) == []
    assert re.search(r"1\. RESULTS\.+ ?1 ", text)
    assert "¿" not in text, "LibreOffice's sign for an equation that it cannot read"


def test_reference_document_is_up_to_date():
    with zipfile.ZipFile(extension_directory() / "reference.docx") as archive:
        assert archive.read("word/styles.xml").decode() == reference_docx.styles()


def test_web_pages_stand_alone_with_their_downloads(book):
    pages = rendered.web_pages(book)
    assert rendered.broken_links(book) == []
    links = {link for page in pages.values() for link in page.links}
    assert {link for link in links if "//" in link} == {"https://doi.org/10.0000/example"}
    assert all(image["alt"] for page in pages.values() for image in page.images)
    rows = (book / "tables/tbl-biomass.csv").read_text(encoding="utf-8-sig").splitlines()
    assert rows[::2] == ["year,low,high,fleet", "2010,0.25,-2.0,'=1+1"]
    notebook = nbformat.read(book / "chapters/results.ipynb", as_version=4)
    nbformat.validate(notebook)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert len(code) == 4
    assert code[0].startswith("import numpy")


def test_a_notebook_reads_as_the_page_does(book):
    file = book / "chapters/results.ipynb"
    text = rendered.notebook_text(file)
    expected = [
        "**Rests on simulated ages.** > This notebook",
        "save it in the project's top folder",
        "# 1. Results",
        "left 12,345.6 t in 2010 (Figure 1; Table 1), as Alpha Group et al. (2011) foresaw",
        r"\frac{R_t}{2} \tag{1}$$",
        "**Figure 1.** Biomass $B_t$, 2001–2010, from Equation 1",
        "| Year | $B_t$ (t) 5% | $B_t$ (t) 95% | fleet |",
        "A footnote about haddock.",
        "Growth of Test Rockfish in Example Sound",
    ]
    assert lacking(text, expected) == []
    outputs = [x for cell in nbformat.read(file, 4).cells for x in cell.get("outputs", [])]
    (image,) = [each.data["image/png"] for each in outputs if "image/png" in each.data]
    assert base64.b64decode(image) in {each.read_bytes() for each in book.glob("media/*.png")}


def test_a_notebook_leaves_out_skipped_sections_and_runs(book, project):
    file = book / "chapters/options.ipynb"
    assert not re.search(r"Never|Lost|Vanished|1 / 0|MissingSourceError\(", file.read_text("utf-8"))
    assert "it needs `tows.csv`" in rendered.notebook_text(file)
    rendered.run_notebook(file, project)


def test_a_drafts_notebook_runs_as_a_draft(french_draft):
    cells = nbformat.read(french_draft / "chapters/results.ipynb", 4).cells
    assert "Ébauche" in cells[0].source
    first = next(cell.source for cell in cells if cell.cell_type == "code")
    assert 'os.environ["QUARTO_PROFILE"] = "french,draft"' in first


def test_page_controls_are_not_shown_as_code(book):
    for page in book.rglob("*.html"):
        assert not re.search(r"page\.(only_if|end|mark)\b", page.read_text("utf-8"))


def test_quarto_agrees_with_the_built_in_renderer(quarto_program, project, french_draft):
    output = project.parent / "by-quarto"
    render_book(project, profiles=["french", "draft"], engine="quarto", output=output)
    assert rendered.contents(output) == rendered.contents(french_draft)
