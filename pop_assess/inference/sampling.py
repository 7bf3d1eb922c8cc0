"""The posterior: chains that warm up together, then run until they converge or reach a limit."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pop_assess import jobs
from pop_assess.errors import NotConvergedError
from pop_assess.inference import samplers, tuning
from pop_assess.inference.convergence import diagnose
from pop_assess.inference.posterior import MOST_DIVERGENT, Posterior
from pop_assess.inference.summary import Mode
from pop_assess.inputs.schema import Sampling
from pop_assess.inputs.stock import Floats, Stock

#: Each time that too many draws diverge, the step is cut to this share and stays below that.
CAUTION = 0.65
#: No step is so short that the longest trajectory covers less than this, in SDs.
SHORTEST_REACH = 2

Round = list[dict[str, Any]]


def _prepare(stock: Stock, mode: Mode, settings: Sampling) -> tuple[Any, Floats, list[Floats]]:
    if settings.sampler == "nuts":
        # Here, once, so that forked workers have it already.
        samplers.import_nutpie()
    plan, whitening = tuning.initial_whitening(stock, mode)
    density, generator = (
        samplers.posterior_density(stock, plan),
        np.random.default_rng(settings.seed),
    )
    walkers = 1 if settings.sampler == "nuts" else samplers.walker_count(len(density.free))
    starts = [tuning.starts(density, whitening, walkers, generator) for _ in range(settings.chains)]
    return plan, whitening, starts


def joined(rounds: list[Round], key: str) -> Any:
    """An array over `[chain, draw, ...]`."""
    return np.concatenate([np.stack([chain[key] for chain in each]) for each in rounds], axis=1)


def _pooled(chains: Round, key: str) -> Any:
    return np.concatenate([chain[key] for chain in chains])


class Chains:
    """Where the chains stand, and the mass matrix and step size with which they go on.

    `segment` makes a `samplers.Segment` of the density to sample.
    """

    def __init__(
        self,
        segment: Callable[..., samplers.Segment],
        whitening: Floats,
        starts: list[Floats],
        settings: Sampling,
        bar: Any,
    ) -> None:
        self.segment, self.whitening, self.starts = segment, whitening, starts
        self.settings, self.bar = settings, bar
        self.step: float | None = None
        self.longest_step, self.rounds, self.evaluations = np.inf, 0, 0

    def run(self, draws: int, warmup: int = 0) -> Round:
        """Each finished segment of a chain is stored, so an interrupted run resumes."""
        settings = self.settings
        seeds = np.random.SeedSequence([settings.seed, self.rounds]).generate_state(settings.chains)
        segments = [
            self.segment(
                whitening=self.whitening,
                start=start,
                seed=seed,
                warmup=warmup,
                draws=draws,
                target_accept=settings.target_accept,
                max_depth=settings.max_depth,
                step=self.step,
            )
            for start, seed in zip(self.starts, seeds.tolist(), strict=True)
        ]
        chains = jobs.run_stored(
            "chains",
            samplers.nuts if settings.sampler == "nuts" else samplers.ensemble,
            [(each,) for each in segments],
            finished=lambda: self.bar.update(warmup + draws),
        )
        self.starts, self.rounds = [chain["end"] for chain in chains], self.rounds + 1
        self.evaluations += sum(chain["evaluations"] for chain in chains)
        return chains

    def learn(self, chains: Round) -> bool:
        """Adapt the mass matrix and step size to a round. Returns whether divergences cut the step."""
        by_nuts = self.settings.sampler == "nuts"
        gradients = _pooled(chains, "gradients") if by_nuts else None
        arguments = (self.whitening, _pooled(chains, "points"), gradients)
        self.whitening = jobs.run(tuning.adapt_mass_matrix, [arguments])[0]
        if not by_nuts:
            return False
        # A chain that tuned itself beside a cliff has a far shorter step than the rest need.
        used = float(np.quantile([chain["step"] for chain in chains], 2 / 3))
        shortest = SHORTEST_REACH / 2**self.settings.max_depth
        diverged = _pooled(chains, "diverging").mean() > MOST_DIVERGENT
        # The first round's divergences may be the fault of the first mass matrix.
        cut = bool(diverged and self.step is not None and used > shortest)
        if cut:
            self.longest_step = CAUTION * used
        wanted = tuning.adapt_step_size(
            used, _pooled(chains, "acceptance"), self.settings.target_accept
        )
        self.step = max(min(wanted, self.longest_step), shortest)
        return cut

    def warm_up(self) -> None:
        """nutpie tunes each chain alone for a start. Pooled draws then give the correlations."""
        sixth = self.settings.warmup // 6
        self.learn(self.run(2 * sixth, sixth))
        self.learn(self.run(self.settings.warmup - 3 * sixth))


def _posterior(stock: Stock, chains: Chains, kept: list[Round]) -> Posterior:
    settings, values = chains.settings, joined(kept, "values")
    free = np.flatnonzero([each.estimated for each in stock.parameters])
    parts = np.array_split(values[:, :, free], min(settings.chains, len(free)), axis=2)
    diagnostics = np.full((3, len(stock.parameters)), np.nan)
    diagnostics[:, free] = np.hstack(jobs.run(diagnose, [(part,) for part in parts]))
    return Posterior(
        names=tuple(stock.positions),
        values=values,
        diverging=joined(kept, "diverging"),
        log_density=joined(kept, "log_density"),
        diagnostics=diagnostics,
        sampler=settings.sampler,
        seed=settings.seed,
        evaluations=chains.evaluations,
        energy=joined(kept, "energy") if settings.sampler == "nuts" else None,
    )


def sample(stock: Stock, mode: Mode, settings: Sampling, label: str = "Sampling") -> Posterior:
    if not np.isfinite(mode.objective) or not len(mode.axes):
        raise NotConvergedError("there is nothing to sample: no finite mode, or no parameter")
    if settings.sampler == "umbrella":
        # That needs a whole run. A bare stock, as in the self-test, gets ordinary chains.
        settings = settings.model_copy(update={"sampler": "nuts"})
    with progress_bar(label, settings) as bar:
        (plan, whitening, starts), *_ = jobs.run(_prepare, [(stock, mode, settings)])
        segment = partial(samplers.Segment, stock=stock, plan=plan)
        return until_converged(stock, Chains(segment, whitening, starts, settings, bar))[0]


def progress_bar(label: str, settings: Sampling) -> Any:
    planned = settings.warmup + min(settings.draws, settings.max_draws)
    return jobs.bar(label, settings.chains * planned, "draws, with warm-up")


def until_converged(
    stock: Stock, chains: Chains, also: Callable[[Posterior, list[Round]], bool] | None = None
) -> tuple[Posterior, list[Round]]:
    """The posterior, and the rounds that it is made of. `also` is a further test to pass."""
    settings, kept, spent = chains.settings, [], 0
    if settings.sampler == "nuts":
        chains.warm_up()
    draws = min(settings.draws, settings.max_draws)
    while True:
        before = chains.evaluations
        kept.append(chains.run(draws, 0 if settings.sampler == "nuts" else settings.warmup))
        posterior, spent = _posterior(stock, chains, kept), spent + draws
        cost = (chains.evaluations - before) / draws
        affordable = int((settings.max_evaluations - chains.evaluations) / cost)
        left = min(settings.max_draws - spent, affordable if affordable > draws / 10 else 0)
        if left <= 0 or (posterior.converged and (also is None or also(posterior, kept))):
            return posterior, kept
        draws = min(max(posterior.diverging.shape[1] // 2, settings.draws), left)
        chains.bar.total += settings.chains * (
            draws + settings.warmup * (settings.sampler != "nuts")
        )
        # Draws with too many divergences may be biased, so they give way to more cautious ones.
        biased = posterior.diverging.mean() > MOST_DIVERGENT
        if chains.learn(kept[-1]) and biased and left >= settings.draws:
            kept = []
