"""The weights of the data, adjusted to agree with the residuals."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np

from pop_assess.inputs.schema import Reweighting
from pop_assess.inputs.stock import Floats, IndexSeries, Stock
from pop_assess.models.base import Model
from pop_assess.models.observations import AgeFit, IndexFit

AnyStock = TypeVar("AnyStock", bound=Stock)
#: Each index's CVs and each composition's sample sizes, by the name of its term in the objective.
Weights = dict[str, Floats]


def weights_of(stock: Stock) -> Weights:
    indices = {series.term: series.cv for series in stock.index_series}
    return indices | {series.term: series.sample_sizes for series in stock.compositions}


def with_weights(stock: AnyStock, weights: Weights) -> AnyStock:
    new = weights_of(stock) | weights
    indices = tuple(replace(each, cv=new[each.term]) for each in stock.index_series)
    compositions = [replace(each, sample_sizes=new[each.term]) for each in stock.compositions]
    return replace(stock, index_series=indices).with_compositions(compositions)


def francis_weight(fit: AgeFit) -> float:
    """The multiplier of sample sizes that gives mean-age residuals unit variance.

    This is method TA1.8 of Francis (2011). A series with one year has no variance to go by.
    """
    has_years = len(np.unique(fit.series.years)) > 1
    variance = np.var(fit.mean_age_residuals, ddof=1) if has_years else 1.0
    return float(1 / variance) if variance > 0 else 1.0


def process_error(fit: IndexFit, sampling: IndexSeries) -> float:
    """What must be added in quadrature to the sampling CVs for an SDNR of one; perhaps none."""
    from scipy.optimize import brentq

    def excess(added: float) -> float:
        return replace(fit, series=replace(sampling, cv=np.hypot(sampling.cv, added))).sdnr - 1

    return float(brentq(excess, 0, 1e3)) if excess(0) > 0 > excess(1e3) else 0.0


def sdnr_scaled(model: Model, values: Floats) -> Weights:
    """Each series' CVs times its SDNR."""
    fits = [fit for fit in model.index_fits(values) if fit.sdnr > 0]
    return {f"index[{fit.series.name}]": fit.series.cv * fit.sdnr for fit in fits}


def next_weights(model: Model, values: Floats, original: Stock, settings: Reweighting) -> Weights:
    weights: Weights = {}
    for fit in model.composition_fits(values):
        method = (fit.series.kind == "lengths" and settings.lengths) or settings.ages
        # The other likelihoods weight themselves, through a parameter of their own.
        if method != "none" and fit.series.likelihood in ("robust_normal", "multinomial"):
            francis = method == "francis"
            sizes = (
                fit.series.sample_sizes * francis_weight(fit)
                if francis
                else fit.implied_sample_sizes
            )
            if not francis and fit.series.kind == "ages_at_length":
                # One length's few fish say too little of their own size, so all are scaled alike.
                given = fit.series.sample_sizes
                sizes = given / np.mean(given / sizes)
            weights[fit.series.term] = np.minimum(sizes, settings.largest_sample_size or np.inf)
    if settings.indices == "process_error":
        for index, series in zip(model.index_fits(values), original.index_series, strict=True):
            if index.fitted_sd is None:
                weights[series.term] = np.hypot(series.cv, process_error(index, series))
    return weights
