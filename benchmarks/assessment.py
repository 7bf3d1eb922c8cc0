"""The Pacific Ocean Perch base case: gradient, mode, posterior and advice, and their peers."""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks import peer
from benchmarks.timing import Row, best, command, row
from pop_assess import Assessment, Run, jobs, models
from pop_assess.advice import decisions, projections, quantities
from pop_assess.inference import convergence, fitting, sampling
from pop_assess.inference.density import Density, whitening_of
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Floats, Parameter
from pop_assess.models.age_structured.model import AgeStructured
from pop_assess.models.age_structured.stock import AgeStructuredStock

STOCK = "pop-5abc-2017"
SEEDS = range(1, 16)
METROPOLIS_TUNING, METROPOLIS_STEPS, METROPOLIS_THINNING = 100_000, 1_000_000, 100


def metropolis_ess_per_step(stock: AgeStructuredStock, mode: Mode, seed: int) -> float:
    """A random walk with the mode's covariance, its scale tuned to accept 23% of proposals.

    Its mixing does not depend on what computes the density, so the kernel stands in for TMB.
    """
    density = Density(models.build(stock), mode.values, jacobian=True)
    whitening = whitening_of(density.coordinates(mode.values), mode.axes)
    generator, position = np.random.default_rng(seed), np.zeros(len(mode.axes))
    current, kept, scale = density(position, whitening)[0], [], 2.38 / np.sqrt(len(position))
    for step in range(-METROPOLIS_TUNING, METROPOLIS_STEPS):
        proposal = position + scale * generator.standard_normal(len(position))
        proposed = density(proposal, whitening)[0]
        if accepted := proposed < current + generator.exponential():
            position, current = proposal, proposed
        if step < 0:
            scale *= np.exp((accepted - 0.234) / 1000 * -step / METROPOLIS_TUNING)
        elif step % METROPOLIS_THINNING == 0:
            kept.append(position)
    points = whitening[0] + np.array(kept) @ whitening[1:]
    halves = convergence.diagnose(points.reshape(2, -1, points.shape[1]))
    return float(halves[1:].min() / METROPOLIS_STEPS)


def enlarged(stock: AgeStructuredStock, values: Floats) -> tuple[AgeStructuredStock, Floats]:
    """Five times the years and twice the ages, with data as dense as before."""
    span = len(stock.years)

    def repeated(years: Any) -> Any:
        return np.concatenate([years + copy * span for copy in range(5)])

    def older(by_age: Floats) -> Floats:
        return np.concatenate([by_age, by_age[..., -1:].repeat(by_age.shape[-1], -1)], axis=-1)

    ages = np.arange(1, 2 * len(stock.ages) + 1)
    added = tuple(
        Parameter(f"recruitment_deviation[{year}]", 0.0, 2, -15, 15, "normal", (0.0, 0.9))
        for year in repeated(stock.years)[span:]
    )
    larger = replace(
        stock,
        last_year=stock.last_year + 4 * span,
        catch=np.tile(stock.catch / 2, 5),
        ages=ages,
        weight=older(stock.weight),
        maturity=older(stock.maturity),
        parameters=stock.parameters + added,
        index_series=tuple(
            replace(
                each,
                years=repeated(each.years),
                values=np.tile(each.values, 5),
                cv=np.tile(each.cv, 5),
            )
            for each in stock.index_series
        ),
        age_series=tuple(
            replace(
                each,
                years=repeated(each.years),
                classes=ages,
                proportions=np.tile(each.proportions.repeat(2, axis=2) / 2, (5, 1, 1)),
                sample_sizes=np.tile(each.sample_sizes, 5),
            )
            for each in stock.age_series
        ),
    )
    return larger, np.append(values, np.zeros(len(added)))


def _kernel_bytes(stock: AgeStructuredStock) -> int:
    program = AgeStructured(stock).tape.program
    return int(program.x.nbytes + program.d.nbytes + program.tables.nbytes)


def _advice(run: Run, draws: Floats) -> None:
    found, _ = quantities.derive(
        run.model, draws, quantities.rate_grid(run.config.reference_points)
    )
    settings, policy = run.config.projections, run.policy()
    projected = projections.project(run.model, draws, policy, settings.years, 1)
    decisions.decision_table(projected, policy, found, settings.criteria, run.stock.current_year)


