"""Summaries of draws that carry weights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pop_assess.inference.posterior import Posterior
from pop_assess.inputs.stock import Floats

#: Monte Carlo errors come from the spread among this many consecutive batches of draws.
BATCHES = 20


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def quantiles(
    values: Floats, weights: Floats, points: tuple[float, ...] = (0.05, 0.5, 0.95)
) -> Floats:
    return np.quantile(values, points, weights=weights, method="inverted_cdf")


def mean(values: Floats, weights: Floats) -> tuple[float, float]:
    """With its Monte Carlo error, which allows for correlation. `weights` sum to one."""
    centre = float(weights @ values)
    batches = [each.sum() for each in np.array_split(weights * (values - centre), BATCHES)]
    return centre, float(np.sqrt(BATCHES * np.var(batches, ddof=1)))


def resampled(chains: Posterior, log_weights: Floats) -> Posterior:
    """Equally weighted draws, by systematic resampling of each chain on its own.

    Draws keep their order, so that R-hat and ESS test the weights as well as the chains.
    """
    from pop_assess.inference.convergence import diagnose

    passed = np.cumsum(normalised(log_weights).reshape(chains.diverging.shape), axis=1)
    places = (np.arange(passed.shape[1]) + 0.5) / passed.shape[1]
    chosen = np.array([np.searchsorted(each, places * each[-1]) for each in passed])
    values = np.take_along_axis(chains.values, chosen[:, :, None], axis=1)
    diagnostics = chains.diagnostics.copy()
    diagnostics[:, chains.estimated] = diagnose(values[:, :, chains.estimated])
    # The weights hold the bias, so this takes it out of the density too.
    log_density = chains.log_density + log_weights.reshape(passed.shape)
    return replace(
        chains,
        values=values,
        log_density=np.take_along_axis(log_density, chosen, axis=1),
        diagnostics=diagnostics,
        sampler="umbrella",
    )


def effective_size(weights: Floats) -> float:
    """Kish's: how many equally weighted draws these are worth."""
    return float(1 / (weights @ weights))
