"""What a user waits for, on the clock, with the kernel compiled. These need a quiet machine."""

from __future__ import annotations

import os
import shutil
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from benchmarks.timing import Row, command, program, row
from pop_assess import Assessment
from pop_assess.assessment import Run
from pop_assess.inference import sampling

STOCK = "pop-5abc-2017"
ROOT = Path(__file__).resolve().parent.parent
REPEATS = 5


def _chains(run: Run) -> float:
    """Seconds for the posterior from the mode."""
    cache = os.environ["POP_ASSESS_CACHE"]
    with tempfile.TemporaryDirectory() as empty:
        os.environ["POP_ASSESS_CACHE"], start = empty, time.perf_counter()
        try:
            sampling.sample(run.fitted_stock, run.mode, run.config.sampling, "")
        finally:
            os.environ["POP_ASSESS_CACHE"] = cache
        return time.perf_counter() - start


def _wall(*arguments: str) -> float:
    # An installed package has its bytecode, so the first round may write it.
    return command(*arguments, PYTHONDONTWRITEBYTECODE="").wall


def measure() -> list[Row]:
    run = Assessment(STOCK).run()
    with tempfile.TemporaryDirectory() as folder:
        page = str(Path(folder, "plot.html"))
        # In turn, so that all meet the same load. The first round starts the chains' workers.
        rounds = [
            (_chains(run), _wall("sample", STOCK), _wall("plot", STOCK, "--output", page))
            for _ in range(REPEATS + 1)
        ]
    chains, whole, plot = map(statistics.median, zip(*rounds[1:], strict=True))
    return [
        row("The chains alone", chains, "s"),
        row("The whole `sample` command", whole, "s"),
        row("The whole `sample` command, over its chains", whole / chains, "times", "at most 2"),
        row("`plot` of the flagship's mode", plot, "s", "at most 10 s"),
    ]


@contextmanager
def _watching_memory(peaks: list[float]) -> Iterator[None]:
    """Of all this process's descendants. Pages that they share count once, where that is known."""
    import psutil

    def used(process: Any) -> float:
        with suppress(psutil.Error):
            found = process.memory_full_info()
            return float(getattr(found, "pss", found.rss))
        return 0.0

    def watch() -> None:
        # Each look takes the kernel a tenth of a second, which the render would otherwise have.
        while not done.wait(5):
            peaks.append(sum(map(used, psutil.Process().children(recursive=True))))

    done = threading.Event()
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _render(book: Path, cache: str, **variables: str) -> float:
    whole = [sys.executable, "-m", "pop_assess", "render"]
    return program(
        whole, book, POP_ASSESS_CACHE=cache, PYTHONDONTWRITEBYTECODE="", **variables
    ).wall


def book() -> list[Row]:
    """In a copy of the project, so that its prose can be edited."""
    rows, peaks = [], [0.0]
    with tempfile.TemporaryDirectory() as scratch, _watching_memory(peaks):
        copy = Path(scratch, "book")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "_book*", "pop_assess"))
        cache = str(Path(scratch, "results"))
        if not Assessment(STOCK).run().stock.simulated_inputs:
            given = os.environ.get("POP_ASSESS_SOURCES")
            sources = {"POP_ASSESS_SOURCES": str(Path(given).resolve())} if given else {}
            seconds = _render(copy, cache + "-real", **sources)
            rows.append(row("The book, with the outside files", seconds, "s", "at most 240 s"))
        # An empty folder of downloads hides any that were fetched, on Linux.
        bare = {"POP_ASSESS_SOURCES": "", "XDG_CACHE_HOME": str(Path(scratch, "home"))}
        seconds = _render(copy, cache, **bare)
        rows.append(row("The book on simulated ages", seconds, "s", "at most 300 s"))
        with (copy / "chapters" / "discussion.qmd").open("a", encoding="utf-8") as chapter:
            chapter.write("\nOne more sentence.\n")
        seconds = _render(copy, cache, **bare)
        rows.append(row("The book again, after an edit to prose", seconds, "s", "at most 30 s"))
    return [*rows, row("The most memory in use", max(peaks) / 1e9, "GB", "at most 4 GB")]
