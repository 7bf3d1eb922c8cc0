"""`--set KEY=VALUE`: a setting of stock.yml, changed for one command."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pop_assess.errors import InputError, Problem
from pop_assess.inputs.document import Document, read_value, suggestion

Keys = tuple[str, ...]


def parsed(given: Sequence[str], document: Document) -> Iterator[tuple[Keys, Any]]:
    """A parameter may go by its name alone: `h=0.6` is `parameters.h=0.6`."""
    for each in given:
        key, equals, value = each.partition("=")
        keys = tuple(part.strip() for part in key.split("."))
        if not equals or not all(keys) or not value.strip():
            raise InputError(
                "--set", each, "should be like parameters.h=0.6, or KEY=null to remove"
            )
        if keys[0] in ("runs", "extends", "awatea"):
            raise InputError(
                "--set", key, "choose the run with --run, and name the setting within it"
            )
        parameters = document.settings.get("parameters")
        if (
            keys[0] not in document.settings
            and isinstance(parameters, dict)
            and keys[0] in parameters
        ):
            keys = ("parameters", *keys)
        yield keys, read_value(value, "--set", key)


def nested(settings: Sequence[tuple[Keys, Any]]) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for at, (keys, value) in enumerate(settings):
        for earlier, _ in settings[:at]:
            if earlier[: len(keys)] == keys[: len(earlier)]:
                raise InputError("--set", ".".join(keys), f"{'.'.join(earlier)} is already set")
        place = overrides
        for key in keys[:-1]:
            place = place.setdefault(key, {})
        place[keys[-1]] = value
    return overrides


def check_removals(overrides: Mapping[str, Any], settings: Any, within: Keys = ()) -> None:
    """A `null` that removes nothing would leave the user sure of a change that was not made."""
    known = settings if isinstance(settings, dict) else {}
    for key, value in overrides.items():
        if value is None and key not in known:
            cause = f"there is nothing of this name to remove{suggestion(key, map(str, known))}"
            raise InputError("--set", ".".join((*within, key)), cause)
        if isinstance(value, dict):
            check_removals(value, known.get(key), (*within, key))


def blame(error: InputError, keys: Sequence[Keys]) -> None:
    """A fault in what was set is not at the line of stock.yml that it replaced."""

    def moved(problem: Problem) -> Problem:
        place = problem.place.rpartition(", ")[2]
        own = tuple(place.split("."))
        is_set = any(own[: len(each)] == each or each[: len(own)] == own for each in keys)
        return replace(problem, file="--set", place=place) if is_set else problem

    error.problems = list(map(moved, error.problems))
