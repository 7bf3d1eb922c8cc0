"""A file's cells, row by row: under each delimiter for text, and for each sheet of a workbook."""

from __future__ import annotations

import csv
import functools
import io
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pop_assess.errors import InputError
from pop_assess.inputs import limits
from pop_assess.inputs.cells import UNCOMPUTED, Cell, Row

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "n.d.", "s.o."}


@dataclass(frozen=True)
class Layout:
    """A sheet has no `delimiter`, and its rows no width of their own."""

    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""


@functools.lru_cache(maxsize=65536, typed=True)
def clean(cell: Any) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if math.isfinite(cell) else None
    stripped = "" if cell is None else str(cell).strip().strip("\ufeff\u200b")
    # Spreadsheets export ="007" to keep a value as text.
    stripped = re.sub(r'^="(.*)"$', r"\1", stripped)
    return None if stripped.casefold() in MISSING else stripped


def of_text(path: Path, lines: str) -> Iterator[Layout]:
    declared = re.match(r'"?sep=(.)"?\n', lines)
    for delimiter in declared.group(1) if declared else ",;\t| ":
        source = re.sub(r"(?m)^ +| +$", "", lines) if delimiter == " " else lines
        if delimiter not in source:
            continue
        reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, list(map(clean, cells))) for cells in reader]
        except csv.Error as error:
            raise InputError(path, f"row {reader.line_num}", f"is not a table ({error})") from None
        yield Layout(rows, delimiter)


def of_workbook(path: Path, content: bytes, chosen: str | None) -> list[Layout]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 10 * limits.FILE_BYTES:
                raise InputError(path, "", f"unpacks to more than {10 * limits.FILE_BYTES:,} bytes")
            sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(re.search(rb"[<:]f[ >/]", each) for each in sheets)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        if chosen is not None and chosen not in book.sheetnames:
            raise InputError(
                path, "", f"has no sheet {chosen!r}, only {', '.join(book.sheetnames)}"
            )
        written = has_formulas and openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        layouts, count = [], 0
        for sheet in [book[chosen]] if chosen else book.worksheets:
            sheet.reset_dimensions()
            rows: list[Row] = []
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if (count := count + len(values) + 1) > limits.TABLE_CELLS:
                    raise InputError(path, "", f"has more than {limits.TABLE_CELLS:,} cells")
                rows.append((number, list(map(clean, values))))
            if written:
                _mark_uncomputed(rows, sheet, written[sheet.title])
            layouts.append(Layout(rows, sheet=sheet.title))
    except InputError:
        raise
    except Exception as error:  # openpyxl reports damage through many unrelated types
        raise InputError(path, "", f"is not a readable xlsx workbook ({error})") from None
    return layouts


def _mark_uncomputed(rows: list[Row], stored: Any, written: Any) -> None:
    written.reset_dimensions()
    for (_, cells), values, formulas in zip(rows, stored.rows, written.rows, strict=False):
        for at, (value, formula) in enumerate(zip(values, formulas, strict=False)):
            # A formula that came to empty text is stored as text.
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                cells[at] = UNCOMPUTED
