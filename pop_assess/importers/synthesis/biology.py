"""Natural mortality, growth, maturity, fecundity and ageing error, as settings and tables."""

from __future__ import annotations

import math

import numpy as np

from pop_assess.importers.synthesis.parameters import Line
from pop_assess.importers.synthesis.writing import Settings, Writer
from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.biology import mortality_name
from pop_assess.models.age_structured.stock import by_sex

#: The numbers that wtatage.ss gives, in place of a fleet's, to the population and to fecundity.
POPULATION, FECUNDITY = 0, -2
FECUNDITY_FORMS = {
    1: ("per_kg", "weight"),
    2: ("power", "length"),
    3: ("power", "weight"),
    4: ("linear", "length"),
    5: ("linear", "weight"),
}
#: The options and parameters under which each mature female adds her weight, or one.
AS_WEIGHT = {(1, 1, 0), (3, 1, 1), (5, 0, 1)}
AS_COUNT = {(2, 1, 0), (3, 1, 0), (4, 1, 0), (5, 1, 0)}
UNKNOWN_UNIT = "units of spawning output"
M_DOMAIN = (1e-9, 10.0)


def _grown(value: float, offset: float) -> float:
    return value * math.exp(min(offset, 100))


def _is_as_female(out: Writer, line: Line) -> bool:
    return not out.is_estimated(line) and not line.varies and line.initial == 0


def mortality(out: Writer) -> tuple[Settings, Settings]:
    """The parameters, and what `biology` needs for them."""
    control = out.control
    found: Settings = {}
    if control.mortality_kind == 3:
        for sex, (_, values) in zip(out.sexes, control.mortality_at_age, strict=True):
            found |= {by_sex(mortality_name(age), sex): M for age, M in enumerate(values)}
        return found, {"mortality_ages": [*range(out.data.plus_age + 1)]}
    if control.mortality_kind > 1:
        return {"M": 0.1}, {}
    names = [*map(mortality_name, control.mortality_ages)] or ["M"]
    female, male = control.sexes[0].mortality, control.sexes[-1].mortality
    for name, hers, his in zip(names, female, male, strict=True):
        lines = {by_sex(name, "female"): hers, by_sex(name, "male"): his}
        if hers is his or _is_as_female(out, his):
            lines = {name: hers}
        elif control.offset_kind > 1:
            lines = {name: hers, "log_M_ratio": his}
        for own, line in lines.items():
            domain = (-10, 10) if own == "log_M_ratio" else M_DOMAIN
            found[own] = out.estimate(line, own, ("parameters", own), domain)
    what = "offsets among several natural mortalities"
    control.tokens.refuse(control.offset_kind > 1 and names[1:], "kind of male offsets", what)
    return found, {"mortality_ages": control.mortality_ages} if control.mortality_ages else {}


