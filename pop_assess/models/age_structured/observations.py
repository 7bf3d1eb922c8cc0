"""What the model predicts of each index and composition, and of the catch where F is estimated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pop_assess.inputs.stock import Composition, IndexSeries, Integers, LengthSeries
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.schedules import History, Sampling, Schedules
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array

#: Gives what a series saw, once the population has been stepped through its years.
Seen = Callable[[History], Array]


class Observer:
    """Collects what each series needs of the population, so that one pass serves them all."""

    def __init__(self, stock: AgeStructuredStock, given: Schedules) -> None:
        self.stock, self.given = stock, given
        self.samplings: list[Sampling] = []

    def _ask(self, *sampling: Array) -> int:
        self.samplings.append(Sampling(*sampling))
        return len(self.samplings) - 1

    def _in_each_area(
        self, series: IndexSeries | Composition, view: Array, summed: bool
    ) -> list[int]:
        stock, numbers = self.stock, []
        years, averaged = series.years - stock.first_year, series.averaged and stock.by_baranov
        for area in stock.gears[series.gear].areas:
            alive = xp.exp(-series.mortality_timing * self.given.mortality[area])
            seen = view[years] if averaged else xp.rows_times(view[years], alive)
            numbers.append(
                self._ask(years, area, seen, None if averaged else series.catch_timing, summed)
            )
        return numbers

    def abundance(self, series: IndexSeries) -> Seen:
        given = self.given
        view = (given.selected_weight if series.units == "biomass" else given.selectivity)[
            series.gear
        ]
        numbers = self._in_each_area(series, view, True)
        return lambda history: sum(history.seen[number] for number in numbers)

    def fish(self, series: Composition) -> Seen:
        """`[sample, sex, age]`. A fleet that works in several areas mixes them as it catches them."""
        numbers = self._in_each_area(series, self.given.selectivity[series.gear], False)
        fleets = [at for at, each in enumerate(self.stock.fisheries) if each.gear == series.gear]
        years = series.years - self.stock.first_year

        def mixed(history: History) -> Array:
            parts = [history.seen[number] for number in numbers]
            if len(fleets) > 1:
                # The small constant leaves a sample from a year with no catch defined.
                rates = history.rates[years][:, fleets, None, None] + 1e-12
                parts = [part * rates[:, at] for at, part in enumerate(parts)]
            return sum(parts)

        return mixed

    def catch(self, fleet: int, years: Integers) -> Seen:
        """By Baranov's equation."""
        number = self._ask(
            years, self.stock.fisheries[fleet].area, self.given.landed[years, fleet], None, True
        )
        return lambda history: history.seen[number] * history.rates[years, fleet]


def classes(stock: AgeStructuredStock, series: Composition, fish: Array) -> Array:
    """The fish as they are counted: by read age or by length, and by sex unless that is pooled."""
    pooled = series.proportions.shape[1] < len(stock.sexes)
    if isinstance(series, LengthSeries):
        fish = xp.stack([fish[:, sex] @ key.T for sex, key in enumerate(series.key)], 1)
        return fish.sum(axis=1, keepdims=True) if pooled else fish
    fish = fish.sum(axis=1, keepdims=True) if pooled else fish
    if len(getattr(series, "methods", ())) > 1:
        return fish @ np.stack([stock.reading_matrix(series, year).T for year in series.years])
    matrix = stock.reading_matrix(series)
    return fish if np.array_equal(matrix, np.eye(len(stock.ages))) else fish @ matrix.T
