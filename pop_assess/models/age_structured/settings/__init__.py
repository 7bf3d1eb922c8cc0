"""The keys of stock.yml for the age-structured model. The defaults are those of format 2."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    model_validator,
)

from pop_assess.inputs import limits, schema
from pop_assess.inputs.biology_schema import AgeSpan, Biology, Sex
from pop_assess.inputs.data_schema import FittedCatch
from pop_assess.inputs.parameter_schema import ParameterSetting
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Sigma
from pop_assess.models.age_structured.settings.fleets import (
    Cpue,
    Exploitation,
    Fishing,
    Fleet,
    Survey,
)
from pop_assess.models.age_structured.settings.operating_model import OperatingModel
from pop_assess.models.age_structured.settings.parameters import Span
from pop_assess.models.age_structured.settings.recruitment import Recruitment, Start


class ReferencePoints(schema.ReferencePoints):
    shares: Literal["catch", "rates"] = "catch"
    """What the fleets keep at every equilibrium: their shares of the catch, or today's ratio of rates."""
    fleet_rates: dict[str, NonNegativeFloat] = {}
    """With `shares: rates`, each fleet's rate relative to the others', in place of the fitted ratios."""
    search: Literal["continuous", "grid"] = "continuous"
    """With `grid`, u_MSY is a multiple of `rate_step`."""
    years: dict[Literal["biology", "selectivity", "fleets", "recruitment_shares"], Span] = {}
    """The years over which each is averaged. The default is the current year's, or the last catch's."""
    areas: Literal["own", "apportioned"] = "own"
    """Where areas share their recruits: whether each has the reference points that it would have by
    itself, or a part of the whole stock's that is its part of B0."""
    B0: Literal["first_year", "biology_years"] = "first_year"
    """Whose weights and fecundity give the unfished point of the stock-recruit curve, at equilibrium."""
    catch: Literal["landed", "dead"] = "landed"
    """Whether MSY is of the landings, or of the landings and the discards that die."""


class Schema(StockFile):
    """A stock for pop-assess's age-structured model."""

    model: str = "age_structured"
    engine: Literal["numba", "jax"] = "numba"
    ages: AgeSpan
    sexes: tuple[Sex, ...] = ("female", "male")
    areas: Annotated[list[Name], Field(max_length=limits.AREAS)] = []
    catch: FittedCatch
    biology: Biology
    recruitment: Recruitment = Recruitment()
    start: Start = Start()
    fishing: Fishing = Fishing()
    exploitation: Exploitation = Exploitation()
    parameters: dict[str, ParameterSetting]
    """R0 (or log_R0 or B0), h and natural mortality; initial_recruitment, initial_u and plus_scale;
    and with `biology.lengths`, the numbers of the growth curves."""
    area_deviations: dict[Literal["M", "h"], Sigma] = {}
    """The SD of each area's normal deviation from the common log M, or from steepness as a logit."""
    fleets: Annotated[dict[Name, Fleet], Field(min_length=1, max_length=limits.GEARS)]
    surveys: Annotated[dict[Name, Survey], Field(max_length=limits.GEARS)] = {}
    cpue: Annotated[dict[Name, Cpue], Field(max_length=limits.GEARS)] = {}
    reference_points: ReferencePoints = ReferencePoints()
    projected_selectivity: Span | None = None
    """The years whose mean selectivity the future has. The default is the last year's."""
    objective_constant: float = 0.0
    """Added to the objective, to put it on another program's scale. It changes no estimate."""
    soft_bounds: bool = False
    """Adds a slight penalty that keeps the parameters of selectivity and dispersion off their bounds."""
    operating_model: OperatingModel | None = None

    @model_validator(mode="after")
    def _has_known_sexes(self) -> Self:
        if self.sexes not in (("female", "male"), ("female",), ("combined",)):
            raise ValueError("`sexes` must be [female, male], [female] or [combined]")
        return self
