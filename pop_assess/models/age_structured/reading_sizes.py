"""The settings that make a model follow its fish by length: their checks, curves and parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pop_assess.inputs.absences import class_of
from pop_assess.inputs.account import spans
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.stock import Composition, Floats, Measurements
from pop_assess.models.age_structured import growth
from pop_assess.models.age_structured.declarations import Declarations, Gears
from pop_assess.models.age_structured.length_selectivity import DISCARDING, LENGTH_SHAPES
from pop_assess.models.age_structured.reading_curves import ONE_SEX, CurveReader, sorts_of
from pop_assess.models.age_structured.settings import Schema
from pop_assess.models.age_structured.settings.selectivity import LengthSelectivity
from pop_assess.models.age_structured.stock import LengthCurve


def _by_length(config: Schema, gears: Gears) -> Iterator[Keys]:
    """Each setting of a gear or an index that needs the population's length bins."""
    for name, (keys, gear) in gears.items():
        yield from (
            (*keys, k) for k in ("length_selectivity", "retention") if getattr(gear, k, None)
        )
        for place, _, setting in (*gear.samples(name), (("index",), name, gear.index)):
            if place[-1] in ("ages_at_length", "sizes_at_age", "mean_size"):
                yield (*keys, *place)
            elif setting and setting.growth_timing is not None:
                yield (*keys, *place, "growth_timing")
    for name, each in config.cpue.items():
        if each.growth_timing is not None:
            yield ("cpue", name, "growth_timing")


def follows_lengths(config: Schema, context: Context, gears: Gears) -> bool:
    """Whether any setting needs that. Those that cannot go with it are refused."""
    biology, needing = config.biology, list(_by_length(config, gears))
    for name, fleet in config.fleets.items():
        for key in ("discard_mortality", "discards"):
            if getattr(fleet, key) and not fleet.retention:
                context.complain(("fleets", name, key), "needs `retention`")
    if config.reference_points.catch == "dead" and not any(
        fleet.retention for fleet in config.fleets.values()
    ):
        context.complain(("reference_points", "catch"), "no fleet has `retention`")
    if not biology.lengths:
        for keys in needing:
            context.complain(keys, "needs `biology.lengths`")
        return False
    names = {n for sex in config.sexes for kind in growth.KINDS for n in growth.origin(kind, sex)}
    needing += [("parameters", name) for name in config.parameters if name in names]
    needing += [("biology", "maturity")] * biology.maturity.is_by_length
    tables: list[Keys] = [
        ("biology", k) for k in ("weight_by_year", "length_key") if getattr(biology, k)
    ]
    tables += [(*keys, "weight_by_year") for keys, gear in gears.values() if gear.weight_by_year]
    for keys in tables if needing else ():
        cause = f"cannot go with `{'.'.join(map(str, needing[0]))}`, which takes sizes from growth"
        context.complain(keys, cause)
    return bool(needing)


def check_discards(
    config: Schema,
    context: Context,
    every: Sequence[Measurements],
    fleets: list[str],
    catch: Floats,
) -> None:
    """A fleet's effort is known only from its landings."""
    for series in (each for each in every if each.kind == "discards" and len(catch)):
        landed = catch[[name.partition(":")[0] == series.gear for name in fleets]].sum(axis=0)
        if len(idle := series.years[landed[series.years - config.years.first] == 0]):
            cause = f"the fleet landed nothing in {spans(idle.tolist())}, so it can discard nothing"
            context.complain(("fleets", series.gear, "discards"), cause)


def declare_others(declared: Declarations, gears: Gears) -> None:
    """The parameters of a fished start, and of indices of recruitment deviations."""
    for name, (keys, gear) in gears.items():
        if initial_F := getattr(gear, "initial_F", None):
            declared.add((*keys, "initial_F"), initial_F, "initial_F", f"initial_F[{name}]")
        if index := gear.deviation_index:
            place = (*keys, "deviation_index")
            if gear.index:
                declared.context.complain(place, "give it a survey of its own, with no `index`")
            declared.add((*place, "q"), index.q, "change", f"q[{name}]")
            if index.extra_sd:
                declared.add((*place, "extra_sd"), index.extra_sd, "extra_sd", f"extra_sd[{name}]")


