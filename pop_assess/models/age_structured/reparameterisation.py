"""Coordinates in which the age-structured posterior is nearer normal, for the sampler.

Each change straightens a thin, curved ridge or widens a wall, and carries its Jacobian:

- **Catchability** is an offset from the log q that fits its index best.
- **Mu** is an offset from a ridge, since ages fix where a limb is half way up and not its top.
- **Log v** is squeezed where the limb is a knife edge, and where it is flat, since over all of
  either range the fit is the same. On a flat limb mu leaves its ridge.
- **A strong cohort** is pooled with its neighbours. Ages read with error fix their sum and not how it
  is split, which leaves an L-shaped ridge unless the log of that sum is linear in the coordinates.
- **Recruitment deviations** of areas that share their recruits are measured so that each area's log
  recruitment, which is what its ages show, is linear in the coordinates. These, and pooled
  cohorts, bend away from any bound that they could reach.
- **R0** is measured together with the recruits that bore the catches. Their number keeps the stock
  from a crash, and is far from linear in their log deviations and in steepness. If only a sliver
  of R0's values is neither a crash nor a glut, R0 gives way to an *anchor*, a mean of log spawning biomass.

A knife edge makes the density a staircase in mu. If mu keeps to a stair or two, the risers are
widened. If it ranges over many, or the edge is on the right, trajectories are steered by the gradient
of a blunter limb, as they are by a softer penalty at the cap on exploitation. Steering leaves the
density exact, and with it the draws, since NUTS weighs each point of a trajectory by its true density.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit

from pop_assess.fingerprint import fingerprint
from pop_assess.inputs.stock import Floats, Parameter
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured import cohorts, equations
from pop_assess.models.age_structured.kernel import reparameterised as kernel
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.base import Model, Reparameterisation
from pop_assess.models.engines import Named, TapeEngine
from pop_assess.models.tape import interpreter
from pop_assess.models.tape.arithmetic import address_of, compiled_for

#: A centred log q meets its bounds as walls, so they must be this many SDs away.
CLEARANCE = 8
#: Above this elasticity of spawning biomass to R0, the anchor is worth its fourfold cost.
SENSITIVE = 20
#: The squeeze sets in this many SDs below the peak, within this range of log v, and this gently.
KNEE_SDS, KNEE_RANGE, KNEE_WIDTH = 2.5, (-3.0, 2.5), 0.9
#: A limb is flat when its width is this many times the most years that it could span.
FLAT = 1.6
#: A ridge narrower than this, in years, lies along one stair of a knife edge and not across many.
TIGHT = 0.5
#: The gradient's penalty on exceeding the cap, soft enough that a trajectory rebounds intact.
#: It suits only a peak that keeps below this share of the cap, and so does not lean on it.
CUSHION, BELOW_CAP = 100.0, 0.9
#: A tape holds its own working numbers, so each thread keeps its own.
TAPES_KEPT, _RECENT = 2, threading.local()


def _is_boxed(parameter: Parameter) -> bool:
    return parameter.estimated and bool(np.isfinite(parameter.upper - parameter.lower))


def _logit(parameter: Parameter, value: float) -> float:
    return float(logit((value - parameter.lower) / (parameter.upper - parameter.lower)))


def _limb(stock: AgeStructuredStock, gear: str, peak: Floats, covariance: Floats) -> list[float]:
    location, delta, left = (
        stock.positions.get(f"{name}[{gear}]", kernel.ABSENT)
        for name in ("mu", "delta", "log_v_left")
    )
    log_v, variance = stock.parameters[left], covariance[left, left]
    squeeze, ridge = [np.nan] * 3, [np.nan] * 3
    mu = stock.parameters[location]
    flat = 2 * np.log(FLAT * max(mu.upper - stock.ages[0], 1))
    knee = float(np.clip(peak[left] - KNEE_SDS * np.sqrt(variance), *KNEE_RANGE))
    if _is_boxed(log_v) and log_v.prior == "uniform" and log_v.lower + 2 < knee < log_v.upper - 1:
        lower, upper = _logit(log_v, knee), np.inf
        if peak[left] < flat < log_v.upper - 1:
            upper = _logit(log_v, flat)
        squeeze = [lower, upper, _logit(log_v, knee + KNEE_WIDTH) - lower]
    if _is_boxed(mu) and variance > 0:
        width, slope = np.exp(peak[left] / 2), covariance[location, left] / variance
        rise = np.clip(2 * slope / width, 0, 2)
        spread = np.sqrt(max(covariance[location, location] - slope**2 * variance, 1e-6))
        ridge = [peak[location] - rise * width, rise, spread]
    edge = kernel.NOTHING
    if not np.isnan([*squeeze, *ridge]).any():
        edge = kernel.WIDEN_RISERS if ridge[2] < TIGHT else kernel.STEER_BY_BLUNT
    # In other shapes the right limb does not start at mu.
    is_domed = stock.curves[gear].shape == "double_gaussian"
    right = (
        stock.positions.get(f"log_v_right[{gear}]", kernel.ABSENT) if is_domed else kernel.ABSENT
    )
    return [location, delta, left, right, edge, *squeeze, *ridge, flat]


def _for_scale(model: Model, stock: AgeStructuredStock, peak: Floats) -> dict[str, Floats]:
    """The `weights` of the years in the anchor, if biomass is sensitive enough to need one. If
    not, each cohort's `shares` in the biomass of the years in which it is most sensitive to R0."""
    found, scale = {"weights": np.zeros(0), "shares": np.zeros(0)}, stock.parameter(stock.scales[0])
    if len(stock.scales) > 1 or not (scale.estimated and np.isfinite(scale.lower)):
        return found
    slopes = cohorts.elasticities(model, stock, peak)
    weights = slopes[0] ** 4 / (slopes[0] ** 4).sum()
    if slopes[0].max() > SENSITIVE and _is_boxed(scale):
        return found | {"weights": weights}
    shares = np.maximum(slopes[1:] @ weights / (slopes[0] @ weights), 0)
    deficit = cohorts.parents_deficit(model, stock, peak)
    return found | {"shares": shares / max(shares.sum(), 1), "deficit": deficit}


