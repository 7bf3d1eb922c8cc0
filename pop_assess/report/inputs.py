"""A run's inputs: what data there are, the biology, and the parameters with their priors."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pop_assess.inputs.stock import Floats, Integers, Stock
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.observations import IndexFit
from pop_assess.report import names, numbers, style
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run


def _sources(stock: Stock) -> list[tuple[str, str, Integers]]:
    catches = zip(stock.fleets, stock.catch, strict=True)
    found = [(translate("Catch"), name, stock.years[catch > 0]) for name, catch in catches]
    found += [(translate("Index"), each.name, each.years) for each in stock.index_series]
    found += [(translate("Ages"), each.name, each.years) for each in stock.age_series]
    found += [(translate("Lengths"), each.name, each.years) for each in stock.length_series]
    found += [(translate("Ages at length"), s.name, s.years) for s in stock.age_at_length_series]
    kinds = {"discards": translate("Discards"), "deviation_index": translate("Index")}
    found += [
        (kinds.get(s.kind) or translate("Sizes"), s.name, s.years) for s in stock.measurements
    ]
    return [(kind, stock.label(name), years) for kind, name, years in found if len(years)]


def coverage(run: Run) -> style.Chart:
    """The years in which each source has data."""
    sources = _sources(run.stock)
    kinds = list(dict.fromkeys(kind for kind, _, _ in sources))
    chart, axes = style.figure(height=0.9 + 0.27 * len(sources))
    for row, (kind, _, years) in enumerate(sources):
        number = kinds.index(kind)
        axes.plot(
            years,
            [row] * len(years),
            style.MARKERS[number],
            color=style.COLOURS[number],
            label=kind,
            markersize=3,
        )
    axes.set_yticks(range(len(sources)), [style.literal(label) for _, label, _ in sources])
    axes.set(xlabel=translate("Year"), ylim=(len(sources) - 0.4, -0.6))
    style.legend(chart)
    spans = (f"{kind}, {label}: {years[0]}–{years[-1]}" for kind, label, years in sources)
    alt = translate("Rows of dots mark the years with data. {spans}.", spans="; ".join(spans))
    return style.describe(chart, alt, marks=run.input_marks)


def warning_table(run: Run) -> Table:
    """What the reading of a run's inputs warned of, and stock.yml has not silenced."""
    rows = [
        (
            getattr(each, "name", ""),
            ": ".join(filter(None, (Path(each.file).name, each.place))),
            each.cause,
        )
        for each in run.warnings
    ]
    headers = {
        "name": translate("Warning"),
        "place": translate("Place"),
        "cause": translate("Cause"),
    }
    return Table(pd.DataFrame(rows, columns=list(headers)), headers)


def silenced_table(run: Run) -> Table:
    headers = {"name": translate("Warning"), "reason": translate("Reason")}
    return Table(pd.DataFrame(list(run.config.silence.items()), columns=list(headers)), headers)


def _fitted_cv(fit: IndexFit) -> Floats:
    """With any error that the model estimates."""
    is_mean = fit.series.likelihood == "lognormal_mean"
    return np.sqrt(np.expm1(fit.log_sd**2)) if is_mean else fit.log_sd


