"""`fit --replay`: a Stock Synthesis model at the values of its own parameter file."""

from __future__ import annotations

import argparse
from typing import Any

from pop_assess.commands import text
from pop_assess.errors import InputError

MARK = "Replay of Stock Synthesis's estimates: nothing was fitted"


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--replay",
        action="store_true",
        help="for a Stock Synthesis folder: take the values of its ss3.par, and estimate nothing",
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.importers.synthesis import is_model
    from pop_assess.verification.synthesis import Replay

    if not is_model(arguments.input):
        raise InputError(arguments.input, "", "--replay needs a folder that holds a starter.ss")
    changing = [key for key in ("reweight", "search", "set") if getattr(arguments, key, None)]
    if changing or arguments.run != "base":
        option = f"--{changing[0] if changing else 'run'}"
        raise InputError(arguments.input, option, "a replay takes the files just as they are")
    replay = Replay(arguments.input)
    stock, (estimates, trajectories) = replay.run.stock, replay.derived
    years = range(stock.first_year, stock.current_year + 1)
    return {
        "stock": replay.run.config.name,
        "run": replay.run.name,
        "replay": True,
        "current_year": stock.current_year,
        "marks": [MARK],
        "warnings": [str(each) for each in replay.run.warnings],
        "spawning_unit": stock.spawning_unit,
        "estimates": estimates,
        "spawning_output": dict(zip(years, trajectories["spawning_biomass"].tolist(), strict=True)),
        "components": replay.model.components(replay.values),
        "stock_synthesis_components": replay.components(replay.values),
    }


def describe(result: dict[str, Any]) -> str:
    terms = [(name, f"{each:.4f}") for name, each in result["stock_synthesis_components"].items()]
    return text.report(
        result,
        text.table(("Component, as Stock Synthesis counts it", "Negative log"), terms),
        text.table(("Quantity", "Value"), result["estimates"].items()),
        f"Spawning output is in {result['spawning_unit']}. `pop-assess verify` sets these beside "
        "Stock Synthesis's own results.",
    )
