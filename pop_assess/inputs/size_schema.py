"""How stock.yml names its tables of ages at length, sizes, discards and recruitment signals."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from pop_assess.inputs.data_schema import AgeClasses, SampleData, SeriesData, TableSetting
from pop_assess.inputs.schema import Levels
from pop_assess.inputs.section import Section


class Tabled(SeriesData):
    table: TableSetting


class AgeAtLengthData(AgeClasses, Tabled):
    """Columns year, sex, length (cm) and the ages: a row for each fish, for each age with its count,
    or for each length with a column for each age. `length_to` is the last bin of a wider sample."""

    bins: Annotated[Levels, Field(min_length=2)] | None = None
    """The lower edges (cm) by which fish are grouped. The default is the population's bins."""
    joint_sexes: bool = False
    """Whether the two sexes of a length are one sample, which then tells of their ratio."""


class SizeAtAgeData(AgeClasses, Tabled):
    """Columns year, sex, age, sample_size, and the mean length (cm) or weight (kg)."""

    of: Literal["length", "weight"] = "length"
    scale: PositiveFloat = 1.0
    """Multiplies each sample size."""


class Errors(Section):
    cv: PositiveFloat | None = None
    """One CV for every year, in place of the table's `cv` or `se`."""
    degrees_of_freedom: Annotated[float, Field(ge=1)] | None = None
    """Makes the residuals Student's t."""


class MeanSizeData(SampleData, Tabled, Errors):
    """Columns year, the mean weight (kg) or length (cm) of one fish, and cv or se."""

    of: Literal["weight", "length"] = "weight"
    added_cv: float = 0.0


class DiscardData(Tabled, Errors):
    """Columns year, discards, and cv, se or log_se. They count the fish that live as well."""

    units: Literal["tonnes", "fraction", "numbers"] = "tonnes"
    """A fraction is of the weight of all the catch, and numbers are thousands."""
    likelihood: Literal["lognormal", "normal"] = "lognormal"
    added_sd: float = 0.0
    """Added to each SD, which for a lognormal is that of the logarithm."""


class DeviationIndexData(Tabled):
    """Columns year, index and se: a signal of recruitment, such as sea level, with normal errors."""

    of: Literal["deviation", "multiplier"] = "deviation"
    """What it is proportional to: the year's recruitment deviation, or the exponential of that."""
