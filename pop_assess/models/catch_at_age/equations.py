"""The catch-at-age model, written once and readably. The compiled kernel is tested against it.

To try other equations, edit these and set `engine: jax` in stock.yml.
Arrays of fish are `[sex, age]`, in thousands, so that biomass is in tonnes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln, xlogy

from pop_assess.inputs.catch_at_age import CAP_BEND, NEUTRAL, CatchAtAgeStock, by_sex
from pop_assess.inputs.stock import AgeSeries, IndexSeries
from pop_assess.models import priors
from pop_assess.models.observations import OUTLIER_DENSITY, SMALLEST_PROPORTION, robust_variance

jax.config.update("jax_enable_x64", True)


class Named:
    """Reads parameters from a vector of values by name."""

    def __init__(self, stock: CatchAtAgeStock, values: Array) -> None:
        self.stock, self.values = stock, values

    def __call__(self, name: str, of: object = None) -> Array:
        full = name if of is None else f"{name}[{of}]"
        if full not in self.stock.positions:
            return jnp.asarray(NEUTRAL[name])
        return self.values[self.stock.positions[full]]

    def several(self, names: list[str], absent: float = np.nan) -> Array:
        places = np.array([self.stock.positions.get(name, -1) for name in names], dtype=int)
        return jnp.append(self.values, absent)[places]

    def each_sex(self, name: str) -> Array:
        return self.several([by_sex(name, sex) for sex in self.stock.sexes], NEUTRAL[name])


class Population(NamedTuple):
    """The reconstruction. Arrays over years run to the current year, which has no catch."""

    mortality: Array  # [sex, age]
    selectivity: Array  # [gear, sex, age]
    unfished: Array  # [sex, age]
    B0: Array
    multipliers: Array  # [year]
    numbers: Array  # [year, sex, age]
    spawning_biomass: Array  # [year]
    vulnerable_biomass: Array  # [year, fleet]
    exploitation: Array  # [year, fleet]
    penalty: Array


def selectivity(stock: CatchAtAgeStock, get: Named, gear: str) -> Array:
    shift = get("delta", gear) * jnp.arange(len(stock.sexes))[:, None]
    if stock.gears[gear] == "logistic":
        distance = stock.ages - get("a50", gear) - shift
        return jax.nn.sigmoid(np.log(19) * distance / get("spread", gear))
    distance = stock.ages - get("mu", gear) - shift
    left = jnp.exp(-get("log_v_left", gear))
    right = jnp.exp(-get("log_v_right", gear)) if stock.gears[gear] == "double_gaussian" else 0.0
    return jnp.exp(-(distance**2) * jnp.where(distance <= 0, left, right))


def survivorship(survival: Array) -> Array:
    """Equilibrium numbers per recruit, with the plus group summed to infinity."""
    reached = jnp.cumprod(survival.at[:, -1].set(1)[:, np.arange(survival.shape[1]) - 1], axis=1)
    return reached.at[:, -1].divide(1 - survival[:, -1])


def recruitment_multipliers(stock: CatchAtAgeStock, get: Named) -> Array:
    years = np.array(stock.deviation_years, dtype=int)
    multipliers = jnp.exp(get.several([f"recruitment_deviation[{year}]" for year in years]))
    if stock.recruitment_bias == "mean_one" and len(years):
        multipliers /= multipliers.mean()
    elif stock.recruitment_bias == "lognormal":
        multipliers *= np.exp(-(stock.recruitment_sigma**2) / 2)
    return jnp.ones(len(stock.years) + 1).at[years - stock.first_year].set(multipliers)


def beverton_holt(spawners: Array, R0: Array, B0: Array, h: Array) -> Array:
    return 4 * h * R0 * spawners / ((1 - h) * B0 + (5 * h - 1) * spawners)


def excess_over_cap(rate: Array, cap: float) -> Array:
    """The factor by which an exploitation rate is cut: one, until it nears the cap."""
    width = CAP_BEND * cap
    beyond = jnp.maximum(rate - (cap - width), 0.0)
    return (cap - width + beyond) / (cap - width + width * jnp.tanh(beyond / width))


def initial_numbers(stock: CatchAtAgeStock, get: Named, survival: Array, fished: Array) -> Array:
    """Equilibrium under the initial exploitation rate, scaled by the initial deviations."""
    harvest = get.each_sex("initial_u")[:, None] * fished
    recruits = get("R0") * get("initial_recruitment") * stock.sex_ratio[:, None]
    deviations = get.several([f"initial_deviation[{age}]" for age in stock.ages], 0.0)
    numbers = recruits * survivorship(survival * (1 - harvest)) * jnp.exp(deviations)
    return numbers.at[:, -1].multiply(get.each_sex("plus_scale"))


def reconstruct(stock: CatchAtAgeStock, values: Array) -> Population:
    get = Named(stock, values)
    sexes, lag = range(len(stock.sexes)), int(stock.ages[0])
    mortality = jnp.stack([get.several(stock.mortality_names(sex)) for sex in sexes])
    survival = jnp.exp(-mortality)
    selected = jnp.stack([selectivity(stock, get, gear) for gear in stock.gears])
    fished = selected[: len(stock.fleets)]
    fecundity = stock.weight[0] * stock.maturity
    unfished = get("R0") * stock.sex_ratio[:, None] * survivorship(survival)
    B0 = unfished[0] @ fecundity
    multipliers = recruitment_multipliers(stock, get)

    def one_year(state: tuple[Array, Array], inputs: tuple[Array, Array]) -> tuple[Any, Any]:
        numbers, earlier_spawners = state
        catch, next_multiplier = inputs
        vulnerable = (numbers * jnp.exp(-mortality / 2) * stock.weight * fished).sum(axis=(1, 2))
        wanted = catch / vulnerable
        excess = excess_over_cap(wanted.sum(), stock.max_exploitation)
        exploitation = wanted / excess
        survivors = numbers * survival * (1 - jnp.tensordot(exploitation, fished, 1))
        aged = jnp.zeros_like(numbers).at[:, 1:].set(survivors[:, :-1])
        aged = aged.at[:, -1].add(survivors[:, -1])
        # The oldest entry holds the parents of next year's recruits.
        spawners = jnp.append(earlier_spawners[1:], aged[0] @ fecundity)
        recruits = beverton_holt(spawners[0], get("R0"), B0, get("h")) * next_multiplier
        aged = aged.at[:, 0].set(recruits * stock.sex_ratio)
        spawners = spawners.at[-1].set(aged[0] @ fecundity)
        return (aged, spawners), (numbers, vulnerable, exploitation, jnp.log(excess) ** 2)

    if stock.initial_selectivity is not None:
        first_fished = jnp.asarray(stock.initial_selectivity)
    else:
        first_fished = fished[stock.fleets.index(stock.initial_fleet or stock.fleets[0])]
    first = initial_numbers(stock, get, survival, first_fished).at[:, 0].multiply(multipliers[0])
    catch = jnp.vstack([stock.catch.T, np.zeros(len(stock.fleets))])
    start = (first, jnp.full(lag + 1, first[0] @ fecundity))
    _, yearly = jax.lax.scan(one_year, start, (catch, jnp.append(multipliers[1:], 1.0)))
    numbers, vulnerable, exploitation, overshoot = yearly
    return Population(
        mortality,
        selected,
        unfished,
        B0,
        multipliers,
        numbers,
        numbers[:, 0] @ fecundity,
        vulnerable,
        exploitation,
        stock.exploitation_penalty * overshoot.sum(),
    )


def numbers_seen(
    stock: CatchAtAgeStock, population: Population, gear: str, series: IndexSeries | AgeSeries
) -> Array:
    """The fish that a gear selects when it samples, in each of the series' years."""
    years = series.years - stock.first_year
    fished = population.selectivity[: len(stock.fleets)]
    harvest = jnp.tensordot(population.exploitation[years], fished, 1)
    alive = jnp.exp(-series.mortality_timing * population.mortality)
    alive *= 1 - series.catch_timing * harvest
    return population.numbers[years] * alive * population.selectivity[list(stock.gears).index(gear)]


