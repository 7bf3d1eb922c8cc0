"""Builds an age-structured stock from its settings and tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pop_assess.inputs import life_history
from pop_assess.inputs.catches import read_catch
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured import reading_biology, reading_sizes
from pop_assess.models.age_structured.declarations import Declarations, Gears
from pop_assess.models.age_structured.reading_curves import CurveReader
from pop_assess.models.age_structured.reading_series import SeriesReader
from pop_assess.models.age_structured.settings import Schema as Schema
from pop_assess.models.age_structured.settings.fleets import Survey
from pop_assess.models.age_structured.settings.series import Aged, Index
from pop_assess.models.age_structured.stock import AgeStructuredStock, Gear, Stated


def build(config: Schema, context: Context) -> AgeStructuredStock:
    ages = np.arange(config.ages.first, config.ages.plus + 1, dtype=np.int64)
    biology, sexes, recruitment = config.biology, config.sexes, config.recruitment
    gears: Gears = {
        name: ((kind, name), gear)
        for kind, section in (("fleets", config.fleets), ("surveys", config.surveys))
        for name, gear in section.items()
    }
    _check_names(config, context)
    _check_unused(config, context, gears)
    follows_lengths = reading_sizes.follows_lengths(config, context, gears)
    areas = {name: _areas_of(config, context, *each) for name, each in gears.items()}
    catch, initial_selectivity = np.zeros((0, 0)), None
    with context.collecting():
        catch = _catch(config, context, areas)
    life, grown = reading_biology.read(config, context, ages)
    with context.collecting():
        if table := config.start.selectivity:
            initial_selectivity = life_history.at_age(context, table, "selectivity", ages, sexes, 1)
    share = 0.5 if biology.female_share is None else biology.female_share
    sex_ratio = np.array([share, 1 - share] if len(sexes) == 2 else [1.0])
    spawning_share = share if sexes == ("combined",) and biology.female_share else 1.0
    fleets = [
        name if len(areas[name]) == 1 else f"{name}:{config.areas[area]}"
        for name in config.fleets
        for area in areas[name]
    ]

    declared = Declarations(config, context)
    fished = np.array([area for name in config.fleets for area in areas[name]])
    declared.population(catch, fished, life["weight"] * sex_ratio[:, None])
    observed = SeriesReader(config, context, ages, grown)
    for name, keys, gear_name, setting in _index_settings(config):
        with context.collecting():
            declared.catchability(
                keys, setting, observed.index(keys, setting, name, gear_name), catch
            )
    for name, (keys, gear) in gears.items():
        observed.read(keys, name, gear)
    indices, compositions = observed.indices, observed.compositions
    reading_sizes.declare_others(declared, gears)
    before = len(declared.parameters)
    curves = CurveReader(declared).selectivity(gears, compositions, observed.origins)
    length_curves = reading_sizes.length_curves(declared, gears, compositions)
    boxed = [p.name for p in declared.parameters[before:] if np.isfinite(p.upper - p.lower)]
    _check_methods(config, context, gears, life.get("ageing_methods"))
    declared.deviations(fleets, catch)
    reading_sizes.check_discards(config, context, observed.measurements, fleets, catch)
    if not indices and not compositions and not context.problems:
        context.complain(("surveys",), "there is no index, age or length sample to fit")
    context.raise_problems()

    labels = {
        name: each.label for name, each in (config.fleets | config.surveys | config.cpue).items()
    }
    labels = {area: area.replace("_", " ") for area in config.areas} | labels
    for name in fleets:
        gear_name, _, area = name.rpartition(":")
        labels.setdefault(name, f"{labels.get(gear_name) or gear_name}, {area}")
    for name, (_, gear) in gears.items():
        for own, other in gear.other_samples.items():
            labels[own] = (
                other.label
                or f"{labels[name] or name} ({own.removeprefix(f'{name}_').replace('_', ' ')})"
            )
    for each in compositions:
        own = each.name.removesuffix("_unsexed")
        labels.setdefault(each.name, f"{labels.get(own) or own} (unsexed)")
    prior, ramp, fishing = recruitment.variance_prior, recruitment.bias_ramp, config.fishing
    emphasis = {term: setting.emphasis for term, (_, setting) in observed.origins.items()}
    return AgeStructuredStock(
        first_year=config.years.first,
        last_year=config.years.last,
        fleets=tuple(fleets),
        catch=catch,
        parameters=tuple(declared.parameters),
        index_series=tuple(replace(each, label=labels[each.name] or each.name) for each in indices),
        measurements=tuple(
            replace(s, label=labels[s.name] or s.name) for s in observed.measurements
        ),
        simulated_inputs=("ages",) if any(each.error for each in compositions) else (),
        labels=labels,
        ages=ages,
        sexes=sexes,
        areas=tuple(config.areas) or ("",),
        sex_ratio=sex_ratio,
        **life,
        mortality_ages=tuple(biology.mortality_ages),
        spawning_share=spawning_share,
        old_age=tuple(biology.old_age.get(sex) for sex in sexes),
        gears={
            name: Gear(
                name if name in curves else str(gear.selectivity.same_as),
                areas[name],
                getattr(gear, "timing", 0.5),
                gear.growth_timing,
            )
            for name, (_, gear) in gears.items()
        },
        curves=curves,
        growth=grown.growth if grown and follows_lengths else None,
        length_curves=length_curves,
        variations=declared.variations,
        recruitment_sigma=config.parameters["sigma_R"].initial
        if "sigma_R" in config.parameters
        else recruitment.sigma,
        recruitment_bias=recruitment.bias,
        recruitment_variance_prior=(prior.shape, prior.scale) if prior else None,
        bias_ramp=(*ramp.years, ramp.most) if ramp else None,
        centred_deviations=recruitment.centred,
        shared_recruitment=not declared.separate,
        projection_sigma=recruitment.projection_sigma,
        added_spawners=recruitment.added_spawners,
        random_current_recruits=recruitment.current_year == "random",
        equilibrium_start=config.start.recruitment == "equilibrium",
        first_recruits_from_curve=config.start.first_recruits == "curve",
        initial_fleet=config.start.fleet,
        initial_selectivity=initial_selectivity,
        initial_catches={
            name: (each.initial_catch.catch, each.initial_catch.sd)
            for name, each in config.fleets.items()
            if each.initial_catch
        },
        fishing=f"{fishing.F}_F" if fishing.method == "baranov" else "exploitation",  # type: ignore[arg-type]
        max_rate=fishing.max_F if fishing.method == "baranov" else config.exploitation.max,
        exploitation_penalty=config.exploitation.penalty,
        geometric_thinning=config.exploitation.thinning == "geometric",
        catch_sigma=config.catch.sigma,
        F_sigma=fishing.F_sigma,
        emphasis={name: each for name, each in emphasis.items() if each != 1},
        objective_constant=config.objective_constant,
        softly_bounded=tuple(boxed) if config.soft_bounds else (),
        reference_years={str(kind): span for kind, span in config.reference_points.years.items()},
        apportions_points=config.reference_points.areas == "apportioned",
        reference_B0=config.reference_points.B0 == "biology_years",
        reference_rates=dict(config.reference_points.fleet_rates),
        reference_counts_discards=config.reference_points.catch == "dead",
        projection_selectivity_years=config.projected_selectivity,
        holds_catch_shares=config.reference_points.shares == "catch",
        msy_on_grid=config.reference_points.search == "grid",
        stated=_stated(config, context, declared),
        engine=config.engine,
    ).with_compositions(
        [replace(each, label=labels[each.name] or each.name) for each in compositions]
    )


def _check_names(config: Schema, context: Context) -> None:
    names = [*config.areas, *config.fleets, *config.surveys, *config.cpue]
    for kind in ("areas", "surveys", "cpue"):
        for name in getattr(config, kind):
            if names.count(name) > 1:
                context.complain(
                    (kind, name), "areas, fleets, surveys and CPUE series need distinct names"
                )
    for kind in ("fleets", "surveys"):
        for gear_name, gear in getattr(config, kind).items():
            for name in gear.other_samples:
                if name in names:
                    place = (kind, gear_name, "other_samples", name)
                    context.complain(place, "is already the name of something else")
                names.append(name)
    references: list[tuple[Keys, str | None, list[str]]] = [
        (("cpue", name, "fleet"), each.fleet, [*config.fleets, *config.surveys])
        for name, each in config.cpue.items()
    ]
    references.append((("start", "fleet"), config.start.fleet, list(config.fleets)))
    references += [
        (("biology", "old_age"), sex, list(config.sexes)) for sex in config.biology.old_age
    ]
    references += [
        (("recruitment", "log_shares"), area, config.areas)
        for area in config.recruitment.log_shares
    ]
    if config.operating_model:
        fleet = config.operating_model.reference_fleet
        references.append((("operating_model", "reference_fleet"), fleet, list(config.fleets)))
    for keys, reference, known in references:
        if reference is not None and reference not in known:
            context.complain(keys, f"{reference!r} is unknown{suggestion(reference, known)}")


def _check_methods(
    config: Schema, context: Context, gears: Gears, methods: dict[str, Floats] | None
) -> None:
    if methods is None and config.biology.ageing_methods:
        return
    for gear_name, (keys, gear) in gears.items():
        for place, _, setting in gear.samples(gear_name):
            if not isinstance(setting, Aged):
                continue
            for _, name in setting.methods:
                if name not in (methods or {}):
                    hint = suggestion(name, methods or {})
                    cause = f"{name!r} is not in `biology.ageing_methods`{hint}"
                    context.complain((*keys, *place, "method"), cause)
            if methods and not setting.method:
                cause = "names no `method`, so none of `ageing_methods` applies"
                context.note((*keys, *place), cause)


def _check_unused(config: Schema, context: Context, gears: Gears) -> None:
    """Refuse the settings that the others leave with nothing to do."""
    biology, recruitment = config.biology, config.recruitment
    baranov, several = config.fishing.method == "baranov", len(config.areas) > 1
    shared = several and recruitment.areas == "shared"
    refuse = context.refuse

    if config.fishing.F != "estimated":
        refuse(
            "sigma" in config.catch.model_fields_set,
            "applies only where F is estimated",
            "catch",
            "sigma",
        )
    if "max" in config.exploitation.model_fields_set:
        refuse(
            baranov, "under Baranov's equation the cap is `fishing.max_F`", "exploitation", "max"
        )
    if "sigma_R" in config.parameters:
        rivals = recruitment.model_fields_set & {"sigma", "variance_prior"}
        refuse(
            rivals,
            "takes the place of `recruitment.sigma` and `variance_prior`",
            "parameters",
            "sigma_R",
        )
        refuse(
            recruitment.deviations.phase < 1,
            "needs recruitment deviations",
            "parameters",
            "sigma_R",
        )
    if recruitment.bias_ramp:
        refuse(
            recruitment.bias != "lognormal", "needs `bias: lognormal`", "recruitment", "bias_ramp"
        )
    if config.start.first_recruits == "curve":
        refuse(config.ages.first, "needs a first age of zero", "start", "first_recruits")
    if "thinning" in config.exploitation.model_fields_set:
        refuse(baranov, "under Baranov's equation it is geometric", "exploitation", "thinning")
    spans = {
        ("reference_points", "years", kind): span
        for kind, span in config.reference_points.years.items()
    }
    for place, span in (*spans.items(), (("projected_selectivity",), config.projected_selectivity)):
        outside = span and (span[0] > config.years.last or span[1] < config.years.first)
        refuse(outside, "has none of the model's years", *place)
    if rates := config.reference_points.fleet_rates:
        points, where = config.reference_points, ("reference_points", "fleet_rates")
        refuse(points.shares != "rates", "needs `shares: rates`", *where)
        refuse("fleets" in points.years, "leaves `years.fleets` nothing to do", *where)
        is_whole = rates.keys() == config.fleets.keys() and any(rates.values())
        refuse(not is_whole, "must name each fleet, and give some a rate above zero", *where)
    refuse(config.area_deviations and not several, "needs several `areas`", "area_deviations")
    if "h" in config.area_deviations:
        refuse(
            shared, "areas that share their recruits share one steepness", "area_deviations", "h"
        )
    if config.reference_points.areas == "apportioned":
        refuse(
            not shared, "needs several areas that share their recruits", "reference_points", "areas"
        )
    if recruitment.log_shares:
        refuse(
            not shared, "needs several areas that share their recruits", "recruitment", "log_shares"
        )
    if not any(place[-1] == "lengths" for _, g in gears.values() for place, *_ in g.samples("")):
        refuse(biology.length_key, "no fleet or survey has lengths", "biology", "length_key")
    if share := biology.female_share:
        refuse(config.sexes == ("female",), "the model has only females", "biology", "female_share")
        refuse(
            share == 1 and len(config.sexes) == 2, "must be below one", "biology", "female_share"
        )
    if biology.immature_through:
        refuse(
            biology.immature_through >= config.ages.plus,
            "leaves no mature fish",
            "biology",
            "immature_through",
        )
    for keys, gear in gears.values():
        if "growth_timing" in gear.model_fields_set:
            refuse(not biology.lengths, "needs `biology.lengths`", *keys, "growth_timing")
        if "timing" in gear.model_fields_set:
            refuse(baranov, "under Baranov's equation a fleet fishes all year", *keys, "timing")
        if not (config.operating_model and gear.index and not gear.ages):
            cause = "is for an operating model's survey, with an index and no `ages`"
            refuse(gear.simulated_ages, cause, *keys, "simulated_ages")
        if initial_F := getattr(gear, "initial_F", None):
            refuse(not baranov, "needs `fishing.method: baranov`", *keys, "initial_F")
        if getattr(gear, "initial_catch", None):
            refuse(not initial_F, "needs `initial_F`", *keys, "initial_catch")


def _areas_of(config: Schema, context: Context, keys: Keys, gear: Survey) -> tuple[int, ...]:
    for area in set(gear.area) - set(config.areas):
        context.complain(
            (*keys, "area"), f"{area!r} is not one of `areas`{suggestion(area, config.areas)}"
        )
    if len(config.areas) > 1 and not gear.area:
        context.complain(
            (*keys, "area"), f"is missing; name one or more of {', '.join(config.areas)}"
        )
    return tuple(at for at, area in enumerate(config.areas) if area in gear.area) or (0,)


def _catch(config: Schema, context: Context, areas: dict[str, tuple[int, ...]]) -> Floats:
    """A row for each fleet in each of its areas. If any has several, the table has a column `area`."""
    if all(len(areas[name]) == 1 for name in config.fleets):
        return read_catch(context, config.catch, tuple(config.fleets), config.years)
    rows: dict[tuple[str, int], Floats] = {}
    setting = config.catch
    for at, area in enumerate(config.areas):
        if fleets := [name for name in config.fleets if at in areas[name]]:
            table = setting.table.model_copy(
                update={"where": setting.table.where | {"area": [area]}}
            )
            series = {
                name: each
                for name, each in setting.series.items()
                if name in fleets or name not in config.fleets
            }
            scale = [
                each
                for each in setting.scale
                if each.fleet in fleets or each.fleet not in config.fleets
            ]
            own = setting.model_copy(update={"table": table, "series": series, "scale": scale})
            found = read_catch(context, own, fleets, config.years)
            rows |= {(name, at): row for name, row in zip(fleets, found, strict=True)}
    return np.array([rows[name, at] for name in config.fleets for at in areas[name]])


def _index_settings(config: Schema) -> Iterator[tuple[str, Keys, str, Index]]:
    for kind in ("fleets", "surveys"):
        for name, gear in getattr(config, kind).items():
            if gear.index:
                yield name, (kind, name, "index"), name, gear.index
    for name, cpue in config.cpue.items():
        yield name, ("cpue", name), cpue.fleet, cpue


def _stated(config: Schema, context: Context, declared: Declarations) -> Stated | None:
    if (setting := config.operating_model) is None:
        return None
    span, anchor, keys = config.years, setting.anchor, ("operating_model",)
    if (
        anchor
        and not max(anchor.years[0], span.first + 1)
        <= anchor.years[1]
        < anchor.year
        <= span.last + 1
    ):
        context.complain((*keys, "anchor"), "`years` must be in the model's, and end before `year`")
    if not span.first <= (setting.assessment.first_year or span.first) < span.last:
        context.complain((*keys, "assessment", "first_year"), "is outside the model's years")
    if estimated := [each.name for each in declared.parameters if each.estimated]:
        context.complain(keys, f"states every parameter, so give {estimated[0]} a fixed value")
    if len(config.areas) > 1:
        context.complain(keys, "has one area; give each area a run of its own")
    fleet = setting.reference_fleet or next(iter(config.fleets))
    return Stated(fleet, (anchor.year, anchor.biomass, *anchor.years) if anchor else None)
