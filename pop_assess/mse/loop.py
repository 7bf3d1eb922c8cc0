"""The closed loop: observe, advise, fish, and grow a year older."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.age_structured.population import State
from pop_assess.mse import rules
from pop_assess.mse.monitoring import Plan, Streams
from pop_assess.mse.operating_model import OperatingModel
from pop_assess.mse.record import Record
from pop_assess.mse.settings import Procedure, Scenario


@dataclass(frozen=True)
class Outcome:
    """Arrays are `[replicate, year]`, from the last year of the data to the last simulated.

    `estimated_status` is the procedure's estimate of B/BMSY, and NaN where it made none.
    `attempts` and `failures` count, for each replicate, the times that advice was sought.
    """

    spawning_biomass: Floats
    catch: Floats
    tac: Floats
    exploitation: Floats
    estimated_status: Floats
    attempts: Integers
    failures: Integers

    @classmethod
    def joined(cls, batches: list[dict[str, Any]]) -> Self:
        return cls(*(np.concatenate([each[f.name] for each in batches]) for f in fields(cls)))


def future_recruitment(
    model: OperatingModel, scenario: Scenario, streams: Streams, years: int
) -> tuple[Floats, Floats]:
    """The deviations `[replicate, year]`, autocorrelated without a change of variance, and the
    multipliers that they give."""
    sigma = scenario.recruitment_sigma
    sigma = model.recruitment_sigma if sigma is None else sigma
    normals, rho = streams.normals("recruitment", years), scenario.autocorrelation
    for year in range(1, years):
        normals[:, year] = rho * normals[:, year - 1] + np.sqrt(1 - rho**2) * normals[:, year]
    deviations = sigma * normals
    deviations[:, : scenario.recruitment_years] += np.log(scenario.recruitment)
    return deviations, np.exp(deviations - sigma**2 / 2 * (model.stock.recruitment_bias != "none"))


def _method(procedure: Procedure, tool: Any, state: State, streams: Streams) -> rules.Method:
    if procedure.method == "catch_at_age":
        from pop_assess.mse.catch_at_age import CatchAtAgeRefit

        return CatchAtAgeRefit(procedure, tool, streams)
    if procedure.method == "surplus_production":
        from pop_assess.mse.production import ProductionRefit

        return ProductionRefit(procedure, streams)
    if procedure.method == "function":
        return rules.UsersFunction(procedure, tool, len(streams.replicates))
    if procedure.method == "perfect_information":
        return rules.PerfectInformation(procedure, state)
    if procedure.method == "index_trend":
        return rules.IndexTrend(procedure)
    return rules.ConstantCatch(procedure)


def simulate(
    model: OperatingModel,
    scenario: Scenario,
    plan: Plan,
    procedure: Procedure,
    streams: Streams,
    tool: Any = None,
) -> dict[str, Any]:
    """One batch of replicates, as the fields of an `Outcome`.

    `tool` is the assessment that a catch-at-age procedure refits, or a user's function.
    """
    population, count = model.population, model.replicates
    years = range(plan.current_year, plan.last_year + 1)
    deviations, multipliers = future_recruitment(model, scenario, streams, len(years) + 1)
    model, multipliers = model.with_future(deviations), multipliers[..., None]
    state = model.start()
    method = _method(procedure, tool, state, streams)
    record = Record(plan, model, streams, method.uses_samples)
    for year, harvest in model.replay(state):
        record.observe(year, state, harvest)

    spawning, catch, tac, exploitation, status = np.full((5, count, len(years) + 1), np.nan)
    spawning[:, 0], catch[:, 0] = state.spawning[-2], harvest.catch.sum(axis=1)
    exploitation[:, 0] = population.exploitation(harvest.rates, harvest.vulnerable)[0]
    sd = scenario.catch_error
    slips = np.exp(sd * streams.normals("catch", len(years)) - sd**2 / 2) if sd else None
    manager = rules.Manager(procedure, method, record)
    state.scale_recruits(multipliers[:, 0])
    for step, year in enumerate(years, 1):
        if year < plan.first_managed:
            wanted = np.tile(plan.interim[step - 1], (count, 1))
            record.last_tac = wanted.sum(axis=1)
        else:
            record.last_tac = manager.tac(year)
            wanted = plan.allocate(record.last_tac, procedure.overages)
            if slips is not None:
                wanted *= slips[:, step - 1, None]
            if manager.is_due(year) and method.status is not None:
                status[:, step] = method.status
        harvest = population.harvest(state.numbers, wanted)
        record.catch[:, :, year - plan.first_year] = harvest.catch
        record.observe(year, state, harvest)
        spawning[:, step], catch[:, step] = state.biomass, harvest.catch.sum(axis=1)
        tac[:, step] = record.last_tac
        exploitation[:, step] = population.exploitation(harvest.rates, harvest.vulnerable)[0]
        state.advance(harvest, multipliers[:, step] * population.shares)
    attempts = np.full(count, manager.attempts)
    return vars(Outcome(spawning, catch, tac, exploitation, status, attempts, manager.failures))
