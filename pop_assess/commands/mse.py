"""Evaluate management procedures by closed-loop simulation.

Finished batches of replicates are stored, so an interrupted run resumes.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from pop_assess.commands import options, text, verdict
from pop_assess.inputs import limits

if TYPE_CHECKING:
    from pop_assess.assessment.evaluation import Evaluation

#: The measures of the printed table, with their headings and decimals. JSON has them all.
SHOWN = {
    "p_above_limit": ("P(>LRP)", 2),
    "p_decline": ("P(decline)", 2),
    "final_depletion": ("B/B0", 2),
    "final_status": ("B/BMSY", 2),
    "catch_10": ("Catch", 0),
    "aav_10": ("AAV%", 0),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument(
        "--replicates",
        type=options.whole_number(2, limits.REPLICATES),
        metavar="N",
        help="for every procedure, under each operating model (default: as in stock.yml)",
    )
    parser.add_argument(
        "--procedure", action="append", metavar="P", help="only this one; may be repeated"
    )
    parser.add_argument("--area", metavar="A", help="only this one (default: all)")
    # Not `seed`, which would also reseed, and so rerun, the posterior.
    parser.add_argument(
        "--seed",
        dest="simulation_seed",
        type=options.whole_number(0, 2**63),
        metavar="S",
        help="of the simulation (default: as in stock.yml)",
    )


def _area(evaluation: Evaluation, chosen: list[str] | None) -> dict[str, Any]:
    failures = evaluation.failures(chosen)
    procedures = [
        {
            "procedure": name,
            "method": evaluation.procedures[name].method,
            "replicates": evaluation.replicates_of(name),
            "attempts": int(failures.loc[name, "attempts"]),
            "failures": int(failures.loc[name, "failures"]),
            "tuned": evaluation.tune(name)._asdict() if evaluation.procedures[name].tune else None,
        }
        for name in failures.index
    ]
    unfished = [each["procedure"] for each in procedures if each["method"] == "no_fishing"]
    models = [
        {"operating_model": name, "weight": weight}
        | ({"years_to_rebuild": evaluation.years_to_rebuild(unfished[0], name)} if unfished else {})
        for name, weight in evaluation.weights.items()
    ]
    return {
        "area": evaluation.area,
        "first_year": evaluation.first_managed,
        "last_year": int(evaluation.years[-1]),
        "generation_time": evaluation.generation_time,
        "operating_models": models,
        "procedures": procedures,
    }


def _rows(evaluation: Evaluation, frame: Any) -> list[dict[str, Any]]:
    """With areas, an operating model is named like `north/base`, so that each row is unique."""
    prefix = f"{evaluation.area}/" if evaluation.area else ""
    frame = frame.assign(operating_model=prefix + frame["operating_model"], area=evaluation.area)
    return list(frame.to_dict("records"))


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.advice.verdict import Verdict
    from pop_assess.assessment.evaluation import Evaluation

    assessment, chosen = options.open_assessment(arguments), arguments.procedure
    settings = {"replicates": arguments.replicates, "seed": arguments.simulation_seed}
    evaluations = [Evaluation(assessment, arguments.area, **settings)]
    if not arguments.area:
        evaluations += [Evaluation(assessment, x, **settings) for x in evaluations[0].areas[1:]]
    judged = Verdict.of(found for each in evaluations for found in each.verdict(chosen).findings)
    result = {
        "stock": assessment.run().config.name,
        "simulated_inputs": list({x: 0 for e in evaluations for x in e.simulated_inputs(chosen)}),
        "marks": list({mark: 0 for each in evaluations for mark in each.marks(chosen)}),
        "warnings": list({str(x): 0 for each in evaluations for x in each.run.warnings}),
        **verdict.keys(judged),
        "ok": judged.gives_advice,
    }
    if not judged.gives_advice:
        return result | {"areas": [], "rows": [], "objectives": []}
    rows = [row for each in evaluations for row in _rows(each, each.performance(chosen))]
    return result | {
        "areas": [_area(each, chosen) for each in evaluations],
        "rows": rows,
        "objectives": [row for each in evaluations for row in _rows(each, each.objectives(chosen))],
    }


def _describe_area(area: dict[str, Any]) -> str:
    title = f"Area {area['area']}, managed" if area["area"] else "Managed"
    lines = [
        f"{title} {area['first_year']}-{area['last_year']}; "
        f"a generation is {area['generation_time']:.1f} years."
    ]
    for each in area["procedures"]:
        if tuned := each["tuned"]:
            caveat = " (the end of its range)" if tuned["bounded"] else ""
            caveat = caveat if tuned["met"] else " (no value in its range meets the objective)"
            lines.append(
                f"{each['procedure']}: {tuned['setting']} tuned to {tuned['value']:.4g}{caveat}"
            )
    keys = ("procedure", "method", "replicates", "attempts", "failures")
    counts = [[each[key] for key in keys] for each in area["procedures"]]
    header = ("Procedure", "Method", "Replicates", "Times advised", "Failed")
    return "\n".join(lines) + "\n\n" + text.table(header, counts, left=2)


def describe(result: dict[str, Any]) -> str:
    if not result["ok"]:
        return text.report(result, verdict.describe(result))
    found = {
        (row["operating_model"], row["procedure"], row["metric"]): row for row in result["rows"]
    }
    tables: dict[str, list[list[str]]] = {}
    for row in result["objectives"]:
        model, name = row["operating_model"], row["procedure"]
        cells = [
            "{value:,.{0}f} ({error:,.{0}f})".format(decimals, **found[model, name, metric])
            for metric, (_, decimals) in SHOWN.items()
        ]
        met = [objective for objective in ("rebuilt", "decline") if row[f"meets_{objective}"]]
        words = "both" if row["meets_both"] else met[0] if met else "neither"
        tables.setdefault(model, []).append([name, *cells, words])
    header = ("Procedure", *(heading for heading, _ in SHOWN.values()), "Objectives met")
    return text.report(
        result,
        *map(_describe_area, result["areas"]),
        *(f"Operating model {model}\n{text.table(header, rows)}" for model, rows in tables.items()),
        "P(>LRP) and biomass are for the last year; decline, catch (t) and AAV for the first ten.\n"
        "Monte Carlo errors are in brackets.",
        verdict.describe(result),
    )
