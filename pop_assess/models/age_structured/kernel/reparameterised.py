"""The objective in the sampler's coordinates. `reparameterisation.py` says what they are, and why."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pop_assess.models.tape.arithmetic import (
    Floats,
    Integers,
    Records,
    call,
    entry_point,
    record,
    stage,
    step,
)
from pop_assess.models.tape.interpreter import Program

#: The place of a parameter that the stock does not have.
ABSENT = -1
#: A selectivity's limbs. `knee` is NaN where the left log v is not squeezed, and `foot` where mu does
#: not follow the width. Above the log v that is `flat`, mu hardly matters. The last eight are worked
#: out on the way forward, for the way back.
LIMB = record(
    "location delta left right edge",
    "knee upper_knee knee_width foot rise spread flat "
    "d_left d_log_d_left offset on_ridge d_location d_shift along sharpness",
)
# What is done about a knife edge on the left, which makes the density a staircase in mu.
NOTHING, WIDEN_RISERS, STEER_BY_BLUNT = range(3)
#: How many times shorter the knife-edge and flat ranges of log v are in these coordinates.
SQUEEZE = 16.0
#: Further than this from the ridge, in logits, mu's long tails are drawn in.
REACH = 0.6
#: Mu ceases to follow the width over about this range of log v, as the limb becomes flat.
FADING = 0.5
#: Below this log v, a limb's gradient is taken from one that is this blunt.
BLUNT = -0.5
#: A limb is half way up this many times the root of v before mu.
HALF_WAY = math.sqrt(math.log(2))
ANCHOR_TOLERANCE, ANCHOR_STEP = 1e-5, 1e-3
#: After so many of Newton's steps, which can cycle, the search for R0 turns to bisection.
NEWTON_STEPS, MOST_STEPS = 8, 70
# Rows of `Plan.scratch`.
LAST_VALUES, LAST_SLOPES, SLOPES, SHIFTED_SLOPES, BLUNTED, GUIDE, SCRATCH_COUNT = range(7)


class Plan(NamedTuple):
    limbs: Records
    bounds: Floats  # [lower or upper, parameter]
    run: int  # the address of the tape's interpreter
    objective: Records  # the operations that give it
    anchor: Records  # likewise; empty if there is no anchor
    places: Integers  # of the objective and the anchor on the tape, and of R0 among the parameters
    centred: Integers  # [log q, its place among the parameters or on the tape]
    scratch: Floats  # [row, parameter]; in R0's place, LAST_VALUES holds its logit
    last_anchor: Floats  # one value


@step
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for cell in range(len(left)):
        total += left[cell] * right[cell]
    return total


@step
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    for cell in range(len(source)):
        target[cell] += scale * source[cell]


@step
def clear(row: Floats) -> None:
    for cell in range(len(row)):
        row[cell] = 0.0


@step
def _within(logit: float, bounds: Floats, place: int) -> tuple[float, float, float]:
    """A value within a parameter's bounds, its slope, and the slope of that slope's logarithm."""
    low, high, odds = bounds[0, place], bounds[1, place], math.exp(-abs(logit))
    near = odds / (1 + odds)
    value = low + (high - low) * near if logit < 0 else high - (high - low) * near
    return value, (high - low) * near * (1 - near), 1 - 2 * near if logit < 0 else 2 * near - 1


@step
def _squeeze(limb: Records, values: Floats, bounds: Floats) -> float:
    """Log v from a coordinate that crosses both ends of its range quickly. Returns the log slope."""
    logit, haste, d_haste = values[limb.left], 1.0, 0.0
    for knee, side in ((limb.knee, -1.0), (limb.upper_knee, 1.0)):
        past = side * (values[limb.left] - knee) / limb.knee_width
        ramp, share = max(past, 0.0) + math.log1p(math.exp(-abs(past))), 1 / (1 + math.exp(-past))
        logit += side * (SQUEEZE - 1) * limb.knee_width * ramp
        haste += (SQUEEZE - 1) * share
        d_haste += side * (SQUEEZE - 1) * share * (1 - share) / limb.knee_width
    values[limb.left], slope, bend = _within(logit, bounds, limb.left)
    limb.d_left, limb.d_log_d_left = slope * haste, bend * haste + d_haste / haste
    return math.log(limb.d_left)


@step
def _follow(limb: Records, values: Floats, bounds: Floats) -> float:
    """Mu from its logit's offset from a ridge that rises with the width. Returns the log slope."""
    rise = limb.rise * math.exp(values[limb.left] / 2)
    above = (limb.foot + rise - bounds[0, limb.location]) / limb.spread
    below = (bounds[1, limb.location] - limb.foot - rise) / limb.spread
    # Well inside the bounds this is the ridge's logit; beyond them it stays finite.
    shift = math.asinh(above) - math.asinh(below)
    d_shift = (1 / math.hypot(1, above) + 1 / math.hypot(1, below)) * rise / (2 * limb.spread)
    kept = 1 / (1 + math.exp((values[limb.left] - limb.flat) / FADING))
    shift, limb.d_shift = kept * shift, kept * (d_shift - shift * (1 - kept) / FADING)
    limb.offset = values[limb.location] / REACH
    logit = shift + REACH * math.sinh(limb.offset)
    limb.on_ridge, limb.d_location, _ = _within(logit, bounds, limb.location)
    values[limb.location] = limb.on_ridge
    return math.log(limb.d_location * math.cosh(limb.offset))


