"""Counts of comparisons, in which a series counts once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

Row = dict[str, Any]
RESULTS = ("within", "known_miss", "outside", "no_verdict")
#: A series has the last of these that any of its values has.
_WORSENING = ("no_verdict", "within", "known_miss", "outside")


def _badness(row: Row) -> tuple[int, float]:
    share = abs(row["difference"]) / (row["tolerance"] or 1.0)
    return _WORSENING.index(row["result"]), math.inf if math.isnan(share) else share


def counted(rows: Iterable[Row]) -> list[Row]:
    """The rows, with each series replaced by its worst value."""
    groups: dict[tuple[str, str | int], list[Row]] = {}
    for number, row in enumerate(rows):
        groups.setdefault((row["stock"], row["series"] or number), []).append(row)
    return [
        worst | {"quantity": f"{worst['quantity']}, worst of {len(group)}"} if group[1:] else worst
        for group in groups.values()
        for worst in [max(group, key=_badness)]
    ]


def tally(rows: Sequence[Row]) -> dict[str, int]:
    results = [row["result"] for row in counted(rows)]
    return {each: results.count(each) for each in RESULTS}


def tally_by(rows: Sequence[Row], key: str) -> dict[str, dict[str, int]]:
    values = dict.fromkeys(row[key] for row in rows)
    return {value: tally([row for row in rows if row[key] == value]) for value in values}
