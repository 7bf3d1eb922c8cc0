"""A chapter's source, split into prose and cells, with the file and line of every part."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from pop_assess.errors import InputError, Problem
from pop_assess.render import syntax
from pop_assess.render.syntax import CODE_SPAN, DIVISION, INLINE, SHORTCODE

_FENCE = re.compile(r"(\s*)(`{3,}|~{3,})\s*([^`]*?)\s*$")
_COMMENT = re.compile(rf"{CODE_SPAN.pattern}|\\.|<!--")
_NOTE = re.compile(r"(?<!\\)\[\^([^\]\s]+)\](:?)")


class Line(NamedTuple):
    file: str
    number: int
    text: str
    literal: bool = False

    def problem(self, cause: str) -> Problem:
        return Problem(self.file, f"line {self.number}", cause)


@dataclass
class Prose:
    lines: list[Line] = field(default_factory=list)

    def expressions(self) -> list[tuple[Line, str]]:
        return [(line, code) for line in self.lines for code in INLINE.findall(line.text)]


@dataclass
class Cell:
    opening: Line
    lines: list[Line]
    options: dict[str, Any]

    @property
    def code(self) -> str:
        return "\n".join(line.text for line in self.lines)


@dataclass
class Chapter:
    file: str
    parts: list[Prose | Cell]
    lines: list[Line]

    def locate(self, near: str, cause: str) -> Problem:
        """A problem placed at the first line that holds `near`."""
        whole = re.compile(re.escape(near) + r"(?![\w-])")
        found = (line for line in self.lines if near and whole.search(line.text))
        line = next(found, None)
        return line.problem(cause) if line else Problem(self.file, "", cause)


def read_chapter(root: Path, file: str, old_layout: bool = False) -> Chapter:
    """Parse `file`, reporting at once all its syntax that the layout does not support."""
    problems: list[Problem] = []
    lines = _titled(list(_expand(root, root / file, (root / file).parent, ())), problems)
    parts: list[Prose | Cell] = [prose := Prose()]
    divisions: list[Line] = []
    remaining = iter(lines)
    for line in remaining:
        if not (fence := _FENCE.match(line.text)):
            problems += map(line.problem, syntax.prose_faults(line.text, old_layout))
            problems += _check_nesting(line, divisions)
            prose.lines.append(line)
            continue
        body = []
        for inner in remaining:
            if _closes(fence[2], inner.text):
                break
            body.append(inner)
        else:
            raise InputError.of([*problems, line.problem("this code block is never closed")])
        if fence[3] == "{python}" and not fence[1]:
            parts += [_cell(line, body, problems, old_layout), prose := Prose()]
        elif re.match(r"\{[a-zA-Z]", fence[3]):
            cause = f"only unindented ```{{python}} cells are supported, not {line.text!r}"
            problems.append(line.problem(cause))
        else:
            prose.lines += [each._replace(literal=True) for each in (line, *body, inner)]
    problems += [line.problem("this ::: block is never closed") for line in divisions]
    problems += [] if old_layout else _check_notes(parts)
    if problems:
        raise InputError.of(problems)
    return Chapter(file, parts, lines)


def _closes(fence: str, text: str) -> bool:
    return bool(re.fullmatch(rf"\s*{fence}{fence[0]}*\s*", text))


def _titled(lines: list[Line], problems: list[Problem]) -> list[Line]:
    """The lines with a YAML header, which may give only the title, turned into a heading."""
    rules = [i for i, line in enumerate(lines) if line.text.strip() == "---"]
    if len(rules) < 2 or rules[0]:
        return lines
    try:
        header = yaml.load("\n".join(x.text for x in lines[1 : rules[1]]), yaml.BaseLoader)
    except yaml.YAMLError:
        header = None
    if not isinstance(header, dict) or list(header) != ["title"]:
        cause = "a chapter's YAML header may hold only its title: settings go in _quarto.yml"
        problems.append(lines[0].problem(cause))
        return lines
    heading = lines[1]._replace(text="# " + " ".join(str(header["title"]).split()))
    return [heading, lines[rules[1]]._replace(text=""), *lines[rules[1] + 1 :]]


def _expand(root: Path, path: Path, folder: Path, parents: tuple[Path, ...]) -> Iterator[Line]:
    """Lines with includes filled in. As in Quarto, paths start at the chapter or, with /, the root."""
    name = path.relative_to(root).as_posix() if path.is_relative_to(root) else str(path)
    try:
        text = path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(name, "", "the file is not UTF-8 text") from None
    numbered = (Line(name, number, each) for number, each in enumerate(text.split("\n"), start=1))
    for line in _without_comments(numbered):
        code = SHORTCODE.fullmatch(line.text.strip())
        if not code or code[1] != "include":
            yield line
            continue
        target = (code[2] or "").strip("\"'")
        included = (root / target[1:] if target.startswith("/") else folder / target).resolve()
        if not included.is_file():
            raise InputError.of([line.problem(f"the included file {target} does not exist")])
        if included in (*parents, path):
            raise InputError.of([line.problem(f"{target} includes itself")])
        yield from _expand(root, included, folder, (*parents, path))


def _without_comments(lines: Iterator[Line]) -> Iterator[Line]:
    """Drops `<!-- ... -->`, so that a cell or a value inside one is never run."""
    fence = ""
    for line in lines:
        if fence:
            fence = "" if _closes(fence, line.text) else fence
        elif opening := _FENCE.match(line.text):
            fence = opening[2]
        else:
            text = line.text
            while start := next((m for m in _COMMENT.finditer(text) if m[0] == "<!--"), None):
                rest = text[start.end() :]
                while "-->" not in rest:
                    if (following := next(lines, None)) is None:
                        raise InputError.of([line.problem("this comment is never closed")])
                    rest = following.text
                text = text[: start.start()].rstrip() + rest.partition("-->")[2]
            if text != line.text and not text.strip():
                continue
            line = line._replace(text=text)
        yield line


def _check_nesting(line: Line, divisions: list[Line]) -> Iterator[Problem]:
    if division := DIVISION.match(line.text):
        if division[1]:
            divisions.append(line)
        elif divisions:
            divisions.pop()
        else:
            yield line.problem("this ::: closes nothing")


def _check_notes(parts: list[Prose | Cell]) -> Iterator[Problem]:
    used, defined = [], set()
    for line in (x for part in parts if isinstance(part, Prose) for x in part.lines):
        for note in _NOTE.finditer("" if line.literal else CODE_SPAN.sub("_", line.text)):
            if not note[2] or note.string[: note.start()].strip(" >"):
                used.append((line, note[1]))
            elif note[1] in defined:
                yield line.problem(f"the footnote [^{note[1]}] is defined twice")
            else:
                defined.add(note[1])
    for line, name in used:
        if name not in defined:
            yield line.problem(f"the footnote [^{name}] is not defined in this chapter")


def _cell(opening: Line, body: list[Line], problems: list[Problem], old_layout: bool) -> Cell:
    count = next((i for i, x in enumerate(body) if not x.text.startswith("#|")), len(body))
    try:
        options = yaml.safe_load("\n".join(x.text[2:].removeprefix(" ") for x in body[:count]))
    except yaml.YAMLError as error:
        options = getattr(error, "problem", "bad YAML")
    if not isinstance(options, dict | None):
        cause = f"cannot read the cell's options ({options}); quote a caption that holds a colon"
        problems.append(body[0].problem(cause))
        options = {}
    for key, value in (options or {}).items():
        line = next((x for x in body[:count] if f"{key}:" in x.text), opening)
        if fault := syntax.option_fault(key, value, old_layout):
            problems.append(line.problem(fault))
    for line in [] if old_layout else body:
        if re.search(r"#\s*<\d+>\s*$", line.text):
            problems.append(line.problem("code annotations are not supported: use a comment"))
    return Cell(opening, body[count:], options or {})
