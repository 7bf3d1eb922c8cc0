"""The population from its first year to its last, and what each sample sees of it."""

from __future__ import annotations

from pop_assess.models import stock_recruitment
from pop_assess.models.age_structured.kernel import fishing
from pop_assess.models.age_structured.kernel import layout as at
from pop_assess.models.age_structured.kernel.fishing import row
from pop_assess.models.age_structured.kernel.layout import Layout
from pop_assess.models.tape.arithmetic import Floats, Records, entry_point, exp_negative, log, step
from pop_assess.models.tape.lanes import WIDTH, blocks, shifted_up, sum_of
from pop_assess.models.tape.operations import fill

_beverton_holt = step(stock_recruitment.beverton_holt)


@step
def survive(x: Floats, settings: Records, place: Records, fleets: Records, following: int) -> None:
    """Move the survivors one cell up. Each sex's first cell is left empty for the recruits."""
    numbers, natural, before = place.numbers, place.natural, 0.0
    fished, a, b = fishing.escape(x, settings, fleets)
    for cell in blocks(settings.cells):
        survivors = x[numbers + cell] * x[natural + cell] * (a + b * x[fished + cell])
        x[following + cell], before = shifted_up(before, survivors), survivors
    for sex in range(settings.sexes):
        oldest = (sex + 1) * settings.ages - 1
        left = a + b * x[fished + oldest]
        x[following + oldest] += x[numbers + oldest] * x[natural + oldest] * left
        if oldest + 1 < settings.cells:
            x[following + oldest + 1] = 0.0


@step
def _survive_reverse(
    x: Floats, d: Floats, settings: Records, place: Records, fleets: Records, following: int
) -> None:
    # The cell above a plus group has been carried back already, so it can stand in for that group.
    for sex in range(settings.sexes):
        oldest = following + (sex + 1) * settings.ages - 1
        d[oldest + 1] = d[oldest]
    numbers, natural, d_numbers, d_b = place.numbers, place.natural, settings.d_numbers, 0.0
    fished, a, b = fishing.escape(x, settings, fleets)
    for cell in blocks(settings.cells):
        change, survival, share = d[following + 1 + cell], x[natural + cell], x[fished + cell]
        per_fish, left = change * x[numbers + cell], a + b * share
        d[natural + cell] += per_fish * left
        d[fished + cell] += per_fish * survival * b
        d[d_numbers + cell] = change * survival * left
        d_b += per_fish * survival * share
    if settings.alone:
        d[fleets[0].rate] -= sum_of(d_b)


@step
def _parents(x: Floats, layout: Layout, year: int, area: int) -> tuple[int, int, float]:
    """The stages whose spawners are the parents of this area's recruits, and their sum."""
    settings = layout.settings[0]
    total = settings.added_spawners
    first = max(year - settings.lag, 0) * settings.areas + (0 if settings.shared else area)
    last = first + (settings.areas if settings.shared else 1)
    for number in range(first, last):
        total += x[layout.stages[number].spawning]
    return first, last, total


@step
def _recruit(x: Floats, layout: Layout, year: int) -> None:
    """Record the year's spawning biomass, and add its recruits."""
    settings = layout.settings[0]
    places = layout.stages[year * settings.areas : (year + 1) * settings.areas]
    for area in range(len(places)):
        numbers, fecundity, total = places[area].numbers, places[area].fecundity, 0.0
        for cell in blocks(settings.ages):
            total += x[numbers + cell] * x[fecundity + cell]
        x[places[area].spawning] = sum_of(total)
    for area in range(len(places) if year or settings.first_recruits else 0):
        place, parents = places[area], _parents(x, layout, year, area)[2]
        recruits = (
            _beverton_holt(parents, x[place.R0], x[place.B0], x[place.h]) * x[place.multiplier]
        )
        x[place.numbers] = recruits * settings.female_share
        if settings.sexes == 2:
            x[place.numbers + settings.ages] = recruits * (1 - settings.female_share)
        # Fish of age zero are not their own parents.
        if settings.lag:
            x[place.spawning] += x[place.numbers] * x[place.fecundity]


