"""Abundance indices, from their tables or computed from records."""

from __future__ import annotations

import re

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import frames, uncertainty, units
from pop_assess.inputs.cells import Cell, Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.conversions import stated_unit, unit_column
from pop_assess.inputs.data_schema import HERE, IndexData
from pop_assess.inputs.document import Keys
from pop_assess.inputs.headings import SYNONYMS, as_typed
from pop_assess.inputs.rows import refuse_repeats, rows_of, within_years
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.stock import Floats, IndexSeries, Integers

#: An index that jumps this many times suggests a change of unit.
UNIT_SLIP = 100
_LOGARITHMS = {"ln": np.e, "natural log": np.e, "log10": 10.0, "log2": 2.0}


def _computed_index(context: Context, keys: Keys, setting: IndexData, span: YearSpan) -> Table:
    assert setting.computed is not None
    how = setting.computed
    if how.method == "cpue":
        offered = [how.options.get(key) or [] for key in ("factors", "continuous")]
        function, records = "cpue_index", [frames.fishing(context, how.records, *offered)]
    elif how.strata is None:
        raise context.error(keys, "swept_area needs `strata`")
    else:
        function = "index"
        records = [frames.tows(context, how.records), frames.strata(context, how.strata)]
    file = records[0].attrs["file"]
    index = context.computed(keys, function, *records, file=file, **how.options)
    if (
        span.outside == "ignore"
        and not (inside := index["year"].between(span.first, span.last)).all()
    ):
        context.note(keys, "the index is computed from all years, and then cut to the model's")
        index = index[inside]
    rows = [(int(row[0]), list(row)) for row in index[["year", "index", "cv"]].to_numpy().tolist()]
    header: list[Cell] = ["year", "index", "cv"]
    return context.adopt(Table(file, header, rows, row_word="year"), "computed index")


def read_index(
    context: Context, keys: Keys, setting: IndexData, name: str, span: YearSpan, gear: str = ""
) -> IndexSeries:
    """`keys` is where in stock.yml the index is set."""
    if setting.table is None:
        table = _computed_index(context, (*keys, "computed"), setting, span)
    else:
        table = rows_of(context.table(setting.table, quantity="index"), setting.series, name)
    table.require("index")
    error = uncertainty.column(table, "cv", "log_se", "se")
    if error is None and setting.cv is None:
        cause = (
            "no column 'cv', 'se' (the standard error) or 'log_se' (that of the logarithm) among "
            f"{', '.join(each.name for each in table.headings if each.name)}; give the column "
            "whichever of those names is true of it, or set one `cv` for the index in stock.yml"
        )
        raise InputError(table.file, "header", cause)
    table, years = within_years(_surveyed(table, error), span)
    values, unit, logged = _values(table, setting)
    table.use("index", ["index"], values, unit, name)
    if error is None or setting.cv is not None:
        cv = np.full(len(years), setting.cv)
    else:
        cv = _cv(table, error, values, logged, setting, name)
    refuse_repeats(table, years.tolist(), "year", years.tolist())
    if not len(years) and not table.faulty:
        context.complain(keys, "the index has no values")
    order = np.argsort(years)
    if not table.faulty and len(years):
        _doubt_index(table, name, years[order], values[order], cv[order])
    cv = np.hypot(cv, setting.process_error) * setting.scale + setting.added_cv
    if (cv <= 0).any() and not table.faulty:
        context.complain((*keys, "added_cv"), "leaves a CV that is not above zero")
    return IndexSeries(
        name,
        years[order],
        values[order],
        cv[order],
        gear,
        setting.likelihood,
        setting.units,
        *timing(table, setting.mortality_timing, setting.catch_timing, setting.model_fields_set),
    )


def timing(table: Table, mortality: float, catch: float, given: set[str]) -> tuple[float, float]:
    """A tuning file says when in the year each survey is, which stands unless stock.yml says."""
    at = table.named("timing") if table.row_word == "line" else None
    if at is None or not table.rows or {"mortality_timing", "catch_timing"} & given:
        return mortality, catch
    share = float(np.clip(table.numbers(at)[0], 0, 1))
    table.use("timing", [at], np.array([share]))
    return share, share


def _surveyed(table: Table, error: str | None) -> Table:
    """A row with neither an index nor its error is a year without a survey."""
    at = table.position("index")
    errors = [None] * len(table.rows) if error is None else table.peek(error)
    kept = (
        cells[at] is not None or (other is not None and (number, at) not in table.coded)
        for (number, cells), other in zip(table.rows, errors, strict=True)
    )
    return table.keeping(kept, "no index")


