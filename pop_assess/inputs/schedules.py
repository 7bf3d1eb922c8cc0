"""A value for each age and sex, such as weight or maturity, from a long or a wide table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pop_assess.errors import InputError, Problem
from pop_assess.inputs.account import spans
from pop_assess.inputs.cells import Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import HERE, TableFile
from pop_assess.inputs.entries import class_columns, header_classes, row_classes
from pop_assess.inputs.rows import refuse_repeats
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.stock import Floats, Integers

#: One age's weight this many times the next's suggests a change of unit.
UNIT_SLIP = 100


@dataclass(frozen=True)
class _Value:
    row: int
    column: int
    sex: str
    age: float
    plus: bool
    value: float


def out_of_range(value: float, name: str, most: float) -> str:
    hint = f"; if it is a percentage, set `units: {{{name}: percent}}` {HERE}"
    return f"{value:g} is outside 0 to {most:g}{hint if most == 1 and value <= 100 else ''}"


def _open(context: Context, setting: TableFile, name: str) -> Table:
    """A table with a column of ages, or else one with a row for each year or sex."""
    try:
        return context.table(setting, "age", name)
    except InputError as error:
        for key in ("year", "sex") if "no header row" in str(error) else ():
            try:
                return context.table(setting, key, name)
            except InputError:
                continue
        raise


def _values(table: Table, name: str, unit: str, yearly: bool = False) -> list[_Value]:
    count = len(table.rows)
    sexes = table.sexes() if table.has("sex") else ["combined"] * count
    if table.has("age"):
        ages, sides = row_classes(table, "age")
        by_sex = {sex: table.find(sex) for sex in ("female", "male") if not table.has(name)}
        columns = {at: sex for sex, at in by_sex.items() if at is not None} or {
            table.position(name): ""
        }
        table.account.used_columns.update(columns)
        years = table.years().tolist() if yearly and table.has("year") else [0] * count
        keys = list(zip(years, sexes, ages.tolist(), strict=True))
        refuse_repeats(table, keys, "age", [f"age {age:g}" for age in ages])
        cells = [(at, sex, ages, sides) for at, sex in columns.items()]
    elif labels := class_columns(table, "age", "year", "sex"):
        years = table.years().tolist() if table.has("year") else [0] * count
        key = "year" if table.has("year") else "sex"
        refuse_repeats(table, list(zip(years, sexes, strict=True)), key, table.cells(key))
        cells = [
            (at, label.sex or "", np.full(count, age), np.full(count, side))
            for (at, label), (age, side) in zip(
                labels.items(), header_classes(labels, "age"), strict=True
            )
        ]
    else:
        raise InputError(
            table.file, "header", "has neither an `age` column nor a column for each age"
        )
    return [
        _Value(row, at, sex or sexes[row] or "", ages[row], sides[row] > 0, value)
        for at, sex, ages, sides in cells
        for row, value in enumerate(table.amounts(at, unit, name=name, required=False).tolist())
    ]


def _sources(sex: str, name: str, given: set[str]) -> list[str]:
    """The sexes of the table that stand for one of the model's."""
    if sex in given:
        return [sex]
    if sex != "combined":
        return ["combined"]
    return ["female"] if name == "maturity" else ["female", "male"]


def at_age(
    context: Context,
    setting: TableFile,
    column: str,
    ages: Integers,
    sexes: Sequence[str],
    most: float,
) -> Floats:
    """A quantity by age, as `[sex, age]`: a weight in kg or, if `most` is one, a proportion.

    With no sexes in the table they are alike. Several years of it are averaged.
    """
    table = _open(context, setting, column)
    unit = "proportion" if most == 1 else "kg" if column == "weight" else ""
    values = _values(table, column, unit)
    for each in values:
        if each.value > most:
            table.complain(each.row, each.column, out_of_range(each.value, column, most))
    known = [each for each in values if np.isfinite(each.value)]
    if unit == "kg":
        # Tables by year have a weight of zero where no fish of an age was caught.
        weighed = {(each.sex, each.age) for each in known if each.value > 0}
        known = [each for each in known if each.value > 0 or (each.sex, each.age) not in weighed]
    cells: dict[tuple[str, float], list[_Value]] = {}
    for each in known:
        cells.setdefault((each.sex, each.age), []).append(each)
    plus = {each.sex: each.age for each in known if each.plus}
    given = {each.sex for each in known}
    result, used = np.zeros((len(sexes), len(ages))), []
    for number, sex in enumerate(sexes):
        sources, absent = _sources(sex, column, given), []
        for at, age in enumerate(ages.tolist()):
            found = [cells.get((each, min(age, plus.get(each, age))), []) for each in sources]
            if all(found):
                means = [_mean([each.value for each in same]) for same in found]
                result[number, at] = _mean(means)
                used += [each for same in found for each in same]
            else:
                absent.append(age)
        if absent and not table.faulty:
            cause = f"no {column} for {sex} fish of age {spans(absent)}"
            context.problems.append(Problem(table.file, "column age", cause))
        if sources not in ([sex], ["combined"]):
            table.note(
                "",
                f"the model's {column} is the mean of the table's for {' and '.join(sources)} fish",
            )
    table.account.used_columns -= {each.column for each in values} - {each.column for each in used}
    _account(table, column, unit, used, result, ages)
    return result


