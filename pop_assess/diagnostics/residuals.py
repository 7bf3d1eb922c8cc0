"""One-step-ahead residuals of age and length compositions (Trijoulet et al. 2023).

Each cell's count is set against its distribution given the cells before it. Unlike Pearson
residuals, these are independent and standard normal when the model is right.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri

from pop_assess.inputs.stock import AgeAtLengthSeries, Floats, Integers
from pop_assess.models.likelihoods import SMALLEST_PROPORTION, log_ratios, pooled_classes
from pop_assess.models.observations import AgeFit

#: Chances are kept this far from zero and one, which holds a residual within about seven.
EDGE = 1e-12
MOST_FISH_IN_A_SAMPLE = 2000
FEWEST_PAIRS = 10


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


def _of_log_ratios(fit: AgeFit, error: float) -> Floats:
    """A logistic-normal's, as `[sample, sex, class]`. Each pooled class has one, in its first cell.

    A log ratio is set against the mean of those after it, so the last of a sample has none.
    """
    series = fit.series
    ratios, samples = log_ratios(series, fit.predicted)
    found = []
    for each in np.split(ratios, np.flatnonzero(np.diff(samples)) + 1):
        later, sums = np.arange(len(each) - 1, 0, -1), np.cumsum(each[::-1])[::-1][1:]
        found += [*((each[:-1] - sums / later) * np.sqrt(later / (later + 1)) / error), np.nan]
    classes = pooled_classes(series.proportions, series.least_proportion).ravel()
    is_first = np.diff(classes, prepend=-1) > 0
    return np.where(is_first, np.array(found)[classes], np.nan).reshape(series.proportions.shape)


def _of_counts(fit: AgeFit, generator: np.random.Generator) -> Floats:
    """As `[sample, cell]`, with the cells from young to old and the sexes in turn."""
    series = fit.series
    observed, predicted = (
        each.swapaxes(1, 2).reshape(len(series.years), -1)
        for each in (series.proportions, fit.predicted)
    )
    counts = whole_counts(observed, fish_counted(fit), generator)
    concentration = None if fit.theta is None else fit.theta * series.sample_sizes
    return one_step_ahead(
        counts, predicted + SMALLEST_PROPORTION, concentration, generator.random(counts.shape)
    )


def composition_residuals(fit: AgeFit, generator: np.random.Generator) -> pd.DataFrame:
    """Columns year, age (or length), sex (its place) and residual.

    Ages at length have many samples in a year, so they also have `sample`, its row in the series.
    """
    series, error = fit.series, fit.error
    residuals = _of_log_ratios(fit, error).swapaxes(1, 2) if error else _of_counts(fit, generator)
    cells = pd.MultiIndex.from_product(
        [range(len(series.years)), series.classes, range(series.proportions.shape[1])],
        names=["sample", "length" if series.kind == "lengths" else "age", "sex"],
    )
    found = pd.DataFrame({"residual": residuals.ravel()}, cells).dropna().reset_index()
    found.insert(0, "year", series.years[found["sample"]])
    if not isinstance(series, AgeAtLengthSeries):
        return found.drop(columns="sample")
    return (
        found
        if series.proportions.shape[1] > 1
        else found.assign(sex=series.sexes[found["sample"]])
    )


def summary(residuals: pd.DataFrame) -> dict[str, float]:
    """Their moments, the chance of so large a gap from the standard normal, and how far each is
    correlated with that of the next class and, for ages, of the same cohort a year later."""
    values, keys = residuals["residual"], ["year", "age", "sex"]

    def correlation(first: pd.Series, second: pd.Series) -> float:
        return float(first.corr(second, min_periods=FEWEST_PAIRS))

    found = {
        "count": len(values),
        "mean": float(values.mean()),
        "sd": float(values.std()),
        "p": float(stats.kstest(values, "norm").pvalue),
    }
    sample = "sample" if "sample" in residuals else "year"
    neighbours = correlation(values, residuals.groupby([sample, "sex"])["residual"].shift())
    if sample != "year":
        return found | {"next_age": neighbours}
    if "length" in residuals:
        return found | {"next_length": neighbours}
    moved = residuals.assign(year=residuals["year"] + 1, age=residuals["age"] + 1)
    cohort = correlation(*(each.set_index(keys)["residual"] for each in (moved, residuals)))
    return found | {"next_age": neighbours, "cohort": cohort}
