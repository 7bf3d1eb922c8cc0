"""The stock after the data end: projections, and the long run that gives MSY.

Arrays have the draw as their last axis, after any for levels or rates.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models.base import SPR_TARGETS
from pop_assess.models.delay_difference import equations
from pop_assess.models.delay_difference.stock import DelayDifferenceStock
from pop_assess.models.projection import Fished, Future
from pop_assess.models.stock_recruitment import beverton_holt, equilibrium_recruits

#: A projection takes what it can at this F, where the catch asked for is not there.
LARGEST_F = 3.0
NEWTON_STEPS, BISECTIONS = 12, 50


@dataclass(frozen=True)
class Population:
    """`biomass[year, draw]` and `numbers[draw]` have reached the same year."""

    stock: DelayDifferenceStock
    R0: Floats
    h: Floats
    M: Floats
    biomass: Floats
    numbers: Floats

    @property
    def B0(self) -> Floats:
        return self.R0 * self.per_recruit(0.0)

    def per_recruit(self, F: Floats | float) -> Floats:
        return equations.biomass_per_recruit(self.stock, np.exp(-self.M - F))  # type: ignore[no-any-return]

    def beverton_holt(self, spawners: Floats) -> Floats:
        return beverton_holt(spawners, self.R0, self.B0, self.h)  # type: ignore[no-any-return]

    def parents(self, history: list[Floats]) -> Floats:
        """Those of the recruits of the year after `history`."""
        return history[max(len(history) - self.stock.recruitment_age, 0)]

    def advance(
        self, biomass: Floats, numbers: Floats, survival: Floats, recruits: Floats
    ) -> tuple[Floats, Floats]:
        return equations.advance(self.stock, biomass, numbers, survival, recruits)

    def share_caught(self, F: Floats) -> Floats:
        return F / (F + self.M) * -np.expm1(-F - self.M)

    def F_that_takes(self, share: Floats) -> Floats:
        """The catch is concave in F, so Newton's steps rise to the root from below."""
        F = np.zeros_like(share)
        for _ in range(NEWTON_STEPS):
            Z = F + self.M
            slope = (self.M * -np.expm1(-Z) / Z + F * np.exp(-Z)) / Z
            F = np.minimum(F + (share - self.share_caught(F)) / slope, LARGEST_F)
        return F


class Ahead(Future):
    """The fleets are alike, so only their summed catch matters."""

    def __init__(self, population: Population, normals: Floats, scale: Floats) -> None:
        sigma, self._population = population.stock.recruitment_sigma, population
        self._multipliers = scale * np.exp(sigma * normals - sigma**2 / 2)

    def restart(self) -> None:
        self._history, self._numbers = list(self._population.biomass), self._population.numbers
        self._year = 0

    @property
    def spawning(self) -> Floats:
        return self._history[-1][:, None]

    def _fish(self, F: Floats) -> Fished:
        self._F, rate = F, -np.expm1(-F)
        return Fished(
            rate, rate[:, None], self.spawning * self._population.share_caught(F)[:, None]
        )

    def take(self, catches: Floats) -> Fished:
        return self._fish(self._population.F_that_takes(catches.sum() / self._history[-1]))

    def exploit(self, rates: Floats) -> Fished:
        return self._fish(-np.log1p(-np.minimum(rates[:, 0], -np.expm1(-LARGEST_F))))

    def advance(self) -> None:
        population, history = self._population, self._history
        recruits = population.beverton_holt(population.parents(history))
        recruits, survival = (
            recruits * self._multipliers[:, self._year],
            np.exp(-population.M - self._F),
        )
        biomass, self._numbers = population.advance(history[-1], self._numbers, survival, recruits)
        history.append(biomass)
        self._year += 1


def long_run(population: Population, F: Floats) -> tuple[Floats, Floats]:
    """Biomass and yield over `[F, draw]`, by the stock's method."""
    stock, F = population.stock, F[:, None]
    curve = stock.msy_multiplier * population.R0, population.B0, population.h
    if stock.msy_method == "equilibrium":
        per_recruit = population.per_recruit(F)
        biomass = np.maximum(equilibrium_recruits(per_recruit, *curve), 0) * per_recruit
        return biomass, biomass * population.share_caught(F)
    history, numbers = list(population.biomass), population.numbers
    survival = np.exp(-population.M - F)
    for _ in range(stock.msy_years):
        recruits = beverton_holt(population.parents(history), *curve)
        biomass, numbers = population.advance(history[-1], numbers, survival, recruits)
        history = [*history[-stock.recruitment_age :], biomass]
    return history[-1], history[-1] * -np.expm1(-F)


def reference_points(population: Population, F: Floats) -> dict[str, Floats]:
    biomass, yields = long_run(population, F)
    best, draws = yields.argmax(axis=0), np.arange(yields.shape[1])
    points = {
        "MSY": yields[best, draws],
        "B_MSY": biomass[best, draws],
        "F_MSY": F[best],
        "u_MSY": -np.expm1(-F[best]),
    }
    return points | dict(_spr_rates(population))


def _spr_rates(population: Population) -> Iterator[tuple[str, Floats]]:
    """A target that the recruits alone exceed gets the rate at `LARGEST_F`."""
    wanted = np.array(SPR_TARGETS)[:, None] / 100 * population.per_recruit(0.0)
    F = np.zeros_like(wanted)
    for step in LARGEST_F / 2 ** np.arange(1, BISECTIONS):
        F += step * (population.per_recruit(F + step) > wanted)
    for target, each in zip(SPR_TARGETS, F, strict=True):
        yield f"u_SPR{target}", -np.expm1(-each)
