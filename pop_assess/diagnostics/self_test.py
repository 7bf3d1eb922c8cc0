"""Data simulated from known parameters and fitted again: bias, and the coverage of intervals."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from pop_assess import models
from pop_assess.inference import samplers, tuning
from pop_assess.inference.fitting import standard_errors
from pop_assess.inference.mode import find_mode
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Model
from pop_assess.models.observations import AgeFit

LEVEL = 0.9
#: One short chain is enough to place an interval's ends, to about a fifth of a standard deviation.
WARMUP, DRAWS, TARGET_ACCEPT, MAX_DEPTH = 50, 200, 0.8, 6
COLUMNS = ["replicate", "method", "quantity", "truth", "low", "estimate", "high"]


def _quantities(model: Model, draws: Floats, names: list[str]) -> dict[str, Floats]:
    found = dict(zip(model.stock.positions, draws.T, strict=True)) | model.states(draws).quantities
    return {name: found[name] for name in names}


def _delta_limits(model: Model, mode: Mode, names: list[str]) -> dict[str, Floats]:
    """Normal on the log scale for a positive quantity, as a lognormal interval is."""
    at_mode = _quantities(model, mode.values[None], names)
    errors = standard_errors(model, mode, lambda draws: _quantities(model, draws, names))
    offsets = stats.norm.ppf((1 + LEVEL) / 2) * np.array([-1, 0, 1])
    return {
        name: value * np.exp(offsets * errors[name] / value)
        if value > 0 and not name.startswith("log_")
        else value + offsets * errors[name]
        for name, value in at_mode.items()
    }


def _posterior_limits(model: Model, mode: Mode, names: list[str], seed: int) -> dict[str, Floats]:
    plan, whitening = tuning.initial_whitening(model.stock, mode)
    # Off the peak, where a deviation with no data has a gradient of zero, which nutpie refuses.
    offsets = np.random.default_rng(seed).normal(0, 0.1, (1, len(whitening) - 1))
    segment = samplers.Segment(
        stock=model.stock,
        plan=plan,
        whitening=whitening,
        start=whitening[0] + offsets @ whitening[1:],
        seed=seed,
        warmup=WARMUP,
        draws=DRAWS,
        target_accept=TARGET_ACCEPT,
        max_depth=MAX_DEPTH,
    )
    found = _quantities(model, samplers.nuts(segment)["values"], names)
    points = [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2]
    # This definition holds a further draw with the nominal chance, however few the draws.
    return {name: np.quantile(each, points, method="weibull") for name, each in found.items()}


def is_robust(stock: Stock) -> bool:
    return any(series.likelihood == "robust_normal" for series in stock.age_series)


def _multinomial_fit(stock: Stock) -> tuple[Model, Mode]:
    ages = tuple(
        replace(each, likelihood="multinomial") if each.likelihood == "robust_normal" else each
        for each in stock.age_series
    )
    model = models.build(replace(stock, age_series=ages))
    return model, find_mode(model)


def as_multinomial(stock: Stock, names: list[str]) -> dict[str, Floats]:
    """Limits at the mode with a multinomial in place of the robust normal; none if that fails."""
    with np.errstate(all="ignore"):
        model, mode = _multinomial_fit(stock)
        return _delta_limits(model, mode, names) if mode.converged else {}


def mean_age_excess(fits: list[AgeFit]) -> dict[str, float]:
    """By how many years each series' samples are older than the fit, on average."""
    return {
        fit.series.name: float(np.mean(fit.observed_mean_age - fit.predicted_mean_age))
        for fit in fits
        if len(fit.series.years)
    }


def multinomial_mean_age_excess(stock: Stock) -> dict[str, float]:
    with np.errstate(all="ignore"):
        model, mode = _multinomial_fit(stock)
    return mean_age_excess(model.age_fits(mode.values)) if mode.converged else {}


def replicate(
    stock: Stock, truth: Floats, names: list[str], seed: int, number: int, sample: bool = True
) -> list[tuple[Any, ...]]:
    """Rows of `COLUMNS` for one simulated data set; none if its fit does not converge.

    The fit starts from the initial values, and so knows nothing of the truth.
    """
    generator, source = np.random.default_rng([seed, 5, number]), models.build(stock)
    model = models.build(source.simulate(truth, generator))
    with np.errstate(all="ignore"):
        mode = find_mode(model)
        if not mode.converged:
            return []
        limits = {"mode": _delta_limits(model, mode, names)}
        if sample:
            chain_seed = int(generator.integers(2**32))
            limits["posterior"] = _posterior_limits(model, mode, names, chain_seed)
    if is_robust(stock):
        limits["multinomial"] = as_multinomial(model.stock, names)
    true = _quantities(source, truth[None], names)
    return [
        (number, method, name, float(true[name][0]), *each.tolist())
        for method, found in limits.items()
        for name, each in found.items()
    ]


def relative_errors(fits: pd.DataFrame) -> pd.Series:
    """A parameter that is a logarithm is judged by what it is the logarithm of."""
    logged = fits["quantity"].str.startswith("log_")
    difference = fits["estimate"] - fits["truth"]
    return (difference / fits["truth"]).mask(logged, np.expm1(difference.where(logged)))


def summary(fits: pd.DataFrame) -> pd.DataFrame:
    """By method and quantity: the median relative error (`bias`) and its size (`error`), coverage,
    and whether a sign test or a binomial test at 5% finds the first or last of these amiss."""
    rows = []
    for (method, name), each in fits.groupby(["method", "quantity"], sort=False):
        errors, count = relative_errors(each), len(each)
        held = int(each["truth"].between(each["low"], each["high"]).sum())
        rows.append(
            {"method": method, "quantity": name, "replicates": count}
            | {"bias": errors.median(), "error": errors.abs().median(), "coverage": held / count}
            | {"biased": bool(stats.binomtest(int((errors > 0).sum()), count).pvalue < 0.05)}
            | {"miscovers": bool(stats.binomtest(held, count, LEVEL).pvalue < 0.05)}
        )
    columns = ["method", "quantity", "replicates", "bias", "error", "coverage"]
    return pd.DataFrame(rows, columns=[*columns, "biased", "miscovers"])
