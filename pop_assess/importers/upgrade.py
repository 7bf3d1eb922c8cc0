"""Rewrites a format 1 stock.yml as format 2, with the same meaning in every run."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pop_assess.errors import MissingSourceError
from pop_assess.importers import format_1
from pop_assess.importers.documents import BASE, OWN_KEYS, run_document, run_names
from pop_assess.importers.settings import Settings
from pop_assess.inputs.document import Document, merge


def _translated(document: Document, run: str = BASE) -> Settings:
    settings = dict(format_1.translated(run_document(document, run)).settings)
    if settings["model"] != "delay_difference":
        settings["model"] = "age_structured"
    settings.pop("runs", None)
    return settings


def _difference(have: Mapping[str, Any], want: Mapping[str, Any]) -> Settings:
    """The overrides that turn one into the other."""
    found: Settings = dict.fromkeys(
        key for key in have if want.get(key) is None and have[key] is not None
    )
    for key, value in want.items():
        if value is not None and value != have.get(key):
            nested = (
                isinstance(value, dict) and isinstance(have.get(key), dict) and "type" not in value
            )
            change = _difference(have[key], value) if nested else value
            found |= {} if nested and not change else {key: change}
    return found


def _laid_over(first: Mapping[str, Any], second: Mapping[str, Any]) -> Settings:
    """One set of overrides that does what the two do in turn."""
    both = [
        key for key in second if isinstance(first.get(key), dict) and isinstance(second[key], dict)
    ]
    return {**first, **second} | {key: _laid_over(first[key], second[key]) for key in both}


def upgraded(document: Document) -> Settings:
    """The whole file's settings in format 2."""
    settings, runs = _translated(document), dict(document.settings.get("runs") or {})
    same_keys = format_1.schema_of(document.settings.get("model", "")) is None
    for name, overrides in runs.items():
        # A run that reads another program's file takes that program's conventions.
        if _is_imported(document, name):
            continue
        parent = _translated(document, str(overrides.get("extends", BASE)))
        parent = {key: value for key, value in parent.items() if key not in OWN_KEYS}
        kept = {key: value for key, value in overrides.items() if same_keys or key == "extends"}
        have = merge(parent, {key: value for key, value in kept.items() if key != "extends"})
        runs[name] = _laid_over(kept, _difference(have, _translated(document, name)))
    return settings | ({"runs": runs} if runs else {})


def _is_imported(document: Document, name: str) -> bool:
    overrides = document.settings["runs"].get(name, {}) if name != BASE else {}
    return "awatea" in overrides or (
        "extends" in overrides and _is_imported(document, str(overrides["extends"]))
    )


def _patch(node: Any, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    for key in node.copy():
        if str(key) in old and str(key) not in new:
            del node[key]
    typed = {str(key): key for key in node}
    for key, value in new.items():
        if key in typed and isinstance(value, dict) and isinstance(old.get(key), dict):
            _patch(node[typed[key]], old[key], value)
        elif key not in old or value != old[key]:
            node[typed.get(key, key)] = value


def with_comments(source: str, old: Settings, new: Settings) -> str:
    """The text of the old file, changed only where the settings differ. The caller checks the result,
    since a change to a mapping that an alias shares reaches every place that shares it."""
    from ruamel.yaml import YAML

    yaml, out = YAML(), io.StringIO()
    yaml.width, yaml.preserve_quotes = 200, True
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.representer.add_representer(
        type(None), lambda self, _: self.represent_scalar("tag:yaml.org,2002:null", "null")
    )
    root = yaml.load(source)
    _patch(root, old, new)
    yaml.dump(root, out)
    return out.getvalue()


def means_the_same(old: Document, new: Settings) -> bool:
    changed = replace(old, settings=new)
    for name in run_names(old):
        try:
            have, want = _translated(changed, name), _translated(old, name)
        except MissingSourceError:
            continue
        if _difference(have, want):
            return False
    return run_names(changed) == run_names(old)
