"""What is on the page of a fit, of its diagnostics, and of a closed-loop evaluation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pop_assess import progress
from pop_assess.errors import InputError
from pop_assess.inputs.streams import areas_of
from pop_assess.mse.settings import ENSEMBLE
from pop_assess.report import fits, inputs, names, population, sizes
from pop_assess.report import posterior as chains
from pop_assess.report.overview import figures, grid, records, summary, wording
from pop_assess.report.overview.page import Figure, Listing, Page, Section, slug

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.diagnosis import Diagnosis
    from pop_assess.assessment.evaluation import Evaluation

Runs = Mapping[str, Any]
PANELS_A_FIGURE = 18


def _figure(name: str, caption: str, function: Callable[..., Any], *arguments: Any) -> Figure:
    return Figure(name, caption, partial(function, *arguments))


def _data(run: Run) -> Section:
    shown = [
        _figure("coverage", "Years with data", inputs.coverage, run),
        _figure("catch", "Catch by fleet", figures.catch, run),
    ]
    if hasattr(run.stock, "maturity"):
        shown.append(
            _figure("life-history", "Weight and maturity at age", inputs.life_history, run)
        )
    return Section("data", shown, notes=[wording.data(run.stock)])


def _indices(runs: Runs, first: Run) -> Section:
    shown, caption = [], "Fits to the abundance indices"
    if len(runs) > 1 and any(run.index_fits for run in runs.values()):
        shown.append(_figure("index-fits", caption, figures.fitted, runs, "index"))
    elif first.index_fits:
        shown.append(_figure("index-fits", caption, fits.indices, first))
    if first.index_fits:
        shown.append(
            _figure("index-residuals", "Residuals of the indices", fits.index_residuals, first)
        )
    if getattr(first.stock, "mean_weight", None):
        from pop_assess.report.delay_difference import mean_weights

        weighed = {n: run for n, run in runs.items() if "mean_weight" in run.mode_trajectory_names}
        shown.append(_figure("mean-weight", "Fit to the mean weight", mean_weights, weighed))
    return Section(
        "indices", shown, [Listing("index-fits", "Observed and fitted", records.index_fits(first))]
    )


def _compositions(runs: Runs, first: Run, kind: str) -> Iterator[Figure]:
    def sampled(run: Run) -> list[Any]:
        return [x for x in run.composition_fits if x.series.kind == kind and len(x.series.years)]

    one = kind.removesuffix("s")
    if len(runs) == 1 and kind == "ages" and sampled(first):
        yield _figure("mean-age", "Fits to the mean age", fits.mean_ages, first)
    elif any(map(sampled, runs.values())):
        yield _figure(f"mean-{one}", f"Fits to the mean {one}", figures.fitted, runs, kind)
    for number, fit in enumerate(sampled(first), 1):
        # The number keeps apart names that differ only in case or punctuation.
        label, name = first.stock.label(fit.series.name), slug(kind, number, fit.series.name)
        draw = fits.age_compositions if kind == "ages" else figures.lengths
        for samples in fits.age_pages(fit):
            years = fit.series.years[samples]
            caption = f"{label}: proportions at {one}, {years[0]}–{years[-1]}"
            yield _figure(f"{name}-{years[0]}-{samples[0] + 1}", caption, draw, first, fit, samples)
        yield _figure(
            f"{name}-residuals", f"{label}: Pearson residuals", figures.bubbles, first, fit
        )


def _series(runs: Runs, posterior: bool, name: str, book: Any = None) -> Iterator[Figure]:
    """The book's figure where there is one for this case, and one by area if there are areas."""
    first, caption = next(iter(runs.values())), figures.SERIES[name]
    known = (records.posterior_series if posterior else records.mode_series)(first)
    if name not in known:
        return
    if book and posterior and len(runs) == 1:
        yield _figure(slug(name).replace("_", "-"), caption, book, first)
    else:
        yield _figure(slug(name).replace("_", "-"), caption, figures.series, runs, name, posterior)
    if any(f"{name}[{area}]" in known for area in areas_of(first.stock)):
        by_area = f"{name.replace('_', '-')}-by-area"
        yield _figure(by_area, f"{caption}, by area", figures.series, runs, name, posterior, True)


