"""A model's objective in unbounded coordinates, which is all that optimisers and samplers see."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit

from pop_assess import compiler
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.base import Model, Reparameterisation

HESSIAN_STEP = 1e-5
#: A start on a bound moves this share of the range inside, where it has a coordinate.
EDGE = 1e-12

_compile = compiler.cached(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_compile
def _to_values(
    point: Floats, whitening: Floats, free: Integers, bounds: Floats, values: Floats, slopes: Floats
) -> float:
    """Fills `values`, and the slopes of each value and of the log Jacobian, which it returns.

    With a `whitening` that has no rows, `point` is taken as given.
    """
    coordinates = whitening[0] + point @ whitening[1:] if len(whitening) else point
    log_jacobian, divisor = 0.0, 1.0
    for at in range(len(free)):
        u, low, high = coordinates[at], bounds[0, at], bounds[1, at]
        if low == -np.inf:
            values[free[at]], slopes[0, at], slopes[1, at] = u, 1.0, 0.0
        elif high == np.inf:
            slopes[0, at], slopes[1, at] = math.exp(u), 1.0
            values[free[at]] = low + slopes[0, at]
            log_jacobian += u
        else:
            odds = math.exp(-abs(u))
            near = odds / (1 + odds)
            values[free[at]] = low + (high - low) * near if u < 0 else high - (high - low) * near
            slopes[0, at] = (high - low) * near * (1 - near)
            slopes[1, at] = 1 - 2 * near if u < 0 else 2 * near - 1
            # The slope is odds / (1 + odds)², and one logarithm serves many of those divisors.
            log_jacobian, divisor = log_jacobian - abs(u), divisor * (1 + odds)
            if divisor > 1e100:
                log_jacobian, divisor = log_jacobian - 2 * math.log(divisor), 1.0
    return log_jacobian - 2 * math.log(divisor)


@_compile
def _to_gradient(
    natural: Floats,
    whitening: Floats,
    free: Integers,
    slopes: Floats,
    jacobian: float,
    sign: float,
    gradient: Floats,
) -> None:
    unbounded = slopes[0] if len(whitening) else gradient
    for at in range(len(free)):
        unbounded[at] = sign * (natural[free[at]] * slopes[0, at] - jacobian * slopes[1, at])
    if len(whitening):
        np.dot(whitening[1:], unbounded, gradient)


class Density:
    """The objective as a function of the parameters at `free`, the others held at `values`.

    A bounded parameter is mapped to the whole line by its logit, or by its logarithm if only
    bounded below. With `jacobian` the result is a density of those coordinates, for sampling;
    without, its minimum is the mode on the natural scale. A `reparameterisation` goes between the two.
    """

    def __init__(
        self,
        model: Model,
        values: Floats,
        free: Integers | None = None,
        *,
        jacobian: bool = False,
        reparameterisation: Reparameterisation | None = None,
    ) -> None:
        parameters = model.stock.parameters
        if free is None:
            free = np.flatnonzero([each.estimated for each in parameters])
        self.model, self.free, self.jacobian = model, free.astype(np.int64), float(jacobian)
        self.lower = np.array([parameters[at].lower for at in free], dtype=float)
        self.upper = np.array([parameters[at].upper for at in free], dtype=float)
        changed = np.isin(free, reparameterisation.changed if reparameterisation else [])
        self.lower[changed], self.upper[changed] = -np.inf, np.inf
        self.evaluations = 0
        self._reparameterisation, self._objective = (
            reparameterisation,
            (reparameterisation or model).objective,
        )
        self._bounds = np.stack([self.lower, self.upper])
        self._values = np.array(values, dtype=float)
        self._slopes = np.empty((2, len(free)))
        self._no_whitening = np.empty((0, len(free)))

    def __call__(
        self, point: Floats, whitening: Floats | None = None, sign: float = 1.0
    ) -> tuple[float, Floats]:
        """The objective and gradient, times `sign`, at a point on the axes of `whitening`."""
        whitening = self._no_whitening if whitening is None else whitening
        self.evaluations += 1
        log_jacobian = _to_values(
            point, whitening, self.free, self._bounds, self._values, self._slopes
        )
        value, natural = self._objective(self._values)
        if self.jacobian:
            value -= log_jacobian
        gradient = np.empty(len(point))
        _to_gradient(natural, whitening, self.free, self._slopes, self.jacobian, sign, gradient)
        return sign * (value if math.isfinite(value) else math.inf), gradient

    def holding(self, point: Floats, held: int) -> Density:
        """The density of the other coordinates, with the one at `held` as it is in `point`."""
        return Density(
            self.model,
            self.values(point),
            np.delete(self.free, held),
            jacobian=bool(self.jacobian),
            reparameterisation=self._reparameterisation,
        )

    def coordinates(self, values: Floats) -> Floats:
        """The unbounded coordinates of one vector of values, or of a stack of them."""
        if self._reparameterisation:
            values = np.apply_along_axis(self._reparameterisation.coordinates, -1, values)
        x, low, high = values[..., self.free], self.lower, self.upper
        with np.errstate(invalid="ignore", divide="ignore"):
            edge = EDGE * np.where(np.isfinite(high - low), high - low, 1.0)
            above = np.log(np.maximum(x - low, edge))
            below = np.log(np.maximum(high - x, edge))
            return np.where(np.isinf(low), x, np.where(np.isinf(high), above, above - below))

    def values(self, coordinates: Floats) -> Floats:
        """The inverse of `coordinates`."""
        u, low, high = coordinates, self.lower, self.upper
        values = np.tile(self._values, (*u.shape[:-1], 1))
        with np.errstate(invalid="ignore", over="ignore"):
            bounded = low + np.where(np.isinf(high), np.exp(u), (high - low) * expit(u))
        values[..., self.free] = np.where(np.isinf(low), u, bounded)
        return (
            np.apply_along_axis(self._reparameterisation.values, -1, values)
            if self._reparameterisation
            else values
        )

    def hessian(self, point: Floats, *, central: bool = False) -> Floats:
        """By differences of the exact gradient.

        `central` costs three times as much: it also shortens each step to suit the curvature,
        which a sharp selectivity or a nearly exhausted stock makes extreme.
        """

        def gradients(steps: Floats) -> Floats:
            return np.array([self(point + step)[1] for step in np.diag(steps)]).reshape(
                2 * point.shape
            )

        steps = np.full(len(point), HESSIAN_STEP)
        slopes = (gradients(steps) - self(point)[1]) / HESSIAN_STEP
        if central:
            steps = np.fmin(steps, 10 * HESSIAN_STEP / np.sqrt(1 + np.abs(np.diag(slopes))))
            slopes = (gradients(steps) - gradients(-steps)) / (2 * steps[:, None])
        return np.nan_to_num((slopes + slopes.T) / 2, nan=0.0, posinf=0.0, neginf=0.0)


def axes_of(hessian: Floats, least_curvature: float) -> Floats:
    """Rows that are one standard deviation long, and along which the Hessian is the identity.

    Negative curvature counts as positive, and none as less than `least_curvature`.
    """
    curvatures, directions = np.linalg.eigh(hessian)
    # The symmetric root, unlike the eigenvectors, does not jump with rounding error.
    return (directions / np.sqrt(np.maximum(np.abs(curvatures), least_curvature))) @ directions.T


def whitening_of(origin: Floats, axes: Floats) -> Floats:
    """The origin, above a row for each axis. `axes.T @ axes` is the inverse mass matrix."""
    return np.ascontiguousarray(np.vstack([origin, axes]))
