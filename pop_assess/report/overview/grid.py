"""Rows of results as aligned text or as HTML. Nothing heavy is imported."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

Rows = list[dict[str, Any]]
_HEADINGS = {"se": "SE", "q05": "5%", "q95": "95%", "sdnr": "SDNR"}


def number(value: Any, digits: int = 5) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "-"
    if isinstance(value, str | bool) or not isinstance(value, int | float):
        return str(value)
    if isinstance(value, int) and abs(value) < 1e4:
        return str(value)
    if 10 ** min(digits, 4) - 0.5 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def text(header: Sequence[object], rows: Iterable[Sequence[Any]], left: int = 1) -> str:
    """The first `left` columns are aligned left, and the rest right."""
    lines = [[str(each) for each in header], *([number(cell) for cell in row] for row in rows)]
    return _aligned(lines, [at < left for at in range(len(header))])


def _aligned(lines: list[list[str]], left: list[bool]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if is_left else cell.rjust(width)
            for cell, width, is_left in zip(line, widths, left, strict=True)
        ).rstrip()
        for line in lines
    )


def columns(rows: Rows) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _cells(rows: Rows, digits: int) -> tuple[list[list[str]], list[bool]]:
    """The heading and the body, and which columns hold words."""

    def cell(value: Any) -> str:
        return ("yes" if value else "no") if isinstance(value, bool) else number(value, digits)

    def is_word(value: Any) -> bool:
        return (
            isinstance(value, str)
            and value.lstrip("<>+-")[:1] not in tuple("0123456789")
            and value not in ("", "-")
        )

    keys = columns(rows)
    body = [[cell(row.get(key)) for key in keys] for row in rows]
    left = [any(is_word(row.get(key)) for row in rows) for key in keys]
    return [[_HEADINGS.get(key, str(key)) for key in keys], *body], left


def as_text(rows: Rows, digits: int = 3) -> str:
    return _aligned(*_cells(rows, digits)) if rows else ""


def as_html(rows: Rows, digits: int = 3) -> str:
    if not rows:
        return ""
    (head, *body), left = _cells(rows, digits)

    def line(cells: list[str], tag: str) -> str:
        looks = (' style="text-align:left"' * each for each in left)
        return (
            "<tr>"
            + "".join(f"<{tag}{x}>{escape(c)}</{tag}>" for c, x in zip(cells, looks, strict=True))
            + "</tr>"
        )

    rest = "\n".join(line(each, "td") for each in body)
    return f"<table><thead>{line(head, 'th')}</thead><tbody>\n{rest}</tbody></table>"


def of_quantities(rows: Rows, roles: Sequence[str], value: str) -> Rows:
    """Those with one of these roles, as they are shown. `value` is the heading of the estimate."""
    return [
        {"Quantity": row["quantity"], value: row["value"]}
        | {key: row[key] for key in ("se", "q05", "q95") if key in row}
        | {"Unit": row["unit"], "Meaning": row["meaning"] + " (fixed)" * (row["role"] == "fixed")}
        for row in rows
        if row["role"] in roles
    ]


def side_by_side(rows: Rows, roles: Sequence[str]) -> Rows:
    """A comparison, with a column for each run. Whatever differs, though fixed, is shown too."""

    def cell(row: dict[str, Any], is_first: bool) -> str:
        value, gap, relative = row["value"], row["difference"], row["relative_difference"]
        is_term = row["quantity"].startswith("objective")
        shown = f"{value:,.2f}" if is_term else number(value, 3)
        if is_first or not math.isfinite(gap):
            return shown
        if abs(gap) <= 1e-9 * abs(value):
            return f"{shown} (same)"
        return f"{shown} ({relative:+.1%})" if math.isfinite(relative) else f"{shown} ({gap:+,.2f})"

    runs = list(dict.fromkeys(row["run"] for row in rows))
    wanted = {
        r["quantity"]
        for r in rows
        if r["role"] in roles or (r["role"] == "fixed" and abs(r["difference"]) > 0)
    }
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for row in rows:
        if (name := row["quantity"]) in wanted:
            title = f"{name} ({row['unit']})" if row["unit"] else name
            line = found.setdefault(
                (name, row["unit"]), {"Quantity": title} | {f"{run} ": None for run in runs}
            )
            line[f"{row['run']} "] = cell(row, row["run"] == runs[0])
    return sorted(found.values(), key=lambda line: line["Quantity"].startswith("objective"))
