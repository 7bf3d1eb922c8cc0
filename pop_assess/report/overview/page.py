"""One self-contained page of figures and tables, for a browser or a notebook."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

from pop_assess import __version__, jobs
from pop_assess.cache import write_atomically
from pop_assess.errors import InputError
from pop_assess.inputs.document import suggestion
from pop_assess.report import spreadsheet, style
from pop_assess.report.overview import grid
from pop_assess.report.overview.summary import Summary

__all__ = ["Page"]

SCREEN_DOTS_PER_INCH = 150
_GENERATOR = '<meta name="generator" content="pop-assess plot">'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[[], style.Chart]


@dataclass(frozen=True)
class Listing:
    name: str
    caption: str
    rows: grid.Rows
    folded: bool = True
    digits: int = 4


@dataclass(frozen=True)
class Section:
    name: str
    figures: Sequence[Figure] = ()
    tables: Sequence[Listing] = ()
    notes: Sequence[str] = ()


def _drawn(figures: Sequence[Figure], kind: str, for_page: bool) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for figure in figures:
        try:
            chart, image = figure.draw(), io.BytesIO()
            options: dict[str, Any] = {
                "dpi": SCREEN_DOTS_PER_INCH if for_page else style.DOTS_PER_INCH
            }
            if chart.marks and not for_page:
                # Away from the page, a figure must carry its own warnings.
                words = style.literal("\n".join(chart.marks))
                chart.text(0.01, 0, words, va="top", fontsize=8, color=style.VERMILION)
                options["bbox_inches"] = "tight"
            with style.mpl.rc_context({"savefig.bbox": "standard"}):
                chart.savefig(image, format=kind, facecolor="white", **options)
        # A fit that has gone wrong is when its other figures are most wanted.
        except (ValueError, LookupError, ArithmeticError) as error:
            found.append({"failure": f"{figure.name} could not be drawn: {error!r}"})
            continue
        size = [round(100 * each) for each in chart.get_size_inches()]
        found.append(
            {"image": image.getvalue(), "alt": chart.alt, "marks": chart.marks, "size": size}
        )
    return found


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def check_replaceable(path: Path, overwrite: bool = False) -> None:
    """An earlier page is replaced, as it is many times a day; any other file is not."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(path, "", "the page needs the name of a file that ends in .html")
    if path.exists() and not overwrite:
        with path.open("rb") as file:
            if _GENERATOR.encode() not in file.read(400):
                raise InputError(
                    path, "", "exists, and is not an earlier page; choose another name"
                )


