"""Check a fit: jitter, retrospective, profiles, hindcast, residuals, predictive checks, self-test.

`mohns_rho` is for spawning biomass at the start of the year after each peel's last data, and
`mase` is for all indices together. The last two checks sample the posterior if it is not stored.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from pop_assess.commands import options, text
from pop_assess.inputs import limits

if TYPE_CHECKING:
    from pop_assess.assessment.diagnosis import Diagnosis

OF_THE_POSTERIOR = ("predictive", "self_test")
CHECKS = ("jitter", "retrospective", "profiles", "hindcast", "residuals", *OF_THE_POSTERIOR)
Rows = list[dict[str, Any]]


def _checks(listed: str) -> list[str]:
    names = [name.strip().replace("-", "_") for name in listed.split(",")]
    for name in set(names) - set(CHECKS):
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(CHECKS)}")
    return names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    options.add_seed(parser)
    add, count = parser.add_argument, options.whole_number(1, limits.REPLICATES)
    add("--only", type=_checks, metavar="A,B", help=f"some of: {', '.join(CHECKS)}")
    add("--starts", type=count, metavar="N", help="dispersed starts (default: 40)")
    add("--peels", type=options.whole_number(1, 100), metavar="N", help="default: 5")
    add("--replicates", type=count, metavar="N", help="of the self-test (default: 40)")
    add("--profile", action="append", metavar="NAME", help="repeatable (default: R0, M and h)")


def _result(diagnosis: Diagnosis, check: str) -> dict[str, Any]:
    from pop_assess.diagnostics.profiles import interval

    def rows(table: Any) -> Rows:
        return list(table.to_dict("records"))

    if check == "jitter":
        return diagnosis.jitter_tally | {"found": rows(diagnosis.modes)}
    if check == "retrospective":
        return {"mohns_rho": diagnosis.mohns_rho, "peels": rows(diagnosis.retrospective)}
    if check == "profiles":
        found = diagnosis.profiles.items()
        return {name: {"interval": interval(each), "rows": rows(each)} for name, each in found}
    if check == "hindcast":
        return {"series": rows(diagnosis.skill), "forecasts": rows(diagnosis.forecasts)}
    if check == "residuals":
        return {"runs_tests": rows(diagnosis.runs_tests), "ages": rows(diagnosis.residual_summary)}
    if check == "predictive":
        return {name: rows(each) for name, each in diagnosis.predictive.items()}
    counts = {"replicates": diagnosis.effort.replicates, "failed": diagnosis.failed_refits}
    return counts | {"rows": rows(diagnosis.self_test)}


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.assessment.diagnosis import Diagnosis

    effort = {key: getattr(arguments, key) for key in ("starts", "peels", "replicates")}
    given = {key: amount for key, amount in effort.items() if amount}
    diagnosis = Diagnosis(fitted := options.open_run(arguments), arguments.profile, **given)
    found = {
        each: _result(diagnosis, each) for each in CHECKS if each in (arguments.only or CHECKS)
    }
    sampled = found.keys() & set(OF_THE_POSTERIOR)
    headlines = {
        "mohns_rho": diagnosis.mohns_rho["spawning_biomass"] if "retrospective" in found else None,
        "mase": diagnosis.mase if "hindcast" in found else None,
    }
    marks = diagnosis.posterior_marks if sampled else diagnosis.marks
    return options.heading(fitted, marks) | headlines | found


def _table(title: str, rows: Rows, left: int = 1) -> str:
    def cell(value: Any) -> Any:
        return float(f"{round(value, 4):.3g}") if isinstance(value, float) else value

    if not rows:
        return f"{title}: none is possible with these data."
    body = [[cell(value) for value in row.values()] for row in rows]
    return f"{title}\n{text.table(list(rows[0]), body, left)}"


def describe(result: dict[str, Any]) -> str:
    parts = []
    if found := result.get("jitter"):
        counts = ", ".join(f"{found[key]} {key}" for key in ("same", "worse", "better", "failed"))
        parts.append(_table(f"Jitter, {found['starts']} starts: {counts}", found["found"], 0))
        if found["better"]:
            parts.append("The fit is NOT at the best mode: set `search: {starts: N}` in stock.yml.")
    if found := result.get("retrospective"):
        mean = [{"year": "Mohn's rho", "converged": ""} | found["mohns_rho"]]
        title = (
            "Retrospective differences (biomass is at the start of the year after the last data)"
        )
        parts.append(_table(title, found["peels"] and found["peels"] + mean))
    for name, found in result.get("profiles", {}).items():
        low, high = map(text.number, found["interval"])
        parts.append(_table(f"Profile of {name}; 95% limits {low} and {high}", found["rows"], 0))
    if found := result.get("hindcast"):
        parts.append(_table(f"Hindcast; MASE {text.number(result['mase'])}", found["series"]))
    if found := result.get("residuals"):
        parts.append(_table("Runs tests", found["runs_tests"]))
        parts.append(_table("One-step-ahead residuals", found["ages"]) if found["ages"] else "")
    if found := result.get("predictive"):
        parts.append(_table("Posterior predictive checks", found["p_values"], 2))
    if found := result.get("self_test"):
        title = f"Self-test, 90% intervals; {found['failed']} of {found['replicates']} fits failed"
        parts.append(_table(title, found["rows"], 2))
    return text.report(result, *parts)
