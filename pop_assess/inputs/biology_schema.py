"""How stock.yml states the ages, growth, maturity and ageing error."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pop_assess.inputs.data_schema import TableSetting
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


class AgeingSd(Section):
    """Normal ageing error, whose SD runs from `sd_first` at age one to `sd_last` at `last_age`."""

    sd_first: PositiveFloat
    sd_last: PositiveFloat
    alpha: Annotated[float, Field(ge=-1, le=1)] = 0.0
    last_age: Age


class Biology(Section):
    growth: dict[Sex, Growth] = {}
    computed_growth: Specimens | None = None
    weight_at_age: TableSetting | None = None
    """Columns age, weight (kg) and sex, in place of growth."""
    maturity: Maturity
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
    ageing_error: TableSetting | None = None
    """Columns true_age, read_age and probability."""
    ageing_sd: AgeingSd | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        curves = sum(map(bool, (self.growth, self.computed_growth)))
        if curves > 1 or not (curves or self.weight_at_age):
            raise ValueError("give one of `growth`, `computed_growth` or `weight_at_age`")
        if self.ageing_error and self.ageing_sd:
            raise ValueError("give either `ageing_error` or `ageing_sd`")
        return self
