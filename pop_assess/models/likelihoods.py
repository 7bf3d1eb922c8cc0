"""Negative log likelihoods of indices and compositions, for every model."""

from __future__ import annotations

import numpy as np

from pop_assess.inputs.stock import (
    Composition,
    Floats,
    IndexSeries,
    Integers,
    Measurements,
    Pooling,
)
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


def _index_error(series: IndexSeries, extra_sd: Array | None) -> tuple[Array, Array]:
    """The SDs, and how far the log of an observation is expected to lie below its prediction's."""
    if extra_sd is None:
        return series.log_sd, series.log_bias
    sd = series.log_sd + extra_sd
    return sd, sd**2 / 2 if series.likelihood == "lognormal_mean" else 0.0


def best_log_q(series: IndexSeries, log_abundance: Array, extra_sd: Array | None = None) -> Array:
    sd, bias = _index_error(series, extra_sd)
    weights = 1 / sd**2
    return ((xp.log(series.values) + bias - log_abundance) * (weights / weights.sum())).sum()


def index(
    series: IndexSeries, log_predicted: Array, extra_sd: Array | None = None
) -> tuple[Array, Array]:
    """The term, and the SDs that it used."""
    sd, bias = _index_error(series, extra_sd)
    if series.likelihood == "normal":
        residuals = (1 - xp.exp(log_predicted) / series.values) / sd
        constant = xp.log(sd * series.values).sum()
    else:
        residuals = (xp.log(series.values) + bias - log_predicted) / sd
        constant = xp.log(sd).sum()
    if freedom := series.degrees_of_freedom:
        return constant + xp.log(1 + residuals**2 / freedom).sum() * (freedom + 1) / 2, sd
    if (shape := series.variance_shape) is None:
        return constant + (residuals**2).sum() / 2, sd
    # The stated variances are multiplied by a factor whose prior has its mode at one.
    term, factor = unknown_variance(residuals, shape, shape + 1)
    return constant + term, sd * factor**0.5


def measurements(series: Measurements, predicted: Array, sd: Array) -> Array:
    values = series.values
    squares = ((xp.log(values / predicted) if series.lognormal else values - predicted) / sd) ** 2
    if freedom := series.degrees_of_freedom:
        squares = (freedom + 1) * xp.log(1 + squares / freedom)
    return (squares / 2 + xp.log(sd)).sum()


def initial_catch(observed: float, predicted: Array, sd: float) -> Array:
    """Lognormal, with a tenth of the catch added to both so that the cost of no catch is finite."""
    return (xp.log((predicted / observed + 0.1) / 1.1) / sd) ** 2 / 2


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
        return constant + tape.by_rows("ROBUST_NORMAL", *rows)
    density = xp.exp(-precision * (observed - proportions(counts)) ** 2) + OUTLIER_DENSITY
    return constant - xp.log(density).sum()


def multinomial(observed: Array, size: Floats, counts: Array, floor: Array, total: Array) -> Array:
    """The predicted proportions, with a `floor` added, sum to `total`. Zero at a perfect fit."""
    fish = size * observed
    constant = (fish * xp.log(xp.maximum(observed, 1e-300) * total)).sum()
    if tape := xp.tape_of(counts):
        # Most of the time of a fit to many ages is spent here, so the kernel has one operation for it.
        floor = np.broadcast_to(floor, counts.shape)
        rows = (each.reshape(len(observed), -1) for each in (counts, fish, floor))
        return constant + tape.by_rows("MULTINOMIAL", *rows)
    return constant - (fish * xp.log(proportions(counts) + floor)).sum()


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


def pooled_cells(observed: Floats, how: Pooling) -> Integers:
    """For each cell of `[sample, sex, class]`, the number of the cell that it is counted in."""
    cells, classes = np.arange(observed.size).reshape(observed.shape), np.arange(observed.shape[2])
    unsexed = how.unsexed * (observed.shape[1] == 2)
    cells[:, -1, :unsexed] = cells[:, 0, :unsexed]
    shares = xp.sum_by(observed, cells, cells.size).reshape(-1, len(classes))
    targets, tails = (
        np.arange(cells.size).reshape(shares.shape),
        -1 if how.tails is None else how.tails,
    )
    for row, own in zip(targets, shares, strict=True):
        if np.count_nonzero(own) > 1:
            first = min(np.searchsorted(np.cumsum(own), tails, "right"), classes[-1])
            last = classes[-1] - max(
                np.searchsorted(np.cumsum(own[::-1]), tails, "right"), how.last
            )
            row[:] = row[np.clip(classes, first, max(first, last))]
    return targets.ravel()[cells]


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
    added, kept = series.added_proportion or 0.0, np.ones(observed.shape, bool)
    if series.pooling:
        cells = pooled_cells(observed, series.pooling)
        kept = cells == np.arange(cells.size).reshape(cells.shape)
        observed, counts = (
            xp.sum_by(x, cells, cells.size).reshape(cells.shape) for x in (observed, counts)
        )
    # A class that is pooled into another has no fish, and any floor above zero makes it add nothing.
    floor = np.where(kept, added or SMALLEST_PROPORTION, 1.0)
    total = 1 + added * kept.sum(axis=(1, 2), keepdims=True)
    observed = (observed + added * kept) / total if added else observed
    if series.likelihood == "multinomial":
        return multinomial(observed, size, counts, floor, total)
    return dirichlet_multinomial(observed, size, (proportions(counts) + floor) / total, log_theta)
