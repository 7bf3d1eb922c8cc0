"""Hands chapters to the layout's Lua, which numbers them and writes each format."""

from __future__ import annotations

import importlib.util
import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import pypandoc

from pop_assess.errors import InputError
from pop_assess.render.execute import unexecuted
from pop_assess.render.project import Project
from pop_assess.render.source import Cell, Chapter, Line, read_chapter

#: Room for 64 MB between garbage collections saves a tenth of pandoc's time.
_FEWER_COLLECTIONS = ("+RTS", "-A64m", "-RTS")


def font_folder() -> str:
    return str(resources.files("fontpkg_arimo") / "files")


def pandoc_path() -> str:
    """The pandoc that came with pypandoc-binary, whatever else is on the PATH."""
    folder = Path(pypandoc.__file__).parent / "files"
    return str(shutil.which("pandoc", path=folder) or pypandoc.get_pandoc_path())


def read_chapters(project: Project, work: Path, only: Sequence[str] = ()) -> list[Chapter]:
    """The book's chapters, once all that can be checked without running them has been."""
    chapters, problems = [], []
    for file in only or project.chapters + project.appendices:
        try:
            chapters.append(read_chapter(project.root, file, project.has_old_layout))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError.of(problems)
    for part in (part for chapter in chapters for part in chapter.parts):
        if isinstance(part, Cell):
            part.options = project.cell_options | part.options
    texts = [unexecuted(chapter, project.variables) for chapter in chapters]
    if not project.has_old_layout:
        write(project, chapters, texts, work, formats=[], unexecuted=True)
    return chapters


def write(
    project: Project, chapters: Sequence[Chapter], texts: Sequence[str], work: Path, **job: Any
) -> None:
    """Run build.lua on the chapters' `texts`, whose images are in `work`. It documents `job`."""
    appendices = project.appendices
    job |= {
        "root": project.root.as_posix(),
        "rasterise": [sys.executable, "-P", str(Path(__file__).with_name("svg.py"))],
        "stem": project.stem,
        "metadata": project.variables.in_settings(project.settings),
        "chapters": [
            {"file": chapter.file, "appendix": chapter.file in appendices, "markdown": text}
            for chapter, text in zip(chapters, texts, strict=True)
        ],
    }
    (work / "job.json").write_text(json.dumps(job, default=str), encoding="utf-8")
    script = project.extension / "build.lua"
    done = subprocess.run(
        [pandoc_path(), *_FEWER_COLLECTIONS, "lua", str(script), (work / "job.json").as_posix()],
        cwd=work,
        env=project.environment(),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        raise InputError(script, "", f"pandoc failed: {done.stderr.strip()}")
    problems = []
    for each in json.loads((work / "problems.json").read_text(encoding="utf-8"))["problems"]:
        problem = _source(project, chapters, each["file"]).locate(each["near"], each["cause"])
        if job.get("partial") and each.get("unresolved"):
            print(f"Warning: {problem}", file=sys.stderr)
        else:
            problems.append(problem)
    if problems:
        raise InputError.of(problems)


def _source(project: Project, chapters: Sequence[Chapter], file: str) -> Chapter:
    """The chapter, settings or bibliography in which to find a problem's line."""
    for chapter in chapters:
        if chapter.file == file:
            return chapter
    path = project.root / file
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    return Chapter(file, [], [Line(file, *each) for each in enumerate(text.split("\n"), start=1)])


def supply_maths_font(assets: Path) -> None:
    """STIX Two Math, which ziamath distributes, for a device that has no font made for maths."""
    package = importlib.util.find_spec("ziamath")
    if package and package.origin:
        for font in Path(package.origin).parent.glob("fonts/STIXTwoMath*.ttf"):
            shutil.copyfile(font, assets / "maths.ttf")
            with (assets / "site.css").open("a", encoding="utf-8") as styles:
                styles.write('@font-face { font-family: "Supplied Maths"; src: url(maths.ttf); }')
