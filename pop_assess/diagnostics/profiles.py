"""The objective, term by term, with one parameter held at each of a range of values."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from pop_assess import models
from pop_assess.inference.density import Density, axes_of
from pop_assess.inference.mode import minimise
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Floats, Integers, Stock
from pop_assess.models import priors
from pop_assess.models.base import Model

#: Half the 95% point of chi-squared with one degree of freedom.
RISE = 1.920729
#: The range is this many standard errors each way, but no more than this on the unbounded scale.
REACH, WIDEST = 4.0, 2.5
#: A profile is converged where no gradient is above this, by coordinate or by standard deviation.
LARGEST_GRADIENT = 0.01
#: A start whose objective is this far above the last point's is approached in shorter steps.
LARGEST_LEAP, MOST_STEPS, MOST_HALVINGS = 100.0, 20, 8
LEAST_CURVATURE, NUDGE = 0.3, 1e-6


def usual_parameters(stock: Stock) -> list[str]:
    """The size of each population, natural mortality (of the first sex) and steepness."""
    by_age = [name for name in stock.positions if name.startswith("M_at_")]
    kinds = (("M", "M_female", "M_male", *by_age), ("h",))
    found = ([name for name in names if name in stock.positions] for names in kinds)
    return stock.scales + [names[0] for names in found if names]


def grid(model: Model, mode: Mode, name: str, points: int) -> Floats:
    """Values on both sides of the mode's, which is one of them."""
    place, steps = model.stock.positions[name], np.linspace(-1, 1, points // 2 * 2 + 1)
    value = mode.values[place]
    if not model.stock.parameter(name).estimated:
        if name == "h":
            return np.unique(np.append(np.linspace(0.3, 0.99, points - 1), value))
        return np.sort(value + steps * (1 if name.startswith("log_") or not value else value / 2))
    at = Density(model, mode.values).free.tolist().index(place)
    alone = Density(model, mode.values, np.array([place]))
    centre, error = alone.coordinates(mode.values)[0], float(np.linalg.norm(mode.axes[:, at]))
    reach = REACH * error if np.isinf(alone.lower[0]) else min(REACH * error, WIDEST)
    if name in mode.at_bounds or not reach:
        inside = centre.clip(-2, 2) if np.isfinite(alone.upper[0]) else 0.0
        return np.unique(np.append(alone.values(inside + WIDEST * steps[:, None])[:, place], value))
    return np.where(steps == 0, value, alone.values(centre + reach * steps[:, None])[:, place])


def _terms(model: Model, values: Floats) -> dict[str, float]:
    """The recruitment deviations' penalty is a source of its own, apart from the other priors."""
    terms, parameters = model.components(values), model.stock.parameters
    recruitment = sum(
        float(priors.penalty(each, value))
        for each, value in zip(parameters, values, strict=True)
        if each.estimated and each.name.startswith("recruitment_dev")
    )
    if recruitment and "prior" in terms:
        terms |= {"prior": terms["prior"] - recruitment, "recruitment": recruitment}
    return terms


class _Valley:
    """The best values of the `free` parameters, followed from the mode as the one at `place` moves.

    Moving that one alone can crash the stock, and the search would then end at some other mode.
    So the others move with it: as the Hessian predicts at first, and then as they last did.
    """

    def __init__(self, model: Model, mode: Mode, free: Integers, place: int) -> None:
        self.model, self.free, self.place, self.values = model, free, place, mode.values
        self.value = float(mode.values[place])
        density, nudge = self.holding(self.value), NUDGE * (abs(self.value) or 1.0)
        self.point = density.coordinates(mode.values)
        self.axes = axes_of(density.hessian(self.point), LEAST_CURVATURE)
        pull = (self.holding(self.value + nudge)(self.point)[1] - density(self.point)[1]) / nudge
        self.heading = np.nan_to_num(-self.axes.T @ (self.axes @ pull))

    def holding(self, value: float) -> Density:
        values = self.values.copy()
        values[self.place] = value
        return Density(self.model, values, self.free)

    def _start(self, value: float) -> tuple[float, Floats]:
        """The better of moving the others and leaving them, with its objective."""
        guesses = (self.point + self.heading * (value - self.value), self.point)
        return min(((self.holding(value)(each)[0], each) for each in guesses), key=lambda x: x[0])

    def follow(self, target: float) -> None:
        for step in range(MOST_STEPS):
            highest = self.holding(self.value)(self.point)[0] + LARGEST_LEAP
            shorter = (self.value + (target - self.value) / 2**n for n in range(1, MOST_HALVINGS))
            tried = (target, *shorter) if step < MOST_STEPS - 1 else ()
            value = next((each for each in tried if self._start(each)[0] < highest), target)
            density = self.holding(value)
            point = minimise(density, self._start(value)[1], 1e-2, self.axes)
            # The first pass may start far off, where the curvature says little of what is small.
            point = minimise(density, point, 1e-4) if value == target else point
            if value != self.value and np.isfinite(density(point)[0]):
                self.heading = (point - self.point) / (value - self.value)
            self.point, self.value = point, value
            if value == target:
                return


def profile(stock: Stock, mode: Mode, name: str, points: int) -> pd.DataFrame:
    """Columns value, converged, depletion and total, then each term; all less theirs at the mode.

    The held parameter's own prior stays in the objective.
    """
    model, place = models.build(stock), stock.positions[name]
    free = np.flatnonzero([each.estimated and each.name != name for each in stock.parameters])
    held, at_mode = grid(model, mode, name, points), _terms(model, mode.values)
    rows: list[dict[str, Any]] = []
    for side in (held[held < mode.values[place]][::-1], held[held >= mode.values[place]]):
        with np.errstate(all="ignore"):
            valley = _Valley(model, mode, free, place)
        for value in side:
            with np.errstate(all="ignore"):
                before = copy(valley)
                valley.follow(float(value))
                density, point = valley.holding(value), valley.point
                total, gradient = density(point)
                # Against the cap on exploitation, curvature makes a negligible error a steep slope.
                if np.isfinite(total) and np.abs(gradient).max(initial=0) >= LARGEST_GRADIENT:
                    gradient = axes_of(density.hessian(point, central=True), 1.0) @ gradient
                found = density.values(point)
                terms, states = _terms(model, found), model.states(found[None])
            converged = bool(np.isfinite(total) and (np.abs(gradient) < LARGEST_GRADIENT).all())
            valley = valley if converged else before
            rows.append(
                {"value": value, "converged": converged}
                | {"depletion": states.quantities["depletion"][0], "total": total - mode.objective}
                | {term: terms.get(term, 0.0) - at_mode[term] for term in at_mode}
            )
    return pd.DataFrame(rows).sort_values("value", ignore_index=True)


def sources(table: pd.DataFrame) -> list[str]:
    """The terms of a profile that vary along it."""
    return [name for name in table.columns[4:] if table[name].max() - table[name].min() > 1e-3]


def interval(table: pd.DataFrame) -> tuple[float, float]:
    """Where the total has risen by `RISE` from its least; NaN on a side where it never does."""
    kept = table[table["converged"]]
    if len(kept) < 3:
        return np.nan, np.nan
    values, total = kept["value"].to_numpy(), kept["total"].to_numpy()
    best = values[total.argmin()]
    # The signed root of a profile is nearly straight, however steep its sides.
    root = CubicSpline(values, np.sign(values - best) * np.sqrt(total - total.min()))
    low, high = (root.solve(side * np.sqrt(RISE), extrapolate=False) for side in (-1, 1))
    return float(low[-1]) if len(low) else np.nan, float(high[0]) if len(high) else np.nan
