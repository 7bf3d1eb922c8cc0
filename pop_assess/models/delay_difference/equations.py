"""The delay-difference model, written once for the compiled kernel and for JAX.

Numbers are in thousands and weights in kilograms, so that biomass is in tonnes.
"""

from __future__ import annotations

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models import priors
from pop_assess.models.arrays import Array
from pop_assess.models.delay_difference.stock import OVERSHOOT_SIGMA, DelayDifferenceStock
from pop_assess.models.engines import Named
from pop_assess.models.stock_recruitment import beverton_holt, equilibrium_recruits


def normal(residuals: Array, sigma: Array) -> Array:
    """The negative log density, summed."""
    return (np.log(np.sqrt(2 * np.pi) * sigma) + (residuals / sigma) ** 2 / 2).sum()


def biomass_per_recruit(stock: DelayDifferenceStock, survival: Array) -> Array:
    grown = survival * stock.alpha / (1 - survival) + stock.recruit_weight
    return grown / (1 - stock.rho * survival)


def advance(
    stock: DelayDifferenceStock, biomass: Array, numbers: Array, survival: Array, recruits: Array
) -> tuple[Array, Array]:
    """Biomass and numbers a year later."""
    grown = survival * (stock.alpha * numbers + stock.rho * biomass)
    return grown + stock.recruit_weight * recruits, survival * numbers + recruits


def reconstruct(stock: DelayDifferenceStock, get: Named, B0: Array) -> tuple[Array, ...]:
    """Biomass, numbers, recruits and F, over the years with data."""
    R0, M = xp.exp(get("log_R0")), get("M")
    deviations, F_deviations = (
        get.several([f"{name}[{year}]" for year in stock.years], 0.0)
        for name in ("recruitment_deviation", "F_deviation")
    )
    first_F = M * xp.exp(F_deviations[0]) * float(stock.fished_start)
    per_recruit = biomass_per_recruit(stock, xp.exp(-M - first_F))
    first = equilibrium_recruits(per_recruit, R0, B0, get("h"))
    recruits = xp.concatenate([first[None], R0 * xp.exp(deviations[1:] + stock.recruitment_offset)])

    def one_year(state: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[tuple, tuple]:
        grossed_catch, multiplier, next_recruits, is_equilibrium = inputs
        # Measuring log F from a function of earlier parameters alone is a shear: it leaves the
        # mode and the posterior as they were, and straightens the ridge that the catch imposes.
        share = grossed_catch / state[0]
        F = xp.where(is_equilibrium, first_F, share * (1 + share / 2) * multiplier)
        return advance(stock, *state, xp.exp(-M - F), next_recruits), (*state, F)

    inputs = (
        stock.catch.sum(axis=0) * xp.exp(M / 2),
        xp.exp(F_deviations),
        recruits[np.roll(np.arange(len(stock.years)), -1)],
        (stock.years == stock.first_year) & stock.fished_start,
    )
    start = first * per_recruit, first / (1 - xp.exp(-M - first_F))
    biomass, numbers, F = xp.scan(one_year, start, inputs)
    return biomass, numbers, recruits, F


def evaluate(stock: DelayDifferenceStock, get: Named) -> dict[str, Array]:
    """The `objective`, each of its terms as `term NAME`, the `states` and each index's fit."""
    R0, M = xp.exp(get("log_R0")), get("M")
    B0 = R0 * biomass_per_recruit(stock, xp.exp(-M))
    biomass, numbers, recruits, F = states = reconstruct(stock, get, B0)
    found, terms = {"states": xp.stack(states)}, {}
    for series in stock.index_series:
        at, name = series.years - stock.first_year, f"log_q[{series.name}]"
        log_seen = xp.log(biomass[at]) - series.mortality_timing * M - series.catch_timing * F[at]
        log_ratios = np.log(series.values) + series.log_bias - log_seen
        log_q = get(name) if name in get else log_ratios.sum() / max(len(at), 1)
        terms[series.term] = normal(log_ratios - log_q, series.log_sd)
        found |= {f"predicted {series.term}": xp.exp(log_q + log_seen), name: log_q}

    terms["mean_weight"] = 0.0
    if (weights := stock.mean_weight) is not None:
        predicted = (biomass / numbers)[weights.years - stock.first_year]
        terms["mean_weight"] = normal(xp.log(weights.values / predicted), weights.log_sd)

    catch = stock.catch.sum(axis=0)
    fished = np.flatnonzero(catch)
    predicted_catch = (biomass * F / (F + M) * (1 - xp.exp(-F - M)))[fished]
    terms["catch"] = normal(xp.log(catch[fished] / predicted_catch), stock.catch_sigma)

    scored = np.arange(stock.unscored_years, len(stock.years))
    expected = beverton_holt(
        biomass[np.maximum(scored - stock.recruitment_age, 0)], R0, B0, get("h")
    )
    residuals = xp.log(recruits[scored] / expected) + stock.residual_offset
    terms["recruitment"] = normal(residuals, stock.residual_sigma)

    log_F = xp.log(F[fished])
    mean_log_F = log_F.mean(keepdims=True) if len(fished) else log_F
    overshoot = xp.maximum(log_F - np.log(stock.max_F), 0.0) / OVERSHOOT_SIGMA
    terms["F"] = normal(mean_log_F - np.log(stock.mean_F_median), stock.mean_F_sigma)
    terms["F"] += (overshoot**2).sum() / 2
    terms["prior"] = priors.total_penalty(stock.parameters, get)
    found |= {f"term {name}": each for name, each in terms.items()}
    return found | {"objective": xp.stack(list(terms.values())).sum()}
