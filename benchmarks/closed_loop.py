"""Speed of closed-loop simulation, on all cores and from an empty cache.

Run it alone with `python -m benchmarks.closed_loop`.
"""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.timing import Row, row
from pop_assess import Assessment, Evaluation

PERCH, YELLOWEYE = "pop-5abc-2017", "yelloweye-outside-2019"


@contextmanager
def _empty_cache() -> Iterator[None]:
    outer = os.environ.get("POP_ASSESS_CACHE")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["POP_ASSESS_CACHE"] = scratch
        try:
            yield
        finally:
            del os.environ["POP_ASSESS_CACHE"]
            if outer is not None:
                os.environ["POP_ASSESS_CACHE"] = outer


def _timed(stock: Assessment, procedure: str, replicates: int) -> tuple[float, int, int]:
    """Seconds, replicate-years and refits. Conditioning and storing count; sampling does not."""
    evaluation = Evaluation(stock, replicates=replicates)
    for run in evaluation.ensemble.runs.values() if not evaluation.ensemble.is_stated else ():
        _ = run.draws, run.mode
    with _empty_cache():
        start = time.perf_counter()
        outcomes = evaluation.outcomes([procedure])[procedure].values()
        seconds = time.perf_counter() - start
    years = sum(each.catch[:, 1:].size for each in outcomes)
    return seconds, years, sum(int(each.attempts.sum()) for each in outcomes)


def measure() -> list[Row]:
    others = dict.fromkeys(("S1", "S6", "low_recruitment", "depleted"))
    perch = Assessment(PERCH, {"mse": {"operating_models": others}})
    yelloweye = Assessment(YELLOWEYE)
    # Start the workers, and let each load the compiled code, before anything is timed.
    for procedure in ("sp", "caa"):
        _timed(yelloweye, procedure, 2)

    few, _, _ = _timed(yelloweye, "idx", 100)
    many, years, _ = _timed(yelloweye, "idx", 1000)
    rows = [
        row("Index procedure, Yelloweye", years / many, "replicate-years/s", "≥ 2,000"),
        row("Cost of a replicate at 1,000, over that at 100", many / few / 10, "×", "≤ 1.2"),
    ]
    seconds, years, _ = _timed(perch, "index", 1000)
    rows.append(row("Index procedure, POP", years / seconds, "replicate-years/s", "≥ 2,000"))
    for name, stock, procedure, replicates, must in (
        ("Production refits, Yelloweye", yelloweye, "sp", 100, ""),
        ("Catch-at-age refits, Yelloweye", yelloweye, "caa", 50, "≥ 50"),
        ("Catch-at-age refits, POP", perch, "catch_at_age", 100, "≥ 50"),
    ):
        seconds, _, refits = _timed(stock, procedure, replicates)
        rows.append(row(name, refits / seconds, "refits/s", must))
    return rows


if __name__ == "__main__":
    measure()
