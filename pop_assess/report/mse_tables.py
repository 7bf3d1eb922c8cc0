"""Tables of a closed-loop evaluation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pop_assess.mse.settings import ENSEMBLE
from pop_assess.report import markup, numbers
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment.evaluation import Evaluation

DECIMALS = {
    **dict.fromkeys(("p_above_limit", "p_decline", "final_depletion", "final_status"), 2),
    **{"p_minimum_catch_10": 2, "catch_10": 0, "aav_10": 0, "catch_all": 0, "first_tac": 0},
}
Headers = dict[Any, str | tuple[str, str]]


def procedure_label(evaluation: Evaluation, name: str) -> str:
    return evaluation.procedures[name].label or name


def model_label(evaluation: Evaluation, name: str) -> str:
    return translate("Weighted") if name == ENSEMBLE else evaluation.scenarios[name].label or name


def listed(evaluation: Evaluation, procedures: Iterable[str]) -> str:
    """Procedures by their labels, for a sentence."""
    labels = [translate("“{name}”", name=procedure_label(evaluation, each)) for each in procedures]
    return numbers.listing(labels) if labels else translate("none")


def wide(
    evaluation: Evaluation, operating_model: str = ENSEMBLE, of: str = "value"
) -> pd.DataFrame:
    """Procedures by measures: each `value`, or each `error`."""
    rows = evaluation.performance()
    rows = rows[rows["operating_model"] == operating_model]
    return rows.pivot(index="procedure", columns="metric", values=of).loc[
        list(evaluation.procedures)
    ]


def passing(
    evaluation: Evaluation, operating_model: str = ENSEMBLE, objective: str = "both"
) -> list[str]:
    """The procedures that meet `rebuilt`, `decline` or `both`."""
    rows = evaluation.objectives()
    met = rows[f"meets_{objective}"] & (rows["operating_model"] == operating_model)
    return list(rows.loc[met, "procedure"])


def operating_models(evaluations: Sequence[Evaluation]) -> Table:
    """Each model's weight, and the medians of its reference points and status."""
    rows = []
    for evaluation in evaluations:
        for name, model in evaluation.operating_models.items():
            points, now = model.points, evaluation.history[name].iloc[:, -1].to_numpy()
            medians = points | {"depletion": now / points["B0"], "status": now / points["B_MSY"]}
            rows.append(
                ({"area": evaluation.run.config.area} if evaluation.area else {})
                | {"model": model_label(evaluation, name), "weight": evaluation.weights[name]}
                | {key: np.median(each) for key, each in medians.items()}
            )
    year = str(evaluations[0].ensemble.plan.current_year)
    headers: Headers = {
        "area": translate("Area"),
        "model": translate("Operating model"),
        "weight": translate("Weight"),
        "B0": "$B_0$ (t)",
        "B_MSY": "$B_\\mathrm{MSY}$ (t)",
        "MSY": translate("MSY (t)"),
        "u_MSY": "$u_\\mathrm{MSY}$",
        "depletion": f"$B_{{{year}}}/B_0$",
        "status": f"$B_{{{year}}}/B_\\mathrm{{MSY}}$",
    }
    formats = {"weight": 2, "B0": 0, "B_MSY": 0, "MSY": 0, "u_MSY": 3, "depletion": 2, "status": 2}
    return Table(pd.DataFrame(rows), headers, formats, marks=evaluations[0].marks(()))


def _method(evaluation: Evaluation, name: str) -> str:
    final = evaluation.final(name)
    if final.harvest_rate is not None:
        target = f"$u$ = {numbers.significant(final.harvest_rate)}"
    elif final.fishing_mortality is not None:
        target = f"$F$ = {numbers.significant(final.fishing_mortality, 2)}"
    else:
        multiple = (
            "" if final.msy_multiple in (None, 1) else numbers.significant(final.msy_multiple, 2)
        )
        target = f"{multiple} $u_\\mathrm{{MSY}}$".strip()
    return {
        "no_fishing": translate("No catch"),
        "constant_catch": translate("{catch} t a year", catch=numbers.number(final.catch)),
        "perfect_information": translate("True state; target {target}", target=target),
        "surplus_production": translate("Production model; target {target}", target=target),
        "catch_at_age": translate("Catch-at-age model; target {target}", target=target),
        "index_trend": translate(
            "Index trend; slopes {up} up, {down} down",
            up=numbers.number(final.slope_up, 1),
            down=numbers.number(final.slope_down, 1),
        ),
        "function": translate("A function in Python"),
    }[final.method]


