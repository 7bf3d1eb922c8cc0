"""How stock.yml states a parameter and its prior."""

from __future__ import annotations

import math
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from pop_assess.inputs.section import Section, shorthand
from pop_assess.inputs.stock import Parameter, PriorKind


class Prior(Section):
    type: PriorKind
    mean: float | None = None
    median: PositiveFloat | None = None
    sd: PositiveFloat | None = None
    shapes: tuple[PositiveFloat, PositiveFloat] | None = None
    support: tuple[float, float] | None = None
    """The interval that a beta is stretched over; the default is the bounds."""

    @model_validator(mode="after")
    def _has_its_arguments(self) -> Self:
        needs = {"normal": {"mean", "sd"}, "lognormal": {"median", "sd"}, "beta": {"shapes"}}
        needs["gamma"] = needs["normal"]
        needed = needs.get(self.type, set())
        given = set(self.model_dump(exclude_none=True)) - {"type"}
        if given - ({"support"} if self.type == "beta" else set()) != needed:
            raise ValueError(
                f"a {self.type} prior takes {' and '.join(sorted(needed)) or 'nothing'}"
            )
        if self.type == "gamma" and not (self.mean or 0) > 0:
            raise ValueError("a gamma prior needs a mean above zero")
        return self

    @property
    def arguments(self) -> tuple[float, float]:
        return self.shapes or (self.median or self.mean or 0.0, self.sd or 1.0)


class Estimate(Section):
    """A parameter. With `bounds` or a `prior` it is estimated; a bare number is fixed."""

    initial: float
    bounds: tuple[float, float] | None = None
    prior: Annotated[Prior, shorthand("type", str, str | Prior)] | None = None
    phase: Annotated[int, Field(le=50)] | None = None
    """The phase from which it is estimated. Zero or less fixes it."""

    @property
    def estimated(self) -> bool:
        return self.phase > 0 if self.phase is not None else bool(self.bounds or self.prior)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.estimated:
            return self
        low, high = self.bounds or (-math.inf, math.inf)
        prior = self.prior or Prior(type="uniform")
        centre = prior.median if prior.mean is None else prior.mean
        if low >= high:
            raise ValueError(f"the lower bound {low:g} is not below the upper bound {high:g}")
        if not low <= self.initial <= high:
            raise ValueError(f"the initial value {self.initial:g} is outside the bounds")
        if centre is not None and not low <= centre <= high:
            raise ValueError(f"the prior's centre {centre:g} is outside the bounds")
        if self.bounds is None and prior.type != "normal":
            raise ValueError(f"a {prior.type} prior needs `bounds`")
        if prior.type in ("lognormal", "log_uniform") and low <= 0:
            raise ValueError(f"a {prior.type} prior needs a lower bound above zero")
        if prior.type == "gamma" and low < 0:
            raise ValueError("a gamma prior needs a lower bound of zero or more")
        if prior.support and not prior.support[0] <= low < high <= prior.support[1]:
            raise ValueError("the bounds must lie within the beta prior's support")
        return self

    def named(self, name: str, phase: int = 1) -> Parameter:
        """The parameter, estimated from `phase` unless the file says otherwise."""
        if not self.estimated:
            return Parameter(name, self.initial)
        prior = self.prior or Prior(type="uniform")
        bounds = self.bounds or (-math.inf, math.inf)
        start = self.phase or phase
        return Parameter(
            name, self.initial, start, *bounds, prior.type, prior.arguments, prior.support
        )

    def outside(self, low: float, high: float, *, may_touch: bool = False) -> str:
        """How it leaves the range in which it makes sense, if it does. Its value `may_touch` an end."""
        if self.estimated and self.bounds:
            is_inside = low <= self.bounds[0] and self.bounds[1] <= high
            return "" if is_inside else f"the bounds must lie within {low:g} and {high:g}"
        is_inside = low < self.initial < high or may_touch
        return "" if is_inside else f"{self.initial:g} is not between {low:g} and {high:g}"


ParameterSetting = Annotated[Estimate, shorthand("initial", int | float | str, float | Estimate)]
