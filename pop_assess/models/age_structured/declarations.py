"""The parameters that a stock's settings declare, with their defaults and checks."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.parameter_schema import Estimate, Prior
from pop_assess.inputs.stock import (
    Floats,
    IndexSeries,
    Integers,
    Parameter,
)
from pop_assess.models.age_structured import growth
from pop_assess.models.age_structured.biology import mortality_name
from pop_assess.models.age_structured.parameters import deviation_name
from pop_assess.models.age_structured.settings import Schema
from pop_assess.models.age_structured.settings.fleets import Survey
from pop_assess.models.age_structured.settings.parameters import Varying
from pop_assess.models.age_structured.settings.recruitment import Deviations
from pop_assess.models.age_structured.settings.selectivity import (
    SELECTIVITY_SORTS,
    Sort,
)
from pop_assess.models.age_structured.settings.series import Index
from pop_assess.models.age_structured.stock import Variation, by_sex

Gears = dict[str, tuple[Keys, Survey]]

SORTS = SELECTIVITY_SORTS | {
    "R0": Sort(1, 0.0, math.inf),
    "log_R0": Sort(1, -50.0, 50.0),
    "B0": Sort(1, 0.0, math.inf),
    "h": Sort(5, 0.2, 1.0),
    "M": Sort(4, 0.0, 10.0),
    "M_old": Sort(4, 0.0, 10.0),
    "initial_recruitment": Sort(3, 0.0, math.inf),
    "initial_u": Sort(3, 0.0, 1.0),
    "plus_scale": Sort(3, 0.0, math.inf),
    "delta": Sort(4, -1e3, 1e3),
    "log_q": Sort(1, -300.0, 300.0),
    "log_power": Sort(4, -10.0, 10.0),
    "log_theta": Sort(4, -30.0, 30.0),
    "log_share": Sort(1, -30.0, 30.0),
    "extra_sd": Sort(4, 0.0, 10.0),
    "sigma_R": Sort(4, 0.0, 10.0),
    "apex": Sort(4, 0.0, 10.0),
    "log_M_ratio": Sort(4, -10.0, 10.0),
    "change": Sort(4, -math.inf, math.inf),
    "length": Sort(2, 0.0, 1e3),
    "k": Sort(2, 0.0, 10.0),
    "cv": Sort(3, 0.0, 2.0),
    "sd": Sort(3, 0.0, 1e3),
    "log": Sort(3, -30.0, 30.0),
    "share": Sort(4, 0.0, 1.0),
    "initial_F": Sort(1, 0.0, 20.0),
}
#: A fixed value may sit on the edge of its domain only here.
CLOSED_EDGES = {("h", 1.0), ("initial_u", 0.0), ("plus_scale", 0.0), ("extra_sd", 0.0)}
CLOSED_EDGES |= {("share", 0.0), ("share", 1.0), ("initial_F", 0.0)}
SCALES = ("R0", "log_R0", "B0")
#: By default, unfished biomass lies between these multiples of the largest catch, and starts at the middle one.
CATCH_MULTIPLES = (0.25, 25.0, 10_000.0)


class Declarations:
    def __init__(self, config: Schema, context: Context) -> None:
        self.config, self.context = config, context
        self.parameters: list[Parameter] = []
        self.variations: dict[str, Variation] = {}
        self.separate = (
            config.areas if config.recruitment.areas == "separate" and config.areas[1:] else []
        )

    def add(self, keys: Keys, setting: Estimate, sort: str, name: str) -> None:
        phase, low, high, _ = SORTS[sort]
        parameter = setting.named(name, phase)
        on_edge = (sort, setting.initial) in CLOSED_EDGES and not setting.estimated
        cause = setting.outside(low, high, may_touch=on_edge)
        self.context.refuse(cause, cause, *keys)
        if parameter.estimated and setting.bounds is None and low >= 0:
            parameter = replace(parameter, lower=low, upper=high)
        self.parameters.append(parameter)
        if isinstance(setting, Varying):
            self.vary(keys, setting, sort, name)

    def normal(self, name: str, sd: float, phase: int) -> None:
        self.parameters.append(Parameter(name, 0.0, phase, prior="normal", arguments=(0.0, sd)))

    def vary(self, keys: Keys, setting: Varying, sort: str, name: str) -> None:
        span, spans = self.config.years, sorted(block.years for block in setting.blocks)
        if any(
            first > last or first > span.last or last < span.first for first, last in spans
        ) or any(before[1] >= after[0] for before, after in pairwise(spans)):
            self.context.complain(
                (*keys, "blocks"), f"must reach into {span.first}-{span.last}, and not overlap"
            )
        for number, block in enumerate(setting.blocks):
            own = sort if setting.block_form == "replace" else "change"
            self.add((*keys, "blocks", number), block, own, f"{name}[{block.years[0]}]")
        # A block that reaches the last year goes on, in a closed loop's later assessments.
        lasting = tuple((first, 9999 if last >= span.last else last) for first, last in spans)
        variation = Variation(lasting, setting.block_form)
        if deviations := setting.deviations:
            first, last = deviations.years
            place = (*keys, "deviations", "years")
            self.context.require_within(place, deviations.years, span.first, span.last)
            for year in range(max(first, span.first), min(last, span.last) + 1):
                self.normal(deviation_name(name, year), deviations.sd, deviations.phase)
            variation = replace(variation, deviation_form=deviations.form, walk=deviations.walk)
        if spans or deviations:
            self.variations[name] = variation

    def population(self, catch: Floats, fleet_areas: Integers, weight: Floats) -> None:
        """`weight[sex, age]` is that of each sex's share of the fish."""
        config, given = self.config, dict(self.config.parameters)
        scale = next(
            (name.partition("[")[0] for name in given if name.partition("[")[0] in SCALES), "R0"
        )
        scales = [f"{scale}[{area}]" for area in self.separate] or [scale]
        common = given.pop(scale, None) if self.separate else None
        for at, name in enumerate(scales):
            if name not in given and (common or scale == "R0"):
                own = catch[fleet_areas == at] if self.separate and len(catch) else catch
                given[name] = common or _default_R0(own, weight, given)
        required = dict.fromkeys(scales, scale) | {"h": "h"}
        known = {"initial_recruitment": "initial_recruitment", "sigma_R": "sigma_R"}
        known |= {"log_M_ratio": "log_M_ratio"} if len(config.sexes) == 2 else {}
        mortalities = [*map(mortality_name, config.biology.mortality_ages)] or ["M"]
        for sort in (*mortalities, "M_old", "initial_u", "plus_scale"):
            sexes = config.biology.old_age if sort == "M_old" else config.sexes
            # The sexes share a parameter that is given under its bare name.
            names = {
                sort
                if sort in given and by_sex(sort, sex) not in given
                else by_sex(sort, sex): sort if sort in SORTS else "M"
                for sex in sexes
            }
            (required if sort.startswith("M") else known).update(names)
        of_growth = {
            name: name.partition("_")[0]
            for sex in config.sexes
            for kind in growth.KINDS
            for name in growth.origin(kind, sex)
        }
        known = required | known | (of_growth if config.biology.lengths else {})
        for name in given.keys() - known.keys():
            hint = (
                "; set `biology.old_age` too"
                if name.startswith("M_old")
                else "; growth is estimated only with `biology.lengths`"
                if name in of_growth
                else suggestion(name, known)
            )
            self.context.complain(("parameters", name), f"unknown key{hint}")
        for name, sort in known.items():
            if name in given:
                self.add(("parameters", name), given[name], sort, name)
            elif name in required:
                self.context.complain(("parameters", name), "is missing")
        if config.recruitment.bias_ramp:
            self.parameters.append(Parameter("bias_ramp", 1.0, when_sampled=0.0))
        for kind, sd in config.area_deviations.items():
            for area in config.areas:
                self.normal(f"{kind}_area_deviation[{area}]", sd, SORTS[kind].phase)
        shares = config.recruitment.log_shares
        for at, area in enumerate(config.areas if config.areas[1:] and not self.separate else ()):
            default = Varying(initial=0, bounds=(-10, 10) if at and not shares else None)
            self.add(
                ("recruitment", "log_shares", area),
                shares.get(area, default),
                "log_share",
                f"log_share[{area}]",
            )

    def catchability(self, keys: Keys, setting: Index, series: IndexSeries, catch: Floats) -> None:
        if setting.log_q or not (setting.catchability == "computed" or self.config.operating_model):
            log_q = setting.log_q or _default_log_q(series, catch)
            self.add((*keys, "log_q"), log_q, "log_q", f"log_q[{series.name}]")
        if power := setting.log_power:
            self.add((*keys, "log_power"), power, "log_power", f"log_power[{series.name}]")
        if extra := setting.extra_sd:
            self.add((*keys, "extra_sd"), extra, "extra_sd", f"extra_sd[{series.name}]")

    def deviations(self, fleets: list[str], catch: Floats) -> None:
        config, span, ages = self.config, self.config.years, self.config.ages
        kinds = [f"recruitment_deviation[{area}]" for area in self.separate] or [
            "recruitment_deviation"
        ]
        oldest = span.first - (ages.plus - ages.first)
        for kind in () if config.operating_model else kinds:
            self._run(
                kind, "recruitment", config.recruitment.deviations, oldest, span.first, span.last
            )
        # The youngest age of the first year has its recruitment deviation; the oldest, `plus_scale`.
        self._run(
            "initial_deviation",
            "start",
            config.start.deviations,
            ages.first + 1,
            ages.first + 1,
            ages.plus - 1,
        )
        for fleet, row in (
            zip(fleets, catch, strict=False) if config.fishing.F == "estimated" else ()
        ):
            kind = f"F_deviation[{fleet}]" if len(fleets) > 1 else "F_deviation"
            self.parameters += [
                Parameter(f"{kind}[{year}]", 0.0, 1)
                for year in (span.first + np.flatnonzero(row)).tolist()
            ]

    def _run(
        self, kind: str, section: str, setting: Deviations, lowest: int, start: int, highest: int
    ) -> None:
        first = start if setting.first is None else setting.first
        last = highest if setting.last is None else setting.last
        sigma, bounds = setting.sigma or self.config.recruitment.sigma, setting.bounds
        if not self.context.require_within((section, "deviations"), (first, last), lowest, highest):
            return
        if setting.phase > 0 and not sigma:
            self.context.complain(
                ("recruitment", "sigma"), "must be above zero where deviations are estimated"
            )
        elif setting.phase > 0:
            estimated = (
                self.config.recruitment.variance_prior or "sigma_R" in self.config.parameters
            )
            own_term = section == "recruitment" and estimated
            low, high = (-math.inf, math.inf) if bounds == "none" else bounds
            self.parameters += [
                Parameter(
                    f"{kind}[{each}]",
                    0.0,
                    setting.phase,
                    low,
                    high,
                    "uniform" if own_term else "normal",
                    (0.0, sigma),
                )
                for each in range(first, last + 1)
            ]


