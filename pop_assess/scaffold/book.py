"""Every file of a new book, gathered before any is written."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import yaml

from pop_assess.assessment import Assessment
from pop_assess.cache import write_atomically
from pop_assess.errors import InputError, Problem
from pop_assess.importers import upgrade
from pop_assess.inputs import examples, text
from pop_assess.inputs.document import Document
from pop_assess.inputs.tables import Table
from pop_assess.report.language import extension_directory
from pop_assess.scaffold import stock_text

TEMPLATE = Path(__file__).parent / "template"
EQUATIONS = Path(__file__).parents[1] / "report" / "equations"
MAIN_TEXT = ("introduction", "data", "model", "results", "advice", "discussion", "references")
APPENDICES = ("equations", "results", "diagnostics", "provenance")
THEME = "_extensions/csas/html/theme.scss"
IGNORED = "_book*/\n.quarto/\n*.quarto_ipynb*\n"

Files = dict[str, bytes]


def _csv(table: Table) -> bytes:
    content = io.StringIO()
    writer = csv.writer(content, lineterminator="\n")
    for cells in (table.header, *(cells for _, cells in table.rows)):
        writer.writerow(
            int(each) if isinstance(each, float) and each.is_integer() else each for each in cells
        )
    return content.getvalue().encode()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _stock_files(document: Document, naming: Mapping[str, str]) -> Files:
    """stock.yml and its tables. An author's own file is kept as written wherever it can be."""
    files: Files = {}
    moved: dict[str, str] = {}

    def gather(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: gather(each) for key, each in value.items()}
        if isinstance(value, list):
            return [gather(each) for each in value]
        if not isinstance(value, str):
            return value
        if value in document.tables:
            files[f"data/{value}"] = _csv(document.tables[value])
            return f"data/{value}"
        if document.tables or not _is_file(source := document.path.parent / value):
            return value
        parts = PureWindowsPath(value)
        if (parts.anchor or ".." in parts.parts) and value not in moved:
            moved[value] = f"data/{len(moved) + 1}-{parts.name}"
        files[moved.get(value, value)] = text.read_bytes(source)
        return moved.get(value, value)

    # Another program's file becomes the current format, with its conventions written out.
    outdated = document.tables and document.settings["format"] == 1
    settings = gather(upgrade.upgraded(document) if outdated else document.settings)
    if document.tables or moved or naming:
        named = {"format": settings["format"], "name": settings["name"], **naming}
        return files | {"stock.yml": stock_text.commented({**named, **settings, **naming}).encode()}
    return files | {"stock.yml": text.read_bytes(document.path)}


def _folder(source: Path, prefix: str = "") -> Files:
    found = (
        each
        for each in sorted(source.rglob("*"))
        if each.is_file() and "__pycache__" not in each.parts
    )
    return {
        str(PurePosixPath(prefix, each.relative_to(source).as_posix())): each.read_bytes()
        for each in found
    }


def _cited(files: Files) -> bytes:
    """The entries of the project's bibliography that the chapters cite, or may come to cite:
    the equations name the source of an option once the stock uses it."""
    texts = [content for name, content in files.items() if name.endswith(".qmd")]
    if "chapters/appendix-equations.qmd" in files:
        texts += _folder(EQUATIONS).values()
    keys = {key for content in texts for key in re.findall(rb"@(\w+)", content)}
    entries = re.split(rb"(?m)^(?=@)", examples.bundled("references.bib").read_bytes())
    kept = [
        each.strip()
        for each in entries
        if (key := re.match(rb"@\w+\{(\w+),", each)) and key[1] in keys
    ]
    return b"\n\n".join(kept) + b"\n"


def _project(name: str, latin: str, area: str, year: int, appendices: list[str]) -> bytes:
    # The layout prints a title as typed, except that a pair of asterisks makes italics.
    italics = "" if "*" in name + latin + area else "*"
    species = name + (f" ({italics}{latin}{italics})" if latin else "")
    settings = {
        "project": {"type": "book", "output-dir": "_book", "execute-dir": "project"},
        "lang": "en",
        "bibliography": "references.bib",
        "book": {
            "title": f"Stock assessment of {species}{f' in {area}' if area else ''} for {year}",
            "author": [{"name": {"literal": "[Authors]"}}],
            "output-file": "research-document",
            "chapters": ["index.qmd", *(f"chapters/{each}.qmd" for each in MAIN_TEXT)],
            "appendices": [f"chapters/appendix-{each}.qmd" for each in appendices],
        },
        "csas": {
            "title-fr": f"Évaluation du stock : {species}{f', {area}' if area else ''}, {year}",
            "series": {"en": "Working Paper", "fr": "Document de travail"},
        },
        "format": {
            "html": {
                "theme": {"light": ["cosmo", THEME], "dark": ["darkly", THEME]},
                "code-tools": True,
            },
            "typst": "default",
            "docx": "default",
        },
    }
    note = "# Under `csas`, add number, region, publisher, foreword and logo for the cover.\n"
    return (
        note + yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=200)
    ).encode()


def plan(assessment: Assessment, naming: Mapping[str, str]) -> Files:
    """`naming` may replace the stock's `name`, `scientific_name` and `area`."""
    base = assessment.run()
    if base.stock.kind == "operating_model":
        raise InputError(
            assessment.document.path, "model", "an operating model has no fit to write a book about"
        )
    config = base.config.model_copy(update=naming)
    appendices = [
        each for each in APPENDICES if each != "equations" or base.stock.model == "age_structured"
    ]
    files = _folder(TEMPLATE) | _folder(examples.bundled("chapters/shared"), "chapters/shared")
    if "equations" not in appendices:
        del files["chapters/appendix-equations.qmd"], files["chapters/shared/_equations.qmd"]
    files["references.bib"] = _cited(files)
    files["_quarto.yml"] = _project(
        config.name, config.scientific_name, config.area, base.stock.current_year, appendices
    )
    files["_quarto-draft.yml"] = examples.bundled("_quarto-draft.yml").read_bytes()
    files[".gitignore"] = IGNORED.encode()
    files |= _folder(extension_directory(), "_extensions/csas")
    stock = _stock_files(assessment.document, naming)
    for name in stock.keys() & files.keys():
        raise InputError(
            assessment.document.path, name, "a table has the name of one of the book's own files"
        )
    return files | stock


def write(files: Files, folder: Path) -> list[str]:
    """Write all of the files or, if any would replace another's work, none. Returns those written."""
    new, problems = [], []
    for name, content in files.items():
        path = folder / name
        if blocking := next(
            (each for each in path.parents if each.exists() and not each.is_dir()), None
        ):
            problems.append(
                Problem(
                    str(blocking), "", "is a file where a folder is needed; nothing was written"
                )
            )
        elif not (path.exists() or path.is_symlink()):
            new.append(name)
        elif name != ".gitignore" and not (path.is_file() and path.read_bytes() == content):
            problems.append(
                Problem(str(path), "", "already exists and differs; nothing was written")
            )
    if problems:
        raise InputError.of(problems)
    for name in new:
        write_atomically(folder / name, lambda partial, name=name: partial.write_bytes(files[name]))  # type: ignore[misc]
    return new
