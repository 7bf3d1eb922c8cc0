"""The keys of stock.yml for the age-structured model. The defaults are those of format 2."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from pop_assess.inputs import limits, schema
from pop_assess.inputs.biology_schema import AgeSpan, Biology, Sex
from pop_assess.inputs.data_schema import (
    AgeData,
    CatchData,
    IndexData,
    Labels,
    LengthData,
    TableSetting,
)
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.parameter_schema import Estimate, ParameterSetting
from pop_assess.inputs.schema import Name, StockFile
from pop_assess.inputs.section import Age, Section, Share, Year, shorthand
from pop_assess.inputs.size_schema import (
    AgeAtLengthData,
    DeviationIndexData,
    DiscardData,
    MeanSizeData,
    SizeAtAgeData,
)
from pop_assess.inputs.stock import AgeLikelihood, IndexUnits, Part
from pop_assess.models.age_structured.length_selectivity import LENGTH_SHAPES
from pop_assess.models.age_structured.selectivity import (
    FREE,
    LOG_RATIOS,
    SHAPES,
    STEPS,
    offset_names,
)
from pop_assess.models.age_structured.stock import Form, RecruitmentBias


def _in_order(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("the first must not come after the last")
    return span


Sigma = Annotated[float, Field(gt=0, le=10)]
LogSd = Annotated[float, Field(gt=0, le=3)]
Phase = Annotated[int, Field(le=50)]
Span = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Years = Annotated[list[Year], Field(min_length=1, max_length=limits.YEARS)]


class Sort(NamedTuple):
    """A sort of parameter: its default phase, and the values that make sense for it.

    `default` gives a selectivity parameter's start and bounds, from the commonest age in the gear's
    samples and the model's first and last ages.
    """

    phase: int
    low: float
    high: float
    default: Callable[[float, float, float], tuple[float, float, float]] | None = None


SELECTIVITY_SORTS = {
    "age": Sort(3, -1e3, 1e3, lambda peak, first, last: (peak, first, last)),
    "years": Sort(4, 0, 1e3, lambda peak, first, last: (1 + peak / 4, 0.1, last - first + peak)),
    "log_v_left": Sort(4, -500, 500, lambda peak, *_: (2 * math.log(1 + peak / 4), -3, 10)),
    "log_v_right": Sort(4, -500, 500, lambda _, first, last: (2 * math.log(last - first), -3, 15)),
    "logit": Sort(4, -300, 300, lambda *_: (-2, -10, 10)),
}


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


class Changes(Section):
    years: Years
    """The first year of each new period."""
    sd: Sigma
    """Of each age's step in log selectivity."""


class Walk(Section):
    years: tuple[Year, Year]
    sd: Sigma
    """Of each year's step in the logarithm of the curve's position, `mu` or `a50`."""


