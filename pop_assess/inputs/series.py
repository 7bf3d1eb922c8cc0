"""Catches and abundance indices, from their tables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.errors import InputError, Problem
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import CatchData, IndexData, TableFile
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.stock import Floats, IndexSeries, Integers
from pop_assess.inputs.tables import Table, plain

#: A catch this many times its neighbours' suggests kilograms among tonnes, or the reverse.
UNIT_SLIP = 200
#: No single stock has yielded this many tonnes in a year but a handful of the largest.
IMPLAUSIBLE_CATCH = 1e6
IMPLAUSIBLE_CV = 3
#: Mean weights this many times off the weight at recruitment suggest grams, or tonnes.
WEIGHT_SLIP = 100


def spans(years: Sequence[int]) -> str:
    """`1940-1943, 1950`."""
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def rows_of(table: Table, series: str | None, name: str) -> Table:
    """The rows of one series, where a table holds several."""
    if table.find("series") is None and series is None:
        return table
    names = [plain(cell) for cell in table.cells("series")]
    if plain(series or name) not in names:
        cause = (
            f"has no rows for {series or name!r}{suggestion(series or name, sorted(set(names)))}"
        )
        raise InputError(table.file, "column series", f"{cause} (set `series` in stock.yml)")
    for row, cell in enumerate(table.cells("series")):
        if cell is None:
            table.complain(row, "series", "the value is missing")
    return table.keeping([each == plain(series or name) for each in names])


def model_years(table: Table, span: YearSpan, groups: Sequence[object] | None = None) -> Integers:
    """Each row's year; -1 where it is unreadable, outside the model, or repeated in its group."""
    years = np.nan_to_num(table.whole_numbers("year"), nan=-1).clip(-1, 1e9).astype(np.int64)
    seen: dict[tuple[int, object], int] = {}
    for row, year in enumerate(years.tolist()):
        key = (year, None if groups is None else groups[row])
        if not span.first <= year <= span.last:
            cause = f"{year} is outside the model's years, {span.first}-{span.last}"
            if span.outside == "ignore":
                years[row] = -1
                continue
        elif key in seen:
            cause = f"{year} repeats {table.row_word} {table.rows[seen[key]][0]}"
        else:
            seen[key] = row
            continue
        table.complain(row, "year", cause)
        years[row] = -1
    return years


def read_catch(
    context: Context, setting: CatchData, fleets: Sequence[str], span: YearSpan
) -> Floats:
    """Tonnes by fleet and year."""
    table = context.table(setting.table)
    if setting.series:
        wanted = {plain(fleet): plain(series) for fleet, series in setting.series.items()}
        for fleet, series in setting.series.items():
            rows_of(table, series, fleet)
        pairs = zip(table.cells("fleet"), table.cells("series"), strict=True)
        table = table.keeping([wanted.get(plain(a), plain(b)) == plain(b) for a, b in pairs])
    catch = np.full((len(fleets), span.last - span.first + 1), np.nan)
    known = [plain(fleet) for fleet in fleets]
    columns: list[tuple[str | int, list[str]]]
    if table.find("fleet") is not None:
        owners = [plain(cell) for cell in table.cells("fleet")]
        columns, years = [("catch", owners)], model_years(table, span, owners)
        for row, owner in enumerate(owners):
            if owner not in known and owners.index(owner) == row:
                table.complain(row, "fleet", f"{owner!r} is not a fleet{suggestion(owner, fleets)}")
    elif len(fleets) == 1 and table.find(known[0]) is None:
        columns, years = [("catch", known * len(table.rows))], model_years(table, span)
    else:
        table.require(*known)
        columns = [(fleet, [fleet] * len(table.rows)) for fleet in known]
        years = model_years(table, span)
    for column, owners in columns:
        values = table.numbers(column, required=setting.missing == "error")
        heading = str(table.header[table.position(column)])
        if {"kg", "kilograms", "lb", "lbs", "kt"} & set(plain(heading).split("_")):
            cause = f"the heading is {heading!r}, but catches are read as tonnes"
            context.warnings.append(Problem(table.file, "header", cause))
        for row, (year, owner, value) in enumerate(zip(years, owners, values, strict=True)):
            if value < 0:
                table.complain(row, column, f"the catch {value:g} is negative")
            if year >= 0 and owner in known:
                catch[known.index(owner), year - span.first] = np.nan_to_num(value)
    for fleet, history in zip(fleets, catch, strict=True):
        absent = (np.flatnonzero(np.isnan(history)) + span.first).tolist()
        if absent and setting.missing == "error":
            cause = (
                f"no catch for {fleet} in {spans(absent)}; add the rows, or set "
                "`missing: zero` under `catch` in stock.yml"
            )
            context.problems.append(Problem(table.file, "column year", cause))
    catch = np.nan_to_num(catch)
    _warn_of_units(context, table.file, catch.sum(axis=0), span.first)
    for number, scale in enumerate(setting.scale):
        first, last = scale.years
        if not span.first <= first <= last <= span.last:
            context.complain(("catch", "scale", number), "the years are outside the model's")
        elif scale.fleet is not None and scale.fleet not in fleets:
            cause = f"{scale.fleet!r} is not a fleet{suggestion(scale.fleet, fleets)}"
            context.complain(("catch", "scale", number), cause)
        else:
            rows = slice(None) if scale.fleet is None else fleets.index(scale.fleet)
            catch[rows, first - span.first : last - span.first + 1] *= scale.by
    return catch


