"""How stock.yml names its tables of catches, indices and ages."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from pop_assess.inputs.parameter_schema import ParameterSetting
from pop_assess.inputs.schema import Levels
from pop_assess.inputs.section import Age, Section, Share, Sigma, Year, shorthand
from pop_assess.inputs.stock import AgeLikelihood, IndexLikelihood

#: Where a message sends the user for one of `TableFile`'s settings.
HERE = "on this table in stock.yml"
Labels = Annotated[
    list[str],
    BeforeValidator(
        lambda value: [value] if isinstance(value, str | int | float) else value,
        json_schema_input_type=str | float | list[str | float],
    ),
]


class TableFile(Section):
    """A CSV, TSV or xlsx file, with whatever settles an ambiguity in it."""

    file: str
    """Relative to stock.yml."""
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sex_codes: dict[str, Literal["female", "male", "combined"]] = {}
    columns: dict[str, str | Annotated[list[str], Field(min_length=1)]] = {}
    """The heading that the file uses for a column, such as `{index: Biomass}`. Several columns
    of catches are summed: `{catch: [landings, discards]}`."""
    units: dict[str, str] = {}
    """The unit of a column whose heading does not state it, such as `{catch: kg}`."""
    missing_codes: Labels | dict[str, Labels] = []
    """What stands for no value: in every column, as `[-999]`, or in some, as `{age: [99]}`."""
    fishing_year: Literal["first", "second"] = "first"
    """The calendar year that names a fishing year such as 2005/06."""
    where: dict[str, Labels] = {}
    """The rows to take, by what a column holds, such as `{area: [5A, 5B]}`."""
    optional: bool = False
    """Without the file, runs that need it are left out, and the others go ahead."""


TableSetting = Annotated[TableFile, shorthand("file", str, str | TableFile)]


class CatchScale(Section):
    years: tuple[Year, Year]
    by: NonNegativeFloat
    fleet: str | None = None


class CatchData(Section):
    table: TableSetting
    """Columns year, fleet and catch (tonnes), or year and one column for each fleet."""
    series: dict[str, str] = {}
    """The rows that each fleet takes, where a column `series` holds several versions."""
    missing: Literal["error", "zero"] = "error"
    scale: list[CatchScale] = []
    """Multipliers for spans of years, for sensitivity runs."""


class FittedCatch(CatchData):
    sigma: Sigma = 0.05
    """Where F is estimated, the SD of the log of the catch about its prediction."""


class SeriesData(Section):
    series: str | None = None
    """The rows to take; the default is this series' own name."""


class SampleData(SeriesData):
    mortality_timing: Share = 0.5
    catch_timing: Share = 0.5


class Derivation(Section):
    """Computes an input from records, by a function of `pop_assess.analyses`."""

    method: Literal["swept_area", "cpue"] = "swept_area"
    records: TableSetting
    strata: TableSetting | None = None
    options: dict[str, Any] = {}


class IndexData(SampleData):
    table: TableSetting | None = None
    """Columns year, index and cv, and series if the table holds several."""
    computed: Derivation | None = None
    cv: PositiveFloat | None = None
    """One CV for every year, in place of the table's."""
    process_error: NonNegativeFloat = 0.0
    """Added to each CV in quadrature."""
    scale: PositiveFloat = 1.0
    """Multiplies each CV after that."""
    added_cv: float = 0.0
    """Added to each CV last, as Stock Synthesis adds its variance adjustment."""
    likelihood: IndexLikelihood = "lognormal_mean"
    units: Literal["biomass", "numbers"] = "biomass"
    log_q: ParameterSetting | None = None
    log_power: ParameterSetting | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.table is None) == (self.computed is None):
            raise ValueError("give either `table` or `computed`")
        return self


class ProportionalIndex(IndexData):
    @model_validator(mode="after")
    def _is_proportional(self) -> Self:
        if self.log_power:
            raise ValueError("this model has no `log_power`")
        return self


class OutsideAges(Section):
    """Ages inside an Awatea file that sources.yml declares."""

    name: str
    fleet: int | None = None
    survey: int | None = None
    stand_in: TableSetting | None = None
    """Simulated ages to use, so marked, when the file has not been fetched."""

    @model_validator(mode="after")
    def _names_one_gear(self) -> Self:
        if (self.fleet is None) == (self.survey is None):
            raise ValueError("give the number of either a `fleet` or a `survey`")
        return self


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


class AgeData(AgeClasses):
    table: TableSetting | None = None
    """Long (year, sex, age, proportion or count) or wide (a column for each age)."""
    source: OutsideAges | None = None
    sample_size: PositiveFloat | None = None
    """One size for every year, in place of the table's."""
    likelihood: AgeLikelihood = "robust_normal"
    log_theta: ParameterSetting | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.table is None) == (self.source is None):
            raise ValueError("give either `table` or `source`")
        if self.log_theta and self.likelihood != "dirichlet_multinomial":
            raise ValueError("`log_theta` belongs to the dirichlet_multinomial likelihood")
        return self


class LengthData(SampleData):
    table: TableSetting
    """Columns year, length (cm), and proportion or count; and series, if it holds several."""
    bins: Annotated[Levels, Field(min_length=2)]
    """Lower edges in cm, as a list or "FIRST:LAST:STEP"."""
    sample_size: PositiveFloat | None = None
    """One size for every year, in place of the table's."""
