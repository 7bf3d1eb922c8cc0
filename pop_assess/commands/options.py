"""Arguments that several commands take, and the run that they select."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pop_assess.inputs import limits

if TYPE_CHECKING:
    from pop_assess.assessment import Assessment, Run
    from pop_assess.assessment.results import Results


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low:,} to {high:,}")
        return int(text)

    return parse


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="INPUT",
        help="a stock folder, a stock.yml, a Stock Synthesis folder, an Awatea file, or an example",
    )


def add_run(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "--run", default="base", metavar="R", help="a run of stock.yml (default: base)"
    )
    parser.add_argument(
        "--reweight",
        type=whole_number(0, limits.REWEIGHTINGS),
        metavar="N",
        help="reweighting iterations (default: as in stock.yml; 0 for an Awatea file)",
    )
    parser.add_argument(
        "--search",
        type=whole_number(0, limits.REPLICATES),
        metavar="N",
        help="dispersed starts in the search for the mode; 0 keeps to the initial values",
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole_number(0, 2**63), metavar="S", help="default: as in stock.yml"
    )


def add_sampling(parser: argparse.ArgumentParser) -> None:
    add_seed(parser)
    draws = whole_number(20, limits.DRAWS_PER_CHAIN)
    parser.add_argument("--sampler", choices=["nuts", "emcee", "umbrella"], help="default: nuts")
    parser.add_argument("--draws", type=draws, metavar="N", help="a chain, before the first check")
    parser.add_argument("--max-draws", type=draws, metavar="N", help="a chain, converged or not")


def open_assessment(arguments: argparse.Namespace) -> Assessment:
    from pop_assess.assessment import Assessment

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    overrides: dict[str, Any] = {}
    if sampling := {
        key: given[key] for key in ("seed", "sampler", "draws", "max_draws") if key in given
    }:
        overrides["sampling"] = sampling
    if "reweight" in given:
        overrides["reweighting"] = {"iterations": given["reweight"]}
    if "search" in given:
        overrides["search"] = {"starts": given["search"]}
    return Assessment(arguments.input, overrides)


def open_run(arguments: argparse.Namespace) -> Run:
    run = open_assessment(arguments).run(arguments.run)
    for warning in run.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return run


def heading(results: Results, marks: tuple[str, ...]) -> dict[str, Any]:
    """The keys that open every result."""
    return {
        "stock": results.config.name,
        "run": results.name,
        "current_year": results.stock.current_year,
        "simulated_inputs": list(results.stock.simulated_inputs),
        "marks": list(marks),
        "warnings": [str(each) for each in getattr(results, "warnings", ())],
    }
