"""Ages simulated from stated operating models, to stand in for samples that were not published."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pop_assess.inputs.stock import AgeSeries
from pop_assess.models import composition_sampling
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.mse import conditioning


def simulated_ages(
    areas: Sequence[AgeStructuredStock], fishery_years: range, fishery_error: float, seed: int
) -> list[AgeSeries]:
    """Each area's `simulated_ages`, then those of the reference fleet's catch from all areas together."""
    first, generator = areas[0], np.random.default_rng(seed)
    found: list[AgeSeries] = []
    assert first.stated
    fleet, years = first.stated.reference_fleet, np.array(fishery_years)
    fishery = replace(first.age_series[0], name=fleet, gear=fleet, years=years, error=fishery_error)
    fishery = replace(fishery, sample_sizes=np.ones(len(years)), catch_timing=0.0)

    def sampled(series: AgeSeries, fish: np.ndarray) -> AgeSeries:
        read = fish[series.years - first.first_year] @ first.reading_matrix(series).T
        return replace(
            series,
            proportions=composition_sampling.logistic_normal(read, series.error or 0, generator),
        )

    landed = np.zeros((len(first.years), *first.weight.shape))
    for stock in areas:
        model = conditioning.from_stated(stock)
        state, surveyed = model.start(), []
        for year, harvest in model.replay(state):
            surveyed.append([model.seen(state, harvest, each)[0] for each in stock.age_series])
            rate = harvest.rates[0, stock.fleets.index(fleet)]
            landed[year - first.first_year] += rate * model.seen(state, harvest, fishery)[0]
        found += map(sampled, stock.age_series, np.swapaxes(surveyed, 0, 1))
    return [*found, sampled(fishery, landed)]
