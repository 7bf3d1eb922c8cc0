"""Renders a book without Quarto: Jupyter kernels, then pandoc with the layout's Lua, then Typst."""

from __future__ import annotations

import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import typst

from pop_assess import jobs
from pop_assess.errors import InputError
from pop_assess.render import layout
from pop_assess.render.execute import execute
from pop_assess.render.project import Project


def render(
    project: Project, formats: Sequence[str], output: Path, only: Sequence[str] = ()
) -> None:
    """Write the book, or `only` some of its chapters, into `output`."""
    for key in project.quarto_settings:
        raise InputError("_quarto.yml", key, "this setting needs Quarto: use --engine quarto")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (work := Path(folder, "book")).mkdir()
        chapters = layout.read_chapters(project, work, only)
        texts = execute(
            chapters,
            project.root,
            work,
            project.environment(),
            jobs.worker_count(),
            project.variables,
        )
        print(f"Writing {', '.join(formats)}", file=sys.stderr, flush=True)
        job = {"output": output.as_posix(), "partial": bool(only)}

        def write(kinds: list[str], place: Path, **more: bool) -> None:
            layout.write(project, chapters, texts, place, formats=kinds, **job, **more)
            if "html" in kinds:
                layout.supply_maths_font(output / "assets")
            if "pdf" in kinds:
                _compile(place / "book.typ", output / f"{project.stem}.pdf")

        others = [each for each in formats if each != "pdf"]
        if (
            0 < len(others) < len(formats)
            and not project.has_old_layout
            and jobs.worker_count() > 1
        ):
            # The PDF takes about as long as the others together, so it gets a core of its own.
            with ThreadPoolExecutor() as pool:
                pdf = pool.submit(write, ["pdf"], shutil.copytree(work, Path(folder, "pdf")))
                write(others, work, pdf_apart=True)
                pdf.result()
        else:
            write(list(formats), work)


def _compile(source: Path, pdf: Path) -> None:
    try:
        typst.compile(
            str(source), str(pdf), font_paths=[layout.font_folder()], pdf_standards=["ua-1"]
        )
    except typst.TypstError as error:
        detail = getattr(error, "diagnostic", "") or str(error)
        if lacking := sorted(set(re.findall(r'the text `"(.+?)"` could not be displayed', detail))):
            cause = (
                f"no installed font has {', '.join(lacking)}: install one that does, such as Noto"
            )
            raise InputError(pdf.name, "", cause) from None
        raise InputError(pdf.name, "", f"Typst cannot set the book: {detail[:2000]}") from None
