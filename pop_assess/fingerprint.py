"""Hashes of data and of code, which name cached results."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import re
import uuid
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path, PurePath
from types import FunctionType
from typing import Any

import numpy as np

PACKAGE = Path(__file__).parent
#: The parts that only present results. An edit to any other recomputes everything.
PRESENTING = ("cli.py", "commands", "render", "report", "scaffold")
# A new release of any of these can move a result.
NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "jax", "nutpie", "emcee", "statsmodels")
_OTHER_LIBRARIES = ("jaxlib", "llvmlite", "pandas", "rdata")

_SIMPLE = frozenset({str, int, bool, type(None)})
_STORES = re.compile(rb"\b(stored|run_stored|Entry)[(\[]")
_IMPORT = re.compile(rb"(?m)^(?:from|import) (pop_assess[\w.]*)(?: import (\([^)]*\)|.*))?")


def _source(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")


def fingerprint(value: Any) -> str:
    """A SHA-256 of `value` that is the same in every process.

    Dataclass fields with `compare=False`, such as labels, are left out. A function counts by its
    name if it is one of the package's. Any other is a `TypeError`.
    """
    digest = hashlib.sha256()
    _absorb(digest, value)
    return digest.hexdigest()


def _absorb(digest: Any, value: Any) -> None:
    # A stock has thousands of these, so they go first.
    if type(value) in _SIMPLE:
        digest.update(f"{value!r};".encode())
    elif isinstance(value, np.generic):
        _absorb(digest, value.item())
    elif isinstance(value, float):
        digest.update(f"{int(value) if value.is_integer() else value!r};".encode())
    elif isinstance(value, int | complex | str | range | PurePath):
        digest.update(f"{value!r};".encode())
    elif isinstance(value, bytes):
        digest.update(b"%d:%s" % (len(value), value))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(f"{value.dtype.str}{value.shape}".encode() + value.tobytes())
    else:
        parts = value if type(value) in (tuple, list) else _parts(value)
        digest.update(b"[%d" % len(parts))
        for part in parts:
            _absorb(digest, part)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, FunctionType) and _is_ours(value) and not value.__closure__:
        return [value.__module__, value.__qualname__, value.__code__.co_firstlineno]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    # Nothing short of running it shows all that somebody else's code depends on.
    if callable(value):
        raise TypeError(f"cannot fingerprint all that {value!r} depends on")
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, Mapping):
        return list(value.items())
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value) if field.compare]
        return [type(value).__name__, *((name, getattr(value, name)) for name in fields)]
    if hasattr(value, "model_dump"):
        return [value.model_dump()]
    if hasattr(value, "to_numpy"):
        if hasattr(value, "columns"):
            columns = [(name, value[name].to_numpy()) for name in value.columns]
            return [value.index.to_numpy(), *columns]
        return [value.to_numpy(), getattr(getattr(value, "index", None), "values", None)]
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def _is_ours(function: FunctionType) -> bool:
    return function.__module__.startswith("pop_assess.")


class Code:
    """The modules that compute results, as they were when this was made."""

    def __init__(self, package: Path) -> None:
        sources = {file: _source(file) for file in sorted(package.rglob("*.py"))}
        self.files = [
            file
            for file, source in sources.items()
            if file.relative_to(package).parts[0] not in PRESENTING or _STORES.search(source)
        ]
        self._stamps = self._read_stamps()
        self._hash = fingerprint(
            {file.relative_to(package).as_posix(): sources[file] for file in self.files}
        )
        self._process = uuid.uuid4().hex

    def _read_stamps(self) -> list[tuple[int, int]] | None:
        try:
            return [(each.st_mtime_ns, each.st_size) for each in map(Path.stat, self.files)]
        except OSError:
            return None

    def fingerprint(self) -> str:
        stamps = self._read_stamps()
        # After an edit, a running process may hold old and new code. Its results are its own.
        edits = None if stamps == self._stamps else (self._process, stamps)
        return fingerprint([self._hash, library_versions(), edits])


_CODE = Code(PACKAGE)


def code_fingerprint() -> str:
    """A hash of all the code that computes results, with the versions of its libraries."""
    return _CODE.fingerprint()


def package_fingerprint() -> str:
    """A hash of every module, those that present results too."""
    return fingerprint([_source(file) for file in sorted(PACKAGE.rglob("*.py"))])


@functools.cache
def module_fingerprint(name: str) -> str:
    """A hash of a module, and of the package's modules that it imports, directly or not."""
    sources: dict[str, bytes] = {}
    waiting = [name]
    while waiting:
        name = waiting.pop()
        path = PACKAGE.joinpath(*name.split(".")[1:])
        file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        if name not in sources and file.is_file():
            sources[name] = _source(file)
            for module, names in _IMPORT.findall(sources[name]):
                inside = (module + b"." + each for each in re.findall(rb"\w+", names))
                waiting += [each.decode() for each in (module, *inside)]
    return fingerprint(sorted(sources.items()))


@functools.cache
def library_versions() -> dict[str, str]:
    """Those that are installed: JAX is not, on every system."""
    found = {}
    for name in (*NUMERICAL_LIBRARIES, *_OTHER_LIBRARIES):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
