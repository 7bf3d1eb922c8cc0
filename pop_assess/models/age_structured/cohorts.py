"""The sampler's coordinates for the recruitment deviations and R0. `reparameterisation.py` says why.

The deviations are sheared: each move is by an amount that the move itself leaves unchanged. So it
keeps volumes, and is undone by the opposite move. They are then bent to stay within their bounds.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured import recruitment
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.base import Model
from pop_assess.models.engines import Named
from pop_assess.models.stock_recruitment import beverton_holt

#: A cohort is strong if its deviation is above this.
STRONG = 1.0
#: It is pooled with the cohorts within this many years, if the SD of any of them is above `VAGUE`.
NEIGHBOURS, VAGUE = 3, 0.4
#: A deviation follows its coordinate until it is about this near a bound.
BEND = 0.5


def deviation(year: int) -> str:
    return f"recruitment_deviation[{year}]"


def pools(stock: AgeStructuredStock, years: list[int], peak: Floats, sd: Floats) -> list[list[int]]:
    """Among `years`, those around each strong cohort whose year of birth is in doubt."""
    places, found = {year: stock.positions[deviation(year)] for year in years}, []
    for year in sorted(years, key=lambda each: -peak[places[each]]):
        near = [each for each in places if abs(each - year) <= NEIGHBOURS]
        is_strong = year in near and peak[places[year]] > STRONG
        if is_strong and len(near) > 1 and max(sd[places[each]] for each in near) > VAGUE:
            found.append(near)
            places = {each: place for each, place in places.items() if each not in near}
    return found


def _bend(stock: AgeStructuredStock, get: Named, years: list[int], sign: int) -> Array:
    """A bound that stood as a wall would count as a divergence, however short the sampler's step."""
    if not (names := [*map(deviation, years)]):
        return 0.0
    given, parameters = get.several(names), map(stock.parameter, names)
    low, high = np.array([(each.lower, each.upper) for each in parameters]).T
    if sign > 0:
        below, above = xp.softplus((low - given) / BEND), xp.softplus((given - high) / BEND)
    else:
        gaps = np.maximum([given - low, high - given], 1e-12)
        below, above = np.log(-np.expm1(-gaps / BEND))
    for name, each in zip(names, given + BEND * (below - above), strict=True):
        get.replace(name, each)
    return -(below + above).sum()


def move_deviations(
    stock: AgeStructuredStock, get: Named, plan: dict[str, Any], sign: int
) -> Array:
    """Replaces their coordinates by their values, and returns the log slope of the one with the
    other, less a constant. With a `sign` of -1, it replaces the values by the coordinates."""
    at_peak = Named(stock, plan["peak"])

    def shift(years: list[int], amounts: Array) -> None:
        names = [*map(deviation, years)]
        for name, each in zip(names, get.several(names) + sign * amounts, strict=True):
            get.replace(name, each)

    def pool() -> None:
        for years in plan["pools"]:
            now, then = (each.several([*map(deviation, years)]) for each in (get, at_peak))
            shares = np.exp(then) / np.exp(then).sum()
            # The log of the cohorts' sum becomes its own tangent at the peak.
            tangent = ((now - then) * shares).sum()
            shift(years, tangent - xp.log((xp.exp(now - then) * shares).sum()))

    def share_out() -> None:
        if years := plan["shared_years"]:
            rows = np.array(years) - stock.first_year
            now, then = (recruitment.share_odds(stock, x)[rows].sum(axis=1) for x in (get, at_peak))
            shift(years, xp.log(now / then))

    if sign < 0:
        _bend(stock, get, plan["bent_years"], sign)
    for move in (pool, share_out)[::sign]:
        move()
    return _bend(stock, get, plan["bent_years"], sign) if sign > 0 else 0.0


def elasticities(model: Model, stock: AgeStructuredStock, peak: Floats) -> Floats:
    """Of each year's spawning biomass: a row for R0, then one for each of the `deviation_years`."""
    # In this model each deviation moves its own cohort alone.
    plain = replace(stock, recruitment_bias="none", bias_ramp=None, centred_deviations=False)
    kind, nudge = stock.of_area("recruitment_deviation", stock.areas[0]), 1e-6
    places = [stock.positions[f"{kind}[{year}]"] for year in stock.deviation_years]
    scale, nudged = stock.positions[stock.scales[0]], np.tile(peak, (len(places) + 2, 1))
    nudged[:, places] = np.log(recruitment.deviating_multipliers(stock, Named(stock, peak)))
    nudged[1, scale] += nudge * (1 if stock.scales[0].startswith("log") else peak[scale])
    nudged[2 + np.arange(len(places)), places] += nudge
    biomass = np.log(type(model)(plain).states(nudged).trajectories["spawning_biomass"])
    return (biomass[1:] - biomass[0]) / nudge


def parents_deficit(model: Model, stock: AgeStructuredStock, peak: Floats) -> Floats:
    """For each of the `deviation_years`, how many times its spawners the unfished stock has more."""
    states, years = model.states(peak[None]), np.array(stock.deviation_years, int)
    parents = np.maximum(years - stock.first_year - stock.ages[0], 0)
    spawners = states.trajectories["spawning_biomass"][0, parents]
    return np.maximum(states.quantities["B0"][0] / spawners - 1, 0)


def move_scale(stock: AgeStructuredStock, get: Named, plan: dict[str, Any]) -> Array:
    """Replaces R0's coordinate by its value, and returns the log slope of the one with the other."""
    scale, at_peak, shares = (
        stock.parameter(stock.scales[0]),
        Named(stock, plan["peak"]),
        plan["shares"],
    )
    now, then = (recruitment.deviating_multipliers(stock, each) for each in (get, at_peak))
    deficit = plan["deficit"]
    if log_q := plan["size_from"]:
        # The same catches leave a smaller mark on a larger stock.
        deficit = deficit * xp.exp(get(log_q) - at_peak(log_q))
    curves = [beverton_holt(1.0, 1.0, 1 + deficit, each("h")) for each in (get, at_peak)]
    now = now * (curves[0] / curves[1])
    strength = (now * (shares / then)).sum() + float(1 - shares.sum())
    value = at_peak(scale.name)
    # The slope of the unbounded coordinate with log R0.
    rate = 1 / (value - scale.lower) + 1 / (scale.upper - value)
    rate *= 1 if scale.name.startswith("log") else value
    unbounded = get(scale.name) - float(rate) * xp.log(strength)
    if np.isinf(scale.upper):
        get.replace(scale.name, scale.lower + xp.exp(unbounded))
        return unbounded
    get.replace(scale.name, scale.lower + (scale.upper - scale.lower) * xp.sigmoid(unbounded))
    return unbounded - 2 * xp.softplus(unbounded)
