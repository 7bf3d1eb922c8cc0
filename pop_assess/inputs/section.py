"""The base of every section of stock.yml, and the kinds of value that sections share."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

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


def shorthand(key: str, kinds: Any, schema: Any) -> BeforeValidator:
    """Lets a bare value stand for a mapping with that one key."""
    return BeforeValidator(
        lambda value: {key: value} if isinstance(value, kinds) else value,
        json_schema_input_type=schema,
    )
