"""Find the posterior mode (MPD), with delta-method standard errors."""

from __future__ import annotations

import argparse
from typing import Any

from pop_assess.commands import options, replay, tables, text, verdict
from pop_assess.report.overview import grid


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    replay.add_argument(parser)
    options.add_detail(parser)
    tables.add_arguments(parser)


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.report.overview import records, wording

    replayed = replay.open_replay(arguments) if arguments.replay else None
    fitted = replayed.run if replayed else options.open_run(arguments)
    mode, judged = fitted.mode, fitted.mode_verdict
    found = [each for each in judged.findings if each.code != "inputs"]
    result = options.heading(fitted, fitted.mode_marks) | {
        "summary": wording.of_mode(fitted, judged),
        **verdict.keys(judged),
        "warnings": [str(each) for each in (*fitted.warnings, *found)],
        "estimates": fitted.estimates,
        "standard_errors": fitted.standard_errors,
        "objective": mode.objective,
        "components": fitted.components,
        "converged": mode.converged,
        "max_gradient": mode.max_gradient,
        "fault": mode.fault,
        "at_bounds": list(mode.at_bounds),
        "age_weights": fitted.age_weights,
        "sdnr": {fit.series.name: fit.sdnr for fit in fitted.index_fits},
        "quantities": records.at_mode(fitted),
        "series": records.series_at_mode(fitted),
        "parameters": records.parameters(fitted),
        "terms": records.terms(fitted),
        "index_fits": records.index_fits(fitted),
    }
    return result | replay.keys(replayed, result["summary"]) if replayed else result


def describe(result: dict[str, Any], detail: bool = False) -> str:
    roles = [["key"], ["estimated"], *[["derived", "fixed"]] * detail]
    terms = [row | {"value": f"{row['value']:,.2f}"} for row in result["terms"]]
    return text.report(
        result,
        text.sentences(result["summary"]),
        verdict.describe(result),
        *(text.records(grid.of_quantities(result["quantities"], each, "Mode")) for each in roles),
        text.records(terms) if detail else "",
        replay.describe(result),
        f"The objective is {result['objective']:,.2f}, and its largest gradient {result['max_gradient']:.1e}.",
        "" if detail else "For more, add --detail or `--table series`, or use `pop-assess plot`.",
    )
