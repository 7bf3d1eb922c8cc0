"""Selectivity at age: curves of a given shape, and curves that are free at each age."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.parameters import year_places, yearly
from pop_assess.models.age_structured.stock import AgeStructuredStock, Curve
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named

#: The penalty on a fall in a free curve starts over this share of its SD. A sharp corner would lie
#: right where a flat curve settles, and leave the mode without a Hessian.
CORNER = 0.05


def half_gaussian(ages: Array, mu: Array, log_v_left: Array) -> Array:
    before = xp.maximum(mu - ages, 0.0)
    return xp.exp(before**2 * -xp.exp(-log_v_left))


def double_gaussian(ages: Array, mu: Array, log_v_left: Array, log_v_right: Array) -> Array:
    after = ages - mu
    return xp.exp(after**2 * xp.where(after > 0, -xp.exp(-log_v_right), -xp.exp(-log_v_left)))


def logistic(ages: Array, a50: Array, spread: Array) -> Array:
    return xp.sigmoid((ages - a50) * (math.log(19) / spread))


def _joiner(distance: Array) -> Array:
    """A smooth step from zero to one."""
    return 1 / (1 + xp.exp(distance * -20 / (1 + xp.where(distance > 0, distance, -distance))))


def double_normal(
    ages: Array,
    mu: Array,
    logit_top: Array,
    log_v_left: Array,
    log_v_right: Array,
    logit_first: Array | None = None,
    logit_last: Array | None = None,
    apex: Array = 1.0,
) -> Array:
    """Two half-Gaussians joined by a plateau, which covers a share of the ages after `mu`. The limbs
    may be stretched to end at given values. This is Stock Synthesis's (Methot and Wetzel 2013)."""
    second = mu + 1 + (0.99 * ages[-1] - mu - 1) * xp.sigmoid(logit_top)
    rising = xp.exp((ages - mu) ** 2 * -xp.exp(-log_v_left))
    falling = xp.exp((ages - second) ** 2 * -xp.exp(-log_v_right))

    def stretched(limb: Array, end: Array, logit: Array | None) -> Array:
        if logit is None:
            return apex * limb
        return apex + (xp.sigmoid(logit) - apex) * (1 - limb) / (1 - end + 1e-300)

    rising = stretched(rising, rising[..., :1], logit_first)
    falling = stretched(falling, falling[..., -1:], logit_last)
    rest = apex + (falling - apex) * _joiner(ages - second)
    return rising + (rest - rising) * _joiner(ages - mu)


def constant(ages: Array) -> Array:
    return np.ones(len(ages))


class Shape(NamedTuple):
    """A curve, and what sort of number each of its parameters is, which decides its defaults.

    The sorts are the keys of `settings.SELECTIVITY_SORTS`. The first parameter is the curve's position.
    """

    function: Callable[..., Array]
    parameters: dict[str, str]
    optional: tuple[str, ...] = ()


SHAPES = {
    "half_gaussian": Shape(half_gaussian, {"mu": "age", "log_v_left": "log_v_left"}),
    "double_gaussian": Shape(
        double_gaussian, {"mu": "age", "log_v_left": "log_v_left", "log_v_right": "log_v_right"}
    ),
    "logistic": Shape(logistic, {"a50": "age", "spread": "years"}),
    "double_normal": Shape(
        double_normal,
        {
            "mu": "age",
            "logit_top": "logit",
            "log_v_left": "log_v_left",
            "log_v_right": "log_v_right",
        }
        | {"logit_first": "logit", "logit_last": "logit"},
        ("logit_first", "logit_last"),
    ),
    "constant": Shape(constant, {}),
}
FREE, STEPS = "free", "steps"


def offset_names(shape: str) -> dict[str, str]:
    """For each parameter, the one that is added to it for one sex."""
    return {k: f"{k}_offset" if at else "delta" for at, k in enumerate(SHAPES[shape].parameters)}


def _by_year(
    stock: AgeStructuredStock, get: Named, name: str, curve: Curve, kinds: Iterable[str]
) -> dict[str, Array]:
    """Those of these parameters that the curve has."""
    return {
        kind: yearly(stock, get, f"{kind}[{name}]", get(f"{kind}[{curve.owner}]"))
        for kind in kinds
        if f"{kind}[{curve.owner}]" in get
    }


