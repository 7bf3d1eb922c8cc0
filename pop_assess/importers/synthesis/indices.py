"""Each fleet's and survey's index, with its catchability."""

from __future__ import annotations

import numpy as np

from pop_assess.importers.synthesis.control import Catchability
from pop_assess.importers.synthesis.data import FISHERY
from pop_assess.importers.synthesis.gear import INDEX, Gear
from pop_assess.importers.synthesis.tokens import Row
from pop_assess.importers.synthesis.writing import Settings
from pop_assess.inputs.document import Keys

NORMAL, LOGNORMAL, UNBIASED_LOGNORMAL = -1, 0, 1
BIOMASS, DEPLETION = 1, 34
UNITS = {0: "numbers", BIOMASS: "biomass", 2: "fishing_rate", 30: "spawning_output"}
UNITS |= {31: "recruitment_multiplier", 33: "recruits", DEPLETION: "depletion"}
DEVIATIONS = {31: "multiplier", 36: "deviation"}


class Index(Gear):
    def settings(self) -> Settings:
        _, units, errors, _ = self.fleet.index_setup.values
        if not (rows := self.data.used(self.data.indices, self.number)):
            return {}
        if units in DEVIATIONS and errors == NORMAL:
            return {"deviation_index": self._of_deviations(rows, DEVIATIONS[int(units)])}
        return {"index": self._index(rows)}

    def _given(self) -> Catchability:
        if (given := self.control.catchability.get(self.number)) is None:
            cause = f"{self.fleet.name} has an index, but no line here"
            raise self.control.tokens.error("catchability", cause)
        line, (_, link, *_) = given.setup
        self.control.tokens.refuse(
            link != 1, f"catchability of {self.fleet.name}", f"link {link:g}", line
        )
        return given

    def _extra_sd(self, given: Catchability, keys: Keys) -> Settings:
        if not (line := given.extra_sd):
            return {}
        is_unfit = self.control.counts_log_sd != 1 and self.out.is_estimated(line)
        self.out.refuse(is_unfit, line, "estimating an SD while the SD offset is not 1")
        name = f"extra_sd[{self.name}]"
        return {"extra_sd": self.out.estimate(line, name, (*keys, "extra_sd"), (0, 10))}

    def _of_deviations(self, rows: list[Row], of: str) -> Settings:
        given, keys = self._given(), (*self.keys, "deviation_index")
        self.out.refuse(given.setup.values[5], given.log_q, "a floating q with normal errors")
        added, emphasis = self.weighting(INDEX, 0)
        for at, (year, _, _, value, error) in rows:
            header, cells = (
                ("series", "year", "index", "se"),
                (self.name, year, value, error + added),
            )
            self.out.add_row("deviation_indices.csv", self.data.tokens, at, header, cells)
        q = self.out.estimate(given.log_q, f"q[{self.name}]", (*keys, "q"))
        found = {"table": "deviation_indices.csv", "of": of, "q": q}
        return found | self._extra_sd(given, keys) | emphasis

    def _index(self, rows: list[Row]) -> Settings:
        out, tokens, keys = self.out, self.data.tokens, (*self.keys, "index")
        line, (_, units, errors, _) = self.fleet.index_setup
        name = f"index of {self.fleet.name}"
        is_known = units in UNITS and (self.data.areas == 1 or units not in (33, DEPLETION))
        is_known &= units != 2 or self.fleet.kind == FISHERY
        tokens.refuse(
            not is_known,
            name,
            f"an index in units {units:g} for this fleet and these areas"
            if units in UNITS
            else f"an index in units {units:g}",
            line,
        )
        if units == DEPLETION and (setup := self._given().setup).values[2] == 1:
            what = "a depletion index under which only R0 is estimated"
            self.control.tokens.refuse(True, name, what, setup.line)
        tokens.refuse(errors < NORMAL, name, f"errors of type {errors:g}", line)
        added, emphasis = self.weighting(INDEX, 0)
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
        found |= {"units": UNITS.get(int(units))} if units != BIOMASS else {}
        if units in (0, BIOMASS):
            found |= self.timing(rows, "index", units == BIOMASS)
        return found | self._catchability(keys, errors)

    def _catchability(self, keys: Keys, errors: float) -> Settings:
        out, tokens, name = self.out, self.control.tokens, f"catchability of {self.fleet.name}"
        given = self._given()
        (line, (*_, unbiased, floats)), log_q = given.setup, given.log_q
        found = self._extra_sd(given, keys)
        if given.extra_sd:
            out.refuse(errors == NORMAL, given.extra_sd, "an extra SD of a normal index")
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
