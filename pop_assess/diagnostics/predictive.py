"""Posterior predictive checks: the data beside those that each draw would have given."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from pop_assess import models
from pop_assess.inputs.stock import Floats, Integers, Stock
from pop_assess.models.observations import AgeFit, IndexFit, MeasurementFit

Fit = IndexFit | AgeFit | MeasurementFit

#: A check fails when the observed statistic is in either tail of this size.
TAIL = 0.025


def statistics(fit: Fit) -> dict[str, float]:
    """What is compared: the size and persistence of residuals, and shares of the fish sampled."""
    residuals = fit.mean_age_residuals if isinstance(fit, AgeFit) else fit.residuals
    found = {"spread": float(residuals @ residuals)}
    if len(residuals) > 3:
        found["persistence"] = float(residuals[1:] @ residuals[:-1]) / (found["spread"] or 1.0)
    if isinstance(fit, AgeFit):
        pooled = np.average(fit.series.proportions, axis=0, weights=fit.series.sample_sizes)
        found["oldest"] = float(pooled[:, -1].sum())
        if len(pooled) > 1:
            found["first_sex"] = float(pooled[0].sum())
    return found


def _shown(fit: Fit) -> tuple[Integers, Floats]:
    """Years, and the values in them."""
    if not isinstance(fit, AgeFit):
        return fit.series.years, fit.series.values
    if fit.series.kind == "ages_at_length":
        return fit.yearly_means[:2]
    return fit.series.years, fit.observed_mean_age


def check(stock: Stock, draws: Floats, seed: int) -> dict[str, pd.DataFrame]:
    """`p_values`: the chance that a replicate's statistic is above the data's, ties counting half.

    `intervals`: each index value, mean age and mean length, with the 5%, 50% and 95% points of its
    replicates.
    """
    model, generator = models.build(stock), np.random.default_rng([seed, 4])
    above, replicates, observed = defaultdict(list), defaultdict(list), {}
    for values in draws:
        fits: list[Fit] = [*model.index_fits(values), *model.composition_fits(values)]
        fits += model.measurement_fits(values)
        for fit in (each for each in fits if len(each.series.years)):
            source = fit.series.term
            again = replace(fit, series=fit.simulate(generator))  # type: ignore[arg-type]
            real = statistics(fit)
            for name, value in statistics(again).items():
                above[source, name].append((1 + np.sign(round(value - real[name], 12))) / 2)
            replicates[source].append(_shown(again)[1])
            years, shown = _shown(fit)
            observed[source] = {"source": source, "year": years, "observed": shown}
    intervals = []
    for source, columns in observed.items():
        low, median, high = np.quantile(replicates[source], [0.05, 0.5, 0.95], axis=0)
        intervals.append(pd.DataFrame(columns | {"low": low, "median": median, "high": high}))
    p_values = [(*key, float(np.mean(each))) for key, each in above.items()]
    return {
        "p_values": pd.DataFrame(p_values, columns=["source", "statistic", "p"]),
        "intervals": pd.concat(intervals, ignore_index=True),
    }
