"""The control file, as it is written. What decides its layout and is not supported is refused here."""

from __future__ import annotations

from dataclasses import dataclass, field

from pop_assess.importers.synthesis.data import FISHERY, PREDATOR, Data
from pop_assess.importers.synthesis.parameters import Line
from pop_assess.importers.synthesis.tokens import Row, Tokens
from pop_assess.inputs import limits

#: The number of parameters of each selectivity pattern, for those that always have the same.
PATTERN_SIZES = {
    **{0: 0, 1: 2, 2: 6, 3: 6, 4: 0, 5: 2, 7: 8, 8: 8, 9: 6, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0},
    **{16: 2, 18: 8, 19: 6, 20: 6, 22: 4, 23: 6, 24: 6, 25: 3, 26: 3, 30: 0},
}
CURVE_SIZES = {2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3, 9: 3, 10: 4}
GROWTH = ("length at the young age", "length at the old age", "K")
SPREAD = ("spread of young lengths", "spread of old lengths")


@dataclass
class Selectivity:
    line: int
    pattern: int
    discarding: int
    male: int
    special: int
    curve: list[Line] = field(default_factory=list)
    retention: list[Line] = field(default_factory=list)
    offsets: list[Line] = field(default_factory=list)


@dataclass
class Catchability:
    """`setup` is the fleet, link, link information, extra SD, bias adjustment and floating."""

    setup: Row
    log_q: Line
    extra_sd: Line | None


@dataclass
class Sex:
    mortality: list[Line]
    growth: list[Line]
    weight: list[Line]


