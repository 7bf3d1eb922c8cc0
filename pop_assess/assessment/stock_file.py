"""Reads one run of a stock: its settings are validated, and its model builds the stock from them."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError, create_model

from pop_assess.errors import InputError, Problem
from pop_assess.importers import awatea, format_1
from pop_assess.importers.documents import BASE, run_document, run_names
from pop_assess.inputs import audit, streams
from pop_assess.inputs.context import Context, Derive
from pop_assess.inputs.document import Document, merge, suggestion
from pop_assess.inputs.schema import FORMAT, StockFile
from pop_assess.inputs.stock import Stock
from pop_assess.mse import checks
from pop_assess.mse.settings import Mse, StockFileWithMse

#: Each model's name, and the folder whose `reading` has its `Schema` and `build(config, context)`.
MODELS = {
    **dict.fromkeys(
        ("age_structured", "catch_at_age", "baranov", "operating_model"), "age_structured"
    ),
    "delay_difference": "delay_difference",
}


@dataclass(frozen=True)
class RunInput:
    """One run: its validated settings, its data, and the files that they came from."""

    name: str
    config: StockFileWithMse
    stock: Stock
    warnings: tuple[Problem, ...]
    files: tuple[Path, ...]
    reading: audit.Reading = field(default_factory=audit.Reading)


def _settings_of_runs(document: Document) -> Iterator[dict[str, Any]]:
    for name in run_names(document):
        with suppress(InputError):
            yield run_document(document, name).settings


def schema_of(kind: str) -> type[StockFile]:
    """The keys that a stock.yml with this `model` may have."""
    return _with_mse(format_1.schema_of(kind) or _reader(kind).Schema)


@functools.cache
def _with_mse(schema: type[StockFile]) -> type[StockFileWithMse]:
    """A model knows nothing of the closed loop, so their settings meet here."""
    bases: Any = (schema, StockFileWithMse)
    field = StockFileWithMse.model_fields["mse"]
    return create_model(
        "Schema",
        __base__=bases,
        __doc__=schema.__doc__,
        __module__=schema.__module__,
        mse=(Mse, field),
    )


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
        raise document.error(("model",), cause)
    if format_1.schema_of(kind) and document.settings.get("format") == FORMAT:
        cause = f"{kind!r} is a model of format 1; keep `format: 1`, or let `pop-assess upgrade` convert the file"
        raise document.error(("model",), cause)
    note, document = format_1.note(document), format_1.translated(document)
    context = Context(document, derive, awatea.read, files=[document.path, *document.others])
    context.warnings, context.notes = list(document.warnings), list(document.notes)
    if note and document.path.suffix.lower() in (".yml", ".yaml"):
        context.note(("format",), note)
    config = _validate(context, _with_mse(_reader(kind).Schema))
    with context.collecting():
        stock: Stock = _reader(kind).build(config, context)
        _check_advice(config, stock, context)
        if name == BASE or name in config.mse.areas.values():
            checks.check(config, stock, context, name)
    context.raise_problems()
    simulated = (*config.simulated, *context.simulated, *stock.simulated_inputs)
    stock = replace(stock, simulated_inputs=tuple(dict.fromkeys(simulated)))
    warnings, reading = audit.conclude(context, config, lambda: _settings_of_runs(whole))
    return RunInput(name, config, stock, warnings, tuple(dict.fromkeys(context.files)), reading)


def _validate(context: Context, schema: type[StockFileWithMse]) -> StockFileWithMse:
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
    known = streams.from_mapping(config.projections.known_catches)
    for at, cause in streams.faults(stock, known, stock.current_year):
        context.complain(("projections", "known_catches", str(known[at].year)), cause)
    runs = [BASE, *config.runs]
    for name, composite in config.composites.items():
        if name in runs:
            context.complain(("composites", name), "has the name of a run")
        for run in composite.weights if config.runs else ():
            if run not in runs:
                cause = f"is not a run{suggestion(run, runs)}"
                context.complain(("composites", name, "weights", run), cause)
