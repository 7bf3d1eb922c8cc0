"""Umbrella sampling along the ridge, with one bias that levels the whole of it.

A position is a place along the ridge's path, then offsets across it. The chains sample the
posterior times a known bias, and each draw's weight takes the bias out again.
"""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from pop_assess import jobs, models
from pop_assess.diagnostics.tail import ridge, weighted
from pop_assess.inference import samplers
from pop_assess.inference.convergence import diagnose
from pop_assess.inference.density import Density
from pop_assess.inference.mode import initial_values
from pop_assess.inference.posterior import Posterior
from pop_assess.inference.summary import Mode
from pop_assess.inputs.schema import Sampling
from pop_assess.inputs.stock import Floats, Stock

#: The path runs on to this many times the ceiling, since draws scatter about it.
BEYOND = 3
_FIRST, _LAST = float(ridge.KNOTS[0]), float(ridge.KNOTS[-1])
_SPACING = float(ridge.KNOTS[1] - ridge.KNOTS[0])


class Path:
    """A smooth curve through a table's rows, straight beyond its ends, and monotone where they are."""

    def __init__(self, table: Floats) -> None:
        self._cubics = np.ascontiguousarray(PchipInterpolator(ridge.KNOTS, table).c.swapaxes(0, 1))
        self._ends = table[[0, -1]]
        self._end_slopes = (table[[1, -1]] - table[[0, -2]]) / _SPACING

    def __call__(self, place: float) -> Floats:
        """The row at `place`, above its slope."""
        if not _FIRST < place < _LAST:
            end, beyond = (1, place - _LAST) if place > 0 else (0, place - _FIRST)
            slope = self._end_slopes[end]
            return np.array([self._ends[end] + beyond * slope, slope])
        piece = min(int((place - _FIRST) / _SPACING), len(self._cubics) - 1)
        x = place - _FIRST - piece * _SPACING
        powers = np.array([[x * x * x, x * x, x, 1.0], [3 * x * x, 2 * x, 1.0, 0.0]])
        return powers @ self._cubics[piece]


class Axes:
    """The axes across the path, which turn evenly between those tabulated and not at all beyond."""

    def __init__(self, axes: Floats) -> None:
        self._knots = ridge.AXES_KNOTS.tolist()
        slopes = np.diff(axes, axis=0) / np.diff(ridge.AXES_KNOTS)[:, None, None]
        still = np.zeros_like(axes[:1])
        pairs = [np.concatenate([axes[:1], axes]), np.concatenate([still, slopes, still])]
        self._pieces = np.stack(pairs, axis=1)

    def __call__(self, place: float) -> tuple[Floats, float]:
        """Axes above their slope, and how far `place` is beyond where they hold."""
        piece = bisect(self._knots, place)
        return self._pieces[piece], place - self._knots[max(piece - 1, 0)]

    def at(self, place: float) -> Floats:
        (axes, slope), beyond = self(place)
        return axes + beyond * slope


class Biased(Density):
    """The posterior times the bias, at a position. The Jacobian is left to the weights."""

    def __init__(self, stock: Stock, table: Floats, axes: Floats) -> None:
        model = models.build(stock.for_sampling())
        super().__init__(model, initial_values(model), jacobian=True)
        self._path, self._axes = Path(table), Axes(axes)

    def __call__(
        self, point: Floats, whitening: Floats | None = None, sign: float = 1.0
    ) -> tuple[float, Floats]:
        place = float(point[0])
        (row, slope), (axes, beyond) = self._path(place), self._axes(place)
        offset, turning = point[1:] @ axes
        value, natural = super().__call__(row[:-1] + offset + beyond * turning, None, sign)
        if not np.isfinite(value + natural.sum()):
            return sign * np.inf, np.zeros(len(point))
        gradient, (across, turned) = np.empty(len(point)), axes @ natural
        gradient[0] = natural @ (slope[:-1] + turning) - sign * slope[-1]
        gradient[1:] = across + beyond * turned
        return value - sign * row[-1], gradient


@dataclass(frozen=True, kw_only=True)
class _Segment(samplers.Segment):
    """Here `whitening` holds only the axes across the path, and draws stay as positions."""

    table: Floats

    def prepare(self) -> tuple[Density, Floats]:
        return Biased(self.stock, self.table, self.whitening), self.start

    def unbounded(self, positions: Floats) -> Floats:
        return positions

    def parameters(self, density: Density, points: Floats) -> Floats:
        """`_chain` finds these, with the weights."""
        return np.zeros(0)


def without_ceilings(stock: Stock, scale: str) -> Stock:
    """The ceilings that the tail presses on are left to the weights, so that chains meet no wall."""
    return stock.with_parameters(
        replace(each, upper=np.inf)
        for each in stock.parameters
        if (each.name == scale or each.name.partition("_")[0] == "M") and each.prior != "beta"
    )


def guide_of(stock: Stock, scale: str) -> str:
    """The parameter to step along the ridge: if there is one, the latest index's catchability.

    One unfished size can suit both a depleted stock and a recovered one, and chains that are held
    to it stick in either. Catchability says how large the stock is now, which tells them apart.
    """
    surveyed = [series for series in stock.index_series if len(series.years)]
    latest_first = sorted(surveyed, key=lambda each: (-each.years[-1], -len(each.years)))
    names = (f"log_q[{series.name}]" for series in latest_first)
    estimated = {each.name for each in stock.parameters if each.estimated}
    return next((name for name in names if name in estimated), scale)


