"""Growth with a normal spread of lengths at each age, counted in the population's length bins.

A number of a curve, such as `k`, is a sex's own as `k_female`, or shared under its bare name. The
males' may be the females' times the exponential of `log_k_ratio`. The spread of old fish may be
that of young fish times the exponential of `log_old_spread_ratio`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pop_assess.inputs.biology_schema import Fecundity, PopulationLengths
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models import arrays as xp
from pop_assess.models.arrays import Array

#: With `plus_group: towards_infinity`, the fish in that group dwindle at this rate.
PLUS_GROUP_DECAY = 0.2
KINDS = ("length_young", "length_old", "k", "cv_young", "cv_old", "sd_young", "sd_old")
OLD_SPREAD = "log_old_spread_ratio"


def by_sex(name: str, sex: str) -> str:
    """The name of a parameter that each sex has its own of."""
    return name if sex == "combined" else f"{name}_{sex}"


def origin(kind: str, sex: str) -> list[str]:
    """The names under which a number of a sex's curve may be given."""
    names = [by_sex(kind, sex), kind, *[f"log_{kind}_ratio"] * (sex == "male")]
    names += [by_sex(OLD_SPREAD, sex), OLD_SPREAD] * (kind in ("cv_old", "sd_old"))
    return list(dict.fromkeys(names))


def number(values: Mapping[str, Array], kind: str, sex: str) -> Array:
    """Zero, if it is not given."""
    name = next((each for each in origin(kind, sex) if each in values), None)
    if name is None or not name.startswith("log_"):
        return values[name] if name else 0.0
    base = (kind.replace("old", "young"), sex) if OLD_SPREAD in name else (kind, "female")
    return number(values, *base) * xp.exp(values[name])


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


@dataclass(frozen=True)
class Growth:
    """The numbers of the curves are either `stated` or among the model's `parameters`.

    Maturity is `maturity[bin]` times `mature_ages[age]`. A mature female of one of the
    `spawning_ages` adds `eggs[bin]` to spawning output, unless a table by age gives that.
    """

    how: PopulationLengths
    ages: Integers
    sexes: tuple[str, ...]
    stated: dict[str, float]
    parameters: tuple[str, ...]
    are_sds: tuple[bool, ...]
    weight: Floats  # [sex, bin]
    maturity: Floats
    mature_ages: Floats
    eggs: Floats | None
    spawning_ages: Floats

    @property
    def bins(self) -> Floats:
        return np.array(self.how.bins)

    @property
    def middles(self) -> Floats:
        return middles(self.bins)

    def pooling(self, bins: Floats) -> Floats:
        """`[bin, coarser bin]`: one where the first lies in the second."""
        return np.eye(len(bins))[np.searchsorted(bins[1:], self.bins, "right")]


class Grown:
    """The fish of each age, at these values of the growth's parameters."""

    def __init__(self, growth: Growth, values: Mapping[str, Array]) -> None:
        self.growth, given = growth, {**growth.stated, **values}
        self.curves = []
        for sex, are_sds in zip(growth.sexes, growth.are_sds, strict=True):
            kinds = (*KINDS[:3], *(KINDS[5:] if are_sds else KINDS[3:5]))
            young, old, k, first, last = (number(given, kind, sex) for kind in kinds)
            self.curves.append(Curve(young, old, k, first, last, are_sds))
        self._keys: dict[float, Array] = {}

    def key(self, timing: float) -> Array:
        """`[sex, age, bin]`."""
        if timing not in self._keys:
            how, ages = self.growth.how, self.growth.ages
            self._keys[timing] = xp.stack([key(how, each, ages, timing) for each in self.curves])
        return self._keys[timing]

    def mean(self, at_length: Floats, timing: float) -> Array:
        """`[sex, age]`, of an amount `[sex, bin]`."""
        return (self.key(timing) * at_length[:, None]).sum(axis=-1)

    def of_mature(self, at_length: Floats | float) -> Array:
        """`[age]`: the mean of an amount that only mature females have, at the start of the year."""
        growth = self.growth
        return (self.key(0.0)[0] @ (at_length * growth.maturity)) * growth.mature_ages

    def fecundity(self) -> Array:
        assert self.growth.eggs is not None
        return self.of_mature(self.growth.eggs) * self.growth.spawning_ages
