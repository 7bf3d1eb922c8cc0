"""A book that the last release's `new` wrote, with its own chapters and copy of the extension."""

import os
import re
import subprocess
import sys

import pytest
import rendered
from last_release import STOCKS, command

pytestmark = pytest.mark.book


def old_book(release, folder, stock):
    subprocess.run(
        [sys.executable, "-m", "pop_assess", "new", folder, "--from", STOCKS / stock],
        cwd=release,
        env={**os.environ, "PYTHONPATH": str(release)},
        check=True,
    )
    filter_file = "_extensions/csas/filter.lua"
    assert (folder / filter_file).read_bytes() == (release / filter_file).read_bytes()
    assert command("check", folder)[1]["ok"]
    return folder


def text_of(book):
    text = " ".join(page.text for page in rendered.web_pages(book).values())
    assert not re.search(r"\bnan\b|\(omitted\)|\{python\}|:::|@(fig|tbl|eq|sec)-", text)
    assert rendered.broken_links(book) == []
    return text


def test_a_catch_at_age_book_renders_in_every_format(release, tmp_path):
    folder = old_book(release, tmp_path / "book", "stock.yml")
    status, result = command("render", folder, "--engine", "builtin")
    assert status == 0, result
    assert {"files", "seconds", "quarto_version", "engine"} <= result.keys()
    assert set(result["files"]) == {"html", "pdf", "docx"}
    book = folder / "_book"
    depletion = command("sample", folder)[1]["quantiles"]["depletion"][1]
    pages = rendered.pdf_pages(book / "research-document.pdf")
    word = (text for _, text in rendered.word_paragraphs(book / "research-document.docx"))
    for text in (text_of(book), " ".join(pages), " ".join(word)):
        assert re.search(rf"or {depletion:.2f}\s\(.*?\) of its unfished level", text)
        assert "Higher steepness" in text and "Weight and maturity at age are taken" in text
    assert "simulated data" in pages[0]
    assert len(list(book.rglob("*.png"))) > 25


def test_a_delay_difference_book_renders_as_a_draft(release, tmp_path):
    folder = old_book(release, tmp_path / "book", "delay_difference.yml")
    options = ("--engine", "builtin", "--profile", "draft", "--to", "html", "--output")
    status, result = command("render", folder, *options, tmp_path / "draft")
    assert status == 0, result
    text = text_of(tmp_path / "draft")
    assert "Invented Sole" in text and "Weight and maturity at age are taken" not in text
