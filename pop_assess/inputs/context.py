"""What a model's reader works with: the document, its tables, and the problems found so far."""

from __future__ import annotations

import difflib
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from pop_assess.errors import DataWarning, InputError, MissingSourceError, Problem
from pop_assess.inputs import tables
from pop_assess.inputs.account import Account
from pop_assess.inputs.cells import Table
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.document import Document, Keys, suggestion
from pop_assess.inputs.headings import as_typed, plain

#: Calls the named function of `pop_assess.analyses.derived`, which lies above this package.
Derive = Callable[..., Any]


@dataclass
class Context:
    document: Document
    derive: Derive | None = None
    #: Opens an Awatea file that a setting names. Importers too lie above this package.
    open_awatea: Callable[[Path], Document] | None = None
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    simulated: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    def complain(self, keys: Keys, cause: str) -> None:
        self.problems.append(self.document.problem(keys, cause))

    def refuse(self, applies: object, cause: str, *keys: str | int) -> None:
        if applies:
            self.complain(keys, cause)

    def require_within(self, keys: Keys, values: Sequence[int], low: int, high: int) -> bool:
        """Whether these years or ages are in order, and in that range. If not, that is noted."""
        is_within = all(first <= second for first, second in pairwise([low, *values, high]))
        self.refuse(not is_within, f"must lie within {low}-{high}", *keys)
        return is_within

    def error(self, keys: Keys, cause: str) -> InputError:
        """For a fault that nothing can be read beyond."""
        return self.document.error(keys, cause)

    def warn(self, keys: Keys, cause: str, name: str = "setting") -> None:
        """Marks every result until stock.yml silences `name`, one of `audit.WARNINGS`."""
        self.warnings.append(self.document.warning(keys, cause, name))

    def note(self, keys: Keys, cause: str) -> None:
        """Shown by `check` alone."""
        self.notes.append(self.document.problem(keys, cause))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError and go on, so that all problems are reported together."""
        try:
            yield
        except MissingSourceError:
            raise
        except InputError as error:
            self.problems += error.problems

    def raise_problems(self) -> None:
        if self.problems:
            error = InputError.of(self.problems)
            # Whoever collects the error would otherwise have each fault twice.
            self.problems.clear()
            raise error

    def adopt(self, table: Table, name: str) -> Table:
        """A table that lies inside another program's file, as this run's own to read."""
        own = replace(table, problems=self.problems, account=Account(sheet=name))
        self.tables.append(tables.open_account(own))
        return own

    def table(self, setting: TableFile, key: str = "year", quantity: str = "") -> Table:
        """A table whose problems, as its columns are read, are noted here."""
        if setting.file in self.document.tables:
            return self.adopt(self.document.tables[setting.file], setting.file)
        path = self.document.path.parent / setting.file
        if setting.optional and not path.exists():
            raise MissingSourceError(
                path, "", "is not distributed with this stock; add it to fit this run"
            )
        table = tables.open_table(path, key, setting, quantity)
        self.files.append(path)
        self.tables.append(table)
        self.problems += table.problems
        table.problems = self.problems
        for column, labels in setting.where.items():
            table = _where(table, column, labels)
        return table

    def computed(self, keys: Keys, function: str, *arguments: Any, **options: Any) -> Any:
        if self.derive is None:
            raise self.error(keys, "cannot be computed here")
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DataWarning)
                result = self.derive(function, *arguments, **options)
        except TypeError as error:
            cause = f"these options do not fit ({error})"
            raise self.error((*keys, "options"), cause) from None
        for each in caught:
            if isinstance(each.message, DataWarning):
                self.warnings.append(each.message.problem)
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        return result


def _where(table: Table, column: str, labels: list[str]) -> Table:
    at = table.titled(column)
    typed = [as_typed(cell) for cell in table.cells(column if at is None else at)]
    found, wanted = Counter(map(plain, typed)), set(map(plain, labels))
    for label in labels:
        if plain(label) not in found:
            cause = f"has no rows for {label!r}{suggestion(label, sorted(set(typed))[:30])}"
            raise InputError(table.file, f"column {column}", cause)
    rare = {
        each for each in found.keys() - wanted if found[each] < max(found[w] for w in wanted) / 4
    }
    for label in sorted(rare):
        if not label or (len(label) > 4 and difflib.get_close_matches(label, wanted, 1, 0.8)):
            rows = [row for row, each in enumerate(typed) if plain(each) == label]
            cause = f"`where` leaves out {column} {typed[rows[0]]!r}; is that a slip?"
            table.warn("unused-rows", table.place(rows), cause)
    return table.keeping((plain(each) in wanted for each in typed), f"not the {column} chosen")
