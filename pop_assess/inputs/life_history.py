"""Weight, maturity and ageing error at age, from the `biology` section of stock.yml."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.errors import InputError, Problem
from pop_assess.inputs import frames
from pop_assess.inputs.account import spans
from pop_assess.inputs.baranov import size_at_age
from pop_assess.inputs.catch_at_age import weight_at_age
from pop_assess.inputs.catch_at_age_schema import Biology, Growth, Maturity
from pop_assess.inputs.cells import Column, Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.document import Keys
from pop_assess.inputs.rows import refuse_repeats
from pop_assess.inputs.samples import class_columns, header_classes
from pop_assess.inputs.schedules import at_age, out_of_range
from pop_assess.inputs.stock import Floats, Integers

__all__ = [
    "at_age",
    "check_weight",
    "length_matrix",
    "mean_length",
    "read_ageing_error",
    "read_maturity",
    "read_weight",
]

#: Kilograms. Outside this range, the largest fish suggest grams, tonnes or millimetres.
PLAUSIBLE_WEIGHT = (0.002, 300.0)
PROBABILITY_TOLERANCE = 0.05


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
        cause = f"the heaviest fish weigh {heaviest:.3g} kg; the units should be kg and cm"
        context.warn(keys, cause, "weight-size")


def read_weight(context: Context, biology: Biology, ages: Integers, sexes: Sequence[str]) -> Floats:
    keys = ("biology", "weight_at_age" if biology.weight_at_age else "growth")
    if biology.weight_at_age:
        weight = at_age(context, biology.weight_at_age, "weight", ages, sexes, np.inf)
    else:
        curves: dict[str, Growth] = {str(sex): curve for sex, curve in biology.growth.items()}
        if how := biology.computed_growth:
            keys, records = ("biology", "computed_growth"), frames.sizes(context, how.records)
            fitted = context.computed(
                keys, "growth", records, file=records.attrs["file"], **how.options
            )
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
        records = frames.stages(context, how.records)
        fitted = context.computed(
            keys, "maturity", records, ages, file=records.attrs["file"], **how.options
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


def _misreadings(table: Table) -> tuple[Floats, Floats, Floats]:
    """The true age, the age read and its probability, from a long table or a matrix."""
    true = table.whole_numbers("true_age")
    labels = {} if table.has("read_age") else class_columns(table, "age")
    columns: list[Column] = [*labels] or ["probability"]
    if labels:
        read = np.repeat([age for age, _ in header_classes(labels, "age")], len(true))
    else:
        read = table.whole_numbers("read_age")
    keys = true.tolist() if labels else list(zip(true.tolist(), read.tolist(), strict=True))
    found = [table.amounts(at, "proportion", name="probability") for at in columns]
    refuse_repeats(table, keys, "true_age", [f"age {age:g}" for age in true])
    for at, chances in zip(columns, found, strict=True):
        for row in np.flatnonzero(chances > 1).tolist():
            table.complain(row, at, out_of_range(chances[row], "probability", 1))
    table.use("ageing error", columns, np.concatenate(found))
    return np.tile(true, len(columns)), read, np.concatenate(found)


def read_ageing_error(context: Context, setting: TableFile, ages: Integers) -> Floats:
    """`[read age, true age]`."""
    table = context.table(setting, "true_age", "ageing error")
    true = table.whole_numbers("true_age")
    table = table.keeping((true >= ages[0]) & (true <= ages[-1]), "outside the model's ages")
    true, read, chances = _misreadings(table)
    matrix, known = np.zeros((len(ages), len(ages))), np.isfinite(read + chances)
    cells = np.clip(read[known], ages[0], ages[-1]) - ages[0], true[known] - ages[0]
    np.add.at(matrix, tuple(each.astype(int) for each in cells), chances[known])
    sums = matrix.sum(axis=0)
    if (wrong := (sums == 0) | (sums > 2)).any() and not table.faulty:
        cause = f"the probabilities of true age {spans(ages[wrong].tolist())} should sum to one"
        context.problems.append(Problem(table.file, "ageing error", cause))
    elif (wrong := np.abs(sums - 1) > PROBABILITY_TOLERANCE).any():
        cause = f"the probabilities of true age {spans(ages[wrong].tolist())} do not sum to one"
        table.warn("ageing-error", "ageing error", f"{cause}; used as given")
    return matrix
