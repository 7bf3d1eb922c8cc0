"""Natural mortality, growth, maturity, fecundity and ageing error, as settings and tables."""

from __future__ import annotations

import math

import numpy as np

from pop_assess.importers.synthesis.parameters import Line
from pop_assess.importers.synthesis.writing import Settings, Writer
from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.biology import mortality_name
from pop_assess.models.age_structured.growth import OLD_SPREAD, by_sex, middles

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
UNKNOWN_UNIT = "model units"
M_DOMAIN = (1e-9, 10.0)
GROWTH_DOMAINS = {
    "length": (1e-3, 999.0),
    "k": (1e-6, 10.0),
    "cv": (1e-6, 2.0),
    "sd": (1e-6, 999.0),
}
GROWTH_DOMAINS["log"] = (-30.0, 30.0)


def _grown(value: float, offset: float) -> float:
    return value * math.exp(min(offset, 100))


def levels(bins: list[float]) -> str | list[float]:
    """As FIRST:LAST:STEP, if they are evenly spaced."""
    even = len(set(np.diff(bins).round(9))) == 1
    return f"{bins[0]:.10g}:{bins[-1]:.10g}:{bins[1] - bins[0]:.10g}" if even else bins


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
    if control.offset_kind > 1 and names[1:]:
        return _offset_mortalities(out, names), {"mortality_ages": control.mortality_ages}
    for name, hers, his in zip(names, female, male, strict=True):
        lines = {by_sex(name, "female"): hers, by_sex(name, "male"): his}
        if hers is his or _is_as_female(out, his):
            lines = {name: hers}
        elif control.offset_kind > 1:
            lines = {name: hers, "log_M_ratio": his}
        for own, line in lines.items():
            domain = (-10, 10) if own == "log_M_ratio" else M_DOMAIN
            found[own] = out.estimate(line, own, ("parameters", own), domain)
    return found, {"mortality_ages": control.mortality_ages} if control.mortality_ages else {}


def _offset_mortalities(out: Writer, names: list[str]) -> Settings:
    """Fixed values at several ages, each stated as an offset from the female's or the age's before."""
    found: dict[str, float] = {}
    for sex, given in zip(out.sexes, out.control.sexes, strict=True):
        for at, (name, line) in enumerate(zip(names, given.mortality, strict=True)):
            base = found.get(by_sex(name, "female"))
            if at and out.control.offset_kind == 3:
                base = found[by_sex(names[at - 1], sex)]
            value = out.fixed(line)
            found[by_sex(name, sex)] = value if base is None else _grown(base, value)
            out.lines["parameters", by_sex(name, sex)] = line.line
    return found


def _curves(out: Writer) -> tuple[Settings, Settings]:
    """What is fixed of each sex's curve, and the parameters that give the rest."""
    control, spread = out.control, "sd" if out.control.spread_kind > 1 else "cv"
    kinds = ("length_young", "length_old", "k", f"{spread}_young", f"{spread}_old")
    curves: Settings = {sex: {} for sex in out.sexes}
    parameters: Settings = {}
    for sex, given in zip(out.sexes, control.sexes, strict=True):
        out.lines["biology", "growth", sex] = given.growth[0].line
        for kind, line in zip(kinds, (*given.growth[:3], *given.growth[-2:]), strict=True):
            name, base = by_sex(kind, sex), None
            if control.offset_kind == 3 and kind == kinds[-1]:
                name, base = by_sex(OLD_SPREAD, sex), curves[sex].get(kinds[-2])
            elif sex == "male" and (control.offset_kind > 1 or _is_as_female(out, line)):
                name, base = f"log_{kind}_ratio", curves["female"].get(kind)
            if not out.is_estimated(line) and (base is not None or not name.startswith("log")):
                value = out.fixed(line)
                curves[sex][kind] = value if base is None else _grown(base, value)
            else:
                domain = GROWTH_DOMAINS[name.partition("_")[0]]
                parameters[name] = out.estimate(line, name, ("parameters", name), domain)
        curves[sex] |= dict(
            zip(("weight_a", "weight_b"), map(out.fixed, given.weight), strict=True)
        )
    return curves, parameters


