"""The `mse` section of stock.yml: closed-loop simulation. Every key has a default."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pop_assess.inputs import limits
from pop_assess.inputs.schema import StockFile
from pop_assess.inputs.section import Section

Method = Literal[
    "no_fishing",
    "constant_catch",
    "perfect_information",
    "index_trend",
    "surplus_production",
    "catch_at_age",
    "function",
]
Chance = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(ge=0, lt=1)]
Interval = Annotated[int, Field(ge=1, le=limits.PROJECTION_YEARS)]
Replicates = Annotated[int, Field(ge=2, le=limits.REPLICATES)]
Tonnes = Annotated[float, Field(ge=0, le=1e9)]

ENSEMBLE = "weighted"
#: The kinds of series besides indices. Each names a key of `Mse`, and a field of `Data`.
SAMPLED = ("ages", "lengths", "ages_at_length")
MEASURED = ("discards", "mean_size", "sizes_at_age", "deviation_index")
_TARGETS = ("harvest_rate", "fishing_mortality", "msy_multiple")
_CONTROL_RULE = ("control_points", *_TARGETS)
#: The keys that only some methods take.
METHOD_KEYS: dict[str, tuple[str, ...]] = {
    "constant_catch": ("catch",),
    "perfect_information": _CONTROL_RULE,
    "index_trend": (
        "slope_up",
        "slope_down",
        "closure_below",
        "largest_rise",
        "basis",
        "cvs",
        "reuse_surveys",
    ),
    "surplus_production": (*_CONTROL_RULE, "observation_share", "msy_prior", "rate_prior"),
    "catch_at_age": _CONTROL_RULE,
}
TUNABLE = ("catch", "initial_tac", "cap", "floor", "slope_up", "slope_down", *_TARGETS)


class Start(Section):
    """Rewrites history: recruitment in `years` is scaled until the stock has this status."""

    status: PositiveFloat
    """Current spawning biomass, as a multiple of the basis of the reference points."""
    years: tuple[int, int]


class Scenario(Section):
    """An operating model: a run of stock.yml, and how its future differs from its past."""

    label: str = ""
    run: str = "base"
    weight: NonNegativeFloat = 1.0
    """In the ensemble. Zero makes it a robustness test, shown but not averaged in."""
    recruitment: Annotated[float, Field(gt=0, le=100)] = 1.0
    """Multiplies future recruitment."""
    recruitment_years: Interval | None = None
    """For this many years; the default is all."""
    recruitment_sigma: Annotated[float, Field(ge=0, le=3)] | None = None
    autocorrelation: Rate = 0.0
    """Of future recruitment deviations."""
    catch_error: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The log-scale SD of the catch around what was allocated."""
    start: Start | None = None


class Schedule(Section):
    """How a series goes on. The defaults follow its last three observations."""

    interval: Annotated[int, Field(ge=0, le=limits.PROJECTION_YEARS)] | None = None
    """Years between observations; zero ends the series."""


class IndexSchedule(Schedule):
    cv: Annotated[float, Field(gt=0, le=10)] | None = None
    """The default is the recent mean as the run weights it, or as its table gives it if higher."""


class AgeSchedule(Schedule):
    sample_size: Annotated[float, Field(ge=1, le=1e5)] | None = None
    """Of a year's samples together, after reweighting."""


class Sector(Section):
    """A group that is allocated catch, which it takes with the selectivity of `fleet`."""

    fleet: str
    reserved: Tonnes = 0.0
    """Set aside before the rest is shared."""
    share: NonNegativeFloat = 0.0
    """Of the rest. Shares are scaled to sum to one."""


class Tuning(Section):
    """Sets one key of a procedure as far along `between` as the objectives allow."""

    setting: str
    between: tuple[NonNegativeFloat, NonNegativeFloat]
    """From the cautious end to the bold one."""
    objective: Literal["rebuilt", "decline", "both"] = "both"
    operating_model: str = ENSEMBLE
    steps: Annotated[int, Field(ge=1, le=30)] = 8
    """Halvings of the interval."""


