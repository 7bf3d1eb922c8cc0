"""Reads a rendered book back, for the tests of the fixture and of the real book."""

import re
import subprocess
import sys
import tempfile
import zipfile
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pypdf
from lxml import etree, html

W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


def tidy(text):
    return " ".join(text.split())


def pdf_pages(file):
    return [tidy(page.extract_text()) for page in pypdf.PdfReader(file).pages]


def word_part(file, name="word/document.xml"):
    with zipfile.ZipFile(file) as archive:
        return etree.fromstring(archive.read(name))


def word_paragraphs(file):
    """The style and text of each paragraph, with its maths."""
    return [
        (
            "".join(style.get(W + "val") for style in paragraph.iter(W + "pStyle")),
            tidy("".join(run.text or "" for run in paragraph.iter("{*}t"))),
        )
        for paragraph in word_part(file).iter(W + "p")
    ]


class Page(HTMLParser):
    """A web page's prose (without code and TeX), anchors, links and images."""

    def __init__(self, file):
        super().__init__()
        self.words, self.ids, self.links, self.images, self.muted = [], [], [], [], 0
        self.feed(file.read_text(encoding="utf-8"))
        self.text = tidy("".join(self.words))
        self.file = file

    @property
    def content(self):
        """The chapter itself, without the site's navigation, tools, marks and code."""
        (main,) = html.parse(self.file).xpath("//main")
        classes = (
            "downloads",
            "marks",
            "watermark",
            "code-fold",
            "code",
            "dropdown-menu",
            "screen-reader-only",
        )
        named = " or ".join(f"contains(concat(' ', @class, ' '), ' {x} ')" for x in classes)
        others = ".//nav|.//button|.//annotation|.//script|.//*[@id='footnotes']/h2"
        for element in main.xpath(f".//*[{named}]|{others}"):
            element.drop_tree()
        for cell in main.xpath(".//td|.//th"):
            cell.tail = " "
        return tidy(main.text_content())

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.muted += tag in ("details", "annotation", "script")
        self.ids += [given["id"]] if "id" in given else []
        self.links += [given[key] for key in ("href", "src") if key in given]
        self.images += [given] if tag == "img" else []
        self.words.append(" " if tag in ("td", "th") else "")

    def handle_endtag(self, tag):
        self.muted -= tag in ("details", "annotation", "script")

    def handle_data(self, data):
        self.words.append("" if self.muted else data)


def web_pages(folder):
    files = sorted(folder.rglob("*.html"))
    return {file.relative_to(folder).as_posix(): Page(file) for file in files}


def broken_links(folder):
    pages = {(folder / name).resolve(): page for name, page in web_pages(folder).items()}
    broken = []
    for file, page in pages.items():
        for link in page.links:
            if not re.match(r"[a-z]+:", link):
                path, _, anchor = unquote(link).partition("#")
                target = (file.parent / path).resolve() if path else file
                target = target / "index.html" if target.is_dir() else target
                if not target.is_file() or (anchor and anchor not in pages[target].ids):
                    broken.append((file.name, link))
    return broken


def marks(page):
    return html.parse(page.file).xpath("//*[@class='marks' or @class='watermark']/text()")


def contents(folder):
    """All that two renderings of one book must share, by either engine: text, numbers and pages."""
    (pdf,), (word,) = folder.glob("*.pdf"), folder.glob("*.docx")
    return {
        "html": {name: page.content.replace(" ", "") for name, page in web_pages(folder).items()},
        "marks": {name: marks(page) for name, page in web_pages(folder).items()},
        "pdf": pdf_pages(pdf),
        "docx": word_paragraphs(word),
        "docx fields": [field.text for field in word_part(word).iter(W + "instrText")],
    }


def run_notebook(file, project):
    """Runs a downloaded notebook under nbval as its first cell says to: from the project's folder."""
    notebook = nbformat.read(file, as_version=4)
    nbformat.validate(notebook)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"import os\nos.chdir({str(project)!r})"))
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(notebook, Path(folder, "chapter.ipynb"))
        options = ["--nbval-lax", "--nbval-current-env", "--nbval-cell-timeout=3600", "-x", "-q"]
        done = subprocess.run(
            [sys.executable, "-m", "pytest", *options, "chapter.ipynb"],
            cwd=folder,
            capture_output=True,
            encoding="utf-8",
        )
    assert done.returncode == 0, done.stdout
    assert f"{sum(cell.cell_type == 'code' for cell in notebook.cells)} passed" in done.stdout


def notebook_text(file):
    """What a reader of the notebook sees, apart from code and pictures."""
    parts = []
    for cell in nbformat.read(file, as_version=4).cells:
        parts += [cell.source] if cell.cell_type == "markdown" else []
        for output in cell.get("outputs", []):
            parts.append(output.get("text") or output.data.get("text/markdown", ""))
    return tidy(" ".join(parts))
