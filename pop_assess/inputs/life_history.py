"""Weight, maturity and ageing error at age, from the `biology` section of stock.yml."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.errors import InputError, Problem
from pop_assess.inputs.baranov import size_at_age
from pop_assess.inputs.catch_at_age import weight_at_age
from pop_assess.inputs.catch_at_age_schema import Biology, Growth, Maturity
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.document import Keys
from pop_assess.inputs.series import spans
from pop_assess.inputs.stock import Floats, Integers

#: Kilograms. Outside this range, the largest fish suggest grams, tonnes or millimetres.
PLAUSIBLE_WEIGHT = (0.002, 300.0)
PROBABILITY_TOLERANCE = 0.05


def at_age(
    context: Context,
    setting: TableFile,
    column: str,
    ages: Integers,
    sexes: Sequence[str],
    most: float,
) -> Floats:
    """A column of a table by age, as `[sex, age]`. With no sex column, the sexes are alike."""
    table = context.table(setting, "age")
    row_ages, values = table.whole_numbers("age"), table.numbers(column)
    row_sexes = table.sexes() if table.find("sex") is not None else None
    result, filled = np.zeros((len(sexes), len(ages))), np.zeros((len(sexes), len(ages)), bool)
    for row, (age, value) in enumerate(zip(row_ages, values, strict=True)):
        if value < 0 or value > most:
            table.complain(row, column, f"{value:g} is outside 0 to {most:g}")
        for number, sex in enumerate(sexes):
            if ages[0] <= age <= ages[-1] and (row_sexes is None or row_sexes[row] == sex):
                cell = number, int(age - ages[0])
                if filled[cell]:
                    table.complain(row, "age", f"age {age:g} is repeated")
                result[cell], filled[cell] = value, True
    for sex, present in zip(sexes, filled, strict=True):
        if not present.all():
            cause = f"no {column} for {sex} fish of age {spans(ages[~present].tolist())}"
            context.problems.append(Problem(table.file, "column age", cause))
    return result


def _from_growth(growth: Growth, ages: Integers) -> Floats:
    def length(age: int) -> float:
        return (growth.l_infinity or 0) * -np.expm1(min(-growth.k * (age - (growth.t0 or 0)), 0))

    return weight_at_age(
        ages,
        length_young=growth.length_young or length(ages[0]),
        length_old=growth.length_old or length(ages[-1]),
        **growth.model_dump(include={"k", "weight_a", "weight_b", "cv_young", "cv_old"}),
    )


def mean_length(growth: Growth, ages: Integers) -> Floats:
    ends = ages[[0, -1]] - (growth.t0 or 0)
    young, old = (growth.l_infinity or 0) * -np.expm1(-growth.k * np.maximum(ends, 0))
    young, old = growth.length_young or young, growth.length_old or old
    grown = np.expm1(-growth.k * (ages - ages[0]))
    return young + (old - young) * grown / grown[-1]


def length_matrix(growth: Growth, ages: Integers, bins: Floats) -> Floats:
    """`[bin, age]`, with a CV of length that is linear in age."""
    mean = mean_length(growth, ages)
    return size_at_age(bins, mean, mean * np.linspace(growth.cv_young, growth.cv_old, len(ages)))


def check_weight(context: Context, keys: Keys, weight: Floats) -> None:
    """`weight` is in kilograms, with age as its last axis."""
    heaviest = weight.max()
    if not (np.isfinite(weight).all() and (weight[..., -1] > 0).all()):
        context.complain(keys, "the oldest fish must have a finite weight above zero")
    elif not PLAUSIBLE_WEIGHT[0] < heaviest < PLAUSIBLE_WEIGHT[1]:
        context.warn(
            keys, f"the heaviest fish weigh {heaviest:.3g} kg; the units should be kg and cm"
        )


def read_weight(context: Context, biology: Biology, ages: Integers, sexes: Sequence[str]) -> Floats:
    keys = ("biology", "weight_at_age" if biology.weight_at_age else "growth")
    if biology.weight_at_age:
        weight = at_age(context, biology.weight_at_age, "weight", ages, sexes, np.inf)
    else:
        curves: dict[str, Growth] = {str(sex): curve for sex, curve in biology.growth.items()}
        if how := biology.computed_growth:
            keys, records = ("biology", "computed_growth"), context.frame(how.records, "sex")
            fitted = context.computed(keys, "growth", records, file=how.records.file, **how.options)
            curves = {sex: Growth.model_validate(curve) for sex, curve in fitted.items()}
        if absent := [sex for sex in sexes if sex not in curves]:
            raise InputError.of([context.document.problem(keys, f"no curve for {absent[0]} fish")])
        with np.errstate(all="ignore"):
            weight = np.stack([_from_growth(curves[sex], ages) for sex in sexes])
    check_weight(context, keys, weight)
    return weight


def read_maturity(context: Context, setting: Maturity, ages: Integers, sex: str) -> Floats:
    keys = ("biology", "maturity")
    if setting.table:
        maturity = at_age(context, setting.table, "maturity", ages, [sex], 1.0)[0]
    elif how := setting.computed:
        records = context.frame(how.records, "age")
        fitted = context.computed(
            keys, "maturity", records, ages, file=how.records.file, **how.options
        )
        maturity = np.array(fitted, dtype=float)
    else:
        a50, a95 = setting.a50 or 0.0, setting.a95 or 0.0
        maturity = (1 + np.tanh(np.log(19) * (ages - a50) / (a95 - a50) / 2)) / 2
    if ages[0] == 0:
        if setting.table and maturity[0] > 0:
            context.complain(
                keys, "fish of age 0 cannot be their own parents: make their maturity 0"
            )
        maturity[0] = 0.0
    if not maturity[1:].any():
        context.complain(keys, "no age after the first is mature")
    return maturity


def read_ageing_error(context: Context, setting: TableFile, ages: Integers) -> Floats:
    """`[read age, true age]`."""
    table = context.table(setting, "true_age")
    true, read = table.whole_numbers("true_age"), table.whole_numbers("read_age")
    matrix = np.zeros((len(ages), len(ages)))
    for row, chance in enumerate(table.numbers("probability")):
        if chance < 0 or chance > 1:
            table.complain(row, "probability", f"{chance:g} is outside 0 to 1")
        elif ages[0] <= true[row] <= ages[-1] and np.isfinite(read[row] + chance):
            read_as = int(np.clip(read[row], ages[0], ages[-1]))
            matrix[read_as - ages[0], int(true[row]) - ages[0]] += chance
    sums = matrix.sum(axis=0)
    if (wrong := (sums == 0) | (sums > 2)).any():
        cause = f"the probabilities of true age {spans(ages[wrong].tolist())} should sum to one"
        context.problems.append(Problem(table.file, "ageing error", cause))
    elif (wrong := np.abs(sums - 1) > PROBABILITY_TOLERANCE).any():
        cause = f"the probabilities of true age {spans(ages[wrong].tolist())} do not sum to one"
        context.warnings.append(Problem(table.file, "ageing error", f"{cause}; used as given"))
    return matrix
