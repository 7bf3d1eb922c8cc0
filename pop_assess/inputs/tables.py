"""Tables as people save them: CSV, TSV or xlsx, in any common encoding and number style."""

from __future__ import annotations

import csv
import difflib
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pop_assess.errors import InputError, Problem
from pop_assess.inputs import limits, numerals, text
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.stock import Floats

__all__ = ["read_table"]

Cell = str | float | None
Row = tuple[int, list[Cell]]

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "."}
SYNONYMS = {
    "year": ("yr", "annee", "an"),
    "catch": ("landings", "removals", "prise", "prises", "capture", "captures"),
    "fleet": ("gear", "fishery", "flottille"),
    "series": ("survey", "fleet", "gear", "serie"),
    "index": ("biomass", "value", "estimate", "cpue", "indice", "biomasse"),
    "sex": ("sexe",),
    "proportion": ("count", "prop", "frequency", "number", "value"),
    "sample_size": ("n", "samplesize", "samples", "n_samples", "nsamp"),
    "maturity": ("proportion_mature", "maturite"),
}
SEXES = {
    **dict.fromkeys(("f", "female", "females", "femelle", "femelles"), "female"),
    **dict.fromkeys(("m", "male", "males"), "male"),
    **dict.fromkeys(("combined", "both", "all", "pooled", "u", "unsexed", "unknown"), "combined"),
}
HEADER_WITHIN_ROWS = 50


