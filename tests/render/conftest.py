import shutil
from pathlib import Path

import pytest

from pop_assess.render import quarto
from pop_assess.render.book import render_book
from pop_assess.report.language import extension_directory


def copy_of(name, folder):
    shutil.copytree(Path(__file__).parent / name, folder)
    shutil.copytree(extension_directory(), folder / "_extensions" / "csas")
    return folder


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """The fixture book as a user would have it, with a space and an accent in its path."""
    return copy_of("fixture", tmp_path_factory.mktemp("render") / "mon évaluation")


@pytest.fixture(scope="session")
def quarto_program():
    found = quarto.find()
    return found[0] if found else pytest.skip("needs Quarto 1.9 or later on the PATH")


@pytest.fixture(scope="session")
def syntax_builtin(tmp_path_factory):
    """A book that uses all the Quarto syntax that the layout takes."""
    return Path(
        render_book(copy_of("syntax", tmp_path_factory.mktemp("syntax") / "book"))["output"]
    )


@pytest.fixture(scope="session")
def syntax_quarto(quarto_program, tmp_path_factory):
    folder = copy_of("syntax", tmp_path_factory.mktemp("syntax") / "book")
    return Path(render_book(folder, engine="quarto")["output"])


@pytest.fixture(scope="session")
def book(project):
    return Path(render_book(project, engine="builtin")["output"])


@pytest.fixture(scope="session")
def french_draft(project):
    output = project.parent / "french"
    render_book(project, profiles=["french", "draft"], engine="builtin", output=output)
    return output


@pytest.fixture
def small(tmp_path):
    """Makes a book of one chapter from its text."""

    def write(text, settings=""):
        (tmp_path / "_quarto.yml").write_text(f"book:\n  chapters: [index.qmd]\n{settings}")
        (tmp_path / "index.qmd").write_text(text, encoding="utf-8")
        return tmp_path

    return write
