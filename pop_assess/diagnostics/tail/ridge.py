"""The ridge of the posterior: the best values of the other parameters at each value of one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from pop_assess.inference.density import Density, axes_of
from pop_assess.inference.mode import minimise
from pop_assess.inference.tuning import LEAST_CURVATURE
from pop_assess.inputs.stock import Floats

#: Towards a small stock, the ridge is followed until the density has fallen by this many log units.
DEEPEST_FALL = 14.0
LONGEST_STEP, MOST_STEPS = 0.5, 120
#: A step away from the peak that gains this many log units of density has found a higher ridge.
JUMP = 3.0
#: The places along the path at which it is tabulated, in standard normal units.
KNOTS = np.linspace(-4, 4, 161)
#: The axes across the path are tabulated at these places, each from the curvature around it.
AXES_KNOTS = np.linspace(-3, 3, 25)
#: A point, its negative log density by Laplace's method, its Hessian and its scale.
Node = tuple[Floats, float, Floats, float]


@dataclass(frozen=True)
class Ridge:
    """`points[node]` are unbounded coordinates, from a small stock through the `peak` to a large.

    `laplace[node]` is the negative log marginal density of their element `along`, by Laplace's
    method, and `scales[node]` is the value of the parameter that scales the stock.
    """

    along: int
    peak: int
    points: Floats
    laplace: Floats
    hessians: Floats
    scales: Floats

    @property
    def distances(self) -> Floats:
        return np.abs(self.points[:, self.along] - self.points[0, self.along])


def trace(whole: Density, whitening: Floats, guide: str, scale: str, highest: float) -> Ridge:
    """Step `guide` both ways from the whitening's peak, until `scale` is above `highest`.

    The guide is that parameter, or else a catchability, which falls as the stock grows.
    """
    places = whole.model.stock.positions
    along = whole.free.tolist().index(places[guide])
    others = np.arange(len(whole.free)) != along

    def climb(point: Floats, axes: Floats | None) -> Node:
        rest = whole.holding(point, along)
        point[others] = minimise(rest, point[others], 1e-3, axes)
        hessian = rest.hessian(point[others])
        curvatures = np.maximum(np.abs(np.linalg.eigvalsh(hessian)), LEAST_CURVATURE)
        height = whole(point)[0] + np.log(curvatures).sum() / 2
        return point, height, hessian, whole.values(point)[places[scale]]

    def retrace(nodes: list[Node]) -> None:
        """Follow the last node's ridge back towards the peak, for as long as it is the higher."""
        for place in range(len(nodes) - 2, 0, -1):
            start, _, hessian, _ = nodes[place + 1]
            start = np.where(others, start, nodes[place][0])
            node = climb(start, axes_of(hessian, LEAST_CURVATURE))
            if not node[1] < nodes[place][1] - 0.1:
                return
            nodes[place] = node

    peak, covariance = climb(whitening[0].copy(), None), whitening[1:].T @ whitening[1:, along]
    # A step in the logit of log q moves log q itself by up to a quarter of its range.
    span = whole.upper[along] - whole.lower[along]
    longest = LONGEST_STEP * (4 / span if guide != scale and np.isfinite(span) else 1)
    sides = []
    for upward in (False, True):
        heading = covariance / covariance[along] * (1 if guide == scale else -1)
        nodes, heading = [peak], heading if upward else -heading
        step = min(np.sqrt(covariance[along]) / 2, longest)
        while len(nodes) < MOST_STEPS:
            point, height, hessian, size = nodes[-1]
            if len(nodes) > 3 and (size > highest if upward else height > peak[1] + DEEPEST_FALL):
                break
            node = climb(point + step * heading, axes_of(hessian, LEAST_CURVATURE))
            # Where the guide nears its own bound, the stock stops growing.
            if not np.isfinite(node[1]) or abs(node[0][along]) > 25:
                break
            nodes.append(node)
            if upward and node[1] < height - JUMP:
                retrace(nodes)
            heading = (node[0] - nodes[-2][0]) / step
            step = min(step * (1.25 if upward else 1.1), longest)
        sides.append(nodes)
    columns = map(np.array, zip(*sides[0][:0:-1], *sides[1], strict=True))
    return Ridge(along, len(sides[0]) - 1, *columns)


def _visits(ridge: Ridge, distances: Floats, ceiling: float) -> Floats:
    """The density with which the chains should visit each distance along the ridge.

    Equal parts serve the posterior, the posterior under a prior that favours a small stock, and
    an even cover of the ridge above the peak. A fourth goes where the curvature changes fastest,
    between the narrow peak and the wide plateau, since chains must cross that in short steps.
    """
    columns = np.column_stack([ridge.laplace - ridge.laplace[ridge.peak], np.log(ridge.scales)])
    fall, log_scale = PchipInterpolator(ridge.distances, columns)(distances).T
    within = 1 / (1 + (np.exp(log_scale) / ceiling) ** 4)
    posterior = np.exp(fall.min() - fall) * within
    small = posterior / np.exp(log_scale)
    even = np.where(distances < ridge.distances[ridge.peak], np.exp(-fall.clip(0)), 1.0) * within
    axes = [axes_of(each, LEAST_CURVATURE) for each in ridge.hessians]
    stretches = np.linalg.svd(np.linalg.solve(axes[:-1], axes[1:]), compute_uv=False)
    changes = np.linalg.norm(np.log(stretches), axis=1) / np.diff(ridge.distances)
    middles = (ridge.distances[1:] + ridge.distances[:-1]) / 2
    # The floor serves a curvature that never changes.
    changing = even * np.interp(distances, middles, changes + 1e-6)
    parts = (posterior, small, even, changing)
    return np.sum([part / np.trapezoid(part, distances) for part in parts], axis=0)


def path(ridge: Ridge, ceiling: float) -> tuple[Floats, Floats]:
    """A table, by `KNOTS`, of the ridge's coordinates and then the log bias; and `axes[place]`.

    If Laplace's method were exact, the biased density would be standard normal in the place along
    the path and nearly so along the axes. Where it is not, sampling is slower but no less right.
    """
    distances = np.linspace(0, ridge.distances[-1], 20_001)
    passed = cumulative_trapezoid(_visits(ridge, distances, ceiling), distances, initial=0)
    places = ndtri((passed / passed[-1]).clip(1e-12, 1 - 1e-12))
    chosen = np.interp(KNOTS, places, distances)
    columns = np.column_stack([ridge.points, ridge.laplace - ridge.laplace.min()])
    table = PchipInterpolator(ridge.distances, columns)(chosen)
    # One node's curvature can be far from what chains meet, so its neighbours' are mixed in.
    nodes, axes = np.arange(len(ridge.distances)), []
    for node in np.interp(np.interp(AXES_KNOTS, KNOTS, chosen), ridge.distances, nodes):
        shares = np.exp(-((nodes - node) ** 2) / 2)
        mixed = np.tensordot(shares / shares.sum(), ridge.hessians, 1)
        axes.append(axes_of(mixed, LEAST_CURVATURE))
    volumes = PchipInterpolator(AXES_KNOTS, np.linalg.slogdet(axes)[1])
    table[:, -1] += volumes(KNOTS.clip(AXES_KNOTS[0], AXES_KNOTS[-1])) - KNOTS**2 / 2
    return table, np.insert(axes, ridge.along, 0.0, axis=2)