def predict_index(
    stock: CatchAtAgeStock, get: Named, population: Population, series: IndexSeries
) -> Array:
    weight = stock.weight if series.units == "biomass" else 1.0
    abundance = (numbers_seen(stock, population, series.gear, series) * weight).sum(axis=(1, 2))
    return jnp.exp(get("log_q", series.name)) * abundance ** jnp.exp(get("log_power", series.name))


def predict_ages(stock: CatchAtAgeStock, population: Population, series: AgeSeries) -> Array:
    read = numbers_seen(stock, population, series.gear, series) @ stock.reading_matrix(series).T
    if series.proportions.shape[1] == 1:
        read = read.sum(axis=1, keepdims=True)
    return read / read.sum(axis=(1, 2), keepdims=True)


def index_likelihood(series: IndexSeries, predicted: Array) -> Array:
    residual = (jnp.log(series.values / predicted) + series.log_bias) / series.log_sd
    return (np.log(series.log_sd) + residual**2 / 2).sum()


def age_likelihood(get: Named, series: AgeSeries, predicted: Array) -> Array:
    observed, size = series.proportions, series.sample_sizes[:, None, None]
    if series.likelihood == "robust_normal":
        variance = robust_variance(observed)
        density = jnp.exp(-size * (observed - predicted) ** 2 / (2 * variance)) + OUTLIER_DENSITY
        return (np.log(variance) / 2 - jnp.log(density)).sum()
    counts, predicted = size * observed, predicted + SMALLEST_PROPORTION
    if series.likelihood == "multinomial":
        return (xlogy(counts, observed) - counts * jnp.log(predicted)).sum()
    concentration = jnp.exp(get("log_theta", series.name)) * size
    alpha = concentration * predicted
    samples = gammaln(size + 1) + gammaln(concentration) - gammaln(size + concentration)
    cells = gammaln(counts + alpha) - gammaln(alpha) - gammaln(counts + 1)
    return -(samples.sum() + cells.sum())


def evaluate(stock: CatchAtAgeStock, values: Array) -> tuple[Array, list[Array], list[Array]]:
    """The objective's terms (indices, ages, prior, penalty), and the predicted observations."""
    get, population = Named(stock, values), reconstruct(stock, values)
    indices = [predict_index(stock, get, population, series) for series in stock.index_series]
    ages = [predict_ages(stock, population, series) for series in stock.age_series]
    terms = [
        *(index_likelihood(*pair) for pair in zip(stock.index_series, indices, strict=True)),
        *(age_likelihood(get, *pair) for pair in zip(stock.age_series, ages, strict=True)),
        priors.total_penalty(stock.parameters, values, jnp),
        population.penalty,
    ]
    return jnp.stack(terms), indices, ages
