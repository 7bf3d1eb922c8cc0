"""The keys of stock.yml for `model: delay_difference`, and the stock that they describe."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from pop_assess.inputs import limits
from pop_assess.inputs.catches import read_catch
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import FittedCatch, ProportionalIndex, TableSetting
from pop_assess.inputs.measurements import read_mean_weight
from pop_assess.inputs.parameter_schema import Estimate, ParameterSetting
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Age, Section, Sigma, Year
from pop_assess.inputs.series import read_index
from pop_assess.inputs.stock import Floats, Parameter
from pop_assess.models.delay_difference.stock import DelayDifferenceStock

Reading = Literal["as_published", "as_described"]
#: The default phase of each leading parameter, and the values that make sense for it.
DOMAINS = {"log_R0": (1, -50.0, 50.0), "h": (2, 0.2, 1.0), "M": (3, 0.0, 10.0)}


class Leading(Section):
    log_R0: ParameterSetting = Estimate(initial=8, bounds=(-5, 25))
    """The natural log of unfished recruitment in thousands of fish."""
    h: ParameterSetting
    M: ParameterSetting

    def checked(self, context: Context) -> Iterator[Parameter]:
        for name, (phase, low, high) in DOMAINS.items():
            setting: Estimate = getattr(self, name)
            parameter = setting.named(name, phase)
            cause = setting.outside(low, high, may_touch=(name, setting.initial) == ("h", 1))
            context.refuse(cause, cause, "parameters", name)
            if parameter.estimated and setting.bounds is None:
                parameter = replace(parameter, lower=low, upper=high)
            yield parameter


class Growth(Section):
    """A von Bertalanffy curve in cm, and weight in kg as `weight_a * length ** weight_b`."""

    l_infinity: PositiveFloat
    k: Annotated[float, Field(gt=0, le=10)]
    t0: float
    weight_a: PositiveFloat
    weight_b: Annotated[float, Field(gt=0, le=10)]
    last_age: Age
    """The Walford line is fitted to the weights from the age of recruitment to this one."""


class Walford(Section):
    alpha: Annotated[float, Field(ge=0)]
    rho: Annotated[float, Field(ge=0)]
    recruit_weight: PositiveFloat


class Biology(Section):
    recruitment_age: Annotated[Age, Field(ge=1)]
    growth: Growth | None = None
    walford: Walford | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.growth is None) == (self.walford is None):
            raise ValueError("give either `growth` or `walford`")
        if self.growth and not self.growth.t0 < self.recruitment_age <= self.growth.last_age - 2:
            raise ValueError(
                "`recruitment_age` must be above `t0`, and two or more below `last_age`"
            )
        return self


class Index(ProportionalIndex):
    label: str = ""
    units: Literal["biomass"] = "biomass"


class MeanWeight(Section):
    table: TableSetting
    """Columns year and weight (kg)."""
    sigma: Sigma


class Recruitment(Section):
    sigma: Sigma = 0.6
    deviation_sd: PositiveFloat = 2.0
    """A weak normal prior on each deviation, besides the fit to the stock-recruit curve."""
    deviation_bound: Annotated[float, Field(gt=0, le=50)] = 5.0
    unscored_years: Annotated[int, Field(ge=1, le=limits.YEARS)] = 2
    """The first years, whose recruitment is not compared with the curve."""


class Fishing(Section):
    median: PositiveFloat = 0.2
    sd: PositiveFloat = 4.0
    """A lognormal penalty on the geometric mean of F."""
    max: PositiveFloat = 20.0
    """Once a year's catch is the whole stock, nothing else stops its F from growing."""


class Start(Section):
    year: Year | None = None
    """Later than `years.first` to leave out the data before it."""
    fished: bool = False
    """Whether the stock starts in equilibrium with that year's F, rather than unfished."""


class Msy(Section):
    method: Literal["simulation", "equilibrium"] = "simulation"
    years: Annotated[int, Field(ge=1, le=limits.YEARS)] = 200


class Conventions(Section):
    """Where the software of Starr and Haigh (2017) and their text differ."""

    index_weights: Reading = "as_described"
    recruitment: Reading = "as_described"
    msy: Reading = "as_described"


def _for_all(value: Any) -> Any:
    return dict.fromkeys(Conventions.model_fields, value) if isinstance(value, str) else value


class Schema(StockFile):
    """A stock for pop-assess's delay-difference model."""

    model: Literal["delay_difference"] = "delay_difference"
    engine: Literal["numba", "jax"] = "numba"
    fleets: Annotated[list[Name], Field(min_length=1, max_length=limits.GEARS)] = ["fishery"]
    """Their catches are added together."""
    catch: FittedCatch
    biology: Biology
    parameters: Leading
    indices: Annotated[dict[Name, Index], Field(min_length=1, max_length=limits.GEARS)]
    mean_weight: MeanWeight | None = None
    observation_sigma: Sigma = 0.2
    """Has an effect only under the `as_published` conventions."""
    recruitment: Recruitment = Recruitment()
    F: Fishing = Fishing()
    start: Start = Start()
    msy: Msy = Msy()
    conventions: Annotated[
        Conventions, BeforeValidator(_for_all, json_schema_input_type=Reading | Conventions)
    ] = Conventions()


