"""A run's results as plain rows, each quantity with its meaning and unit."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from pop_assess.deferred import pd
from pop_assess.inputs.streams import areas_of

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.results import Results
    from pop_assess.inputs.stock import Stock

Rows = list[dict[str, Any]]

#: What is shown first, in this order.
KEY = (
    *("depletion", "B_over_B_MSY", "u_over_u_MSY", "B_current", "B0"),
    *("B_MSY", "MSY", "u_current", "u_MSY"),
)
KEY_BY_AREA = ("depletion", "B_over_B_MSY", "B_current", "MSY")
FIRST_SERIES = ("spawning_biomass", "depletion", "recruitment", "exploitation")
_MEANINGS = {
    "depletion": "Spawning biomass in {now} over B0",
    "B_over_B_MSY": "Spawning biomass in {now} over B_MSY",
    "u_over_u_MSY": "Exploitation rate in {last} over u_MSY",
    "B_current": "Spawning biomass in {now}",
    "B_last_year": "Spawning biomass in {last}",
    "mature_B_current": "Mature biomass in {now}",
    "mature_B0": "Unfished mature biomass",
    "B0": "Unfished spawning biomass",
    "B_MSY": "Spawning biomass at MSY",
    "B_MSY_over_B0": "Depletion at MSY",
    "MSY": "Maximum sustainable yield",
    "SPR_MSY": "Spawning potential ratio at MSY",
    "V0": "Unfished vulnerable biomass",
    "V_current": "Vulnerable biomass in {now}",
    "V_ratio": "Vulnerable biomass in {now} over V0",
    "V_MSY": "Vulnerable biomass at MSY",
    "V_MSY_over_V0": "Vulnerable biomass at MSY over V0",
    "u_max": "Highest exploitation rate",
    **{
        f"{letter}_{when}": f"{rate} {words}"
        for letter, rate in (("u", "Exploitation rate"), ("F", "Fishing mortality"))
        for when, words in (
            ("current", "in {last}"),
            ("MSY", "at MSY"),
            *((f"SPR{n}", f"that leaves {n}% of spawning potential") for n in (30, 35, 40)),
        )
    },
    "R0": "Unfished recruitment",
    "log_R0": "Log of unfished recruitment",
    "h": "Steepness",
    "sigma_R": "SD of recruitment deviations",
    "M": "Natural mortality",
    "M_old": "Natural mortality of old fish",
    "mu": "Age of full selection",
    "log_v_left": "Log variance of selectivity's rise",
    "log_v_right": "Log variance of selectivity's fall",
    "delta": "Shift of the males' selectivity",
    "a50": "Age at 50% selection",
    "spread": "Time from 50% to 95% selection",
    "q": "Catchability",
    "log_q": "Log of catchability",
    "log_power": "Log of the index's power",
    "log_theta": "Log of the compositions' dispersion",
    "log_share": "Log of the share of recruits",
    "objective": "Negative log posterior",
    "length_young": "Mean length of young fish",
    "length_old": "Mean length of old fish",
    "k": "Growth rate",
    **{
        f"{kind}_{age}": f"{kind.upper()} of the length of {age} fish"
        for kind in ("cv", "sd")
        for age in ("young", "old")
    },
    "initial_F": "Fishing mortality before the first year",
}
#: By the last word of a curve's name, what its parameters mean if it is by length.
_BY_LENGTH = {
    "length": {
        "mu": "Length of full selection",
        "l50": "Length at 50% selection",
        "spread": "Length from 50% to 95% selection",
    },
    "retention": {
        "l50": "Length at half of the highest retention",
        "width": "Width of retention's rise",
        "logit_most": "Logit of the highest retention",
        "delta": "Shift of the males' retention",
    },
    "discard_mortality": {
        "rate": "Share of the longest discards that die",
        "l50": "Length at the middle of discard mortality's fall",
        "width": "Width of discard mortality's fall",
        "delta": "Shift of the males' discard mortality",
    },
}
_CURVE = re.compile(rf":({'|'.join(_BY_LENGTH)})\]")
_SPAWNING = ("B0", "B_current", "B_last_year", "B_MSY", "spawning_biomass")
_UNITS = {
    **dict.fromkeys(("MSY", "V0", "V_current", "V_MSY", "catch", "catch_taken", "mean_catch"), "t"),
    **dict.fromkeys(("vulnerable_biomass", "total_biomass", "mature_biomass"), "t"),
    **dict.fromkeys(("mature_B0", "mature_B_current"), "t"),
    **dict.fromkeys(("R0", "recruitment"), "thousands"),
    **dict.fromkeys(("mu", "delta", "a50", "spread"), "years"),
    **dict.fromkeys(("M", "M_old", "F", "F_current", "F_MSY"), "per year"),
    **dict.fromkeys(("F_SPR30", "F_SPR35", "F_SPR40"), "per year"),
    "mean_weight": "kg",
    **dict.fromkeys(("length_young", "length_old", "sd_young", "sd_old", "l50", "width"), "cm"),
    **dict.fromkeys(("k", "initial_F"), "per year"),
}
_NAME = re.compile(r"(?P<kind>.+?)(?:_(?P<sex>female|male))?(?P<of>\[.*\])?(?:_se|_q05|_q95)?")


def unit(name: str, spawning: str) -> str:
    kind = parts["kind"] if (parts := _NAME.fullmatch(name)) else ""
    if _CURVE.search(name) and _UNITS.get(kind) == "years":
        return "cm"
    return spawning if kind in _SPAWNING else _UNITS.get(kind, "")


def spawning_noun(stock: Stock) -> str:
    return "biomass" if stock.spawning_unit == "t" else "output"


def meaning(name: str, stock: Stock) -> str:
    parts = _NAME.fullmatch(name)
    if parts and (curve := _CURVE.search(name)) and parts["kind"] in _BY_LENGTH[curve[1]]:
        return _BY_LENGTH[curve[1]][parts["kind"]]
    if not parts or parts["kind"] not in _MEANINGS:
        return ""
    words = _MEANINGS[parts["kind"]].format(now=stock.current_year, last=stock.last_year)
    words = words.replace("pawning biomass", f"pawning {spawning_noun(stock)}")
    return f"{words}, {parts['sex']}s" if parts["sex"] else words


def quantities(results: Results, values: dict[str, dict[str, float]]) -> Rows:
    """Each with its `role`, by which they are ordered: key, estimated, derived or fixed."""
    stock = results.stock
    by_area = (f"{name}[{area}]" for area in areas_of(stock) for name in KEY_BY_AREA)
    roles = {name: "key" for name in (*KEY, *by_area) if name in values}
    kinds = {each.name: "estimated" if each.estimated else "fixed" for each in stock.parameters}
    for role in ("estimated", "derived", "fixed"):
        roles |= {n: role for n in values if n not in roles and kinds.get(n, "derived") == role}
    return [
        {"quantity": name, "meaning": meaning(name, stock), "role": role}
        | {"unit": unit(name, stock.spawning_unit), **values[name]}
        for name, role in roles.items()
    ]


def at_mode(run: Run) -> Rows:
    errors = run.standard_errors
    found = {name: {"value": x, "se": errors[name] or np.nan} for name, x in run.estimates.items()}
    return quantities(run, found)


def of_posterior(results: Results) -> Rows:
    found = {n: {"value": q[1], "q05": q[0], "q95": q[2]} for n, q in results.quantiles.items()}
    return quantities(results, found)


def mode_series(run: Run) -> dict[str, pd.DataFrame]:
    """By name: columns year, estimate and error. Errors are NaN if the mode has not converged."""
    found = {name: run.mode_trajectory(name) for name in run.mode_trajectory_names}
    return found if run.mode.converged else {n: x.assign(error=np.nan) for n, x in found.items()}


def posterior_series(results: Results) -> dict[str, pd.DataFrame]:
    """By name: draws by years, with depletion among them."""
    found = dict(results.trajectories)
    for name in [each for each in found if each.startswith("spawning_biomass")]:
        area = name.removeprefix("spawning_biomass")
        found[f"depletion{area}"] = found[name].div(results.quantities[f"B0{area}"], axis=0)
    return found


def _by_year(stock: Stock, columns: dict[str, pd.Series]) -> Rows:
    def rank(name: str) -> int:
        plain = re.sub("_(se|q05|q95)$", "", name)
        return FIRST_SERIES.index(plain) if plain in FIRST_SERIES else len(FIRST_SERIES)

    ordered = {name: columns[name] for name in sorted(columns, key=rank)}
    frame = pd.DataFrame({"catch": pd.Series(stock.catch.sum(axis=0), stock.years)} | ordered)
    return [{"year": year} | row for year, row in frame.to_dict("index").items()]  # type: ignore[operator]


def series_at_mode(run: Run) -> Rows:
    columns = {
        name + suffix: frame.set_index("year")[column]
        for name, frame in mode_series(run).items()
        for suffix, column in (("", "estimate"), ("_se", "error"))
    }
    return _by_year(run.stock, columns)


def series_of_posterior(results: Results) -> Rows:
    columns = {}
    for name, draws in posterior_series(results).items():
        points = np.quantile(draws, [0.5, 0.05, 0.95], axis=0)
        for suffix, each in zip(("", "_q05", "_q95"), points, strict=True):
            columns[name + suffix] = pd.Series(each, draws.columns)
    return _by_year(results.stock, columns)


def index_fits(run: Run) -> Rows:
    return [
        {"series": fit.series.name}
        | dict(zip(("year", "observed", "fitted", "log_sd", "residual"), row, strict=True))
        for fit in run.index_fits
        for row in zip(
            fit.series.years.tolist(),
            *(x.tolist() for x in (fit.series.values, fit.predicted, fit.log_sd, fit.residuals)),
            strict=True,
        )
    ]


def terms(run: Run) -> Rows:
    """Of the objective, with how each source's data are weighted."""
    sdnr = {fit.series.term: fit.sdnr for fit in run.index_fits}
    pairs = zip(run.stock.compositions, run.fitted_stock.compositions, strict=True)
    weights = {
        old.term: float(new.sample_sizes.sum() / old.sample_sizes.sum())
        for old, new in pairs
        if len(old.years)
    }
    return [
        {"term": name, "value": value, "sdnr": sdnr.get(name), "weight": weights.get(name)}
        for name, value in (run.components | {"objective": run.mode.objective}).items()
    ]