class Procedure(Section):
    """A management procedure: a method that advises a catch, and the rules applied to that."""

    method: Method
    label: str = ""
    replicates: Replicates | None = None
    """At most this many, for a costly procedure."""
    interval: Interval | None = None
    """Years between advice. The default is two for the fitted models, and otherwise one."""
    initial_tac: Tonnes | None = None
    """Stands in for advice at first."""
    phase_in: Interval = 1
    """The TAC reaches `initial_tac` in this many equal steps from the last catch."""
    smoother: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The weight of new advice against last year's TAC."""
    largest_change: PositiveFloat | None = None
    """From one TAC to the next, as a share of the first."""
    floor: Tonnes = 0.0
    cap: Tonnes | None = None
    overages: dict[str, Annotated[float, Field(ge=0, le=100)]] = {}
    """Each named sector takes this multiple of its allocation, and reports it."""
    tune: Tuning | None = None

    catch: Tonnes | None = None
    """For `constant_catch`; the default is the mean of the last five years."""

    control_points: tuple[NonNegativeFloat, PositiveFloat] = (0.4, 0.8)
    """Multiples of the estimated BMSY between which the harvest control rule rises to its target."""
    harvest_rate: Rate | None = None
    fishing_mortality: Annotated[float, Field(ge=0, le=10)] | None = None
    msy_multiple: Annotated[float, Field(ge=0, le=10)] | None = None
    """The target is one of these three; the default is the estimated rate at MSY."""

    slope_up: NonNegativeFloat = 1.0
    slope_down: NonNegativeFloat = 1.0
    closure_below: Annotated[float, Field(ge=-1, le=0)] = -0.5
    """An index trend at or under this drops the advice to the floor."""
    largest_rise: NonNegativeFloat = 0.25
    basis: Literal["advice", "tac"] = "advice"
    """What the trend multiplies: the last advice, or the last TAC, which is that smoothed."""
    cvs: dict[str, PositiveFloat] = {}
    """The indices to use, and the CVs that weight them; the default is all that go on."""
    reuse_surveys: bool = False
    """Apply an index's last change again each time that advice is due before its next value."""

    observation_share: Annotated[float, Field(gt=0, lt=1)] = 0.8
    """Of the production model's variance; the rest is process error."""
    msy_prior: tuple[PositiveFloat, PositiveFloat] | None = None
    rate_prior: tuple[Annotated[float, Field(gt=0, lt=1)], PositiveFloat] | None = None
    """Normal means and SDs. The defaults come from the first operating model."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        special = {key for keys in METHOD_KEYS.values() for key in keys}
        given = self.model_fields_set | ({self.tune.setting} if self.tune else set())
        if foreign := sorted(given & special - set(METHOD_KEYS.get(self.method, ()))):
            raise ValueError(f"`{foreign[0]}` does not apply to the method {self.method}")
        if self.tune and self.tune.setting not in TUNABLE:
            raise ValueError(f"the setting to tune must be one of {', '.join(TUNABLE)}")
        if sum(key in given for key in _TARGETS) > 1:
            raise ValueError("give one of `harvest_rate`, `fishing_mortality` or `msy_multiple`")
        if self.control_points[0] >= self.control_points[1]:
            raise ValueError("the first control point must be below the second")
        if self.cap is not None and self.cap < self.floor:
            raise ValueError("`cap` is below `floor`")
        if self.phase_in > 1 and self.initial_tac is None and "initial_tac" not in given:
            raise ValueError("`phase_in` needs an `initial_tac`")
        for end in self.tune.between if self.tune else ():
            try:
                self.tuned_to(end)
            except ValueError:
                raise ValueError(f"the setting cannot be tuned as far as {end:g}") from None
        return self

    def changed(self, **settings: object) -> Self:
        """The same procedure with some settings replaced, and checked again."""
        return self.model_validate(self.model_dump(exclude_unset=True) | settings)

    def tuned_to(self, value: float) -> Self:
        return self.changed(**{self.tune.setting: value}, tune=None) if self.tune else self

    @property
    def years_between(self) -> int:
        return self.interval or (2 if self.fits_a_model else 1)

    @property
    def fits_a_model(self) -> bool:
        return self.method in ("surplus_production", "catch_at_age")


class Objectives(Section):
    rebuilt: Chance = 0.95
    """The least chance of ending above the limit reference point."""
    decline: tuple[Chance, Chance] = (0.05, 0.5)
    """The greatest chance of a ten-year decline, for a stock that starts at the limit and for one
    at BMSY. It is linear between them."""
    minimum_catch: Tonnes | None = None
    """What the fishery needs in a year; the default is half the mean of the last five."""


class Mse(Section):
    replicates: Replicates = 100
    seed: Annotated[int, Field(ge=0)] = 1
    last_year: int | None = None
    """The default is one and a half generations from the first managed year."""
    areas: dict[str, str] = {}
    """Separately managed populations, and for each the run whose settings describe it."""
    interim_catch: Annotated[list[dict[str, Tonnes]], Field(max_length=10)] = []
    """Tonnes by fleet in each year between the data and the first managed year."""
    sectors: dict[str, Sector] = {}
    """The default shares the TAC among the fleets as the projections do."""
    indices: dict[str, IndexSchedule] = {}
    ages: dict[str, AgeSchedule] = {}
    lengths: dict[str, AgeSchedule] = {}
    ages_at_length: dict[str, AgeSchedule] = {}
    discards: dict[str, Schedule] = {}
    mean_size: dict[str, Schedule] = {}
    sizes_at_age: dict[str, Schedule] = {}
    deviation_index: dict[str, Schedule] = {}
    objectives: Objectives = Objectives()
    operating_models: Annotated[dict[str, Scenario], Field(max_length=limits.RUNS)] = {}
    procedures: Annotated[dict[str, Procedure], Field(max_length=limits.RUNS)] = {}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.sectors and not any(each.share for each in self.sectors.values()):
            raise ValueError("at least one of the `sectors` needs a `share`")
        scenarios = self.operating_models
        if scenarios and not any(each.weight for each in scenarios.values()):
            raise ValueError("at least one of the `operating_models` needs a `weight`")
        if ENSEMBLE in scenarios:
            raise ValueError(f"{ENSEMBLE!r} is the name of the ensemble; choose another")
        return self


class StockFileWithMse(StockFile):
    mse: Mse = Mse()
    """Closed-loop simulation."""
