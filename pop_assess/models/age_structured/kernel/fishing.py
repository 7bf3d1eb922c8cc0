"""One area's fishing in one year. Each way of fishing leaves the share that escapes in `ESCAPED`."""

from __future__ import annotations

import math

from pop_assess.models.age_structured.kernel import layout as at
from pop_assess.models.tape.arithmetic import Floats, Records, exp_negative, inlined, stage, step
from pop_assess.models.tape.lanes import blocks, if_positive, sum_of
from pop_assess.models.tape.operations import fill

#: Newton's method can cycle at the cap, so plain iteration takes over after this many steps.
NEWTON_STEPS, MOST_STEPS, TOLERANCE = 8, 300, 1e-12
#: Keeps padding, and a stock that is gone, from dividing by zero.
LEAST_Z, LEAST_BIOMASS = 1e-10, 1e-100


@step
def row(settings: Records, number: int) -> int:
    return settings.rows + number * settings.cells  # type: ignore[no-any-return]


@step
def escape(x: Floats, settings: Records, fleets: Records) -> tuple[int, float, float]:
    """A row r and numbers a and b, such that a + b r is the share that escapes the fleets.

    Under one fleet's pulse that row is its selectivity, which saves three passes over the cells.
    """
    if settings.alone:
        return fleets[0].selected, 1.0, -x[fleets[0].rate]
    return row(settings, at.ESCAPED), 0.0, 1.0


@step
def _excess(total: float, cap: float, bend: float) -> tuple[float, float]:
    """The factor by which rates with this sum are cut, and the slope of its logarithm."""
    width = bend * cap
    if not total > cap - width:
        return 1.0, 0.0
    bent = math.tanh((total - cap + width) / width) if width > 0 else 1.0
    allowed = cap - width + width * bent
    return total / allowed, 1 / total - (1 - bent * bent) / allowed


@step
def _wanted(x: Floats, settings: Records, fleet: Records) -> float:
    if settings.given_rates:
        return x[fleet.wanted]  # type: ignore[no-any-return]
    return x[fleet.wanted] / max(x[fleet.vulnerable], LEAST_BIOMASS)  # type: ignore[no-any-return]


@step
def _excess_of(x: Floats, settings: Records, fleets: Records) -> tuple[float, float]:
    total = 0.0
    for number in range(len(fleets)):
        total += _wanted(x, settings, fleets[number])
    return _excess(total, x[settings.cap], settings.bend)


@step
def find_vulnerable(x: Floats, settings: Records, fleets: Records, numbers: int) -> None:
    for number in range(len(fleets)):
        offered, present, total = fleets[number].offered, fleets[number].present, 0.0
        # The first pulse meets every fish, which is the usual case and worth its own loop.
        if present == row(settings, at.LEFT):
            for cell in blocks(settings.cells):
                total += x[numbers + cell] * x[offered + cell]
        else:
            for cell in blocks(settings.cells):
                total += x[numbers + cell] * x[offered + cell] * x[present + cell]
        x[fleets[number].vulnerable] = sum_of(total)


@step
def _vulnerable_reverse(
    x: Floats, d: Floats, settings: Records, fleet: Records, numbers: int, change: float
) -> None:
    offered, present, d_numbers = fleet.offered, fleet.present, settings.d_numbers
    if present == row(settings, at.LEFT):
        for cell in blocks(settings.cells):
            d[d_numbers + cell] += change * x[offered + cell]
            d[offered + cell] += change * x[numbers + cell]
        return
    for cell in blocks(settings.cells):
        fish, worth, share = x[numbers + cell], x[offered + cell] * change, x[present + cell]
        d[d_numbers + cell] += worth * share
        d[present + cell] += worth * fish
        d[offered + cell] += change * fish * share


@step
def _pulse_end(fleets: Records, first: int) -> int:
    last = first + 1
    while last < len(fleets) and fleets[last].present == fleets[first].present:
        last += 1
    return last


