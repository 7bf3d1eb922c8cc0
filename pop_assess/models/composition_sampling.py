"""Simulated compositions, of ages or lengths, that are as sparse and as noisy as the real ones.

Proportions are `[sample, sex, class]`, and `classes` holds the age or length of each class.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pop_assess.inputs.stock import Floats, Integers

#: Keeps a Dirichlet's concentrations above zero, and chances below one.
TINY = 1e-8
#: Neither empty cells nor scatter are taken as evidence of more fish than this.
MOST_FISH = 5000
#: A few fish carry this share of a sample's weight, and the rest is spread over all of them.
HEAVY_SHARE = 0.5
HALVINGS, TILT_ITERATIONS = 10, 8


class Series(Protocol):
    @property
    def proportions(self) -> Floats: ...
    @property
    def sample_sizes(self) -> Floats: ...
    @property
    def likelihood(self) -> str: ...


@dataclass(frozen=True)
class Design:
    """Three sizes of each sample, from largest to smallest. In a random sample they are equal.

    `fish` are drawn, which decides how many cells are empty. They get unequal weights, as fish
    from large and small catches do, so that cells scatter as in a random sample of `scatter`.
    Fish caught together are alike, so the mean varies as in a random sample of `effective`.
    """

    fish: Floats
    scatter: Floats
    effective: Floats

    def repeated(self, sample: int, count: int) -> Design:
        sizes = (self.fish, self.scatter, self.effective)
        return Design(*(np.full(count, each[sample]) for each in sizes))


def effective_sizes(sizes: Floats, theta: float | None) -> Floats:
    """The multinomial sample sizes with the variance of a Dirichlet-multinomial, if it is one."""
    return sizes if theta is None else (1 + theta * sizes) / (1 + theta)


def _spread(expected: Floats, classes: Floats | Integers) -> tuple[Floats, Floats]:
    """Each class's distance from its sample's mean, and the variance of each sample."""
    by_class = expected.sum(axis=1)
    distance = classes - (by_class @ classes)[:, None]
    return distance, np.maximum((by_class * distance**2).sum(axis=1), 1e-12)


def logistic_normal(
    expected: Floats, sd: float, generator: np.random.Generator, pooling: Integers | None = None
) -> Floats:
    """One sample `[sex, class]`, or a stack of them. Cells with one number in `pooling` err alike."""
    normals = generator.standard_normal(expected.shape)
    if pooling is not None:
        normals = normals.ravel()[pooling].reshape(expected.shape)
    drawn = expected * np.exp(sd * normals)
    return drawn / drawn.sum(axis=(-2, -1), keepdims=True)


def equivalent_sizes(
    expected: Floats, classes: Floats | Integers, sd: float, pooling: Integers | None = None
) -> Floats:
    """The multinomial samples whose means vary as much as under logistic-normal error."""
    distance, variance = _spread(expected, classes)
    pulls = (expected * distance[:, None]).reshape(len(expected), -1)
    together = pulls if pooling is None else np.bincount(pooling.ravel(), pulls.ravel())[pooling]
    return variance / (np.expm1(sd**2) * np.maximum((pulls * together).sum(axis=1), 1e-12))


def _scatter_sizes(series: Series, expected: Floats, classes: Floats | Integers) -> Floats:
    """McAllister and Ianelli's (1997) sample sizes, less the scatter that the tilt will add."""
    sizes, (distance, variance) = series.sample_sizes, _spread(expected, classes)
    squares = ((series.proportions - expected) ** 2).sum(axis=(1, 2))
    random = (expected * (1 - expected)).sum(axis=(1, 2))
    tilted = ((expected * distance[:, None]) ** 2).sum(axis=(1, 2)) / variance
    inverse = (squares - tilted / sizes) / np.maximum(random - tilted, 1e-12)
    return np.maximum(1 / np.maximum(inverse, 1 / MOST_FISH), sizes)


def _fish_for_empty_cells(series: Series, expected: Floats, fewest: Floats) -> Floats:
    """The number of fish, from `fewest` up, that leaves as many cells empty as the real sample."""
    # A sample with no empty cell would otherwise imply no end of fish.
    empty = np.maximum((series.proportions == 0).sum(axis=(1, 2)), 0.5)
    log_missed = np.log1p(-np.minimum(expected, 1 - TINY))
    low, high = fewest, np.maximum(fewest, MOST_FISH)
    for _ in range(HALVINGS):
        middle = np.sqrt(low * high)
        too_few = np.exp(middle[:, None, None] * log_missed).sum(axis=(1, 2)) > empty
        low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
    return low