@step
def _recruit_reverse(x: Floats, d: Floats, layout: Layout, year: int, carried: int) -> None:
    """The derivatives for each area's numbers are a row and a spare block apart, from `carried`."""
    settings = layout.settings[0]
    places = layout.stages[year * settings.areas : (year + 1) * settings.areas]
    recruited = year > 0 or settings.first_recruits != 0
    for area in range(len(places) if recruited else 0):
        place, d_numbers = places[area], carried + area * (settings.cells + WIDTH)
        d_females = d[d_numbers] + (d[place.spawning] * x[place.fecundity] if settings.lag else 0.0)
        d_log, d[d_numbers] = d_females * x[place.numbers], 0.0
        if settings.sexes == 2:
            d_log += d[d_numbers + settings.ages] * x[place.numbers + settings.ages]
            d[d_numbers + settings.ages] = 0.0
        first, last, parents = _parents(x, layout, year, area)
        h, B0 = x[place.h], x[place.B0]
        d_crowding = -d_log / ((1 - h) * B0 + (5 * h - 1) * parents)
        for number in range(first, last):
            d[layout.stages[number].spawning] += d_log / parents + d_crowding * (5 * h - 1)
        d[place.multiplier] += d_log / x[place.multiplier]
        d[place.R0] += d_log / x[place.R0]
        d[place.B0] += d_crowding * (1 - h)
        d[place.h] += d_log / h + d_crowding * (5 * parents - B0)
    for area in range(len(places)):
        place, d_numbers = places[area], carried + area * (settings.cells + WIDTH)
        numbers, fecundity = place.numbers, place.fecundity
        change, d[place.spawning] = d[place.spawning], 0.0
        for cell in blocks(settings.ages):
            d[d_numbers + cell] += change * x[fecundity + cell]
        for cell in blocks(settings.ages if settings.d_fecundity else 0):
            d[fecundity + cell] += change * x[numbers + cell]
        if settings.d_fecundity and recruited and not settings.lag:
            # What spawned in that cell was not the recruits that it now holds.
            spawned = (
                0.0 if year else x[layout.stages[len(layout.stages) - len(places) + area].numbers]
            )
            d[fecundity] += change * (spawned - x[numbers])


@step
def _thinning(
    x: Floats, settings: Records, fleets: Records, sample: Records
) -> tuple[int, float, float]:
    """As `fishing.escape`, for the share of its fish that fishing leaves to a sample."""
    if sample.thinning == at.LINEAR:
        fished, a, b = fishing.escape(x, settings, fleets)
        return fished, 1 - sample.timing * (1 - a), sample.timing * b
    if sample.thinning == at.AVERAGED:
        return row(settings, at.MEAN), 0.0, 1.0
    out, escaped, lost = (
        row(settings, at.FOLLOWING),
        row(settings, at.ESCAPED),
        row(settings, at.LOG_ESCAPED),
    )
    for cell in blocks(settings.cells if settings.method == at.PULSES else 0):
        x[lost + cell] = log(x[escaped + cell])
    timing = sample.timing
    for cell in blocks(settings.cells):
        x[out + cell] = exp_negative(timing * x[lost + cell])
    return out, 0.0, 1.0


@step
def _observe(x: Floats, settings: Records, fleets: Records, numbers: int, samples: Records) -> None:
    thinned, a, b = 0, 0.0, 0.0
    for number in range(len(samples)):
        sample, total = samples[number], 0.0
        if not _is_alike(samples, number):
            thinned, a, b = _thinning(x, settings, fleets, sample)
        view, out = sample.visible, sample.out
        if sample.summed:
            for cell in blocks(settings.cells):
                total += x[numbers + cell] * x[view + cell] * (a + b * x[thinned + cell])
            x[out] = sum_of(total)
        else:
            for cell in blocks(settings.cells):
                x[out + cell] = x[numbers + cell] * x[view + cell] * (a + b * x[thinned + cell])


@step
def _is_alike(samples: Records, number: int) -> bool:
    """Whether a sample is thinned as the one before it."""
    sample, before = samples[number], samples[max(number - 1, 0)]
    return bool(
        number > 0 and sample.thinning == before.thinning and sample.timing == before.timing
    )


