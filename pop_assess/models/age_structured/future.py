"""The stock after the data end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.population import Population, State
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.base import Policy, Projection
from pop_assess.models.engines import DRAWS_AT_ONCE

if TYPE_CHECKING:
    from pop_assess.models.age_structured.model import AgeStructured

Allocation = tuple[float, ...] | None


def catch_shares(stock: AgeStructuredStock, allocation: Allocation) -> Floats:
    """Each fleet's share: as given, or as in the last year with a catch."""
    fished = np.flatnonzero(stock.catch.sum(axis=0))
    last = stock.catch[:, fished[-1]] if len(fished) else np.ones(len(stock.fleets))
    shares = last if allocation is None else np.array(allocation, dtype=float)
    return shares / shares.sum()


def multipliers(stock: AgeStructuredStock, normals: Floats) -> Floats:
    """Of the recruits of the current year and each later one."""
    # Without estimated deviations the history has none, but the future still varies.
    sigma = stock.recruitment_sigma if stock.projection_sigma is None else stock.projection_sigma
    multipliers = np.exp(sigma * normals - sigma**2 / 2 * (stock.recruitment_bias != "none"))
    if stock.random_current_recruits:
        return multipliers
    return np.column_stack([np.ones(len(normals)), multipliers[:, :-1]])


def project(model: AgeStructured, draws: Floats, policy: Policy, normals: Floats) -> Projection:
    out = np.empty((3, len(policy.levels), *normals.shape))
    # In blocks, the fish stay in the processor's cache.
    for start in range(0, len(draws), DRAWS_AT_ONCE):
        block = slice(start, start + DRAWS_AT_ONCE)
        population = model.population(draws[block])
        if policy.kind == "catch":
            wanted = [
                level * catch_shares(model.stock, policy.allocation) for level in policy.levels
            ]
        else:
            shares = model._within_areas(model._fleet_shares(draws[block], policy.allocation)[0])
            shares /= (shares * population.peak) @ model._in_area.T @ model._in_area
            capped = np.minimum(policy.levels, model.stock.max_exploitation)
            wanted = [population.intensity(level) * shares for level in capped]
        out[:, :, block] = carry_forward(
            model, draws[block], population, wanted, normals[block], policy.kind != "catch"
        )
    return Projection(*out)


def carry_forward(
    model: AgeStructured,
    draws: Floats,
    population: Population,
    wanted: Sequence[Floats],
    normals: Floats,
    by_rate: bool,
) -> Floats:
    """`[spawning biomass, exploitation or catch; level; draw; year]` under each of `wanted`."""
    found, deviations = (
        model.engine.results(draws, ["current_numbers", "spawning"]),
        multipliers(model.stock, normals),
    )
    numbers, out = found["current_numbers"], np.empty((3, len(wanted), *normals.shape))
    # Spawning biomass stays as it was reconstructed, so that the projection starts at B_current.
    numbers[..., 0] *= deviations[:, 0, None, None]
    for level, taken in enumerate(wanted):
        state = State(population, numbers, list(found["spawning"].swapaxes(0, 1)))
        for year in range(normals.shape[1]):
            harvest = population.harvest(state.numbers, taken, by_rate=by_rate)
            rate = population.exploitation(harvest.rates, harvest.vulnerable)[0]
            out[:, level, :, year] = (
                state.biomass,
                rate,
                harvest.catch.sum(axis=1),
            )
            if year + 1 < normals.shape[1]:
                state.advance(harvest, deviations[:, year + 1, None] * population.shares)
    return out
