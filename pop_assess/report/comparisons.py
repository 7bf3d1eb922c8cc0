"""Runs beside each other, and ours beside published values."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pop_assess.importers import documents
from pop_assess.report import names, numbers, population, style, verdict
from pop_assess.report.language import translate
from pop_assess.report.markup import escape, unique_marks
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.results import Results
    from pop_assess.verification.comparison import Comparison


YEARS_COMPARED = 40


def _sound(results: Results) -> bool:
    return results.converged and results.gives_advice


def _short(results: Results) -> str:
    name = translate("Base") if results.name == "base" else results.name
    return name if _sound(results) else f"{name}†"


def _long(results: Results) -> str:
    return names.run(results.name, results.label) + (
        "" if _sound(results) else f"{numbers.NO_BREAK}†"
    )


def marks_of(runs: Sequence[Results]) -> tuple[str, ...]:
    """The marks of one run need not taint the others: a dagger tells apart the runs that are no
    basis for advice, and any other finding names its runs unless all of them share it."""
    marks: list[str] = []
    cautioned: dict[str, list[str]] = {}
    unconverged = translate("Chains not converged")
    for run in runs:
        judged = (*verdict.marks(run.verdict.findings), unconverged)
        marks += [mark for mark in run.marks if mark not in judged]
        for mark in verdict.marks(run.verdict.cautions):
            cautioned.setdefault(mark, []).append(_short(run))
    cautioned.pop(unconverged, None)
    marks += [
        mark if len(named) == len(runs) else f"{mark} ({', '.join(named)})"
        for mark, named in cautioned.items()
    ]
    if unsound := [run for run in runs if not _sound(run)]:
        # The first reason is the root of any others.
        reasons = (verdict.marks(run.verdict.reasons)[:1] or (unconverged,) for run in unsound)
        marks += [
            translate("† Chains not converged: not a basis for advice")
            if reason == unconverged
            else f"† {reason}"
            for (reason,) in reasons
        ]
    return unique_marks(marks)


def with_main_peaks(runs: Sequence[Run]) -> list[Run]:
    """Each run that was sampled for its far tail is followed by its main peak alone."""
    return [
        each
        for run in runs
        for each in ([run, run.main_peak] if run.config.sampling.sampler == "umbrella" else [run])
    ]


def _settings(given: Mapping[str, Any], within: str = "") -> Iterator[str]:
    for key, value in given.items():
        if value is None:
            yield translate("without {setting}", setting=f"{within}{key}")
        elif isinstance(value, dict) and value:
            yield from _settings(value, f"{within}{key}.")
        else:
            yield f"{within}{key} = {json.dumps(value, ensure_ascii=False, default=str)}".replace(
                '"', ""
            )


def change(run: Run) -> str | None:
    """The run's description or, if it has none of its own, the settings that stock.yml gives it."""
    runs = documents.open_document(run.files[0]).settings.get("runs") or {}
    given = {k: v for k, v in runs.get(run.name, {}).items() if k not in ("label", "group")}
    return run.config.description or "; ".join(_settings(given)) or None


def definitions(runs: Sequence[Run]) -> Table:
    rows = [(run.name, run.label, change(run)) for run in runs]
    headers = {
        "run": translate("Run"),
        "label": translate("Name"),
        "change": translate("Change from the base case"),
    }
    return Table(pd.DataFrame(rows, columns=list(headers)), headers)


def convergence(runs: Sequence[Run]) -> Table:
    rows = [
        (_long(run), each.draw_count, each.max_rhat, each.min_ess, each.divergences, each.converged)
        for run in runs
        for each in [run.posterior]
    ]
    headers = {
        "run": translate("Run"),
        "draws": translate("Draws"),
        "max_rhat": translate("Highest R-hat"),
        "min_ess": translate("Lowest ESS"),
        "divergences": translate("Divergences"),
        "converged": translate("Converged"),
    }
    return Table(
        pd.DataFrame(rows, columns=list(headers)),
        headers,
        {"max_rhat": 3, "min_ess": 0},
        marks=marks_of(runs),
    )


def medians(runs: Sequence[Results], shown: Sequence[str] | None = None) -> Table:
    """A column for each run; by default, a row for each derived quantity."""
    rows = []
    for name in shown or names.DERIVED:
        if having := [run for run in runs if name in run.quantiles]:
            values = (
                names.value(name, run.median(name)) if run in having else None for run in runs
            )
            rows.append((names.symbol(name, having[0].stock).source, *values))
    frame = pd.DataFrame(
        rows, columns=["quantity", *(f"run {run.name}" for run in runs)], dtype=object
    )
    headers = {"quantity": translate("Quantity")} | {
        f"run {run.name}": escape(_short(run)) for run in runs
    }
    return Table(frame, headers, markdown=["quantity"], marks=marks_of(runs))


