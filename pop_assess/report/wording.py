"""The numbers and judgements that the prose quotes, rounded as the tables round them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from pop_assess.advice.projections import RECENT_YEARS, recent_catch
from pop_assess.report import decisions, fits, names, numbers
from pop_assess.report.language import translate
from pop_assess.report.markup import Markdown, escape

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.results import Results
    from pop_assess.inputs.stock import Stock
    from pop_assess.models.age_structured.stock import AgeStructuredStock

#: A year class is called strong when its median is this many times the usual.
STRONG = 3


@contextmanager
def _in_language(language: str | None) -> Iterator[None]:
    before = os.environ.get("POP_ASSESS_LANG", "")
    os.environ["POP_ASSESS_LANG"] = language or before
    try:
        yield
    finally:
        os.environ["POP_ASSESS_LANG"] = before


def in_french(function: Callable[..., str], *arguments: Any, **options: Any) -> str:
    """What one of the functions of `numbers` gives in French, for the French abstract."""
    with _in_language("fr"):
        return function(*arguments, **options)


class Summary:
    """A posterior in words. `summary["MSY"]` is that quantity's median and 90% interval.

    `language` overrides the document's, for the abstract in the other official language.
    """

    def __init__(self, results: Results, language: str | None = None) -> None:
        self.results, self._language = results, language
        config, stock, status = results.config, results.stock, results.status
        points = config.reference_points
        basis = points.basis.replace("_", "")
        self.criteria = f"B>{points.limit:g}{basis}", f"B>{points.upper:g}{basis}"
        self.year, self.final_year = (
            stock.current_year,
            stock.current_year + config.projections.years,
        )
        self.recent_years = (
            f"{max(stock.last_year - RECENT_YEARS + 1, stock.first_year)}–{stock.last_year}"
        )
        latin = f" (*{escape(config.scientific_name)}*)" if config.scientific_name else ""
        self.species = Markdown(escape(config.name) + latin)
        with _in_language(language):
            self.limit, self.upper = (
                Markdown(f"${names.reference(each, points.basis, stock)}$")
                for each in (points.limit, points.upper)
            )
            self.spawning = names.spawning_noun(stock)
            self.zone = names.zone(max(status, key=status.__getitem__))
            self.chance = {zone: numbers.probability(chance) for zone, chance in status.items()}
            self.above_limit = numbers.probability(1 - status["critical"])
            self.above_upper = self.chance["healthy"]
            self.recent_catch = decisions.level("catch", round(recent_catch(stock)))
            self.overfished = numbers.probability((results.quantities["u_over_u_MSY"] > 1).mean())

    def __getitem__(self, name: str) -> str:
        with _in_language(self._language):
            return names.interval(name, self.results.quantiles[name], self.results.stock)

    def reference_level(self, multiple: float) -> str:
        """A multiple of the reference points' basis, in the unit of the spawning stock."""
        basis = self.results.config.reference_points.basis
        levels = (multiple * each for each in self.results.quantiles[basis])
        with _in_language(self._language):
            return names.interval(basis, levels, self.results.stock)

    def symbol(self, name: str) -> Markdown:
        with _in_language(self._language):
            return names.symbol(name, self.results.stock)

    @property
    def usual_row(self) -> int:
        """The level of the decision tables that is closest to the recent fishery."""
        policy, stock = self.results.policy(), self.results.stock
        recent = recent_catch(stock) if policy.kind == "catch" else self.results.median("u_current")
        return int(np.abs(np.array(policy.levels) - recent).argmin())

    @property
    def usual_level(self) -> str:
        policy = self.results.policy()
        with _in_language(self._language):
            return decisions.level(policy.kind, policy.levels[self.usual_row])

    def _final(self, criterion: str) -> np.ndarray:
        rows = self.results.decision_table(criteria=[criterion])
        return np.asarray(rows.loc[rows["year"] == self.final_year, "probability"])

    def final_chance(self, criterion: str) -> str:
        """The probability in the projection's last year, at the usual level."""
        with _in_language(self._language):
            return numbers.probability(self._final(criterion)[self.usual_row])

    def largest_level(self, criterion: str, probability: float) -> str:
        """The highest level that meets a criterion in the last year, as an English phrase."""
        policy, met = self.results.policy(), self._final(criterion) >= probability
        kind, kinds = ("catch", "catches") if policy.kind == "catch" else ("rate", "harvest rates")
        if not met.any():
            return f"none of the {kinds} examined"
        if met.all():
            return f"every {kind} examined"
        highest = policy.levels[np.flatnonzero(met)[-1]]
        if highest == 0:
            return "no fishing"
        return f"{kinds} of up to {decisions.level(policy.kind, highest)}"


def how_many(holds: Iterable[bool]) -> str:
    """ "all 12", or "9 of the 12"."""
    each = list(holds)
    return f"all {len(each)}" if all(each) else f"{sum(each)} of the {len(each)}"


def strong_recruitments(results: Results) -> list[int]:
    medians = results.trajectories["recruitment"].median()
    return medians.index[medians > STRONG * medians.median()].tolist()  # type: ignore[no-any-return]


def years_above_msy_rate(results: Results) -> list[int]:
    """Years in which exploitation was more likely than not above the rate at MSY."""
    chance = results.trajectories["exploitation"].gt(results.quantities["u_MSY"], axis=0).mean()
    return chance.index[chance > 0.5].tolist()  # type: ignore[no-any-return]


