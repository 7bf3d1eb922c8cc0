"""What every model is given: parameters with their priors, indices and age compositions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
PriorKind = Literal["uniform", "log_uniform", "normal", "lognormal", "beta", "gamma"]
AgeLikelihood = Literal["robust_normal", "multinomial", "dirichlet_multinomial", "logistic_normal"]
IndexLikelihood = Literal["lognormal_mean", "lognormal_median", "normal"]
IndexUnits = Literal[
    "biomass",
    "numbers",
    "spawning_output",
    "depletion",
    "recruits",
    "recruitment_multiplier",
    "fishing_rate",
]
Part = Literal["retained", "discarded", "all"]
#: In place of the number of a sex.
BOTH_SEXES = -1
#: The parameters whose names end in an age, which in a stock that counts from year 1 is like a year.
BY_AGE = ("initial_deviation[", "selectivity_deviation[")


@dataclass(frozen=True)
class Parameter:
    """A model parameter, estimated from `phase` on, or held at `initial` if `phase` is below 1.

    `arguments` are a normal or gamma prior's mean and SD, a lognormal's median and log-scale SD, or
    a beta's two shapes. A beta is stretched over `support`, which defaults to the bounds. A fixed
    parameter may have another value `when_sampled` than it has at the mode.
    """

    name: str
    initial: float
    phase: int = 0
    lower: float = -math.inf
    upper: float = math.inf
    prior: PriorKind = "uniform"
    arguments: tuple[float, float] = (0.0, 1.0)
    support: tuple[float, float] | None = None
    when_sampled: float | None = None

    @property
    def estimated(self) -> bool:
        return self.phase > 0

    @property
    def beta_support(self) -> tuple[float, float]:
        return self.support or (self.lower, self.upper)


@dataclass(frozen=True, kw_only=True)
class Observed:
    """Which `part` of a fleet's catch a series sees, and how far the fish have grown if that is not
    as for its gear. `timings` has years, each with the value that both timings take from then on."""

    #: The fields that have a row for each observation. One is `years`.
    by_observation: ClassVar[tuple[str, ...]]

    part: Part = "retained"
    growth_timing: float | None = None
    timings: tuple[tuple[int, float], ...] = ()

    def rows(self, chosen: Any, **changed: Any) -> Self:
        """Those observations alone, with other values for some of their fields."""
        columns = {name: getattr(self, name)[chosen] for name in self.by_observation}
        return replace(self, **columns | changed)

    def through(self, year: int) -> Self:
        return self.rows(self.years <= year)  # type: ignore[attr-defined]

    def since(self, year: int) -> Self:
        return self.rows(self.years >= year)  # type: ignore[attr-defined]


@dataclass(frozen=True)
class IndexSeries(Observed):
    """A survey or CPUE index. `gear` names the fleet or survey whose selectivity it has.

    With `lognormal_mean` the model predicts the index's mean, and the log-scale SD is
    sqrt(log(1 + cv²)); with `lognormal_median` it predicts the median, and the SD is the CV.
    The two timings are the shares of the year's natural mortality and catch already removed;
    under Baranov's equation an `averaged` series sees the year's mean numbers instead. With a
    `variance_shape`, the variances are scaled by a factor that has an inverse-gamma prior. With
    `degrees_of_freedom` the residuals are Student's t. A `normal` index has the SD `cv * values`.
    """

    kind: ClassVar[str] = "index"
    by_observation = ("years", "values", "cv")

    name: str
    years: Integers
    values: Floats
    cv: Floats
    gear: str = ""
    likelihood: IndexLikelihood = "lognormal_mean"
    units: IndexUnits = "biomass"
    mortality_timing: float = 0.5
    catch_timing: float = 0.5
    label: str = field(default="", compare=False)
    averaged: bool = False
    variance_shape: float | None = None
    degrees_of_freedom: float | None = None

    @property
    def term(self) -> str:
        """Its name among the terms of the objective."""
        return f"index[{self.name}]"

    @property
    def of_selected_fish(self) -> bool:
        return self.units in ("biomass", "numbers")

    @property
    def follows_stock_size(self) -> bool:
        """An index of recruitment or of effort does not."""
        return self.of_selected_fish or self.units in ("spawning_output", "depletion")

    @property
    def log_sd(self) -> Floats:
        return np.sqrt(np.log1p(self.cv**2)) if self.likelihood == "lognormal_mean" else self.cv

    @property
    def log_bias(self) -> Floats:
        """How far the log of an observation is expected to lie below the log of its prediction."""
        return self.log_sd**2 / 2 * (self.likelihood == "lognormal_mean")


@dataclass(frozen=True)
class Pooling:
    """Within each sample and sex, the classes at either end are pooled until they hold more than
    `tails` of the sample, and the `last` few always are. The first `unsexed` pool the sexes."""

    tails: float | None = None
    last: int = 0
    unsexed: int = 0


@dataclass(frozen=True)
class Composition(Observed):
    """Samples from the fleet or survey `gear`, which by default is `name`, sorted into `classes`.

    `proportions[sample, sex, class]` sum to one in each sample; a sex axis of length one means
    that the sexes are pooled. The first and last classes gather all fish below and above them. The
    timings are as for an index. The logistic-normal pools neighbouring classes until each holds more
    than `least_proportion`, and estimates its SD unless that is given as `error`. An
    `added_proportion` goes into every observed and predicted class, which then sum to one again.
    A Dirichlet-multinomial may share the dispersion of the series `dispersion_of`, which is of
    this kind unless `dispersion_kind` names another. Samples of one sex alone have its number as `sex`.
    """

    kind: ClassVar[str]
    by_observation: ClassVar[tuple[str, ...]] = ("years", "proportions", "sample_sizes")

    name: str
    years: Integers
    classes: NDArray[Any]
    proportions: Floats
    sample_sizes: Floats
    likelihood: AgeLikelihood = "robust_normal"
    mortality_timing: float = 0.5
    catch_timing: float = 0.5
    label: str = field(default="", compare=False)
    gear: str = ""
    averaged: bool = False
    least_proportion: float = 0.0
    error: float | None = None
    added_proportion: float | None = None
    pooling: Pooling | None = None
    dispersion_of: str = ""
    dispersion_kind: str = field(default="", kw_only=True)
    sex: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "gear", self.gear or self.name)

    @property
    def term(self) -> str:
        return f"{self.kind}[{self.name}]"

    @property
    def dispersion(self) -> str:
        """The name of a Dirichlet-multinomial's parameter."""
        name, kind = self.dispersion_of or self.name, self.dispersion_kind or self.kind
        return f"log_theta[{name}]" if kind == "ages" else f"log_theta_{kind}[{name}]"


