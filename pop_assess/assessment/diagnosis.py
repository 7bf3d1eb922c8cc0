"""The diagnostics of one run, each computed once and then read from the cache."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pop_assess import jobs
from pop_assess.assessment.run import Run
from pop_assess.diagnostics import (
    hindcast,
    jitter,
    predictive,
    profiles,
    residuals,
    retrospective,
    runs,
    self_test,
)
from pop_assess.errors import InputError, NotConvergedError
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.stock import Floats
from pop_assess.report.language import translate
from pop_assess.report.overview import summary, wording

if TYPE_CHECKING:
    from pop_assess.report.overview.page import Page

__all__ = ["Diagnosis"]

STARTS_A_JOB = 4


@dataclass(frozen=True)
class Effort:
    starts: int = 40
    peels: int = 5
    points: int = 15
    replicates: int = 40
    predictive_draws: int = 500


DRAFT_EFFORT = Effort(starts=4, peels=3, points=7, replicates=2, predictive_draws=100)


def _summaries(found: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame([{"series": key} | residuals.summary(each) for key, each in found.items()])


class Diagnosis(summary.Summarised):
    """`effort` sets any of `starts`, `peels`, `points`, `replicates` and `predictive_draws`.

    `profiled` names the parameters to profile. Every refit keeps the run's final data weights.
    """

    def __init__(self, run: Run, profiled: Sequence[str] | None = None, **effort: int) -> None:
        self.run, self.stock, self._seed = run, run.fitted_stock, run.config.sampling.seed
        self.effort = Effort(**vars(DRAFT_EFFORT if run.draft else Effort()) | effort)
        for name, amount in effort.items():
            if amount < (least := 3 if name == "points" else 1):
                raise InputError("diagnostics", name, f"must be at least {least}, not {amount}")
        self.profiled = list(dict.fromkeys(profiled or profiles.usual_parameters(self.stock)))
        for name in self.profiled:
            if name not in self.stock.positions:
                cause = f"there is no parameter {name!r}{suggestion(name, self.stock.positions)}"
                raise InputError("diagnostics", "profile", cause)
        if not np.isfinite(run.mode.objective):
            raise NotConvergedError(f"{run.name} has no finite mode to diagnose")

    def __repr__(self) -> str:
        return f"<Diagnosis of run {self.run.name} of {self.run.config.name}>"

    def _summary(self) -> summary.Summary:
        return summary.of_diagnosis(self)

    def plot(
        self,
        output: str | Path | None = None,
        *,
        posterior: bool = False,
        only: Sequence[str] | str | None = None,
    ) -> Page:
        """Make the checks of the mode, or with `posterior` all, or `only` some; and draw them."""
        from pop_assess.report.overview import contents

        checks = wording.CHECKS if posterior else wording.CHECKS[:-2]
        if only is not None:
            checks = tuple(
                each.replace("-", "_") for each in ([only] if isinstance(only, str) else only)
            )
        for name in set(checks) - set(wording.CHECKS):
            cause = f"there is no check {name!r}{suggestion(name, wording.CHECKS)}"
            raise InputError("diagnostics", "only", cause)
        return contents.of_diagnosis(self, checks).saved_if(output)

    @property
    def marks(self) -> tuple[str, ...]:
        """Warnings for results of the mode. Those of the posterior take `posterior_marks`."""
        return self.run.mode_marks + ((translate("Draft"),) if self.run.draft else ())

    @property
    def posterior_marks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.marks + self.run.marks))

    def _each(self, function: Callable[..., Any], arguments: Any, label: str = "") -> list[Any]:
        with_stock = [(self.stock, *each) for each in arguments]
        return jobs.run_stored("diagnostics", function, with_stock, label)

    # Jitter

    @cached_property
    def jitter(self) -> pd.DataFrame:
        """A row for each start: excess, converged, B0 and depletion."""
        starts = range(self.effort.starts)
        batches = [starts[first : first + STARTS_A_JOB] for first in starts[::STARTS_A_JOB]]
        arguments = [(self.run.mode, self._seed, batch) for batch in batches]
        found = self._each(jitter.fit_from, arguments, f"Jitter of {self.run.name}")
        return pd.DataFrame([row for rows in found for row in rows])

    @property
    def modes(self) -> pd.DataFrame:
        return jitter.distinct_modes(self.jitter)

    @property
    def jitter_tally(self) -> dict[str, int]:
        """How many `starts` ended the `same`, `worse`, `better` or `failed`, in how many `modes`."""
        return jitter.tally(self.jitter)

    # Retrospective and hindcast

    def _peels_through(self, years: Sequence[int]) -> list[dict[str, Any]]:
        arguments = [(self.run.mode.values, year) for year in years]
        return self._each(retrospective.peel, arguments, f"Peels of {self.run.name}")

    @cached_property
    def peels(self) -> list[dict[str, Any]]:
        """Each one's last `year` of data, `converged` and `trajectories`. A short series has fewer."""
        years = [self.stock.last_year - back for back in range(1, self.effort.peels + 1)]
        return self._peels_through([y for y in years if retrospective.can_peel(self.stock, y)])

    @cached_property
    def trajectories(self) -> dict[str, Floats]:
        """Those of the full fit, as a peel has them."""
        names = ("spawning_biomass", "exploitation", "recruitment")
        found = {name: self.run.mode_trajectory(name)["estimate"].to_numpy() for name in names}
        return found | {"depletion": found["spawning_biomass"] / self.run.estimates["B0"]}

    @cached_property
    def retrospective(self) -> pd.DataFrame:
        """By a peel's last year: whether it converged, and its relative differences."""
        years = np.array([peel["year"] for peel in self.peels], dtype=int)
        converged = np.array([peel["converged"] for peel in self.peels], dtype=bool)
        columns = {
            key: retrospective.differences(
                self.trajectories[name],
                [peel["trajectories"][name] for peel in self.peels],
                (years + ahead - self.stock.first_year).tolist(),
            )
            for key, (name, ahead) in retrospective.COMPARED.items()
        }
        return pd.DataFrame({"year": years, "converged": converged} | columns)

    @property
    def mohns_rho(self) -> dict[str, float]:
        """Over the peels that converged. `spawning_biomass` is in the year after a peel's data."""
        kept = self.retrospective[self.retrospective["converged"]]
        return {k: retrospective.mohns_rho(kept[k].to_numpy()) for k in retrospective.COMPARED}

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Columns series, year, observed, forecast, previous and converged."""
        wanted = hindcast.targets(self.stock, self.effort.peels)
        peels = self._peels_through([year - 1 for year in wanted])
        found = self._each(hindcast.forecast, list(zip(peels, wanted.values(), strict=True)))
        table = pd.DataFrame([row for rows in found for row in rows], columns=hindcast.COLUMNS)
        return table.astype({"converged": bool})

    @property
    def skill(self) -> pd.DataFrame:
        """By series: the forecasts that converged, the model's and the naive error, and MASE."""
        kept = self.forecasts[self.forecasts["converged"]].groupby("series", sort=False)
        rows = [(name, len(f), *hindcast.errors(f), hindcast.mase(f)) for name, f in kept]
        return pd.DataFrame(rows, columns=["series", "forecasts", "error", "naive_error", "mase"])

    @property
    def mase(self) -> float:
        """Of all series' forecasts together."""
        return hindcast.mase(self.forecasts[self.forecasts["converged"]])

    # Profiles and residuals

    @cached_property
    def profiles(self) -> dict[str, pd.DataFrame]:
        arguments = [(self.run.mode, name, self.effort.points) for name in self.profiled]
        found = self._each(profiles.profile, arguments, "Profiles")
        return dict(zip(self.profiled, found, strict=True))

    @cached_property
    def runs_tests(self) -> pd.DataFrame:
        """For each index's residuals, and each composition's residuals of mean age or length."""
        series = {fit.series.term: fit.residuals for fit in self.run.index_fits}
        series |= {fit.series.term: fit.mean_age_residuals for fit in self.run.composition_fits}
        yearly = (fit for fit in self.run.measurement_fits if fit.series.kind != "sizes_at_age")
        series |= {fit.series.term: fit.residuals for fit in yearly}
        return pd.DataFrame([{"source": key} | runs.runs_test(r) for key, r in series.items()])

    def _residuals(self, kind: str) -> dict[str, pd.DataFrame]:
        generator = np.random.default_rng([self._seed, 6])
        return {
            fit.series.name: residuals.composition_residuals(fit, generator)
            for fit in self.run.composition_fits
            if fit.series.kind == kind and len(fit.series.years)
        }

    @cached_property
    def age_residuals(self) -> dict[str, pd.DataFrame]:
        """One-step-ahead residuals, by series."""
        return self._residuals("ages")

    @cached_property
    def length_residuals(self) -> dict[str, pd.DataFrame]:
        return self._residuals("lengths")

    @cached_property
    def age_at_length_residuals(self) -> dict[str, pd.DataFrame]:
        return self._residuals("ages_at_length")

    @property
    def residual_summary(self) -> pd.DataFrame:
        return _summaries(self.age_residuals)

    @property
    def length_residual_summary(self) -> pd.DataFrame:
        return _summaries(self.length_residuals)

    @property
    def age_at_length_residual_summary(self) -> pd.DataFrame:
        return _summaries(self.age_at_length_residuals)

    # Checks that need the posterior

    @cached_property
    def predictive(self) -> dict[str, pd.DataFrame]:
        """The tables `p_values` and `intervals`."""
        draws = self.run.posterior.thinned(self.effort.predictive_draws)
        return dict(self._each(predictive.check, [(draws, self._seed)])[0])

    @cached_property
    def refits(self) -> pd.DataFrame:
        """The self-test's fits. Each truth is a posterior draw: the mode's recruitments are shrunk
        towards their mean, and would be too easy to recover."""
        leading = profiles.usual_parameters(self.stock)
        names = [name for name in leading if self.stock.parameter(name).estimated]
        names += [name for name in ("B0", "B_current", "depletion") if name not in names]
        names += ["u_current"] if self.stock.catch[:, -1].any() else []
        draws = self.run.draws
        order = np.random.default_rng([self._seed, 7]).permutation(len(draws))
        arguments = [
            (draws[order[number % len(order)]], names, self._seed, number)
            for number in range(self.effort.replicates)
        ]
        found = self._each(self_test.replicate, arguments, "Self-test")
        return pd.DataFrame([row for rows in found for row in rows], columns=self_test.COLUMNS)

    @cached_property
    def self_test(self) -> pd.DataFrame:
        """Bias and coverage, by method (`mode`, `posterior` or `multinomial`) and quantity."""
        return self_test.summary(self.refits)

    @property
    def multinomial_estimates(self) -> dict[str, float]:
        """B0 and depletion of the real data, with a multinomial in place of any robust normal."""
        found = self._each(self_test.as_multinomial, [(["B0", "depletion"],)])[0]
        return {name: float(limits[1]) for name, limits in found.items()}

    @property
    def mean_age_excess(self) -> pd.DataFrame:
        """By series, observed less fitted mean age: `as_fitted`, and under that `multinomial`."""
        found = self._each(self_test.multinomial_mean_age_excess, [()])[0]
        ours = self_test.mean_age_excess(self.run.age_fits)
        return pd.DataFrame({"as_fitted": pd.Series(ours), "multinomial": pd.Series(found)})

    @property
    def failed_refits(self) -> int:
        return int(self.effort.replicates - self.refits["replicate"].nunique())
