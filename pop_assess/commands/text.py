"""Results as plain text for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import Any

from pop_assess.report.overview.grid import as_text as records
from pop_assess.report.overview.grid import number
from pop_assess.report.overview.grid import text as table

__all__ = ["number", "records", "report", "sentences", "table", "title"]

WIDTH = 100


def sentences(lines: Iterable[str]) -> str:
    wrap = textwrap.TextWrapper(WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(map(wrap.fill, lines))


def title(result: dict[str, Any]) -> str:
    parts = [result.get("stock", "")] + [f"run {result.get('run')}"] * ("run" in result)
    parts += [f"area {result['area']}"] if result.get("area") else []
    return ", ".join(parts + [f"with {'; '.join(result.get('set', ()))}"] * bool(result.get("set")))


def report(result: dict[str, Any], *parts: str) -> str:
    """`parts` under the stock's name, with any marks both first and last."""
    marks = "\n".join(f"! {mark}" for mark in result.get("marks", ()))
    return "\n\n".join(filter(None, [f"{title(result)}\n{marks}".strip(), *parts, marks]))
