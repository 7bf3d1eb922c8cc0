"""How stock.yml states the ages, growth, maturity and ageing error."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pop_assess.inputs import limits
from pop_assess.inputs.data_schema import TableSetting
from pop_assess.inputs.schema import Levels
from pop_assess.inputs.section import Age, Section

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


class GrowthSetting(Section):
    """A von Bertalanffy curve in cm, and weight in kg as `weight_a * length ** weight_b`.

    With `biology.lengths`, the numbers of the curve may be under `parameters` instead.
    """

    k: Annotated[float, Field(gt=0, le=10)] = 0.0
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
    sd_young: NonNegativeFloat = 0.0
    sd_old: NonNegativeFloat = 0.0
    """With `biology.lengths`, SDs in cm in place of the CVs."""


class Growth(GrowthSetting):
    """A curve that is stated in full."""

    k: Annotated[float, Field(gt=0, le=10)]

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if None in (self.length_young, self.length_old) and None in (self.l_infinity, self.t0):
            raise ValueError("give `l_infinity` and `t0`, or `length_young` and `length_old`")
        return self


class PopulationLengths(Section):
    """Lengths at each age are normal and counted in bins, and the fish grow within the year."""

    bins: Annotated[Levels, Field(min_length=2)]
    """Lower edges in cm, as a list or "FIRST:LAST:STEP"."""
    young_age: NonNegativeFloat = 1.0
    """The age of `length_young`. Younger fish grow in a straight line from the first bin."""
    old_age: PositiveFloat | None = None
    """The age of `length_old`, which without this is the asymptotic length."""
    spread_by: Literal["length", "age"] = "length"
    """What the CV or SD is linear in, between those two ages."""
    added_sd: NonNegativeFloat = 0.0
    plus_group: Literal["own_age", "towards_infinity"] | PositiveFloat = "own_age"
    """Its length is that of its own age, or a mean over older fish that die at the rate given."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.old_age is not None and self.old_age <= self.young_age:
            raise ValueError("`old_age` must be above `young_age`")
        return self


class Fecundity(Section):
    """What a mature female adds to spawning output, where that is not her weight."""

    unit: Annotated[str, Field(min_length=1, max_length=60)]
    """Of the output of a thousand fish, such as `billion eggs`; `t` if it is still a weight."""
    form: Literal["power", "linear", "per_kg"] = "power"
    """With x her size: a times x to the power b; a + b x; or her weight times a + b x."""
    of: Literal["weight", "length"] = "weight"
    a: float = 1.0
    b: float = 1.0
    first_age: Age = 0
    """Younger fish add nothing, even if they are mature."""
    table: TableSetting | None = None
    """Columns year, age and fecundity: the output of one female, maturity included."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.table and self.model_fields_set & {"form", "of", "a", "b", "first_age"}:
            raise ValueError("give either a `table` or a formula")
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
    l50: PositiveFloat | None = None
    l95: PositiveFloat | None = None
    """With `biology.lengths`, the lengths (cm) at which half and 95% of the females are mature."""
    length_table: TableSetting | None = None
    """With `biology.lengths`: columns length (cm) and maturity, which is linear between them."""

    @property
    def is_by_length(self) -> bool:
        return bool(self.l50 or self.length_table)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        origins = (self.table, self.a50, self.computed, self.l50, self.length_table)
        if sum(each is not None for each in origins) != 1:
            raise ValueError(
                "give one of `table`, `a50` with `a95`, `computed`, `l50` with `l95`, or `length_table`"
            )
        if (self.l50 is None) != (self.l95 is None) or (self.l50 or 0) >= (self.l95 or 1e9):
            raise ValueError("`l95` goes with `l50`, and must be above it")
        if (self.a50 is None) != (self.a95 is None) or (self.a50 or 0) >= (self.a95 or 1e9):
            raise ValueError("`a95` goes with `a50`, and must be above it")
        return self


class AgeingSd(Section):
    """Normal ageing error, whose SD runs from `sd_first` at age one to `sd_last` at `last_age`."""

    sd_first: PositiveFloat
    sd_last: PositiveFloat
    alpha: Annotated[float, Field(ge=-1, le=1)] = 0.0
    last_age: Age


class Biology(Section):
    lengths: PopulationLengths | None = None
    growth: dict[Sex, GrowthSetting] = {}
    computed_growth: Specimens | None = None
    weight_at_age: TableSetting | None = None
    """Columns age, weight (kg) and sex, in place of growth."""
    weight_by_year: TableSetting | None = None
    """Columns year, age, weight (kg) and sex, at the start of each year, in place of growth."""
    maturity: Maturity
    fecundity: Fecundity | None = None
    immature_through: Age | None = None
    """No fish of this age or younger is mature."""
    weight_at: Literal["every_length", "mean_length"] = "every_length"
    """Whether mean weight allows for the spread of lengths at each age."""
    length_key: TableSetting | None = None
    """Columns age, length (cm), probability and sex, in place of the spread that growth gives."""
    female_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """Of recruits, 0.5 by default. With `sexes: [combined]`, giving it counts only females as spawners."""
    old_age: dict[Sex, Age] = {}
    """The age from which `M_old_female` or `M_old_male` applies."""
    mortality_ages: Annotated[list[NonNegativeFloat], Field(max_length=limits.AGES + 1)] = []
    """Natural mortality is linear between its values at these ages, such as `M_at_9_female`."""
    ageing_methods: TableSetting | None = None
    """Columns method, age, sd and mean, of the age that is read. Each series of ages names its own."""
    ageing_error: TableSetting | None = None
    """Columns true_age, read_age and probability."""
    ageing_sd: AgeingSd | None = None

    @field_validator("growth", mode="before")
    @classmethod
    def _is_stated_in_full(cls, given: Any, info: ValidationInfo) -> Any:
        if info.data.get("lengths", True):
            return given
        return TypeAdapter(dict[Sex, Growth]).validate_python(given)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        curves = sum(map(bool, (self.growth, self.computed_growth)))
        if curves > 1 or not (curves or self.weight_at_age or self.weight_by_year):
            raise ValueError("give one of `growth`, `computed_growth` or `weight_at_age`")
        if self.weight_at_age and (self.weight_by_year or self.lengths):
            raise ValueError("`weight_at_age` leaves `weight_by_year` and `lengths` nothing to do")
        if not self.lengths and any(each.sd_young or each.sd_old for each in self.growth.values()):
            raise ValueError("`sd_young` and `sd_old` need `lengths`")
        if self.maturity.is_by_length and (self.weight_by_year or not self.lengths):
            raise ValueError("maturity by length needs `lengths`, and no `weight_by_year`")
        if self.mortality_ages != sorted(set(self.mortality_ages)):
            raise ValueError("`mortality_ages` must rise")
        if self.mortality_ages and self.old_age:
            raise ValueError("give either `mortality_ages` or `old_age`")
        if self.ageing_error and self.ageing_sd:
            raise ValueError("give either `ageing_error` or `ageing_sd`")
        return self