@step
def _widen(limb: Records, values: Floats, bounds: Floats) -> float:
    """Slow mu down near whole ages, the more the sharper the limb. Returns the log slope."""
    age, log_v = np.floor(values[limb.location]), values[limb.left]
    limb.along = 2 * (values[limb.location] - age) - 1
    limb.sharpness = math.log1p(math.exp(-log_v)) / 4
    whole = bounds[0, limb.location] <= age and age + 1 <= bounds[1, limb.location]
    if not (whole and limb.sharpness > 1e-6):
        limb.sharpness = 0.0
        return 0.0
    bent, end = math.tanh(limb.sharpness * limb.along), math.tanh(limb.sharpness)
    values[limb.location] = age + (1 + bent / end) / 2
    return math.log(limb.sharpness * (1 - bent**2) / end)


@step
def _widen_reverse(limb: Records, values: Floats, gradient: Floats) -> None:
    sharpness, along, d_mu = limb.sharpness, limb.along, gradient[limb.location]
    bent, end = math.tanh(sharpness * along), math.tanh(sharpness)
    d_sharpness = d_mu * (along * (1 - bent**2) - bent * (1 / end - end)) / (2 * end)
    d_sharpness -= 1 / sharpness - 2 * along * bent - (1 / end - end)
    gradient[limb.left] -= d_sharpness / (1 + math.exp(values[limb.left])) / 4
    gradient[limb.location] = d_mu * sharpness * (1 - bent**2) / end + 4 * sharpness * bent


@step
def _limb_reverse(limb: Records, values: Floats, bounds: Floats, gradient: Floats) -> None:
    if limb.sharpness > 0:
        _widen_reverse(limb, values, gradient)
    if not math.isnan(limb.foot):
        low, high = bounds[0, limb.location], bounds[1, limb.location]
        bend = 1 - 2 * (limb.on_ridge - low) / (high - low)
        gradient[limb.location] = gradient[limb.location] * limb.d_location - bend
        gradient[limb.left] += gradient[limb.location] * limb.d_shift
        gradient[limb.location] *= math.cosh(limb.offset)
        gradient[limb.location] -= math.tanh(limb.offset) / REACH
    if not math.isnan(limb.knee):
        gradient[limb.left] = gradient[limb.left] * limb.d_left - limb.d_log_d_left


@stage
def _anchor(logit: float, values: Floats, slopes: Floats, plan: Plan, program: Program) -> float:
    """The anchor at this logit of R0. In R0's place, `slopes` gets the slope for the logit."""
    R0 = plan.places[2]
    values[R0], slope, _ = _within(logit, plan.bounds, R0)
    clear(slopes)
    level = call(plan.run, (values, slopes, plan.anchor, plan.places[1], program))
    # With the logit added, every anchor has an R0, however its bounds are set.
    slopes[R0] = slopes[R0] * slope + 1
    return level + logit


@step
def _solve(values: Floats, plan: Plan, program: Program) -> float:
    """The logit of the R0 that gives the anchor in R0's place, by Newton's method; or NaN."""
    R0, slopes = plan.places[2], plan.scratch[SLOPES]
    last_values, last_slopes = plan.scratch[LAST_VALUES], plan.scratch[LAST_SLOPES]
    wanted, logit, low, high = values[R0], last_values[R0], -np.inf, np.inf
    values[R0] = logit
    expected = plan.last_anchor[0] + dot(last_slopes, values) - dot(last_slopes, last_values)
    logit += min(max((wanted - expected) / last_slopes[R0], -1.0), 1.0)
    for attempt in range(MOST_STEPS):
        excess = _anchor(logit, values, slopes, plan, program) - wanted
        if math.isnan(excess):
            break
        low, high = (low, logit) if excess > 0 else (logit, high)
        # Where a stock collapses, biomass leaps with R0 and its slopes mean nothing.
        usable = math.isfinite(dot(slopes, slopes)) and slopes[R0] > 0
        logit = logit - excess / slopes[R0] if usable else np.nan
        if usable and abs(excess) < ANCHOR_TOLERANCE:
            for place in range(len(values)):
                last_values[place], last_slopes[place] = values[place], slopes[place]
            last_values[R0], plan.last_anchor[0] = logit, wanted
            return logit
        if attempt > NEWTON_STEPS or not low < logit < high:
            logit = low + 1 if high == np.inf else high - 1 if low == -np.inf else (low + high) / 2
    return np.nan


