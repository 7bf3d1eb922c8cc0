"""An operating model: a population, its history, and how it is observed and will vary."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from pop_assess.inputs.stock import Composition, Floats, IndexSeries, Integers
from pop_assess.models.age_structured.population import Harvest, Population, State

#: The search for a recruitment multiplier spans this factor either side of one.
WIDEST_MULTIPLIER = 1e3
_HALVINGS = 32


@dataclass(frozen=True)
class OperatingModel:
    """Every array of numbers has the replicate as its first axis.

    Each year from `first_year` to the current one has the `populations` that `periods` says, and
    the future has the current year's. `multipliers[replicate, year, area]` scale the recruitment of
    each year with a `catch[replicate, fleet, year]`. `gears` gives each one's areas, and
    `fleet_gears` each fleet's gear. `catchability[index]` holds log q and the power of abundance. The
    two kinds of error, where given, replace those of the monitoring plan. Observations from
    `rewritten_from` on are simulated, because this history is not the one that gave the real ones.
    `points` holds `B0`, `B_MSY`, `MSY` and `u_MSY`, at which the fleets' rates are as `rate_shares`.
    """

    populations: tuple[Population, ...]
    periods: Integers
    gears: dict[str, tuple[int, ...]]
    fleet_gears: tuple[str, ...]
    first_year: int
    first_numbers: Floats
    multipliers: Floats
    catch: Floats
    catchability: dict[str, Floats]
    index_errors: dict[str, float]
    age_errors: dict[str, float]
    recruitment_sigma: float
    bias_corrected: bool
    rate_shares: Floats
    points: dict[str, Floats]
    rewritten_from: int | None = None

    @property
    def population(self) -> Population:
        return self.populations[self.periods[-1]]  # type: ignore[no-any-return]

    @property
    def replicates(self) -> int:
        return len(self.first_numbers)

    @property
    def current_year(self) -> int:
        return self.first_year + self.catch.shape[2]

    def take(self, rows: Any) -> Self:
        """Some of the replicates, or copies of them."""
        arrays = ("first_numbers", "multipliers", "catch", "rate_shares")
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in arrays},
            populations=tuple(each.take(rows) for each in self.populations),
            catchability={name: each[rows] for name, each in self.catchability.items()},
            points={name: each[rows] for name, each in self.points.items()},
        )

    def record(self) -> dict[str, Any]:
        """As plain data, for the cache."""
        return asdict(self)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        populations = tuple(Population(**each) for each in record["populations"])
        return cls(**record | {"populations": populations})

    def start(self) -> State:
        return State(self.populations[self.periods[0]], self.first_numbers)

    def replay(self, state: State) -> Iterator[tuple[int, Harvest]]:
        """Each past year and its fishing, while `state` holds the fish at the start of it.

        This leaves `state` in the current year, whose recruits have no deviation yet.
        """
        multipliers = [*self.multipliers.swapaxes(0, 1)[1:], self.population.shares]
        for step, multiplier in enumerate(multipliers):
            harvest = state.population.harvest(state.numbers, self.catch[:, :, step])
            yield self.first_year + step, harvest
            state.population = self.populations[self.periods[step + 1]]
            state.advance(harvest, multiplier)

    def history(self) -> tuple[State, Floats]:
        """The current state, and the share of each replicate's past catch that it could supply."""
        state = self.start()
        taken = sum(harvest.catch.sum(axis=1) for _, harvest in self.replay(state))
        return state, (np.asarray(taken) + 1e-9) / (self.catch.sum(axis=(1, 2)) + 1e-9)

    def anchored(
        self, year: int, biomass: Floats | float, cohorts: tuple[int, int]
    ) -> OperatingModel:
        """With the recruitment of `cohorts` scaled, in each replicate, towards that spawning
        biomass in `year`. The caller checks that it was reached."""
        years = np.arange(self.first_year, self.current_year)
        scaled = (years >= cohorts[0]) & (years <= cohorts[1]) & (years > self.first_year)

        def scaled_by(logs: Floats) -> OperatingModel:
            return replace(
                self, multipliers=self.multipliers * np.exp(logs[:, None] * scaled)[..., None]
            )

        logs, step = np.zeros(self.replicates), np.log(WIDEST_MULTIPLIER)
        for _ in range(_HALVINGS):
            step /= 2
            reached = scaled_by(logs).history()[0].spawning[year - self.first_year]
            logs += np.where(reached < biomass, step, -step)
        return scaled_by(logs)

    def seen(self, state: State, harvest: Harvest, series: IndexSeries | Composition) -> Floats:
        """`[replicate, sex, age]`: the fish, or their weight, that a series sees in this year."""
        population, areas = state.population, list(self.gears[series.gear])
        M, escaped = population.mortality[:, areas], harvest.escaped[:, areas]
        if series.averaged and population.by_baranov:
            alive = (1 - escaped * np.exp(-M)) / (M - np.log(escaped))
        else:
            timing = series.catch_timing
            alive = (
                escaped**timing if population.thins_geometrically else 1 - timing * (1 - escaped)
            )
            alive = alive * np.exp(-series.mortality_timing * M)
        fleets = [at for at, gear in enumerate(self.fleet_gears) if gear == series.gear]
        if isinstance(series, Composition) and len(fleets) > 1:
            alive = alive * (harvest.rates[:, fleets, None, None] + 1e-12)
        weighed = isinstance(series, IndexSeries) and series.units == "biomass"
        selected = (population.selected_weight if weighed else population.selectivity)[
            :, list(self.gears).index(series.gear)
        ]
        return (state.numbers[:, areas] * alive).sum(axis=1) * selected  # type: ignore[no-any-return]

    def index(self, state: State, harvest: Harvest, series: IndexSeries) -> Floats:
        """Its value in this year, without error."""
        abundance = np.maximum(self.seen(state, harvest, series).sum(axis=(1, 2)), 1e-30)
        log_q, power = self.catchability[series.name].T
        return np.exp(log_q) * abundance**power  # type: ignore[no-any-return]
