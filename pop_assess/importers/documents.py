"""Opens a stock folder, a stock.yml or another program's input, and gives each run's settings."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from pop_assess.errors import InputError
from pop_assess.importers import awatea, synthesis
from pop_assess.inputs import audit, examples, foreign, limits, sources
from pop_assess.inputs.document import Document, merge, read_yaml, suggestion
from pop_assess.inputs.schema import FORMAT

BASE = "base"
#: An Awatea file has no setting for a search, and its initial values often lead to a local mode.
AWATEA_STARTS = 8
#: These describe one run, so another does not inherit them.
OWN_KEYS = ("label", "description", "group")
#: A run that is read from an Awatea file takes these from stock.yml, and the rest from the file.
SHARED_KEYS = (
    "name",
    "scientific_name",
    "area",
    "reweighting",
    "search",
    "sampling",
    "reference_points",
    "silence",
)


def open_document(path: str | Path) -> Document:
    path = examples.resolve(path)
    if path.is_dir():
        found = [each for each in (path / "stock.yml", path / "stock.yaml") if each.exists()]
        if not found and not synthesis.is_model(path):
            raise InputError(path, "", f"has no stock.yml{foreign.in_folder(path)}")
        path = found[0] if found else path
    if synthesis.is_model(path):
        return synthesis.read(path)
    if path.suffix.lower() not in (".yml", ".yaml"):
        try:
            document = awatea.read(path)
        except InputError as error:
            raise foreign.instead_of_a_stock(path) or error from None
        return replace(document, settings=document.settings | {"search": {"starts": AWATEA_STARTS}})
    document = read_yaml(path)
    version = document.settings.get("format")
    if isinstance(version, int) and version > FORMAT:
        cause = f"format {version} is newer than this pop-assess, which reads {FORMAT}; upgrade it"
        raise document.error(("format",), cause)
    return _with_runs_checked(document)


def with_runs(document: Document, runs: Any) -> Document:
    """With these runs added, or laid over those of the same names."""
    return _with_runs_checked(replace(document, settings=merge(document.settings, {"runs": runs})))


def _with_runs_checked(document: Document) -> Document:
    runs = document.settings.get("runs") or {}
    if not isinstance(runs, dict) or not all(isinstance(each, dict) for each in runs.values()):
        raise document.error(("runs",), "each run must be a mapping of overrides")
    if len(runs) > limits.RUNS:
        cause = f"there are {len(runs):,} runs; the limit is {limits.RUNS}"
        raise document.error(("runs",), cause)
    if BASE in runs:
        cause = f"the top-level settings are the run {BASE!r}; give this one another name"
        raise document.error(("runs", BASE), cause)
    return document


def run_names(document: Document) -> list[str]:
    return [BASE, *(document.settings.get("runs") or {})]


def run_document(document: Document, name: str, within: tuple[str, ...] = ()) -> Document:
    """The settings of one run, with its overrides applied."""
    if name == BASE:
        return document
    names = run_names(document)
    if name not in names or name in within:
        cause = "extends itself" if name in within else f"does not exist{suggestion(name, names)}"
        raise document.error(("runs",), f"the run {name!r} {cause}")
    overrides = dict(document.settings["runs"][name])
    parent = run_document(document, str(overrides.pop("extends", BASE)), (*within, name))
    inherited = {key: value for key, value in parent.settings.items() if key not in OWN_KEYS}
    if "awatea" in overrides:
        file = overrides.pop("awatea")
        if not isinstance(file, dict) or not isinstance(file.get("source"), str):
            cause = "should be like {source: NAME, surveys: [...], fleets: [...]}"
            raise document.error(("runs", name, "awatea"), cause)
        outside = awatea.read(
            sources.locate(file["source"]), file.get("fleets"), file.get("surveys")
        )
        shared = {key: inherited[key] for key in SHARED_KEYS if key in inherited}
        return replace(outside, settings=merge(outside.settings | shared, overrides))
    own = {keys[2:]: line for keys, line in document.lines.items() if keys[:2] == ("runs", name)}
    idle = audit.idle_removals(parent.settings, overrides, ("runs", name))
    warnings = (*parent.warnings, *(document.warning(*each, "unused-setting") for each in idle))
    settings = merge(inherited, overrides)
    return replace(parent, settings=settings, lines=parent.lines | own, warnings=warnings)
