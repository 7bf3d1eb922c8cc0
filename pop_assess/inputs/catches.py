"""Catches by fleet and year, from their table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pop_assess.errors import InputError, Problem
from pop_assess.inputs import units
from pop_assess.inputs.account import spans
from pop_assess.inputs.cells import Table, is_number
from pop_assess.inputs.context import Context
from pop_assess.inputs.conversions import stated_unit, unit_column
from pop_assess.inputs.data_schema import HERE, CatchData
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.headings import as_typed, plain
from pop_assess.inputs.rows import refuse_repeats, rows_of, within_years
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.stock import Floats

#: A change of about a hundredfold in a year suggests a change of unit.
UNIT_SLIP = 70
#: No single stock has yielded this many tonnes in a year but a handful of the largest.
IMPLAUSIBLE_CATCH = 1e6
#: Columns that are kept beside catches, and are plainly not removals.
_NOT_CATCH = re.compile(
    r"(^|_)(quota|tac|acl|abc|ofl|advice|effort|cpue|cv|se|sd|price|vessels?|trips?|tows?|"
    r"seas|season|month|quarter|id|code|index|biomass)(_|$)"
)


def read_catch(
    context: Context, setting: CatchData, fleets: Sequence[str], span: YearSpan
) -> Floats:
    """Tonnes by fleet and year."""
    table, years = within_years(_versions(context, setting, fleets), span)
    catch = np.full((len(fleets), span.last - span.first + 1), np.nan)
    in_rows = np.zeros(len(years))
    for number, rows, columns, name in _layout(table, fleets, years.tolist()):
        part = table.keeping(rows)
        parts = [
            part.amounts(at, "t", name=name, required=setting.missing == "error") for at in columns
        ]
        # Discards that were never recorded leave the landings standing.
        values = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
        catch[number, years[rows] - span.first] = values
        in_rows[rows] += np.nan_to_num(values)
        for at in columns:
            part.use("catch", [at], parts[columns.index(at)], "t", fleets[number])
            part.notice_codes(at, part.label(at))
        _doubt_title(part, columns[0], name)
        absent = np.setdiff1d(np.arange(span.first, span.last + 1), years[rows]).tolist()
        if absent and setting.missing == "error" and not _has_unread_rows(table):
            cause = (
                f"no catch for {fleets[number]} in {spans(absent)}; add the rows or, if nothing "
                "was caught then, set `missing: zero` under `catch` in stock.yml"
            )
            context.problems.append(Problem(table.file, "column year", cause))
    for fleet, history in zip(fleets, catch, strict=True):
        if absent := (np.flatnonzero(np.isnan(history)) + span.first).tolist():
            table.note("", f"{fleet} has no catch given in {spans(absent)}, which is taken as zero")
    catch = np.nan_to_num(catch)
    _doubt_spare_columns(table, in_rows)
    _doubt_sizes(table, catch, fleets, span.first)
    _scale(context, setting, catch, fleets, span)
    return catch


def _has_unread_rows(table: Table) -> bool:
    """A row that was refused, or whose year or fleet was, may hold the catch that seems absent."""
    own = (each for each in table.problems if each.file == table.file)
    keys = [table.label(each) for each in ("year", "fleet") if table.find(each) is not None]
    place = re.compile(rf"\w+ \d+(, column ({'|'.join(map(re.escape, keys))}))?")
    return any(place.fullmatch(each.place) and "repeats" not in each.cause for each in own)


def _versions(context: Context, setting: CatchData, fleets: Sequence[str]) -> Table:
    """The table, less the versions of each fleet's catch that were not chosen."""
    table = context.table(setting.table, quantity="catch")
    for fleet, series in setting.series.items():
        if fleet not in fleets:
            context.complain(
                ("catch", "series", fleet), f"is not a fleet{suggestion(fleet, fleets)}"
            )
            continue
        owned = [plain(cell) == plain(fleet) for cell in table.cells("fleet")]
        chosen = {number for number, _ in rows_of(table.keeping(owned), series, fleet).rows}
        table.account.other_series.clear()
        table = table.keeping(
            number in chosen or not own for own, (number, _) in zip(owned, table.rows, strict=True)
        )
    return table


def _columns(table: Table, name: str) -> list[int]:
    chosen = table.options.columns.get(name)
    if not isinstance(chosen, list):
        return [table.position(name)]
    table.account.sought.add(name)
    found = [at for each in chosen if (at := table.titled(each)) is not None]
    if len(set(found)) < len(chosen):
        present = ", ".join(each.text for each in table.headings)
        cause = f"{', '.join(chosen)} must be different columns among {present}"
        raise InputError(table.file, "header", cause)
    return found


