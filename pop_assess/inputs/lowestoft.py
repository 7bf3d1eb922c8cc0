"""The Lowestoft (VPA suite) files that ICES assessments keep their data in, as tables.

A file has a title, a line that ends in its kind, its years, its ages, a code for its layout, and
the values. A tuning file has instead a block for each survey, whose rows begin with the effort.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

from pop_assess.errors import InputError
from pop_assess.inputs import limits
from pop_assess.inputs.account import Account
from pop_assess.inputs.cells import Cell, Row, Table
from pop_assess.inputs.data_schema import TableFile

#: What each kind of file holds, and the quantity that it can stand for here.
KINDS = {
    **dict.fromkeys((1, 21, 24), ("catches by year", "catch")),
    **dict.fromkeys((2, 22, 25), ("catch numbers at age", "ages")),
    **dict.fromkeys((3, 4, 23, 26), ("weights at age", "weight")),
    5: ("natural mortality", ""),
    6: ("maturity at age", "maturity"),
    **dict.fromkeys((7, 8), ("the share of mortality before spawning", "")),
}
BY_YEAR_AND_AGE, BY_AGE, ONE_VALUE, BY_YEAR = 1, 2, 3, 5

Line = tuple[int, list[float], str]


def _lines(text: str) -> Iterator[Line]:
    """After the title, each line's number, the numbers that it starts with, and its text."""
    for number, line in enumerate(text.split("\n")[1:], 2):
        if content := line.partition("#")[0].strip(" \t,"):
            values = []
            for word in re.split(r"[\s,]+", content):
                try:
                    values.append(math.nan if word == "NA" else float(word))
                except ValueError:
                    break
            yield number, values, content


def _is_span(values: list[float], low: int, high: int) -> bool:
    whole = len(values) >= 2 and all(each.is_integer() for each in values[:2])
    return whole and low <= values[0] <= values[1] <= high


def form(text: str) -> str | None:
    """`stock` or `tuning`, if the text starts as such a file does."""
    head = [values for _, values, _ in _lines(text[:5000])][:5]
    if len(head) < 5 or not head[0]:
        return None
    if _is_span(head[1], 1000, 9999) and _is_span(head[2], -1, limits.AGES):
        return "stock" if len(head[0]) <= 2 and head[3][:1] in ([1], [2], [3], [5]) else None
    tuning = len(head[0]) == 1 and _is_span(head[2], 1000, 9999) and len(head[3]) >= 4
    return "tuning" if tuning and _is_span(head[4], -1, limits.AGES) else None


def _span(values: list[float]) -> range:
    return range(int(values[0]), int(values[1]) + 1)


def _values(table: Table, line: Line, count: int) -> list[Cell]:
    """A negative value marks one that is missing."""
    number, values, _ = line
    if len(values) < count:
        raise InputError(table.file, f"line {number}", f"needs {count} numbers, not {len(values)}")
    if len(values) > count and not table.account.warnings:
        cause = f"has {len(values)} numbers where the file declares {count}; the rest are not read"
        table.warn("lowestoft", f"line {number}", cause)
    return [each if 0 <= each < math.inf else None for each in values[:count]]


def _table(path: Path, options: TableFile, header: list[Cell], sheet: str = "") -> Table:
    account = Account(str(path), sheet, "line")
    return Table(str(path), header, [], options, row_word="line", account=account)


def _add(table: Table, row: Row, present: range) -> None:
    table.rows.append(row)
    table.coded |= {(row[0], at) for at in present if row[1][at] is None}


