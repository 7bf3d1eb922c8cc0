"""Ages simulated from stated operating models, to stand in for samples that were not published."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pop_assess.inputs.stock import AgeSeries, Floats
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

    def sampled(series: AgeSeries, fish: Floats) -> AgeSeries:
        drawn = composition_sampling.logistic_normal(fish, series.error or 0, generator)
        return replace(series, proportions=drawn)

    landed: dict[int, Floats] = {}
    for stock in areas:
        # The model that is fitted to these has one ageing error for all areas.
        model = conditioning.from_stated(replace(stock, ageing_error=first.ageing_error))
        surveyed: list[list[Floats]] = [[] for _ in stock.age_series]
        state = model.start()
        for year, harvest in model.replay(state):
            for series, samples in zip(stock.age_series, surveyed, strict=True):
                if year in series.years:
                    own = series.rows(series.years == year)
                    samples.append(model.expected(state, harvest, own)[0, 0])
            if year in fishery_years:
                own = fishery.rows([0], years=np.array([year]))
                rate = harvest.rates[0, stock.fleets.index(fleet)]
                landed[year] = (
                    landed.get(year, 0) + rate * model.expected(state, harvest, own)[0, 0]
                )
        found += map(sampled, stock.age_series, map(np.array, surveyed))
    return [*found, sampled(fishery, np.array(list(landed.values())))]
