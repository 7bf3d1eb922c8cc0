"""What an object shows of itself in a notebook. Only stored results are read; none is computed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from pop_assess.cache import if_stored
from pop_assess.errors import InputError
from pop_assess.mse.settings import ENSEMBLE
from pop_assess.report.overview import grid, records, wording

if TYPE_CHECKING:
    from pop_assess.advice.verdict import Verdict
    from pop_assess.assessment import Assessment, Run
    from pop_assess.assessment.diagnosis import Diagnosis
    from pop_assess.assessment.evaluation import Evaluation
    from pop_assess.assessment.results import Results


@dataclass(frozen=True)
class Summary:
    title: str
    marks: Sequence[str]
    lines: Sequence[str]
    rows: grid.Rows = field(default_factory=list)
    findings: Sequence[str] = ()

    def __str__(self) -> str:
        head = [self.title, *(f"! {each}" for each in self.marks)]
        parts = (
            head,
            self.lines,
            [f"- {each}" for each in self.findings],
            [grid.as_text(self.rows)],
        )
        return "\n\n".join(filter(None, map("\n".join, parts)))

    def html(self, heading: str = "h4") -> str:
        marks = "".join(
            f'<p class="mark"><strong>⚠ {escape(each)}</strong></p>' for each in self.marks
        )
        findings = "".join(f"<li>{escape(each)}</li>" for each in self.findings)
        # The classes keep Jupyter from reading a name with dollar signs as maths.
        return (
            f'<div class="summary tex2jax_ignore mathjax_ignore"><{heading}>{escape(self.title)}</{heading}>'
            f"{marks}<p>{'<br>'.join(map(escape, self.lines))}</p>"
            + f'<ul class="findings">{findings}</ul>' * bool(findings)
            + f'<div class="scrolls">{grid.as_html(self.rows)}</div>' * bool(self.rows)
            + "</div>"
        )


class Summarised(ABC):
    @abstractmethod
    def _summary(self) -> Summary: ...

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self._summary()))


def _title(results: Results) -> str:
    label = f" ({results.label})" * (results.label != results.name)
    return f"{results.config.name}, run {results.name}{label}"


def _findings(results: Results, verdict: Verdict | None) -> list[str]:
    found = [str(each) for each in verdict.findings] if verdict else []
    return found + [f"Input: {each}" for each in results.warnings]


def of_posterior(results: Results) -> Summary:
    rows = grid.of_quantities(records.of_posterior(results), ["key"], "Median")
    # The verdict may be settled before sampling, and then says nothing of the chains.
    verdict = if_stored(lambda: results.verdict)
    lines = wording.of_posterior(results, verdict)
    lines += ["It has not been judged yet: see `.verdict`."] * (verdict is None)
    marks = results.marks if verdict else results.input_marks
    return Summary(_title(results), marks, lines, rows, _findings(results, verdict))


def of_mode(run: Run) -> Summary:
    rows = grid.of_quantities(records.at_mode(run), ["key"], "Mode")
    verdict = if_stored(lambda: run.mode_verdict)
    lines = wording.of_mode(run, verdict)
    lines += ["It has not been judged yet: see `.mode_verdict`."] * (verdict is None)
    marks = run.mode_marks if verdict else run.input_marks
    return Summary(_title(run), marks, lines, rows, _findings(run, verdict))


def of_results(results: Any) -> Summary:
    found = if_stored(lambda: of_posterior(results))
    if not found and hasattr(results, "weights"):
        pooled = [{"Run": name, "Weight": each} for name, each in results.weights.items()]
        lines = ["Not sampled yet. `.quantiles` samples each of these runs, and pools them."]
        return Summary(
            _title(results), results.input_marks, lines, pooled, _findings(results, None)
        )
    lines = [wording.data(results.stock), "Not fitted yet. `.estimates` or `.plot()` fits it."]
    unfitted = Summary(_title(results), results.input_marks, lines, [], _findings(results, None))
    return found or if_stored(lambda: of_mode(results)) or unfitted


def of_assessment(assessment: Assessment) -> Summary:
    def row(name: str) -> dict[str, Any]:
        try:
            run = assessment.run(name)
        except InputError as error:
            return {
                "Run": name,
                "Label": "",
                "Stored": f"cannot be read: {error.problems[0].cause}",
            }
        found = if_stored(lambda: run.estimates) or {}
        stage = "posterior" if "posterior" in run.seconds else "mode" if run.seconds else "nothing"
        marks = if_stored(lambda: run.mode_marks) or run.input_marks
        return (
            {"Run": name, "Label": run.config.label, "Stored": stage}
            | {key: found.get(key) for key in ("depletion", "B_over_B_MSY")}
            | {"MSY (t)": found.get("MSY"), "Marks": "; ".join(marks)}
        )

    base = assessment.run()
    lines = [
        wording.data(base.stock),
        "Numbers are at the mode, for the runs that have been fitted.",
    ]
    if assessment.composite_names:
        lines.append(f"Composites: {', '.join(assessment.composite_names)}.")
    return Summary(base.config.name, base.input_marks, lines, list(map(row, assessment.run_names)))


def of_diagnosis(diagnosis: Diagnosis) -> Summary:
    rows = [
        if_stored(lambda check=check: wording.of_check(diagnosis, check))  # type: ignore[misc]
        or {"check": check, "result": "not run yet", "finding": ""}
        for check in wording.CHECKS
    ]
    marks = if_stored(lambda: diagnosis.marks) or diagnosis.run.input_marks
    lines = [
        wording.of_checks(rows),
        "`.plot()` makes those of the mode, and `.plot(posterior=True)` all.",
    ]
    return Summary(f"Diagnostics of {_title(diagnosis.run)}", marks, lines, rows)


def of_evaluation(evaluation: Evaluation) -> Summary:
    done = evaluation.simulated
    rows = {
        name: {
            "Procedure": name,
            "Method": each.method,
            "Replicates": evaluation.replicates_of(name),
        }
        for name, each in evaluation.procedures.items()
    }
    for found in evaluation.objectives(done).to_dict("records") if done else ():
        if found["operating_model"] == ENSEMBLE:
            rows[found["procedure"]] |= {
                "P(above the LRP)": wording.chance(found["p_above_limit"]),
                "P(decline)": wording.chance(found["p_decline"]),
                "Meets both objectives": bool(found["meets_both"]),
            }
    weights = ", ".join(f"{name} ({each:.2f})" for name, each in evaluation.weights.items())
    lines = [f"Operating models, with their weights: {weights}."]
    if len(done) < len(rows):
        lines.append(
            f"{len(done)} of {len(rows)} procedures are simulated. `.performance()` or `.plot()` does the rest."
        )
    verdict = if_stored(evaluation.verdict)
    marks = evaluation.marks() if verdict else evaluation.run.input_marks
    title = (
        f"Closed-loop evaluation of {evaluation.run.config.name}"
        + f", {evaluation.area}" * bool(evaluation.area)
    )
    return Summary(
        title,
        marks,
        lines,
        list(rows.values()),
        list(map(str, verdict.findings)) if verdict else [],
    )
