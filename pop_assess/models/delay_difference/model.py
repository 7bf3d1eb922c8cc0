"""The delay-difference model as inference and advice see it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pop_assess.inputs.stock import Floats, Integers, Stock
from pop_assess.models.base import CatchFit, Model, States
from pop_assess.models.delay_difference import equations
from pop_assess.models.delay_difference.future import LARGEST_F, Ahead, Population, reference_points
from pop_assess.models.delay_difference.stock import DelayDifferenceStock
from pop_assess.models.engines import Engine, JaxEngine, TapeEngine
from pop_assess.models.observations import IndexFit
from pop_assess.models.projection import Allocation, Future

OTHER_TERMS = ("mean_weight", "catch", "recruitment", "F", "prior")


class DelayDifference(Model):
    stock: DelayDifferenceStock

    def __init__(self, stock: DelayDifferenceStock) -> None:
        super().__init__(stock)
        engine = JaxEngine if stock.engine == "jax" else TapeEngine
        self.engine: Engine = engine(equations.evaluate, stock)

    def objective(self, values: Floats) -> tuple[float, Floats]:
        return self.engine.objective(values)

    def components(self, values: Floats) -> dict[str, float]:
        names = [*(series.term for series in self.stock.index_series), *OTHER_TERMS]
        found = self.engine.results(values[None], [f"term {name}" for name in names])
        return {name: float(found[f"term {name}"][0]) for name in names}

    def index_fits(self, values: Floats) -> list[IndexFit]:
        names = [f"predicted {series.term}" for series in self.stock.index_series]
        found = self.engine.results(values[None], names)
        return list(map(IndexFit, self.stock.index_series, (found[name][0] for name in names)))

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
        names = [f"log_q[{series.name}]" for series in self.stock.index_series if len(series.years)]
        for name, log_q in self.engine.results(draws, names).items():
            quantities[name.removeprefix("log_")] = np.exp(log_q)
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
        return reference_points(self.population(draws), rates[rates > 0])

    def highest_rates(self, rates: Floats) -> tuple[float, float]:
        return float(-np.expm1(-rates.max())), float(-np.expm1(-LARGEST_F))

    def future(
        self, draws: Floats, normals: Floats, scale: Floats, allocation: Allocation
    ) -> Future:
        return Ahead(self.population(draws), normals, scale)

    def past_recruitment(self, draws: Floats) -> tuple[Integers, Floats]:
        states, stock = self._reconstruct(draws), self.stock
        scored = np.arange(stock.unscored_years, len(stock.years))
        parents = states[0][np.maximum(scored - stock.recruitment_age, 0)]
        ratios = states[2][scored] / self._population(draws, states).beverton_holt(parents)
        return stock.years[scored], ratios.T[:, :, None]

    def simulate(self, values: Floats, generator: np.random.Generator) -> Stock:
        stock = super().simulate(values, generator)
        assert isinstance(stock, DelayDifferenceStock)
        if (fit := self.mean_weight_fit(values)) is None:
            return stock
        drawn = (*stock.simulated_inputs, "mean weights")
        return replace(stock, mean_weight=fit.simulate(generator), simulated_inputs=drawn)

    def population(self, draws: Floats) -> Population:
        """The stock at the start of the current year."""
        return self._population(draws, self._reconstruct(draws))

    def _reconstruct(self, draws: Floats) -> Floats:
        """`[biomass, numbers, recruits or F; year; draw]`."""
        return np.moveaxis(self.engine.results(draws, ["states"])["states"], 0, -1)

    def _population(self, draws: Floats, states: Floats) -> Population:
        stock, (biomass, numbers, _, F) = self.stock, states
        log_R0, h, M = (draws[:, stock.positions[name]] for name in ("log_R0", "h", "M"))
        last = Population(stock, np.exp(log_R0), h, M, biomass, numbers[-1])
        expected = last.beverton_holt(last.parents(list(biomass)))
        recruits = last.R0 if stock.published_recruitment else expected
        now = last.advance(biomass[-1], numbers[-1], np.exp(-M - F[-1]), recruits)
        return replace(last, biomass=np.vstack([biomass, now[0]]), numbers=now[1])


build = DelayDifference
