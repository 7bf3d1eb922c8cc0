"""What is observed of the simulated stock, and what a procedure is shown."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pop_assess.inputs.stock import AgeSeries, Floats, IndexSeries
from pop_assess.models import composition_sampling
from pop_assess.models.age_structured.population import Harvest, State
from pop_assess.mse.operating_model import OperatingModel
from pop_assess.mse.settings import Sector

__all__ = ["Data"]


@dataclass(frozen=True)
class AgeSampling:
    """A series of ages, and how its samples are drawn.

    `reading[class, true age]` holds ageing error and pooling. Unless the operating model has a
    logistic-normal error for the series, its samples are of the `sizes` given.
    """

    series: AgeSeries
    reading: Floats
    sizes: composition_sampling.Design


@dataclass(frozen=True)
class Plan:
    """The data and the rules of allocation, which are the same under every operating model.

    The series run to `last_year`, with NaN for what is to be simulated. `catch[fleet, year]` is
    the history that procedures are given, and `interim[year, fleet]` is caught before they start.
    """

    first_year: int
    last_year: int
    fleets: tuple[str, ...]
    catch: Floats
    interim: Floats
    sectors: dict[str, Sector]
    indices: tuple[IndexSeries, ...]
    ages: tuple[AgeSampling, ...]

    @property
    def current_year(self) -> int:
        return self.first_year + self.catch.shape[1]

    @property
    def first_managed(self) -> int:
        return self.current_year + len(self.interim)

    def allocate(self, tac: Floats, overages: dict[str, float]) -> Floats:
        """`[replicate, fleet]`. A TAC too small for the reserves is shared among them alone."""
        reserved = sum(each.reserved for each in self.sectors.values())
        shares = sum(each.share for each in self.sectors.values())
        honoured, rest = np.minimum(tac / (reserved or 1.0), 1.0), np.maximum(tac - reserved, 0.0)
        catch = np.zeros((len(tac), len(self.fleets)))
        for name, sector in self.sectors.items():
            allowed = sector.reserved * honoured + rest * sector.share / shares
            catch[:, self.fleets.index(sector.fleet)] += allowed * overages.get(name, 1.0)
        return catch


@dataclass(frozen=True)
class Data:
    """All that a procedure knows when it advises the catch of `year`, in one replicate.

    `catch[fleet, year]` runs from `first_year` to the year before, as do the series. `last_tac`
    is last year's, or the last catch. `memory` is the procedure's own, kept between its calls.
    """

    year: int
    first_year: int
    fleets: tuple[str, ...]
    catch: Floats
    indices: dict[str, IndexSeries]
    ages: dict[str, AgeSeries]
    last_tac: float
    memory: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Streams:
    """Random numbers that depend on the seed, operating model, replicate and purpose alone.

    So every procedure meets the same ones, however the replicates are divided among jobs.
    """

    seed: int
    operating_model: str
    replicates: range

    def generators(self, purpose: str) -> list[np.random.Generator]:
        names = [zlib.crc32(each.encode()) for each in (self.operating_model, purpose)]
        return [np.random.default_rng([self.seed, *names, each]) for each in self.replicates]

    def normals(self, purpose: str, count: int) -> Floats:
        return np.array([each.standard_normal(count) for each in self.generators(purpose)])


class Record:
    """The growing data of a batch of replicates. Arrays have the replicate as their first axis."""

    def __init__(self, plan: Plan, model: OperatingModel, streams: Streams, ages: bool) -> None:
        self.plan, self.model = plan, model
        self.sampled = plan.ages if ages else ()
        count, past = model.replicates, plan.catch.shape[1]
        self.catch = np.zeros((count, len(plan.fleets), plan.last_year - plan.first_year + 1))
        self.catch[:, :, :past] = plan.catch
        self.last_tac = self.catch[:, :, past - 1].sum(axis=1)
        self.indices = [np.tile(each.values, (count, 1)) for each in plan.indices]
        self.ages = [np.tile(each.series.proportions, (count, 1, 1, 1)) for each in self.sampled]
        self._normals = [streams.normals(f"index {s.name}", len(s.years)) for s in plan.indices]
        self._generators = [streams.generators(f"ages {s.series.name}") for s in self.sampled]
        self._due_indices = [self._due(each.years, each.values) for each in plan.indices]
        self._due_ages = [
            self._due(each.series.years, each.series.proportions[:, 0, 0]) for each in self.sampled
        ]

    def _due(self, years: np.ndarray, values: Floats) -> dict[int, int]:
        """The place in a series of each year that is to be simulated."""
        rewritten = self.model.rewritten_from
        due = np.isnan(values) | (years >= (np.inf if rewritten is None else rewritten))
        return {int(years[at]): int(at) for at in np.flatnonzero(due)}

    def observe(self, year: int, state: State, harvest: Harvest) -> None:
        """Take the year's surveys and samples."""
        model = self.model
        for number, series in enumerate(self.plan.indices):
            if (at := self._due_indices[number].get(year)) is not None:
                sd = model.index_errors.get(series.name, series.log_sd[at])
                bias = sd**2 / 2 * (series.likelihood == "lognormal_mean")
                error = sd * self._normals[number][:, at] - bias
                self.indices[number][:, at] = model.index(state, harvest, series) * np.exp(error)
        for number, sampling in enumerate(self.sampled):
            if (at := self._due_ages[number].get(year)) is not None:
                self.ages[number][:, at] = self._sample(number, sampling, at, state, harvest)

    def _sample(
        self, number: int, sampling: AgeSampling, at: int, state: State, harvest: Harvest
    ) -> Floats:
        series = sampling.series
        fish = self.model.seen(state, harvest, series)
        read = np.einsum("rsa,ca->rsc", fish, sampling.reading) + 1e-300
        if series.proportions.shape[1] == 1:
            read = read.sum(axis=1, keepdims=True)
        read /= read.sum(axis=(1, 2), keepdims=True)
        generators = self._generators[number]
        if sd := self.model.age_errors.get(series.name):
            pairs = zip(read, generators, strict=True)
            return np.array(
                [composition_sampling.logistic_normal(chances, sd, each) for chances, each in pairs]
            )
        sizes = sampling.sizes.repeated(at, len(read))
        return composition_sampling.draw(read, series.ages, sizes, generators)

    def known(self, year: int) -> list[tuple[IndexSeries, Floats]]:
        """Each index before `year`, and its values in every replicate."""
        series = [each.through(year - 1) for each in self.plan.indices]
        return [(s, v[:, : len(s.years)]) for s, v in zip(series, self.indices, strict=True)]

    def catch_before(self, year: int) -> Floats:
        return self.catch[:, :, : year - self.plan.first_year]

    def shown(self, year: int) -> list[Data]:
        """What each replicate's procedure knows. It is a copy, so nothing can be written back."""
        known, plan = self.known(year), self.plan
        sampled = [each.series.through(year - 1) for each in self.sampled]
        return [
            Data(
                year,
                plan.first_year,
                plan.fleets,
                self.catch_before(year)[row].copy(),
                {s.name: replace(s, values=values[row].copy()) for s, values in known},
                {
                    s.name: replace(s, proportions=drawn[row, : len(s.years)].copy())
                    for s, drawn in zip(sampled, self.ages, strict=True)
                },
                float(self.last_tac[row]),
            )
            for row in range(len(self.catch))
        ]
