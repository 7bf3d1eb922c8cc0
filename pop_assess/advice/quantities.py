"""What each draw implies: parameters, biomass, reference points and status."""

from __future__ import annotations

import itertools
import time
from typing import Any

import numpy as np

from pop_assess import jobs, models
from pop_assess.inputs.schema import Projections, ReferencePoints
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Model

#: Ratios that are added wherever a model gives both their parts.
RATIOS = {
    "B_over_B_MSY": ("B_current", "B_MSY"),
    "u_over_u_MSY": ("u_current", "u_MSY"),
    "B_MSY_over_B0": ("B_MSY", "B0"),
    "V_MSY_over_V0": ("V_MSY", "V0"),
}
ZONES = ("critical", "cautious", "healthy")
#: Derived quantities and projections use at most this many draws, evenly thinned.
MOST_DRAWS = 4000
DRAWS_AT_ONCE, DRAWS_A_JOB = 250, 1000
#: Seconds. Less work than this is done sooner here than it can be handed out and gathered in.
WORTH_WORKERS = 1.5


def rate_grid(settings: ReferencePoints) -> Floats:
    steps = int(settings.max_rate / settings.rate_step + 1e-9)
    return np.linspace(0, steps * settings.rate_step, steps + 1).round(12)


def allocation_of(stock: Stock, settings: Projections) -> tuple[float, ...] | None:
    shares = settings.allocation
    return None if shares is None else tuple(shares.get(fleet, 0.0) for fleet in stock.fleets)


def is_deviation(name: str) -> bool:
    """Whether a parameter is one of a long run, by year or age, that summaries leave out."""
    return "deviation" in name


def parameter_quantities(stock: Stock, draws: Floats) -> dict[str, Floats]:
    """Each parameter but the deviations, and catchability on its natural scale."""
    found = {}
    for place, parameter in enumerate(stock.parameters):
        if not is_deviation(parameter.name):
            found[parameter.name] = draws[:, place]
        if parameter.name.startswith("log_q["):
            found[parameter.name.removeprefix("log_")] = np.exp(draws[:, place])
    return found


def reference_points(
    model: Model, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None
) -> dict[str, Floats]:
    # In blocks, the yield curves stay in the processor's cache.
    starts = range(0, len(draws), DRAWS_AT_ONCE)
    blocks = [
        model.reference_points(draws[at : at + DRAWS_AT_ONCE], rates, allocation) for at in starts
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def derive(
    model: Model, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None = None
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The quantities `[draw]` and trajectories `[draw, year]` of each draw."""
    states = model.states(draws)
    quantities = parameter_quantities(model.stock, draws) | states.quantities
    quantities |= reference_points(model, draws, rates, allocation)
    areas = [name.removeprefix("B_MSY") for name in quantities if name.startswith("B_MSY")]
    for area, (name, (above, below)) in itertools.product(areas, RATIOS.items()):
        if above + area in quantities and below + area in quantities:
            # A draw that supports no yield has u_MSY of zero; any fishing is far above it.
            quantities[name + area] = quantities[above + area] / np.maximum(
                quantities[below + area], 1e-9
            )
    return quantities, states.trajectories


def _derive_part(stock: Stock, *arguments: Any) -> tuple[dict[str, Floats], dict[str, Floats]]:
    return derive(models.build(stock), *arguments)


def derive_in_parallel(
    model: Model, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """As `derive`, with workers if the first draws show that the rest would be slow without.

    Under JAX each job would compile the model again, so there are none.
    """
    if getattr(model.stock, "engine", "") == "jax":
        return derive(model, draws, rates, allocation)
    start, rest = time.perf_counter(), draws[DRAWS_AT_ONCE:]
    parts = [derive(model, draws[:DRAWS_AT_ONCE], rates, allocation)]
    is_slow = (time.perf_counter() - start) * len(rest) / DRAWS_AT_ONCE > WORTH_WORKERS
    blocks = [
        (rest[at : at + DRAWS_A_JOB], rates, allocation) for at in range(0, len(rest), DRAWS_A_JOB)
    ]
    if is_slow:
        parts += jobs.run(_derive_part, [(model.stock, *each) for each in blocks])
    else:
        parts += [derive(model, *each) for each in blocks]
    found, trajectories = (
        {name: np.concatenate([part[name] for part in kind]) for name in kind[0]}
        for kind in zip(*parts, strict=True)
    )
    return found, trajectories


def zone_probabilities(
    biomass: Floats, basis: Floats, settings: ReferencePoints
) -> dict[str, float]:
    """The chance of each zone of the Precautionary Approach."""
    zones = np.searchsorted([settings.limit, settings.upper], biomass / basis)
    return {name: float(np.mean(zones == number)) for number, name in enumerate(ZONES)}
