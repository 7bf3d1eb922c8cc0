"""The items of an Awatea input file, in order. Unsupported switches are refused as they are met."""

from __future__ import annotations

from pathlib import Path

from pop_assess.importers.awatea.tokens import Row, Tokens
from pop_assess.inputs import limits

PRIOR_WIDTH = 7
MOST_ROWS = 100_000
NOT_USED, LOGNORMAL, ROBUST_NORMAL = 0, 3, 12


class Sheet:
    def __init__(self, path: Path) -> None:
        self.tokens = Tokens(path)
        self._options()
        self._dimensions()
        self._projections()
        self._priors()
        self._likelihoods()
        self._fixed_parameters()
        self._data()
        self._extensions()
        self.tokens.finish()

    def _prior_rows(self, what: str, count: int = 1) -> list[Row]:
        return self.tokens.rows(f"the prior of {what}", count, PRIOR_WIDTH)

    def _unsupported(self, what: str, count: int, *, must_be_zero: bool = True) -> list[Row]:
        rows = self._prior_rows(what, count)
        for row in rows:
            if row[0] > 0 or (must_be_zero and row[6] != 0):
                verb = "estimating" if row[0] > 0 else "a value other than 0 for"
                raise self.tokens.error(row.line, f"{verb} {what} is not supported")
        return rows

    def _options(self) -> None:
        read = self.tokens
        read.row("the debugger switches", 3)
        self.mean_one = read.flag("forcing deviates to average 1:", (0, 1))
        read.flag("weight-at-age data: the switch", (0,))
        self.max_exploitation = read.row("the maximum exploitation rate", 1)
        self.penalty = read.row("the penalty multiplier", 1)
        self.initial_gear = read.whole("the initial gear", 0, limits.GEARS)
        self.last_year_shares = read.flag("gear used in projections:", (0, 1))

    def _dimensions(self) -> None:
        read = self.tokens
        self.cpue_count = read.whole("the number of CPUE series", 1, limits.GEARS)
        self.survey_count = read.whole("the number of survey series", 1, limits.GEARS)
        self.first_year = read.whole("the start year", 0, 9998)
        latest = min(self.first_year + limits.YEARS - 1, 9999)
        self.last_year = read.whole("the end year", self.first_year + 1, latest)
        self.ages = read.whole("the maximum age", 3, limits.AGES)
        self.pooled_age = read.whole("the age at which catch at age is pooled", 2, self.ages)
        read.flag("first age in the catch-at-age data:", (1,))
        read.rows("the length classes", 4, 1)
        self.fleet_count = read.whole("the number of commercial gears", 1, limits.GEARS)
        self.sexes = read.flag("number of sexes:", (1, 2))
        if self.initial_gear > self.fleet_count:
            raise read.error(read.lines["the initial gear"], "the initial gear does not exist")

    def _projections(self) -> None:
        read = self.tokens
        self.strategy = read.flag("strategy type", (1, 2))
        self.projection_end = read.whole("the end year of projections", 0, 9999)
        self.levels = read.rows("the range of strategies", 3, 1)
        self.shares = read.row("the proportion of catch by method", self.fleet_count)
        read.flag("assessment error in projections: a CV of", (0,))
        read.number("the assessment autocorrelation")

    def _priors(self) -> None:
        rows, fleets, surveys = self._prior_rows, self.fleet_count, self.survey_count
        self.R0, self.h, self.M = rows("R0")[0], rows("h")[0], rows("M", self.sexes)
        self.initial_deviations = rows("the initial deviations")[0]
        self.deviations = rows("the recruitment deviations")[0]
        self.initial_recruitment = rows("initial R")[0]
        self.initial_u = rows("initial u", self.sexes)
        self.plus_scale = rows("the plus scale", self.sexes)
        parts = ("full selectivity", "the male shift", "the left variance", "the right variance")
        self.fleet_selectivity = [rows(f"commercial {part}", fleets) for part in parts]
        self._unsupported("selectivity that changes over time", 3 * fleets)
        self.cpue_log_q = rows("CPUE log q", self.cpue_count)
        self._unsupported("catchability that changes over time", self.cpue_count)
        self.survey_log_q = rows("survey log q", surveys)
        self.survey_selectivity = [rows(f"survey {part}", surveys) for part in parts]
        self._unsupported("the dummy variable", 1, must_be_zero=False)

    def _likelihoods(self) -> None:
        flags, fleets, surveys = self.tokens.flags, self.fleet_count, self.survey_count
        self.cpue_used = flags("CPUE likelihood type", self.cpue_count, (NOT_USED, LOGNORMAL))
        self.fleet_ages_used = flags("age likelihood type", fleets, (NOT_USED, ROBUST_NORMAL))
        flags("length data: likelihood type", fleets, (NOT_USED,))
        self.survey_used = flags("survey likelihood type", surveys, (NOT_USED, LOGNORMAL))
        self.survey_units = flags("survey abundance units", surveys, (1, 2))
        flags("selectivity by length: vulnerability type", surveys, (1,))
        flags("length data: likelihood type", surveys, (NOT_USED,))
        flags("length data: likelihood type", surveys, (NOT_USED,))
        self.survey_ages_used = flags("age likelihood type", surveys, (NOT_USED, ROBUST_NORMAL))

    def _fixed_parameters(self) -> None:
        read, sexes = self.tokens, self.sexes
        self.weight_a = read.row("the length-weight scalar", sexes)
        self.weight_b = read.row("the length-weight exponent", sexes)
        # Awatea takes growth from the priors near the end of the file, not from these.
        read.rows("the von Bertalanffy parameters", 3, sexes)
        read.flags("SD of length rising with length: type", sexes, (1,))
        read.rows("the mean and SD of length", 4, sexes)
        self.maturity = read.row("the maturity ogive", self.ages)
        self.sex_ratio = read.row("the fraction recruiting of each sex", sexes)
        self.initial_selectivity = read.rows("vinit", sexes, self.ages)
        self.ageing_error = read.rows("the ageing error matrix", self.ages, self.ages)
        read.ignored_rows(
            "weight at age", read.whole("the number of weight-at-age rows", 0, MOST_ROWS)
        )

    def _counted(self, what: str, width: int) -> list[Row]:
        return self.tokens.rows(f"a row of {what}", self._count(what), width)

    def _count(self, what: str) -> int:
        return self.tokens.whole(f"the number of rows of {what}", 0, MOST_ROWS)

    def _data(self) -> None:
        years = self.last_year - self.first_year + 1
        self.catch = self.tokens.rows("the catch of a gear", self.fleet_count, years)
        self.cpue = self._counted("CPUE", 5)
        self.indices = self._counted("survey indices", 4)
        self.fleet_ages = self._counted("commercial ages", 5 + self.sexes * self.ages)
        self.survey_ages = self._counted("survey ages", 5 + self.sexes * self.ages)
        for what in ("commercial lengths", "survey lengths", "pooled-sex survey lengths"):
            self.tokens.ignored_rows(what, self._count(what))

    def _extensions(self) -> None:
        read, sexes, fleets, surveys = self.tokens, self.sexes, self.fleet_count, self.survey_count

        def growth(what: str) -> list[Row]:
            return self._unsupported(f"growth ({what})", sexes, must_be_zero=False)

        self.growth = {
            "length_young": growth("length at age 1"),
            "length_old": growth("last length"),
        }
        self.growth["k"] = growth("k")
        read.flags("length-at-age data: likelihood type", sexes, (NOT_USED,))
        self.growth |= {"cv_young": growth("CV at age 1"), "cv_old": growth("CV at the last age")}
        self.cpue_log_power = self._prior_rows("the CPUE power", self.cpue_count)
        # Awatea's logistic curve is not documented well enough to be sure of its parameters.
        read.flags_or_one("logistic selectivity: commercial type", fleets, (1,))
        read.flags_or_one("logistic selectivity: survey type", surveys, (1,))
        read.flag("maturity set to a selectivity: the switch", (0,))
        read.flags("selectivity set to maturity: the switch", surveys, (0,))
        self.cpue_timing = read.rows("the timing of CPUE", 2, self.cpue_count)
        self.fleet_timing = read.rows("the timing of commercial ages", 2, fleets)
        self.survey_timing = read.rows("the timing of surveys", 2, surveys)
        read.rows("the random seeds", 2, 1)
        self.old_age = read.row("the start age of the second M", sexes)
        self.M_old = self._prior_rows("the second M", sexes)

    def labels(self, heading: str, count: int) -> list[str]:
        """The names that the input sheet lists, as comments, under a heading."""
        headings = ("cpue indices", "survey indices", "commercial gears", "projection parameters")
        comments = self.tokens.comments
        folded = [comment.casefold() for comment in comments]
        if heading not in folded:
            return []
        start = folded.index(heading) + 1
        end = next((at for at in range(start, len(folded)) if folded[at] in headings), start)
        return comments[start:end] if end - start == count else []