def index_table(run: Run) -> Table:
    rows = [
        (run.stock.label(series.name), year, value, cv)
        for fit in run.index_fits
        for series in [fit.series]
        for year, value, cv in zip(series.years, series.values, _fitted_cv(fit), strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["series", "year", "index", "cv"])
    headers = {
        "series": translate("Series"),
        "year": translate("Year"),
        "index": translate("Index"),
        "cv": translate("CV"),
    }
    marks = run.input_marks if "indices" in run.stock.simulated_inputs else ()
    return Table(frame, headers, {"cv": 3}, marks=marks)


def sample_size_table(run: Run) -> Table:
    """Each series of compositions: its years, and its sample sizes before and after reweighting."""
    rows = [
        (
            names.term(given.term, run.stock),
            len(given.years),
            numbers.span(str(given.years[0]), str(given.years[-1])),
            *np.quantile(given.sample_sizes, [0, 0.5, 1]),
            np.median(fit.effective_sample_sizes),
        )
        for given, fit in zip(run.stock.compositions, run.composition_fits, strict=True)
        if len(given.years)
    ]
    group = translate("Sample size as given")
    headers: dict[str, str | tuple[str, str]] = {
        "series": translate("Series"),
        "samples": translate("Samples"),
        "span": translate("Years"),
        "least": (group, translate("Least")),
        "median": (group, translate("Median")),
        "most": (group, translate("Most")),
        "effective": translate("Median effective size"),
    }
    formats = dict.fromkeys(
        ("least", "median", "most", "effective"), lambda x: numbers.number(x, int(x < 1))
    )
    frame = pd.DataFrame(rows, columns=list(headers), dtype=object)
    return Table(frame, headers, formats, ["series"], marks=run.mode_marks)


def estimates_growth(stock: AgeStructuredStock) -> bool:
    given = stock.growth.parameters if stock.growth else ()
    return any(stock.parameter(name).estimated for name in given)


def life_history(run: Run) -> style.Chart:
    """Weight and maturity at age: as they are given or, where growth is estimated, at the mode."""
    stock = run.stock
    assert isinstance(stock, AgeStructuredStock)
    stock = stock.with_growth_at(run.mode.values) if estimates_growth(stock) else stock
    chart, (weight, maturity) = style.figure(1, 2, height=2.7)
    for number, (sex, row) in enumerate(zip(stock.sexes, stock.weight, strict=True)):
        weight.plot(stock.ages, row, style.LINE_STYLES[number], label=names.sex(sex).capitalize())
    maturity.plot(stock.ages, stock.maturity)
    weight.set(
        xlabel=translate("Age (years)"), ylabel=translate("Mean weight (kg)"), ylim=(0, None)
    )
    maturity.set(
        xlabel=translate("Age (years)"), ylabel=translate("Proportion mature"), ylim=(0, 1.03)
    )
    style.legend(chart)
    alt = translate(
        "Weight rises with age to {weight} kg, and half of the fish are mature by age {age}.",
        weight=numbers.significant(stock.weight.max()),
        age=half_mature(stock),
    )
    return style.describe(chart, alt)


def half_mature(stock: AgeStructuredStock) -> int:
    return int(stock.ages[np.argmax(stock.maturity >= stock.maturity.max() / 2)])


def parameter_table(run: Run) -> Table:
    """Every parameter but the deviations, with its prior."""
    rows = [
        (
            names.symbol(each.name, run.stock).source,
            names.parameter_meaning(each.name),
            *(
                (each.phase, names.prior(each), names.bounds(each))
                if each.estimated
                else (None, translate("fixed"), None)
            ),
            each.initial,
        )
        for each in run.stock.parameters
        if "deviation" not in each.name and each.name != "bias_ramp"
    ]
    headers = {
        "parameter": translate("Parameter"),
        "meaning": translate("Meaning"),
        "phase": translate("Phase"),
        "prior": translate("Prior"),
        "bounds": translate("Bounds"),
        "initial": translate("Initial value"),
    }
    frame = pd.DataFrame(rows, columns=list(headers), dtype=object)
    return Table(frame, headers, {"phase": 0, "initial": names.trimmed}, markdown=["parameter"])


def settings_table(run: Run) -> Table:
    """Which of the model's options each source of data uses."""
    stock = run.stock
    assert isinstance(stock, AgeStructuredStock)
    words = {
        "half_gaussian": translate("half-Gaussian"),
        "double_gaussian": translate("double-Gaussian"),
        "logistic": translate("logistic"),
        "double_normal": translate("double normal"),
        "steps": translate("steps from age to age"),
        "constant": translate("the same at every age"),
        "normal": translate("normal"),
        "free": translate("free by age"),
        "logistic_normal": translate("logistic-normal"),
        "lognormal_mean": translate("lognormal, mean"),
        "lognormal_median": translate("lognormal, median"),
        "robust_normal": translate("robust normal"),
        "multinomial": translate("multinomial"),
        "dirichlet_multinomial": translate("Dirichlet-multinomial"),
    }

    def curve(name: str) -> str:
        shape = stock.curves[name].shape
        by_age = words.get(shape, shape.replace("_", " "))
        if (by_length := stock.length_curves.get(f"{name}:length")) is None:
            return by_age
        sized = translate("{gear} by length", gear=words.get(by_length.shape, by_length.shape))
        return sized if shape == "constant" else f"{by_age}; {sized}"

    indices = {series.name: series for series in stock.index_series}
    ages = {series.gear: words[series.likelihood] for series in stock.compositions}
    rows = [
        (
            stock.label(name),
            curve(name)
            if name in stock.curves
            else translate(
                "as {gear}",
                gear=stock.label(
                    stock.gears[name].curve if name in stock.gears else indices[name].gear
                ),
            ),
            words[indices[name].likelihood] if name in indices else None,
            ages.get(name),
        )
        for name in dict.fromkeys([*stock.gears, *indices])
    ]
    headers = {
        "source": translate("Source"),
        "selectivity": translate("Selectivity"),
        "index": translate("Index likelihood"),
        "ages": translate("Composition likelihood")
        if stock.length_series
        else translate("Age likelihood"),
    }
    return Table(pd.DataFrame(rows, columns=list(headers)), headers)
