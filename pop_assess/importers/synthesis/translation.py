"""From the files of a Stock Synthesis model to the settings and tables of a stock.yml."""

from __future__ import annotations

from pathlib import Path

from pop_assess.errors import InputError
from pop_assess.importers.synthesis import biology, constant, gear, recruitment
from pop_assess.importers.synthesis.data import FISHERY
from pop_assess.importers.synthesis.files import Files
from pop_assess.importers.synthesis.indices import Index
from pop_assess.importers.synthesis.samples import Samples
from pop_assess.importers.synthesis.selectivity import Curves
from pop_assess.importers.synthesis.writing import Settings, Writer
from pop_assess.inputs import limits
from pop_assess.inputs.document import Document

#: The lambdas, other than those of data, that weigh something that the fit has.
LAMBDAS = {8: "the catch", 10: "recruitment deviations", 11: "priors", 12: "parameter deviations"}
BALLPARK = 17


def read(path: Path) -> Document:
    return Translation(Files(path)).document


class Translation(Writer):
    """Raises one InputError with everything in the files that cannot be honoured."""

    def __init__(self, files: Files) -> None:
        super().__init__(files)
        try:
            settings = self._settings()
        except InputError as error:
            files.remarks.refusals += error.problems
        if refusals := files.remarks.refusals:
            raise InputError.of(refusals)
        self.prior_constant = constant.of_priors(self)
        settings["objective_constant"] = round(
            self.prior_constant + constant.of_recruitment(self), 6
        )
        cause = "the objective here counts the log of each observation's SD, whatever this says"
        self.control.tokens.note(self.control.counts_log_sd != 1, "SD offset", cause)
        path = files.control.tokens.path
        self.document = Document(
            path,
            settings,
            self.lines,
            self.tables,
            others=tuple(each for each in files.paths if each != path),
            notes=tuple(files.remarks.notes),
        )

    def replayed_deviations(self) -> dict[str, float]:
        """Our deviations, at the values of the parameter file."""
        return {
            name: self.files.vector(vector, place + 1)[place] * factor
            for name, (vector, place, factor) in self.deviations.items()
        }

    def _settings(self) -> Settings:
        data, control = self.data, self.control
        self._check_weights_and_rows()
        mortality, mortality_ages = biology.mortality(self)
        gears: dict[str, Settings] = {"fleets": {}, "surveys": {}}
        for number in range(1, len(data.fleets) + 1):
            own, *parts = (each(self, number) for each in (gear.Gear, Curves, Index, Samples))
            found = gears[str(own.keys[0])][own.name] = own.settings()
            for part in parts:
                found |= part.settings()
        life, growth = biology.settings(self)
        start = {"first_recruits": "curve"}
        if control.initial_F and not control.start_follows_curve:
            start["recruitment"] = "unfished"
        fishing: Settings = {"fishing": {"method": "baranov", "max_F": control.highest_rate}}
        if control.F_method == gear.POPE:
            fishing = {"exploitation": {"max": control.highest_rate, "thinning": "geometric"}}
        self.lines[(next(iter(fishing)),)] = control.tokens.lines["highest F"]
        return {
            "format": 2,
            "name": self.files.folder.resolve().name,
            "years": {"first": data.first_year, "last": data.last_year},
            "ages": {"first": 0, "plus": data.plus_age},
            "sexes": self.sexes,
            **({"areas": self.areas} if data.areas > 1 else {}),
            "catch": self._catch(),
            "biology": life | mortality_ages,
            "recruitment": recruitment.settings(self),
            "start": start,
            **fishing,
            "parameters": {
                "log_R0": self.estimate(
                    control.log_R0, "log_R0", ("parameters", "log_R0"), (-50, 50)
                ),
                "h": self.estimate(control.steepness, "h", ("parameters", "h"), (0.2, 1)),
                **mortality,
                **recruitment.sigma(self),
                **growth,
            },
            **{kind: each for kind, each in gears.items() if each},
            **({"soft_bounds": True} if self.files.starter.soft_bounds else {}),
            **self._advice(),
        }

    def _check_weights_and_rows(self) -> None:
        data, control, tokens = self.data, self.control, self.control.tokens
        for name, rows in data.observations.items():
            fitted = {row.line for row in data.used(rows)}
            if idle := [row.line for row in rows if row.line not in fitted]:
                cause = (
                    f"{len(idle)} such rows are not fitted, for their negative fleet or their year"
                )
                data.tokens.note(True, name, cause, idle[0])
        is_penalised = control.has_ballpark and control.emphasis(BALLPARK).values[0]
        tokens.refuse(is_penalised, "ballpark F", "a penalty on one year's F")
        for line, (kind, fleet, phase, *_) in control.lambdas:
            last, (value,) = control.emphasis(int(kind), int(fleet))
            what = f"a lambda on {LAMBDAS.get(int(kind))}"
            tokens.refuse(kind in LAMBDAS and line == last and value != 1, "lambdas", what, line)
            cause = "weighs something that this fit does not have"
            tokens.note(kind not in (*LAMBDAS, *gear.LAMBDAS, BALLPARK), "lambdas", cause, line)
            cause = "has no effect, since its phase is after the last phase of lambdas"
            tokens.note(phase > control.last_lambda_phase, "lambdas", cause, line)
        for line, (kind, _, _) in control.variance_adjustments:
            cause = "is for data that this fit does not have"
            tokens.note(kind not in range(1, 7), "variance adjustments", cause, line)

    def _catch(self) -> Settings:
        data, tokens = self.data, self.data.tokens
        years = range(data.first_year, data.last_year + 1)
        numbers = [at for at, each in enumerate(data.fleets, 1) if each.kind == FISHERY]
        caught = {(fleet, year): (0, 0.0) for fleet in numbers for year in years}
        for line, (year, _, fleet, catch, _) in data.catches:
            key = (int(fleet), int(year))
            if key in caught:
                caught[key] = (line, caught[key][1] + catch)
            elif catch and year != gear.EQUILIBRIUM_YEAR:
                tokens.note(
                    True, "catch", "is of a survey, or of another year, and is not taken", line
                )
        for at in numbers:
            own = data.fleets[at - 1]
            tokens.refuse(own.catch_units != 1, own.name, "a catch in numbers", own.line)
        for (number, year), (line, catch) in caught.items():
            cells = (year, self.names[number - 1], catch)
            self.add_row(
                "catch.csv",
                tokens,
                line or data.fleets[number - 1].line,
                ("year", "fleet", "catch"),
                cells,
            )
        if not numbers:
            raise tokens.error("number of fleets", "none of them fishes")
        return {"table": "catch.csv"}

    def _advice(self) -> Settings:
        forecast, starter = self.files.forecast, self.files.starter
        years = {kind: [*span] for kind, span in forecast.benchmark_years.items()}
        varies = any(each.varies for each in self.control.vectors.get("selparm", []))
        matters = {
            "biology": self.control.reads_weights,
            "selectivity": varies,
            "fleets": sum(each.kind == FISHERY for each in self.data.fleets) > 1,
            "recruitment_shares": self.data.areas > 1,
        }
        points: Settings = {"years": {kind: years[kind] for kind in years if matters[kind]}}
        points = {key: each for key, each in points.items() if each}
        points |= {"shares": "rates"} if matters["fleets"] else {}
        points |= {"areas": "apportioned"} if self.data.areas > 1 else {}
        if matters["fleets"] and forecast.fleet_rates:
            del points["years"]["fleets"]
            points["fleet_rates"] = {
                self.names[at - 1]: forecast.fleet_rates.get(at, 0)
                for at, each in enumerate(self.data.fleets, 1)
                if each.kind == FISHERY
            }
        if matters["biology"] and not starter.curve_keeps_first_biology:
            points["B0"] = "biology_years"
        if any(each.discarding for each in self.control.by_length):
            points["catch"] = "dead"
        found: Settings = {"reference_points": points} if points else {}
        if varies and forecast.selectivity_years:
            found["projected_selectivity"] = [*forecast.selectivity_years]
        if forecast.years > 1:
            # Its first forecast year is the current year here.
            found["projections"] = {"years": min(forecast.years - 1, limits.PROJECTION_YEARS)}
        return found
