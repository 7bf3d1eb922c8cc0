"""A start whose stock size suits the catches, for when the one given is far too small or large."""

from __future__ import annotations

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models.base import Model

#: A stock whose highest exploitation rate is outside this range has crashed, or is hardly fished.
PLAUSIBLE_RATES = (1e-3, 0.7)
WANTED_RATE = 0.15
#: Sizes are tried at this many steps, up to this factor either side of the one given.
STEPS, REACH = 61, 1e9


def _highest_rates(model: Model, draws: Floats) -> Floats:
    """One where the stock cannot supply its catch."""
    with np.errstate(all="ignore"):
        rates, fit = model.states(draws).quantities["u_max"], model.catch_fit(draws)
        supplied = fit.taken.sum(axis=1) > 0.9 * model.stock.catch.sum()
    return np.where(supplied & np.isfinite(rates), rates, 1.0)


def is_plausible(model: Model, values: Floats) -> bool:
    return bool(PLAUSIBLE_RATES[0] < _highest_rates(model, values[None])[0] < PLAUSIBLE_RATES[1])


def rescaled(model: Model, values: Floats) -> Floats | None:
    """The values with a better stock size, or None if theirs is plausible or none is better."""
    stock = model.stock
    scales = [each for each in map(stock.parameter, stock.scales) if each.estimated]
    if not scales or not stock.catch.any() or is_plausible(model, values):
        return None
    factors, draws = np.geomspace(1 / REACH, REACH, STEPS), np.tile(values, (STEPS, 1))
    for each in scales:
        place = stock.positions[each.name]
        moved = (
            values[place] + np.log(factors)
            if each.name.startswith("log")
            else values[place] * factors
        )
        draws[:, place] = np.clip(moved, each.lower, each.upper)
    best = draws[np.abs(np.log(_highest_rates(model, draws) / WANTED_RATE)).argmin()]
    return best if is_plausible(model, best) else None
