"""The starter and forecast files."""

from __future__ import annotations

from pop_assess.importers.synthesis.tokens import END_OF_FILE, Tokens
from pop_assess.inputs import limits

Span = tuple[int, int]
VERSION = 3.3


class Starter:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens, whole = tokens, tokens.whole
        self.data_file, self.control_file = tokens.word("data file"), tokens.word("control file")
        self.starts_from_parameter_file = bool(whole("source of initial values"))
        tokens.row("detail of the output", 5)
        self.priors_of_fixed = bool(whole("priors of fixed parameters"))
        self.soft_bounds = bool(whole("soft bounds"))
        whole("number of bootstraps")
        self.last_phase = whole("last phase of estimation")
        tokens.refuse(
            self.last_phase < 1,
            "last phase of estimation",
            "a run that estimates nothing; raise it, or use `fit --replay`",
        )
        tokens.row("MCMC burn-in and thinning", 2)
        cause = "has no effect here; `diagnose` jitters the fit"
        tokens.note(tokens.number("jitter"), "jitter", cause)
        tokens.row("years of standard errors", 2)
        tokens.row("further years of standard errors", whole("number of further years", 0, 9999))
        tokens.number("convergence criterion")
        what = "a retrospective peel; set it to 0, and `diagnose` does the peels"
        tokens.refuse(whole("retrospective year"), "retrospective year", what)
        tokens.row("bases of summary biomass, depletion and SPR", 4)
        tokens.row("ages of reported F", 2 * (whole("units of reported F") in (4, 5)))
        tokens.number("basis of reported F")
        cause = "this and the other settings of what is reported have no effect here"
        tokens.note(True, "detail of the output", cause)
        # Later versions added, in this order: MCMC output, a tolerance, a seed, and this flag.
        added: list[float] = []
        while (value := tokens.number("version")) != VERSION:
            if value == END_OF_FILE or len(added) == 4:
                raise tokens.error(
                    "version", "should be 3.30; convert older files with Stock Synthesis"
                )
            added.append(value)
        self.curve_keeps_first_biology = len(added) == 4 and added[3] != 0


class Forecast:
    """Its years are those of the model: `first` to `last`."""

    def __init__(self, tokens: Tokens, first: int, last: int) -> None:
        self.tokens, self._first, self._last = tokens, first, last
        self.benchmarks = tokens.choice("benchmarks", range(4))
        self.MSY_method = tokens.choice("MSY method", range(6))
        if self.MSY_method == 5:
            tokens.number("units of MSY")
            tokens.rows("costs and prices", 4)
        cause = "is not taken over: MSY here is always the largest equilibrium catch"
        tokens.note(self.MSY_method != 2, "MSY method", cause)
        tokens.row("SPR and biomass targets", 2 + (self.benchmarks == 3))
        cause = "are not taken over; set `reference_points` in stock.yml"
        tokens.note(True, "SPR and biomass targets", cause)
        kinds = ("biology", "selectivity", "fleets", "recruitment_shares", "curve")
        self.benchmark_years = dict(zip(kinds, self._spans("benchmark years", 5), strict=True))
        del self.benchmark_years["curve"]
        follows_forecast = tokens.whole("basis of relative F") == 2
        self.kind, self.years = tokens.whole("forecast"), 0
        self.selectivity_years: Span | None = None
        self.late_recruits_follow_curve, self._fleet_years = True, (last, last)
        #: The ratios of the fleets' F that the file states, by the number of each.
        self.fleet_rates: dict[int, float] = {}
        if self.kind > 0:
            self._projection()
        if follows_forecast:
            self.benchmark_years["fleets"] = self._fleet_years
        else:
            self.fleet_rates = {}

    def _year(self, value: float) -> int:
        year = self._first if value == -999 else int(value) + self._last * (value <= 0)
        return min(max(year, self._first), self._last)

    def _spans(self, name: str, count: int) -> list[Span]:
        return self._paired(name, self.tokens.row(name, 2 * count).values)

    def _paired(self, name: str, values: list[float]) -> list[Span]:
        years = [self._year(each) for each in values]
        spans = list(zip(years[::2], years[1::2], strict=True))
        if any(first > last for first, last in spans):
            raise self.tokens.error(name, "a span of years ends before it starts")
        return spans

    def _projection(self) -> None:
        tokens, name = self.tokens, "forecast years"
        self.years = tokens.whole("number of forecast years", 0, 9999)
        cause = f"only {limits.PROJECTION_YEARS} are projected"
        tokens.note(self.years > limits.PROJECTION_YEARS, "number of forecast years", cause)
        tokens.number("F of the forecast")
        if (value := tokens.number(name)) == -12345:
            for _, (kind, method, *years) in tokens.rows(name, 4):
                if kind == 10 and method == 1:
                    self.selectivity_years = self._paired(name, years)[0]
                elif kind == 11:
                    self._fleet_years = self._paired(name, years)[0]
        else:
            spans = self._paired(name, [value, *tokens.row(name, 5).values])
            self._fleet_years = spans[1]
            self.selectivity_years = None if tokens.whole("forecast selectivity") else spans[0]
        tokens.whole("control rule")
        _, bottom = tokens.row("limits of the control rule", 2).values
        tokens.row("protection level", bottom < 0)
        if tokens.number("buffer") < 0:
            while tokens.row("buffers by year", 2).values[0] >= 0:
                pass
        option, multiple = tokens.row("forecast recruitment", 5).values[2:4]
        self.late_recruits_follow_curve = option <= 0 or (option, multiple) == (1, 1)
        tokens.row("caps, implementation error and rebuilder", 5)
        if tokens.whole("relative F of the fleets") == 2:
            tokens.number("basis of the forecast's catch")
            rows = tokens.rows("relative F of the fleets", 3)
            self.fleet_rates = {int(fleet): rate for _, (_, fleet, rate) in rows}
        cause = (
            "not taken over: the forecast's F, control rule, buffer, recruitment, caps, allocations "
            "and fixed catches. Projections follow `projections` in stock.yml"
        )
        tokens.note(True, "forecast", cause)
