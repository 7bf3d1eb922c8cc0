"""Stored results, named by a hash of their inputs and of the code that made them.

Nothing here is pickled, so opening a stored result never runs code.
"""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numpy as np
import platformdirs

from pop_assess.fingerprint import code_fingerprint, fingerprint

T = TypeVar("T")


def directory() -> Path:
    """`$POP_ASSESS_CACHE`, or the user's cache folder."""
    chosen = os.environ.get("POP_ASSESS_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("pop-assess") / "results"


@dataclass(frozen=True)
class Codec(Generic[T]):
    """How one kind of result is written to a file and read back."""

    suffix: str
    write: Callable[[T, Path], None]
    read: Callable[[Path], T]


def _flatten(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return {"objects": _flatten(value.tolist(), arrays)}
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, Mapping):
        return {"mapping": [_flatten(item, arrays) for item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": _flatten(list(value), arrays)}
    if isinstance(value, list):
        return [_flatten(item, arrays) for item in value]
    if hasattr(value, "columns"):
        columns = {name: value[name].to_numpy() for name in value.columns}
        return {"frame": _flatten([columns, value.index.to_numpy(), value.index.name], arrays)}
    return value


def _rebuild(value: Any, arrays: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [_rebuild(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return arrays[content]
    content = _rebuild(content, arrays)
    if kind == "frame":
        import pandas as pd

        columns, index, index_name = content
        return pd.DataFrame(columns, index=pd.Index(index, name=index_name))
    if kind == "objects":
        return np.array(content, dtype=object)
    return dict(content) if kind == "mapping" else tuple(content)


def _write_plain(value: Any, path: Path) -> None:
    arrays: dict[str, Any] = {}
    layout = json.dumps(_flatten(value, arrays)).encode()
    with path.open("wb") as file:
        np.savez(file, layout=np.frombuffer(layout, np.uint8), **arrays)


def _read_plain(path: Path) -> Any:
    with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as arrays:
        return _rebuild(json.loads(arrays["layout"].tobytes()), arrays)


#: Numbers, text, arrays and data frames, nested in dictionaries, lists and tuples.
PLAIN: Codec[Any] = Codec(".npz", _write_plain, _read_plain)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_atomically(path: Path, write: Callable[[Path], object]) -> None:
    """Let `write` fill a temporary file, then move it to `path` in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    try:
        write(partial)
        partial.replace(path)
    except OSError as error:
        # A failed write names no file, or the temporary one.
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextlib.contextmanager
def _explaining_failure() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = (
            f"results cannot be stored in this folder ({error.strerror or error}). Set "
            "POP_ASSESS_CACHE to another, make room with `pop-assess cache --clear`, or add --no-cache"
        )
        raise OSError(error.errno, cause, str(directory())) from error


class _NotStored(Exception):
    pass


_may_compute: ContextVar[bool] = ContextVar("may_compute", default=True)


def require_leave_to_compute() -> None:
    if not _may_compute.get():
        raise _NotStored


def if_stored(find: Callable[[], T]) -> T | None:
    """`find()`, or None if that would take a fit, a chain or any other job."""
    token = _may_compute.set(False)
    try:
        return find()
    except _NotStored:
        return None
    finally:
        _may_compute.reset(token)


class Entry(Generic[T]):
    """The place of one result."""

    def __init__(self, kind: str, key: Any, codec: Codec[T] = PLAIN) -> None:
        name = fingerprint([key, code_fingerprint()])[:32]
        self.codec = codec
        self.path = directory() / kind / (name + codec.suffix)
        self.receipt = self.path.with_suffix(".json")

    def exists(self) -> bool:
        """Whether the result is there and undamaged."""
        try:
            return bool(json.loads(self.receipt.read_bytes())["sha256"] == _checksum(self.path))
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def load(self) -> T:
        return self.codec.read(self.path)

    def save(self, value: T, seconds: float = 0.0) -> None:
        with _explaining_failure():
            write_atomically(self.path, lambda path: self.codec.write(value, path))
            receipt = json.dumps({"sha256": _checksum(self.path), "seconds": seconds})
            write_atomically(self.receipt, lambda path: path.write_text(receipt))

    def seconds(self) -> float:
        """How long the result took when it was computed."""
        return float(json.loads(self.receipt.read_bytes())["seconds"])

    def get(self, compute: Callable[[], T]) -> T:
        """The stored result, computed first if it is missing or damaged."""
        if not self.exists():
            require_leave_to_compute()
            from filelock import FileLock

            # Chapters that run side by side wait for one another instead of computing twice.
            with _explaining_failure():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                lock = FileLock(self.path.with_suffix(".lock")).acquire()
            with lock:
                if not self.exists():
                    start = time.perf_counter()
                    value = compute()
                    self.save(value, time.perf_counter() - start)
        # Read back even a fresh result, so that a first run and a rerun see the same types.
        return self.load()


def stored(
    kind: str,
    key: Any,
    compute: Callable[[], T] | Sequence[str],
    compute_after_modules: Callable[[], T] | None = None,
) -> T:
    """`compute()`, or its stored result. `key` is all that it depends on, but the package's code.

    A chapter written for version 0.1.0 names modules before `compute`, and they are ignored.
    """
    return Entry[T](kind, key).get(compute_after_modules or cast("Callable[[], T]", compute))
