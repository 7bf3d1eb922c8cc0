"""Format 1's `model: operating_model`: its keys, and the age-structured settings that they mean."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from pop_assess.importers.settings import Settings, gears_of, with_defaults
from pop_assess.inputs import limits
from pop_assess.inputs.biology_schema import AgeingSd, AgeSpan, Growth, Maturity
from pop_assess.inputs.data_schema import TableSetting
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Age, Section, Share, Year
from pop_assess.models.age_structured.settings.operating_model import Anchor, Assessor
from pop_assess.models.age_structured.settings.parameters import LogSd


class StatedBiology(Section):
    growth: Growth
    maturity: Maturity
    immature_through: Age = 0
    """No fish of this age or younger is mature."""
    ageing_error: AgeingSd | None = None


class Gear(Section):
    """Logistic selectivity, by the ages at which it is 50% and 95%."""

    label: str = ""
    a50: Annotated[float, Field(ge=0, le=limits.AGES)]
    a95: Annotated[float, Field(ge=0, le=limits.AGES)]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.a95 <= self.a50:
            raise ValueError("`a95` must be above `a50`")
        return self


class StatedFleet(Gear):
    timing: Share = 0.5
    """When in the year it fishes. Fleets with different timings fish one after another."""
    series: str | None = None
    """The rows of the catch table to take, where it has a column `series`."""


class StatedSurvey(Gear):
    table: TableSetting
    """Columns year and index, and series if the table holds several."""
    index_error: LogSd
    age_error: LogSd | None = None
    """The logistic-normal SD of the ages, which are simulated; without it there are none."""
    first_aged: Year = 0
    """Ages are sampled in the survey's years from this one on."""


class StatedCatch(Section):
    table: TableSetting
    """Columns year, fleet and catch (t). An absent year has no catch."""
    area: str | None = None
    """The rows to take, where the table has a column `area`."""


class Values(Section):
    B0: Annotated[float, Field(gt=0, le=1e9)]
    """Unfished spawning biomass (t)."""
    M: Annotated[float, Field(ge=0.001, le=3)]
    h: Annotated[float, Field(gt=0.2, le=1)]


class StatedRecruitment(Section):
    sigma: Annotated[NonNegativeFloat, Field(le=3)]
    bias: Literal["lognormal", "none"] = "lognormal"
    """With `none`, the stock-recruit curve gives the median and not the mean."""


class Schema(StockFile):
    ages: AgeSpan
    biology: StatedBiology
    parameters: Values
    recruitment: StatedRecruitment
    anchor: Anchor | None = None
    catch: StatedCatch
    fleets: Annotated[dict[Name, StatedFleet], Field(min_length=1, max_length=limits.GEARS)]
    surveys: Annotated[dict[Name, StatedSurvey], Field(min_length=1, max_length=limits.GEARS)]
    reference_fleet: str | None = None
    """The fleet whose selectivity defines MSY; the default is the first."""
    max_exploitation: Annotated[float, Field(gt=0, lt=1)] = 0.8
    assessment: Assessor = Assessor()


def translate(given: Settings, config: Schema) -> Settings:
    settings = with_defaults(given, {})
    biology, catch = settings["biology"], settings["catch"]
    biology["growth"] = {"combined": biology["growth"]}
    if error := biology.pop("ageing_error", None):
        biology["ageing_sd"] = error
    where: Settings = {"fleet": list(config.fleets)}
    if catch.pop("area", None) is not None:
        where["area"] = config.catch.area
    table = {"file": catch["table"]} if isinstance(catch["table"], str) else catch["table"]
    catch["table"] = with_defaults(table, {"where": where})
    for name, fleet in settings["fleets"].items():
        if series := fleet.pop("series", None):
            catch.setdefault("series", {})[name] = series
    for gear in gears_of(settings):
        a50, a95 = float(gear.pop("a50")), float(gear.pop("a95"))
        gear["selectivity"] = {"shape": "logistic", "a50": a50, "spread": round(a95 - a50, 12)}
    for survey in settings["surveys"].values():
        survey["index"] = {"table": survey.pop("table"), "error": survey.pop("index_error")}
        first, error = survey.pop("first_aged", 0), survey.pop("age_error", None)
        if error:
            survey["simulated_ages"] = {"error": error, "first_year": first}
    own = ("anchor", "reference_fleet", "assessment")
    stated = {key: value for key in own if (value := settings.pop(key, None)) is not None}
    if "max_exploitation" in settings:
        settings["exploitation"] = {"max": settings.pop("max_exploitation")}
    return with_defaults(
        settings,
        {
            "years": {"outside": "ignore"},
            "sexes": ["combined"],
            "catch": {"missing": "zero"},
            "operating_model": {"reference_fleet": next(iter(config.fleets))} | stated,
        },
    )
