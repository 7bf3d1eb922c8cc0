"""The kinds of value that the sections share, and parameters that change with time."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    Field,
)

from pop_assess.inputs import limits
from pop_assess.inputs.parameter_schema import Estimate
from pop_assess.inputs.section import Section, Sigma, Year, shorthand
from pop_assess.models.age_structured.stock import Form


def in_order(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("the first must not come after the last")
    return span


LogSd = Annotated[float, Field(gt=0, le=3)]
Phase = Annotated[int, Field(le=50)]
Span = Annotated[tuple[Year, Year], AfterValidator(in_order)]
Years = Annotated[list[Year], Field(min_length=1, max_length=limits.YEARS)]


class Block(Estimate):
    """A parameter's value in a span of years."""

    years: tuple[Year, Year]


class YearlyDeviations(Section):
    """Normal deviations of a parameter in a span of years. Those of a `walk` add up."""

    years: tuple[Year, Year]
    sd: Sigma
    form: Form = "add"
    """`multiply` makes them deviations of the parameter's logarithm."""
    walk: bool = False
    phase: Phase = 5


class Varying(Estimate):
    """A parameter that may change with time."""

    blocks: Annotated[list[Block], Field(max_length=limits.YEARS)] = []
    block_form: Form | Literal["replace"] = "replace"
    """Whether a block's value replaces the parameter, or is added to it or to its logarithm."""
    deviations: YearlyDeviations | None = None


VaryingSetting = Annotated[Varying, shorthand("initial", int | float | str, float | Varying)]
