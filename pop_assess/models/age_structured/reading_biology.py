"""Weight, maturity, fecundity and ageing error, from their settings and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import ageing_methods, life_history, schedules
from pop_assess.inputs.context import Context
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.age_structured import growth
from pop_assess.models.age_structured.settings import Schema, Survey

#: Chances of misreading below this are left out, since they would slow every fit.
LEAST_MISREADING = 1e-3


def read(config: Schema, context: Context, ages: Integers) -> dict[str, Any]:
    """The fields of the stock that these decide. What is faulty is noted, and left empty."""
    biology = config.biology
    found: dict[str, Any] = {"weight": np.zeros((len(config.sexes), 0)), "maturity": np.zeros(0)}
    with context.collecting():
        found |= _weights(config, context, ages)
    with context.collecting():
        maturity = life_history.read_maturity(context, biology.maturity, ages, config.sexes[0])
        immature = -1 if biology.immature_through is None else biology.immature_through
        found["maturity"] = maturity * (ages > immature)
    if biology.fecundity and found["weight"].size and found["maturity"].size:
        with context.collecting():
            found["fecundity"] = _fecundity(config, context, ages, found)
            found["spawning_unit"] = biology.fecundity.unit
    with context.collecting():
        found["ageing_error"] = _ageing_error(config, context, ages)
    if biology.ageing_methods:
        with context.collecting():
            found["ageing_methods"] = ageing_methods.read(context, biology.ageing_methods, ages)
    return found


def _keys(config: Schema, context: Context, ages: Integers, timing: float) -> Floats:
    """`[sex, age, bin]`, in the population's bins."""
    how, keys = config.biology.lengths, []
    assert how
    given = life_history.growth_curves(context, config.biology, config.sexes)
    for sex, each in zip(config.sexes, given, strict=True):
        are_sds = bool(each.sd_young or each.sd_old)
        spreads = (each.sd_young, each.sd_old) if are_sds else (each.cv_young, each.cv_old)
        cause = ""
        if not (each.length_young and each.length_old and each.length_young < each.length_old):
            cause = "with `biology.lengths`, give a `length_young` and a greater `length_old`"
        elif not (all(spreads) or how.added_sd):
            cause = (
                "with `biology.lengths`, give `cv_young` and `cv_old`, or the two SDs, above zero"
            )
        elif how.young_age >= ages[-1]:
            cause = "`biology.lengths.young_age` must be below the plus age"
        if cause:
            raise InputError.of([context.document.problem(("biology", "growth", sex), cause)])
        curve = growth.Curve(each.length_young, each.length_old, each.k, *spreads, are_sds)
        with np.errstate(all="ignore"):
            keys.append(growth.key(how, curve, ages, timing))
    return np.stack(keys)


def _weight_at_length(config: Schema, context: Context) -> Floats:
    assert config.biology.lengths
    lengths = growth.middles(np.array(config.biology.lengths.bins))
    curves = life_history.growth_curves(context, config.biology, config.sexes)
    return np.stack([each.weight_a * lengths**each.weight_b for each in curves])


def _weights(config: Schema, context: Context, ages: Integers) -> dict[str, Any]:
    biology, sexes, years = config.biology, config.sexes, config.years

    def grown(timing: float) -> Floats:
        keys = _keys(config, context, ages, timing)
        return np.einsum("sab,sb->sa", keys, _weight_at_length(config, context))[None]

    weights: dict[str, Floats] = {}
    if table := biology.weight_by_year:
        weights[""] = schedules.by_year(context, table, "weight", ages, sexes, years)
        life_history.check_weight(context, ("biology", "weight_by_year"), weights[""])
    elif biology.lengths:
        weights[""] = grown(0.0)
        life_history.check_weight(context, ("biology", "growth"), weights[""])
    for name, gear in (config.fleets | config.surveys).items():
        if table := gear.weight_by_year:
            weights[name] = schedules.by_year(context, table, "weight", ages, sexes, years)
        elif biology.lengths and not biology.weight_by_year:
            weights[name] = grown(gear.growth_timing)
    if "" not in weights:
        return {
            "weight": life_history.read_weight(context, biology, ages, sexes),
            "weights": weights,
        }
    return {"weight": weights[""][-1], "weights": weights}


def _fecundity(config: Schema, context: Context, ages: Integers, found: dict[str, Any]) -> Floats:
    biology, how, keys = config.biology, config.biology.fecundity, ("biology", "fecundity")
    assert how
    with np.errstate(all="ignore"):
        if how.table:
            sexes = config.sexes[:1]
            each = schedules.by_year(context, how.table, "fecundity", ages, sexes, config.years)[
                :, 0
            ]
        elif biology.lengths and not biology.weight_by_year:
            length, weight = np.array(biology.lengths.bins), _weight_at_length(config, context)[0]
            at_length = growth.eggs(how, growth.middles(length), weight)
            each = (_keys(config, context, ages, 0.0)[:1] @ at_length) * found["maturity"]
        else:
            curves = (
                life_history.growth_curves(context, biology, config.sexes[:1])
                if how.of == "length"
                else []
            )
            length = life_history.mean_length(curves[0], ages) if curves else np.zeros(0)
            weight = found["weights"].get("", found["weight"][None])[:, 0]
            each = np.atleast_2d(growth.eggs(how, length, weight) * found["maturity"])
    each = each * (ages >= how.first_age)
    if not (np.isfinite(each).all() and (each[:, 1:].sum(axis=1) > 0).all()):
        context.complain(keys, "must be finite, and above zero at some age after the first")
    return each


def length_key(
    config: Schema, context: Context, gear: Survey, ages: Integers, bins: Floats
) -> Floats:
    """`[sex, bin, age]`, in the bins of a gear's samples."""
    biology = config.biology
    if biology.length_key or not biology.lengths:
        return life_history.length_key(context, biology, ages, config.sexes, bins)
    if not np.isin(bins[1:], biology.lengths.bins).all():
        cause = "the edges of the samples' length bins must be among these"
        raise InputError.of([context.document.problem(("biology", "lengths", "bins"), cause)])
    pooling = np.eye(len(bins))[np.searchsorted(bins[1:], biology.lengths.bins, "right")]
    return (_keys(config, context, ages, gear.growth_timing) @ pooling).swapaxes(1, 2)


def _ageing_error(config: Schema, context: Context, ages: Integers) -> Floats | None:
    """`[read age, true age]`."""
    table, curve = config.biology.ageing_error, config.biology.ageing_sd
    if table or not curve:
        return life_history.read_ageing_error(context, table, ages) if table else None
    if ages[0] != 1 or curve.last_age < ages[-1]:
        cause = "needs a first age of one, and a `last_age` no younger than the plus age"
        raise InputError.of([context.document.problem(("biology", "ageing_sd"), cause)])
    from pop_assess.analyses.ageing_error import AgeingError

    # Natural mortality only weighs the ages within the plus group.
    M = next(
        (each.initial for name, each in config.parameters.items() if name.startswith("M")), 0.1
    )
    matrix = AgeingError(**curve.model_dump()).matrix(int(ages[-1]), M).to_numpy().T
    banded = np.where(matrix > LEAST_MISREADING, matrix, 0.0)
    return banded / banded.sum(axis=0)
