"""Puts inline values and variables into prose, each written for the place where it lands."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from pop_assess.errors import InputError
from pop_assess.render.source import Line
from pop_assess.render.syntax import CODE_SPAN, INLINE, SHORTCODE
from pop_assess.report.markup import escape

# Stands for a value while its surroundings are read. It is a character for private use.
_SLOT = "\ue000"
_FILLED = re.compile(f"{INLINE.pattern}|{SHORTCODE.pattern}")
_PLACES = re.compile(
    rf"(?P<code>(`+)(?!`)[^\n]+?(?<!`)\2(?!`))|\\."
    r"|(?P<maths>\$\$(?:(?!\n\n).)+?\$\$|\$(?=\S)(?:\\.|(?!\n\n)[^$\\])+?(?<=\S)\$(?!\d))"
    r"|(?P<address>\]\([^\s()]*|<[a-z]+:[^\s>]*>|^\[[^\]^\n]+\]: +\S+)"
    r"|(?P<attribute>(?<=[{ ])[\w-]+=\"(?:\\.|[^\"\\\n])*\"(?=[^{}\n]*\}))"
    rf"|{_SLOT}",
    re.DOTALL | re.MULTILINE,
)
_TEX_TEXT = re.compile(r"\\(?:text[a-z]*|mbox)\{[^{}]*$")
_TEX_NAMES = {"\\": r"\textbackslash", "^": r"\textasciicircum", "~": r"\textasciitilde"}


@dataclass(frozen=True)
class Value:
    """`text` as typed, and its `markdown`. In maths, `tex` is used if there is one."""

    text: str
    markdown: str
    tex: str | None = None

    @classmethod
    def typed(cls, text: str) -> Value:
        return cls(text, escape(text) or "[]{}")

    @classmethod
    def written(cls, markdown: str) -> Value:
        tex = markdown.strip("$") if re.search(r"[\\$_^]", markdown) else None
        return cls(markdown, markdown, tex)


@dataclass(frozen=True)
class Variables:
    """What `{{< var >}}` and `{{< meta >}}` can name."""

    variables: Mapping[str, Any]
    settings: Mapping[str, Any]

    def find(self, kind: str, name: str) -> Value | None:
        value: Any = self.variables
        if kind == "meta":
            value = {**self.settings, **self.settings.get("book", {})}
        for key in name.strip("\"'").split("."):
            value = value.get(key) if isinstance(value, dict) else None
        if value is None or isinstance(value, dict | list):
            return None
        text = " ".join(str(value).split())
        if kind == "var":
            return Value.written(text)
        # As on the cover, asterisks alone are markup.
        return Value(text, re.sub(r"\\\*(\S.*?)\\\*", r"*\1*", escape(text)))

    def in_settings(self, value: Any) -> Any:
        """Settings with their variables filled in."""
        if isinstance(value, dict):
            return {key: self.in_settings(each) for key, each in value.items()}
        if isinstance(value, list):
            return [self.in_settings(each) for each in value]

        def found(code: re.Match[str]) -> str:
            if code[1] not in ("var", "meta"):
                return code[0]
            if not (known := self.find(code[1], code[2] or "")):
                raise InputError("_quarto.yml", "", f"{code[0]} has no value")
            return known.text

        return SHORTCODE.sub(found, value) if isinstance(value, str) else value


def quoted(text: str) -> str:
    """`text` as the value of an attribute."""
    return '"' + _in_quotes(" ".join(text.split())) + '"'


def fill(lines: Iterable[Line], values: Iterable[Value], variables: Variables) -> str:
    """The lines' Markdown, with `values` in place of their inline expressions."""
    remaining, runs = iter(values), []
    for literal, run in itertools.groupby(lines, lambda line: line.literal):
        if literal:
            runs += [INLINE.sub(lambda _: next(remaining).text, line.text) for line in run]
            continue
        slots: list[Value] = []
        text = "\n".join(_with_slots(line, remaining, variables, slots) for line in run)
        runs.append(_placed(text, slots) if slots else text)
    return re.sub(r"\{(\{\{<.*?>\}\})\}", r"\1", "\n".join(runs))


def _with_slots(line: Line, values: Any, variables: Variables, slots: list[Value]) -> str:
    code = [each.span() for each in CODE_SPAN.finditer(line.text)]

    def slot(match: re.Match[str]) -> str:
        if match[1]:
            value = next(values)
        elif any(start <= match.start() < end for start, end in code):
            return match[0]
        elif match[2] == "pagebreak":
            return f"[]{{.quarto-shortcode__ data-raw={quoted(match[0])}}}"
        elif not (value := variables.find(match[2], match[3] or "")):
            raise InputError.of([line.problem(f"{match[0]} has no value")])
        slots.append(value)
        return _SLOT

    return _FILLED.sub(slot, line.text.replace(_SLOT, "&#xe000;"))


def _placed(text: str, slots: list[Value]) -> str:
    remaining = iter(slots)

    def place(found: re.Match[str]) -> str:
        def one(slot: re.Match[str]) -> str:
            value, before = next(remaining), found[0][: slot.start()]
            if found["maths"]:
                return _in_maths(value, bool(_TEX_TEXT.search(before)))
            if found["address"]:
                return quote(value.text, safe="/:?#@!$&'*+,;=%")
            if found["attribute"]:
                return _in_quotes(value.markdown if before.startswith("title=") else value.text)
            return value.text if found["code"] else value.markdown

        return re.sub(_SLOT, one, found[0])

    return _PLACES.sub(place, text)


def _in_quotes(text: str) -> str:
    return re.sub(r'[\\"&]', r"\\\g<0>", text)


def _in_maths(value: Value, in_text: bool) -> str:
    def literal(text: str) -> str:
        # The braces keep a space that follows.
        return re.sub(r"[\\^~{}%$#&_]", lambda m: _TEX_NAMES.get(m[0], f"\\{m[0]}") + "{}", text)

    if value.tex is not None:
        return value.tex
    if in_text:
        return literal(value.text)
    if re.fullmatch(r"[-−+]?\d*\.?\d*", value.text):
        return "{" + value.text.replace("−", "-") + "}"
    return rf"{{\text{{{literal(value.text)}}}}}"