def trace_ridge(stock: Stock, mode: Mode, scale: str) -> dict[str, Any]:
    """The path for the chains; and, with `scale` held at each of a range of values, the other
    `values`, the `objective` and Laplace's approximation to the `log_density` of its logarithm."""
    parameter, unwalled = stock.parameter(scale), models.build(without_ceilings(stock, scale))
    model = models.build(stock.with_parameters([replace(parameter, upper=np.inf)]))
    with np.errstate(all="ignore"):
        guided = ridge.trace(
            unwalled, mode, guide_of(stock, scale), scale, BEYOND * parameter.upper
        )
        held = ridge.trace(model, mode, scale, scale, parameter.upper)
    table, axes = ridge.path(guided, parameter.upper)
    values = Density(model, mode.values).values(held.points)
    return {
        "table": table,
        "axes": axes,
        "along": guided.along,
        "values": values,
        "objective": np.array([model.objective(each)[0] for each in values]),
        "log_density": np.log(held.scales / (held.scales - parameter.lower)) - held.laplace,
    }


def _chain(
    stock: Stock, traced: dict[str, Any], settings: Sampling, start: Floats, seed: int
) -> dict[str, Any]:
    segment = _Segment(
        stock=stock,
        whitening=traced["axes"],
        start=start,
        seed=seed,
        warmup=settings.warmup,
        draws=settings.draws,
        target_accept=settings.target_accept,
        max_depth=settings.max_depth,
        table=traced["table"],
    )
    chain = samplers.nuts(segment)
    path, axes, along = Path(traced["table"]), Axes(traced["axes"]), traced["along"]
    points, log_weights = [], []
    for position in chain["points"]:
        (row, slope), across = path(position[0]), axes.at(position[0])
        points.append(row[:-1] + position[1:] @ across)
        volume = np.linalg.slogdet(np.delete(across, along, axis=1))[1]
        log_weights.append(np.log(abs(slope[along])) + volume - row[-1])
    return chain | {
        "points": np.array(points),
        "log_weights": np.array(log_weights),
        "places": chain["points"][:, 0],
    }


def _centred(traced: dict[str, Any], pilots: list[dict[str, Any]]) -> dict[str, Any]:
    """The path moved from the ridge to the middle of the draws, which on a bend lies off it."""
    places, points = (
        np.concatenate([each[key] for each in pilots]) for key in ("places", "points")
    )
    path, table = Path(traced["table"]), traced["table"].copy()
    offsets = points - np.array([path(place)[0, :-1] for place in places])
    offsets[:, traced["along"]] = 0.0
    near = np.exp(-(((ridge.KNOTS.clip(-1.5, 1.5)[:, None] - places) / ridge.SMOOTHING) ** 2) / 2)
    table[:, :-1] += near @ offsets / (near.sum(axis=1, keepdims=True) + 5)
    return traced | {"table": table}


def sample(
    stock: Stock,
    scale: str,
    traced: dict[str, Any],
    settings: Sampling,
    label: str = "",
    cuts: tuple[float, ...] = (),
) -> tuple[Posterior, Floats]:
    """Draws of the biased density, and their log weights `[chain, draw]`.

    The chains run on until they reach their limits or converge, as must their weighted draws
    with the scale below each of `cuts`.
    """
    unwalled, generator = without_ceilings(stock, scale), np.random.default_rng([settings.seed, 2])
    model = models.build(unwalled.for_sampling())
    density = Density(model, initial_values(model))

    def run(chosen: Sampling, starts: Any) -> list[dict[str, Any]]:
        seeds = generator.integers(2**32, size=len(starts)).tolist()
        arguments = [(unwalled, traced, chosen, *each) for each in zip(starts, seeds, strict=True)]
        return jobs.run(_chain, arguments, label)

    starts = generator.normal(0, 0.3, (settings.chains, 1, len(density.free)))
    # Chains start far apart along the path, so that R-hat tests whether they cross it.
    starts[:, 0, 0] = np.linspace(-1.5, 1.5, settings.chains)
    pilot = {"draws": settings.draws // 4, "warmup": settings.warmup // 2}
    traced = _centred(traced, run(settings.model_copy(update=pilot), starts[[0, -1]]))
    kept: list[list[dict[str, Any]]] = []
    while True:
        kept.append(run(settings, [chain["end"] for chain in kept[-1]] if kept else starts))
        points, diverging, log_density, log_weights = (
            np.concatenate([np.stack([chain[key] for chain in each]) for each in kept], axis=1)
            for key in ("points", "diverging", "log_density", "log_weights")
        )
        diagnostics = np.full((3, len(stock.parameters)), np.nan)
        diagnostics[:, density.free] = diagnose(points)
        posterior = Posterior(
            names=tuple(stock.positions),
            values=density.values(points),
            diverging=diverging,
            log_density=log_density,
            diagnostics=diagnostics,
            sampler="nuts",
            seed=settings.seed,
            evaluations=sum(chain["evaluations"] for each in kept for chain in each),
        )
        ceilings = [each.upper if each.estimated else np.inf for each in stock.parameters]
        log_weights = np.where((posterior.values <= ceilings).all(axis=2), log_weights, -np.inf)
        scales = posterior.values[:, :, stock.positions[scale]]
        parts = (np.where(scales <= cut, log_weights, -np.inf) for cut in cuts)
        rounds = min(
            settings.max_draws / settings.draws,
            len(kept) * settings.max_evaluations / posterior.evaluations,
        )
        if len(kept) + 1 > rounds or (
            posterior.converged
            and all(weighted.resampled(posterior, part).converged for part in parts)
        ):
            return posterior, log_weights
