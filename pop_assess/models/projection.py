"""The stock after the data end, under any policy. A model supplies only the steps of a year."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from pop_assess.inputs.stock import Floats, Stock
from pop_assess.inputs.streams import Catch, areas_of, fleet_areas, members

Allocation = tuple[float, ...] | None


@dataclass(frozen=True)
class Rule:
    """The harvest rate rises in a line, from nothing at `lower` times the quantity `basis` to a
    multiple of the quantity `rate` at `upper` times it."""

    rate: str = "u_MSY"
    basis: str = "B_MSY"
    lower: float = 0.4
    upper: float = 0.8

    def share(self, status: Floats) -> Floats:
        return np.clip((status - self.lower) / (self.upper - self.lower), 0, 1)


@dataclass(frozen=True)
class Recruitment:
    """Future recruits are `multiple` times those of the curve, or depart from it on average as
    they did in the `years` that are `recent` or `low`, or in a `span` of years."""

    kind: Literal["multiple", "recent", "low", "span"] = "multiple"
    multiple: float = 1.0
    years: int = 0
    span: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class Policy:
    """What is fished, at each of `levels`, which are projected separately.

    A level is a constant catch (t) or harvest rate, the name of one of `streams`, or a multiple of
    the `rule`'s rate. The `known` catches come first, at every level. `allocation` shares whatever
    is not given by fleet; the default is as in the last year with a catch.
    """

    kind: Literal["catch", "harvest_rate", "stream", "rule"]
    levels: tuple[Any, ...]
    allocation: Allocation = None
    streams: tuple[tuple[Catch, ...], ...] = ()
    rule: Rule | None = None
    known: tuple[Catch, ...] = ()
    recruitment: Recruitment = Recruitment()


@dataclass(frozen=True)
class Projection:
    """Arrays over `[level, draw, year]`, from the current year on, for the stock or for one area.

    `catch` is what was taken. `shortfall` is how much less that was than was asked, where the stock
    could not supply it: in tonnes, or as a rate in a year for which a rate was asked.
    """

    spawning_biomass: Floats
    exploitation: Floats
    catch: Floats
    shortfall: Floats


class Fished(NamedTuple):
    exploitation: Floats  # [draw]
    rates: Floats  # [draw, area]: the exploitation rate of each
    catch: Floats  # [draw, area]


class Future(ABC):
    """Some draws of a stock, with their future recruitments, stepped a year at a time."""

    @abstractmethod
    def restart(self) -> None:
        """Go to the start of the current year."""

    @property
    @abstractmethod
    def spawning(self) -> Floats:
        """`[draw, area]`, at the start of the year."""

    @abstractmethod
    def take(self, catches: Floats) -> Fished:
        """Fish for `catches[fleet]`, as far as the stock can supply them."""

    @abstractmethod
    def exploit(self, rates: Floats) -> Fished:
        """Fish at the exploitation `rates[draw, area]`, or at the model's cap."""

    @abstractmethod
    def advance(self) -> None:
        """On to the next year, with the survivors of this one's fishing."""


def catch_shares(stock: Stock, allocation: Allocation) -> Floats:
    """Each fleet's share: as given, or as in the last year with a catch."""
    fished = np.flatnonzero(stock.catch.sum(axis=0))
    last = stock.catch[:, fished[-1]] if len(fished) else np.ones(len(stock.fleets))
    shares = last if allocation is None else np.array(allocation, dtype=float)
    return shares / shares.sum()


def by_fleet(stock: Stock, catches: Sequence[Catch], allocation: Allocation) -> dict[int, Floats]:
    """Each year's catch by fleet. Several fleets share one catch as they share the whole."""
    found = {each.year: np.zeros(len(stock.fleets)) for each in catches}
    for each in catches:
        chosen = members(stock, each.fleet, each.area)
        choices = (chosen * catch_shares(stock, given) for given in (allocation, None))
        shares = next((shares for shares in choices if shares.any()), chosen)
        found[each.year] += each.tonnes * shares / shares.sum()
    return found


def catches_asked(stock: Stock, policy: Policy, level: int, years: int) -> list[Floats | None]:
    """By year, each fleet's catch, or None where a rate decides it. A stream's last catch goes on."""
    stream = policy.streams[level] if policy.kind == "stream" else ()
    given = by_fleet(stock, (*policy.known, *stream), policy.allocation)
    later = given[max(given)] if stream else None
    if policy.kind == "catch":
        later = policy.levels[level] * catch_shares(stock, policy.allocation)
    return [given.get(stock.current_year + year, later) for year in range(years)]


def _by_area(stock: Stock, points: Mapping[str, Floats], name: str) -> Floats:
    """`[draw, area]`. An area that no fleet fishes has no MSY, and needs none."""
    names = [f"{name}[{area}]" for area in areas_of(stock)] or [name]
    return np.column_stack([points.get(each, np.ones_like(points[name])) for each in names])


def carry_out(
    future: Future,
    stock: Stock,
    policy: Policy,
    out: Floats,
    points: Mapping[str, Floats],
    area: int | None,
) -> None:
    """Fill `out[field of Projection, level, draw, year]`. A rule reads each draw's `points`."""
    in_area = np.eye(len(areas_of(stock)) or 1)[:, fleet_areas(stock)]
    shown = slice(None) if area is None else slice(area, area + 1)
    if rule := policy.rule:
        target, basis = (_by_area(stock, points, name) for name in (rule.rate, rule.basis))
    years = out.shape[3]
    for at, level in enumerate(policy.levels):
        future.restart()
        for year, catches in enumerate(catches_asked(stock, policy, at, years)):
            spawning = future.spawning
            if catches is None:
                share = rule.share(spawning / np.maximum(basis, 1e-100)) * target if rule else 1.0
                asked = level * share * np.ones_like(spawning) * in_area.any(axis=1)
                fished = future.exploit(asked)
            else:
                asked, fished = in_area @ catches, future.take(catches)
            reached = fished.rates if catches is None else fished.catch
            short = np.where(reached < asked * (1 - 1e-6), asked - reached, 0.0)[:, shown]
            out[:, at, :, year] = (
                spawning[:, shown].sum(axis=1),
                fished.exploitation if area is None else fished.rates[:, area],
                fished.catch[:, shown].sum(axis=1),
                short.max(axis=1) if catches is None else short.sum(axis=1),
            )
            if year + 1 < years:
                future.advance()
