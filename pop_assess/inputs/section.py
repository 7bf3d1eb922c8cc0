"""The base of every section of stock.yml, and the kinds of value that sections share."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from pop_assess.inputs import limits

Year = Annotated[int, Field(ge=0, le=9999)]
Age = Annotated[int, Field(ge=0, le=limits.AGES)]
Share = Annotated[float, Field(ge=0, le=1)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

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


def shorthand(key: str, kinds: Any, schema: Any) -> BeforeValidator:
    """Lets a bare value stand for a mapping with that one key."""
    return BeforeValidator(
        lambda value: {key: value} if isinstance(value, kinds) else value,
        json_schema_input_type=schema,
    )
