"""The few sentences with which a result opens."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pop_assess.advice.quantities import zone_probabilities
from pop_assess.advice.verdict import amount
from pop_assess.inputs.streams import areas_of
from pop_assess.report.overview.records import spawning_noun

if TYPE_CHECKING:
    from pop_assess.advice.verdict import Verdict
    from pop_assess.assessment import Run
    from pop_assess.assessment.diagnosis import Diagnosis
    from pop_assess.assessment.results import Results
    from pop_assess.inference.posterior import Posterior
    from pop_assess.inputs.stock import Stock

#: The checks of a `Diagnosis`. The last two need the posterior.
CHECKS: tuple[str, ...] = (
    "jitter",
    "retrospective",
    "profiles",
    "hindcast",
    "residuals",
    "predictive",
    "self_test",
)


def chance(value: float) -> str:
    """Rounding never claims certainty."""
    return "<0.01" if 0 < value < 0.005 else ">0.99" if 0.995 <= value < 1 else f"{value:.2f}"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def shared_marks(marks: Mapping[str, Iterable[str]]) -> list[str]:
    """Those of several runs. Each names its runs, unless all have it."""
    found: dict[str, list[str]] = {}
    for run, own in marks.items():
        for mark in own:
            found.setdefault(mark, []).append(run)
    return [m if len(n) == len(marks) else f"{m} ({', '.join(n)})" for m, n in found.items()]


def on_advice(verdict: Verdict, clear: str) -> str:
    if verdict.reasons:
        return f"The run gives NO ADVICE, for {_count(len(verdict.reasons), 'reason')} given below."
    cautions = len(verdict.cautions)
    return f"{clear}, with {_count(cautions, 'caution')} below." if cautions else f"{clear}."


def data(stock: Stock) -> str:
    kinds = {
        "fleet": stock.fleets,
        "area": areas_of(stock),
        "abundance series": stock.index_series,
        "age series": stock.age_series,
        "length series": stock.length_series,
    }
    counts = (
        f"{len(x)} {kind}" if "series" in kind else _count(len(x), kind)
        for kind, x in kinds.items()
        if x
    )
    estimated = sum(each.estimated for each in stock.parameters)
    return (
        f"The {stock.model.replace('_', '-')} model, {stock.first_year}-{stock.last_year}: "
        f"{', '.join(counts)}; {_count(estimated, 'estimated parameter')}."
    )


def _state(results: Results, show: Any, has: Mapping[str, Any]) -> Iterator[str]:
    """`show(name, unit)` writes a quantity."""
    stock, unit = results.stock, f" {results.stock.spawning_unit}"
    yield (
        f"Spawning {spawning_noun(stock)} in {stock.current_year} is {show('B_current', unit)}: "
        f"{show('depletion')} of unfished, and {show('B_over_B_MSY')} of B_MSY."
    )
    yield (
        f"MSY is {show('MSY', ' t')}. The catch of {stock.last_year} was "
        f"{amount(stock.catch[:, -1].sum())} t, at {show('u_over_u_MSY')} times u_MSY."
    )
    for area in areas_of(stock):
        status = f"B_over_B_MSY[{area}]"
        yield (
            f"In {area}, spawning {spawning_noun(stock)} is {show(f'B_current[{area}]', unit)}: "
            f"{show(f'depletion[{area}]')} of unfished"
            + (f", and {show(status)} of its own B_MSY." if status in has else ".")
        )


def _written(value: float, unit: str) -> str:
    return amount(value) if unit or not abs(value) < 100 else f"{value:.2f}"


def of_mode(run: Run, verdict: Verdict | None) -> list[str]:
    mode, found = run.mode, run.estimates
    first = (
        "The mode (MPD) converged."
        if mode.converged
        else f"The mode (MPD) has NOT converged: {mode.fault}."
    )
    lines = [
        f"{first} {on_advice(verdict, 'Nothing in it stands against advice') if verdict else ''}".strip()
    ]
    if not math.isfinite(mode.objective):
        return lines
    lines += _state(run, lambda name, unit="": _written(found[name], unit) + unit, found)
    settings = run.config.reference_points
    if verdict and verdict.gives_advice:
        zones = zone_probabilities(
            np.array([found["B_current"]]), np.array([found[settings.basis]]), settings
        )
        lines.append(f"At the mode the stock is in the {max(zones, key=zones.__getitem__)} zone.")
    return lines + [f"On a bound: {', '.join(mode.at_bounds)}."] * bool(mode.at_bounds)


def of_chains(posterior: Posterior) -> str:
    return (
        f"The posterior (MCMC) {'converged' if posterior.converged else 'has NOT converged'} after "
        f"{posterior.draw_count:,} draws: R-hat {posterior.max_rhat:.3f}, lowest ESS "
        f"{posterior.min_ess:,.0f} ({posterior.slowest}), {_count(posterior.divergences, 'divergence')}."
    )


def _zones(chances: Mapping[str, float]) -> str:
    return ", ".join(f"{zone} {chance(each)}" for zone, each in chances.items())


def of_posterior(results: Results, verdict: Verdict | None) -> list[str]:
    def show(name: str, unit: str = "") -> str:
        low, median, high = (_written(each, unit) for each in results.quantiles[name])
        return f"{median}{unit} ({low}-{high})"

    lines = [on_advice(verdict, "Advice may be given")] if verdict else []
    runs = getattr(results, "runs", [results])
    lines += [f"Run {run.name}: " * (len(runs) > 1) + of_chains(run.posterior) for run in runs]
    lines += _state(results, show, results.quantiles)
    if verdict and verdict.gives_advice:
        year = results.stock.current_year
        lines.append(f"Chance of each zone in {year}: {_zones(results.status)}.")
        lines += [f"In {area}: {_zones(x)}." for area, x in results.status_by_area.items()]
    return [*lines, "Estimates are medians, with 90% intervals in brackets."]


def _any_of(names: Iterable[str], some: str, none: str) -> tuple[bool, str]:
    listed = ", ".join(dict.fromkeys(names))
    return not listed, some.format(listed) if listed else none


def _judged(diagnosis: Diagnosis, check: str) -> tuple[bool | None, str]:
    """Whether the check is passed, or None if it cannot be made; and what was found."""
    from pop_assess.diagnostics import predictive, profiles, retrospective, runs

    if check == "jitter":
        tally = diagnosis.jitter_tally
        if tally["better"]:
            return (
                False,
                "{better} of {starts} jittered starts found a BETTER mode; set search.starts".format(
                    **tally
                ),
            )
        return bool(
            tally["same"]
        ), "{same} of {starts} jittered starts found this mode, and none a better".format(**tally)
    if check == "retrospective":
        rho, (low, high) = diagnosis.mohns_rho["spawning_biomass"], retrospective.TOLERATED
        if math.isnan(rho):
            return None, "no peel is possible, or none converged"
        return (
            low <= rho <= high,
            f"Mohn's rho of spawning biomass is {rho:.2f}; {low} to {high} is tolerated",
        )
    if check == "profiles":
        free = {
            n: x for n, x in diagnosis.profiles.items() if diagnosis.stock.parameter(n).estimated
        }
        if not free:
            return None, "only fixed parameters were profiled"
        if beaten := [n for n, x in free.items() if x.loc[x["converged"], "total"].min() < -0.01]:
            return False, f"a profile finds a BETTER fit than the mode: {', '.join(beaten)}"
        unbounded = (n for n, x in free.items() if np.isnan(profiles.interval(x)).any())
        return _any_of(
            unbounded,
            "no 95% limit on one side or both for {}",
            f"95% limits on both sides for {', '.join(free)}",
        )
    if check == "hindcast":
        if math.isnan(mase := diagnosis.mase):
            return None, "no index can be forecast"
        return (
            mase < 1,
            f"MASE is {mase:.2f}: indices are forecast {'better' if mase < 1 else 'no better'} than by their last value",
        )
    if check == "residuals":
        tests = diagnosis.runs_tests
        kinds = {"ages": diagnosis.residual_summary, "lengths": diagnosis.length_residual_summary}
        kinds["ages_at_length"] = diagnosis.age_at_length_residual_summary
        ages = [r | {"kind": kind} for kind, x in kinds.items() for r in x.to_dict("records")]
        tested = tests.dropna(subset="p") if len(tests) else tests
        if not len(tested) and not len(ages):
            return None, "no series is long enough to test"
        failed = [
            f"runs in {r['source']}" for r in tested.to_dict("records") if r["p"] < runs.LEVEL
        ]
        failed += [f"normality in {r['kind']}[{r['series']}]" for r in ages if r["p"] < runs.LEVEL]
        return _any_of(failed, "fails at the 5% level: {}", "no test fails at the 5% level")
    if check == "predictive":
        rows = diagnosis.predictive["p_values"].to_dict("records")
        extreme = (
            f"{r['statistic']} of {r['source']}"
            for r in rows
            if min(r["p"], 1 - r["p"]) < predictive.TAIL
        )
        return _any_of(
            extreme,
            "unlike the model's replicates: {}",
            f"none of {len(rows)} statistics is in a 2.5% tail",
        )
    from pop_assess.report.diagnostics_wording import FEWEST_FITS

    if (fits := diagnosis.effort.replicates - diagnosis.failed_refits) < FEWEST_FITS:
        return None, f"{_count(fits, 'converged fit')} cannot show bias or coverage"
    rows = [r for r in diagnosis.self_test.to_dict("records") if r["method"] == "posterior"]
    faults = [f"{r['quantity']} is biased by {r['bias']:+.0%}" for r in rows if r["biased"]]
    faults += [
        f"90% intervals hold {r['quantity']} in {r['coverage']:.0%} of fits"
        for r in rows
        if r["miscovers"]
    ]
    return _any_of(faults, "in the posterior, {}", "the posterior recovers simulated truths")


def of_check(diagnosis: Diagnosis, check: str) -> dict[str, Any]:
    passed, finding = _judged(diagnosis, check)
    result = "not possible" if passed is None else "passed" if passed else "look"
    return {"check": check, "result": result, "finding": finding[0].upper() + finding[1:] + "."}


def of_checks(rows: list[dict[str, Any]]) -> str:
    made = [row for row in rows if row["result"] in ("passed", "look")]
    if doubts := [row["check"] for row in made if row["result"] == "look"]:
        return f"Of {_count(len(made), 'check')} made, look at: {', '.join(doubts)}."
    return (
        f"Of {_count(len(made), 'check')} made, none finds a fault."
        if made
        else "No check was made."
    )
