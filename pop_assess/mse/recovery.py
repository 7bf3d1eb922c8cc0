"""Fits the hierarchical estimator, and tests it on data simulated from stated operating models.

The data come from the closed loop's NumPy dynamics, which share no code with the estimator.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pop_assess import jobs
from pop_assess.inputs.operating_model import StatedStock, logistic
from pop_assess.inputs.stock import Floats
from pop_assess.mse import conditioning
from pop_assess.mse.monitoring import logistic_normal
from pop_assess.mse.operating_model import OperatingModel, State

if TYPE_CHECKING:
    from pop_assess.models.hierarchical import Ages, Design, Index, Parameters

ROUNDS, STEPS, TOLERANCE = 8, 80, 1e-3


@dataclass(frozen=True)
class Experiment:
    """What a recovery test needs besides the stocks.

    The reference fleet's catch, mixed over areas, is aged in `fishery_years` with logistic-normal
    SD `fishery_error`. The selectivity of the `walking` surveys drifts in the years that they are
    aged. The prior on M is centred on `M`, which should not be the truth. Ages are pooled until
    each class holds more than `least_share`.
    """

    fishery_years: tuple[int, int]
    fishery_error: float
    M: float
    log_M_sd: float = 0.2
    walking: tuple[str, ...] = ()
    least_share: float = 0.0
    seed: int = 1


class Estimator:
    """Compiles once, and then fits any data of the same shape."""

    def __init__(self, design: Design, start: Parameters) -> None:
        import jax
        from jax.flatten_util import ravel_pytree

        from pop_assess.models.hierarchical import objective

        flat, self.unravel = ravel_pytree(start)
        self.start = np.asarray(flat)
        self._evaluate = jax.jit(
            jax.value_and_grad(
                lambda x, *data: objective(design, self.unravel(x), *data), has_aux=True
            )
        )
        self._axes: Floats | None = None

    def fit(self, indices: list[Index], ages: list[Ages]) -> tuple[dict[str, Floats], bool]:
        """The parameters and derived quantities at the mode, and whether it was reached."""
        import jax
        from scipy.optimize import minimize

        from pop_assess.inference.density import axes_of

        data = jax.device_put((indices, ages))

        def along(position: Floats, origin: Floats, axes: Floats) -> tuple[float, Floats]:
            (value, _), gradient = self._evaluate(origin + position @ axes, *data)
            finite = np.isfinite(value)
            return (float(value), axes @ np.asarray(gradient)) if finite else (1e30, position)

        point, size = self.start, len(self.start)
        for turn in range(ROUNDS):
            if turn or self._axes is None:
                steps = np.vstack([1e-5 * np.eye(size), np.zeros(size)])
                slopes = np.array([self._evaluate(point + step, *data)[1] for step in steps])
                hessian = (slopes[:-1] - slopes[-1]) / 1e-5
                self._axes = axes_of((hessian + hessian.T) / 2, least_curvature=1.0)
            options = {"maxiter": STEPS, "gtol": TOLERANCE, "ftol": 0.0}
            arguments = (point, self._axes)
            found = minimize(along, np.zeros(size), arguments, "L-BFGS-B", True, options=options)
            point = point + found.x @ self._axes
            if converged := bool(np.abs(found.jac).max() <= TOLERANCE and found.fun < 1e30):
                break
        (_, derived), _ = self._evaluate(point, *data)
        return {
            k: np.asarray(v) for k, v in (self.unravel(jax.numpy.asarray(point)) | derived).items()
        }, converged


def design_of(stocks: list[StatedStock], experiment: Experiment) -> tuple[Design, list[str]]:
    """The estimator's design for areas with the same biology and fleets, and its gears' names."""
    from pop_assess.models import hierarchical

    first = stocks[0]
    order = np.argsort(first.timing, kind="stable")
    curves = {first.fleets[at]: first.selectivity[first.fleets[at]] for at in order}
    curves |= {gear: ages for stock in stocks for gear, ages in stock.selectivity.items()}
    gears = list(curves)
    aged = [(area, series) for area, stock in enumerate(stocks) for series in stock.age_series]
    walked = [(area, series) for area, series in aged if series.name in experiment.walking]
    walk_years = sorted({year for _, series in walked for year in series.years.tolist()})[1:]
    estimated = [first.reference_fleet, *dict.fromkeys(series.name for _, series in aged)]
    cohorts = first.anchor[2:] if first.anchor else (first.first_year + 1, first.last_year)
    reading = conditioning.ageing_error(first)
    design = hierarchical.Design(
        ages=first.ages,
        weight=first.weight,
        maturity=first.maturity,
        catch=np.stack([stock.catch[order].T for stock in stocks], axis=1),
        timing=tuple(sorted(first.timing)),
        selectivity=np.array(list(curves.values())),
        estimated=np.array([gears.index(name) for name in estimated]),
        deviation_years=np.arange(
            max(cohorts[0] - first.first_year, 1), cohorts[1] - first.first_year + 1
        ),
        reading=np.eye(len(first.ages)) if reading is None else reading,
        priors=hierarchical.Priors(experiment.M, experiment.log_M_sd),
        walks=tuple((area, gears.index(series.name)) for area, series in walked),
        walk_years=np.array(walk_years, dtype=np.int64) - first.first_year,
    )
    return design, gears


def _past(model: OperatingModel) -> tuple[Floats, Floats, Floats, Floats]:
    """By year: numbers, the share that escapes the fleets, each fleet's rate, and spawners."""
    state = State(model.population, model.first_numbers)
    years = [(state.numbers[0, 0], h.kept[0, 0], h.rates[0]) for _, h in model.replay(state)]
    numbers, kept, rates = map(np.array, zip(*years, strict=True))
    return numbers, kept, rates, np.concatenate(state.spawning)


