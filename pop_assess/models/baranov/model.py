"""The Baranov model as inference and advice see it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pop_assess.inputs.baranov import BaranovStock
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.baranov import equations, future
from pop_assess.models.baranov.equations import Data, Population, Shape
from pop_assess.models.base import CatchFit, Model, Policy, Projection, States
from pop_assess.models.observations import AgeFit, IndexFit

OTHER_TERMS = ("catch", "F", "selectivity", "prior")


class Compiled(NamedTuple):
    objective: Callable[[Data, Floats], jax.Array]
    evaluation: Callable[[Data, Floats], Any]
    population: Callable[[Data, Floats], Population]


@functools.lru_cache(maxsize=16)
def compiled(shape: Shape) -> Compiled:
    def objective(data: Data, values: jax.Array) -> jax.Array:
        total = jax.value_and_grad(lambda at: equations.evaluate(shape, data, at)[0].sum())
        value, gradient = total(values)
        # One array comes back sooner than two.
        return jnp.append(gradient, value)

    return Compiled(
        jax.jit(objective),
        jax.jit(functools.partial(equations.evaluate, shape)),
        jax.jit(lambda data, values: equations.reconstruct(shape, data, values)[0]),
    )


class Baranov(Model):
    stock: BaranovStock

    def __init__(self, stock: BaranovStock) -> None:
        super().__init__(stock)
        shape, data = equations.split(stock)
        self._compiled, self._data = compiled(shape), jax.device_put(data)

    def objective(self, values: Floats) -> tuple[float, Floats]:
        both = np.array(self._compiled.objective(self._data, values))
        return float(both[-1]), both[:-1]

    def components(self, values: Floats) -> dict[str, float]:
        names = [f"index[{series.name}]" for series in self.stock.index_series]
        names += [f"ages[{series.name}]" for series in self.stock.age_series]
        names += [f"lengths[{series.name}]" for series in self.stock.length_series]
        return dict(zip([*names, *OTHER_TERMS], self._evaluate(values)[0].tolist(), strict=True))

    def index_fits(self, values: Floats) -> list[IndexFit]:
        return list(map(IndexFit, self.stock.index_series, self._evaluate(values)[1]))

    def age_fits(self, values: Floats) -> list[AgeFit]:
        pairs = zip(self.stock.age_series, self._evaluate(values)[2], strict=False)
        return [AgeFit(series, predicted[:, None, :]) for series, predicted in pairs]

    def predicted_lengths(self, values: Floats) -> list[Floats]:
        """Proportions shaped like those of each of `stock.length_series`."""
        return self._evaluate(values)[2][len(self.stock.age_series) :]

    def population(self, draws: Floats) -> Population:
        """Each array has the draw as its first axis."""
        each = [jax.device_get(self._compiled.population(self._data, values)) for values in draws]
        return Population(*map(np.stack, zip(*each, strict=True)))

    def with_F(self, values: Floats, F: Floats) -> Floats:
        """The same values, but for the deviations that give this F in each year with a catch."""
        values, stock = values.copy(), self.stock
        for year in np.flatnonzero(stock.catch[0]):
            place = stock.positions[f"F_deviation[{stock.first_year + year}]"]
            values[place] += np.log(F[year] / self.population(values[None]).F[0, year])
        return values

    def catch_fit(self, draws: Floats) -> CatchFit:
        stock, population = self.stock, self.population(draws)
        fishing = population.F[:, :, None] * population.selectivity[:, 0]
        Z = draws[:, stock.positions["M"], None, None] + fishing
        caught = population.numbers[:, :-1] * fishing / Z * -np.expm1(-Z)
        return CatchFit(caught @ stock.weight, stock.catch_sigma)

    def states(self, draws: Floats) -> States:
        stock, population = self.stock, self.population(draws)
        spawning = population.numbers @ stock.fecundity
        exploitation = -np.expm1(-population.F * population.selectivity[:, 0].max(axis=2))
        quantities = {
            "R0": np.exp(draws[:, stock.positions["log_R0"]]),
            "B0": population.B0,
            "B_last_year": spawning[:, -2],
            "B_current": spawning[:, -1],
            "depletion": spawning[:, -1] / population.B0,
            "F_current": population.F[:, -1],
            "u_current": exploitation[:, -1],
            "u_max": exploitation.max(axis=1),
        }
        trajectories = {
            "spawning_biomass": spawning,
            "total_biomass": population.numbers @ stock.weight,
            "recruitment": population.numbers[:, :-1, 0],
            "recruitment_deviation": population.deviations,
            "exploitation": exploitation,
            "F": population.F,
        }
        return States(quantities, trajectories)

    def reference_points(
        self, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None = None
    ) -> dict[str, Floats]:
        """MSY is solved for, so only the largest of `rates` matters."""
        return future.reference_points(self.current(draws), float(rates.max()))

    def highest_rates(self, rates: Floats) -> tuple[float, float]:
        return float(rates.max()), float(-np.expm1(-future.LARGEST_F))

    def project(self, draws: Floats, policy: Policy, normals: Floats) -> Projection:
        current, levels = self.current(draws), np.array(policy.levels, dtype=float)[:, None]
        if policy.kind == "harvest_rate":
            levels = np.minimum(-np.log1p(-levels), future.LARGEST_F) / current.peak
        return future.project(current, levels, normals, by_catch=policy.kind == "catch")

    def simulate(self, values: Floats, generator: np.random.Generator) -> Stock:
        stock = super().simulate(values, generator)
        assert isinstance(stock, BaranovStock)
        lengths = []
        for series, chances in zip(
            stock.length_series, self.predicted_lengths(values), strict=True
        ):
            fish = np.maximum(np.rint(series.sample_sizes), 1).astype(int)
            drawn = generator.multinomial(fish, chances) / fish[:, None]
            lengths.append(replace(series, proportions=drawn))
        simulated = (*stock.simulated_inputs, *(["lengths"] if lengths else []))
        return replace(stock, length_series=tuple(lengths), simulated_inputs=simulated)

    def current(self, draws: Floats) -> future.Current:
        stock, population = self.stock, self.population(draws)
        log_R0, h, M = (draws[:, stock.positions[name]] for name in ("log_R0", "h", "M"))
        return future.Current(
            stock,
            np.exp(log_R0),
            h,
            M,
            population.B0,
            population.selectivity[:, 0, -1],
            population.numbers[:, -1],
            (population.numbers[:, :-1] @ stock.fecundity).T,
        )

    def _evaluate(self, values: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
        terms, indices, compositions = jax.device_get(self._compiled.evaluation(self._data, values))
        return terms, indices, compositions


build = Baranov
