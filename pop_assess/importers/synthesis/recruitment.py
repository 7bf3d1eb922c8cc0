"""Recruitment deviations, their bias adjustment, and the areas' shares."""

from __future__ import annotations

from pop_assess.importers.synthesis.writing import LAST_PHASE, Settings, Writer

#: In place of the highest bias adjustment, these ask for all of it in every year, or for none.
WHOLE_ADJUSTMENT, NO_ADJUSTMENT = (-1, -2), -3
#: It matters where spawning output is a small number, such as trillions of eggs.
ADDED_SPAWNERS = 0.1


def _deviations(out: Writer) -> Settings:
    control, data, tokens = out.control, out.data, out.control.tokens
    name, oldest = "kind of recruitment deviations", data.first_year - data.plus_age
    tokens.refuse(control.deviation_kind > 2, name, f"option {control.deviation_kind}")
    main = max(control.main_years[0], oldest), min(control.main_years[1], data.last_year)
    early = control.early_start + main[0] * (control.early_start < 0)
    has_early = bool(control.early_start) and out.is_reached(control.early_phase)
    late_is_reached = control.late_phase == 0 or out.is_reached(control.late_phase)
    has_late = out.files.forecast.kind >= 0 and main[1] < data.last_year
    if not control.deviation_kind or not out.is_reached(control.main_phase):
        what = "early or late deviations without the main ones"
        tokens.refuse(
            control.deviation_kind and (has_early or (has_late and late_is_reached)), name, what
        )
        return {"deviations": {"phase": 0}}
    if main[0] > main[1] or (has_early and early >= main[0]):
        raise tokens.error("first main deviation", "the spans of the deviations are out of order")
    what = "recruits after the main deviations that do not follow the stock-recruit curve"
    out.files.forecast.tokens.refuse(
        has_late and not out.files.forecast.late_recruits_follow_curve, "forecast recruitment", what
    )
    has_late, name = has_late and late_is_reached, "options of recruitment deviations"
    tokens.refuse(has_late and control.late_emphasis != 1, name, "a lambda on the late deviations")
    first, last = (
        max(early, oldest) if has_early else main[0],
        data.last_year if has_late else main[1],
    )
    starts = {
        "recdev_early": first,
        f"recdev{control.deviation_kind}": main[0],
        "Fcast_recruitments": main[1] + 1,
    }
    for year in range(first, last + 1):
        vector = [*starts][(year >= main[0]) + (year > main[1])]
        out.deviations[f"recruitment_deviation[{year}]"] = (vector, year - starts[vector], 1.0)
    cause = "early and late deviations are freed in the main ones' phase, which leaves the mode as it is"
    tokens.note(has_early or has_late, name, cause)
    out.lines["recruitment", "deviations"] = tokens.lines["first main deviation"]
    phase = min(control.main_phase, LAST_PHASE)
    found: Settings = {
        "deviations": {
            "first": first,
            "last": last,
            "phase": phase,
            "bounds": control.deviation_bounds,
        }
    }
    found |= {"centred": [*main]} if control.deviation_kind == 1 else {}
    *years, most = control.ramp
    if most not in WHOLE_ADJUSTMENT:
        found["bias_ramp"] = {"years": years, "most": 0 if most == NO_ADJUSTMENT else most}
    return found


def _shares(out: Writer) -> Settings:
    control, lines = out.control, out.control.shares
    if control.share_method == 2:
        by_area = dict(zip(out.areas, lines[1:], strict=False))
    else:
        areas = (each.values[2] for each in control.settlements)
        by_area = {f"area_{area:g}": line for area, line in zip(areas, lines, strict=False)}
    for line in lines:
        if len(out.areas) == 1 or not any(line is each for each in by_area.values()):
            cause = "has no effect, since it applies to all recruits alike"
            control.tokens.note(out.is_estimated(line) or line.varies, line.name, cause, line.line)
    if len(out.areas) == 1:
        return {}
    keys = ("recruitment", "log_shares")
    return {
        "log_shares": {
            area: out.varying(line, f"log_share[{area}]", (*keys, area), (-30, 30))
            for area, line in by_area.items()
        }
    }


def settings(out: Writer) -> Settings:
    control = out.control
    for line in (control.regime, control.autocorrelation):
        out.refuse(out.fixed(line), line, "a value other than zero")
    out.lines["recruitment", "sigma"] = control.sigma.line
    found = {"added_spawners": ADDED_SPAWNERS} | _deviations(out) | _shares(out)
    return found if out.is_estimated(control.sigma) else {"sigma": out.fixed(control.sigma)} | found


def sigma(out: Writer) -> Settings:
    """The parameter, if it is estimated."""
    control, line = out.control, out.control.sigma
    if not out.is_estimated(line):
        return {}
    out.refuse(control.counts_log_sd != 1, line, "estimating an SD while the SD offset is not 1")
    what = "estimating it while years of the forecast have a bias adjustment"
    out.refuse(control.ramp[-1] == -1 and control.late_phase >= 0, line, what)
    return {"sigma_R": out.estimate(line, "sigma_R", ("parameters", "sigma_R"), (0.01, 10))}
