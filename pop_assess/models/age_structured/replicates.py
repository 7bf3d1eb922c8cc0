"""Packs a `Population` for `kernel.future`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.kernel import layout as at
from pop_assess.models.age_structured.kernel.future import fish_each
from pop_assess.models.age_structured.tracing import fleet_order
from pop_assess.models.tape.tracing import padded

if TYPE_CHECKING:
    from pop_assess.models.age_structured.population import Population


class Replicates:
    def __init__(self, population: Population) -> None:
        count, areas, sexes, ages = self._shape = population.mortality.shape
        method = at.SOLVED_F if population.by_baranov else at.PULSES
        order, present, starts = fleet_order(
            method, population.fleet_areas, population.timing, areas
        )
        fleets, cells, self._order = len(order), padded(sexes * ages), order
        offered = population.landed if population.by_baranov else population.offered
        given = (population.mortality, np.exp(-population.mortality), population.removed, offered)
        # The last row holds the cap, which is on the F of the most selected fish.
        data = np.zeros((count, 2 * areas + 2 * fleets + 1, cells))
        data[:, :-1, : sexes * ages] = np.concatenate(given, axis=1).reshape(
            count, -1, sexes * ages
        )
        data[:, -1, 0] = population.max_rate / population.peak.max(axis=1, initial=1e-100)
        self._data, rows = data.reshape(count, -1), data[0].size
        scalars = rows + (at.LEFT + fleets) * cells
        self._x = np.zeros(scalars + fleets * (fleets + 5) + cells)
        settings = at.table(
            at.SETTINGS,
            1,
            **{"ages": ages, "sexes": sexes, "cells": cells, "areas": areas, "method": method},
            **{"rows": rows, "cap": rows - cells, "work": scalars + 3 * fleets},
            female_share=population.sex_ratio[0],
        )
        stages = at.table(
            at.STAGE,
            areas,
            numbers=rows + at.NUMBERS * cells,
            mortality=np.arange(areas) * cells,
            natural=np.arange(areas, 2 * areas) * cells,
            first_fleet=starts[:-1],
            last_fleet=starts[1:],
        )
        wanted, rate, vulnerable = scalars + np.arange(3 * fleets).reshape(3, fleets)
        table = at.table(
            at.FLEET,
            fleets,
            selected=(2 * areas + order) * cells,
            offered=(2 * areas + fleets + order) * cells,
            present=rows + present * cells,
            **{"wanted": wanted, "rate": rate, "vulnerable": vulnerable},
        )
        self._layout = at.Layout(settings, stages, table, at.NO_POPULATION.samples)

    def _run(self, wanted: Floats, fish: Floats, after: Floats, by_rate: bool) -> Floats:
        # The kernel checks no bounds, so what reaches it must have the right shape.
        wanted = np.broadcast_to(wanted, (len(self._data), len(self._order)))[:, self._order]
        fleets, self._layout.settings["given_rates"] = np.empty((2, *wanted.shape)), by_rate
        wanted = np.ascontiguousarray(wanted, dtype=float)
        fish_each(self._x, self._layout, self._data, wanted, fish, after, fleets)
        return fleets[:, :, np.argsort(self._order)]

    def fish(self, numbers: Floats, wanted: Floats, by_rate: bool) -> tuple[Floats, ...]:
        fish = (
            np.require(numbers, float, ["C", "W"])
            .reshape(self._shape)
            .reshape(*self._shape[:2], -1)
        )
        after = np.empty((2, *fish.shape))
        fleets = self._run(wanted, fish, after, by_rate)
        return *after.reshape(2, *self._shape), *fleets

    def per_recruit(self, rates: Floats) -> tuple[Floats, Floats]:
        fish = np.empty((*self._shape[:2], self._shape[2] * self._shape[3]))
        vulnerable = self._run(rates, fish, np.empty((0, 0, 0, 0)), True)[1]
        return fish.reshape(self._shape), vulnerable