def _shaped(stock: AgeStructuredStock, get: Named, name: str, curve: Curve) -> Array:
    """One sex may add offsets to the parameters, and have an `apex` other than one."""
    shape, offsets = SHAPES[curve.shape], offset_names(curve.shape)
    by_year = _by_year(stock, get, name, curve, [*offsets, *offsets.values(), "apex"])
    ages = stock.ages[stock.ages <= (curve.last_age or stock.ages[-1])].astype(float)
    is_offset = (np.arange(2) == curve.offset_sex)[:, None]

    def evaluated(places: Array, *rows: Array) -> Array:
        values = {kind: row[:, None, None] for kind, row in zip(by_year, rows, strict=True)}
        for kind, offset in offsets.items():
            if offset in values:
                values[kind] = xp.where(is_offset, values[kind] + values.pop(offset), values[kind])
        if "apex" in values:
            values["apex"] = xp.where(is_offset, values["apex"], 1.0)
        found = shape.function(ages, **values)
        found = found[..., np.minimum(np.arange(len(stock.ages)), len(ages) - 1)]
        return xp.broadcast_to(found, (len(places), *stock.weight.shape))

    return xp.once_each(evaluated, np.zeros(len(stock.years) + 1), *by_year.values())


def _stepped(stock: AgeStructuredStock, get: Named, name: str, curve: Curve) -> Array:
    """Log selectivity changes by `step_AGE` from the age before. The most selected age has one."""
    kinds = [f"step_{age}" for age in stock.ages.tolist()]
    by_year, level = _by_year(stock, get, name, curve, kinds), np.zeros(len(stock.years) + 1)
    # Ages with no step share the value of the age before, which need be computed only once.
    which = np.cumsum([kind in by_year for kind in kinds])

    def evaluated(steps: Array) -> Array:
        logs = xp.cumsum(steps)[:, which[0] :]
        return xp.exp(logs - xp.largest(logs))

    found = xp.once_each(evaluated, xp.stack([level, *by_year.values()], 1))[:, which - which[0]]
    return xp.stack([found] * len(stock.sexes), 1)


def free_names(name: str, curve: Curve, first_age: int) -> list[list[str]]:
    """A free curve's parameters by age: a row for the first period, then one for each change."""
    ages = range(first_age, curve.last_age + 1)
    changes = [
        [f"selectivity_change_deviation[{name}][{age}][{year}]" for age in ages]
        for year in curve.change_years
    ]
    return [[f"selectivity_deviation[{name}][{age}]" for age in ages], *changes]


def _free(stock: AgeStructuredStock, get: Named, name: str, curve: Curve) -> tuple[Array, Array]:
    """After Ianelli and Zimmerman (1998). The curve has a mean of one over ages."""
    steps = get.several(free_names(name, curve, int(stock.ages[0])))
    free = xp.cumsum(steps.swapaxes(0, 1)).swapaxes(0, 1)
    logs = free[:, np.minimum(np.arange(len(stock.ages)), free.shape[1] - 1)]
    scale = xp.exp(logs).mean(axis=1, keepdims=True)
    by_period = xp.exp(logs) / scale
    curvature = (logs[:, 2:] - 2 * logs[:, 1:-1] + logs[:, :-2]) / curve.curvature_sd
    decline = CORNER * xp.softplus(
        (by_period[:, :-1] - by_period[:, 1:]) / (curve.decline_sd * CORNER)
    )
    # Scaling leaves the level of the first curve free; the last term holds it, at no cost.
    penalty = ((curvature**2).sum() + (decline**2).sum()) / 2 + 10 * xp.log(scale[0, 0]) ** 2
    if not stock.by_baranov:
        # An exploitation rate is that of the most selected age, or more than all could be taken.
        by_period = by_period / xp.largest(by_period)
    periods = np.searchsorted(curve.change_years, stock.years[year_places(stock)], "right")
    return xp.stack([by_period[periods]] * len(stock.sexes), 1), penalty


def curves(stock: AgeStructuredStock, get: Named) -> tuple[dict[str, Array], list[Array]]:
    """Each gear's selectivity as `[year, sex, age]`, and any penalties on the curves."""
    found, penalties = {}, []
    for name, curve in stock.curves.items():
        if curve.shape == FREE:
            found[name], penalty = _free(stock, get, name, curve)
            penalties.append(penalty)
        else:
            found[name] = (_stepped if curve.shape == STEPS else _shaped)(stock, get, name, curve)
        if curve.ages:
            inside = (curve.ages[0] <= stock.ages) & (stock.ages <= curve.ages[1])
            found[name] = xp.where(inside, found[name], 0.0)
        span = stock.projection_selectivity_years
        if span and (curve.change_years or any(f"[{name}]" in each for each in stock.variations)):
            future = found[name][stock.rows_of(span)].mean(axis=0, keepdims=True)
            found[name] = xp.concatenate([found[name][:-1], future])
        if curve.a95_prior:
            mean, sd = curve.a95_prior
            penalties.append(((get(f"a50[{name}]") + get(f"spread[{name}]") - mean) / sd) ** 2 / 2)
    return {name: found[gear.curve] for name, gear in stock.gears.items()}, penalties
