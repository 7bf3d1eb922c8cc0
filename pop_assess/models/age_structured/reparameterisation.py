"""Coordinates in which the age-structured posterior is nearer normal, for the sampler.

Each change straightens a thin, curved ridge or widens a wall, and carries its Jacobian:

- **Catchability** is an offset from the log q that fits its index best.
- **Mu** is an offset from a ridge, since ages fix where a limb is half way up and not its top.
- **Log v** is squeezed where the limb is a knife edge, over all of which the fit is the same.
- **Recruitment deviations** of areas that share their recruits are measured so that each area's log
  recruitment, which is what its ages show, is linear in the coordinates.
- **R0** gives way to an *anchor*, a mean of log spawning biomass, if the catches have left
  biomass so sensitive to R0 that only a sliver of its values is neither a crash nor a glut.

A knife edge makes the density a staircase in mu. If mu keeps to a stair or two, the risers are
widened. If it ranges over many, trajectories are steered by the gradient of a blunter limb, as they
are by a softer penalty at the cap on exploitation. Steering leaves the density exact, and with it
the draws, since NUTS weighs each point of a trajectory by its true density.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit

from pop_assess.inputs.stock import Floats, Parameter
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured import equations, recruitment
from pop_assess.models.age_structured.kernel import reparameterised as kernel
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.base import Model, Reparameterisation
from pop_assess.models.engines import Named, TapeEngine
from pop_assess.models.tape import interpreter
from pop_assess.models.tape.arithmetic import address_of, compiled_for

#: A centred log q meets its bounds as walls, so they must be this many SDs away.
CLEARANCE = 8
#: So does a recruitment deviation, whose prior keeps it from straying far.
DEVIATION_CLEARANCE = 4
#: Above this elasticity of spawning biomass to R0, the anchor is worth its fourfold cost.
SENSITIVE = 10
#: The squeeze sets in this many SDs below the peak, within this range of log v, and this gently.
KNEE_SDS, KNEE_RANGE, KNEE_WIDTH = 2.5, (-3.0, 2.5), 0.9
#: A ridge narrower than this, in years, lies along one stair of a knife edge and not across many.
TIGHT = 0.5
#: The gradient's penalty on exceeding the cap, soft enough that a trajectory rebounds intact.
#: It suits only a peak that keeps below this share of the cap, and so does not lean on it.
CUSHION, BELOW_CAP = 100.0, 0.9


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
    squeeze, ridge = [np.nan] * 2, [np.nan] * 3
    knee = float(np.clip(peak[left] - KNEE_SDS * np.sqrt(variance), *KNEE_RANGE))
    if _is_boxed(log_v) and log_v.prior == "uniform" and log_v.lower + 2 < knee < log_v.upper - 1:
        squeeze = [_logit(log_v, knee), _logit(log_v, knee + KNEE_WIDTH) - _logit(log_v, knee)]
    if _is_boxed(stock.parameters[location]) and variance > 0:
        width, slope = np.exp(peak[left] / 2), covariance[location, left] / variance
        rise = np.clip(2 * slope / width, 0, 2)
        spread = np.sqrt(max(covariance[location, location] - slope**2 * variance, 1e-6))
        ridge = [peak[location] - rise * width, rise, spread]
    edge = kernel.NOTHING
    if np.isfinite([*squeeze, *ridge]).all():
        edge = kernel.WIDEN_RISERS if ridge[2] < TIGHT else kernel.STEER_BY_BLUNT
    return [location, delta, left, edge, *squeeze, *ridge]


def _anchor_weights(model: Model, peak: Floats) -> Floats:
    """Most on the years in which biomass is most sensitive to R0; none if it never is."""
    name, nudge = model.stock.scales[0], 1e-6
    place = model.stock.positions[name]
    if len(model.stock.scales) > 1 or not _is_boxed(model.stock.parameters[place]):
        return np.zeros(0)
    pair = np.array([peak, peak])
    pair[1, place] += nudge * (1 if name.startswith("log") else peak[place])
    biomass = np.log(model.states(pair).trajectories["spawning_biomass"])
    elasticity = (biomass[1] - biomass[0]) / nudge
    return elasticity**4 / (elasticity**4).sum() if elasticity.max() > SENSITIVE else np.zeros(0)


def _deviation(year: int) -> str:
    return f"recruitment_deviation[{year}]"


def _share_out(stock: AgeStructuredStock, get: Named, years: list[int], peak: Floats) -> Array:
    """Puts these years' deviations in place of their coordinates, and returns them."""

    def log_totals(read: Named) -> Array:
        odds = recruitment.share_odds(stock, read)[np.array(years) - stock.first_year]
        return xp.log(odds.sum(axis=1))

    names = [*map(_deviation, years)]
    deviations = get.several(names) + (log_totals(get) - log_totals(Named(stock, peak)))
    for name, each in zip(names, deviations, strict=True):
        get.replace(name, each)
    return deviations


