"""The steps of a year after the data end."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.population import State
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.projection import Allocation, Fished, Future

if TYPE_CHECKING:
    from pop_assess.models.age_structured.model import AgeStructured


def future_sigma(stock: AgeStructuredStock, draws: Floats) -> Floats:
    """`[draw, 1]`. Without estimated deviations the history has none, but the future still varies."""
    if stock.projection_sigma is None and "sigma_R" in stock.positions:
        return draws[:, [stock.positions["sigma_R"]]]
    sigma = stock.recruitment_sigma if stock.projection_sigma is None else stock.projection_sigma
    return np.full((len(draws), 1), sigma)


def mean_multiplier(stock: AgeStructuredStock, draws: Floats) -> Floats:
    """Without a correction for bias, the curve gives the median of recruitment and not its mean."""
    return np.exp(future_sigma(stock, draws) ** 2 / 2 * (stock.recruitment_bias == "none"))


def multipliers(stock: AgeStructuredStock, draws: Floats, normals: Floats) -> Floats:
    """Of the recruits of the current year and each later one."""
    sigma = future_sigma(stock, draws)
    found = np.exp(sigma * normals - sigma**2 / 2 * (stock.recruitment_bias != "none"))
    if stock.random_current_recruits:
        return found
    return np.column_stack([np.ones(len(normals)), found[:, :-1]])


class Cohorts(Future):
    """`scale[draw, area]` multiplies every random recruitment."""

    def __init__(
        self,
        model: AgeStructured,
        draws: Floats,
        normals: Floats,
        scale: Floats,
        allocation: Allocation = None,
    ) -> None:
        self._model, self._draws, self._allocation = model, draws, allocation
        self.population = model.population(draws)
        self._multipliers = multipliers(model.stock, draws, normals).T[:, :, None] * scale
        found = model.engine.results(draws, ["current_numbers", "spawning"])
        self._numbers, self._spawners = found["current_numbers"], found["spawning"].swapaxes(0, 1)
        # Spawning biomass stays as it was reconstructed, so that the projection starts at B_current.
        if model.stock.random_current_recruits:
            self._numbers[..., 0] *= self._multipliers[0, :, :, None]

    def restart(self) -> None:
        self._state, self._year = State(self.population, self._numbers, list(self._spawners)), 0

    @property
    def spawning(self) -> Floats:
        return self._state.spawners[-1]

    def fish(self, wanted: Floats, by_rate: bool) -> Fished:
        population = self.population
        self._harvest = harvest = population.harvest(self._state.numbers, wanted, by_rate=by_rate)
        whole, by_area = population.exploitation(harvest.rates, harvest.vulnerable)
        return Fished(whole, by_area, harvest.catch @ population.in_area.T)

    def take(self, catches: Floats) -> Fished:
        return self.fish(catches, by_rate=False)

    @cached_property
    def _rate_shares(self) -> Floats:
        """Each fleet's rate, for each unit of the rate on its area's most selected fish."""
        model, in_area = self._model, self.population.in_area
        shares = model._within_areas(model._fleet_shares(self._draws, self._allocation)[0])
        return shares / ((shares * self.population.peak) @ in_area.T @ in_area)

    def exploit(self, rates: Floats) -> Fished:
        capped = np.minimum(rates, self._model.stock.max_exploitation)
        intensity = self.population.intensity(capped) @ self.population.in_area
        return self.fish(intensity * self._rate_shares, by_rate=True)

    def advance(self) -> None:
        self._year += 1
        self._state.advance(self._harvest, self._multipliers[self._year] * self.population.shares)


def at_rates(
    model: AgeStructured, draws: Floats, rates: Sequence[Floats], normals: Floats
) -> Floats:
    """`[spawning biomass or catch, level, draw, year]` under each of `rates[draw, fleet]`."""
    future = Cohorts(model, draws, normals, np.ones((len(draws), 1)))
    out = np.empty((2, len(rates), *normals.shape))
    for level, wanted in enumerate(rates):
        future.restart()
        for year in range(normals.shape[1]):
            if year:
                future.advance()
            out[0, level, :, year] = future.spawning.sum(axis=1)
            out[1, level, :, year] = future.fish(wanted, by_rate=True).catch.sum(axis=1)
    return out