@step
def _anchored(values: Floats, gradient: Floats, plan: Plan, program: Program) -> float:
    R0, slopes, shifted = plan.places[2], plan.scratch[SLOPES], plan.scratch[SHIFTED_SLOPES]
    logit = _solve(values, plan, program)
    if math.isnan(logit):
        return np.inf
    # The Jacobian is the anchor's slope, so its gradient takes a difference of two gradients.
    _anchor(logit + ANCHOR_STEP / slopes[R0], values, shifted, plan, program)
    values[R0], slope, bend = _within(logit, plan.bounds, R0)
    total = call(plan.run, (values, gradient, plan.objective, plan.places[0], program))
    gradient[R0] = gradient[R0] * slope - bend
    add_scaled(gradient, 1 / ANCHOR_STEP, shifted)
    add_scaled(gradient, -1 / ANCHOR_STEP, slopes)
    d_anchor = gradient[R0] / slopes[R0]
    add_scaled(gradient, -d_anchor, slopes)
    gradient[R0] = d_anchor
    return total + math.log(slopes[R0] / slope)


@step
def _is_sharp(limb: Records, values: Floats, log_v: int) -> bool:
    steered = limb.edge == STEER_BY_BLUNT if log_v == limb.left else log_v != ABSENT
    return steered and values[log_v] < BLUNT


@step
def _blunt(limbs: Records, values: Floats, blunted: Floats) -> bool:
    """A copy of `values` with each knife edge blunted about its half-way point, if any is."""
    found = False
    for number in range(len(limbs)):
        limb = limbs[number]
        for log_v, side in ((limb.left, 1.0), (limb.right, -1.0)):
            if _is_sharp(limb, values, log_v):
                if not found:
                    for place in range(len(values)):
                        blunted[place] = values[place]
                widening = math.exp(BLUNT / 2) - math.exp(values[log_v] / 2)
                blunted[limb.location] += side * HALF_WAY * widening
                blunted[log_v], found = BLUNT, True
    return found


@step
def _blunt_reverse(limb: Records, values: Floats, guide: Floats, gradient: Floats) -> None:
    """Replace a knife edge's derivatives by those that come through its blunted copy."""
    for log_v, side in ((limb.left, 1.0), (limb.right, -1.0)):
        if _is_sharp(limb, values, log_v):
            gradient[limb.location] = guide[limb.location]
            if limb.delta != ABSENT:
                gradient[limb.delta] = guide[limb.delta]
            width = math.exp((values[log_v] - BLUNT) / 2)
            moving = side * HALF_WAY * math.exp(BLUNT / 2) / 2 * guide[limb.location]
            gradient[log_v] = (guide[log_v] + moving) * width**2 - moving * width


@entry_point
def objective(
    values: Floats, gradient: Floats, plan: Plan, program: Program, with_gradient: bool
) -> float:
    """The negative log density of the coordinates in `values`, which become the parameters."""
    total = 0.0
    for number in range(len(plan.limbs)):
        limb = plan.limbs[number]
        if not math.isnan(limb.knee):
            total -= _squeeze(limb, values, plan.bounds)
        if not math.isnan(limb.foot):
            total -= _follow(limb, values, plan.bounds)
        if limb.edge == WIDEN_RISERS:
            total -= _widen(limb, values, plan.bounds)
    blunted, guide = plan.scratch[BLUNTED], plan.scratch[GUIDE]
    for turn in range(1 + (with_gradient and _blunt(plan.limbs, values, blunted))):
        place, slopes = (blunted, guide) if turn else (values, gradient)
        clear(slopes)
        if len(plan.anchor):
            found = _anchored(place, slopes, plan, program)
        else:
            slopes = slopes[: len(slopes) * with_gradient]
            found = call(plan.run, (place, slopes, plan.objective, plan.places[0], program))
        total += 0.0 if turn else found
        for number in range(0 if turn else len(plan.centred)):
            values[plan.centred[number, 0]] = program.x[plan.centred[number, 1]]
    for number in range(len(plan.limbs)):
        limb = plan.limbs[number]
        _blunt_reverse(limb, values, guide, gradient)
        _limb_reverse(limb, values, plan.bounds, gradient)
    for number in range(len(plan.centred)):
        log_q = plan.centred[number, 0]
        if not plan.bounds[0, log_q] <= values[log_q] <= plan.bounds[1, log_q]:
            return np.inf
    return total
