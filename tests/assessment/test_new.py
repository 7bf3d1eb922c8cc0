"""The files that `pop-assess new` writes. The book tests render them."""

import json
import re

import awatea_sheet
import pytest
import small_stock

from pop_assess import Assessment, cli
from pop_assess.fingerprint import fingerprint


def new(folder, source, *options):
    return cli.main(["new", str(folder), "--from", str(source), *options])


def same_stock(first, second):
    first, second = Assessment(first).run(), Assessment(second).run()
    sections = {"projections", "reference_points", "reweighting", "search", "sampling"}
    settings = [each.config.model_dump(include=sections) for each in (first, second)]
    return fingerprint(first.stock) == fingerprint(second.stock) and settings[0] == settings[1]


def test_an_awatea_file_becomes_the_same_stock_with_no_trace_of_the_flagship(tmp_path):
    source, book = awatea_sheet.write(tmp_path / "input.txt"), tmp_path / "my book"
    assert new(book, source, "--name", "Sole: #1 <é>") == 0
    assert same_stock(book, source)
    assert Assessment(book).run().config.name == "Sole: #1 <é>"
    assert (book / "stock.yml").read_text(encoding="utf-8").count("\n# ") > 10
    written = Assessment(book).document.settings
    assert (written["format"], written["model"]) == (2, "age_structured")
    assert written["recruitment"]["bias"] == "mean_one"
    assert written["reference_points"]["limit"] == 0.4
    trace = re.compile(rb"(?i)ocean perch|alutus|charlotte|5ABC|\bPOP\b(?![-_]assess)")
    assert [
        path.name for path in book.rglob("*") if path.is_file() and trace.search(path.read_bytes())
    ] == []


def test_every_real_awatea_file_becomes_the_same_stock(sources, tmp_path):
    folders = sorted({file.parent for file in sources.glob("pbs-awatea/**/*.txt")})
    for number, file in enumerate(max(folder.glob("*.txt")) for folder in folders):
        assert new(tmp_path / str(number), file) == 0
        assert same_stock(tmp_path / str(number), file)


def test_an_awatea_file_is_searched_for_its_best_mode_unless_told_not_to(sources, capsys):
    file, objectives = next(sources.glob("pbs-awatea/**/ROL-5AB-07.txt")), []
    for option in ([], ["--search", "0"]):
        assert cli.main(["fit", str(file), "--json", *option]) == 0
        objectives.append(json.loads(capsys.readouterr().out)["objective"])
    assert objectives[0] < objectives[1] - 1


def test_an_authors_own_file_is_kept_as_written(tmp_path):
    source = small_stock.write(tmp_path / "stock")
    with (source / "stock.yml").open("a") as file:
        file.write("# my reasons\n")
    assert new(tmp_path / "book", source) == 0
    assert (tmp_path / "book" / "stock.yml").read_bytes() == (source / "stock.yml").read_bytes()
    assert new(source, source) == 0
    assert (source / "index.qmd").exists()


def test_the_bibliography_holds_what_the_equations_cite(tmp_path):
    assert new(tmp_path / "book", small_stock.write(tmp_path / "stock")) == 0
    entries = (tmp_path / "book" / "references.bib").read_text(encoding="utf-8")
    assert "{mace1988," in entries and "{thorson2017," in entries


def test_a_table_outside_the_folder_is_brought_inside(tmp_path):
    source = small_stock.write(tmp_path / "old" / "stock", {"catch": {"table": "../catch.csv"}})
    (source / "catch.csv").rename(source.parent / "catch.csv")
    assert new(tmp_path / "new" / "book", source) == 0
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["book"]
    assert same_stock(tmp_path / "new" / "book", source)


@pytest.mark.parametrize("existing", ["index.qmd", "stock.yml", "chapters"])
def test_existing_work_is_never_overwritten(tmp_path, capsys, existing):
    (book := tmp_path / "book").mkdir()
    (book / existing).write_text("mine")
    assert new(book, small_stock.write(tmp_path / "stock")) == 2
    assert "nothing was written" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in book.iterdir()} == {existing: "mine"}
