"""Positions on the path of the umbrella chains: a place along it, then offsets across it."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from pop_assess import compiler
from pop_assess.diagnostics.tail.ridge import AXES_KNOTS, KNOTS
from pop_assess.inputs.stock import Floats

_compile = compiler.cached(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_compile
def _follow(
    point: Floats, whitening: Floats, cubics: Floats, axes: Floats, found: Floats
) -> tuple[int, float]:
    """The piece of the axes, and the place within that.

    Fills `found` with the table's row, its offsets added, and with that row's slope along the path.
    """
    position = whitening[0] + point @ whitening[1:] if len(whitening) else point
    piece = np.searchsorted(KNOTS, position[0], side="right")
    x, cubic = position[0] - KNOTS[max(piece - 1, 0)], cubics[piece]
    row, slopes = found[0], found[1]
    for at in range(len(row)):
        row[at] = ((cubic[0, at] * x + cubic[1, at]) * x + cubic[2, at]) * x + cubic[3, at]
        slopes[at] = (3 * cubic[0, at] * x + 2 * cubic[1, at]) * x + cubic[2, at]
    piece = np.searchsorted(AXES_KNOTS, position[0], side="right")
    beyond = position[0] - AXES_KNOTS[max(piece - 1, 0)]
    across, turning = position[1:] @ axes[piece, 0], position[1:] @ axes[piece, 1]
    for at in range(len(across)):
        row[at] += across[at] + beyond * turning[at]
        slopes[at] += turning[at]
    return int(piece), beyond


@_compile
def _gradient(
    natural: Floats, whitening: Floats, axes: Floats, beyond: float, slopes: Floats, sign: float
) -> bool:
    """Turns `natural` into the gradient, and says whether it is finite."""
    position = np.empty(len(natural))
    position[0] = natural @ slopes[:-1] - sign * slopes[-1]
    if not math.isfinite(position[0]):
        natural[:] = 0.0
        return False
    position[1:] = axes[0] @ natural + beyond * (axes[1] @ natural)
    natural[:] = whitening[1:] @ position if len(whitening) else position
    return True


class Path:
    """A smooth curve through a `table` of coordinates and then the log bias, by `KNOTS`. It is
    monotone where the rows are, and straight beyond its ends.

    The `axes` across it turn evenly between `AXES_KNOTS`, and not at all beyond them.
    """

    def __init__(self, table: Floats, axes: Floats) -> None:
        ends = np.zeros((2, 4, table.shape[1]))
        ends[:, 2] = (table[[1, -1]] - table[[0, -2]]) / (KNOTS[1] - KNOTS[0])
        ends[:, 3] = table[[0, -1]]
        cubics = PchipInterpolator(KNOTS, table).c.swapaxes(0, 1)
        self._cubics = np.ascontiguousarray(np.concatenate([ends[:1], cubics, ends[1:]]))
        turning = np.diff(axes, axis=0) / np.diff(AXES_KNOTS)[:, None, None]
        still = np.zeros_like(axes[:1])
        pairs = [np.concatenate([axes[:1], axes]), np.concatenate([still, turning, still])]
        self._axes, self._found = np.stack(pairs, axis=1), np.empty((2, table.shape[1]))

    def follow(self, point: Floats, whitening: Floats) -> tuple[Floats, float]:
        """The coordinates and the log bias, at a point on the axes of `whitening`, if it has any."""
        found = self._found = np.empty_like(self._found)
        self._piece, self._beyond = _follow(point, whitening, self._cubics, self._axes, found)
        return found[0, :-1], found[0, -1]

    def gradient(self, natural: Floats, whitening: Floats, sign: float) -> tuple[Floats, bool]:
        """At the point last followed, from that of the coordinates; and whether it is finite."""
        axes, gradient = self._axes[self._piece], natural.copy()
        return gradient, _gradient(gradient, whitening, axes, self._beyond, self._found[1], sign)

    def points(self, positions: Floats) -> Floats:
        none = np.empty((0, positions.shape[1]))
        return np.array([self.follow(each, none)[0] for each in np.ascontiguousarray(positions)])

    def log_weights(self, places: Floats, along: int) -> Floats:
        """The log Jacobian less the log bias. Only the place moves the coordinate at `along`."""
        pieces = np.searchsorted(KNOTS, places, side="right")
        x = places - KNOTS[np.maximum(pieces - 1, 0)]
        bias, guide = (np.moveaxis(self._cubics[pieces, :, at], -1, 0) for at in (-1, along))
        slope = (3 * guide[0] * x + 2 * guide[1]) * x + guide[2]
        found = np.log(np.abs(slope)) - (((bias[0] * x + bias[1]) * x + bias[2]) * x + bias[3])
        pieces = np.searchsorted(AXES_KNOTS, places, side="right")
        for piece in np.unique(pieces):
            # The determinant of A + tB is that of A, times 1 + te for each eigenvalue e of A⁻¹B.
            across, turning = np.delete(self._axes[piece], along, axis=2)
            rates = np.linalg.eigvals(np.linalg.solve(across, turning))
            beyond = places[pieces == piece, None] - AXES_KNOTS[max(piece - 1, 0)]
            volume = np.linalg.slogdet(across)[1] + np.log(np.abs(1 + beyond * rates)).sum(axis=1)
            found[pieces == piece] += volume
        return found
