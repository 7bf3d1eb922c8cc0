"""The keys of stock.yml for `model: operating_model`, and the stock that they describe."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pop_assess.inputs import life_history, limits
from pop_assess.inputs.catch_at_age_schema import AgeSpan, Biology, Growth, Maturity
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import CatchData, IndexData, TableSetting
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.operating_model import StatedStock
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Age, Section, Share, Year
from pop_assess.inputs.series import read_catch, read_index
from pop_assess.inputs.stock import AgeSeries, Floats, IndexSeries, Integers, Parameter

LogSd = Annotated[float, Field(gt=0, le=3)]


class Misreading(Section):
    """Normal ageing error, whose SD runs from `sd_first` at age one to `sd_last` at `last_age`."""

    sd_first: PositiveFloat
    sd_last: PositiveFloat
    alpha: Annotated[float, Field(ge=-1, le=1)] = 0.0
    last_age: Age


class StatedBiology(Section):
    growth: Growth
    maturity: Maturity
    immature_through: Age = 0
    """No fish of this age or younger is mature."""
    ageing_error: Misreading | None = None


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


class Anchor(Section):
    """Recruitment in `years` is scaled until the spawning biomass in `year` is `biomass`."""

    year: Year
    biomass: PositiveFloat
    years: tuple[Year, Year]


class StatedRecruitment(Section):
    sigma: Annotated[NonNegativeFloat, Field(le=3)]
    bias: Literal["lognormal", "none"] = "lognormal"
    """With `none`, the stock-recruit curve gives the median and not the mean."""


class Assessor(Section):
    """The catch-at-age model that procedures refit. Its priors centre on this run's values."""

    first_year: Year | None = None
    """Procedures see the data from this year on, and their models take it to be unfished."""
    steepness_shapes: tuple[Annotated[float, Field(gt=1)], Annotated[float, Field(gt=1)]] = (7, 3)
    log_M_sd: LogSd = 0.1
    log_q_sd: LogSd = 1.0
    recruitment_lag: Age = 0
    """The last this many cohorts get no deviation."""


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


def _read_catch(config: Schema, context: Context) -> Floats:
    where = config.catch.table.where | {"fleet": list(config.fleets)}
    where |= {} if config.catch.area is None else {"area": [config.catch.area]}
    setting = CatchData(
        table=config.catch.table.model_copy(update={"where": where}),
        series={name: fleet.series for name, fleet in config.fleets.items() if fleet.series},
        missing="zero",
    )
    span = config.years.model_copy(update={"outside": "ignore"})
    return read_catch(context, setting, list(config.fleets), span)


def _check(config: Schema, context: Context) -> None:
    span, fleets = config.years, list(config.fleets)
    if (fleet := config.reference_fleet or fleets[0]) not in fleets:
        context.complain(("reference_fleet",), f"is not a fleet{suggestion(fleet, fleets)}")
    for name in config.surveys.keys() & config.fleets.keys():
        context.complain(("surveys", name), "fleets and surveys need distinct names")
    if anchor := config.anchor:
        first, last = anchor.years
        if not max(first, span.first + 1) <= last < anchor.year <= span.last + 1:
            context.complain(("anchor",), "`years` must be in the model's, and end before `year`")
    misreading = config.biology.ageing_error
    if misreading and (config.ages.first != 1 or misreading.last_age < config.ages.plus):
        cause = "needs a first age of one, and a `last_age` no younger than the plus age"
        context.complain(("biology", "ageing_error"), cause)
    if config.biology.immature_through >= config.ages.plus:
        context.complain(("biology", "immature_through"), "leaves no mature fish")
    if not span.first <= (config.assessment.first_year or span.first) < span.last:
        context.complain(("assessment", "first_year"), "is outside the model's years")


def _unsampled_ages(index: IndexSeries, survey: StatedSurvey, ages: Integers) -> AgeSeries:
    years = index.years[index.years >= survey.first_aged]
    blank = np.full((len(years), 1, len(ages)), np.nan)
    return AgeSeries(index.name, years, ages, blank, np.ones(len(years)), "multinomial")


def build(config: Schema, context: Context) -> StatedStock:
    ages = np.arange(config.ages.first, config.ages.plus + 1, dtype=np.int64)
    stated = config.biology
    _check(config, context)
    catch = weight = maturity = np.zeros(0)
    with context.collecting():
        catch = _read_catch(config, context)
    with context.collecting():
        biology = Biology(growth={"combined": stated.growth}, maturity=stated.maturity)
        weight = life_history.read_weight(context, biology, ages, ["combined"])[0]
        maturity = life_history.read_maturity(context, stated.maturity, ages, "combined")
        maturity = maturity * (ages > stated.immature_through)
    indices, compositions = [], []
    for name, survey in config.surveys.items():
        with context.collecting():
            cv = float(np.sqrt(np.expm1(survey.index_error**2)))
            setting = IndexData(table=survey.table, cv=cv)
            index = read_index(context, ("surveys", name), setting, name, config.years, name)
            indices.append(replace(index, label=survey.label or name))
            if survey.age_error and len((sampled := _unsampled_ages(index, survey, ages)).years):
                compositions.append(sampled)
    context.raise_problems()

    gears: dict[str, Gear] = {**config.fleets, **config.surveys}
    anchor, misreading = config.anchor, stated.ageing_error
    return StatedStock(
        first_year=config.years.first,
        last_year=config.years.last,
        fleets=tuple(config.fleets),
        catch=catch,
        parameters=tuple(Parameter(name, value) for name, value in config.parameters),
        index_series=tuple(indices),
        age_series=tuple(compositions),
        simulated_inputs=("ages",) if compositions else (),
        labels={name: gear.label for name, gear in gears.items()},
        ages=ages,
        weight=weight,
        maturity=maturity,
        selectivity={name: (gear.a50, gear.a95) for name, gear in gears.items()},
        timing=tuple(fleet.timing for fleet in config.fleets.values()),
        reference_fleet=config.reference_fleet or next(iter(config.fleets)),
        recruitment_sigma=config.recruitment.sigma,
        bias_corrected=config.recruitment.bias == "lognormal",
        max_exploitation=config.max_exploitation,
        age_errors={
            name: each.age_error for name, each in config.surveys.items() if each.age_error
        },
        ageing_error=(
            (misreading.sd_first, misreading.sd_last, misreading.alpha, misreading.last_age)
            if misreading
            else None
        ),
        anchor=(anchor.year, anchor.biomass, *anchor.years) if anchor else None,
    )
