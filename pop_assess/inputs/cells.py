"""Cells under a header, read column by column as numbers, measures, years or sexes."""

from __future__ import annotations

import copy
import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pop_assess.errors import InputError, InputWarning, Problem
from pop_assess.inputs import conversions, numerals, units
from pop_assess.inputs.account import Account, Use
from pop_assess.inputs.data_schema import HERE, TableFile
from pop_assess.inputs.headings import SEXES, SYNONYMS, as_typed, heading, is_known, plain, squeezed
from pop_assess.inputs.stock import Floats, Integers

Cell = str | float | None
Row = tuple[int, list[Cell]]
Column = str | int

#: Stands in a cell whose formula the spreadsheet never worked out.
UNCOMPUTED = "=?"
NEGATIVE_CODES = (-1, -9, -9.9, -9.99, -99, -99.9, -99.99, -999, -999.9, -9999, -99999)
#: Each is taken for a code if it stands this many times above every other value.
POSITIVE_CODES = {99: 3, 99.9: 3, 999: 1.5, 999.9: 1.5, 9999: 1.5, 99999: 1.5, 999999: 1.5}
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/–_] ?(\d{4}|\d\d?)")


def is_number(cell: Cell) -> bool:
    return cell is not None and (not isinstance(cell, str) or bool(numerals.readings(cell)))


