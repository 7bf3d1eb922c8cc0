"""Settings as they were written, with the line that each came from."""

from __future__ import annotations

import difflib
import types
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from pop_assess.errors import InputError, InputWarning, Problem
from pop_assess.inputs import limits, slips, text
from pop_assess.inputs.cells import Table

Keys = tuple[str | int, ...]
Schema = TypeVar("Schema", bound=BaseModel)
_TEXT_KEYS = ("name", "label", "area", "description", "group", "extends", "series", "sheet")


@dataclass(frozen=True)
class Document:
    """`tables` holds those that are inside the file, as in Awatea's, by the name they go by."""

    path: Path
    settings: dict[str, Any]
    lines: dict[Keys, int] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()
    #: For settings that an importer has moved, where they were typed.
    moved: dict[Keys, Keys] = field(default_factory=dict)
    #: For another program's input: its further files, and the settings that change no result here.
    others: tuple[Path, ...] = ()
    notes: tuple[Problem, ...] = ()

    def problem(self, keys: Keys, cause: str) -> Problem:
        keys = tuple(map(str, keys))
        for now, typed in self.moved.items():
            keys = typed + keys[len(now) :] if keys[: len(now)] == now else keys
        known = (self.lines.get(keys[:depth]) for depth in range(len(keys), 0, -1))
        line = next(filter(None, known), None)
        place = [f"line {line}" if line else "", ".".join(map(str, keys))]
        return Problem(str(self.path), ", ".join(filter(None, place)), cause)

    def error(self, keys: Keys, cause: str) -> InputError:
        return InputError.of([self.problem(keys, cause)])

    def warning(self, keys: Keys, cause: str, name: str) -> InputWarning:
        return InputWarning(**vars(self.problem(keys, cause)), name=name)

    def validate(self, schema: type[Schema], within: Keys = ()) -> Schema:
        """The settings, or the section `within` them, as `schema`; or every problem with them."""
        settings: Any = self.settings
        for key in within:
            settings = settings[key]
        try:
            return schema.model_validate(settings)
        except ValidationError as error:
            raise InputError.of(self.explain(schema, error, within)) from None

    def explain(
        self, schema: type[BaseModel], error: ValidationError, within: Keys = ()
    ) -> Iterator[Problem]:
        for each in error.errors():
            keys, cause = each["loc"], each["msg"].removeprefix("Value error, ")
            if slip := slips.in_value(each):
                cause = slip
            elif each["type"] == "extra_forbidden":
                cause = "unknown key" + suggestion(str(keys[-1]), _keys_at(schema, keys[:-1]))
            elif each["type"] == "missing":
                cause = "is missing"
            elif each["type"] == "model_type":
                cause = f"should be a mapping of keys to values, not {each['input']!r:.60}"
            elif each["type"] != "value_error":
                cause = f"{cause[0].lower()}{cause[1:]}, not {each['input']!r:.60}"
            yield self.problem((*within, *(key for key in keys if key != "[key]")), cause)


def suggestion(word: str, known: typing.Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word.casefold(), [each.casefold() for each in known], 1)
    if close:
        return f"; did you mean {next(each for each in known if each.casefold() == close[0])!r}?"
    return f"; the choices are {', '.join(known)}" if known else ""


def _keys_at(annotation: Any, keys: Keys) -> list[str]:
    """The keys that a schema allows at a place within it."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Annotated, typing.Union, types.UnionType):
        return [key for each in arguments for key in _keys_at(each, keys)]
    if origin in (dict, list) and keys:
        return _keys_at(arguments[-1], keys[1:])
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        if not keys:
            return list(fields)
        return _keys_at(fields[str(keys[0])].annotation, keys[1:]) if keys[0] in fields else []
    return []


class _Loader(yaml.SafeLoader):
    """Without YAML 1.1's surprises: `0:50:10` is not base 60, `no` not false, `010` not octal."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]
        numeric = tag.endswith((":int", ":float"))
        surprising = (
            (numeric and ":" in value)
            or (tag.endswith(":int") and len(value) > 1 and value.startswith("0"))
            or (tag.endswith(":bool") and value.lower() not in ("true", "false"))
            or tag.endswith(":timestamp")
        )
        return self.DEFAULT_SCALAR_TAG if surprising else tag


def _keep_as_typed(key: yaml.Node, value: yaml.Node) -> None:
    """A run or an area called `1.10` is not the number 1.1, nor is one called `null` nothing."""
    if isinstance(key, yaml.ScalarNode) and not key.tag.endswith(":merge"):
        key.tag = _Loader.DEFAULT_SCALAR_TAG
    if str(key.value) in _TEXT_KEYS and value.tag.endswith(":float"):
        value.tag = _Loader.DEFAULT_SCALAR_TAG


def read_yaml(path: Path) -> Document:
    lines: dict[Keys, int] = {}
    budget = iter(range(limits.STOCK_FILE_VALUES))

    # Walking the nodes also finds repeated keys, and aliases that expand without end.
    def walk(node: yaml.Node, keys: Keys) -> None:
        if next(budget, None) is None or len(keys) > 30:
            raise InputError(path, "", "has too many values, or nests them too deeply")
        if isinstance(node, yaml.MappingNode):
            children = [(str(key.value), key, value) for key, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            children = [(str(at), value, value) for at, value in enumerate(node.value)]
        else:
            return
        for name, marker, value in children:
            line = marker.start_mark.line + 1
            if (first := lines.get((*keys, name))) is not None:
                raise InputError(path, f"line {line}", f"{name!r} was already set on line {first}")
            lines[(*keys, name)] = line
            if marker is not value:
                _keep_as_typed(marker, value)
            walk(value, (*keys, name))

    content = text.read_bytes(path, limits.STOCK_FILE_BYTES)
    source, warnings = text.decode(content, path), []
    if garbled := text.garbled_line(content):
        cause = "is not in UTF-8, and its letters may be misread; save the file as UTF-8"
        warnings.append(InputWarning(str(path), f"line {garbled}", cause, "encoding"))
    try:
        loader = _Loader(source)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            cause = (
                "should hold keys and values, starting with `format`; a space follows each colon"
            )
            raise InputError(path, "", cause)
        walk(root, ())
        return Document(path, loader.construct_document(root), lines, warnings=tuple(warnings))
    except yaml.MarkedYAMLError as error:
        line, cause = slips.in_syntax(source, error)
        raise InputError(
            path, f"line {line}" if line else "", f"is not valid YAML: {cause}"
        ) from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        if warnings:
            raise InputError(path, warnings[0].place, warnings[0].cause) from None
        raise InputError(path, "", f"is not valid YAML: {str(error).splitlines()[0]}") from None


def read_value(typed: str, file: str, place: str) -> Any:
    """One value, as it would be read in stock.yml."""
    try:
        if any(isinstance(each, yaml.AliasToken) for each in yaml.scan(typed, _Loader)):
            raise InputError(file, place, "an alias has no meaning here; write the value out")
        return yaml.load(typed, _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        cause = getattr(error, "problem", None) or "it is nested too deeply"
        raise InputError(file, place, f"is not valid YAML ({cause}); put text in quotes") from None


def merge(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key, null removes a key, and a mapping with a `type` replaces."""
    merged = dict(base)
    for key, value in overrides.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(base.get(key), dict) and "type" not in value:
            merged[key] = merge(base[key], value)
        else:
            merged[key] = value
    return merged
