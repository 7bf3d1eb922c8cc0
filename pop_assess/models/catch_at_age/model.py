"""The catch-at-age model as inference and advice see it."""

from __future__ import annotations

from typing import Any

import numpy as np

from pop_assess.inputs.catch_at_age import CatchAtAgeStock
from pop_assess.inputs.stock import Floats
from pop_assess.models.base import CatchFit, Chart, Model, Policy, Projection, States
from pop_assess.models.catch_at_age import equilibrium, projection
from pop_assess.models.catch_at_age.engine import Engine, Reconstruction
from pop_assess.models.observations import AgeFit, IndexFit


class CatchAtAge(Model):
    stock: CatchAtAgeStock

    def __init__(self, stock: CatchAtAgeStock) -> None:
        super().__init__(stock)
        self.engine: Engine
        if stock.engine == "jax":
            from pop_assess.models.catch_at_age.jax_engine import JaxEngine

            self.engine = JaxEngine(stock)
        else:
            from pop_assess.models.catch_at_age.numba_engine import NumbaEngine

            self.engine = NumbaEngine(stock)

    def objective(self, values: Floats) -> tuple[float, Floats]:
        return self.engine.objective(values)

    def plan_chart(self, peak: Floats, covariance: Floats) -> dict[str, Any] | None:
        # The chart is part of the kernel, which knows nothing of changes to the JAX equations.
        if self.stock.engine == "jax":
            return None
        from pop_assess.models.catch_at_age import chart

        return chart.plan(self, self.stock, peak, covariance)

    def chart(self, plan: dict[str, Any]) -> Chart:
        from pop_assess.models.catch_at_age.chart import CatchAtAgeChart

        return CatchAtAgeChart(self.stock, plan)

    def components(self, values: Floats) -> dict[str, float]:
        names = [f"index[{series.name}]" for series in self.stock.index_series]
        names += [f"ages[{series.name}]" for series in self.stock.age_series]
        terms = self.engine.evaluate(values).terms.tolist()
        return dict(zip([*names, "prior", "penalty"], terms, strict=True))

    def index_fits(self, values: Floats) -> list[IndexFit]:
        return list(map(IndexFit, self.stock.index_series, self.engine.evaluate(values).indices))

    def age_fits(self, values: Floats) -> list[AgeFit]:
        fits = []
        predictions = self.engine.evaluate(values).ages
        for series, predicted in zip(self.stock.age_series, predictions, strict=True):
            theta = None
            if series.likelihood == "dirichlet_multinomial":
                theta = float(np.exp(values[self.stock.positions[f"log_theta[{series.name}]"]]))
            fits.append(AgeFit(series, predicted, theta))
        return fits

    def catch_fit(self, draws: Floats) -> CatchFit:
        population = self.engine.reconstruct(draws)
        by_fleet = population.exploitation * population.vulnerable_biomass
        return CatchFit(by_fleet.sum(axis=2)[:, :-1])

    def states(self, draws: Floats) -> States:
        population = self.engine.reconstruct(draws)
        shares = self._rate_shares(population, None)
        spawning, exploitation = population.spawning_biomass, population.exploitation.sum(axis=2)
        vulnerable = np.einsum("dyf,df->dy", population.vulnerable_biomass, shares)
        mid_year = population.unfished * np.exp(-population.mortality / 2) * self.stock.weight
        V0 = (mid_year * self._fished(population, shares)).sum(axis=(1, 2))
        quantities = {
            "B0": population.B0,
            "V0": V0,
            "B_current": spawning[:, -1],
            "V_current": vulnerable[:, -1],
            "depletion": spawning[:, -1] / population.B0,
            "V_ratio": vulnerable[:, -1] / V0,
            "u_current": exploitation[:, -2],
            "u_max": exploitation.max(axis=1),
        }
        trajectories = {
            "spawning_biomass": spawning,
            "vulnerable_biomass": vulnerable,
            "recruitment": population.recruitment[:, :-1],
            "recruitment_deviation": np.log(population.multipliers[:, :-1]),
            "exploitation": exploitation[:, :-1],
        }
        return States(quantities, trajectories)

    def equilibria(
        self, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None = None
    ) -> dict[str, Floats]:
        """Equilibrium yield, biomass and spawning potential ratio over `[draw, rate]`."""
        stock, population = self.stock, self.engine.reconstruct(draws)
        return equilibrium.curves(
            rates,
            np.exp(-population.mortality),
            self._fished(population, self._rate_shares(population, allocation)),
            np.ascontiguousarray(stock.weight),
            stock.weight[0] * stock.maturity,
            stock.sex_ratio,
            draws[:, stock.positions["R0"]],
            draws[:, stock.positions["h"]],
        )

    def reference_points(
        self, draws: Floats, rates: Floats, allocation: tuple[float, ...] | None = None
    ) -> dict[str, Floats]:
        rates = rates[rates <= self.stock.max_exploitation + 1e-12]
        return equilibrium.reference_points(rates, self.equilibria(draws, rates, allocation))

    def highest_rates(self, rates: Floats) -> tuple[float, float]:
        return super().highest_rates(rates[rates <= self.stock.max_exploitation + 1e-12])

    def project(self, draws: Floats, policy: Policy, normals: Floats) -> Projection:
        stock, population = self.stock, self.engine.reconstruct(draws)
        if policy.kind == "catch":
            shares = np.tile(self._catch_shares(policy.allocation), (len(draws), 1))
        else:
            shares = self._rate_shares(population, policy.allocation)
        # Without estimated deviations the history has none, but the future still varies.
        sigma = stock.recruitment_sigma
        multipliers = np.exp(sigma * normals - sigma**2 / 2 * (stock.recruitment_bias != "none"))
        parent_years = np.maximum(np.arange(-stock.ages[0], 1) + len(stock.years), 0)
        numbers, survival, selectivity, spawners, weight, multipliers = map(
            np.ascontiguousarray,
            (
                population.current_numbers,
                np.exp(-population.mortality),
                population.selectivity[:, : len(stock.fleets)],
                population.spawning_biomass[:, parent_years],
                stock.weight,
                multipliers,
            ),
        )
        R0, h = draws[:, stock.positions["R0"]], draws[:, stock.positions["h"]]
        wanted = shares[:, :, None] * np.array(policy.levels, dtype=float)
        fecundity = weight[0] * stock.maturity
        out = np.empty((3, len(policy.levels), *normals.shape))
        for draw in range(len(draws)):
            out[:, :, draw] = projection.project_draw(
                numbers[draw],
                survival[draw],
                selectivity[draw],
                weight,
                fecundity,
                stock.sex_ratio,
                (R0[draw], population.B0[draw], h[draw]),
                spawners[draw],
                multipliers[draw],
                wanted[draw],
                policy.kind == "catch",
                float(stock.max_exploitation),
            )
        return Projection(*out)

    def _last_fished_year(self) -> int | None:
        fished = np.flatnonzero(self.stock.catch.sum(axis=0))
        return int(fished[-1]) if len(fished) else None

    def _catch_shares(self, allocation: tuple[float, ...] | None) -> Floats:
        year = self._last_fished_year()
        if allocation is not None:
            shares = np.array(allocation, dtype=float)
        else:
            shares = np.ones(len(self.stock.fleets)) if year is None else self.stock.catch[:, year]
        return shares / shares.sum()

    def _rate_shares(
        self, population: Reconstruction, allocation: tuple[float, ...] | None
    ) -> Floats:
        """Each fleet's share of the exploitation rate that gives the catch its allocation."""
        year = self._last_fished_year() if allocation is None else None
        vulnerable = population.vulnerable_biomass[:, -1 if year is None else year]
        rates = self._catch_shares(allocation) / vulnerable
        return rates / rates.sum(axis=1, keepdims=True)

    def _fished(self, population: Reconstruction, shares: Floats) -> Floats:
        return np.einsum("df,dfsa->dsa", shares, population.selectivity[:, : shares.shape[1]])


build = CatchAtAge
