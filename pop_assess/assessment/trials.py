"""Divides closed-loop simulations into jobs, and stores each as it finishes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pop_assess import jobs
from pop_assess.assessment.ensemble import Ensemble
from pop_assess.mse.loop import Outcome, simulate
from pop_assess.mse.monitoring import Streams
from pop_assess.mse.operating_model import OperatingModel
from pop_assess.mse.rules import Function
from pop_assess.mse.settings import Procedure

#: Replicates in a job. They are fixed, so that a result does not depend on the number of workers.
BATCH, CATCH_AT_AGE_BATCH = 100, 50
#: A procedure, its number of replicates, and the user's function if it is one.
Trial = tuple[Procedure, int, Function | None]


class Trials:
    def __init__(
        self, ensemble: Ensemble, models: Mapping[str, OperatingModel], area: str | None
    ) -> None:
        self.ensemble, self.models, self.area = ensemble, models, area

    def _jobs(self, trial: Trial, model_name: str) -> list[tuple[Any, ...]]:
        procedure, count, function = trial
        ensemble, refits = self.ensemble, procedure.method == "catch_at_age"
        size = CATCH_AT_AGE_BATCH if refits else BATCH
        # Labels, weights and counts change no replicate, so they are kept out of a result's name.
        scenario = ensemble.scenarios[model_name].model_copy(update={"label": "", "weight": 1.0})
        procedure = procedure.model_copy(update={"label": "", "replicates": None})
        stream = f"{self.area}/{model_name}" if self.area else model_name
        return [
            (
                self.models[model_name].take(slice(rows.start, rows.stop)),
                scenario,
                ensemble.plan,
                procedure,
                Streams(ensemble.seed, stream, rows),
                ensemble.assessor if refits else function,
            )
            for first in range(0, count, size)
            for rows in [range(first, min(first + size, count))]
        ]

    def run(
        self, trials: Mapping[str, Trial], model_names: Sequence[str], *, progress: bool = False
    ) -> dict[str, dict[str, Outcome]]:
        """By procedure, then by operating model."""
        groups: dict[tuple[str, bool], list[tuple[str, str, Any]]] = defaultdict(list)
        for name, trial in trials.items():
            kind: str = trial[0].method if trial[0].fits_a_model else ""
            for model in model_names:
                # A user's function may depend on anything, so its results are never stored.
                group = groups[kind, trial[2] is None]
                group += [(name, model, job) for job in self._jobs(trial, model)]
        batches: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
        for (kind, storable), group in groups.items():
            words = ("Simulating", self.area, kind.replace("_", " "), "procedures")
            label = " ".join(filter(None, words)) if progress else ""
            arguments = [job for _, _, job in group]
            if storable:
                results = jobs.run_stored("closed_loop", simulate, arguments, label)
            else:
                results = jobs.run(simulate, arguments, label)
            for (name, model, _), result in zip(group, results, strict=True):
                batches[name, model].append(result)
        return {
            name: {model: Outcome.joined(batches[name, model]) for model in model_names}
            for name in trials
        }