def parameter_medians(runs: Sequence[Run]) -> Table:
    shown = dict.fromkeys(names.natural(name) for run in runs for name in names.leading(run.stock))
    return medians(runs, list(shown))


def status_table(runs: Sequence[Results]) -> Table:
    """Depletion, MSY and the chance of each zone. A run that gives no advice has no chances."""
    rows = [
        (
            _long(run),
            *(
                names.interval(name, run.quantiles[name], run.stock)
                for name in ("depletion", "MSY")
            ),
            *(chance if run.gives_advice else None for chance in run.status.values()),
        )
        for run in runs
    ]
    zones = {
        zone: (translate("Probability of zone"), names.zone(zone).capitalize())
        for zone in runs[0].status
    }
    headers: dict[str, Any] = {
        "run": translate("Run"),
        "depletion": translate("Depletion"),
        "MSY": translate("MSY"),
        **zones,
    }
    frame = pd.DataFrame(rows, columns=list(headers), dtype=object)
    return Table(frame, headers, dict.fromkeys(zones, numbers.probability), marks=marks_of(runs))


def interval_bar(axes: Any, row: int, run: Results, draws: pd.Series) -> Any:
    """Draws the median, quartiles and 90% interval, and returns those five points."""
    points = draws.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).to_numpy()
    colour = style.BLUE if _sound(run) else style.GREY
    axes.hlines([row, row], points[[0, 1]], points[[4, 3]], color=colour, linewidth=[1.2, 6])
    axes.plot(points[2], row, "o", color="white", markeredgecolor=style.BLACK, markersize=5)
    return points


def name_rows(axes: Any, runs: Sequence[Results], *, briefly: bool = False) -> None:
    named = _short if briefly else _long
    axes.set_yticks(range(len(runs)), [style.literal(named(run)) for run in runs])
    axes.set_ylim(len(runs) - 0.4, -0.6)


def status(runs: Sequence[Results]) -> style.Chart:
    """Current biomass against the reference points: median, quartiles and 90% interval."""
    basis = runs[0].config.reference_points.basis
    chart, axes = style.figure(height=1.1 + 0.24 * len(runs))
    said, reach = [], []
    for row, run in enumerate(runs):
        points = interval_bar(axes, row, run, run.quantities["B_current"] / run.quantities[basis])
        said.append(f"{_long(run)}: {numbers.number(points[2], 2)}")
        reach += [1.3 * points[4] if _sound(run) else 1.1 * points[2]]
    population.reference_lines(axes, runs[0], 1.0, vertical=True)
    name_rows(axes, runs)
    ratio = f"${names.reference(None, 'B_current', runs[0].stock)}/{names.reference(None, basis, runs[0].stock)}$"
    axes.set(xlabel=ratio, xlim=(0, None))
    # The long tail of a run that gives no advice would squeeze the others.
    axes.set_xlim(0, min(axes.get_xlim()[1], max(*reach, 1.0)))
    style.legend(chart)
    return style.describe(
        chart,
        translate("Median status by run. {values}.", values="; ".join(said)),
        marks=marks_of(runs),
    )