@dataclass
class Table:
    """Reading a column notes what is wrong with it in `problems`, and its use in `account`."""

    file: str
    header: list[Cell]
    rows: list[Row]
    options: TableFile = field(default_factory=lambda: TableFile(file=""))
    delimiter: str = ","
    row_word: str = "row"
    problems: list[Problem] = field(default_factory=list)
    account: Account = field(default_factory=Account)
    title: str = ""
    """Whatever stands above the header."""
    unit_row: dict[int, str] = field(default_factory=dict)
    coded: set[tuple[int, int]] = field(default_factory=set)
    """The row numbers and positions of the cells that held a code for a missing value."""

    def __post_init__(self) -> None:
        self.headings = [heading(cell) for cell in self.header]
        self._columns_by_name: tuple[dict[str, list[int]], ...] = ({}, {})
        for at, each in enumerate(self.headings):
            self._columns_by_name[0].setdefault(squeezed(each.name), []).append(at)
            for alias in each.aliases:
                self._columns_by_name[1].setdefault(alias, []).append(at)
        self._marks: set[numerals.Mark] | None = None
        self._faulty: set[tuple[int, int | None]] = set()
        self.converted: dict[int, str] = {}

    # Columns

    def titled(self, text: str) -> int | None:
        """The column with this heading, as the user gives it in a setting."""
        exact = [at for at, each in enumerate(self.headings) if each.text == as_typed(text)]
        return exact[0] if len(exact) == 1 else self.named(heading(text).name)

    def named(self, *names: str) -> int | None:
        """The column with the first of `names`, whole or else in one language or less its unit."""
        for known in self._columns_by_name:
            for name in names:
                if len(found := known.get(squeezed(name), ())) > 1:
                    raise InputError(self.file, "header", f"two columns are named {name!r}")
                if found:
                    return found[0]
        return None

    def find(self, name: str) -> int | None:
        """The position of the column that goes by `name`, or by a usual synonym."""
        self.account.sought.add(name)
        if name not in self.options.columns:
            return self.named(name, *SYNONYMS.get(name, ()))
        chosen = self.options.columns[name]
        return self.titled(chosen if isinstance(chosen, str) else chosen[0])

    def has(self, name: str) -> bool:
        """Whether there is such a column. One that stock.yml names must be there."""
        if name in self.options.columns:
            self.require(name)
        return self.find(name) is not None

    def require(self, *names: str) -> None:
        problems = []
        present = [each.name for each in self.headings if each.name]
        for name in names:
            if self.find(name) is None:
                sought = str(self.options.columns.get(name, name))
                # A column that is plainly something else is no suggestion.
                unknown = [each for each in present if not is_known(each)]
                close = difflib.get_close_matches(plain(sought), unknown, 1)
                hint = f"did you mean {close[0]!r}? " if close else ""
                cause = (
                    f"no column {sought!r} among {', '.join(present)}; {hint}if one of them holds "
                    f"the {name}, rename it, or set `columns: {{{name}: HEADING}}` {HERE}"
                )
                problems.append(Problem(self.file, "header", cause))
        if problems:
            raise InputError.of(problems)

    def position(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        self.require(column)
        return self.find(column) or 0

    def label(self, column: Column) -> str:
        at = self.position(column)
        return self.headings[at].name or self.headings[at].text or f"{at + 1} (no heading)"

    def peek(self, column: Column) -> list[Cell]:
        """A column's cells, without counting it as used."""
        position = self.position(column)
        return [cells[position] for _, cells in self.rows]

    def cells(self, column: Column) -> list[Cell]:
        if isinstance(self.options.columns.get(str(column)), list):
            cause = f"only catches can be summed, so give one heading for {column} in `columns`"
            raise InputError(self.file, "header", cause)
        self.account.used_columns.add(self.position(column))
        return self.peek(column)

    def spare_columns(self) -> list[int]:
        """Those that hold something, and have not been read so far."""
        spare = (at for at in range(len(self.header)) if at not in self.account.used_columns)
        return [at for at in spare if any(cell is not None for cell in self.peek(at))]

    def spare_numbers(self) -> dict[int, Floats]:
        """The spare columns that hold mostly numbers, but for one that counts the rows."""
        found = {}
        for at in self.spare_columns():
            trial = copy.copy(self)
            trial.problems, trial.account, trial._faulty = [], Account(), set()
            values = trial.numbers(at, required=False)
            counter = not self.headings[at].name.strip("x") and (np.diff(values) >= 1).all()
            if np.isfinite(values).sum() >= max(len(trial.problems), 1) and not counter:
                found[at] = values
        return found

    # Rows

    def keeping(self, kept: Iterable[object], reason: str | Sequence[str] = "") -> Table:
        """Some of the rows. `reason` says why the others, or each row, would be left out."""
        part = copy.copy(self)
        part._marks, part.rows = self._table_marks(), []
        for at, (row, keep) in enumerate(zip(self.rows, kept, strict=True)):
            if keep:
                part.rows.append(row)
            elif reason:
                self.account.left_out[row[0]] = reason if isinstance(reason, str) else reason[at]
        return part

    def taking(self, rows: Integers) -> Table:
        """The rows with these places, each once."""
        return self.keeping(np.isin(np.arange(len(self.rows)), rows))

    def place(self, rows: Iterable[int], column: Column | None = None) -> str:
        place = self.account.place([self.rows[row][0] for row in rows])
        return place if column is None else f"{place}, column {self.label(column)}"

    # What is said of them

    def complain(self, row: int, column: Column | None, cause: str) -> None:
        """Note a problem in the `row`th row of data. A cell gets only its first."""
        number, at = self.rows[row][0], None if column is None else self.position(column)
        if (number, at) not in self._faulty:
            self._faulty.add((number, at))
            place = f"{self.row_word} {number}" + (
                "" if at is None else f", column {self.label(at)}"
            )
            self.problems.append(Problem(self.file, place, cause))

    def refuse_zeros(self, column: Column, values: Floats, what: str = "") -> None:
        for row in np.flatnonzero(values <= 0).tolist():
            self.complain(row, column, f"{what} must be above zero, not {values[row]:g}".lstrip())

    @property
    def faulty(self) -> bool:
        """Whether a fault is known, so that what seems to be absent may only be unread."""
        return any(problem.file == self.file for problem in self.problems)

    def stop_if_faulty(self) -> None:
        if own := [problem for problem in self.problems if problem.file == self.file]:
            error = InputError.of(own)
            # As they already stand in the list, so that they are not reported twice.
            error.problems = own
            raise error

    def warn(self, name: str, place: str, cause: str) -> None:
        self.account.warnings.append(InputWarning(self.file, place, cause, name))

    def note(self, place: str, cause: str) -> None:
        self.account.notes.append(Problem(self.file, place, cause))

    def use(
        self,
        quantity: str,
        columns: Sequence[Column],
        values: Floats,
        unit: str = "",
        series: str = "",
    ) -> None:
        """Enter these rows in the account. Those of a `series` are observations to be fitted."""
        positions = [self.position(each) for each in columns]
        texts = [self.headings[at].text for at in positions]
        column = f"{texts[0]} to {texts[-1]}" if len(texts) > 3 else " + ".join(texts)
        numbers = frozenset(number for number, _ in self.rows)
        known = values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (None, None)
        stated = self.converted.get(positions[0], "")
        self.account.used_rows |= numbers
        self.account.uses.append(
            Use(
                quantity,
                series,
                column,
                unit,
                stated,
                len(self.rows),
                low,
                high,
                float(known.sum()),
            )
        )
        if series and quantity in ("catch", "index", "ages", "lengths"):
            self.account.fitted.append((series, positions[0], numbers))

    # Values

    def numbers(
        self, column: Column, *, required: bool = True, cells: Sequence[Cell] | None = None
    ) -> Floats:
        """NaN stands for a missing value, and for one that was complained of.

        `cells` replace the column's own, where a sign or a word has been taken off them.
        """
        own, at = self.cells(column), self.position(column)
        cells = own if cells is None else cells
        texts = {cell for cell in cells if isinstance(cell, str)}
        marks = numerals.marks_shown(texts) or self._table_marks() or numerals.marks_implied(texts)
        if self.options.decimal:
            marks = {self.options.decimal}
        read = {text: self._number(text, marks) for text in texts}
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            value = read[cell] if isinstance(cell, str) else cell
            if isinstance(value, str):
                self.complain(row, at, value)
            elif value is not None:
                values[row] = value
            elif required:
                self.complain(row, at, "the value is missing")
        return values

    def whole_numbers(
        self, column: Column, *, required: bool = True, cells: Sequence[Cell] | None = None
    ) -> Floats:
        values, at = self.numbers(column, required=required, cells=cells), self.position(column)
        for row in np.flatnonzero(np.isfinite(values) & (values != np.rint(values))).tolist():
            self.complain(row, at, f"{values[row]:g} is not a whole number")
            values[row] = np.nan
        return values

    def years(self, *, required: bool = True) -> Floats:
        """A fishing year such as 2005/06 goes by one of its two calendar years."""
        cells, split = self.cells("year"), None
        later = self.options.fishing_year == "second"
        for row, cell in enumerate(cells):
            found = _SPLIT_YEAR.fullmatch(cell) if isinstance(cell, str) else None
            if found and str(int(found[1]) + 1).endswith(found[2]):
                cells[row] = float(int(found[1]) + later)
                split = split or f"fishing years are read so that {cell} is {cells[row]:.0f}"
        if split:
            self.note(f"column {self.label('year')}", split)
        return self.whole_numbers("year", required=required, cells=cells)

    def amounts(
        self,
        column: Column,
        unit: str = "",
        *,
        name: str = "",
        required: bool = True,
        cells: Sequence[Cell] | None = None,
    ) -> Floats:
        """Numbers that cannot be negative, in `unit` if one is given.

        `name` is what settings call the column, where that is given by position.
        """
        at, name = self.position(column), name or str(column)
        cells = self.peek(at) if cells is None else cells
        signed = [isinstance(cell, str) and cell.endswith("%") for cell in cells]
        if any(signed) and unit in ("", "proportion"):
            cells = [
                str(c)[:-1].strip() if sign else c for c, sign in zip(cells, signed, strict=True)
            ]
        values = self.numbers(column, required=required, cells=cells)
        for row in np.flatnonzero(values < 0).tolist():
            cause = f"the {name} {values[row]:g} is negative"
            if values[row] in NEGATIVE_CODES:
                cause += (
                    f"; if it stands for no value, set `missing_codes: [{values[row]:g}]` {HERE}"
                )
            self.complain(row, at, cause)
            values[row] = np.nan
        factors = (
            conversions.factors(self, at, name, unit, values) if unit else np.ones(len(values))
        )
        if any(signed):
            self.converted[at], factors = "%", np.where(signed, 0.01, factors)
        return units.rescaled(values, factors) if (factors != 1).any() else values

    def notice_codes(self, column: Column, name: str = "") -> None:
        """Warn of a 999 that stands far above the rest of a column."""
        trial = copy.copy(self)
        trial.problems, trial._faulty = [], set()
        values = trial.numbers(column, required=False)
        others = values[np.isfinite(values) & ~np.isin(values, list(POSITIVE_CODES))]
        for code, ratio in POSITIVE_CODES.items():
            rows = np.flatnonzero(values == code).tolist()
            repeated = code >= 9999 and len(rows) > 1
            if rows and len(others) > 1 and (repeated or code > ratio * others.max()):
                setting = f"missing_codes: {{{name or column}: [{code}]}}"
                cause = f"{code} looks like a code for no value; if it is, set `{setting}` {HERE}"
                self.warn("missing-code", self.place(rows, column), cause)

    def sexes(self, *, coded: bool = False, required: bool = True) -> list[str | None]:
        """`female`, `male` or `combined`. With `coded`, a number that has no meaning set stands."""
        codes = {plain(code): sex for code, sex in self.options.sex_codes.items()}
        found: list[str | None] = []
        cells, at = self.cells("sex"), self.position("sex")
        for row, cell in enumerate(cells):
            word = "" if cell is None else re.sub(r"(?<=\d)_0$", "", plain(cell))
            sex = codes.get(word) or SEXES.get(word)
            found.append(sex or (word if coded and word.isdecimal() else None))
            if found[-1] or (cell is None and not required):
                continue
            if cell is None:
                cause = "the value is missing; write U for fish that were not sexed"
            elif codes:
                cause = (
                    f"{as_typed(cell)!r} is not in `sex_codes`; add it, as `combined` if unsexed"
                )
            elif word.isdecimal():
                cause = (
                    "sex is coded by number, and databases differ on which is which; set "
                    f"`sex_codes: {{1: male, 2: female}}`, or the reverse, {HERE}"
                )
                raise InputError(self.file, self.place([row], at), cause)
            else:
                cause = f"{cell!r} is not F, M, U, female, male or unsexed"
            self.complain(row, at, cause)
        return found

    # Decimal marks

    def _table_marks(self) -> set[numerals.Mark]:
        if self._marks is None:
            texts = (cell for _, cells in self.rows for cell in cells if isinstance(cell, str))
            self._marks = numerals.marks_shown(texts)
        return self._marks

    def _number(self, cell: str, marks: set[numerals.Mark]) -> float | str:
        """The value, or what is wrong with the cell."""
        found = numerals.readings(cell)
        agreed = {value for mark, value in found.items() if len(marks) != 1 or mark in marks}
        # Semicolons separate columns where commas mark decimals; elsewhere 1.234 is what it seems.
        if len(agreed) == 2 and not marks and "," not in cell and self.delimiter != ";":
            return found["."]
        if len(agreed) == 1:
            return agreed.pop()
        if agreed:
            low, high = sorted(agreed, key=abs)
            return f'{cell!r} could be {low:g} or {high:g}; set `decimal: "."` or `decimal: ","` {HERE}'
        if cell == UNCOMPUTED:
            return "the formula has no stored value; open the workbook in a spreadsheet and save it"
        return f"{cell!r} is not a number" + (" with this decimal mark" if found else "")
