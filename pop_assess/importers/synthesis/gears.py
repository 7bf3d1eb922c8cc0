"""Each fleet and survey: its selectivity, index and ages."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from pop_assess.importers.synthesis import biology
from pop_assess.importers.synthesis.control import Selectivity
from pop_assess.importers.synthesis.data import FISHERY
from pop_assess.importers.synthesis.parameters import Line
from pop_assess.importers.synthesis.tokens import Row
from pop_assess.importers.synthesis.writing import Settings, Writer
from pop_assess.inputs.document import Keys

#: The codes of variance adjustments, and of the lambdas, of indices and ages.
INDEX, AGES = 1, 5
MIRROR, POPE = 15, 1
#: A parameter with this value is left out, and one below it gives an age.
ABSENT = -999
NORMAL, LOGNORMAL, UNBIASED_LOGNORMAL = -1, 0, 1
DOUBLE_NORMAL = ("mu", "logit_top", "log_v_left", "log_v_right", "logit_first", "logit_last")
OFFSETS = ("delta", "log_v_left_offset", "log_v_right_offset", "logit_last_offset", "apex")


class Gear:
    """The fleet or survey with this number."""

    def __init__(self, out: Writer, number: int) -> None:
        self.out, self.number, self.data, self.control = out, number, out.data, out.control
        self.fleet, self.name = out.data.fleets[number - 1], out.names[number - 1]
        self.keys: Keys = ("fleets" if self.fleet.kind == FISHERY else "surveys", self.name)

    def settings(self) -> Settings:
        out, fleet = self.out, self.fleet
        found: Settings = {"label": fleet.name.replace("_", " ")}
        found |= {"area": out.areas[fleet.area - 1]} if self.data.areas > 1 else {}
        indices, ages = (
            self.data.used(rows, self.number) for rows in (self.data.indices, self.data.ages)
        )
        if self.control.reads_weights:
            if fleet.kind == FISHERY or (indices and fleet.index_setup.values[1] == 1):
                table = biology.weights_table(out, self.number, f"weights_{self.name}.csv")
                found |= {"weight_by_year": table} if table else {}
        elif (
            indices and fleet.index_setup.values[1] == 1 and (grown := self._grown(indices)) != 0.5
        ):
            what = "an index whose fish have another size than the fleet's catch; make it a survey"
            self.data.tokens.refuse(fleet.kind == FISHERY, "index", what, indices[0].line)
            found["growth_timing"] = grown
        found["selectivity"] = self._selectivity()
        found |= {"index": self._index(indices)} if indices else {}
        return found | ({"ages": self._ages(ages)} if ages else {})

    # When it samples

    def _share_of_year(self, rows: list[Row], name: str) -> float | None:
        """None for a sample from the whole year's catch."""
        tokens, months = self.data.tokens, {row.values[1] for row in rows}
        tokens.refuse(min(months) < 0, name, "super-periods", rows[0].line)
        shares = {
            None if self.fleet.sees_whole_year and month < 999 else (abs(month) % 1000 - 1) / 12
            for month in months
        }
        tokens.refuse(
            len(shares) > 1, name, f"samples of {self.fleet.name} in different months", rows[0].line
        )
        share = shares.pop()
        if share is not None and share >= 1:
            raise tokens.error(name, "the month must be below 13", rows[0].line)
        return None if share is None else max(share, 0.0)

    def _grown(self, rows: list[Row]) -> float:
        """Fish have the size of the start of the sample's subseason."""
        share, parts = self._share_of_year(rows, "index"), self.data.subseasons
        return 0.5 if share is None else int(share * parts + 1e-6) / parts

    def _timing(self, rows: list[Row], name: str) -> Settings:
        share = self._share_of_year(rows, name)
        if share is not None:
            return {"mortality_timing": share, "catch_timing": share}
        if self.control.F_method == POPE:
            return {"mortality_timing": 0.5, "catch_timing": 0}
        return {} if self.fleet.kind == FISHERY else {"averaged": True}

    def _weighting(self, kind: int, default: float) -> tuple[float, Settings]:
        """The variance adjustment, and the lambda of the last phase if that is not one."""
        adjustments = [
            r.values[2]
            for r in self.control.variance_adjustments
            if r.values[:2] == [kind, self.number]
        ]
        lambdas = [r.values for r in self.control.lambdas if r.values[:2] == [kind, self.number]]
        emphasis = sorted(lambdas, key=lambda each: each[2])[-1][3] if lambdas else 1
        return [default, *adjustments][-1], {} if emphasis == 1 else {"emphasis": emphasis}

    # Selectivity

    def _selectivity(self) -> Settings:
        tokens, name = self.control.tokens, f"selectivity of {self.fleet.name}"
        by_length, given = (
            self.control.by_length[self.number - 1],
            self.control.by_age[self.number - 1],
        )
        self.out.lines[(*self.keys, "selectivity")] = given.line
        tokens.refuse(
            by_length.pattern,
            name,
            f"selectivity by length (pattern {by_length.pattern})",
            by_length.line,
        )
        for each in (by_length, given):
            tokens.refuse(each.discarding, name, "retention and discards", each.line)
        has_offsets = given.pattern == 20 and given.male in (3, 4) and self.data.sexes == 2
        tokens.refuse(
            given.male and not has_offsets,
            name,
            f"male offset {given.male} with pattern {given.pattern}",
            given.line,
        )
        if given.pattern == MIRROR:
            return {"same_as": self._mirrored(given, name)}
        readers = {0: self._constant, 10: self._constant, 11: self._constant, 12: self._logistic}
        readers |= {17: self._steps, 20: self._double_normal}
        tokens.refuse(
            given.pattern not in readers, name, f"age pattern {given.pattern}", given.line
        )
        return readers[given.pattern](given) if given.pattern in readers else {}

    def _mirrored(self, given: Selectivity, name: str) -> str:
        number = self.number
        while given.pattern == MIRROR:
            if not 1 <= given.special < number:
                raise self.control.tokens.error(name, "must mirror an earlier fleet", given.line)
            number, given = given.special, self.control.by_age[given.special - 1]
        return self.out.names[number - 1]

    def _parameters(self, lines: dict[str, Line]) -> Settings:
        return {
            kind: self.out.varying(
                line, f"{kind}[{self.name}]", (*self.keys, "selectivity", kind), (-500, 500)
            )
            for kind, line in lines.items()
        }

    def _ages_from(self, youngest: int, oldest: int | None = None) -> Settings:
        span = [
            max(youngest, 0),
            min(self.data.plus_age, self.data.plus_age if oldest is None else oldest),
        ]
        return {} if span == [0, self.data.plus_age] else {"ages": span}

    def _constant(self, given: Selectivity) -> Settings:
        ends = [int(self.out.fixed(each)) for each in given.curve] or [int(given.pattern == 10)]
        return {"shape": "constant", **self._ages_from(*ends)}

    def _logistic(self, given: Selectivity) -> Settings:
        lines = dict(zip(("a50", "spread"), given.curve, strict=True))
        return {"shape": "logistic", **self._ages_from(given.special), **self._parameters(lines)}

    def _double_normal(self, given: Selectivity) -> Settings:
        lines, found = (
            dict(zip(DOUBLE_NORMAL, given.curve, strict=True)),
            self._ages_from(given.special),
        )
        first, last = (lines[kind].initial for kind in DOUBLE_NORMAL[-2:])
        found |= self._ages_from(-1000 - int(first)) if first < -1000 else {}
        found |= {"last_age": -1000 - int(last)} if last < -1000 else {}
        for kind in [kind for kind in DOUBLE_NORMAL[-2:] if lines[kind].initial <= ABSENT]:
            self.out.fixed(lines.pop(kind))
        for kind, line in zip(OFFSETS, given.offsets if given.male > 2 else (), strict=False):
            is_idle = not (self.out.is_estimated(line) or line.varies) and line.initial == (
                kind == "apex"
            )
            if not is_idle and (kind != "logit_last_offset" or "logit_last" in lines):
                lines[kind] = line
        found |= {"offset_sex": "female"} if given.male == 4 else {}
        return {"shape": "double_normal", **found, **self._parameters(lines)}

    def _steps(self, given: Selectivity) -> Settings:
        out, lines, before = self.out, {}, None
        unselected = next((at for at, each in enumerate(given.curve) if each.initial != -1000), 0)
        for age, line in enumerate(given.curve[: self.data.plus_age + 1]):
            if not age or line.initial <= ABSENT:
                out.fixed(line)
                # Such an age repeats the last step that was given.
                what = "a step that repeats one that is estimated"
                out.refuse(
                    age and before and (out.is_estimated(before) or before.varies), line, what
                )
            else:
                before = line
            if before and (before.initial or before.varies or out.is_estimated(before)):
                lines[f"step_{age}"] = before
        ages = self._ages_from(unselected, -given.special if given.special < 0 else None)
        return {"shape": "steps", **ages, **self._parameters(lines)}

    # Data

    def _index(self, rows: list[Row]) -> Settings:
        out, tokens, keys = self.out, self.data.tokens, (*self.keys, "index")
        line, (_, units, errors, _) = self.fleet.index_setup
        name = f"index of {self.fleet.name}"
        tokens.refuse(units not in (0, 1), name, f"an index in units {units:g}", line)
        tokens.refuse(errors < NORMAL, name, f"errors of type {errors:g}", line)
        added, emphasis = self._weighting(INDEX, 0)
        # A variance adjustment stays a setting of its own wherever it adds to the CV exactly.
        is_median = errors not in (NORMAL, UNBIASED_LOGNORMAL)
        table, column = (
            ("indices_normal.csv", "se") if errors == NORMAL else ("indices.csv", "log_se")
        )
        for at, (year, _, _, value, error) in rows:
            cells = (self.name, year, value, error + added * (not is_median))
            out.add_row(table, tokens, at, ("series", "year", "index", column), cells)
        likelihood = {NORMAL: "normal", UNBIASED_LOGNORMAL: "lognormal_mean"}.get(int(errors))
        found: Settings = {
            "table": table,
            "likelihood": likelihood or "lognormal_median",
        } | emphasis
        found |= {"degrees_of_freedom": errors} if errors > 1 else {}
        found |= {"added_cv": added} if added and is_median else {}
        found |= {"units": "numbers"} if units == 0 else {}
        return found | self._timing(rows, "index") | self._catchability(keys, errors)

    def _catchability(self, keys: Keys, errors: float) -> Settings:
        out, tokens, name = self.out, self.control.tokens, f"catchability of {self.fleet.name}"
        if (given := self.control.catchability.get(self.number)) is None:
            raise tokens.error("catchability", f"{self.fleet.name} has an index, but no line here")
        (line, (_, link, _, _, unbiased, floats)), log_q, found = given.setup, given.log_q, {}
        tokens.refuse(link != 1, name, f"link {link:g}", line)
        if given.extra_sd:
            found["extra_sd"] = out.estimate(
                given.extra_sd, f"extra_sd[{self.name}]", (*keys, "extra_sd"), (0, 10)
            )
            out.refuse(errors == NORMAL, given.extra_sd, "an extra SD of a normal index")
            what = "estimating an SD while the SD offset is not 1"
            out.refuse(
                self.control.counts_log_sd != 1 and out.is_estimated(given.extra_sd),
                given.extra_sd,
                what,
            )
        if floats:
            what = "a floating q whose bias adjustment is not that of its index's errors"
            tokens.refuse(
                errors == NORMAL or bool(unbiased) != (errors == UNBIASED_LOGNORMAL),
                name,
                what,
                line,
            )
            has_prior = log_q.prior_type > 0 and out.files.starter.priors_of_fixed
            out.refuse(has_prior or log_q.varies, log_q, "a floating q that has a prior, or varies")
            return found | {"catchability": "computed"}
        if errors == NORMAL:
            # For a normal index the line holds q itself.
            what = "a q on the natural scale that has a prior, varies, or can be zero"
            out.refuse(
                unfit := log_q.prior_type > 0
                or log_q.varies
                or min(log_q.low, log_q.initial, log_q.high) <= 0,
                log_q,
                what,
            )
            if not unfit:
                log_q.low, log_q.initial, log_q.high = np.log(
                    [log_q.low, log_q.initial, log_q.high]
                ).tolist()
        return found | {
            "log_q": out.varying(log_q, f"log_q[{self.name}]", (*keys, "log_q"), (-300, 300))
        }

    def _is_conditional(self, low: float, high: float) -> bool:
        data = self.data
        ends = {
            2: (1, len(data.length_bins)),
            3: (data.population_bins[0], data.population_bins[-1]),
        }
        first, last = ends.get(data.length_bin_method, (1, len(data.population_bins)))
        return low > first or 0 < high < last

    def _ages(self, rows: list[Row]) -> Settings:
        out, data, tokens, bins = self.out, self.data, self.data.tokens, self.data.age_bins
        line, (tails, added, small_males, top, likelihood, dispersion, least) = self.fleet.sampling
        name = f"ages of {self.fleet.name}"
        tokens.refuse(likelihood not in (0, 1), name, f"likelihood {likelihood:g}", line)
        scale, emphasis = self._weighting(AGES, 1)
        header, methods = (
            ("series", "year", "sex", "sample_size", *(f"{each:g}" for each in bins)),
            {},
        )
        refused: dict[str, int] = {}
        for at, (year, _, _, sex, _, method, low, high, size, *fish) in sorted(
            rows, key=lambda row: row.values[0]
        ):
            if method not in range(1, len(data.ageing_errors) + 1):
                raise tokens.error(name, f"there is no ageing error {method:g}", at)
            if self._is_conditional(low, high):
                refused.setdefault("ages conditional on length", at)
            elif data.sexes == 2 and sex not in (0, 3):
                refused.setdefault("samples of one sex alone", at)
            elif year in methods:
                refused.setdefault("two samples in one year", at)
            methods[int(year)] = f"{method:g}"
            parts = {"female": fish[: len(bins)], "male": fish[len(bins) :]}
            size = max(size, max(least, 0.001) / scale) if scale > 0 else size
            for label, part in (
                parts.items() if data.sexes == 2 and sex == 3 else [("combined", parts["female"])]
            ):
                out.add_row("ages.csv", tokens, at, header, (self.name, year, label, size, *part))
        for what, at in refused.items():
            tokens.refuse(True, name, what, at)
        changes = {
            next(group)[0]: method
            for method, group in groupby(methods.items(), lambda each: each[1])
        }
        consecutive = bins == [bins[0] + at for at in range(len(bins))]
        found: Settings = {"table": "ages.csv"} | emphasis
        found |= (
            {"first_age": int(bins[0]), "last_age": int(bins[-1])}
            if consecutive
            else {"classes": bins}
        )
        found |= {"method": changes if len(changes) > 1 else changes[min(changes)]}
        found |= {"added_proportion": added} if added > 0 else {}
        pooled: Settings = {"last": int(top), "unsexed": int(small_males) * (data.sexes == 2)}
        pooled = {key: each for key, each in pooled.items() if each > 0} | (
            {"tails": tails} if tails >= 0 else {}
        )
        found |= {"pooled": pooled} if pooled else {}
        found |= {"scale": scale} if scale != 1 else {}
        found |= self._dispersion(dispersion) if likelihood == 1 else {}
        return found | self._timing(rows, "ages")

    def _dispersion(self, number: float) -> Settings:
        data, found = self.data, {"likelihood": "dirichlet_multinomial"}
        if number not in range(1, len(self.control.dispersions) + 1):
            cause = "the Dirichlet-multinomial parameters must be numbered from 1, in order"
            raise data.tokens.error(f"ages of {self.fleet.name}", cause, self.fleet.sampling.line)
        owner = next(
            at
            for at, each in enumerate(data.fleets, 1)
            if each.sampling.values[4:6] == [1, number] and data.used(data.ages, at)
        )
        if owner != self.number:
            return found | {"log_theta_of": self.out.names[owner - 1]}
        line, keys = self.control.dispersions[int(number) - 1], (*self.keys, "ages", "log_theta")
        return found | {
            "log_theta": self.out.estimate(line, f"log_theta[{self.name}]", keys, (-30, 30))
        }  # type: ignore[return-value]
