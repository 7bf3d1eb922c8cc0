"""Choosing a table's rows: those of one series, within the model's years, each only once."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.cells import Table
from pop_assess.inputs.data_schema import HERE
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.headings import as_typed, plain, squeezed
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.stock import Floats, Integers

#: Columns that tell one fish, or one tow, from another.
IDENTIFIERS = (
    "id",
    "specimen_id",
    "specimen",
    "fish_id",
    "otolith",
    "fishing_event_id",
    "event_id",
)


def rows_of(table: Table, series: str | None, name: str) -> Table:
    """The rows of one series, where a table holds several."""
    if series is None and not table.has("series"):
        return table
    typed = [as_typed(cell) for cell in table.cells("series")]
    wanted, names = plain(series or name), [plain(each) for each in typed]
    if wanted not in names:
        cause = (
            f"has no rows for {series or name!r}{suggestion(series or name, sorted(set(typed)))}"
        )
        raise InputError(table.file, "column series", f"{cause} (set `series` in stock.yml)")
    at = table.position("series")
    for row, (label, (number, _)) in enumerate(zip(typed, table.rows, strict=True)):
        if not label:
            table.complain(row, at, "the value is missing")
        elif names[row] != wanted:
            table.account.other_series.setdefault(label, []).append(number)
    return table.keeping((each == wanted for each in names), [f"series {each}" for each in typed])


def within_years(table: Table, span: YearSpan) -> tuple[Table, Integers]:
    """The rows whose year is readable and is one of the model's, and those years."""
    years, at = table.years(), table.position("year")
    inside = (years >= span.first) & (years <= span.last)
    for row in np.flatnonzero(np.isfinite(years) & ~inside).tolist():
        cause = f"{years[row]:.15g} is outside the model's years, {span.first}-{span.last}"
        # 2100 for 2010, or 95 for 1995, is a slip, and not a year to ignore.
        plausible = span.first - 300 < years[row] < span.last + 50
        if plausible and span.outside == "error":
            cause += "; to leave out such rows, set `outside: ignore` under `years` in stock.yml"
        if span.outside == "error" or not (plausible or -span.last <= years[row] < 0):
            table.complain(row, at, cause)
    return table.keeping(inside, "outside the model's years"), years[inside].astype(np.int64)


def within_ages(table: Table, given: Floats, ages: Integers) -> Table:
    return table.keeping((given >= ages[0]) & (given <= ages[-1]), "outside the model's ages")


def repeats(keys: Sequence[Hashable]) -> list[tuple[int, int]]:
    """Each row whose key has come before, with the first row that had it."""
    first: dict[Hashable, int] = {}
    return [(row, first[key]) for row, key in enumerate(keys) if first.setdefault(key, row) != row]


def refuse_repeats(
    table: Table, keys: Sequence[Hashable], column: str, what: Sequence[object]
) -> None:
    """`what` names each row's key, for the message."""
    pairs, at = repeats(keys), table.position(column)
    hint = ""
    for spare in table.spare_columns() if pairs else ():
        cells = table.peek(spare)
        if len(set(cells)) <= len(cells) / 2 and all(cells[a] != cells[b] for a, b in pairs):
            name = table.label(spare)
            hint = (
                f" but for its {name}; sum the rows, or choose with `where: {{{name}: ...}}` {HERE}"
            )
            break
    for row, first in pairs:
        table.complain(
            row, at, f"{what[row]} repeats {table.row_word} {table.rows[first][0]}{hint}"
        )


def notice_repeated_records(table: Table, *identifiers: str) -> None:
    """Records may well be alike, but not in the number that identifies them."""
    names = set(map(squeezed, (*IDENTIFIERS, *identifiers)))
    if not any(each.aliases & names for each in table.headings):
        return
    if again := [row for row, _ in repeats([tuple(cells) for _, cells in table.rows])]:
        cause = "the same record came earlier in the table, so it is counted twice"
        table.warn("counted-twice", table.place(again), cause)
