"""The posterior mode, found in phases by preconditioned L-BFGS."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize

from pop_assess.inference.density import Density, axes_of, whitening_of
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.base import Model

#: Curvature below this counts as none: the SD would be 1,000 on the logit scale.
LEAST_CURVATURE = 1e-6
#: A logit beyond this, with no curvature to hold it, is a parameter on its bound.
BOUND_LOGIT, BOUND_CURVATURE = 7.0, 1e-2
ROUNDS, STEPS_PER_ROUND = 12, 60
MOST_RESCUES, STEPS_TO_BOUND = 4, 6
_OFF_THE_SCALE = 1e30


def initial_values(model: Model) -> Floats:
    return np.array([parameter.initial for parameter in model.stock.parameters], dtype=float)


def descend(
    density: Density, point: Floats, axes: Floats, tolerance: float, steps: int = STEPS_PER_ROUND
) -> tuple[Floats, bool]:
    """L-BFGS along `axes`. Returns the point reached and whether the gradient there is small."""
    whitening, gradient = whitening_of(point, axes), np.zeros(len(axes))

    def objective(position: Floats) -> float:
        nonlocal gradient
        value, gradient = density(position, whitening)
        # The line search backs off from a large value, but stops at an infinite one.
        if not math.isfinite(value + gradient.sum()):
            value, gradient = _OFF_THE_SCALE, position
        return value

    options = {"maxiter": steps, "gtol": tolerance, "ftol": 0.0, "maxcor": 12, "maxls": 40}
    # SciPy asks for each gradient right after its value. Its own way to pair them is slower.
    found = minimize(
        objective, np.zeros(len(axes)), jac=lambda _: gradient, method="L-BFGS-B", options=options
    )
    small = bool(np.abs(found.jac).max() <= tolerance and found.fun < _OFF_THE_SCALE)
    return point + found.x @ axes, small


def minimise(
    density: Density, point: Floats, tolerance: float, axes: Floats | None = None
) -> Floats:
    """Descend, taking fresh axes from the Hessian whenever progress is slow."""
    for attempt in range(ROUNDS if len(point) else 0):
        # Far from the mode the Hessian is a poor guide, so weak directions get short steps at first.
        if axes is None or attempt:
            axes = axes_of(density.hessian(point, central=attempt > 2), max(0.3**attempt, 1e-4))
        previous = point
        point, done = descend(density, point, axes, tolerance)
        if done or (attempt and np.array_equal(point, previous)):
            break
    return point


def _on_bounds(density: Density, point: Floats, hessian: Floats) -> np.ndarray:
    bounded = np.isfinite(density.lower) & (np.isfinite(density.upper) | (point < 0))
    return bounded & (np.abs(point) > BOUND_LOGIT) & (np.abs(np.diag(hessian)) < BOUND_CURVATURE)


def _settle(density: Density, point: Floats, axes: Floats | None, central: bool = False) -> Mode:
    """Reach the mode from nearby, and check it."""
    model, names = density.model, [density.model.stock.parameters[at].name for at in density.free]
    for attempt in range(4):
        point = minimise(density, point, 1e-4, None if attempt else axes)
        hessian = density.hessian(point, central=central or attempt > 0)
        bound = _on_bounds(density, point, hessian)
        inside = np.flatnonzero(~bound)
        curvatures, directions = np.linalg.eigh(hessian[np.ix_(inside, inside)])
        # The logit flattens the slope at a bound, and so can hide that the mode lies inside.
        slope = model.objective(density.values(point))[1][density.free]
        pushed_in = bound & (
            slope * np.sign(point) * (density.upper - density.lower).clip(max=1e9) > 0.01
        )
        if attempt == 3 or not (pushed_in.any() or (curvatures < -LEAST_CURVATURE).any()):
            break
        point = np.where(pushed_in, np.sign(point) * 3, point)
        if not pushed_in.any():
            point[inside] += 0.1 * directions[:, 0]
    axes = np.zeros_like(hessian)
    axes[np.ix_(inside, inside)] = axes_of(hessian[np.ix_(inside, inside)], LEAST_CURVATURE)
    value, gradient = density(point)
    # Newton steps go on where rounding in the objective stops a line search.
    for _ in range(3):
        nearer = point - axes.T @ (axes @ gradient)
        new_value, new_gradient = density(nearer)
        if not (new_value < value + 1e-8 and np.abs(new_gradient).sum() < np.abs(gradient).sum()):
            break
        point, value, gradient = nearer, new_value, new_gradient
    flat = np.abs(directions[:, curvatures < LEAST_CURVATURE])
    undetermined = sorted(set(inside[flat.argmax(axis=0)].tolist())) if flat.size else []
    return Mode(
        values=density.values(point),
        objective=float(value),
        max_gradient=float(np.nan_to_num(np.abs(gradient[inside]).max(initial=0), nan=np.inf)),
        axes=axes,
        at_bounds=tuple(names[at] for at in np.flatnonzero(bound)),
        undetermined=tuple(names[at] for at in undetermined),
        evaluations=density.evaluations,
    )


def _to_bound(density: Density, values: Floats, place: int) -> Floats:
    """Walk one parameter to its nearer bound, letting the others follow the valley."""
    parameter, others = density.model.stock.parameters[place], density.free[density.free != place]
    bound = min(parameter.lower, parameter.upper, key=lambda each: abs(each - values[place]))
    for value in (
        np.linspace(values[place], bound, STEPS_TO_BOUND + 1)[1:] if np.isfinite(bound) else ()
    ):
        values = np.where(np.arange(len(values)) == place, value, values)
        held = Density(density.model, values, others)
        values = held.values(minimise(held, held.coordinates(values), 1e-4))
    return values


def _conclude(density: Density, point: Floats, axes: Floats | None) -> Mode:
    """Settle on a mode, with second thoughts if it fails the check.

    A selectivity that sharpens to a knife edge leaves a long curved valley with next to no slope.
    It is either a trap, which a fresh start escapes, or it falls all the way to a bound.
    """
    mode = _settle(density, point, axes)
    if mode.converged or not np.isfinite(mode.objective):
        return mode
    mode, stock = (
        _settle(density, density.coordinates(mode.values), None, central=True),
        density.model.stock,
    )
    widest = density.free[np.argsort(-np.diag(mode.axes), kind="stable")]
    suspects = (
        *mode.undetermined,
        *(stock.parameters[at].name for at in widest[:2]),
        *mode.at_bounds,
    )
    for name in list(dict.fromkeys(suspects))[:MOST_RESCUES]:
        place = stock.positions[name]
        for walk in (False, True):
            if mode.converged:
                return mode
            values = mode.values.copy()
            if walk:
                values = _to_bound(density, values, place)
            else:
                values[place] = stock.parameters[place].initial
            other = _settle(density, density.coordinates(values), None, central=True)
            mode = other if other.objective < mode.objective - 1e-9 else mode
    return mode


def find_mode(model: Model, start: Floats | None = None) -> Mode:
    """Free the parameters phase by phase, from their initial values or from `start`."""
    values = initial_values(model) if start is None else start
    phases = np.array([parameter.phase for parameter in model.stock.parameters])
    for phase in np.unique(phases[phases > 0])[:-1]:
        free: Integers = np.flatnonzero((phases > 0) & (phases <= phase))
        density = Density(model, values, free)
        values = density.values(minimise(density, _off_bounds(density, values), 0.02))
    density = Density(model, values)
    return _conclude(density, _off_bounds(density, values), None)


def _off_bounds(density: Density, values: Floats) -> Floats:
    """A parameter that starts on a bound, or an earlier phase left there, must be able to leave."""
    point = density.coordinates(values)
    x, span = values[density.free], density.upper - density.lower
    stuck = np.isfinite(span) & np.isclose(
        x, np.where(point < 0, density.lower, density.upper), 1e-4
    )
    return np.where(stuck & (np.abs(point) > BOUND_LOGIT), np.sign(point) * 4, point)


def refit(model: Model, start: Floats, axes: Floats | None = None) -> Mode:
    """The mode near `start`, without phases. `axes` from a similar fit save taking a Hessian.

    Fixed parameters take the model's values, whatever `start` holds.
    """
    estimated = [parameter.estimated for parameter in model.stock.parameters]
    values = np.where(estimated, start, initial_values(model))
    density = Density(model, values)
    usable = axes is not None and len(axes) == len(density.free) and np.diag(axes).all()
    return _conclude(density, density.coordinates(values), axes if usable else None)


def taken_as_given(model: Model, values: Floats) -> Mode:
    """Another program's mode, with our curvature and gradient there. Nothing is estimated."""
    density = Density(model, values)
    point = density.coordinates(values)
    hessian, gradient = density.hessian(point), density(point)[1]
    bound = _on_bounds(density, point, hessian)
    inside, axes = np.ix_(~bound, ~bound), np.zeros_like(hessian)
    axes[inside] = axes_of(hessian[inside], LEAST_CURVATURE)
    # That program judged the gradient on its own scale, so here it is along one standard error.
    largest = float(np.abs(axes @ gradient).max(initial=0))
    names = tuple(model.stock.parameters[at].name for at in density.free[bound])
    return Mode(values, model.objective(values)[0], largest, axes, names)


def carry_over(names: list[str], values: Floats, model: Model) -> Floats:
    """A start for `model` from another's values: by name, and otherwise the initial value."""
    known = dict(zip(names, values.tolist(), strict=True))
    return np.array([known.get(each.name, each.initial) for each in model.stock.parameters])


def jittered_start(
    model: Model, around: Mode, generator: np.random.Generator, spread: float = 3
) -> Floats:
    """A start `spread` standard errors wide in each parameter, ignoring their correlations."""
    density = Density(model, around.values)
    errors = np.sqrt((around.axes**2).sum(axis=0))
    errors = np.where(errors > 0, np.minimum(errors, 1.0), 1.0)
    centre = _off_bounds(density, around.values)
    return density.values(centre + spread * errors * generator.standard_normal(len(errors)))
