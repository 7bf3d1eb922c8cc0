"""What follows from posterior draws, whether of one run or of several pooled."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self, Unpack

import numpy as np

from pop_assess.advice import decisions, policies, projections, quantities
from pop_assess.advice.policies import Levels, Terms
from pop_assess.advice.verdict import Verdict
from pop_assess.cache import stored
from pop_assess.deferred import pd
from pop_assess.errors import Problem
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.inputs.streams import areas_of
from pop_assess.models.projection import Policy, Projection, Recruitment
from pop_assess.mse.settings import StockFileWithMse
from pop_assess.report import verdict as report
from pop_assess.report.language import translate
from pop_assess.report.overview import summary

QUANTILES = (0.05, 0.5, 0.95)


class HighestCatch(NamedTuple):
    """`catch` is NaN if even no catch meets the criterion, and infinite if any catch does."""

    criterion: str
    year: int
    wanted: float
    catch: float
    probability: float


def simulated_mark(name: str) -> str:
    known = {
        "ages": translate("Rests on simulated ages"),
        "indices": translate("Rests on simulated indices"),
    }
    return known.get(name) or translate("Rests on simulated {name}", name=name)


class Results(summary.Summarised):
    name: str
    label: str
    config: StockFileWithMse
    stock: Stock
    draft: bool
    warnings: tuple[Problem, ...]
    _heeds_verdict = True

    @property
    @abstractmethod
    def converged(self) -> bool:
        """Whether the chains have converged."""

    @property
    @abstractmethod
    def marks(self) -> tuple[str, ...]:
        """Warnings that belong on every result of the posterior."""

    @property
    def marks_before_sampling(self) -> tuple[str, ...]:
        """Those of `marks` that need no chains."""
        return self.input_marks + report.marks(self.verdict_before_sampling.findings)

    @property
    def input_marks(self) -> tuple[str, ...]:
        """Warnings that belong on anything that shows the inputs."""
        return tuple(map(simulated_mark, self.stock.simulated_inputs))

    @property
    @abstractmethod
    def derived(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The quantities and trajectories of each draw, as arrays."""

    @abstractmethod
    def _project(
        self, policy: Policy, years: int, area: str | None = None, *, keep: bool = True
    ) -> Projection: ...

    @abstractmethod
    def _recruitment(self, setting: Recruitment) -> list[str]:
        """What this makes of future recruitment, in words."""

    @property
    @abstractmethod
    def _draws_key(self) -> Any:
        """All that the draws and their quantities depend on."""

    @property
    @abstractmethod
    def verdict_before_sampling(self) -> Verdict:
        """The part of the verdict that needs no chains, and that none could put right."""

    @property
    @abstractmethod
    def verdict(self) -> Verdict:
        """Whether this may give advice. Nothing is sampled if that is settled beforehand."""

    @property
    def gives_advice(self) -> bool:
        return self.verdict.gives_advice

    def _summary(self) -> summary.Summary:
        return summary.of_results(self)

    def regardless(self) -> Self:
        """The same results, which project whatever the verdict, and still carry its marks.

        This is for studying a run or comparing it with a paper, and not for advice.
        """
        other = copy(self)
        other._heeds_verdict = False
        return other

    @cached_property
    def quantities(self) -> pd.DataFrame:
        """A row for each draw; a column for each parameter and derived quantity."""
        return pd.DataFrame(self.derived[0])

    @cached_property
    def trajectories(self) -> dict[str, pd.DataFrame]:
        """`spawning_biomass`, `recruitment`, `exploitation`, ...: draws by years."""
        first = self.stock.first_year
        return {
            name: pd.DataFrame(each, columns=range(first, first + each.shape[1]))
            for name, each in self.derived[1].items()
        }

    @cached_property
    def quantiles(self) -> dict[str, tuple[float, float, float]]:
        """The 5%, 50% and 95% points of each quantity."""
        return {
            name: tuple(np.quantile(each, QUANTILES).tolist())
            for name, each in self.derived[0].items()
        }

    def median(self, name: str) -> float:
        return self.quantiles[name][1]

    @property
    def status(self) -> dict[str, float]:
        """The chance that the stock is now in the critical, cautious and healthy zones."""
        settings, found = self.config.reference_points, self.derived[0]
        return quantities.zone_probabilities(found["B_current"], found[settings.basis], settings)

    @property
    def status_by_area(self) -> dict[str, dict[str, float]]:
        """As `status`, against each area's own reference points, where it has them."""
        settings = self.config.reference_points
        found = {area: decisions.of_area(self.derived[0], area) for area in areas_of(self.stock)}
        return {
            area: quantities.zone_probabilities(own["B_current"], own[settings.basis], settings)
            for area, own in found.items()
            if settings.basis in own
        }

    def policy(
        self, catches: Levels = None, harvest_rates: Levels = None, **terms: Unpack[Terms]
    ) -> Policy:
        """The levels given here, or else those of stock.yml, where catches come first."""
        return policies.policy(self.stock, self.config, catches, harvest_rates, terms)

    def horizon(self, policy: Policy, years: int | None = None, area: str | None = None) -> int:
        """The years ahead, once all that needs no chains has been checked."""
        years, chains = (
            policies.horizon(self.stock, self.config, policy, years),
            self.config.sampling,
        )
        policies.area_number(self.stock, area)
        fewest = chains.chains * min(chains.draws, chains.max_draws)
        projections.check_size(policy, min(fewest, quantities.MOST_DRAWS), years)
        return years

    def project(
        self, policy: Policy, years: int | None = None, area: str | None = None
    ) -> Projection:
        years = self.horizon(policy, years, area)
        if self._heeds_verdict:
            self.verdict.require(self.name)
        return self._project(policy, years, area)

    def projection(
        self,
        catches: Levels = None,
        harvest_rates: Levels = None,
        years: int | None = None,
        *,
        area: str | None = None,
        **terms: Unpack[Terms],
    ) -> Projection:
        """Every draw under each level, from the current year to `years` later."""
        return self.project(self.policy(catches, harvest_rates, **terms), years, area)

    def decision_table(
        self,
        catches: Levels = None,
        harvest_rates: Levels = None,
        years: int | None = None,
        criteria: Sequence[str] | None = None,
        *,
        area: str | None = None,
        **terms: Unpack[Terms],
    ) -> pd.DataFrame:
        """Columns criterion, catch (or harvest_rate, stream or rule), year and probability.

        An `area` is judged against its own reference points.
        """
        chosen = policies.checked(criteria=criteria) if criteria else self.config.projections
        policy = self.policy(catches, harvest_rates, **terms)
        projected = self.project(policy, years, area)
        points = decisions.of_area(self.derived[0], area)
        return decisions.decision_table(
            projected, policy, points, chosen.criteria, self.stock.current_year
        )

    def shortfalls(
        self,
        catches: Levels = None,
        harvest_rates: Levels = None,
        years: int | None = None,
        *,
        area: str | None = None,
        **terms: Unpack[Terms],
    ) -> pd.DataFrame:
        """By level and year: the chance that the stock cannot supply it, and by how much."""
        policy = self.policy(catches, harvest_rates, **terms)
        projected = self.project(policy, years, area)
        return decisions.shortfalls(projected, policy, self.stock.current_year)

    def highest_catch(
        self,
        criterion: str,
        probability: float,
        years: int | None = None,
        *,
        area: str | None = None,
        **terms: Unpack[Terms],
    ) -> HighestCatch:
        """The highest constant catch, to three figures, that meets a criterion in the last year."""
        criterion = policies.target(criterion, probability)
        policy = self.policy([0], **terms)
        ahead = self.horizon(policy, years, area)
        if self._heeds_verdict:
            self.verdict.require(self.name)

        def chances(levels: list[float]) -> Floats:
            projected = self._project(
                replace(policy, levels=tuple(levels)), ahead, area, keep=False
            )
            points = decisions.of_area(self.derived[0], area)
            return decisions.evaluate(criterion, projected, points)[:, -1]

        usual = projections.default_catches(self.stock)[-1]
        catch, reached = stored(
            "highest catches",
            (self._draws_key, policy, ahead, area, criterion, probability),
            lambda: projections.highest_catch(chances, probability, usual),
        )
        return HighestCatch(criterion, self.stock.current_year + ahead, probability, catch, reached)

    def assumptions(self, policy: Policy | None = None, area: str | None = None) -> list[str]:
        """English sentences on what a projection assumes beyond its levels, if anything."""
        policy = policy or self.policy()
        found = list(policies.assumptions(self.stock, policy, area))
        is_average = policy.recruitment == Recruitment()
        return found if is_average else [*found, *self._recruitment(policy.recruitment)]
