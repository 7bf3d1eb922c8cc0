"""The inputs of the delay-difference model, and the names of its parameters.

| Parameter | Meaning |
|---|---|
| `log_R0`, `h`, `M` | log of unfished recruitment (thousands), steepness, natural mortality |
| `recruitment_deviation[YEAR]` | log of recruitment over R0, from the second year |
| `log_q[I]` | log catchability of index I; without it, the one that fits the index on average |
| `F_deviation[YEAR]` | log of F over a rough F that would take that year's catch |
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from pop_assess.deferred import pd
from pop_assess.inputs.stock import IndexSeries, Stock

#: The SD of the half-normal penalty on the log of F over `max_F`.
OVERSHOOT_SIGMA = 0.2


@dataclass(frozen=True, kw_only=True)
class DelayDifferenceStock(Stock):
    """Fish are mature and fully selected from `recruitment_age`, when they weigh
    `recruit_weight` kg. Each year a fish of weight w grows to `alpha + rho * w`.

    The two `published_` switches select what the iSCAM variant of Starr and Haigh (2017) did in
    place of what their text describes.
    """

    model: ClassVar[str] = "delay_difference"

    recruitment_age: int
    alpha: float
    rho: float
    recruit_weight: float
    mean_weight: IndexSeries | None = None
    fished_start: bool = False
    catch_sigma: float = 0.05
    observation_sigma: float = 0.2
    recruitment_sigma: float = 0.6
    unscored_years: int = 2
    mean_F_median: float = 0.2
    mean_F_sigma: float = 4.0
    max_F: float = 20.0
    published_recruitment: bool = False
    published_msy: bool = False
    msy_method: Literal["simulation", "equilibrium"] = "simulation"
    msy_years: int = 200
    engine: Literal["numba", "jax"] = "numba"

    @property
    def recruitment_offset(self) -> float:
        """Added to each deviation to give the log of recruitment over R0."""
        return 0.0 if self.published_recruitment else -(self.recruitment_sigma**2) / 2

    @property
    def residual_offset(self) -> float:
        """Added to the log of recruitment over its Beverton-Holt value to give the residual, so
        that the curve is mean recruitment, as it is in projections."""
        return self.recruitment_sigma**2 / 2

    @property
    def residual_sigma(self) -> float:
        """The SD with which those residuals are scored."""
        total_variance = self.observation_sigma**2 + self.recruitment_sigma**2
        return self.recruitment_sigma / (total_variance if self.published_recruitment else 1.0)

    @property
    def msy_multiplier(self) -> float:
        """Multiplies every recruitment in the search for MSY."""
        sigma = self.recruitment_sigma
        return math.exp(sigma - sigma**2 / 2) if self.published_msy else 1.0

    def observed_through(self, year: int) -> Self:
        weights = self.mean_weight and self.mean_weight.through(year)
        return replace(super().observed_through(year), mean_weight=weights)

    def other_tables(self) -> dict[str, pd.DataFrame]:
        """The observations besides indices, as stock.yml can name them."""
        if self.mean_weight is None:
            return {}
        columns = {"year": self.mean_weight.years, "weight": self.mean_weight.values}
        return {"mean_weight": pd.DataFrame(columns)}
