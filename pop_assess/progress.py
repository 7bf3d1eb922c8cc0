"""What the terminal shows while work goes on. All of it goes to standard error."""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TextIO

_stage: ContextVar[str] = ContextVar("stage", default="")


def _terminal() -> TextIO | None:
    # A notebook captures sys.stderr as cell output; progress belongs on the terminal.
    return sys.__stderr__ if "ipykernel" in sys.modules else sys.stderr


@contextmanager
def stage(number: int, count: int) -> Iterator[None]:
    """Bars within say which part of a longer job they are."""
    token = _stage.set(f"[{number}/{count}] " if count > 1 else "")
    try:
        yield
    finally:
        _stage.reset(token)


@functools.cache
def _bar_class() -> Any:
    from tqdm import tqdm

    # Without its monitor thread and its semaphore, the process can still fork.
    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(threading.RLock())
    return bar


def bar(label: str, total: int, unit: str = "jobs") -> Any:
    """A tqdm bar, which shows only if it has a label and lasts a second."""
    stream = _terminal()
    live = stream is not None and stream.isatty()
    return _bar_class()(
        desc=_stage.get() + label,
        total=total,
        file=stream,
        disable=stream is None or not label,
        delay=1,
        leave=not live,
        mininterval=0.2 if live else 10,
        miniters=1,
        bar_format="{l_bar}{bar}| {n:,} of {total:,} " + unit + " [{elapsed}<{remaining}]",
    )


@functools.cache
def announce_compiling() -> None:
    """From now on, say so the first time that Numba compiles instead of reading stored code."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            ours = started.data["dispatcher"].py_func.__module__.startswith("pop_assess.")
            if ours and not self.said and (stream := _terminal()):
                self.said = True
                note = "Compiling the model, which takes about half a minute. Later runs reuse it."
                print(note, file=stream, flush=True)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
