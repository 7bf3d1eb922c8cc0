"""The state-space Schaefer model of Cox et al. (2020, Table 7), fitted by errors in variables.

    B[t+1] = (B[t] + 2 U B[t] (1 - B[t] U / 2 Y) - C[t]) exp(omega[t]),    B[0] = 2 Y / U

Y is MSY and U its harvest rate; both have normal priors. A share rho of the total variance is
observation error, and that total is concentrated out of the likelihood.

The unknowns are log B[1:] followed by log U, log Y and each index's log q. In those terms the
Gauss-Newton matrix is tridiagonal with a narrow border, so a step costs a few operations a year.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pop_assess import compiler
from pop_assess.inputs.stock import Floats, Integers

MOST_STEPS = 200
#: Converged means that a full step would lower the objective by less than this.
TOLERANCE = 1e-7

_compile = compiler.cached(nogil=True, error_model="numpy")


class Observations(NamedTuple):
    """`catch` is by year. Each observation has a year's place in it, an index and a log value."""

    catch: Floats
    years: Integers
    series: Integers
    logs: Floats
    observation_share: float
    rate_prior: tuple[float, float]
    msy_prior: tuple[float, float]


@_compile
def carried(biomass: float, rate: float, msy: float, catch: float) -> float:
    """Next year's biomass, before process error."""
    return biomass + rate * biomass * (2 - biomass * rate / msy) - catch


@_compile
def _log_biomass(unknowns: Floats, year: int, states: int) -> float:
    if year == 0:
        return math.log(2.0) + unknowns[states + 1] - unknowns[states]
    return unknowns[year - 1]


@_compile
def objective(unknowns: Floats, data: Observations) -> tuple[float, float]:
    """The negative log posterior (E2.11), and the estimate of the total variance (E2.9)."""
    states, rho = len(data.catch) - 1, data.observation_share
    rate, msy, squares = math.exp(unknowns[states]), math.exp(unknowns[states + 1]), 0.0
    for year in range(states):
        biomass = math.exp(_log_biomass(unknowns, year, states))
        expected = carried(biomass, rate, msy, data.catch[year])
        if not expected > 0:
            return math.inf, math.inf
        squares += (unknowns[year] - math.log(expected)) ** 2 / (1 - rho)
    for at in range(len(data.logs)):
        log_q = unknowns[states + 2 + data.series[at]]
        squares += (
            data.logs[at] - log_q - _log_biomass(unknowns, data.years[at], states)
        ) ** 2 / rho
    count = len(data.logs) + states
    priors = ((rate - data.rate_prior[0]) / data.rate_prior[1]) ** 2
    priors += ((msy - data.msy_prior[0]) / data.msy_prior[1]) ** 2
    return (count * math.log(squares + 1e-300) + priors) / 2, (squares + 1e-300) / count


