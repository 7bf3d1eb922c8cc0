"""One-step-ahead residuals of age compositions (Trijoulet et al. 2023).

Each cell's count is set against its distribution given the cells before it. Unlike Pearson
residuals, these are independent and standard normal when the model is right.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri

from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.likelihoods import SMALLEST_PROPORTION
from pop_assess.models.observations import AgeFit

#: Chances are kept this far from zero and one, which holds a residual within about seven.
EDGE = 1e-12
MOST_FISH_IN_A_SAMPLE = 2000


def fish_counted(fit: AgeFit) -> Integers:
    """The number of fish that each sample stands for.

    The robust normal is no distribution, and its sample sizes count hauls. In its place stands a
    multinomial of the size that the scatter implies, so its residuals can show only patterns.
    """
    sizes = fit.series.sample_sizes
    if fit.series.likelihood == "robust_normal":
        per_unit = 1 / np.mean(sizes / fit.implied_sample_sizes)
        sizes = np.minimum(sizes * per_unit, MOST_FISH_IN_A_SAMPLE)
    return np.maximum(np.rint(sizes), 1).astype(np.int64)


def whole_counts(proportions: Floats, fish: Integers, generator: np.random.Generator) -> Integers:
    """`[sample, cell]`, rounded without bias so as to keep each total. Whole counts stay as they are."""
    passed = np.cumsum(proportions, axis=1)
    passed = np.round(passed / passed[:, -1:] * fish[:, None], 6)
    whole = np.floor(passed + generator.random((len(fish), 1))).astype(np.int64)
    return np.diff(whole, axis=1, prepend=0)


def one_step_ahead(
    counts: Integers, chances: Floats, concentration: Floats | None, uniforms: Floats
) -> Floats:
    """Randomised quantile residuals `[sample, cell]` of a multinomial or Dirichlet-multinomial.

    The last cell has none, nor has any after the sample's last fish: their counts are certain.
    """
    left, rest = (np.cumsum(each[:, ::-1], axis=1)[:, ::-1] for each in (counts, chances))
    seen, left, chances, later = counts[:, :-1], left[:, :-1], chances[:, :-1], rest[:, 1:]
    if concentration is None:
        given = stats.binom(left, chances / (chances + later))
    else:
        given = stats.betabinom(left, *(concentration[:, None] * each for each in (chances, later)))
    below = given.cdf(seen - 1) + uniforms[:, :-1] * given.pmf(seen)
    residuals = np.where(left > 0, ndtri(below.clip(EDGE, 1 - EDGE)), np.nan)
    return np.column_stack([residuals, np.full(len(counts), np.nan)])


def age_residuals(fit: AgeFit, generator: np.random.Generator) -> pd.DataFrame:
    """Columns year, age, sex (its place) and residual. Cells go from young to old."""
    series = fit.series
    observed, predicted = (
        each.swapaxes(1, 2).reshape(len(series.years), -1)
        for each in (series.proportions, fit.predicted)
    )
    counts = whole_counts(observed, fish_counted(fit), generator)
    concentration = None if fit.theta is None else fit.theta * series.sample_sizes
    residuals = one_step_ahead(
        counts, predicted + SMALLEST_PROPORTION, concentration, generator.random(counts.shape)
    )
    cells = pd.MultiIndex.from_product(
        [series.years, series.classes, range(series.proportions.shape[1])],
        names=["year", "age", "sex"],
    )
    return pd.DataFrame({"residual": residuals.ravel()}, cells).dropna().reset_index()


def summary(residuals: pd.DataFrame) -> dict[str, float]:
    """Their moments, the chance of so large a gap from the standard normal, and how far each is
    correlated with that of the next age, and with that of the same cohort a year later."""
    values = residuals["residual"]
    cells = residuals.set_index(["year", "age", "sex"])["residual"]

    def correlation(years: int) -> float:
        moved = residuals.assign(year=residuals["year"] + years, age=residuals["age"] + 1)
        pairs = moved.set_index(["year", "age", "sex"])["residual"].align(cells, join="inner")
        return float(np.corrcoef(*pairs)[0, 1]) if len(pairs[0]) > 9 else np.nan

    return {
        "count": len(values),
        "mean": float(values.mean()),
        "sd": float(values.std()),
        "p": float(stats.kstest(values, "norm").pvalue),
        "next_age": correlation(0),
        "cohort": correlation(1),
    }
