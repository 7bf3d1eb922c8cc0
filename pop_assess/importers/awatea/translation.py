"""From the items of an Awatea file to the settings and tables of a stock.yml."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pop_assess.errors import InputWarning, Problem
from pop_assess.importers.awatea.sheet import Sheet
from pop_assess.importers.awatea.tokens import Row
from pop_assess.inputs.document import Document, Keys
from pop_assess.inputs.tables import Cell, Table, plain

CATCH, INDICES, AGES = "catch.csv", "indices.csv", "ages.csv"
MATURITY, AGEING_ERROR = "maturity.csv", "ageing_error.csv"
INITIAL_SELECTIVITY = "initial_selectivity.csv"
UNIFORM, NORMAL, BETA = 0, 1, 5
#: A right-hand log variance this large leaves the curve at one, to machine precision.
FLAT_LOG_VARIANCE = 50

Settings = dict[str, Any]


def read(
    path: Path, fleets: Sequence[str] | None = None, surveys: Sequence[str] | None = None
) -> Document:
    """`fleets` and `surveys` replace the names that are made from the file's own labels."""
    translation = _Translation(Sheet(path), fleets, surveys)
    settings = translation.settings()
    return Document(
        path, settings, translation.lines, translation.tables, tuple(translation.warnings)
    )


