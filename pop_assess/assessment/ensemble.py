"""The operating models of one area, conditioned on its runs, and the plan that they share."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any, cast

import numpy as np

from pop_assess.advice import projections
from pop_assess.assessment.assessment import Assessment
from pop_assess.assessment.run import Run
from pop_assess.cache import stored
from pop_assess.errors import InputError
from pop_assess.inputs import limits
from pop_assess.inputs.data_schema import IndexData
from pop_assess.inputs.document import Keys
from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.model import AgeStructured
from pop_assess.models.age_structured.settings import Schema
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.projection import catch_shares
from pop_assess.mse import checks, conditioning, planning
from pop_assess.mse.monitoring import Plan
from pop_assess.mse.operating_model import OperatingModel
from pop_assess.mse.settings import Procedure, Scenario, Tuning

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
    """`run` is the one whose data the procedures are given, and whose settings apply.

    Of a run with separate populations, only the one that `area` names is taken.
    """

    def __init__(
        self, assessment: Assessment, run: Run, seed: int | None = None, area: str | None = None
    ) -> None:
        self.assessment, self.run, self.settings, self.area = assessment, run, run.config.mse, area
        self.stock = self._stock(run)
        self.seed = self.settings.seed if seed is None else seed
        if found := list(checks.faults(run.config, self.stock)):
            document = assessment.document
            raise InputError.of(document.problem(("mse", *keys), cause) for keys, cause in found)
        self.scenarios = self.settings.operating_models or {run.name: Scenario(run=run.name)}
        self.runs = {name: assessment.run(each.run) for name, each in self.scenarios.items()}
        for name, other in self.runs.items():
            self._check(other, ("mse", "operating_models", name, "run"))
        self.recent_catch = projections.recent_catch(self.stock)

    def _stock(
        self, run: Run, keys: Keys = ("model",), *, fitted: bool = False
    ) -> AgeStructuredStock:
        if not isinstance(stock := run.stock, AgeStructuredStock):
            raise self.assessment.document.error(
                keys, "closed-loop simulation needs an age-structured model"
            )
        stock = cast(AgeStructuredStock, run.fitted_stock) if fitted and not stock.stated else stock
        return stock.only(self.area) if self.area and self.area in stock.separate_areas else stock

    def _values(self, run: Run, values: Floats) -> Floats:
        """Those that belong to this area's stock."""
        places = {
            name.replace(f":{self.area}]", "]"): at for name, at in run.stock.positions.items()
        }
        places = run.stock.positions | places
        return values[..., [places[name] for name in self._stock(run).positions]]

    def _check(self, other: Run, keys: Keys) -> None:
        ours, theirs = self.stock, self._stock(other, keys)
        # An index has the operating model's own catchability, which that must have estimated.
        needed, indexed = (
            {s.term for s in each.series if len(s.years) and s.kind in ("index", "deviation_index")}
            for each in (ours, theirs)
        )
        retained = {name for name in ours.length_curves if name.endswith(":retention")}
        alike = {
            "areas": len(theirs.areas) == len(ours.areas),
            "last year": theirs.last_year == ours.last_year,
            "fleets": theirs.fleets == ours.fleets,
            "ages": np.array_equal(theirs.ages, ours.ages),
            "sexes": theirs.sexes == ours.sexes,
            "surveys": {s.gear for s in ours.series} <= set(theirs.gears) and needed <= indexed,
            "ways of ageing": set(ours.ageing_methods) <= set(theirs.ageing_methods),
            "length bins": not ours.growth
            or (theirs.growth and np.array_equal(theirs.growth.bins, ours.growth.bins)),
            "retention curves": retained <= set(theirs.length_curves),
        }
        for what, same in alike.items():
            if not same:
                raise self.assessment.document.error(
                    keys, f"must have the {what} of the run {self.run.name!r}"
                )

    @property
    def is_stated(self) -> bool:
        return self.stock.stated is not None

    def _catch_shares(self, run: Run) -> Floats:
        stock, given = self._stock(run), run.config.projections.allocation
        if given and self.area:
            given = {name.removesuffix(f":{self.area}"): share for name, share in given.items()}
        shares = tuple(given.get(fleet, 0.0) for fleet in stock.fleets) if given else ()
        return catch_shares(stock, shares if any(shares) else None)

    def _allocation(self, run: Run) -> Floats:
        """For reference points."""
        stock = self._stock(run)
        return conditioning.reference_allocation(stock) if stock.stated else self._catch_shares(run)

    def _conditioned(self, run: Run, draws: Floats | None) -> OperatingModel:
        stock, allocation = self._stock(run, fitted=True), self._allocation(run)
        highest = run.config.reference_points.max_rate

        def compute() -> dict[str, Any]:
            if draws is None:
                model = conditioning.from_stated(stock)
            else:
                model = conditioning.from_draws(AgeStructured(stock), self._values(run, draws))
            return conditioning.with_points(stock, model, allocation, highest).record()

        record = stored("operating_models", (stock, draws, allocation, highest), compute)
        return OperatingModel.from_record(record, stock)

    def operating_model(self, name: str, replicates: int) -> OperatingModel:
        """A replicate for each of that many posterior draws, or copies of the stated model.

        The draws are shuffled, and used again only once all have been used.
        """
        run, start = self.runs[name], self.scenarios[name].start
        if self._stock(run).stated:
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
            model = OperatingModel.from_record(record, model.stock)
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
        if stated := cast(Schema, run.config).operating_model:
            stock = planning.stated_assessment(self.stock, self.reference, stated.assessment)
            start = np.array([each.initial for each in stock.parameters])
        else:
            stock, start = self._stock(run, fitted=True), self._values(run, run.mode.values)
        if stock.fishing == "estimated_F":
            # The loop's catches are known exactly, and may be zero in some replicates alone.
            kept = np.array([not name.startswith("F_deviation") for name in stock.positions])
            parameters = tuple(compress(stock.parameters, kept))
            stock, start = replace(stock, fishing="solved_F", parameters=parameters), start[kept]
        highest = run.config.reference_points.max_rate
        return planning.Assessor(stock, start, self._allocation(run), highest)

    @cached_property
    def plan(self) -> Plan:
        settings, stock = self.settings, self.assessor.stock
        years = math.ceil(GENERATIONS * self.generation_time)
        years = min(max(years, checks.FEWEST_YEARS), limits.PROJECTION_YEARS)
        last_year = settings.last_year or stock.last_year + len(settings.interim_catch) + years
        fits = [] if self.is_stated else self.run.composition_fits
        allocation = self._catch_shares(self.run)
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
        unfished = population.unfished()
        capacity = float((population.vulnerable_biomass(unfished) * model.rate_shares).sum())
        msy = max(float(model.points["MSY"][0]), 1e-4 * capacity)
        rate, cv = min(2 * msy / capacity, 0.9), PRODUCTION_PRIOR_CV
        return procedure.changed(
            msy_prior=procedure.msy_prior or (msy, cv * msy),
            rate_prior=procedure.rate_prior or (rate, cv * rate),
        )
