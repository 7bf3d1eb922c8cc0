"""Reads a stock folder, a stock.yml or an Awatea input file into its runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pop_assess.errors import InputError, Problem
from pop_assess.importers import format_1
from pop_assess.inputs import audit, awatea, examples, foreign, limits, mse_file, sources
from pop_assess.inputs.context import Context, Derive
from pop_assess.inputs.document import Document, merge, read_yaml, suggestion
from pop_assess.inputs.schema import FORMAT, StockFile
from pop_assess.inputs.stock import Stock

#: Each model's name, and the folder whose `reading` has its `Schema` and `build(config, context)`.
MODELS = {
    **dict.fromkeys(
        ("age_structured", "catch_at_age", "baranov", "operating_model"), "age_structured"
    ),
    "delay_difference": "delay_difference",
}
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


@dataclass(frozen=True)
class RunInput:
    """One run: its validated settings, its data, and the files that they came from."""

    name: str
    config: StockFile
    stock: Stock
    warnings: tuple[Problem, ...]
    files: tuple[Path, ...]
    reading: audit.Reading = field(default_factory=audit.Reading)


def open_document(path: str | Path) -> Document:
    path = examples.resolve(path)
    if path.is_dir():
        found = [each for each in (path / "stock.yml", path / "stock.yaml") if each.exists()]
        if not found:
            raise InputError(path, "", f"has no stock.yml{foreign.in_folder(path)}")
        path = found[0]
    if path.suffix.lower() not in (".yml", ".yaml"):
        try:
            document = awatea.read(path)
        except InputError as error:
            raise foreign.instead_of_a_stock(path) or error from None
        return replace(document, settings=document.settings | {"search": {"starts": AWATEA_STARTS}})
    document = read_yaml(path)
    version, runs = document.settings.get("format"), document.settings.get("runs") or {}
    if isinstance(version, int) and version > FORMAT:
        cause = f"format {version} is newer than this pop-assess, which reads {FORMAT}; upgrade it"
        raise InputError.of([document.problem(("format",), cause)])
    if not isinstance(runs, dict) or not all(isinstance(each, dict) for each in runs.values()):
        raise InputError.of(
            [document.problem(("runs",), "each run must be a mapping of overrides")]
        )
    if len(runs) > limits.RUNS:
        cause = f"there are {len(runs):,} runs; the limit is {limits.RUNS}"
        raise InputError.of([document.problem(("runs",), cause)])
    if BASE in runs:
        cause = f"the top-level settings are the run {BASE!r}; give this one another name"
        raise InputError.of([document.problem(("runs", BASE), cause)])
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
        raise InputError.of([document.problem(("runs",), f"the run {name!r} {cause}")])
    overrides = dict(document.settings["runs"][name])
    parent = run_document(document, str(overrides.pop("extends", BASE)), (*within, name))
    inherited = {key: value for key, value in parent.settings.items() if key not in OWN_KEYS}
    if "awatea" in overrides:
        file = overrides.pop("awatea")
        if not isinstance(file, dict) or not isinstance(file.get("source"), str):
            cause = "should be like {source: NAME, surveys: [...], fleets: [...]}"
            raise InputError.of([document.problem(("runs", name, "awatea"), cause)])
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


def _settings_of_runs(document: Document) -> Iterator[dict[str, Any]]:
    for name in run_names(document):
        with suppress(InputError):
            yield run_document(document, name).settings


def schema_of(kind: str) -> type[StockFile]:
    """The keys that a stock.yml with this `model` may have."""
    return format_1.schema_of(kind) or _reader(kind).Schema


def _reader(kind: str) -> Any:
    return import_module(f"pop_assess.models.{MODELS[kind]}.reading")


def read_run(
    document: Document,
    name: str = BASE,
    overrides: Mapping[str, Any] | None = None,
    derive: Derive | None = None,
) -> RunInput:
    """Raises one InputError with every problem in the run's settings and tables."""
    whole, document = document, run_document(document, name)
    document = replace(document, settings=merge(document.settings, overrides or {}))
    kind = document.settings.get("model", "age_structured")
    if str(kind) not in MODELS:
        cause = f"{kind!r} is not a model{suggestion(str(kind), MODELS)}"
        raise InputError.of([document.problem(("model",), cause)])
    if format_1.schema_of(kind) and document.settings.get("format") == FORMAT:
        cause = f"{kind!r} is a model of format 1; keep `format: 1`, or let `pop-assess upgrade` convert the file"
        raise InputError.of([document.problem(("model",), cause)])
    note, document = format_1.note(document), format_1.translated(document)
    context = Context(document, derive, warnings=list(document.warnings), files=[document.path])
    if note and document.path.suffix.lower() in (".yml", ".yaml"):
        context.note(("format",), note)
    config = _validate(context, _reader(kind).Schema)
    with context.collecting():
        stock: Stock = _reader(kind).build(config, context)
        _check_advice(config, stock, context)
        if name == BASE or name in config.mse.areas.values():
            mse_file.check(config, stock, context, name)
    context.raise_problems()
    simulated = (*config.simulated, *context.simulated, *stock.simulated_inputs)
    stock = replace(stock, simulated_inputs=tuple(dict.fromkeys(simulated)))
    warnings, reading = audit.conclude(context, config, lambda: _settings_of_runs(whole))
    return RunInput(name, config, stock, warnings, tuple(dict.fromkeys(context.files)), reading)


def _validate(context: Context, schema: type[StockFile]) -> StockFile:
    """The settings. Faulty ones are noted and, where the rest stand without them, set aside,
    so that the tables are checked in the same pass."""
    settings = context.document.settings
    try:
        return schema.model_validate(settings)
    except ValidationError as error:
        context.problems += context.document.explain(schema, error)
        for each in error.errors():
            repair: Any = None
            if each["type"] == "value_error" and isinstance(each["input"], dict):
                repair = {"phase": 0} if "initial" in each["input"] else None
            elif each["type"] in ("tuple_type", "list_type") and isinstance(each["input"], str):
                repair = [word.strip() for word in each["input"].split(",")]
            for key in reversed(each["loc"]):
                repair = {str(key): repair}
            settings = merge(settings, repair or {})
    try:
        return schema.model_validate(settings)
    except ValidationError:
        raise InputError.of(context.problems) from None


def _check_advice(config: StockFile, stock: Stock, context: Context) -> None:
    allocation, keys = config.projections.allocation, ("projections", "allocation")
    for fleet in allocation or ():
        if fleet not in stock.fleets:
            context.complain((*keys, fleet), f"is not a fleet{suggestion(fleet, stock.fleets)}")
    if allocation is not None and not sum(allocation.values()) > 0:
        context.complain(keys, "the shares must not all be zero")
    if max(config.projections.harvest_rates or [0]) >= 1:
        context.complain(("projections", "harvest_rates"), "a harvest rate must be below one")
    runs = [BASE, *config.runs]
    for name, composite in config.composites.items():
        if name in runs:
            context.complain(("composites", name), "has the name of a run")
        for run in composite.weights if config.runs else ():
            if run not in runs:
                cause = f"is not a run{suggestion(run, runs)}"
                context.complain(("composites", name, "weights", run), cause)
