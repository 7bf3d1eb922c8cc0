"""How the document writes, explains and rounds each parameter and derived quantity."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from pop_assess.inputs.schema import CRITERION, REFERENCES
from pop_assess.inputs.stock import Parameter, Stock
from pop_assess.report import numbers, style
from pop_assess.report.language import translate
from pop_assess.report.markup import Markdown, escape

#: The derived quantities that tables list, in order, where a model has them.
DERIVED = (
    *("B0", "V0", "B_current", "V_current", "depletion", "V_ratio", "u_current", "u_max"),
    *("MSY", "B_MSY", "B_over_B_MSY", "B_MSY_over_B0", "V_MSY", "u_MSY", "u_over_u_MSY", "u_SPR40"),
    *("mature_B0", "mature_B_current"),
)
_SPAWNING = {"B0", "B_current", "B_last_year", "B_MSY"}
_AMOUNTS = _SPAWNING | {"V0", "V_current", "MSY", "V_MSY", "mature_B0", "mature_B_current"}
_PARAMETERS = {
    **{"R0": "R_0", "h": "h", "M": "M", "M_old": r"M^{\prime}", "q": "q", "log_q": r"\log q"},
    **{"mu": r"\mu", "delta": r"\Delta", "log_v_left": r"\log v_L", "log_v_right": r"\log v_R"},
    **{"a50": "a_{50}", "spread": "d", "log_power": r"\log \beta", "log_theta": r"\log \theta"},
    **{"initial_recruitment": r"\omega", "initial_u": "u^{*}", "plus_scale": r"\phi"},
    **{"log_share": r"\lambda", "recruitment_deviation": r"\varepsilon"},
    **{"logit_top": r"\mathrm{logit}\, \pi", "extra_sd": r"\sigma_{+}", "sigma_R": r"\sigma_R"},
    **{"length_young": "L_1", "length_old": "L_2", "k": "K", "l50": "l_{50}", "width": "d_r"},
    **{"sd_young": r"\mathrm{SD}_1", "sd_old": r"\mathrm{SD}_2"},
    **{"cv_young": r"\mathrm{CV}_1", "cv_old": r"\mathrm{CV}_2"},
    **{"logit_most": r"\mathrm{logit}\, r_{\max}"},
    **{"log_v_left_offset": r"\Delta \log v_L", "log_v_right_offset": r"\Delta \log v_R"},
}
_NAME = re.compile(r"(?P<kind>.+?)(?:_(?P<sex>female|male))?(?:\[(?P<of>.*)\])?")


def _msy() -> str:
    return r"\mathrm{" + translate("MSY") + "}"


def _maths(stock: Stock) -> dict[str, str]:
    now, last, msy = stock.current_year, stock.last_year, _msy()
    B, V, u = f"B_{{{now}}}", f"V_{{{now}}}", f"u_{{{last}}}"
    B_MSY, V_MSY, u_MSY = (f"{letter}_{{{msy}}}" for letter in "BVu")
    spr = {f"u_SPR{n}": rf"u_{{{n}\%}}" for n in (30, 35, 40)}
    return (
        _PARAMETERS
        | spr
        | {
            **{"B0": "B_0", "V0": "V_0", "B_current": B, "V_current": V, "u_current": u},
            **{"mature_B0": r"B_0^{\mathrm{mat}}", "mature_B_current": B + r"^{\mathrm{mat}}"},
            **{"B_last_year": f"B_{{{last}}}", "log_R0": r"\log R_0"},
            **{"depletion": f"{B}/B_0", "V_ratio": f"{V}/V_0", "u_max": r"u_{\mathrm{max}}"},
            **{"MSY": msy, "B_MSY": B_MSY, "V_MSY": V_MSY, "u_MSY": u_MSY},
            **{"B_over_B_MSY": f"{B}/{B_MSY}", "u_over_u_MSY": f"{u}/{u_MSY}"},
            **{"B_MSY_over_B0": f"{B_MSY}/B_0", "V_MSY_over_V0": f"{V_MSY}/V_0"},
        }
    )


def sex(name: str) -> str:
    known = {"female": translate("female"), "male": translate("male")}
    return known.get(name) or translate("both sexes")


def _owner(name: str, stock: Stock) -> str:
    """The label of a gear or an area, or of one of a gear's curves by length."""
    gear, _, role = name.rpartition(":")
    roles = {
        "length": translate("{gear} by length", gear=stock.label(gear)),
        "retention": translate("{gear} retention", gear=stock.label(gear)),
        "discard_mortality": translate("{gear} discard mortality", gear=stock.label(gear)),
    }
    return roles[role] if gear and role in roles else stock.label(name)


