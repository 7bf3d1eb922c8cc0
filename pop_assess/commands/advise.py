"""Project constant catches or harvest rates, and print the decision tables."""

from __future__ import annotations

import argparse
from itertools import groupby
from typing import Any

from pop_assess.commands import options, text, verdict
from pop_assess.inputs import limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    options.add_sampling(parser)
    levels = parser.add_mutually_exclusive_group()
    levels.add_argument("--catches", metavar="LEVELS", help="tonnes, as 0:5000:250 or 0,500,1000")
    levels.add_argument("--harvest-rates", metavar="LEVELS", help="as 0:0.1:0.01")
    years = options.whole_number(1, limits.PROJECTION_YEARS)
    parser.add_argument("--years", type=years, metavar="N", help="default: as in stock.yml")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    assessment = options.open_assessment(arguments)
    pooled = arguments.run in assessment.composite_names
    results = assessment.composite(arguments.run) if pooled else options.open_run(arguments)
    chosen = (arguments.catches, arguments.harvest_rates, arguments.years)
    policy = results.policy(*chosen[:2])
    sampled = results.verdict_before_sampling.gives_advice
    result = options.heading(results, results.marks if sampled else results.marks_before_sampling)
    result |= verdict.keys(results.verdict) | {"converged": results.converged if sampled else None}
    if not results.gives_advice:
        return result | {"ok": False, "policy": policy.kind, "rows": [], "shortfalls": []}
    shortfalls = results.shortfalls(*chosen)
    return result | {
        "ok": True,
        "policy": policy.kind,
        "status": results.status,
        "rows": results.decision_table(*chosen).to_dict("records"),
        "shortfalls": shortfalls[shortfalls["probability_capped"] > 0].to_dict("records"),
    }


def describe(result: dict[str, Any]) -> str:
    if not result["ok"]:
        return text.report(result, verdict.describe(result))
    kind = result["policy"]
    years = sorted({row["year"] for row in result["rows"]})
    zones = ", ".join(f"{zone} {chance:.2f}" for zone, chance in result["status"].items())
    parts = [f"Chance of each zone in {result['current_year']}: {zones}"]
    for criterion, rows in groupby(result["rows"], lambda row: row["criterion"]):
        lines = [
            (level, *(f"{row['probability']:.2f}" for row in same))
            for level, same in groupby(rows, lambda row: row[kind])
        ]
        title = criterion if criterion.startswith("E(") else f"P({criterion})"
        parts.append(f"{title}\n{text.table((kind, *years), lines, left=0)}")
    if result["shortfalls"]:
        keys = (kind, "year", "probability_capped", "mean_shortfall")
        listing = text.table(
            keys, [[row[key] for key in keys] for row in result["shortfalls"]], left=0
        )
        parts.append(f"The stock cannot always supply these; exploitation was capped.\n{listing}")
    return text.report(result, *parts, verdict.describe(result))