def _bin_of(declared: Declarations, keys: Keys, bins: Floats, length: float) -> int:
    if not np.isclose(bins, length, atol=0.002).any():
        declared.context.complain(keys, f"{length:g} is not one of `biology.lengths.bins`")
    return int(class_of(bins, np.array(length + 0.002)))


def _selectivity(
    declared: Declarations,
    keys: Keys,
    name: str,
    setting: LengthSelectivity,
    bins: Floats,
    samples: list[Composition],
) -> LengthCurve:
    peak = float(bins[len(bins) // 2])
    for series in [each for each in samples if each.kind == "lengths"][:1]:
        peak = float(series.classes[series.proportions.sum(axis=(0, 1))[:-1].argmax()])
    scale = (float(np.clip(peak, bins[1], bins[-1] - 0.01)), bins[0], bins[-1]) if samples else None
    CurveReader(declared).curve(keys, name, setting, scale, *sorts_of(LENGTH_SHAPES[setting.shape]))
    first, last = (
        _bin_of(declared, (*keys, key), bins, length) if (length := getattr(setting, key)) else None
        for key in ("first_length", "last_length")
    )
    if (len(bins) - 1 if last is None else last) <= (first or 0):
        declared.context.complain(keys, "`first_length` and `last_length` leave the curve no room")
    offset_sex = int(setting.offset_sex == "male")
    return LengthCurve(setting.shape, name, first or 0, last, None, offset_sex, setting.bend)


def length_curves(
    declared: Declarations, gears: Gears, compositions: Sequence[Composition]
) -> dict[str, LengthCurve]:
    """Each selectivity by length, retention and discard mortality, whose parameters it declares."""
    config, context = declared.config, declared.context
    if not config.biology.lengths:
        return {}
    bins, found = np.array(config.biology.lengths.bins), {}
    given = {name: gear.length_selectivity for name, (_, gear) in gears.items()}
    settings = {name: each for name, each in given.items() if each}
    owners: dict[str, LengthCurve] = {}
    for name, setting in sorted(settings.items(), key=lambda each: bool(each[1].same_as)):
        keys = (*gears[name][0], "length_selectivity")
        if not setting.same_as:
            users = [user for user, each in settings.items() if name in (user, each.same_as)]
            samples = [each for each in compositions if each.gear in users]
            curve = _selectivity(declared, keys, f"{name}:length", setting, bins, samples)
        elif setting.same_as in owners:
            curve = owners[setting.same_as]
        else:
            hint = suggestion(setting.same_as, owners)
            context.complain(keys, f"{setting.same_as!r} has no curve by length of its own{hint}")
            continue
        if setting.lengths:
            low, high = (_bin_of(declared, (*keys, "lengths"), bins, x) for x in setting.lengths)
            before = curve.bins or (low, high)
            curve = replace(curve, bins=(max(low, before[0]), min(high, before[1])))
        found[f"{name}:length"] = curve
        owners |= {} if setting.same_as else {name: curve}
    for name, fleet in config.fleets.items():
        for kind, shape in DISCARDING.items():
            if section := getattr(fleet, kind):
                own = f"{name}:{kind}"
                found[own] = LengthCurve(kind, own)
                if section.delta and len(config.sexes) == 1:
                    context.complain(("fleets", name, kind, "delta"), ONE_SEX)
                for key, sort in (shape.parameters | {"delta": "delta"}).items():
                    if value := getattr(section, key):
                        declared.add(("fleets", name, kind, key), value, sort, f"{key}[{own}]")
    return found
