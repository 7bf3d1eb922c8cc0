"""Observations beside their predictions: residuals, effective sample sizes and simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pop_assess.inputs.stock import (
    Composition,
    Floats,
    IndexSeries,
    Integers,
    Measurements,
)
from pop_assess.models import composition_sampling
from pop_assess.models.likelihoods import (
    SMALLEST_PROPORTION,
    logistic_normal,
    pooled_classes,
    robust_variance,
)


def _as_normal(residuals: Floats, degrees_of_freedom: float | None) -> Floats:
    """The normal quantiles of residuals that may be Student's t."""
    if not degrees_of_freedom:
        return residuals
    from scipy.special import ndtri, stdtr

    return -np.sign(residuals) * ndtri(stdtr(degrees_of_freedom, -np.abs(residuals)))


def _noise(generator: np.random.Generator, expected: Floats, freedom: float | None) -> Floats:
    shape = expected.shape
    return generator.standard_t(freedom, shape) if freedom else generator.standard_normal(shape)


def index_values(
    series: IndexSeries, expected: Floats, sd: Floats, noise: Floats, scale: Floats
) -> tuple[Floats, Floats | float]:
    """Simulated values. A normal index has the SD `sd * scale`, and the second result is the factor
    by which its CVs must change to go on giving that SD."""
    if series.likelihood != "normal":
        bias = sd**2 / 2 * (series.likelihood == "lognormal_mean")
        return expected * np.exp(sd * noise - bias), 1.0
    # An index is above zero, so the few draws that are not are folded back.
    values = np.abs(expected + sd * scale * noise)
    return values, scale / values


@dataclass(frozen=True)
class IndexFit:
    """`fitted_sd` is the log-scale SD, where the model estimates part of it."""

    series: IndexSeries
    predicted: Floats
    fitted_sd: Floats | None = None

    @property
    def log_sd(self) -> Floats:
        return self.series.log_sd if self.fitted_sd is None else self.fitted_sd

    @property
    def standardised(self) -> Floats:
        """The errors in units of their SDs, or of their scale if they are Student's t."""
        if self.series.likelihood == "normal":
            return (1 - self.predicted / self.series.values) / self.log_sd
        return (np.log(self.series.values / self.predicted) + self._log_bias) / self.log_sd

    @property
    def residuals(self) -> Floats:
        """Standard normal if the model is right."""
        return _as_normal(self.standardised, self.series.degrees_of_freedom)

    @property
    def _log_bias(self) -> Floats:
        return self.log_sd**2 / 2 * (self.series.likelihood == "lognormal_mean")

    @property
    def sdnr(self) -> float:
        """The SD of the normalised residuals, with the log ratio divided by the CV."""
        normalised = np.log(self.series.values / self.predicted) / self.series.cv
        normalised *= self.series.log_sd / self.log_sd
        return float(np.std(normalised, ddof=1)) if len(normalised) > 1 else np.nan

    def simulate(self, generator: np.random.Generator) -> IndexSeries:
        series = self.series
        noise = _noise(generator, self.predicted, series.degrees_of_freedom)
        values, factor = index_values(series, self.predicted, self.log_sd, noise, series.values)
        return replace(series, values=values, cv=series.cv * factor)


@dataclass(frozen=True)
class MeasurementFit:
    series: Measurements
    predicted: Floats
    sd: Floats

    @property
    def residuals(self) -> Floats:
        """Standard normal if the model is right."""
        series, values = self.series, self.series.values
        gaps = np.log(values / self.predicted) if series.lognormal else values - self.predicted
        return _as_normal(gaps / self.sd, series.degrees_of_freedom)

    def simulate(self, generator: np.random.Generator) -> Measurements:
        """A normal error may give a value below zero, which is kept so that refits are unbiased."""
        series = self.series
        noise = self.sd * _noise(generator, self.predicted, series.degrees_of_freedom)
        drawn = self.predicted * np.exp(noise) if series.lognormal else self.predicted + noise
        return replace(series, values=drawn)


