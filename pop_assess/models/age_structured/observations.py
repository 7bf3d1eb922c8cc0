"""What the model predicts of each index and composition, and of the catch where F is estimated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pop_assess.inputs.stock import (
    BOTH_SEXES,
    AgeAtLengthSeries,
    Composition,
    IndexSeries,
    Integers,
    LengthSeries,
    Series,
    SizesAtAge,
)
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.schedules import History, Sampling, Schedules
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.likelihoods import SMALLEST_PROPORTION

#: Gives what a series saw, once the population has been stepped through its years.
Seen = Callable[[History], Array]
#: Thousands of fish. At a length that fewer have, every age is about as likely as any other.
FEWEST_AT_LENGTH = 1e-15


def _in_order(parts: list[Array], groups: Integers) -> Array:
    """The rows of each group, put back where `groups` has its number."""
    if len(parts) == 1:
        return parts[0]
    return xp.concatenate(parts)[np.argsort(np.argsort(groups, kind="stable"))]


def timings_in(series: Series, year: int) -> tuple[float, float]:
    """The shares of that year's natural mortality and catch that come before the observation."""
    begun = [(share, share) for first, share in series.timings if first <= year]
    return begun[-1] if begun else (series.mortality_timing, series.catch_timing)


class Observer:
    """Collects what each series needs of the population, so that one pass serves them all."""

    def __init__(self, stock: AgeStructuredStock, given: Schedules) -> None:
        self.stock, self.given = stock, given
        self.samplings: list[Sampling] = []

    def ask(self, *sampling: Array) -> Seen:
        """The arguments are those of a `Sampling`."""
        self.samplings.append(Sampling(*sampling))
        number = len(self.samplings) - 1
        return lambda history: history.seen[number]

    def _in_area(
        self, series: Series, years: Integers, area: int, view: Array, summed: bool
    ) -> Seen:
        places = years - self.stock.first_year
        if series.averaged and self.stock.by_baranov:
            return self.ask(places, area, view[places], None, summed)
        timings = np.array([timings_in(series, year) for year in years.tolist()])
        firsts, groups = xp.distinct_rows(timings)
        parts = []
        for group, (mortality, catch) in enumerate(timings[firsts].tolist()):
            own, alive = places[groups == group], xp.exp(-mortality * self.given.mortality[area])
            parts.append(self.ask(own, area, xp.rows_times(view[own], alive), catch, summed))
        return lambda history: _in_order([each(history) for each in parts], groups)

    def sampled(
        self, series: Series, view: Array, summed: bool = False, years: Integers | None = None
    ) -> Seen:
        """`[sample, sex, age]`, or its sums. A fleet that works in several areas mixes them as it
        catches them."""
        stock, years = self.stock, series.years if years is None else years
        seen = [
            self._in_area(series, years, at, view, summed) for at in stock.gears[series.gear].areas
        ]
        fleets = stock.fleets_of(series.gear)

        def mixed(history: History) -> Array:
            parts = [each(history) for each in seen]
            if len(fleets) > 1:
                # The small constant leaves a sample from a year with no catch defined.
                rates = history.rates[years - stock.first_year][:, fleets] + 1e-12
                rates = rates if summed else rates[:, :, None, None]
                parts = [part * rates[:, at] for at, part in enumerate(parts)]
            return sum(parts)

        return mixed

    def view(self, series: Series, size: str = "", power: int = 1) -> Array:
        return self.given.sizes.caught(series.gear, series.part, size, power, series.growth_timing)

    def indexed(self, series: IndexSeries) -> Array:
        """`[year, sex, age]`: what one fish adds to an index of biomass or numbers."""
        return self.view(series, "weight" if series.units == "biomass" else "")

    def abundance(self, series: IndexSeries) -> Seen:
        areas = self.stock.gears[series.gear].areas
        if not series.of_selected_fish:
            return self._state(series, list(areas))
        view = self.indexed(series)
        parts = [self._in_area(series, series.years, area, view, True) for area in areas]
        return lambda history: sum(each(history) for each in parts)

    def _state(self, series: IndexSeries, areas: list[int]) -> Seen:
        """What an index follows, where that is not the fish that its gear selects."""
        stock, given, years = self.stock, self.given, series.years - self.stock.first_year
        if series.units == "recruitment_multiplier":
            return lambda history: xp.exp(history.deviations[years, areas[0]])
        if series.units == "fishing_rate":
            fleets = stock.fleets_of(series.gear)
            return lambda history: history.rates[years][:, fleets].sum(axis=1)
        if series.units == "recruits":
            view = np.broadcast_to(stock.ages == stock.ages[0], (len(years), *stock.weight.shape))
            parts = [self.ask(years, area, 1.0 * view, 0.0, True) for area in areas]
            return lambda history: sum(each(history) for each in parts)
        unit = 1.0
        if series.units == "depletion":
            recruits = given.recruitment.R0 * given.recruitment.yearly_shares[0]
            unit = ((given.unfished[:, 0] @ given.fecundity[0]) * recruits)[np.array(areas)].sum()
        return lambda history: history.spawning[years][:, areas].sum(axis=1) / unit

    def counts(self, series: Composition) -> Seen:
        """The fish as they are counted, shaped like the series' proportions."""
        stock = self.stock
        if isinstance(series, AgeAtLengthSeries):
            return self._ages_at_length(series)
        if not isinstance(series, LengthSeries):
            fish = self.sampled(series, self.view(series))
            return lambda history: as_read(
                stock, series, series.years, _sexed(series, fish(history))
            )
        if stock.growth:
            return self._lengths(series)
        fish = self.sampled(series, self.view(series))

        def by_fixed_key(history: History) -> Array:
            found = fish(history)
            by_sex = [found[:, sex] @ key.T for sex, key in enumerate(series.key)]
            return _sexed(series, xp.stack(by_sex, 1))

        return by_fixed_key

    def _lengths(self, series: LengthSeries) -> Seen:
        stock, sizes = self.stock, self.given.sizes
        assert stock.growth
        fish, pooling = (
            self.sampled(series, sizes.by_age[series.gear]),
            stock.growth.pooling(series.classes),
        )
        key = sizes.key(series.gear, series.growth_timing)
        chances = sizes.at_length(series.gear, series.part)

        def counted(history: History) -> Array:
            found = (fish(history).swapaxes(0, 1) @ key).swapaxes(0, 1)
            if chances is not None:
                found = found * chances[series.years - stock.first_year]
            return _sexed(series, found) @ pooling

        return counted

    def _ages_at_length(self, series: AgeAtLengthSeries) -> Seen:
        stock, sizes = self.stock, self.given.sizes
        years, which = np.unique(series.years, return_inverse=True)
        fish = self.sampled(series, sizes.by_age[series.gear], years=years)
        key = sizes.key(series.gear, series.growth_timing).swapaxes(1, 2)
        chances = sizes.at_length(series.gear, series.part)

        def within(lengths: Integers, rows: Array | None = None) -> Array:
            """`[sample, sex, age]`: the chance that a fish is in the sample's bins, and is taken."""
            bins = np.arange(key.shape[1])
            inside = (lengths[:, :1] <= bins) & (bins <= lengths[:, 1:])
            if rows is None:
                rows = np.ones((len(lengths), len(stock.sexes), 1))
            if (lengths[:, 0] == lengths[:, 1]).all():
                one = np.minimum(lengths[:, 0], rows.shape[2] - 1)
                taken = rows[np.arange(len(one)), :, one][:, :, None]
                return key[:, lengths[:, 0]].swapaxes(0, 1) * taken
            return (xp.where(inside[:, None], rows, 0.0).swapaxes(0, 1) @ key).swapaxes(0, 1)

        by_year = [] if chances is None else [chances[series.years - stock.first_year]]
        shares = xp.once_each(within, series.lengths, *by_year)
        floor = FEWEST_AT_LENGTH * (series.added_proportion or SMALLEST_PROPORTION)

        def counted(history: History) -> Array:
            present = fish(history)
            if series.proportions.shape[1] > 1:
                found = present[which] * shares
            else:
                # Each sample takes only the sex that it needs, which halves the work.
                samples, sexes = np.arange(len(which)), np.maximum(series.sexes, 0)
                found = present[which, sexes] * shares[samples, sexes]
                if len(stock.sexes) > 1 and (both := series.sexes == BOTH_SEXES).any():
                    pooled = found[both] + present[which[both], 1] * shares[samples[both], 1]
                    found = _in_order([found[~both], pooled], both.astype(np.int64))
                found = found[:, None]
            return as_read(stock, series, series.years, found) + floor

        return counted

    def catch(self, fleet: int, years: Integers) -> Seen:
        """By Baranov's equation."""
        area = self.stock.fisheries[fleet].area
        seen = self.ask(years, area, self.given.landed[years, fleet], None, True)
        return lambda history: seen(history) * history.rates[years, fleet]


def _sexed(series: Composition, fish: Array) -> Array:
    """By sex, or of one sex, or of both together."""
    if series.sex is not None:
        return fish[:, series.sex : series.sex + 1]
    return fish.sum(axis=1, keepdims=True) if series.proportions.shape[1] < fish.shape[1] else fish


def as_read(
    stock: AgeStructuredStock, series: Composition | SizesAtAge, years: Integers, fish: Array
) -> Array:
    """`[sample, sex, class]`, from the true ages of samples of these years."""
    methods = getattr(series, "methods", ())
    if len(methods) <= 1:
        matrix = stock.reading_matrix(series)
        return fish if np.array_equal(matrix, np.eye(len(stock.ages))) else fish @ matrix.T
    if len(np.unique(years)) == len(years):
        return fish @ np.stack([stock.reading_matrix(series, year).T for year in years])
    periods = np.searchsorted([first for first, _ in methods], years, "right")
    _, firsts, groups = np.unique(periods, return_index=True, return_inverse=True)
    matrices = (stock.reading_matrix(series, years[at]) for at in firsts)
    return _in_order([fish[groups == at] @ each.T for at, each in enumerate(matrices)], groups)
