"""Source code and settings, folded into the web page beside the text that describes them."""

from __future__ import annotations

import ast
import re
import textwrap
from pathlib import Path

from pop_assess.report.language import translate
from pop_assess.report.markup import Markdown

__all__ = ["file", "function"]

_PACKAGE = Path(__file__).resolve().parent.parent


def function(name: str) -> Markdown:
    """`name` is a file and a function in it, as in `models/priors.py:penalty`, or `Class.method`.

    The file is read and not imported, since some of the model's equations would load JAX.
    """
    module, _, path = name.partition(":")
    source = (_PACKAGE / module).read_text(encoding="utf-8")
    found: ast.Module | ast.FunctionDef | ast.ClassDef = ast.parse(source)
    for part in path.split("."):
        inside = {x.name: x for x in found.body if isinstance(x, ast.FunctionDef | ast.ClassDef)}
        if part not in inside:
            raise ValueError(f"pop_assess/{module} has no function {path}")
        found = inside[part]
    code = textwrap.dedent(ast.get_source_segment(source, found, padded=True) or "")
    summary = translate("Code: {function} in {file}", function=path, file=f"pop_assess/{module}")
    return _folded(summary, code, "python")


def file(path: Path, summary: str) -> Markdown:
    """A text file, such as stock.yml, under a `summary` in plain words."""
    return _folded(
        summary,
        path.read_text(encoding="utf-8-sig", errors="replace"),
        "yaml" if path.suffix in (".yml", ".yaml") else "text",
    )


def _folded(summary: str, code: str, language: str) -> Markdown:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", code)), default=0))
    summary = re.sub(r'["\\]', r"\\\g<0>", summary)
    block = f"{fence}{language}\n{code.rstrip()}\n{fence}"
    return Markdown(f'::: {{.csas-code summary="{summary}"}}\n\n{block}\n\n:::')
