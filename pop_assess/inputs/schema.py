"""The parts of stock.yml that every model shares."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from pop_assess.inputs import limits
from pop_assess.inputs.section import Section, Year

FORMAT = 2
CRITERION = re.compile(
    r"(?P<subject>[Bu])(?P<sign>[<>])(?P<multiple>\d+\.?\d*|\.\d+)?(?P<reference>\w+)"
    r"|E\((?P<mean>B)/(?P<divisor>\w+)\)"
)
#: How a criterion names a reference point, and the quantity that this is.
REFERENCES = {
    "B": {"BMSY": "B_MSY", "B0": "B0", "Bcurrent": "B_current"},
    "u": {
        "uMSY": "u_MSY",
        "ucurrent": "u_current",
        **{f"uSPR{n}": f"u_SPR{n}" for n in (30, 35, 40)},
    },
}


def _name(name: str) -> str:
    if not name or name.isdecimal() or set(name) & set("[]"):
        raise ValueError("a name must not be empty, a bare number, or hold square brackets")
    return name


def _criterion(criterion: str) -> str:
    criterion = criterion.replace(" ", "")
    found = CRITERION.fullmatch(criterion)
    if (
        not found
        or (found["reference"] or found["divisor"]) not in REFERENCES[found["subject"] or "B"]
    ):
        known = ", ".join(name for names in REFERENCES.values() for name in names)
        raise ValueError(f"write it like B>0.8BMSY, u>uMSY or E(B/B0), with one of {known}")
    return criterion


def _as_typed(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def parse_levels(value: Any) -> Any:
    """`0:5000:250` (first, last, step), `0,500,1000`, one number, or a list of those."""
    levels: list[float] = []
    if grouped := re.search(r"(?<![\d.])\d{1,3}(?:, ?0\d\d)+(?![\d.])", _as_typed(value)):
        plain = re.sub(r"\D", "", grouped[0])
        raise ValueError(f"commas separate levels, so write {grouped[0]} as {plain}")
    for part in value if isinstance(value, list | tuple) else str(value).split(","):
        try:
            numbers = [float(number) for number in str(part).split(":")]
        except ValueError:
            raise ValueError(f"{part!r} is neither a number nor FIRST:LAST:STEP") from None
        if len(numbers) == 1:
            levels += numbers
            continue
        if len(numbers) != 3 or not numbers[2] > 0 or not numbers[0] <= numbers[1] < math.inf:
            raise ValueError(f"{part!r} must be FIRST:LAST:STEP, rising by a positive step")
        first, last, step = numbers
        if not (last - first) / step < limits.PROJECTION_LEVELS:
            raise ValueError(f"{part!r} gives more than {limits.PROJECTION_LEVELS} levels")
        levels += [
            round(first + at * step, 10) for at in range(int((last - first) / step + 1e-9) + 1)
        ]
    if not all(0 <= level < math.inf for level in levels):
        raise ValueError("levels must be zero or more")
    return sorted(set(levels))


Name = Annotated[str, AfterValidator(_name)]
Levels = Annotated[
    list[float],
    BeforeValidator(parse_levels, json_schema_input_type=str | float | list[str | float]),
    Field(min_length=1, max_length=limits.PROJECTION_LEVELS),
]


class YearSpan(Section):
    first: Year
    last: Year
    """The last year with a catch. Status is given for the start of the next."""
    outside: Literal["error", "ignore"] = "error"
    """What becomes of a table's rows for other years. `check` names those that are ignored."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if not 2 <= self.last - self.first + 1 <= limits.YEARS:
            raise ValueError(f"`first` to `last` must span 2 to {limits.YEARS:,} years")
        return self


class Reweighting(Section):
    iterations: Annotated[int, Field(ge=0, le=limits.REWEIGHTINGS)] = 0
    ages: Literal["francis", "mcallister_ianelli", "none"] = "francis"
    lengths: Literal["francis", "mcallister_ianelli", "none"] | None = None
    """The default is as for the ages."""
    indices: Literal["none", "sdnr", "process_error"] = "none"
    """`sdnr` scales each series' CVs once, from a preliminary fit. `process_error` adds, at each
    iteration, what brings the SD of the series' residuals to one."""
    largest_sample_size: PositiveFloat | None = None


class Search(Section):
    starts: Annotated[int, Field(ge=0, le=limits.REPLICATES)] = 0
    """Dispersed starts to try besides the initial values; the best mode is kept."""


