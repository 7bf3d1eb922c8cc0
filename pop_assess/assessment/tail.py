"""One run's posterior out to the ceiling on unfished recruitment, under any prior on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from pop_assess import jobs
from pop_assess.advice import quantities
from pop_assess.assessment.run import Run
from pop_assess.assessment.stock_file import RunInput
from pop_assess.cache import Entry, stored
from pop_assess.diagnostics.tail import weighted
from pop_assess.diagnostics.tail.marginal import FAR
from pop_assess.errors import InputError
from pop_assess.inference.posterior import NETCDF, Posterior
from pop_assess.inputs.stock import Floats
from pop_assess.models import priors
from pop_assess.report.language import translate

__all__ = ["MainPeak", "Tail"]

Prior = Literal["uniform", "log_uniform"]
PRIORS: tuple[Prior, ...] = ("uniform", "log_uniform")
DRAFT_SAMPLING = {"chains": 2, "warmup": 60, "draws": 160, "max_draws": 160, "max_depth": 5}


class Tail:
    """`scale` names the parameter that sets the stock's size. `sampling` overrides the usual
    settings, or the run's own if its sampler is `umbrella`."""

    def __init__(self, run: Run, scale: str = "R0", **sampling: Any) -> None:
        self.run, self.scale, self._stock = run, scale, run.fitted_stock
        parameter = self._stock.parameter(scale) if scale in self._stock.positions else None
        if not (
            parameter
            and parameter.estimated
            and parameter.prior != "beta"
            and 0 <= parameter.lower < parameter.upper < np.inf
        ):
            cause = "must be a positive, estimated parameter with a ceiling, and no beta prior"
            raise InputError("far tail", scale, cause)
        self.parameter, self.ceiling = parameter, parameter.upper
        self.far = FAR * float(run.mode.values[self._stock.positions[scale]])
        settings = run.config.sampling
        chosen = {"seed": settings.seed} | (DRAFT_SAMPLING if run.draft else {})
        if settings.sampler == "umbrella":
            chosen = settings.model_dump()
        self._settings = settings.model_validate(chosen | sampling)

    @property
    def peak_ceiling(self) -> float:
        """Where the main peak ends: at the trough between it and the plateau, if there is one."""
        marginal = self.run.size_marginal if self.scale == "R0" else None
        return min(float(np.exp(marginal.trough)), self.ceiling) if marginal else self.ceiling

    @cached_property
    def _traced(self) -> dict[str, Any]:
        from pop_assess.diagnostics.tail.umbrella import trace_ridge

        arguments = [(self._stock, self.run.mode, self.scale)]
        return jobs.run_stored("ridges", trace_ridge, arguments)[0]

    @cached_property
    def _sampled(self) -> dict[str, Any]:
        config = self.run.config
        rates = quantities.rate_grid(config.reference_points)
        allocation = quantities.allocation_of(self._stock, config.projections)

        # A run that takes its posterior from here needs both of its parts to converge.
        cuts = (np.inf, self.peak_ceiling) if self._settings.sampler == "umbrella" else ()

        def compute() -> dict[str, Any]:
            from pop_assess.diagnostics.tail.umbrella import sample

            label = f"Far tail of {self.run.name}"
            chains, log_weights = sample(
                self._stock, self.scale, self._traced, self._settings, label, cuts
            )
            draws = chains.values.reshape(log_weights.size, -1)
            checks = ("converged", "max_rhat", "min_ess", "divergences", "draw_count")
            return {
                "quantities": quantities.derive(self.run.model, draws, rates, allocation)[0],
                "log_weights": log_weights.ravel(),
                "chains": vars(chains),
                "convergence": {name: getattr(chains, name) for name in checks},
            }

        key = (self._stock, self.run.mode, self.scale, self._settings, cuts, rates, allocation)
        return stored("tails", key, compute)

    @property
    def convergence(self) -> dict[str, Any]:
        """`converged`, `max_rhat`, `min_ess`, `divergences` and `draw_count`, before weighting."""
        return dict(self._sampled["convergence"])

    @property
    def marks(self) -> tuple[str, ...]:
        faults = {
            translate("Draft"): self.run.draft,
            translate("Chains not converged"): not self.convergence["converged"],
        }
        return self.run.input_marks + tuple(mark for mark, applies in faults.items() if applies)

    @cached_property
    def quantities(self) -> pd.DataFrame:
        """A row for each draw. They mean nothing without their `weights`."""
        return pd.DataFrame(self._sampled["quantities"])

    @cached_property
    def ridge(self) -> pd.DataFrame:
        """With the scale held, up to its ceiling: the other parameters at their best, the `rise`
        in the objective, and the `density` of the scale's logarithm by Laplace's method."""
        traced = self._traced
        values = quantities.parameter_quantities(self._stock, traced["values"])
        rise, logs = traced["objective"] - self.run.mode.objective, np.log(values[self.scale])
        table = pd.DataFrame(values | {"rise": rise, "density": traced["log_density"]})
        last = [np.interp(np.log(self.ceiling), logs, column) for _, column in table.items()]
        table = table[table[self.scale] < self.ceiling].reset_index(drop=True)
        table.loc[len(table)] = last
        table.loc[len(table) - 1, self.scale] = self.ceiling
        density = np.exp(table["density"] - table["density"].max())
        return table.assign(density=density / np.trapezoid(density, np.log(table[self.scale])))

    def weights(self, prior: Prior | None = None, ceiling: float | None = None) -> Floats:
        """Of the draws, under the run's own prior on the scale, or another, or a lower ceiling."""
        if prior is not None and prior not in PRIORS:
            raise InputError("far tail", "prior", f"{prior!r} is not one of {', '.join(PRIORS)}")
        scales, log_weights = self.quantities[self.scale].to_numpy(), self._sampled["log_weights"]
        ceiling = self.ceiling if ceiling is None else ceiling
        if not scales.min() < ceiling <= self.ceiling:
            cause = f"must be from {scales.min():,.0f} to {self.ceiling:,.0f}, the range sampled"
            raise InputError("far tail", "ceiling", cause)
        other = replace(self.parameter, prior=prior or self.parameter.prior)
        change = priors.penalty(self.parameter, scales) - priors.penalty(other, scales)
        return weighted.normalised(np.where(scales <= ceiling, log_weights + change, -np.inf))

    def posterior(self, ceiling: float = np.inf) -> Posterior:
        """Equally weighted draws of the whole posterior, or of the part below `ceiling`."""
        below = self.quantities[self.scale].to_numpy() <= ceiling
        log_weights = np.where(below, self._sampled["log_weights"], -np.inf)
        return weighted.resampled(Posterior(**self._sampled["chains"]), log_weights)

    def summary(self, prior: Prior | None = None, ceiling: float | None = None) -> dict[str, Any]:
        """The `mass` of the far tail with its Monte Carlo `error`, the chance of the `healthy`
        zone, and the 5%, 50% and 95% points of `B0` and `depletion`."""
        weights, found = self.weights(prior, ceiling), self._sampled["quantities"]
        mass, error = weighted.mean(found[self.scale] > self.far, weights)
        points = self.run.config.reference_points
        healthy = found["B_current"] > points.upper * found[points.basis]
        return {"mass": mass, "error": error, "healthy": min(float(weights @ healthy), 1.0)} | {
            name: weighted.quantiles(found[name], weights) for name in ("B0", "depletion")
        }

    def sensitivity(self, ceilings: Sequence[float]) -> pd.DataFrame:
        """The `summary` under each prior and each of these ceilings that the draws reach."""
        least = np.quantile(self.quantities[self.scale], 0.1)
        return pd.DataFrame(
            {"prior": prior, "ceiling": ceiling} | self.summary(prior, ceiling)
            for prior in PRIORS
            for ceiling in ceilings
            if least < ceiling <= self.ceiling
        )

    def histogram(self, bins: int = 24) -> pd.DataFrame:
        """The density of the scale's logarithm, in the bins that hold ten draws or more."""
        logs = np.log(self.quantities[self.scale].to_numpy())
        # Given edges, NumPy would difference a running sum, which loses a thin tail to rounding.
        limits = (logs.min(), np.log(self.ceiling))
        density, edges = np.histogram(logs, bins, limits, weights=self.weights(), density=True)
        table = pd.DataFrame({self.scale: np.exp((edges[1:] + edges[:-1]) / 2), "density": density})
        return table[np.histogram(logs, edges)[0] >= 10]

    @property
    def catchability_limit(self) -> float:
        """The scale at which some catchability, falling in proportion, would reach its bound."""
        last = self.ridge.iloc[-1]
        room = [
            last[each.name] - each.lower
            for each in self._stock.parameters
            if each.estimated and each.name.startswith("log_q[")
        ]
        return float(self.ceiling * np.exp(min(room, default=np.inf)))


class MainPeak(Run):
    """A run's umbrella draws below `ceiling`, the trough between its peak and its plateau."""

    def __init__(self, whole: Run) -> None:
        given = RunInput(whole.name, whole.config, whole.stock, whole.warnings, whole.files)
        super().__init__(given, draft=whole.draft)
        self.name = f"{whole.name} {translate('peak')}"
        self.label = f"{whole.label}, {translate('main peak alone')}"
        self.whole, self._tail = whole, Tail(whole)
        self.ceiling = self._tail.peak_ceiling

    @cached_property
    def _posterior_entry(self) -> Entry[Posterior]:
        key = (self.whole._posterior_entry.path.name, self.draft, self.ceiling)
        return Entry("posteriors", key, NETCDF)

    @cached_property
    def posterior(self) -> Posterior:
        return self._posterior_entry.get(lambda: self._tail.posterior(self.ceiling))
