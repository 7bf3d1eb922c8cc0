"""A new book for a stock with markup in its names, combined sexes and a run with no description."""

import csv
import re

import pytest
import rendered
import yaml
from last_release import STOCKS, command

from pop_assess.render import quarto

pytestmark = pytest.mark.book

NAME = "Rougheye & Blackspotted [5AB]"


@pytest.fixture(scope="module", params=["builtin", "quarto"])
def book(request, tmp_path_factory):
    if request.param == "quarto" and not quarto.find():
        pytest.skip("needs Quarto 1.9 or later on the PATH")
    folder = tmp_path_factory.mktemp("awkward")
    settings = yaml.safe_load((STOCKS / "stock.yml").read_bytes())
    del settings["composites"]
    settings |= {"name": NAME, "area": "5A_B #1", "sexes": ["combined"]}
    settings["biology"]["growth"] = {"combined": settings["biology"]["growth"]["female"]}
    settings["parameters"] = {"R0": settings["parameters"]["R0"], "h": 0.75, "M": 0.22}
    ages = {"table": str(STOCKS / "ages_pooled.csv"), "likelihood": "multinomial"}
    index = {"table": str(STOCKS / "indices.csv")}
    settings["catch"] = {"table": str(STOCKS / "catch.csv")}
    settings["fleets"] = {"trawl": {"label": "A & B", "ages": ages}}
    settings["surveys"] = {"survey": {"index": index, "ages": dict(ages)}}
    changes = {"parameters": {"h": 0.9}, "surveys": {"survey": {"index": {"scale": None}}}}
    settings["runs"] = {"steep": {"group": "sensitivity", **changes}}
    (folder / "given.yml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    assert command("new", folder / "book", "--from", folder / "given.yml")[0] == 0
    chapters = ",".join(
        f"chapters/{x}.qmd"
        for x in ("data", "model", "results", "appendix-equations", "appendix-results")
    )
    # Quarto renders only whole books.
    part = ("--only", chapters) if request.param == "builtin" else ("--profile", "draft")
    options = (*part, "--engine", request.param, "--to", "html,pdf", "--output", folder / "out")
    status, result = command("render", folder / "book", *options)
    assert status == 0, result
    return folder / "out"


def test_the_title_prints_as_typed(book):
    assert f"{NAME} in 5A_B #1" in rendered.pdf_pages(next(book.glob("*.pdf")))[0]


def test_the_sentences_are_grammatical(book):
    text = " ".join(page.text for page in rendered.web_pages(book).values())
    assert "follows fish of both sexes together from age" in text
    assert "recruitment was never more than three times its usual level" in text
    assert "the series “survey” (30 years" in text
    assert "parameters.h = 0.9; without surveys.survey.index.scale" in text
    assert not re.search(r"in no year|at most 0\.00|\bSteep\b", text)


def test_downloads_hold_plain_names_and_unrounded_numbers(book):
    tables = {}
    for file in book.rglob("*.csv"):
        with file.open(encoding="utf-8-sig", newline="") as text:
            tables[file.stem] = list(csv.reader(text))
    # A version with its hash in brackets is text, though it looks like an interval.
    tables.pop("tbl-provenance-versions", None)
    printed = re.compile(r"[$\\]|^[<>−+]?[\d,.]*(\d,\d{3}|\d\s?%|\d–\d|\d\s(t\s)?\()|^[<>−–]")
    cells = {cell for rows in tables.values() for row in rows for cell in row}
    assert len(tables) > 10 and set(filter(printed.search, cells)) == set()
    rows = {row[0]: row for row in tables["tbl-posterior-parameters"]}
    assert len(rows["mu, A & B"][2]) > 10