def trajectories(base: Results, runs: Sequence[Results]) -> style.Chart:
    """Depletion in each run, over that of the base case. A long history is cut to its later part."""

    def spread(run: Results) -> tuple[Any, ...]:
        draws = run.trajectories["spawning_biomass"].div(run.quantities["B0"], axis=0)
        draws = draws.loc[:, base.stock.current_year - YEARS_COMPARED :]
        return draws.columns, *np.quantile(draws, [0.05, 0.5, 0.95], axis=0)

    chart, panels = style.panels(len(runs), height=1.2 + 1.3 * -(-len(runs) // 2), sharex=True)
    reference = spread(base)
    for axes, run in zip(panels, runs, strict=True):
        style.band(
            axes, *reference, colour=style.GREY, linestyle="--", label=style.literal(_long(base))
        )
        style.band(axes, *spread(run), label=translate("The run in the panel's title"))
        axes.set(title=style.literal(_long(run)), ylim=(0, None))
    chart.supxlabel(translate("Year"))
    chart.supylabel("$B_t/B_0$")
    style.legend(chart)
    ends = "; ".join(
        f"{_long(run)}: {names.value('depletion', run.median('depletion'))}"
        for run in (base, *runs)
    )
    return style.describe(
        chart,
        translate("Median depletion in the last year. {values}.", values=ends),
        marks=marks_of([base, *runs]),
    )


def effects_at_mode(base: Run, runs: Sequence[Run]) -> Table:
    """What each run's change does to depletion at the mode."""
    rows = [
        (
            run.label,
            *(run.estimates[name] for name in ("B0", "depletion")),
            None if run is base else run.estimates["depletion"] - base.estimates["depletion"],
        )
        for run in (base, *runs)
    ]
    headers = {
        "run": translate("Run"),
        "B0": f"$B_0$ ({escape(names.spawning_unit(base.stock))})",
        "depletion": translate("Depletion"),
        "change": translate("Change"),
    }
    formats: dict[str, Any] = {
        "B0": numbers.significant,
        "depletion": 3,
        "change": lambda x: numbers.number(x, 3, sign=True),
    }
    marks = unique_marks(mark for run in (base, *runs) for mark in run.mode_marks)
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, formats, marks=marks)


def beside_published(results: Results, quantiles: pd.DataFrame, name: str) -> Table:
    """Our quantiles beside another assessment's, which has rows by name and q05, q50 and q95."""
    points = {
        "q05": numbers.percent(0.05),
        "q50": translate("Median"),
        "q95": numbers.percent(0.95),
    }
    rows = [
        (
            names.symbol(each, results.stock).source,
            *(
                names.value(each, x)
                for x in (*results.quantiles[each], *quantiles.loc[each, list(points)])
            ),
        )
        for each in names.DERIVED
        if each in quantiles.index and each in results.quantiles
    ]
    headers: dict[str, str | tuple[str, str]] = {"quantity": translate("Quantity")}
    for key, group in (
        ("ours", translate("Ours")),
        ("published", translate("Published, {name}", name=escape(name))),
    ):
        headers |= {f"{key}_{point}": (group, heading) for point, heading in points.items()}
    return Table(
        pd.DataFrame(rows, columns=list(headers), dtype=object),
        headers,
        markdown=["quantity"],
        marks=results.marks,
    )


def published(
    comparisons: Sequence[Comparison],
    marks: Sequence[str] = (),
    *,
    runs: bool | Mapping[str, str] = False,
) -> Table:
    """Ours beside the published values, each with its verdict, and its run if `runs`, which may
    give each run's label.

    The kind of comparison has a column only if it differs between rows, and otherwise is a note.
    """
    kinds = {
        "refit": translate("refit"),
        "replay": translate("replay"),
        "calibrated": translate("calibrated"),
    }
    rows = []
    for each in comparisons:
        relative = each.relative and each.published != 0
        gap = (
            numbers.percent(each.difference, 2, sign=True)
            if relative
            else numbers.number(each.difference, 3, sign=True)
        )
        if relative and each.difference > 1:
            gap = numbers.printed(
                f"× {numbers.significant(1 + each.difference, 2)}", each.difference
            )
        if each.tolerance is None:
            allowed = None
        else:
            allowed = (
                numbers.percent(each.tolerance, int(round(1000 * each.tolerance) % 10 != 0))
                if relative
                else names.trimmed(each.tolerance)
            )
        verdicts = {
            "within": translate("yes"),
            "known_miss": translate("known miss"),
            "outside": translate("no"),
        }
        within = translate("simulated") if each.simulated else verdicts.get(each.result)
        name = each.quantity.partition(": ")[0]
        label = runs.get(name, name) if isinstance(runs, Mapping) else name
        run = f"{escape(label)}: " if runs and each.symbol and name != "sdnr" else ""
        rows.append(
            (
                run + (each.symbol or escape(each.quantity)),
                kinds[each.kind],
                each.published,
                each.reproduced,
                gap,
                allowed,
                within,
            )
        )
    headers = {
        "quantity": translate("Quantity"),
        "kind": translate("Kind"),
        "published": translate("Published"),
        "ours": translate("Ours"),
        "difference": translate("Difference"),
        "tolerance": translate("Tolerance"),
        "within": translate("Within"),
    }

    def written(value: float) -> str:
        if value <= -100:  # a term of an objective, whose decimals matter
            return numbers.number(value, 2)
        return numbers.number(value) if value >= 1e3 else numbers.significant(value, 4)

    def as_published(value: float) -> str:
        """With no zeros that the paper did not print."""
        exact = value > -100 and round(value, 3 if value < 100 else 0) == value
        return names.trimmed(value) if exact else written(value)

    frame, note = pd.DataFrame(rows, columns=list(headers), dtype=object), ""
    if frame["kind"].nunique() == 1:
        note = translate("Kind of comparison: {kind}.", kind=frame.pop("kind").iloc[0])
    formats = {"published": as_published, "ours": written}
    return Table(frame, headers, formats, ["quantity"], note=note, marks=tuple(marks))
