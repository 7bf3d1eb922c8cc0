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
)
_TONNES = {"B0", "V0", "B_current", "B_last_year", "V_current", "MSY", "B_MSY", "V_MSY"}
_PARAMETERS = {
    **{"R0": "R_0", "h": "h", "M": "M", "M_old": r"M^{\prime}", "q": "q", "log_q": r"\log q"},
    **{"mu": r"\mu", "delta": r"\Delta", "log_v_left": r"\log v_L", "log_v_right": r"\log v_R"},
    **{"a50": "a_{50}", "spread": "d", "log_power": r"\log \beta", "log_theta": r"\log \theta"},
    **{"initial_recruitment": r"\omega", "initial_u": "u^{*}", "plus_scale": r"\phi"},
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


def _written(name: str, stock: Stock, safe: Callable[[str], str]) -> str:
    parts = _NAME.fullmatch(name)
    if parts is None:
        return safe(name)
    maths = _maths(stock).get(parts["kind"])
    words = [f"${maths}$" if maths else safe(parts["kind"].replace("_", " "))]
    words += [sex(parts["sex"])] if parts["sex"] else []
    words += [safe(stock.label(parts["of"]))] if parts["of"] else []
    return ", ".join(words)


def symbol(name: str, stock: Stock) -> Markdown:
    """For a table or a sentence: `mu[trawl]` is "$\\mu$, Commercial trawl"."""
    return Markdown(_written(name, stock, escape))


def label(name: str, stock: Stock) -> str:
    """The same, for a figure."""
    return _written(name, stock, style.literal)


def meaning(name: str) -> str:
    return {
        "B0": translate("Unfished spawning biomass (t)"),
        "V0": translate("Unfished vulnerable biomass (t)"),
        "B_current": translate("Current spawning biomass (t)"),
        "V_current": translate("Current vulnerable biomass (t)"),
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
    if name in _TONNES or name == "R0":
        return numbers.significant(amount)
    if (name in DERIVED and not name.startswith("u_")) or name in ("u_over_u_MSY", "h"):
        return numbers.number(amount, 2)
    if name.startswith(("u_", "M")):
        return numbers.number(amount, 3)
    return numbers.significant(amount) if name.startswith("q[") else numbers.number(amount, 2)


def interval(name: str, quantiles: Iterable[float]) -> str:
    """The median, with the 5% and 95% points in brackets."""
    q05, q50, q95 = quantiles
    unit = f"{numbers.NO_BREAK}t" if name in _TONNES else ""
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
        "prior": translate("Priors, with deviations"),
        "penalty": translate("Penalty"),
        "total": translate("Objective"),
    }.get(kind) or escape(key.replace("_", " ").capitalize())


def zone(name: str) -> str:
    zones = {"critical": translate("critical"), "cautious": translate("cautious")}
    return zones.get(name) or translate("healthy")


def run(name: str, given_label: str) -> str:
    """ "Base case", or "S1: Add shrimp survey"."""
    if name == "base":
        return translate("Base case") if given_label in ("base", "Base case") else given_label
    return name if given_label == name else f"{name}: {given_label}"
