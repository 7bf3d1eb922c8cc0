"""Many replicates of a population at once, for projections, equilibria and operating models.

They are fished and aged by the kernel's own steps. Arrays of fish are `[replicate, area, sex, age]`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.stock_recruitment import beverton_holt

#: The fields that have the replicate as their first axis.
BY_AREA = ("mortality", "R0", "B0", "h", "shares")
BY_YEAR = ("fecundity", "indexed", "removed", "landed")


class Harvest(NamedTuple):
    escaped: Floats  # the share of the fish that escapes every fleet
    survivors: Floats  # a year older, without the new recruits
    rates: Floats  # [replicate, fleet]: exploitation rates, or F
    vulnerable: Floats  # [replicate, fleet]: the catch for each unit of rate

    @property
    def catch(self) -> Floats:
        return self.rates * self.vulnerable


@dataclass(frozen=True)
class Population:
    """One year's schedules; see `schedules.Schedules`. Fleets in an area take at most `max_rate`."""

    ages: Integers
    sex_ratio: Floats
    maturity: Floats
    by_baranov: bool
    thins_geometrically: bool
    max_rate: float
    shared_recruitment: bool
    fleet_areas: tuple[int, ...]
    timing: tuple[float, ...]
    mortality: Floats  # [replicate, area, sex, age]
    R0: Floats  # [replicate, area], as are the next three
    B0: Floats
    h: Floats
    shares: Floats
    fecundity: Floats  # [replicate, age]
    indexed: Floats  # [replicate, index, sex, age]: what one fish adds to each index
    removed: Floats  # [replicate, fleet, sex, age], as is the next
    landed: Floats
    added_spawners: float = 0.0

    def take(self, rows: Any) -> Self:
        """Some of the replicates, or copies of them."""
        return replace(self, **{name: getattr(self, name)[rows] for name in (*BY_AREA, *BY_YEAR)})

    def area(self, number: int) -> Self:
        """One area as a population of its own, with its share of the recruits."""
        fleets = np.flatnonzero(self.in_area[number])
        found = {name: getattr(self, name)[:, [number]] for name in BY_AREA}
        share = found.pop("shares")
        return replace(
            self,
            **found | {"R0": found["R0"] * share, "B0": found["B0"] * share},
            shares=np.ones_like(share),
            fleet_areas=(0,) * len(fleets),
            timing=tuple(self.timing[at] for at in fleets),
            removed=self.removed[:, fleets],
            landed=self.landed[:, fleets],
        )

    @cached_property
    def in_area(self) -> Floats:
        """`[area, fleet]`: one where the fleet fishes."""
        return np.eye(self.R0.shape[1])[:, list(self.fleet_areas)]

    @cached_property
    def peak(self) -> Floats:
        """`[replicate, fleet]`: the F of the most selected fish, for each unit of a fleet's F."""
        return self.removed.max(axis=(2, 3)) if self.by_baranov else np.ones(self.removed.shape[:2])

    @cached_property
    def offered(self) -> Floats:
        """Under Baranov's equation the kernel allows for natural deaths, and here it is at mid-year."""
        timing = np.where(self.by_baranov, 0.5, self.timing)[:, None, None]
        return self.landed * np.exp(-timing * self.mortality[:, list(self.fleet_areas)])

    def intensity(self, exploitation: Any) -> Floats:
        """The fleets' summed rate on the most selected fish, at that exploitation rate."""
        return -np.log1p(-exploitation) if self.by_baranov else exploitation  # type: ignore[no-any-return]

    def exploitation(self, rates: Floats, vulnerable: Floats) -> tuple[Floats, Floats]:
        """The exploitation rate `[replicate]` of the whole stock, and that of each area."""
        return exploitation(rates, vulnerable, self.peak, self.in_area, self.by_baranov)

    def spawning(self, numbers: Floats) -> Floats:
        """`[replicate, area]`."""
        return np.einsum("rka,ra->rk", numbers[:, :, 0], self.fecundity)

    def vulnerable_biomass(self, numbers: Floats) -> Floats:
        """`[replicate, fleet]`: what each fleet would find if no other fished."""
        return np.einsum("rfsa,rfsa->rf", numbers[:, list(self.fleet_areas)], self.offered)

    def recruits(self, spawners: Floats) -> Floats:
        """`[replicate, area]`, without deviations or the areas' shares."""
        parents = spawners.sum(axis=1, keepdims=True) if self.shared_recruitment else spawners
        return beverton_holt(parents + self.added_spawners + 1e-300, self.R0, self.B0, self.h)  # type: ignore[no-any-return]

    @cached_property
    def _kernel(self) -> Any:
        from pop_assess.models.age_structured.replicates import Replicates

        return Replicates(self)

    def harvest(self, numbers: Floats, wanted: Floats, *, by_rate: bool = False) -> Harvest:
        """A year's fishing, for the catches or the rates `wanted[replicate, fleet]`."""
        return Harvest(*self._kernel.fish(numbers, wanted, by_rate))

    def per_recruit(self, rates: Floats | None = None) -> tuple[Floats, Floats]:
        """Under these rates for ever, for each recruit to an area: its fish, and the biomass
        `[replicate, fleet]` that is vulnerable to each of its fleets."""
        return self._kernel.per_recruit(np.zeros_like(self.peak) if rates is None else rates)  # type: ignore[no-any-return]

    def unfished(self) -> Floats:
        return self.per_recruit()[0] * (self.R0 * self.shares)[:, :, None, None]

    def generation_time(self) -> Floats:
        """The mean age of the unfished spawners, with the plus group at its own age."""
        spawners = self.unfished()[:, :, 0].sum(axis=1) * self.maturity
        return spawners @ self.ages / spawners.sum(axis=1)


