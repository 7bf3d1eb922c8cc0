"""A closed-loop evaluation of management procedures: what a rebuilding chapter holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pop_assess.advice.verdict import Verdict
from pop_assess.assessment import ensemble_judgement
from pop_assess.assessment.assessment import Assessment
from pop_assess.assessment.ensemble import Ensemble, default_procedures
from pop_assess.assessment.results import simulated_mark
from pop_assess.assessment.trials import Trials
from pop_assess.errors import InputError
from pop_assess.inputs import limits
from pop_assess.inputs.document import Document, suggestion
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.mse import checks, performance
from pop_assess.mse.loop import Outcome
from pop_assess.mse.operating_model import OperatingModel
from pop_assess.mse.performance import Measure, Member, Yardsticks
from pop_assess.mse.rules import Function
from pop_assess.mse.settings import ENSEMBLE, Procedure, Tuning
from pop_assess.mse.tuning import Tuned, bisect
from pop_assess.report import verdict as report
from pop_assess.report.language import translate
from pop_assess.report.overview import summary

if TYPE_CHECKING:
    from pop_assess.report.overview.page import Page

__all__ = ["Evaluation"]

DRAFT_REPLICATES, DRAFT_CATCH_AT_AGE = 6, 2


class Evaluation(summary.Summarised):
    """Every procedure under every operating model, for one area of a stock.

    `replicates` replaces the counts of stock.yml, for every procedure. Nothing is simulated until
    it is asked for, and each batch of replicates is stored as it finishes. If a run behind the
    operating models may give no advice, nothing is simulated unless `regardless` is set.
    """

    def __init__(
        self,
        stock: str | Path | Assessment,
        area: str | None = None,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        regardless: bool = False,
    ) -> None:
        assessment = stock if isinstance(stock, Assessment) else Assessment(stock)
        base = assessment.run()
        areas = base.config.mse.areas or dict.fromkeys(
            getattr(base.stock, "separate_areas", ()), "base"
        )
        self.areas, self.area = list(areas), area or next(iter(areas), None)
        if self.area is not None and self.area not in areas:
            raise InputError("area", "", f"there is no {area!r}{suggestion(self.area, areas)}")
        if replicates is not None and not 2 <= replicates <= limits.REPLICATES:
            raise InputError("replicates", "", f"must be from 2 to {limits.REPLICATES:,}")
        self.run = assessment.run(areas.get(self.area or "", "base"))
        self.ensemble = Ensemble(assessment, self.run, seed, self.area)
        self.settings, self.scenarios = self.ensemble.settings, self.ensemble.scenarios
        self.draft, self._fixed_count = assessment.draft, replicates
        most = DRAFT_REPLICATES if self.draft else limits.REPLICATES
        self.replicates = replicates or min(self.settings.replicates, most)
        total = sum(each.weight for each in self.scenarios.values())
        self.weights = {name: each.weight / total for name, each in self.scenarios.items()}
        recent = self.ensemble.recent_catch
        self.procedures = dict(self.settings.procedures or default_procedures(recent))
        minimum = self.settings.objectives.minimum_catch
        self.minimum_catch = recent / 2 if minimum is None else minimum
        self._heeds_verdict = not regardless
        self._functions: dict[str, Function] = {}
        self._outcomes: dict[str, dict[str, Outcome]] = {}
        self._measures: dict[str, dict[str, dict[str, Measure]]] = {}
        self._tuned: dict[str, Tuned] = {}

    def __repr__(self) -> str:
        return f"<Evaluation of {self.run.config.name}{f', {self.area}' if self.area else ''}>"

    def _summary(self) -> summary.Summary:
        return summary.of_evaluation(self)

    def plot(
        self, output: str | Path | None = None, *, only: Sequence[str] | str | None = None
    ) -> Page:
        """Simulate every procedure, and draw its performance. It is saved if `output` is given."""
        from pop_assess.report.overview import contents

        return contents.of_evaluation(self).only(only).saved_if(output)

    @property
    def simulated(self) -> list[str]:
        """The procedures whose outcomes have been asked for so far."""
        return [name for name in self.procedures if name in self._outcomes]

    # What is evaluated

    def add(self, name: str, rule: Function | None = None, **settings: Any) -> None:
        """A further procedure: a function from `Data` to tonnes, or the `method` named in
        `settings`. These are the keys of a procedure in stock.yml."""
        given = {"method": "function"} | settings if rule else settings
        document = Document(Path(f"procedure {name}"), given)
        procedure = document.validate(Procedure)
        if (procedure.method == "function") != callable(rule):
            raise InputError(document.path, "method", "give either a function or a `method`")
        if found := list(checks.procedure_faults(procedure, self.settings, self.ensemble.stock)):
            raise InputError.of(document.problem(*each) for each in found)
        self.procedures[name] = procedure
        for results in (self._functions, self._outcomes, self._measures, self._tuned):
            results.pop(name, None)
        if rule:
            self._functions[name] = rule

    def _names(self, procedures: Iterable[str] | str | None) -> list[str]:
        chosen = self.procedures if procedures is None else procedures
        names = [chosen] if isinstance(chosen, str) else list(chosen)
        for name in names:
            if name not in self.procedures:
                cause = f"there is no {name!r}{suggestion(name, self.procedures)}"
                raise InputError("procedure", "", cause)
        return list(dict.fromkeys(names))

    def _chosen(self, procedures: Iterable[str] | None) -> list[Procedure]:
        return [self.procedures[name] for name in self._names(procedures)]

    def _members(self, operating_model: str) -> dict[str, float]:
        """The weight of each operating model in the named one, or in the ensemble."""
        if operating_model == ENSEMBLE:
            return {name: weight for name, weight in self.weights.items() if weight}
        if operating_model not in self.scenarios:
            hint = suggestion(operating_model, [ENSEMBLE, *self.scenarios])
            raise InputError("operating model", "", f"there is no {operating_model!r}{hint}")
        return {operating_model: 1.0}

    def replicates_of(self, procedure: str) -> int:
        """Under each operating model."""
        chosen = self.procedures[procedure]
        if self._fixed_count:
            return self._fixed_count
        if self.draft and chosen.method == "catch_at_age":
            return DRAFT_CATCH_AT_AGE
        return min(chosen.replicates or self.replicates, self.replicates)

    @cached_property
    def operating_models(self) -> dict[str, OperatingModel]:
        return {
            name: self.ensemble.operating_model(name, self.replicates) for name in self.scenarios
        }

    @cached_property
    def _trials(self) -> Trials:
        if self._heeds_verdict:
            self.verdict().require("the closed loop")
        return Trials(self.ensemble, self.operating_models, self.area)

    @property
    def years(self) -> Integers:
        """The columns of an outcome."""
        return np.arange(self.ensemble.plan.current_year - 1, self.ensemble.plan.last_year + 1)

    @property
    def first_managed(self) -> int:
        return self.ensemble.plan.first_managed

    @property
    def generation_time(self) -> float:
        return self.ensemble.generation_time

    def yardsticks(self, operating_model: str) -> Yardsticks:
        points, zones = (
            self.operating_models[operating_model].points,
            self.run.config.reference_points,
        )
        return Yardsticks(
            points["B0"],
            points["B_MSY"],
            zones.limit * points[zones.basis],
            zones.upper * points[zones.basis],
            self.minimum_catch,
            self.first_managed - int(self.years[0]),
        )

    @cached_property
    def history(self) -> dict[str, pd.DataFrame]:
        """Each operating model's spawning biomass to the current year: replicates by years."""
        return {
            name: pd.DataFrame(
                np.column_stack(model.history()[0].spawning),
                columns=range(model.first_year, model.current_year + 1),
            )
            for name, model in self.operating_models.items()
        }

    def simulated_inputs(self, procedures: Iterable[str] | None = None) -> tuple[str, ...]:
        """The inputs of these procedures' results, or of all, that are not real."""
        return ensemble_judgement.simulated_inputs(self.ensemble, self._chosen(procedures))

    def verdict(self, procedures: Iterable[str] | None = None) -> Verdict:
        """Whether the runs behind the operating models may give advice, and what marks the results
        of these procedures, or of all. Nothing is simulated if they may not."""
        own = ensemble_judgement.of_procedures(self.ensemble, self._chosen(procedures))
        return Verdict.of([*self._verdict_of_runs.findings, *own])

    @cached_property
    def _verdict_of_runs(self) -> Verdict:
        return ensemble_judgement.of_runs(self.ensemble)

    def marks(self, procedures: Iterable[str] | None = None) -> tuple[str, ...]:
        """Warnings that belong on the results of these procedures, or of all."""
        marks = [
            translate("Catch-at-age procedures rest on simulated ages")
            if name == "ages" and self.ensemble.is_stated
            else simulated_mark(name)
            for name in self.simulated_inputs(procedures)
        ]
        draft = (translate("Draft"),) if self.draft else ()
        return (*marks, *draft, *report.marks(self.verdict(procedures).findings))

    # Simulation and tuning

    def outcomes(self, procedures: Iterable[str] | None = None) -> dict[str, dict[str, Outcome]]:
        """By procedure, then by operating model."""
        names = self._names(procedures)
        wanted = {
            name: (self.final(name), self.replicates_of(name), self._functions.get(name))
            for name in names
            if name not in self._outcomes
        }
        self._outcomes |= self._trials.run(wanted, list(self.scenarios), progress=True)
        return {name: self._outcomes[name] for name in names}

    def final(self, procedure: str) -> Procedure:
        """The settings that are simulated: tuned if stock.yml asks, and with defaults filled in."""
        chosen = self.procedures[procedure]
        if chosen.tune:
            chosen = chosen.tuned_to(self.tune(procedure).value)
        return self.ensemble.completed(chosen)

    def tune(self, procedure: str, **tuning: Any) -> Tuned:
        """The boldest value of a setting that still meets an objective, found by bisection.

        `tuning` holds the keys of `tune` in stock.yml; without any, the procedure's own are used.
        """
        (name,) = self._names(procedure)
        if not tuning and name in self._tuned:
            return self._tuned[name]
        chosen = self.procedures[name]
        if tuning or not chosen.tune:
            document = Document(Path(f"tuning of {name}"), tuning)
            try:
                chosen = chosen.changed(tune=document.validate(Tuning).model_dump())
            except ValidationError as error:
                raise InputError.of(document.explain(Procedure, error)) from None
        tuned = self._bisect(name, chosen)
        if not tuning:
            self._tuned[name] = tuned
        return tuned

    def _bisect(self, name: str, procedure: Procedure) -> Tuned:
        assert procedure.tune
        tuning, members = procedure.tune, self._members(procedure.tune.operating_model)

        def meets(value: float) -> bool:
            trial = self.ensemble.completed(procedure.tuned_to(value))
            wanted = {name: (trial, self.replicates_of(name), self._functions.get(name))}
            outcomes = self._trials.run(wanted, list(members))[name]
            verdict = self._objectives(
                performance.weighted(self._measured(outcomes), members), members
            )
            return bool(verdict[f"meets_{tuning.objective}"])

        return bisect(tuning, meets)

    # Performance

    def _measured(self, outcomes: Mapping[str, Outcome]) -> dict[str, dict[str, Measure]]:
        return {
            name: performance.measures(outcome, self.yardsticks(name))
            for name, outcome in outcomes.items()
        }

    def _summaries(
        self, procedures: Iterable[str] | None
    ) -> Iterator[tuple[str, str, dict[str, Measure]]]:
        """The measures of each procedure, in the ensemble and then under each operating model."""
        for name, outcomes in self.outcomes(procedures).items():
            if name not in self._measures:
                each, members = self._measured(outcomes), self._members(ENSEMBLE)
                self._measures[name] = {ENSEMBLE: performance.weighted(each, members), **each}
            for model, found in self._measures[name].items():
                yield model, name, found

    def _objectives(
        self, found: dict[str, Measure], members: Mapping[str, float]
    ) -> dict[str, Any]:
        now = [
            (weight, self.history[name].iloc[:, -1].to_numpy(), self.yardsticks(name))
            for name, weight in members.items()
        ]
        return performance.objectives_met(self.settings.objectives, found, now)

    def _pooled(self, procedure: str, operating_model: str) -> list[Member[Outcome]]:
        outcomes, members = self.outcomes([procedure])[procedure], self._members(operating_model)
        return [(weight, outcomes[name], self.yardsticks(name)) for name, weight in members.items()]

    def performance(self, procedures: Iterable[str] | None = None) -> pd.DataFrame:
        """Columns operating_model, procedure, metric, value and its Monte Carlo error."""
        rows = [
            (model, name, metric, *measure)
            for model, name, found in self._summaries(procedures)
            for metric, measure in found.items()
        ]
        return pd.DataFrame(
            rows, columns=["operating_model", "procedure", "metric", *Measure._fields]
        )

    def objectives(self, procedures: Iterable[str] | None = None) -> pd.DataFrame:
        """Whether each procedure meets the two objectives, in the ensemble and in each model."""
        return pd.DataFrame(
            {"operating_model": model, "procedure": name}
            | self._objectives(found, self._members(model))
            for model, name, found in self._summaries(procedures)
        )

    def failures(self, procedures: Iterable[str] | None = None) -> pd.DataFrame:
        """For each procedure, the times that advice was sought, and that its method failed."""
        counts = {
            name: np.sum([(o.attempts.sum(), o.failures.sum()) for o in outcomes.values()], axis=0)
            for name, outcomes in self.outcomes(procedures).items()
        }
        return pd.DataFrame.from_dict(counts, orient="index", columns=["attempts", "failures"])

    def rebuilding(
        self, procedure: str, operating_model: str = ENSEMBLE, target: str = "limit"
    ) -> pd.Series:
        """By managed year, the chance of being above the `limit`, the `upper` point or `B_MSY`."""
        if target not in ("limit", "upper", "B_MSY"):
            raise InputError("target", "", f"{target!r} is not one of limit, upper and B_MSY")
        chances = performance.chances_above(self._pooled(procedure, operating_model), target)
        return pd.Series(chances, pd.Index(self.years, name="year")).loc[self.first_managed :]

    def years_to_rebuild(
        self,
        procedure: str,
        operating_model: str = ENSEMBLE,
        target: str = "limit",
        chance: float = 0.5,
    ) -> int | None:
        """From the first managed year until `rebuilding` reaches `chance` for good, if it does."""
        chances = self.rebuilding(procedure, operating_model, target).to_numpy()
        return performance.first_reached(chances, chance)

    def envelope(
        self,
        procedure: str,
        quantity: str = "status",
        operating_model: str = ENSEMBLE,
        levels: tuple[float, ...] = (0.05, 0.5, 0.95),
    ) -> Floats:
        """`[level, year]`: weighted quantiles of `status` (B/BMSY), `depletion` or `catch`."""
        if quantity not in ("status", "depletion", "catch"):
            raise InputError("quantity", "", f"{quantity!r} is not status, depletion or catch")
        return performance.envelope(self._pooled(procedure, operating_model), quantity, levels)
