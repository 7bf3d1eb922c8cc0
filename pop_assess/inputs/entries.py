"""The fish in a table of ages or lengths: wide, long, or with a row for each fish."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import classes, units
from pop_assess.inputs.cells import Cell, Table, is_number
from pop_assess.inputs.conversions import stated_unit
from pop_assess.inputs.data_schema import HERE
from pop_assess.inputs.headings import BOTH_SEXES, as_typed, plain
from pop_assess.inputs.rows import repeats
from pop_assess.inputs.stock import Floats, Integers

Measure = Literal["age", "length"]
FEMALE, MALE, UNSEXED, BOTH = range(4)
_SEX_NUMBERS = {"female": FEMALE, "male": MALE, "combined": UNSEXED}
_SIDES = {"": 0, "+": 1, "-": -1}


@dataclass(frozen=True)
class Entries:
    """An element for each amount in `table`, which is NaN where the cell is blank.

    `side` is 1 for a plus group and -1 for its opposite. A sex above `BOTH` is a numeric code.
    """

    table: Table
    layout: Literal["wide", "long", "fish"]
    columns: list[int]
    """Where the amounts are or, with a row for each fish, the ages or lengths."""
    row: Integers
    year: Integers
    sex: Integers
    value: Floats
    side: Integers
    amount: Floats
    unknown: np.ndarray
    """Whether the cell held a code for a missing value."""
    percent: bool = False

    def where(self, kept: np.ndarray) -> Self:
        names = ("row", "year", "sex", "value", "side", "amount", "unknown")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def without(self, dropped: np.ndarray, reason: str) -> Self:
        """Less some entries. Rows that have none left enter the account with `reason`."""
        for row in np.setdiff1d(self.row[dropped], self.row[~dropped]).tolist():
            self.table.account.left_out[self.table.rows[row][0]] = reason
        return self.where(~dropped)

    @property
    def fish(self) -> Floats:
        return np.nan_to_num(self.amount)

    @property
    def counted(self) -> bool:
        """Whether the amounts are numbers of fish."""
        whole = (self.fish == np.rint(self.fish)).all() and not self.percent
        years = np.unique(self.year, return_inverse=True)[1]
        return bool(whole and (self.layout == "fish" or (np.bincount(years, self.fish) > 1).any()))


def _row_sexes(table: Table, pooled: bool, required: bool) -> Integers:
    if not table.has("sex"):
        return np.full(len(table.rows), UNSEXED)
    numbers = dict(_SEX_NUMBERS)
    found = [
        BOTH
        if plain(cell) in BOTH_SEXES and sex == "combined"
        else numbers.setdefault(sex or "combined", BOTH + len(numbers))
        for sex, cell in zip(
            table.sexes(coded=pooled, required=required), table.peek("sex"), strict=True
        )
    ]
    return np.array(found, dtype=np.int64)


def _class_of(label: classes.Label, measure: Measure, top: float) -> tuple[float, int]:
    """The value and side. `top` is the highest of the table's classes that name a value."""
    if label.value is None:
        return top + 1, 1
    side = _SIDES[label.side]
    if side < 0 and label.value == top and not label.strict and label.value > 1:
        side = 1  # `8-` at the end of a row runs on upwards
    if measure == "age" and label.to is not None:
        return (label.value, 1) if label.value == top else (label.to, -1)
    step = 1 if measure == "age" else 1e-6 * (side < 0)
    return label.value + side * step * label.strict, side


def _is_an_age(label: classes.Label, ages: Sequence[float]) -> bool:
    """A span such as `1-3` can only be the first class, or the last."""
    if label.value is None:
        return True
    inner = label.to is not None and min(ages) < label.value < max(ages)
    return not (label.unit or label.value % 1 or inner)


def class_columns(table: Table, measure: Measure, *others: str) -> dict[int, classes.Label]:
    """The columns that each hold one class. A heading that looks like one, and is not, is refused."""
    taken = {table.find(each) for each in others} | table.account.used_columns
    labels = {at: classes.label(cell) for at, cell in enumerate(table.header) if at not in taken}
    found = {at: label for at, label in labels.items() if label}
    values = [each.value for each in found.values() if each.value is not None]
    for at, label in labels.items() if found else ():
        own = table.headings[at]
        if label and measure == "age" and label.unit:
            raise InputError(table.file, "header", f"{own.text!r} is a length, not an age")
        if label:
            unclear = measure == "age" and not _is_an_age(label, values)
        else:
            numbered = re.search(r"\d|plus|\+", own.name + own.text[:1])
            unclear = bool(numbered) and (min(found) < at or any(map(is_number, table.peek(at))))
        if unclear:
            raise InputError(table.file, "header", f"cannot tell which {measure} {own.text!r} is")
    if len({replace(each, unit="") for each in found.values()}) < len(found):
        raise InputError(table.file, "header", f"two columns have the same {measure}")
    return found


def _top(labels: dict[int, classes.Label]) -> float:
    return max((each.value for each in labels.values() if each.value is not None), default=0)


def header_classes(labels: dict[int, classes.Label], measure: Measure) -> list[tuple[float, int]]:
    top = _top(labels)
    return [_class_of(each, measure, top) for each in labels.values()]


