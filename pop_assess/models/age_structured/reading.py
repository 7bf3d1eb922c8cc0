"""Builds an age-structured stock from its settings and tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pop_assess.inputs import life_history
from pop_assess.inputs.compositions import read_ages, read_lengths
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.series import read_catch, read_index
from pop_assess.inputs.stock import (
    AgeSeries,
    Composition,
    Floats,
    IndexSeries,
    Integers,
    LengthSeries,
    Pooling,
)
from pop_assess.models.age_structured import reading_biology
from pop_assess.models.age_structured.declarations import Declarations, Gears
from pop_assess.models.age_structured.settings import Ages, Index, Sampled, Survey
from pop_assess.models.age_structured.settings import Schema as Schema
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
    areas = {name: _areas_of(config, context, *each) for name, each in gears.items()}
    catch, initial_selectivity = np.zeros((0, 0)), None
    with context.collecting():
        catch = _catch(config, context, areas)
    life = reading_biology.read(config, context, ages)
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
    indices: list[IndexSeries] = []
    for name, keys, gear_name, setting in _index_settings(config):
        with context.collecting():
            indices.append(_index(config, context, keys, setting, name, gear_name))
            declared.catchability(keys, setting, indices[-1], catch)
    compositions: list[Composition] = []
    for name, (keys, gear) in gears.items():
        with context.collecting():
            compositions += _compositions(config, context, keys, name, gear, ages, indices)
    before = len(declared.parameters)
    curves = declared.selectivity(gears, compositions)
    boxed = [p.name for p in declared.parameters[before:] if np.isfinite(p.upper - p.lower)]
    _check_methods(config, context, gears, life.get("ageing_methods"))
    declared.deviations(fleets, catch)
    if not indices and not compositions and not context.problems:
        context.complain(("surveys",), "there is no index, age or length sample to fit")
    context.raise_problems()

    labels = {
        name: each.label for name, each in (config.fleets | config.surveys | config.cpue).items()
    }
    for name in fleets:
        gear_name, _, area = name.rpartition(":")
        labels.setdefault(name, f"{labels.get(gear_name) or gear_name}, {area}")
    for each in compositions:
        labels.setdefault(each.name, f"{labels[each.gear] or each.gear}, unsexed")
    prior, ramp, fishing = recruitment.variance_prior, recruitment.bias_ramp, config.fishing
    emphasis = {f"index[{name}]": each.emphasis for name, *_, each in _index_settings(config)}
    emphasis |= {
        s.term: getattr(gears[s.gear][1], s.kind).emphasis for s in compositions if not s.error
    }
    return AgeStructuredStock(
        first_year=config.years.first,
        last_year=config.years.last,
        fleets=tuple(fleets),
        catch=catch,
        parameters=tuple(declared.parameters),
        index_series=tuple(replace(each, label=labels[each.name] or each.name) for each in indices),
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
            )
            for name, (_, gear) in gears.items()
        },
        curves=curves,
        variations=declared.variations,
        recruitment_sigma=recruitment.sigma,
        recruitment_bias=recruitment.bias,
        recruitment_variance_prior=(prior.shape, prior.scale) if prior else None,
        bias_ramp=(*ramp.years, ramp.most) if ramp else None,
        centred_deviations=recruitment.centred,
        shared_recruitment=not declared.separate,
        projection_sigma=recruitment.projection_sigma,
        random_current_recruits=recruitment.current_year == "random",
        equilibrium_start=config.start.recruitment == "equilibrium",
        first_recruits_from_curve=config.start.first_recruits == "curve",
        initial_fleet=config.start.fleet,
        initial_selectivity=initial_selectivity,
        fishing=f"{fishing.F}_F" if fishing.method == "baranov" else "exploitation",  # type: ignore[arg-type]
        max_rate=fishing.max_F if fishing.method == "baranov" else config.exploitation.max,
        exploitation_penalty=config.exploitation.penalty,
        geometric_thinning=config.exploitation.thinning == "geometric",
        catch_sigma=config.catch.sigma,
        F_sigma=fishing.F_sigma,
        emphasis={name: each for name, each in emphasis.items() if each != 1},
        softly_bounded=tuple(boxed) if config.soft_bounds else (),
        reference_years={str(kind): span for kind, span in config.reference_points.years.items()},
        apportions_points=config.reference_points.areas == "apportioned",
        reference_B0=config.reference_points.B0 == "biology_years",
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
    for keys, gear in gears.values():
        for _, name in _methods(gear.ages) if gear.ages else ():
            if name not in (methods or {}):
                cause = (
                    f"{name!r} is not in `biology.ageing_methods`{suggestion(name, methods or {})}"
                )
                context.complain((*keys, "ages", "method"), cause)
        if methods and gear.ages and not gear.ages.method:
            context.note((*keys, "ages"), "names no `method`, so none of `ageing_methods` applies")


def _methods(setting: Ages) -> tuple[tuple[int, str], ...]:
    given = setting.method or {}
    return ((0, given),) if isinstance(given, str) else tuple(sorted(given.items()))


def _check_unused(config: Schema, context: Context, gears: Gears) -> None:
    """Refuse the settings that the others leave with nothing to do."""
    biology, recruitment = config.biology, config.recruitment
    baranov, several = config.fishing.method == "baranov", len(config.areas) > 1
    shared = several and recruitment.areas == "shared"

    def refuse(applies: object, cause: str, *keys: str | int) -> None:
        if applies:
            context.complain(keys, cause)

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
    if not any(gear.lengths for _, gear in gears.values()):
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
        for kind in () if baranov else ("index", "ages", "lengths"):
            averaged = getattr(getattr(gear, kind), "averaged", False)
            refuse(averaged, "needs `fishing.method: baranov`", *keys, kind, "averaged")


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


def _is_averaged(config: Schema, setting: Index | Sampled, gear: str) -> bool:
    if setting.averaged is not None:
        return setting.averaged
    timed = {"mortality_timing", "catch_timing"} & setting.model_fields_set
    return config.fishing.method == "baranov" and gear in config.fleets and not timed


def _index(
    config: Schema, context: Context, keys: Keys, setting: Index, name: str, gear: str
) -> IndexSeries:
    averaged = _is_averaged(config, setting, gear)
    if error := setting.error:
        cv = float(np.sqrt(np.expm1(error**2))) if setting.likelihood == "lognormal_mean" else error
        setting = setting.model_copy(update={"cv": cv})
    series = read_index(context, keys, setting, name, config.years, gear)
    options = {key: getattr(setting, key) for key in ("variance_shape", "degrees_of_freedom")}
    return replace(series, averaged=averaged, **options)


def _compositions(
    config: Schema,
    context: Context,
    keys: Keys,
    name: str,
    gear: Survey,
    ages: Integers,
    indices: list[IndexSeries],
) -> Iterator[Composition]:
    def sized(setting: Any) -> Any:
        # The logistic-normal has no use for a sample size.
        unsized = setting.likelihood == "logistic_normal" and setting.sample_size is None
        return setting.model_copy(update={"sample_size": 1.0}) if unsized else setting

    def options(setting: Any, sizes: Floats) -> dict[str, Any]:
        shared = ("likelihood", "mortality_timing", "catch_timing", "least_proportion")
        return {key: getattr(setting, key) for key in (*shared, "added_proportion")} | {
            "averaged": _is_averaged(config, setting, name),
            "pooling": Pooling(**setting.pooled.model_dump()) if setting.pooled else None,
            "dispersion_of": setting.log_theta_of or "",
            "sample_sizes": sizes * setting.scale,
        }

    if gear.ages:
        for series in read_ages(
            context, (*keys, "ages"), sized(gear.ages), name, config.years, ages, config.sexes
        ):
            yield replace(
                series, **options(gear.ages, series.sample_sizes), methods=_methods(gear.ages)
            )
    if gear.lengths:
        for each in read_lengths(
            context, (*keys, "lengths"), sized(gear.lengths), name, config.years, config.sexes
        ):
            key = reading_biology.length_key(config, context, gear, ages, each.bins)
            samples = (each.name, each.years, each.bins, each.proportions)
            yield LengthSeries(
                *samples, gear=name, key=key, **options(gear.lengths, each.sample_sizes)
            )
    for index in [each for each in indices if each.name == name] if gear.simulated_ages else ():
        assert gear.simulated_ages
        if len(years := index.years[index.years >= gear.simulated_ages.first_year]):
            blank = np.full((len(years), 1, len(ages)), np.nan)
            yield AgeSeries(
                name,
                years,
                ages,
                blank,
                np.ones(len(years)),
                "logistic_normal",
                error=gear.simulated_ages.error,
            )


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
