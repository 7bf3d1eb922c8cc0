"""Edits to settings that are still plain mappings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

Settings = dict[str, Any]


def with_defaults(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> Settings:
    """A copy that shares no mapping with either, with the defaults wherever `given` is silent.

    What is not a mapping where one is due is left for validation to explain.
    """
    found: Settings = {}
    for key in dict.fromkeys([*given, *defaults]):
        value, default = given.get(key), defaults.get(key)
        if value is None and key in defaults:
            value = default
        found[key] = (
            with_defaults(value, default if isinstance(default, Mapping) else {})
            if isinstance(value, Mapping)
            else value
        )
    return found


def gears_of(settings: Settings) -> Iterator[Settings]:
    for kind in ("fleets", "surveys"):
        if isinstance(section := settings.get(kind), dict):
            yield from (gear for gear in section.values() if isinstance(gear, dict))
