"""What Stock Synthesis adds to its objective that no estimate changes."""

from __future__ import annotations

import math

import numpy as np

from pop_assess.importers.synthesis import parameters as lines
from pop_assess.importers.synthesis.writing import Writer
from pop_assess.inputs.parameter_schema import Prior
from pop_assess.inputs.stock import Parameter
from pop_assess.models import priors
from pop_assess.models.age_structured.recruitment import ramp


def _of_prior(line: lines.Line, is_estimated: bool) -> float:
    """Its penalty there less ours. Ours is nothing if the parameter is fixed."""
    setting = Prior.model_validate(line.prior_setting())
    each = Parameter(
        "", 0, 1, line.low, line.high, setting.type, setting.arguments, setting.support
    )
    whole = 0.0 if is_estimated else float(priors.penalty(each, np.float64(line.initial)))
    if line.prior_type == lines.GAMMA:
        shape, scale = (line.prior / line.prior_sd) ** 2, line.prior_sd**2 / line.prior
        return whole + shape * math.log(scale) + math.lgamma(shape)
    zero = {
        lines.SYMMETRIC_BETA: (line.low + line.high) / 2,
        lines.LOGNORMAL: math.exp(min(line.prior, 100)),
        lines.UNBIASED_LOGNORMAL: math.exp(min(line.prior - line.prior_sd**2 / 2, 100)),
    }.get(int(line.prior_type), line.prior)
    return whole - float(priors.penalty(each, np.float64(zero)))


def of_priors(out: Writer) -> float:
    """Their own constants, and the priors of fixed parameters if the starter file asks for those."""
    estimated, total = {id(each) for each in out.estimated.values()}, 0.0
    for line in (each for vector in out.control.vectors.values() for each in vector):
        if line.prior_type > 0 and (id(line) in estimated or out.files.starter.priors_of_fixed):
            try:
                with np.errstate(all="ignore"):
                    found = _of_prior(line, id(line) in estimated)
            except (ValueError, ArithmeticError):
                found = math.nan
            cause = "its prior has no value, and so is left out of the objective"
            out.control.tokens.note(not math.isfinite(found), line.name, cause, line.line)
            total += found if math.isfinite(found) else 0.0
    return total


def deviation_years(out: Writer) -> dict[str, int]:
    prefix = "recruitment_deviation["
    return {name: int(name[len(prefix) : -1]) for name in out.deviations if name.startswith(prefix)}


def of_recruitment(out: Writer) -> float:
    """The log of sigma R, once for each whole year of bias adjustment."""
    control, forecast, years = out.control, out.files.forecast, [*deviation_years(out).values()]
    if not years or control.sigma.initial <= 0 or out.is_estimated(control.sigma):
        return 0.0
    most = control.ramp[-1]
    count = len(years) * (most > -3) if most < 0 else ramp(np.array(years), *control.ramp).sum()
    if most == -1 and control.late_phase >= 0:
        count += max(forecast.years, forecast.kind == 0)
    return float(control.counts_log_sd * count * math.log(control.sigma.initial))