def _growth(out: Writer) -> tuple[Settings, Settings]:
    control, tokens = out.control, out.control.tokens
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
    curves, parameters = _curves(out)
    bins = [out.data.population_bins[0] or 0.001, *out.data.population_bins[1:]]
    lengths: Settings = {
        "bins": levels(bins),
        "young_age": control.young_age,
    }
    lengths |= {} if control.old_age in (0, 999) else {"old_age": control.old_age}
    lengths |= {"spread_by": "age"} if control.spread_kind % 2 else {}
    lengths |= {"added_sd": control.added_sd} if control.added_sd else {}
    if control.plus_decay == -999 or control.plus_decay > 1e-4:
        lengths["plus_group"] = control.plus_decay if control.plus_decay > 0 else "towards_infinity"
    out.lines["biology", "lengths"] = tokens.lines["ages of growth"]
    return {"growth": curves, "lengths": lengths}, parameters


def _maturity_table(out: Writer, values: list[float], line: int) -> Settings:
    for age, value in enumerate(values):
        name = out.add_row(
            "maturity.csv", out.control.tokens, line, ("age", "maturity"), (age, value)
        )
    return {"maturity": {"table": name}}


def _by_length(out: Writer) -> Settings:
    control, tokens, bins = out.control, out.control.tokens, np.array(out.data.population_bins)
    lengths, values = middles(bins), np.array(control.maturity.values)
    if control.maturity_kind == 1:
        middle, slope = map(out.fixed, control.ogive)
        out.refuse(slope >= 0, control.ogive[1], "maturity that does not rise with length")
        out.lines["biology", "maturity"] = control.ogive[0].line
        found: Settings = {"l50": middle, "l95": middle - math.log(19) / (slope or -1)}
        values = (1 - np.tanh(slope * (lengths - middle) / 2)) / 2
    else:
        found = {"length_table": "maturity.csv"}
        for cells in zip(lengths.tolist(), values.tolist(), strict=True):
            out.add_row(
                "maturity.csv", tokens, control.maturity.line, ("length", "maturity"), cells
            )
    spawns_at_once = control.first_mature_age == 0 and values[0] > 1e-4
    tokens.refuse(spawns_at_once, "first mature age", "mature fish of age zero")
    return found


def _fecundity(out: Writer) -> Settings:
    """Nothing, where it is her weight."""
    control = out.control
    (form, of), (a, b) = FECUNDITY_FORMS[control.fecundity_kind], map(out.fixed, control.fecundity)
    if (given := (control.fecundity_kind, a, b)) in AS_WEIGHT:
        return {}
    unit = "thousand mature females" if given in AS_COUNT else UNKNOWN_UNIT
    formula = {"form": form, "of": of, "a": a, "b": b}
    return {"fecundity": formula | {"first_age": control.first_mature_age, "unit": unit}}


def _spawning(out: Writer) -> Settings:
    control, tokens, kind = out.control, out.control.tokens, out.control.maturity_kind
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
    youngest = control.first_mature_age
    if kind in (1, 6):
        found = {"maturity": _by_length(out)} | _fecundity(out)
        return found | ({"immature_through": youngest - 1} if youngest > 1 else {})
    if kind != 3:
        middle, slope = map(out.fixed, control.ogive)
        values = (
            (1 - np.tanh(slope * (ages - middle) / 2)) / 2 * (ages >= control.first_mature_age)
        ).tolist()
    spawns_at_once = control.first_mature_age == 0 and values[0] > 1e-6
    tokens.refuse(spawns_at_once and kind in (2, 3), "first mature age", "mature fish of age zero")
    found = _maturity_table(out, [0.0, *values[1:]], control.maturity.line)
    cause = f"no fish under age {youngest} spawns, whatever its maturity"
    tokens.note(any(values[1:youngest]), "first mature age", cause)
    if fecundity := _fecundity(out):
        return found | fecundity
    return found | ({"immature_through": youngest - 1} if youngest > 1 else {})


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
    used = {abs(row.values[5]) for row in data.used(data.ages + data.sizes_at_age)}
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


def settings(out: Writer) -> tuple[Settings, Settings]:
    """The section `biology`, and the parameters of growth."""
    control = out.control
    found, parameters = (_empirical(out), {}) if control.reads_weights else _growth(out)
    found |= {} if control.reads_weights else _spawning(out)
    share = out.fixed(control.female_share)
    if out.data.counts_females_only or (out.data.sexes == 2 and share != 0.5):
        found["female_share"] = share
    return found | _ageing(out), parameters
