"""Runs the comparisons that a stock lists in `published/*.checks.yml`."""

from __future__ import annotations

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from pop_assess.errors import InputError, MissingSourceError
from pop_assess.importers.synthesis import is_model
from pop_assess.inputs import text
from pop_assess.verification import synthesis
from pop_assess.verification.comparison import KINDS, Comparison

#: The modules whose checks are of the data that go into a model, and not of what comes out.
INPUT_ANALYSES = ("biology", "catch", "selectivity", "surveys")


def _function(file: Path, place: str, name: object) -> Callable[..., list[Comparison]]:
    """Only a function that one of this package's modules offers can be named."""
    module_name, _, function = str(name).partition(".")
    known = {each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)])}
    module = import_module(f"{__package__}.{module_name}") if module_name in known else None
    if function not in getattr(module, "__all__", ()):
        raise InputError(file, place, f"there is no check {name!r}")
    return getattr(module, function)  # type: ignore[no-any-return]


def _with_causes(
    file: Path, place: str, found: list[Comparison], misses: object
) -> list[Comparison]:
    """Each of `misses` gives a `cause` to the quantities that contain any of its `rows`, or to all."""
    if not isinstance(misses, list) or not all(
        isinstance(each, dict)
        and set(each) <= {"rows", "cause"}
        and isinstance(each.get("cause"), str)
        and each["cause"].strip()
        and isinstance(each.get("rows", []), list)
        for each in misses
    ):
        cause = "`known_misses` should be a list, each with a `cause` and perhaps a list of `rows`"
        raise InputError(file, place, cause)
    for miss in misses:
        for part in map(str, miss.get("rows", [""])):
            if not any(part in each.quantity and each.tolerance is not None for each in found):
                cause = f"the known miss {part!r} is in no quantity that has a tolerance"
                raise InputError(file, place, cause)
            found = [
                replace(each, cause=miss["cause"]) if part in each.quantity else each
                for each in found
            ]
    return found


def run_one(folder: Path, entry: dict[str, Any], file: Path, place: str) -> list[Comparison]:
    """One entry of `file`. Any check may set `kind`, `note` and `known_misses`."""
    options = dict(entry)
    name, misses = options.pop("check", None), options.pop("known_misses", [])
    kind, note = options.pop("kind", None), options.pop("note", None) or ""
    function = _function(file, place, name)
    if kind not in (None, *KINDS):
        raise InputError(file, place, f"`kind` must be one of {', '.join(KINDS)}")
    try:
        inspect.signature(function).bind(folder, **options)
    except TypeError as error:
        raise InputError(file, place, str(error)) from None
    found = [
        replace(
            each,
            kind=kind or each.kind,
            note=" ".join(filter(None, [each.note, str(note)])),
            subject="inputs" if name.partition(".")[0] in INPUT_ANALYSES else "model",
        )
        for each in function(folder, **options)
    ]
    return _with_causes(file, place, found, misses)


def run_all(folder: Path, files: str = "*") -> tuple[list[Comparison], list[dict[str, str]]]:
    """The comparisons, and the checks that were skipped for want of an outside file."""
    found = sorted((folder / "published").glob(f"{files}.checks.yml"))
    if not found and is_model(folder):
        return synthesis.compare(folder), []
    if not found:
        raise InputError(folder, "", "has no published/*.checks.yml to compare with")
    comparisons: list[Comparison] = []
    skipped = []
    for file in found:
        try:
            entries = yaml.safe_load(text.read_text(file))
        except yaml.YAMLError as error:
            raise InputError(file, "", f"is not valid YAML: {error}") from None
        if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
            raise InputError(file, "", "should be a list of checks")
        for number, entry in enumerate(entries, 1):
            try:
                comparisons += run_one(folder, entry, file, f"check {number}")
            except MissingSourceError as error:
                named = {key: str(entry[key]) for key in ("check", "run") if key in entry}
                skipped.append(named | {"reason": f"needs {Path(error.problems[0].file).name}"})
    return comparisons, skipped


def as_row(stock: str, comparison: Comparison) -> dict[str, Any]:
    values = {
        name: float(getattr(comparison, name)) for name in ("published", "reproduced", "difference")
    }
    fields = {name: each for name, each in vars(comparison).items() if name != "symbol"}
    return {"stock": stock, **fields, **values, "ok": comparison.ok, "result": comparison.result}
