"""Format 1's `model: baranov`: its keys, and the settings of the age-structured model that they mean."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pop_assess.importers.settings import Settings, gears_of, with_defaults
from pop_assess.inputs import limits
from pop_assess.inputs.biology_schema import AgeSpan, Growth, Maturity
from pop_assess.inputs.data_schema import (
    AgeData,
    FittedCatch,
    LengthData,
    ProportionalIndex,
    TableSetting,
)
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Age, Section, Sigma
from pop_assess.models.age_structured.settings.selectivity import Changes
from pop_assess.models.delay_difference.reading import DOMAINS, Leading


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


class Gear(Section):
    label: str = ""
    selectivity: Selectivity = Selectivity()
    index: ProportionalIndex | None = None
    """A fleet's index is its CPUE."""
    ages: Ages | None = None
    lengths: LengthData | None = None


class Schema(StockFile):
    """One fleet fishes by Baranov's equation, with F estimated and selectivity free by age."""

    model: Literal["baranov"] = "baranov"
    ages: AgeSpan
    catch: FittedCatch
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


def translate(given: Settings, config: Schema) -> Settings:
    settings, recruitment = with_defaults(given, {"recruitment": {}}), config.recruitment
    settings["biology"]["growth"] = {"combined": settings["biology"]["growth"]}
    settings["recruitment"].pop("initial_ages", None)
    settings.pop("F_sigma", None)
    parameters = settings["parameters"]
    parameters.setdefault("log_R0", {"initial": 8, "bounds": [-5, 25]})
    for name, (phase, *_) in DOMAINS.items():
        if isinstance(parameters[name], dict) and getattr(config.parameters, name).estimated:
            parameters[name].setdefault("phase", phase)
    for gear in gears_of(settings):
        if not gear.setdefault("selectivity", {}).get("same_as"):
            gear["selectivity"]["shape"] = "free"
    for fleet in settings["fleets"].values():
        for kind in ("index", "ages", "lengths"):
            if fleet.get(kind) and not {"mortality_timing", "catch_timing"} & set(fleet[kind]):
                fleet[kind]["averaged"] = False
    earlier = (config.ages.plus - config.ages.first - 1) * recruitment.initial_ages
    return with_defaults(
        settings,
        {
            "sexes": ["combined"],
            "fishing": {"method": "baranov", "F": "estimated", "F_sigma": config.F_sigma},
            "biology": {"female_share": 0.5, "weight_at": "mean_length"},
            "recruitment": {
                **{"bias": "none", "centred": True, "current_year": "expected"},
                "deviations": {"first": config.years.first - earlier, "bounds": "none"},
            },
            "reweighting": {"lengths": "none"},
        },
    )
