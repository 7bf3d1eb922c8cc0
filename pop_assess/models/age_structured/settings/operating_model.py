"""The keys of a stock whose parameters are stated and not fitted."""

from __future__ import annotations

from typing import Annotated

from pydantic import (
    Field,
    PositiveFloat,
)

from pop_assess.inputs.section import Age, Section, Year
from pop_assess.models.age_structured.settings.parameters import LogSd


class Anchor(Section):
    """Recruitment in `years` is scaled until the spawning biomass in `year` is `biomass`."""

    year: Year
    biomass: PositiveFloat
    years: tuple[Year, Year]


class Assessor(Section):
    """The catch-at-age model that procedures refit. Its priors centre on this run's values."""

    first_year: Year | None = None
    """Procedures see the data from this year on, and their models take it to be unfished."""
    steepness_shapes: tuple[Annotated[float, Field(gt=1)], Annotated[float, Field(gt=1)]] = (7, 3)
    log_M_sd: LogSd = 0.1
    log_q_sd: LogSd = 1.0
    recruitment_lag: Age = 0
    """The last this many cohorts get no deviation."""


class OperatingModel(Section):
    """Makes this a stock with stated parameters, which the closed loop simulates and nothing fits."""

    anchor: Anchor | None = None
    reference_fleet: str | None = None
    """The fleet whose selectivity defines MSY; the default is the first."""
    assessment: Assessor = Assessor()