def rate_shares(vulnerable: Floats, allocation: Floats) -> Floats:
    """Each fleet's share of the summed rate that gives the catch its `allocation`."""
    rates = allocation / np.maximum(vulnerable, 1e-100)
    return rates / rates.sum(axis=1, keepdims=True)


def exploitation(
    rates: Floats, vulnerable: Floats, peak: Floats, in_area: Floats, by_baranov: bool
) -> tuple[Floats, Floats]:
    """Of the most selected fish in each area (last axis); and first, their mean by vulnerable biomass."""
    by_area = (rates * peak) @ in_area.T if by_baranov else rates @ in_area.T
    by_area = -np.expm1(-by_area) if by_baranov else by_area
    if len(in_area) == 1:
        return by_area[..., 0], by_area
    # An area with no catch counts with the mean of its fleets' vulnerable biomass.
    effort = rates + 1e-30
    weights = (effort * vulnerable) @ in_area.T / np.maximum(effort @ in_area.T, 1e-300)
    return (by_area * weights).sum(axis=-1) / np.maximum(weights.sum(axis=-1), 1e-300), by_area


class State:
    """The fish at the start of a year, and each area's spawning biomass in every year so far."""

    def __init__(
        self, population: Population, numbers: Floats, spawners: list[Floats] | None = None
    ) -> None:
        self.population, self.numbers = population, numbers
        self.spawners = spawners or [population.spawning(numbers)]

    @property
    def biomass(self) -> Floats:
        """This year's spawning biomass of the whole stock."""
        return self.spawners[-1].sum(axis=1)

    @property
    def spawning(self) -> list[Floats]:
        """That of every year so far."""
        return [each.sum(axis=1) for each in self.spawners]

    def advance(self, harvest: Harvest, multipliers: Floats) -> None:
        """`multipliers[replicate, area]` include each area's share of the recruits."""
        population, self.numbers = self.population, harvest.survivors
        self.spawners.append(population.spawning(self.numbers))
        parents = self.spawners[max(len(self.spawners) - 1 - population.ages[0], 0)]
        self.numbers[..., 0] = population.recruits(parents)[..., None] * population.sex_ratio
        self.scale_recruits(multipliers)

    def scale_recruits(self, multipliers: Floats) -> None:
        self.numbers[..., 0] *= multipliers[..., None]
        if self.population.ages[0] and self.population.fecundity[:, 0].any():
            self.spawners[-1] = self.population.spawning(self.numbers)
