"""What each replicate is expected to show, by the same equations as the fit."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pop_assess.fingerprint import fingerprint
from pop_assess.inputs.stock import Composition, Floats, IndexSeries, Series
from pop_assess.models.age_structured import measurements
from pop_assess.models.age_structured.observations import Observer
from pop_assess.models.age_structured.population import Harvest, State
from pop_assess.models.age_structured.schedules import (
    History,
    Sampling,
    Schedules,
    schedules,
    uncaught,
)
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import distinct_rows
from pop_assess.models.engines import Named

Prediction = tuple[list[Sampling], Callable[[History], Any]]


def present(
    stock: AgeStructuredStock, state: State, harvest: Harvest, timing: float | None
) -> Floats:
    """`[replicate, area, sex, age]`: the fish that a `Sampling` with this timing meets."""
    if timing is not None:
        return state.numbers * uncaught(stock, harvest.escaped, timing)  # type: ignore[no-any-return]
    Z = state.population.mortality - np.log(harvest.escaped)
    return state.numbers * -np.expm1(-Z) / Z


class _EveryYear:
    """Stands for an array by year, in a history of which only one year is read."""

    def __init__(self, row: Floats) -> None:
        self.row = row[None]

    def __getitem__(self, index: Any) -> Floats:
        years, *rest = index if isinstance(index, tuple) else (index,)
        return self.row[0 * years, *rest]


class Expectations:
    """Replicates with the same draw share its schedules, and the future has the current year's."""

    def __init__(self, stock: AgeStructuredStock, draws: Floats) -> None:
        firsts, self._draw_numbers = distinct_rows(draws)
        self.stock, self._parameters = stock, [Named(stock, each) for each in draws[firsts]]
        self._latest: dict[str, tuple[str, list[Prediction]]] = {}

    @functools.cached_property
    def schedules(self) -> list[Schedules]:
        """Of each different draw."""
        return [schedules(self.stock, get) for get in self._parameters]

    def _prediction(self, get: Named, given: Schedules, series: Series) -> Prediction:
        observer = Observer(self.stock, given)
        if isinstance(series, IndexSeries):
            return observer.samplings, observer.abundance(series)
        if isinstance(series, Composition):
            return observer.samplings, observer.counts(series)
        return observer.samplings, measurements.expected(observer, get, series)

    def _predictions(self, series: Series) -> list[Prediction]:
        """Those of a future year serve the next ones too, which are sampled alike."""
        series = replace(series, years=np.minimum(series.years, self.stock.current_year))
        key = fingerprint(series)
        if self._latest.get(series.term, (None,))[0] != key:
            pairs = zip(self._parameters, self.schedules, strict=True)
            self._latest[series.term] = key, [self._prediction(*each, series) for each in pairs]
        return self._latest[series.term][1]

    def of(self, series: Series, state: State, harvest: Harvest, deviations: Floats) -> Floats:
        """What the `Observer` makes of one year of a series, with the replicate as the first axis.

        `deviations[replicate, area]` are those of that year's recruitment.
        """
        predictions, found = self._predictions(series), []
        fish = functools.cache(functools.partial(present, self.stock, state, harvest))
        by_replicate = (state.spawners[-1], harvest.rates, harvest.catch, deviations)
        for replicate, number in enumerate(self._draw_numbers):
            samplings, predict = predictions[number]
            seen = [fish(how.timing)[replicate, how.area] * how.view for how in samplings]
            pairs = zip(seen, samplings, strict=True)
            seen = [each.sum(axis=(1, 2)) if how.summed else each for each, how in pairs]
            spawning, rates, landings, logs = (_EveryYear(each[replicate]) for each in by_replicate)
            found.append(predict(History(None, spawning, rates, None, 0.0, seen, landings, logs)))
        return np.array(found)