@step
def _take_pulse(x: Floats, settings: Records, fleets: Records, after: int) -> None:
    before, remaining = fleets[0].present, fleets[0].present
    for number in range(len(fleets)):
        rate, selected = x[fleets[number].rate], fleets[number].selected
        if remaining == row(settings, at.LEFT):
            for cell in blocks(settings.cells):
                x[after + cell] = 1 - rate * x[selected + cell]
        else:
            for cell in blocks(settings.cells):
                x[after + cell] = x[remaining + cell] - rate * x[selected + cell] * x[before + cell]
        remaining = after


@step
def _pulses(x: Floats, settings: Records, fleets: Records, numbers: int) -> float:
    """Without `numbers`, the rates stand as they are. Returns the overshoot of the cap."""
    first, overshoot = 0, 0.0
    while first < len(fleets):
        last = _pulse_end(fleets, first)
        pulse = fleets[first:last]
        if numbers:
            find_vulnerable(x, settings, pulse, numbers)
            excess = _excess_of(x, settings, pulse)[0]
            for number in range(len(pulse)):
                rate = _wanted(x, settings, pulse[number])
                x[pulse[number].rate] = rate if excess == 1 else rate / excess
            overshoot += 0.0 if excess == 1 else math.log(excess) ** 2
        after = fleets[last].present if last < len(fleets) else row(settings, at.ESCAPED)
        if not settings.alone:
            _take_pulse(x, settings, pulse, after)
        first = last
    if not len(fleets):
        fill(x, row(settings, at.ESCAPED), settings.cells, 1.0)
    return overshoot


@step
def _pulses_reverse(x: Floats, d: Floats, settings: Records, fleets: Records, numbers: int) -> None:
    last, after = len(fleets), row(settings, at.ESCAPED)
    while last > 0:
        first, before = last - 1, fleets[last - 1].present
        while first > 0 and fleets[first - 1].present == before:
            first -= 1
        pulse, through_cap = fleets[first:last], 0.0
        for number in range(len(pulse)):
            rate, selected, d_rate = x[pulse[number].rate], pulse[number].selected, 0.0
            for cell in blocks(0 if settings.alone else settings.cells):
                d_taken = -d[after + cell] * x[before + cell]
                d_rate += d_taken * x[selected + cell]
                d[selected + cell] += d_taken * rate
            d[pulse[number].rate] += sum_of(d_rate)
            through_cap -= d[pulse[number].rate] * rate
        # Nothing comes before the first pulse.
        for cell in blocks(settings.cells if first else 0):
            d[before + cell] = d[after + cell] * x[after + cell] / x[before + cell]
        excess, slope = _excess_of(x, settings, pulse)
        if slope != 0:
            through_cap += 2 * math.log(excess) * d[settings.overshoot]
        for number in range(len(pulse)):
            fleet = pulse[number]
            d_wanted, d[fleet.rate] = d[fleet.rate] + through_cap * slope * excess, 0.0
            change = -d_wanted * x[fleet.rate] / x[fleet.vulnerable]
            _vulnerable_reverse(x, d, settings, fleet, numbers, change)
        last, after = first, before
    fill(d, row(settings, at.ESCAPED), 0 if settings.alone else settings.cells, 0.0)


@stage
def _die(x: Floats, settings: Records, place: Records, fleets: Records) -> None:
    """Under these values of F: what escapes, the mean share alive, and its slope with Z."""
    lost, escaped = row(settings, at.LOG_ESCAPED), row(settings, at.ESCAPED)
    means, slopes = row(settings, at.MEAN), row(settings, at.MEAN_SLOPE)
    mortality, natural = place.mortality, place.natural
    fill(x, lost, settings.cells, 0.0)
    for number in range(len(fleets)):
        F, selected = x[fleets[number].rate], fleets[number].selected
        for cell in blocks(settings.cells):
            x[lost + cell] -= F * x[selected + cell]
    for cell in blocks(settings.cells):
        Z, left = x[mortality + cell] - x[lost + cell], exp_negative(x[lost + cell])
        survival, inverse = left * x[natural + cell], 1 / if_positive(LEAST_Z - Z, LEAST_Z, Z)
        mean = (1 - survival) * inverse
        x[escaped + cell], x[means + cell], x[slopes + cell] = (
            left,
            mean,
            (survival - mean) * inverse,
        )


