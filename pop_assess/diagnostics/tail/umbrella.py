"""Umbrella sampling along the ridge, with one bias that levels the whole of it.

A position is a place along the ridge's path, then offsets across it. The chains sample the
posterior times a known bias, and each draw's weight takes the bias out again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pop_assess import models
from pop_assess.diagnostics.tail import ridge, weighted
from pop_assess.diagnostics.tail.path import Path
from pop_assess.inference import samplers, sampling, tuning
from pop_assess.inference.density import Density, whitening_of
from pop_assess.inference.posterior import Posterior
from pop_assess.inference.summary import Mode
from pop_assess.inputs.schema import Sampling
from pop_assess.inputs.stock import Floats, Stock

#: The path runs on to this many times the ceiling, since draws scatter about it.
BEYOND = 3


class Biased(Density):
    """The posterior times the bias, at a position. The Jacobian is left to the weights."""

    def __init__(self, posterior: Density, path: Path) -> None:
        self._posterior, self._path, self.evaluations = posterior, path, 0
        self.free, self._no_whitening = posterior.free, np.empty((0, len(posterior.free)))

    def __call__(
        self, point: Floats, whitening: Floats | None = None, sign: float = 1.0
    ) -> tuple[float, Floats]:
        self.evaluations += 1
        whitening = self._no_whitening if whitening is None else whitening
        coordinates, log_bias = self._path.follow(point, whitening)
        value, natural = self._posterior(coordinates, None, sign)
        gradient, finite = self._path.gradient(natural, whitening, sign)
        return (value - sign * log_bias if finite else sign * np.inf), gradient

    def values(self, coordinates: Floats) -> Floats:
        return self._posterior.values(self._path.points(coordinates))


@dataclass(frozen=True, kw_only=True)
class _Segment(samplers.Segment):
    table: Floats
    axes: Floats

    def density(self) -> Density:
        return Biased(super().density(), Path(self.table, self.axes))


def without_ceilings(stock: Stock, scale: str) -> Stock:
    """The ceilings that the tail presses on are left to the weights, so that chains meet no wall."""
    return stock.with_parameters(
        replace(each, upper=np.inf)
        for each in stock.parameters
        if (each.name == scale or each.name.partition("_")[0] == "M") and each.prior != "beta"
    )


def guide_of(stock: Stock, scale: str) -> str:
    """The parameter to step along the ridge: if there is one, the latest index's catchability.

    One unfished size can suit both a depleted stock and a recovered one, and chains that are held
    to it stick in either. Catchability says how large the stock is now, which tells them apart.
    """
    surveyed = [series for series in stock.index_series if len(series.years)]
    latest_first = sorted(surveyed, key=lambda each: (-each.years[-1], -len(each.years)))
    names = (f"log_q[{series.name}]" for series in latest_first)
    estimated = {each.name for each in stock.parameters if each.estimated}
    return next((name for name in names if name in estimated), scale)


def trace_ridge(stock: Stock, mode: Mode, scale: str) -> dict[str, Any]:
    """The path for the chains; and, with `scale` held at each of a range of values, the other
    `values`, the `objective` and Laplace's approximation to the `log_density` of its logarithm."""
    parameter, unwalled = stock.parameter(scale), without_ceilings(stock, scale)
    model = models.build(stock.with_parameters([replace(parameter, upper=np.inf)]))
    natural = Density(model, mode.values, jacobian=True)
    catchabilities = [at for name, at in stock.positions.items() if name.startswith("log_q[")]
    with np.errstate(all="ignore"):
        plan, whitening = tuning.initial_whitening(unwalled, mode, catchabilities)
        density, guide = samplers.posterior_density(unwalled, plan), guide_of(stock, scale)
        guided = ridge.trace(density, whitening, guide, scale, BEYOND * parameter.upper)
        whitening = tuning.whitening_from_mode(natural, mode)
        held = ridge.trace(natural, whitening, scale, scale, parameter.upper)
    table, axes = ridge.path(guided, parameter.upper)
    values = natural.values(held.points)
    return {
        "plan": plan,
        "table": table,
        "axes": axes,
        "along": guided.along,
        "values": values,
        "objective": np.array([model.objective(each)[0] for each in values]),
        "log_density": np.log(held.scales / (held.scales - parameter.lower)) - held.laplace,
    }


def sample(
    stock: Stock,
    scale: str,
    traced: dict[str, Any],
    settings: Sampling,
    label: str = "",
    cuts: tuple[float, ...] = (),
) -> tuple[Posterior, Floats]:
    """Draws of the biased density, and their log weights `[chain, draw]`.

    The chains run on until they reach their limits or converge, as must their weighted draws
    with the scale below each of `cuts`.
    """
    unwalled, generator = without_ceilings(stock, scale), np.random.default_rng([settings.seed, 2])
    size, settings = traced["axes"].shape[2], settings.model_copy(update={"sampler": "nuts"})
    starts = generator.normal(0, 0.3, (settings.chains, 1, size))
    # Chains start far apart along the path, so that R-hat tests whether they cross it.
    starts[:, 0, 0] = np.linspace(-1.5, 1.5, settings.chains)
    table, axes = traced["table"], traced["axes"]
    segment = partial(_Segment, stock=unwalled, plan=traced["plan"], table=table, axes=axes)
    whitening, path = whitening_of(np.zeros(size), np.eye(size)), Path(table, axes)
    ceilings = [each.upper if each.estimated else np.inf for each in stock.parameters]

    def log_weights(posterior: Posterior, kept: list[sampling.Round]) -> Floats:
        found = path.log_weights(sampling.joined(kept, "points")[:, :, 0], traced["along"])
        return np.where((posterior.values <= ceilings).all(axis=2), found, -np.inf)

    def parts_converge(posterior: Posterior, kept: list[sampling.Round]) -> bool:
        whole, scales = log_weights(posterior, kept), posterior.values[:, :, stock.positions[scale]]
        parts = (np.where(scales <= cut, whole, -np.inf) for cut in cuts)
        return all(weighted.resampled(posterior, part).converged for part in parts)

    with sampling.progress_bar(label, settings) as bar:
        chains = sampling.Chains(segment, whitening, list(starts), settings, bar)
        posterior, kept = sampling.until_converged(stock, chains, parts_converge)
    return replace(posterior, energy=None), log_weights(posterior, kept)
