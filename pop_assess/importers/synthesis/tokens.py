"""The words of one of Stock Synthesis's files, read in order, with the line of each."""

from __future__ import annotations

import math
import re
from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pop_assess.errors import InputError, Problem
from pop_assess.inputs import limits, text

END_OF_LIST, END_OF_FILE = -9999, 999
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Row(NamedTuple):
    line: int
    values: list[float]


@dataclass
class Remarks:
    """What cannot be honoured, and what changes no result here."""

    refusals: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)


class Tokens:
    """`lines` keeps the line of each setting that has been read, by its name."""

    def __init__(self, path: Path, remarks: Remarks) -> None:
        self.path, self.remarks = path, remarks
        self.lines: dict[str, int] = {}
        source = text.decode(text.read_bytes(path), path)
        self._words = [
            (word, number)
            for number, line in enumerate(re.split(r"\r\n|\r|\n", source), 1)
            for word in line.partition("#")[0].split()
        ]
        if len(self._words) > limits.TABLE_CELLS:
            cause = f"has {len(self._words):,} values; the limit is {limits.TABLE_CELLS:,}"
            raise InputError(path, "", cause)
        self._next, self.line = 0, 0

    @property
    def left(self) -> int:
        return len(self._words) - self._next

    def problem(self, name: str, cause: str, line: int | None = None) -> Problem:
        line = line or self.lines.get(name) or self.line
        return Problem(str(self.path), f"line {line}, {name}" if line else name, cause)

    def error(self, name: str, cause: str, line: int | None = None) -> InputError:
        return InputError.of([self.problem(name, cause, line)])

    def refuse(self, applies: object, name: str, what: str, line: int | None = None) -> None:
        if applies:
            self.remarks.refusals.append(self.problem(name, f"not supported: {what}", line))

    def note(self, applies: object, name: str, cause: str, line: int | None = None) -> None:
        if applies:
            self.remarks.notes.append(self.problem(name, cause, line))

    def word(self, name: str) -> str:
        if not self.left:
            raise self.error(name, "the file ends before this", self.line)
        word, self.line = self._words[self._next]
        self._next, self.lines[name] = self._next + 1, self.line
        return word

    def number(self, name: str) -> float:
        word = self.word(name)
        if not _NUMBER.fullmatch(word) or not abs(float(word)) < 1e30:
            raise self.error(name, f"should be a number, not {word[:40]!r}")
        return float(word)

    def whole(self, name: str, low: float = -1e9, high: float = 1e9) -> int:
        """Any fraction is dropped, as Stock Synthesis drops it."""
        value = math.trunc(self.number(name))
        if not low <= value <= high:
            raise self.error(name, f"{value} is not between {low:,.0f} and {high:,.0f}")
        return value

    def choice(self, name: str, known: Container[int]) -> int:
        if (value := self.whole(name)) not in known:
            raise self.error(name, f"{value} is not one of its options")
        return value

    def row(self, name: str, count: int) -> Row:
        first = [self.number(name) for _ in range(min(count, 1))]
        line = self.line
        values = first + [self.number(name) for _ in range(count - 1)]
        self.lines[name] = line
        return Row(line, values)

    def rows(self, name: str, count: int) -> list[Row]:
        """A list, up to the row that starts with -9999."""
        found = [self.row(name, count)]
        while found[-1].values[0] > END_OF_LIST + 1:
            found.append(self.row(name, count))
        return found[:-1]

    def end(self) -> None:
        """The closing 999 shows that every value before it was read in its right place."""
        if (value := self.number("the end of the file")) != END_OF_FILE:
            cause = f"should be 999, not {value:g}; a value above is missing, or one too many"
            raise self.error("the end of the file", cause)
