"""Format 1 had a model for each paper. Each is now a set of options of the age-structured model."""

from __future__ import annotations

from dataclasses import replace
from types import ModuleType

from pop_assess.importers import baranov, catch_at_age, operating_model
from pop_assess.inputs.document import Document, Keys
from pop_assess.inputs.schema import FORMAT, StockFile

#: The models whose keys differ from format 2's. Each has a `Schema` and `translate`.
OWN_KEYS: dict[str, ModuleType] = {"baranov": baranov, "operating_model": operating_model}
#: Where format 2 has what format 1 had elsewhere, so that a message names the key as it was typed.
MOVED: dict[Keys, Keys] = {
    ("biology", "growth", "combined"): ("biology", "growth"),
    ("biology", "ageing_sd"): ("biology", "ageing_error"),
    ("operating_model",): (),
}


def schema_of(model: str) -> type[StockFile] | None:
    return OWN_KEYS[model].Schema if model in OWN_KEYS else None


def translated(document: Document) -> Document:
    """The settings of one run in the current format, with the same meaning. `model` keeps its name."""
    settings, model = document.settings, document.settings.get("model", "catch_at_age")
    if settings.get("format") != 1:
        return document
    if model in OWN_KEYS:
        settings = OWN_KEYS[model].translate(settings, document.validate(OWN_KEYS[model].Schema))
        document = replace(document, moved=MOVED)
    elif model in ("catch_at_age", "age_structured"):
        settings = catch_at_age.translate(settings)
    return replace(document, settings=settings | {"format": FORMAT, "model": model})


def note(document: Document) -> str:
    """What the defaults of a format 1 stock cost it, if anything."""
    settings = document.settings
    is_affected = (
        settings.get("format") == 1 and settings.get("model", "catch_at_age") == "catch_at_age"
    )
    if not is_affected or not (taken := catch_at_age.defaults_taken(settings)):
        return ""
    costs = "; ".join(catch_at_age.COSTS[key] for key in taken)
    return (
        f"format 1 has Awatea's defaults: {costs}. `pop-assess upgrade` writes these out as format 2, "
        "with the same results; remove any of its added lines to take format 2's default instead"
    )
