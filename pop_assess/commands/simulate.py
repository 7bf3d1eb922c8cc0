"""Draw indices and ages from the fitted model, at the years and sample sizes of the real ones."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from pop_assess.commands import options, text
from pop_assess.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    options.add_seed(parser)
    parser.add_argument(
        "--output",
        type=Path,
        metavar="DIR",
        help="write indices_simulated.csv and ages_simulated.csv here (default: only print)",
    )
    parser.add_argument(
        "--sample-sizes",
        type=Path,
        metavar="TABLE",
        help="columns series, year and sample_size, in place of the stock's own",
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.inputs import export
    from pop_assess.inputs.tables import read_table

    fitted = options.open_run(arguments)
    sizes = read_table(arguments.sample_sizes, "sample_size") if arguments.sample_sizes else None
    if sizes is not None and not {"series", "year"} <= set(sizes.columns):
        raise InputError(
            arguments.sample_sizes, "header", "needs columns series, year and sample_size"
        )
    stock = fitted.simulate(sample_sizes=sizes)
    tables = {"indices": export.index_table(stock), "ages": export.age_table(stock)}
    tables |= {"lengths": export.length_table(stock)} | getattr(stock, "other_tables", dict)()
    tables = {name: table for name, table in tables.items() if len(table)}
    files = {
        arguments.output / f"{name}_simulated.csv": tables[name]
        for name in tables
        if arguments.output
    }
    for path in filter(Path.exists, files):
        raise InputError(path, "", "already exists; choose another folder")
    seed = fitted.config.sampling.seed
    note = f"Simulated, not observed: drawn by pop-assess from its fit of run {fitted.name}, seed {seed}."
    for path, table in files.items():
        export.write_table(table, path, note)
    result = options.heading(fitted, ("These data are simulated", *fitted.mode_marks))
    rows = {name: table.to_dict("records") for name, table in tables.items()}
    return result | {"simulated": True, "seed": seed, "files": list(map(str, files)), **rows}


def describe(result: dict[str, Any]) -> str:
    keys = ("series", "year", "index", "cv")
    indices = text.table(keys, [[row[key] for key in keys] for row in result.get("indices", ())])
    samples = len({(row["series"], row["year"]) for row in result.get("ages", ())})
    written = (
        "\n".join(f"Wrote {file}" for file in result["files"]) or "Give --output DIR to save them."
    )
    return text.report(
        result, indices, f"{samples} age samples were drawn." if samples else "", written
    )
