"""The mass matrix and step size that chains share: from the mode, then from their pooled draws.

nutpie is given a whitened density, which is the same as giving it a dense mass matrix.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from pop_assess.inference.density import Density, axes_of, whitening_of
from pop_assess.inference.mode import descend, initial_values, minimise
from pop_assess.inference.samplers import posterior_density
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Model

#: A uniform prior alone has this curvature on the logit scale, so no posterior is much wider.
LEAST_CURVATURE = 0.3
#: A gradient counts as at most this many times the median length, lest one wall set the scales.
LONGEST_GRADIENT = 3
#: The most that one adjustment shortens and lengthens the step.
STEP_CHANGES = (1 / 3, 1.3)
#: The weight of the draws, against their gradients, in the inverse mass matrix.
SHARE = 0.65
FOLLOWING_STEPS = 10


def _whitening_at_peak(density: Density, start: Floats) -> Floats:
    peak = minimise(density, start, 1e-3)
    return whitening_of(peak, axes_of(density.hessian(peak), LEAST_CURVATURE))


def whitening_from_mode(density: Density, mode: Mode) -> Floats:
    """A whitening centred on the peak of the density in unbounded coordinates, with its curvature.

    That peak is never on a bound, as the mode on the natural scale may be.
    """
    start = density.coordinates(mode.values)
    return _whitening_at_peak(
        density, np.where(np.diag(mode.axes) == 0, np.clip(start, -3, 3), start)
    )


def _followed(model: Model, mode: Mode) -> Mode:
    """The mode, followed in small steps while fixed parameters move to the values that draws have.

    At one leap, the whole bias adjustment can crash the stock and strand the search there.
    """
    fixed = np.array([not each.estimated for each in model.stock.parameters])
    change, values = (initial_values(model) - mode.values) * fixed, mode.values
    for _ in range(FOLLOWING_STEPS if change.any() else 0):
        density = Density(model, values + change / FOLLOWING_STEPS)
        values = density.values(descend(density, density.coordinates(values), mode.axes, 0.1)[0])
    return replace(mode, values=values)


def initial_whitening(
    stock: Stock, mode: Mode, wide: Sequence[int] = ()
) -> tuple[dict[str, Any] | None, Floats]:
    """The plan of the model's reparameterisation, if it has one, and a whitening in it.

    The parameters at `wide` will be taken far from the peak, so the plan must not rely on them.
    """
    density = posterior_density(stock, None)
    whitening, nudge = whitening_from_mode(density, _followed(density.model, mode)), 1e-4
    peak = density.values(whitening[0])
    axes = (density.values(whitening[0] + nudge * whitening[1:]) - peak) / nudge
    covariance = axes.T @ axes
    covariance[list(wide), list(wide)] = np.inf
    if (plan := density.model.plan_reparameterisation(peak, covariance)) is None:
        return None, whitening
    changed = posterior_density(stock, plan)
    start = changed.coordinates(peak)
    # It is only an aid, so one that cannot find its way back to the peak is done without.
    if not (
        np.isfinite(changed(start)[0]) and np.allclose(changed.values(start), peak, 1e-4, 1e-6)
    ):
        return None, whitening
    return plan, _whitening_at_peak(changed, start)


def starts(
    density: Density, whitening: Floats, count: int, generator: np.random.Generator
) -> Floats:
    """Draws from the normal approximation, pulled in where that strays far off the posterior."""
    peak, size = density(np.zeros(len(whitening) - 1), whitening)[0], len(whitening) - 1
    positions = generator.standard_normal((count, size))
    for position in positions:
        while position.any() and not density(position, whitening)[0] < peak + 5 * size + 10:
            position /= 2
    return whitening[0] + positions @ whitening[1:]


def _power(matrix: Floats, power: float) -> Floats:
    sizes, directions = np.linalg.eigh(matrix)
    return (directions * sizes**power) @ directions.T


def adapt_mass_matrix(whitening: Floats, points: Floats, gradients: Floats | None) -> Floats:
    """The whitening, corrected by draws as far as their number justifies.

    With `gradients` along the whitening's axes, the covariance is a geometric mean of the draws' and
    the inverse of the gradients'. For a normal posterior their sampling errors largely cancel.
    """
    positions = np.linalg.solve(whitening[1:].T, (points - whitening[0]).T).T
    size = positions.shape[1]
    trust = len(points) / (len(points) + (5 if gradients is None else 0.5) * size)

    def spread(rows: Floats) -> Floats:
        return trust * np.atleast_2d(np.cov(rows.T)) + (1 - trust) * np.eye(size)

    covariance = spread(positions)
    if gradients is not None:
        lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
        longest = LONGEST_GRADIENT * np.median(lengths)
        root = _power(spread(gradients * (longest / np.maximum(lengths, longest))), 0.5)
        inverse = np.linalg.inv(root)
        covariance = inverse @ _power(root @ covariance @ root, SHARE) @ inverse
    return whitening_of(points.mean(axis=0), _power(covariance, 0.5) @ whitening[1:])


def adapt_step_size(step: float, acceptance: Floats, target: float) -> float:
    """The step at which the median draw's acceptance would be `target`.

    Energy errors are near normal, with an SD that goes as the step squared. The median ignores
    the draws at a cliff, which no step would help.
    """
    accepted = np.clip(np.median(acceptance), 1e-6, 1 - 1e-6)
    return step * float(np.clip(np.sqrt(ndtri(target / 2) / ndtri(accepted / 2)), *STEP_CHANGES))
