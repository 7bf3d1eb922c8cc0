"""What inference and advice ask of a model.

`values` is one vector of every parameter, fixed ones included, in the order of
`stock.parameters` and on the natural scale. `draws` is a stack of such vectors.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pop_assess.inputs.stock import Floats, Integers, Stock
from pop_assess.models.observations import AgeFit, IndexFit, MeasurementFit
from pop_assess.models.projection import Allocation, Future, Policy, Projection, carry_out

#: Spawning potential ratios, in percent, whose rates are reported.
SPR_TARGETS = (30, 35, 40)


@dataclass(frozen=True)
class States:
    """What a model derives from each draw.

    `quantities[name][draw]` holds at least `B0`, `B_current`, `depletion` and `u_current` (the
    exploitation rate of the last year with a catch). `trajectories[name][draw, year]` holds at
    least `spawning_biomass` (the biomass that status refers to), `recruitment` and
    `exploitation`. Each starts in the stock's first year; the first runs to the current year.
    """

    quantities: dict[str, Floats]
    trajectories: dict[str, Floats]


@dataclass(frozen=True)
class CatchFit:
    """`taken[draw, year]` is the model's catch by all fleets, in each of the stock's years.

    `log_sd` is the error that the model allows in a recorded catch, and zero if it allows none.
    """

    taken: Floats
    log_sd: float = 0.0


class Reparameterisation(ABC):
    """Coordinates for sampling. Those at `changed` are unbounded; the rest are the parameters."""

    changed: list[int]

    @abstractmethod
    def objective(self, coordinates: Floats) -> tuple[float, Floats]:
        """The negative log posterior density of the coordinates, and its gradient."""

    @abstractmethod
    def values(self, coordinates: Floats) -> Floats:
        """The parameters at one vector of coordinates."""

    @abstractmethod
    def coordinates(self, values: Floats) -> Floats:
        """The inverse of `values`, or NaN where none is found."""


class Model(ABC):
    """A population model bound to one stock. An instance must not be shared between threads."""

    #: A projection takes this many draws at a time, so that they stay in the processor's cache.
    projected_at_once: ClassVar[int] = 100_000

    def __init__(self, stock: Stock) -> None:
        self.stock = stock

    @abstractmethod
    def objective(self, values: Floats) -> tuple[float, Floats]:
        """The negative log posterior, and its gradient with respect to every parameter."""

    @abstractmethod
    def components(self, values: Floats) -> dict[str, float]:
        """The terms that sum to the objective: `index[NAME]`, `ages[NAME]`, `prior`, ..."""

    @abstractmethod
    def index_fits(self, values: Floats) -> list[IndexFit]:
        """One for each of `stock.index_series`."""

    def composition_fits(self, values: Floats) -> list[AgeFit]:
        """One for each of `stock.compositions`."""
        return []

    def measurement_fits(self, values: Floats) -> list[MeasurementFit]:
        """One for each of `stock.measurements`."""
        return []

    def age_fits(self, values: Floats) -> list[AgeFit]:
        return self.composition_fits(values)[: len(self.stock.age_series)]

    def catch_fit(self, draws: Floats) -> CatchFit:
        """A model that may take less than the recorded catch must say so here."""
        return CatchFit(np.tile(self.stock.catch.sum(axis=0), (len(draws), 1)))

    @abstractmethod
    def states(self, draws: Floats) -> States:
        """The reconstruction that each draw implies."""

    @abstractmethod
    def reference_points(
        self, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None = None
    ) -> dict[str, Floats]:
        """At least `MSY`, `B_MSY` and `u_MSY` for each draw. `rates` is a grid to search."""

    def highest_rates(self, rates: Floats) -> tuple[float, float]:
        """The exploitation rates at which the searches for `u_MSY` and for each `u_SPR` end."""
        return float(rates.max()), float(rates.max())

    @abstractmethod
    def future(
        self, draws: Floats, normals: Floats, scale: Floats, allocation: Allocation
    ) -> Future:
        """The steps of a projection. `scale[draw, area]` multiplies each random recruitment."""

    @abstractmethod
    def past_recruitment(self, draws: Floats) -> tuple[Integers, Floats]:
        """The years in which recruitment is estimated, and `[draw, year, area]` its ratio to the
        mean that a projection would expect from the same spawners."""

    def project(
        self,
        draws: Floats,
        policy: Policy,
        normals: Floats,
        *,
        points: Mapping[str, Floats] | None = None,
        scale: Floats | None = None,
        area: int | None = None,
    ) -> Projection:
        """Each draw under each level, for as many years as `normals[draw, year]` has columns.

        `normals` are standard normal, and give the same recruitment deviations to every level.
        A rule needs each draw's reference `points`.
        """
        out = np.empty((4, len(policy.levels), *normals.shape))
        scale = np.ones((len(draws), 1)) if scale is None else scale
        for start in range(0, len(draws), self.projected_at_once):
            block = slice(start, start + self.projected_at_once)
            future = self.future(draws[block], normals[block], scale[block], policy.allocation)
            own = {name: each[block] for name, each in (points or {}).items()}
            carry_out(future, self.stock, policy, out[:, :, block], own, area)
        return Projection(*out)

    def plan_reparameterisation(self, peak: Floats, covariance: Floats) -> dict[str, Any] | None:
        """Plain data from which `reparameterisation` builds coordinates that suit this posterior, if any do."""
        return None

    def reparameterisation(self, plan: dict[str, Any]) -> Reparameterisation:
        raise NotImplementedError

    def simulate(self, values: Floats, generator: np.random.Generator) -> Stock:
        """The stock with its observations replaced by a draw from the model at `values`."""
        indices = tuple(fit.simulate(generator) for fit in self.index_fits(values))
        drawn = [fit.simulate(generator) for fit in self.composition_fits(values)]
        measured = tuple(fit.simulate(generator) for fit in self.measurement_fits(values))
        kinds = [
            *["indices"] * bool(indices),
            *(s.kind for s in drawn),
            *(s.kind for s in measured),
        ]
        return replace(
            self.stock,
            index_series=indices,
            measurements=measured,
            simulated_inputs=tuple(dict.fromkeys(each.replace("_", " ") for each in kinds)),
        ).with_compositions(drawn)
