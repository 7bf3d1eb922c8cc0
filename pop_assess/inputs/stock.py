"""What every model is given: parameters with their priors, indices and age compositions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
PriorKind = Literal["uniform", "log_uniform", "normal", "lognormal", "beta"]
AgeLikelihood = Literal["robust_normal", "multinomial", "dirichlet_multinomial"]
IndexLikelihood = Literal["lognormal_mean", "lognormal_median"]


@dataclass(frozen=True)
class Parameter:
    """A model parameter, estimated from `phase` on, or held at `initial` if `phase` is below 1.

    `arguments` are a normal prior's mean and SD, a lognormal's median and log-scale SD, or a
    beta's two shapes. A beta is stretched over `support`, which defaults to the bounds.
    """

    name: str
    initial: float
    phase: int = 0
    lower: float = -math.inf
    upper: float = math.inf
    prior: PriorKind = "uniform"
    arguments: tuple[float, float] = (0.0, 1.0)
    support: tuple[float, float] | None = None

    @property
    def estimated(self) -> bool:
        return self.phase > 0

    @property
    def beta_support(self) -> tuple[float, float]:
        return self.support or (self.lower, self.upper)


@dataclass(frozen=True)
class IndexSeries:
    """A survey or CPUE index. `gear` names the fleet or survey whose selectivity it has.

    With `lognormal_mean` the model predicts the index's mean, and the log-scale SD is
    sqrt(log(1 + cv²)); with `lognormal_median` it predicts the median, and the SD is the CV.
    The two timings are the shares of the year's natural mortality and catch already removed.
    """

    name: str
    years: Integers
    values: Floats
    cv: Floats
    gear: str = ""
    likelihood: IndexLikelihood = "lognormal_mean"
    units: Literal["biomass", "numbers"] = "biomass"
    mortality_timing: float = 0.5
    catch_timing: float = 0.5
    label: str = field(default="", compare=False)

    @property
    def log_sd(self) -> Floats:
        return np.sqrt(np.log1p(self.cv**2)) if self.likelihood == "lognormal_mean" else self.cv

    @property
    def log_bias(self) -> Floats:
        """How far the log of an observation is expected to lie below the log of its prediction."""
        return self.log_sd**2 / 2 * (self.likelihood == "lognormal_mean")

    def through(self, year: int) -> Self:
        kept = self.years <= year
        return replace(self, years=self.years[kept], values=self.values[kept], cv=self.cv[kept])


@dataclass(frozen=True)
class AgeSeries:
    """Age compositions from the fleet or survey `gear`, which by default is `name`.

    `proportions[sample, sex, age]` sum to one in each sample; a sex axis of length one means
    that the sexes are pooled. The first and last of `ages` gather all younger and older fish.
    """

    name: str
    years: Integers
    ages: Integers
    proportions: Floats
    sample_sizes: Floats
    likelihood: AgeLikelihood = "robust_normal"
    mortality_timing: float = 0.5
    catch_timing: float = 0.5
    label: str = field(default="", compare=False)
    gear: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "gear", self.gear or self.name)

    def through(self, year: int) -> Self:
        kept = self.years <= year
        return replace(
            self,
            years=self.years[kept],
            proportions=self.proportions[kept],
            sample_sizes=self.sample_sizes[kept],
        )


@dataclass(frozen=True, kw_only=True)
class Stock:
    """The data and parameters of one model run. Each model extends it with what it needs.

    `catch[fleet, year]` is in tonnes, from `first_year` to `last_year`. The current year, for
    which status is given, is the one after. `simulated_inputs` names inputs that are not real.
    """

    kind: ClassVar[str]

    first_year: int
    last_year: int
    fleets: tuple[str, ...]
    catch: Floats
    parameters: tuple[Parameter, ...]
    index_series: tuple[IndexSeries, ...] = ()
    age_series: tuple[AgeSeries, ...] = ()
    simulated_inputs: tuple[str, ...] = field(default=(), compare=False)
    labels: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def years(self) -> Integers:
        return np.arange(self.first_year, self.last_year + 1, dtype=np.int64)

    @property
    def current_year(self) -> int:
        return self.last_year + 1

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each parameter's place in a vector of values."""
        return {parameter.name: place for place, parameter in enumerate(self.parameters)}

    def parameter(self, name: str) -> Parameter:
        return self.parameters[self.positions[name]]

    def label(self, name: str) -> str:
        """What the document calls a fleet, survey or index."""
        return self.labels.get(name) or name

    def with_parameters(self, changed: Iterable[Parameter]) -> Self:
        """The same stock with some parameters replaced, by name."""
        parameters = list(self.parameters)
        for parameter in changed:
            parameters[self.positions[parameter.name]] = parameter
        return replace(self, parameters=tuple(parameters))

    def with_fixed(self, values: dict[str, float]) -> Self:
        """The same stock with some parameters held at the given values."""
        held = (replace(self.parameter(name), initial=x, phase=0) for name, x in values.items())
        return self.with_parameters(held)

    def through(self, year: int) -> Self:
        """The stock as it was known at the end of `year`, for a retrospective peel.

        Parameters indexed by a later year are dropped, and those of a series left with no data
        are fixed.
        """
        indices = tuple(series.through(year) for series in self.index_series)
        ages = tuple(series.through(year) for series in self.age_series)
        emptied = {f"[{series.name}]" for series in indices if not len(series.years)}
        later = tuple(f"[{each}]" for each in range(year + 1, self.last_year + 2))
        parameters = tuple(
            replace(each, phase=0)
            if each.name.startswith(("log_q", "log_power")) and each.name.endswith(tuple(emptied))
            else each
            for each in self.parameters
            if not each.name.endswith(later)
        )
        return replace(
            self,
            last_year=year,
            catch=self.catch[:, : year - self.first_year + 1],
            parameters=parameters,
            index_series=indices,
            age_series=ages,
        )
