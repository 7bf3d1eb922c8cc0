"""The age-structured model as inference and advice see it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.age_structured import equations, equilibrium
from pop_assess.models.age_structured.future import Cohorts, mean_multiplier, multipliers
from pop_assess.models.age_structured.population import (
    BY_AREA,
    BY_YEAR,
    Population,
    exploitation,
    rate_shares,
)
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import distinct_rows
from pop_assess.models.base import CatchFit, Model, Reparameterisation, States
from pop_assess.models.engines import DRAWS_AT_ONCE, Engine, JaxEngine, TapeEngine
from pop_assess.models.observations import AgeFit, IndexFit, MeasurementFit
from pop_assess.models.projection import Allocation, Future, catch_shares


class AgeStructured(Model):
    """With `exchangeable` observations, `observe` puts in others of the same shape at little cost."""

    stock: AgeStructuredStock
    projected_at_once = DRAWS_AT_ONCE

    def __init__(self, stock: AgeStructuredStock, exchangeable: bool = False) -> None:
        super().__init__(stock)
        self._exchangeable = exchangeable

    @cached_property
    def engine(self) -> Engine:
        """Made when first used, since a reparameterised chain traces equations of its own."""
        by_jax = self.stock.engine == "jax"
        return JaxEngine(equations.evaluate, self.stock) if by_jax else self.tape

    @cached_property
    def tape(self) -> TapeEngine:
        return TapeEngine(equations.evaluate, self.stock, self._exchangeable)

    def observe(self, stock: AgeStructuredStock) -> None:
        self.tape.observe(stock)
        self.stock = stock

    def objective(self, values: Floats) -> tuple[float, Floats]:
        return self.engine.objective(values)

    def plan_reparameterisation(self, peak: Floats, covariance: Floats) -> dict[str, Any] | None:
        # It is part of the kernel, which knows nothing of changes to the JAX equations.
        if self.stock.engine == "jax":
            return None
        from pop_assess.models.age_structured import reparameterisation

        return reparameterisation.plan(self, self.stock, peak, covariance)

    def reparameterisation(self, plan: dict[str, Any]) -> Reparameterisation:
        from pop_assess.models.age_structured.reparameterisation import Straightened

        return Straightened(self.stock, plan)

    def at(self, values: Floats, names: Sequence[str]) -> dict[str, Any]:
        """Some results of `equations.evaluate`, at one vector of values."""
        return {name: each[0] for name, each in self.engine.results(values[None], names).items()}

    def components(self, values: Floats) -> dict[str, float]:
        found = self.at(values, [name for name in self.tape.traced if name.startswith("term ")])
        return {name.removeprefix("term "): float(each) for name, each in found.items()}

    def index_fits(self, values: Floats) -> list[IndexFit]:
        observed, fits = [each for each in self.stock.index_series if len(each.years)], []
        found = self.at(
            values, [f"{kind} {s.term}" for s in observed for kind in ("predicted", "log_sd")]
        )
        for series in self.stock.index_series:
            sd = found.get(f"log_sd {series.term}", series.log_sd)
            predicted = found.get(f"predicted {series.term}", series.values)
            fits.append(
                IndexFit(series, predicted, None if np.array_equal(sd, series.log_sd) else sd)
            )
        return fits

    def composition_fits(self, values: Floats) -> list[AgeFit]:
        stock, fits = self.stock, []
        found = self.at(values, [f"predicted {s.term}" for s in stock.compositions if len(s.years)])
        for series in stock.compositions:
            theta = None
            if series.likelihood == "dirichlet_multinomial":
                theta = float(np.exp(values[stock.positions[series.dispersion]]))
            fits.append(
                AgeFit(series, found.get(f"predicted {series.term}", series.proportions), theta)
            )
        return fits

    def measurement_fits(self, values: Floats) -> list[MeasurementFit]:
        every, kinds = self.stock.measurements, ("predicted", "sd")
        found = self.at(values, [f"{k} {s.term}" for s in every if len(s.years) for k in kinds])
        return [
            MeasurementFit(series, *(found.get(f"{k} {series.term}", series.values) for k in kinds))
            for series in every
        ]

    def catch_fit(self, draws: Floats) -> CatchFit:
        taken = self.engine.results(draws, ["catch"])["catch"].sum(axis=2)[:, :-1]
        return CatchFit(taken, self.stock.catch_sigma * (self.stock.fishing == "estimated_F"))

    def with_F(self, values: Floats, F: Floats) -> Floats:
        """The same values, but for the deviations that give `F[fleet, year]` wherever it is estimated."""
        values, stock = values.copy(), self.stock
        for at, year in enumerate(stock.years.tolist()):
            rates = self.at(values, ["rates"])["rates"][at]
            for fleet, name in enumerate(stock.fleets):
                if (place := stock.positions.get(stock.F_name(name, year))) is not None:
                    values[place] += np.log(F[fleet, at] / rates[fleet])
        return values

    def _rate_shares(self, vulnerable: Floats, allocation: Allocation) -> Floats:
        """By default, those of the last year with a catch."""
        fished = np.flatnonzero(self.stock.catch.sum(axis=0))
        year = fished[-1] if allocation is None and len(fished) else -1
        return rate_shares(vulnerable[:, year], catch_shares(self.stock, allocation))

    def _within_areas(self, shares: Floats) -> Floats:
        """Scaled to sum to one in each area. An area with no catch gets equal shares."""
        shares = shares + 1e-300
        return shares / (shares @ self.stock.in_area.T @ self.stock.in_area)

    def states(self, draws: Floats) -> States:
        stock, names = self.stock, ["spawning", "rates", "vulnerable", "recruits", "multipliers"]
        names += ["unfished_spawning", "unfished_vulnerable", "R0", "h"]
        names += ["mature_biomass", "unfished_mature_biomass"] * (stock.spawning_unit != "t")
        found = self.engine.results(draws, names + ["peak", "total_biomass"] * stock.by_baranov)
        rates, spawning, B0 = found["rates"], found["spawning"], found["unfished_spawning"]
        shares = self._within_areas(self._rate_shares(found["vulnerable"], None))
        vulnerable = np.einsum("dyf,df->dy", found["vulnerable"], shares)
        V0 = (found["unfished_vulnerable"] * shares).sum(axis=1)
        u, by_area = exploitation(
            rates,
            found["vulnerable"],
            found.get("peak", rates),
            self.stock.in_area,
            stock.by_baranov,
        )
        total = spawning.sum(axis=2)
        quantities = {
            "R0": found["R0"].sum(axis=1) if stock.separate_areas else found["R0"][:, 0],
            "B0": B0.sum(axis=1),
            "V0": V0,
            "B_current": total[:, -1],
            "V_current": vulnerable[:, -1],
            "depletion": total[:, -1] / B0.sum(axis=1),
            "V_ratio": vulnerable[:, -1] / V0,
            "u_current": u[:, -2],
            "u_max": by_area.max(axis=(1, 2)),
        }
        trajectories = {
            "spawning_biomass": total,
            "vulnerable_biomass": vulnerable,
            "recruitment": found["recruits"][:, :-1].sum(axis=2),
            "recruitment_deviation": np.log(found["multipliers"][:, :-1]).mean(axis=2),
            "exploitation": u[:, :-1],
        }
        if stock.by_baranov:
            F = rates.sum(axis=2) if len(stock.areas) == 1 else -np.log1p(-u)
            quantities |= {"B_last_year": total[:, -2], "F_current": F[:, -2]}
            trajectories |= {"total_biomass": found["total_biomass"].sum(axis=2), "F": F[:, :-1]}
        for at, area in enumerate(stock.areas if len(stock.areas) > 1 else ()):
            now, fished = spawning[:, -1, at], by_area[:, :-1, at]
            own = {
                "B0": B0[:, at],
                "B_current": now,
                "depletion": now / B0[:, at],
                "u_current": fished[:, -1],
            }
            quantities |= {f"{name}[{area}]": each for name, each in own.items()}
            own = {
                "spawning_biomass": spawning[:, :, at],
                "recruitment": found["recruits"][:, :-1, at],
            }
            trajectories |= {
                f"{name}[{area}]": each for name, each in (own | {"exploitation": fished}).items()
            }
        parts = {"": slice(None)} | {
            f"[{area}]": slice(at, at + 1)
            for at, area in enumerate(stock.areas)
            if len(stock.areas) > 1
        }
        for suffix, part in parts.items() if stock.spawning_unit != "t" else ():
            mature = found["mature_biomass"][:, :, part].sum(axis=2)
            unfished = found["unfished_mature_biomass"][:, part].sum(axis=1)
            quantities |= {
                f"mature_B0{suffix}": unfished,
                f"mature_B_current{suffix}": mature[:, -1],
            }
            trajectories[f"mature_biomass{suffix}"] = mature
        return States(quantities, trajectories)

    @cached_property
    def periods(self) -> tuple[Integers, Integers]:
        """The first year of each different set of schedules, and which of those each year has."""
        places = [self.tape.traced[name].places for name in BY_YEAR]
        rows = np.hstack([each.reshape(len(each), -1) for each in places])
        # Constants that are equal lie in different places, so they are told apart by their values.
        constant = [
            np.broadcast_to(not self.tape.traced[n].sources, p[0].size)
            for n, p in zip(BY_YEAR, places, strict=True)
        ]
        return distinct_rows(np.where(np.concatenate(constant), self.tape.program.x[rows], rows))

    def population(self, draws: Floats, year: int = -1) -> Population:
        """Each draw's schedules in a year, counted from the first. The default is the current one."""
        stock, traced = self.stock, self.tape.traced
        places = {name: traced[name].places for name in BY_AREA}
        places |= {name: traced[name].places[year] for name in BY_YEAR}
        return Population(
            ages=stock.ages,
            sex_ratio=stock.sex_ratio,
            maturity=stock.maturity,
            by_baranov=stock.by_baranov,
            thins_geometrically=stock.thins_geometrically,
            max_rate=stock.max_rate,
            shared_recruitment=stock.shared_recruitment,
            fleet_areas=tuple(each.area for each in stock.fisheries),
            timing=tuple(each.timing for each in stock.fisheries),
            added_spawners=stock.added_spawners,
            **self.tape.gathered(draws, places),
        )

    def selectivity(self, draws: Floats) -> Floats:
        """`[draw, gear, sex, age]`, in the current year."""
        places = self.tape.traced["selectivity"].places[-1]
        return self.tape.gathered(draws, {"selectivity": places})["selectivity"]

    def reference_population(self, draws: Floats) -> Population:
        """The schedules of reference points, which by default are the current year's."""
        names = [name for name in self.tape.traced if name.startswith("reference ")]
        found = self.tape.results(draws, names)
        changed: dict[str, Any] = {name.removeprefix("reference "): x for name, x in found.items()}
        return replace(self.population(draws), **changed)

    def _reference_shares(
        self, draws: Floats, allocation: Allocation
    ) -> tuple[Floats, Floats | None]:
        """As `_fleet_shares`, but over the reference years of the fleets if the stock has any."""
        stock, span = self.stock, self.stock.reference_years.get("fleets")
        if stock.reference_rates:
            given = np.array([stock.reference_rates[each.gear] for each in stock.fisheries])
            return np.tile(given / given.sum(), (len(draws), 1)), None
        if span is None or len(stock.fleets) == 1 or not stock.catch[:, stock.rows_of(span)].any():
            return self._fleet_shares(draws, allocation)
        rates = self.engine.results(draws, ["rates"])["rates"][:, stock.rows_of(span)].sum(axis=1)
        caught = stock.catch[:, stock.rows_of(span)].sum(axis=1)
        held = caught / caught.sum() if stock.holds_catch_shares else None
        return rates / rates.sum(axis=1, keepdims=True), held

    def _fleet_shares(self, draws: Floats, allocation: Allocation) -> tuple[Floats, Floats | None]:
        """The ratios of the fleets' rates, and the shares of the catch if equilibria hold those."""
        if len(self.stock.fleets) == 1:
            return np.ones((len(draws), 1)), None
        shares = self._rate_shares(
            self.engine.results(draws, ["vulnerable"])["vulnerable"], allocation
        )
        return shares, catch_shares(
            self.stock, allocation
        ) if self.stock.holds_catch_shares else None

    def yield_curves(self, draws: Floats, rates: Floats, allocation: Allocation = None) -> Floats:
        """Equilibrium yield over `[draw, rate]`, with every area at that rate if they are separate."""
        population = self.reference_population(draws)
        shares, held = self._reference_shares(draws, allocation)
        curves = equilibrium.of_populations(population, shares, held)
        return sum(np.maximum(each.along(rates).catch.T, 0) for each in curves)  # type: ignore[return-value]

    def highest_rates(self, rates: Floats) -> tuple[float, float]:
        cap = self.stock.max_exploitation
        highest = float(rates[rates <= cap + 1e-12].max())
        return highest, cap if self.stock.by_baranov else highest

    def reference_points(
        self, draws: Floats, rates: Floats, allocation: Allocation = None
    ) -> dict[str, Floats]:
        stock = self.stock
        step = float(rates[1] - rates[0]) if stock.msy_on_grid else 0.0
        population = self.reference_population(draws)
        whole, areas = equilibrium.reference_points(
            population,
            *self._reference_shares(draws, allocation),
            self.highest_rates(rates),
            step,
            by_area=not stock.apportions_points,
        )
        if stock.apportions_points:
            B0 = self.engine.results(draws, ["unfished_spawning"])["unfished_spawning"]
            areas = equilibrium.apportioned(population, whole, B0 / B0.sum(axis=1, keepdims=True))
        points = {}
        for suffix, found in (
            ("", whole),
            *((f"[{stock.areas[at]}]", each) for at, each in areas.items()),
        ):
            for name, each in found.items():
                if not name.startswith("rates"):
                    points[name + suffix] = each
                elif stock.by_baranov:
                    whole_of_areas = len(stock.areas) > 1 and not suffix
                    F = (
                        -np.log1p(-found[name.replace("rates", "u")])
                        if whole_of_areas
                        else each.sum(axis=1)
                    )
                    points[name.replace("rates", "F") + suffix] = F
        return points

    def future_multipliers(self, draws: Floats, normals: Floats) -> Floats:
        """Of the recruits of the current year and each later one."""
        return multipliers(self.stock, draws, normals)

    def future(
        self, draws: Floats, normals: Floats, scale: Floats, allocation: Allocation
    ) -> Future:
        return Cohorts(self, draws, normals, scale, allocation)

    def past_recruitment(self, draws: Floats) -> tuple[Integers, Floats]:
        years = np.array(self.stock.deviation_years, dtype=np.int64)
        found = self.engine.results(draws, ["multipliers"])["multipliers"]
        return years, found[:, years - self.stock.first_year] / mean_multiplier(self.stock, draws)[
            ..., None
        ]


def build(stock: AgeStructuredStock) -> AgeStructured:
    if stock.stated:
        cause = (
            "an operating model states its parameters, so it cannot be fitted; use `pop-assess mse`"
        )
        raise InputError("stock.yml", "model", cause)
    return AgeStructured(stock)
