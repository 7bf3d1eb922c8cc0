"""The same year of fishing and survival, for many replicates: one step on, or at equilibrium.

Each replicate's schedules are a row of `data`, which is copied to the start of `x`.
"""

from __future__ import annotations

from pop_assess.models.age_structured.kernel import dynamics, fishing
from pop_assess.models.age_structured.kernel import layout as at
from pop_assess.models.age_structured.kernel.fishing import row
from pop_assess.models.age_structured.kernel.layout import Layout
from pop_assess.models.tape.arithmetic import Floats, Records, entry_point, step
from pop_assess.models.tape.lanes import blocks
from pop_assess.models.tape.operations import fill


@step
def _copy(target: Floats, source: Floats) -> None:
    for cell in range(min(len(target), len(source))):
        target[cell] = source[cell]


@step
def _per_recruit(x: Floats, settings: Records, place: Records) -> None:
    escaped = row(settings, at.ESCAPED)
    for sex in range(settings.sexes):
        alive = 1 - settings.female_share if sex else settings.female_share
        for cell in range(sex * settings.ages, (sex + 1) * settings.ages):
            x[place.numbers + cell] = alive
            survival = x[place.natural + cell] * x[escaped + cell]
            alive *= survival
        x[place.numbers + cell] /= 1 - survival


@entry_point
def fish_each(
    x: Floats,
    layout: Layout,
    data: Floats,
    wanted: Floats,
    fish: Floats,
    after: Floats,
    fleets: Floats,
) -> None:
    """Fish `fish[replicate, area, cell]`, and fill `after` with what escaped and the survivors.

    With no room in `after`, `fish` is instead filled with the numbers per recruit under the rates
    `wanted`. `fleets[rate or vulnerable biomass, replicate, fleet]` is in the layout's order.
    """
    settings = layout.settings[0]
    fill(x, row(settings, at.LEFT), settings.cells, 1.0)
    for replicate in range(len(data)):
        schedules = data[replicate]
        for cell in blocks(len(schedules)):
            x[cell] = schedules[cell]
        for number in range(len(layout.fleets)):
            x[layout.fleets[number].wanted] = x[layout.fleets[number].rate] = wanted[
                replicate, number
            ]
        for area in range(settings.areas):
            place, following = layout.stages[area], row(settings, at.FOLLOWING)
            own = layout.fleets[place.first_fleet : place.last_fleet]
            if len(after):
                _copy(x[place.numbers :], fish[replicate, area])
            fishing.fish(x, settings, place, own, place.numbers if len(after) else 0)
            if len(after):
                dynamics.survive(x, settings, place, own, following)
                _copy(after[0, replicate, area], x[row(settings, at.ESCAPED) :])
                _copy(after[1, replicate, area], x[following:])
            else:
                _per_recruit(x, settings, place)
                fishing.find_vulnerable(x, settings, own, place.numbers)
                _copy(fish[replicate, area], x[place.numbers :])
        for number in range(len(layout.fleets)):
            fleets[0, replicate, number] = x[layout.fleets[number].rate]
            fleets[1, replicate, number] = x[layout.fleets[number].vulnerable]
