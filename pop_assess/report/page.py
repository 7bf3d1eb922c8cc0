"""What a chapter tells the document: captions, marks and optional sections.

Everything here happens in the kernel, so it is the same under Quarto, under the built-in
renderer and in a plain notebook. Importing the module makes inline values print as typed.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from IPython.core.getipython import get_ipython
from IPython.display import publish_display_data

from pop_assess.errors import MissingSourceError
from pop_assess.report import markup, numbers
from pop_assess.report.language import profiles, translate
from pop_assess.report.markup import Markdown, escape
from pop_assess.report.table import Table

__all__ = [
    "Markdown",
    "end",
    "escape",
    "expect",
    "mark",
    "needs_sources",
    "only_if",
    "show",
    "write",
]

# Quarto prints an inline expression's own source if its value is empty.
_NOTHING = "[]{}"
_DASH = numbers.MISSING
_ABSENT = _DASH + "\N{INVISIBLE SEPARATOR}"
_BOUNDARY = re.compile(r"^(?:with +)?page\.(only_if|needs_sources|end)\(", re.MULTILINE)


@dataclasses.dataclass
class _Sections:
    running: int = 0
    skipped: int = 0


_open = _Sections()


@dataclasses.dataclass(frozen=True, eq=False)
class _Typed(Markdown):
    """An inline value that also gives its text, for maths and links to escape in their own way."""

    text: str

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Markdown) and other.source == self.source

    __hash__ = Markdown.__hash__

    def _repr_json_(self) -> dict[str, str]:
        return {"text": self.text}


def show(
    item: Any, caption: str = "", *, alt: str = "", marks: Iterable[str] = (), label: str = ""
) -> None:
    """Show a figure or a `Table` with a computed `caption` (Markdown) and `alt` (plain text).

    `label` is for a cell that shows several; otherwise give the cell a `#| label:`.
    """
    marks = markup.unique_marks(marks)
    if isinstance(item, Table):
        changes: dict[str, Any] = {
            "caption": caption or item.caption,
            "marks": (*item.marks, *marks),
        }
        write(dataclasses.replace(item, **changes).to_markdown(label))
        return
    if not hasattr(item, "savefig"):
        raise TypeError(f"page.show takes a figure or a Table, not {type(item).__name__}")
    from pop_assess.report import style

    style.display(item, caption, alt, marks, label)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(item)


def write(markdown: str | Markdown) -> None:
    """Add paragraphs, lists or headings to the document."""
    publish_display_data({"text/markdown": f"\n{markdown}\n"})


def mark(marks: Iterable[str], *, cover: bool = True) -> None:
    """Print `marks` at the head of every page of this chapter and, by default, on the cover."""
    for each in markup.unique_marks(marks):
        write(markup.division("page-mark", escape(each), **{"data-cover": str(cover).lower()}))


class UnsupportedClaimError(Exception):
    """The results no longer support something that the author wrote about them."""


def expect(condition: object, claim: str) -> None:
    """Stop the rendering unless `condition`, which is the evidence for a written `claim`, holds.

    A draft's chains are too short to judge a claim by, so there nothing is checked.
    """
    if not condition and "draft" not in profiles():
        raise UnsupportedClaimError(
            f"the text says that {claim}, but the results no longer show it; rewrite the passage"
        )


def only_if(condition: object, note: str = "") -> None:
    """Unless `condition` holds, leave out everything up to `page.end()`, and print `note`."""
    if condition:
        _open.running += 1
    else:
        _skip(note)


@contextlib.contextmanager
def needs_sources() -> Iterator[None]:
    """If the block lacks an outside file, a note replaces everything up to `page.end()`."""
    try:
        yield
    except MissingSourceError as error:
        files = numbers.listing(f"`{Path(problem.file).name}`" for problem in error.problems)
        note = translate(
            "This part is left out because it needs {files}, which the project does not "
            "distribute. Run `make fetch` (or `pop-assess fetch`) and render again to include it.",
            files=files,
        )
        _skip(note)
    else:
        _open.running += 1


def end() -> None:
    """Close the innermost optional section. It goes in a cell of its own."""
    if _open.skipped:
        _open.skipped = 0
        write(markup.division("resume"))
    elif _open.running:
        _open.running -= 1
    else:
        raise RuntimeError("page.end() has no page.only_if() or page.needs_sources() before it")


def _skip(note: str) -> None:
    # Where Quarto's own Jupyter engine runs a chapter, only the csas formats leave a section out.
    if info := os.environ.get("QUARTO_EXECUTE_INFO"):
        identifier = json.loads(Path(info).read_text(encoding="utf-8"))["format"]["identifier"]
        if not identifier["target-format"].startswith("csas-"):
            raise RuntimeError(
                "this format would print a section that must be left out: "
                "use --to csas-html, csas-typst or csas-docx, or `pop-assess render`"
            )
    _open.skipped = 1
    write(markup.division("skip", note))


def _blank_skipped_cell(lines: list[str]) -> list[str]:
    if not _open.skipped:
        return lines
    for boundary in _BOUNDARY.findall("".join(lines)):
        if boundary == "end" and _open.skipped == 1:
            return lines
        _open.skipped += -1 if boundary == "end" else 1
    return ["pass\n"]


def inline(value: object) -> Markdown:
    """The Markdown for the value of an inline expression."""
    if not isinstance(value, str | Markdown | int | np.integer) or isinstance(value, bool):
        raise TypeError(
            f"an inline value must be text or a whole number, not {type(value).__name__}: "
            "format it with pop_assess.report.numbers"
        )
    if str(value) == _DASH or _ABSENT in str(value):
        raise ValueError(
            "this value is missing or not finite, and a sentence cannot quote it: "
            "put the sentence in a page.only_if() section"
        )
    if isinstance(value, Markdown):
        return Markdown(value.source or _NOTHING)
    return _Typed(escape(value) or _NOTHING, " ".join(re.split(r"[ \t\r\n]+", str(value))))


def _install(shell: Any) -> None:
    evaluate = shell.user_expressions

    def user_expressions(expressions: dict[str, str]) -> dict[str, Any]:
        wrapper = f"__import__('sys').modules[{__name__!r}].inline"
        if _open.skipped:
            expressions = dict.fromkeys(expressions, "''")
        # While a sentence is filled in, the dash for a missing number is told from other dashes.
        numbers.MISSING = _ABSENT
        try:
            return dict(evaluate({key: f"{wrapper}(({x}))" for key, x in expressions.items()}))
        finally:
            numbers.MISSING = _DASH

    shell.user_expressions = user_expressions
    shell.input_transformers_cleanup.append(_blank_skipped_cell)


if (_shell := get_ipython()) is not None:
    _install(_shell)
