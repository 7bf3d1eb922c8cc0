"""Tables of discards, mean sizes, sizes at age and signals of recruitment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.cells import Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys
from pop_assess.inputs.entries import row_classes
from pop_assess.inputs.rows import refuse_repeats, rows_of, within_years
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.series import PLAUSIBLE_CV
from pop_assess.inputs.size_schema import (
    AgeClasses,
    DeviationIndexData,
    DiscardData,
    MeanSizeData,
    SeriesData,
    SizeAtAgeData,
)
from pop_assess.inputs.stock import Floats, Integers, Measurements, SizesAtAge

UNITS = {"weight": "kg", "length": "cm", "tonnes": "t", "fraction": "proportion", "numbers": ""}


def _rows(
    context: Context, setting: SeriesData, column: str, name: str, span: YearSpan
) -> tuple[Table, Integers]:
    """Those of the series that have a value."""
    table = rows_of(context.table(setting.table, quantity=column), setting.series, name)
    table = table.keeping((cell is not None for cell in table.peek(column)), f"no {column}")
    table, years = within_years(table, span)
    if not len(years):
        table.stop_if_faulty()
        raise InputError(table.file, "", f"has no {column} for {name} in the model's years")
    return table, years


def _above_zero(table: Table, column: str, values: Floats, what: str) -> None:
    for row in np.flatnonzero(values <= 0).tolist():
        table.complain(row, column, f"{what} must be above zero, not {values[row]:g}")


def _errors(
    table: Table, column: str, values: Floats, cv: float | None, lognormal: bool, name: str
) -> Floats:
    """SDs in the unit of the values, or of their logarithms."""
    if cv is not None:
        return np.full(len(values), cv) * (1 if lognormal else values)
    known = ("log_se", "cv", "se") if lognormal else ("se", "cv")
    chosen = [each for each in known if each in table.options.columns]
    if (error := next((each for each in (*chosen, *known) if table.has(each)), None)) is None:
        cause = f"has no column {' or '.join(map(repr, known))}; add one, or set `cv` in stock.yml"
        raise InputError(table.file, "header", cause)
    found = table.amounts(error, "" if error == "se" else "proportion")
    _above_zero(table, error, found, "an error")
    table.use(error, [error], found, series=name)
    if error == "se":
        # It is in the unit of the values as they are written, whatever they were converted to.
        written = [str(c).rstrip("% ") if isinstance(c, str) else c for c in table.peek(column)]
        given = table.numbers(column, cells=written)
        held = np.flatnonzero(given > 0)
        found = found * (values[held[0]] / given[held[0]] if len(held) else 1)
        return found / np.maximum(values, 1e-300) if lognormal else found
    if np.nanmax(found, initial=0) > PLAUSIBLE_CV[1]:
        cause = f"{name} has a CV of {np.nanmax(found):g}; if it is a percentage, head it `cv (%)`"
        table.warn("cv-size", f"column {table.label(error)}", cause)
    return found if lognormal else found * values


def _by_year(
    table: Table,
    kind: str,
    quantity: str,
    name: str,
    columns: tuple[Integers, Floats, Floats],
    lognormal: bool = False,
    degrees_of_freedom: float | None = None,
) -> Measurements:
    years, values, errors = columns
    refuse_repeats(table, years.tolist(), "year", years.tolist())
    table.stop_if_faulty()
    for row in np.flatnonzero(errors <= 0).tolist():
        table.complain(row, None, "its SD is not above zero; give it as `se`, or add less to it")
    order = np.argsort(years)
    return Measurements(
        kind=kind,
        quantity=quantity,
        name=name,
        gear=name,
        years=years[order],
        values=values[order],
        errors=errors[order],
        lognormal=lognormal,
        degrees_of_freedom=degrees_of_freedom,
    )


def read_discards(
    context: Context, setting: DiscardData, name: str, span: YearSpan
) -> Measurements:
    table, years = _rows(context, setting, "discards", name, span)
    unit, lognormal = UNITS[setting.units], setting.likelihood == "lognormal"
    values = table.amounts("discards", unit)
    table.use("discards", ["discards"], values, unit, name)
    table.notice_codes("discards")
    if lognormal:
        _above_zero(table, "discards", values, "with a lognormal likelihood, discards")
    for row in np.flatnonzero((values > 1) & (setting.units == "fraction")).tolist():
        cause = f"a fraction cannot be {values[row]:g}; for percentages, head it `discards (%)`"
        table.complain(row, "discards", cause)
    errors = _errors(table, "discards", values, setting.cv, lognormal, name) + setting.added_sd
    columns, freedom = (years, values, errors), setting.degrees_of_freedom
    return _by_year(table, "discards", setting.units, name, columns, lognormal, freedom)


def read_mean_size(
    context: Context, setting: MeanSizeData, name: str, span: YearSpan
) -> Measurements:
    table, years = _rows(context, setting, setting.of, name, span)
    values = _sizes(table, setting.of, name)
    errors = _errors(table, setting.of, values, setting.cv, False, name) + setting.added_cv * values
    columns, freedom = (years, values, errors), setting.degrees_of_freedom
    return _by_year(table, "mean_size", setting.of, name, columns, False, freedom)


def read_deviation_index(
    context: Context, setting: DeviationIndexData, name: str, span: YearSpan
) -> Measurements:
    table, years = _rows(context, setting, "index", name, span)
    values, errors = table.numbers("index"), table.amounts("se")
    table.use("index", ["index"], values, series=name)
    table.use("se", ["se"], errors, series=name)
    table.notice_codes("index")
    _above_zero(table, "se", errors, "an error")
    return _by_year(table, "deviation_index", setting.of, name, (years, values, errors))


def _sizes(table: Table, column: str, name: str) -> Floats:
    values = table.amounts(column, UNITS[column])
    table.use(f"mean {column}", [column], values, UNITS[column], name)
    table.notice_codes(column)
    _above_zero(table, column, values, f"a mean {column}")
    return values


def age_classes(
    context: Context, keys: Keys, setting: AgeClasses, ages: Integers, open_ends: Sequence[float]
) -> Integers:
    """The youngest age of each class. `open_ends` has the first and last that the table allows."""
    first = max(ages[0], open_ends[0]) if setting.first_age is None else setting.first_age
    last = min(ages[-1], open_ends[1]) if setting.last_age is None else setting.last_age
    edges = np.array(setting.classes or np.arange(first, max(first, last) + 1), dtype=float)
    low, high = max(ages[0], open_ends[0]), min(ages[-1], open_ends[1])
    if not low <= edges[0] < edges[-1] <= high or (edges % 1).any():
        cause = (
            f"the ages {edges[0]:g}-{edges[-1]:g} must be whole, and lie within those that the "
            f"model and the table tell apart, {low:g}-{high:g}"
        )
        raise InputError.of([context.document.problem(keys, cause)])
    return edges.astype(np.int64)


def open_ends(ages: Floats, sides: Integers) -> tuple[float, float]:
    """The ages of any groups that gather all younger, and all older, fish."""
    return np.nanmax(ages[sides < 0], initial=0), np.nanmin(ages[sides > 0], initial=np.inf)


def read_sizes_at_age(
    context: Context,
    keys: Keys,
    setting: SizeAtAgeData,
    name: str,
    span: YearSpan,
    model_ages: Integers,
    model_sexes: Sequence[str],
) -> SizesAtAge:
    table, years = _rows(context, setting, setting.of, name, span)
    values, (ages, sides) = _sizes(table, setting.of, name), row_classes(table, "age")
    fish = table.amounts("sample_size")
    table.use("age", ["age"], ages, series=name)
    table.use("sample size", ["sample_size"], fish, series=name)
    _above_zero(table, "sample_size", fish, "the number of fish")
    has_sexes = table.has("sex") or len(model_sexes) == 2
    sexes = table.sexes() if has_sexes else [model_sexes[0]] * len(years)
    classes = age_classes(context, keys, setting, model_ages, open_ends(ages, sides))
    for row, (sex, age) in enumerate(zip(sexes, ages.tolist(), strict=True)):
        if sex and sex not in model_sexes:
            table.complain(
                row, "sex", f"the model has sizes only for {' and '.join(model_sexes)} fish"
            )
        if np.isfinite(age) and age not in classes:
            cause = f"{age:g} does not start one of the age classes, {classes[0]} to {classes[-1]}"
            table.complain(row, "age", cause)
    cells = list(zip(years.tolist(), sexes, ages.tolist(), strict=True))
    refuse_repeats(table, cells, "age", [f"age {age:g} in {year}" for year, _, age in cells])
    table.stop_if_faulty()
    return SizesAtAge(
        kind="sizes_at_age",
        quantity=setting.of,
        name=name,
        gear=name,
        years=years,
        values=values,
        errors=(fish * setting.scale) ** -0.5,
        sexes=np.array([model_sexes.index(each) for each in sexes], dtype=np.int64),
        ages=ages.astype(np.int64),
        classes=classes,
    )
