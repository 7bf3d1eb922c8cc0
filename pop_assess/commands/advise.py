"""Project catches, harvest rates or a harvest control rule, and print the decision tables."""

from __future__ import annotations

import argparse
import math
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pop_assess.commands import options, tables, text, verdict
from pop_assess.errors import DataWarning, InputError
from pop_assess.inputs import limits

if TYPE_CHECKING:
    from pop_assess.advice.policies import Terms

Rows = list[dict[str, Any]]
LEVELS = {
    "catch": "Catch (t)",
    "harvest_rate": "Harvest rate",
    "stream": "Stream",
    "rule": "Multiple",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    options.add_sampling(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--catches", metavar="LEVELS", help="tonnes, as 0:5000:250 or 0,500,1000")
    add("--harvest-rates", metavar="LEVELS", help="as 0:0.1:0.01")
    add(
        "--streams",
        type=Path,
        metavar="FILE",
        help="catches that vary: columns stream, year, catch, and optionally fleet and area",
    )
    add(
        "--rule",
        metavar="MULTIPLES",
        help="the harvest control rule, at these multiples of its rate (u_MSY), as 1 or 0.5,0.75,1",
    )
    add = parser.add_argument
    years = options.whole_number(1, limits.PROJECTION_YEARS)
    add("--years", type=years, metavar="N", help="default: as in stock.yml")
    add("--criterion", action="append", metavar="C", help="such as 'B>0.8BMSY'; may be repeated")
    add(
        "--known-catch",
        action="append",
        metavar="YEAR=TONNES",
        help="a catch before advice begins; may be repeated",
    )
    add("--recruitment", metavar="R", help="average, recent, low, FIRST:LAST, or a multiple")
    add("--area", metavar="NAME", help="judge this area, against its own reference points")
    add(
        "--highest-catch",
        nargs=2,
        action="append",
        metavar=("CRITERION", "PROBABILITY"),
        help="also find the highest constant catch that meets this in the last year",
    )
    options.add_detail(parser)
    tables.add_arguments(parser)


def _known_catches(given: list[str] | None) -> dict[int, float] | None:
    found: dict[int, float] = {}
    for each in given or ():
        year, _, tonnes = each.partition("=")
        try:
            key, amount = int(year), float(tonnes)
        except ValueError:
            raise InputError("--known-catch", each, "should be like 2025=700") from None
        if key in found:
            raise InputError("--known-catch", each, f"{key} is given twice")
        found[key] = amount
    return found or None


def _target(criterion: str, probability: str) -> tuple[str, float]:
    from pop_assess.advice.policies import target

    try:
        wanted = float(probability)
    except ValueError:
        raise InputError(
            "--highest-catch", probability, "should be a number, such as 0.75"
        ) from None
    return target(criterion, wanted), wanted


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.advice import decisions, policies
    from pop_assess.report.overview import wording

    results = options.open_results(options.open_assessment(arguments), arguments.run)
    terms: Terms = {
        "known_catches": _known_catches(arguments.known_catch),
        "recruitment": arguments.recruitment,
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        levels = (arguments.catches, arguments.harvest_rates)
        policy = results.policy(*levels, streams=arguments.streams, rule=arguments.rule, **terms)
    doubts = [str(each.message) for each in caught if each.category is DataWarning]
    for each in doubts:
        print(f"warning: {each}", file=sys.stderr)
    area, now = arguments.area, results.stock.current_year
    years = results.horizon(policy, arguments.years, area)
    given = arguments.criterion
    criteria = (policies.checked(criteria=given) if given else results.config.projections).criteria
    targets = [_target(*each) for each in arguments.highest_catch or ()]

    sampled = results.verdict_before_sampling.gives_advice
    result = options.heading(results, results.marks if sampled else results.marks_before_sampling)
    result |= verdict.keys(results.verdict) | {"converged": results.converged if sampled else None}
    result |= {"policy": policy.kind, "area": area, "warnings": result["warnings"] + doubts}
    if not results.gives_advice:
        return result | {"ok": False, "rows": [], "shortfalls": []}
    projected, points = (
        results.project(policy, years, area),
        decisions.of_area(results.derived[0], area),
    )
    rows = decisions.decision_table(projected, policy, points, list(dict.fromkeys(criteria)), now)
    shortfalls = decisions.shortfalls(projected, policy, now)
    highest = [results.highest_catch(*each, years, area=area, **terms) for each in targets]
    return result | {
        "ok": True,
        "summary": wording.of_posterior(results, results.verdict),
        "assumptions": results.assumptions(policy, area),
        "status": results.status if area is None else results.status_by_area.get(area),
        "status_by_area": results.status_by_area,
        "rows": rows.to_dict("records"),
        "outlook": decisions.outlook(projected, policy, now).to_dict("records"),
        "shortfalls": shortfalls[shortfalls["probability_capped"] > 0].to_dict("records"),
        "highest_catches": [x._asdict() | {"unlimited": math.isinf(x.catch)} for x in highest],
    }


def _title(criterion: str) -> str:
    return criterion if criterion.startswith("E(") else f"P({criterion})"


def _cell(row: dict[str, Any]) -> str:
    from pop_assess.report.overview.wording import chance

    value = row["probability"]
    return f"{value:.2f}" if row["criterion"].startswith("E(") else chance(value)


def _highest(row: dict[str, Any]) -> str:
    aim = f"{_title(row['criterion'])} at {row['wanted']:g} or more in {row['year']}"
    if math.isnan(row["catch"]):
        return f"No catch keeps {aim}: with no fishing it is {_cell(row)}."
    if row["unlimited"]:
        return f"Any catch keeps {aim}, even one that the stock cannot supply."
    return f"The highest constant catch that keeps {aim} is {row['catch']:,.10g} t."


def _level(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:,.10g}"


def _last_year(result: dict[str, Any]) -> str:
    kind, last = result["policy"], max(row["year"] for row in result["rows"])
    lines: dict[Any, dict[str, Any]] = {}
    for row in result["outlook"]:
        if row["year"] == last:
            line = lines[row[kind]] = {LEVELS[kind]: _level(row[kind])}
            line[f"B ({result['spawning_unit']})"] = row["spawning_biomass"]
            line |= {"Taken (t)": row["catch_taken"]} if kind != "catch" or result["area"] else {}
    for row in result["rows"]:
        if row["year"] == last:
            lines[row[kind]][_title(row["criterion"])] = _cell(row)
    where = f", in {result['area']}" if result["area"] else ""
    medians = "B is the median spawning biomass at its start"
    return f"In {last}{where} ({medians}):\n{text.records(list(lines.values()))}"


def _by_year(result: dict[str, Any]) -> list[str]:
    kind = result["policy"]
    found: dict[str, dict[Any, dict[str, Any]]] = {}
    for row in result["rows"]:
        lines = found.setdefault(_title(row["criterion"]), {})
        lines.setdefault(row[kind], {LEVELS[kind]: _level(row[kind])})[str(row["year"])] = _cell(
            row
        )
    return [f"{title}\n{text.records(list(lines.values()))}" for title, lines in found.items()]


def _capped(result: dict[str, Any]) -> list[str]:
    from pop_assess.report.overview.wording import chance

    kind = result["policy"]
    worst: dict[Any, float] = {}
    for row in result["shortfalls"]:
        worst[row[kind]] = max(worst.get(row[kind], 0), row["probability_capped"])
    listed = "; ".join(f"{_level(level)}: {chance(each)}" for level, each in worst.items())
    opening = (
        "The stock cannot always supply what is asked. The chance of that in the worst year is"
    )
    return [f"{opening}, by {LEVELS[kind].lower()}, {listed}."] if worst else []


def describe(result: dict[str, Any], detail: bool = False) -> str:
    if not result["ok"]:
        return text.report(result, verdict.describe(result))
    return text.report(
        result,
        text.sentences(map(_highest, result["highest_catches"])),
        text.sentences(result["summary"]),
        verdict.describe(result),
        _last_year(result),
        text.sentences([*result["assumptions"], *_capped(result)]),
        *(_by_year(result) if detail else ["For a table of each criterion by year, add --detail."]),
    )
