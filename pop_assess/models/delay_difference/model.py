"""The delay-difference model as inference and advice see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pop_assess.inputs.delay_difference import DelayDifferenceStock
from pop_assess.inputs.stock import Floats, IndexSeries, Stock
from pop_assess.models.base import CatchFit, Model, Policy, Projection, States
from pop_assess.models.delay_difference import future, kernel
from pop_assess.models.observations import IndexFit

OTHER_TERMS = ("mean_weight", "catch", "recruitment", "F", "prior")


class DelayDifference(Model):
    stock: DelayDifferenceStock

    def __init__(self, stock: DelayDifferenceStock) -> None:
        super().__init__(stock)
        # Each evaluation of the objective leaves its terms and states here.
        self._terms = np.empty(len(stock.index_series) + len(OTHER_TERMS))
        self._states = np.empty((4, len(stock.years)))
        self._arguments = (*kernel.layout_of(stock), self._terms, self._states)
        self._jax = self._through_jax() if stock.engine == "jax" else None

    def _through_jax(self) -> Callable[[Floats], tuple[float, Floats]]:
        import jax

        from pop_assess.models.delay_difference import equations

        def total(values: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
            terms, states = equations.evaluate(self.stock, values)
            return terms.sum(), (terms, states)

        compiled = jax.jit(jax.value_and_grad(total, has_aux=True))

        def objective(values: Floats) -> tuple[float, Floats]:
            (value, (self._terms[:], self._states[:])), gradient = compiled(values)
            return float(value), np.array(gradient)

        return objective

    def objective(self, values: Floats) -> tuple[float, Floats]:
        return self._jax(values) if self._jax else kernel.evaluate(values, *self._arguments)

    def components(self, values: Floats) -> dict[str, float]:
        self._reconstruct(values[None])
        names = [f"index[{series.name}]" for series in self.stock.index_series]
        return dict(zip([*names, *OTHER_TERMS], self._terms.tolist(), strict=True))

    def index_fits(self, values: Floats) -> list[IndexFit]:
        states, M = self._reconstruct(values[None]), values[self.stock.positions["M"]]
        fits = []
        for series in self.stock.index_series:
            seen, q = self._seen(series, states, M)
            fits.append(IndexFit(series, (q * seen)[:, 0]))
        return fits

    def mean_weight_fit(self, values: Floats) -> IndexFit | None:
        if (series := self.stock.mean_weight) is None:
            return None
        biomass, numbers, *_ = self._reconstruct(values[None])[:, :, 0]
        return IndexFit(series, (biomass / numbers)[series.years - self.stock.first_year])

    def catch_fit(self, draws: Floats) -> CatchFit:
        biomass, _, _, F = self._reconstruct(draws)
        Z = F + draws[:, self.stock.positions["M"]]
        return CatchFit((biomass * F / Z * -np.expm1(-Z)).T, self.stock.catch_sigma)

    def states(self, draws: Floats) -> States:
        states = self._reconstruct(draws)
        population = self._population(draws, states)
        biomass, numbers, recruits, F = states
        quantities = {
            "R0": population.R0,
            "B0": population.B0,
            "B_current": population.biomass[-1],
            "depletion": population.biomass[-1] / population.B0,
            "u_current": -np.expm1(-F[-1]),
            "u_max": -np.expm1(-F.max(axis=0)),
        }
        for series in self.stock.index_series:
            if len(series.years):
                quantities[f"q[{series.name}]"] = self._seen(series, states, population.M)[1]
        trajectories = {
            "spawning_biomass": population.biomass,
            "recruitment": recruits,
            "exploitation": -np.expm1(-F),
            "mean_weight": biomass / numbers,
        }
        return States(quantities, {name: each.T for name, each in trajectories.items()})

    def reference_points(
        self, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None = None
    ) -> dict[str, Floats]:
        """Here `rates` are instantaneous, and the fleets are alike, so allocation has no effect."""
        return future.reference_points(self.population(draws), rates[rates > 0])

    def highest_rates(self, rates: Floats) -> tuple[float, float]:
        return float(-np.expm1(-rates.max())), float(-np.expm1(-future.LARGEST_F))

    def project(self, draws: Floats, policy: Policy, normals: Floats) -> Projection:
        return future.project(self.population(draws), policy, normals)

    def simulate(self, values: Floats, generator: np.random.Generator) -> Stock:
        stock = super().simulate(values, generator)
        assert isinstance(stock, DelayDifferenceStock)
        if (fit := self.mean_weight_fit(values)) is None:
            return stock
        drawn = (*stock.simulated_inputs, "mean weights")
        return replace(stock, mean_weight=fit.simulate(generator), simulated_inputs=drawn)

    def population(self, draws: Floats) -> future.Population:
        """The stock at the start of the current year."""
        return self._population(draws, self._reconstruct(draws))

    def _reconstruct(self, draws: Floats) -> Floats:
        """`[biomass, numbers, recruits or F; year; draw]`."""
        states = np.empty((*self._states.shape, len(draws)))
        for at, values in enumerate(np.ascontiguousarray(draws, dtype=float)):
            self.objective(values)
            states[:, :, at] = self._states
        return states

    def _population(self, draws: Floats, states: Floats) -> future.Population:
        stock, (biomass, numbers, _, F) = self.stock, states
        log_R0, h, M = (draws[:, stock.positions[name]] for name in ("log_R0", "h", "M"))
        last = future.Population(stock, np.exp(log_R0), h, M, biomass, numbers[-1])
        expected = last.beverton_holt(last.parents(list(biomass)))
        recruits = last.R0 if stock.published_recruitment else expected
        now = last.advance(biomass[-1], numbers[-1], np.exp(-M - F[-1]), recruits)
        return replace(last, biomass=np.vstack([biomass, now[0]]), numbers=now[1])

    def _seen(self, series: IndexSeries, states: Floats, M: Floats) -> tuple[Floats, Floats]:
        """The biomass that an index sees, and the q that makes its mean log residual zero."""
        biomass, _, _, F = states[:, series.years - self.stock.first_year]
        seen = biomass * np.exp(-series.mortality_timing * M - series.catch_timing * F)
        log_ratios = (np.log(series.values) + series.log_bias)[:, None] - np.log(seen)
        return seen, np.exp(log_ratios.sum(axis=0) / max(len(seen), 1))


build = DelayDifference
