"""The objective of `equations.py` and its gradient, compiled, with a hand-written reverse pass.

A name that starts with `d_` is the derivative of the objective with respect to what follows.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pop_assess import compiler
from pop_assess.inputs.delay_difference import OVERSHOOT_SIGMA, DelayDifferenceStock
from pop_assess.inputs.stock import Floats, Integers

PRIORS = ("normal", "lognormal", "log_uniform", "beta")
NORMAL, LOGNORMAL, LOG_UNIFORM, BETA = range(len(PRIORS))
HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2
#: A step along the imaginary axis gives a derivative with no rounding error.
COMPLEX_STEP = 1e-30

compiled = compiler.cached(nogil=True, error_model="numpy")


class Layout(NamedTuple):
    """A stock as plain arrays, which are the quickest arguments to pass."""

    settings: Floats
    catch: Floats
    places: Integers  # [leading, recruitment deviation or F deviation; year]; -1 for none
    observations: Floats  # [row; year, log value, SD, mortality timing, catch timing]
    starts: Integers  # the first row of each index, of the mean weights, and the end
    priors: Floats  # [row; place, kind, two arguments, beta support]


def layout_of(stock: DelayDifferenceStock) -> Layout:
    settings = [
        *(stock.alpha, stock.rho, stock.recruit_weight, stock.recruitment_age, stock.fished_start),
        *(stock.catch_sigma, stock.recruitment_offset, stock.residual_offset, stock.residual_sigma),
        *(stock.unscored_years, math.log(stock.mean_F_median), stock.mean_F_sigma, stock.max_F),
    ]
    places = np.full((3, max(len(stock.years), 3)), -1)
    places[0, :3] = [stock.positions[name] for name in ("log_R0", "h", "M")]
    for row, name in ((1, "recruitment_deviation"), (2, "F_deviation")):
        found = [stock.positions.get(f"{name}[{year}]", -1) for year in stock.years]
        places[row, : len(found)] = found
    series = [*stock.index_series, *([stock.mean_weight] if stock.mean_weight else [])]
    observations = [
        (year - stock.first_year, value, sd, each.mortality_timing, each.catch_timing)
        for each in series
        for year, value, sd in zip(
            each.years, np.log(each.values) + each.log_bias, each.log_sd, strict=True
        )
    ]
    starts = np.cumsum([0, *(len(each.years) for each in stock.index_series)])
    priors = [
        (place, PRIORS.index(each.prior), *each.arguments, *each.beta_support)
        for place, each in enumerate(stock.parameters)
        if each.estimated and each.prior != "uniform"
    ]
    return Layout(
        np.array(settings, dtype=float),
        stock.catch.sum(axis=0).astype(float),
        places.astype(np.int64),
        np.array(observations, dtype=float).reshape(-1, 5),
        np.append(starts, len(observations)).astype(np.int64),
        np.array(priors, dtype=float).reshape(-1, 6),
    )


@compiled
def _start(
    log_R0: complex, h: complex, M: complex, F: complex, settings: Floats
) -> tuple[complex, complex, complex, complex]:
    """B0, and the biomass, numbers and recruits in equilibrium with F."""
    alpha, rho, weight = settings[0], settings[1], settings[2]
    R0, natural, survival = cmath.exp(log_R0), cmath.exp(-M), cmath.exp(-M - F)
    if natural.real >= 1 or survival.real >= 1 or h.real <= 0.2 or rho * natural.real >= 1:
        return math.nan + 0j, math.nan + 0j, math.nan + 0j, math.nan + 0j
    unfished = (natural * alpha / (1 - natural) + weight) / (1 - rho * natural)
    fished = (survival * alpha / (1 - survival) + weight) / (1 - rho * survival)
    recruits = R0 * (4 * h - (1 - h) * unfished / fished) / (5 * h - 1)
    return R0 * unfished, recruits * fished, recruits / (1 - survival), recruits


@compiled
def _normal(residual: float, sigma: float) -> float:
    return math.log(sigma) + HALF_LOG_TWO_PI + (residual / sigma) ** 2 / 2


@compiled
def _priors(values: Floats, priors: Floats, gradient: Floats) -> float:
    total = 0.0
    for row in range(len(priors)):
        place, kind = int(priors[row, 0]), int(priors[row, 1])
        x, first, second = values[place], priors[row, 2], priors[row, 3]
        if kind == NORMAL:
            total += ((x - first) / second) ** 2 / 2
            gradient[place] += (x - first) / second**2
        elif kind == BETA:
            above, below = x - priors[row, 4], priors[row, 5] - x
            total -= (first - 1) * math.log(above) + (second - 1) * math.log(below)
            gradient[place] += (second - 1) / below - (first - 1) / above
        else:
            distance = math.log(x / first) / second if kind == LOGNORMAL else 0.0
            total += distance**2 / 2 + math.log(x)
            gradient[place] += (distance / second + 1) / x
    return total


@compiled
def _score_observations(
    states: Floats, M: float, observations: Floats, starts: Integers, terms: Floats, slopes: Floats
) -> None:
    """Adds the indices and mean weights to `terms` and `slopes`.

    They have no slope in M itself: it shifts a whole index, which catchability absorbs.
    """
    residuals, indices = np.empty(len(observations)), len(starts) - 2
    for series in range(indices + 1):
        first, end = starts[series], starts[series + 1]
        log_q = pull = 0.0
        for row in range(first, end):
            year = int(observations[row, 0])
            residuals[row] = observations[row, 1] - math.log(states[0, year])
            if series == indices:
                residuals[row] += math.log(states[1, year])
            else:
                residuals[row] += observations[row, 3] * M + observations[row, 4] * states[3, year]
                log_q += residuals[row] / (end - first)
        for row in range(first, end):
            terms[series] += _normal(residuals[row] - log_q, observations[row, 2])
            residuals[row] = (residuals[row] - log_q) / observations[row, 2] ** 2
            pull += residuals[row] / (end - first) * (series < indices)
        for row in range(first, end):
            year, d_residual = int(observations[row, 0]), residuals[row] - pull
            slopes[0, year] -= d_residual / states[0, year]
            if series == indices:
                slopes[1, year] += d_residual / states[1, year]
            else:
                slopes[3, year] += d_residual * observations[row, 4]


@compiled
def evaluate(
    values: Floats,
    settings: Floats,
    catch: Floats,
    places: Integers,
    observations: Floats,
    starts: Integers,
    priors: Floats,
    terms: Floats,
    states: Floats,
) -> tuple[float, Floats]:
    """The objective and its gradient. Fills `terms` and `states` as `equations.evaluate` does."""
    alpha, rho, weight, lag, fished_start, catch_sigma = settings[:6]
    offset, residual_offset, residual_sigma, unscored = settings[6:10]
    log_median_F, mean_F_sigma, max_F = settings[10:]
    log_R0, h, M = values[places[0, 0]], values[places[0, 1]], values[places[0, 2]]
    years, R0, half_year = len(catch), math.exp(log_R0), math.exp(M / 2)
    biomass, numbers, recruits, F = states[0], states[1], states[2], states[3]
    survival, slopes, gradient = np.empty(years), np.zeros((4, years)), np.zeros(len(values))
    d_biomass, d_numbers, d_log_recruits, d_F = slopes[0], slopes[1], slopes[2], slopes[3]

    first_F = M * math.exp(values[places[2, 0]]) if fished_start else 0.0
    start = _start(log_R0 + 0j, h + 0j, M + 0j, first_F + 0j, settings)
    B0, biomass[0], numbers[0] = start[0].real, start[1].real, start[2].real
    recruits[0], fished_years, sum_log_F = start[3].real, 0, 0.0
    for year in range(years):
        if year:
            recruits[year] = R0 * math.exp(values[places[1, year]] + offset)
            grown = alpha * numbers[year - 1] + rho * biomass[year - 1]
            biomass[year] = survival[year - 1] * grown + weight * recruits[year]
            numbers[year] = survival[year - 1] * numbers[year - 1] + recruits[year]
        F[year] = 0.0
        if catch[year] > 0:
            share = catch[year] * half_year / biomass[year]
            F[year] = share * (1 + share / 2) * math.exp(values[places[2, year]])
            if year == 0 and fished_start:
                F[year] = first_F
            fished_years += 1
            sum_log_F += math.log(F[year])
        survival[year] = math.exp(-M - F[year])

    terms[:] = 0.0
    _score_observations(states, M, observations, starts, terms, slopes)
    d_log_R0 = d_h = d_M = d_B0 = d_log_F = 0.0
    for year in range(int(unscored), years):
        parents = max(year - int(lag), 0)
        crowding = (1 - h) * B0 + (5 * h - 1) * biomass[parents]
        expected = 4 * h * R0 * biomass[parents] / crowding
        residual = math.log(recruits[year] / expected) + residual_offset
        terms[-3] += _normal(residual, residual_sigma)
        d_residual = residual / residual_sigma**2
        d_log_recruits[year] += d_residual
        d_log_R0 -= d_residual
        d_h -= d_residual * (1 / h - (5 * biomass[parents] - B0) / crowding)
        d_B0 += d_residual * (1 - h) / crowding
        d_biomass[parents] -= d_residual * (1 / biomass[parents] - (5 * h - 1) / crowding)
    if fished_years:
        residual = sum_log_F / fished_years - log_median_F
        terms[-2] = _normal(residual, mean_F_sigma)
        d_log_F = residual / mean_F_sigma**2 / fished_years
    terms[-1] = _priors(values, priors, gradient)

    for year in range(years - 1, -1, -1):
        alive, Z, d_Z = survival[year], M + F[year], 0.0
        if year < years - 1:
            to_biomass, to_numbers = d_biomass[year + 1], d_numbers[year + 1]
            grown = alpha * numbers[year] + rho * biomass[year]
            d_Z -= alive * (to_biomass * grown + to_numbers * numbers[year])
            d_biomass[year] += alive * rho * to_biomass
            d_numbers[year] += alive * (alpha * to_biomass + to_numbers)
        if catch[year] > 0:
            residual = math.log(biomass[year] * F[year] / Z * (1 - alive) / catch[year])
            terms[-4] += _normal(residual, catch_sigma)
            d_residual = residual / catch_sigma**2
            d_biomass[year] += d_residual / biomass[year]
            d_Z += d_residual * (alive / (1 - alive) - 1 / Z)
            d_deviation = (d_F[year] + d_Z) * F[year] + d_residual + d_log_F
            if F[year] > max_F:
                overshoot = math.log(F[year] / max_F) / OVERSHOOT_SIGMA
                terms[-2] += overshoot**2 / 2
                d_deviation += overshoot / OVERSHOOT_SIGMA
            gradient[places[2, year]] += d_deviation
            if year == 0 and fished_start:
                d_M += d_deviation / M
            else:
                share = catch[year] * half_year / biomass[year]
                d_log_share = d_deviation * (1 + share / (2 + share))
                d_biomass[year] -= d_log_share / biomass[year]
                d_M += d_log_share / 2
        d_M += d_Z
        if year:
            d_log_recruits[year] += recruits[year] * (weight * d_biomass[year] + d_numbers[year])
            gradient[places[1, year]] += d_log_recruits[year]
            d_log_R0 += d_log_recruits[year]

    d_start = np.empty(4)
    for which in range(4):
        step = COMPLEX_STEP * 1j
        moved = _start(
            log_R0 + step * (which == 0),
            h + step * (which == 1),
            M + step * (which == 2),
            first_F + step * (which == 3),
            settings,
        )
        change = d_B0 * moved[0] + d_biomass[0] * moved[1] + d_numbers[0] * moved[2]
        d_start[which] = change.imag / COMPLEX_STEP
    gradient[places[0, 0]] += d_log_R0 + d_start[0]
    gradient[places[0, 1]] += d_h + d_start[1]
    gradient[places[0, 2]] += d_M + d_start[2] + d_start[3] * first_F / M
    if fished_start:
        gradient[places[2, 0]] += d_start[3] * first_F
    return terms.sum(), gradient
