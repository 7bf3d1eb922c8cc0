"""The keys of recruitment, and of the stock's state in its first year."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
)

from pop_assess.inputs.data_schema import (
    TableSetting,
)
from pop_assess.inputs.section import Section, Year
from pop_assess.models.age_structured.settings.parameters import Phase, Span, VaryingSetting
from pop_assess.models.age_structured.stock import RecruitmentBias


class Deviations(Section):
    """Normal, with the recruitment's `sigma`. The span is of years, or for a start, of ages."""

    first: Year | None = None
    """A year before the model's first gives deviations to the cohorts alive at the start."""
    last: Year | None = None
    phase: Phase = 2
    """Zero or less leaves them out."""
    bounds: tuple[Annotated[float, Field(lt=0)], PositiveFloat] | Literal["none"] = (-15.0, 15.0)
    sigma: PositiveFloat | None = None


class VariancePrior(Section):
    """An inverse-gamma prior on a variance, which is then estimated."""

    shape: PositiveFloat
    scale: PositiveFloat


class BiasRamp(Section):
    """At the mode, the lognormal correction rises from none to a share `most` between the first two
    `years`, and falls back between the last two. Draws have the whole correction in every year."""

    years: tuple[float, float, float, float]
    most: Annotated[float, Field(ge=0, le=2)]


class Recruitment(Section):
    sigma: Annotated[float, Field(ge=0, le=10)] = 0.6
    bias: RecruitmentBias = "lognormal"
    """`lognormal` subtracts sigma²/2 from the deviations; `mean_one` divides the multipliers by their mean."""
    deviations: Deviations = Deviations()
    bias_ramp: BiasRamp | None = None
    centred: bool | Span = False
    """Whether the deviations of the model's years sum to zero; or the span of those that do."""
    variance_prior: VariancePrior | None = None
    """With this the fit estimates the deviations' variance, and `sigma` is for projections."""
    projection_sigma: Annotated[float, Field(ge=0, le=10)] | None = None
    """The default is `sigma`."""
    current_year: Literal["random", "expected"] = "random"
    """The recruits of the year after the last catch, in projections."""
    added_spawners: NonNegativeFloat = 0.0
    """Added to each year's spawning output in the curve, but not at equilibrium. Stock Synthesis adds 0.1."""
    areas: Literal["shared", "separate"] = "shared"
    """Whether the areas share one population's recruits, or are populations of their own."""
    log_shares: dict[str, VaryingSetting] = {}
    """By area, before they are scaled to sum to one. The default fixes the first and estimates the rest."""


class Start(Section):
    """A start that is not the unfished equilibrium. Its rates are under `parameters`."""

    fleet: str | None = None
    selectivity: TableSetting | None = None
    """Columns age, selectivity and sex, in place of a fleet's."""
    recruitment: Literal["equilibrium", "unfished"] = "equilibrium"
    """Whether a fished start has the recruitment that its own spawners give, or R0."""
    first_recruits: Literal["start", "curve"] = "start"
    """With a first age of zero, the first year's recruits may come from that year's own spawners."""
    deviations: Deviations = Deviations(phase=0)
