"""Growth with a normal spread of lengths at each age, counted in the population's length bins."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pop_assess.inputs.biology_schema import Fecundity, PopulationLengths
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models import arrays as xp
from pop_assess.models.arrays import Array

#: With `plus_group: towards_infinity`, the fish in that group dwindle at this rate.
PLUS_GROUP_DECAY = 0.2


class Curve(NamedTuple):
    """One sex's von Bertalanffy curve. The spreads are CVs, or with `are_sds` SDs in cm."""

    length_young: Array
    length_old: Array
    k: Array
    spread_young: Array
    spread_old: Array
    are_sds: bool = False


def middles(bins: Floats) -> Floats:
    return bins + np.append(np.diff(bins), bins[-1] - bins[-2]) / 2


def _plus_group(how: PopulationLengths, curve: Curve, plus: int) -> Array:
    """The share of the growth that a fish of the plus age has left, which the group's mean has left."""
    if how.plus_group == "own_age":
        return 1.0
    if how.plus_group == "towards_infinity":
        years = np.arange(plus + 1.0)
        return np.average(1 - years / plus, weights=np.exp(-PLUS_GROUP_DECAY * years))
    years = np.arange(2.0 * plus + 1)
    alive = np.exp(-how.plus_group * years)
    return (xp.exp(-curve.k * years) * (alive / alive.sum())).sum()


def lengths(
    how: PopulationLengths, curve: Curve, ages: Integers, timing: float
) -> tuple[Array, Array]:
    """The mean and SD of length at each age, once a share `timing` of the year has passed."""
    age, young, old = ages + timing, curve.length_young, curve.length_old
    infinity = old
    if how.old_age is not None:
        infinity = young + (old - young) / (1 - xp.exp(-curve.k * (how.old_age - how.young_age)))
    left = (infinity - young) * xp.exp(-curve.k * (age - how.young_age))
    left = xp.where(ages == ages[-1], left * _plus_group(how, curve, int(ages[-1])), left)
    # The youngest fish grow in a straight line, from the first bin.
    linear = how.bins[0] + (young - how.bins[0]) * (age / max(how.young_age, 1e-6))
    mean = xp.where(age < how.young_age, linear, infinity - left)
    oldest = min(how.old_age or np.inf, ages[-1])
    along = (age - how.young_age) / (oldest - how.young_age)
    along = (mean - young) / (old - young) if how.spread_by == "length" else along
    along = xp.where(age < how.young_age, 0.0, xp.where(age >= oldest, 1.0, along))
    spread = curve.spread_young + (curve.spread_old - curve.spread_young) * along
    return mean, how.added_sd + (spread if curve.are_sds else spread * mean)


def key(how: PopulationLengths, curve: Curve, ages: Integers, timing: float) -> Array:
    """`[age, bin]`: the share of each age in each bin. The end bins gather all beyond them."""
    mean, sd = lengths(how, curve, ages, timing)
    below = xp.normal_cdf((np.array(how.bins[1:]) - mean[:, None]) / sd[:, None])
    edge = np.ones((len(ages), 1))
    return xp.concatenate([below, edge], 1) - xp.concatenate([0 * edge, below], 1)


def eggs(how: Fecundity, length: Array, weight: Array) -> Array:
    """Of one mature female."""
    size = weight if how.of == "weight" else length
    if how.form == "power":
        return how.a * size**how.b
    linear = xp.maximum(how.a + how.b * size, 0.0)
    return linear * weight if how.form == "per_kg" else linear
