"""What is to be observed of the simulated stock, and what a procedure is shown."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pop_assess.inputs.stock import (
    AgeAtLengthSeries,
    AgeSeries,
    Composition,
    Floats,
    IndexSeries,
    LengthSeries,
    Measurements,
)
from pop_assess.models.composition_sampling import Design
from pop_assess.mse.settings import Sector

__all__ = ["Data"]


@dataclass(frozen=True)
class SamplePlan:
    """A series of compositions. Unless the operating model has a logistic-normal error for it, its
    samples are of the `sizes` given."""

    series: Composition
    sizes: Design


@dataclass(frozen=True)
class Plan:
    """The data and the rules of allocation, which are the same under every operating model.

    The series run to `last_year`, with NaN for what is to be simulated. The `errors` of future
    discards are CVs. `catch[fleet, year]` is the history that procedures are given, and
    `interim[year, fleet]` is caught before they start.
    """

    first_year: int
    last_year: int
    fleets: tuple[str, ...]
    catch: Floats
    interim: Floats
    sectors: dict[str, Sector]
    indices: tuple[IndexSeries, ...]
    samples: tuple[SamplePlan, ...]
    measurements: tuple[Measurements, ...] = ()

    @property
    def ages(self) -> tuple[SamplePlan, ...]:
        return tuple(each for each in self.samples if each.series.kind == "ages")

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
    lengths: dict[str, LengthSeries] = field(default_factory=dict)
    ages_at_length: dict[str, AgeAtLengthSeries] = field(default_factory=dict)
    discards: dict[str, Measurements] = field(default_factory=dict)
    mean_size: dict[str, Measurements] = field(default_factory=dict)
    sizes_at_age: dict[str, Measurements] = field(default_factory=dict)
    deviation_index: dict[str, Measurements] = field(default_factory=dict)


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
