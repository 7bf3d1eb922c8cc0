"""The slips that people make in YAML, explained in the terms of their own file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import yaml

_KEY = r"[^\s:#'\"{}\[\],]+"
_UNSPACED = re.compile(rf"\s*({_KEY}):(\S.*)")


def _in_line(line: str) -> str | None:
    line = re.sub(r"(^|\s)#.*", "", line).rstrip()
    if re.search(r"^ *\t|: *\t", line):
        return "it has a tab; use spaces"
    if re.search(r"(^|:) *\u00a0", line):
        return "it has non-breaking spaces, as pasted text often does; retype them"
    if line.startswith("```"):
        return "the line of backticks belongs to the page that this was copied from; remove it"
    if found := _UNSPACED.fullmatch(line):
        return f"a space must follow the colon, as in `{found[1]}: {found[2]}`"
    found = re.fullmatch(rf"\s*({_KEY}): +([^\s'\"{{\[&*].*)", line)
    if found and (re.search(r":( |$)", found[2]) or found[2][0] in "%@`"):
        return f"text with a colon or such a sign needs quotes, as in `{found[1]}: '{found[2]}'`"
    if re.search(r'"[^"]*\\', line):
        return "a backslash is special between double quotes; write / in a path"
    if found := re.fullmatch(rf"\s*({_KEY}) *= *(.*)", line):
        return f"write a colon for the equals sign, as in `{found[1]}: {found[2]}`"
    return None


def in_syntax(source: str, error: yaml.MarkedYAMLError) -> tuple[int | None, str]:
    """The line that is at fault, which is often before the one where the parser stopped, and why."""
    lines, problem, context = source.split("\n"), error.problem or "", error.context or ""
    if error.problem_mark is None or isinstance(error, yaml.constructor.ConstructorError):
        return error.problem_mark.line + 1 if error.problem_mark else None, problem
    at = min(error.problem_mark.line, len(lines) - 1)
    opened = at if error.context_mark is None else error.context_mark.line
    if "quoted scalar" in context and "escape" not in problem:
        return opened + 1, "a quotation mark on this line is never closed"
    earlier = next((each for each in range(at - 1, -1, -1) if lines[each].strip()), at)
    for suspect in (at, opened, earlier) if "flow" not in context else (at,):
        if cause := _in_line(lines[suspect]):
            return suspect + 1, cause
    if "flow" in context:
        opening, closing = "[]" if "sequence" in context else "{}"
        return (
            opened + 1,
            f"the {opening} on this line lacks its {closing}, or a comma between items",
        )
    if "undefined alias" in problem:
        return (
            at + 1,
            "a word after * must repeat one given earlier with &; quote text that starts with *",
        )
    if "block" in context or "mapping values" in problem:
        return (
            at + 1,
            "it is not indented like the lines beside it, or the line above lacks its colon",
        )
    if "expected ':'" in problem:
        return opened + 1, "a key on this line lacks its colon"
    return at + 1, problem


def in_value(error: Mapping[str, Any]) -> str | None:
    """The cause of one of pydantic's errors, where that is a usual slip."""
    kind, value, key = error["type"], error["input"], str(error["loc"][-1]) if error["loc"] else ""
    unspaced = _UNSPACED.fullmatch(
        key if value is None else value if isinstance(value, str) else ""
    )
    if unspaced and (value is None or kind in ("model_type", "dict_type")):
        return f"a space must follow the colon, as in `{unspaced[1]}: {unspaced[2]}`"
    if value is None and key.isdecimal() and kind in ("extra_forbidden", "model_type"):
        return "a comma separates items here; write numbers with a decimal point, and no thousands mark"
    if kind in ("float_parsing", "int_parsing") and re.fullmatch(
        r"-?\d[\d,. ]*[, ]\d+", str(value)
    ):
        return f"write {value} with a decimal point, and no thousands mark"
    if kind in ("float_parsing", "int_parsing") and re.fullmatch(r"[\d.]+ ?%", str(value)):
        return f"write {value} as a proportion"
    if kind in ("tuple_type", "list_type"):
        return (
            f"should be a list, as in [{value}]" if isinstance(value, str) else "should be a list"
        )
    if kind == "dict_type":
        return f"should be a mapping of keys to values, not {value!r:.60}"
    if kind in ("too_long", "too_short"):
        limits = error.get("ctx", {})
        most = limits.get("max_length")
        bound = f"at most {most:,}" if most else f"at least {limits.get('min_length', 1)}"
        return f"has {len(value):,} items, and takes {bound}" if hasattr(value, "__len__") else None
    return None