class Selectivity(Section):
    """The further keys are the parameters of the shape. `delta` shifts the curve of one sex, and a key
    such as `log_v_left_offset` changes another of its parameters. `steps` has the keys `step_AGE`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, VaryingSetting] = Field(init=False)

    shape: str = "half_gaussian"
    same_as: Name | None = None
    """A fleet or survey whose curve this one shares."""
    blocks: Years | None = None
    """Years from which every estimated parameter takes a new value."""
    walk: Walk | None = None
    a95_prior: tuple[PositiveFloat, PositiveFloat] | None = None
    """The mean and SD of a normal prior on a logistic curve's `a50` plus `spread`."""
    last_age: Age | None = None
    """Older fish are selected as this age is. The default is the plus age."""
    ages: Annotated[tuple[Age, Age], AfterValidator(_in_order)] | None = None
    """No fish outside these ages is selected."""
    offset_sex: Literal["male", "female"] = "male"
    bend: NonNegativeFloat | None = None
    """One sex's log selectivity differs by a line that bends at this age: see `log_ratio_bend`."""
    curvature_sd: PositiveFloat = 0.3
    decline_sd: PositiveFloat = 0.1
    changes: Changes | None = None

    @model_validator(mode="before")
    @classmethod
    def _fits_the_shape(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = {key: value for key, value in given.items() if value is not None}
        shape, shapes = str(given.get("shape", "half_gaussian")), [*SHAPES, FREE, STEPS]
        if shape not in shapes:
            raise ValueError(f"{shape!r} is not a shape{suggestion(shape, shapes)}")
        if "same_as" in given:
            what, known = "a curve that is `same_as` another", ["same_as", "walk"]
        elif shape == FREE:
            what, known = (
                "a free curve",
                ["shape", "last_age", "curvature_sd", "decline_sd", "changes"],
            )
        elif shape == STEPS:
            steps = [f"step_{age}" for age in range(limits.AGES + 1)]
            what, known = "a curve of steps", ["shape", "ages", "blocks", *steps]
        else:
            what, known = (
                f"a {shape} curve",
                ["shape", *SHAPES[shape].parameters, *offset_names(SHAPES[shape]).values(), "ages"],
            )
            known += ["blocks", "walk", "last_age"] * bool(SHAPES[shape].parameters)
            known += ["offset_sex", "bend", *LOG_RATIOS]
            known += ["apex"] * (shape == "double_normal")
            known += ["a95_prior"] * (shape == "logistic")
        return _with_only(known, given, what)


def _with_only(known: list[str], given: dict[str, Any], what: str) -> dict[str, Any]:
    if foreign := sorted(set(map(str, given)) - set(known)):
        raise ValueError(f"{what} has no {', '.join(foreign)}{suggestion(foreign[0], known[:25])}")
    if ("bend" in given) != any(each in given for each in LOG_RATIOS):
        raise ValueError(f"`bend` goes with one or more of {', '.join(LOG_RATIOS)}")
    return given


class LengthSelectivity(Section):
    """It multiplies the selectivity by age. The further keys are as for that, but in cm, and the
    position of a logistic curve is `l50`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, VaryingSetting] = Field(init=False)

    shape: str = "logistic"
    same_as: Name | None = None
    """A fleet or survey whose curve this one shares."""
    blocks: Years | None = None
    """Years from which every estimated parameter takes a new value."""
    lengths: Annotated[tuple[float, float], AfterValidator(_in_order)] | None = None
    """No fish is selected outside the bins that start at these lengths."""
    first_length: PositiveFloat | None = None
    """The curve starts at this bin, and below it selectivity falls with the square of length."""
    last_length: PositiveFloat | None = None
    """Longer fish are selected as those of this bin are."""
    offset_sex: Literal["male", "female"] = "male"
    bend: NonNegativeFloat | None = None

    @model_validator(mode="before")
    @classmethod
    def _fits_the_shape(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = {key: value for key, value in given.items() if value is not None}
        if (name := str(given.get("shape", "logistic"))) not in LENGTH_SHAPES:
            raise ValueError(f"{name!r} is not a shape by length{suggestion(name, LENGTH_SHAPES)}")
        if "same_as" in given:
            return _with_only(["same_as", "lengths"], given, "a curve that is `same_as` another")
        shape = LENGTH_SHAPES[name]
        known = ["shape", *shape.parameters, *offset_names(shape).values(), "lengths"]
        known += ["blocks", "first_length", "last_length", "apex"] * bool(shape.parameters)
        return _with_only([*known, "offset_sex", "bend", *LOG_RATIOS], given, f"a {name} curve")


class Retention(Section):
    """The share of the catch that is landed, a logistic curve of length. The rest is discarded."""

    l50: VaryingSetting
    width: VaryingSetting
    """The cm over which the log odds rise by one."""
    logit_most: VaryingSetting | None = None
    """Of the share of the longest fish that is landed. The default is all of them."""
    delta: VaryingSetting | None = None
    """What males add to `l50`."""


class DiscardMortality(Section):
    """The share of the discards that dies. With `l50` and `width` it falls to `rate` from one."""

    rate: VaryingSetting
    l50: VaryingSetting | None = None
    width: VaryingSetting | None = None
    delta: VaryingSetting | None = None

    @model_validator(mode="after")
    def _has_a_whole_curve(self) -> Self:
        if (self.l50 is None) != (self.width is None) or (self.delta and not self.l50):
            raise ValueError("`l50` and `width` go together, and `delta` needs both")
        return self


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


COMPOSITIONS = ("ages", "lengths", "ages_at_length")
SAMPLES = (*COMPOSITIONS, "sizes_at_age", "mean_size")


class Samples(Section):
    label: str = ""
    ages: Ages | None = None
    lengths: Lengths | None = None
    ages_at_length: AgesAtLength | None = None
    sizes_at_age: SizesAtAge | None = None
    mean_size: MeanSize | None = None


class Survey(Samples):
    area: Labels = []
    """The area or areas where it works, if the stock has several."""
    selectivity: Selectivity = Selectivity()
    """With ages or lengths, parameters that are left out are estimated within wide bounds."""
    length_selectivity: LengthSelectivity | None = None
    """With this, `selectivity` is by default the same at every age."""
    weight_by_year: TableSetting | None = None
    """Columns year, age, weight (kg) and sex, of the fish that it takes."""
    growth_timing: Share = 0.5
    """With `biology.lengths`, the share of the year's growth that its fish have made."""
    index: Index | None = None
    deviation_index: DeviationIndex | None = None
    other_samples: Annotated[dict[Name, Samples], Field(max_length=limits.GEARS)] = {}
    """Further series under names of their own, such as those of the discards or of another month."""
    simulated_ages: SimulatedAges | None = None

    @model_validator(mode="before")
    @classmethod
    def _selects_by_length_alone(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        sampled = any(given.get(kind) for kind in (*SAMPLES, "index", "other_samples"))
        units = given["index"].get("units") if isinstance(given.get("index"), dict) else None
        unselective = units not in (None, "biomass", "numbers") and len(given.keys() & SAMPLES) == 0
        if given.get("length_selectivity") is not None or (
            "timing" not in cls.model_fields
            and (unselective or (given.get("deviation_index") and not sampled))
        ):
            return {"selectivity": {"shape": "constant"}} | given
        return given

    def samples(self, name: str) -> Iterator[tuple[tuple[str, ...], str, Any]]:
        """The keys, the name and the setting of each series of samples, given the gear's name."""
        others = [(("other_samples", own), own, each) for own, each in self.other_samples.items()]
        for keys, own, each in (((), name, self), *others):
            for kind in SAMPLES:
                if setting := getattr(each, kind):
                    yield (*keys, kind), own, setting


class Fleet(Survey):
    timing: Share = 0.5
    """When in the year it takes its catch. Fleets with different timings fish one after another."""
    retention: Retention | None = None
    """With this, the catch table holds landings."""
    discard_mortality: (
        Annotated[DiscardMortality, shorthand("rate", int | float, float | DiscardMortality)] | None
    ) = None
    """The default is that all discards die."""
    discards: Discards | None = None
    initial_F: ParameterSetting | None = None
    """Under Baranov's equation, its F in the equilibrium before the first year."""
    initial_catch: InitialCatch | None = None


class Cpue(Index):
    label: str = ""
    fleet: str
    """The fleet, or survey, whose selectivity this index has."""


class Catch(CatchData):
    sigma: Sigma = 0.05
    """Where F is estimated, the SD of the log of the catch about its prediction."""


class Fishing(Section):
    method: Literal["exploitation", "baranov"] = "exploitation"
    """Whether each fleet takes its catch at one moment, or all year by Baranov's equation."""
    F: Literal["solved", "estimated"] = "solved"
    max_F: Annotated[float, Field(gt=0, le=20)] = 3.0
    F_sigma: PositiveFloat = 2.0
    """Where F is estimated, the SD of its logarithm about its mean over the years."""

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if self.method != "baranov" and (foreign := self.model_fields_set - {"method"}):
            raise ValueError(f"`{min(foreign)}` belongs to `method: baranov`")
        return self


class Exploitation(Section):
    max: Annotated[Share, Field(gt=0, lt=1)] = 0.8
    penalty: NonNegativeFloat = 10_000.0
    """On a catch that needs more than this rate, or more than `fishing.max_F`."""
    thinning: Literal["linear", "geometric"] = "linear"
    """A sample taken after a share t of the catch sees 1 - t u of the fish, or (1 - u) to the power t."""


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


class Schema(StockFile):
    """A stock for pop-assess's age-structured model."""

    model: str = "age_structured"
    engine: Literal["numba", "jax"] = "numba"
    ages: AgeSpan
    sexes: tuple[Sex, ...] = ("female", "male")
    areas: Annotated[list[Name], Field(max_length=limits.AREAS)] = []
    catch: Catch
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
