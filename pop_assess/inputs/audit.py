"""After a run is read: what was left unread or read twice, and which warnings stand."""

from __future__ import annotations

import difflib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from pop_assess.errors import InputWarning, Problem
from pop_assess.inputs.account import Account, merged
from pop_assess.inputs.cells import Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.headings import heading, plain
from pop_assess.inputs.schema import StockFile

#: Every warning's name, which stock.yml may hold, so none is ever changed or removed.
WARNINGS = (
    *("absent-cells", "absent-classes", "age-values", "ageing-error", "awatea", "catch-jump"),
    *("catch-size", "commented-rows", "counted-twice", "cv-size", "encoding", "few-fish"),
    *("index-jump", "index-values", "length-values", "lowestoft", "missing-code", "sample-size"),
    *(
        "setting",
        "sex-ratio",
        "tow-size",
        "unit",
        "unused-column",
        "unused-rows",
    ),
    *("unused-setting", "weight-size", "young-ages"),
)
#: The groups of runs that the document looks for.
GROUPS = ("sensitivity",)
#: The sections that by default take the rows named after their fleet or survey.
SERIES_KEYS = (
    *("index", "ages", "lengths", "ages_at_length"),
    *("sizes_at_age", "mean_size", "discards", "deviation_index"),
)

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Reading:
    """What `check` shows of a run, besides its warnings. `silenced` has each one's reason."""

    tables: tuple[Account, ...] = ()
    notes: tuple[Problem, ...] = ()
    silenced: tuple[tuple[InputWarning, str], ...] = ()


def _tables_named(settings: Any, owner: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Each file that the settings name, with the series and headings that they ask of it."""
    for key, value in settings.items() if isinstance(settings, dict) else ():
        if isinstance(value, dict):
            table = value.get("table") or (value.get("source") or {}).get("stand_in")
            name = owner if key in SERIES_KEYS else key
            file = table.get("file") if isinstance(table, dict) else table
            if isinstance(file, str):
                columns = table.get("columns") or {} if isinstance(table, dict) else {}
                fleets = settings.get("fleets") or () if key == "catch" else ()
                yield file, [value.get("series") or name, *columns.values(), *fleets]
            yield from _tables_named(value, name)


def _asked_of_each(folder: Path, runs: Iterable[Settings]) -> dict[str, set[str]]:
    asked: dict[str, set[str]] = {}
    for settings in runs:
        try:
            for file, words in _tables_named(settings):
                flat = (
                    each for word in words for each in (word if isinstance(word, list) else [word])
                )
                asked.setdefault(str(folder / file), set()).update(
                    plain(str(each)) for each in flat
                )
        except (AttributeError, TypeError):  # that run's own reading will say what is wrong with it
            continue
    return asked


def _unread(account: Account, asked: Callable[[], dict[str, set[str]]]) -> Iterator[InputWarning]:
    """Rows and columns that this run leaves, and that no other asks for."""
    labels = {
        label: rows
        for label, rows in account.other_series.items()
        if not account.used_rows & set(rows) and plain(label) not in asked().get(account.file, ())
    }
    if labels:
        rows = [row for each in labels.values() for row in each]
        named = ", ".join(map(repr, list(labels)[:8]))
        cause = f"no run uses the series {named}; correct the name, or add the series to stock.yml"
        yield InputWarning(account.file, account.place(rows), cause, "unused-rows")
    for at, remedy in account.doubtful_columns.items():
        text = account.columns[at]
        names = {plain(text), heading(text).name}
        if at not in account.used_columns and not names & asked().get(account.file, set()):
            cause = f"holds numbers that no run uses; {remedy}"
            yield InputWarning(account.file, f"column {text}", cause, "unused-column")


def _read_twice(account: Account) -> Iterator[InputWarning]:
    for (one, column, rows), (other, same, again) in combinations(account.fitted, 2):
        if one != other and column == same and (shared := rows & again):
            cause = f"{one} and {other} both take these values, so they are counted twice"
            yield InputWarning(account.file, account.place(sorted(shared)), cause, "counted-twice")


def _idle_options(table: Table) -> Iterator[InputWarning]:
    options, account = table.options, table.account
    idle = [f"columns.{name}" for name in options.columns if name not in account.sought]
    idle += [
        f"units.{name}"
        for name in options.units
        if name not in (*account.sought, *(use.quantity for use in account.uses))
        and table.titled(name) not in account.used_columns
    ]
    for name in idle:
        cause = f"`{name}` in stock.yml names nothing that is read from this table"
        yield InputWarning(table.file, "", cause, "unused-setting")
    for name, idly in (("sheet", not account.sheet), ("sex_codes", table.find("sex") is None)):
        if getattr(options, name) and idly:
            table.note("", f"`{name}` in stock.yml has no effect on this table")


def idle_removals(base: Any, overrides: Any, keys: Keys = ()) -> Iterator[tuple[Keys, str]]:
    """Each `null` of a run that removes nothing, although something else is there to remove."""
    if isinstance(base, dict) and isinstance(overrides, dict):
        for key, value in overrides.items():
            if key in base:
                yield from idle_removals(base[key], value, (*keys, key))
            elif value is None and (
                keys[-1:] in (("fleets",), ("surveys",), ("cpue",), ("indices",))
                or difflib.get_close_matches(key, base, 1, 0.8)
            ):
                yield (
                    (*keys, key),
                    f"there is nothing of this name to remove{suggestion(key, base)}",
                )


def _reason(warning: InputWarning, silence: Mapping[str, str]) -> str | None:
    """The entry of `silence` for a warning: by its name, or as `NAME in FILE`."""
    file = Path(warning.file).parts
    for key in silence:
        name, _, where = key.partition(" in ")
        parts = Path(where.strip()).parts
        if name == warning.name and file[len(file) - len(parts) :] == parts:
            return key
    return None


def conclude(
    context: Context, config: StockFile, runs: Callable[[], Iterable[Settings]]
) -> tuple[tuple[Problem, ...], Reading]:
    """The warnings that stand, and the rest of what was read. `runs` gives every run's settings."""
    close = difflib.get_close_matches(config.group.casefold(), GROUPS, 1, 0.8)
    if close and config.group not in GROUPS:
        cause = f"the document looks for no group {config.group!r}; did you mean {close[0]!r}?"
        context.warn(("group",), cause, "unused-setting")
    found = [each for table in context.tables for each in _idle_options(table)]
    accounts = merged(table.account for table in context.tables)
    asked = functools.cache(lambda: _asked_of_each(context.document.path.parent, runs()))
    for account in accounts:
        inside = Path(account.file) in (context.document.path, *context.document.others)
        found += [*([] if inside else _unread(account, asked)), *_read_twice(account)]
    raised = (
        *context.warnings,
        *(each for account in accounts for each in account.warnings),
        *found,
    )
    warnings = {
        named: _reason(named, config.silence)
        for each in raised
        for named in [each if isinstance(each, InputWarning) else InputWarning(**vars(each))]
    }
    for key, reason in config.silence.items():
        name = key.partition(" in ")[0]
        if name not in WARNINGS and key not in warnings.values():
            context.complain(
                ("silence", key), f"is not a warning's name{suggestion(name, WARNINGS)}"
            )
        elif not reason.strip():
            context.complain(("silence", key), "give the reason, which the document prints")
    context.raise_problems()
    notes = (*context.notes, *(each for account in accounts for each in account.notes))
    silenced = tuple((each, config.silence[key]) for each, key in warnings.items() if key)
    standing = tuple(each for each, key in warnings.items() if not key)
    return standing, Reading(tuple(accounts), tuple(dict.fromkeys(notes)), silenced)
