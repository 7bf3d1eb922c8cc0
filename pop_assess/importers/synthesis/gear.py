"""What the parts of one fleet or survey share: its name, when it samples, and how its data weigh."""

from __future__ import annotations

from functools import cached_property
from itertools import groupby
from typing import Any

from pop_assess.importers.synthesis import biology
from pop_assess.importers.synthesis.data import FISHERY
from pop_assess.importers.synthesis.tokens import Row
from pop_assess.importers.synthesis.writing import Settings, Writer
from pop_assess.inputs.document import Keys

#: The codes of the lambdas. Variance adjustments have the same, but for sizes at age.
LAMBDAS = INDEX, DISCARDS, MEAN_SIZE, LENGTHS, AGES, SIZES_AT_AGE, INITIAL_CATCH = (
    1,
    2,
    3,
    4,
    5,
    7,
    9,
)
POPE, EQUILIBRIUM_YEAR = 1, -999


def changes(by_year: dict[int, Any]) -> dict[int, Any]:
    """The first year of each run of one value."""
    runs = groupby(sorted(by_year.items()), lambda each: each[1])
    return {next(years)[0]: value for value, years in runs}


class Gear:
    """The fleet or survey with this number."""

    def __init__(self, out: Writer, number: int) -> None:
        self.out, self.number, self.data, self.control = out, number, out.data, out.control
        self.fleet, self.name = out.data.fleets[number - 1], out.names[number - 1]
        self.keys: Keys = ("fleets" if self.fleet.kind == FISHERY else "surveys", self.name)
        self.by_length = out.control.by_length[number - 1]

    def settings(self) -> Settings:
        out, fleet = self.out, self.fleet
        found: Settings = {"label": fleet.name.replace("_", " ")}
        found |= {"area": out.areas[fleet.area - 1]} if self.data.areas > 1 else {}
        if self.control.reads_weights and (fleet.kind == FISHERY or self._weighed):
            table = biology.weights_table(out, self.number, f"weights_{self.name}.csv")
            found |= {"weight_by_year": table} if table else {}
        found |= {"growth_timing": self.growth_timing} if self.growth_timing != 0.5 else {}
        return found | self._fished_start()

    def _fished_start(self) -> Settings:
        if (line := self.control.initial_F.get(self.number)) is None:
            return {}
        self.out.refuse(self.control.F_method == POPE, line, "an initial F under Pope's method")
        rows = [
            r.values for r in self.data.catches if r.values[:3:2] == [EQUILIBRIUM_YEAR, self.number]
        ]
        name, keys = f"initial_F[{self.name}]", (*self.keys, "initial_F")
        found: Settings = {"initial_F": self.out.estimate(line, name, keys, (0, 20))}
        if (emphasis := self.control.emphasis(INITIAL_CATCH, self.number).values[0]) > 0:
            catch, sd = sum(each[3] for each in rows), rows[-1][4] / emphasis**0.5
            found["initial_catch"] = {"catch": catch, "sd": sd}
        return found

    @property
    def _weighed(self) -> list[Row]:
        """The rows of its index, if that is of biomass."""
        is_biomass = self.fleet.index_setup.values[1] == 1
        return self.data.used(self.data.indices, self.number) if is_biomass else []

    @cached_property
    def growth_timing(self) -> float:
        """A fleet's is that of its catch, and a survey's that of its index."""
        if self.control.reads_weights or self.fleet.kind == FISHERY or not self._weighed:
            return 0.5
        return self.grown(self._weighed[0])

    def _stated_share(self, row: Row) -> float | None:
        month = abs(row.values[1])
        if self.fleet.sees_whole_year and month < 999:
            return None
        if month % 1000 >= 13:
            raise self.data.tokens.error("month", "must be below 13", row.line)
        return max((month % 1000 - 1) / 12, 0.0)

    def grown(self, row: Row) -> float:
        """Fish have the size of the start of the sample's subseason."""
        share, parts = self._stated_share(row), self.data.subseasons
        return 0.5 if share is None else int(share * parts + 1e-6) / parts

    @cached_property
    def _shares(self) -> dict[tuple[float, float], float | None]:
        """The first row of a subseason, fitted or not, gives its timing to all the fleet's data."""
        data, found = self.data, {}  # type: ignore[var-annotated]
        for row in (row for rows in data.observations.values() for row in rows):
            year, _, fleet, *_ = row.values
            if abs(fleet) == self.number and data.first_year <= year <= data.last_year:
                found.setdefault((year, self.grown(row)), self._stated_share(row))
        return found

    def share_of_year(self, row: Row) -> float | None:
        """None for a sample from the whole year's catch."""
        return self._shares[row.values[0], self.grown(row)]

    def timing(self, rows: list[Row], name: str, sees_size: bool) -> Settings:
        """`sees_size` says whether the series depends on growth even if no gear selects by length."""
        tokens, line = self.data.tokens, rows[0].line
        tokens.refuse(min(row.values[1] for row in rows) < 0, name, "super-periods", line)
        shares = changes({int(row.values[0]): self.share_of_year(row) for row in rows})
        found: Settings = {}
        if (
            sees_size or self.by_length.pattern or self.by_length.discarding
        ) and not self.control.reads_weights:
            grown = {self.grown(row) for row in rows}
            what = f"an index of {self.fleet.name} in different subseasons"
            tokens.refuse(len(grown) > 1, name, what, line)
            found = {} if grown == {self.growth_timing} else {"growth_timing": grown.pop()}
        if None not in shares.values():
            first = shares.pop(min(shares))
            found |= {"mortality_timing": first, "catch_timing": first}
            return found | ({"timing_by_year": shares} if shares else {})
        what = f"an index of {self.fleet.name} that is of the whole year only in some years"
        tokens.refuse(len(shares) > 1, name, what, line)
        if self.control.F_method == POPE:
            return found | {"mortality_timing": 0.5, "catch_timing": 0}
        return found | ({} if self.fleet.kind == FISHERY else {"averaged": True})

    def weighting(self, kind: int, default: float) -> tuple[float, Settings]:
        """The variance adjustment, and the lambda of the last phase if that is not one."""
        adjustments = [
            row.values[2]
            for row in self.control.variance_adjustments
            if row.values[:2] == [kind - (kind == SIZES_AT_AGE), self.number]
        ]
        (emphasis,) = self.control.emphasis(kind, self.number).values
        return [default, *adjustments][-1], {} if emphasis == 1 else {"emphasis": emphasis}