class _Translation:
    def __init__(
        self, sheet: Sheet, fleets: Sequence[str] | None, surveys: Sequence[str] | None
    ) -> None:
        self.sheet, self.error = sheet, sheet.tokens.error
        self.sexes = ["female", "male"][: sheet.sexes]
        self.lines: dict[Keys, int] = {}
        self.tables: dict[str, Table] = {}
        self.warnings: list[Problem] = []
        self.labels: dict[str, str] = {}
        self.fleets = self._names("commercial gears", "Fleet", sheet.fleet_count, fleets)
        self.surveys = self._names("survey indices", "Survey", sheet.survey_count, surveys)
        self.cpue = self._names("cpue indices", "CPUE", sheet.cpue_count, None)

    def _names(self, heading: str, kind: str, count: int, given: Sequence[str] | None) -> list[str]:
        labels = self.sheet.labels(heading, count) or [f"{kind} {n + 1}" for n in range(count)]
        names = []
        for number, label in enumerate(labels):
            if kind == "CPUE" and "cpue" not in label.casefold():
                label = f"{label} CPUE"
            name = str(given[number]) if given and number < len(given) else plain(label)
            while not name or name.isdecimal() or name in self.labels:
                name = f"{kind.casefold()}_{number + 1}_{name}".rstrip("_")
            self.labels[name] = label
            names.append(name)
        return names

    def _warn(self, line: int, cause: str) -> None:
        path = str(self.sheet.tokens.path)
        self.warnings.append(InputWarning(path, f"line {line}", cause, "awatea"))

    def _add_row(self, name: str, header: Sequence[Cell], line: int, cells: Sequence[Cell]) -> None:
        if name not in self.tables:
            self.tables[name] = Table(
                str(self.sheet.tokens.path), list(header), [], row_word="line"
            )
        self.tables[name].rows.append((line, list(cells)))

    def _at(self, row: Row, *keys: str) -> Row:
        self.lines[keys] = row.line
        return row

    def _parameter(self, row: Row, *keys: str) -> Settings | float:
        phase, lower, upper, kind, first, second, initial = self._at(row, *keys).values
        if not phase.is_integer():
            raise self.error(row.line, f"the phase {phase:g} is not a whole number")
        if phase <= 0:
            return initial
        if kind not in (UNIFORM, NORMAL, BETA):
            raise self.error(
                row.line, f"prior type {kind:g} is not supported; it must be 0, 1 or 5"
            )
        if lower < upper and not lower <= initial <= upper:
            moved = min(max(initial, lower + (upper - lower) / 4), upper - (upper - lower) / 4)
            self._warn(
                row.line,
                f"the initial value {initial:g} is outside its bounds; starting at {moved:g}",
            )
            initial = moved
        setting: Settings = {"initial": initial, "bounds": [lower, upper], "phase": int(phase)}
        if kind == NORMAL:
            setting["prior"] = {"type": "normal", "mean": first, "sd": second}
        elif kind == BETA:
            setting["prior"] = {"type": "beta", "shapes": [first, second]}
        return setting

    def settings(self) -> Settings:
        sheet = self.sheet
        for fleet, row in zip(self.fleets, sheet.catch, strict=True):
            for year, catch in enumerate(row.values, sheet.first_year):
                self._add_row(CATCH, ("year", "fleet", "catch"), row.line, (year, fleet, catch))
        for rows, count in (
            (sheet.cpue, sheet.cpue_count * any(sheet.cpue_used)),
            (sheet.indices, sheet.survey_count),
            (sheet.fleet_ages, sheet.fleet_count * any(sheet.fleet_ages_used)),
            (sheet.survey_ages, sheet.survey_count * any(sheet.survey_ages_used)),
        ):
            for row in rows if count else ():
                if row[0] not in range(1, count + 1):
                    raise self.error(
                        row.line, f"series {row[0]:g} does not exist: there are {count}"
                    )
        settings = {
            "format": 1,
            "name": sheet.tokens.path.stem,
            "model": "catch_at_age",
            "years": {"first": sheet.first_year, "last": sheet.last_year},
            "ages": {"first": 1, "plus": sheet.ages},
            "sexes": self.sexes,
            "catch": {"table": CATCH},
            "biology": self._biology(),
            "recruitment": self._recruitment(),
            "start": self._start(),
            "exploitation": {
                "max": self._at(sheet.max_exploitation, "exploitation", "max")[0],
                "penalty": self._at(sheet.penalty, "exploitation", "penalty")[0],
            },
            "parameters": self._parameters(),
            "fleets": {name: self._gear("fleets", at) for at, name in enumerate(self.fleets)},
            "surveys": {name: self._survey(at) for at, name in enumerate(self.surveys)},
            "cpue": {name: each for at, name in enumerate(self.cpue) if (each := self._cpue(at))},
            "projections": self._projections(),
        }
        return {key: value for key, value in settings.items() if value != {}}

    def _biology(self) -> Settings:
        sheet, growth = self.sheet, {}
        for at, sex in enumerate(self.sexes):
            keys = ("biology", "growth", sex)
            growth[sex] = {
                key: self._at(rows[at], *keys, key)[6] for key, rows in sheet.growth.items()
            }
            growth[sex]["weight_a"] = self._at(sheet.weight_a, *keys, "weight_a")[at]
            growth[sex]["weight_b"] = self._at(sheet.weight_b, *keys, "weight_b")[at]
        self._at(sheet.weight_a, "biology", "growth")
        for age, mature in enumerate(self._at(sheet.maturity, "biology", "maturity").values, 1):
            self._add_row(MATURITY, ("age", "maturity"), sheet.maturity.line, (age, mature))
        biology: Settings = {"growth": growth, "maturity": {"table": MATURITY}}
        if abs(sum(sheet.sex_ratio.values) - 1) > 1e-6:
            raise self.error(sheet.sex_ratio.line, "the fractions recruiting must sum to one")
        if sheet.sexes == 2 and sheet.sex_ratio[0] != 0.5:
            biology["female_share"] = self._at(sheet.sex_ratio, "biology", "female_share")[0]
        self._at(sheet.old_age, "biology", "old_age")
        old = zip(self.sexes, sheet.old_age.values, strict=True)
        if old_ages := {sex: age for sex, age in old if age <= sheet.ages}:
            biology["old_age"] = old_ages
        chances = [
            (row.line, (true, read_age, chance))
            for read_age, row in enumerate(sheet.ageing_error, 1)
            for true, chance in enumerate(row.values, 1)
            if chance
        ]
        if [cells for _, cells in chances] != [(age, age, 1) for age in range(1, sheet.ages + 1)]:
            if not chances:
                raise self.error(sheet.ageing_error[0].line, "the ageing error matrix is all zeros")
            for line, cells in chances:
                self._add_row(AGEING_ERROR, ("true_age", "read_age", "probability"), line, cells)
            biology["ageing_error"] = AGEING_ERROR
        return biology

    def _deviations(self, row: Row, section: str) -> Settings:
        phase, lower, upper, kind, mean, _, initial = self._at(row, section).values
        if initial != 0 or (phase > 0 and (kind != NORMAL or mean != 0)):
            cause = "deviations are supported only with a normal prior of mean 0, starting at 0"
            raise self.error(row.line, cause)
        return {"phase": phase, "bounds": [lower, upper]} if phase > 0 else {"phase": 0}

    def _recruitment(self) -> Settings:
        return {
            "sigma": self.sheet.deviations[5],
            "bias": "mean_one" if self.sheet.mean_one else "lognormal",
            "deviations": self._deviations(self.sheet.deviations, "recruitment"),
        }

    def _start(self) -> Settings:
        sheet, start = self.sheet, {}
        if (deviations := self._deviations(sheet.initial_deviations, "start"))["phase"]:
            start["deviations"] = deviations | {"sigma": sheet.initial_deviations[5]}
        if not any(row[0] > 0 or row[6] != 0 for row in sheet.initial_u):
            return start
        if sheet.initial_gear:
            return start | {"fleet": self.fleets[sheet.initial_gear - 1]}
        for sex, row in zip(self.sexes, sheet.initial_selectivity, strict=True):
            for age, value in enumerate(row.values, 1):
                self._add_row(
                    INITIAL_SELECTIVITY, ("sex", "age", "selectivity"), row.line, (sex, age, value)
                )
        return start | {"selectivity": INITIAL_SELECTIVITY}

    def _parameters(self) -> Settings:
        sheet = self.sheet
        rows: list[tuple[str, Row, float | None]] = [("R0", sheet.R0, None), ("h", sheet.h, None)]
        rows.append(("initial_recruitment", sheet.initial_recruitment, 1.0))
        for at, sex in enumerate(self.sexes):
            rows.append((f"M_{sex}", sheet.M[at], None))
            rows.append((f"initial_u_{sex}", sheet.initial_u[at], 0.0))
            rows.append((f"plus_scale_{sex}", sheet.plus_scale[at], 1.0))
            if sheet.old_age[at] <= sheet.ages:
                rows.append((f"M_old_{sex}", sheet.M_old[at], None))
            elif sheet.M_old[at][0] > 0:
                self._warn(
                    sheet.M_old[at].line,
                    "the second M starts past the last age, so is not estimated",
                )
        settings = [
            (name, self._parameter(row, "parameters", name), neutral) for name, row, neutral in rows
        ]
        return {name: setting for name, setting, neutral in settings if setting != neutral}

    def _gear(self, section: str, number: int) -> Settings:
        sheet, is_fleet = self.sheet, section == "fleets"
        name = (self.fleets if is_fleet else self.surveys)[number]
        rows = [
            each[number]
            for each in (sheet.fleet_selectivity if is_fleet else sheet.survey_selectivity)
        ]
        parts = dict(zip(("mu", "delta", "log_v_left", "log_v_right"), rows, strict=True))
        if rows[3][0] <= 0 and rows[3][6] >= FLAT_LOG_VARIANCE:
            del parts["log_v_right"]
        if sheet.sexes == 1 and parts.pop("delta")[0] > 0:
            self._warn(rows[1].line, "the model has one sex, so the male shift is not estimated")
        shape = "double_gaussian" if "log_v_right" in parts else "half_gaussian"
        selectivity = {
            key: self._parameter(row, section, name, "selectivity", key)
            for key, row in parts.items()
        }
        gear: Settings = {
            "label": self.labels[name],
            "selectivity": {"shape": shape, **selectivity},
        }
        used = (sheet.fleet_ages_used if is_fleet else sheet.survey_ages_used)[number]
        samples = [
            row
            for row in (sheet.fleet_ages if is_fleet else sheet.survey_ages)
            if row[0] == number + 1
        ]
        if used and samples:
            timing = sheet.fleet_timing if is_fleet else sheet.survey_timing
            gear["ages"] = self._ages(samples, section, name) | self._timing(
                timing, number, section, name, "ages"
            )
        return gear

    def _ages(self, samples: list[Row], section: str, name: str) -> Settings:
        ages = self.sheet.ages
        first, last = self._at(samples[0], section, name, "ages").values[3:5]
        header = ("series", "year", "sex", "sample_size", *map(str, range(1, ages + 1)))
        for row in samples:
            if row.values[3:5] != [first, last]:
                raise self.error(
                    row.line, "start and end ages that vary within a series are not supported"
                )
            for at, sex in enumerate(self.sexes):
                proportions = row.values[5 + at * ages : 5 + (at + 1) * ages]
                self._add_row(AGES, header, row.line, (name, row[1], sex, row[2], *proportions))
        last = min(last, self.sheet.pooled_age)
        pooling = ({"first_age": first} if first != 1 else {}) | (
            {"last_age": last} if last != ages else {}
        )
        return {"table": AGES, **pooling}

    def _timing(self, rows: list[Row], number: int, *keys: str) -> Settings:
        named = zip(("mortality_timing", "catch_timing"), rows, strict=True)
        return {key: self._at(row, *keys, key)[number] for key, row in named if row[number] != 0.5}

    def _index(self, name: str, rows: list[Row], log_q: Row, *keys: str) -> Settings:
        self._at(rows[0], *keys)
        for row in rows:
            self._add_row(
                INDICES, ("series", "year", "index", "cv"), row.line, (name, *row.values[-3:])
            )
        return {"table": INDICES, "log_q": self._parameter(log_q, *keys, "log_q")}

    def _survey(self, number: int) -> Settings:
        sheet, name, survey = self.sheet, self.surveys[number], self._gear("surveys", number)
        rows, keys = (
            [row for row in sheet.indices if row[0] == number + 1],
            ("surveys", name, "index"),
        )
        if sheet.survey_used[number] and rows:
            survey["index"] = self._index(name, rows, sheet.survey_log_q[number], *keys)
            survey["index"] |= self._timing(sheet.survey_timing, number, *keys)
            if sheet.survey_units[number] == 2:
                survey["index"]["units"] = "numbers"
        return survey

    def _cpue(self, number: int) -> Settings | None:
        sheet, name = self.sheet, self.cpue[number]
        rows = [row for row in sheet.cpue if row[0] == number + 1]
        if not (sheet.cpue_used[number] and rows):
            return None
        for row in rows:
            if row[1] != rows[0][1] or row[1] not in range(1, sheet.fleet_count + 1):
                raise self.error(
                    row.line, "a CPUE series must come from one commercial gear that exists"
                )
        cpue = {"label": self.labels[name], "fleet": self.fleets[int(rows[0][1]) - 1]}
        cpue |= self._index(name, rows, sheet.cpue_log_q[number], "cpue", name)
        if power := self._parameter(sheet.cpue_log_power[number], "cpue", name, "log_power"):
            cpue["log_power"] = power  # type: ignore[assignment]
        return cpue | self._timing(sheet.cpue_timing, number, "cpue", name)

    def _projections(self) -> Settings:
        sheet = self.sheet
        self.lines[("projections",)] = sheet.tokens.lines["the end year of projections"]
        key = "catches" if sheet.strategy == 1 else "harvest_rates"
        self._at(sheet.levels[0], "projections", key)
        first, last, step = (row[0] for row in sheet.levels)
        projections: Settings = {
            key: f"{first:.10g}:{last:.10g}:{step:.10g}" if first != last else [first]
        }
        if sheet.projection_end > sheet.last_year + 1:
            projections["years"] = sheet.projection_end - sheet.last_year - 1
        else:
            self._warn(
                self.lines[("projections",)], "the projections end before they start; using 5 years"
            )
        if not sheet.last_year_shares:
            shares = self._at(sheet.shares, "projections", "allocation").values
            projections["allocation"] = dict(zip(self.fleets, shares, strict=True))
        return projections
