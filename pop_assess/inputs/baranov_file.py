"""Builds a stock for the Baranov model from its settings and tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import life_history
from pop_assess.inputs.baranov import BaranovStock, Curve, LengthSeries
from pop_assess.inputs.baranov_schema import Gear, Schema
from pop_assess.inputs.compositions import read_ages, read_lengths
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import LengthData
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.life_history import length_matrix, mean_length
from pop_assess.inputs.parameter_schema import Estimate
from pop_assess.inputs.series import read_catch, read_index
from pop_assess.inputs.stock import Floats, IndexSeries, Integers, Parameter

#: A prior this wide only keeps a curve finite where no fish of an age was seen.
SELECTIVITY_SD = 10.0
Gears = dict[str, tuple[Keys, Gear]]


def build(config: Schema, context: Context) -> BaranovStock:
    ages = np.arange(config.ages.first, config.ages.plus + 1, dtype=np.int64)
    biology, span = config.biology, config.years
    gears: Gears = {
        name: ((kind, name), gear)
        for kind, section in (("fleets", config.fleets), ("surveys", config.surveys))
        for name, gear in section.items()
    }
    for name in config.fleets.keys() & config.surveys.keys():
        context.complain(("surveys", name), "the fleet and the surveys need distinct names")
    catch, weight, maturity = np.zeros((1, 0)), np.zeros(0), np.zeros(0)
    with context.collecting():
        catch = read_catch(context, config.catch, list(config.fleets), span)
    with context.collecting():
        weight = _weight(config, context, ages)
    with context.collecting():
        maturity = life_history.read_maturity(context, biology.maturity, ages, "female")

    parameters = list(config.parameters.checked(context))
    indices, compositions = [], []
    lengths: list[LengthSeries] = []
    for name, (keys, gear) in gears.items():
        label = gear.label or name
        with context.collecting():
            if gear.index:
                index = read_index(context, (*keys, "index"), gear.index, name, span, name)
                indices.append(replace(index, label=label))
                log_q = gear.index.log_q or _default_log_q(index, catch)
                parameters.append(log_q.named(f"log_q[{name}]"))
        with context.collecting():
            if gear.ages:
                read = read_ages(
                    context, (*keys, "ages"), gear.ages, name, span, ages, ["combined"]
                )
                compositions += [replace(series, label=label) for series in read]
        with context.collecting():
            if gear.lengths:
                lengths += _lengths(config, context, (*keys, "lengths"), gear.lengths, name, ages)
    curves, places = _curves(config, context, gears)
    if not (indices or compositions or lengths or context.problems):
        context.complain(("surveys",), "there is no index, age or length sample to fit")
    context.raise_problems()

    for curve in curves:
        parameters += _curve_parameters(curve, gears[curve.name][1], config.ages.first)
    recruitment = config.recruitment
    future = recruitment.projection_sigma
    return BaranovStock(
        first_year=span.first,
        last_year=span.last,
        fleets=tuple(config.fleets),
        catch=catch,
        parameters=(*parameters, *_yearly_parameters(config, catch[0])),
        index_series=tuple(indices),
        age_series=tuple(compositions),
        length_series=tuple(lengths),
        labels={name: gear.label for name, (_, gear) in gears.items()},
        ages=ages,
        weight=weight,
        maturity=maturity,
        female_share=biology.female_share,
        curves=tuple(curves),
        gears=places,
        recruitment_sigma=recruitment.sigma,
        projection_sigma=recruitment.sigma if future is None else future,
        centred_deviations=recruitment.centred,
        catch_sigma=config.catch.sigma,
        F_sigma=config.F_sigma,
    )


def _weight(config: Schema, context: Context, ages: Integers) -> Floats:
    growth, table = config.biology.growth, config.biology.weight_at_age
    if table:
        weight = life_history.at_age(context, table, "weight", ages, ["combined"], np.inf)[0]
    else:
        with np.errstate(all="ignore"):
            weight = growth.weight_a * mean_length(growth, ages) ** growth.weight_b
    life_history.check_weight(context, ("biology",), weight)
    return weight


def _default_log_q(series: IndexSeries, catch: Floats) -> Estimate:
    """Wide bounds around the q of a stock twenty times its mean catch."""
    with np.errstate(all="ignore"):
        guess = np.log(series.values.sum() / len(series.values) * catch.size / 20 / catch.sum())
    initial = float(np.rint(guess)) if np.isfinite(guess) else 0.0
    return Estimate(initial=initial, bounds=(initial - 15, initial + 15))


def _lengths(
    config: Schema, context: Context, keys: Keys, setting: LengthData, name: str, ages: Integers
) -> Iterator[LengthSeries]:
    growth = config.biology.growth
    if not (growth.cv_young and growth.cv_old and mean_length(growth, ages).min() > 0):
        cause = "length samples need every age's length, `cv_young` and `cv_old` above zero"
        raise InputError.of([context.document.problem(("biology", "growth"), cause)])
    for samples in read_lengths(context, keys, setting, name, config.years, ["combined"]):
        yield LengthSeries(
            name,
            samples.years,
            samples.bins,
            samples.proportions[:, 0],
            samples.sample_sizes,
            length_matrix(growth, ages, samples.bins),
            setting.mortality_timing,
            setting.catch_timing,
        )


def _curves(config: Schema, context: Context, gears: Gears) -> tuple[list[Curve], dict[str, int]]:
    owners = [name for name, (_, gear) in gears.items() if not gear.selectivity.same_as]
    span, ages = config.years, config.ages
    curves, places = [], {}
    for name, (keys, gear) in gears.items():
        setting, place = gear.selectivity, (*keys, "selectivity")
        owner = setting.same_as or name
        if setting.same_as and name in config.fleets:
            context.complain(place, "the fleet needs its own curve; a survey can share that")
        elif owner not in owners:
            context.complain(place, f"{owner!r} has no curve of its own{suggestion(owner, owners)}")
        else:
            places[name] = owners.index(owner)
        if setting.same_as:
            continue
        last_age = ages.plus if setting.last_age is None else setting.last_age
        changes = sorted(set(setting.changes.years)) if setting.changes else []
        if not ages.first < last_age <= ages.plus:
            context.complain((*place, "last_age"), f"must lie within {ages.first + 1}-{ages.plus}")
        if changes and not span.first < changes[0] <= changes[-1] <= span.last:
            cause = f"must lie within {span.first + 1}-{span.last}"
            context.complain((*place, "changes", "years"), cause)
        users = [each for _, each in gears.values() if each.selectivity.same_as == name]
        if not any(each.ages or each.lengths for each in (gear, *users)):
            cause = "has no ages or lengths to estimate it from; give some, or set `same_as`"
            context.complain(place, cause)
        curves.append(Curve(name, last_age, setting.curvature_sd, setting.decline_sd, (*changes,)))
    return curves, places


def _curve_parameters(curve: Curve, gear: Gear, first_age: int) -> Iterator[Parameter]:
    first, *later = curve.names(first_age)
    for name in first:
        yield Parameter(name, 0.0, 2, prior="normal", arguments=(0.0, SELECTIVITY_SD))
    if changes := gear.selectivity.changes:
        for name in (name for period in later for name in period):
            yield Parameter(name, 0.0, 3, prior="normal", arguments=(0.0, changes.sd))


def _yearly_parameters(config: Schema, catch: Floats) -> Iterator[Parameter]:
    span, recruitment = config.years, config.recruitment
    earlier = (config.ages.plus - config.ages.first - 1) * recruitment.initial_ages
    for year in range(span.first - earlier, span.last + 1):
        name = f"recruitment_deviation[{year}]"
        yield Parameter(name, 0.0, 2, prior="normal", arguments=(0.0, recruitment.sigma))
    for year in (span.first + np.flatnonzero(catch)).tolist():
        yield Parameter(f"F_deviation[{year}]", 0.0, 1)
