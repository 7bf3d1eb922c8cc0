"""The operating models of one area, conditioned on its runs, and the plan that they share."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pop_assess.advice import projections, quantities
from pop_assess.assessment.assessment import Assessment
from pop_assess.assessment.run import Run
from pop_assess.cache import stored
from pop_assess.errors import InputError
from pop_assess.inputs import limits, mse_file
from pop_assess.inputs.catch_at_age import CatchAtAgeStock
from pop_assess.inputs.data_schema import IndexData
from pop_assess.inputs.document import Keys
from pop_assess.inputs.mse_schema import Procedure, Scenario, Tuning
from pop_assess.inputs.operating_model import StatedStock
from pop_assess.inputs.operating_model_file import Schema as StatedSchema
from pop_assess.inputs.stock import Floats
from pop_assess.mse import conditioning, planning
from pop_assess.mse.monitoring import Plan
from pop_assess.mse.operating_model import OperatingModel

if TYPE_CHECKING:
    from pop_assess.models.catch_at_age.model import CatchAtAge

#: The default horizon, as in the first objective of Cox et al. (2020).
GENERATIONS = 1.5
#: The default priors of the production model have this CV.
PRODUCTION_PRIOR_CV = 0.1


def default_procedures(recent_catch: float) -> dict[str, Procedure]:
    """One of each kind, for a stock that names none."""
    tuning = Tuning(setting="catch", between=(0, 4 * recent_catch))
    return {
        "no_fishing": Procedure(method="no_fishing"),
        "recent_catch": Procedure(method="constant_catch"),
        "tuned_catch": Procedure(method="constant_catch", tune=tuning),
        "perfect_information": Procedure(method="perfect_information"),
        "index_trend": Procedure(method="index_trend", smoother=0.5, floor=recent_catch / 20),
        "surplus_production": Procedure(method="surplus_production"),
        "catch_at_age": Procedure(method="catch_at_age", replicates=25),
    }


class Ensemble:
    """`run` is the one whose data the procedures are given, and whose settings apply."""

    def __init__(self, assessment: Assessment, run: Run, seed: int | None = None) -> None:
        self.assessment, self.run, self.settings = assessment, run, run.config.mse
        self.seed = self.settings.seed if seed is None else seed
        if found := list(mse_file.faults(run.config, run.stock)):
            document = assessment.document
            raise InputError.of(document.problem(("mse", *keys), cause) for keys, cause in found)
        self.scenarios = self.settings.operating_models or {run.name: Scenario(run=run.name)}
        self.runs = {name: assessment.run(each.run) for name, each in self.scenarios.items()}
        self._check(run, ("model",))
        for name, other in self.runs.items():
            self._check(other, ("mse", "operating_models", name, "run"))
        self.recent_catch = projections.recent_catch(run.stock)

    def refuse(self, keys: Keys, cause: str) -> InputError:
        return InputError.of([self.assessment.document.problem(keys, cause)])

    def _check(self, other: Run, keys: Keys) -> None:
        ours, theirs = self.run.stock, other.stock
        if not isinstance(theirs, CatchAtAgeStock | StatedStock):
            raise self.refuse(keys, "closed-loop simulation needs an age-structured model")
        gears = theirs.gears if isinstance(theirs, CatchAtAgeStock) else theirs.selectivity
        needed = {each.gear for each in ours.index_series} | {s.name for s in ours.age_series}
        alike = {
            "model": theirs.kind == ours.kind,
            "last year": theirs.last_year == ours.last_year,
            "fleets": theirs.fleets == ours.fleets,
            "ages": np.array_equal(theirs.ages, getattr(ours, "ages", [])),
            "sexes": getattr(theirs, "sexes", None) == getattr(ours, "sexes", None),
            "surveys": needed <= set(gears)
            and {s.name for s in ours.index_series} <= {s.name for s in theirs.index_series},
        }
        for what, same in alike.items():
            if not same:
                raise self.refuse(keys, f"must have the {what} of the run {self.run.name!r}")

    @property
    def is_stated(self) -> bool:
        return isinstance(self.run.stock, StatedStock)

    def _allocation(self, run: Run) -> Floats:
        if isinstance(run.stock, StatedStock):
            return conditioning.reference_allocation(run.stock)
        given = quantities.allocation_of(run.stock, run.config.projections)
        return planning.catch_allocation(cast(CatchAtAgeStock, run.stock), given)

    def _conditioned(self, run: Run, draws: Floats | None) -> OperatingModel:
        stock, allocation = run.stock, self._allocation(run)
        highest = run.config.reference_points.max_rate

        def compute() -> dict[str, Any]:
            if isinstance(stock, StatedStock) or draws is None:
                return conditioning.from_stated(cast(StatedStock, stock), highest).record()
            fitted = cast("CatchAtAge", run.model)
            return conditioning.from_draws(fitted, draws, allocation, highest).record()

        record = stored("operating_models", (stock, draws, allocation, highest), compute)
        return OperatingModel.from_record(record)

    def operating_model(self, name: str, replicates: int) -> OperatingModel:
        """A replicate for each of that many posterior draws, or copies of the stated model.

        The draws are shuffled, and used again only once all have been used.
        """
        run, start = self.runs[name], self.scenarios[name].start
        if self.is_stated:
            model = self._conditioned(run, None)
        else:
            draws = run.draws
            order = np.random.default_rng(self.seed).permutation(len(draws))
            model = self._conditioned(run, draws[order[:replicates]])
        if start:
            target = start.status * model.points[self.run.config.reference_points.basis]
            arguments = (model, target, start.years, f"mse.operating_models.{name}.start")
            record = stored(
                "operating_models",
                arguments,
                lambda: conditioning.depleted(*arguments).record(),
            )
            model = OperatingModel.from_record(record)
        return model.take(np.arange(replicates) % model.replicates)

    @cached_property
    def reference(self) -> OperatingModel:
        """`run` at its mode, or as stated: the source of defaults."""
        return self._conditioned(self.run, None if self.is_stated else self.run.mode.values[None])

    @cached_property
    def generation_time(self) -> float:
        return float(self.reference.population.generation_time()[0])

    @cached_property
    def assessor(self) -> planning.Assessor:
        run = self.run
        if isinstance(run.stock, StatedStock):
            settings = cast(StatedSchema, run.config).assessment
            stock = planning.stated_assessment(run.stock, self.reference, settings)
            start = np.array([each.initial for each in stock.parameters])
        else:
            stock, start = cast(CatchAtAgeStock, run.fitted_stock), run.mode.values
        highest = run.config.reference_points.max_rate
        return planning.Assessor(stock, start, self._allocation(run), highest)

    @cached_property
    def plan(self) -> Plan:
        settings, stock = self.settings, self.assessor.stock
        years = math.ceil(GENERATIONS * self.generation_time)
        years = min(max(years, mse_file.FEWEST_YEARS), limits.PROJECTION_YEARS)
        last_year = settings.last_year or stock.last_year + len(settings.interim_catch) + years
        given = quantities.allocation_of(stock, self.run.config.projections)
        fits = None if self.is_stated else self.run.age_fits
        allocation = planning.catch_allocation(stock, given)
        return planning.plan(stock, fits, settings, allocation, last_year, self._sampling_cvs())

    def _sampling_cvs(self) -> dict[str, Floats]:
        """Each index's CVs as its table gives them, without process error, scale or reweighting."""
        config, found = self.run.config, {}
        surveys = {} if getattr(config, "awatea", None) else getattr(config, "surveys", {})
        for series in self.run.stock.index_series:
            setting, cv = getattr(surveys.get(series.name), "index", None), series.cv
            if isinstance(setting, IndexData):
                cv = np.sqrt(np.maximum((cv / setting.scale) ** 2 - setting.process_error**2, 0))
            found[series.name] = cv
        return found

    def completed(self, procedure: Procedure) -> Procedure:
        """With the defaults that depend on the stock filled in."""
        if procedure.method == "constant_catch" and procedure.catch is None:
            return procedure.changed(catch=self.recent_catch)
        if procedure.method != "surplus_production":
            return procedure
        # The Schaefer model with the assessment's MSY and unfished vulnerable biomass.
        model, population = self.reference, self.reference.population
        unfished = population.R0[:, None, None] * population.per_recruit()
        capacity = float((population.vulnerable_biomass(unfished) * model.rate_shares).sum())
        msy = max(float(model.points["MSY"][0]), 1e-4 * capacity)
        rate, cv = min(2 * msy / capacity, 0.9), PRODUCTION_PRIOR_CV
        return procedure.changed(
            msy_prior=procedure.msy_prior or (msy, cv * msy),
            rate_prior=procedure.rate_prior or (rate, cv * rate),
        )
