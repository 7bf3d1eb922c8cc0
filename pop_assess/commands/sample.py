"""Sample the posterior (MCMC), going on until the chains converge or reach their limit."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pop_assess.commands import options, tables, text, verdict
from pop_assess.report.overview import grid

if TYPE_CHECKING:
    from pop_assess.assessment import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    options.add_sampling(parser)
    options.add_detail(parser)
    tables.add_arguments(
        parser, "all to a folder that exists; any other name gets the draws as NetCDF"
    )


def _draws(fitted: Run) -> list[dict[str, Any]]:
    """Those behind the quantiles, with every parameter and derived quantity."""
    columns = dict(zip(fitted.posterior.names, fitted.draws.T, strict=True)) | fitted.derived[0]
    rows = zip(*(each.tolist() for each in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.cache import write_atomically
    from pop_assess.report.obstacles import obstacles
    from pop_assess.report.overview import records, wording

    fitted, path = options.open_run(arguments), arguments.output
    # First, so that the workers start with the compiled code that this loads.
    _ = fitted.verdict_before_sampling
    posterior, extra = fitted.posterior, {}
    if path and not path.is_dir() and path.suffix.lower() not in tables.SUFFIXES:
        write_atomically(path, replace(posterior, marks=fitted.marks).save)
        extra, arguments.output = {"files": [str(path)]}, None
    if in_tables := arguments.output or arguments.table:
        extra[tables.UNLISTED] = {"draws": _draws(fitted)}  # type: ignore[assignment]
    return options.heading(fitted, fitted.marks) | {
        "summary": wording.of_posterior(fitted, fitted.verdict),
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
        "quantities": records.of_posterior(fitted),
        "series": records.series_of_posterior(fitted) if arguments.json or in_tables else [],
        **extra,
    }


def describe(result: dict[str, Any], detail: bool = False) -> str:
    roles = [["key"], ["estimated"], *[["derived", "fixed"]] * detail]
    return text.report(
        result,
        text.sentences([*result["summary"], *result["obstacles"]]),
        verdict.describe(result),
        *(text.records(grid.of_quantities(result["quantities"], each, "Median")) for each in roles),
        ""
        if detail
        else "For more, add --detail or `--table series`, or use `pop-assess plot --posterior`.",
    )
