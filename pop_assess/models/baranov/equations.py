"""The Baranov catch-at-age model, after Ianelli and Zimmerman (1998).

Numbers are in thousands and weights in kilograms, so that biomass is in tonnes. What may differ
between two fits of one shape is in `Data`, an argument, so that they share compiled code.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import xlogy

from pop_assess.inputs.baranov import BaranovStock, Curve, LengthSeries
from pop_assess.inputs.stock import AgeSeries, IndexSeries, Parameter
from pop_assess.models import priors
from pop_assess.models.observations import SMALLEST_PROPORTION

jax.config.update("jax_enable_x64", True)

#: The penalty on a fall in selectivity starts over this share of its SD. A sharp corner would lie
#: right where a flat curve settles, and leave the mode without a Hessian.
CORNER = 0.05


@dataclass(frozen=True)
class Sampling:
    """When, and through which selectivity curve, a series sees the stock."""

    name: str
    curve: int
    years: tuple[int, ...]
    mortality_timing: float
    catch_timing: float


@dataclass(frozen=True)
class Shape:
    first_year: int
    years: int
    first_age: int
    ages: int
    parameters: tuple[Parameter, ...]
    curves: tuple[Curve, ...]
    indices: tuple[Sampling, ...]
    compositions: tuple[Sampling, ...]
    centred_deviations: bool

    def take(self, values: Array, names: Any) -> Array:
        """The values of an array of names, with zero for a name that is no parameter."""
        positions = {each.name: place for place, each in enumerate(self.parameters)}
        places = np.vectorize(lambda name: positions.get(name, -1), otypes=[int])(names)
        return jnp.append(values, 0.0)[places]


class Data(NamedTuple):
    catch: Any
    weight: Any
    fecundity: Any
    catch_sigma: Any
    F_sigma: Any
    indices: list[tuple]  # log values, their SDs, and what each age counts for
    compositions: list[tuple]  # proportions, sample sizes, and the matrix from ages to classes


class Population(NamedTuple):
    """Arrays over years stop at the last year, but `numbers` runs to the current one."""

    B0: Any
    deviations: Any  # [year]
    selectivity: Any  # [curve, year, age]
    F: Any  # [year], at a selectivity of one
    numbers: Any  # [year, age]


def split(stock: BaranovStock) -> tuple[Shape, Data]:
    def sampling(series: IndexSeries | AgeSeries | LengthSeries) -> Sampling:
        years = tuple((series.years - stock.first_year).tolist())
        timing = series.mortality_timing, series.catch_timing
        return Sampling(
            series.name, stock.gears[getattr(series, "gear", series.name)], years, *timing
        )

    shape = Shape(
        stock.first_year,
        len(stock.years),
        int(stock.ages[0]),
        len(stock.ages),
        tuple(replace(each, initial=0.0) for each in stock.parameters),
        stock.curves,
        tuple(map(sampling, stock.index_series)),
        (*map(sampling, stock.age_series), *map(sampling, stock.length_series)),
        stock.centred_deviations,
    )
    indices = [
        (
            np.log(each.values) + each.log_bias,
            each.log_sd,
            stock.weight ** (each.units == "biomass"),
        )
        for each in stock.index_series
    ]
    compositions = []
    for each in stock.age_series:
        pooling = each.ages[:, None] == np.clip(stock.ages, each.ages[0], each.ages[-1])
        compositions.append((each.proportions[:, 0], each.sample_sizes, pooling.astype(float)))
    compositions += [
        (each.proportions, each.sample_sizes, each.size_at_age) for each in stock.length_series
    ]
    known = stock.catch[0], stock.weight, stock.fecundity, stock.catch_sigma, stock.F_sigma
    return shape, Data(*known, indices, compositions)


def selectivity(shape: Shape, values: Array, curve: Curve) -> tuple[Array, Array]:
    """Selectivity by year and age, with a mean of one over ages, and its penalty."""
    steps = shape.take(values, curve.names(shape.first_age))
    free = jnp.tril(jnp.ones((len(steps), len(steps)))) @ steps
    logs = free[:, np.minimum(np.arange(shape.ages), free.shape[1] - 1)]
    scale = jnp.log(jnp.exp(logs).mean(axis=1, keepdims=True))
    by_period = jnp.exp(logs - scale)
    curvature = (jnp.diff(logs, 2) / curve.curvature_sd) ** 2
    decline = (CORNER * jax.nn.softplus(-jnp.diff(by_period) / curve.decline_sd / CORNER)) ** 2
    # Scaling leaves the level of the first curve free; the last term holds it, at no cost.
    penalty = (curvature.sum() + decline.sum()) / 2 + 10 * scale[0, 0] ** 2
    periods = np.searchsorted(
        curve.change_years, shape.first_year + np.arange(shape.years), "right"
    )
    return by_period[periods], penalty


def reconstruct(shape: Shape, data: Data, values: Array) -> tuple[Population, Array]:
    """The population, and the penalty on its selectivity curves."""
    log_R0, h, M = shape.take(values, ["log_R0", "h", "M"])
    R0, years = jnp.exp(log_R0), shape.first_year + np.arange(shape.years)
    curves = [selectivity(shape, values, curve) for curve in shape.curves]
    selected = jnp.stack([curve for curve, _ in curves])

    # One deviation for each cohort, from the first year's plus group to the current recruits.
    cohorts = range(shape.first_year - shape.ages + 1, years[-1] + 2)
    deviations = shape.take(values, [f"recruitment_deviation[{year}]" for year in cohorts])
    if shape.centred_deviations:
        modelled = np.isin(cohorts, years)
        deviations -= modelled * deviations[modelled].mean()
    unfished = R0 * jnp.exp(-M * np.arange(shape.ages))
    unfished = unfished.at[-1].divide(1 - jnp.exp(-M))
    B0 = unfished @ data.fecundity
    first = unfished * jnp.exp(deviations[: shape.ages][::-1])

    def one_year(state: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[tuple, tuple]:
        numbers, spawners = state
        catch, F_multiplier, fished, next_multiplier = inputs
        # Measuring log F from a function of earlier parameters alone is a shear: it leaves the
        # mode and the posterior as they were, and straightens the ridge that the catch imposes.
        share = catch * jnp.exp(M / 2) / (numbers * fished * data.weight).sum()
        F = share * (1 + share / (2 + share)) * F_multiplier
        survivors = numbers * jnp.exp(-M - F * fished)
        # The oldest entry holds the parents of next year's recruits.
        spawners = jnp.append(spawners[1:], (numbers * data.fecundity).sum())
        expected = 4 * h * R0 * spawners[0] / ((1 - h) * B0 + (5 * h - 1) * spawners[0])
        recruits, oldest = expected * next_multiplier, survivors[-2] + survivors[-1]
        aged = jnp.concatenate([recruits[None], survivors[:-2], oldest[None]])
        return (aged, spawners), (aged, F)

    F_deviations = shape.take(values, [f"F_deviation[{year}]" for year in years])
    inputs = data.catch, jnp.exp(F_deviations), selected[0], jnp.exp(deviations[shape.ages :])
    start = first, jnp.full(shape.first_age, first @ data.fecundity)
    later, F = jax.lax.scan(one_year, start, inputs)[1]
    numbers = jnp.vstack([first, later])
    population = Population(B0, deviations[shape.ages - 1 : -1], selected, F, numbers)
    return population, jnp.stack([penalty for _, penalty in curves]).sum()


def evaluate(shape: Shape, data: Data, values: Array) -> tuple[Array, list[Array], list[Array]]:
    """The objective's terms (indices, ages, lengths, catch, F, selectivity, prior), and the
    predicted indices and compositions."""
    population, selectivity_penalty = reconstruct(shape, data, values)
    M, fishing = shape.take(values, "M"), population.F[:, None] * population.selectivity[0]

    def seen(series: Sampling) -> Array:
        at = np.array(series.years, dtype=int)
        alive = jnp.exp(-series.mortality_timing * M - series.catch_timing * fishing[at])
        return population.numbers[at] * alive * population.selectivity[series.curve, at]

    terms, indices, compositions = [], [], []
    for series, (log_values, sd, worth) in zip(shape.indices, data.indices, strict=True):
        indices.append(jnp.exp(shape.take(values, f"log_q[{series.name}]")) * seen(series) @ worth)
        terms.append((jnp.log(sd) + ((log_values - jnp.log(indices[-1])) / sd) ** 2 / 2).sum())
    for series, (observed, sizes, matrix) in zip(
        shape.compositions, data.compositions, strict=True
    ):
        classes = seen(series) @ matrix.T
        compositions.append(classes / classes.sum(axis=1, keepdims=True))
        misfit = xlogy(observed, observed) - observed * jnp.log(
            compositions[-1] + SMALLEST_PROPORTION
        )
        terms.append(sizes @ misfit.sum(axis=1))

    known = {each.name for each in shape.parameters}
    at = np.flatnonzero(
        [f"F_deviation[{shape.first_year + t}]" in known for t in range(shape.years)]
    )
    Z = M + fishing[at]
    catch = (population.numbers[at] * fishing[at] / Z * -jnp.expm1(-Z)) @ data.weight
    log_F = jnp.log(population.F[at])
    terms += [
        ((jnp.log(data.catch[at] / catch) / data.catch_sigma) ** 2).sum() / 2,
        (((log_F - log_F.sum() / max(len(at), 1)) / data.F_sigma) ** 2).sum() / 2,
        selectivity_penalty,
        priors.total_penalty(shape.parameters, values, jnp),
    ]
    return jnp.stack(terms), indices, compositions
