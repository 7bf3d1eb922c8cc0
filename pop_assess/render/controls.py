"""Sets a chapter's analysis apart from the calls that only steer the page."""

from __future__ import annotations

import ast
from collections.abc import Collection, Sequence

_OPENERS = ("only_if", "needs_sources")


def _calls(code: str) -> list[tuple[str, ast.stmt]]:
    """The top-level statements that call a function of `page`, each with that function's name."""
    try:
        statements = ast.parse(code).body
    except SyntaxError:  # IPython's own syntax
        return []
    found = []
    for each in statements:
        call = each.items[0].context_expr if isinstance(each, ast.With) else None
        call = each.value if isinstance(each, ast.Expr) else call
        if isinstance(call, ast.Call) and ast.unparse(call.func).startswith("page."):
            found.append((ast.unparse(call.func).removeprefix("page."), each))
    return found


def without(code: str, names: Collection[str]) -> str:
    """`code` without its calls of these functions of `page`, where they have lines to themselves."""
    lines = code.split("\n")
    for name, statement in reversed(_calls(code)):
        first, last = statement.lineno - 1, statement.end_lineno or statement.lineno
        after = lines[last - 1].encode()[statement.end_col_offset :].strip()
        if name in names and not statement.col_offset and not after.startswith(b";"):
            del lines[first:last]
    return "\n".join(lines).strip("\n")


def shown(code: str) -> str:
    """What a reader of the web page is shown."""
    return without(code, ("only_if", "end", "mark"))


def for_notebook(cells: Sequence[tuple[str, bool]]) -> list[str]:
    """Each cell's code for the notebook, given its source and whether it began a skip.

    A skipped section goes whole. One that ran keeps its opening and its end if it holds code,
    so that the notebook also runs where an outside file is absent.
    """
    kept = [without(code, ("mark",)) for code, _ in cells]
    opened: list[int] = []
    for index, (code, _) in enumerate(cells):
        for name, _ in _calls(code):
            if name in _OPENERS:
                opened.append(index)
            elif name == "end" and opened:
                first = opened.pop()
                empty = not any(kept[first + 1 : index]) and "needs_sources" not in kept[first]
                if cells[first][1] or empty:
                    kept[first] = without(kept[first], _OPENERS)
                    kept[first + 1 : index + 1] = [""] * (index - first)
    return kept
