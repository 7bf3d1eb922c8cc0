"""The keys of selectivity, retention and discard mortality."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from pop_assess.inputs import limits
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.schema import Name
from pop_assess.inputs.section import Age, Section, Sigma, Year
from pop_assess.models.age_structured.length_selectivity import LENGTH_SHAPES
from pop_assess.models.age_structured.selectivity import (
    FREE,
    LOG_RATIOS,
    SHAPES,
    STEPS,
    offset_names,
)
from pop_assess.models.age_structured.settings.parameters import (
    VaryingSetting,
    Years,
    in_order,
)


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


class Changes(Section):
    years: Years
    """The first year of each new period."""
    sd: Sigma
    """Of each age's step in log selectivity."""


class Walk(Section):
    years: tuple[Year, Year]
    sd: Sigma
    """Of each year's step in the logarithm of the curve's position, `mu` or `a50`."""


class Shaped(Section):
    """What curves by age and by length have in common."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, VaryingSetting] = Field(init=False)

    same_as: Name | None = None
    """A fleet or survey whose curve this one shares."""
    blocks: Years | None = None
    """Years from which every estimated parameter takes a new value."""
    offset_sex: Literal["male", "female"] = "male"
    bend: NonNegativeFloat | None = None
    """One sex's log selectivity differs by a line that bends at this age or length: see `log_ratio_bend`."""


class Selectivity(Shaped):
    """The further keys are the parameters of the shape. `delta` shifts the curve of one sex, and a key
    such as `log_v_left_offset` changes another of its parameters. `steps` has the keys `step_AGE`."""

    shape: str = "half_gaussian"
    walk: Walk | None = None
    a95_prior: tuple[PositiveFloat, PositiveFloat] | None = None
    """The mean and SD of a normal prior on a logistic curve's `a50` plus `spread`."""
    last_age: Age | None = None
    """Older fish are selected as this age is. The default is the plus age."""
    ages: Annotated[tuple[Age, Age], AfterValidator(in_order)] | None = None
    """No fish outside these ages is selected."""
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


class LengthSelectivity(Shaped):
    """It multiplies the selectivity by age. The further keys are as for that, but in cm, and the
    position of a logistic curve is `l50`."""

    shape: str = "logistic"
    lengths: Annotated[tuple[float, float], AfterValidator(in_order)] | None = None
    """No fish is selected outside the bins that start at these lengths."""
    first_length: PositiveFloat | None = None
    """The curve starts at this bin, and below it selectivity falls with the square of length."""
    last_length: PositiveFloat | None = None
    """Longer fish are selected as those of this bin are."""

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
