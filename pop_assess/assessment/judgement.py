"""Puts a run to the tests of `advice.verdict`, and stores what needs the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pop_assess import jobs
from pop_assess.advice import quantities
from pop_assess.advice.verdict import Finding, Verdict, fishing, fitting, size
from pop_assess.cache import stored
from pop_assess.diagnostics.tail.marginal import Marginal, Scale
from pop_assess.inputs.stock import Floats, Stock

if TYPE_CHECKING:
    from pop_assess.assessment.run import Run

#: The catch is checked in at most this many draws.
CHECKED_DRAWS = 400
#: How far a bound on log catchability is lowered, to see whether the stock follows it.
FREEING = 15


class Judgement:
    def __init__(self, run: Run) -> None:
        self.run, self.scales = run, Scale.each_of(run.stock)
        self._rates = quantities.rate_grid(run.config.reference_points)

    def _traced(self, stock: Stock, scale: Scale) -> Marginal | None:
        def compute() -> dict[str, Any] | None:
            from pop_assess.diagnostics.tail.laplace import trace

            return jobs.run(trace, [(stock, self.run.mode, scale)])[0]

        fields = stored("marginals", (stock, self.run.mode, scale), compute)
        return Marginal(**fields) if fields else None

    @property
    def marginal(self) -> Marginal | None:
        return self._traced(self.run.fitted_stock, self.scales[0]) if self.scales else None

    def _stored(self, values: Floats, find: Callable[[], Iterable[Finding]]) -> list[Finding]:
        """What `find` makes of the mode or the draws that `values` hold."""
        run = self.run
        key = (run.fitted_stock, run.mode, values, self._rates, run.config.projections)
        with np.errstate(all="ignore"):
            found = stored("findings", key, lambda: [asdict(each) for each in find()])
        return [Finding(**each) for each in found]

    def _of_fishing(self, draws: Floats, found: dict[str, Floats]) -> Iterator[Finding]:
        model, criteria = self.run.model, self.run.config.projections.criteria
        yield from fishing.catch(model, draws, model.states(draws).trajectories["exploitation"])
        yield from fishing.searches(model, found, self._rates, criteria)

    def _of_mode(self) -> Iterator[Finding]:
        run, mode, stock = self.run, self.run.mode, self.run.fitted_stock
        for scale in self.scales:
            B0, error = run.estimates[scale.B0], run.standard_errors[scale.B0]
            yield from size.at_mode(scale, mode, self._traced(stock, scale), B0, error)
            if floored := size.floored_catchabilities(stock, mode):
                lowered = (replace(each, lower=each.lower - FREEING) for each in floored)
                if freed := self._traced(stock.with_parameters(lowered), scale):
                    yield from size.without_floors(floored, freed)
        found = {name: np.array([each]) for name, each in run.estimates.items()}
        yield from self._of_fishing(mode.values[None], found)
        yield from fitting.bounds(stock, mode)
        if run.config.projections.allocation is None:
            yield from fishing.allocation(run.model, mode.values, self._rates)

    def _of_draws(self) -> Iterator[Finding]:
        run, found = self.run, self.run.derived[0]
        # Chains that have not converged say nothing sure of the stock's size.
        for scale in self.scales if run.converged else ():
            yield from size.in_draws(
                scale, self._traced(run.fitted_stock, scale), run.draws, found[scale.B0]
            )
        yield from self._of_fishing(run.posterior.thinned(CHECKED_DRAWS), found)

    @cached_property
    def of_mode(self) -> Verdict:
        mode = self.run.mode
        found = self._stored(mode.values, self._of_mode) if np.isfinite(mode.objective) else []
        return Verdict.of([*found, *fitting.search(mode), *fitting.inputs(self.run.warnings)])

    @cached_property
    def before_sampling(self) -> Verdict:
        """What no chains could put right. They do not need the search to have converged."""
        finite = np.isfinite(self.run.mode.objective)
        return Verdict.of(f for f in self.of_mode.findings if f.code != "mode" or not finite)

    @cached_property
    def of_posterior(self) -> Verdict:
        run = self.run
        if not self.before_sampling.gives_advice:
            return self.before_sampling
        # The draws say how often a limit is reached, which the mode only hinted at.
        lasting = (f for f in self.before_sampling.findings if f.code not in fishing.BY_DRAW)
        chains = fitting.chains(run.posterior, draft=run.draft)
        return Verdict.of([*chains, *self._stored(run.draws, self._of_draws), *lasting])