def _written(name: str, stock: Stock, safe: Callable[[str], str]) -> str:
    parts = _NAME.fullmatch(name)
    if parts is None:
        return safe(name)
    maths = _maths(stock).get(parts["kind"])
    words = [f"${maths}$" if maths else safe(parts["kind"].replace("_", " "))]
    words += [sex(parts["sex"])] if parts["sex"] else []
    # A fleet in one area is `trawl:north`, and a parameter's block `mu[trawl][1990]`.
    words += [safe(_owner(each, stock)) for each in (parts["of"] or "").split("][") if each]
    return ", ".join(words)


def symbol(name: str, stock: Stock) -> Markdown:
    """For a table or a sentence: `mu[trawl]` is "$\\mu$, Commercial trawl"."""
    return Markdown(_written(name, stock, escape))


def label(name: str, stock: Stock) -> str:
    """The same, for a figure."""
    return _written(name, stock, style.literal)


def in_sentence(name: str, stock: Stock) -> Markdown:
    """ "$M$ (female)", which in a list is clearer than "$M$, female"."""
    first, *rest = re.split(r"(?<!\\), ", symbol(name, stock).source, maxsplit=1)
    return Markdown(f"{first} ({rest[0]})" if rest else first)


def spawning_unit(stock: Stock | None) -> str:
    return translate(stock.spawning_unit) if stock else "t"


def spawning_noun(stock: Stock | None) -> str:
    """It is a biomass only if it is in tonnes."""
    in_tonnes = spawning_unit(stock) == "t"
    return translate("spawning biomass") if in_tonnes else translate("spawning output")


def spawning(stock: Stock | None) -> str:
    """For an axis or a heading: "Spawning biomass (t)"."""
    return f"{spawning_noun(stock).capitalize()} ({spawning_unit(stock)})"


def spawners(stock: Stock) -> str:
    """What the spawning stock is, as an English phrase that follows its name."""
    if spawning_unit(stock) != "t":
        return f"is measured in {spawning_unit(stock)}"
    sexes, share = getattr(stock, "sexes", ("combined",)), getattr(stock, "spawning_share", 1)
    whom = (
        "mature fish of both sexes" if sexes == ("combined",) and share == 1 else "mature females"
    )
    return f"is the weight of the {whom}"


def _meaning_by_length(kind: str, role: str) -> str:
    """Of a parameter of growth, or of a curve that is a function of length."""
    growth = {
        "length_young": translate("Mean length at the younger age (cm)"),
        "length_old": translate("Mean length at the older age (cm)"),
        "k": translate("Growth rate (per year)"),
        "sd_young": translate("SD of length at the younger age (cm)"),
        "sd_old": translate("SD of length at the older age (cm)"),
        "cv_young": translate("CV of length at the younger age"),
        "cv_old": translate("CV of length at the older age"),
    }
    if kind.startswith("log_") and kind.removeprefix("log_").removesuffix("_ratio") in growth:
        return translate("Log of the male over the female value")
    shift = {"delta": translate("Shift for males (cm)")}
    by_role = {
        "length": shift
        | {
            "mu": translate("Length of full selection (cm)"),
            "l50": translate("Length at 50% selectivity (cm)"),
            "spread": translate("Length from 50% to 95% (cm)"),
            "logit_first": translate("Logit of the first length's selectivity"),
            "logit_last": translate("Logit of the last length's selectivity"),
        },
        "retention": shift
        | {
            "l50": translate("Length at half the most retention (cm)"),
            "width": translate("Width of the curve (cm)"),
            "logit_most": translate("Logit of the most retention"),
        },
        "discard_mortality": shift
        | {
            "rate": translate("Share of discards that die"),
            "l50": translate("Length at the middle of the curve (cm)"),
            "width": translate("Width of the curve (cm)"),
        },
    }
    return by_role.get(role, growth).get(kind, "")