def _values(table: Table, setting: IndexData) -> tuple[Floats, str, bool]:
    """The index; its unit, which is tonnes if it changes from row to row; and whether it was logged."""
    at, stated = table.position("index"), stated_unit(table, "index")
    place = f"column {table.label(at)}"
    words = re.split(r"[\W_]+", f"{stated} {table.headings[at].text}".casefold())
    base = _LOGARITHMS.get(stated.casefold())
    if base or (not table.options.units and {"log", *_LOGARITHMS} & set(words)):
        base = base or next((_LOGARITHMS[word] for word in words if word in _LOGARITHMS), None)
        if base and not re.search(r"normal|link", " ".join(words)):
            table.note(place, "holds logarithms, so the index is their antilogarithm")
            with np.errstate(over="ignore"):
                values = base ** table.numbers("index")
            for row in np.flatnonzero((values > 1e30) | (values < 1e-30)).tolist():
                table.complain(row, at, "is too far from zero to be the logarithm of an index")
            return values, "", True
        if not re.search(r"normal|link", " ".join(words)):
            cause = (
                f"seems to hold logarithms; if so, set `units: {{index: ln}}`, or `log10`, {HERE}"
            )
            table.warn("index-values", place, cause)
    by_row = unit_column(table, "index", ["mass", "count"])
    if by_row is not None and len(named := set(table.cells(by_row))) == 1:
        by_row, stated = None, as_typed(named.pop())
    convert = by_row is not None or _is_mass(table.options.units.get("index", ""))
    values = table.amounts("index", "t" if convert else "")
    table.refuse_zeros(at, values, "a lognormal index")
    table.notice_codes("index")
    unit = None if convert else units.parse(stated)
    if unit and unit.dimension == "count" and "units" not in setting.model_fields_set:
        cause = f"is in {stated}, but is fitted as biomass; set the index's `units` in stock.yml"
        table.warn("unit", place, cause)
    elif _is_mass(stated) and unit not in (None, units.named("t")) and setting.log_q:
        cause = f"is in {stated}, and so is `log_q`; for tonnes, set `units: {{index: {stated}}}` {HERE}"
        table.warn("unit", place, cause)
    return values, "t" if convert else stated, False


def _is_mass(text: str) -> bool:
    unit = units.parse(text)
    return unit is not None and unit.dimension == "mass"


def _cv(
    table: Table, error: str, index: Floats, logged: bool, setting: IndexData, name: str
) -> Floats:
    at, place = table.position(error), f"column {table.label(error)}"
    if error == "se" and not uncertainty.is_percent(table, error):
        unit = "t" * (table.position("index") in table.converted)
        cv = uncertainty.standard_errors(table, "index", index, unit) / index
        logged |= "log" in table.headings[at].text.casefold() and not table.options.units
        if len(cv) and (logged or np.median(cv) < uncertainty.SMALLEST_MEDIAN_CV):
            cause = (
                "does not look like the standard error of the index; if it is that of its "
                f"logarithm, set `columns: {{log_se: {table.headings[at].text}}}` {HERE}"
            )
            raise InputError(table.file, place, cause)
        table.note(place, f"the CVs of {name} are its standard errors over its index")
    else:
        cv = table.amounts(error, "proportion")
    if error == "log_se" and setting.likelihood == "lognormal_mean":
        cv = np.sqrt(np.expm1(np.minimum(cv, 10) ** 2))
    for row in np.flatnonzero((cv <= 0) | (cv > 1e6)).tolist():
        table.complain(row, at, f"a CV must be above zero and finite, not {cv[row]:g}")
    table.use("cv", [at], cv, series=name)
    uncertainty.doubt_cvs(table, error, cv, name)
    return cv


def _doubt_index(table: Table, name: str, years: Integers, values: Floats, cv: Floats) -> None:
    at = table.position("index")
    place, steps, spare = f"column {table.label(at)}", np.diff(values), table.spare_numbers()
    rivals = [each for each in spare if table.headings[each].name in SYNONYMS["index"]]
    remedy = f"if another column is the abundance, set `columns: {{index: HEADING}}` {HERE}"
    if table.headings[at].name != "index" and "index" not in table.options.columns:
        table.account.doubtful_columns |= dict.fromkeys(rivals, remedy)
    counting = (values == np.rint(values)).all() and (
        (abs(steps) == 1).all() and np.ptp(steps) == 0 if len(steps) else False
    )
    if len(steps) > 1 and (not steps.any() or counting or (values == years).all()):
        what = (
            f"is {values[0]:g} in every year"
            if not steps.any()
            else "only counts its rows or years"
        )
        table.warn("index-values", place, f"{name} {what}; {remedy}")
        return
    changes, sd = np.diff(np.log(values)), np.hypot(cv[1:], cv[:-1])
    jumps = np.flatnonzero(
        (abs(changes) > np.log(UNIT_SLIP)) & (abs(changes) > 5 * np.minimum(sd, 1.2))
    )
    if len(jumps):
        before, after = values[jumps[0]], values[jumps[0] + 1]
        cause = f"{name} goes from {before:,.10g} to {after:,.10g}; did the unit change?"
        table.warn("index-jump", f"year {years[jumps[0] + 1]}", cause)
    # Logarithms lie in a narrow band, and move far less from year to year than their CVs imply.
    elif (
        len(steps) > 4
        and 2 < values.min() < values.max() < 25
        and np.mean((changes / sd) ** 2) < 0.1
    ):
        cause = (
            f"{name} varies much less than its CVs imply; if it is in logarithms, "
            f"set `units: {{index: ln}}` {HERE}"
        )
        table.warn("index-values", place, cause)
