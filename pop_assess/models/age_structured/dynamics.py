"""The population through the years, written readably in JAX. The compiled kernel is tested against it.

To try other dynamics, edit this file or `fishing.py`, and set `engine: jax` in stock.yml.
"""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from pop_assess.models.age_structured import fishing
from pop_assess.models.age_structured.schedules import History, Sampling, Schedules, uncaught
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.stock_recruitment import beverton_holt


def _seen(
    stock: AgeStructuredStock, numbers: Array, fished: fishing.Fished, how: Sampling
) -> Array:
    if how.timing is None:
        left = fished.mean_alive[how.years, how.area]
    else:
        left = uncaught(stock, fished.escaped[how.years, how.area], how.timing)
    seen = numbers[how.years, how.area] * left * how.view
    return seen.sum(axis=(1, 2)) if how.summed else seen


def populate(stock: AgeStructuredStock, given: Schedules, samplings: list[Sampling]) -> History:
    recruitment, lag = given.recruitment, int(stock.ages[0])

    def one_year(state: tuple[Array, Array], inputs: tuple[Any, ...]) -> tuple[Any, Any]:
        numbers, earlier_spawners = state
        year, fecundity, multiplier, has_recruits = inputs
        # The oldest entry holds the parents of this year's recruits.
        spawners = jnp.vstack([earlier_spawners[1:], numbers[:, 0] @ fecundity])
        parents = spawners[0].sum() if stock.shared_recruitment else spawners[0]
        parents += stock.added_spawners
        recruits = (
            beverton_holt(parents, recruitment.R0, recruitment.B0, recruitment.h) * multiplier
        )
        recruited = numbers.at[:, :, 0].set(recruits[:, None] * stock.sex_ratio)
        numbers = jnp.where(has_recruits, numbers, recruited)
        if lag:
            spawners = spawners.at[-1].set(numbers[:, 0] @ fecundity)
        if stock.by_baranov:
            fished = fishing.by_baranov(stock, numbers, given.mortality, year)
        else:
            fished = fishing.by_pulses(stock, numbers, year)
        survivors = numbers * fished.escaped * jnp.exp(-given.mortality)
        aged = jnp.zeros_like(numbers).at[..., 1:].set(survivors[..., :-1])
        aged = aged.at[..., -1].add(survivors[..., -1])
        return (aged, spawners), (numbers, spawners[-1], fished)

    first = jnp.asarray(given.first_numbers)
    catch = np.vstack([stock.catch.T, np.zeros(len(stock.fleets))])
    years = fishing.Year(catch, given.removed, given.offered, given.F_multipliers)  # type: ignore[arg-type]
    multipliers = recruitment.multipliers * recruitment.yearly_shares
    as_given = (np.arange(len(catch)) == 0) & (not stock.first_recruits_from_curve)
    inputs = (years, given.fecundity, multipliers, as_given)
    start = (first, jnp.tile(first[:, 0] @ given.fecundity[0], (lag + 1, 1)))
    numbers, spawning, fished = jax.lax.scan(one_year, start, inputs)[1]
    seen = [_seen(stock, numbers, fished, each) for each in samplings]
    rates, vulnerable, overshoot = fished.rates, fished.vulnerable, fished.overshoot.sum()
    return History(
        numbers, spawning, rates, vulnerable, overshoot, seen, catch, recruitment.deviations
    )
