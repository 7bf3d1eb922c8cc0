"""Traces the `Marginal` of the stock's size: the other parameters are refitted at each size, and
integrated out as if they were normal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pop_assess import models
from pop_assess.diagnostics.tail.marginal import WIDENING, Scale
from pop_assess.inference.density import Density
from pop_assess.inference.mode import minimise
from pop_assess.inference.summary import Mode
from pop_assess.inference.tuning import LEAST_CURVATURE
from pop_assess.inputs.stock import Floats, Stock

#: Steps in the logarithm grow by this factor, up to the longest.
GROWTH, LONGEST_STEP = 1.5, 1.0
#: Where the log density is this far below its highest, steps are three times as long, and the
#: way towards a small stock ends.
NEGLIGIBLE = 14.0
#: Without a bound, the way ends this far from the mode's logarithm.
FARTHEST = 25.0
#: A step is halved if it may hold this share of the mass, and the log density changes this much.
WEIGHTY, STEEP, MOST_HALVINGS = 0.02, 2.0, 10
#: A gradient this small, along whitened axes, leaves the height right to about 0.01.
TOLERANCE = 0.02


@dataclass(frozen=True)
class _Node:
    log: float
    point: Floats
    axes: Floats
    log_density: float
    values: Floats


class _Tracer:
    def __init__(self, stock: Stock, mode: Mode, scale: Scale) -> None:
        self.model, self.mode, self.scale = models.build(stock), mode, scale
        whole = Density(self.model, mode.values)
        others = whole.free != scale.place
        self.free = whole.free[others]
        # The peak of a density in unbounded coordinates is never on a bound, as the mode may be.
        point = whole.coordinates(mode.values)
        self.start = np.where(np.diag(mode.axes) == 0, point.clip(-3, 3), point)[others]
        self.centre = float(scale.logarithm(mode.values[scale.place]))
        nudged = whole.values(point + 1e-4 * mode.axes)[:, scale.place]
        self.error = float(np.linalg.norm(scale.logarithm(nudged) - self.centre) / 1e-4)
        # Only the indices of its own area follow one of several separate populations.
        area = scale.parameter.name.partition("[")[2].removesuffix("]")
        own = stock.only(area) if area else stock  # type: ignore[attr-defined]
        self.catchabilities = [
            each.name.startswith("log_q[") and each.estimated and each.name in own.positions
            for each in stock.parameters
        ]

    def _held(self, log: float) -> Density:
        values = self.mode.values.copy()
        values[self.scale.place] = self.scale.value(log)
        return Density(self.model, values, self.free, jacobian=True)

    def rescaled(self, node: _Node, log: float) -> Floats:
        """The node's point, with each catchability falling as the stock grows."""
        values = node.values - (log - node.log) * np.array(self.catchabilities)
        return np.where(
            np.array(self.catchabilities)[self.free],
            self._held(log).coordinates(values).clip(node.point - FARTHEST, node.point + FARTHEST),
            node.point,
        )

    def climb(self, log: float, guesses: list[Floats], axes: Floats | None) -> _Node:
        density = self._held(log)
        point = min(guesses, key=lambda guess: density(guess)[0])
        point = minimise(density, point, TOLERANCE, axes)
        curvatures, directions = np.linalg.eigh(density.hessian(point))
        curvatures = np.maximum(np.abs(curvatures), LEAST_CURVATURE)
        height = density(point)[0] + np.log(curvatures).sum() / 2
        log_density = (0.0 if self.scale.is_logarithm else log) - height
        axes = (directions / np.sqrt(curvatures)).T
        return _Node(log, point, axes, log_density, density.values(point))

    def follow(self, nodes: list[_Node], log: float) -> _Node:
        """The node at `log`, from the last one or two of `nodes`."""
        last = nodes[-1]
        guesses = [last.point, self.rescaled(last, log)]
        if len(nodes) > 1:
            slope = (last.point - nodes[-2].point) / (last.log - nodes[-2].log)
            guesses.append(last.point + slope * (log - last.log))
        return self.climb(log, guesses, last.axes)

    def march(self, first: _Node, end: float) -> list[_Node]:
        nodes, sign = [first], np.sign(end - first.log)
        step = float(np.clip(self.error if self.error > 0 else 0.02, 0.002, LONGEST_STEP / 2))
        while nodes[-1].log != end:
            negligible = nodes[-1].log_density < max(n.log_density for n in nodes) - NEGLIGIBLE
            if negligible and sign < 0:
                break
            step = min(step, LONGEST_STEP * (3 if negligible else 1))
            near = abs(end - nodes[-1].log) < 1.3 * step
            node = self.follow(nodes, end if near else nodes[-1].log + sign * step)
            if not np.isfinite(node.log_density):
                break
            # A steep rise may be the foot of another peak, which a long step would clear.
            rising = node.log_density > nodes[-1].log_density + STEEP
            step = min(step, LONGEST_STEP / 2) if rising else step * GROWTH * (1 + negligible)
            nodes.append(node)
        return nodes

    def return_from_the_top(self, nodes: list[_Node]) -> None:
        """One unfished size can suit both a depleted stock and an untouched one. The way out from
        the mode may keep to the first, so the second is sought afresh and followed back."""
        first, top = nodes[0], nodes[-1]
        back = [self.climb(top.log, [self.rescaled(first, top.log)], top.axes)]
        for at in range(len(nodes) - 1, 0, -1):
            if not back[-1].log_density > nodes[at].log_density + 0.5:
                return
            nodes[at] = back[-1]
            back.append(self.follow(back, nodes[at - 1].log))

    def refine(self, nodes: list[_Node], floor: float, ceiling: float) -> None:
        for _ in range(MOST_HALVINGS):
            logs, heights = np.array([(each.log, each.log_density) for each in nodes]).T
            higher = np.maximum(heights[1:], heights[:-1])
            most = np.diff(logs.clip(floor, ceiling)) * np.exp(higher - higher.max())
            doubt = np.where(np.abs(np.diff(heights)) > STEEP, most, 0.0)
            if not doubt.max() > WEIGHTY * most.sum():
                return
            at = int(doubt.argmax())
            pair = sorted(nodes[at : at + 2], key=lambda each: each.log_density)
            node = self.follow(pair, float(logs[at : at + 2].mean()))
            if not np.isfinite(node.log_density):
                return
            nodes.insert(at + 1, node)


