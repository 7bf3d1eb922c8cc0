"""The data file, as it is written. Fleets are numbered from one, and so are areas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pop_assess.importers.synthesis.tokens import END_OF_FILE, Row, Tokens
from pop_assess.inputs import limits

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
MOST_BINS = 500
UNREAD = Row(0, [])


@dataclass
class Fleet:
    """`sampling` of ages and `length_sampling` have the seven settings of a fleet's compositions."""

    line: int
    name: str
    kind: int
    sees_whole_year: bool
    area: int
    catch_units: int
    has_catch_multiplier: bool
    index_setup: Row = UNREAD
    sampling: Row = UNREAD
    length_sampling: Row = UNREAD


class Data:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens, whole = tokens, tokens.whole
        self.first_year = whole("first year", -9998, 9998)
        self.last_year = whole("last year", self.first_year + 1, self.first_year + limits.YEARS - 1)
        self.seasons = whole("number of seasons", 1, 12)
        tokens.refuse(self.seasons > 1, "number of seasons", "seasons")
        months = sum(tokens.row("months in each season", self.seasons).values)
        tokens.refuse(
            abs(months - 12) > 0.1, "months in each season", "a year that is not 12 months"
        )
        self.subseasons = whole("number of subseasons", 2, 24)
        self.spawning_month = tokens.number("month of spawning")
        tokens.refuse(
            self.spawning_month != 1, "month of spawning", "spawning after the year's start"
        )
        sexes = tokens.choice("number of sexes", (-1, 1, 2))
        self.sexes, self.counts_females_only = abs(sexes), sexes == -1
        self.plus_age = whole("oldest age", 2, limits.AGES)
        self.areas = whole("number of areas", 1, limits.AREAS)
        self.fleets = [self._fleet() for _ in range(whole("number of fleets", 1, limits.GEARS))]
        for _ in (each for each in self.fleets if each.kind == BYCATCH):
            tokens.row("bycatch settings", 6)
        self.catches = self._observations("catch", 5)
        for fleet in self.fleets:
            fleet.index_setup = tokens.row("units and errors of the indices", 4)
        self.indices = self._observations("index", 5)
        count = whole("number of fleets with discards", 0, len(self.fleets))
        self.discard_setup = [tokens.row("units and errors of discards", 3) for _ in range(count)]
        self.discards = self._observations("discards", 5) if count else []
        self.mean_weights: list[Row] = []
        if whole("mean body weights"):
            self.mean_weight_freedom = tokens.number("degrees of freedom of mean body weights")
            self.mean_weights = self._observations("mean body weight", 7)
        self._lengths()
        self._ages()
        cells = 7 + 2 * self.sexes * len(self.age_bins)
        self.sizes_at_age = (
            self._observations("size at age", cells) if whole("sizes at age") else []
        )
        if whole("number of environmental variables"):
            tokens.rows("environmental data", 3)
        for name in ("size frequencies", "tags", "morph compositions"):
            if whole(name):
                # Nothing that follows is needed, and so the other files can still be read.
                tokens.refuse(True, name, name)
                return
        if (last := whole("selectivity data")) not in (0, END_OF_FILE):
            raise tokens.error("selectivity data", "should be 0; a value above may be out of place")
        if not last:
            tokens.end()

    def _fleet(self) -> Fleet:
        tokens = self.tokens
        line, (kind, timing, area, units, multiplier) = tokens.row("fleet", 5)
        if kind not in range(1, 5) or area not in range(1, self.areas + 1):
            raise tokens.error("fleet", "its type must be 1 to 4, and its area one of the model's")
        name = tokens.word("name of the fleet")
        tokens.refuse(kind == BYCATCH, name, "bycatch fleets", line)
        tokens.refuse(kind == PREDATOR, name, "predators", line)
        tokens.refuse(multiplier, name, "a catch multiplier", line)
        return Fleet(line, name, int(kind), timing < 0, int(area), int(units), bool(multiplier))

    def _observations(self, name: str, cells: int) -> list[Row]:
        """Rows that start with a year, a month or season, and a fleet."""
        rows = self.tokens.rows(name, cells)
        for line, (year, _, fleet, *_) in rows:
            if year >= 0 and abs(fleet) not in range(1, len(self.fleets) + 1):
                raise self.tokens.error(name, f"there is no fleet {fleet:g}", line)
        return rows

    def _bins(self, name: str, least: int) -> list[float]:
        count = self.tokens.whole(f"number of {name}", least, MOST_BINS)
        bins = self.tokens.row(name, count).values
        if (np.diff(bins) <= 0).any() or min(bins, default=0) < 0:
            raise self.tokens.error(name, "must rise, from zero or more")
        return bins

    def _lengths(self) -> None:
        tokens, name = self.tokens, "population length bins"
        method = tokens.choice("method of length bins", (1, 2, 3))
        self.population_bins = self._bins(name, 2) if method == 3 else []
        if method == 2:
            width, low, high = tokens.row(name, 3).values
            if not (low >= 0 and width > 0 and 1 <= (high - low) / width < MOST_BINS):
                raise tokens.error(name, f"should give from 2 to {MOST_BINS} bins")
            count = int((high - low) / width + 1e-9) + 1
            self.population_bins = [round(low + width * at, 10) for at in range(count)]
        self.length_bins: list[float] = []
        self.lengths: list[Row] = []
        if form := tokens.choice("use of length compositions", (0, 1, 2)):
            if form == 2:
                tokens.refuse(True, "use of length compositions", "their settings by partition")
                tokens.rows("settings of length compositions", 9)
            for fleet in self.fleets if form == 1 else ():
                fleet.length_sampling = tokens.row("settings of length compositions", 7)
            self.length_bins = self._bins("length bins", 2)
            self.lengths = self._observations("lengths", 6 + self.sexes * len(self.length_bins))
        self.population_bins = self.population_bins or self.length_bins
        if not self.population_bins:
            raise tokens.error("method of length bins", "takes the data's bins, but there are none")

    def _ages(self) -> None:
        tokens = self.tokens
        self.age_bins = self._bins("age bins", 0)
        self.ageing_errors: list[tuple[Row, Row]] = []
        self.ages: list[Row] = []
        if not self.age_bins:
            return
        for _ in range(tokens.whole("number of ageing errors", 0, limits.YEARS)):
            means, sds = (tokens.row("ageing error", self.plus_age + 1) for _ in range(2))
            self.ageing_errors.append((means, sds))
        for fleet in self.fleets:
            fleet.sampling = tokens.row("settings of age compositions", 7)
        self.length_bin_method = tokens.whole("method of length bins for ages")
        self.ages = self._observations("ages", 9 + self.sexes * len(self.age_bins))

    def used(self, rows: list[Row], fleet: int | None = None) -> list[Row]:
        """Those that enter the likelihood. A negative fleet, or another year, leaves a row out."""
        return [
            row
            for row in rows
            if self.first_year <= row.values[0] <= self.last_year
            and (row.values[2] == fleet if fleet else row.values[2] > 0)
        ]

    @property
    def observations(self) -> dict[str, list[Row]]:
        """In the order of the file."""
        return {
            "index": self.indices,
            "discards": self.discards,
            "mean body weight": self.mean_weights,
            "lengths": self.lengths,
            "ages": self.ages,
            "size at age": self.sizes_at_age,
        }

    @property
    def estimates_ageing_error(self) -> bool:
        return any(sds.values[0] < 0 for _, sds in self.ageing_errors)

    @property
    def dispersions(self) -> int:
        """The number of Dirichlet-multinomial parameters."""
        rows = [r for f in self.fleets for r in (f.length_sampling, f.sampling) if r.values]
        return len({row.values[5] for row in rows if row.values[4] > 0})
