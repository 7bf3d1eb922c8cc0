"""The keys of stock.yml for `model: catch_at_age`."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pop_assess.inputs import limits
from pop_assess.inputs.catch_at_age import SELECTIVITY_PARAMETERS, RecruitmentBias, Shape
from pop_assess.inputs.data_schema import AgeData, CatchData, IndexData, TableSetting
from pop_assess.inputs.parameter_schema import ParameterSetting
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Age, Section, Share, Year

Sex = Literal["female", "male", "combined"]


class AgeSpan(Section):
    first: Age = 1
    """The age at recruitment."""
    plus: Age
    """The oldest age, which gathers all older fish."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.plus < self.first + 2:
            raise ValueError("there must be at least three ages")
        return self


class Growth(Section):
    """A von Bertalanffy curve in cm, and weight in kg as `weight_a * length ** weight_b`."""

    k: Annotated[float, Field(gt=0, le=10)]
    l_infinity: PositiveFloat | None = None
    t0: float | None = None
    length_young: PositiveFloat | None = None
    length_old: PositiveFloat | None = None
    """The lengths at the first and the plus age, in place of those from `l_infinity` and `t0`."""
    weight_a: PositiveFloat
    weight_b: Annotated[float, Field(gt=0, le=10)]
    cv_young: Annotated[float, Field(ge=0, le=2)] = 0.0
    cv_old: Annotated[float, Field(ge=0, le=2)] = 0.0
    """The CV of length at those two ages, which raises mean weight."""

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if None in (self.length_young, self.length_old) and None in (self.l_infinity, self.t0):
            raise ValueError("give `l_infinity` and `t0`, or `length_young` and `length_old`")
        return self


class Specimens(Section):
    """Fits the input to individual fish, by a function of `pop_assess.analyses`."""

    records: TableSetting
    options: dict[str, Any] = {}


class Maturity(Section):
    table: TableSetting | None = None
    """Columns age and maturity."""
    a50: float | None = None
    a95: float | None = None
    computed: Specimens | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(each is not None for each in (self.table, self.a50, self.computed)) != 1:
            raise ValueError("give one of `table`, `a50` with `a95`, or `computed`")
        if (self.a50 is None) != (self.a95 is None) or (self.a50 or 0) >= (self.a95 or 1e9):
            raise ValueError("`a95` goes with `a50`, and must be above it")
        return self


class Biology(Section):
    growth: dict[Sex, Growth] = {}
    computed_growth: Specimens | None = None
    weight_at_age: TableSetting | None = None
    """Columns age, weight (kg) and sex, in place of growth."""
    maturity: Maturity
    female_share: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """Of recruits, in a two-sex model."""
    old_age: dict[Sex, Age] = {}
    """The age from which `M_old_female` or `M_old_male` applies."""
    ageing_error: TableSetting | None = None
    """Columns true_age, read_age and probability."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(map(bool, (self.growth, self.computed_growth, self.weight_at_age))) != 1:
            raise ValueError("give one of `growth`, `computed_growth` or `weight_at_age`")
        return self


class Deviations(Section):
    """Normal, with the recruitment's `sigma`. The span is of years, or for a start, of ages."""

    first: Year | None = None
    last: Year | None = None
    phase: Annotated[int, Field(le=50)] = 2
    """Zero or less leaves them out."""
    bounds: tuple[Annotated[float, Field(lt=0)], PositiveFloat] = (-15.0, 15.0)
    sigma: PositiveFloat | None = None


class Recruitment(Section):
    sigma: Annotated[float, Field(gt=0, le=10)] = 0.6
    bias: RecruitmentBias = "mean_one"
    """`mean_one` divides the multipliers by their mean; `lognormal` subtracts sigma²/2."""
    deviations: Deviations = Deviations()


class Start(Section):
    """A start that is not the unfished equilibrium. Its rates are under `parameters`."""

    fleet: str | None = None
    selectivity: TableSetting | None = None
    """Columns age, selectivity and sex, in place of a fleet's."""
    deviations: Deviations = Deviations(phase=0)


class Selectivity(Section):
    shape: Shape = "half_gaussian"
    mu: ParameterSetting | None = None
    log_v_left: ParameterSetting | None = None
    log_v_right: ParameterSetting | None = None
    a50: ParameterSetting | None = None
    spread: ParameterSetting | None = None
    delta: ParameterSetting | None = None

    @model_validator(mode="after")
    def _fits_the_shape(self) -> Self:
        given = set(self.model_dump(exclude_none=True)) - {"shape"}
        if foreign := given - set(SELECTIVITY_PARAMETERS[self.shape]):
            raise ValueError(f"a {self.shape} curve has no {', '.join(sorted(foreign))}")
        return self


class Fleet(Section):
    label: str = ""
    selectivity: Selectivity = Selectivity()
    """With ages, parameters that are left out are estimated within wide bounds."""
    ages: AgeData | None = None


class Survey(Fleet):
    index: IndexData | None = None


class Cpue(IndexData):
    label: str = ""
    fleet: str
    """The fleet, or survey, whose selectivity this index has."""


class Exploitation(Section):
    max: Annotated[Share, Field(gt=0, lt=1)] = 0.8
    penalty: NonNegativeFloat = 10_000.0


class Schema(StockFile):
    """A stock for pop-assess's catch-at-age model."""

    model: Literal["catch_at_age"] = "catch_at_age"
    engine: Literal["numba", "jax"] = "numba"
    ages: AgeSpan
    sexes: tuple[Sex, ...] = ("female", "male")
    catch: CatchData
    biology: Biology
    recruitment: Recruitment = Recruitment()
    start: Start = Start()
    exploitation: Exploitation = Exploitation()
    parameters: dict[str, ParameterSetting]
    """R0, h and natural mortality; and initial_recruitment, initial_u and plus_scale."""
    fleets: Annotated[dict[Name, Fleet], Field(min_length=1, max_length=limits.GEARS)]
    surveys: Annotated[dict[Name, Survey], Field(max_length=limits.GEARS)] = {}
    cpue: Annotated[dict[Name, Cpue], Field(max_length=limits.GEARS)] = {}

    @model_validator(mode="after")
    def _has_known_sexes(self) -> Self:
        if self.sexes not in (("female", "male"), ("female",), ("combined",)):
            raise ValueError("`sexes` must be [female, male], [female] or [combined]")
        return self
