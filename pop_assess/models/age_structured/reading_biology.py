"""Weight, maturity, fecundity and ageing error, from their settings and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from pop_assess.inputs import ageing_methods, life_history, schedules
from pop_assess.inputs.context import Context
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.age_structured import growth
from pop_assess.models.age_structured.growth import Grown, Growth
from pop_assess.models.age_structured.settings import Schema

#: Chances of misreading below this are left out, since they would slow every fit.
LEAST_MISREADING = 1e-3


def read(config: Schema, context: Context, ages: Integers) -> tuple[dict[str, Any], Grown | None]:
    """The fields of the stock that these decide; and with `biology.lengths`, the fish at the initial
    values. What is faulty is noted, and left empty."""
    biology, grown = config.biology, None
    found: dict[str, Any] = {"weight": np.zeros((len(config.sexes), 0)), "maturity": np.zeros(0)}
    immature = -1 if biology.immature_through is None else biology.immature_through
    with context.collecting():
        if biology.maturity.is_by_length:
            found["maturity"] = 1.0 * (ages > max(immature, 0))
        else:
            maturity = life_history.read_maturity(context, biology.maturity, ages, config.sexes[0])
            found["maturity"] = maturity * (ages > immature)
    with context.collecting(), np.errstate(all="ignore"):
        if biology.lengths and (biology.growth or biology.computed_growth):
            grown = _grown(config, context, ages, found["maturity"])
        found |= _weights(config, context, ages, grown)
        if grown and biology.maturity.is_by_length:
            found["maturity"] = grown.of_mature(1.0)
    if biology.fecundity and found["weight"].size and found["maturity"].size:
        with context.collecting():
            found["fecundity"] = _fecundity(config, context, ages, found, grown)
            found["spawning_unit"] = biology.fecundity.unit
    with context.collecting():
        found["ageing_error"] = _ageing_error(config, context, ages)
    if biology.ageing_methods:
        with context.collecting():
            found["ageing_methods"] = ageing_methods.read(context, biology.ageing_methods, ages)
    return found, grown


def _check_curve(context: Context, values: dict[str, float], sex: str) -> None:
    """Each number is given once, in `biology.growth` or else under `parameters`."""

    def refuse(applies: object, cause: str) -> None:
        if applies:
            raise context.error(("biology", "growth", sex), cause)

    found = {kind: growth.number(values, kind, sex) for kind in growth.KINDS}
    for kind in growth.KINDS:
        names = [each for each in growth.origin(kind, sex) if each in values]
        refuse(names[1:] and found[kind], f"`{kind}` is given twice, as {' and '.join(names)}")
    refuse(
        not 0 < found["length_young"] < found["length_old"],
        "with `biology.lengths`, give a `length_young` and a greater `length_old`",
    )
    refuse(not found["k"], "give `k`, here or under `parameters`")
    has_cvs, has_sds = (found[f"{each}_young"] or found[f"{each}_old"] for each in ("cv", "sd"))
    refuse(has_cvs and has_sds, "give either CVs or SDs")


def _grown(config: Schema, context: Context, ages: Integers, mature_ages: Floats) -> Grown:
    biology, sexes = config.biology, config.sexes
    how, fecundity = biology.lengths, biology.fecundity
    assert how
    given = dict(zip(sexes, life_history.growth_curves(context, biology, sexes), strict=True))
    stated = {
        growth.by_sex(kind, sex): value
        for sex, each in given.items()
        for kind in growth.KINDS
        if (value := getattr(each, kind))
    }
    names = {name for sex in sexes for kind in growth.KINDS for name in growth.origin(kind, sex)}
    initial = {name: each.initial for name, each in config.parameters.items() if name in names}
    for name in sorted(initial.keys() & stated.keys()):
        context.complain(("parameters", name), "is in `biology.growth` too; give it once")
    values = stated | initial
    for sex in sexes:
        _check_curve(context, values, sex)
    are_sds = [any(growth.number(values, k, sex) for k in ("sd_young", "sd_old")) for sex in sexes]
    middles = growth.middles(np.array(how.bins))
    weight: Floats = np.array([c.weight_a * middles**c.weight_b for c in given.values()], float)
    maturity, eggs = np.ones(len(middles)), weight[0]
    if biology.maturity.is_by_length:
        maturity = life_history.read_maturity_by_length(context, biology.maturity, middles)
    if fecundity:
        eggs = None if fecundity.table else growth.eggs(fecundity, middles, weight[0])
    spawning_ages = (ages >= (fecundity.first_age if fecundity else 0)).astype(float)
    curves = (how, ages, sexes, stated, tuple(initial), tuple(are_sds))
    grown = Grown(Growth(*curves, weight, maturity, mature_ages, eggs, spawning_ages), initial)
    for sex, curve in zip(sexes, grown.curves, strict=True):
        cause = ""
        if not ((curve.spread_young and curve.spread_old) or how.added_sd):
            cause = (
                "with `biology.lengths`, give `cv_young` and `cv_old`, or the two SDs, above zero"
            )
        elif how.young_age >= ages[-1]:
            cause = "`biology.lengths.young_age` must be below the plus age"
        if cause:
            raise context.error(("biology", "growth", sex), cause)
    return grown


def _weights(
    config: Schema, context: Context, ages: Integers, grown: Grown | None
) -> dict[str, Any]:
    biology, sexes, years = config.biology, config.sexes, config.years
    weights: dict[str, Floats] = {}
    if table := biology.weight_by_year:
        weights[""] = schedules.by_year(context, table, "weight", ages, sexes, years)
        life_history.check_weight(context, ("biology", "weight_by_year"), weights[""])
    elif grown:
        weights[""] = grown.mean(grown.growth.weight, 0.0)[None]
        life_history.check_weight(context, ("biology", "growth"), weights[""])
    for name, gear in (config.fleets | config.surveys).items():
        if table := gear.weight_by_year:
            weights[name] = schedules.by_year(context, table, "weight", ages, sexes, years)
        elif grown and not biology.weight_by_year:
            weights[name] = grown.mean(grown.growth.weight, gear.growth_timing)[None]
    if "" not in weights:
        return {
            "weight": life_history.read_weight(context, biology, ages, sexes),
            "weights": weights,
        }
    return {"weight": weights[""][-1], "weights": weights}


def _fecundity(
    config: Schema, context: Context, ages: Integers, found: dict[str, Any], grown: Grown | None
) -> Floats:
    biology, how, keys = config.biology, config.biology.fecundity, ("biology", "fecundity")
    assert how
    with np.errstate(all="ignore"):
        if how.table:
            sexes = config.sexes[:1]
            each = schedules.by_year(context, how.table, "fecundity", ages, sexes, config.years)[
                :, 0
            ]
        elif grown and not biology.weight_by_year:
            each = grown.fecundity()[None]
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
    config: Schema,
    context: Context,
    grown: Grown | None,
    timing: float,
    ages: Integers,
    bins: Floats,
) -> Floats:
    """`[sex, bin, age]`, in the bins of a gear's samples."""
    biology = config.biology
    if biology.length_key or not biology.lengths:
        return life_history.length_key(context, biology, ages, config.sexes, bins)
    if not np.isin(bins[1:], biology.lengths.bins).all():
        cause = "the edges of the samples' length bins must be among these"
        raise context.error(("biology", "lengths", "bins"), cause)
    if grown is None:
        cause = "length samples need a sound curve for each sex"
        raise context.error(("biology", "growth"), cause)
    return (grown.key(timing) @ grown.growth.pooling(bins)).swapaxes(1, 2)


def _ageing_error(config: Schema, context: Context, ages: Integers) -> Floats | None:
    """`[read age, true age]`."""
    table, curve = config.biology.ageing_error, config.biology.ageing_sd
    if table or not curve:
        return life_history.read_ageing_error(context, table, ages) if table else None
    if ages[0] != 1 or curve.last_age < ages[-1]:
        cause = "needs a first age of one, and a `last_age` no younger than the plus age"
        raise context.error(("biology", "ageing_sd"), cause)
    from pop_assess.analyses.ageing_error import AgeingError

    # Natural mortality only weighs the ages within the plus group.
    M = next(
        (each.initial for name, each in config.parameters.items() if name.startswith("M")), 0.1
    )
    matrix = AgeingError(**curve.model_dump()).matrix(int(ages[-1]), M).to_numpy().T
    banded = np.where(matrix > LEAST_MISREADING, matrix, 0.0)
    return banded / banded.sum(axis=0)