def recent_trend(results: Results, years: int = 10) -> str:
    """How spawning biomass has moved lately, as an English phrase."""
    biomass = results.trajectories["spawning_biomass"].iloc[:, -years - 1 :]
    change = biomass.iloc[:, -1] / biomass.iloc[:, 0] - 1
    rose = float((change > 0).mean())
    verdict = "risen" if rose > 0.9 else "fallen" if rose < 0.1 else "shown no clear trend"
    return f"{verdict} since {biomass.columns[0]}, having changed by {numbers.interval(change, unit='%')}"


def compared(value: float, other: float, margin: float = 0.05) -> str:
    """ "above", "below" or "close to", within a relative `margin`."""
    return (
        "close to"
        if abs(value - other) <= margin * abs(other)
        else "above"
        if value > other
        else "below"
    )


def convergence(run: Run) -> str:
    posterior = run.posterior
    return (
        f"{'converged' if posterior.converged else 'did not converge'} in {numbers.number(posterior.draw_count)} "
        f"draws. The highest R-hat was {numbers.number(posterior.max_rhat, 3)}, the lowest effective sample "
        f"size {numbers.number(posterior.min_ess)}, and {numbers.count(posterior.divergences, 'draw')} diverged"
    )


def mode_check(run: Run) -> str:
    mode = run.mode
    verdict = "converged" if mode.converged else f"did not converge ({mode.fault})"
    return verdict + (
        f", with {numbers.listing(mode.at_bounds)} on a bound" if mode.at_bounds else ""
    )


def sexes(stock: AgeStructuredStock) -> str:
    """Whom the model follows, as an English phrase."""
    if stock.sexes == ("combined",):
        return "fish of both sexes together"
    return "females and males separately" if len(stock.sexes) == 2 else "females"


def in_years(years: Sequence[int], claim: str) -> str:
    """ "more than X in 1977", or "never more than X"."""
    return f"{claim} in {numbers.years(years)}" if years else f"never {claim}"


def series(run: Run, kind: str) -> str:
    """ "GIG historical (8 years, 1967–1994) and ...", for `index_series` or `age_series`."""

    def called(name: str) -> str:
        """A series with no label goes by its key, which may read as an ordinary word."""
        label = run.stock.label(name)
        return f"the series “{name}”" if label == name else label

    return numbers.listing(
        f"{called(each.name)} ({numbers.count(len(set(each.years)), 'year')}, "
        f"{numbers.span(str(each.years[0]), str(each.years[-1]))})"
        for each in getattr(run.stock, kind)
    )


def run_names(runs: Sequence[Results]) -> str:
    return numbers.listing("the base case" if run.name == "base" else run.name for run in runs)


def slowest(runs: Sequence[Run]) -> Markdown:
    """The parameter with the lowest effective sample size in each run."""
    parts = (
        f"{names.in_sentence(run.posterior.slowest, run.stock)} in {escape(run_names([run]))}"
        for run in runs
    )
    return Markdown(numbers.listing(parts))


def index_fit(run: Run) -> str:
    """How many index values lie outside the 90% intervals about the fit, as an English sentence."""
    residuals = np.concatenate([fit.residuals for fit in run.index_fits])
    outside = int((np.abs(residuals) > fits.Z90).sum())
    return (
        f"Of the {numbers.count(len(residuals), 'index value')}, "
        f"{numbers.count(outside) if outside else 'none'} {'lie' if outside > 1 else 'lies'} outside "
        "the 90% interval about the fit, where one in ten would be expected to."
    )


def mean_age_fit(run: Run) -> str:
    """For each age series, how the observed mean age lies against the fit, as English sentences."""
    said = []
    for fit in run.age_fits:
        if len(gaps := fit.observed_mean_age - fit.predicted_mean_age):
            said.append(
                f"In the {run.stock.label(fit.series.name)} samples, the observed mean age is above "
                f"the fit in {numbers.count(int((gaps > 0).sum()))} of "
                f"{numbers.count(len(gaps), 'year')}, and differs from it by "
                f"{numbers.number(gaps.mean(), 1, sign=True)} years on average."
            )
    return " ".join(said)


def measurements(stock: Stock) -> str:
    """ "the discards of North and South", and so on for each kind."""
    from pop_assess.report.equations.sizes import MEASURED

    kinds: dict[str, list[str]] = {}
    for each in stock.measurements:
        kinds.setdefault(MEASURED[each.kind], []).append(stock.label(each.name))
    return ", and to ".join(f"{what} of {numbers.listing(each)}" for what, each in kinds.items())


def figures(labels: Iterable[str], *, consecutive: bool = False) -> Markdown:
    """References to several figures or tables: "Figures 1, 2 and 4", or "Figures 1–4"."""
    found = list(labels)
    if len(found) == 1:
        return Markdown(f"@{found[0]}")
    kind = translate("Figures") if found[0].startswith("fig") else translate("Tables")
    if consecutive and len(found) > 2:
        return Markdown(f"{kind} [-@{found[0]}]–[-@{found[-1]}]")
    return Markdown(f"{kind} {numbers.listing(f'[-@{each}]' for each in found)}")


def deviations(stock: Stock) -> str:
    """What a stock's estimated deviations are of, as an English phrase."""
    subjects = {
        "recruitment": "each year's recruitment",
        "initial": "the numbers in the first year",
        "F": "each year's fishing mortality",
        "log_q": "catchability",
        "log_share": "the areas' shares of recruits",
        "M_area": "the areas' productivity",
        "h_area": "the areas' productivity",
    }
    found = (each.name.partition("_deviation") for each in stock.parameters if each.estimated)
    words = (subjects.get(kind, "selectivity") for kind, is_deviation, _ in found if is_deviation)
    return numbers.listing(dict.fromkeys(words))
