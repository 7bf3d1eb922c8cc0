"""Print the JSON Schema of stock.yml, for editors that complete and check YAML."""

from __future__ import annotations

import argparse
import json
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", help="one model's schema (default: that of any model)")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pydantic.json_schema import models_json_schema

    from pop_assess.assessment.stock_file import MODELS, schema_of
    from pop_assess.errors import InputError
    from pop_assess.inputs.document import suggestion

    if arguments.model not in (None, *MODELS):
        raise InputError(
            "--model",
            "",
            f"{arguments.model!r} is not a model{suggestion(arguments.model, MODELS)}",
        )
    schemas = [schema_of(kind) for kind in ([arguments.model] if arguments.model else MODELS)]
    references, definitions = models_json_schema(
        [(each, "validation") for each in schemas], title="stock.yml"
    )
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | {"anyOf": list(references.values())} | definitions


def describe(result: dict[str, Any]) -> str:
    return json.dumps(result, indent=1)
