"""Refits without the latest years, and Mohn's rho."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pop_assess import models
from pop_assess.inference.fitting import better
from pop_assess.inference.mode import carry_over, find_mode, refit
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Model

#: A peel must keep at least this many years of catch, and this many observations.
FEWEST_YEARS, FEWEST_OBSERVATIONS = 5, 2
#: Each rho's trajectory, and its year relative to a peel's last year of data.
COMPARED = {
    "spawning_biomass": ("spawning_biomass", 1),
    "spawning_biomass_last_data_year": ("spawning_biomass", 0),
    "depletion": ("depletion", 1),
    "exploitation": ("exploitation", 0),
    "recruitment": ("recruitment", 0),
}
#: Hurtado-Ferro et al. (2015) suggest concern outside this range, for a long-lived species.
TOLERATED = (-0.15, 0.20)


def can_peel(stock: Stock, year: int) -> bool:
    years = [each.years for each in stock.index_series] + [s.years for s in stock.compositions]
    observations = sum(int((each <= year).sum()) for each in years)
    return year - stock.first_year + 1 >= FEWEST_YEARS and observations >= FEWEST_OBSERVATIONS


def trajectories(model: Model, values: Floats) -> dict[str, Floats]:
    states = model.states(values[None])
    found = {name: each[0] for name, each in states.trajectories.items()}
    return found | {"depletion": found["spawning_biomass"] / states.quantities["B0"][0]}


def peel(stock: Stock, values: Floats, year: int) -> dict[str, Any]:
    """The better of the fits to the data through `year` from `values` and from the usual start."""
    model = models.build(stock.through(year))
    with np.errstate(all="ignore"):
        nearby = refit(model, carry_over(list(stock.positions), values, model))
        mode = better(nearby, find_mode(model))
        return {
            "year": year,
            "converged": mode.converged,
            "values": mode.values,
            "trajectories": trajectories(model, mode.values),
            "indices": [fit.predicted for fit in model.index_fits(mode.values)],
        }


def differences(full: Floats, peeled: Sequence[Floats], places: Sequence[int]) -> Floats:
    """Each peel's relative difference from the full fit, at its own place in the trajectory."""
    ours, theirs = full[list(places)], [each[at] for each, at in zip(peeled, places, strict=True)]
    return np.array(theirs) / np.where(ours == 0, np.nan, ours) - 1


def mohns_rho(relative_differences: Floats) -> float:
    """Their mean, without those that are undefined, such as of exploitation in a closed year."""
    defined = relative_differences[np.isfinite(relative_differences)]
    return float(defined.mean()) if len(defined) else np.nan
