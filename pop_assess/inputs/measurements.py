"""Tables of discards, mean sizes, sizes at age and signals of recruitment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import uncertainty
from pop_assess.inputs.cells import Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import AgeClasses, TableFile
from pop_assess.inputs.document import Keys
from pop_assess.inputs.entries import row_classes
from pop_assess.inputs.rows import refuse_repeats, rows_of, within_years
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.size_schema import (
    DeviationIndexData,
    DiscardData,
    MeanSizeData,
    SizeAtAgeData,
    Tabled,
)
from pop_assess.inputs.stock import Floats, IndexSeries, Integers, Measurements, SizesAtAge

UNITS = {"weight": "kg", "length": "cm", "tonnes": "t", "fraction": "proportion", "numbers": ""}
#: The mean of many fish is precise, so only a CV below this is doubted.
SMALLEST_CV_OF_A_MEAN = 5e-4
#: A mean weight this many times that of the recruits, or this many times less, is in another unit.
UNIT_SLIP = 100


def _rows(
    context: Context, setting: Tabled, column: str, name: str, span: YearSpan
) -> tuple[Table, Integers]:
    """Those of the series that have a value."""
    table = rows_of(context.table(setting.table, quantity=column), setting.series, name)
    return _measured(table, column, name, span)


def _measured(table: Table, column: str, name: str, span: YearSpan) -> tuple[Table, Integers]:
    table = table.keeping((cell is not None for cell in table.peek(column)), f"no {column}")
    table, years = within_years(table, span)
    if not len(years):
        table.stop_if_faulty()
        raise InputError(table.file, "", f"has no {column} for {name} in the model's years")
    return table, years


def _errors(
    table: Table,
    column: str,
    values: Floats,
    unit: str,
    cv: float | None,
    lognormal: bool,
    name: str,
) -> Floats:
    """SDs in the unit of the values, or of their logarithms."""
    if cv is not None:
        return np.full(len(values), cv) * (1 if lognormal else values)
    known = ("log_se", "cv", "se") if lognormal else ("se", "cv")
    if (error := uncertainty.column(table, *known)) is None:
        cause = f"has no column {' or '.join(map(repr, known))}; add one, or set `cv` in stock.yml"
        raise InputError(table.file, "header", cause)
    if error == "se":
        found = uncertainty.standard_errors(table, column, values, unit)
        relative = found / np.maximum(values, 1e-300)
    else:
        relative = table.amounts(error, "proportion")
        found = relative * values
    table.refuse_zeros(error, given := found if error == "se" else relative, "an error")
    table.use(error, [error], given, series=name)
    # Beside a value near zero, any standard error is a large CV.
    telling = (values > values.max() / 10) | (error != "se")
    smallest = uncertainty.SMALLEST_MEDIAN_CV if column == "discards" else SMALLEST_CV_OF_A_MEAN
    uncertainty.doubt_cvs(table, error, relative[telling], name, smallest)
    return relative if lognormal else found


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
        table.refuse_zeros("discards", values, "with a lognormal likelihood, discards")
    for row in np.flatnonzero((values > 1) & (setting.units == "fraction")).tolist():
        cause = f"a fraction cannot be {values[row]:g}; for percentages, head it `discards (%)`"
        table.complain(row, "discards", cause)
    errors = _errors(table, "discards", values, unit, setting.cv, lognormal, name)
    columns, freedom = (years, values, errors + setting.added_sd), setting.degrees_of_freedom
    return _by_year(table, "discards", setting.units, name, columns, lognormal, freedom)


def read_mean_size(
    context: Context, setting: MeanSizeData, name: str, span: YearSpan
) -> Measurements:
    table, years = _rows(context, setting, setting.of, name, span)
    values = _sizes(table, setting.of, name)
    errors = _errors(table, setting.of, values, UNITS[setting.of], setting.cv, False, name)
    columns, freedom = (
        (years, values, errors + setting.added_cv * values),
        setting.degrees_of_freedom,
    )
    return _by_year(table, "mean_size", setting.of, name, columns, False, freedom)


def read_mean_weight(
    context: Context, setting: TableFile, sd: float, span: YearSpan, recruit_weight: float
) -> IndexSeries:
    """The mean weight of the catch (kg) by year, with `sd` on the log scale."""
    table, years = _measured(context.table(setting, quantity="weight"), "weight", "the catch", span)
    weights, sds = _sizes(table, "weight", ""), np.full(len(years), sd)
    if ((weights > recruit_weight * UNIT_SLIP) | (weights < recruit_weight / UNIT_SLIP)).any():
        cause = f"recruits weigh {recruit_weight:.3g} kg; are the mean weights in kilograms?"
        context.warn(("mean_weight",), cause, "weight-size")
    found = _by_year(table, "mean_size", "weight", "mean_weight", (years, weights, sds))
    return IndexSeries(found.name, found.years, found.values, sds, likelihood="lognormal_median")


def read_deviation_index(
    context: Context, setting: DeviationIndexData, name: str, span: YearSpan
) -> Measurements:
    table, years = _rows(context, setting, "index", name, span)
    values, errors = table.numbers("index"), table.amounts("se")
    table.use("index", ["index"], values, series=name)
    table.use("se", ["se"], errors, series=name)
    table.notice_codes("index")
    table.refuse_zeros("se", errors, "an error")
    return _by_year(table, "deviation_index", setting.of, name, (years, values, errors))


def _sizes(table: Table, column: str, name: str) -> Floats:
    values = table.amounts(column, UNITS[column])
    table.use(f"mean {column}", [column], values, UNITS[column], name)
    table.notice_codes(column)
    table.refuse_zeros(column, values, f"a mean {column}")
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
        raise context.error(keys, cause)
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
    table.refuse_zeros("sample_size", fish, "the number of fish")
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
