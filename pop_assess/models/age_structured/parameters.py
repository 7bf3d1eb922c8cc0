"""Parameters that change with time.

`mu[trawl]` has the value `mu[trawl][1990]` in a block that starts in 1990, and the deviation
`mu_deviation[trawl][1995]` in 1995.
"""

from __future__ import annotations

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named


def deviation_name(name: str, year: int) -> str:
    kind, bracket, of = name.partition("[")
    return f"{kind}_deviation{bracket}{of}[{year}]"


def year_places(stock: AgeStructuredStock) -> np.ndarray:
    """For each year to the current one, its place among the model's years. That one is as the last."""
    return np.minimum(np.arange(len(stock.years) + 1), len(stock.years) - 1)


def yearly(stock: AgeStructuredStock, get: Named, name: str, base: Array) -> Array:
    """A parameter in each year to the current one. `base` is its value where it does not vary."""
    years = stock.years[year_places(stock)]
    value = xp.broadcast_to(base, years.shape)
    if (variation := stock.variations.get(name)) is None:
        return value
    for first, last in variation.blocks:
        if (block := f"{name}[{first}]") in get:
            changed = get(block)
            if variation.block_form != "replace":
                changed = (
                    base + changed if variation.block_form == "add" else base * xp.exp(changed)
                )
            value = xp.where((first <= years) & (years <= last), changed, value)
    names = [deviation_name(name, year) for year in stock.years.tolist()]
    deviates = np.array([each in get for each in names])
    if not deviates.any():
        return value
    steps = get.several([each for each in names if each in get])
    steps = xp.cumsum(steps) if variation.walk else steps
    # A walk stays where its last step left it.
    which = np.cumsum(deviates)[year_places(stock)] - 1
    applies = which >= 0 if variation.walk else deviates[year_places(stock)]

    def moved(start: Array, step: Array) -> Array:
        return start + step if variation.deviation_form == "add" else start * xp.exp(step)

    return xp.where(applies, xp.once_each(moved, value, steps[which]), value)
