"""Selectivity at age: curves of a given shape, and curves that are free at each age."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.parameters import year_places, yearly
from pop_assess.models.age_structured.stock import AgeStructuredStock, Curve, LengthCurve
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named

#: The penalty on a fall in a free curve starts over this share of its SD. A sharp corner would lie
#: right where a flat curve settles, and leave the mode without a Hessian.
CORNER = 0.05
#: Of one sex's selectivity to the other's: at the first age or length, the bend, and the last.
LOG_RATIOS = ("log_ratio_first", "log_ratio_bend", "log_ratio_last")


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
    *,
    step: float = 1.0,
    end_follows_apex: bool = False,
) -> Array:
    """Two half-Gaussians joined by a plateau, which covers a share of the ages after `mu`. The limbs
    may be stretched to end at given values. This is Stock Synthesis's (Methot and Wetzel 2013)."""
    second = mu + step + (0.99 * ages[-1] - mu - step) * xp.sigmoid(logit_top)
    rising = xp.exp((ages - mu) ** 2 * -xp.exp(-log_v_left))
    falling = xp.exp((ages - second) ** 2 * -xp.exp(-log_v_right))

    def stretched(limb: Array, end: Array, logit: Array | None, scaled: bool) -> Array:
        if logit is None:
            return apex * limb
        level = xp.sigmoid(logit) * apex if scaled else xp.sigmoid(logit)
        return apex + (level - apex) * (1 - limb) / (1 - end + 1e-300)

    rising = stretched(rising, rising[..., :1], logit_first, False)
    falling = stretched(falling, falling[..., -1:], logit_last, end_follows_apex)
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


def offset_names(shape: Shape) -> dict[str, str]:
    """For each parameter, the one that is added to it for one sex."""
    return {k: f"{k}_offset" if at else "delta" for at, k in enumerate(shape.parameters)}


def _by_year(
    stock: AgeStructuredStock,
    get: Named,
    name: str,
    curve: Curve | LengthCurve,
    kinds: Iterable[str],
) -> dict[str, Array]:
    """Those of these parameters that the curve has."""
    return {
        kind: yearly(stock, get, f"{kind}[{name}]", get(f"{kind}[{curve.owner}]"))
        for kind in kinds
        if f"{kind}[{curve.owner}]" in get
    }


def _bent(points: Array, bend: float, logs: list[Array]) -> Array:
    """The exponential of a line through three values: at the first point, the bend and the last."""
    before = np.maximum(bend - points, 0) / max(bend - points[0], 1e-9)
    after = np.maximum(points - bend, 0) / max(points[-1] - bend, 1e-9)
    return xp.exp(logs[0] * before + logs[1] * (1 - before - after) + logs[2] * after)


def shaped(
    stock: AgeStructuredStock,
    get: Named,
    name: str,
    curve: Curve | LengthCurve,
    shape: Shape,
    points: Array,
    function: Callable[..., Array],
) -> Array:
    """`[year, sex, point]`, where `function` gives the curve at every point from its parameters.

    One sex may add offsets to those, and have an `apex` other than one. Or it may differ by a line
    with a bend, and then the most selected fish of either sex have a selectivity of one.
    """
    offsets = offset_names(shape)
    by_year = _by_year(stock, get, name, curve, [*offsets, *offsets.values(), "apex", *LOG_RATIOS])
    is_offset = (np.arange(2) == curve.offset_sex)[:, None]

    def evaluated(places: Array, *rows: Array) -> Array:
        values = {kind: row[:, None, None] for kind, row in zip(by_year, rows, strict=True)}
        for kind, offset in offsets.items():
            if offset in values:
                values[kind] = xp.where(is_offset, values[kind] + values.pop(offset), values[kind])
        if "apex" in values:
            values["apex"] = xp.where(is_offset, values["apex"], 1.0)
        logs = [values.pop(kind, 0.0) for kind in LOG_RATIOS]
        found = xp.broadcast_to(function(**values), (len(places), len(stock.sexes), len(points)))
        if curve.bend is None:
            return found
        found = found * xp.where(is_offset, _bent(points, curve.bend, logs), 1.0)
        return found / xp.largest(found.reshape(len(places), 1, -1))

    return xp.once_each(evaluated, np.zeros(len(stock.years) + 1), *by_year.values())


def _shaped(stock: AgeStructuredStock, get: Named, name: str, curve: Curve) -> Array:
    shape, every = SHAPES[curve.shape], stock.ages.astype(float)
    ages = every[every <= (curve.last_age or every[-1])]

    def function(**values: Array) -> Array:
        found = shape.function(ages, **values)[
            ..., np.minimum(np.arange(len(every)), len(ages) - 1)
        ]
        if curve.ages is None or curve.bend is None:
            return found
        return xp.where((curve.ages[0] <= every) & (every <= curve.ages[1]), found, 0.0)

    return shaped(stock, get, name, curve, shape, every, function)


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


def with_future(stock: AgeStructuredStock, name: str, by_year: Array, changes: bool) -> Array:
    """The current year may have the mean of a span of years, in place of the last year's curve."""
    span = stock.projection_selectivity_years
    if not (span and (changes or any(f"[{name}]" in each for each in stock.variations))):
        return by_year
    return xp.concatenate([by_year[:-1], by_year[stock.rows_of(span)].mean(axis=0, keepdims=True)])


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
        found[name] = with_future(stock, name, found[name], bool(curve.change_years))
        if curve.a95_prior:
            mean, sd = curve.a95_prior
            penalties.append(((get(f"a50[{name}]") + get(f"spread[{name}]") - mean) / sd) ** 2 / 2)
    return {name: found[gear.curve] for name, gear in stock.gears.items()}, penalties
