"""The weight of the fish of each age, and what each gear catches, lands and kills of them.

A stock with `growth` sums these over length. Any other takes them from its tables by age.
"""

from __future__ import annotations

import functools
import operator

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured import biology, length_selectivity
from pop_assess.models.age_structured.growth import Grown
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named


def _times(first: Array, second: Array) -> Array:
    return xp.once_each(operator.mul, first, second)


class Sizes:
    """Arrays over years run to the current one. A part is `all` of the catch, or what is `retained`,
    `discarded` or `dead`; the last is the retained fish and the discards that die."""

    def __init__(self, stock: AgeStructuredStock, get: Named, by_age: dict[str, Array]) -> None:
        self.stock, self.by_age, growth = stock, by_age, stock.growth
        self.grown = growth and Grown(growth, {name: get(name) for name in growth.parameters})
        self.by_length = length_selectivity.curves(stock, get)
        self._caught = functools.cache(self._summed)

    def _each_year(self, array: Array) -> Array:
        return xp.broadcast_to(array, (len(self.stock.years) + 1, *array.shape))

    def weight(self) -> Array:
        """`[year, sex, age]`, at the start of the year."""
        if not self.grown:
            return biology.weight(self.stock)
        return self._each_year(self.grown.mean(self.grown.growth.weight, 0.0))

    def mature_weight(self) -> Array:
        """`[year, age]`: what one fish of the first sex adds to the biomass of mature females."""
        if not self.grown:
            return biology.mature_weight(self.stock)
        weight = self.grown.growth.weight[0]
        return self._each_year(self.grown.of_mature(weight * self.stock.spawning_share))

    def fecundity(self) -> Array:
        """`[year, age]`: what it adds to spawning output."""
        if not self.grown or self.grown.growth.eggs is None:
            return biology.fecundity(self.stock)
        return self._each_year(self.grown.fecundity() * self.stock.spawning_share)

    def key(self, gear: str, timing: float | None = None) -> Array:
        """`[sex, age, bin]`, when the gear fishes or else at this time of year."""
        assert self.grown
        return self.grown.key(self.stock.gears[gear].growth_timing if timing is None else timing)

    def at_length(self, gear: str, part: str) -> Array | None:
        """`[year, sex, bin]`: what length adds to the chance of being in that part, if anything."""
        selected, kept, dying = (
            self.by_length.get(f"{gear}:{each}")
            for each in ("length", "retention", "discard_mortality")
        )
        if kept is None or part == "all" or (part == "dead" and dying is None):
            return selected
        if part == "dead":
            kept = xp.once_each(lambda landed, die: landed + (1 - landed) * die, kept, dying)
        elif part == "discarded":
            kept = xp.once_each(lambda landed: 1 - landed, kept)
        return kept if selected is None else _times(selected, kept)

    def caught(
        self, gear: str, part: str, size: str = "", power: int = 1, timing: float | None = None
    ) -> Array:
        """`[year, sex, age]`: the selectivity of that part, times a power of `weight` or `length`."""
        part = part if f"{gear}:retention" in self.by_length else "all"
        timing = self.stock.gears[gear].growth_timing if timing is None else timing
        return self._caught(gear, part, size, power, timing)

    def _summed(self, gear: str, part: str, size: str, power: int, timing: float) -> Array:
        by_age, chances = self.by_age[gear], self.at_length(gear, part)
        if chances is None and not size:
            return by_age
        if not self.grown:
            return _times(by_age, biology.weight(self.stock, gear))
        growth, key = self.grown.growth, self.grown.key(timing).swapaxes(1, 2)
        lengths = np.broadcast_to(growth.middles, growth.weight.shape)
        amounts = (growth.weight if size == "weight" else lengths) ** power
        if chances is None:
            return xp.rows_times(by_age, (amounts[:, None] @ key)[:, 0])

        def over_bins(rows: Array) -> Array:
            return ((rows * amounts if size else rows).swapaxes(0, 1) @ key).swapaxes(0, 1)

        return _times(by_age, xp.once_each(over_bins, chances))