def parameters(run: Run) -> Rows:
    """Each estimated one but the deviations, with its prior and bounds."""

    def prior(each: Any) -> str:
        given = "" if "uniform" in each.prior else " ({:.4g}, {:.4g})".format(*each.arguments)
        return each.prior.replace("_", "-") + given

    errors = run.standard_errors
    return [
        {"parameter": each.name, "meaning": meaning(each.name, run.stock)}
        | {"estimate": run.estimates[each.name], "se": errors[each.name], "prior": prior(each)}
        | {"lower": each.lower, "upper": each.upper}
        | {"note": "on a bound" * (each.name in run.mode.at_bounds)}
        for each in run.stock.parameters
        if each.estimated and each.name in errors
    ]


def _with_differences(named: dict[str, Rows]) -> Rows:
    first = {row["quantity"]: row for row in next(iter(named.values()))}
    found = []
    for name, rows in named.items():
        for row in rows:
            other = first.get(row["quantity"], {})
            base = other["value"] if other.get("unit") == row["unit"] else np.nan
            gap = row["value"] - base
            # An objective has no natural zero, and nor has a logarithm.
            has_scale = base and not row["quantity"].startswith(("objective", "log_", "year"))
            relative = gap / abs(base) if has_scale else np.nan
            found.append({"run": name, **row, "difference": gap, "relative_difference": relative})
    return found


def compared(runs: dict[str, Any], posterior: bool) -> Rows:
    """Each run's quantities, with their differences from the first run's where the units agree."""
    named = {}
    for name, run in runs.items():
        rows = of_posterior(run) if posterior else at_mode(run)
        if len({each.stock.current_year for each in runs.values()}) > 1:
            year = {"quantity": "year", "meaning": "The current year", "role": "key", "unit": ""}
            rows.insert(0, year | {"value": run.stock.current_year})
        for term in [] if posterior else terms(run):
            whole = term["term"] == "objective"
            rows.append(
                {"quantity": "objective" if whole else f"objective: {term['term']}"}
                | {"meaning": _MEANINGS["objective"] if whole else "", "unit": ""}
                | {"role": "estimated" if whole else "term", "value": term["value"]}
            )
        named[name] = rows
    return _with_differences(named)
