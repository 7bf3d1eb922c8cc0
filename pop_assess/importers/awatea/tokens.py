"""An Awatea file as the software reads it: a stream of numbers, with `#` starting a comment."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from pop_assess.errors import InputError
from pop_assess.inputs import text

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@functools.lru_cache(4096)
def _numbers(words: tuple[str, ...]) -> tuple[float, ...]:
    """NaN stands for a word that is not one. Every series of every run may read the same file."""
    return tuple(float(word) if _NUMBER.fullmatch(word) else math.nan for word in words)


@dataclass(frozen=True)
class Row:
    line: int
    values: list[float]

    def __getitem__(self, position: int) -> float:
        return self.values[position]


class Tokens:
    """Hands out the numbers in order. Each item must start on a new line, and fill its last one.

    Awatea itself would run on into the next item; holding to lines finds the faulty one.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.comments: list[str] = []
        self.lines: dict[str, int] = {}
        self._rows: list[tuple[int, tuple[str, ...], bool]] = []
        self._next = 0
        labelled = True
        for number, line in enumerate(text.read_text(path).split("\n"), 1):
            # Excel quotes a label that holds a comma.
            content, mark, comment = line.strip().lstrip('"').partition("#")
            if words := tuple(content.split()):
                self._rows.append((number, words, labelled))
                labelled = False
            elif mark:
                self.comments.append(comment.strip('" \t'))
                labelled = True
        if not self._rows or not all(_NUMBER.fullmatch(word) for word in self._rows[0][1]):
            place = f"line {self._rows[0][0]}" if self._rows else ""
            raise InputError(
                path, place, "is not a stock folder, a stock.yml or an Awatea input file"
            )

    def error(self, line: int, cause: str) -> InputError:
        return InputError(self.path, f"line {line}", cause)

    def row(self, what: str, count: int) -> Row:
        """`count` numbers, which may run over several lines with no label between them."""
        values: list[float] = []
        first = self._rows[min(self._next, len(self._rows) - 1)][0]
        while len(values) < count:
            if self._next == len(self._rows):
                raise self.error(self._rows[-1][0], f"the file ends before {what} is complete")
            line, words, labelled = self._rows[self._next]
            if values and (labelled or len(values) + len(words) > count):
                break
            numbers = _numbers(words)
            if not all(map(math.isfinite, numbers)):
                word = words[list(map(math.isfinite, numbers)).index(False)]
                raise self.error(line, f"{word[:30]!r} in {what} is not a number")
            values += numbers
            self._next += 1
        if len(values) != count:
            raise self.error(first, f"{what} needs {count} values here, not {len(values)}")
        self.lines.setdefault(what, first)
        return Row(first, values)

    def rows(self, what: str, count: int, width: int) -> list[Row]:
        return [self.row(what, width) for _ in range(count)]

    def ignored_rows(self, what: str, count: int) -> None:
        """Rows that no likelihood uses. Their widths vary between versions of the input sheet."""
        for _ in range(count):
            self.row(what, self._width_ahead())

    def flags(self, what: str, count: int, allowed: Collection[int]) -> list[int]:
        row = self.row(what, count)
        for value in row.values:
            if value not in allowed:
                choices = ", ".join(map(str, allowed))
                raise self.error(
                    row.line, f"{what} {value:g} is not supported; it must be {choices}"
                )
        return [int(value) for value in row.values]

    def flags_or_one(self, what: str, count: int, allowed: Collection[int]) -> list[int]:
        """A flag for each of `count` gears, or one for all."""
        single = self._width_ahead() == 1
        return self.flags(what, 1 if single else count, allowed) * (count if single else 1)

    def flag(self, what: str, allowed: Collection[int]) -> int:
        return self.flags(what, 1, allowed)[0]

    def number(self, what: str) -> float:
        return self.row(what, 1)[0]

    def whole(self, what: str, low: int, high: int) -> int:
        row = self.row(what, 1)
        if not (row[0].is_integer() and low <= row[0] <= high):
            raise self.error(
                row.line, f"{what} must be a whole number from {low} to {high}, not {row[0]:g}"
            )
        return int(row[0])

    def finish(self) -> None:
        if self._next < len(self._rows):
            cause = "there are values after the second natural mortality, where the file should end"
            raise self.error(self._rows[self._next][0], cause)

    def _width_ahead(self) -> int:
        return len(self._rows[self._next][1]) if self._next < len(self._rows) else 1
