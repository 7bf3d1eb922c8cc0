"""One way to run many jobs: on the local cores, or on a Dask cluster.

A job carries its own seed and uses one thread, so its result does not depend on where it ran.
The settings are environment variables, so that they reach the kernels that run the chapters.
"""

from __future__ import annotations

import functools
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from pop_assess import progress, workers
from pop_assess.cache import PLAIN, Codec, Entry, require_leave_to_compute
from pop_assess.errors import InputError

T = TypeVar("T")
Arguments = Sequence[tuple[Any, ...]]

CONNECT_SECONDS = 10
_current = threading.local()


def worker_count() -> int:
    return workers.count()


def _inside_job() -> bool:
    return bool(getattr(_current, "busy", False))


def start(*modules: str) -> None:
    """Say that jobs which need these modules are coming, so that workers can get ready."""
    if not (_inside_job() or os.environ.get("POP_ASSESS_SCHEDULER")):
        workers.start(*modules)


def bar(label: str, total: int, unit: str = "jobs") -> Any:
    """A progress bar, which a job inside another does not show."""
    return progress.bar("" if _inside_job() else label, total, unit)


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
    finished: Callable[[], object] = lambda: None,
) -> list[T]:
    """As `run`, but each result is stored as it arrives, so an interrupted run resumes.

    `finished` is called once for each job, stored already or not.
    """
    entries = [Entry(kind, (function, each), codec) for each in arguments]
    missing = [index for index, entry in enumerate(entries) if not entry.exists()]
    for _ in range(len(entries) - len(missing)):
        finished()
    for index, result, seconds in completed(function, [arguments[i] for i in missing], label):
        # Another chapter may have stored it meanwhile, and Windows cannot replace an open file.
        if not (entry := entries[missing[index]]).exists():
            entry.save(result, seconds)
        finished()
    return [entry.load() for entry in entries]


def completed(
    function: Callable[..., T], arguments: Arguments, label: str = ""
) -> Iterator[tuple[int, T, float]]:
    """Each job's position, result and seconds taken, in the order in which they finish."""
    if not arguments:
        return
    require_leave_to_compute()
    scheduler = os.environ.get("POP_ASSESS_SCHEDULER")
    if scheduler and not _inside_job():
        results = _on_cluster(function, arguments, scheduler)
    elif _inside_job() or len(arguments) == 1 or worker_count() == 1:
        results = (_perform(function, index, each) for index, each in enumerate(arguments))
    else:
        calls = [functools.partial(_perform, function, *job) for job in enumerate(arguments)]
        results = workers.completed(calls)
    with bar(label, len(arguments)) as shown:
        for result in results:
            shown.update()
            yield result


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
