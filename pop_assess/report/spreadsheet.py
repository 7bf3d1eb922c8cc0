"""Rows of results as CSV or xlsx files, unrounded, with their units and their marks."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pop_assess.cache import write_atomically
from pop_assess.errors import InputError
from pop_assess.report.overview import records
from pop_assess.report.overview.grid import Rows, columns

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
LONGEST_SHEET_NAME, MOST_SHEET_ROWS = 31, 1_048_575


def with_units(rows: Rows, spawning_unit: str) -> Rows:
    """Each heading with its unit in brackets, as tables that are read may have it."""
    units = {name: records.unit(str(name), spawning_unit) for name in columns(rows)}
    titles = {name: f"{name} ({unit})" if unit else name for name, unit in units.items()}
    return [{titles[name]: value for name, value in row.items()} for row in rows]


def _lines(rows: Rows) -> list[list[Any]]:
    def cell(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return "; ".join(map(str, value))
        if isinstance(value, dict):
            return "; ".join(f"{key}: {each}" for key, each in value.items())
        return None if isinstance(value, float) and not math.isfinite(value) else value

    keys = columns(rows)
    return [list(keys), *([cell(row.get(key)) for key in keys] for row in rows)]


def as_csv(rows: Rows, marks: Sequence[str] = ()) -> str:
    """Any marks are in a last column, where they stay with whichever rows are copied."""
    marked = [row | {"marks": row.get("marks", marks)} for row in rows] if marks else rows
    text = io.StringIO()
    # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
    csv.writer(text).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in line]
        for line in _lines(marked)
    )
    return text.getvalue()


def as_workbook(tables: Mapping[str, Rows], about: Sequence[str]) -> bytes:
    """A sheet for each table, and last, one that says what they are."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in {**tables, "about": [{"about": each} for each in about]}.items():
        if len(rows) > MOST_SHEET_ROWS:
            raise InputError(
                name, "", f"has {len(rows):,} rows, too many for a sheet; write it as CSV"
            )
        sheet = book.create_sheet(re.sub(r"[][\\/*?:']", "_", name)[: LONGEST_SHEET_NAME - 2])
        sheet.freeze_panes = "A2"
        for row, line in enumerate(_lines(rows), 1):
            for column, value in enumerate(line, 1):
                is_text = isinstance(value, str)
                cell = sheet.cell(row, column, _CONTROL.sub(" ", value) if is_text else value)
                if is_text:
                    cell.data_type = "s"
    book.save(content := io.BytesIO())
    return content.getvalue()


def refuse_existing(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(path, "", "already exists; choose another name, or add --overwrite")


def write(
    tables: Mapping[str, Rows],
    path: Path,
    marks: Sequence[str],
    about: Sequence[str],
    overwrite: bool,
) -> list[Path]:
    """Every table to a workbook or a folder, or the first to a CSV file."""
    if path.suffix.lower() == ".xlsx":
        files = {path: as_workbook(tables, [*marks, *about])}
    elif path.suffix.lower() == ".csv":
        files = {path: as_csv(next(iter(tables.values())), marks).encode("utf-8-sig")}
    else:
        names = {name: re.sub(r"[^\w.-]", "_", name) for name in tables}
        files = {
            path / f"{names[n]}.csv": as_csv(x, marks).encode("utf-8-sig")
            for n, x in tables.items()
        }
    refuse_existing(files, overwrite)
    for file, content in files.items():
        write_atomically(file, lambda partial, content=content: partial.write_bytes(content))  # type: ignore[misc]
    return list(files)
