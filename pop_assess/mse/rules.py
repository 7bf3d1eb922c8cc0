"""Harvest control rules, the methods that need no fitted model, and the rules laid over them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.population import State
from pop_assess.mse.monitoring import Data
from pop_assess.mse.record import Record
from pop_assess.mse.settings import Procedure

Function = Callable[[Data], float | None]


def harvest_control_rule(procedure: Procedure, status: Floats, msy_rate: Floats) -> Floats:
    """The harvest rate at `status` times BMSY, on a ramp between the two control points."""
    target: Floats | float
    if procedure.harvest_rate is not None:
        target = procedure.harvest_rate
    elif procedure.fishing_mortality is not None:
        target = -np.expm1(-procedure.fishing_mortality)
    else:
        target = msy_rate * (1.0 if procedure.msy_multiple is None else procedure.msy_multiple)
    lower, upper = procedure.control_points
    return target * np.clip((status - lower) / (upper - lower), 0, 1)


def trend_multiplier(procedure: Procedure, trend: Floats) -> Floats:
    """What the index rule multiplies the TAC by; zero is a closure."""
    slope = np.where(trend > 0, procedure.slope_up, procedure.slope_down)
    largest = procedure.largest_rise
    multiplier = np.where(trend > largest, 1 + largest, 1 + np.minimum(slope * trend, largest))
    return np.where(trend <= procedure.closure_below, 0.0, np.maximum(multiplier, 0.0))


class Method(ABC):
    """Advises a batch of replicates. `status` is its latest estimate of B/BMSY, if it makes one."""

    uses_samples = False
    status: Floats | None = None

    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure

    @abstractmethod
    def advise(self, record: Record, year: int, last_advice: Floats) -> Floats:
        """The catch for `year`, from the data before it; NaN where the method failed."""


class ConstantCatch(Method):
    def advise(self, record: Record, year: int, last_advice: Floats) -> Floats:
        return np.full_like(last_advice, self.procedure.catch or 0.0)


class PerfectInformation(Method):
    """The harvest control rule on the true state: the one method that sees more than the data."""

    def __init__(self, procedure: Procedure, state: State) -> None:
        super().__init__(procedure)
        self.state = state

    def advise(self, record: Record, year: int, last_advice: Floats) -> Floats:
        model, state = record.model, self.state
        self.status = state.biomass / model.points["B_MSY"]
        rates = harvest_control_rule(self.procedure, self.status, model.points["u_MSY"])
        rates = model.population.intensity(np.minimum(rates, 0.99))[:, None]
        harvest = model.population.harvest(state.numbers, rates * model.rate_shares, by_rate=True)
        return harvest.catch.sum(axis=1)


class IndexTrend(Method):
    """Follows the weighted change between each index's last two values.

    A change counts once: an index with no value since the last advice counts as level.
    """

    def __init__(self, procedure: Procedure) -> None:
        super().__init__(procedure)
        self.acted_on: dict[str, int] = {}

    def advise(self, record: Record, year: int, last_advice: Floats) -> Floats:
        procedure, changes, weights, fresh = self.procedure, [], [], []
        for planned, (series, values) in zip(record.plan.indices, record.known(year), strict=True):
            goes_on = planned.years.max(initial=0) >= record.plan.current_year
            usual = goes_on and series.follows_stock_size
            if (series.name in procedure.cvs if procedure.cvs else usual) and len(series.cv) > 1:
                latest = int(series.years[-1])
                fresh.append(procedure.reuse_surveys or self.acted_on.get(series.name) != latest)
                self.acted_on[series.name] = latest
                changes.append((values[:, -1] / values[:, -2] - 1) * fresh[-1])
                weights.append(1 / np.log1p(procedure.cvs.get(series.name, planned.cv[-1]) ** 2))
        if not changes:
            return np.full_like(last_advice, np.nan)
        if not any(fresh):
            return last_advice
        trend = np.average(changes, axis=0, weights=weights)
        basis = record.last_tac if procedure.basis == "tac" else last_advice
        return basis * trend_multiplier(procedure, trend)


class UsersFunction(Method):
    uses_samples = True

    def __init__(self, procedure: Procedure, function: Function, replicates: int) -> None:
        super().__init__(procedure)
        self.function = function
        self.memories: list[dict[str, Any]] = [{} for _ in range(replicates)]

    def advise(self, record: Record, year: int, last_advice: Floats) -> Floats:
        pairs = zip(record.shown(year), self.memories, strict=True)
        return np.array([self._call(replace(data, memory=memory)) for data, memory in pairs])

    def _call(self, data: Data) -> float:
        answer = self.function(data)
        if answer is None:
            return np.nan
        if not isinstance(answer, int | float | np.number) or answer < 0 or answer == np.inf:
            cause = f"returned {answer!r:.60}; it must return tonnes, or None if it has failed"
            name = getattr(self.function, "__name__", "function")
            raise InputError(f"procedure {name}", f"year {data.year}", cause)
        return float(answer)


class Manager:
    """Turns a method's advice into each year's TAC.

    Advice holds until the next is due. Where the method fails, the last advice holds longer, and
    the failure is counted. The TAC is the advice smoothed, limited in its change, and then kept
    between the floor and the cap.
    """

    def __init__(self, procedure: Procedure, method: Method, record: Record) -> None:
        self.procedure, self.method, self.record = procedure, method, record
        self.advice = self.start = record.last_tac
        self.attempts, self.failures = 0, np.zeros(len(record.last_tac), dtype=np.int64)
        self.phase_in = 0 if procedure.initial_tac is None else procedure.phase_in

    def is_due(self, year: int) -> bool:
        since = year - self.record.plan.first_managed - self.phase_in
        return since >= 0 and since % self.procedure.years_between == 0

    def tac(self, year: int) -> Floats:
        procedure, last = self.procedure, self.record.last_tac
        elapsed = year - self.record.plan.first_managed
        if elapsed == 0:
            self.advice = self.start = last
        if procedure.initial_tac is not None and elapsed < self.phase_in:
            self.advice = np.full_like(last, procedure.initial_tac)
            tac = self.start + (self.advice - self.start) * (elapsed + 1) / self.phase_in
        else:
            if self.is_due(year):
                advice = self.method.advise(self.record, year, self.advice)
                failed = np.isnan(advice)
                self.attempts, self.failures = self.attempts + 1, self.failures + failed
                self.advice = np.clip(
                    np.where(failed, self.advice, advice), procedure.floor, procedure.cap
                )
            tac = procedure.smoother * self.advice + (1 - procedure.smoother) * last
            if change := procedure.largest_change:
                # No share of nothing would ever reopen a closed fishery.
                tac = np.where(
                    last > 0, np.clip(tac, last * (1 - change), last * (1 + change)), tac
                )
        return np.clip(tac, procedure.floor, procedure.cap)