def _wide(table: Table, measure: Measure, years: Integers, pooled: bool) -> Entries:
    labels = class_columns(table, measure, "series", "year", "sex", "sample_size")
    if not labels:
        cause = f"has neither {'an' if measure == 'age' else 'a'} `{measure}` column nor a column for each {measure}"
        raise InputError(table.file, "header", cause)
    sexes, count = _row_sexes(table, pooled, True), len(table.rows)
    values, sides = np.array(header_classes(labels, measure)).T
    if measure == "length":
        stated = [table.options.units.get("length", each.unit) for each in labels.values()]
        found = [units.parse(each) or units.named("cm") for each in stated]
        values = units.rescaled(values, np.array([100 * each.size for each in found]))
    own = [_SEX_NUMBERS[each.sex] if each.sex else -1 for each in labels.values()]
    sex = np.repeat(own, count)
    cells = [(number, at) for at in labels for number, _ in table.rows]
    return Entries(
        table,
        "wide",
        list(labels),
        np.tile(np.arange(count), len(labels)),
        np.tile(years, len(labels)),
        np.where(sex < 0, np.tile(sexes, len(labels)), sex),
        np.repeat(values, count),
        np.repeat(sides, count).astype(np.int64),
        np.concatenate([table.amounts(at, name="amount", required=False) for at in labels]),
        np.array([each in table.coded for each in cells], dtype=bool),
        any(
            "%" in as_typed(row[at])
            for at in labels
            for row in (table.header, *(r for _, r in table.rows[:1]))
        ),
    )


def row_classes(table: Table, column: str, required: bool = True) -> tuple[Floats, Integers]:
    """The age, or the length in cm, in each row, and the side of a class that is open."""
    cells, at = table.peek(column), table.position(column)
    measure: Measure = "length" if column == "length" else "age"
    labels = {
        row: label
        for row, cell in enumerate(cells)
        if not is_number(cell) or str(cell).startswith("+")
        if cell is not None and (label := classes.label(cell))
    }
    bare: list[Cell] = [None if row in labels else cell for row, cell in enumerate(cells)]
    for row, label in labels.items():
        bare[row] = label.value or 0.0
    values = table.amounts(
        column, "years" if measure == "age" else "cm", required=required, cells=bare
    )
    top, sides = np.nanmax(values, initial=0), np.zeros(len(cells), dtype=np.int64)
    ends = [float(np.nanmin(values, initial=top)), top]
    for row, label in labels.items():
        scaled = label if label.value is None else replace(label, value=values[row])
        values[row], sides[row] = _class_of(scaled, measure, top)
        if measure == "age" and not _is_an_age(label, ends):
            table.complain(row, at, f"{cells[row]!r} is not one age, nor the first or last group")
    if measure == "age":
        for row in np.flatnonzero(values % 1 > 0).tolist():
            table.complain(row, at, f"{values[row]:g} is not a whole number")
            values[row] = np.nan
    return values, sides


def _amount_column(table: Table, years: Integers, keys: Sequence[Hashable]) -> int | None:
    share, count = (
        table.find(each) if table.has(each) else None for each in ("proportion", "count")
    )
    if "count" in table.options.columns and "proportion" not in table.options.columns:
        share = count
    # With nothing else to count the fish, `n` does, unless it is the same all through a year.
    at = table.named("n") if share is None and count is None else None
    if at is not None and table.options.columns.get("sample_size") != table.headings[at].text:
        varies = len(set(zip(years.tolist(), table.peek(at), strict=True))) > len(set(years))
        count = at if varies or not repeats(keys) else None
    return count if share is None else share


def _long(table: Table, measure: Measure, years: Integers, pooled: bool) -> Entries:
    keys = list(
        zip(
            years.tolist(),
            *(table.peek(each) for each in (measure, "sex") if table.has(each)),
            strict=True,
        )
    )
    at = _amount_column(table, years, keys)
    if at is None and not repeats(keys):
        present = ", ".join(each.name for each in table.headings if each.name)
        cause = (
            f"no column 'count' or 'proportion' among {present}; if one of them holds the fish, "
            f"set `columns: {{count: HEADING}}` {HERE}"
        )
        raise InputError(table.file, "header", cause)
    amounts = (
        np.ones(len(years)) if at is None else table.amounts(at, name="amount", required=False)
    )
    each_a_fish = bool((amounts == 1).all() and repeats(keys))
    values, sides = row_classes(table, measure, required=False)
    column, rows = table.position(measure), np.arange(len(years))
    numbers = [number for number, _ in table.rows]
    for row, cell in enumerate(table.peek(column)):
        if cell is None and not each_a_fish and (numbers[row], column) not in table.coded:
            table.complain(row, column, "the value is missing")
    percent = at is not None and (
        units.parse(stated_unit(table, at) or table.headings[at].name) == units.named("%")
        or any("%" in as_typed(cell) for cell in table.peek(at))
    )
    entries = Entries(
        table,
        "fish" if each_a_fish else "long",
        [column if at is None else at],
        rows,
        years,
        _row_sexes(table, pooled, not each_a_fish),
        values,
        sides,
        amounts,
        np.array([(number, at) in table.coded for number in numbers], dtype=bool),
        percent,
    )
    return entries.without(np.isnan(values), f"no {measure}")


def as_written(table: Table, measure: Measure, samples: Integers, pooled: bool) -> Entries:
    """Each row belongs to one of `samples`, which are usually years."""
    return (_long if table.has(measure) else _wide)(table, measure, samples, pooled)