def parameter_meaning(name: str) -> str:
    """What a parameter is, with its unit."""
    kind = parts["kind"] if (parts := _NAME.fullmatch(name)) else name
    role = name.partition("]")[0].rpartition(":")[2]
    if by_length := _meaning_by_length(kind, role):
        return by_length
    if kind.startswith("M_at_"):
        kind = "M"
    elif kind.startswith("step_"):
        return translate("Step in log selectivity")
    elif kind.endswith("_offset"):
        return translate("Offset for one sex")
    return {
        "log_M_ratio": translate("Log of male over female mortality"),
        "logit_first": translate("Logit of the first age's selectivity"),
        "logit_last": translate("Logit of the last age's selectivity"),
        "apex": translate("Highest selectivity of one sex"),
        "R0": translate("Unfished recruitment (thousands)"),
        "log_R0": translate("Log of unfished recruitment"),
        "B0": translate("Unfished spawning stock"),
        "h": translate("Steepness"),
        "M": translate("Natural mortality (per year)"),
        "M_old": translate("Natural mortality of older fish"),
        "log_q": translate("Log of catchability"),
        "log_power": translate("Log of the index's power"),
        "log_theta": translate("Log of the samples' weight"),
        "log_share": translate("Log share of recruits"),
        "mu": translate("Age of full selection"),
        "delta": translate("Shift for males (years)"),
        "log_v_left": translate("Log width of the rising limb"),
        "log_v_right": translate("Log width of the falling limb"),
        "logit_top": translate("Logit of the plateau's width"),
        "sigma_R": translate("SD of recruitment"),
        "extra_sd": translate("Added standard deviation"),
        "a50": translate("Age at 50% selectivity"),
        "spread": translate("Years from 50% to 95%"),
        "initial_u": translate("Exploitation rate at the start"),
        "initial_recruitment": translate("Relative recruitment at the start"),
        "plus_scale": translate("Scale of the first plus group"),
    }.get(kind, "")


def meaning(name: str, stock: Stock | None = None) -> str:
    """What a derived quantity is, with its unit."""
    unit = spawning_unit(stock)
    in_other_unit = {
        "B0": translate("Unfished spawning output ({unit})", unit=unit),
        "B_current": translate("Current spawning output ({unit})", unit=unit),
        "B_MSY": translate("Spawning output at MSY ({unit})", unit=unit),
    }
    if unit != "t" and name in in_other_unit:
        return in_other_unit[name]
    return {
        "B0": translate("Unfished spawning biomass (t)"),
        "V0": translate("Unfished vulnerable biomass (t)"),
        "B_current": translate("Current spawning biomass (t)"),
        "V_current": translate("Current vulnerable biomass (t)"),
        "mature_B0": translate("Unfished biomass of mature females (t)"),
        "mature_B_current": translate("Current biomass of mature females (t)"),
        "depletion": translate("Depletion"),
        "V_ratio": translate("Relative vulnerable biomass"),
        "u_current": translate("Latest exploitation rate"),
        "u_max": translate("Highest exploitation rate"),
        "MSY": translate("Maximum sustainable yield (t)"),
        "B_MSY": translate("Spawning biomass at MSY (t)"),
        "V_MSY": translate("Vulnerable biomass at MSY (t)"),
        "u_MSY": translate("Exploitation rate at MSY"),
        "B_over_B_MSY": translate("Stock status"),
        "B_MSY_over_B0": translate("Depletion at MSY"),
        "u_over_u_MSY": translate("Relative exploitation rate"),
        "u_SPR40": translate("Rate that leaves 40% of spawning potential"),
    }.get(name, "")


def value(name: str, amount: float) -> str:
    """One rounding for each quantity, wherever it is printed."""
    kind = name.partition("[")[0]
    name = name if kind == "q" else kind
    if name in _AMOUNTS or name == "R0":
        return numbers.significant(amount)
    if (name in DERIVED and not name.startswith("u_")) or name in ("u_over_u_MSY", "h"):
        return numbers.number(amount, 2)
    if name.startswith(("u_", "M")):
        return numbers.number(amount, 3)
    return numbers.significant(amount) if name.startswith("q[") else numbers.number(amount, 2)


