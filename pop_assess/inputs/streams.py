"""Future catches that vary by year, and by fleet or area."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pop_assess.deferred import pd
from pop_assess.errors import DataWarning, InputError, InputWarning
from pop_assess.inputs import limits
from pop_assess.inputs.cells import Cell, Table
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.headings import as_typed
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.inputs.tables import open_table

#: A file or a data frame; or by stream, each year's tonnes, which may be a mapping by fleet.
Streams: TypeAlias = "str | Path | pd.DataFrame | Mapping[str, Mapping[int, Any]]"


class Catch(NamedTuple):
    """Without a `fleet` or an `area`, it is shared among them all."""

    year: int
    tonnes: float
    fleet: str = ""
    area: str = ""


def areas_of(stock: Stock) -> tuple[str, ...]:
    """Its areas, if it has several."""
    areas = getattr(stock, "areas", ())
    return areas if len(areas) > 1 else ()


def fleet_areas(stock: Stock) -> list[int]:
    """The area of each of `stock.fleets`."""
    fisheries = getattr(stock, "fisheries", ())
    return [each.area for each in fisheries] or [0] * len(stock.fleets)


def _gears(stock: Stock) -> list[str]:
    return [each.gear for each in getattr(stock, "fisheries", ())] or list(stock.fleets)


def members(stock: Stock, fleet: str = "", area: str = "") -> Floats:
    """One for each fleet that is meant. A gear, such as `trawl`, means it in all its areas."""
    areas = areas_of(stock) or ("",)
    rows = zip(stock.fleets, _gears(stock), fleet_areas(stock), strict=True)
    return np.array([fleet in ("", n, g) and area in ("", areas[at]) for n, g, at in rows], float)


def faults(stock: Stock, catches: Sequence[Catch], first_year: int) -> Iterator[tuple[int, str]]:
    """What is wrong with catches that should run from `first_year` on, and with which of them."""
    covered: dict[int, Floats] = {}
    known, areas = dict.fromkeys([*_gears(stock), *stock.fleets]), areas_of(stock)
    for at, each in enumerate(catches):
        chosen = members(stock, each.fleet, each.area)
        taken = covered.setdefault(each.year, np.zeros(len(chosen)))
        if each.fleet and each.fleet not in known:
            yield at, f"{each.fleet!r} is not a fleet{suggestion(each.fleet, known)}"
        elif each.area and each.area not in areas:
            hint = suggestion(each.area, areas) or "; this stock has none"
            yield at, f"{each.area!r} is not an area{hint}"
        elif not chosen.any():
            yield (
                at,
                f"{each.fleet or 'no fleet'} {'does not fish' if each.fleet else 'fishes'} in {each.area}",
            )
        elif each.year < first_year:
            had = "is fitted" if each.year <= stock.last_year else "is known"
            yield at, f"the catch of {each.year} {had} already; start in {first_year}"
        elif each.year > stock.current_year + limits.PROJECTION_YEARS:
            yield at, f"{each.year} is more than {limits.PROJECTION_YEARS} years ahead"
        elif (taken * chosen).any():
            yield at, f"an earlier entry already gives this catch in {each.year}, or a part of it"
        taken += chosen
    for at, each in enumerate(catches):
        if each.year > first_year and each.year - 1 not in covered:
            yield at, f"there is no catch for {each.year - 1}; give every year from {first_year} on"


def from_mapping(years: Mapping[int, Any]) -> tuple[Catch, ...]:
    """`{2025: 700}`, or `{2025: {"trawl": 600, "longline": 100}}`."""
    return tuple(
        Catch(year, tonnes, fleet)
        for year, given in years.items()
        for fleet, tonnes in (given if isinstance(given, Mapping) else {"": given}).items()
    )


def _table(given: Streams) -> Table:
    if isinstance(given, str | Path):
        return open_table(Path(given), "year")
    if isinstance(given, Mapping):
        if not all(isinstance(each, Mapping) for each in given.values()):
            raise InputError("streams", "", "should be like {name: {year: tonnes}}")
        entries = [(name, *c[:3]) for name, years in given.items() for c in from_mapping(years)]
        given = pd.DataFrame(entries, columns=["stream", "year", "catch", "fleet"])

    def cell(value: Any) -> Cell:
        if pd.isna(value) or value == "":
            return None
        return float(value) if isinstance(value, int | float | np.number) else str(value)

    rows = [(at, list(map(cell, row))) for at, row in enumerate(given.to_numpy(object), 1)]
    if not rows:
        raise InputError("streams", "", "there are none")
    return Table("streams", list(map(str, given.columns)), rows)


def read(given: Streams, stock: Stock, first_year: int) -> dict[str, tuple[Catch, ...]]:
    """Columns `year` and `catch`, and optionally `stream`, `fleet` and `area`."""
    table = _table(given)
    table.require("year", "catch")

    def words(column: str, absent: str = "") -> list[str]:
        if not table.has(column):
            return [absent] * len(table.rows)
        return ["" if cell is None else as_typed(cell) for cell in table.cells(column)]

    names = words("stream", Path(table.file).stem)
    columns = (table.years(), table.amounts("catch", "t"), words("fleet"), words("area"))
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        if not name:
            table.complain(row, "stream", "the value is missing")
        rows.setdefault(name, []).append(row)
    if len(rows) > limits.PROJECTION_LEVELS:
        raise InputError(table.file, "", f"has more than {limits.PROJECTION_LEVELS} streams")
    if table.problems:
        raise InputError.of(table.problems)
    catches = [Catch(int(y), float(t), f, a) for y, t, f, a in zip(*columns, strict=True)]
    found = {name: tuple(catches[row] for row in own) for name, own in rows.items()}
    for name, stream in found.items():
        for at, cause in faults(stock, stream, first_year):
            table.complain(rows[name][at], None, f"in the stream {name}, {cause}")
    if table.problems:
        raise InputError.of(table.problems)
    doubts = [each for each in table.account.warnings if isinstance(each, InputWarning)]
    if spare := [table.label(at) for at in table.spare_columns()]:
        cause = f"not used: {', '.join(spare)}; the columns are stream, year, catch, fleet and area"
        doubts.append(InputWarning(table.file, "header", cause, "unused-column"))
    for each in doubts:
        warnings.warn(DataWarning(each), stacklevel=2)
    return found
