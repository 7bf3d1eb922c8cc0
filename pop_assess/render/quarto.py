"""Runs Quarto on a book."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from pop_assess.errors import InputError
from pop_assess.render import layout
from pop_assess.render.project import QUARTO_FORMATS, Project

OLDEST = (1, 9)


def find() -> tuple[str, str] | None:
    """The path and version of a new enough Quarto, beside this interpreter or on the PATH."""
    for folder in (Path(sys.executable).parent, None):
        program = shutil.which("quarto", path=folder)
        if not program:
            continue
        try:
            answer = subprocess.run([program, "--version"], capture_output=True, encoding="utf-8")
        except OSError:
            continue
        version = re.match(r"(\d+)\.(\d+)\S*", answer.stdout)
        if version and (int(version[1]), int(version[2])) >= OLDEST:
            return program, version[0]
    return None


def render(
    program: str,
    project: Project,
    formats: Sequence[str],
    output: Path,
) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as work:
        layout.read_chapters(project, Path(work))
    settings = {"QUARTO_PYTHON": sys.executable, "TYPST_FONT_PATHS": layout.font_folder()}
    # Quarto wants its output inside the project; a leading underscore keeps it out of the book.
    inside = project.root / f"_book-{output.name.lstrip('._')}"
    # A book takes all its formats or one. HTML goes last, to link to the other files.
    names = QUARTO_FORMATS | ({} if project.has_old_layout else project.format_names)
    names["pdf"] = names["pdf"].replace("pdf", "typst")
    runs = [["--to", names[each], "--no-clean"] for each in reversed(formats)]
    if set(project.settings.get("format") or {}) == {names[each] for each in formats}:
        runs = [[]]
    try:
        for options in runs:
            done = subprocess.run(
                [program, "render", *options, "--output-dir", inside.name],
                cwd=project.root,
                env={**project.environment(), **settings},
                stdout=2,
            )
            if done.returncode:
                raise InputError(project.root, "", "Quarto could not render the book; see above")
        shutil.copytree(inside, output, dirs_exist_ok=True)
        if project.has_old_layout and "html" in formats:
            layout.supply_maths_font(output / "assets")
    finally:
        shutil.rmtree(inside, ignore_errors=True)