def simulate(
    stocks: list[StatedStock],
    models: list[OperatingModel],
    experiment: Experiment,
    generator: np.random.Generator,
) -> tuple[list[Index], list[Ages], dict[str, Floats]]:
    """Indices and ages from new recruitment deviations, and the truth behind them."""
    from pop_assess.models.hierarchical import MIXED, Ages, Index, compress

    design, gears = design_of(stocks, experiment)
    first, cohorts = stocks[0], design.deviation_years
    indices, ages, spawning, landed = [], [], [], 0.0
    deviations = first.recruitment_sigma * generator.standard_normal((len(cohorts), len(stocks)))

    def sampled(area: int, gear: str, years: np.ndarray, fish: Floats, sd: float) -> Ages:
        drawn = np.array([logistic_normal(design.reading @ fish[t], sd, generator) for t in years])
        return Ages(area, gears.index(gear), years, drawn, compress(drawn, experiment.least_share))

    for area, (stock, model) in enumerate(zip(stocks, models, strict=True)):
        multipliers = np.ones_like(model.multipliers)
        multipliers[0, cohorts] = np.exp(deviations[:, area])
        numbers, kept, rates, spawners = _past(replace(model, multipliers=multipliers))
        spawning.append(spawners)
        seen = {}
        for series in stock.index_series:
            steps, (a50, a95) = np.zeros(len(numbers)), stock.selectivity[series.name]
            if series.name in experiment.walking:
                normals = generator.standard_normal(len(design.walk_years))
                steps[design.walk_years] = design.priors.walk_sd * normals
            middle = a50 * np.exp(np.cumsum(steps))[:, None]
            selected = logistic(stock.ages, middle, middle + a95 - a50)
            seen[series.name] = numbers * np.exp(-stock.value("M") / 2) * (1 + kept) / 2 * selected
            years, sd = series.years - stock.first_year, float(series.log_sd[0])
            errors = model.catchability[series.name][0, 0] + generator.normal(0, sd, len(years))
            values = seen[series.name][years] @ stock.weight * np.exp(errors)
            indices.append(Index(area, gears.index(series.name), years, values, sd**2))
        ages += [
            sampled(
                area, s.name, s.years - stock.first_year, seen[s.name], stock.age_errors[s.name]
            )
            for s in stock.age_series
        ]
        fleet, curves = (
            stock.fleets.index(stock.reference_fleet),
            model.population.selectivity[0, :, 0],
        )
        left = numbers * np.exp(-stock.timing[fleet] * stock.value("M"))
        for earlier in np.flatnonzero(np.array(stock.timing) < stock.timing[fleet]):
            left *= 1 - rates[:, earlier, None] * curves[earlier]
        landed = landed + left * rates[:, fleet, None] * curves[fleet]
    years = (
        np.arange(experiment.fishery_years[0], experiment.fishery_years[1] + 1) - first.first_year
    )
    ages.append(
        sampled(MIXED, first.reference_fleet, years, np.asarray(landed), experiment.fishery_error)
    )
    return indices, ages, {"deviations": deviations, "spawning_biomass": np.column_stack(spawning)}


