"""Selectivity at age: curves of a given shape, and curves that are free at each age."""

from __future__ import annotations

import math
from collections.abc import Callable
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


class Shape(NamedTuple):
    """A curve, and what sort of number each of its parameters is, which decides its defaults.

    The sorts are the keys of `settings.SELECTIVITY_SORTS`. The first parameter is the curve's position.
    """

    function: Callable[..., Array]
    parameters: dict[str, str]


SHAPES = {
    "half_gaussian": Shape(half_gaussian, {"mu": "age", "log_v_left": "log_v_left"}),
    "double_gaussian": Shape(
        double_gaussian, {"mu": "age", "log_v_left": "log_v_left", "log_v_right": "log_v_right"}
    ),
    "logistic": Shape(logistic, {"a50": "age", "spread": "years"}),
}
FREE = "free"


def _shaped(stock: AgeStructuredStock, get: Named, name: str, curve: Curve) -> Array:
    """Males are selected as females are when `delta` years younger."""
    shape = SHAPES[curve.shape]
    kinds = [*shape.parameters, *(["delta"] if f"delta[{curve.owner}]" in get else [])]
    by_year = [yearly(stock, get, f"{k}[{name}]", get(f"{k}[{curve.owner}]")) for k in kinds]

    def evaluated(*rows: Array) -> Array:
        values = {kind: row[:, None, None] for kind, row in zip(kinds, rows, strict=True)}
        ages = stock.ages.astype(float)
        if "delta" in values:
            delta = values.pop("delta")
            ages = ages - xp.concatenate([np.zeros(delta.shape), delta], 1)
        return xp.broadcast_to(shape.function(ages, **values), (len(rows[0]), *stock.weight.shape))

    return xp.once_each(evaluated, *by_year)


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
            found[name] = _shaped(stock, get, name, curve)
        if curve.a95_prior:
            mean, sd = curve.a95_prior
            penalties.append(((get(f"a50[{name}]") + get(f"spread[{name}]") - mean) / sd) ** 2 / 2)
    return {name: found[gear.curve] for name, gear in stock.gears.items()}, penalties
