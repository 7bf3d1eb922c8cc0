"""Renders a book with either engine, and replaces the last one only when the new one is whole."""

from __future__ import annotations

import shutil
import time
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pop_assess.errors import InputError
from pop_assess.render import builtin, quarto
from pop_assess.render.project import FORMATS, Project
from pop_assess.report import language

__all__ = ["render_book"]

_RECEIPT = ".rendered"


def render_book(
    folder: Path,
    formats: Sequence[str] = (),
    profiles: Sequence[str] = (),
    engine: str | None = None,
    only: Sequence[str] = (),
    output: Path | None = None,
) -> dict[str, Any]:
    """Render the project in `folder`. The `engine` is `builtin`, unless it is `quarto`."""
    start = time.perf_counter()
    project = Project.load(folder, profiles or language.profiles())
    for each in formats:
        if each not in FORMATS:
            raise InputError("--to", each, f"the formats are {', '.join(FORMATS)}")
    formats = [each for each in FORMATS if each in (formats or project.formats)]
    files = [_chapter_name(project, each) for each in only]
    found = _choose_quarto(project, engine, bool(only))
    default = project.output.with_name(project.output.name + "-part") if only else project.output
    output = (output or default).resolve()
    _check_replaceable(output, project)

    staging = output.with_name(f"{output.name}-{uuid.uuid4().hex[:8]}")
    staging.mkdir(parents=True)
    try:
        if found:
            quarto.render(found[0], project, formats, staging)
        else:
            builtin.render(project, formats, staging, files)
        (staging / _RECEIPT).touch()
        _replace(output, staging)
    finally:
        shutil.rmtree(staging, ignore_errors=True)

    first_page = Path((files or project.chapters)[0]).with_suffix(".html")
    names = {each: first_page if each == "html" else f"{project.stem}.{each}" for each in formats}
    # Without `output-file`, Quarto names the PDF and Word files after the title.
    for kind in set(formats) - {"html"}:
        names[kind] = next((each.name for each in output.glob(f"*.{kind}")), names[kind])
    return {
        "engine": "quarto" if found else "builtin",
        "quarto_version": found[1] if found else None,
        "profiles": list(project.profiles),
        "output": str(output),
        "files": {each: str(output / name) for each, name in names.items()},
        "seconds": round(time.perf_counter() - start, 1),
    }


def _chapter_name(project: Project, given: str) -> str:
    for path in ((project.root / given).resolve(), Path(given).resolve()):
        if path.is_file() and path.is_relative_to(project.root):
            return path.relative_to(project.root).as_posix()
    raise InputError("--only", given, f"there is no such chapter in {project.root}")


def _choose_quarto(project: Project, engine: str | None, partial: bool) -> tuple[str, str] | None:
    # A book's own filters and scripts run only under Quarto, so having them is asking for it.
    if engine != "quarto" and (engine or partial or not project.quarto_settings):
        return None
    if partial:
        raise InputError("--only", "", "Quarto renders whole books: use --engine builtin")
    if not project.extension.is_relative_to(project.root):
        raise InputError(project.root, "", "Quarto needs a copy of _extensions/csas in the project")
    if found := quarto.find():
        return found
    cause = "Quarto 1.9 or later is not on the PATH: install it, or use --engine builtin"
    raise InputError("--engine", "quarto", cause)


def _check_replaceable(output: Path, project: Project) -> None:
    if not output.exists():
        return
    usual = output.parent == project.root and output.name.startswith("_book")
    if not output.is_dir() or not (usual or (output / _RECEIPT).exists() or _is_empty(output)):
        raise InputError(output, "", "this is not an earlier rendering, so it will not be replaced")


def _is_empty(folder: Path) -> bool:
    return not any(folder.iterdir())


def _replace(output: Path, staging: Path) -> None:
    old = staging.with_name(staging.name + "-old")
    try:
        if output.exists():
            output.rename(old)
    except OSError as error:
        cause = f"cannot replace it ({error.strerror}); close any of its files that are open"
        raise InputError(output, "", cause) from None
    staging.rename(output)
    shutil.rmtree(old, ignore_errors=True)
