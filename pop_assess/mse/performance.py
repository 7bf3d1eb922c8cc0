"""Performance measures with their Monte Carlo errors (Cox et al. 2020, Table 11), and objectives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.mse.loop import Outcome
from pop_assess.mse.settings import Objectives

SHORT_TERM, MEDIUM_TERM = 5, 10


class Measure(NamedTuple):
    value: float
    error: float


@dataclass(frozen=True)
class Yardsticks:
    """What an outcome is measured against: each replicate's reference points, in tonnes."""

    B0: Floats
    B_MSY: Floats
    limit: Floats
    upper: Floats
    minimum_catch: float
    first_managed: int  # the column of an outcome that holds the first managed year


T = TypeVar("T")
#: An operating model's weight in an ensemble, something of its replicates, and its yardsticks.
Member = tuple[float, T, Yardsticks]


def chance(happened: np.ndarray) -> Measure:
    """Half an event is added for the error, which is then not zero when none or all happened."""
    smoothed = (happened.sum() + 0.5) / (len(happened) + 1)
    return Measure(
        float(happened.mean()), float(np.sqrt(smoothed * (1 - smoothed) / len(happened)))
    )


def mean(values: Floats) -> Measure:
    return Measure(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def median(values: Floats) -> Measure:
    """The error is from the order statistics that bound a 95% interval for the median."""
    reach = min(1.96 * 0.5 / np.sqrt(len(values)), 0.5)
    low, middle, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return Measure(float(middle), float((high - low) / (2 * 1.96)))


def variation(catch: Floats) -> Floats:
    """AAV (%): the absolute changes over the catches, for every column but the first."""
    total = catch[:, 1:].sum(axis=1)
    changes = 100 * np.abs(np.diff(catch, axis=1)).sum(axis=1)
    return np.divide(changes, total, out=np.zeros_like(total), where=total > 0)


def measures(outcome: Outcome, against: Yardsticks) -> dict[str, Measure]:
    count, first = len(outcome.catch), against.first_managed
    biomass, final = outcome.spawning_biomass[:, first:], outcome.spawning_biomass[:, -1]
    found = {
        "p_above_limit": chance(final > against.limit[:count]),
        "p_above_upper": chance(final > against.upper[:count]),
        "p_ever_below_limit": chance(biomass.min(axis=1) <= against.limit[:count]),
        "p_decline": chance(biomass[:, MEDIUM_TERM - 1] < biomass[:, 0]),
        "final_depletion": median(final / against.B0[:count]),
        "final_status": median(final / against.B_MSY[:count]),
    }
    for name, years in (("5", SHORT_TERM), ("10", MEDIUM_TERM), ("all", biomass.shape[1])):
        catch = outcome.catch[:, first - 1 : first + years]
        # A TAC on a floor equal to the minimum meets it, whatever rounding does to the catch.
        enough = catch[:, 1:] >= against.minimum_catch * (1 - 1e-9)
        found[f"p_minimum_catch_{name}"] = mean(enough.mean(axis=1))
        found[f"catch_{name}"] = median(catch[:, 1:].mean(axis=1))
        found[f"aav_{name}"] = median(variation(catch))
    found["first_tac"] = median(outcome.tac[:, first])
    found["first_catch"] = median(outcome.catch[:, first])
    found["failed_share"] = mean(outcome.failures / np.maximum(outcome.attempts, 1))
    return found


def weighted(
    by_model: Mapping[str, dict[str, Measure]], weights: Mapping[str, float]
) -> dict[str, Measure]:
    """The weighted mean of each measure. Operating models have independent random numbers."""
    shares = np.array(list(weights.values()))
    pooled = {}
    for metric in next(iter(by_model.values())):
        values, errors = np.array([by_model[name][metric] for name in weights]).T
        value = np.average(values, weights=shares)
        pooled[metric] = Measure(float(value), float(np.linalg.norm(shares * errors)))
    return pooled


def tolerated_decline(objectives: Objectives, status: float, limit: float) -> float:
    """The chance of decline allowed at `status`, for a limit of that multiple of BMSY."""
    return float(np.interp(status, [min(limit, 1.0), 1.0], objectives.decline))


def objectives_met(
    objectives: Objectives, found: Mapping[str, Measure], now: Sequence[Member[Floats]]
) -> dict[str, Any]:
    """`now` has the spawning biomass in the current year, which sets the decline that is tolerated."""
    medians = [
        np.median([biomass / against.B_MSY, against.limit / against.B_MSY], axis=1)
        for _, biomass, against in now
    ]
    status, limit = np.average(medians, axis=0, weights=[weight for weight, *_ in now])
    tolerated = tolerated_decline(objectives, status, limit)
    rebuilt = found["p_above_limit"].value >= objectives.rebuilt - 1e-9
    steady = found["p_decline"].value <= tolerated + 1e-9
    return {
        "status": float(status),
        "p_above_limit": found["p_above_limit"].value,
        "p_decline": found["p_decline"].value,
        "tolerated_decline": tolerated,
        "meets_rebuilt": rebuilt,
        "meets_decline": steady,
        "meets_both": rebuilt and steady,
    }


def chances_above(members: Sequence[Member[Outcome]], target: str) -> Floats:
    """By year, of spawning biomass being above the yardstick of that name."""
    chances = []
    for weight, outcome, against in members:
        level = getattr(against, target)[: len(outcome.catch), None]
        chances.append(weight * (outcome.spawning_biomass > level).mean(axis=0))
    return np.sum(chances, axis=0)


def envelope(members: Sequence[Member[Outcome]], quantity: str, levels: Sequence[float]) -> Floats:
    values, weights = [], []
    for weight, outcome, against in members:
        scale = (against.B_MSY if quantity == "status" else against.B0)[: len(outcome.catch), None]
        values.append(outcome.catch if quantity == "catch" else outcome.spawning_biomass / scale)
        weights += [weight] * len(outcome.catch)
    return np.quantile(np.vstack(values), levels, axis=0, weights=weights, method="inverted_cdf")


def first_reached(chances: Floats, level: float) -> int | None:
    """The first place from which `chances` never again fall below `level`."""
    short = np.flatnonzero(chances < level - 1e-12)
    if not len(short):
        return 0
    return None if short[-1] == len(chances) - 1 else int(short[-1]) + 1