def _selectivity(runs: Runs, first: Run, posterior: bool) -> Section:
    curves = [run.mode_selectivity for run in runs.values()]
    if not any(curves):
        age = getattr(first.stock, "recruitment_age", None)
        return Section(
            "selectivity", notes=[f"Fish are fully selected from age {age}, and not before."]
        )
    shown = [_figure("selectivity-at-mode", "Selectivity at the mode", figures.selectivity, runs)]
    if posterior and first.mode_selectivity and first.schedules:
        shown.append(
            _figure(
                "selectivity-posterior",
                "Selectivity in the posterior",
                population.selectivity,
                first,
            )
        )
    return Section("selectivity", shown)


def _population(runs: Runs, first: Run, posterior: bool) -> Iterator[Section]:
    def series(name: str, book: Any = None) -> list[Figure]:
        return list(_series(runs, posterior, name, book))

    by_year = records.series_of_posterior if posterior else records.series_at_mode
    rows = (
        [{"run": n} | row for n, run in runs.items() for row in by_year(run)]
        if len(runs) > 1
        else by_year(first)
    )
    shown = series("spawning_biomass", population.biomass) + series(
        "depletion", population.depletion
    )
    yield Section("biomass", shown, [Listing("series", "Every series by year", rows)])
    shown = series("exploitation", population.exploitation)
    if posterior:
        shown.append(
            _figure("phase-plot", "Status against exploitation", population.phase_plot, first)
        )
        if first.mode_selectivity and first.schedules:
            shown.append(_figure("yield", "Equilibrium yield", population.yield_curve, first))
    yield Section("fishing", shown)
    shown = series("recruitment", population.recruitment)
    varies = any("recruitment_deviation" in name for name in first.stock.positions)
    shown += (
        series("recruitment_deviation") if varies and not (posterior and len(runs) == 1) else []
    )
    if not getattr(first.stock, "separate_areas", ()) and {"R0", "h"} <= first.estimates.keys():
        shown.append(
            _figure(
                "stock-recruitment",
                "Stock and recruitment, at the mode",
                figures.stock_recruitment,
                first,
            )
        )
    yield Section("recruits", shown)


def _parameters(runs: Runs, first: Run, posterior: bool) -> Section:
    leading = list(
        dict.fromkeys(name for run in runs.values() for name in names.leading(run.stock))
    )
    shown = [
        _figure(
            f"parameters-{at // PANELS_A_FIGURE + 1}",
            "Modes against priors and bounds",
            figures.parameters,
            runs,
            leading[at : at + PANELS_A_FIGURE],
        )
        for at in range(0, len(leading), PANELS_A_FIGURE)
    ]
    if posterior and names.leading(first.stock):
        shown.append(_figure("marginals", "Posteriors against priors", chains.marginals, first))
        shown.append(_figure("traces", "The chains", chains.traces, first))
        shown.append(_figure("correlations", "Correlations", chains.correlations, first))
    found = records.of_posterior(first) if posterior else records.at_mode(first)
    tables = [
        Listing(
            "parameters",
            "Estimated parameters, at the mode",
            records.parameters(first),
            folded=False,
        ),
        Listing(
            "terms",
            "Terms of the objective, and weights on the data",
            records.terms(first),
            digits=5,
        ),
        Listing("quantities", "Every parameter and derived quantity", found),
    ]
    return Section("parameters", shown, tables)


def of_runs(runs: Runs, posterior: bool = False) -> Page:
    """The fits to the data are at the mode. What cannot be overlaid is shown for the first run."""
    if not runs:
        raise InputError("plot", "runs", "there are none")
    summaries = []
    for number, (name, run) in enumerate(runs.items(), 1):
        with progress.stage(number, len(runs)):
            # Asked for here, since a summary shows only what is stored.
            _ = run.mode_marks, posterior and run.marks
            found = (summary.of_posterior if posterior else summary.of_mode)(run)
        summaries.append(found if len(runs) == 1 else replace(found, title=f"Run {name}", rows=[]))
    first_name, first = next(iter(runs.items()))
    sections = [
        _data(first),
        _indices(runs, first),
        *(Section(kind, list(_compositions(runs, first, kind))) for kind in ("ages", "lengths")),
        Section("sizes", [_figure(*each) for each in sizes.figures(first)]),
        _selectivity(runs, first, posterior),
        *_population(runs, first, posterior),
        _parameters(runs, first, posterior),
    ]
    if len(runs) > 1:
        rows = grid.side_by_side(records.compared(dict(runs), posterior), ["key", "estimated"])
        table = Listing(
            "comparison", "Each run, with its difference from the first", rows, folded=False
        )
        note = f"Reference points, and whatever names no run, are those of {first_name}."
        sections.insert(0, Section("comparison", tables=[table], notes=[note]))
    else:
        summaries = [replace(summaries[0], title="Summary")]
    stocks = " and ".join(dict.fromkeys(run.config.name for run in runs.values()))
    title = f"{stocks}: {', '.join(runs)}, {'in the posterior' if posterior else 'at the mode'}"
    kept = [each for each in sections if each.figures or each.notes]
    return Page(
        title, summaries, kept, first.stock.spawning_unit, marks=figures.marks(runs, posterior)
    )


