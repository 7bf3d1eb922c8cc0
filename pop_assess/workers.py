"""The local processes that run jobs. They start once, and a book's chapters share them.

A command on Linux forks them, so they begin with all that it has imported and loaded. Anywhere
else, or in a process with other threads, they start afresh.
"""

from __future__ import annotations

import gc
import json
import os
import pickle
import secrets
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from multiprocessing import AuthenticationError, connection, get_context
from typing import Any

from pop_assess.errors import InputError

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: loky would take a worker's imports and compiled code for a leak, and keep replacing it.
_ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1.5e9"}
SHARED = "POP_ASSESS_POOL"
#: Imports make millions of lasting objects, which the usual threshold would scan again and again.
COLLECTION_THRESHOLD = 100_000
_SETTINGS = ("POP_ASSESS_", "QUARTO_PROFILE")


def count() -> int:
    """`$POP_ASSESS_WORKERS`, or all the cores that this process may use."""
    chosen = os.environ.get("POP_ASSESS_WORKERS", "")
    if chosen and not (chosen.isdecimal() and int(chosen) > 0):
        raise InputError("POP_ASSESS_WORKERS", "", f"{chosen!r} is not a positive whole number")
    return int(chosen or import_module("loky").cpu_count())


def _prepare(parent: int) -> None:
    """The parent alone answers signals. If it is killed outright, its workers end too."""

    def watch() -> None:
        while os.getppid() == first:
            time.sleep(1)
        os._exit(1)

    # On Windows a launcher may stand between the two.
    first = os.getppid() if sys.platform == "win32" else parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    gc.set_threshold(COLLECTION_THRESHOLD)
    threading.Thread(target=watch, daemon=True).start()


def _packed(call: Callable[[], Any]) -> bytes:
    """With the caller's folder, modules and settings, which a lasting worker may not share."""
    import cloudpickle

    settings = {name: value for name, value in os.environ.items() if name.startswith(_SETTINGS)}
    return pickle.dumps((os.getcwd(), sys.path, settings, cloudpickle.dumps(call)))  # noqa: PTH109


def _call(packed: bytes) -> bytes:
    import cloudpickle

    folder, sys.path[:], settings, call = pickle.loads(packed)
    for name in [name for name in os.environ if name.startswith(_SETTINGS)]:
        del os.environ[name]
    os.environ.update(settings)
    try:
        os.chdir(folder)
        return bytes(cloudpickle.dumps((pickle.loads(call)(), None)))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return bytes(cloudpickle.dumps((None, error)))


class _Pool:
    """This process's own workers."""

    may_fork = False
    forked: Any = None
    started: Any = None
    size = 0
    starting = threading.Lock()

    def forks(self) -> bool:
        # A lock that another thread holds would stay locked in the child for ever.
        safe = sys.platform == "linux" and threading.active_count() == 1
        return bool(self.forked) or (self.may_fork and safe and "jax" not in sys.modules)

    def executor(self) -> Any:
        options: dict[str, Any] = {"initializer": _prepare, "initargs": (os.getpid(),)}
        if self.forks():
            self.forked = self.forked or ProcessPoolExecutor(
                count(), get_context("fork"), **options
            )
            return self.forked
        # loky's own reusable executor is one for each thread, and each chapter's request has a thread.
        with self.starting:
            if self.started and (self.started._flags.broken or self.size != count()):
                self.started.shutdown(wait=False)
                self.started = None
            if not self.started:
                self.size = count()
                self.started = import_module("loky").ProcessPoolExecutor(
                    count(), timeout=120, env=ONE_THREAD | _ROOM_TO_GROW, **options
                )
        return self.started

    def kill(self) -> None:
        if self.forked:
            for process in list(self.forked._processes.values()):
                process.kill()
            self.forked.shutdown(cancel_futures=True)
        elif self.started:
            self.started.shutdown(wait=False, kill_workers=True)
        self.forked = self.started = None

    def results(self, packed: Sequence[bytes], *, alone: bool) -> Iterator[bytes]:
        """If the caller stops early, workers that served it `alone` stop too."""
        executor = self.executor()
        futures = [executor.submit(_call, each) for each in packed]
        try:
            for future in as_completed(futures):
                yield future.result()
        finally:
            if alone and not all(future.done() for future in futures):
                self.kill()


_POOL = _Pool()


@contextmanager
def for_a_command() -> Iterator[None]:
    """Within this, workers may be forked, and those end with it."""
    _POOL.may_fork = True
    try:
        yield
    finally:
        _POOL.may_fork = False
        if _POOL.forked:
            _POOL.kill()


def _import(modules: Sequence[str]) -> None:
    for each in modules:
        import_module(each)


def start(*modules: str) -> None:
    """Have fresh workers start and import these, while this process gets on with its own part."""
    if count() > 1 and not (_POOL.started or _POOL.forks() or os.environ.get(SHARED)):
        for _ in range(count()):
            _POOL.executor().submit(_import, modules)


def _from_shared(packed: Sequence[bytes]) -> Iterator[bytes]:
    try:
        address, key = json.loads(os.environ[SHARED])
        line = connection.Client(address, authkey=bytes.fromhex(key))
    except (KeyError, ValueError, OSError, EOFError, AuthenticationError):
        yield from _POOL.results(packed, alone=True)
        return
    with line:
        line.send(packed)
        for _ in packed:
            yield line.recv_bytes()


def completed(calls: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    """The result of each call, in the order in which they finish."""
    results: Any = _from_shared(list(map(_packed, calls)))
    with closing(results):
        for result, error in map(pickle.loads, results):
            if error:
                raise error
            yield result


def _serve(line: Any) -> None:
    with line, suppress(OSError, EOFError):
        results: Any = _POOL.results(line.recv(), alone=False)
        try:
            with closing(results):
                for each in results:
                    line.send_bytes(each)
        except RuntimeError as error:
            line.send((None, RuntimeError(f"a worker stopped: {error}")))


@contextmanager
def shared() -> Iterator[str | None]:
    """Serve this process's workers to others. The result is the value for their `$POP_ASSESS_POOL`.

    They meet at a socket in a private folder, or a named pipe, and must know a random key.
    """
    key, stopping = secrets.token_bytes(32), threading.Event()
    try:
        listener = connection.Listener(backlog=64, authkey=key)
    except OSError:
        yield None
        return

    def accept() -> None:
        while not stopping.is_set():
            with suppress(OSError, EOFError, AuthenticationError):
                threading.Thread(target=_serve, args=(listener.accept(),), daemon=True).start()

    with listener:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield json.dumps([listener.address, key.hex()])
        finally:
            stopping.set()
            with suppress(OSError):
                connection.Client(listener.address).close()
            _POOL.kill()
