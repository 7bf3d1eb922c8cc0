"""`fit --replay`: a Stock Synthesis model at the values of its own parameter file."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from pop_assess.commands import text
from pop_assess.errors import InputError

if TYPE_CHECKING:
    from pop_assess.verification.synthesis import Replay


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--replay",
        action="store_true",
        help="for a Stock Synthesis folder: take the values of its ss3.par, and estimate nothing",
    )


def open_replay(arguments: argparse.Namespace) -> Replay:
    from pop_assess.importers.synthesis import is_model
    from pop_assess.verification.synthesis import Replay

    if not is_model(arguments.input):
        raise InputError(arguments.input, "", "--replay needs a folder that holds a starter.ss")
    changing = [key for key in ("reweight", "search", "set") if getattr(arguments, key, None)]
    if changing or arguments.run != "base":
        option = f"--{changing[0] if changing else 'run'}"
        raise InputError(arguments.input, option, "a replay takes the files just as they are")
    return Replay(arguments.input)


def keys(replay: Replay, summary: list[str]) -> dict[str, Any]:
    """What a replay adds to the result of `fit`. Its `summary` opens with the search, and there was none."""
    return {
        "replay": True,
        "summary": ["These are Stock Synthesis's estimates, in our equations.", *summary[1:]],
        "stock_synthesis_components": replay.components(replay.values),
    }


def describe(result: dict[str, Any]) -> str:
    terms = result.get("stock_synthesis_components", {})
    rows = [(name, f"{each:.4f}") for name, each in terms.items()]
    return text.table(("Component, as Stock Synthesis counts it", "Negative log"), rows) * bool(
        rows
    )
