"""One way to run many jobs: on the local cores, or on a Dask cluster.

A job carries its own seed and uses one thread, so its result does not depend on where it ran.
The settings are environment variables, so that they reach the kernels that run the chapters.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from typing import Any, TypeVar

from pop_assess.cache import PLAIN, Codec, Entry
from pop_assess.errors import InputError

T = TypeVar("T")
Arguments = Sequence[tuple[Any, ...]]

CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_current = threading.local()


def worker_count() -> int:
    """`$POP_ASSESS_WORKERS`, or all the cores that this process may use."""
    import loky

    chosen = os.environ.get("POP_ASSESS_WORKERS", "")
    if chosen and not (chosen.isdecimal() and int(chosen) > 0):
        raise InputError("POP_ASSESS_WORKERS", "", f"{chosen!r} is not a positive whole number")
    return int(chosen) if chosen else int(loky.cpu_count())


def run(function: Callable[..., T], arguments: Arguments, label: str = "") -> list[T]:
    """`[function(*each) for each in arguments]`, in parallel, with progress under `label`."""
    finished = {index: result for index, result, _ in completed(function, arguments, label)}
    return [finished[index] for index in range(len(arguments))]


def run_stored(
    kind: str,
    function: Callable[..., T],
    arguments: Arguments,
    label: str = "",
    codec: Codec[T] = PLAIN,
) -> list[T]:
    """As `run`, but each result is stored as it arrives, so an interrupted run resumes."""
    entries = [Entry(kind, (function, each), codec) for each in arguments]
    missing = [index for index, entry in enumerate(entries) if not entry.exists()]
    for index, result, seconds in completed(function, [arguments[i] for i in missing], label):
        # Another chapter may have stored it meanwhile, and Windows cannot replace an open file.
        if not (entry := entries[missing[index]]).exists():
            entry.save(result, seconds)
    return [entry.load() for entry in entries]


def completed(
    function: Callable[..., T], arguments: Arguments, label: str = ""
) -> Iterator[tuple[int, T, float]]:
    """Each job's position, result and seconds taken, in the order in which they finish."""
    if not arguments:
        return
    inside_job = getattr(_current, "busy", False)
    scheduler = os.environ.get("POP_ASSESS_SCHEDULER")
    if scheduler and not inside_job:
        results = _on_cluster(function, arguments, scheduler)
    elif inside_job or len(arguments) == 1 or worker_count() == 1:
        results = (_perform(function, index, each) for index, each in enumerate(arguments))
    else:
        results = _on_cores(function, arguments)
    if label and not inside_job:
        results = _with_progress(results, len(arguments), label)
    yield from results


def _perform(function: Callable[..., T], index: int, each: tuple[Any, ...]) -> tuple[int, T, float]:
    outer, _current.busy = getattr(_current, "busy", False), True
    start = time.perf_counter()
    try:
        with _thread_pools().limit(limits=1):
            return index, function(*each), time.perf_counter() - start
    finally:
        _current.busy = outer


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _end_with_parent() -> None:
    """A worker whose parent was killed outright would otherwise wait for it for ever."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cores(function: Callable[..., T], arguments: Arguments) -> Iterator[tuple[int, T, float]]:
    import loky

    pool = loky.get_reusable_executor(
        worker_count(), timeout=120, env=_ONE_THREAD, initializer=_end_with_parent
    )
    futures = [pool.submit(_perform, function, *job) for job in enumerate(arguments)]
    try:
        for future in as_completed(futures):
            yield future.result()
    finally:
        if not all(future.done() for future in futures):
            pool.shutdown(wait=False, kill_workers=True)


def _on_cluster(
    function: Callable[..., T], arguments: Arguments, address: str
) -> Iterator[tuple[int, T, float]]:
    try:
        import distributed
    except ImportError:
        cause = "a cluster needs Dask: install this package with its `cluster` extra"
        raise InputError("--scheduler", address, cause) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError("--scheduler", address, f"no Dask scheduler answers ({error})") from None
    with client:
        # Bound in a partial, the arguments are opaque to Dask, which would otherwise walk them.
        futures = [
            client.submit(functools.partial(_perform, function, *job), pure=False)
            for job in enumerate(arguments)
        ]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


def _with_progress(results: Iterator[T], total: int, label: str) -> Iterator[T]:
    from tqdm import tqdm

    # A notebook captures sys.stderr as cell output; progress belongs on the terminal.
    stream = sys.__stderr__ if "ipykernel" in sys.modules else sys.stderr
    live = stream is not None and stream.isatty()
    yield from tqdm(
        results,
        desc=label,
        total=total,
        file=stream,
        disable=stream is None,
        delay=1,
        leave=not live,
        mininterval=0.2 if live else 10,
    )
