"""Tables as people save them: CSV, TSV or xlsx, in any common encoding and number style."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pop_assess.deferred import pd
from pop_assess.errors import InputError
from pop_assess.inputs import foreign, layouts, lowestoft, numerals, text
from pop_assess.inputs.cells import Cell, Table, is_number
from pop_assess.inputs.conversions import stated_unit
from pop_assess.inputs.data_schema import HERE, TableFile
from pop_assess.inputs.extent import table_in
from pop_assess.inputs.headings import as_typed, plain

__all__ = ["Cell", "Table", "plain", "read_table"]

#: A word among the numbers of these columns is a fault. In any other it makes a column of labels.
QUANTITIES = {"year", "catch", "effort", "index", "cv", "age", "length", "weight", "proportion"}
QUANTITIES |= {"count", "sample_size", "area_swept", "distance", "duration", "speed", "doorspread"}


def _fit(table: Table) -> float:
    """The share of rows that the delimiter has split, leaving no other delimiter behind."""
    rows = ([str(cell) for cell in cells if cell is not None] for _, cells in table.rows)
    split = sum(len(cells) > 1 and not set("".join(cells)) & set(";\t") for cells in rows)
    return split / max(len(table.rows) + len(table.problems), 1)


def _in_workbook(path: Path, content: bytes, key: str, options: TableFile) -> Table | None:
    sheets = layouts.of_workbook(path, content, options.sheet)
    tables = [table for each in sheets if (table := table_in(path, options, key, each))]
    if len(tables) > 1:
        names = ", ".join(table.account.sheet for table in tables)
        raise InputError(path, "", f"has several tables ({names}); set `sheet` in stock.yml")
    return next(iter(tables), None)


def _in_text(path: Path, lines: str, key: str, options: TableFile) -> Table | None:
    # A title can pass for a header under the wrong delimiter, but its rows will not fit it.
    tables = []
    for layout in layouts.of_text(path, lines):
        if table := table_in(path, options, key, layout):
            tables.append((_fit(table), table))
            if tables[-1][0] > 0.9:
                break
    best = max(tables, key=lambda each: each[0], default=(0, None))[1]
    # A table may well say in its title where it came from.
    if (best is None or len(best.problems) >= len(best.rows)) and (program := foreign.text(lines)):
        raise InputError(path, "", f"{program}, not a table; give each table a file of its own")
    return best


def _blank_codes(table: Table) -> None:
    given, width = table.options.missing_codes, range(len(table.header))
    by_column = (
        {table.position(name): codes for name, codes in given.items()}
        if isinstance(given, dict)
        else dict.fromkeys(width if given else (), given)
    )
    for at, codes in by_column.items():
        words = {code.casefold() for code in codes}
        values = {value for code in codes for value in [numerals.readings(code).get(".")]} - {None}
        for number, cells in table.rows:
            typed = as_typed(cells[at])
            if typed.casefold() in words or values & set(numerals.readings(typed).values()):
                cells[at] = None
                table.coded.add((number, at))


def open_account(table: Table) -> Table:
    """Enter the table's rows, and its columns that hold anything, as there to be read."""
    account = table.account
    account.file, account.row_word = table.file, table.row_word
    account.rows = {number for number, _ in table.rows}
    account.columns = {
        at: each.text or f"column {at + 1}"
        for at, each in enumerate(table.headings)
        if each.text or any(cell is not None for cell in table.peek(at))
    }
    return table


def open_table(path: Path, key: str, options: TableFile | None = None, quantity: str = "") -> Table:
    """Find the table in a file by a column, `key`, that its header must have.

    `quantity` says what is wanted of a Lowestoft file, which has no header.
    """
    options = options or TableFile(file=str(path))
    content = text.read_bytes(path)
    if not content.strip():
        raise InputError(path, "", "is empty")
    if cause := foreign.binary(content):
        raise InputError(path, "", cause)
    if content.startswith(b"PK\x03\x04"):
        table = _in_workbook(path, content, key, options)
    elif lowestoft.form(lines := text.decode(content, path, options.encoding)):
        table = lowestoft.read(path, lines, options, quantity)
    else:
        table = _in_text(path, lines, key, options)
    if table is None:
        cause = (
            f"no header row with a {key!r} column was found; "
            f"rename the column, or set `columns: {{{key}: HEADING}}` {HERE}"
        )
        raise InputError(path, "", cause)
    if (
        key == "year"
        and sum(bool(re.fullmatch(r"(19|20)\d\d", each.name)) for each in table.headings) > 2
    ):
        raise InputError(
            path, "header", "has its years across; transpose it, to a row for each year"
        )
    if not table.rows and not table.problems:
        raise InputError(path, "", "has a header but no rows")
    _blank_codes(table)
    return open_account(table)


def labels(table: Table, column: str | int) -> list[Cell]:
    """A column as text, in which 019 and 19.0 are both 19, as they are in a column of numbers."""
    typed = (None if cell is None else as_typed(cell) for cell in table.cells(column))
    return [cell and re.sub(r"^0*(\d+)(\.0+)?$", r"\1", cell) for cell in typed]


def to_frame(table: Table) -> pd.DataFrame:
    """Every named column: as numbers where all of its cells are, and otherwise as text."""
    columns: dict[str, Any] = {}
    for position, heading in enumerate(table.headings):
        name, cells = heading.name, table.cells(position)
        name = "year" if position == table.find("year") and len(heading.aliases) > 1 else name
        numeric = [is_number(cell) for cell in cells if cell is not None]
        if name in columns:
            raise InputError(table.file, "header", f"two columns are named {name!r}")
        if name == "sex":
            columns[name] = table.sexes(required=False)
        elif name == "year" and any(re.match(r"\d{4}", as_typed(cell)) for cell in cells):
            columns[name] = _whole_if_possible(table.years(required=False))
        elif name and (all(numeric) or (name in QUANTITIES and 2 * sum(numeric) >= len(numeric))):
            columns[name] = _whole_if_possible(table.numbers(position, required=False))
        elif name:
            columns[name] = cells
    if table.problems:
        raise InputError.of(table.problems)
    return pd.DataFrame(columns, index=[number for number, _ in table.rows])


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    whole = np.isfinite(values).all() and (values == np.rint(values)).all()
    return values.astype(np.int64) if whole else values


def read_table(
    path: str | Path,
    key: str = "year",
    *,
    sheet: str | None = None,
    decimal: numerals.Mark | None = None,
    sex_codes: Mapping[Any, str] | None = None,
    missing_codes: list[Any] | None = None,
) -> pd.DataFrame:
    """A CSV, TSV, xlsx or Lowestoft table that has a `key` column, with headings in lower case.

    The index holds each row's number in the file. Values are as written: `attrs["units"]` has the
    units that the headings state.
    """
    settings = {"file": str(path), "sheet": sheet, "decimal": decimal, "sex_codes": sex_codes or {}}
    options = TableFile.model_validate(settings | {"missing_codes": missing_codes or []})
    table = open_table(Path(path), key, options)
    frame = to_frame(table)
    stated = {each.name: stated_unit(table, at) for at, each in enumerate(table.headings)}
    frame.attrs = {
        "file": str(path),
        "units": {name: unit for name, unit in stated.items() if unit},
    }
    return frame