def trace(stock: Stock, mode: Mode, scale: Scale | None = None) -> dict[str, Any] | None:
    """The fields of a `Marginal`. None if the size is fixed, or the density cannot be followed."""
    if (scale := scale or Scale.of(stock)) is None or not np.isfinite(mode.objective):
        return None
    with np.errstate(all="ignore"):
        tracer, (floor, ceiling) = _Tracer(stock, mode, scale), scale.bounds.tolist()
        # A beta prior has no density beyond its support.
        beyond = -1e-6 if scale.parameter.prior == "beta" else np.log(WIDENING)
        ends = np.array([floor - beyond, ceiling + beyond])
        low, high = ends.clip(tracer.centre - FARTHEST, tracer.centre + FARTHEST).tolist()
        first = tracer.climb(float(np.clip(tracer.centre, low, high)), [tracer.start], None)
        if not np.isfinite(first.log_density):
            return None
        upward = tracer.march(first, high)
        tracer.return_from_the_top(upward)
        nodes = tracer.march(first, low)[:0:-1] + upward
        if len(nodes) < 3:
            return None
        tracer.refine(nodes, floor, ceiling)
        B0 = tracer.model.states(np.array([each.values for each in nodes])).quantities[scale.B0]
    return {
        "logs": np.array([each.log for each in nodes]),
        "log_density": np.array([each.log_density for each in nodes]),
        "B0": B0,
        "mode": tracer.centre,
        "floor": floor,
        "ceiling": ceiling,
    }
