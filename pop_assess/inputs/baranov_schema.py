"""The keys of stock.yml for `model: baranov`."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pop_assess.inputs import limits
from pop_assess.inputs.catch_at_age_schema import AgeSpan, Growth, Maturity
from pop_assess.inputs.data_schema import AgeData, IndexData, LengthData, TableSetting
from pop_assess.inputs.delay_difference_file import Catch, Leading, Sigma
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Age, Section, Year


class Biology(Section):
    growth: Growth
    """Of both sexes. `cv_young` and `cv_old` spread each age over the length bins."""
    weight_at_age: TableSetting | None = None
    """Columns age and weight (kg), in place of the weight at each age's mean length."""
    maturity: Maturity
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5


class Recruitment(Section):
    sigma: Sigma = 0.6
    projection_sigma: Annotated[float, Field(ge=0, le=10)] | None = None
    """The default is `sigma`."""
    initial_ages: bool = True
    """Whether the first year's ages, but for the plus group, have deviations of their own."""
    centred: bool = True
    """Whether the deviations of the model's years sum to zero."""


class Changes(Section):
    years: Annotated[list[Year], Field(min_length=1, max_length=limits.YEARS)]
    """The first year of each new period."""
    sd: Sigma
    """Of each age's step in log selectivity."""


class Selectivity(Section):
    same_as: Name | None = None
    """A fleet or survey whose curve this one shares."""
    last_age: Age | None = None
    """Older fish are selected as this age is. The default is the plus age."""
    curvature_sd: PositiveFloat = 0.3
    decline_sd: PositiveFloat = 0.1
    changes: Changes | None = None

    @model_validator(mode="after")
    def _is_shared_or_its_own(self) -> Self:
        if self.same_as and self.model_fields_set != {"same_as"}:
            raise ValueError("a curve that is `same_as` another takes no other key")
        return self


class Ages(AgeData):
    likelihood: Literal["multinomial"] = "multinomial"


class Index(IndexData):
    @model_validator(mode="after")
    def _is_proportional(self) -> Self:
        if self.log_power:
            raise ValueError("this model has no `log_power`")
        return self


class Gear(Section):
    label: str = ""
    selectivity: Selectivity = Selectivity()
    index: Index | None = None
    """A fleet's index is its CPUE."""
    ages: Ages | None = None
    lengths: LengthData | None = None


class Schema(StockFile):
    """A stock for pop-assess's Baranov catch-at-age model."""

    model: Literal["baranov"] = "baranov"
    ages: AgeSpan
    catch: Catch
    F_sigma: PositiveFloat = 2.0
    """The SD of log F about its mean over the years."""
    biology: Biology
    recruitment: Recruitment = Recruitment()
    parameters: Leading
    fleets: Annotated[dict[Name, Gear], Field(min_length=1, max_length=1)]
    surveys: Annotated[dict[Name, Gear], Field(max_length=limits.GEARS)] = {}

    @model_validator(mode="after")
    def _recruits_after_birth(self) -> Self:
        if self.ages.first < 1:
            raise ValueError("`ages.first` must be one or more")
        return self
