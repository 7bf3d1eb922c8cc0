"""Negative log likelihoods of indices and compositions, for every model."""

from __future__ import annotations

import numpy as np

from pop_assess.inputs.stock import Composition, Floats, IndexSeries, Integers
from pop_assess.models import arrays as xp
from pop_assess.models.arrays import Array

#: Added to predicted proportions under a logarithm, so that one stray fish has a finite cost.
SMALLEST_PROPORTION = 1e-8
#: The robust normal adds this to each cell's density, which caps the cost of an outlier.
OUTLIER_DENSITY = 0.01


def unknown_variance(residuals: Array, shape: float, scale: float) -> tuple[Array, Array]:
    """Normal residuals whose variance has that inverse-gamma prior: the objective where the variance
    is best, and that variance."""
    weight = residuals.size / 2 + shape + 1
    variance = ((residuals**2).sum() / 2 + scale) / weight
    return weight * (xp.log(variance) + 1), variance


def best_log_q(series: IndexSeries, log_abundance: Array) -> Array:
    weights = series.log_sd**-2 / (series.log_sd**-2).sum()
    return ((xp.log(series.values) + series.log_bias - log_abundance) * weights).sum()


def index(series: IndexSeries, log_predicted: Array) -> tuple[Array, Array]:
    """The lognormal term, and the SDs that it used."""
    residuals = (xp.log(series.values) + series.log_bias - log_predicted) / series.log_sd
    constant = np.log(series.log_sd).sum()
    if (shape := series.variance_shape) is None:
        return constant + (residuals**2).sum() / 2, series.log_sd
    # The stated variances are multiplied by a factor whose prior has its mode at one.
    term, factor = unknown_variance(residuals, shape, shape + 1)
    return constant + term, series.log_sd * factor**0.5


def proportions(counts: Array) -> Array:
    return counts * (1 / counts.sum(axis=(1, 2), keepdims=True))


def robust_variance(observed: Array) -> Array:
    """The variance that the robust normal gives each observed proportion, at sample size one."""
    return observed * (1 - observed) + 0.1 / observed.shape[-1]


def robust_normal(observed: Array, size: Floats, counts: Array) -> Array:
    variance = robust_variance(observed)
    constant, precision = xp.log(variance).sum() / 2, size / (2 * variance)
    if tape := xp.tape_of(counts):
        # Most of the flagship's time is spent here, so the kernel has this as one operation.
        rows = (each.reshape(len(observed), -1) for each in (counts, observed, precision))
        return constant + tape.robust_normal(*rows)
    density = xp.exp(-precision * (observed - proportions(counts)) ** 2) + OUTLIER_DENSITY
    return constant - xp.log(density).sum()


def multinomial(observed: Array, size: Floats, predicted: Array) -> Array:
    """Zero at a perfect fit."""
    fish = size * observed
    return (fish * xp.log(xp.maximum(observed, 1e-300))).sum() - (fish * xp.log(predicted)).sum()


def dirichlet_multinomial(
    observed: Array, size: Floats, predicted: Array, log_theta: Array
) -> Array:
    fish, concentration = size * observed, xp.exp(log_theta) * size
    alpha = concentration * predicted
    constant = xp.log_gamma(fish + 1).sum() - xp.log_gamma(size + 1).sum()
    samples = xp.log_gamma(size + concentration) - xp.log_gamma(concentration)
    return constant + samples.sum() + (xp.log_gamma(alpha) - xp.log_gamma(fish + alpha)).sum()


def pooled_classes(observed: Floats, least: float) -> Integers:
    """For each sample's cells, in a row, the number of the class that it is pooled into.

    Neighbours are pooled until each class holds more than `least` of its sample, so none is empty.
    """
    numbers, start = np.zeros((len(observed), observed[0].size), dtype=np.int64), 0
    for sample, row in zip(numbers, observed.reshape(numbers.shape), strict=True):
        number, held = start, 0.0
        for cell, share in enumerate(row):
            sample[cell], held = number, held + share
            if held > least:
                number, held = number + 1, 0.0
        # Any remainder joins the last full class.
        np.minimum(sample, max(number - 1, start), out=sample)
        start = sample[-1] + 1
    return numbers


def log_ratios(series: Composition, counts: Array) -> tuple[Array, Integers]:
    """The logistic-normal's residual in each pooled class, and the sample that it belongs to."""
    numbers = pooled_classes(series.proportions, series.least_proportion)
    samples = np.searchsorted(numbers[:, -1], np.arange(numbers[-1, -1] + 1))
    observed, expected = (xp.sum_by(each, numbers) for each in (series.proportions, counts))
    logs = np.log(observed) - xp.log(expected)
    return logs - (xp.sum_by(logs, samples) / np.bincount(samples))[samples], samples


def logistic_normal(series: Composition, counts: Array) -> tuple[Array, Array]:
    """The term and its variance, which is the best one unless the series states its `error`."""
    residuals = log_ratios(series, counts)[0]
    squares, freedom = (residuals**2).sum(), max(residuals.size - len(series.years), 1)
    variance = series.error**2 if series.error else squares / freedom
    return (freedom * xp.log(variance) + squares / variance) / 2, variance


def composition(series: Composition, counts: Array, log_theta: Array) -> Array:
    """`counts` are shaped like the series' proportions, on any scale."""
    observed, size = series.proportions, series.sample_sizes[:, None, None]
    if series.likelihood == "robust_normal":
        return robust_normal(observed, size, counts)
    if series.likelihood == "logistic_normal":
        return logistic_normal(series, counts)[0]
    predicted = proportions(counts) + SMALLEST_PROPORTION
    if series.likelihood == "multinomial":
        return multinomial(observed, size, predicted)
    return dirichlet_multinomial(observed, size, predicted, log_theta)
