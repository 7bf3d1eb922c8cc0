"""The parameters of the stock-recruit curve, and how each cohort departs from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models import arrays as xp
from pop_assess.models import likelihoods
from pop_assess.models.age_structured.parameters import yearly
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named


class Recruitment(NamedTuple):
    """By area. `R0`, `B0` and `h` are those of the population that the area belongs to."""

    R0: Array
    B0: Array
    h: Array
    shares: Array  # of that population's recruits, on average
    yearly_shares: Array  # [year, area]
    early_multipliers: Array  # [area, age]: of the cohorts that recruited before the first year
    multipliers: Array  # [year, area]
    deviations: Array  # likewise: once centred, and before the adjustment for bias
    penalty: Array | None


def _steepness(stock: AgeStructuredStock, get: Named) -> Array:
    """An area's deviation is on the logit scale of the range from 0.2 to one."""
    deviations = [f"h_area_deviation[{area}]" for area in stock.areas]
    if deviations[0] not in get:
        return xp.stack([get("h")] * len(stock.areas))
    odds = (get("h") - 0.2) * xp.exp(get.several(deviations))
    return 0.2 + 0.8 * odds / (odds + 1 - get("h"))


def share_odds(stock: AgeStructuredStock, get: Named) -> Array:
    """`[year, area]`: the areas' shares of the recruits, before they are scaled to sum to one."""
    names = [f"log_share[{area}]" for area in stock.areas]
    logs = [get(name, 0.0) for name in names]
    by_year = xp.stack([yearly(stock, get, *pair) for pair in zip(names, logs, strict=True)], 1)
    # The current year's recruits have no deviation of any kind.
    return xp.exp(xp.concatenate([by_year[:-1], xp.stack(logs)[None]]))


def _shares(stock: AgeStructuredStock, get: Named) -> tuple[Array, Array]:
    if stock.separate_areas or len(stock.areas) == 1:
        return np.ones(len(stock.areas)), np.ones((len(stock.years) + 1, len(stock.areas)))
    odds = share_odds(stock, get)
    shares = odds / odds.sum(axis=1, keepdims=True)
    return shares[-1], shares


def ramp(years: Integers, *shape: float) -> Floats:
    """The share of sigma²/2 that each year's deviation loses at the mode (Methot and Taylor 2011)."""
    start, full, last, end, most = shape
    rising, falling = (
        (years - start) / max(full - start, 1e-9),
        (end - years) / max(end - last, 1e-9),
    )
    stages = [years <= start, years <= full, years <= last, years <= end]
    return most * np.select(stages, [0.0, rising, 1.0, falling], 0.0)


def bias_adjustment(stock: AgeStructuredStock, years: Integers) -> Floats:
    if stock.bias_ramp is None:
        return np.full(len(years), float(stock.recruitment_bias == "lognormal"))
    return ramp(years, *stock.bias_ramp)


def _multipliers(stock: AgeStructuredStock, get: Named) -> tuple[Array, Array, Array | None]:
    """The multipliers and the deviations as `[area, cohort]`, from the first year's oldest fish to
    the current recruits; and their term of the objective, if their variance is estimated."""
    cohorts = np.arange(stock.first_year - len(stock.ages) + 1, stock.current_year + 1)
    kinds = [stock.of_area("recruitment_deviation", area) for area in stock.separate_areas or [""]]
    deviates = np.array([f"{kinds[0]}[{year}]" in get for year in cohorts.tolist()])
    shape = (len(stock.areas), len(cohorts))
    if not deviates.any():
        return np.ones(shape), np.zeros(shape), None
    years = cohorts[deviates]
    logs = deviations = get.several(
        [[f"{kind}[{year}]" for year in years.tolist()] for kind in kinds]
    )
    span = stock.centred_deviations
    first, last = span if isinstance(span, tuple) else (stock.first_year, stock.current_year)
    if span and (centred := (first <= years) & (years <= last)).any():
        logs = xp.where(centred, logs - logs[:, centred].mean(axis=1, keepdims=True), logs)
    adjustment = bias_adjustment(stock, years)
    if stock.bias_ramp:
        # The ramp makes up for a mode's shrunken deviations. Draws are not shrunk, and need it all.
        adjustment = 1 + (adjustment - 1) * get("bias_ramp")
    sigma, prior, term = (
        get("sigma_R", stock.recruitment_sigma),
        stock.recruitment_variance_prior,
        None,
    )
    if "sigma_R" in get:
        # Under a ramp, a year counts towards the variance only as far as the data inform it.
        count = (adjustment.sum() if stock.bias_ramp else len(years)) * len(kinds)
        term = (deviations**2).sum() / (2 * sigma**2) + count * xp.log(sigma)
    elif prior:
        term = likelihoods.unknown_variance(deviations, *prior)[0]
    found = xp.exp(logs - adjustment * (sigma**2 / 2))
    if stock.recruitment_bias == "mean_one":
        found = found / found.mean(axis=1, keepdims=True)
    found = xp.where(deviates, found[:, np.cumsum(deviates) - 1], 1.0)
    logs = xp.where(deviates, logs[:, np.cumsum(deviates) - 1], 0.0)
    return xp.broadcast_to(found, shape), xp.broadcast_to(logs, shape), term


def deviating_multipliers(stock: AgeStructuredStock, get: Named) -> Array:
    """Those of the first area, in the `deviation_years`."""
    places = np.array(stock.deviation_years, int) - stock.first_year + len(stock.ages) - 1
    return _multipliers(stock, get)[0][0, places]


def schedules(stock: AgeStructuredStock, get: Named, spawners_per_recruit: Array) -> Recruitment:
    shares, yearly_shares = _shares(stock, get)
    if stock.shared_recruitment and len(stock.areas) > 1:
        spawners_per_recruit = xp.stack(
            [(yearly_shares[0] * spawners_per_recruit).sum()] * len(stock.areas)
        )
    R0, log_R0, B0 = (
        [stock.of_area(n, area) for area in stock.areas] for n in ("R0", "log_R0", "B0")
    )
    if B0[0] in get:
        recruits = get.several(B0) / spawners_per_recruit
    else:
        recruits = get.several(R0) if R0[0] in get else xp.exp(get.several(log_R0))
    (multipliers, logs, term), before = _multipliers(stock, get), len(stock.ages) - 1
    return Recruitment(
        R0=recruits,
        B0=recruits * spawners_per_recruit,
        h=_steepness(stock, get),
        shares=shares,
        yearly_shares=yearly_shares,
        early_multipliers=multipliers[:, before::-1],
        multipliers=multipliers[:, before:].swapaxes(0, 1),
        deviations=logs[:, before:].swapaxes(0, 1),
        penalty=term,
    )
