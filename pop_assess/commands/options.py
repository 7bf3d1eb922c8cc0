"""Arguments that several commands take, and the run that they select."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pop_assess.commands import verdict
from pop_assess.errors import InputError, MissingSourceError
from pop_assess.inputs import limits

if TYPE_CHECKING:
    from pop_assess.assessment import Assessment, Run
    from pop_assess.assessment.results import Results


#: The setting of stock.yml that each option stands for.
SETTINGS = {
    **{name: ("sampling", name) for name in ("seed", "sampler", "draws", "max_draws")},
    "reweight": ("reweighting", "iterations"),
    "search": ("search", "starts"),
}


class Once(argparse.Action):
    """Stores a value, and refuses a second that differs, which would silently replace it."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        seen = vars(namespace).setdefault("options_given", {})
        if seen.setdefault(self.dest, values) != values:
            hint = "; `compare` and `plot` take several" if self.dest == "run" else ""
            raise argparse.ArgumentError(self, f"is given twice, and takes one value{hint}")
        setattr(namespace, self.dest, values)


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low:,} to {high:,}")
        return int(text)

    return parse


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def add_input(parser: argparse.ArgumentParser, several: bool = False) -> None:
    parser.add_argument(
        "input",
        type=Path,
        nargs="*" if several else "?",
        default=[Path()] if several else Path(),
        metavar="INPUT",
        help="a stock folder, a stock.yml, a Stock Synthesis folder, an Awatea file, or an example "
        "(default: this folder)",
    )


def add_run(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "--run", default="base", metavar="R", help="a run of stock.yml (default: base)"
    )
    _add_changes(parser)


def add_runs(parser: argparse.ArgumentParser, default: str) -> None:
    add_input(parser, several=True)
    add = parser.add_argument
    add("--run", action="extend", nargs="+", metavar="R", help=f"may be repeated ({default})")
    add("--posterior", action="store_true", help="sample, in place of using the mode")
    _add_changes(parser)
    add("--as-written", action="store_true", help="also show each run without what --set changes")
    add_sampling(parser)


def add_detail(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--detail", action="store_true", help="print everything")


def _add_changes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        metavar="KEY=VALUE",
        help="change a setting of stock.yml, as parameters.h=0.6; may be repeated",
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
        help="jittered starts in the search for the mode; 0 keeps to the initial values",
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


def open_assessment(
    arguments: argparse.Namespace, path: Path | None = None, *, as_written: bool = False
) -> Assessment:
    from pop_assess.assessment import Assessment
    from pop_assess.commands import settings
    from pop_assess.importers.documents import open_document

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    document = open_document(path or arguments.input)
    changes = [(keys, given[name]) for name, keys in SETTINGS.items() if name in given]
    own = [] if as_written else list(settings.parsed(given.get("set", ()), document))
    arguments.keys_set = [*given.get("keys_set", ()), *(keys for keys, _ in own)]
    return Assessment(document, settings.nested([*changes, *own]))


def open_results(assessment: Assessment, name: str, *, pooled: bool = True) -> Any:
    """The run of this name or, if it may be `pooled`, the composite. Its warnings are printed."""
    from pop_assess.commands import settings
    from pop_assess.importers.documents import run_document

    is_composite = name in assessment.composite_names
    if is_composite and not pooled:
        cause = "a composite pools posteriors, and has no mode of its own; name one of its runs"
        raise InputError("--run", name, cause)
    written = run_document(assessment.document, "base" if is_composite else name)
    settings.check_removals(assessment.overrides, written.settings)
    results = assessment.composite(name) if is_composite else assessment.run(name)
    for warning in results.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return results


def open_run(arguments: argparse.Namespace) -> Run:
    run: Run = open_results(open_assessment(arguments), arguments.run, pooled=False)
    return run


def open_runs(
    arguments: argparse.Namespace, *, comparing: bool = False
) -> tuple[dict[str, Any], list[str]]:
    """Each run of each input, by a name that tells it apart; and those left out of a whole stock."""
    if arguments.as_written and not arguments.set:
        raise InputError("--as-written", "", "needs a --set, since nothing else is changed")
    paths, chosen = list(dict.fromkeys(arguments.input)), list(dict.fromkeys(arguments.run or ()))
    whole = comparing and len(paths) == 1 and not (chosen or arguments.set)
    alone = comparing and arguments.set and len(paths) == 1 and len(chosen) <= 1
    found, skipped = {}, []
    for path in paths:
        versions = {"": open_assessment(arguments, path)}
        if arguments.as_written or alone:
            versions = {" as written": open_assessment(arguments, path, as_written=True)} | versions
        for run in versions[""].run_names if whole else chosen or ["base"]:
            name = run if len(paths) == 1 else f"{path}: {run}" if len(chosen) > 1 else str(path)
            try:
                for suffix, each in versions.items():
                    pooled = comparing and arguments.posterior
                    found[name + suffix] = open_results(each, run, pooled=pooled)
            except MissingSourceError:
                if not whole or run == "base":
                    raise
                skipped.append(run)
    return found, skipped


def standing(name: str, results: Any, posterior: bool) -> dict[str, Any]:
    """How far one of several runs can be trusted."""
    judged = results.verdict if posterior else results.mode_verdict
    return heading(results, results.marks if posterior else results.mode_marks) | {
        "run": name,
        "label": results.label if results.label != results.name else "",
        "converged": results.converged if posterior else results.mode.converged,
        **verdict.keys(judged),
    }


def heading_of_several(described: list[dict[str, Any]], posterior: bool) -> dict[str, Any]:
    """A mark names its runs, unless all have it."""
    from pop_assess.report.overview.wording import shared_marks

    def joined(key: str) -> list[str]:
        return list(dict.fromkeys(each for run in described for each in run[key]))

    return {
        "stock": " and ".join(dict.fromkeys(each["stock"] for each in described)),
        "posterior": posterior,
        "spawning_unit": " or ".join(dict.fromkeys(each["spawning_unit"] for each in described)),
        "simulated_inputs": joined("simulated_inputs"),
        "marks": shared_marks({each["run"]: each["marks"] for each in described}),
        "warnings": joined("warnings"),
        "gives_advice": all(each["gives_advice"] for each in described),
        "runs": described,
    }


def heading(results: Results, marks: tuple[str, ...]) -> dict[str, Any]:
    """The keys that open every result."""
    return {
        "stock": results.config.name,
        "run": results.name,
        "current_year": results.stock.current_year,
        "spawning_unit": results.stock.spawning_unit,
        "simulated_inputs": list(results.stock.simulated_inputs),
        "marks": list(marks),
        "warnings": [str(each) for each in getattr(results, "warnings", ())],
    }
