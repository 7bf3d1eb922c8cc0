"""A whole fit: the mode, its reweightings, and delta-method errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from pop_assess import models
from pop_assess.inference import reweighting
from pop_assess.inference.density import Density
from pop_assess.inference.mode import find_mode, initial_values, jittered_start, refit
from pop_assess.inference.scale import is_plausible, rescaled
from pop_assess.inference.summary import Mode
from pop_assess.inputs.schema import Reweighting
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Model

#: Two modes whose objectives differ by less than this are the same.
SAME_MODE = 1e-3


def better(first: Mode, second: Mode) -> Mode:
    """The lower of two modes, unless only the other has converged and is no worse."""
    if abs(first.objective - second.objective) < SAME_MODE:
        return second if second.converged and not first.converged else first
    return first if first.objective < second.objective or np.isnan(second.objective) else second


def _first_mode(model: Model) -> Mode:
    """From the initial values; and if that goes badly, from a stock size that suits the catches."""
    mode = find_mode(model)
    if mode.converged and is_plausible(model, mode.values):
        return mode
    start = rescaled(model, initial_values(model))
    return mode if start is None else better(mode, find_mode(model, start))


def search(model: Model, starts: int, best: Mode | None = None) -> Mode:
    """The best mode from the initial values (or `best`) and from `starts` jittered ones."""
    best = best or _first_mode(model)
    # Which mode is best is a fact about the stock, so the search does not take the user's seed.
    generator = np.random.default_rng(0)
    for _ in range(starts):
        best = better(best, find_mode(model, jittered_start(model, best, generator)))
    return best


def fit(stock: Stock, settings: Reweighting, starts: int = 0) -> tuple[Model, Mode]:
    """The model with its data reweighted, and its mode."""
    if settings.indices == "sdnr":
        settings = settings.model_copy(update={"indices": "none"})
        model, mode = fit(stock, settings, starts)
        stock = reweighting.with_weights(stock, reweighting.sdnr_scaled(model, mode.values))
    model = models.build(stock)
    mode = search(model, starts)
    for _ in range(settings.iterations):
        weights = reweighting.next_weights(model, mode.values, stock, settings)
        if not weights or not np.isfinite(mode.objective):
            break
        model = models.build(reweighting.with_weights(model.stock, weights))
        mode = refit(model, mode.values, mode.axes)
    if settings.iterations and starts:
        mode = search(model, starts, mode)
    return model, mode


def fit_record(stock: Stock, settings: Reweighting, starts: int) -> dict[str, Any]:
    return record(*fit(stock, settings, starts))


def record(model: Model, mode: Mode) -> dict[str, Any]:
    """A fit as plain data for the cache, with all that can be shown of it without the model."""
    return {
        "mode": asdict(mode),
        "weights": reweighting.weights_of(model.stock),
        "components": model.components(mode.values),
        "indices": [(each.predicted, each.fitted_sd) for each in model.index_fits(mode.values)],
        "compositions": [
            (each.predicted, each.theta) for each in model.composition_fits(mode.values)
        ],
    }


def standard_errors(
    model: Model, mode: Mode, derive: Callable[[Floats], dict[str, Floats]], step: float = 1e-3
) -> dict[str, Floats]:
    """Delta-method errors of whatever `derive` computes from a stack of draws.

    `step` is in standard deviations. A result that moves in jumps, as on a grid, needs about one.
    """
    density = Density(model, mode.values)
    offsets = step * np.vstack([mode.axes, -mode.axes, np.zeros(len(mode.axes))])
    results = derive(density.values(density.coordinates(mode.values) + offsets))
    count = len(mode.axes)
    slopes = {name: (each[:count] - each[count:-1]) / (2 * step) for name, each in results.items()}
    return {name: np.sqrt((slope**2).sum(axis=0)) for name, slope in slopes.items()}
