"""Each fleet's and survey's ages, lengths, sizes and discards.

A series here has one part of the catch, one form of the sexes and one sample in a year. So a fleet's
rows are sorted into series, of which the longest is its own and the rest are its `other_samples`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable

from pop_assess.importers.synthesis import biology
from pop_assess.importers.synthesis.gear import (
    AGES,
    DISCARDS,
    LENGTHS,
    MEAN_SIZE,
    SIZES_AT_AGE,
    Gear,
    changes,
)
from pop_assess.importers.synthesis.tokens import Row
from pop_assess.importers.synthesis.writing import Settings

PARTS = {0: "all", 1: "discarded", 2: "retained"}
UNSEXED, FEMALES, MALES, BOTH = range(4)
SEXES = {UNSEXED: "unsexed", FEMALES: "female", MALES: "male", BOTH: ""}
#: The kinds of error of discards. One above zero is Student's t, with that many degrees of freedom.
NORMAL_BY_CV, NORMAL_BY_SD, LOGNORMAL = 0, -1, -2
DISCARD_UNITS = {1: "tonnes", 2: "fraction", 3: "numbers"}
LEAST_ERROR = LEAST_SAMPLE_SIZE = 0.001


class Samples(Gear):
    def settings(self) -> Settings:
        data, self._others = self.data, dict[str, Settings]()
        ages, lengths, sizes, means, discards = (
            sorted(data.used(rows, self.number), key=lambda row: row.values[0])
            for rows in (
                data.ages,
                data.lengths,
                data.sizes_at_age,
                data.mean_weights,
                data.discards,
            )
        )
        whole = (1, len(data.population_bins))
        conditional = [row for row in ages if self._covered(row) != whole]
        for name, rows in (
            ("lengths", lengths),
            ("ages conditional on length", conditional),
            ("sizes at age", sizes),
            ("mean body weights", means),
        ):
            if rows and self.control.reads_weights:
                data.tokens.refuse(True, name, f"{name} with wtatage.ss", rows[0].line)
        marginal = [row for row in ages if self._covered(row) == whole]
        found = self._series("ages", marginal, self._ages, self._sex)
        found |= self._series("lengths", lengths, self._lengths, self._sex)
        found |= self._series(
            "ages_at_length", conditional, self._ages_at_length, lambda row: self._sex(row) == BOTH
        )
        found |= self._series("sizes_at_age", sizes, self._sizes, lambda row: row.values[5] > 0)
        found |= self._series("mean_size", means, self._mean_size, lambda row: row.values[4])
        found |= {"discards": self._discards(discards)} if discards else {}
        return found | ({"other_samples": self._others} if self._others else {})

    def _sex(self, row: Row) -> int:
        if row.values[3] not in SEXES:
            raise self.data.tokens.error("sex", "must be from 0 to 3", row.line)
        return int(row.values[3]) if self.data.sexes == 2 else UNSEXED

    def _part(self, kind: str, row: Row) -> str:
        if (part := PARTS.get(int(row.values[3 if kind == "mean_size" else 4]))) is None:
            raise self.data.tokens.error("partition", "must be 0, 1 or 2", row.line)
        if self.by_length.discarding:
            return part
        if part == "discarded":
            cause = f"{self.fleet.name} has no retention, and so no discards"
            raise self.data.tokens.error("partition", cause, row.line)
        return "retained"

    def _covered(self, row: Row) -> tuple[int, int]:
        """The first and last of the population's bins that a sample of ages is from."""
        data, (low, high) = self.data, row.values[6:8]
        bins, method = data.population_bins, data.length_bin_method
        edges = (data.length_bins or bins) if method == 2 else bins
        if method != 3:
            numbers = max(int(low), 1), int(high) if 1 <= high <= len(edges) else len(edges)
            low, high = (edges[min(each, len(edges)) - 1] for each in numbers)
        low, high = low if low > 0 else bins[0], high if 0 < high <= bins[-1] else bins[-1]
        if low not in bins or high not in bins or low > high:
            cause = "Lbin_lo and Lbin_hi must be among the population's bins, and in order"
            raise data.tokens.error("ages", cause, row.line)
        return bins.index(low) + 1, bins.index(high) + 1

    def _series(
        self,
        kind: str,
        rows: list[Row],
        write: Callable[[str, list[Row]], Settings],
        form: Callable[[Row], Hashable],
    ) -> Settings:
        sees_size, found = kind != "ages", Settings()
        sized = sees_size or self.by_length.pattern or self.by_length.discarding
        groups: dict[Hashable, list[tuple[list[Row], set[Hashable], dict[float, Hashable]]]] = {}
        for row in rows:
            year, share = row.values[0], self.share_of_year(row)
            key = (self._part(kind, row), form(row), share is None, sized and self.grown(row))
            cell = (year, self._sex(row), self._covered(row)) if kind == "ages_at_length" else year
            way, alike = (share, row.values[5] * ("age" in kind)), groups.setdefault(key, [])
            room = [each for each in alike if cell not in each[1] and each[2].get(year, way) == way]
            if not room:
                alike.append(([], set(), {}))
            own, cells, ways = (room or alike[-1:])[0]
            own.append(row)
            cells.add(cell)
            ways[year] = way
        every = [own for alike in groups.values() for own, _, _ in alike]
        for own in sorted(every, key=len, reverse=True):
            part = self._part(kind, own[0])
            # The discards are never the fleet's own series, so that its name always means one thing.
            name = self._name(kind, part, own[0]) if found or part == "discarded" else self.name
            setting = write(name, own) | ({} if part == "retained" else {"part": part})
            setting |= self.timing(own, kind.replace("_", " "), sees_size)
            (found if name == self.name else self._others.setdefault(name, {}))[kind] = setting
        return found

    def _name(self, kind: str, part: str, row: Row) -> str:
        word = SEXES[self._sex(row)] if kind in ("ages", "lengths") and self.data.sexes == 2 else ""
        word = part if part == "discarded" else word or "other"
        name, count, out = f"{self.name}_{word}", 1, self.out
        taken = {*out.names, *out.areas, *out.sample_names} - self._others.keys()
        while name in taken or kind in self._others.get(name, {}):
            name = f"{self.name}_{word}_{(count := count + 1)}"
        out.sample_names.add(name)
        return name

    # Compositions

    def _by_sex(self, row: Row, fish: list[float]) -> list[tuple[str, list[float]]]:
        half, sex = len(fish) // self.data.sexes, self._sex(row)
        parts = [("female", fish[:half]), ("male", fish[half:])]
        chosen = {UNSEXED: [("combined", fish[:half])], FEMALES: parts[:1], MALES: parts[1:]}
        return chosen.get(sex, parts)

    def _composition(self, kind: str, name: str, rows: list[Row]) -> Settings:
        data, tokens, is_length = self.data, self.data.tokens, kind == "lengths"
        sampling = self.fleet.length_sampling if is_length else self.fleet.sampling
        if not sampling.values:
            return {}
        tails, added, small_males, top, likelihood, dispersion, least = sampling.values
        place = f"{kind.replace('_', ' ')} of {self.fleet.name}"
        tokens.refuse(likelihood not in (0, 1), place, f"likelihood {likelihood:g}", sampling.line)
        scale, emphasis = self.weighting(LENGTHS if is_length else AGES, 1)
        least = (
            0 if (is_length and likelihood) or scale <= 0 else max(least, LEAST_SAMPLE_SIZE) / scale
        )
        classes = [f"{each:g}" for each in (data.length_bins if is_length else data.age_bins)]
        lengths = ("length", "length_to") * (kind == "ages_at_length")
        header = ("series", "year", "sex", *lengths, "sample_size", *classes)
        for row in rows:
            size, *fish = row.values[5 if is_length else 8 :]
            covered = [data.population_bins[at - 1] for at in self._covered(row)] if lengths else []
            for label, part in self._by_sex(row, fish):
                cells = (name, row.values[0], label, *covered, max(size, least), *part)
                self.out.add_row(f"{kind}.csv", tokens, row.line, header, cells)
        found: Settings = {"table": f"{kind}.csv"} | emphasis
        sex = self._sex(rows[0])
        found |= {"sex": SEXES[sex]} if sex in (FEMALES, MALES) and not lengths else {}
        found |= {"added_proportion": added} if added > 0 else {}
        pooled: Settings = {"last": int(top), "unsexed": int(small_males) * (sex == BOTH)}
        pooled = {key: each for key, each in pooled.items() if each > 0}
        pooled |= {"tails": tails} if tails >= 0 else {}
        found |= {"pooled": pooled} if pooled else {}
        found |= {"scale": scale} if scale != 1 else {}
        if likelihood == 1:
            if dispersion not in range(1, len(self.control.dispersions) + 1):
                cause = "the Dirichlet-multinomial parameters must be numbered from 1, in order"
                raise tokens.error(place, cause, sampling.line)
            found |= self._dispersion(int(dispersion), kind, name)
        return found

    def _dispersion(self, number: int, kind: str, name: str) -> Settings:
        found: Settings = {"likelihood": "dirichlet_multinomial"}
        owner, owners_kind = self.out.dispersions.setdefault(number, (name, kind))
        if (owner, owners_kind) != (name, kind):
            found["log_theta_of"] = owner
            return found | ({"log_theta_kind": owners_kind} if owners_kind != kind else {})
        own = f"log_theta[{name}]" if kind == "ages" else f"log_theta_{kind}[{name}]"
        keys = (*self.keys, *(("other_samples", name) * (name != self.name)), kind, "log_theta")
        line = self.control.dispersions[number - 1]
        return found | {"log_theta": self.out.estimate(line, own, keys, (-30, 30))}

    def _ageing(self, rows: list[Row]) -> Settings:
        """The age classes, and the ways of ageing."""
        data, bins = self.data, self.data.age_bins
        for line, values in rows:
            if abs(values[5]) not in range(1, len(data.ageing_errors) + 1):
                cause = f"there is no ageing error {values[5]:g}"
                raise data.tokens.error(f"ages of {self.fleet.name}", cause, line)
        methods = changes({int(values[0]): f"{abs(values[5]):g}" for _, values in rows})
        found: Settings = {"classes": bins}
        if bins == [bins[0] + at for at in range(len(bins))]:
            found = {"first_age": int(bins[0]), "last_age": int(bins[-1])}
        return found | {"method": methods if len(methods) > 1 else methods[min(methods)]}

    def _ages(self, name: str, rows: list[Row]) -> Settings:
        return self._composition("ages", name, rows) | self._ageing(rows)

    def _ages_at_length(self, name: str, rows: list[Row]) -> Settings:
        found = self._composition("ages_at_length", name, rows) | self._ageing(rows)
        return found | ({"joint_sexes": True} if self._sex(rows[0]) == BOTH else {})

    def _lengths(self, name: str, rows: list[Row]) -> Settings:
        data, what = self.data, "length bins whose edges are not among the population's"
        data.tokens.refuse(
            set(data.length_bins[1:]) - set(data.population_bins), "length bins", what
        )
        return self._composition("lengths", name, rows) | {"bins": biology.levels(data.length_bins)}

    # Sizes and discards

    def _sizes(self, name: str, rows: list[Row]) -> Settings:
        data, of = self.data, "length" if rows[0].values[5] > 0 else "weight"
        what = "sizes at age while the SD offset is not 1"
        self.control.tokens.refuse(self.control.counts_log_sd != 1, "SD offset", what)
        table, header = f"{of}s_by_age.csv", ("series", "year", "sex", "age", of, "sample_size")
        cells = [(sex, age) for sex in self.out.sexes for age in data.age_bins]
        for row in rows:
            is_unsexed = data.sexes == 2 and self._sex(row) == UNSEXED
            data.tokens.refuse(is_unsexed, "size at age", "sizes at age of unsexed fish", row.line)
            sizes, counts = row.values[7 : 7 + len(cells)], row.values[7 + len(cells) :]
            for cell, size, count in zip(cells, sizes, counts, strict=True):
                if size > 0 and count > 0:
                    own = (name, row.values[0], *cell, size, count)
                    self.out.add_row(table, data.tokens, row.line, header, own)
        scale, emphasis = self.weighting(SIZES_AT_AGE, 1)
        found = {"table": table, "of": of} | ({"scale": scale} if scale != 1 else {})
        return found | emphasis | self._ageing(rows)

    def _mean_size(self, name: str, rows: list[Row]) -> Settings:
        of = "weight" if rows[0].values[4] == 2 else "length"
        added, emphasis = self.weighting(MEAN_SIZE, 0)
        for line, (year, *_, value, cv) in rows:
            cells = (name, year, value, cv + added if cv + added > 0 else LEAST_ERROR)
            self.out.add_row(
                f"mean_{of}s.csv", self.data.tokens, line, ("series", "year", of, "cv"), cells
            )
        found = {"table": f"mean_{of}s.csv", "of": of}
        return found | {"degrees_of_freedom": self.data.mean_weight_freedom} | emphasis

    def _discards(self, rows: list[Row]) -> Settings:
        tokens, name = self.data.tokens, f"discards of {self.fleet.name}"
        setups = [each for each in self.data.discard_setup if each.values[0] == self.number]
        if not (setups and self.by_length.discarding and setups[-1].values[1] in DISCARD_UNITS):
            raise tokens.error(
                name, "need units from 1 to 3, and the fleet a retention", rows[0].line
            )
        line, (_, units, errors) = setups[-1]
        tokens.refuse(errors < LOGNORMAL, name, "truncated normal errors", line)
        tokens.refuse(min(row.values[1] for row in rows) < 0, name, "super-periods", rows[0].line)
        added, emphasis = self.weighting(DISCARDS, 0)
        table, column = ("discards.csv", "se")
        if errors == LOGNORMAL:
            table, column = ("discards_lognormal.csv", "log_se")
        for at, (year, _, _, value, error) in rows:
            sd = (error if error > 0 else LEAST_ERROR) * (value if errors >= NORMAL_BY_CV else 1)
            cells = (self.name, year, value, max(sd + added, LEAST_ERROR))
            self.out.add_row(table, tokens, at, ("series", "year", "discards", column), cells)
        found: Settings = {"table": table, "units": DISCARD_UNITS[int(units)]}
        found["likelihood"] = "lognormal" if errors == LOGNORMAL else "normal"
        return found | ({"degrees_of_freedom": errors} if errors > 0 else {}) | emphasis
