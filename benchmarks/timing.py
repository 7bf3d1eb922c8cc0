"""Clocks. Ratios are of CPU time, which other work on the machine changes least."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

Row = dict[str, Any]


class Finished(NamedTuple):
    wall: float
    cpu: float
    output: str


def row(name: str, value: float, unit: str, must: str = "") -> Row:
    print(f"{name}: {value:.4g} {unit}", file=sys.stderr)
    return {"name": name, "value": value, "unit": unit, "must": must}


def best(call: Callable[[], object], calls: int, repeats: int = 10) -> float:
    """CPU seconds a call, in the quickest of several batches."""
    call()
    return min(timeit.repeat(call, timer=time.process_time, number=calls, repeat=repeats)) / calls


def program(arguments: Sequence[str], folder: Path | None = None, **variables: str) -> Finished:
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(
        arguments,
        cwd=folder,
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    wall, after = time.perf_counter() - start, os.times()
    if done.returncode:
        raise SystemExit(f"{' '.join(arguments)} failed:\n{(done.stdout + done.stderr)[-3000:]}")
    cpu = after.children_user + after.children_system
    return Finished(wall, cpu - before.children_user - before.children_system, done.stdout)


def command(*arguments: str, cache: str = "", **variables: str) -> Finished:
    """A whole `pop-assess` command. Without a `cache`, it starts with nothing stored."""
    with tempfile.TemporaryDirectory() as empty:
        whole = [sys.executable, "-m", "pop_assess", *arguments]
        return program(whole, None, POP_ASSESS_CACHE=cache or empty, **variables)


def on_one_core(*arguments: str) -> Finished:
    """With no workers, whose CPU time would not all be counted."""
    return command(*arguments, POP_ASSESS_WORKERS="1")
