"""The keys of each kind of series that the model is fitted to."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from pop_assess.inputs.data_schema import (
    AgeData,
    IndexData,
    LengthData,
)
from pop_assess.inputs.parameter_schema import Estimate, ParameterSetting
from pop_assess.inputs.schema import Name
from pop_assess.inputs.section import Section, Share, Year
from pop_assess.inputs.size_schema import (
    AgeAtLengthData,
    DeviationIndexData,
    DiscardData,
    MeanSizeData,
    SizeAtAgeData,
)
from pop_assess.inputs.stock import AgeLikelihood, IndexUnits, Part
from pop_assess.models.age_structured.settings.parameters import LogSd, VaryingSetting


class Weighed(Section):
    emphasis: NonNegativeFloat = 1.0
    """Multiplies the series' term of the objective."""


class Timed(Weighed):
    averaged: bool | None = None
    """Under Baranov's equation, whether the series sees the year's mean numbers, as a catch does.
    That is the default for a fleet whose timings are not given."""
    timing_by_year: dict[Year, Share] = {}
    """The value that both timings take, from each of these years on."""
    growth_timing: Share | None = None
    """With `biology.lengths`, in place of that of the fleet or survey."""
    part: Part = "retained"
    """The fish that it sees, where a fleet has `retention`."""


class Index(IndexData, Timed):
    units: IndexUnits = "biomass"  # type: ignore[assignment]
    """The first two are of the selected fish. `fishing_rate` is a fleet's F or exploitation rate."""
    log_q: VaryingSetting | None = None
    catchability: Literal["estimated", "computed"] = "estimated"
    """A computed q is the one that fits best at each step, and is no parameter."""
    error: LogSd | None = None
    """One log-scale SD for every year, in place of `cv`."""
    variance_shape: PositiveFloat | None = None
    """Estimates a factor on the variances, under an inverse-gamma prior of this shape with its mode at one."""
    extra_sd: ParameterSetting | None = None
    """A parameter that is added to each log-scale SD."""
    degrees_of_freedom: Annotated[float, Field(gt=1)] | None = None
    """Makes the residuals Student's t."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.log_q and self.catchability == "computed":
            raise ValueError("a computed catchability takes no `log_q`")
        if self.variance_shape and (self.extra_sd or self.degrees_of_freedom):
            raise ValueError(
                "`variance_shape` goes with neither `extra_sd` nor `degrees_of_freedom`"
            )
        if self.likelihood == "normal" and self.catchability == "computed":
            raise ValueError("a computed catchability needs a lognormal likelihood")
        if self.error and self.cv:
            raise ValueError("give either `error` or `cv`")
        if self.variance_shape and self.likelihood != "lognormal_median":
            raise ValueError("an estimated variance needs `likelihood: lognormal_median`")
        return self


class Pooled(Section):
    """Classes that each sample pools, under the two multinomial likelihoods."""

    tails: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    """Those at either end, until they hold more than this share of the sample."""
    last: Annotated[int, Field(ge=0, le=1000)] = 0
    """This many of the last, into the one before them."""
    unsexed: Annotated[int, Field(ge=0, le=1000)] = 0
    """In this many of the first, males with females."""


class Sampled(Timed):
    likelihood: AgeLikelihood = "multinomial"
    log_theta: ParameterSetting | None = None
    log_theta_of: Name | None = None
    """A fleet or survey whose `log_theta`, for samples of this kind, these share."""
    log_theta_kind: Literal["ages", "lengths", "ages_at_length"] | None = None
    """The kind of its samples, if that is another."""
    scale: PositiveFloat = 1.0
    """Multiplies each sample size."""
    added_proportion: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Added to every observed and predicted proportion, in place of 1e-8 to the predicted alone."""
    pooled: Pooled | None = None
    least_proportion: Annotated[float, Field(ge=0, lt=0.5)] = 0.0
    """The logistic-normal pools neighbouring classes until each holds more than this share."""

    @model_validator(mode="after")
    def _fits_the_likelihood(self) -> Self:
        for key, owner in (
            ("log_theta", "dirichlet_multinomial"),
            ("log_theta_of", "dirichlet_multinomial"),
            ("least_proportion", "logistic_normal"),
        ):
            if getattr(self, key) and self.likelihood != owner:
                raise ValueError(f"`{key}` belongs to the {owner} likelihood")
        for key in ("added_proportion", "pooled"):
            if getattr(self, key) and "multinomial" not in self.likelihood:
                raise ValueError(f"`{key}` belongs to the two multinomial likelihoods")
        if self.log_theta and self.log_theta_of:
            raise ValueError("give either `log_theta` or `log_theta_of`")
        if self.log_theta_kind and not self.log_theta_of:
            raise ValueError("`log_theta_kind` goes with `log_theta_of`")
        return self


class Aged(Section):
    method: str | Annotated[dict[Year, str], Field(min_length=1)] | None = None
    """One of `biology.ageing_methods`; or several, by the first year of each."""

    @property
    def methods(self) -> tuple[tuple[int, str], ...]:
        given = self.method or {}
        return ((0, given),) if isinstance(given, str) else tuple(sorted(given.items()))


class Ages(Sampled, Aged, AgeData):
    sex: Literal["female", "male"] | None = None
    """For samples of one sex alone, which say nothing of the sex ratio."""


class Lengths(Sampled, LengthData):
    sex: Literal["female", "male"] | None = None
    """For samples of one sex alone, which say nothing of the sex ratio."""


class AgesAtLength(Sampled, Aged, AgeAtLengthData):
    likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"


class SizesAtAge(Timed, Aged, SizeAtAgeData):
    pass


class MeanSize(Timed, MeanSizeData):
    pass


class Discards(Weighed, DiscardData):
    pass


class DeviationIndex(Weighed, DeviationIndexData):
    q: ParameterSetting = Estimate(initial=1, bounds=(-100, 100))
    """On the natural scale, since the index may fall as recruitment rises."""
    extra_sd: ParameterSetting | None = None


class InitialCatch(Section):
    """The yearly landings (t) before the first year, which `initial_F` is fitted to."""

    catch: PositiveFloat
    sd: LogSd = 0.05


class SimulatedAges(Section):
    """For an operating model: ages that are drawn in the years of the survey's index."""

    error: LogSd
    """Their logistic-normal SD."""
    first_year: Year = 0