def plan(
    model: Model, stock: AgeStructuredStock, peak: Floats, covariance: Floats
) -> dict[str, Any]:
    def is_clear(name: str, clearance: float = CLEARANCE) -> bool:
        if (place := stock.positions.get(name)) is None or name in stock.variations:
            return False
        each, margin = stock.parameters[place], clearance * np.sqrt(covariance[place, place])
        return each.estimated and bool(each.lower + margin < peak[place] < each.upper - margin)

    gears = [g for g in stock.curves if {f"mu[{g}]", f"log_v_left[{g}]"} <= stock.positions.keys()]
    highest = model.states(peak[None]).quantities["u_max"][0]
    cushion = CUSHION if highest < BELOW_CAP * stock.max_exploitation else np.inf
    shared = stock.deviation_years if len(stock.areas) > 1 and stock.shared_recruitment else []
    return {
        "shared_years": [
            year for year in shared if is_clear(_deviation(year), DEVIATION_CLEARANCE)
        ],
        "peak": peak,
        "steering_penalty": min(stock.exploitation_penalty, cushion),
        "centred": [
            s.name for s in stock.index_series if len(s.years) and is_clear(f"log_q[{s.name}]")
        ],
        "limbs": [_limb(stock, gear, peak, covariance) for gear in gears],
        "weights": _anchor_weights(model, peak),
    }


class Straightened(Reparameterisation):
    _compiled: ClassVar[Callable[..., float] | None] = None

    def __init__(self, stock: AgeStructuredStock, planned: dict[str, Any]) -> None:
        years = planned["shared_years"]

        def evaluate(stock: AgeStructuredStock, get: Named) -> equations.Results:
            shared = _share_out(stock, get, years, planned["peak"]) if years else np.zeros(0)
            found = equations.evaluate(stock, get, planned["centred"]) | {"shared": shared}
            # This adds nothing to the objective, and trades one penalty for the other in its gradient.
            overshoot = found["overshoot"] - xp.stop_gradient(found["overshoot"])
            softer = (planned["steering_penalty"] - stock.exploitation_penalty) * overshoot
            weights = planned["weights"] if len(planned["weights"]) else 0.0
            anchor = (xp.log(found["spawning"].sum(axis=1)) * weights).sum()
            return found | {"objective": found["objective"] + softer, "anchor": anchor}

        tape = TapeEngine(evaluate, stock)
        (objective, result), (anchor, level) = tape.plan("objective"), tape.plan("anchor")
        centred = [
            (stock.positions[f"log_q[{name}]"], tape.traced[f"log_q index[{name}]"].places)
            for name in planned["centred"]
        ]
        shared = [stock.positions[_deviation(year)] for year in years]
        centred += zip(shared, tape.traced["shared"].places, strict=True)
        limbs = np.array([(*each, *[0] * 8) for each in planned["limbs"]], kernel.LIMB)
        bounds = np.array([(each.lower, each.upper) for each in stock.parameters], float).T.copy()
        scratch = np.zeros((kernel.SCRATCH_COUNT, len(stock.parameters)))
        scale = stock.positions[stock.scales[0]]
        R0, self._program = [scale] if len(planned["weights"]) else [], tape.program
        self._plan = kernel.Plan(
            limbs,
            bounds,
            address_of(interpreter.run, bounds[0], bounds[0], objective, 0, tape.program),
            objective,
            anchor if R0 else anchor[:0],
            np.array([result, level, scale]),
            np.array(centred, dtype=np.int64).reshape(-1, 2),
            scratch,
            np.zeros(1),
        )
        for place in R0:
            start = _logit(stock.parameters[place], planned["peak"][place])
            scratch[[kernel.LAST_VALUES, kernel.LAST_SLOPES], place] = start, 1e6
        # In this order, each parameter depends on no later coordinate.
        self.changed = [
            *limbs["left"][~np.isnan(limbs["knee"])].tolist(),
            *limbs["location"][~np.isnan(limbs["foot"])].tolist(),
            *shared,
            *R0,
            *(place for place, _ in centred if place not in shared),
        ]

    def _evaluate(self, coordinates: Floats) -> tuple[float, Floats, Floats]:
        values = np.array(coordinates, dtype=np.float64)
        if values.shape != self._plan.bounds.shape[1:]:
            raise ValueError(f"expected a coordinate for each parameter, not {values.shape}")
        gradient = np.zeros(len(values))
        arguments = (values, gradient, self._plan, self._program)
        if Straightened._compiled is None:
            Straightened._compiled = compiled_for(kernel.objective, *arguments)
        return Straightened._compiled(*arguments), gradient, values

    def objective(self, coordinates: Floats) -> tuple[float, Floats]:
        return self._evaluate(coordinates)[:2]

    def values(self, coordinates: Floats) -> Floats:
        return self._evaluate(coordinates)[2]

    def coordinates(self, values: Floats) -> Floats:
        found = values.copy()
        found[self.changed] = 0.0

        def excess(coordinate: float, place: int) -> float:
            found[place] = coordinate
            return float(self.values(found)[place] - values[place])

        for place in self.changed:
            for reach in 2.0 ** np.arange(10):
                if excess(-reach, place) < 0 < excess(reach, place):
                    found[place] = brentq(excess, -reach, reach, (place,))
                    break
            else:
                return np.full(len(values), np.nan)
        return found