def _further_rules(evaluation: Evaluation, name: str) -> str:
    final = evaluation.final(name)
    rules = [
        final.years_between > 1 and translate("every {years} years", years=final.years_between),
        final.initial_tac
        and translate("starts at {catch} t", catch=numbers.number(final.initial_tac)),
        final.smoother < 1
        and translate("smoother {weight}", weight=numbers.number(final.smoother, 1)),
        final.largest_change
        and translate("changes by at most {share}", share=numbers.percent(final.largest_change)),
        final.closure_below == -1 and translate("never closes"),
        final.floor and translate("floor {catch} t", catch=numbers.number(final.floor)),
        final.cap and translate("cap {catch} t", catch=numbers.number(final.cap)),
        *(
            f"{markup.escape(sector)} × {numbers.significant(x, 2)}"
            for sector, x in final.overages.items()
        ),
    ]
    return "; ".join(str(rule) for rule in rules if rule)


def procedures(evaluation: Evaluation) -> Table:
    """What each procedure does, its replicates, and how often its fit failed."""
    counts = evaluation.failures()
    frame = pd.DataFrame(
        {
            "procedure": procedure_label(evaluation, name),
            "method": _method(evaluation, name),
            "rules": _further_rules(evaluation, name),
            "replicates": evaluation.replicates_of(name),
            "refits": counts["attempts"][name] if procedure.fits_a_model else np.nan,
            "failures": counts["failures"][name] if procedure.fits_a_model else np.nan,
        }
        for name, procedure in evaluation.procedures.items()
    )
    headers: Headers = {
        "procedure": translate("Procedure"),
        "method": translate("Advice"),
        "rules": translate("Further rules"),
        "replicates": translate("Replicates"),
        "refits": translate("Refits"),
        "failures": translate("Failed"),
    }
    return Table(frame, headers, markdown=["method", "rules"], marks=evaluation.marks())


def _measure_names(evaluation: Evaluation) -> dict[str, str]:
    last, minimum = evaluation.years[-1], numbers.number(evaluation.minimum_catch)
    return {
        "p_above_limit": translate("P(above LRP)"),
        "p_decline": translate("P(decline)"),
        "final_depletion": f"$B_{{{last}}}/B_0$",
        "final_status": f"$B_{{{last}}}/B_\\mathrm{{MSY}}$",
        "catch_10": translate("Catch (t)"),
        "aav_10": translate("AAV (%)"),
        "p_minimum_catch_10": translate("Share of years with {catch} t", catch=minimum).replace(
            f"{minimum} t", f"{minimum}{numbers.NO_BREAK}t"
        ),
        "catch_all": translate("Catch, all years (t)"),
        "first_tac": translate("First TAC (t)"),
    }


def performance(evaluation: Evaluation, operating_model: str = ENSEMBLE) -> Table:
    """Each procedure's measures, with the largest Monte Carlo errors in a note.

    The objectives have three decimals, so that rounding does not seem to decide a verdict.
    """
    names = _measure_names(evaluation)
    del names["first_tac"]
    frame = wide(evaluation, operating_model)[list(names)]
    frame.index = pd.Index([procedure_label(evaluation, each) for each in frame.index])
    errors = wide(evaluation, operating_model, "error").max()
    note = translate(
        "Monte Carlo standard errors are at most {limit} for P(above LRP), {decline} for "
        "P(decline), {status} for final biomass over that at MSY, and {catch} t for the ten-year catch.",
        limit=numbers.number(errors["p_above_limit"], 3),
        decline=numbers.number(errors["p_decline"], 3),
        status=numbers.number(errors["final_status"], 2),
        catch=numbers.number(errors["catch_10"]),
    )
    headers: Headers = {"procedure": translate("Procedure"), **names}
    for metric in ("p_above_limit", "p_decline"):
        headers[metric] = (translate("Objectives"), names[metric])
    for metric in ("catch_10", "aav_10", "p_minimum_catch_10"):
        headers[metric] = (translate("First ten years"), names[metric])
    frame = frame.rename_axis(index="procedure", columns=None)
    decimals = DECIMALS | {"p_above_limit": 3, "p_decline": 3}
    return Table(frame, headers, decimals, note=note, marks=evaluation.marks())


