"""What a model's reader works with: the document, its tables, and the problems found so far."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pop_assess.errors import InputError, MissingSourceError, Problem
from pop_assess.inputs import tables
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.document import Document, Keys, suggestion

#: Calls the named function of `pop_assess.analyses.derived`, which lies above this package.
Derive = Callable[..., Any]


@dataclass
class Context:
    document: Document
    derive: Derive | None = None
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    simulated: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def complain(self, keys: Keys, cause: str) -> None:
        self.problems.append(self.document.problem(keys, cause))

    def warn(self, keys: Keys, cause: str) -> None:
        self.warnings.append(self.document.problem(keys, cause))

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
            raise InputError.of(self.problems)

    def table(self, setting: TableFile, key: str = "year") -> tables.Table:
        """A table whose problems, as its columns are read, are noted here."""
        if setting.file in self.document.tables:
            return replace(self.document.tables[setting.file], problems=self.problems)
        path = self.document.path.parent / setting.file
        if setting.optional and not path.exists():
            raise MissingSourceError(
                path, "", "is not distributed with this stock; add it to fit this run"
            )
        table = tables.open_table(path, key, setting)
        self.files.append(path)
        self.problems += table.problems
        table.problems = self.problems
        for column, labels in setting.where.items():
            found = [tables.plain(cell) for cell in table.cells(column)]
            for label in labels:
                if tables.plain(label) not in found:
                    cause = f"has no rows for {label!r}{suggestion(label, sorted(set(found)))}"
                    raise InputError(table.file, f"column {column}", cause)
            table = table.keeping([each in set(map(tables.plain, labels)) for each in found])
        return table

    def frame(self, setting: TableFile, key: str = "year") -> pd.DataFrame:
        """A whole table as a data frame. Raises InputError if any cell is unreadable."""
        return tables.to_frame(replace(self.table(setting, key), problems=[]))

    def computed(self, keys: Keys, function: str, *arguments: Any, **options: Any) -> Any:
        if self.derive is None:
            raise InputError.of([self.document.problem(keys, "cannot be computed here")])
        try:
            return self.derive(function, *arguments, **options)
        except TypeError as error:
            cause = f"these options do not fit ({error})"
            raise InputError.of([self.document.problem((*keys, "options"), cause)]) from None
