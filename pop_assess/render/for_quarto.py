"""What the layout's engine.js runs for Quarto: the whole book, laid out for one format.

Quarto takes a book a chapter at a time, but a figure's number depends on the chapters before it.
So the chapters that Quarto asks for are run once for all its formats, and the others are taken
from an earlier run if their text, profiles and settings are the same.
"""

from __future__ import annotations

import hashlib
import json
import shutil
import sys
from pathlib import Path

from pop_assess import jobs
from pop_assess.errors import InputError
from pop_assess.render import layout
from pop_assess.render.execute import execute
from pop_assess.render.project import Project
from pop_assess.render.source import Chapter
from pop_assess.report import language

WORK = Path(".quarto", "csas")
_TARGETS = {"html": "quarto-html", "typst": "pdf", "docx": "quarto-docx"}


def prepare(project: Project, target: str) -> None:
    """Leave in `WORK` what handover.lua gives to Quarto for the `target` format."""
    work = project.root / WORK
    # start.lua writes the request and clears the folder at the start of each rendering.
    asked = (work / "rendering" / "request.txt").read_text(encoding="utf-8").splitlines()
    wanted = [Path(each).as_posix() for each in asked]
    chapters = layout.read_chapters(project, work)
    started = work / "rendering" / "started"
    texts = _executed(project, chapters, [] if started.exists() else wanted, work)
    started.touch()
    output = work / "rendering" / "site"
    job = {"output": output.as_posix(), "wanted": wanted, "media": f"/{WORK.as_posix()}/"}
    layout.write(project, chapters, texts, work, formats=[_TARGETS[target]], **job)
    if target == "html":
        layout.supply_maths_font(output / "assets")
    elif target == "typst":
        shutil.copytree(layout.font_folder(), work / "fonts", dirs_exist_ok=True)


def _executed(project: Project, chapters: list[Chapter], again: list[str], work: Path) -> list[str]:
    def kept(chapter: Chapter) -> Path:
        key = repr((chapter.file, chapter.lines, project.profiles, project.variables))
        return work / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.md"

    stale = [each for each in chapters if each.file in again or not kept(each).exists()]
    environment = project.environment()
    environment.pop("QUARTO_EXECUTE_INFO", None)
    ran = execute(stale, project.root, work, environment, jobs.worker_count(), project.variables)
    for chapter, text in zip(stale, ran, strict=True):
        kept(chapter).write_text(text, encoding="utf-8")
    texts = {kept(each): kept(each).read_text(encoding="utf-8") for each in chapters}
    for file in work.iterdir():
        used = file in texts or any(file.stem in text for text in texts.values())
        if file.suffix in (".md", ".png", ".jpg", ".svg") and not used:
            file.unlink()
    return list(texts.values())


def main(root: str, target: str, changes: str) -> int:
    try:
        prepare(Project.load(Path(root), language.profiles(), json.loads(changes)), target)
    except InputError as error:
        print(*(f"ERROR: {problem}" for problem in error.problems), sep="\n", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