def by_year(
    context: Context,
    setting: TableFile,
    column: str,
    ages: Integers,
    sexes: Sequence[str],
    span: YearSpan,
) -> Floats:
    """A quantity as `[year, sex, age]`, from the model's first year to the one after its last.

    A year that the table leaves out is as the one before it, so the first year must be there.
    """
    table, unit = _open(context, setting, column), "kg" * (column == "weight")
    if table.has("year"):
        table = table.keeping(~(table.years() > span.last + 1), "after the model's years")
    values = [each for each in _values(table, column, unit, True) if np.isfinite(each.value)]
    years = table.years() if table.has("year") else np.full(len(table.rows), span.first)
    table.stop_if_faulty()
    cells = {(years[each.row], each.sex, each.age): each for each in values}
    listed, given, rows = np.unique(years), {each.sex for each in values}, []
    used: list[_Value] = []
    if not (listed <= span.first).any():
        raise InputError(table.file, "column year", f"has no {column} for {span.first} or before")
    which = np.searchsorted(listed, np.arange(span.first, span.last + 2), "right") - 1
    for year in listed[which[0] : which[-1] + 1]:
        for sex in sexes:
            source = sex if sex in given else "combined"
            found = [cells.get((year, source, age)) for age in ages.tolist()]
            if absent := [age for age, each in zip(ages.tolist(), found, strict=True) if not each]:
                cause = f"no {column} for {sex} fish of age {spans(absent)}"
                raise InputError(table.file, f"year {year:g}", cause)
            used += filter(None, found)
            rows.append([each.value for each in used[-len(ages) :]])
    if carried := sorted(set(range(span.first + 1, span.last + 2)) - set(listed.tolist())):
        table.note("", f"the {column} in {spans(carried)} is that of the year before")
    result = np.reshape(rows, (-1, len(sexes), len(ages)))[which - which[0]]
    table.use(column, sorted({each.column for each in used}), result.ravel(), unit)
    return result


def _mean(values: list[float]) -> float:
    return values[0] if min(values) == max(values) else float(np.mean(values))


def _account(
    table: Table, name: str, unit: str, used: list[_Value], result: Floats, ages: Integers
) -> None:
    rows, columns = {each.row for each in used}, sorted({each.column for each in used})
    if not rows or table.faulty:
        return
    part = table.keeping(
        (row in rows for row in range(len(table.rows))),
        "an age or sex that the model does not need",
    )
    part.use(name, columns, result.ravel(), "" if unit == "proportion" else unit)
    by_year = not table.has("age") and table.has("year")
    if by_year and len(years := set(part.years().astype(int).tolist())) > 1:
        table.note("", f"the {name} at each age is its mean over {spans(years)}")
    if (oldest := max(each.age for each in used)) < ages[-1]:
        table.note("", f"the {name} of the plus group, {oldest:g}+, stands for each older age")
    if name == "weight":
        younger, older = result[:, :-1], result[:, 1:]
        slips = (younger > UNIT_SLIP * older) | (
            (older > UNIT_SLIP * younger) & (ages[:-1] > 1) & (younger > 0)
        )
        if slips.any():
            where = spans(ages[1:][slips.any(axis=0)].tolist())
            cause = f"the weight changes a hundredfold at age {where}; did the unit change?"
            table.warn("weight-size", "", cause)
