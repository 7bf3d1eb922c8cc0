"""Find the posterior mode, with delta-method standard errors."""

from __future__ import annotations

import argparse
from typing import Any

from pop_assess.commands import options, replay, text, verdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    replay.add_argument(parser)


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.replay:
        return replay.run(arguments)
    fitted = options.open_run(arguments)
    mode, judged = fitted.mode, fitted.mode_verdict
    found = [each for each in judged.findings if each.code != "inputs"]
    return options.heading(fitted, fitted.mode_marks) | {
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
    }


def describe(result: dict[str, Any]) -> str:
    if result.get("replay"):
        return replay.describe(result)
    errors = result["standard_errors"]
    estimates = [(name, value, errors[name] or None) for name, value in result["estimates"].items()]
    terms = [*result["components"].items(), ("objective", result["objective"])]
    weights = [(f"ages[{name}] weight", value) for name, value in result["age_weights"].items()]
    weights += [(f"index[{name}] SDNR", value) for name, value in result["sdnr"].items()]
    converged = f"Converged: the largest gradient is {result['max_gradient']:.1e}."
    return text.report(
        result,
        text.table(("Quantity", "Mode", "SE"), estimates),
        text.table(("Term", "Negative log"), [(name, f"{value:.2f}") for name, value in terms]),
        text.table(("Weighting", "Value"), weights),
        f"On a bound: {', '.join(result['at_bounds'])}." if result["at_bounds"] else "",
        converged if result["converged"] else f"NOT converged: {result['fault']}.",
        verdict.describe(result),
    )
