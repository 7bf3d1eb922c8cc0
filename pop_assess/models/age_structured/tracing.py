"""Puts the compiled dynamics on a tape, in place of `dynamics.populate`."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from pop_assess.inputs.stock import Integers
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured.kernel import dynamics
from pop_assess.models.age_structured.kernel import layout as at
from pop_assess.models.age_structured.schedules import CAP_BEND, History, Sampling, Schedules
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.tape import operations
from pop_assess.models.tape.arithmetic import address_of
from pop_assess.models.tape.tracing import ESTIMATED, Tape, Traced, padded

METHODS = {"exploitation": at.PULSES, "solved_F": at.SOLVED_F, "estimated_F": at.ESTIMATED_F}


@functools.cache
def _entry_points() -> tuple[int, int]:
    x, layout = np.zeros(1), at.NO_POPULATION
    return address_of(dynamics.populate, x, layout, 0), address_of(
        dynamics.populate_reverse, x, x, layout, 0
    )


def fleet_order(
    method: int, areas: Sequence[int], timings: Sequence[float], area_count: int
) -> tuple[Integers, Integers, Integers]:
    """The fleets by area and timing; in that order, the row of the fish that each meets; and where
    each area's fleets start."""
    order = np.lexsort((timings, areas))
    pulses = [
        len({t for a, t in zip(areas, timings, strict=True) if a == areas[f] and t < timings[f]})
        for f in order.tolist()
    ]
    present: Array = {at.PULSES: at.LEFT + np.array(pulses), at.SOLVED_F: at.MEAN}.get(
        method, at.LEFT
    )
    starts = np.searchsorted(np.array(areas)[order], np.arange(area_count + 1))
    return order, np.broadcast_to(present, order.shape), starts


def populate(
    tape: Tape, stock: AgeStructuredStock, given: Schedules, samplings: list[Sampling]
) -> History:
    years, fleets = given.F_multipliers.shape
    areas, (sexes, ages), method = len(stock.areas), stock.weight.shape, METHODS[stock.fishing]
    size, recruitment, parents = sexes * ages, given.recruitment, set(ESTIMATED)

    def places(array: Array, width: int = 0) -> Integers:
        """Where each number lies, or else each row of this width."""
        traced = tape.rows(array.reshape(-1, width))[:, 0] if width else tape.constant(array)
        parents.update(traced.sources)
        return traced.places  # type: ignore[no-any-return]

    _, fished, timings = zip(*stock.fisheries, strict=True)
    order, present, starts = fleet_order(method, fished, timings, areas)
    catch = xp.concatenate([stock.catch.swapaxes(0, 1), np.zeros((1, fleets))])
    by_fleet = {
        "selected": places(given.removed[:, order], size),
        "offered": places(given.offered[:, order], size),
        "wanted": places(catch[:, order]),
        "scale": places(given.F_multipliers[:, order]),
    }
    by_area = {name: places(getattr(recruitment, name)) for name in ("R0", "B0", "h")}
    by_area |= {"mortality": places(given.mortality, size)}
    by_area |= {"natural": places(xp.exp(-given.mortality), size)}
    shared = len(stock.areas) > 1 and stock.shared_recruitment
    multipliers = (
        recruitment.multipliers * recruitment.yearly_shares if shared else recruitment.multipliers
    )
    by_stage = {name: np.tile(each, years) for name, each in by_area.items()} | {
        "fecundity": np.repeat(places(given.fecundity, ages), areas),
        "multiplier": places(multipliers),
    }
    first_numbers, cap = places(given.first_numbers, size), places(np.float64(stock.max_rate))
    before = frozenset(parents)
    views = [places(each.view, size) for each in samplings]
    observed = tape.record(operations.OBSERVE, frozenset(parents)).sources
    sources = tape.record(operations.POPULATION, before).sources

    def result(*shape: int) -> Traced:
        return tape.allocate(int(np.prod(shape)), sources).reshape(shape)

    numbers, spawning = (
        tape.allocate_rows(max(years, 4) * areas, size, sources)[: years * areas],
        result(years, areas),
    )
    rates, vulnerable, overshoot = result(years, fleets), result(years, fleets), result()
    rows, work = result((at.LEFT + fleets) * padded(size)).places[0], result(fleets, fleets + 2)
    seen = [
        tape.allocate(len(each.years), sources | observed)
        if each.summed
        else tape.allocate_rows(len(each.years), size, sources | observed).reshape(-1, sexes, ages)
        for each in samplings
    ]
    samples, sampled = _samples(stock, samplings, views, seen)
    edges = np.searchsorted(sampled, np.arange(years * areas + 1))
    first_fleets = fleets * np.arange(years)[:, None] + starts
    stages = at.table(
        at.STAGE,
        years * areas,
        **by_stage,
        numbers=numbers.places[:, 0],
        spawning=spawning.places,
        first_fleet=first_fleets[:, :-1],
        last_fleet=first_fleets[:, 1:],
        first_sample=edges[:-1],
        last_sample=edges[1:],
    )
    settings = at.table(
        at.SETTINGS,
        1,
        **{"ages": ages, "sexes": sexes, "cells": padded(size), "areas": areas},
        **{"lag": stock.ages[0], "method": method, "shared": stock.shared_recruitment},
        **{"rows": rows, "work": work.places[0, 0], "cap": cap, "overshoot": overshoot.places},
        d_fecundity=isinstance(given.fecundity, Traced) and tape.varies(given.fecundity.sources),
        alone=method == at.PULSES
        and (np.diff(starts) == 1).all()
        and not stock.thins_geometrically,
        first_recruits=stock.first_recruits_from_curve,
        bend=CAP_BEND,
        added_spawners=stock.added_spawners,
        female_share=stock.sex_ratio[0],
    )
    layout = at.Layout(
        settings,
        np.append(stages, at.table(at.STAGE, areas, numbers=first_numbers)).astype(at.STAGE),
        at.table(
            at.FLEET,
            years * fleets,
            **by_fleet,
            rate=rates.places[:, order],
            vulnerable=vulnerable.places[:, order],
            present=np.tile(rows + present * padded(size), years),
        ),
        samples,
    )
    tape.population = layout, *_entry_points()
    numbers = numbers.reshape(years, areas, sexes, ages)
    return History(
        numbers, spawning, rates, vulnerable, overshoot, seen, catch, recruitment.deviations
    )


def _samples(
    stock: AgeStructuredStock, samplings: list[Sampling], views: list[Integers], seen: list[Traced]
) -> tuple[np.ndarray, Integers]:
    """Every sample, by year, area and timing; and the number of each one's year and area."""
    tables, stages = [np.zeros(0, at.SAMPLE)], [np.zeros(0, int)]
    for each, view, out in zip(samplings, views, seen, strict=True):
        # With no fishing before it, a sample needs no power.
        thinning = at.GEOMETRIC if stock.thins_geometrically and each.timing else at.LINEAR
        columns = {"visible": view, "out": out.places if each.summed else out.places[:, 0, 0]}
        columns |= {"thinning": at.AVERAGED if each.timing is None else thinning}  # type: ignore[dict-item]
        tables.append(
            at.table(at.SAMPLE, len(view), **columns, summed=each.summed, timing=each.timing or 0)
        )
        stages.append(each.years * len(stock.areas) + each.area)
    table, stage = np.concatenate(tables).astype(at.SAMPLE), np.concatenate(stages)
    order = np.lexsort((table["timing"], table["thinning"], stage))
    return table[order], stage[order]