def plain(name: object) -> str:
    """A heading or name without its case, accents, spacing or punctuation."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    letters = "".join(each for each in letters if not unicodedata.combining(each))
    return re.sub(r"[\W_]+", "_", letters).strip("_")


def _heading(cell: Cell) -> str:
    without_unit = re.sub(r"\s*[(\[].*[)\]]$", "", cell) if isinstance(cell, str) else cell
    return "" if cell is None else plain(without_unit) or plain(cell)


@dataclass
class Table:
    """Cells under a header. Reading a column notes what is wrong with it in `problems`."""

    file: str
    header: list[Cell]
    rows: list[Row]
    options: TableFile | None = None
    delimiter: str = ","
    row_word: str = "row"
    problems: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.headings = [_heading(cell) for cell in self.header]
        self._marks: set[numerals.Mark] | None = None

    def find(self, name: str) -> int | None:
        """The position of the column that goes by `name`, or by a usual synonym."""
        renamed = self.options.columns.get(name) if self.options else None
        for heading in (_heading(renamed),) if renamed else (name, *SYNONYMS.get(name, ())):
            squeezed = heading.replace("_", "")
            found = [
                at for at, each in enumerate(self.headings) if each.replace("_", "") == squeezed
            ]
            if len(found) > 1:
                raise InputError(self.file, "header", f"two columns are named {heading!r}")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> None:
        problems = []
        for name in names:
            if self.find(name) is None:
                close = difflib.get_close_matches(name, self.headings, 1)
                hint = f"did you mean {close[0]!r}? " if close else ""
                cause = (
                    f"no column {name!r} among {', '.join(filter(None, self.headings))}; {hint}"
                    f"rename it, or set `columns: {{{name}: HEADING}}` on this table in stock.yml"
                )
                problems.append(Problem(self.file, "header", cause))
        if problems:
            raise InputError.of(problems)

    def position(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        self.require(column)
        return self.find(column) or 0

    def complain(self, row: int, column: str | int | None, cause: str) -> None:
        """Note a problem in the `row`th row of data."""
        place = f"{self.row_word} {self.rows[row][0]}"
        if column is not None:
            place += f", column {self.headings[self.position(column)]}"
        if not any(
            problem.place == place and problem.file == self.file for problem in self.problems
        ):
            self.problems.append(Problem(self.file, place, cause))

    def keeping(self, kept: Sequence[bool]) -> Table:
        """Some of the rows, with problems still noted in the same list."""
        rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]
        part = Table(
            self.file, self.header, rows, self.options, self.delimiter, self.row_word, self.problems
        )
        part._marks = self._table_marks()
        return part

    def cells(self, column: str | int) -> list[Cell]:
        position = self.position(column)
        return [cells[position] for _, cells in self.rows]

    def numbers(self, column: str | int, *, required: bool = True) -> Floats:
        """NaN stands for a missing value, and for one that was complained of."""
        cells = self.cells(column)
        marks = numerals.marks_shown(cell for cell in cells if isinstance(cell, str))
        if self.options and self.options.decimal:
            marks = {self.options.decimal}
        elif not marks:
            marks = self._table_marks()
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if isinstance(cell, str):
                values[row] = self._number(row, column, cell, marks)
            elif cell is not None:
                values[row] = cell
            elif required:
                self.complain(row, column, "the value is missing")
        return values

    def whole_numbers(self, column: str | int) -> Floats:
        values = self.numbers(column)
        for row in np.flatnonzero(np.isfinite(values) & (values != np.rint(values))):
            self.complain(int(row), column, f"{values[row]:g} is not a whole number")
            values[row] = np.nan
        return values

    def sexes(self) -> list[str | None]:
        codes = {
            plain(code): sex
            for code, sex in (self.options.sex_codes if self.options else {}).items()
        }
        found = [codes.get(plain(cell)) or SEXES.get(plain(cell)) for cell in self.cells("sex")]
        for row, (sex, cell) in enumerate(zip(found, self.cells("sex"), strict=True)):
            if sex is None and plain(cell).isdecimal():
                cause = (
                    "sex is coded by number, and databases differ on which is which; set "
                    "`sex_codes: {1: male, 2: female}`, or the reverse, on this table in stock.yml"
                )
                raise InputError(
                    self.file, f"{self.row_word} {self.rows[row][0]}, column sex", cause
                )
            if sex is None:
                self.complain(row, "sex", f"{cell or ''!r} is not F, M, female, male or combined")
        return found

    def _table_marks(self) -> set[numerals.Mark]:
        if self._marks is None:
            texts = (cell for _, cells in self.rows for cell in cells if isinstance(cell, str))
            self._marks = numerals.marks_shown(texts)
        return self._marks

    def _number(self, row: int, column: str | int, cell: str, marks: set[numerals.Mark]) -> float:
        found = numerals.readings(cell)
        agreed = {value for mark, value in found.items() if len(marks) != 1 or mark in marks}
        # Semicolons separate columns where commas mark decimals; elsewhere 1.234 is what it seems.
        if len(agreed) == 2 and not marks and "," not in cell and self.delimiter != ";":
            return found["."]
        if len(agreed) == 1:
            return agreed.pop()
        if agreed:
            low, high = sorted(agreed, key=abs)
            cause = (
                f"{cell!r} could be {low:g} or {high:g}; "
                'set `decimal: "."` or `decimal: ","` on this table in stock.yml'
            )
        else:
            cause = f"{cell!r} is not a number" + (" with this decimal mark" if found else "")
        self.complain(row, column, cause)
        return np.nan


def _clean(cell: Any) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if np.isfinite(cell) else None
    stripped = "" if cell is None else str(cell).strip().strip("\ufeff\u200b")
    # Spreadsheets export ="007" to keep a value as text.
    stripped = re.sub(r'^="(.*)"$', r"\1", stripped)
    return None if stripped.casefold() in MISSING else stripped


def _text_layouts(
    path: Path, content: bytes, options: TableFile
) -> Iterator[tuple[str, list[Row]]]:
    lines = text.decode(content, path, options.encoding)
    declared = re.match(r'"?sep=(.)"?\n', lines)
    for delimiter in declared.group(1) if declared else ",;\t| ":
        source = re.sub(r"(?m)^ +| +$", "", lines) if delimiter == " " else lines
        reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
        try:
            yield delimiter, [(reader.line_num, list(map(_clean, cells))) for cells in reader]
        except csv.Error as error:
            raise InputError(path, f"row {reader.line_num}", f"is not a table ({error})") from None


def _sheet_layouts(path: Path, content: bytes, options: TableFile) -> list[tuple[str, list[Row]]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 10 * limits.FILE_BYTES:
                raise InputError(path, "", f"unpacks to more than {10 * limits.FILE_BYTES:,} bytes")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        if options.sheet is not None and options.sheet not in book.sheetnames:
            cause = f"has no sheet {options.sheet!r}, only {', '.join(book.sheetnames)}"
            raise InputError(path, "", cause)
        layouts, cells = [], 0
        for sheet in [book[options.sheet]] if options.sheet else book.worksheets:
            sheet.reset_dimensions()
            rows: list[Row] = []
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if (cells := cells + len(values) + 1) > limits.TABLE_CELLS:
                    raise InputError(path, "", f"has more than {limits.TABLE_CELLS:,} cells")
                rows.append((number, list(map(_clean, values))))
            layouts.append((sheet.title, rows))
    except InputError:
        raise
    except Exception as error:  # openpyxl reports damage through many unrelated types
        raise InputError(path, "", f"is not a readable xlsx workbook ({error})") from None
    return layouts


def _under_header(
    path: Path, options: TableFile, key: str, layout: str, rows: list[Row]
) -> Table | None:
    """The table that starts at the first row with a `key` column beside others."""
    filled = [
        (number, cells)
        for number, cells in rows
        if any(cell is not None for cell in cells) and not str(cells[0]).startswith("#")
    ]
    for start, (_, header) in enumerate(filled[:HEADER_WITHIN_ROWS]):
        table = Table(str(path), header, [], options, layout)
        if sum(map(bool, table.headings)) < 2 or table.find(key) is None:
            continue
        width = max(at for at, heading in enumerate(table.headings) if heading) + 1
        for number, cells in filled[start + 1 :]:
            if any(cell is not None for cell in cells[width:]):
                cause = "has more cells than the header; quote any number that contains a comma"
                table.problems.append(Problem(str(path), f"row {number}", cause))
            elif cells[:width] != header[:width]:
                table.rows.append((number, cells + [None] * (len(header) - len(cells))))
        # A spreadsheet's closing sum is no observation.
        if table.rows and plain(table.cells(key)[-1]) in ("total", "totals", "sum"):
            table.rows.pop()
        return table
    return None


def open_table(path: Path, key: str, options: TableFile | None = None) -> Table:
    """Find the table in a file by a column, `key`, that its header must have."""
    options = options or TableFile(file=str(path))
    content = text.read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(path, "", "is an old Excel workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        sheets = (
            _under_header(path, options, key, *each)
            for each in _sheet_layouts(path, content, options)
        )
        tables = [table for table in sheets if table]
        if len(tables) > 1:
            names = ", ".join(table.delimiter for table in tables)
            raise InputError(path, "", f"has several tables ({names}); set `sheet` in stock.yml")
    else:
        layouts = (
            _under_header(path, options, key, *each)
            for each in _text_layouts(path, content, options)
        )
        # A title can pass for a header under the wrong delimiter, but its rows will not fit it.
        tables = []
        for table in filter(None, layouts):
            tables.append(table)
            if _fit(table) > 0.9:
                break
        tables.sort(key=_fit, reverse=True)
    if not tables:
        cause = (
            f"no header row with a {key!r} column was found; "
            f"rename the column, or set `columns: {{{key}: HEADING}}` on this table in stock.yml"
        )
        raise InputError(path, "", cause)
    if not tables[0].rows and not tables[0].problems:
        raise InputError(path, "", "has a header but no rows")
    return tables[0]


def _fit(table: Table) -> float:
    """The share of rows that the delimiter has split, leaving no other delimiter behind."""
    rows = ([str(cell) for cell in cells if cell is not None] for _, cells in table.rows)
    split = sum(len(cells) > 1 and not set("".join(cells)) & set(";\t") for cells in rows)
    return split / max(len(table.rows) + len(table.problems), 1)


def to_frame(table: Table) -> pd.DataFrame:
    """Every named column: as numbers where most of its cells are, and otherwise as text."""
    columns: dict[str, Any] = {}
    renamed = {table.find(name): name for name in (table.options.columns if table.options else ())}
    for position, heading in enumerate(table.headings):
        name, cells = renamed.get(position, heading), table.cells(position)
        given = [cell for cell in cells if cell is not None]
        numeric = sum(not isinstance(cell, str) or bool(numerals.readings(cell)) for cell in given)
        if name == "sex":
            known = table.keeping([cell is not None for cell in cells])
            sexes = iter(known.sexes())
            columns[name] = [None if cell is None else next(sexes) for cell in cells]
        elif name and 2 * numeric >= len(given):
            values = table.numbers(position, required=False)
            whole = np.isfinite(values).all() and (values == np.rint(values)).all()
            columns[name] = values.astype(np.int64) if whole else values
        elif name:
            columns[name] = cells
    if table.problems:
        raise InputError.of(table.problems)
    return pd.DataFrame(columns, index=[number for number, _ in table.rows])


def read_table(
    path: str | Path,
    key: str = "year",
    *,
    sheet: str | None = None,
    decimal: numerals.Mark | None = None,
    sex_codes: Mapping[Any, str] | None = None,
) -> pd.DataFrame:
    """A CSV, TSV or xlsx table whose header has a `key` column, with headings in lower case.

    The index holds each row's number in the file.
    """
    settings = {"file": str(path), "sheet": sheet, "decimal": decimal, "sex_codes": sex_codes or {}}
    return to_frame(open_table(Path(path), key, TableFile.model_validate(settings)))
