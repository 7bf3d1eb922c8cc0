"""What follows from posterior draws, whether of one run or of several pooled."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pop_assess.advice import decisions, projections, quantities
from pop_assess.advice.verdict import Verdict
from pop_assess.errors import InputError, Problem
from pop_assess.inputs.schema import Projections, StockFile
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Policy, Projection
from pop_assess.report import verdict as report
from pop_assess.report.language import translate

QUANTILES = (0.05, 0.5, 0.95)
Levels = Sequence[float] | str | None


def simulated_mark(name: str) -> str:
    known = {
        "ages": translate("Rests on simulated ages"),
        "indices": translate("Rests on simulated indices"),
    }
    return known.get(name) or translate("Rests on simulated {name}", name=name)


class Results(ABC):
    name: str
    label: str
    config: StockFile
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
    def _project(self, policy: Policy, years: int) -> Projection: ...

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

    def policy(self, catches: Levels = None, harvest_rates: Levels = None) -> Policy:
        """The levels given here, or else those of stock.yml, where catches come first."""
        settings = self.config.projections
        if catches is not None and harvest_rates is not None:
            raise InputError("projections", "", "give catches or harvest rates, not both")
        if catches is not None or harvest_rates is not None:
            settings = self._checked(catches=catches, harvest_rates=harvest_rates)
        allocation = quantities.allocation_of(self.stock, self.config.projections)
        if settings.harvest_rates and not settings.catches:
            if max(settings.harvest_rates) >= 1:
                raise InputError("projections", "harvest_rates", "a harvest rate must be below one")
            return Policy("harvest_rate", tuple(settings.harvest_rates), allocation)
        return Policy(
            "catch", tuple(settings.catches or projections.default_catches(self.stock)), allocation
        )

    def projection(
        self, catches: Levels = None, harvest_rates: Levels = None, years: int | None = None
    ) -> Projection:
        """Every draw under each level, from the current year to `years` later."""
        policy = self.policy(catches, harvest_rates)
        years = (self.config.projections if years is None else self._checked(years=years)).years
        if self._heeds_verdict:
            self.verdict.require(self.name)
        return self._project(policy, years)

    def decision_table(
        self,
        catches: Levels = None,
        harvest_rates: Levels = None,
        years: int | None = None,
        criteria: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Columns criterion, catch (or harvest_rate), year and probability."""
        criteria = (
            self._checked(criteria=criteria) if criteria else self.config.projections
        ).criteria
        projected, policy = (
            self.projection(catches, harvest_rates, years),
            self.policy(catches, harvest_rates),
        )
        return decisions.decision_table(
            projected, policy, self.derived[0], criteria, self.stock.current_year
        )

    def shortfalls(
        self, catches: Levels = None, harvest_rates: Levels = None, years: int | None = None
    ) -> pd.DataFrame:
        """By level and year: the chance that the stock cannot supply it, and by how much."""
        projected, policy = (
            self.projection(catches, harvest_rates, years),
            self.policy(catches, harvest_rates),
        )
        return decisions.shortfalls(projected, policy, self.stock.current_year)

    @staticmethod
    def _checked(**settings: Any) -> Projections:
        listed = {
            key: each.tolist() if isinstance(each, np.ndarray) else each
            for key, each in settings.items()
        }
        try:
            return Projections.model_validate(
                {
                    key: list(each) if isinstance(each, range) else each
                    for key, each in listed.items()
                }
            )
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            raise InputError("projections", str(first["loc"][0]), cause) from None
