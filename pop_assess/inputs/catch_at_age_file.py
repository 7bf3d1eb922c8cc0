"""Builds a catch-at-age stock from its settings and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pop_assess.inputs import life_history
from pop_assess.inputs.catch_at_age import SELECTIVITY_PARAMETERS, CatchAtAgeStock, by_sex
from pop_assess.inputs.catch_at_age_schema import Deviations, Fleet, Schema
from pop_assess.inputs.compositions import read_ages
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import IndexData
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.parameter_schema import Estimate
from pop_assess.inputs.series import read_catch, read_index
from pop_assess.inputs.stock import AgeSeries, IndexSeries, Parameter

#: The default phase of each parameter, and the values that make sense for it.
DOMAINS = {
    "R0": (1, 0.0, math.inf),
    "h": (5, 0.2, 1.0),
    "M": (4, 0.0, 10.0),
    "M_old": (4, 0.0, 10.0),
    "initial_recruitment": (3, 0.0, math.inf),
    "initial_u": (3, 0.0, 1.0),
    "plus_scale": (3, 0.0, math.inf),
    "mu": (3, -1e3, 1e3),
    "a50": (3, -1e3, 1e3),
    "spread": (4, 0.0, 1e3),
    "delta": (4, -1e3, 1e3),
    "log_v_left": (4, -300.0, 300.0),
    "log_v_right": (4, -300.0, 300.0),
    "log_q": (1, -300.0, 300.0),
    "log_power": (4, -10.0, 10.0),
    "log_theta": (4, -30.0, 30.0),
}
#: A fixed value may sit on the edge of its domain only here.
CLOSED_EDGES = {("h", 1.0), ("initial_u", 0.0), ("plus_scale", 0.0)}


def build(config: Schema, context: Context) -> CatchAtAgeStock:
    ages = np.arange(config.ages.first, config.ages.plus + 1, dtype=np.int64)
    biology, sexes, fleets = config.biology, config.sexes, tuple(config.fleets)
    gears: dict[str, tuple[Keys, Fleet]] = {
        name: ((kind, name), gear)
        for kind, section in (("fleets", config.fleets), ("surveys", config.surveys))
        for name, gear in section.items()
    }
    _check_names(config, context)
    catch = weight = maturity = np.zeros(0)
    ageing_error = initial_selectivity = None
    with context.collecting():
        catch = read_catch(context, config.catch, fleets, config.years)
    with context.collecting():
        weight = life_history.read_weight(context, biology, ages, sexes)
    with context.collecting():
        maturity = life_history.read_maturity(context, biology.maturity, ages, sexes[0])
    with context.collecting():
        if biology.ageing_error:
            ageing_error = life_history.read_ageing_error(context, biology.ageing_error, ages)
    with context.collecting():
        if table := config.start.selectivity:
            initial_selectivity = life_history.at_age(context, table, "selectivity", ages, sexes, 1)

    parameters = list(_population_parameters(config, context))
    indices: list[IndexSeries] = []
    for name, keys, gear_name, setting in _index_settings(config):
        with context.collecting():
            indices.append(read_index(context, keys, setting, name, config.years, gear_name))
            log_q = setting.log_q or _default_log_q(indices[-1], catch)
            parameters.append(_parameter(context, (*keys, "log_q"), log_q, "log_q", name))
        if power := setting.log_power:
            parameters.append(_parameter(context, (*keys, "log_power"), power, "log_power", name))
    compositions: list[AgeSeries] = []
    for name, (keys, gear) in gears.items():
        read: list[AgeSeries] = []
        with context.collecting():
            if gear.ages:
                read = read_ages(
                    context, (*keys, "ages"), gear.ages, name, config.years, ages, sexes
                )
                compositions += read
        parameters += _gear_parameters(config, context, keys, name, gear, read)
    parameters += _deviations(config, context)
    if not indices and not compositions and not context.problems:
        context.complain(("surveys",), "there is no index or age sample to fit")
    context.raise_problems()

    labels = {name: each.label for name, each in (config.fleets | config.surveys).items()}
    labels |= {name: each.label for name, each in config.cpue.items()}
    for each in compositions:
        labels.setdefault(each.name, f"{labels[each.gear] or each.gear}, unsexed")
    share = biology.female_share
    return CatchAtAgeStock(
        first_year=config.years.first,
        last_year=config.years.last,
        fleets=fleets,
        catch=catch,
        parameters=tuple(parameters),
        index_series=tuple(replace(each, label=labels[each.name] or each.name) for each in indices),
        age_series=tuple(
            replace(each, label=labels[each.name] or each.name) for each in compositions
        ),
        labels=labels,
        ages=ages,
        sexes=sexes,
        sex_ratio=np.array([share, 1 - share] if len(sexes) == 2 else [1.0]),
        weight=weight,
        maturity=maturity,
        gears={name: gear.selectivity.shape for name, (_, gear) in gears.items()},
        recruitment_sigma=config.recruitment.sigma,
        recruitment_bias=config.recruitment.bias,
        old_age=tuple(biology.old_age.get(sex) for sex in sexes),
        ageing_error=ageing_error,
        initial_fleet=config.start.fleet,
        initial_selectivity=initial_selectivity,
        max_exploitation=config.exploitation.max,
        exploitation_penalty=config.exploitation.penalty,
        engine=config.engine,
    )


def _check_names(config: Schema, context: Context) -> None:
    names = [*config.fleets, *config.surveys, *config.cpue]
    for kind, section in (("surveys", config.surveys), ("cpue", config.cpue)):
        for name in section:
            if names.count(name) > 1:
                context.complain(
                    (kind, name), "fleets, surveys and CPUE series need distinct names"
                )
    references: list[tuple[Keys, str | None, list[str]]] = [
        (("cpue", name, "fleet"), each.fleet, [*config.fleets, *config.surveys])
        for name, each in config.cpue.items()
    ]
    references.append((("start", "fleet"), config.start.fleet, list(config.fleets)))
    references += [
        (("biology", "old_age"), sex, list(config.sexes)) for sex in config.biology.old_age
    ]
    for keys, reference, known in references:
        if reference is not None and reference not in known:
            context.complain(keys, f"{reference!r} is unknown{suggestion(reference, known)}")


def _index_settings(config: Schema) -> Iterator[tuple[str, Keys, str, IndexData]]:
    for name, survey in config.surveys.items():
        if survey.index:
            yield name, ("surveys", name, "index"), name, survey.index
    for name, cpue in config.cpue.items():
        yield name, ("cpue", name), cpue.fleet, cpue


def _parameter(
    context: Context, keys: Keys, setting: Estimate, kind: str, of: str = ""
) -> Parameter:
    phase, low, high = DOMAINS[kind]
    parameter = setting.named(f"{kind}[{of}]" if of else str(keys[-1]), phase)
    value = parameter.initial
    if not parameter.estimated:
        if not (low < value < high or (kind, value) in CLOSED_EDGES):
            context.complain(keys, f"{value:g} is not between {low:g} and {high:g}")
    elif setting.bounds is None:
        if not low < value < high:
            context.complain(keys, f"{value:g} is not between {low:g} and {high:g}")
        return replace(parameter, lower=low, upper=high) if low >= 0 else parameter
    elif parameter.lower < low or parameter.upper > high:
        context.complain(keys, f"the bounds must lie within {low:g} and {high:g}")
    return parameter


def _population_parameters(config: Schema, context: Context) -> Iterator[Parameter]:
    required = {"R0": "R0", "h": "h"} | {by_sex("M", sex): "M" for sex in config.sexes}
    required |= {by_sex("M_old", sex): "M_old" for sex in config.biology.old_age}
    known = required | {"initial_recruitment": "initial_recruitment"}
    known |= {
        by_sex(kind, sex): kind for kind in ("initial_u", "plus_scale") for sex in config.sexes
    }
    given = {"R0": Estimate(initial=1e4, bounds=(1, 1e7))} | config.parameters
    for name in given.keys() - known.keys():
        hint = (
            "; set `biology.old_age` too" if name.startswith("M_old") else suggestion(name, known)
        )
        context.complain(("parameters", name), f"unknown key{hint}")
    for name, kind in known.items():
        if name in given:
            yield _parameter(context, ("parameters", name), given[name], kind)
        elif name in required:
            context.complain(("parameters", name), "is missing")


def _default_log_q(series: IndexSeries, catch: np.ndarray) -> Estimate:
    """Wide bounds around the q of a stock twenty times its mean catch."""
    with np.errstate(all="ignore"):
        guess = np.log(
            series.values.sum() / len(series.values) / (20 * catch.sum() / catch.shape[-1])
        )
    initial = float(np.rint(guess)) if np.isfinite(guess) else 0.0
    return Estimate(initial=initial, bounds=(initial - 15, initial + 15))


def _gear_parameters(
    config: Schema, context: Context, keys: Keys, name: str, gear: Fleet, read: list[AgeSeries]
) -> Iterator[Parameter]:
    youngest, span = config.ages.first, config.ages.plus - config.ages.first
    peak = youngest + span / 5
    for series in read[:1]:
        commonest = series.ages[series.proportions.sum(axis=(0, 1))[:-1].argmax()]
        peak = float(np.clip(commonest, youngest + 0.5, config.ages.plus - 1))
    age = Estimate(initial=peak, bounds=(youngest, config.ages.plus))
    defaults = {
        "mu": age,
        "a50": age,
        "spread": Estimate(initial=1 + peak / 4, bounds=(0.1, span + peak)),
        "log_v_left": Estimate(initial=2 * math.log(1 + peak / 4), bounds=(-3, 10)),
        "log_v_right": Estimate(initial=2 * math.log(span), bounds=(-3, 15)),
    }
    for kind in SELECTIVITY_PARAMETERS[gear.selectivity.shape]:
        place = (*keys, "selectivity", kind)
        setting: Estimate | None = getattr(gear.selectivity, kind)
        if kind == "delta" and setting and len(config.sexes) == 1:
            context.complain(place, "shifts the male curve, but the model has one sex")
        elif setting is None and kind != "delta" and gear.ages is None:
            context.complain(
                place, "is missing; without ages it cannot be estimated, so give a value"
            )
        elif chosen := setting or defaults.get(kind):
            yield _parameter(context, place, chosen, kind, name)
    if gear.ages and gear.ages.likelihood == "dirichlet_multinomial":
        vague = {
            "initial": 0,
            "bounds": (-10, 10),
            "prior": {"type": "normal", "mean": 0, "sd": 1.8},
        }
        log_theta = gear.ages.log_theta or Estimate.model_validate(vague)
        for series in read:
            place = (*keys, "ages", "log_theta")
            yield _parameter(context, place, log_theta, "log_theta", series.name)


def _deviations(config: Schema, context: Context) -> Iterator[Parameter]:
    # The youngest age of the first year has its recruitment deviation; the oldest, `plus_scale`.
    kinds: list[tuple[str, str, Deviations, int, int]] = [
        (
            "recruitment",
            "recruitment",
            config.recruitment.deviations,
            config.years.first,
            config.years.last,
        ),
        ("initial", "start", config.start.deviations, config.ages.first + 1, config.ages.plus - 1),
    ]
    for kind, section, setting, lowest, highest in kinds:
        first = lowest if setting.first is None else setting.first
        last = highest if setting.last is None else setting.last
        if not lowest <= first <= last <= highest:
            context.complain((section, "deviations"), f"must lie within {lowest}-{highest}")
        elif setting.phase > 0:
            prior = (0.0, setting.sigma or config.recruitment.sigma)
            for each in range(first, last + 1):
                name = f"{kind}_deviation[{each}]"
                yield Parameter(name, 0.0, setting.phase, *setting.bounds, "normal", prior)