class Control:
    """`vectors` has every parameter line, in the order and under the names of the parameter file."""

    def __init__(self, tokens: Tokens, data: Data) -> None:
        self.tokens, self.data = tokens, data
        self.vectors: dict[str, list[Line]] = {}
        self._deviation_vectors = 0
        self._structure()
        self._biology()
        self._recruitment()
        self._fishing()
        self._catchability()
        self._selectivity()
        tokens.whole("tag parameters")
        self.variance_adjustments = tokens.rows("variance adjustments", 3)
        self.last_lambda_phase = tokens.whole("last phase of lambdas")
        self.counts_log_sd = tokens.number("SD offset")
        self.lambdas = tokens.rows("lambdas", 5)
        if tokens.whole("further standard errors"):
            tokens.note(True, "further standard errors", "have no effect here")
            while tokens.left > 1:
                tokens.word("further standard errors")
        tokens.end()

    def emphasis(self, kind: int, fleet: int | None = None) -> Row:
        """The line that sets a lambda for the last phase, and its value."""
        found = [
            Row(line, [value])
            for line, (own, number, phase, value, _) in self.lambdas
            if own == kind and fleet in (None, number) and phase <= self.last_lambda_phase
        ]
        return found[-1] if found else Row(0, [1.0])

    def _lines(self, vector: str, *names: str, long: bool = True) -> list[Line]:
        found = [Line.read(self.tokens, name, long) for name in names]
        self.vectors.setdefault(vector, []).extend(found)
        return found

    def _stop(self, applies: object, name: str, what: str) -> None:
        if applies:
            raise self.tokens.error(
                name, f"not supported: {what}. The rest of this file was not read"
            )

    def _structure(self) -> None:
        tokens, data, whole = self.tokens, self.data, self.tokens.whole
        self.reads_weights = bool(whole("use of wtatage.ss"))
        self._stop(
            whole("number of growth patterns") != 1, "number of growth patterns", "growth morphs"
        )
        self._stop(whole("number of platoons") != 1, "number of platoons", "platoons")
        self.share_method = tokens.choice("distribution of recruits", (2, 3, 4))
        whole("scope of the stock-recruit curve")
        count, interaction = (
            whole("number of settlements", 1, 100),
            whole("interaction of settlements"),
        )
        tokens.refuse(interaction, "interaction of settlements", "interactions among settlements")
        self.settlements = [tokens.row("settlement", 4) for _ in range(count)]
        for line, (_, month, _, age) in self.settlements:
            tokens.refuse(
                (month, age) != (1, 0), "settlement", "recruits that settle after month 1", line
            )
        areas = sorted(each.values[2] for each in self.settlements)
        what = "areas that do not each have one settlement"
        tokens.refuse(areas != [*range(1, data.areas + 1)], "number of settlements", what)
        self._movements = whole("number of movements", 0, 999) if data.areas > 1 else 0
        tokens.refuse(self._movements, "number of movements", "movement between areas")
        tokens.row("movements", (1 + 6 * self._movements) * bool(self._movements))
        patterns = whole("number of block patterns", 0, limits.YEARS)
        counts = [whole("number of blocks", 0, limits.YEARS) for _ in range(patterns)]
        years = [[*map(int, tokens.row("years of the blocks", 2 * each).values)] for each in counts]
        self.block_patterns = [list(zip(each[::2], each[1::2], strict=True)) for each in years]
        whole("bounds of varying parameters")
        self._reads_varying = tokens.row("generation of varying parameters", 5).values

    def _varying(self, vector: str, section: int) -> None:
        """The short lines that follow a section, for each of its parameters that varies."""
        tokens = self.tokens
        for each in [each for each in self.vectors.get(vector, []) if each.varies]:
            environment, link, _, _, _, block, _ = each.varying
            if not self._reads_varying[section]:
                what = "generated lines for varying parameters; copy them from control.ss_new"
                tokens.refuse(True, each.name, what, each.line)
                continue
            if block > len(self.block_patterns) or block % 1:
                raise tokens.error(each.name, f"there is no block pattern {block:g}", each.line)
            for years in self.block_patterns[int(block) - 1] if block > 0 else ():
                (own,) = self._lines(vector, f"{each.name} in {years[0]}", long=False)
                each.blocks.append((years, own))
            tokens.refuse(block < 0, each.name, "a trend", each.line)
            tokens.refuse(environment, each.name, "an environmental link", each.line)
            links = (1 + (abs(environment) // 100 == 4)) * bool(environment)
            self._lines(vector, *[each.name] * (3 * (block < 0) + links), long=False)
            if link:
                names = (
                    f"SD of the deviations of {each.name}",
                    f"their autocorrelation, {each.name}",
                )
                each.deviation_sd = self._lines(vector, *names, long=False)[0]
                each.deviations = self._deviation_vectors = self._deviation_vectors + 1

    def _mortality(self) -> int:
        """Returns the number of its parameters for each sex."""
        tokens, name, ages = self.tokens, "kind of natural mortality", self.data.plus_age + 1
        self.mortality_kind = kind = tokens.choice(name, range(7))
        self.mortality_ages: list[float] = []
        self.mortality_at_age = [
            tokens.row("natural mortality", ages) for _ in range(self.data.sexes * (kind in (3, 4)))
        ]
        tokens.refuse(kind in (2, 4, 5, 6), name, f"option {kind}")
        if kind == 1:
            count = tokens.whole("number of breakpoints", 1, ages)
            self.mortality_ages = tokens.row("ages of the breakpoints", count).values
        option = tokens.row("settings of natural mortality", {2: 1, 5: 1, 6: 2}.get(kind, 0)).values
        return {1: len(self.mortality_ages), 3: 0, 4: 0, 5: 6 if option == [3] else 4}.get(kind, 1)

    def _biology(self) -> None:
        tokens, data, whole = self.tokens, self.data, self.tokens.whole
        mortalities = self._mortality()
        self.growth_kind = tokens.choice("growth model", (1, 2, 3, 4, 5, 8))
        self.young_age, self.old_age, self.plus_decay, _ = tokens.row("ages of growth", 4).values
        further = int(self.growth_kind in (2, 8))
        if self.growth_kind in (3, 4, 5):
            further = len(
                tokens.row("ages of K", whole("number of ages of K", 0, limits.AGES)).values
            )
        self.added_sd = tokens.number("SD added to lengths")
        self.spread_kind = tokens.choice("pattern of the spread of lengths", range(5))
        self.maturity_kind = tokens.choice("maturity option", range(1, 7))
        cells = {3: data.plus_age + 1, 4: data.plus_age + 1, 6: len(data.population_bins)}
        self.maturity = tokens.row("maturity", cells.get(self.maturity_kind, 0))
        self.first_mature_age = whole("first mature age", 0, data.plus_age)
        self.fecundity_kind = tokens.choice("fecundity option", range(1, 6))
        changes_sex = whole("hermaphroditism")
        tokens.refuse(changes_sex, "hermaphroditism", "fish that change sex")
        tokens.row("settings of hermaphroditism", 2 * bool(changes_sex))
        self.offset_kind = tokens.choice("kind of male offsets", (1, 2, 3))
        self.sexes = []
        for sex in ("female", "male")[: data.sexes]:

            def lines(*names: str, sex: str = sex) -> list[Line]:
                return self._lines("MGparm", *(f"{sex} {name}" for name in names))

            mortality = lines(*["natural mortality"] * mortalities)
            growth = lines(*GROWTH, *["growth"] * further, *SPREAD)
            self.sexes.append(Sex(mortality, growth, lines("weight scale", "weight power")))
            if sex == "female":
                self.ogive = lines("midpoint of maturity", "slope of maturity")
                self.fecundity = lines("first fecundity parameter", "second fecundity parameter")
        self._lines("MGparm", *["hermaphroditism"] * 3 * bool(changes_sex))
        timings = len({each.values[1] for each in self.settlements})
        count = {2: 1 + data.areas + timings, 3: len(self.settlements), 4: 0}[self.share_method]
        self.shares = self._lines("MGparm", *["share of recruits"] * count)
        (self.cohort_growth,) = self._lines("MGparm", "growth of cohorts")
        others = 2 * self._movements + 7 * data.estimates_ageing_error
        self._lines(
            "MGparm", *["biology"] * (others + sum(f.has_catch_multiplier for f in data.fleets))
        )
        (self.female_share,) = self._lines("MGparm", "share of females")
        predators = sum(each.kind == PREDATOR for each in data.fleets)
        self._lines("MGparm", *["predation"] * predators * (1 + data.seasons * (data.seasons > 1)))
        self._varying("MGparm", 0)
        effects = sum(each > 0 for each in tokens.row("seasonal biology", 10).values)
        tokens.refuse(effects, "seasonal biology", "seasonal biology")
        self._lines("MGparm", *["seasonal biology"] * effects * data.seasons, long=False)

    def _recruitment(self) -> None:
        tokens, data, name = self.tokens, self.data, "stock-recruit curve"
        kind = tokens.choice(name, CURVE_SIZES)
        tokens.refuse(kind != 3, name, f"option {kind}; only Beverton-Holt, option 3, is")
        self.start_follows_curve = bool(
            tokens.row("steepness in the first equilibrium", 2).values[0]
        )
        self.log_R0, self.steepness, *_ = self._lines(
            "SRparm", "log R0", "steepness", *[name] * (CURVE_SIZES[kind] - 2)
        )
        self.sigma, self.regime, self.autocorrelation = self._lines(
            "SRparm", "sigma R", "regime", "autocorrelation of recruitment"
        )
        self._varying("SRparm", 1)
        self.deviation_kind = tokens.choice("kind of recruitment deviations", range(5))
        self.main_years = tokens.whole("first main deviation"), tokens.whole("last main deviation")
        self.main_phase = tokens.whole("phase of the main deviations")
        last, first = min(self.main_years[1], data.last_year), data.first_year
        options = [
            0,
            -4,
            0,
            1,
            first - 1000,
            first - data.plus_age,
            last,
            data.last_year + 1,
            1,
            0,
            -5,
            5,
            0,
        ]
        name = "options of recruitment deviations"
        if tokens.whole(name):
            options = tokens.row(name, 13).values  # type: ignore[assignment]
        self.early_start, self.early_phase, self.late_phase = map(int, options[:3])
        self.late_emphasis, *self.ramp, cycle, low, high, given = options[3:]
        self.deviation_bounds = [low, high]
        tokens.refuse(cycle > 0, name, "cycles in recruitment")
        tokens.refuse(given > 0, name, "recruitment deviations that are read from the file")
        tokens.row("cycles and given deviations", int(14 * max(cycle, 0) + 2 * max(given, 0)))

    def _fishing(self) -> None:
        tokens, data = self.tokens, self.data
        self.has_ballpark = tokens.row("ballpark F", 2).values[1] >= data.first_year
        self.F_method = tokens.choice("F method", range(1, 5))
        self.highest_rate = tokens.number("highest F")
        tokens.refuse(self.F_method == 2, "F method", "F as parameters; the hybrid method, 3, is")
        if self.F_method == 2:
            details = int(tokens.row("start, phase and details of F", 3).values[2])
            tokens.rows("details of F", 6) if details < 0 else tokens.row(
                "details of F", 6 * details
            )
        elif self.F_method == 4:
            has_details = False
            while (row := tokens.row("F of a fleet", 3)).values[0] > 0:
                what = "F as parameters; a phase of 99 keeps the hybrid method"
                tokens.refuse(row.values[2] < 99, "F of a fleet", what)
            has_details = row.values[0] == -9998
        if self.F_method > 2:
            tokens.whole("iterations of the hybrid method")
            cause = "have no effect here, since F is solved exactly"
            tokens.note(True, "iterations of the hybrid method", cause)
        if self.F_method == 4 and has_details:
            tokens.refuse(tokens.rows("details of F", 6), "details of F", "F as parameters")
        fished = {
            (season, fleet)
            for _, (year, season, fleet, catch, _) in data.catches
            if year == -999
            and catch > 0
            and 0 < fleet <= len(data.fleets)
            and data.fleets[int(fleet) - 1].kind <= FISHERY + 1
        }
        lines = self._lines("init_F", *["initial F"] * len(fished), long=False)
        self.initial_F = {
            int(fleet): x for (_, fleet), x in zip(sorted(fished), lines, strict=True)
        }

    def _catchability(self) -> None:
        tokens, fleets = self.tokens, self.data.fleets
        self.catchability: dict[int, Catchability] = {}
        for setup in sorted(tokens.rows("catchability", 6), key=lambda row: row.values[0]):
            number, link, _, extra, *_ = setup.values
            if number not in range(1, len(fleets) + 1) or link not in range(1, 7):
                raise tokens.error(
                    "catchability", "names no fleet, or no link from 1 to 6", setup.line
                )
            name, further = fleets[int(number) - 1].name, {3: 1, 4: 1, 5: 1, 6: 2}.get(int(link), 0)
            log_q, *_ = self._lines("Q_parm", *[f"log q of {name}"] * (1 + further))
            extra_sd = self._lines("Q_parm", f"extra SD of {name}")[0] if extra else None
            self.catchability[int(number)] = Catchability(setup, log_q, extra_sd)
        self._varying("Q_parm", 2)

    def _size_of(self, each: Selectivity, name: str) -> int:
        pattern, special, ages = each.pattern, abs(each.special), self.data.plus_age + 1
        steps, sexes = special + 1 if special else ages, self.data.sexes
        sizes = {
            6: 2 + special,
            43: 4 + special,
            14: ages,
            17: steps,
            41: steps + 2,
            21: 2 * special,
        }
        sizes |= {
            27: 3 + 2 * special,
            42: 5 + 2 * special,
            44: 4 + sexes * special,
            45: 4 + sexes * special,
        }
        if (size := (PATTERN_SIZES | sizes).get(pattern, -1)) not in range(2 * limits.AGES + 6):
            raise self.tokens.error(name, f"there is no pattern {pattern} of this size", each.line)
        return size

    def _selectivity(self) -> None:
        tokens, fleets = self.tokens, self.data.fleets

        def patterns(kind: str) -> list[Selectivity]:
            rows = [tokens.row(f"selectivity by {kind}", 4) for _ in fleets]
            return [Selectivity(row.line, *map(int, row.values)) for row in rows]  # type: ignore[arg-type]

        self.by_length, self.by_age = patterns("length"), patterns("age")
        for kind, section in (("length", self.by_length), ("age", self.by_age)):
            for fleet, each in zip(fleets, section, strict=True):
                name = f"selectivity of {fleet.name} by {kind}"
                offsets = {1: 4, 2: 4}.get(
                    each.male, (3 if each.pattern == 1 else 5) * (each.male > 2)
                )
                each.curve = self._lines("selparm", *[name] * self._size_of(each, name))
                retention = {1: 4, 2: 8, 4: 11}.get(each.discarding, 0)
                each.retention = self._lines("selparm", *[f"retention of {fleet.name}"] * retention)
                each.offsets = self._lines("selparm", *[f"offset of {name}"] * offsets)
        self.dispersions = self._lines(
            "selparm", *["Dirichlet-multinomial parameter"] * self.data.dispersions
        )
        self._varying("selparm", 4)
        name = "semi-parametric selectivity"
        self._stop(tokens.whole(name), name, "deviations by age and year (2D-AR1)")