def plan(
    model: Model, stock: AgeStructuredStock, peak: Floats, covariance: Floats
) -> dict[str, Any]:
    sd = np.sqrt(np.diag(covariance))

    def is_clear(name: str, least_sd: float = 0.0) -> bool:
        if (place := stock.positions.get(name)) is None or name in stock.variations:
            return False
        each, margin = stock.parameters[place], CLEARANCE * max(sd[place], least_sd)
        return each.estimated and bool(each.lower + margin < peak[place] < each.upper - margin)

    gears = [g for g in stock.curves if {f"mu[{g}]", f"log_v_left[{g}]"} <= stock.positions.keys()]
    highest = model.states(peak[None]).quantities["u_max"][0]
    cushion = CUSHION if highest < BELOW_CAP * stock.max_exploitation else np.inf
    found = (stock.positions.get(cohorts.deviation(year)) for year in stock.deviation_years)
    years = [
        year
        for year, place in zip(stock.deviation_years, found, strict=True)
        if place is not None and stock.parameters[place].estimated
    ]
    shared = years if len(stock.areas) > 1 and stock.shared_recruitment else []
    pools = cohorts.pools(stock, years, peak, sd)
    # A weak cohort's lower tail is as long as its prior's, however sharp its peak.
    bent = [
        year
        for year in sorted({*shared}.union(*pools))
        if not is_clear(cohorts.deviation(year), stock.recruitment_sigma)
    ]
    latest = sorted((s for s in stock.index_series if len(s.years)), key=lambda s: -s.years[-1])
    places = {name: stock.positions.get(name) for name in (f"log_q[{s.name}]" for s in latest)}
    ranging = [
        name for name, at in places.items() if at is not None and np.isinf(covariance[at, at])
    ]
    return {
        "size_from": next((name for name in ranging if stock.parameter(name).estimated), ""),
        "shared_years": shared,
        "pools": pools,
        "bent_years": bent,
        "peak": peak,
        "steering_penalty": min(stock.exploitation_penalty, cushion),
        "centred": [
            s.name for s in stock.index_series if len(s.years) and is_clear(f"log_q[{s.name}]")
        ],
        "limbs": [_limb(stock, gear, peak, covariance) for gear in gears],
    } | _for_scale(model, stock, peak)