def _layout(
    table: Table, fleets: Sequence[str], years: list[int]
) -> Iterator[tuple[int, np.ndarray, list[int], str]]:
    """Each fleet's number, rows and columns, and what stock.yml calls those columns."""
    known, everything = [plain(fleet) for fleet in fleets], np.ones(len(years), bool)
    names = [fleet if fleet in table.options.columns else plain(fleet) for fleet in fleets]
    at = table.find("fleet")
    # A fleet that is called `fishery` may head its own column.
    if at is not None and not (
        at in map(table.find, names) and any(map(is_number, table.peek(at)))
    ):
        typed = [as_typed(cell) for cell in table.cells(at)]
        owners = np.array([plain(each) for each in typed], dtype=object)
        columns = _columns(table, "catch")
        table.account.used_columns.update(columns)
        refuse_repeats(table, list(zip(years, owners, strict=True)), "year", years)
        for owner in sorted(set(owners) - set(known)):
            row = int(np.argmax(owners == owner))
            table.complain(row, at, f"{typed[row]!r} is not a fleet{suggestion(owner, fleets)}")
        yield from ((number, owners == each, columns, "catch") for number, each in enumerate(known))
        return
    if len(fleets) == 1 and ("catch" in table.options.columns or table.find(names[0]) is None):
        names = ["catch"]
    table.require(*names)
    by_fleet = [_columns(table, name) for name in names]
    table.account.used_columns.update(at for columns in by_fleet for at in columns)
    refuse_repeats(table, years, "year", years)
    for number, name in enumerate(names):
        shared = name not in table.options.units and "catch" in table.options.units
        yield number, everything, by_fleet[number], "catch" if shared else name


def _doubt_title(table: Table, column: int, name: str) -> None:
    """A title is free text, so a unit there is questioned and not converted."""
    if stated_unit(table, column, name) or unit_column(table, name, ["mass"]) is not None:
        return
    for phrase in re.split(r"[()\[\]:;]|[,.] ", table.title[:500]):
        unit = units.parse(re.sub(r"\b(19|20)\d\d\S*|\b\d+\w?\b(?<!000)", "", phrase))
        if unit and unit.dimension == "mass" and unit != units.named("t"):
            cause = (
                f"the title says {phrase.strip()!r}, but the catches are read as tonnes; "
                f"set `units: {{catch: UNIT}}` {HERE}"
            )
            table.warn("unit", "", cause)
            return


def _doubt_spare_columns(table: Table, used: Floats) -> None:
    """Any other column of numbers may hold removals, unless it is their sum or they are its parts."""
    spare = {
        at: np.nan_to_num(values)
        for at, values in table.spare_numbers().items()
        if not _NOT_CATCH.search(table.headings[at].name) and np.nansum(values)
    }
    # Printed tables are rounded, each column apart.
    slack = 0.005 * used.max(initial=0) + 0.005 * used
    rest = {at: values for at, values in spare.items() if (abs(values - used) > slack).any()}
    if not rest or (abs(sum(rest.values()) - used) <= slack).all():
        return
    for at in rest:
        table.account.doubtful_columns[at] = (
            "if it holds removals, make it a fleet, or give the columns to sum as "
            f"`columns: {{catch: [HEADING, HEADING]}}` {HERE}"
        )


def _doubt_sizes(table: Table, catch: Floats, fleets: Sequence[str], first_year: int) -> None:
    total = catch.sum(axis=0)
    if total.max() > IMPLAUSIBLE_CATCH:
        cause = f"a catch of {total.max():,.0f} t in a year is huge; is it in kilograms?"
        table.warn("catch-size", "column catch", cause)
    for fleet, history in zip(fleets, catch, strict=True):
        fished = np.flatnonzero(history).tolist()
        jumps = []
        for step, (before, after) in enumerate(pairwise(fished)):
            low, high = sorted(history[[before, after]])
            # A fishery often starts from almost nothing, and small catches are erratic.
            starting = step == 0 and history[before] <= 1
            if high > UNIT_SLIP * low and high > total.max() / 10 and not starting:
                jumps.append((before, after))
        if jumps:
            (before, after), more = jumps[0], spans(first_year + each for _, each in jumps[1:])
            cause = (
                f"the catch of {fleet} goes from {history[before]:,.10g} to {history[after]:,.10g} t"
                f"{f', and jumps again in {more}' if more else ''}; did the unit change?"
            )
            table.warn("catch-jump", f"year {first_year + after}", cause)


def _scale(
    context: Context, setting: CatchData, catch: Floats, fleets: Sequence[str], span: YearSpan
) -> None:
    scaled = np.zeros(catch.shape, bool)
    for number, scale in enumerate(setting.scale):
        (first, last), keys = scale.years, ("catch", "scale", number)
        if not span.first <= first <= last <= span.last:
            context.complain(keys, "the years are outside the model's")
        elif scale.fleet is not None and scale.fleet not in fleets:
            context.complain(
                keys, f"{scale.fleet!r} is not a fleet{suggestion(scale.fleet, fleets)}"
            )
        else:
            rows = slice(None) if scale.fleet is None else fleets.index(scale.fleet)
            cells = rows, slice(first - span.first, last - span.first + 1)
            if scaled[cells].any():
                cause = "overlaps an earlier multiplier, so some catches are scaled twice"
                context.warn(keys, cause, "counted-twice")
            if not catch[cells].any():
                context.warn(keys, "there is no catch in these years to scale", "unused-setting")
            catch[cells] *= scale.by
            scaled[cells] = True
