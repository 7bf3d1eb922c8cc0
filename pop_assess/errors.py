"""The errors that a user can act on. The command line prints them without a traceback."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike

__all__ = [
    "DataWarning",
    "InputError",
    "InputWarning",
    "MissingSourceError",
    "NotConvergedError",
    "Problem",
]

MOST_ROWS_NAMED = 5
_ROW = re.compile(r"(row|line) \d+($|, column )")
_VALUE = re.compile(r"""'[^']*'(?!\w)|"[^"]*"|[-+]?\d[\d.,e+-]*""")


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: the file, the place in it, and the cause."""

    file: str
    place: str
    cause: str

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


@dataclass(frozen=True)
class InputWarning(Problem):
    """Input that was read, but may not be what it claims. stock.yml can silence it by `name`."""

    name: str = "setting"

    def __str__(self) -> str:
        return f"{super().__str__()} [{self.name}]"


class DataWarning(UserWarning):
    """What an analysis issues, through `warnings`, about records that barely support it."""

    def __init__(self, problem: InputWarning) -> None:
        super().__init__(problem)
        self.problem = problem


def _condensed(problems: Iterable[Problem]) -> list[Problem]:
    """Faults that differ only in their row and their values become one, which names the rows."""
    kinds: dict[object, list[Problem]] = {}
    for each in dict.fromkeys(problems):
        kind: object = each
        if _ROW.match(each.place):
            kind = (each.file, _VALUE.sub("", each.place), _VALUE.sub("", each.cause))
        kinds.setdefault(kind, []).append(each)
    found = []
    for first, *others in kinds.values():
        if len(others) < 2:
            found += [first, *others]
            continue
        rows = dict.fromkeys(each.place.partition(",")[0] for each in others)
        named = ", ".join(islice(rows, MOST_ROWS_NAMED)) + ", ..." * (len(rows) > MOST_ROWS_NAMED)
        found.append(replace(first, cause=f"{first.cause} (and {len(others):,} more: {named})"))
    return found


class InputError(ValueError):
    """Bad input. `problems` holds everything that was found wrong, not just the first."""

    def __init__(self, file: str | PathLike[str], place: str, cause: str) -> None:
        super().__init__(str(file), place, cause)
        self.problems = [Problem(str(file), place, cause)]

    @classmethod
    def of(cls, problems: Iterable[Problem]) -> InputError:
        """One error for several problems, each kind reported once."""
        unique = _condensed(problems)
        error = cls(unique[0].file, unique[0].place, unique[0].cause)
        error.problems = unique
        return error

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class MissingSourceError(InputError):
    """An outside file that is declared in sources.yml has not been fetched."""


class NotConvergedError(RuntimeError):
    """Advice was asked of a fit that cannot support it."""
