"""Natural mortality, weight and fecundity."""

from __future__ import annotations

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named


def mortality_name(age: float) -> str:
    return f"M_at_{age:g}"


def _mortality_at_age(stock: AgeStructuredStock, get: Named) -> Array:
    if knots := stock.mortality_ages:
        names = [[stock.sexed(mortality_name(at), sex) for at in knots] for sex in stock.sexes]
        between = np.array([np.interp(stock.ages, knots, each) for each in np.eye(len(knots))])
        return get.several(names) @ between
    names = [
        [
            stock.sexed("M" if old is None or age < old else "M_old", sex)
            for age in stock.ages.tolist()
        ]
        for sex, old in zip(stock.sexes, stock.old_age, strict=False)
    ]
    return get.several(names)


def mortality(stock: AgeStructuredStock, get: Named) -> Array:
    """`[area, sex, age]`."""
    found = _mortality_at_age(stock, get)
    if "log_M_ratio" in get:
        found = xp.stack([found[0], found[1] * xp.exp(get("log_M_ratio"))])
    deviations = [f"M_area_deviation[{area}]" for area in stock.areas]
    if deviations[0] not in get:
        return xp.stack([found] * len(stock.areas))
    return found * xp.exp(get.several(deviations))[:, None, None]


def _each_year(stock: AgeStructuredStock, rows: Array) -> Array:
    return rows[np.minimum(np.arange(len(stock.years) + 1), len(rows) - 1)]


def weight(stock: AgeStructuredStock, gear: str = "") -> Array:
    """`[year, sex, age]`: of the fish that a gear takes, or by default at the start of the year."""
    return _each_year(stock, stock.weights.get(gear, stock.weights.get("", stock.weight[None])))


def mature_weight(stock: AgeStructuredStock) -> Array:
    """`[year, age]`: what one fish of the first sex adds to the biomass of mature females."""
    return weight(stock)[:, 0] * stock.maturity * stock.spawning_share


def fecundity(stock: AgeStructuredStock) -> Array:
    """`[year, age]`: what it adds to spawning output."""
    if stock.fecundity is None:
        return mature_weight(stock)
    return _each_year(stock, stock.fecundity) * stock.spawning_share


def per_recruit(stock: AgeStructuredStock, total_mortality: Array) -> Array:
    """Equilibrium numbers at age for each recruit, with the plus group summed to infinity."""
    alive = xp.exp(total_mortality - xp.cumsum(total_mortality)) * stock.sex_ratio[:, None]
    oldest = alive[..., -1:] / (1 - xp.exp(-total_mortality[..., -1:]))
    return xp.concatenate([alive[..., :-1], oldest], -1)
