"""Runs every benchmark, side by side, and prints a Markdown table. Use a quiet machine."""

from __future__ import annotations

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import assessment, closed_loop, commands, companions, synthesis
from pop_assess import jobs

GROUPS = {
    "assessment": assessment.measure,
    "companions": companions.measure,
    "synthesis": synthesis.measure,
    "synthesis_posteriors": synthesis.posteriors,
    "closed_loop": closed_loop.measure,
    "commands": commands.measure,
    "book": commands.book,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(GROUPS))
    only = parser.parse_args().only
    # The book takes as long as all the rest, so it is timed only when asked for.
    usual = [name for name in GROUPS if name != "book"]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["POP_ASSESS_CACHE"] = str(Path(scratch, "results"))
        rows = [row for name in ([only] if only else usual) for row in GROUPS[name]()]
    print(
        f"\n{platform.machine()}, {jobs.worker_count()} cores, Python {platform.python_version()}\n"
    )
    print("| Measure | Value | Required |\n|---|--:|--:|")
    for row in rows:
        value = f"{row['value']:,.0f}" if row["value"] >= 100 else f"{row['value']:.3g}"
        print(f"| {row['name']} | {value} {row['unit']} | {row['must'] or ''} |")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