@_compile
def _normal_equations(
    unknowns: Floats, data: Observations, variance: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The gradient, and the matrix's diagonal, superdiagonal and border columns."""
    size, states, rho = len(unknowns), len(data.catch) - 1, data.observation_share
    rate, msy = math.exp(unknowns[states]), math.exp(unknowns[states + 1])
    gradient, diagonal, above = np.zeros(size), np.zeros(size), np.zeros(size)
    border = np.zeros((size, size - states))
    # Each residual depends on at most four unknowns.
    places, slopes = np.zeros(4, np.int64), np.zeros(4)
    for row in range(states + len(data.logs) + 2):
        places[2], places[3] = states, states + 1
        slopes[0] = slopes[1] = slopes[2] = slopes[3] = 0.0
        year, at = -1, row - states
        if row < states:
            year, weight = row, 1 / (variance * (1 - rho))
            biomass = math.exp(_log_biomass(unknowns, year, states))
            expected = carried(biomass, rate, msy, data.catch[year])
            growth, crowding = 2 * rate * biomass, (rate * biomass) ** 2 / msy
            residual = unknowns[year] - math.log(expected)
            places[1], slopes[1] = year, 1.0
            slopes[0] = -(biomass + growth - 2 * crowding) / expected
            slopes[2], slopes[3] = (2 * crowding - growth) / expected, -crowding / expected
        elif at < len(data.logs):
            year, weight = data.years[at], 1 / (variance * rho)
            places[1], slopes[0], slopes[1] = states + 2 + data.series[at], 1.0, 1.0
            residual = _log_biomass(unknowns, year, states) + unknowns[places[1]] - data.logs[at]
        elif at == len(data.logs):
            residual, weight, slopes[2] = rate - data.rate_prior[0], data.rate_prior[1] ** -2, rate
        else:
            residual, weight, slopes[3] = msy - data.msy_prior[0], data.msy_prior[1] ** -2, msy
        places[0] = max(year - 1, 0)
        if year == 0:
            slopes[0], slopes[2], slopes[3] = 0.0, slopes[2] - slopes[0], slopes[3] + slopes[0]
        for first in range(4):
            i = places[first]
            gradient[i] += weight * slopes[first] * residual
            for second in range(4):
                j, term = places[second], weight * slopes[first] * slopes[second]
                if j >= states:
                    border[i, j - states] += term
                elif j == i:
                    diagonal[i] += term
                elif j == i + 1:
                    above[i] += term
    return gradient, diagonal, above, border


@_compile
def _solve(gradient: Floats, diagonal: Floats, above: Floats, border: Floats) -> Floats:
    """The Newton step, by elimination that keeps to the band and the border."""
    size, extra = border.shape
    states, step = size - extra, np.empty(size)
    for i in range(size):
        step[i] = -gradient[i]
    for i in range(size):
        pivot = diagonal[i] if i < states else border[i, i - states]
        if i + 1 < states:
            factor = above[i] / pivot
            diagonal[i + 1] -= factor * above[i]
            step[i + 1] -= factor * step[i]
            for k in range(extra):
                border[i + 1, k] -= factor * border[i, k]
        for j in range(max(i + 1, states), size):
            factor = border[i, j - states] / pivot
            step[j] -= factor * step[i]
            for k in range(extra):
                border[j, k] -= factor * border[i, k]
    for i in range(size - 1, -1, -1):
        if i + 1 < states:
            step[i] -= above[i] * step[i + 1]
        for j in range(max(i + 1, states), size):
            step[i] -= border[i, j - states] * step[j]
        step[i] /= diagonal[i] if i < states else border[i, i - states]
    return step


@_compile
def fit(start: Floats, data: Observations) -> tuple[Floats, float, bool]:
    """The unknowns at the mode near `start`, the objective there, and whether it converged."""
    unknowns, trial = start.copy(), start.copy()
    value, variance = objective(unknowns, data)
    for _ in range(MOST_STEPS if math.isfinite(value) else 0):
        gradient, diagonal, above, border = _normal_equations(unknowns, data, variance)
        step = _solve(gradient, diagonal, above, border)
        promised = 0.0
        for i in range(len(step)):
            promised -= gradient[i] * step[i] / 2
        if abs(promised) < TOLERANCE:
            return unknowns, value, True
        length = 1.0
        while True:
            for i in range(len(step)):
                trial[i] = unknowns[i] + length * step[i]
            new_value, new_variance = objective(trial, data)
            if new_value < value - 0.2 * length * promised:
                break
            length /= 2
            if length < 1e-9:
                return unknowns, value, False
        unknowns, trial, value, variance = trial, unknowns, new_value, new_variance
    return unknowns, value, False


def first_guess(data: Observations, depletion: float = 0.5) -> Floats:
    """Unknowns at the priors' means, with biomass falling evenly to that share of capacity."""
    rate, msy = data.rate_prior[0], data.msy_prior[0]
    path = np.linspace(1, depletion, len(data.catch)) * 2 * msy / rate
    logs = np.log(np.maximum(path, 1.5 * data.catch))
    counts = np.bincount(data.series)
    log_q = np.bincount(data.series, data.logs - logs[data.years]) / counts
    return np.concatenate([logs[1:], np.log([rate, msy]), log_q])


def estimates(unknowns: Floats, data: Observations) -> tuple[float, float, float]:
    """The biomass in the year after the data, BMSY, and the harvest rate at MSY."""
    states = len(data.catch) - 1
    last, rate, msy = np.exp(unknowns[states - 1 : states + 2]).tolist()
    return max(carried(last, rate, msy, data.catch[-1]), 0.0), msy / rate, rate
