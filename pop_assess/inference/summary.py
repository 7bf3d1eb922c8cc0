"""A fitted mode. It is apart from the optimiser so that reading one from the cache is quick."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pop_assess.inputs.stock import Floats

#: Converged means no gradient above this, in unbounded coordinates, and a positive Hessian.
LARGEST_GRADIENT = 1e-3


@dataclass(frozen=True)
class Mode:
    """`values` has every parameter. `axes` are one standard deviation long in the unbounded
    coordinates of the estimated ones, so `axes.T @ axes` is their covariance."""

    values: Floats = field(repr=False)
    objective: float
    max_gradient: float
    axes: Floats = field(repr=False)
    at_bounds: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()
    evaluations: int = 0

    @property
    def converged(self) -> bool:
        small = bool(self.max_gradient < LARGEST_GRADIENT)
        return small and not self.undetermined and bool(np.isfinite(self.objective))

    @property
    def fault(self) -> str:
        """Why the fit has not converged."""
        if self.undetermined:
            return f"the Hessian is not positive definite along {', '.join(self.undetermined)}"
        return "" if self.converged else f"the largest gradient is {self.max_gradient:.2g}"