def build(config: Schema, context: Context) -> DelayDifferenceStock:
    span = config.years
    first = span.first if config.start.year is None else config.start.year
    if not span.first <= first < span.last:
        cause = f"must lie within {span.first}-{span.last - 1}"
        raise context.error(("start", "year"), cause)
    if len(set(config.fleets)) < len(config.fleets):
        raise context.error(("fleets",), "a fleet is named twice")
    line, parameters = _walford(config.biology), list(config.parameters.checked(context))
    lowest_M = parameters[-1].lower if parameters[-1].estimated else parameters[-1].initial
    if not (line.recruit_weight > 0 and np.isfinite(line.alpha + line.rho)):
        context.complain(("biology",), "the weights must be finite and above zero")
    elif lowest_M >= 0 and line.rho > 1 and math.log(line.rho) >= lowest_M:
        cause = f"growth (rho = {line.rho:.4g}) outruns an M of {lowest_M:g}, so B0 is infinite"
        context.complain(("biology",), cause)
    catch, indices, mean_weight = np.zeros((1, 0)), [], None
    with context.collecting():
        catch = read_catch(context, config.catch, config.fleets, span)[:, first - span.first :]
        if config.start.fished and not catch[:, 0].sum() > 0:
            context.complain(("start", "fished"), f"needs a catch in {first}")
    for name, setting in config.indices.items():
        with context.collecting():
            series = read_index(context, ("indices", name), setting, name, span)
            indices.append(replace(series.since(first), label=setting.label or name))
            parameters += [setting.log_q.named(f"log_q[{name}]")] if setting.log_q else []
            if len(series.years) and not len(indices[-1].years):
                context.complain(("indices", name), f"has no value from {first} on; remove it")
    with context.collecting():
        if config.mean_weight:
            table, sigma = config.mean_weight.table, config.mean_weight.sigma
            weights = read_mean_weight(context, table, sigma, span, line.recruit_weight)
            mean_weight = weights.since(first)
    context.raise_problems()

    conventions = config.conventions
    if conventions.index_weights == "as_published":
        precision = np.mean(1 / np.concatenate([each.cv for each in indices]))
        scale = config.observation_sigma * precision
        indices = [replace(each, cv=each.cv * scale) for each in indices]
    return DelayDifferenceStock(
        first_year=first,
        last_year=span.last,
        fleets=tuple(config.fleets),
        catch=catch,
        parameters=(*parameters, *_deviations(config.recruitment, first, catch.sum(axis=0))),
        index_series=tuple(indices),
        labels={name: each.label for name, each in config.indices.items()},
        recruitment_age=config.biology.recruitment_age,
        **line.model_dump(),
        mean_weight=mean_weight,
        fished_start=config.start.fished,
        catch_sigma=config.catch.sigma,
        observation_sigma=config.observation_sigma,
        recruitment_sigma=config.recruitment.sigma,
        unscored_years=config.recruitment.unscored_years,
        mean_F_median=config.F.median,
        mean_F_sigma=config.F.sd,
        max_F=config.F.max,
        published_recruitment=conventions.recruitment == "as_published",
        published_msy=conventions.msy == "as_published",
        msy_method=config.msy.method,
        msy_years=config.msy.years,
        engine=config.engine,
    )


def _walford(biology: Biology) -> Walford:
    if (growth := biology.growth) is None:
        assert biology.walford is not None
        return biology.walford
    ages = np.arange(biology.recruitment_age, growth.last_age + 1)
    with np.errstate(all="ignore"):
        lengths = -growth.l_infinity * np.expm1(-growth.k * (ages - growth.t0))
        weights = growth.weight_a * lengths**growth.weight_b
        before, after = weights[:-1], weights[1:]
        # Fish that have stopped growing keep their weight.
        rho = np.cov(before, after)[0, 1] / before.var(ddof=1) if np.ptp(before) else 0.0
        alpha = after.mean() - rho * before.mean()
    return Walford.model_construct(
        alpha=float(alpha), rho=float(rho), recruit_weight=float(weights[0])
    )


def _deviations(recruitment: Recruitment, first: int, catch: Floats) -> Iterator[Parameter]:
    bound, prior = recruitment.deviation_bound, (0.0, recruitment.deviation_sd)
    for year in range(first + 1, first + len(catch)):
        yield Parameter(f"recruitment_deviation[{year}]", 0.0, 2, -bound, bound, "normal", prior)
    for year in (first + np.flatnonzero(catch)).tolist():
        yield Parameter(f"F_deviation[{year}]", 0.0, 1)