def objectives(evaluation: Evaluation) -> Table:
    """Procedures by operating models: which of the two objectives are met."""
    rows = evaluation.objectives()
    words = {
        (True, True): translate("both"),
        (True, False): translate("first"),
        (False, True): translate("second"),
        (False, False): translate("neither"),
    }
    rows["met"] = [
        words[pair] for pair in zip(rows["meets_rebuilt"], rows["meets_decline"], strict=True)
    ]
    models = [ENSEMBLE, *evaluation.scenarios]
    frame = rows.pivot(index="procedure", columns="operating_model", values="met")
    frame = frame.loc[list(evaluation.procedures), models].astype(object)
    frame.index = pd.Index([procedure_label(evaluation, each) for each in frame.index])
    tolerated = rows.groupby("operating_model")["tolerated_decline"].first()[models]
    allowed = (f"{numbers.number(tolerated[x], 2)} ({model_label(evaluation, x)})" for x in models)
    note = translate("The P(decline) that is allowed is {values}.", values=numbers.listing(allowed))
    headers: Headers = {name: markup.escape(model_label(evaluation, name)) for name in models}
    headers["procedure"] = translate("Procedure")
    return Table(
        frame.rename_axis(index="procedure", columns=None),
        headers,
        note=markup.escape(note),
        marks=evaluation.marks(),
    )


def rebuilding_times(evaluation: Evaluation, operating_model: str) -> Table:
    """Years until each reference point is exceeded with an even chance, and with the objective's."""
    targets = {
        "limit": translate("Limit reference point"),
        "upper": translate("Upper stock reference"),
    }
    cases = {
        f"{target}_{100 * chance:.0f}": (target, chance)
        for target in targets
        for chance in (0.5, evaluation.settings.objectives.rebuilt)
    }
    frame = pd.DataFrame(
        {"procedure": procedure_label(evaluation, name)}
        | {
            key: evaluation.years_to_rebuild(name, operating_model, *case)
            for key, case in cases.items()
        }
        for name in evaluation.procedures
    ).astype(dict.fromkeys(cases, float))
    headers: Headers = {
        key: (targets[t], numbers.percent(chance)) for key, (t, chance) in cases.items()
    }
    headers["procedure"] = translate("Procedure")
    return Table(frame, headers, dict.fromkeys(cases, 0), marks=evaluation.marks())


def beside_published(evaluation: Evaluation, compared: pd.DataFrame) -> Table:
    """`compared` has columns procedure, metric, published and value."""
    names, frame, formats = _measure_names(evaluation), {}, {}
    headers: Headers = {"procedure": translate("Procedure")}
    for metric, rows in compared.set_index("procedure").groupby("metric", sort=False):
        for column, heading in (("published", translate("Paper")), ("value", translate("Ours"))):
            key = f"{metric}_{column}"
            frame[key], formats[key] = rows[column], DECIMALS[str(metric)]
            headers[key] = (names[str(metric)], heading)
    return Table(pd.DataFrame(frame), headers, formats, marks=evaluation.marks())


def recovery(results: Mapping[str, pd.DataFrame], labels: Mapping[str, str]) -> Table:
    """For each experiment, the median and SD over trials of each estimate's relative error."""
    names = {
        "B0": translate("Unfished biomass"),
        "B_current": translate("Current biomass"),
        "M": translate("Natural mortality"),
        "h": translate("Steepness"),
        "a50": translate("Age at 50% selectivity"),
        "age_error": translate("SD of the ages"),
        "recruitment_sigma": translate("SD of recruitment"),
    }
    frame: dict[str, pd.Series] = {}
    headers: Headers = {"quantity": translate("Quantity"), "of": translate("Of")}
    for title, rows in results.items():
        errors = (100 * (rows["estimate"] / rows["true"] - 1)).groupby(
            [rows["quantity"], rows["of"]], sort=False
        )
        for statistic, heading in (
            ("median", translate("Median (%)")),
            ("std", translate("SD (%)")),
        ):
            frame[key := f"{title} {statistic}"] = errors.agg(statistic)
            headers[key] = (markup.escape(title), heading)
    table = pd.DataFrame(frame).loc[list(names)].rename(index=names, level=0)
    table = table.rename(index=dict(labels), level=1)
    return Table(table, headers, dict.fromkeys(frame, 0), marks=(translate("Simulated data"),))
