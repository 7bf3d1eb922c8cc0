"""The monitoring plan and the assessment model, from a stock and its `mse` settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from pop_assess.inputs.stock import (
    Composition,
    Floats,
    IndexSeries,
    Integers,
    Measurements,
    Parameter,
)
from pop_assess.models import composition_sampling
from pop_assess.models.age_structured.settings.operating_model import Assessor as AssessorSettings
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.composition_sampling import Design
from pop_assess.models.observations import AgeFit
from pop_assess.mse.monitoring import Plan, SamplePlan
from pop_assess.mse.operating_model import OperatingModel
from pop_assess.mse.settings import AgeSchedule, IndexSchedule, Mse, Schedule, Sector

#: Defaults follow this many of a series' last observations.
RECENT = 3
#: A series that was not observed in the last this many years has ended.
LAPSED_YEARS = 5
Continued = TypeVar("Continued", IndexSeries, Composition, Measurements)


@dataclass(frozen=True)
class Assessor:
    """The model that a catch-at-age procedure refits, and the values that it first starts from."""

    stock: AgeStructuredStock
    start: Floats
    allocation: Floats
    highest_rate: float


def future_years(years: Integers, schedule: Schedule, current: int, last: int) -> Integers:
    """When a series will be observed: in step with its last observation."""
    interval, years = schedule.interval, np.unique(years)
    if interval is None and len(years):
        interval = int(np.median(np.diff(years)[-RECENT:])) if len(years) > 1 else 1
        interval = interval if current - years[-1] <= LAPSED_YEARS else 0
    if not interval or not len(years):
        return years[:0]
    planned = np.arange(years[-1], last + 1, interval)
    return planned[planned >= current]


def _continued(series: Continued, schedule: Schedule, span: tuple[int, int]) -> Continued:
    """With the rows of its last year again in each future year, and NaN for their observations."""
    years = future_years(series.years, schedule, *span)
    last = np.flatnonzero(series.years == series.years.max(initial=0))
    planned = series.rows(np.append(np.arange(len(series.years)), np.tile(last, len(years))))
    future = slice(len(series.years), None)
    planned.years[future] = np.repeat(years, len(last))
    (planned.proportions if isinstance(planned, Composition) else planned.values)[future] = np.nan
    return planned


def _recent(years: Integers) -> Any:
    """Which rows are of the last few years with any."""
    return np.isin(years, np.unique(years)[-RECENT:])


def _index_plan(
    series: IndexSeries, sampling_cv: Floats, schedule: IndexSchedule, span: tuple[int, int]
) -> IndexSeries:
    if series.units == "depletion" and schedule.interval is None:
        # It states a belief about the stock. Were it to go on, procedures would be told the truth.
        schedule = IndexSchedule(interval=0)
    planned, past = _continued(series, schedule, span), len(series.years)
    if past:
        # A few values that happen to lie near the fit do not make the next surveys more precise.
        usual = max(series.cv[-RECENT:].mean(), sampling_cv[-RECENT:].mean())
        planned.cv[past:] = schedule.cv or usual
    return planned


def _sample_plan(
    series: Composition, fit: AgeFit | None, schedule: AgeSchedule, span: tuple[int, int]
) -> SamplePlan:
    planned, past = _continued(series, schedule, span), len(series.years)
    sizes, recent = planned.sample_sizes.astype(float), _recent(series.years)
    if past:
        yearly = np.bincount(np.unique(series.years, return_inverse=True)[1], series.sample_sizes)
        sizes[past:] = sizes[past:] / yearly[-1] * (schedule.sample_size or yearly[-RECENT:].mean())
    planned = replace(planned, sample_sizes=sizes)
    if fit is None or not past:
        return SamplePlan(planned, Design(sizes, sizes, sizes))
    design = composition_sampling.design(series, fit.predicted, series.classes, fit.theta)
    effective = composition_sampling.effective_sizes(sizes, fit.theta)
    # Future samples are like the recent ones, with as many fish for each unit of sample size.
    fish, scatter = (
        np.append(each, effective[past:] * each[recent].sum() / design.effective[recent].sum())
        for each in (design.fish, design.scatter)
    )
    return SamplePlan(planned, Design(fish, scatter, effective))


def _measurement_plan(
    series: Measurements, schedule: Schedule, span: tuple[int, int]
) -> Measurements:
    """Sizes at age keep the errors of their last year, which stand for its numbers of fish."""
    planned, past = _continued(series, schedule, span), len(series.years)
    if past and series.kind != "sizes_at_age":
        errors, values = series.errors[-RECENT:], series.values[-RECENT:]
        # Discards rise and fall with the catch, and their errors with them.
        relative = series.kind == "discards" and not series.lognormal
        planned.errors[past:] = errors.mean() / (
            max(values.mean(), errors.mean()) if relative else 1
        )
    return planned


def plan(
    stock: AgeStructuredStock,
    fits: Sequence[AgeFit],
    settings: Mse,
    allocation: Floats,
    last_year: int,
    sampling_cvs: Mapping[str, Floats] | None = None,
) -> Plan:
    """`stock` has the data as the assessment weights them, and `fits` its fit to any real samples.

    `sampling_cvs` are the indices' own CVs, before any weighting.
    """
    span, fitted = (stock.current_year, last_year), {fit.series.term: fit for fit in fits}
    shares = zip(stock.fleets, allocation.tolist(), strict=True)
    interim = [[each.get(fleet, 0.0) for fleet in stock.fleets] for each in settings.interim_catch]
    return Plan(
        first_year=stock.first_year,
        last_year=last_year,
        fleets=stock.fleets,
        catch=stock.catch,
        interim=np.array(interim).reshape(-1, len(stock.fleets)),
        sectors=settings.sectors or {name: Sector(fleet=name, share=x) for name, x in shares},
        indices=tuple(
            _index_plan(
                each,
                (sampling_cvs or {}).get(each.name, each.cv),
                settings.indices.get(each.name, IndexSchedule()),
                span,
            )
            for each in stock.index_series
        ),
        samples=tuple(
            _sample_plan(
                each,
                fitted.get(each.term),
                getattr(settings, each.kind).get(each.name, AgeSchedule()),
                span,
            )
            for each in stock.compositions
        ),
        measurements=tuple(
            _measurement_plan(each, getattr(settings, each.kind).get(each.name, Schedule()), span)
            for each in stock.measurements
        ),
    )


def stated_assessment(
    stock: AgeStructuredStock, model: OperatingModel, settings: AssessorSettings
) -> AgeStructuredStock:
    """An assessment of a stated stock, starting from and centred on its values.

    It estimates R0, steepness, natural mortality, catchability, the selectivity of the surveys
    that are aged, and recruitment deviations. Its fleets fish together, with fixed selectivity.
    """
    population, first = model.population, settings.first_year or stock.first_year
    R0, aged = (
        float(population.R0[0, 0]),
        {stock.gears[each.gear].curve for each in stock.age_series},
    )
    parameters = [Parameter("R0", R0, 1, R0 / 100, R0 * 100, "log_uniform")]
    for each in stock.parameters:
        name, value, (kind, _, of) = (
            each.name,
            each.initial,
            each.name.removesuffix("]").partition("["),
        )
        if name == "h":
            h = float(np.clip(value, 0.25, 0.95))
            each = Parameter("h", h, 1, 0.21, 0.999, "beta", settings.steepness_shapes, (0.0, 1.0))
        elif kind.startswith("M"):
            each = Parameter(
                name, value, 1, value / 10, value * 10, "lognormal", (value, settings.log_M_sd)
            )
        elif kind in ("mu", "a50", "spread") and of in aged and value > 0.01:
            each = Parameter(
                name, value, 1, 0.01, 2 * max(stock.ages[-1], value), "normal", (value, value / 4)
            )
        parameters += [] if name in stock.scales or kind == "log_q" else [each]
    for name, found in model.catchability.items():
        prior = (float(found[0, -1]), settings.log_q_sd)
        parameters.append(Parameter(f"log_q[{name}]", prior[0], 1, prior="normal", arguments=prior))
    sigma = stock.recruitment_sigma
    cohorts = range(first + 1, stock.last_year - settings.recruitment_lag + 1) if sigma else ()
    parameters += [
        Parameter(f"recruitment_deviation[{year}]", 0.0, 1, prior="normal", arguments=(0.0, sigma))
        for year in cohorts
    ]
    numbers, ages = model.history()[0].numbers[:1, 0], []
    for series in (each.since(first) for each in stock.compositions):
        if series.error and series.kind == "ages":
            seen = numbers * model.expectations.schedules[0].selectivity[series.gear][-1]
            size = composition_sampling.equivalent_sizes(
                seen / seen.sum(), stock.ages, series.error
            )
            sizes = np.repeat(size, len(series.years))
            series = replace(series, likelihood="multinomial", sample_sizes=sizes, error=None)
        ages.append(series)
    indices = [each.since(first) for each in stock.index_series]
    return replace(
        stock,
        first_year=first,
        catch=stock.catch[:, first - stock.first_year :],
        parameters=tuple(parameters),
        index_series=tuple(indices),
        measurements=tuple(each.since(first) for each in stock.measurements),
        gears={name: replace(each, timing=0.5) for name, each in stock.gears.items()},
        recruitment_bias="none",
        stated=None,
    ).with_compositions(ages)