def interval(name: str, quantiles: Iterable[float], stock: Stock | None = None) -> str:
    """The median, with the 5% and 95% points in brackets."""
    q05, q50, q95 = quantiles
    kind = name.partition("[")[0]
    unit = numbers.NO_BREAK + (spawning_unit(stock) if kind in _SPAWNING else "t")
    unit = unit if kind in _AMOUNTS else ""
    text = f"{value(name, q50)}{unit} ({numbers.span(value(name, q05), value(name, q95))})"
    return numbers.printed(text, q50, q05=q05, q95=q95)


def leading(stock: Stock) -> list[str]:
    """The estimated parameters, but for deviations."""
    return [
        each.name for each in stock.parameters if each.estimated and "deviation" not in each.name
    ]


def natural(name: str) -> str:
    """The quantity that a parameter is best reported as: q for log q."""
    return name.removeprefix("log_") if name.startswith("log_q[") else name


def trimmed(amount: float) -> str:
    decimals = next((places for places in range(5) if round(amount, places) == amount), None)
    return numbers.significant(amount, 4) if decimals is None else numbers.number(amount, decimals)


def prior(parameter: Parameter) -> str:
    first, second = map(trimmed, parameter.arguments)
    return {
        "uniform": translate("uniform"),
        "log_uniform": translate("log-uniform"),
        "normal": translate("normal ({first}, {second})", first=first, second=second),
        "lognormal": translate("lognormal ({first}, {second})", first=first, second=second),
        "gamma": translate("gamma ({first}, {second})", first=first, second=second),
        "beta": translate("beta ({first}, {second})", first=first, second=second),
    }[parameter.prior]


def bounds(parameter: Parameter) -> str:
    if numbers.is_missing(parameter.lower):
        return numbers.MISSING
    upper = (
        numbers.printed("∞", parameter.upper)
        if numbers.is_missing(parameter.upper)
        else trimmed(parameter.upper)
    )
    return numbers.span(trimmed(parameter.lower), upper)


def reference(multiple: float | None, name: str, stock: Stock) -> str:
    """Maths, without its dollars, for a multiple of a quantity, such as 0.4 B_MSY."""
    factor = "" if multiple in (None, 1) else trimmed(multiple or 0).replace(",", "{,}")
    return factor + _maths(stock)[name]


def criterion(text: str, stock: Stock) -> str:
    """Maths, with its dollars, for a criterion such as `B>0.8BMSY`."""
    parts = CRITERION.fullmatch(text)
    if parts is None:
        return escape(text)
    if parts["mean"]:
        return rf"$\mathrm{{E}}(B_t/{reference(None, REFERENCES['B'][parts['divisor']], stock)})$"
    name = REFERENCES[parts["subject"]][parts["reference"]]
    level = reference(float(parts["multiple"] or 1), name, stock)
    return rf"$\mathrm{{P}}({parts['subject']}_t {parts['sign']} {level})$"


def term(key: str, stock: Stock) -> str:
    """Markdown for a term of the objective, such as `index[synoptic]`."""
    kind, _, name = key.removesuffix("]").partition("[")
    label = escape(stock.label(name))
    return {
        "index": translate("Index, {name}", name=label),
        "ages": translate("Ages, {name}", name=label),
        "lengths": translate("Lengths, {name}", name=label),
        "prior": translate("Priors, with deviations"),
        "penalty": translate("Penalty"),
        "total": translate("Objective"),
    }.get(kind) or ", ".join(filter(None, (escape(kind.replace("_", " ").capitalize()), label)))


def zone(name: str) -> str:
    zones = {"critical": translate("critical"), "cautious": translate("cautious")}
    return zones.get(name) or translate("healthy")


def run(name: str, given_label: str) -> str:
    """ "Base case", or "S1: Add shrimp survey"."""
    if name == "base":
        return translate("Base case") if given_label in ("base", "Base case") else given_label
    return name if given_label == name else f"{name}: {given_label}"