def _trials(
    areas: Mapping[str, StatedStock], experiment: Experiment, numbers: range
) -> list[dict[str, Any]]:
    from pop_assess.models import hierarchical

    stocks = list(areas.values())
    models = [conditioning.from_stated(replace(stock, anchor=None), 0.5) for stock in stocks]
    design, gears = design_of(stocks, experiment)
    # The start owes nothing to the truth but its order of magnitude.
    start = hierarchical.initial(design, design.catch.sum(axis=(0, 2)))
    start["log_a50"] = start["log_a50"] * 0 + np.log(design.ages[-1] / 4)
    start["log_spread"] = start["log_spread"] * 0 + np.log(design.ages[-1] / 6)
    estimator, rows = Estimator(design, start), []
    for number in numbers:
        generator = np.random.default_rng([experiment.seed, number])
        indices, ages, truth = simulate(stocks, models, experiment, generator)
        found, converged = estimator.fit(indices, ages)
        pairs: dict[tuple[str, str], tuple[Any, Any]] = {}
        for at, (area, stock) in enumerate(areas.items()):
            true, fitted = truth["spawning_biomass"][:, at], found["spawning_biomass"][:, at]
            pairs["B0", area] = (true[0], fitted[0])
            pairs["B_current", area] = (true[-1], fitted[-1])
            pairs["M", area] = (stock.value("M"), hierarchical.mortality(found)[at])  # type: ignore[arg-type]
            pairs["h", area] = (stock.value("h"), hierarchical.steepness(found)[at])  # type: ignore[arg-type]
        for gear, log_a50 in zip(design.estimated, found["log_a50"], strict=True):
            pairs["a50", gears[gear]] = (design.selectivity[gear, 0], np.exp(log_a50))
        errors = [
            sd for stock in stocks for sd in (stock.age_errors[s.name] for s in stock.age_series)
        ]
        for series, *pair in zip(
            ages, [*errors, experiment.fishery_error], found["age_errors"], strict=True
        ):
            pairs["age_error", gears[series.gear]] = (pair[0], pair[1])
        pairs["recruitment_sigma", ""] = (stocks[0].recruitment_sigma, found["recruitment_sigma"])
        correlation = np.corrcoef(truth["deviations"].ravel(), found["deviations"].ravel())[0, 1]
        rows += [
            {"trial": number, "quantity": quantity, "of": of, "true": float(true)}
            | {"estimate": float(estimate), "converged": converged, "correlation": correlation}
            for (quantity, of), (true, estimate) in pairs.items()
        ]
    return rows


def recover(
    areas: Mapping[str, StatedStock], experiments: list[Experiment], trials: int
) -> list[pd.DataFrame]:
    """For each experiment, a row for each trial and quantity with the truth and the estimate.

    `correlation` is between a trial's true and estimated recruitment deviations.
    """
    arguments = [(dict(areas), each, range(trials)) for each in experiments]
    results = jobs.run_stored("recovery", _trials, arguments, "Recovering parameters")
    return [pd.DataFrame(rows) for rows in results]