def _tape(stock: AgeStructuredStock, planned: dict[str, Any], moved: list[str]) -> TapeEngine:
    """The last few are kept, since each segment of each chain asks for one."""

    def evaluate(stock: AgeStructuredStock, get: Named) -> equations.Results:
        log_slope = cohorts.move_deviations(stock, get, planned, 1)
        log_slope += cohorts.move_scale(stock, get, planned) if len(planned["shares"]) else 0.0
        found = equations.evaluate(stock, get, planned["centred"])
        found |= {"moved": get.several(moved), "scale": get(stock.scales[0])}
        # This adds nothing to the objective, and trades one penalty for the other in its gradient.
        overshoot = found["overshoot"] - xp.stop_gradient(found["overshoot"])
        softer = (planned["steering_penalty"] - stock.exploitation_penalty) * overshoot
        weights = planned["weights"] if len(planned["weights"]) else 0.0
        anchor = (xp.log(found["spawning"].sum(axis=1)) * weights).sum()
        return found | {"objective": found["objective"] + softer - log_slope, "anchor": anchor}

    tapes: dict[str, TapeEngine] = vars(_RECENT)
    key = fingerprint((stock, planned))
    tapes[key] = tapes.pop(key) if key in tapes else TapeEngine(evaluate, stock)
    if len(tapes) > TAPES_KEPT:
        del tapes[next(iter(tapes))]
    return tapes[key]


class Straightened(Reparameterisation):
    _compiled: ClassVar[Callable[..., float] | None] = None

    def __init__(self, stock: AgeStructuredStock, planned: dict[str, Any]) -> None:
        years = sorted({*planned["shared_years"]}.union(*planned["pools"]))
        moved, shares = [*map(cohorts.deviation, years)], planned["shares"]
        self._stock, self._planned = stock, planned

        tape = _tape(stock, planned, moved)
        (objective, result), (anchor, level) = tape.plan("objective"), tape.plan("anchor")
        centred = [
            (stock.positions[f"log_q[{name}]"], tape.traced[f"log_q index[{name}]"].places)
            for name in planned["centred"]
        ]
        self._moved = [stock.positions[name] for name in moved]
        centred += zip(self._moved, tape.traced["moved"].places, strict=True)
        scale = stock.positions[stock.scales[0]]
        rescaled = [(scale, tape.traced["scale"].places)] if len(shares) else []
        limbs = np.array([(*each, *[0] * 8) for each in planned["limbs"]], kernel.LIMB)
        bounds = np.array([(each.lower, each.upper) for each in stock.parameters], float).T.copy()
        scratch = np.zeros((kernel.SCRATCH_COUNT, len(stock.parameters)))
        R0, self._program = [scale] if len(planned["weights"]) else [], tape.program
        self._plan = kernel.Plan(
            limbs,
            bounds,
            address_of(interpreter.run, bounds[0], bounds[0], objective, 0, tape.program),
            objective,
            anchor if R0 else anchor[:0],
            np.array([result, level, scale]),
            np.array(centred + rescaled, dtype=np.int64).reshape(-1, 2),
            scratch,
            np.zeros(1),
        )
        for place in R0:
            start = _logit(stock.parameters[place], planned["peak"][place])
            scratch[[kernel.LAST_VALUES, kernel.LAST_SLOPES], place] = start, 1e6
        # In this order, each parameter but the deviations depends on no later coordinate.
        self.changed = [
            *limbs["left"][~np.isnan(limbs["knee"])].tolist(),
            *limbs["location"][~np.isnan(limbs["foot"])].tolist(),
            *self._moved,
            *([scale] if R0 or rescaled else []),
            *(place for place, _ in centred if place not in self._moved),
        ]

    def _evaluate(self, coordinates: Floats, with_gradient: bool) -> tuple[float, Floats, Floats]:
        values = np.array(coordinates, dtype=np.float64)
        if values.shape != self._plan.bounds.shape[1:]:
            raise ValueError(f"expected a coordinate for each parameter, not {values.shape}")
        gradient = np.zeros(len(values))
        arguments = (values, gradient, self._plan, self._program, with_gradient)
        if Straightened._compiled is None:
            Straightened._compiled = compiled_for(kernel.objective, *arguments)
        return Straightened._compiled(*arguments), gradient, values

    def objective(self, coordinates: Floats) -> tuple[float, Floats]:
        return self._evaluate(coordinates, True)[:2]

    def values(self, coordinates: Floats) -> Floats:
        return self._evaluate(coordinates, False)[2]

    def coordinates(self, values: Floats) -> Floats:
        found = values.copy()
        found[self.changed] = 0.0
        get = Named(self._stock, values)
        cohorts.move_deviations(self._stock, get, self._planned, -1)
        found[self._moved] = [get(self._stock.parameters[place].name) for place in self._moved]

        def excess(coordinate: float, place: int) -> float:
            found[place] = coordinate
            return float(self.values(found)[place] - values[place])

        for place in [each for each in self.changed if each not in self._moved]:
            for reach in 2.0 ** np.arange(10):
                if excess(-reach, place) < 0 < excess(reach, place):
                    found[place] = brentq(excess, -reach, reach, (place,))
                    break
            else:
                return np.full(len(values), np.nan)
        return found