def _default_R0(catch: Floats, weight: Floats, given: dict[str, Estimate]) -> Estimate:
    """Log-uniform, over stocks from one that the largest catch would empty to one that it cannot dent."""
    M = np.mean([each.initial for name, each in given.items() if name.startswith("M")] or [0.1])
    with np.errstate(all="ignore"):
        alive = np.exp(-M * np.arange(weight.shape[1]))
        alive[-1:] /= -np.expm1(-M)
        unit = catch.sum(axis=0).max(initial=0) / (weight @ alive).sum()
    low, initial, high = (
        (float(f"{each * unit:.2g}") for each in CATCH_MULTIPLES)
        if 0 < unit < np.inf
        else (1e-2, 1e4, 1e9)
    )
    return Estimate(initial=initial, bounds=(low, high), prior=Prior(type="log_uniform"))


def _default_log_q(series: IndexSeries, catch: Floats) -> Estimate:
    """Wide bounds around the q of a stock twenty times its mean catch."""
    with np.errstate(all="ignore"):
        guess = np.log(
            series.values.sum() / len(series.values) / (20 * catch.sum() / catch.shape[-1])
        )
    initial = float(np.rint(guess)) if np.isfinite(guess) else 0.0
    return Estimate(initial=initial, bounds=(initial - 15, initial + 15))
