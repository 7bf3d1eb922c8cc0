"""A data frame as a native table in every format, with its values to download as CSV."""

from __future__ import annotations

import base64
import csv
import io
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pop_assess.inputs.headings import SYNONYMS, plain
from pop_assess.report import markup, numbers
from pop_assess.report.language import translate

__all__ = ["Table"]

Format = int | Callable[[Any], Any]
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_MARKUP = re.compile(
    r"\\(?P<escaped>.)|\$(?P<maths>(?:\\.|[^$\\])+)\$|\[(?P<linked>[^]]*)\]\([^)]*\)|[*`]"
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of `frame`, preceded by its index unless that only numbers the rows.

    `headers` maps a column to its heading in Markdown, or to `(group, heading)`; neighbours in
    one group share a spanning heading, as do the upper levels of a frame's columns.
    `formats` maps a column to a number of decimals or to a
    function of one value. Cells print as typed, except in the columns listed in `markdown`.
    `caption` and `note` are Markdown, and `marks` are added to whichever caption is printed.
    `shades` maps a column to the depth of each cell's shading, from 0 for none to 3.
    """

    frame: pd.DataFrame
    headers: Mapping[Any, str | tuple[str, str]] = field(default_factory=dict)
    formats: Mapping[Any, Format] = field(default_factory=dict)
    markdown: Collection[Any] = ()
    caption: str = ""
    note: str = ""
    marks: tuple[str, ...] = ()
    shades: Mapping[Any, Sequence[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        frame = self.frame.to_frame() if isinstance(self.frame, pd.Series) else self.frame
        if _has_labels(frame):
            first = "year" if pd.api.types.is_integer_dtype(frame.index) else "row"
            levels = [
                name if name is not None else f"row_{number + 1}" if number else first
                for number, name in enumerate(frame.index.names)
            ]
            blank = {name: "" for name in levels if name not in frame.index.names}
            object.__setattr__(self, "headers", {**blank, **self.headers})
            frame = frame.reset_index(names=levels, allow_duplicates=True)
        if isinstance(frame.columns, pd.MultiIndex):
            # pandas pads a name that has fewer levels, as in ("year", "").
            names = [tuple(part for part in name if part != "") for name in frame.columns]
            short = [
                name[0] if len(name) == 1 and not self._is_set(whole) else whole
                for name, whole in zip(names, frame.columns, strict=True)
            ]
            frame = frame.set_axis(pd.Index(short, tupleize_cols=False), axis="columns")
        object.__setattr__(self, "frame", frame)

    def _is_set(self, name: Any) -> bool:
        return name in self.headers or name in self.formats or name in self.markdown

    def cells(self) -> list[list[str]]:
        """The body, row by row, as Markdown."""
        columns = [self._column(name, values) for name, values in self.frame.items()]
        return [list(row) for row in zip(*columns, strict=True)]

    def to_csv(self) -> str:
        """The unrounded values under the frame's own column names, with no Markdown.

        A printed interval or range becomes a column for each of its numbers.
        """
        columns = []
        for name, values in self.frame.items():
            rows = [_parts(value, name in self.markdown) for value in values]
            title = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
            for suffix in dict.fromkeys(key for row in rows for key in row) or [""]:
                columns.append([title + suffix, *(row.get(suffix) for row in rows)])
        text = io.StringIO()
        csv.writer(text).writerows(map(_csv_field, row) for row in zip(*columns, strict=True))
        return text.getvalue()

    def to_markdown(self, label: str = "") -> str:
        given = [self.headers.get(name, _default_header(name)) for name in self.frame.columns]
        groups, headings = zip(
            *(h if isinstance(h, tuple) else ("", h) for h in given), strict=True
        )
        head = [groups, headings] if any(groups) else [headings]
        rules = ["--:" if _is_numeric(values) else ":--" for _, values in self.frame.items()]
        body = self.cells() or [[numbers.MISSING] * len(rules)]
        lines = [f"| {' | '.join(row)} |" for row in [head[0], rules, *head[1:], *body]]
        attributes = {
            "data-header-rows": len(head),
            "data-csv": base64.b64encode(self.to_csv().encode()).decode(),
        }
        if self.shades:
            columns = [self.shades.get(name, [0] * len(self.frame)) for name in self.frame]
            rows = ("".join(map(str, row)) for row in zip(*columns, strict=True))
            attributes["data-shades"] = " ".join(rows)
        note = markup.division("note", self.note) if self.note else ""
        table = markup.division("table", "\n".join(lines) + "\n" + note, **attributes)
        return table + markup.description(self.caption, self.marks, label)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __repr__(self) -> str:
        return f"<Table of {len(self.frame)} rows>"

    def _column(self, name: Any, values: pd.Series) -> list[str]:
        chosen = self.formats[name] if name in self.formats else _default_format(name, values)
        cells = []
        for value in values:
            if numbers.is_missing(value):
                shown = numbers.MISSING
            elif callable(chosen):
                shown = chosen(value)
            else:
                shown = numbers.number(value, chosen) if _is_number(value) else value
            cells.append(str(shown) if name in self.markdown else markup.escape(shown))
        return cells


def _has_labels(frame: pd.DataFrame) -> bool:
    """Unnamed whole numbers are what is left of a larger frame's rows, unless they are years."""
    index = frame.index
    if any(name is not None for name in index.names):
        return True
    if any(list(values) == list(index) for _, values in frame.dropna(axis="columns").items()):
        return False
    counts = all(
        isinstance(each, int | np.integer) and not isinstance(each, bool) for each in index
    )
    return not counts or (len(index) > 0 and all(1800 <= each <= 2300 for each in index))


def _default_header(name: Any) -> str | tuple[str, str]:
    if not isinstance(name, tuple):
        return markup.escape(name)
    *upper, last = [markup.escape(part) for part in name if part != ""] or [""]
    return ", ".join(upper), last


def _names_years(name: Any) -> bool:
    """`Yr` and `first_year` do, but not `catch_per_year` or `t/yr`."""
    words = plain(str(name).replace("/", " per ")).split("_")
    known = ("year", *SYNONYMS["year"])
    return any(
        word in known and before not in ("per", "par") for before, word in pairwise(["", *words])
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def _is_numeric(values: pd.Series) -> bool:
    """Whether a column holds numbers, even ones that are already formatted."""
    present = [value for value in values if not numbers.is_missing(value) and value != ""]
    formatted = re.compile(r"[-+−<>≤≥]?\d([\d\s.,%×⁻⁰¹²³⁴-⁹()–−]| to | à |(?<=\xa0)t)*|–")
    return all(_is_number(value) or formatted.fullmatch(str(value)) for value in present)


def _default_format(name: Any, values: pd.Series) -> Callable[[Any], Any]:
    whole = all(v == round(v) for v in values if _is_number(v) and not numbers.is_missing(v))
    is_year = _names_years(name)

    def default(value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return translate("yes") if value else translate("no")
        if isinstance(value, pd.Timestamp) and value == value.normalize():
            return value.date()
        if not _is_number(value):
            return value
        if whole or abs(value) >= 1000:
            return numbers.number(value, grouped=not is_year or abs(value) >= 1e4)
        return numbers.significant(value)

    return default


def _parts(value: Any, is_markdown: bool) -> dict[str, Any]:
    """What a cell puts in the CSV file, by the suffix of each column."""
    if isinstance(value, numbers.Printed):
        return value.parts
    if isinstance(value, markup.Markdown) or (is_markdown and isinstance(value, str)):
        value = _MARKUP.sub(_without_markup, str(value))
    return {} if _csv_field(value) == "" else {"": value}


def _without_markup(match: re.Match[str]) -> str:
    """`$B_{\\mathrm{MSY}}$, *A* \\& B` becomes `B_MSY, A & B`."""
    if match["maths"] is None:
        return match["escaped"] or match["linked"] or ""
    text = re.sub(r"\\(math[a-z]+|text[a-z]*|left|right)\b", "", match["maths"])
    text = re.sub(r"\\(hat|bar|tilde)\{(.*?)\}", r"\2_\1", text).replace(r"^{\prime}", "'")
    return re.sub(r"\\[,;:! ]", " ", text).translate(str.maketrans("", "", "\\{}"))


def _csv_field(value: Any) -> str:
    if isinstance(value, tuple):
        value = " ".join(map(str, value)).strip()
    if numbers.is_missing(value) or value == numbers.MISSING:
        return ""
    text = str(value)
    # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