@step
def _observe_reverse(
    x: Floats, d: Floats, settings: Records, fleets: Records, numbers: int, samples: Records
) -> None:
    d_numbers, escaped = settings.d_numbers, row(settings, at.ESCAPED)
    thinned, a, b = 0, 0.0, 0.0
    for number in range(len(samples)):
        sample, d_b = samples[number], 0.0
        if not _is_alike(samples, number):
            thinned, a, b = _thinning(x, settings, fleets, sample)
        view, out = sample.visible, sample.out
        if sample.summed:
            out = row(settings, at.MEAN_SLOPE)
            fill(d, out, settings.cells, d[sample.out])
            d[sample.out] = 0.0
        for cell in blocks(settings.cells):
            change, d[out + cell] = d[out + cell], 0.0
            fish, visible = x[numbers + cell], x[view + cell]
            share = x[thinned + cell]
            left = change * (a + b * share)
            d[d_numbers + cell] += left * visible
            d[view + cell] += left * fish
            d[thinned + cell] += change * fish * visible * b
            d_b += change * fish * visible * share
        if settings.alone:
            d[fleets[0].rate] -= sample.timing * sum_of(d_b)
        if sample.thinning == at.GEOMETRIC and not (
            number + 1 < len(samples) and _is_alike(samples, number + 1)
        ):
            for cell in blocks(settings.cells):
                change, d[thinned + cell] = d[thinned + cell] * sample.timing, 0.0
                d[escaped + cell] += change * x[thinned + cell] / (x[escaped + cell] + 1e-300)


@entry_point
def populate(x: Floats, layout: Layout, observed: int) -> float:
    """The last stages hold only the first numbers, which the tape has computed."""
    settings, stages, overshoot = layout.settings[0], layout.stages, 0.0
    areas, count = settings.areas, len(stages) - settings.areas
    fill(x, row(settings, at.LEFT), settings.cells, 1.0)
    for area in range(areas):
        source, numbers = stages[count + area].numbers, stages[area].numbers
        for cell in blocks(settings.cells):
            x[numbers + cell] = x[source + cell]
    for year in range(count // areas):
        _recruit(x, layout, year)
        for number in range(year * areas, (year + 1) * areas):
            place = stages[number]
            fleets = layout.fleets[place.first_fleet : place.last_fleet]
            overshoot += fishing.fish(x, settings, place, fleets, place.numbers)
            if observed and place.last_sample > place.first_sample:
                samples = layout.samples[place.first_sample : place.last_sample]
                _observe(x, settings, fleets, place.numbers, samples)
            if number + areas < count:
                survive(x, settings, place, fleets, stages[number + areas].numbers)
    x[settings.overshoot] = overshoot
    return overshoot


@entry_point
def populate_reverse(x: Floats, d: Floats, layout: Layout, observed: int) -> float:
    settings, stages, cells = layout.settings[0], layout.stages, layout.settings[0].cells
    areas, count = settings.areas, len(stages) - settings.areas
    # The numbers by year have no derivatives of their own, so their room in `d` holds two years'.
    size = areas * (cells + WIDTH)
    carried, later = stages[0].numbers, stages[0].numbers + size
    fill(d, carried, 2 * size, 0.0)
    fill(d, row(settings, at.MEAN), cells, 0.0)
    fill(d, row(settings, at.ESCAPED), cells, 0.0)
    for year in range(count // areas - 1, -1, -1):
        carried, later = later, carried
        for area in range(areas):
            place, following = stages[year * areas + area], later + area * (cells + WIDTH)
            settings.d_numbers = carried + area * (cells + WIDTH)
            fleets = layout.fleets[place.first_fleet : place.last_fleet]
            if not settings.alone:
                fishing.fish(x, settings, place, fleets, 0)
            _survive_reverse(x, d, settings, place, fleets, following)
            if observed and place.last_sample > place.first_sample:
                samples = layout.samples[place.first_sample : place.last_sample]
                _observe_reverse(x, d, settings, fleets, place.numbers, samples)
            fishing.fish_reverse(x, d, settings, place, fleets)
        _recruit_reverse(x, d, layout, year, carried)
    for area in range(areas):
        source = stages[count + area].numbers
        for cell in blocks(cells):
            d[source + cell] += d[carried + area * (cells + WIDTH) + cell]
    d[settings.overshoot] = 0.0
    return 0.0
