"""Check a fit: jitter, retrospective, profiles, hindcast, residuals, predictive checks, self-test.

`mohns_rho` is for spawning biomass at the start of the year after each peel's last data, and
`mase` is for all indices together. The last two checks sample the posterior if it is not stored.
"""

from __future__ import annotations

import argparse
import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pop_assess.commands import options, tables, text
from pop_assess.inputs import limits

if TYPE_CHECKING:
    from pop_assess.assessment.diagnosis import Diagnosis

OF_THE_POSTERIOR = ("predictive", "self_test")
CHECKS = ("jitter", "retrospective", "profiles", "hindcast", "residuals", *OF_THE_POSTERIOR)
HEADINGS = {"miscovers": "coverage is off", "biased": "bias is clear"}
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
    add(
        "--only", type=_checks, action="extend", metavar="A,B", help=f"some of: {', '.join(CHECKS)}"
    )
    add("--starts", type=count, metavar="N", help="jittered starts (default: 40)")
    add("--peels", type=options.whole_number(1, 100), metavar="N", help="default: 5")
    add("--replicates", type=count, metavar="N", help="of the self-test (default: 40)")
    add("--profile", action="append", metavar="NAME", help="repeatable (default: R0, M and h)")
    add("--plot", type=Path, metavar="FILE.html", help="also put the checks' figures on a page")
    options.add_detail(parser)
    tables.add_arguments(parser)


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
        return {
            "runs_tests": rows(diagnosis.runs_tests),
            "ages": rows(diagnosis.residual_summary),
            "lengths": rows(diagnosis.length_residual_summary),
            "ages_at_length": rows(diagnosis.age_at_length_residual_summary),
        }
    if check == "predictive":
        return {name: rows(each) for name, each in diagnosis.predictive.items()}
    counts = {"replicates": diagnosis.effort.replicates, "failed": diagnosis.failed_refits}
    return counts | {"rows": rows(diagnosis.self_test)}


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess import progress
    from pop_assess.assessment.diagnosis import Diagnosis
    from pop_assess.report.overview import wording

    if arguments.plot:
        from pop_assess.report.overview import contents, page

        page.check_replaceable(arguments.plot, arguments.overwrite)
    effort = {key: getattr(arguments, key) for key in ("starts", "peels", "replicates")}
    given = {key: amount for key, amount in effort.items() if amount}
    diagnosis = Diagnosis(fitted := options.open_run(arguments), arguments.profile, **given)
    chosen, found = tuple(each for each in CHECKS if each in (arguments.only or CHECKS)), {}
    for number, check in enumerate(chosen, 1):
        with progress.stage(number, len(chosen)):
            found[check] = _result(diagnosis, check)
    checks = [wording.of_check(diagnosis, each) for each in chosen]
    sampled = found.keys() & set(OF_THE_POSTERIOR)
    headlines: dict[str, Any] = {
        "summary": [wording.of_checks(checks)],
        "checks": checks,
        "mohns_rho": diagnosis.mohns_rho["spawning_biomass"] if "retrospective" in found else None,
        "mase": diagnosis.mase if "hindcast" in found else None,
    }
    if arguments.plot:
        made = contents.of_diagnosis(diagnosis, chosen)
        headlines["files"] = [str(made.save(arguments.plot, overwrite=arguments.overwrite))]
    marks = diagnosis.posterior_marks if sampled else diagnosis.marks
    return options.heading(fitted, marks) | headlines | found


def _table(title: str, rows: Rows) -> str:
    if not rows:
        return f"{title}: none is possible with these data."
    return f"{title}\n{text.records([{HEADINGS.get(k, k): _cell(x) for k, x in row.items()} for row in rows])}"


def _cell(value: Any) -> Any:
    return round(value, 4) if isinstance(value, float) else value


def describe(result: dict[str, Any], detail: bool = False) -> str:
    lines = (
        f"{x['result'].upper() if x['result'] == 'look' else x['result']:<13}{x['check']}: {x['finding']}"
        for x in result["checks"]
    )
    listed = "\n".join(
        textwrap.fill(each, text.WIDTH, subsequent_indent=" " * 13) for each in lines
    )
    rest = (
        _details(result)
        if detail
        else ["For each check's table add --detail, and for its figures --plot FILE.html."]
    )
    return text.report(result, text.sentences(result["summary"]), listed, *rest)


def _details(result: dict[str, Any]) -> list[str]:
    parts = []
    if found := result.get("jitter"):
        counts = ", ".join(f"{found[key]} {key}" for key in ("same", "worse", "better", "failed"))
        parts.append(_table(f"Jitter, {found['starts']} starts: {counts}", found["found"]))
    if found := result.get("retrospective"):
        mean = [{"year": "Mohn's rho", "converged": ""} | found["mohns_rho"]]
        title = (
            "Retrospective differences (biomass is at the start of the year after the last data)"
        )
        parts.append(_table(title, found["peels"] and found["peels"] + mean))
    for name, found in result.get("profiles", {}).items():
        low, high = (
            "not reached" if math.isnan(x) else text.number(x, 3) for x in found["interval"]
        )
        parts.append(
            _table(f"Profile of {name}; lower 95% limit {low}, upper {high}", found["rows"])
        )
    if found := result.get("hindcast"):
        parts.append(_table(f"Hindcast; MASE {text.number(result['mase'])}", found["series"]))
    if found := result.get("residuals"):
        parts.append(_table("Runs tests", found["runs_tests"]))
        for kind in filter(found.get, ("ages", "lengths")):
            parts.append(_table(f"One-step-ahead residuals of the {kind}", found[kind]))
    if found := result.get("predictive"):
        parts.append(_table("Posterior predictive checks", found["p_values"]))
    if found := result.get("self_test"):
        title = f"Self-test, 90% intervals; {found['failed']} of {found['replicates']} fits failed"
        parts.append(_table(title, found["rows"]))
    return parts
