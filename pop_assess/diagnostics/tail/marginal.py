"""The marginal posterior of the stock's size by Laplace's method, out to its bounds and beyond.

It needs no draws, so it weighs a plateau whether or not any chain has found it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pop_assess.inputs.stock import Floats, Parameter, Stock

#: The far tail begins at this many times the value at the mode.
FAR = 10
#: The density is followed past each bound by this factor, to see what the bound keeps out.
WIDENING = 2
_POINTS = 20_001


@dataclass(frozen=True)
class Scale:
    """The parameter that sets the stock's size: unfished recruitment, or its logarithm."""

    parameter: Parameter
    place: int

    @classmethod
    def each_of(cls, stock: Stock) -> list[Scale]:
        """One for each separate population, but for those that are fixed."""
        found = (cls(stock.parameter(name), stock.positions[name]) for name in stock.scales)
        return [each for each in found if each.parameter.estimated]

    @classmethod
    def of(cls, stock: Stock) -> Scale | None:
        return next(iter(cls.each_of(stock)), None)

    @property
    def B0(self) -> str:
        """The name of its population's unfished biomass."""
        return "B0" + "".join(self.parameter.name.partition("[")[1:])

    @property
    def is_logarithm(self) -> bool:
        return self.parameter.name.startswith("log_")

    def logarithm(self, values: Floats | float) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(values if self.is_logarithm else np.log(np.maximum(values, 0)))

    def value(self, logarithm: float) -> float:
        return float(logarithm if self.is_logarithm else np.exp(logarithm))

    @property
    def bounds(self) -> Floats:
        """As logarithms."""
        return self.logarithm(np.array([self.parameter.lower, self.parameter.upper]))


@dataclass(frozen=True)
class Marginal:
    """`log_density[node]` is that of the logarithm of unfished recruitment, at the rising `logs`.

    `B0[node]` is unfished biomass there. `mode`, `floor` and `ceiling` are logarithms too.
    """

    logs: Floats
    log_density: Floats
    B0: Floats
    mode: float
    floor: float
    ceiling: float

    @cached_property
    def _fine(self) -> tuple[Floats, Floats]:
        """A fine grid, and the log density on it."""
        from scipy.interpolate import PchipInterpolator

        steps = np.arange(len(self.logs))
        grid = np.interp(np.linspace(0, steps[-1], _POINTS), steps, self.logs)
        return grid, PchipInterpolator(self.logs, self.log_density - self.log_density.max())(grid)

    @cached_property
    def _passed(self) -> Floats:
        grid, density = self._fine[0], np.exp(self._fine[1])
        return np.append(0.0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1]) / 2))

    def _mass(self, low: float, high: float) -> float:
        below, above = np.interp([low, high], self._fine[0], self._passed)
        return max(float(above - below), 0.0)

    @property
    def _within(self) -> float:
        return max(self._mass(self.floor, self.ceiling), 1e-300)

    @property
    def far_tail(self) -> float:
        """The share of the posterior above `FAR` times the mode."""
        return self._mass(self.mode + np.log(FAR), self.ceiling) / self._within

    @property
    def kept_out(self) -> tuple[float, float]:
        """The share of the posterior that would lie beyond the floor, and beyond the ceiling, if
        that bound were moved by `WIDENING`. No probability could change by more than this."""
        below, above = self._mass(-np.inf, self.floor), self._mass(self.ceiling, np.inf)
        return below / (below + self._within), above / (above + self._within)

    def outside(self, low: float, high: float) -> float:
        """The share of the posterior that is not between these logarithms."""
        return 1 - self._mass(max(low, self.floor), min(high, self.ceiling)) / self._within

    def B0_quantiles(self, points: tuple[float, ...]) -> Floats:
        masses = self._mass(-np.inf, self.floor) + np.array(points) * self._within
        logs = np.interp(masses, self._passed, self._fine[0])
        return np.exp(np.interp(logs, self.logs, np.log(self.B0)))

    @property
    def trough(self) -> float:
        """The logarithm at which the main peak ends: where the density above the mode has fallen
        furthest before it rises again. If it never does, this is the ceiling."""
        grid, log_density = self._fine
        above = (grid >= self.mode) & (grid <= self.ceiling)
        grid, log_density = grid[above], log_density[above]
        if not len(grid):
            return self.ceiling
        before = np.maximum.accumulate(log_density)
        after = np.maximum.accumulate(log_density[::-1])[::-1]
        depth = np.minimum(before, after) - log_density
        return float(grid[depth.argmax()]) if depth.max() > 0 else self.ceiling
