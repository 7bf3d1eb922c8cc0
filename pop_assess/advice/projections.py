"""Projections in which every policy meets the same random recruitments."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import limits
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Model
from pop_assess.models.projection import Policy, Projection, Recruitment

RECENT_YEARS = 5


def recent_catch(stock: Stock) -> float:
    """The mean catch of the last five years."""
    return float(stock.catch.sum(axis=0)[-RECENT_YEARS:].mean())


def default_catches(stock: Stock) -> list[float]:
    """About ten round steps from nothing to twice the recent catch."""
    rough = (recent_catch(stock) or float(stock.catch.sum(axis=0).mean()) or 1.0) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 2.5, 5, 10) if each * power >= rough)
    return [step * level for level in range(math.ceil(10 * rough / step - 1e-9) + 1)]


def recruitment_normals(seed: int, draws: int, years: int) -> Floats:
    """`[draw, year]`. A longer projection starts with the same numbers as a shorter one."""
    streams = (np.random.default_rng([seed, 1, year]) for year in range(years))
    return np.stack([stream.standard_normal(draws) for stream in streams], axis=1)


def recruitment_scale(model: Model, draws: Floats, setting: Recruitment) -> dict[str, Any]:
    """The `scale[draw, area]` of future recruitment, and the `first` and `last` year behind it.

    The low years are those of the median draw. Each draw's own lowest would be lower by its noise.
    """
    if setting.kind == "multiple":
        return {"scale": np.full((len(draws), 1), setting.multiple), "first": None, "last": None}
    years, ratios = model.past_recruitment(draws)
    first, last = setting.span
    count = last - first + 1 if setting.kind == "span" else setting.years
    if len(years) < count or (
        setting.kind == "span" and not years[0] <= first <= last <= years[-1]
    ):
        cause = "this stock estimates no recruitments, so give a multiple"
        if len(years):
            cause = (
                f"recruitment is estimated in {years[0]}-{years[-1]} only; choose among those years, "
                "or fewer `recruitment_years`"
            )
        raise InputError("projections", "recruitment", cause)
    means = np.lib.stride_tricks.sliding_window_view(ratios, count, axis=1).mean(axis=3)
    at = int(np.searchsorted(years, first)) if setting.kind == "span" else len(years) - count
    if setting.kind == "low":
        at = int(np.median(means.mean(axis=2), axis=0).argmin())
    return {"scale": means[:, at], "first": int(years[at]), "last": int(years[at + count - 1])}


def check_size(policy: Policy, draws: int, years: int) -> None:
    if (size := len(policy.levels) * draws * (years + 1)) > limits.PROJECTION_VALUES:
        cause = f"levels × draws × years is {size:,}; the limit is {limits.PROJECTION_VALUES:,}"
        raise InputError("projections", "", cause)


def project(
    model: Model,
    draws: Floats,
    policy: Policy,
    years: int,
    seed: int,
    points: Mapping[str, Floats] | None = None,
    area: int | None = None,
) -> Projection:
    """From the current year to `years` later. A rule needs each draw's reference `points`."""
    check_size(policy, len(draws), years)
    normals = recruitment_normals(seed, len(draws), years + 1)
    scale = recruitment_scale(model, draws, policy.recruitment)["scale"]
    return model.project(draws, policy, normals, points=points, scale=scale, area=area)


def highest_catch(
    chances: Callable[[list[float]], Floats], wanted: float, usual: float
) -> tuple[float, float]:
    """The highest catch, to three figures, up to which `chances` are at least `wanted`; and its own.

    It is NaN if even no catch will do, and infinite if 10,000 times the `usual` catch will.
    """

    def last_met(levels: list[float]) -> tuple[int, float]:
        found = chances(levels)
        at = int(np.append(found < wanted, True).argmax()) - 1
        return at, float(found[max(at, 0)])

    powers = math.floor(math.log10(usual)) + np.arange(-4, 6)
    at, chance = last_met([0.0, *10.0**powers])
    if not 0 < at < len(powers):
        return {-1: math.nan, 0: 0.0}.get(at, math.inf), chance
    # A digit at a time, as whole hundredths of the leading power of ten.
    digits, power = 100, powers[at - 1] - 2
    for step in (100, 10, 1):
        tried = range(digits, min(digits + 10 * step, 1000), step)
        at, chance = last_met([float(f"{each}e{power}") for each in tried])
        digits = tried[at]
    return float(f"{digits}e{power}"), chance
