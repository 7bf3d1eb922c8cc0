"""Sample the posterior, going on until the chains converge or reach their limit."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from pop_assess.commands import options, text, verdict
from pop_assess.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    options.add_sampling(parser)
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="also save the draws, as NetCDF"
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.cache import write_atomically
    from pop_assess.report.obstacles import obstacles

    if arguments.output and arguments.output.exists():
        raise InputError(arguments.output, "", "already exists; choose another name")
    fitted = options.open_run(arguments)
    posterior = fitted.posterior
    if arguments.output:
        write_atomically(arguments.output, replace(posterior, marks=fitted.marks).save)
    return options.heading(fitted, fitted.marks) | {
        **verdict.keys(fitted.verdict),
        "quantiles": fitted.quantiles,
        "max_rhat": posterior.max_rhat,
        "min_ess": posterior.min_ess,
        "slowest_parameter": posterior.slowest,
        "divergences": posterior.divergences,
        "draws": posterior.draw_count,
        "converged": posterior.converged,
        "obstacles": obstacles(fitted),
        "sampler": posterior.sampler,
        "seed": posterior.seed,
    }


def describe(result: dict[str, Any]) -> str:
    rows = [(name, *values) for name, values in result["quantiles"].items()]
    chains = (
        f"{'Converged' if result['converged'] else 'NOT converged'} after {result['draws']:,} draws: "
        f"R-hat {result['max_rhat']:.3f}, lowest ESS {result['min_ess']:,.0f} "
        f"({result['slowest_parameter']}), "
        f"{result['divergences']} divergences."
    )
    table = text.table(("Quantity", "5%", "50%", "95%"), rows)
    return text.report(
        result, table, "\n".join([chains, *result["obstacles"]]), verdict.describe(result)
    )
