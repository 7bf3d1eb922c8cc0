"""Set our results beside the published ones."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from pop_assess.commands import text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "stocks",
        nargs="*",
        type=Path,
        metavar="STOCK",
        help="a stock or Stock Synthesis folder, or an example (default: all examples)",
    )
    parser.add_argument("--markdown", type=Path, metavar="FILE", help="also write the table here")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.cache import write_atomically
    from pop_assess.inputs import examples
    from pop_assess.verification import checks, document, totals

    rows, skipped, warnings = [], [], []
    for folder in map(examples.resolve, arguments.stocks or examples.folders()):
        folder = folder.parent if folder.is_file() else folder
        comparisons, left_out = checks.run_all(folder)
        rows += [checks.as_row(folder.resolve().name, each) for each in comparisons]
        skipped += [{"stock": folder.resolve().name, **each} for each in left_out]
        warnings += _input_warnings(folder)
    result = {"ok": all(row["ok"] is not False for row in rows), "rows": rows, "skipped": skipped}
    result |= {
        "warnings": warnings,
        "totals": totals.tally(rows),
        "totals_by_kind": totals.tally_by(rows, "kind"),
        "totals_by_stock": totals.tally_by(rows, "stock"),
    }
    if arguments.markdown:
        page = document.markdown(rows, skipped)
        write_atomically(arguments.markdown, lambda path: path.write_text(page, encoding="utf-8"))
    return result


def _input_warnings(folder: Path) -> list[str]:
    from pop_assess.assessment import Assessment
    from pop_assess.errors import InputError

    try:
        return [str(each) for each in Assessment(folder).run().warnings]
    except InputError:
        # A check that needed this run has already been skipped, or has stopped the command.
        return []


def describe(result: dict[str, Any]) -> str:
    from pop_assess.verification import document, totals

    rows = result["rows"]
    parts = [
        text.table(document.COLUMNS, map(document.cells, totals.counted(rows)), left=3),
        *(f"Known miss in {each}" for each in document.known_misses(rows)),
        "\n".join(f"Skipped {document.skip(each)}" for each in result["skipped"]),
        "\n".join(f"warning: {each}" for each in result["warnings"]),
        text.table(("Kind", *document.TALLY_COLUMNS), document.by_kind(rows)),
        "A series counts once, by its worst value. Only a result outside its tolerance with no "
        "known cause fails.",
    ]
    return "\n\n".join(filter(None, parts))
