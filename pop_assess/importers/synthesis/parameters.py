"""A line of the control file that states a parameter, and the lines that make it vary with time."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from pop_assess.importers.synthesis.tokens import Tokens

SYMMETRIC_BETA, BETA, LOGNORMAL, UNBIASED_LOGNORMAL, GAMMA, NORMAL = range(1, 7)
#: Stock Synthesis stretches a beta prior this far beyond the bounds.
BETA_MARGIN = 1e-4


@dataclass
class Line:
    """`varying` has the last seven of a long line's numbers. `blocks`, `deviation_sd` and the number
    of its vector of `deviations` come from the lines further down."""

    name: str
    line: int
    low: float
    high: float
    initial: float
    prior: float
    prior_sd: float
    prior_type: float
    phase: float
    varying: list[float]
    blocks: list[tuple[tuple[int, int], Line]] = field(default_factory=list)
    deviation_sd: Line | None = None
    deviations: int = 0

    @classmethod
    def read(cls, tokens: Tokens, name: str, long: bool = True) -> Line:
        line, (low, high, initial, prior, sd, kind, phase, *varying) = tokens.row(
            name, 7 + 7 * long
        )
        return cls(name, line, low, high, initial, prior, sd, kind, phase, varying or [0.0] * 7)

    @property
    def varies(self) -> bool:
        environment, link, *_, block, _ = self.varying
        return bool(environment or link or block)

    def prior_setting(self) -> dict[str, Any] | None:
        """The same density, as stock.yml states it. A ValueError says why there is none."""
        kind, centre, sd, low, high = (
            self.prior_type,
            self.prior,
            self.prior_sd,
            self.low,
            self.high,
        )
        if kind <= 0:
            return None
        if kind not in range(1, 7) or not 0 < sd < 1e15:
            raise ValueError(f"a prior of type {kind:g} with an SD of {sd:g}")
        if kind in (NORMAL, GAMMA):
            return {"type": "normal" if kind == NORMAL else "gamma", "mean": centre, "sd": sd}
        if kind in (LOGNORMAL, UNBIASED_LOGNORMAL):
            # It scores the logarithm as normal, with no Jacobian: a lognormal with a higher median.
            log_median = centre + sd**2 * (1 if kind == LOGNORMAL else 0.5)
            if abs(log_median) > 100 or low <= 0:
                raise ValueError("a lognormal prior with these bounds and this centre")
            return {"type": "lognormal", "median": math.exp(log_median), "sd": sd}
        shapes = [sd + 1, sd + 1]
        if kind == BETA:
            size = (centre - low) * (high - centre) / sd**2 - 1
            if not (low < centre < high and size > 0):
                raise ValueError("a beta prior with this mean and SD between these bounds")
            shapes = [size * (centre - low) / (high - low), size * (high - centre) / (high - low)]
        support = [round(low - BETA_MARGIN, 12), round(high + BETA_MARGIN, 12)]
        return {"type": "beta", "shapes": shapes, "support": support}
