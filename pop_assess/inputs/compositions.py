"""Age compositions, from long or wide tables of counts or proportions."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pop_assess.errors import InputError, Problem
from pop_assess.inputs import awatea, sources
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import AgeData, LengthData
from pop_assess.inputs.document import Keys
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.series import model_years, rows_of
from pop_assess.inputs.stock import AgeSeries, Floats, Integers
from pop_assess.inputs.tables import SEXES, Table

#: `7`, `age 7`, `a7`, `X7`, `60+`, `F7`, `male_7`.
AGE_HEADING = re.compile(r"(?:(f|m|females?|males?)_?)?(?:(?:ages?|a|x)_?)?(\d+)(?:_?plus)?")

Entry = tuple[int, str | None, int, float]  # row, sex, age, amount


def _open(context: Context, keys: Keys, setting: AgeData, name: str) -> Table:
    if setting.table is not None:
        return rows_of(context.table(setting.table), setting.series, name)
    source = setting.source
    assert source is not None
    if source.stand_in is not None and not sources.available(source.name):
        context.simulated.append("ages")
        return rows_of(context.table(source.stand_in), setting.series, name)
    path = sources.locate(source.name)
    context.files.append(path)
    document = awatea.read(path)
    kind, number = ("fleets", source.fleet) if source.survey is None else ("surveys", source.survey)
    gears = list(document.settings[kind].items())
    if not 1 <= (number or 0) <= len(gears) or "ages" not in gears[(number or 0) - 1][1]:
        raise InputError.of([context.document.problem(keys, f"{source.name} has no such ages")])
    table = replace(document.tables[awatea.AGES], problems=context.problems)
    return rows_of(table, gears[(number or 0) - 1][0], name)


def _entries(table: Table) -> tuple[list[Entry], list[object]]:
    """Every amount in the table, and what must differ between two rows of one year."""
    count = len(table.rows)
    sexes = table.sexes() if table.find("sex") is not None else ["combined"] * count

    def amounts(column: str | int) -> Iterator[tuple[int, float]]:
        for row, value in enumerate(np.nan_to_num(table.numbers(column, required=False)).tolist()):
            if value < 0:
                table.complain(row, column, f"{value:g} is negative")
            yield row, max(value, 0.0)

    if table.find("age") is not None:
        position = table.position("age")
        for _, cells in table.rows:
            if isinstance(age := cells[position], str):
                cells[position] = age.removesuffix("+")
        ages = table.whole_numbers("age")
        for row in np.flatnonzero(ages < 0).tolist():
            table.complain(row, "age", f"{ages[row]:g} is negative")
        found = [(row, sexes[row], ages[row], value) for row, value in amounts("proportion")]
        entries = [(row, sex, int(age), value) for row, sex, age, value in found if age >= 0]
        return entries, list(zip(sexes, ages.tolist(), strict=True))
    columns = {
        at: match
        for at, each in enumerate(table.headings)
        if (match := AGE_HEADING.fullmatch(each))
    }
    if not columns:
        raise InputError(
            table.file, "header", "has neither an `age` column nor a column for each age"
        )
    if len({(match[1], int(match[2])) for match in columns.values()}) < len(columns):
        raise InputError(table.file, "header", "two columns have the same age")
    named = {table.find(each) for each in ("series", "year", "sex", "sample_size")}
    for at, heading in enumerate(table.headings):
        if at not in columns and at not in named and re.search(r"\d|plus", heading):
            raise InputError(table.file, "header", f"cannot tell which age {heading!r} is")
    entries = [
        (row, SEXES[match[1]] if match[1] else sexes[row], int(match[2]), value)
        for at, match in columns.items()
        for row, value in amounts(at)
    ]
    return entries, list(sexes)


def read_ages(
    context: Context,
    keys: Keys,
    setting: AgeData,
    name: str,
    span: YearSpan,
    model_ages: Integers,
    model_sexes: Sequence[str],
) -> list[AgeSeries]:
    """The ages of the gear `name`: one series, or more if the samples differ in form by year.

    `keys` is where in stock.yml the ages are set.
    """
    first = int(model_ages[0]) if setting.first_age is None else setting.first_age
    last = int(model_ages[-1]) if setting.last_age is None else setting.last_age
    if not model_ages[0] <= first < last <= model_ages[-1]:
        cause = (
            f"the ages {first}-{last} must lie within the model's, {model_ages[0]}-{model_ages[-1]}"
        )
        raise InputError.of([context.document.problem(keys, cause)])
    table = _open(context, keys, setting, name)
    entries, groups = _entries(table)
    row_years = model_years(table, span, groups)
    years = np.unique(row_years[row_years >= 0])
    present = {sex for _, sex, _, _ in entries if sex}
    pooled = present == {"combined"} or tuple(model_sexes) == ("combined",)
    sexes = dict.fromkeys(present, 0) if pooled else {sex: at for at, sex in enumerate(model_sexes)}
    if foreign := present - set(sexes) or (present & {"combined"} if len(present) > 1 else set()):
        cause = f"has {' and '.join(sorted(present))} fish; remove the {min(foreign)} rows"
        raise InputError(table.file, "column sex", f"{cause}, or change `sexes` in stock.yml")
    amounts = np.zeros((len(years), 1 if pooled else len(model_sexes), last - first + 1))
    sample_of = {year: at for at, year in enumerate(years.tolist())}
    for row, sex, age, value in entries:
        if sex and row_years[row] >= 0:
            amounts[sample_of[row_years[row]], sexes[sex], min(max(age, first), last) - first] += (
                value
            )
    totals = amounts.sum(axis=(1, 2))
    first_rows = [int(np.argmax(row_years == year)) for year in years]
    for sample in np.flatnonzero(totals == 0).tolist():
        table.complain(first_rows[sample], None, f"the age sample of {years[sample]} is empty")
    counted = bool((amounts == np.rint(amounts)).all() and (totals > 1).any())
    if not counted and amounts.shape[1] == 2 and np.allclose(amounts.sum(axis=2), 1, atol=0.02):
        cause = f"each sex of {name} sums to one, so the model is told of an even sex ratio"
        context.warnings.append(Problem(table.file, "", cause))
    oldest = max((age for _, _, age, _ in entries), default=last)
    if table.find("age") is None and oldest < last:
        cause = f"{name} stops at age {oldest}; if that is a plus group, set `last_age: {oldest}`"
        context.warnings.append(Problem(table.file, "header", cause))

    if setting.sample_size is not None:
        sizes = np.full(len(years), setting.sample_size)
    elif table.find("sample_size") is not None:
        sizes = _sample_sizes(table, row_years, years)
    elif counted:
        sizes = totals
    else:
        cause = "holds proportions but no `sample_size` column; add one, or set `sample_size` in stock.yml"
        raise InputError(table.file, "header", cause)
    series = AgeSeries(
        name,
        years,
        np.arange(first, last + 1, dtype=np.int64),
        amounts / np.maximum(totals, 1e-300)[:, None, None],
        sizes,
        setting.likelihood,
        setting.mortality_timing,
        setting.catch_timing,
    )
    return [series]


def _sample_sizes(table: Table, row_years: Integers, years: Integers) -> np.ndarray:
    given, sizes = table.numbers("sample_size", required=False), np.full(len(years), np.nan)
    for sample, year in enumerate(years):
        rows = np.flatnonzero(row_years == year)
        stated = rows[np.isfinite(given[rows])]
        if not len(stated):
            table.complain(int(rows[0]), "sample_size", "the value is missing")
            continue
        size = sizes[sample] = given[stated[0]]
        if not 0 < size < 1e9:
            table.complain(int(stated[0]), "sample_size", f"must be above zero, not {size:g}")
        for row in stated[given[stated] != size][:1].tolist():
            cause = f"{year} already has sample size {size:g}; give one size for all its rows"
            table.complain(row, "sample_size", cause)
    return sizes


@dataclass(frozen=True)
class LengthSamples:
    """`proportions[sample, sex, bin]` sum to one in each sample; one sex means that they are pooled.

    `bins` are lower edges in cm, and the first and last gather all shorter and longer fish.
    """

    name: str
    gear: str
    years: Integers
    bins: Floats
    proportions: Floats
    sample_sizes: Floats


def read_lengths(
    context: Context,
    keys: Keys,
    setting: LengthData,
    name: str,
    span: YearSpan,
    model_sexes: Sequence[str],
) -> list[LengthSamples]:
    """The lengths of the gear `name`: one series, or two if only some years are sexed."""
    bins = np.array(setting.bins)
    table = rows_of(context.table(setting.table), setting.series, name)
    table.require("length", "proportion")
    measured, amounts = table.numbers("length"), table.numbers("proportion")
    row_years = model_years(table, span, measured.tolist())
    for column, values in (("length", measured), ("proportion", amounts)):
        for row in np.flatnonzero(values < 0).tolist():
            table.complain(row, column, f"{values[row]:g} is negative")
    usable = (row_years >= 0) & (measured >= 0) & (amounts >= 0)
    years, samples = np.unique(row_years[usable], return_inverse=True)
    classes = np.maximum(np.searchsorted(bins, measured[usable], side="right") - 1, 0)
    counts = np.zeros((len(years), len(bins)))
    np.add.at(counts, (samples, classes), amounts[usable])
    totals, rows = counts.sum(axis=1), np.flatnonzero(usable)
    first_rows = rows[np.unique(samples, return_index=True)[1]]
    for sample in np.flatnonzero(totals == 0).tolist():
        table.complain(first_rows[sample], None, f"the length sample of {years[sample]} is empty")
    if totals.sum() and counts[:, [0, -1]].sum(axis=0).max() == totals.sum():
        cause = f"every length of {name} is in one end bin; are the lengths and `bins` in cm?"
        context.warn(keys, cause)

    if setting.sample_size is not None:
        sizes = np.full(len(years), setting.sample_size)
    elif table.find("sample_size") is not None:
        stated = table.numbers("sample_size")
        sizes = stated[first_rows]
        for row in rows[(stated[rows] <= 0) | (stated[rows] != sizes[samples])][:1].tolist():
            table.complain(
                row, "sample_size", "must be above zero, and the same all through a year"
            )
    elif (counts == np.rint(counts)).all():
        sizes = totals
    else:
        cause = "holds proportions but no `sample_size` column; add one, or set `sample_size` in stock.yml"
        raise InputError(table.file, "header", cause)
    proportions = (counts / np.maximum(totals, 1e-300)[:, None])[:, None]
    return [LengthSamples(name, name, years, bins, proportions, sizes)]