def of_diagnosis(diagnosis: Diagnosis, checks: tuple[str, ...]) -> Page:
    from pop_assess.report import diagnostics_figures as drawn

    def listed(name: str, caption: str, frame: Any) -> list[Listing]:
        return [Listing(name, caption, frame.to_dict("records"), folded=False)]

    def section(check: str, finding: dict[str, Any]) -> Section:
        shown: list[Figure] = []
        tables: list[Listing] = []
        if check == "jitter":
            tables = listed("modes", "The modes that were found", diagnosis.modes)
        elif check == "retrospective" and diagnosis.peels:
            shown = [
                _figure("peels", "Fits without the latest years", drawn.retrospective, diagnosis)
            ]
        elif check == "profiles" and diagnosis.profiles:
            shown = [
                _figure(
                    "likelihood-profiles",
                    "Likelihood profiles",
                    drawn.likelihood_profiles,
                    diagnosis,
                )
            ]
        elif check == "hindcast" and len(diagnosis.skill):
            shown = [_figure("forecasts", "Forecasts of the indices", drawn.hindcast, diagnosis)]
        elif check == "residuals":
            tables = listed("runs-tests", "Runs tests", diagnosis.runs_tests)
            shown = [
                _figure(
                    slug("residuals", at, name),
                    f"{name}: one-step-ahead residuals",
                    drawn.age_residuals,
                    diagnosis,
                    name,
                )
                for at, name in enumerate(diagnosis.age_residuals, 1)
            ]
        elif check == "predictive":
            shown = [
                _figure(
                    "replicates", "The data among their replicates", drawn.predictive, diagnosis
                )
            ]
        elif check == "self_test" and len(diagnosis.refits):
            shown = [
                _figure("recovery", "Errors in fits to simulated data", drawn.recovery, diagnosis)
            ]
        return Section(check.replace("_", "-"), shown, tables, [finding["finding"]])

    sections = []
    for number, check in enumerate(checks, 1):
        with progress.stage(number, len(checks)):
            sections.append(section(check, wording.of_check(diagnosis, check)))
    sampled = {"predictive", "self_test"} & set(checks)
    marks = diagnosis.posterior_marks if sampled else diagnosis.marks
    found = summary.of_diagnosis(diagnosis)
    opening = replace(found, title="Summary", marks=marks, lines=found.lines[:1])
    return Page(found.title, [opening], sections, diagnosis.stock.spawning_unit, False, marks)


def of_evaluation(evaluation: Evaluation) -> Page:
    from pop_assess.report import mse_figures as drawn

    rows, procedures = evaluation.performance().to_dict("records"), list(evaluation.procedures)
    courses = [
        _figure(
            f"trajectories-{at // 4 + 1}",
            "Status and catch",
            drawn.trajectories,
            evaluation,
            procedures[at : at + 4],
        )
        for at in range(0, len(procedures), 4)
    ]
    outcomes = [
        _figure("trade-offs", "Catch against risk", drawn.trade_offs, evaluation),
        _figure(
            "rebuilding",
            "The chance of being above each reference point",
            drawn.rebuilding,
            evaluation,
            ENSEMBLE,
        ),
    ]
    sections = [
        Section("performance", outcomes, [Listing("performance", "Every measure", rows)]),
        Section(
            "trajectories",
            [
                _figure("histories", "The operating models' pasts", drawn.histories, [evaluation]),
                *courses,
            ],
        ),
    ]
    found = summary.of_evaluation(evaluation)
    return Page(
        found.title, [replace(found, title="Summary")], sections, portable=False, marks=found.marks
    )
