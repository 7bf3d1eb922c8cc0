"""Put every figure and table of a fit on one self-contained HTML page.

It shows the mode, unless asked for the posterior. Several runs or inputs are overlaid.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from pop_assess.commands import options, text, verdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_runs(parser, "default: base")
    add = parser.add_argument
    add(
        "--output",
        type=Path,
        default=Path("plot.html"),
        metavar="FILE.html",
        help="default: plot.html",
    )
    add(
        "--only",
        type=options.names,
        action="extend",
        metavar="A,B",
        help="these sections or figures",
    )
    add("--figures", type=Path, metavar="DIR", help="also save each figure as a file")
    add("--format", choices=["png", "svg", "pdf"], default="png", help="of those files")
    add(
        "--overwrite", action="store_true", help="replace existing files; an earlier page always is"
    )
    add("--open", action="store_true", help="show the page in the browser")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.report.overview import contents, page

    page.check_replaceable(arguments.output, arguments.overwrite)
    runs, posterior = options.open_runs(arguments)[0], arguments.posterior
    made = contents.of_runs(runs, posterior).only(arguments.only)
    if arguments.set:
        made.title += f", with {'; '.join(arguments.set)}"
    saved = []
    if arguments.figures:
        saved = made.save_figures(
            arguments.figures, arguments.format, overwrite=arguments.overwrite
        )
    path = made.save(arguments.output, overwrite=arguments.overwrite)
    for failure in made.failures:
        print(f"warning: {failure}", file=sys.stderr)
    if arguments.open:
        import webbrowser

        webbrowser.open(path.resolve().as_uri())
    described = [options.standing(name, each, posterior) for name, each in runs.items()]
    return options.heading_of_several(described, posterior) | {
        "summary": list(made.summaries[0].lines) if len(runs) == 1 else [],
        "figures": list(made.figures),
        "failures": made.failures,
        "files": list(map(str, [path, *saved])),
    }


def describe(result: dict[str, Any]) -> str:
    page, *others = result["files"]
    saved = f", and each as a file in {Path(others[0]).parent}" if others else ""
    wrote = f"Wrote {page}, with {len(result['figures'])} figures{saved}."
    return text.report(
        result,
        text.sentences(result["summary"]),
        verdict.describe(result["runs"][0]) if result["summary"] else "",
        wrote,
    )
