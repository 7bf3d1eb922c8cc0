"""The monitoring plan and the assessment model, from a stock and its `mse` settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pop_assess.inputs.stock import AgeSeries, Floats, IndexSeries, Integers, Parameter
from pop_assess.models import composition_sampling
from pop_assess.models.age_structured.settings.operating_model import Assessor as AssessorSettings
from pop_assess.models.age_structured.stock import AgeStructuredStock, Gear
from pop_assess.models.composition_sampling import Design
from pop_assess.models.observations import AgeFit
from pop_assess.mse.monitoring import AgeSampling, Plan
from pop_assess.mse.operating_model import OperatingModel
from pop_assess.mse.settings import AgeSchedule, IndexSchedule, Mse, Schedule, Sector

#: Defaults follow this many of a series' last observations.
RECENT = 3
#: A series that was not observed in the last this many years has ended.
LAPSED_YEARS = 5


@dataclass(frozen=True)
class Assessor:
    """The model that a catch-at-age procedure refits, and the values that it first starts from."""

    stock: AgeStructuredStock
    start: Floats
    allocation: Floats
    highest_rate: float


def future_years(years: Integers, schedule: Schedule, current: int, last: int) -> Integers:
    """When a series will be observed: in step with its last observation."""
    interval = schedule.interval
    if interval is None and len(years):
        interval = int(np.median(np.diff(years)[-RECENT:])) if len(years) > 1 else 1
        interval = interval if current - years[-1] <= LAPSED_YEARS else 0
    if not interval or not len(years):
        return years[:0]
    planned = np.arange(years[-1], last + 1, interval)
    return planned[planned >= current]


def _continued(past: Floats, count: int, value: float | None = None) -> Floats:
    if not count:
        return past
    return np.append(past, np.full(count, past[-RECENT:].mean() if value is None else value))


def _index_plan(
    series: IndexSeries, sampling_cv: Floats, schedule: IndexSchedule, span: tuple[int, int]
) -> IndexSeries:
    years, cv = future_years(series.years, schedule, *span), schedule.cv
    if cv is None and len(years):
        # A few values that happen to lie near the fit do not make the next surveys more precise.
        cv = max(series.cv[-RECENT:].mean(), sampling_cv[-RECENT:].mean())
    return replace(
        series,
        years=np.append(series.years, years),
        values=_continued(series.values, len(years), np.nan),
        cv=_continued(series.cv, len(years), cv),
    )


def _age_plan(
    series: AgeSeries,
    fit: AgeFit | None,
    reading: Floats,
    schedule: AgeSchedule,
    span: tuple[int, int],
) -> AgeSampling:
    years = future_years(series.years, schedule, *span)
    sizes = _continued(series.sample_sizes, len(years), schedule.sample_size)
    blank = np.full((len(years), *series.proportions.shape[1:]), np.nan)
    planned = replace(
        series,
        years=np.append(series.years, years),
        proportions=np.concatenate([series.proportions, blank]),
        sample_sizes=sizes,
    )
    if fit is None or not len(series.years):
        return AgeSampling(planned, reading, Design(sizes, sizes, sizes))
    past = composition_sampling.design(series, fit.predicted, series.ages, fit.theta)
    effective = composition_sampling.effective_sizes(sizes, fit.theta)
    # Future samples are like the recent ones, with as many fish for each unit of sample size.
    fish, scatter = (
        np.append(each, effective[len(each) :] * each[-RECENT:].sum() / recent)
        for each in (past.fish, past.scatter)
        for recent in [past.effective[-RECENT:].sum()]
    )
    return AgeSampling(planned, reading, Design(fish, scatter, effective))


def plan(
    stock: AgeStructuredStock,
    fits: Sequence[AgeFit] | None,
    settings: Mse,
    allocation: Floats,
    last_year: int,
    sampling_cvs: Mapping[str, Floats] | None = None,
) -> Plan:
    """`stock` has the data as the assessment weights them, and `fits` its fit to any real ages.

    `sampling_cvs` are the indices' own CVs, before any weighting.
    """
    span = (stock.current_year, last_year)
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
        ages=tuple(
            _age_plan(
                each,
                fits[number] if fits else None,
                stock.reading_matrix(each),
                settings.ages.get(each.name, AgeSchedule()),
                span,
            )
            for number, each in enumerate(stock.age_series)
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
        prior = (float(found[0, 0]), settings.log_q_sd)
        parameters.append(Parameter(f"log_q[{name}]", prior[0], 1, prior="normal", arguments=prior))
    sigma = stock.recruitment_sigma
    cohorts = range(first + 1, stock.last_year - settings.recruitment_lag + 1) if sigma else ()
    parameters += [
        Parameter(f"recruitment_deviation[{year}]", 0.0, 1, prior="normal", arguments=(0.0, sigma))
        for year in cohorts
    ]
    numbers, ages = model.history()[0].numbers[:1, 0], []
    for series in (each.since(first) for each in stock.age_series):
        if series.error:
            seen = numbers * population.selectivity[:1, list(model.gears).index(series.gear)]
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
        gears={name: Gear(each.curve) for name, each in stock.gears.items()},
        recruitment_bias="none",
        stated=None,
    ).with_compositions(ages)
