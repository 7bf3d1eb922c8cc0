"""The data of a batch of replicates, which grow as each year is observed."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from pop_assess.inputs.stock import Floats, IndexSeries, Integers, Measurements, Series
from pop_assess.models import composition_sampling
from pop_assess.models.age_structured.population import Harvest, State
from pop_assess.models.observations import MeasurementFit, index_values
from pop_assess.mse.monitoring import Data, Plan, SamplePlan, Streams
from pop_assess.mse.operating_model import OperatingModel


class _Growing:
    """One series. Its `columns` have the replicate as their first axis, and the first column holds
    the observations, which are NaN where none has been made."""

    def __init__(self, series: Series, model: OperatingModel, *names: str) -> None:
        self.series, self._names, self._model = series, names, model
        self.columns = [np.repeat(getattr(series, x)[None], model.replicates, 0) for x in names]
        self.values = self.columns[0]
        rewritten = series.years >= (
            np.inf if model.rewritten_from is None else model.rewritten_from
        )
        due = rewritten | ~self._made(0)
        self.due = {y: np.flatnonzero(series.years == y) for y in set(series.years[due].tolist())}

    def _made(self, replicate: int) -> Any:
        own = self.values[replicate]
        return ~np.isnan(own if own.ndim == 1 else own[:, 0, 0])

    def unless_closed(self, rows: Integers, harvest: Harvest) -> None:
        """A fleet that lands nothing has no discards and no effort to record."""
        fleets = self._model.stock.fleets_of(self.series.gear)
        self.values[np.ix_(harvest.catch[:, fleets].sum(axis=1) <= 0, rows)] = np.nan

    def before(self, year: int, replicate: int) -> Any:
        kept = (self.series.years < year) & self._made(replicate)
        pairs = zip(self._names, self.columns, strict=True)
        return self.series.rows(kept, **{name: column[replicate, kept] for name, column in pairs})


class _Index(_Growing):
    series: IndexSeries

    def __init__(self, series: IndexSeries, model: OperatingModel, streams: Streams) -> None:
        super().__init__(series, model, "values", "cv")
        self._noise = streams.normals(f"index {series.name}", len(series.years))
        if freedom := series.degrees_of_freedom:
            self._noise = stdtrit(freedom, ndtr(self._noise))
        factor, added = model.index_errors.get(series.name, (1.0, 0.0))
        self._sd = factor * series.log_sd + added

    def observe(self, rows: Integers, state: State, harvest: Harvest) -> None:
        series, expected = self.series, self._model.index(state, harvest, self.series)[:, None]
        found = index_values(series, expected, self._sd[rows], self._noise[:, rows], expected)
        self.values[:, rows], self.columns[1][:, rows] = found[0], series.cv[rows] * found[1]
        if series.units == "fishing_rate":
            self.unless_closed(rows, harvest)


class _Samples(_Growing):
    def __init__(self, planned: SamplePlan, model: OperatingModel, streams: Streams) -> None:
        super().__init__(planned.series, model, "proportions")
        self._planned = planned
        self._generators = streams.generators(f"{planned.series.kind} {planned.series.name}")

    def observe(self, rows: Integers, state: State, harvest: Harvest) -> None:
        series, generators = self._planned.series, self._generators
        fish = self._model.expected(state, harvest, series.rows(rows)) + 1e-300
        expected = fish / fish.sum(axis=(2, 3), keepdims=True)
        for row, chances in zip(rows.tolist(), expected.swapaxes(0, 1), strict=True):
            if sd := self._model.sample_errors.get(series.term):
                pairs = zip(chances, generators, strict=True)
                drawn = np.array([composition_sampling.logistic_normal(p, sd, g) for p, g in pairs])
            else:
                sizes = self._planned.sizes.repeated(row, len(chances))
                drawn = composition_sampling.draw(chances, series.classes, sizes, generators)
            self.values[:, row] = drawn


class _Measured(_Growing):
    series: Measurements

    def __init__(self, series: Measurements, model: OperatingModel, streams: Streams) -> None:
        super().__init__(series, model, "values", "errors")
        self._generators = streams.generators(f"{series.kind} {series.name}")

    def observe(self, rows: Integers, state: State, harvest: Harvest) -> None:
        series = self.series.rows(rows)
        # A closed fishery's discards are no share of anything.
        with np.errstate(invalid="ignore"):
            means, sds = self._model.expected(state, harvest, series).swapaxes(0, 1)
        if series.kind == "discards" and not series.lognormal and np.isnan(series.values).all():
            self.columns[1][:, rows] = sds = sds * means
        fits = (MeasurementFit(series, *each) for each in zip(means, sds, strict=True))
        pairs = zip(fits, self._generators, strict=True)
        self.values[:, rows] = [fit.simulate(generator).values for fit, generator in pairs]
        if series.kind == "discards":
            self.unless_closed(rows, harvest)


class Record:
    """Without `samples`, only the catch and the indices are observed."""

    def __init__(self, plan: Plan, model: OperatingModel, streams: Streams, samples: bool) -> None:
        self.plan, self.model = plan, model
        count, past = model.replicates, plan.catch.shape[1]
        self.catch = np.zeros((count, len(plan.fleets), plan.last_year - plan.first_year + 1))
        self.catch[:, :, :past] = plan.catch
        self.last_tac = self.catch[:, :, past - 1].sum(axis=1)
        self._indices = [_Index(each, model, streams) for each in plan.indices]
        self._series: list[_Index | _Samples | _Measured] = [*self._indices]
        if samples:
            self._series += [_Samples(each, model, streams) for each in plan.samples]
            self._series += [_Measured(each, model, streams) for each in plan.measurements]

    def observe(self, year: int, state: State, harvest: Harvest) -> None:
        """Take the year's surveys and samples."""
        for each in self._series:
            if year in each.due:
                each.observe(each.due[year], state, harvest)

    def known(self, year: int) -> list[tuple[IndexSeries, Floats]]:
        """Each index before `year`, and its values in every replicate."""
        pairs = ((each.series.through(year - 1), each.values) for each in self._indices)
        return [(series, values[:, : len(series.years)]) for series, values in pairs]

    def catch_before(self, year: int) -> Floats:
        return self.catch[:, :, : year - self.plan.first_year]

    def shown(self, year: int) -> list[Data]:
        """What each replicate's procedure knows. It is a copy, so nothing can be written back."""
        found, plan = [], self.plan
        for row, catch in enumerate(self.catch_before(year)):
            kinds: dict[str, Any] = {"index": {}, "ages": {}}
            for each in self._series:
                kinds.setdefault(each.series.kind, {})[each.series.name] = each.before(year, row)
            kinds["indices"], kinds["last_tac"] = kinds.pop("index"), float(self.last_tac[row])
            found.append(Data(year, plan.first_year, plan.fleets, catch.copy(), **kinds))
        return found
