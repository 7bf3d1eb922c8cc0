"""How stock.yml names its tables of ages at length, sizes, discards and recruitment signals."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pop_assess.inputs.data_schema import TableSetting
from pop_assess.inputs.schema import Levels
from pop_assess.inputs.section import Age, Section, Share


class SeriesData(Section):
    table: TableSetting
    series: str | None = None
    """The rows to take; the default is this series' own name."""


class SampleData(SeriesData):
    mortality_timing: Share = 0.5
    catch_timing: Share = 0.5


class AgeClasses(SampleData):
    first_age: Age | None = None
    last_age: Age | None = None
    """Younger and older fish are pooled into these classes."""
    classes: Annotated[Levels, Field(min_length=2)] | None = None
    """The youngest age of each class, where some classes hold several ages."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if self.classes and (self.first_age is not None or self.last_age is not None):
            raise ValueError("give either `classes`, or `first_age` and `last_age`")
        return self


class AgeAtLengthData(AgeClasses):
    """Columns year, sex, length (cm) and the ages: a row for each fish, for each age with its count,
    or for each length with a column for each age. `length_to` is the last bin of a wider sample."""

    bins: Annotated[Levels, Field(min_length=2)] | None = None
    """The lower edges (cm) by which fish are grouped. The default is the population's bins."""
    joint_sexes: bool = False
    """Whether the two sexes of a length are one sample, which then tells of their ratio."""


class SizeAtAgeData(AgeClasses):
    """Columns year, sex, age, sample_size, and the mean length (cm) or weight (kg)."""

    of: Literal["length", "weight"] = "length"
    scale: PositiveFloat = 1.0
    """Multiplies each sample size."""


class Errors(Section):
    cv: PositiveFloat | None = None
    """One CV for every year, in place of the table's `cv` or `se`."""
    degrees_of_freedom: Annotated[float, Field(ge=1)] | None = None
    """Makes the residuals Student's t."""


class MeanSizeData(SampleData, Errors):
    """Columns year, the mean weight (kg) or length (cm) of one fish, and cv or se."""

    of: Literal["weight", "length"] = "weight"
    added_cv: float = 0.0


class DiscardData(SeriesData, Errors):
    """Columns year, discards, and cv, se or log_se. They count the fish that live as well."""

    units: Literal["tonnes", "fraction", "numbers"] = "tonnes"
    """A fraction is of the weight of all the catch, and numbers are thousands."""
    likelihood: Literal["lognormal", "normal"] = "lognormal"
    added_sd: float = 0.0
    """Added to each SD, which for a lognormal is that of the logarithm."""


class DeviationIndexData(SeriesData):
    """Columns year, index and se: a signal of recruitment, such as sea level, with normal errors."""

    of: Literal["deviation", "multiplier"] = "deviation"
    """What it is proportional to: the year's recruitment deviation, or the exponential of that."""