class Sampling(Section):
    sampler: Literal["nuts", "emcee", "umbrella"] = "nuts"
    """`umbrella` is for a posterior with a far tail in R0, which other chains seldom cross."""
    seed: Annotated[int, Field(ge=0)] = 1
    chains: Annotated[int, Field(ge=2, le=limits.CHAINS)] = 4
    warmup: Annotated[int, Field(ge=50, le=limits.DRAWS_PER_CHAIN)] = 300
    draws: Annotated[int, Field(ge=20, le=limits.DRAWS_PER_CHAIN)] = 1000
    """For each chain, before convergence is first checked."""
    max_draws: Annotated[int, Field(ge=20, le=limits.DRAWS_PER_CHAIN)] = 8000
    """For each chain, in all. Sampling stops here, converged or not."""
    max_evaluations: Annotated[int, Field(ge=1)] = 2_000_000
    """Of the density, by all chains. No further draws are begun that would take more."""
    target_accept: Annotated[float, Field(gt=0.5, lt=1)] = 0.9
    max_depth: Annotated[int, Field(ge=3, le=12)] = 7


class ReferencePoints(Section):
    max_rate: Annotated[float, Field(gt=0, lt=1)] = 0.8
    rate_step: Annotated[float, Field(ge=1 / limits.EXPLOITATION_RATES, le=0.1)] = 0.001
    """MSY is the best yield over exploitation rates from 0 to `max_rate`, in these steps."""
    basis: Literal["B_MSY", "B0"] = "B_MSY"
    limit: PositiveFloat = 0.4
    upper: PositiveFloat = 0.8
    """The limit and upper stock reference points, as multiples of `basis`."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.limit >= self.upper or self.rate_step > self.max_rate:
            raise ValueError("`limit` must be below `upper`, and `rate_step` below `max_rate`")
        return self


def _recruitment(value: Any) -> Any:
    if value in ("average", "recent", "low"):
        return value
    if span := re.fullmatch(r"(\d{4})[:-](\d{4})", str(value)):
        if span[1] > span[2]:
            raise ValueError(f"{value} runs backwards")
        return f"{span[1]}:{span[2]}"
    if re.fullmatch(r"\d+\.?\d*|\.\d+", str(value)) and 0 < float(value) <= 10:
        return float(value)
    raise ValueError(
        "should be average, recent, low, years such as 2001:2010, or a multiple above 0 and up to 10"
    )


class HarvestRule(Section):
    rate: Literal["u_MSY", "u_SPR30", "u_SPR35", "u_SPR40", "u_current"] = "u_MSY"
    """`advise --rule` gives multiples of this, which is the rate above `upper`."""
    basis: Literal["B_MSY", "B0"] | None = None
    lower: NonNegativeFloat | None = None
    upper: PositiveFloat | None = None
    """The rate falls to nothing between these multiples of `basis`. The defaults are the zones'."""


class Projections(Section):
    years: Annotated[int, Field(ge=1, le=limits.PROJECTION_YEARS)] = 5
    catches: Levels | None = None
    """Tonnes, as a list or "FIRST:LAST:STEP". The default reaches twice the recent catch."""
    harvest_rates: Levels | None = None
    allocation: dict[str, NonNegativeFloat] | None = None
    """Each fleet's share of the catch. The default is as in the last year."""
    known_catches: dict[Year, NonNegativeFloat | dict[str, NonNegativeFloat]] = {}
    """Tonnes in the years before advice begins, from the current one on; in all, or by fleet."""
    recruitment: Annotated[str | float, BeforeValidator(_recruitment)] = "average"
    """About the curve (`average`); as in the `recent` years, the `low` ones, or "FIRST:LAST"; or a
    multiple of the curve."""
    recruitment_years: Annotated[int, Field(ge=1, le=limits.YEARS)] = 10
    """How many years are `recent` or `low`."""
    rule: HarvestRule = HarvestRule()
    criteria: Annotated[list[Annotated[str, AfterValidator(_criterion)]], Field(min_length=1)] = [
        *("B>0.4BMSY", "B>0.8BMSY", "B>BMSY", "B>Bcurrent", "u>uMSY", "B>0.2B0", "B>0.4B0")
    ]


class Composite(Section):
    label: str = ""
    weights: Annotated[dict[str, PositiveFloat], Field(min_length=1)]
    """The runs to pool. Weights are scaled to sum to one."""


class StockFile(Section):
    """Each model's schema extends this."""

    format: Literal[1, 2]
    name: str
    scientific_name: str = ""
    area: str = ""
    label: str = ""
    """What the document calls this run."""
    description: str = ""
    group: str = ""
    """The role of this run in the document, such as `sensitivity`."""
    model: str = "catch_at_age"
    years: YearSpan
    simulated: list[str] = []
    """Inputs that are not real. Every result that rests on them says so."""
    silence: dict[str, str] = {}
    """Warnings that do not apply to this stock: the name of each, and the reason."""
    reweighting: Reweighting = Reweighting()
    search: Search = Search()
    sampling: Sampling = Sampling()
    reference_points: ReferencePoints = ReferencePoints()
    projections: Projections = Projections()
    runs: Annotated[dict[str, dict[str, Any]], Field(max_length=limits.RUNS)] = {}
    """Further runs, each a few overrides on the settings above."""
    composites: dict[str, Composite] = {}
    mse: Any = None
    """Left for `pop_assess.mse.settings` to validate."""