@dataclass(frozen=True)
class AgeFit:
    """Of ages, or of lengths, for which "age" below is the lower edge of a bin.

    `predicted` is shaped like `series.proportions`; `theta` is a Dirichlet-multinomial's.
    """

    series: Composition
    predicted: Floats
    theta: float | None = None

    @property
    def observed_mean_age(self) -> Floats:
        return self.series.proportions.sum(axis=1) @ self.series.classes

    @property
    def predicted_mean_age(self) -> Floats:
        return self.predicted.sum(axis=1) @ self.series.classes

    @property
    def age_variance(self) -> Floats:
        return self.predicted.sum(axis=1) @ self.series.classes**2 - self.predicted_mean_age**2

    @property
    def error(self) -> float | None:
        """The SD of a logistic-normal."""
        if self.series.likelihood != "logistic_normal" or not len(self.series.years):
            return None
        return float(np.sqrt(logistic_normal(self.series, self.predicted)[1]))

    @property
    def _pooling(self) -> Integers | None:
        """The classes whose SD `error` is. Errors drawn for each cell would average away in them."""
        series = self.series
        return None if series.error else pooled_classes(series.proportions, series.least_proportion)

    @property
    def effective_sample_sizes(self) -> Floats:
        """The multinomial sample size with the variance that the likelihood assumes."""
        if error := self.error:
            return composition_sampling.equivalent_sizes(
                self.predicted, self.series.classes, error, self._pooling
            )
        return composition_sampling.effective_sizes(self.series.sample_sizes, self.theta)

    @property
    def mean_age_residuals(self) -> Floats:
        """One for each year."""
        if self.series.kind == "ages_at_length":
            _, observed, predicted, error = self.yearly_means
            return (observed - predicted) / error
        error = np.sqrt(self.age_variance / self.effective_sample_sizes)
        return (self.observed_mean_age - self.predicted_mean_age) / error

    @property
    def yearly_means(self) -> tuple[Integers, Floats, Floats, Floats]:
        """Each year, with its observed and predicted mean age and the standard error of that.

        Ages at length have many samples in a year, which count by their sizes (Punt 2017).
        """
        years, which = np.unique(self.series.years, return_inverse=True)
        shares = self.series.sample_sizes / np.bincount(which, self.series.sample_sizes)[which]
        variance = shares**2 * self.age_variance / self.effective_sample_sizes
        observed, predicted = (
            np.bincount(which, shares * each).astype(float)
            for each in (self.observed_mean_age, self.predicted_mean_age)
        )
        return years, observed, predicted, np.sqrt(np.bincount(which, variance))

    @property
    def pearson_residuals(self) -> Floats:
        observed = self.series.proportions
        if self.series.likelihood == "robust_normal":
            variance = robust_variance(observed)
        else:
            variance = self.predicted * (1 - self.predicted) + SMALLEST_PROPORTION
        size = self.effective_sample_sizes[:, None, None]
        return (observed - self.predicted) / np.sqrt(variance / size)

    @property
    def implied_sample_sizes(self) -> Floats:
        """McAllister and Ianelli's (1997) sample size, implied by each year's residuals."""
        squares = ((self.series.proportions - self.predicted) ** 2).sum(axis=(1, 2))
        variance = (self.predicted * (1 - self.predicted)).sum(axis=(1, 2))
        return variance / np.maximum(squares, 1e-300)

    def simulate(self, generator: np.random.Generator) -> Composition:
        """New proportions, with the same years and sample sizes."""
        series = self.series
        if error := self.error:
            drawn = composition_sampling.logistic_normal(
                self.predicted, error, generator, self._pooling
            )
            return replace(series, proportions=drawn)
        drawn = composition_sampling.simulate(
            series, self.predicted, series.classes, generator, self.theta
        )
        return replace(series, proportions=drawn)