def _growth(out: Writer) -> Settings:
    control, tokens, curves = out.control, out.control.tokens, {}
    tokens.refuse(
        control.growth_kind != 1,
        "growth model",
        f"option {control.growth_kind}; only von Bertalanffy's is",
    )
    tokens.refuse(control.spread_kind == 4, "pattern of the spread of lengths", "lognormal lengths")
    tokens.refuse(control.young_age < 0, "ages of growth", "a negative young age")
    out.refuse(
        out.fixed(control.cohort_growth) not in (0, 1), control.cohort_growth, "growth by cohort"
    )
    spread = "sd" if control.spread_kind > 1 else "cv"
    keys = ("length_young", "length_old", "k", f"{spread}_young", f"{spread}_old")
    female: list[float] = []
    for sex, given in zip(out.sexes, control.sexes, strict=True):
        values = [out.fixed(each) for each in (*given.growth[:3], *given.growth[-2:])]
        if female and control.offset_kind == 1:
            values = [his or hers for hers, his in zip(female, values, strict=True)]
        elif female:
            last, values = values[-1], [*map(_grown, female, values)]
            values[-1] = last if control.offset_kind == 3 else values[-1]
        if control.offset_kind == 3:
            values[-1] = _grown(values[-2], values[-1])
        female = female or values
        out.lines["biology", "growth", sex] = given.growth[0].line
        curves[sex] = dict(zip(keys, values, strict=True))
        curves[sex] |= {
            "weight_a": out.fixed(given.weight[0]),
            "weight_b": out.fixed(given.weight[1]),
        }
    bins = [out.data.population_bins[0] or 0.001, *out.data.population_bins[1:]]
    even = len(set(np.diff(bins).round(9))) == 1
    lengths: Settings = {
        "bins": f"{bins[0]:.10g}:{bins[-1]:.10g}:{bins[1] - bins[0]:.10g}" if even else bins,
        "young_age": control.young_age,
    }
    lengths |= {} if control.old_age in (0, 999) else {"old_age": control.old_age}
    lengths |= {"spread_by": "age"} if control.spread_kind % 2 else {}
    lengths |= {"added_sd": control.added_sd} if control.added_sd else {}
    if control.plus_decay == -999 or control.plus_decay > 1e-4:
        lengths["plus_group"] = control.plus_decay if control.plus_decay > 0 else "towards_infinity"
    out.lines["biology", "lengths"] = tokens.lines["ages of growth"]
    return {"growth": curves, "lengths": lengths}


def _maturity_table(out: Writer, values: list[float], line: int) -> Settings:
    for age, value in enumerate(values):
        name = out.add_row(
            "maturity.csv", out.control.tokens, line, ("age", "maturity"), (age, value)
        )
    return {"maturity": {"table": name}}


def _spawning(out: Writer) -> Settings:
    control, tokens, kind = out.control, out.control.tokens, out.control.maturity_kind
    tokens.refuse(kind in (1, 6), "maturity option", "maturity by length")
    tokens.refuse(kind == 5, "maturity option", "fecundity from a wtatage.ss that is not read")
    values, ages = control.maturity.values, np.arange(out.data.plus_age + 1)
    if kind == 4:
        for age, value in enumerate(values):
            header = ("age", "fecundity")
            table = out.add_row(
                "fecundity.csv", tokens, control.maturity.line, header, (age, value)
            )
        shape = [0.0, *(each / (max(values) or 1) for each in values[1:])]
        return _maturity_table(out, shape, control.maturity.line) | {
            "fecundity": {"table": table, "unit": UNKNOWN_UNIT}
        }
    if kind != 3:
        middle, slope = map(out.fixed, control.ogive)
        values = (
            (1 - np.tanh(slope * (ages - middle) / 2)) / 2 * (ages >= control.first_mature_age)
        ).tolist()
    spawns_at_once = control.first_mature_age == 0 and values[0] > 1e-6
    tokens.refuse(spawns_at_once and kind in (2, 3), "first mature age", "mature fish of age zero")
    found = _maturity_table(out, [0.0, *values[1:]], control.maturity.line)
    youngest = control.first_mature_age
    cause = f"no fish under age {youngest} spawns, whatever its maturity"
    tokens.note(any(values[1:youngest]), "first mature age", cause)
    form, of = FECUNDITY_FORMS[control.fecundity_kind]
    a, b = map(out.fixed, control.fecundity)
    if (given := (control.fecundity_kind, a, b)) not in AS_WEIGHT:
        unit = "thousand mature females" if given in AS_COUNT else UNKNOWN_UNIT
        found["fecundity"] = {
            "form": form,
            "of": of,
            "a": a,
            "b": b,
            "first_age": youngest,
            "unit": unit,
        }
    elif youngest > 1:
        found["immature_through"] = youngest - 1
    return found


