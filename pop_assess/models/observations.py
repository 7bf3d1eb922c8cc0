"""Observations beside their predictions: residuals, effective sample sizes and simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pop_assess.inputs.stock import AgeSeries, Floats, IndexSeries
from pop_assess.models import composition_sampling

#: Added to predicted proportions under a logarithm, so that one stray fish has a finite cost.
SMALLEST_PROPORTION = 1e-8
#: The robust normal adds this to each cell's density, which caps the cost of an outlier.
OUTLIER_DENSITY = 0.01


def robust_variance(proportions: Floats) -> Floats:
    """The variance that the robust normal gives each observed proportion, at sample size one."""
    return proportions * (1 - proportions) + 0.1 / proportions.shape[-1]


@dataclass(frozen=True)
class IndexFit:
    series: IndexSeries
    predicted: Floats

    @property
    def residuals(self) -> Floats:
        """Standard normal if the model is right."""
        series = self.series
        return (np.log(series.values / self.predicted) + series.log_bias) / series.log_sd

    @property
    def sdnr(self) -> float:
        """The SD of the normalised residuals, with the log ratio divided by the CV."""
        normalised = np.log(self.series.values / self.predicted) / self.series.cv
        return float(np.std(normalised, ddof=1)) if len(normalised) > 1 else np.nan

    def simulate(self, generator: np.random.Generator) -> IndexSeries:
        noise = generator.normal(-self.series.log_bias, self.series.log_sd)
        return replace(self.series, values=self.predicted * np.exp(noise))


@dataclass(frozen=True)
class AgeFit:
    """`predicted` is shaped like `series.proportions`; `theta` is a Dirichlet-multinomial's."""

    series: AgeSeries
    predicted: Floats
    theta: float | None = None

    @property
    def observed_mean_age(self) -> Floats:
        return self.series.proportions.sum(axis=1) @ self.series.ages

    @property
    def predicted_mean_age(self) -> Floats:
        return self.predicted.sum(axis=1) @ self.series.ages

    @property
    def age_variance(self) -> Floats:
        return self.predicted.sum(axis=1) @ self.series.ages**2 - self.predicted_mean_age**2

    @property
    def effective_sample_sizes(self) -> Floats:
        """The multinomial sample size with the variance that the likelihood assumes."""
        return composition_sampling.effective_sizes(self.series.sample_sizes, self.theta)

    @property
    def mean_age_residuals(self) -> Floats:
        error = np.sqrt(self.age_variance / self.effective_sample_sizes)
        return (self.observed_mean_age - self.predicted_mean_age) / error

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

    def simulate(self, generator: np.random.Generator) -> AgeSeries:
        """New proportions, with the same years and sample sizes."""
        series = self.series
        drawn = composition_sampling.simulate(
            series, self.predicted, series.ages, generator, self.theta
        )
        return replace(series, proportions=drawn)