@dataclass(frozen=True)
class AgeSeries(Composition):
    """`methods` has the first year of each way of ageing the fish, and its name."""

    kind: ClassVar[str] = "ages"

    methods: tuple[tuple[int, str], ...] = ()

    @property
    def ages(self) -> Integers:
        return self.classes


@dataclass(frozen=True)
class LengthSeries(Composition):
    """`classes` are the bins' lower edges in cm. `key[sex, bin, age]` has columns that sum to one."""

    kind: ClassVar[str] = "lengths"

    key: Floats = field(kw_only=True)


@dataclass(frozen=True)
class AgeAtLengthSeries(Composition):
    """The ages of fish of a given length, so a year has many samples.

    `lengths[sample]` has the first and last of the population's bins that it covers, by number.
    `sexes[sample]` has the number of its sex, or `BOTH_SEXES`.
    """

    kind: ClassVar[str] = "ages_at_length"
    by_observation = (*Composition.by_observation, "lengths", "sexes")

    methods: tuple[tuple[int, str], ...] = ()
    lengths: Integers = field(kw_only=True)
    sexes: Integers = field(kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Measurements(Observed):
    """Numbers with normal, Student's t or `lognormal` errors, whose SDs are `errors`.

    | `kind` | `quantity` |
    |---|---|
    | `discards` | `tonnes`, `numbers` (thousands), or the `fraction` of the catch's weight |
    | `mean_size`, `sizes_at_age` | `weight` (kg) or `length` (cm) |
    | `deviation_index` | the recruitment `deviation`, or its exponential, the `multiplier` |
    """

    by_observation: ClassVar[tuple[str, ...]] = ("years", "values", "errors")

    kind: str
    quantity: str
    name: str
    gear: str
    years: Integers
    values: Floats
    errors: Floats
    lognormal: bool = False
    degrees_of_freedom: float | None = None
    mortality_timing: float = 0.5
    catch_timing: float = 0.5
    averaged: bool = False
    label: str = field(default="", compare=False)

    @property
    def term(self) -> str:
        return f"{self.kind}[{self.name}]"


@dataclass(frozen=True, kw_only=True)
class SizesAtAge(Measurements):
    """Each is the mean of the fish of one of `sexes` that were read as one of `ages`, which are among
    `classes`. `errors` are in units of the SD of those fish, which the model predicts."""

    by_observation: ClassVar[tuple[str, ...]] = (*Measurements.by_observation, "sexes", "ages")

    sexes: Integers
    ages: Integers
    classes: Integers
    methods: tuple[tuple[int, str], ...] = ()


Series = IndexSeries | Composition | Measurements


@dataclass(frozen=True, kw_only=True)
class Stock:
    """The data and parameters of one model run. Each model extends it with what it needs.

    `catch[fleet, year]` is in tonnes, from `first_year` to `last_year`. The current year, for
    which status is given, is the one after. `simulated_inputs` names inputs that are not real.
    """

    model: ClassVar[str]

    first_year: int
    last_year: int
    fleets: tuple[str, ...]
    catch: Floats
    parameters: tuple[Parameter, ...]
    index_series: tuple[IndexSeries, ...] = ()
    age_series: tuple[AgeSeries, ...] = ()
    length_series: tuple[LengthSeries, ...] = ()
    age_at_length_series: tuple[AgeAtLengthSeries, ...] = ()
    measurements: tuple[Measurements, ...] = ()
    #: Of what is called spawning biomass, which fecundity may make a count of fish or eggs.
    spawning_unit: str = "t"
    simulated_inputs: tuple[str, ...] = field(default=(), compare=False)
    labels: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def kind(self) -> str:
        return self.model

    @property
    def compositions(self) -> tuple[Composition, ...]:
        return (*self.age_series, *self.length_series, *self.age_at_length_series)

    @property
    def series(self) -> tuple[Series, ...]:
        """Of every kind."""
        return (*self.index_series, *self.compositions, *self.measurements)

    def with_compositions(self, series: Sequence[Composition]) -> Self:
        return replace(
            self,
            age_series=tuple(each for each in series if isinstance(each, AgeSeries)),
            length_series=tuple(each for each in series if isinstance(each, LengthSeries)),
            age_at_length_series=tuple(s for s in series if isinstance(s, AgeAtLengthSeries)),
        )

    @property
    def scales(self) -> list[str]:
        """The parameter that sets the size of the stock, or of each separate population."""
        return [name for name in self.positions if name.partition("[")[0] in ("R0", "log_R0", "B0")]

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

    def for_sampling(self) -> Self:
        changed = {p.name: p.when_sampled for p in self.parameters if p.when_sampled is not None}
        return self.with_fixed(changed) if changed else self

    def observed_through(self, year: int) -> Self:
        """With the same years, catches and parameters, but no later observation."""
        return replace(
            self,
            index_series=tuple(series.through(year) for series in self.index_series),
            measurements=tuple(series.through(year) for series in self.measurements),
        ).with_compositions([series.through(year) for series in self.compositions])

    def through(self, year: int) -> Self:
        """The stock as it was known at the end of `year`, for a retrospective peel.

        Parameters indexed by a later year are dropped, and those of a series left with no data
        are fixed.
        """
        cut = self.observed_through(year)
        emptied = {f"[{series.name}]" for series in cut.index_series if not len(series.years)}
        signals = (series for series in cut.measurements if series.kind == "deviation_index")
        emptied |= {f"[{series.name}]" for series in signals if not len(series.years)}
        later = tuple(f"[{each}]" for each in range(year + 1, self.last_year + 2))
        parameters = tuple(
            replace(each, phase=0)
            if each.name.startswith(("log_q", "q[", "log_power", "extra_sd"))
            and each.name.endswith(tuple(emptied))
            else each
            for each in self.parameters
            if each.name.startswith(BY_AGE) or not each.name.endswith(later)
        )
        catch = self.catch[:, : year - self.first_year + 1]
        return replace(cut, last_year=year, catch=catch, parameters=parameters)
