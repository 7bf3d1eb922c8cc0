"""A user's own book: the tutorial from an installed wheel, and what a changed catch changes."""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
import rendered

pytestmark = pytest.mark.book

ROOT = Path(__file__).resolve().parents[2]
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The command from a built wheel, in an environment that cannot see the checkout."""
    folder = tmp_path_factory.mktemp("installed") / "mes outils é"
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder],
        cwd=ROOT,
        check=True,
    )
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "env"], check=True)
    paths = sysconfig.get_paths("venv", {"base": str(folder / "env")})
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(paths["purelib"])
    # The dependencies are borrowed. A path line does not run the lender's own path files.
    Path(paths["purelib"], "borrowed.pth").write_text(
        sysconfig.get_path("purelib"), encoding="utf-8"
    )
    python = Path(paths["scripts"], Path(sys.executable).name)
    settings = {
        name: value
        for name, value in os.environ.items()
        if name not in ("POP_ASSESS_SOURCES", "PYTHONPATH")
    }

    def run(*arguments, cwd):
        done = subprocess.run(
            [python, *arguments], cwd=cwd, env=settings, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "mes outils" in run("-c", "import pop_assess; print(pop_assess.__file__)", cwd=folder)
    return lambda *arguments, cwd: run("-m", "pop_assess", *arguments, cwd=cwd)


@pytest.fixture(scope="module")
def tutorial(installed, tmp_path_factory):
    """The tutorial's folder after its commands have run, and what they printed."""
    (folder := tmp_path_factory.mktemp("tutorial") / "ma sole é").mkdir()
    for name, content in re.findall(
        r"`([\w.]+)`\n\n```(?:csv|yaml)\n(.*?)```", TUTORIAL, re.DOTALL
    ):
        (folder / name).write_text(content, encoding="utf-8")
    commands = [
        shlex.split(line)[1:] for line in re.findall(r"^pop-assess .*", TUTORIAL, re.MULTILINE)
    ]
    assert [command[0] for command in commands] == [
        "check",
        "fit",
        "plot",
        "compare",
        "plot",
        "advise",
        "new",
        "render",
    ]
    return folder, [installed(*command, cwd=folder) for command in commands]


def test_the_five_stocks_come_with_the_wheel(installed, tmp_path):
    for name in (
        "pop-5abc-2017",
        "thornyhead-2015",
        "canary-2007",
        "pop-us-1998",
        "yelloweye-outside-2019",
    ):
        assert json.loads(installed("check", name, "--json", cwd=tmp_path))["ok"]


def test_the_tutorial_reaches_a_decision_table_and_a_document(tutorial):
    folder, printed = tutorial
    assert "P(B>0.8BMSY)" in printed[5] and "highest constant catch" in printed[5]
    assert "base as written" in printed[3] and (folder / "fit.html").is_file()
    assert {path.suffix for path in (folder / "_book").glob("research-document.*")} == {
        ".pdf",
        ".docx",
    }
    text = " ".join(page.text for page in rendered.web_pages(folder / "_book").values())
    assert "Tutorial Sole" in text and "Higher steepness" in text
    assert not re.search(r"(?i)ocean perch|charlotte|\bnan\b|\(omitted\)|\{python\}", text)
    assert "simulated data" in rendered.pdf_pages(folder / "_book" / "research-document.pdf")[0]


def stated(book):
    """Median depletion as the abstract says it, as its table prints it, and in the yearly CSV."""
    pages = rendered.web_pages(book)
    abstract = re.search(r"or ([\d.]+) \(.*?\) of its unfished level", pages["index.html"].text)[1]
    table = re.search(r"Depletion [\d.]+ ([\d.]+) ", pages["chapters/results.html"].text)[1]
    with next(book.rglob("tbl-yearly.csv")).open(encoding="utf-8-sig") as file:
        return abstract, table, float(list(csv.DictReader(file))[-1]["depletion"])


def test_one_quantity_is_the_same_in_the_abstract_the_tables_and_the_json(installed, tutorial):
    folder, _ = tutorial
    median = json.loads(installed("sample", ".", "--json", cwd=folder))["quantiles"]["depletion"][1]
    assert stated(folder / "_book") == (f"{median:.2f}", f"{median:.2f}", pytest.approx(median))


def test_a_changed_catch_changes_prose_tables_and_figures(installed, tutorial):
    folder, _ = tutorial
    original = (folder / "catch.csv").read_text(encoding="utf-8")
    (folder / "catch.csv").write_text(original.replace("2024,700", "2024,1900"), encoding="utf-8")
    try:
        installed("render", "--to", "html", "--output", "changed", cwd=folder)
    finally:
        (folder / "catch.csv").write_text(original, encoding="utf-8")
    before, after = folder / "_book", folder / "changed"
    assert all(
        float(new) < float(old) for old, new in zip(stated(before), stated(after), strict=True)
    )

    # Only what shows inputs other than the catch, or the software, may stay as it was.
    def unchanged(pattern):
        old = {path.read_bytes() for path in before.rglob(pattern)}
        assert len(old) > 15
        return {path.stem for path in after.rglob(pattern) if path.read_bytes() in old}

    assert len(unchanged("*.png")) == 2, "the coverage of the data, and the life history"
    assert unchanged("*.csv") == {
        *("tbl-fit-sample-sizes", "tbl-sensitivity-runs", "tbl-fit-indices"),
        *("tbl-equations-notation", "tbl-equations-settings", "tbl-provenance-versions"),
        "tbl-equations-growth",
    }
