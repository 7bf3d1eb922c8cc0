"""Several runs pooled, by weight, into one posterior."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pop_assess.advice.decisions import pooled_counts
from pop_assess.advice.quantities import MOST_DRAWS, allocation_of
from pop_assess.advice.verdict import Verdict
from pop_assess.assessment.results import Results
from pop_assess.assessment.run import Run
from pop_assess.errors import InputError
from pop_assess.inputs import streams
from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.projection import Policy, Projection, Recruitment


class Composite(Results):
    """Each run gives a share of the draws equal to its weight. Settings are the first run's."""

    def __init__(self, name: str, label: str, weights: Mapping[Run, float]) -> None:
        if not weights or min(weights.values()) <= 0:
            raise InputError("composites", name, "needs at least one run, and weights above zero")
        self.name, self.label, self.runs = name, label, list(weights)
        self.weights = {run.name: weight / sum(weights.values()) for run, weight in weights.items()}
        latest = max(self.runs, key=lambda run: run.stock.first_year)
        self.config, self.draft = self.runs[0].config, self.runs[0].draft
        self.warnings = tuple(dict.fromkeys(each for run in self.runs for each in run.warnings))
        simulated = dict.fromkeys(each for run in self.runs for each in run.stock.simulated_inputs)
        self.stock = replace(latest.stock, simulated_inputs=tuple(simulated))
        if len({run.stock.last_year for run in self.runs}) > 1:
            raise InputError("composites", name, "its runs end in different years")

    @property
    def converged(self) -> bool:
        return all(run.converged for run in self.runs)

    @property
    def verdict_before_sampling(self) -> Verdict:
        return Verdict.joined({run.name: run.verdict_before_sampling for run in self.runs})

    @property
    def verdict(self) -> Verdict:
        if not (early := self.verdict_before_sampling).gives_advice:
            return early
        return Verdict.joined({run.name: run.verdict for run in self.runs})

    @property
    def marks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(mark for run in self.runs for mark in run.marks))

    @cached_property
    def _chosen(self) -> list[Integers]:
        available = [len(run.derived[0]["B0"]) for run in self.runs]
        counts = pooled_counts(list(self.weights.values()), available, MOST_DRAWS)
        pairs = zip(available, counts, strict=True)
        return [np.linspace(0, size - 1, count).astype(np.int64) for size, count in pairs]

    def _pool(self, parts: Sequence[Mapping[str, Floats]], axis: int = 0) -> dict[str, Floats]:
        """Whatever all the runs have, from each run's chosen draws."""
        pairs = list(zip(parts, self._chosen, strict=True))
        return {
            name: np.concatenate([part[name].take(chosen, axis) for part, chosen in pairs], axis)
            for name in parts[0]
            if all(name in part for part in parts)
        }

    @cached_property
    def derived(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        shared_years = [
            {
                name: each[:, self.stock.first_year - run.stock.first_year :]
                for name, each in run.derived[1].items()
            }
            for run in self.runs
        ]
        return self._pool([run.derived[0] for run in self.runs]), self._pool(shared_years)

    @property
    def _draws_key(self) -> Any:
        return [(run._draws_key, self.weights[run.name]) for run in self.runs]

    def _project(
        self, policy: Policy, years: int, area: str | None = None, *, keep: bool = True
    ) -> Projection:
        parts = []
        for run in self.runs:
            # The runs need not have the same fleets.
            for catches in (policy.known, *policy.streams):
                first = min((each.year for each in catches), default=0)
                for _, cause in streams.faults(run.stock, catches, first):
                    raise InputError("projections", f"run {run.name}", cause)
            own = replace(policy, allocation=allocation_of(run.stock, run.config.projections))
            parts.append(vars(run._project(own, years, area, keep=keep)))
        return Projection(**self._pool(parts, axis=1))

    def _recruitment(self, setting: Recruitment) -> list[str]:
        if setting.kind == "multiple":
            return self.runs[0]._recruitment(setting)
        return [f"Run {r.name}: {each}" for r in self.runs for each in r._recruitment(setting)]
