"""The base of every section of stock.yml, and the kinds of value that sections share."""

import ast
import functools
import inspect
import re
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from pop_assess.inputs import limits

Year = Annotated[int, Field(ge=0, le=9999)]
Age = Annotated[int, Field(ge=0, le=limits.AGES)]
Share = Annotated[float, Field(ge=0, le=1)]
Sigma = Annotated[float, Field(gt=0, le=10)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        """A key is described by the string below it. Pydantic would read those as each command starts."""
        schema = handler(core)
        keys = handler.resolve_ref_schema(schema).get("properties", {})
        for name in cls.model_fields.keys() & keys.keys():
            described = (_descriptions(each) for each in cls.__mro__ if issubclass(each, Section))
            if description := next((each[name] for each in described if name in each), ""):
                keys[name]["description"] = description
        return schema

    @field_validator("*", mode="before")
    @classmethod
    def _is_a_number_as_meant(cls, value: Any, info: ValidationInfo) -> Any:
        """`true` is not 1, and `1e3`, which YAML leaves as text, is a whole number."""
        if not isinstance(value, bool | str):
            return value
        kinds = set(re.findall(r"\w+", str(cls.model_fields[info.field_name or ""].annotation)))
        if isinstance(value, bool) and kinds & {"int", "float"} and "bool" not in kinds:
            raise ValueError(f"should be a number, not {str(value).lower()}")
        if (
            "int" in kinds
            and "str" not in kinds
            and re.fullmatch(r"[\d.]+[eE]\+?\d\d?", str(value))
        ):
            return float(value)
        return value


@functools.cache
def _descriptions(section: type) -> dict[str, str]:
    """Of the keys that this class itself declares."""
    try:
        source: Any = ast.parse(inspect.getsource(section)).body[0]
    except OSError:  # it was made from others, and has no source
        return {}
    return {
        ast.unparse(key.target): inspect.cleandoc(ast.literal_eval(text.value))
        if isinstance(text, ast.Expr)
        else ""
        for key, text in pairwise([*source.body, None])
        if isinstance(key, ast.AnnAssign)
    }


def shorthand(key: str, kinds: Any, schema: Any) -> BeforeValidator:
    """Lets a bare value stand for a mapping with that one key."""
    return BeforeValidator(
        lambda value: {key: value} if isinstance(value, kinds) else value,
        json_schema_input_type=schema,
    )