def _posteriors(run: Run) -> tuple[float, float]:
    """The median, over seeds, of the seconds to convergence and of the lowest ESS a second."""
    seconds, rates = [], []
    for seed in (0, *SEEDS):
        start = time.perf_counter()
        drawn = sampling.sample(
            run.fitted_stock, run.mode, run.config.sampling.model_copy(update={"seed": seed}), ""
        )
        if not drawn.converged:
            raise SystemExit(f"seed {seed} did not converge")
        seconds.append(time.perf_counter() - start)
        rates.append(drawn.min_ess / seconds[-1])
        print(
            f"seed {seed}: {seconds[-1]:.1f} s, {drawn.draw_count} draws, ESS {drawn.min_ess:.0f}",
            file=sys.stderr,
        )
    # The first one started the workers; the whole command, below, includes that.
    return statistics.median(seconds[1:]), statistics.median(rates[1:])


def measure() -> list[Row]:
    run = Assessment(STOCK).run()
    stock = run.fitted_stock
    assert isinstance(stock, AgeStructuredStock)
    if stock.simulated_inputs:
        print("The ages are SIMULATED: `make fetch` brings the real ones.", file=sys.stderr)
    # Off the mode, so that the gradients compared are not both zero.
    point = run.mode.values * (
        1 + 0.01 * np.random.default_rng(1).standard_normal(len(run.mode.values))
    )
    tmb = peer.time_tmb(stock, point)
    ours = best(partial(run.model.objective, point), 200)
    jax = best(partial(models.build(replace(stock, engine="jax")).objective, point), 200)
    tmb_value = min(float(np.median(each["value"])) for each in tmb.values())
    ratios = min((each["gradient"] / each["kernel"] for each in tmb.values()), key=np.median)
    kernel = float(np.median([each["kernel"] for each in tmb.values()]))
    larger, larger_point = enlarged(stock, point)
    rows = [
        row(
            "Largest relative gap from TMB, value or gradient",
            max(each["gap"] for each in tmb.values()),
            "",
        ),
        *(
            row(
                f"Gradient, TMB {each['version']} with {name}",
                1e6 * np.median(each["gradient"]),
                "µs",
            )
            for name, each in tmb.items()
        ),
        row("Value alone, the quicker TMB", 1e6 * tmb_value, "µs"),
        row("Value and gradient, JAX", 1e6 * jax, "µs"),
        row("Value and gradient, kernel", 1e6 * kernel, "µs"),
        row("Gradient, against the quicker TMB", float(np.median(ratios)), "× faster", "30"),
        row("The same, in the least favourable turn", ratios.min(), "× faster"),
        row(
            "Ten times the years × ages, time",
            best(partial(models.build(larger).objective, larger_point), 20) / ours,
            "×",
            "12",
        ),
        row(
            "Ten times the years × ages, memory",
            _kernel_bytes(larger) / _kernel_bytes(stock),
            "×",
            "12",
        ),
        row(
            "Mode with three reweightings",
            best(
                lambda: jobs.run(fitting.fit_record, [(run.stock, run.config.reweighting, 0)]), 1, 5
            ),
            "s",
            "1",
        ),
    ]
    seconds, rate = _posteriors(run)
    # The rate of one chain, as in the paper. One chain can stick, so two are averaged.
    per_step = jobs.run(metropolis_ess_per_step, [(stock, run.mode, seed) for seed in (1, 2)])
    metropolis = statistics.mean(per_step) / tmb_value
    draws = run.posterior.thinned(4000)
    rows += [
        row("Converged posterior, workers running", seconds, "s", "15"),
        row("Lowest ESS, NUTS", rate, "a second"),
        row("Lowest ESS, one Metropolis chain on TMB", metropolis, "a second"),
        row("Lowest ESS a second, against Metropolis", rate / metropolis, "× more", "150"),
        row(
            f"Reference points and decision tables, {len(draws):,} draws",
            best(partial(_advice, run, draws), 1, 5),
            "s",
            "2",
        ),
    ]
    with tempfile.TemporaryDirectory() as cache:
        rows.append(
            row(
                "`pop-assess sample`, whole command, nothing stored",
                command("sample", STOCK, cache=cache).wall,
                "s",
                "15",
            )
        )
        rows.append(
            row(
                "`pop-assess sample`, result stored",
                command("sample", STOCK, cache=cache).wall,
                "s",
            )
        )
        rows.append(row("`pop-assess --help`", command("--help", cache=cache).wall, "s"))
    return rows
