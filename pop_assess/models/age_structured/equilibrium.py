"""Equilibria under a constant exploitation rate, and the reference points among them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.population import Population, rate_shares
from pop_assess.models.base import SPR_TARGETS
from pop_assess.models.stock_recruitment import equilibrium_recruits

#: A coarse grid brackets each search. Golden sections then narrow MSY's rate to a millionth of that.
BRACKETS, SECTIONS, SECANTS = 14, 28, 7
GOLDEN = (np.sqrt(5) - 1) / 2
SHARE_TOLERANCE, MOST_SHARE_STEPS = 1e-10, 60


class Equilibrium(NamedTuple):
    """Of each replicate. Past the rate that collapses the stock, `catch` is negative, which keeps
    the yield curve single-peaked."""

    catch: Floats
    spawning: Floats
    vulnerable: Floats
    spr: Floats
    exploitation: Floats
    rates: Floats  # [replicate, fleet]


class Equilibria:
    """The fleets' rates keep the ratios `shares[replicate, fleet]`. Or, given an `allocation`, they
    start from those and change so that the catch keeps those shares at every equilibrium."""

    def __init__(
        self, population: Population, shares: Floats, allocation: Floats | None = None
    ) -> None:
        self.population, self._shares = population, shares
        self._allocation = (
            allocation if allocation is not None and (allocation > 0).sum() > 1 else None
        )
        self._unfished = self._spawners(population.per_recruit()[0])
        self._brackets: dict[float, tuple[Floats, Equilibrium]] = {}

    def _spawners(self, numbers: Floats) -> Floats:
        return (self.population.spawning(numbers) * self.population.shares).sum(axis=1)

    def at(self, rate: Floats) -> Equilibrium:
        """`rate[replicate]` is the exploitation rate of the area that is fished hardest."""
        population, shares, areas = self.population, self._shares, list(self.population.fleet_areas)
        for _ in range(MOST_SHARE_STEPS):
            hardest = ((shares * population.peak) @ population.in_area.T).max(axis=1)
            rates = shares * (population.intensity(rate) / hardest)[:, None]
            numbers, vulnerable = population.per_recruit(rates)
            vulnerable = vulnerable * population.shares[:, areas]
            if self._allocation is None:
                break
            before, shares = shares, rate_shares(vulnerable, self._allocation)
            if not (np.abs(shares - before) > SHARE_TOLERANCE).any():
                break
        self._shares, spawners = shares, self._spawners(numbers)
        R0, B0, h = population.R0[:, 0], population.B0[:, 0], population.h[:, 0]
        recruits = equilibrium_recruits(spawners + 1e-300, R0, B0, h)
        within = shares / np.maximum(shares @ population.in_area.T, 1e-300)[:, areas]
        return Equilibrium(
            catch=recruits * (rates * vulnerable).sum(axis=1),
            spawning=np.maximum(recruits, 0) * spawners,
            vulnerable=np.maximum(recruits, 0) * (within * vulnerable).sum(axis=1),
            spr=spawners / self._unfished,
            exploitation=population.exploitation(rates, vulnerable)[0]
            if len(population.in_area) > 1
            else rate,
            rates=rates,
        )

    def along(self, rates: Floats) -> Equilibrium:
        """Each field as `[rate, replicate]`."""
        each = [self.at(np.full(len(self._shares), rate)) for rate in rates]
        return Equilibrium(*map(np.array, zip(*each, strict=True)))

    def _bracket(self, highest: float) -> tuple[Floats, Equilibrium]:
        """A coarse grid of rates, and the equilibria along it, from which every search starts."""
        if highest not in self._brackets:
            grid = highest * np.linspace(0, 1, BRACKETS) ** 2
            self._brackets[highest] = grid, self.along(grid)
        return self._brackets[highest]

    def msy(self, highest: float, step: float = 0.0) -> Equilibrium:
        """At the best rate up to `highest`, or the best multiple of `step`."""
        grid, along = self._bracket(highest)
        best = along.catch.argmax(axis=0)
        low = grid[np.maximum(best - 1, 0)]
        width = grid[np.minimum(best + 1, BRACKETS - 1)] - low
        # A golden-section search, since SciPy's takes one replicate at a time.
        left, right = (self.at(low + width * part).catch for part in (GOLDEN**2, GOLDEN))
        for _ in range(SECTIONS):
            if (width < step / 2).all():
                break
            rising = right > left
            low, width = low + rising * width * GOLDEN**2, width * GOLDEN
            new = self.at(low + width * np.where(rising, GOLDEN, GOLDEN**2)).catch
            left, right = np.where(rising, right, new), np.where(rising, new, left)
        if not step:
            return self.at(np.where(low + width > highest * (1 - 1e-9), highest, low + width / 2))
        near = np.minimum((np.floor(low / step) + np.arange(3)[:, None]) * step, highest).round(12)
        best = np.argmax([self.at(each).catch for each in near], axis=0)
        return self.at(near[best, np.arange(len(best))])

    def at_spr(self, targets: Floats, highest: float, step: float = 0.0) -> list[Equilibrium]:
        """Where each share of the unfished spawning potential is left; at `highest`, if more is.

        With a `step`, the rate is interpolated between multiples of that.
        """
        (grid, along), found = self._bracket(highest), []
        ratios, each = along.spr, np.arange(len(self._shares))
        for target in targets:
            after = np.clip((ratios > target).sum(axis=0), 1, BRACKETS - 1)
            # The inverse of the ratio is nearly linear in the rate, so secants close in quickly.
            (before, rate), (earlier, gap) = (
                grid[[after - 1, after]],
                1 / ratios[[after - 1, after], each] - 1 / target,
            )
            for _ in range(SECANTS):
                change = np.divide(
                    gap * (rate - before), gap - earlier, out=0 * gap, where=gap != earlier
                )
                before, earlier, rate = (
                    rate,
                    gap,
                    np.clip(rate - change, grid[after - 1], grid[after]),
                )
                gap = 1 / (state := self.at(rate)).spr - 1 / target
                if not (np.abs(rate - before) > max(step / 100, 1e-10)).any():
                    break
            if step:
                low = np.minimum(np.floor(rate / step) * step, highest - step)
                above, below = (self.at(low + part).spr for part in (0, step))
                state = self.at(
                    low + step * np.clip((above - target) / np.maximum(above - below, 1e-300), 0, 1)
                )
            found.append(state)
        return found


def _of_area(
    population: Population, number: int, shares: Floats, allocation: Floats | None
) -> Equilibria:
    """An area with no part of the catch is fished as if its fleets had equal rates."""
    own = population.in_area[number] > 0
    shares = np.where(shares[:, own].any(axis=1, keepdims=True), shares[:, own], 1.0)
    return Equilibria(
        population.area(number), shares, None if allocation is None else allocation[own]
    )


def of_populations(
    population: Population, shares: Floats, allocation: Floats | None
) -> list[Equilibria]:
    """Those of the one population, or of each separate one that is fished."""
    if population.shared_recruitment:
        return [Equilibria(population, shares, allocation)]
    return [
        _of_area(population, at, shares, allocation) for at in sorted(set(population.fleet_areas))
    ]


def _points(
    equilibria: Equilibria, highest: tuple[float, float], step: float, spr: bool
) -> dict[str, Floats]:
    best = equilibria.msy(highest[0], step)
    points = {"MSY": np.maximum(best.catch, 0), "B_MSY": best.spawning, "V_MSY": best.vulnerable}
    points |= {"u_MSY": best.exploitation, "SPR_MSY": best.spr, "rates_MSY": best.rates}
    targets = equilibria.at_spr(np.array(SPR_TARGETS) / 100, highest[1], step) if spr else []
    for target, each in zip(SPR_TARGETS, targets, strict=False):
        points |= {f"u_SPR{target}": each.exploitation, f"rates_SPR{target}": each.rates}
    return points


def reference_points(
    population: Population,
    shares: Floats,
    allocation: Floats | None,
    highest: tuple[float, float],
    step: float = 0.0,
    spr: bool = True,
    by_area: bool = True,
) -> tuple[dict[str, Floats], dict[int, dict[str, Floats]]]:
    """Those of the whole stock, and of each fished area if there are several.

    An area's are those of its own fleets and its share of the recruits. Separate populations add up
    to the whole; areas that share their recruits need not, since the whole keeps the fleets' shares.
    """
    wanted = len(population.in_area) > 1 and (by_area or not population.shared_recruitment)
    fished = sorted(set(population.fleet_areas)) if wanted else []
    areas = {
        at: _points(_of_area(population, at, shares, allocation), highest, step, spr)
        for at in fished
    }
    if population.shared_recruitment or not areas:
        return _points(Equilibria(population, shares, allocation), highest, step, spr), areas
    whole, biomass = {}, np.array([each["V_MSY"] for each in areas.values()]) + 1e-300
    for name in areas[fished[0]]:
        parts = [each[name] for each in areas.values()]
        if name.startswith("rates"):
            whole[name] = np.hstack(parts)[
                :, np.argsort(np.argsort(population.fleet_areas, kind="stable"))
            ]
        else:
            is_amount = name in ("MSY", "B_MSY", "V_MSY")
            whole[name] = (
                np.sum(parts, axis=0) if is_amount else np.average(parts, axis=0, weights=biomass)
            )
    return whole, areas


def apportioned(
    population: Population, whole: dict[str, Floats], shares: Floats
) -> dict[int, dict[str, Floats]]:
    """Each area's `shares[replicate, area]` of the whole stock's amounts, and its own fleets' rates
    at the whole stock's points."""
    areas: dict[int, dict[str, Floats]] = {}
    for at in sorted(set(population.fleet_areas)):
        areas[at] = {name: whole[name] * shares[:, at] for name in ("MSY", "B_MSY", "V_MSY")}
        for name, rates in ((name, each) for name, each in whole.items() if "rates" in name):
            areas[at][name.replace("rates", "u")] = population.exploitation(rates, rates)[1][:, at]
            areas[at][name] = rates[:, population.in_area[at] > 0]
    return areas
