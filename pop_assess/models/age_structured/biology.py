"""Natural mortality, weight and fecundity."""

from __future__ import annotations

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named


def mortality(stock: AgeStructuredStock, get: Named) -> Array:
    """`[area, sex, age]`."""
    names = [
        [
            stock.sexed("M" if old is None or age < old else "M_old", sex)
            for age in stock.ages.tolist()
        ]
        for sex, old in zip(stock.sexes, stock.old_age, strict=False)
    ]
    deviations = [f"M_area_deviation[{area}]" for area in stock.areas]
    if deviations[0] not in get:
        return xp.stack([get.several(names)] * len(stock.areas))
    return get.several(names) * xp.exp(get.several(deviations))[:, None, None]


def weight(stock: AgeStructuredStock) -> Array:
    """`[year, sex, age]`."""
    return np.broadcast_to(stock.weight, (len(stock.years) + 1, *stock.weight.shape))


def fecundity(stock: AgeStructuredStock) -> Array:
    """`[year, age]`: what one fish of the first sex adds to spawning biomass."""
    return weight(stock)[:, 0] * stock.maturity * stock.spawning_share


def per_recruit(stock: AgeStructuredStock, total_mortality: Array) -> Array:
    """Equilibrium numbers at age for each recruit, with the plus group summed to infinity."""
    alive = xp.exp(total_mortality - xp.cumsum(total_mortality)) * stock.sex_ratio[:, None]
    oldest = alive[..., -1:] / (1 - xp.exp(-total_mortality[..., -1:]))
    return xp.concatenate([alive[..., :-1], oldest], -1)
