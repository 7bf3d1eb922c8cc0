"""One segment of one chain, by NUTS (nutpie) or by an ensemble (emcee)."""

from __future__ import annotations

import ctypes
import sys
import warnings
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from pop_assess import models
from pop_assess.deferred import Deferred
from pop_assess.inference.density import Density
from pop_assess.inference.mode import initial_values
from pop_assess.inputs.stock import Floats, Stock

#: An ensemble takes this many steps for each sweep that is kept.
EMCEE_THINNING = 10
#: Each trajectory's step varies by this share, so that none resonates with the posterior.
STEP_JITTER = 0.2


def posterior_density(stock: Stock, plan: dict[str, Any] | None) -> Density:
    """The density that chains sample, reparameterised if the model has planned that."""
    model = models.build(stock.for_sampling())
    changed = None if plan is None else model.reparameterisation(plan)
    return Density(model, initial_values(model), jacobian=True, reparameterisation=changed)


@dataclass(frozen=True, kw_only=True)
class Segment:
    """`whitening` holds the mass matrix; `start` is in unbounded coordinates, one row a walker.

    With a `step`, NUTS takes that and the whitening as they are. Without, it tunes them for `warmup`.
    """

    stock: Stock
    plan: dict[str, Any] | None = None
    whitening: Floats
    start: Floats
    seed: int
    warmup: int
    draws: int
    target_accept: float
    max_depth: int
    step: float | None = None

    def density(self) -> Density:
        return posterior_density(self.stock, self.plan)

    def prepare(self) -> tuple[Density, Floats]:
        start = np.linalg.solve(self.whitening[1:].T, (self.start - self.whitening[0]).T).T
        return self.density(), start

    def unbounded(self, positions: Floats) -> Floats:
        return self.whitening[0] + positions @ self.whitening[1:]


class _Callbacks:
    """What nutpie's thread calls, for one chain of `length` draws."""

    def __init__(self, density: Density, segment: Segment, start: Floats, length: int) -> None:
        self._density, self._whitening, self._left = density, segment.whitening, length
        self._start = None if segment.step is None else start
        self._held: int | None = None

    def log_density(self, position: Floats) -> tuple[float, Floats]:
        if self._held is None:
            # Python would otherwise build and free a state for this thread at every call, which
            # takes half as long as a gradient of the kernel.
            self._held = ctypes.pythonapi.PyGILState_Ensure()
        value, gradient = self._density(position, self._whitening, -1.0)
        if self._start is not None:
            # nutpie takes its first scales from the first gradient; this keeps the whitening's.
            if np.array_equal(position, self._start):
                return value, np.ones(len(position))
            self._start = None
        return value, gradient

    def record(self, position: Floats) -> dict[str, Floats]:
        self._left -= 1
        if self._left == 0:
            ctypes.pythonapi.PyGILState_Release(self._held)
        return {"position": position.copy()}


def import_nutpie() -> Any:
    """Without ArviZ and pandas, which take longer to import than a chain to run, and go unused."""
    stand_ins = {name: Deferred(name) for name in ("arviz", "pandas") if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            return import_module("nutpie")
    finally:
        for name in stand_ins:
            del sys.modules[name]


def nuts(segment: Segment) -> dict[str, Any]:
    nutpie = import_nutpie()
    from arro3.core import DataType, list_flatten
    from nutpie.compiled_pyfunc import from_pyfunc

    density, (start, *_) = segment.prepare()
    tuning: dict[str, Any] = {"tune": segment.warmup, "target_accept": segment.target_accept}
    if segment.step is not None:
        tuning = {"tune": 1, "step_size_adapt_method": repr(float(segment.step))}
        tuning["step_size_jitter"] = STEP_JITTER
    callbacks = _Callbacks(density, segment, start, tuning["tune"] + segment.draws)
    target = from_pyfunc(
        len(start),
        lambda: callbacks.log_density,
        lambda *seeds: callbacks.record,
        [np.dtype("float64")],
        [start.shape],
        ["position"],
        make_initial_point_fn=lambda seed: start.copy(),
    )
    (draws,), (statistics,) = nutpie.sample(
        target,
        draws=segment.draws,
        chains=1,
        cores=1,
        seed=segment.seed,
        maxdepth=segment.max_depth,
        store_gradient=True,
        progress_bar=False,
        return_raw_trace=True,
        **tuning,
    ).get_arrow_trace()

    def column(batch: Any, name: str) -> Any:
        found = batch.column(name).slice(tuning["tune"])
        if DataType.is_nested(found.type):
            return np.array(list_flatten(found)).reshape(-1, len(start))
        return np.array(found)

    points = segment.unbounded(column(draws, "position"))
    # nutpie answers an interrupt by returning what it has, which must not pass for a whole chain.
    if len(points) < segment.draws or not np.isfinite(points).all():
        raise KeyboardInterrupt
    return {
        "points": points,
        "values": density.values(points),
        "end": points[-1:],
        "diverging": column(statistics, "diverging").astype(bool),
        "log_density": column(statistics, "logp"),
        "energy": column(statistics, "energy"),
        "gradients": column(statistics, "gradient"),
        "acceptance": column(statistics, "mean_tree_accept"),
        "step": segment.step or float(column(statistics, "step_size_bar")[-1]),
        "evaluations": density.evaluations,
    }


def walker_count(size: int) -> int:
    return max(2 * size + 2, 16)


def ensemble(segment: Segment) -> dict[str, Any]:
    """An ensemble counts as one chain, whose draws visit its walkers in turn.

    Walkers are not independent chains, so R-hat must compare separate ensembles.
    """
    import emcee

    density, start = segment.prepare()
    walkers, size = start.shape
    moves = [(emcee.moves.DEMove(), 0.9), (emcee.moves.StretchMove(), 0.1)]
    sampler = emcee.EnsembleSampler(
        walkers, size, lambda position: density(position, segment.whitening, -1.0)[0], moves=moves
    )
    state = emcee.State(start, random_state=np.random.RandomState(segment.seed).get_state())
    state = sampler.run_mcmc(state, segment.warmup, store=False)
    sweeps = -(-segment.draws // walkers)
    state = sampler.run_mcmc(state, sweeps, thin_by=max(EMCEE_THINNING, 2 * size))
    # Each walker's draws stay together, so that the ESS sees how slowly one moves.
    order = np.arange(sweeps * walkers).reshape(sweeps, walkers).T.ravel()[: segment.draws]
    points = segment.unbounded(sampler.get_chain(flat=True)[order])
    return {
        "points": points,
        "values": density.values(points),
        "end": segment.unbounded(state.coords),
        "diverging": np.zeros(segment.draws, dtype=bool),
        "log_density": sampler.get_log_prob(flat=True)[order],
        "evaluations": density.evaluations,
    }
