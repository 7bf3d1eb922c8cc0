"""Start a book for your own stock: stock.yml, tidy tables and chapters computed from them."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "directory", type=Path, metavar="DIR", help="no file in it is ever overwritten"
    )
    parser.add_argument(
        "--from",
        dest="input",
        type=Path,
        required=True,
        metavar="INPUT",
        help="a stock folder, a stock.yml, a Stock Synthesis folder, an Awatea file, or an example",
    )
    parser.add_argument("--name", help="the species (default: as in INPUT, or its file name)")
    parser.add_argument("--scientific-name", metavar="NAME")
    parser.add_argument("--area")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.assessment import Assessment
    from pop_assess.scaffold import book

    assessment = Assessment(arguments.input)
    naming = {
        key: value
        for key in ("name", "scientific_name", "area")
        if (value := getattr(arguments, key))
    }
    written = book.write(book.plan(assessment, naming), arguments.directory)
    warnings = [str(each) for each in assessment.run().warnings]
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return {"directory": str(arguments.directory), "files": written, "warnings": warnings}


def describe(result: dict[str, Any]) -> str:
    return (
        f"Wrote {len(result['files'])} files in {Path(result['directory']).resolve()}. There:\n"
        "  pop-assess check .    validates stock.yml and the tables\n"
        "  pop-assess render     fits the model and writes the document into _book\n"
        "Highlighted passages mark the places for your own words."
    )
