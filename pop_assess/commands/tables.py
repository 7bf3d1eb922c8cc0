"""`--table` and `--output`: every list of records in a command's result is a table."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pop_assess.errors import InputError

Rows = list[dict[str, Any]]
SUFFIXES = (".csv", ".xlsx")
#: A result holds under this key the tables that are too large for its JSON.
UNLISTED = "_tables"
#: The table that a CSV file gets unless another is named.
MAIN = ("draws", "rows", "quantities", "checks")


def add_arguments(parser: argparse.ArgumentParser, also: str = "") -> None:
    add = parser.add_argument
    add("--table", metavar="NAME", help="print or write just this table; `list` names them all")
    add(
        "--output",
        type=Path,
        metavar="PATH",
        help=f"write the tables to FILE.xlsx, or one to FILE.csv, or {also or 'all to a folder'}",
    )
    add("--overwrite", action="store_true", help="let the output replace existing files")


def check(arguments: argparse.Namespace) -> None:
    """Before any work is done."""
    if (path := arguments.output) is None or path.is_dir():
        return
    if path.exists() and not arguments.overwrite:
        raise InputError(path, "", "already exists; choose another name, or add --overwrite")
    if path.suffix and path.suffix.lower() not in SUFFIXES and arguments.command != "sample":
        raise InputError(path, "", "should end in .csv or .xlsx, or be a folder")


def _found(value: Any, name: str = "") -> Iterator[tuple[str, Rows]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _found(each, name if name and key == "rows" else f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        yield name, value


def chosen(result: dict[str, Any], name: str | None) -> dict[str, Rows]:
    from pop_assess.inputs.document import suggestion
    from pop_assess.report.spreadsheet import with_units

    found = result.pop(UNLISTED, {}) | dict(_found(result))
    if name == "list":
        return {name: [{"table": key, "rows": len(each)} for key, each in found.items()]}
    if name is not None and name not in found:
        raise InputError("--table", "", f"there is no table {name!r}{suggestion(name, found)}")
    names = [name] if name else dict.fromkeys([*(each for each in MAIN if each in found), *found])
    return {each: with_units(found[each], result.get("spawning_unit", "t")) for each in names}


def _narrowed(series: Rows) -> Rows:
    """The main columns, so that they fit a terminal."""
    main = ("run", "year", "catch", "spawning_biomass", "depletion", "recruitment", "exploitation")
    limits = {f"spawning_biomass_{key}": key for key in ("se", "q05", "q95")}
    return [
        {
            limits.get(name, title): x
            for title, x in row.items()
            if (name := title.split()[0]) in (*main, *limits)
        }
        for row in series
    ]


def deliver(result: dict[str, Any], arguments: argparse.Namespace) -> Rows | None:
    """Write what was asked for, and note the `files` in the result. Returns any table to print."""
    from pop_assess.commands import text
    from pop_assess.report import spreadsheet

    # A refused run has no decision table, and nothing else may pass for one.
    refused = result.get("gives_advice") is False and result.get("ok") is False
    if refused or not (arguments.output or arguments.table):
        return None
    tables = chosen(result, arguments.table)
    if not arguments.output:
        rows = tables[arguments.table]
        return rows if arguments.table != "series" or arguments.detail else _narrowed(rows)
    if not tables:
        raise InputError(arguments.output, "", "there is no table to write")
    keys = ("summary", "assumptions", "reasons", "cautions", "warnings")
    about = [text.title(result), *(line for key in keys for line in result.get(key, ()))]
    marks = result.get("marks", ())
    written = spreadsheet.write(tables, arguments.output, marks, about, arguments.overwrite)
    result["files"] = [*result.get("files", ()), *map(str, written)]
    return None