@step
def _eliminate(x: Floats, matrix: int, vector: int, size: int, down: int, across: int) -> None:
    """Solve in place. The matrix is near the identity, so it needs no pivoting."""
    for pivot in range(size):
        for other in range(size):
            if other != pivot:
                factor = x[matrix + other * down + pivot * across] / x[matrix + pivot * (size + 1)]
                for column in range(pivot, size):
                    above = x[matrix + pivot * down + column * across]
                    x[matrix + other * down + column * across] -= factor * above
                x[vector + other] -= factor * x[vector + pivot]
    for pivot in range(size):
        x[vector + pivot] /= x[matrix + pivot * (size + 1)]


@stage
def _linearise(x: Floats, settings: Records, fleets: Records, numbers: int) -> None:
    """The rates that would take the catches, G(F), depend on F through the mean numbers alive.

    This fills `work` with the Jacobian of F - G(F), and then the slope of G's uncapped sum.
    """
    size, slopes = len(fleets), row(settings, at.MEAN_SLOPE)
    excess, slope = _excess_of(x, settings, fleets)
    for column in range(size):
        selected, total = fleets[column].selected, 0.0
        for number in range(size):
            fleet, change = fleets[number], 0.0
            offered = fleet.offered
            for cell in blocks(settings.cells if x[fleet.wanted] != 0 else 0):
                change += (
                    x[numbers + cell] * x[offered + cell] * x[slopes + cell] * x[selected + cell]
                )
            gain = (
                -sum_of(change)
                * _wanted(x, settings, fleet)
                / max(x[fleet.vulnerable], LEAST_BIOMASS)
            )
            x[settings.work + number * size + column] = (number == column) - gain / excess
            total += gain
        x[settings.work + size * size + column] = total
        for number in range(size if slope != 0 else 0):
            capped = _wanted(x, settings, fleets[number]) / excess
            x[settings.work + number * size + column] += capped * slope * total


@stage
def _solve(x: Floats, settings: Records, place: Records, fleets: Records, numbers: int) -> float:
    size, excess = len(fleets), 1.0
    steps = settings.work + size * (size + 1)
    for number in range(size):
        x[fleets[number].rate] = 0.0
    for attempt in range(MOST_STEPS):
        _die(x, settings, place, fleets)
        find_vulnerable(x, settings, fleets, numbers)
        excess, done = _excess_of(x, settings, fleets)[0], True
        for number in range(size):
            rate = _wanted(x, settings, fleets[number]) / excess
            x[steps + number] = rate - x[fleets[number].rate]
            done &= not abs(x[steps + number]) > TOLERANCE * rate
        if done:
            break
        newton, total = attempt < NEWTON_STEPS, 0.0
        if newton:
            _linearise(x, settings, fleets, numbers)
            _eliminate(x, settings.work, steps, size, size, 1)
            for number in range(size):
                newton &= x[fleets[number].rate] + x[steps + number] >= 0
                total += x[fleets[number].rate] + x[steps + number]
        for number in range(size):
            if newton and total <= x[settings.cap]:
                x[fleets[number].rate] += x[steps + number]
            else:
                x[fleets[number].rate] = _wanted(x, settings, fleets[number]) / excess
    return 0.0 if excess == 1 else math.log(excess) ** 2


@step
def _rough_F(x: Floats, fleet: Records) -> tuple[float, float]:
    """An F that about takes the catch from the mid-year biomass, and its slope on log scales."""
    share = x[fleet.wanted] / x[fleet.vulnerable]
    return share * (1 + share / (2 + share)), 1 + share / ((1 + share) * (2 + share))