@dataclass(repr=False)
class Page:
    """It shows itself in a notebook. Figures are drawn when they are first wanted."""

    title: str
    summaries: Sequence[Summary]
    sections: Sequence[Section]
    spawning_unit: str = "t"
    #: Whether the figures' data are all at hand, so that workers can draw them.
    portable: bool = True
    marks: Sequence[str] = field(default=())

    def __repr__(self) -> str:
        return f"<Page of {len(self.figures)} figures: {self.title}>"

    def only(self, names: Sequence[str] | str | None) -> Page:
        """Just these sections or figures."""
        if names is None:
            return self
        names = [names] if isinstance(names, str) else names
        known = dict.fromkeys([*(each.name for each in self.sections), *self.figures])
        for name in names:
            if name not in known:
                raise InputError("plot", "only", f"there is no {name!r}{suggestion(name, known)}")
        kept = [
            each
            if each.name in names
            else Section(each.name, [x for x in each.figures if x.name in names])
            for each in self.sections
        ]
        kept = [each for each in kept if each.figures or each.tables]
        return Page(self.title, self.summaries, kept, self.spawning_unit, self.portable, self.marks)

    @property
    def figures(self) -> dict[str, Callable[[], style.Chart]]:
        """By name, the function that makes each as a Matplotlib figure."""
        return {x.name: x.draw for each in self.sections for x in each.figures}

    def _draw(self, kind: str, for_page: bool) -> dict[str, dict[str, Any]]:
        figures = [x for each in self.sections for x in each.figures]
        count = (
            min(3 * jobs.worker_count(), len(figures)) if self.portable and len(figures) > 3 else 1
        )
        batches = [figures[at::count] for at in range(count)]
        arguments = [(each, kind, for_page) for each in batches]
        found = jobs.run(_drawn, arguments, "Drawing") if count > 1 else [_drawn(*arguments[0])]
        pairs = (zip(*each, strict=True) for each in zip(batches, found, strict=True))
        drawn = {figure.name: each for pair in pairs for figure, each in pair}
        return {each.name: drawn[each.name] for each in figures}

    @cached_property
    def _images(self) -> dict[str, dict[str, Any]]:
        return self._draw("png", for_page=True)

    @property
    def failures(self) -> list[str]:
        return [each["failure"] for each in self._images.values() if "failure" in each]

    def _figure(self, figure: Figure) -> str:
        found = self._images[figure.name]
        if "failure" in found:
            return f'<p class="mark">{escape(found["failure"])}</p>'
        width, height = found["size"]
        return (
            f'<figure id="figure-{figure.name}"><figcaption>{escape(figure.caption)}'
            + f"<small> {escape('; '.join(found['marks']))}</small>" * bool(found["marks"])
            + f'</figcaption><img width="{width}" height="{height}" alt="{escape(found["alt"])}" '
            f'src="{_address("image/png", found["image"])}"></figure>'
        )

    def _table(self, table: Listing) -> str:
        rows = spreadsheet.with_units(table.rows, self.spawning_unit)
        content = _address("text/csv", spreadsheet.as_csv(rows, self.marks).encode("utf-8-sig"))
        return (
            f'<details id="table-{table.name}"{" open" * (not table.folded)}>'
            f'<summary>{escape(table.caption)}</summary><a download="{table.name}.csv" href="{content}">CSV</a>'
            f'<div class="scrolls">{grid.as_html(rows, table.digits)}</div></details>'
        )

    def _body(self, heading: str) -> str:
        return "\n".join(
            f'<section id="{each.name}"><{heading}>{each.name.capitalize()}</{heading}>'
            + "".join(f"<p>{escape(note)}</p>" for note in each.notes)
            + f'<div class="figures">{"".join(map(self._figure, each.figures))}</div>'
            + "".join(self._table(table) for table in each.tables if table.rows)
            + "</section>"
            for each in self.sections
        )

    def _repr_html_(self) -> str:
        marks = "".join(f"<p><strong>⚠ {escape(each)}</strong></p>" for each in self.marks)
        return f'<div class="tex2jax_ignore mathjax_ignore">{marks}{self._body("h4")}</div>'

    def html(self) -> str:
        styles = (resources.files(__package__) / "page.css").read_text(encoding="utf-8")
        names = ["summary", *(each.name for each in self.sections)]
        links = "".join(f'<a href="#{name}">{name.capitalize()}</a>' for name in names)
        return (
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{_GENERATOR}'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self.title)}</title><style>{styles}</style></head><body>\n"
            f'<nav aria-label="Sections">{links}</nav><header><h1>{escape(self.title)}</h1></header>\n'
            f'<main><section id="summary">{"".join(each.html("h2") for each in self.summaries)}</section>\n'
            f"{self._body('h2')}</main><footer>Made by pop-assess {__version__}.</footer></body></html>\n"
        )

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        check_replaceable(path := Path(path), overwrite)
        content = self.html()
        write_atomically(path, lambda partial: partial.write_text(content, encoding="utf-8"))
        return path

    def saved_if(self, path: str | Path | None) -> Page:
        if path is not None:
            self.save(path)
        return self

    def save_figures(
        self, folder: str | Path, kind: str = "png", *, overwrite: bool = False
    ) -> list[Path]:
        """Each as a `png`, `svg` or `pdf` file, with its marks below it."""
        if kind not in ("png", "svg", "pdf"):
            raise InputError("figures", kind, "the formats are png, svg and pdf")
        paths = {name: Path(folder, f"{name}.{kind}") for name in self.figures}
        spreadsheet.refuse_existing(paths.values(), overwrite)
        images = {paths[n]: x["image"] for n, x in self._draw(kind, False).items() if "image" in x}
        for path, image in images.items():
            write_atomically(path, lambda partial, image=image: partial.write_bytes(image))  # type: ignore[misc]
        return list(images)


def slug(*words: object) -> str:
    """A name for a file and an anchor."""
    return re.sub(r"\W+", "-", "-".join(map(str, words))).strip("-").lower()[:80]
