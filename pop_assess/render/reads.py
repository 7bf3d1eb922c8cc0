"""Notes, inside a chapter's kernel, the files and folders that the chapter reads or writes."""

from __future__ import annotations

import json
import os
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

import platformdirs

Stamp = list[int] | list[str] | None
_WRITING = os.O_WRONLY | os.O_RDWR
#: Compiled code and locks, which say nothing that their sources do not.
_DERIVED = ("__pycache__", ".nbi", ".nbc")
_read: dict[str, Stamp] = {}
_written: set[str] = set()


def stamp(path: str) -> Stamp:
    """What changes when a file does, or when a folder gains or loses one."""
    try:
        found = Path(path).stat()
        if Path(path).is_dir():
            return sorted(each.name for each in Path(path).iterdir() if not is_prose(each.name))
    except (OSError, ValueError):
        return None
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns]


def is_prose(name: str) -> bool:
    """Or else what editors and renderers leave beside it."""
    return name.startswith((".", "#", "_book", "__pycache__")) or name.endswith(
        (".qmd", ".md", "~")
    )


def libraries() -> set[str]:
    return {sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")}


def watch() -> None:
    from pop_assess import cache
    from pop_assess.fingerprint import PACKAGE

    project, scratch = Path.cwd(), Path(tempfile.gettempdir())
    fonts = [Path(os.environ.get("MPLCONFIGDIR") or platformdirs.user_cache_path("matplotlib"))]
    system = [Path.home() / ".matplotlib", "/proc", "/sys", "/dev", *fonts]
    ignored = tuple(f"{each}{os.sep}" for each in (*libraries(), *system, cache.directory()))
    busy = False

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        nonlocal busy
        if busy or event not in ("open", "os.listdir", "os.scandir"):
            return
        given = "." if arguments[0] is None else arguments[0]
        if isinstance(given, int):
            return
        path = Path(os.fsdecode(given)).absolute()
        name, is_code = str(path), path.suffix in (".py", "") and path.is_relative_to(PACKAGE)
        if is_code or f"{name}{os.sep}".startswith(ignored) or any(x in name for x in _DERIVED):
            return
        busy = True
        try:
            if event == "open" and arguments[2] & _WRITING:
                if path.is_relative_to(project) or not path.is_relative_to(scratch):
                    _written.add(name)
            elif name not in _read:
                _read[name] = stamp(name)
        finally:
            busy = False

    # The fork server has imported Matplotlib, which read its settings before anything watched.
    if matplotlib := sys.modules.get("matplotlib"):
        note("open", (matplotlib.matplotlib_fname(), "r", os.O_RDONLY))
    sys.addaudithook(note)


def report(file: str) -> None:
    Path(file).write_text(json.dumps({"read": _read, "written": list(_written)}), encoding="utf-8")
