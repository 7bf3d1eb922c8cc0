"""The monitoring plan and the assessment model, from a stock and its `mse` settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pop_assess.inputs.catch_at_age import CatchAtAgeStock
from pop_assess.inputs.mse_schema import AgeSchedule, IndexSchedule, Mse, Schedule, Sector
from pop_assess.inputs.operating_model import StatedStock
from pop_assess.inputs.operating_model_file import Assessor as AssessorSettings
from pop_assess.inputs.stock import AgeSeries, Floats, IndexSeries, Integers, Parameter
from pop_assess.models import composition_sampling
from pop_assess.models.composition_sampling import Design
from pop_assess.models.observations import AgeFit
from pop_assess.mse import conditioning
from pop_assess.mse.monitoring import AgeSampling, Plan
from pop_assess.mse.operating_model import OperatingModel

#: Defaults follow this many of a series' last observations.
RECENT = 3
#: A series that was not observed in the last this many years has ended.
LAPSED_YEARS = 5


@dataclass(frozen=True)
class Assessor:
    """The model that a catch-at-age procedure refits, and the values that it first starts from."""

    stock: CatchAtAgeStock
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
    stock: CatchAtAgeStock,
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


def catch_allocation(stock: CatchAtAgeStock, given: tuple[float, ...] | None) -> Floats:
    """Each fleet's share: as given, or as in the last year with a catch."""
    fished = np.flatnonzero(stock.catch.sum(axis=0))
    last = stock.catch[:, fished[-1]] if len(fished) else np.ones(len(stock.fleets))
    shares = last if given is None else np.array(given, dtype=float)
    return shares / shares.sum()


def equivalent_sample_size(chances: Floats, ages: Integers, sd: float) -> float:
    """The multinomial sample whose mean age varies as much as under logistic-normal error."""
    squares = (ages - chances @ ages) ** 2
    return float(chances @ squares / (np.expm1(sd**2) * chances**2 @ squares))


def stated_assessment(
    stock: StatedStock, model: OperatingModel, settings: AssessorSettings
) -> CatchAtAgeStock:
    """A catch-at-age model of a stated stock, starting from and centred on its values.

    It estimates R0, steepness, natural mortality, catchability, the selectivity of the surveys
    that are aged, and recruitment deviations. The fleets' selectivity is fixed.
    """
    population, first = model.population, settings.first_year or stock.first_year
    R0, M, oldest = float(population.R0[0]), stock.value("M"), float(stock.ages[-1])
    h = float(np.clip(stock.value("h"), 0.25, 0.95))
    parameters = [
        Parameter("R0", R0, 1, R0 / 100, R0 * 100, "log_uniform"),
        Parameter("h", h, 1, 0.21, 0.999, "beta", settings.steepness_shapes, (0.0, 1.0)),
        Parameter("M", M, 1, M / 10, M * 10, "lognormal", (M, settings.log_M_sd)),
    ]
    for name, each in model.catchability.items():
        prior = (float(each[0, 0]), settings.log_q_sd)
        parameters.append(Parameter(f"log_q[{name}]", prior[0], 1, prior="normal", arguments=prior))
    aged = [series.name for series in stock.age_series]
    for gear, (a50, a95) in stock.selectivity.items():
        for kind, value in (("a50", a50), ("spread", a95 - a50)):
            bounds, phase = (0.01, 2 * max(oldest, a95)), int(gear in aged and value > 0.01)
            parameters.append(
                Parameter(f"{kind}[{gear}]", value, phase, *bounds, "normal", (value, value / 4))
            )
    sigma = stock.recruitment_sigma
    cohorts = range(first + 1, stock.last_year - settings.recruitment_lag + 1) if sigma else ()
    parameters += [
        Parameter(f"recruitment_deviation[{year}]", 0.0, 1, prior="normal", arguments=(0.0, sigma))
        for year in cohorts
    ]
    numbers, ages = model.history()[0].numbers[0, 0], []
    for series in stock.age_series:
        seen = numbers * population.selectivity[0, model.gears.index(series.name), 0]
        size = equivalent_sample_size(seen / seen.sum(), stock.ages, stock.age_errors[series.name])
        kept = series.years >= first
        years, sizes = series.years[kept], np.full(kept.sum(), size)
        ages.append(
            replace(series, years=years, proportions=series.proportions[kept], sample_sizes=sizes)
        )
    indices = [
        replace(each, years=each.years[kept], values=each.values[kept], cv=each.cv[kept])
        for each in stock.index_series
        for kept in [each.years >= first]
    ]
    return CatchAtAgeStock(
        first_year=first,
        last_year=stock.last_year,
        fleets=stock.fleets,
        catch=stock.catch[:, first - stock.first_year :],
        parameters=tuple(parameters),
        index_series=tuple(indices),
        age_series=tuple(ages),
        ages=stock.ages,
        sexes=("combined",),
        sex_ratio=np.ones(1),
        weight=stock.weight[None],
        maturity=stock.maturity,
        gears=dict.fromkeys(stock.selectivity, "logistic"),
        recruitment_sigma=sigma,
        recruitment_bias="none",
        ageing_error=conditioning.ageing_error(stock),
        max_exploitation=stock.max_exploitation,
    )