def design(
    series: Series, expected: Floats, classes: Floats | Integers, theta: float | None = None
) -> Design:
    """The sizes that the likelihood states or, for the robust normal, that the samples show.

    The robust normal is no distribution on proportions, and its sample sizes count hauls.
    """
    effective = effective_sizes(series.sample_sizes, theta)
    if series.likelihood != "robust_normal":
        return Design(series.sample_sizes, effective, effective)
    scatter = _scatter_sizes(series, expected, classes)
    return Design(_fish_for_empty_cells(series, expected, scatter), scatter, effective)


def _tilted(expected: Floats, classes: Floats | Integers, shifts: Floats) -> Floats:
    """Proportions tilted by class so that each mean moves by `shifts` standard deviations."""
    distance, variance = _spread(expected, classes)
    distance = distance / np.sqrt(variance)[:, None]
    logs, tilt = np.log(expected + 1e-300), np.zeros(len(expected))
    chances = expected
    # Ages are skewed, so a normal tilt would raise mean age; solve for the one that is wanted.
    for _ in range(TILT_ITERATIONS if shifts.any() else 0):
        by_class = chances.sum(axis=1)
        mean = (by_class * distance).sum(axis=1)
        slope = (by_class * distance**2).sum(axis=1) - mean**2
        tilt += np.clip((shifts - mean) / (slope + 1e-12), -0.5, 0.5)
        leaning = logs + (tilt[:, None] * distance)[:, None]
        chances = np.exp(leaning - leaning.max(axis=(1, 2), keepdims=True))
        chances /= chances.sum(axis=(1, 2), keepdims=True)
    return chances


def _counted(cumulative: Floats, uniforms: Floats) -> Floats:
    """The share of the fish that falls in each cell. Sorting them is quicker than placing each."""
    below = np.sort(uniforms).searchsorted(cumulative, "right")
    below[1:] -= below[:-1].copy()
    return below / len(uniforms)


def _weighted(cumulative: Floats, uniforms: Floats, scatter: float) -> Floats:
    """The first few fish are heavy, so that the squared weights sum to about 1 / `scatter`."""
    fish = len(uniforms)
    heavy = max(round(1 / (max(1 / scatter - 1 / fish, 0) / HEAVY_SHARE**2 + 1 / fish)), 1)
    light = (1 - HEAVY_SHARE) * _counted(cumulative, uniforms)
    return light + HEAVY_SHARE * _counted(cumulative, uniforms[:heavy])


def draw(
    expected: Floats,
    classes: Floats | Integers,
    sizes: Design,
    generators: Sequence[np.random.Generator],
) -> Floats:
    """One sample for each row of `expected`, with that row's generator.

    The random numbers that are taken do not depend on `expected`, so simulations that differ
    only in their populations stay paired. A multinomial draw would not keep them so.
    """
    normals = np.array([each.standard_normal() for each in generators])
    shifts = normals * np.sqrt(np.maximum(1 / sizes.effective - 1 / sizes.scatter, 0))
    cumulative = _tilted(expected, classes, shifts).reshape(len(expected), -1).cumsum(axis=1)
    drawn = np.empty_like(cumulative)
    for row, generator in enumerate(generators):
        uniforms = generator.random(max(round(sizes.fish[row]), 1)) * cumulative[row, -1]
        drawn[row] = _weighted(cumulative[row], uniforms, sizes.scatter[row])
    return (drawn / drawn.sum(axis=1, keepdims=True)).reshape(expected.shape)


def simulate(
    series: Series,
    expected: Floats,
    classes: Floats | Integers,
    generator: np.random.Generator,
    theta: float | None = None,
) -> Floats:
    """New proportions for a series. A likelihood that is a distribution is drawn from exactly."""
    sizes = series.sample_sizes
    if not len(sizes):
        return series.proportions
    if series.likelihood == "robust_normal":
        return draw(expected, classes, design(series, expected, classes), [generator] * len(sizes))
    chances, fish = expected.reshape(len(sizes), -1), np.maximum(np.rint(sizes), 1)
    if theta is not None:
        concentration = theta * sizes[:, None] * (chances + TINY)
        chances = np.array([generator.dirichlet(row) for row in concentration])
    counts = generator.multinomial(fish.astype(int), chances / chances.sum(1, keepdims=True))
    return (counts / fish[:, None]).reshape(expected.shape)
