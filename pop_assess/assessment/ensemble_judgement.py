"""Whether a closed loop may give advice, and which of its inputs are not real."""

from __future__ import annotations

from collections.abc import Sequence

from pop_assess.advice.verdict import Finding, Verdict, fishing, fitting
from pop_assess.assessment.ensemble import Ensemble
from pop_assess.mse.settings import Procedure


def of_runs(ensemble: Ensemble) -> Verdict:
    """Of those behind the operating models. None is sampled if any is refused at its mode."""
    sampled = {
        run.name: run for run in ensemble.runs.values() if run.stock.kind != "operating_model"
    }
    if not sampled:
        return Verdict.of(fitting.inputs(ensemble.run.warnings))
    given = [] if ensemble.is_stated else [ensemble.run]
    early = {run.name: run.verdict_before_sampling for run in (*given, *sampled.values())}
    if not (joined := Verdict.joined(early)).gives_advice:
        return joined
    return Verdict.joined(early | {name: run.verdict for name, run in sampled.items()})


def of_procedures(ensemble: Ensemble, procedures: Sequence[Procedure]) -> list[Finding]:
    """Those that step from one catch to the next are only as good as the catch that they start from."""
    stepwise = any(
        each.method in ("index_trend", "function")
        or each.smoother < 1
        or each.largest_change
        or each.phase_in > 1
        for each in procedures
    )
    from_last_catch = stepwise and not ensemble.settings.interim_catch
    return list(fishing.starting_catch(ensemble.stock)) if from_last_catch else []


def simulated_inputs(ensemble: Ensemble, procedures: Sequence[Procedure]) -> tuple[str, ...]:
    runs = (ensemble.run, *ensemble.runs.values())
    found = dict.fromkeys(name for run in runs for name in run.stock.simulated_inputs)
    reads_ages = any(each.method in ("catch_at_age", "function") for each in procedures)
    # A stated stock's ages condition nothing, so they matter only to what reads them.
    if all(run.stock.kind == "operating_model" for run in runs) and not reads_ages:
        found.pop("ages", None)
    return tuple(found)
