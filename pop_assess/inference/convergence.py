"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021).

These are ArviZ's, to which a test holds them, but for all parameters at once: one at a time, they
take a quarter as long as the sampling does.
"""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.special import ndtri

from pop_assess.inputs.stock import Floats

TAILS = (0.05, 0.95)


def _halves(chains: Floats) -> Floats:
    half = chains.shape[2] // 2
    return np.concatenate([chains[:, :, :half], chains[:, :, -half:]], axis=1)


def _normal_scores(chains: Floats) -> Floats:
    pooled = chains.reshape(len(chains), -1)
    count = pooled.shape[1]
    # Ties share the mean of their ranks, so every rank is a multiple of a half.
    scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    found = np.empty(pooled.shape)
    # By hand, since scipy.stats takes longer to import than all of this takes to run.
    for row, values in zip(found, pooled, strict=True):
        _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
        row[:] = scores[2 * ties.cumsum() - ties - 1][places]
    return found.reshape(chains.shape)


def _rhat(chains: Floats) -> Floats:
    draws = chains.shape[2]
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(between / chains.var(axis=2, ddof=1).mean(axis=1) + (draws - 1) / draws)


def _effective_size(chains: Floats) -> Floats:
    """By Geyer's initial monotone sequence of the sums of pairs of autocorrelations."""
    _, count, draws = chains.shape
    means, length = chains.mean(axis=2, keepdims=True), fft.next_fast_len(2 * draws, real=True)
    spectrum = fft.rfft(chains - means, length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariances = fft.irfft(power, length)[:, :draws] / draws
    within = covariances[:, :1] * draws / (draws - 1)
    correlations = 1 - (within - covariances) / (covariances[:, :1] + means.var(axis=1, ddof=1))
    correlations[:, 0] = 1
    last = max((draws - 3) // 2, 0)
    pairs = correlations[:, 0 : 2 * last + 1 : 2] + correlations[:, 1 : 2 * last + 2 : 2]
    ends = np.where((pairs <= 0).any(axis=1), (pairs <= 0).argmax(axis=1), last)
    summed = np.where(np.arange(last + 1) < ends[:, None], np.minimum.accumulate(pairs, axis=1), 0)
    rows = np.arange(len(chains))
    final = correlations[rows, 2 * ends]
    time = 2 * summed.sum(axis=1) - 1 + np.where(pairs[rows, ends] < 0, final.clip(0), final)
    return count * draws / np.maximum(time, 1 / np.log10(count * draws))


def diagnose(values: Floats) -> Floats:
    """R-hat, bulk ESS and tail ESS of `values[chain, draw, parameter]`, as three rows."""
    whole = np.ascontiguousarray(np.moveaxis(values, 2, 0))
    finite = np.isfinite(whole).all(axis=(1, 2), keepdims=True)
    whole = np.where(finite, whole, 0.0)
    chains = _halves(whole)
    with np.errstate(all="ignore"):
        scores = _normal_scores(chains)
        folded = _normal_scores(np.abs(chains - np.median(chains, axis=(1, 2), keepdims=True)))
        limits = np.quantile(whole, TAILS, axis=(1, 2), keepdims=True)
        tails = [_effective_size((chains <= limit).astype(float)) for limit in limits]
        rhat = np.maximum(_rhat(scores), _rhat(folded))
        found = np.array([rhat, _effective_size(scores), np.minimum(*tails)])
    # A chain that never moved gives no figure, and so fails.
    return np.where(np.isfinite(found), found, [[np.inf], [0.0], [0.0]])
