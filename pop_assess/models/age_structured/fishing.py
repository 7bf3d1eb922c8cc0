"""One year of fishing, written readably in JAX. The compiled kernel is tested against it.

Each function takes `numbers[area, sex, age]` and that year's schedules by fleet.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from pop_assess.models.age_structured.schedules import CAP_BEND
from pop_assess.models.age_structured.stock import AgeStructuredStock

TOLERANCE, MOST_STEPS = 1e-14, 1000


class Year(NamedTuple):
    catch: Array  # [fleet]
    removed: Array  # [fleet, sex, age]
    offered: Array  # [fleet, sex, age]
    F_multipliers: Array  # [fleet]


class Fished(NamedTuple):
    rates: Array  # [fleet]
    vulnerable: Array  # [fleet]
    escaped: Array  # [area, sex, age]: the share that no fleet takes
    mean_alive: Array  # [area, sex, age]: over the year, under Baranov's equation
    overshoot: Array


def _vulnerable(stock: AgeStructuredStock, numbers: Array, year: Year) -> Array:
    return jnp.einsum("kf,ksa,fsa->f", stock.in_area, numbers, year.offered)


def _combined(stock: AgeStructuredStock, rates: Array, year: Year) -> Array:
    """The fleets' summed rate on each sex and age of each area."""
    return jnp.einsum("kf,f,fsa->ksa", stock.in_area, rates, year.removed)


def capped(stock: AgeStructuredStock, wanted: Array) -> tuple[Array, Array]:
    """The rates, cut alike within an area so that they sum to less than the cap; and the overshoot."""
    width = CAP_BEND * stock.max_rate
    bend = stock.max_rate - width
    beyond = jnp.maximum(stock.in_area @ wanted - bend, 0.0)
    excess = (bend + beyond) / (bend + width * jnp.tanh(beyond / width))
    return wanted / (excess @ stock.in_area), (jnp.log(excess) ** 2).sum()


def by_pulses(stock: AgeStructuredStock, numbers: Array, year: Year) -> Fished:
    """Each fleet takes its catch at its time of year, from what earlier fleets have left."""
    timings = np.array([each.timing for each in stock.fisheries])
    escaped, overshoot = jnp.ones_like(numbers), jnp.zeros(())
    rates = vulnerable = jnp.zeros(len(timings))
    for time in np.unique(timings):
        found = _vulnerable(stock, numbers * escaped, year)
        taken, cut = capped(stock, (timings == time) * year.catch / found)
        escaped *= 1 - _combined(stock, taken, year)
        rates, vulnerable = rates + taken, vulnerable + (timings == time) * found
        overshoot += cut
    return Fished(rates, vulnerable, escaped, escaped, overshoot)


def by_baranov(stock: AgeStructuredStock, numbers: Array, mortality: Array, year: Year) -> Fished:
    """The fleets fish all year, beside natural mortality."""

    def mean_alive(F: Array) -> Array:
        Z = mortality + _combined(stock, F, year)
        return -jnp.expm1(-Z) / Z

    def takes_catch(F: Array) -> tuple[Array, Array]:
        return capped(stock, year.catch / _vulnerable(stock, numbers * mean_alive(F), year))

    def iterate(change: object, start: Array) -> Array:
        def unsettled(state: tuple) -> Array:
            return (jnp.abs(state[0] - state[1]) > TOLERANCE * state[1]).any() & (
                state[2] < MOST_STEPS
            )

        def again(state: tuple) -> tuple:
            return state[1], takes_catch(state[1])[0], state[2] + 1

        return jax.lax.while_loop(unsettled, again, again((start, start, 0)))[1]  # type: ignore[no-any-return]

    if stock.fishing == "solved_F":
        F = jax.lax.custom_root(
            lambda F: F - takes_catch(F)[0],
            jnp.zeros(len(stock.fleets)),
            iterate,
            lambda linear, y: jnp.linalg.solve(jax.jacobian(linear)(y), y),
        )
        vulnerable, overshoot = _vulnerable(stock, numbers * mean_alive(F), year), takes_catch(F)[1]
    else:
        # Measuring log F from a function of earlier parameters alone is a shear: it leaves the
        # mode and the posterior as they were, and straightens the ridge that the catch imposes.
        vulnerable, overshoot = _vulnerable(stock, numbers, year), jnp.zeros(())
        share = year.catch / vulnerable
        F = share * (1 + share / (2 + share)) * year.F_multipliers
    return Fished(F, vulnerable, jnp.exp(-_combined(stock, F, year)), mean_alive(F), overshoot)
