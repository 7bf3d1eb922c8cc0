"""Weight, maturity and ageing error at age, from the `biology` section of stock.yml."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.errors import InputError, Problem
from pop_assess.inputs import frames
from pop_assess.inputs.account import spans
from pop_assess.inputs.biology_schema import Biology, Growth, GrowthSetting, Maturity
from pop_assess.inputs.cells import Column, Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.document import Keys
from pop_assess.inputs.entries import class_columns, header_classes, row_classes
from pop_assess.inputs.rows import refuse_repeats, within_ages
from pop_assess.inputs.schedules import at_age, out_of_range
from pop_assess.inputs.stock import Floats, Integers

#: Kilograms. Outside this range, the largest fish suggest grams, tonnes or millimetres.
PLAUSIBLE_WEIGHT = (0.002, 300.0)
PROBABILITY_TOLERANCE = 0.05


def mean_length(growth: GrowthSetting, ages: Integers) -> Floats:
    ends = ages[[0, -1]] - (growth.t0 or 0)
    young, old = (growth.l_infinity or 0) * -np.expm1(-growth.k * np.maximum(ends, 0))
    young, old = growth.length_young or young, growth.length_old or old
    grown = np.expm1(-growth.k * (ages - ages[0]))
    return young + (old - young) * grown / grown[-1]


def _length_cv(growth: GrowthSetting, ages: Integers) -> Floats:
    return np.linspace(growth.cv_young, growth.cv_old, len(ages))


def weight_at_age(growth: GrowthSetting, ages: Integers, spread: bool = True) -> Floats:
    """With the `spread` of lengths, this is the mean of a power of a lognormal."""
    power, cv = growth.weight_b, _length_cv(growth, ages) * spread
    return (
        growth.weight_a
        * mean_length(growth, ages) ** power
        * np.exp(power * (power - 1) * cv**2 / 2)
    )


def length_matrix(growth: GrowthSetting, ages: Integers, bins: Floats) -> Floats:
    """The chance that a fish of each age (column) is in each bin (row), if lengths are normal."""
    from scipy.special import ndtr

    mean, edges = mean_length(growth, ages), np.concatenate([[-np.inf], bins[1:], [np.inf]])
    return np.diff(ndtr((edges[:, None] - mean) / (mean * _length_cv(growth, ages))), axis=0)


def check_weight(context: Context, keys: Keys, weight: Floats) -> None:
    """`weight` is in kilograms, with age as its last axis."""
    heaviest = weight.max()
    if not (np.isfinite(weight).all() and (weight[..., -1] > 0).all()):
        context.complain(keys, "the oldest fish must have a finite weight above zero")
    elif not PLAUSIBLE_WEIGHT[0] < heaviest < PLAUSIBLE_WEIGHT[1]:
        cause = f"the heaviest fish weigh {heaviest:.3g} kg; the units should be kg and cm"
        context.warn(keys, cause, "weight-size")


def growth_curves(context: Context, biology: Biology, sexes: Sequence[str]) -> list[GrowthSetting]:
    keys = ("biology", "growth")
    curves: dict[str, GrowthSetting] = {str(sex): curve for sex, curve in biology.growth.items()}
    if how := biology.computed_growth:
        keys, records = ("biology", "computed_growth"), frames.sizes(context, how.records)
        fitted = context.computed(
            keys, "growth", records, file=records.attrs["file"], **how.options
        )
        curves = {sex: Growth.model_validate(curve) for sex, curve in fitted.items()}
    if absent := [sex for sex in sexes if sex not in curves]:
        raise context.error(keys, f"no curve for {absent[0]} fish")
    return [curves[sex] for sex in sexes]


def read_weight(context: Context, biology: Biology, ages: Integers, sexes: Sequence[str]) -> Floats:
    if biology.weight_at_age:
        weight = at_age(context, biology.weight_at_age, "weight", ages, sexes, np.inf)
    else:
        curves, spread = growth_curves(context, biology, sexes), biology.weight_at == "every_length"
        with np.errstate(all="ignore"):
            weight = np.stack([weight_at_age(each, ages, spread) for each in curves])
    source = next(
        key for key in ("weight_at_age", "computed_growth", "growth") if getattr(biology, key)
    )
    check_weight(context, ("biology", source), weight)
    return weight


def length_key(
    context: Context, biology: Biology, ages: Integers, sexes: Sequence[str], bins: Floats
) -> Floats:
    """`[sex, bin, age]`: the chance that a fish is in each bin, as supplied or from its growth."""
    if biology.length_key:
        return _read_length_key(context, biology.length_key, ages, sexes, bins)
    curves = growth_curves(context, biology, sexes)
    if not all(
        each.cv_young and each.cv_old and mean_length(each, ages).min() > 0 for each in curves
    ):
        cause = "length samples need every age's length, `cv_young` and `cv_old` above zero"
        raise context.error(("biology", "growth"), cause)
    return np.stack([length_matrix(each, ages, bins) for each in curves])


def _read_length_key(
    context: Context, setting: TableFile, ages: Integers, sexes: Sequence[str], bins: Floats
) -> Floats:
    table = context.table(setting, "age", "length key")
    table = within_ages(table, table.whole_numbers("age"), ages)
    found, lengths = table.whole_numbers("age"), table.amounts("length", "cm")
    chances = table.amounts("probability", "proportion", name="probability")
    sexed = table.sexes() if table.has("sex") else None
    cells = list(zip(sexed or [""] * len(found), found.tolist(), lengths.tolist(), strict=True))
    refuse_repeats(
        table, cells, "age", [f"age {age:g} and length {length:g}" for _, age, length in cells]
    )
    table.use("length key", ["probability"], chances)
    key, known = np.zeros((len(sexes), len(bins), len(ages))), np.isfinite(lengths + chances)
    for own, sex in zip(key, sexes, strict=True):
        rows = known & (np.array(sexed) == sex if sexed else True)
        np.add.at(
            own,
            (
                np.searchsorted(bins[1:], lengths[rows], "right"),
                (found[rows] - ages[0]).astype(int),
            ),
            chances[rows],
        )
        if (wrong := np.abs(own.sum(axis=0) - 1) > PROBABILITY_TOLERANCE).any():
            cause = f"the probabilities of {sex} fish of age {spans(ages[wrong].tolist())} should sum to one"
            raise InputError(table.file, "length key", cause)
    return key / key.sum(axis=1, keepdims=True)


def _ogive(points: Floats | Integers, at_50: float, at_95: float) -> Floats:
    return (1 + np.tanh(np.log(19) * (points - at_50) / (at_95 - at_50) / 2)) / 2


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
        maturity = _ogive(ages, setting.a50 or 0.0, setting.a95 or 0.0)
    if ages[0] == 0:
        if setting.table and maturity[0] > 0:
            context.complain(
                keys, "fish of age 0 cannot be their own parents: make their maturity 0"
            )
        maturity[0] = 0.0
    if not maturity[1:].any():
        context.complain(keys, "no age after the first is mature")
    return maturity


def read_maturity_by_length(context: Context, setting: Maturity, lengths: Floats) -> Floats:
    if setting.length_table is None:
        l50, l95 = setting.l50 or 0.0, setting.l95 or 0.0
        if l50 > lengths[-1]:
            context.complain(("biology", "maturity", "l50"), "is beyond the last bin; is it in cm?")
        return _ogive(lengths, l50, l95)
    table = context.table(setting.length_table, "length", "maturity")
    given, maturity = table.amounts("length", "cm"), table.amounts("maturity", "proportion")
    refuse_repeats(table, given.tolist(), "length", [f"length {each:g}" for each in given])
    for row in np.flatnonzero(maturity > 1).tolist():
        table.complain(row, "maturity", out_of_range(maturity[row], "maturity", 1))
    table.use("maturity", ["length", "maturity"], maturity)
    table.stop_if_faulty()
    found = np.interp(lengths, np.sort(given), maturity[np.argsort(given)])
    if not found.any():
        raise InputError(table.file, "", "no fish in the model's length bins is mature")
    return found


def _misreadings(table: Table) -> tuple[Floats, Floats, Floats]:
    """The true age, the age read and its probability, from a long table or a matrix."""
    true = row_classes(table, "true_age")[0]
    table.use("true age", ["true_age"], true)
    labels = {} if table.has("read_age") else class_columns(table, "age")
    columns: list[Column] = [*labels] or ["probability"]
    if labels:
        read = np.repeat([age for age, _ in header_classes(labels, "age")], len(true))
    else:
        read = row_classes(table, "read_age")[0]
        table.use("age read", ["read_age"], read)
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
    table = within_ages(table, row_classes(table, "true_age")[0], ages)
    true, read, chances = _misreadings(table)
    matrix, known = np.zeros((len(ages), len(ages))), np.isfinite(read + chances)
    cells = np.clip(read[known], ages[0], ages[-1]) - ages[0], true[known] - ages[0]
    np.add.at(matrix, tuple(each.astype(int) for each in cells), chances[known])
    if beyond := read[known & (chances > 0) & ((read < ages[0]) | (read > ages[-1]))].tolist():
        table.note(
            "", f"readings of age {spans(map(int, beyond))} are pooled into the model's ages"
        )
    sums = matrix.sum(axis=0)
    if (wrong := (sums == 0) | (sums > 2)).any() and not table.faulty:
        cause = f"the probabilities of true age {spans(ages[wrong].tolist())} should sum to one"
        context.problems.append(Problem(table.file, "ageing error", cause))
    elif (wrong := np.abs(sums - 1) > PROBABILITY_TOLERANCE).any():
        cause = f"the probabilities of true age {spans(ages[wrong].tolist())} do not sum to one"
        table.warn("ageing-error", "ageing error", f"{cause}; used as given")
    return matrix
