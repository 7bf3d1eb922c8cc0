"""The account of a table: which rows and columns were read, as what, and which were not."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pop_assess.errors import Problem

MOST_SPANS = 8


def spans(numbers: Iterable[int]) -> str:
    """`1940-1943, 1950`."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    named = [f"{low}-{high}" if low < high else str(low) for low, high in runs[:MOST_SPANS]]
    more = sum(high - low + 1 for low, high in runs[MOST_SPANS:])
    return ", ".join(named) + (f" and {more:,} more" if more else "")


@dataclass(frozen=True)
class Use:
    """A quantity that was read. Its range and total are in `unit`, after any conversion."""

    quantity: str
    series: str
    column: str
    unit: str
    stated_unit: str
    rows: int
    low: float | None
    high: float | None
    total: float


@dataclass
class Account:
    """Rows go by their numbers in the file, and columns by position."""

    file: str = ""
    sheet: str = ""
    row_word: str = "row"
    columns: dict[int, str] = field(default_factory=dict)
    rows: set[int] = field(default_factory=set)
    used_columns: set[int] = field(default_factory=set)
    used_rows: set[int] = field(default_factory=set)
    uses: list[Use] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    """Why a row was passed over. Another series may still have used it."""
    other_series: dict[str, list[int]] = field(default_factory=dict)
    doubtful_columns: dict[int, str] = field(default_factory=dict)
    """Those that deserve a warning if nothing uses them, each with the remedy."""
    fitted: list[tuple[str, int, frozenset[int]]] = field(default_factory=list)
    """The series, column and rows of each set of observations."""
    sought: set[str] = field(default_factory=set)
    """The quantities that a reader asked for."""
    warnings: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)

    def place(self, rows: Sequence[int]) -> str:
        return f"{self.row_word}{'s' * (len(set(rows)) > 1)} {spans(rows)}"

    @property
    def used(self) -> list[str]:
        return [text for at, text in self.columns.items() if at in self.used_columns]

    @property
    def unused(self) -> list[str]:
        """The headings of columns, and then the rows with the reason for each."""
        by_reason: dict[str, list[int]] = {}
        for row in sorted((self.rows | self.left_out.keys()) - self.used_rows):
            by_reason.setdefault(self.left_out.get(row, "not needed"), []).append(row)
        columns = [text for at, text in self.columns.items() if at not in self.used_columns]
        return columns + [f"{self.place(rows)}: {reason}" for reason, rows in by_reason.items()]


def merged(accounts: Iterable[Account]) -> list[Account]:
    """One account for each table, however many series or runs read it."""
    found: dict[tuple[str, str], Account] = {}
    for each in accounts:
        key = (each.file, each.sheet)
        whole = found.setdefault(key, Account(*key, each.row_word))
        whole.columns |= each.columns
        whole.rows |= each.rows
        whole.used_columns |= each.used_columns
        whole.used_rows |= each.used_rows
        whole.uses = list(dict.fromkeys(whole.uses + each.uses))
        # A row's own series knows best why it was left out.
        others = {row for rows in each.other_series.values() for row in rows}
        whole.left_out |= {
            row: reason
            for row, reason in each.left_out.items()
            if row not in whole.left_out or row not in others
        }
        whole.other_series |= each.other_series
        whole.doubtful_columns |= each.doubtful_columns
        whole.fitted += each.fitted
        whole.warnings += each.warnings
        whole.notes += each.notes
    return list(found.values())
