"""Checks the `mse` section against the stock that it belongs to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from pop_assess.inputs import limits
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.stock import Stock
from pop_assess.mse.settings import ENSEMBLE, MEASURED, SAMPLED, Mse, Procedure, StockFileWithMse

#: The performance measures need this many managed years.
FEWEST_YEARS = 10
Faults = Iterator[tuple[Keys, str]]


def _unknown(keys: Keys, names: Iterable[str], kind: str, known: Iterable[str]) -> Faults:
    known = list(known)
    for name in names:
        if name not in known:
            yield keys, f"{name!r} is not {kind}{suggestion(name, known)}"


def procedure_faults(procedure: Procedure, settings: Mse, stock: Stock) -> Faults:
    indices = [series.name for series in stock.index_series]
    sectors = settings.sectors or stock.fleets
    yield from _unknown(("overages",), procedure.overages, "a sector", sectors)
    yield from _unknown(("cvs",), procedure.cvs, "an index", indices)
    if procedure.tune and settings.operating_models:
        known = [ENSEMBLE, *settings.operating_models]
        yield from _unknown(
            ("tune",), [procedure.tune.operating_model], "an operating model", known
        )


def faults(config: StockFileWithMse, stock: Stock) -> Faults:
    """The place within the section, and the cause, of everything that is wrong."""
    settings, runs = config.mse, ["base", *config.runs]
    indices = [series.name for series in stock.index_series]
    yield from _unknown(("areas",), settings.areas.values(), "a run", runs)
    yield from _unknown(("indices",), settings.indices, "an index", indices)
    for kind in (*SAMPLED, *MEASURED):
        known, words = [s.name for s in stock.series if s.kind == kind], kind.replace("_", " ")
        yield from _unknown((kind,), getattr(settings, kind), f"a series of {words}", known)
    for number, catches in enumerate(settings.interim_catch):
        yield from _unknown(("interim_catch", number), catches, "a fleet", stock.fleets)
    for name, sector in settings.sectors.items():
        yield from _unknown(("sectors", name), [sector.fleet], "a fleet", stock.fleets)
    for name, scenario in settings.operating_models.items():
        keys = ("operating_models", name)
        yield from _unknown((*keys, "run"), [scenario.run], "a run", runs)
        if scenario.start:
            first, last = scenario.start.years
            if not stock.first_year < first <= last <= stock.last_year:
                span = f"{stock.first_year + 1}-{stock.last_year}"
                yield (*keys, "start", "years"), f"the years must be in order, within {span}"
    for name, procedure in settings.procedures.items():
        if procedure.method == "function":
            yield ("procedures", name), "a function is given in Python, to `Evaluation.add`"
        for place, cause in procedure_faults(procedure, settings, stock):
            yield ("procedures", name, *place), cause
    before = stock.last_year + len(settings.interim_catch)
    earliest, latest = before + FEWEST_YEARS, before + limits.PROJECTION_YEARS
    if settings.last_year is not None and not earliest <= settings.last_year <= latest:
        yield ("last_year",), f"must be from {earliest} to {latest}"


def check(config: StockFileWithMse, stock: Stock, context: Context, run: str) -> None:
    """Note every fault. Only the base run and the runs of areas have a section that is used."""
    # Separate populations are each evaluated by themselves.
    separate = getattr(stock, "separate_areas", ())
    areas = [area for area in separate if config.mse.areas.get(area, "base") == run]
    for each in [stock.only(area) for area in areas] if separate else [stock]:  # type: ignore[attr-defined]
        for keys, cause in faults(config, each):
            context.complain(("mse", *keys), cause)
