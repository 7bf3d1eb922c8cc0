"""The source of the package's functions, folded into the web page beside what they implement."""

from __future__ import annotations

import ast
import textwrap
from pathlib import Path

from pop_assess.report.language import translate
from pop_assess.report.markup import Markdown

__all__ = ["function"]

_PACKAGE = Path(__file__).resolve().parent.parent


def function(name: str) -> Markdown:
    """`name` is a file and a function in it, as in `models/priors.py:penalty`, or `Class.method`.

    The file is read and not imported, since some of the model's equations would load JAX.
    """
    file, _, path = name.partition(":")
    source = (_PACKAGE / file).read_text(encoding="utf-8")
    found: ast.Module | ast.FunctionDef | ast.ClassDef = ast.parse(source)
    for part in path.split("."):
        inside = {x.name: x for x in found.body if isinstance(x, ast.FunctionDef | ast.ClassDef)}
        if part not in inside:
            raise ValueError(f"pop_assess/{file} has no function {path}")
        found = inside[part]
    code = textwrap.dedent(ast.get_source_segment(source, found, padded=True) or "")
    summary = translate("Code: {function} in {file}", function=path, file=f"pop_assess/{file}")
    return Markdown(f'::: {{.csas-code summary="{summary}"}}\n\n````python\n{code}\n````\n\n:::')