def _warn_of_units(context: Context, file: str, total: Floats, first_year: int) -> None:
    if total.max() > IMPLAUSIBLE_CATCH:
        cause = f"a catch of {total.max():,.0f} t in a year is huge; is it in kilograms?"
        context.warnings.append(Problem(file, "column catch", cause))
    for year in range(1, len(total)):
        before, after = total[year - 1], total[min(year + 1, len(total) - 1)]
        low, high = sorted((before, total[year]))
        # A fishery often starts from almost nothing, so only a jump from a real catch counts.
        if low > 0 and high > UNIT_SLIP * low and min(before, after) > 1:
            cause = (
                f"the catch goes from {before:,.6g} to {total[year]:,.6g} t; did the unit change?"
            )
            context.warnings.append(Problem(file, f"year {first_year + year}", cause))


def _computed_index(context: Context, keys: Keys, setting: IndexData) -> Table:
    assert setting.computed is not None
    how = setting.computed
    frames = [context.frame(how.records)]
    if how.method == "swept_area":
        if how.strata is None:
            raise InputError.of([context.document.problem(keys, "swept_area needs `strata`")])
        frames.append(context.frame(how.strata, "stratum"))
    function = "index" if how.method == "swept_area" else "cpue_index"
    index = context.computed(keys, function, *frames, file=how.records.file, **how.options)
    rows = [(int(row[0]), list(row)) for row in index[["year", "index", "cv"]].to_numpy().tolist()]
    header: list[str | float | None] = ["year", "index", "cv"]
    return Table(how.records.file, header, rows, row_word="year", problems=context.problems)


def read_index(
    context: Context, keys: Keys, setting: IndexData, name: str, span: YearSpan, gear: str = ""
) -> IndexSeries:
    """`keys` is where in stock.yml the index is set."""
    if setting.table is None:
        table = _computed_index(context, (*keys, "computed"), setting)
    else:
        table = rows_of(context.table(setting.table), setting.series, name)
    table.require("index", *(["cv"] if setting.cv is None else []))
    # A row with neither index nor CV is a year without a survey.
    columns = [table.cells(each) for each in ("index", "cv") if table.find(each) is not None]
    table = table.keeping(
        [any(cell is not None for cell in row) for row in zip(*columns, strict=True)]
    )
    years, values = model_years(table, span), table.numbers("index")
    cv = table.numbers("cv") if setting.cv is None else np.full(len(years), setting.cv)
    for row in np.flatnonzero(values <= 0).tolist():
        table.complain(row, "index", f"a lognormal index must be above zero, not {values[row]:g}")
    for row in np.flatnonzero((cv <= 0) | (cv > 1e6)).tolist():
        table.complain(row, "cv", f"a CV must be above zero and finite, not {cv[row]:g}")
    if not len(years):
        context.complain(keys, "the index has no values")
    if (cv > IMPLAUSIBLE_CV).any():
        cause = f"{name} has a CV of {np.nanmax(cv):g}; is it a percentage or a standard error?"
        context.warnings.append(Problem(table.file, "column cv", cause))
    order = np.argsort(years)
    return IndexSeries(
        name,
        years[order],
        values[order],
        np.hypot(cv[order], setting.process_error) * setting.scale,
        gear,
        setting.likelihood,
        setting.units,
        setting.mortality_timing,
        setting.catch_timing,
    )


def read_mean_weight(
    context: Context, setting: TableFile, sd: float, span: YearSpan, recruit_weight: float
) -> IndexSeries:
    """The mean weight of the catch (kg) by year, with `sd` on the log scale."""
    table = context.table(setting)
    years, weights = model_years(table, span), table.numbers("weight")
    for row in np.flatnonzero(weights <= 0).tolist():
        table.complain(row, "weight", f"a mean weight must be above zero, not {weights[row]:g}")
    if ((weights > recruit_weight * WEIGHT_SLIP) | (weights < recruit_weight / WEIGHT_SLIP)).any():
        cause = f"recruits weigh {recruit_weight:.3g} kg; are the mean weights in kilograms?"
        context.warn(("mean_weight",), cause)
    order, sigma = np.argsort(years), np.full(len(years), sd)
    return IndexSeries(
        "mean_weight", years[order], weights[order], sigma, likelihood="lognormal_median"
    )
