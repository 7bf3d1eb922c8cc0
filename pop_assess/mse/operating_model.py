"""An operating model: a population, its history, and how it is observed and will vary."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pop_assess.inputs.stock import Floats, IndexSeries, Integers, Series
from pop_assess.models.age_structured.observations import timings_in
from pop_assess.models.age_structured.population import Harvest, Population, State
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.mse.expectations import Expectations, present

#: The search for a recruitment multiplier spans this factor either side of one.
WIDEST_MULTIPLIER = 1e3
_HALVINGS = 32


@dataclass(frozen=True)
class OperatingModel:
    """Every array of numbers has the replicate as its first axis.

    Each replicate has one of the `draws` of the parameters of `stock`. Each year to the current one
    has the `populations` that `periods` says, and the future has the current year's.
    `multipliers[replicate, year, area]` scale the recruitment of each year with a
    `catch[replicate, fleet, year]`, and `deviations` are their logarithms before any adjustment.
    `catchability[index]` holds log q by year, and `powers[index]` the power of abundance.

    An index's planned SD is multiplied by the first of its `index_errors`, and the second is added.
    `sample_errors` are the SDs of logistic-normal compositions. Observations from `rewritten_from`
    on are simulated, because this history is not the one that gave the real ones. `points` holds
    `B0`, `B_MSY`, `MSY` and `u_MSY`, at which the fleets' rates are as `rate_shares`.
    """

    stock: AgeStructuredStock
    draws: Floats
    populations: tuple[Population, ...]
    periods: Integers
    first_numbers: Floats
    multipliers: Floats
    deviations: Floats
    catch: Floats
    catchability: dict[str, Floats]
    powers: dict[str, Floats]
    index_errors: dict[str, tuple[float, float]]
    sample_errors: dict[str, float]
    recruitment_sigma: float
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
    def first_year(self) -> int:
        return self.stock.first_year

    @property
    def current_year(self) -> int:
        return self.first_year + self.catch.shape[2]

    def take(self, rows: Any) -> Self:
        """Some of the replicates, or copies of them."""
        arrays = ("draws", "first_numbers", "multipliers", "deviations", "catch", "rate_shares")
        named = ("catchability", "powers", "points")
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in arrays},
            **{name: {k: x[rows] for k, x in getattr(self, name).items()} for name in named},  # type: ignore[arg-type]
            populations=tuple(each.take(rows) for each in self.populations),
        )

    def record(self) -> dict[str, Any]:
        """As plain data, for the cache. The stock is left out."""
        return asdict(replace(self, stock=None))  # type: ignore[arg-type]

    @classmethod
    def from_record(cls, record: dict[str, Any], stock: AgeStructuredStock) -> Self:
        populations = tuple(Population(**each) for each in record["populations"])
        return cls(**record | {"stock": stock, "populations": populations})

    def with_future(self, deviations: Floats) -> Self:
        """With the recruitment `deviations[replicate, year]` of the current year and later ones."""
        future = np.repeat(deviations[..., None], len(self.stock.areas), axis=2)
        return replace(self, deviations=np.concatenate([self.deviations, future], axis=1))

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
            shift = (logs[:, None] * scaled)[..., None]
            multipliers, deviations = self.multipliers * np.exp(shift), self.deviations + shift
            return replace(self, multipliers=multipliers, deviations=deviations)

        logs, step = np.zeros(self.replicates), np.log(WIDEST_MULTIPLIER)
        for _ in range(_HALVINGS):
            step /= 2
            reached = scaled_by(logs).history()[0].spawning[year - self.first_year]
            logs += np.where(reached < biomass, step, -step)
        return scaled_by(logs)

    @cached_property
    def expectations(self) -> Expectations:
        return Expectations(self.stock, self.draws)

    def expected(self, state: State, harvest: Harvest, series: Series) -> Floats:
        """By replicate, for this year's rows of a series: a composition's fish as they are counted,
        a measurement's means and SDs, or what an index follows."""
        deviations = self.deviations[:, len(state.spawners) - 1]
        return self.expectations.of(series, state, harvest, deviations)

    def index(self, state: State, harvest: Harvest, series: IndexSeries) -> Floats:
        """The value in this year, without error, of this model's own index of that name."""
        stock, step = self.stock, len(state.spawners) - 1
        number = [each.name for each in stock.index_series].index(series.name)
        series, year = stock.index_series[number], self.first_year + step
        if series.of_selected_fish:
            abundance = self._selected(state, harvest, number, year)
        else:
            abundance = self.expected(state, harvest, series.rows([0], years=np.array([year])))[
                :, 0
            ]
        log_q = self.catchability[series.name][:, min(step, len(stock.years))]
        return np.exp(log_q) * np.maximum(abundance, 1e-30) ** self.powers[series.name]  # type: ignore[no-any-return]

    def _selected(self, state: State, harvest: Harvest, number: int, year: int) -> Floats:
        """As `expected`, but for all replicates at once, since simple procedures do little else."""
        stock, population = self.stock, state.population
        series = stock.index_series[number]
        if series.averaged and stock.by_baranov:
            fish = present(stock, state, harvest, None)
        else:
            natural, catch = timings_in(series, year)
            fish = present(stock, state, harvest, catch) * np.exp(-natural * population.mortality)
        fish = fish[:, list(stock.gears[series.gear].areas)].sum(axis=1)
        return (fish * population.indexed[:, number]).sum(axis=(1, 2))  # type: ignore[no-any-return]