def read(path: Path, text: str, options: TableFile, quantity: str) -> Table:
    """The table that gives `quantity`: catch, index, ages, weight or maturity."""
    lines = list(_lines(text))
    if form(text) == "tuning":
        return _tuning(path, lines, options, quantity)
    (_, kind, _), (_, span, _), (_, classes, _), (line, (layout, *_), _), *body = lines
    years, ages = _span(span), _span(classes)
    holds, serves = KINDS.get(int(kind[-1]) if kind[-1].is_integer() else 0, ("", quantity))
    if quantity and (quantity == "index" or (layout == BY_YEAR) != (quantity == "catch")):
        cause = f"is a Lowestoft file of {holds or 'another kind'}, and cannot give the {quantity}"
        raise InputError(path, f"line {line}", cause)
    names: list[Cell] = [*map(str, ages[:-1]), f"{ages[-1]}+"]
    table = _table(path, options, ["year", *(["catch"] if layout == BY_YEAR else names)])
    table.title = text.partition("\n")[0]
    count = len(years) if layout in (BY_YEAR_AND_AGE, BY_YEAR) else 1
    if len(body) < count:
        cause = f"has {len(body)} lines of values where {years[0]}-{years[-1]} needs {count}"
        raise InputError(path, "", cause)
    width = 1 if layout in (ONE_VALUE, BY_YEAR) else len(ages)
    for year, each in zip(years[:count], body, strict=False):
        values = _values(table, each, width) * (len(ages) if layout == ONE_VALUE else 1)
        _add(table, (each[0], [float(year), *values]), range(1, len(values) + 1))
    if extra := [number for number, _, _ in body[count:]]:
        table.account.left_out |= dict.fromkeys(extra, "after the years that the file declares")
        if any(values for _, values, _ in body[count:]) and count > 1:
            cause = f"the file declares {years[0]}-{years[-1]}, so these lines are not read"
            table.warn("lowestoft", table.account.place(extra), cause)
    if quantity and serves != quantity:
        cause = f"says that the file holds {holds}, but it is read as the {quantity}"
        # Many files are begun as a copy of the catch numbers, and keep its kind.
        if kind[-1] == 2:
            table.note(f"line {lines[0][0]}", cause)
        else:
            table.warn("lowestoft", f"line {lines[0][0]}", cause)
    return table


def _tuning(path: Path, lines: list[Line], options: TableFile, quantity: str) -> Table:
    if quantity not in ("index", "ages", ""):
        raise InputError(path, "", f"is a Lowestoft tuning file, and cannot give the {quantity}")
    surveys, at = [], 1
    while at < len(lines):
        head = [values for _, values, _ in lines[at + 1 : at + 4]]
        if len(head) < 3 or not (
            _is_span(head[0], 1000, 9999)
            and len(head[1]) >= 4
            and _is_span(head[2], -1, limits.AGES)
        ):
            cause = "should begin a survey: its name, years, timing and ages. Is a year too many?"
            raise InputError(path, f"line {lines[at][0]}", cause)
        years, name = _span(head[0]), lines[at][2]
        body = lines[at + 4 : at + 4 + len(years)]
        if len(body) < len(years):
            raise InputError(path, "", f"ends before the years of {name} do")
        surveys.append((name, years, (head[1][2] + head[1][3]) / 2, _span(head[2]), body))
        at += 4 + len(years)
    aged = sorted({age for _, _, _, ages, _ in surveys for age in ages if age >= 0})
    names = ["index", "unit"] if quantity == "index" else [*map(str, aged)]
    table = _table(path, options, ["series", "year", "timing", *names], quantity)
    for name, years, timing, ages, body in surveys:
        for year, line in zip(years, body, strict=True):
            effort, *values = _values(table, line, len(ages) + 1)
            rates = [
                None if each is None or not effort else float(each) / float(effort)
                for each in values
            ]
            start: list[Cell] = [name, float(year), timing]
            if quantity == "index":
                total = None if None in rates else sum(filter(None, rates))
                unit = "numbers" if ages[0] >= 0 else "biomass"
                _add(table, (line[0], [*start, total, unit]), range(3, 4))
            elif ages[0] >= 0:
                by_age, first = dict(zip(ages, rates, strict=True)), 3 + aged.index(ages[0])
                cells = [*start, *map(by_age.get, aged)]
                _add(table, (line[0], cells), range(first, first + len(ages)))
    return table
