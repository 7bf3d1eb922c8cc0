"""Show runs or inputs side by side, with their differences from the first.

One input with no --run gives all its runs. With --set, a single run is shown beside itself as written.
"""

from __future__ import annotations

import argparse
from typing import Any

from pop_assess.commands import options, tables, text
from pop_assess.report.overview import grid

#: More runs than this are printed in several tables, each beside the first.
RUNS_A_TABLE = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_runs(parser, "default: every run of one input, or the base of several")
    options.add_detail(parser)
    tables.add_arguments(parser)


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess import progress
    from pop_assess.report.overview import records

    runs, skipped = options.open_runs(arguments, comparing=True)
    posterior, described = arguments.posterior, []
    for number, (name, each) in enumerate(runs.items(), 1):
        with progress.stage(number, len(runs)):
            described.append(options.standing(name, each, posterior))
    by_year = records.series_of_posterior if posterior else records.series_at_mode
    return options.heading_of_several(described, posterior) | {
        "skipped": skipped,
        "rows": records.compared(runs, posterior),
        "series": [{"run": name} | row for name, each in runs.items() for row in by_year(each)],
    }


def describe(result: dict[str, Any], detail: bool = False) -> str:
    first, *others = (each["run"] for each in result["runs"])
    roles = ["key", "estimated", *["derived", "fixed", "term"] * detail]
    groups = [others[at : at + RUNS_A_TABLE - 1] for at in range(0, len(others), RUNS_A_TABLE - 1)]
    sides = (
        grid.side_by_side([row for row in result["rows"] if row["run"] in (first, *group)], roles)
        for group in groups or [[]]
    )
    standing = [
        {"Run": each["run"], "Label": each["label"], "Converged": each["converged"]}
        | {"Gives advice": each["gives_advice"]}
        for each in result["runs"]
    ]
    notes = [
        f"{'Posterior medians' if result['posterior'] else 'Modes'}, with differences from {first} in brackets."
    ]
    notes += (
        []
        if result["posterior"]
        else ["Objectives compare only between runs with the same data and weights."]
    )
    notes += [f"Left out for want of an outside file: {', '.join(result['skipped'])}."] * bool(
        result["skipped"]
    )
    reasons = [
        f"{each['run']} gives no advice: {each['reasons'][0]}"
        for each in result["runs"]
        if each["reasons"]
    ]
    return text.report(
        result,
        text.records(standing),
        *map(text.records, sides),
        text.sentences([*notes, *reasons]),
    )
