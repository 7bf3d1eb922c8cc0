"""The Quarto syntax that a chapter may use. Both engines check it here, before any chapter runs."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

from pop_assess.report.language import extension_directory

# Quarto's own pattern, so that its editors find the same expressions.
INLINE = re.compile(r"(?<!`)`\{python\}[ \t]([^`\n]+)`")
SHORTCODE = re.compile(r"(?<!\{)\{\{<\s*(\S+?)(?:\s+(.*?))?\s*>\}\}")
CODE_SPAN = re.compile(r"(`+)(?!`).+?(?<!`)\1(?!`)")
DIVISION = re.compile(r"\s*:{3,}\s*(.*?)[\s:]*$")

_SPAN = re.compile(r"[\])]\{([^{}]*)\}")
_QUOTED = re.compile(r"\"(?:\\.|[^\"\\])*\"|'[^']*'")
_CONDITION = r"(?:when|unless)-(?:format|profile|meta)="
_LAID_OUT = re.compile(
    r"\.(?:callout(?:-(?:note|tip|important|warning|caution))?|panel-tabset|aside|hidden|landscape"
    r"|content-(?:visible|hidden)|columns|column(?:-(?:margin|body|page|screen)[\w-]*)?)"
    rf"|layout(?:-ncol|-nrow|-valign)?=|{_CONDITION}"
)
_QUARTO_ONLY = re.compile(
    r"\.(?:(?:callout|panel|column|content|g-col)-[\w-]+|grid|proof|remark|solution|list-table)"
    r"|#(?:thm|lem|cor|prp|cnj|def|exm|exr|sol|rem|alg|lst|nte|tip|wrn|imp|cau)-[\w-]+"
    r"|(?:layout|when|unless)-[\w-]+="
)


def _texts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)


def _one_of(*words: Any) -> tuple[str, Callable[[Any], bool]]:
    names = [str(word).lower() for word in words]
    return " or ".join(names), lambda value: any(value is w or value == str(w) == w for w in words)


_SWITCH = _one_of(True, False)
_TEXT = ("one piece of text", lambda value: isinstance(value, str))
_TEXTS = ("text, or a list of texts", lambda value: isinstance(value, str) or _texts(value))
_SUBCAPTIONS = ("a list of texts, or true", lambda value: value is True or _texts(value))
_COUNT = ("a whole number above 0", lambda value: type(value) is int and value > 0)
_INCHES = ("a number of inches", lambda value: type(value) in (int, float) and value > 0)
_WIDTH = re.compile(r"\d+(\.\d+)?(%|in|cm|mm|px)?")

# The options that every version of the layout knows.
_FIRST_OPTIONS = {
    "label": _TEXT,
    **dict.fromkeys(("fig-cap", "fig-alt", "tbl-cap"), _TEXTS),
    "echo": _one_of(True, False, "fenced"),
    "output": _one_of(True, False, "asis"),
    **dict.fromkeys(("include", "eval", "warning", "message", "error"), _SWITCH),
    **dict.fromkeys(("fig-width", "fig-height"), _INCHES),
    "out-width": ("a width such as 80% or 4in", lambda value: bool(_WIDTH.fullmatch(str(value)))),
    "fig-align": _one_of("center", "default"),
    "fig-pos": _TEXT,
    "tags": _TEXTS,
}
OPTIONS = _FIRST_OPTIONS | {
    **dict.fromkeys(("fig-subcap", "tbl-subcap"), _SUBCAPTIONS),
    **dict.fromkeys(("layout-ncol", "layout-nrow"), _COUNT),
    "layout": ("a list of widths", lambda value: isinstance(value, list | str)),
    "column": _one_of("margin", "body", "body-outset", "page", "screen"),
    "code-fold": _one_of(True, False, "show"),
    "code-summary": _TEXT,
    "code-line-numbers": _SWITCH,
}


def _needs_new_layout(feature: str) -> str:
    return (
        f"`{feature}` needs a newer layout than this book's copy: "
        f"replace _extensions/csas with {extension_directory()}"
    )


def prose_faults(text: str, old_layout: bool) -> Iterator[str]:
    """What is wrong with one line of prose."""
    bare = CODE_SPAN.sub("", text)
    if division := DIVISION.match(bare):
        # `::: name` is short for `::: {.name}`.
        attributes = [division[1] if division[1].startswith("{") else "." + division[1]]
    else:
        attributes = _SPAN.findall(SHORTCODE.sub("", bare))
    for word in re.findall(r"[.#][\w-]+|[\w-]+=", _QUOTED.sub("", " ".join(attributes))):
        if _LAID_OUT.fullmatch(word):
            if old_layout and word != ".landscape":
                yield _needs_new_layout(word.strip(".="))
        elif _QUARTO_ONLY.fullmatch(word):
            yield f"`{word.strip('.#=')}` is not supported"
    for code in SHORTCODE.finditer(bare):
        if code[1] == "include":
            yield "an include must be alone on its line"
        elif code[1] not in ("var", "meta", "pagebreak"):
            yield f"the shortcode `{code[1]}` is not supported"
    if re.search(r"(?<!`)`\{(python|r|julia)\}", INLINE.sub("", text)):
        yield "an inline expression must be `{python} code`, all on one line"


def option_fault(key: str, value: Any, old_layout: bool) -> str | None:
    if key not in OPTIONS:
        return f"the cell option `{key}` is not one of {', '.join(OPTIONS)}"
    wanted, accepts = OPTIONS[key]
    if not accepts(value):
        return f"the cell option `{key}` must be {wanted}"
    if old_layout and (key not in _FIRST_OPTIONS or (key == "tbl-cap" and _texts(value))):
        return _needs_new_layout(key)
    return None
