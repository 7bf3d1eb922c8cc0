"""Render the book as HTML, PDF and Word."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from pop_assess.commands import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "project",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="PROJECT_DIR",
        help="the folder that holds _quarto.yml (default: this one)",
    )
    lists: dict[str, Any] = {"type": options.names, "action": "extend", "default": []}
    parser.add_argument(
        "--to", metavar="FORMATS", help="any of html,pdf,docx (default: all)", **lists
    )
    parser.add_argument(
        "--profile", metavar="P[,P]", help="such as draft, for a quick look", **lists
    )
    parser.add_argument(
        "--engine",
        choices=["quarto", "builtin"],
        help="default: builtin, which is quicker; quarto gives Quarto's own web site",
    )
    parser.add_argument(
        "--only",
        metavar="CHAPTER[,CHAPTER]",
        help="render just these files, into _book-part; unresolved references only warn",
        **lists,
    )
    parser.add_argument("--output", type=Path, metavar="DIR", help="write here, not to _book")
    parser.add_argument(
        "--rerun",
        action="store_true",
        help="run each chapter's code even if nothing that it depends on has changed",
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.render.book import render_book

    return render_book(
        arguments.project,
        arguments.to,
        arguments.profile,
        arguments.engine,
        arguments.only,
        arguments.output,
    )


def describe(result: dict[str, Any]) -> str:
    version = result["quarto_version"]
    engine = f"Quarto {version}" if version else "the built-in renderer"
    files = [f"  {name:<5}{path}" for name, path in result["files"].items()]
    return "\n".join([f"Rendered by {engine} in {result['seconds']:.0f} s:", *files])
