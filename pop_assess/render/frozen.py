"""Keeps what a chapter's code printed, so that an edit to prose alone runs nothing again.

It is used only while the code, the software, the settings, the names of the project's files and
every file that the chapter read are unchanged. Code that could depend on more is always run.
"""

from __future__ import annotations

import ast
import json
import os
import re
import sys
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from pop_assess.cache import Entry
from pop_assess.fingerprint import package_fingerprint
from pop_assess.inputs import sources
from pop_assess.render import reads
from pop_assess.render.source import Cell, Chapter
from pop_assess.render.syntax import INLINE

RERUN = "POP_ASSESS_RERUN"
MOST_FILES = 20_000
#: Modules that reach the world only through files that Python itself opens, but for `_OUTWARD`.
_CLOSED = {
    *("pop_assess", "numpy", "pandas", "scipy", "statsmodels", "matplotlib", "IPython", "yaml"),
    *("math", "statistics", "pathlib", "json", "re", "string", "textwrap", "itertools"),
    *("functools", "operator", "collections", "dataclasses", "typing", "warnings", "calendar"),
}
#: Calls that read the clock, chance, a database, or a file that another library opens.
_OUTWARD = re.compile(
    r"\b(now|utcnow|today|__import__|exec|eval|get_ipython|stat|Posterior\.load|sample|rvs)$"
    r"|\brandom\.(?!default_rng\b)|\bread_(sql\w*|parquet|feather|orc|hdf|spss|clipboard)$"
)
_NO_EFFECT = ("POP_ASSESS_WORKERS", "POP_ASSESS_SCHEDULER", "POP_ASSESS_POOL", RERUN)


def is_closed(code: str) -> bool:
    """Whether the code can depend on nothing but the files that it is seen to read."""
    try:
        nodes = list(ast.walk(ast.parse(code)))
    except SyntaxError:  # a magic, or a shell command
        return False
    modules = [each.module or "" for each in nodes if isinstance(each, ast.ImportFrom)]
    modules += [name.name for each in nodes if isinstance(each, ast.Import) for name in each.names]
    known = {each.partition(".")[0] for each in modules} <= _CLOSED
    return known and "numpy.random" not in modules and not any(map(_is_outward, nodes))


def _is_outward(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call):
        return isinstance(node, ast.Constant) and bool(re.match(r"\w+://", str(node.value)))
    called, given = ast.unparse(node.func), [ast.unparse(each) for each in node.args]
    unseeded = called.endswith("default_rng") and not (given or node.keywords)
    return unseeded or bool(_OUTWARD.search(called) or {"'now'", "'today'"} & set(given))


def _names(folder: Path) -> list[str] | None:
    """Of the files that a chapter might look for, or None if there are too many."""

    def walk() -> Any:
        for parent, folders, files in os.walk(folder):
            if {".rendered", "pyvenv.cfg"} & set(files):
                folders.clear()
                continue
            folders[:] = [each for each in folders if not reads.is_prose(each)]
            yield from (str(Path(parent, each)) for each in files if not reads.is_prose(each))

    found = sorted(islice(walk(), MOST_FILES))
    return found if len(found) < MOST_FILES else None


class Freezer:
    def __init__(self, root: Path, environment: Mapping[str, str]) -> None:
        settings = {
            name: value
            for name, value in sorted(environment.items())
            if name.startswith(("POP_ASSESS_", "QUARTO_PROFILE", "MPL")) and name not in _NO_EFFECT
        }
        folders = [root, sources.download_folder()]
        folders += [Path(each) for each in [environment.get("POP_ASSESS_SOURCES")] if each]
        names = [_names(each) for each in folders]
        installed = [(each, reads.stamp(each)) for each in sorted(reads.libraries())]
        self._key = (root, settings, names, installed, sys.version, package_fingerprint())
        self._usable, self._rerun = None not in names, bool(environment.get(RERUN))

    def _entry(self, chapter: Chapter) -> Entry[Any] | None:
        steps: list[Any] = []
        code: list[str] = []
        for part in chapter.parts:
            if isinstance(part, Cell):
                steps.append((part.code, json.dumps(part.options, default=str)))
                captions = " ".join(map(str, part.options.values()))
                code += [part.code] if part.options.get("eval", True) else []
                code += [each[1] for each in INLINE.finditer(captions)]
            elif asked := [each.strip() for _, each in part.expressions()]:
                steps.append(asked)
                code += asked
        closed = self._usable and all(is_closed(each.strip()) for each in code)
        return Entry("chapters", (self._key, chapter.file, steps)) if closed else None

    def replies(self, chapter: Chapter) -> list[str] | None:
        """The kernel's, in order and as JSON, if they still stand."""
        entry = self._entry(chapter)
        if self._rerun or not entry or not entry.exists():
            return None
        kept = entry.load()
        unchanged = all(reads.stamp(path) == stamp for path, stamp in kept["read"].items())
        return kept["replies"] if unchanged else None

    def keep(self, chapter: Chapter, replies: list[str], report: Path) -> None:
        """`report` was written by `reads.report`. A chapter that writes files must run every time."""
        if (entry := self._entry(chapter)) and report.is_file():
            found = json.loads(report.read_text(encoding="utf-8"))
            if not found["written"]:
                entry.save({"read": found["read"], "replies": replies})
