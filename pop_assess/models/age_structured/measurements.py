"""What the model predicts of discards, mean sizes, sizes at age and indices of recruitment deviations."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pop_assess.inputs.stock import Measurements, SizesAtAge
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.observations import Observer, Seen, as_read
from pop_assess.models.age_structured.schedules import History
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named

#: Gives the predictions and their SDs, once the population has been stepped through its years.
Expected = Callable[[History], tuple[Array, Array]]
#: Added to the sums over an age's fish, so that an age with hardly any still has a mean and an SD.
FEWEST = 1e-6


def _caught(observer: Observer, series: Measurements, part: str, size: str) -> Seen:
    """A part of the fleet's catch, summed over its areas."""
    stock, given = observer.stock, observer.given
    years, view = series.years - stock.first_year, given.sizes.caught(series.gear, part, size)

    def of(fleet: int) -> Seen:
        _, area, timing = stock.fisheries[fleet]
        if stock.by_baranov:
            mean = observer.ask(years, area, view[years], None, True)
            return lambda history: mean(history) * history.rates[years, fleet]
        # Earlier fleets may have thinned the fish, so this goes by its ratio to the landings.
        alive = xp.exp(-timing * given.mortality[area])
        found, landed = (
            observer.ask(years, area, xp.rows_times(rows, alive), 0.0, True)
            for rows in (view[years], given.landed[years, fleet])
        )
        return lambda history: found(history) / landed(history) * history.landings[years, fleet]

    parts = [of(fleet) for fleet in stock.fleets_of(series.gear)]
    return lambda history: sum(each(history) for each in parts)


def _discards(observer: Observer, series: Measurements) -> Expected:
    size = "" if series.quantity == "numbers" else "weight"
    discarded = _caught(observer, series, "discarded", size)
    if series.quantity != "fraction":
        return lambda history: (discarded(history), series.errors)
    every = _caught(observer, series, "all", size)
    return lambda history: (discarded(history) / every(history), series.errors)


def _mean_size(observer: Observer, series: Measurements) -> Expected:
    fish, total = (
        observer.sampled(series, observer.view(series, size), True)
        for size in ("", series.quantity)
    )
    return lambda history: (total(history) / fish(history), series.errors)


def _sizes_at_age(observer: Observer, series: SizesAtAge) -> Expected:
    years, which = np.unique(series.years, return_inverse=True)
    cells = (which, series.sexes, np.searchsorted(series.classes, series.ages))
    moments = [
        observer.sampled(series, observer.view(series, size, power), years=years)
        for size, power in (("", 1), (series.quantity, 1), (series.quantity, 2))
    ]

    def expected(history: History) -> tuple[Array, Array]:
        fish, total, squares = (
            as_read(observer.stock, series, years, each(history))[cells] + FEWEST
            for each in moments
        )
        mean = total / fish
        return mean, (xp.maximum(squares / fish - mean**2, 1e-24) ** 0.5 + FEWEST) * series.errors

    return expected


def _deviation_index(observer: Observer, get: Named, series: Measurements) -> Expected:
    stock = observer.stock
    years, area = series.years - stock.first_year, stock.gears[series.gear].areas[0]
    q, sd = get(f"q[{series.name}]"), series.errors + get(f"extra_sd[{series.name}]", 0.0)

    def expected(history: History) -> tuple[Array, Array]:
        found = history.deviations[years, area]
        return (xp.exp(found) if series.quantity == "multiplier" else found) * q, sd

    return expected


def expected(observer: Observer, get: Named, series: Measurements) -> Expected:
    if isinstance(series, SizesAtAge):
        return _sizes_at_age(observer, series)
    if series.kind == "deviation_index":
        return _deviation_index(observer, get, series)
    return (_discards if series.kind == "discards" else _mean_size)(observer, series)