@step
def _die_reverse(x: Floats, d: Floats, settings: Records, place: Records, fleets: Records) -> None:
    lost, escaped = row(settings, at.LOG_ESCAPED), row(settings, at.ESCAPED)
    means, slopes, mortality = row(settings, at.MEAN), row(settings, at.MEAN_SLOPE), place.mortality
    for cell in blocks(settings.cells):
        d_Z = d[means + cell] * x[slopes + cell]
        d[mortality + cell] += d_Z
        d[lost + cell] = d_Z - d[escaped + cell] * x[escaped + cell]
        d[means + cell] = d[escaped + cell] = 0.0
    for number in range(len(fleets)):
        F, selected, d_F = x[fleets[number].rate], fleets[number].selected, 0.0
        for cell in blocks(settings.cells):
            d_F += d[lost + cell] * x[selected + cell]
            d[selected + cell] += d[lost + cell] * F
        d[fleets[number].rate] += sum_of(d_F)


@stage
def _baranov_reverse(
    x: Floats, d: Floats, settings: Records, place: Records, fleets: Records, numbers: int
) -> None:
    size = len(fleets)
    _die_reverse(x, d, settings, place, fleets)
    if settings.method == at.ESTIMATED_F:
        for number in range(size):
            fleet = fleets[number]
            rough, slope = _rough_F(x, fleet)
            d[fleet.scale] += d[fleet.rate] * rough
            change = -d[fleet.rate] * x[fleet.rate] * slope / x[fleet.vulnerable]
            _vulnerable_reverse(x, d, settings, fleet, numbers, change)
    else:
        # F solves F = G(F), so its derivatives come from that equation and not from the steps.
        _linearise(x, settings, fleets, numbers)
        excess, slope = _excess_of(x, settings, fleets)
        through_cap = 2 * math.log(excess) * d[settings.overshoot] if slope != 0 else 0.0
        sums, solved = settings.work + size * size, settings.work + size * (size + 1)
        for number in range(size):
            x[solved + number] = d[fleets[number].rate] + through_cap * slope * x[sums + number]
        _eliminate(x, settings.work, solved, size, 1, size)
        for number in range(size):
            through_cap -= x[solved + number] * x[fleets[number].rate]
        for number in range(size):
            fleet, d_wanted = fleets[number], x[solved + number] + through_cap * slope * excess
            change = -d_wanted * x[fleet.rate] / x[fleet.vulnerable]
            _vulnerable_reverse(x, d, settings, fleet, numbers, change)
        _die_reverse(x, d, settings, place, fleets)
    for number in range(size):
        d[fleets[number].rate] = 0.0


@inlined
def _baranov(x: Floats, settings: Records, place: Records, fleets: Records, numbers: int) -> float:
    if numbers and settings.method == at.SOLVED_F and not settings.given_rates:
        return _solve(x, settings, place, fleets, numbers)
    if numbers and settings.method == at.ESTIMATED_F:
        find_vulnerable(x, settings, fleets, numbers)
    for number in range(len(fleets) if numbers else 0):
        fleet = fleets[number]
        x[fleet.rate] = (
            x[fleet.wanted] if settings.given_rates else _rough_F(x, fleet)[0] * x[fleet.scale]
        )
    _die(x, settings, place, fleets)
    if numbers and settings.given_rates:
        find_vulnerable(x, settings, fleets, numbers)
    return 0.0


@inlined
def fish(x: Floats, settings: Records, place: Records, fleets: Records, numbers: int) -> float:
    """Find each fleet's rate, and what escapes. Returns the squared log of any cut by the cap.

    With `numbers` zero, the rates stand as they were found before.
    """
    if settings.method == at.PULSES:
        return _pulses(x, settings, fleets, numbers)
    return _baranov(x, settings, place, fleets, numbers)


@inlined
def fish_reverse(x: Floats, d: Floats, settings: Records, place: Records, fleets: Records) -> None:
    if settings.method == at.PULSES:
        _pulses_reverse(x, d, settings, fleets, place.numbers)
    else:
        _baranov_reverse(x, d, settings, place, fleets, place.numbers)
