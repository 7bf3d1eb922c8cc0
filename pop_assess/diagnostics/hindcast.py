"""Each recent index value, forecast by a fit that stops the year before, against a naive guess."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pop_assess import models
from pop_assess.diagnostics.retrospective import can_peel
from pop_assess.inference.density import Density
from pop_assess.inference.mode import carry_over, minimise
from pop_assess.inputs.stock import Floats, Stock

#: A series is forecast only within this many years a peel of the end, and from this many values.
YEARS_A_PEEL, FEWEST_EARLIER = 2, 2
COLUMNS = ["series", "year", "observed", "forecast", "previous", "converged"]


def targets(stock: Stock, most: int) -> dict[int, list[str]]:
    """The series to forecast in each year: up to `most` of each one's latest values."""
    chosen: dict[int, list[str]] = {}
    for series in stock.index_series:
        for year in series.years[FEWEST_EARLIER:][::-1][:most].tolist():
            if year > stock.last_year - YEARS_A_PEEL * most and can_peel(stock, year - 1):
                chosen.setdefault(year, []).append(series.name)
    return dict(sorted(chosen.items()))


def _one_year_on(stock: Stock, peel: dict[str, Any]) -> list[Floats]:
    """The predicted indices, with the next year's catch taken and its recruitment as expected."""
    year, known = peel["year"], stock.through(peel["year"]).positions
    model = models.build(longer := stock.through(year + 1))
    values = carry_over(list(known), peel["values"], model)
    # A model that estimates each year's fishing mortality must fit the new one to the catch.
    new = [
        place
        for place, each in enumerate(longer.parameters)
        if each.estimated and each.name not in known and not each.name.startswith("recruitment")
    ]
    if new:
        density = Density(models.build(longer.observed_through(year)), values, np.array(new))
        values = density.values(minimise(density, density.coordinates(values), 1e-4))
    return [fit.predicted for fit in model.index_fits(values)]


def forecast(stock: Stock, peel: dict[str, Any], names: list[str]) -> list[tuple[Any, ...]]:
    """Rows of `COLUMNS` for the year after the peel. A forecast is the median of the observation."""
    rows = []
    predictions = zip(peel["indices"], _one_year_on(stock, peel), strict=True)
    for series, (fitted, onward) in zip(stock.index_series, predictions, strict=True):
        if series.name in names:
            at = len(fitted)
            # Only the change comes from the longer model, whose catchability may have seen the answer.
            median = fitted[-1] * onward[at] / onward[at - 1] * np.exp(-series.log_bias[at])
            seen = (series.values[at], median, series.values[at - 1])
            rows.append((series.name, peel["year"] + 1, *map(float, seen), peel["converged"]))
    return rows


def errors(forecasts: pd.DataFrame) -> tuple[float, float]:
    """The mean absolute log error of the model, and of repeating the previous observation."""
    model, naive = (
        np.log(forecasts["observed"] / forecasts[each]).abs().mean()
        for each in ("forecast", "previous")
    )
    return float(model), float(naive)


def mase(forecasts: pd.DataFrame) -> float:
    """The mean absolute scaled error. Below one, the model beats the naive guess."""
    if forecasts.empty:
        return np.nan
    model, naive = errors(forecasts)
    return model / naive if naive else np.nan