def _weights_of(out: Writer, number: int) -> tuple[list[int], Floats]:
    """`[year, sex, age]` from wtatage.ss to the year after the last, and each year's line."""
    data, tokens = out.data, out.files.weight_tokens
    sexes = 1 if number == FECUNDITY else data.sexes
    found = np.full((data.last_year - data.first_year + 2, sexes, data.plus_age + 1), np.nan)
    lines = np.zeros(len(found), int)
    for line, (year, _, sex, _, _, fleet, *values) in out.files.weights:
        at = int(abs(year)) - data.first_year
        if fleet == number and sex in range(1, sexes + 1) and (at >= 0 or year < 0):
            # A negative year stands for that year and all later ones.
            years = slice(max(at, 0), None if year < 0 else at + 1)
            found[years, int(sex) - 1], lines[years] = values, line
    if np.isnan(found[-1]).any():
        found[-1], lines[-1] = found[-2], lines[-2]
    if (absent := np.isnan(found).any(axis=(1, 2))).any():
        cause = f"fleet {number} has no row for {data.first_year + absent.argmax()}"
        out.files.remarks.refusals.append(tokens.problem("weights at age", cause))
    return lines.tolist(), np.nan_to_num(found)


def weights_table(out: Writer, number: int, name: str) -> str | None:
    """The table of a fleet's weights, unless they are the population's."""
    lines, found = _weights_of(out, number)
    if number > 0 and np.array_equal(found, _weights_of(out, POPULATION)[1]):
        return None
    header = ("year", "sex", *map(str, range(out.data.plus_age + 1)))
    for year, (line, rows) in enumerate(
        zip(lines, found.tolist(), strict=True), out.data.first_year
    ):
        for sex, row in zip(out.sexes, rows, strict=False):
            out.add_row(name, out.files.weight_tokens, line, header, (year, sex, *row))
    return name


def _empirical(out: Writer) -> Settings:
    control, tokens = out.control, out.control.tokens
    for line in (each for sex in control.sexes for each in (*sex.growth, *sex.weight)):
        out.fixed(line)
    cause = (
        "growth, maturity and fecundity in this file have no effect, since wtatage.ss gives them"
    )
    tokens.note(True, "use of wtatage.ss", cause)
    weight, fecundity = (
        _weights_of(out, each)[1][:, 0].mean(axis=0) for each in (POPULATION, FECUNDITY)
    )
    ratios = np.divide(fecundity, weight, out=0 * weight, where=weight > 0)
    # The file states no unit. Maturity times weight is the usual content, and is known by its size.
    is_weight = 0.5 < ratios.max() < 1.25
    cause = "its fecundity looks like maturity times weight, so spawning output is called tonnes"
    tokens.note(is_weight, "use of wtatage.ss", cause)
    maturity = np.clip(ratios / (1 if is_weight else ratios.max() or 1), 0, 1).round(4)
    return _maturity_table(
        out, [0.0, *maturity[1:].tolist()], tokens.lines["use of wtatage.ss"]
    ) | {
        "weight_by_year": weights_table(out, POPULATION, "weights.csv"),
        "fecundity": {
            "table": weights_table(out, FECUNDITY, "fecundity.csv"),
            "unit": "t" if is_weight else UNKNOWN_UNIT,
        },
    }


def _ageing(out: Writer) -> Settings:
    data, header = out.data, ("method", "age", "mean", "sd")
    used = {row.values[5] for row in data.used(data.ages)}
    for number, (means, sds) in enumerate(data.ageing_errors, 1):
        data.tokens.refuse(
            sds.values[0] < 0, "ageing error", "ageing error as parameters", sds.line
        )
        for age, (mean, sd) in enumerate(
            zip(means.values, sds.values, strict=True) if number in used else ()
        ):
            cells = (str(number), age, age + 0.5 if mean <= -1 else max(mean, 0), max(sd, 1e-9))
            out.add_row("ageing.csv", data.tokens, sds.line, header, cells)
    return {"ageing_methods": "ageing.csv"} if "ageing.csv" in out.tables else {}


def settings(out: Writer) -> Settings:
    control = out.control
    found = _empirical(out) if control.reads_weights else _growth(out) | _spawning(out)
    share = out.fixed(control.female_share)
    if out.data.counts_females_only or (out.data.sexes == 2 and share != 0.5):
        found["female_share"] = share
    return found | _ageing(out)
