"""Posterior draws, the test of their convergence, and their ArviZ NetCDF file."""

from __future__ import annotations

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pop_assess.cache import Codec
from pop_assess.errors import InputError
from pop_assess.inputs.stock import Floats

__all__ = ["Posterior"]

LARGEST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005
FILE_FORMAT = 1


@dataclass(frozen=True)
class Posterior:
    """`values[chain, draw, parameter]` has every parameter of the model, fixed ones too.

    `diagnostics[rhat, bulk ESS or tail ESS, parameter]` is NaN for a fixed parameter.
    `marks` are the warnings that travel with a saved fit. `energy` is the Hamiltonian of each draw
    of NUTS; emcee has none, nor has a fit saved by version 0.1.0.
    """

    names: tuple[str, ...]
    values: Floats
    diverging: np.ndarray
    log_density: Floats
    diagnostics: Floats
    sampler: str
    seed: int
    evaluations: int
    marks: tuple[str, ...] = ()
    energy: Floats | None = None

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<Posterior of {self.draw_count:,} draws of {len(self.names)} parameters, {state}>"

    @property
    def estimated(self) -> np.ndarray:
        return ~np.isnan(self.diagnostics[0])

    @property
    def max_rhat(self) -> float:
        return float(np.nanmax(self.diagnostics[0]))

    @property
    def min_ess(self) -> float:
        """The lowest effective sample size, bulk or tail, of any parameter."""
        return float(np.nanmin(self.diagnostics[1:]))

    @property
    def slowest(self) -> str:
        """The parameter with the lowest effective sample size."""
        return self.names[int(np.nan_to_num(self.diagnostics[1:], nan=np.inf).min(axis=0).argmin())]

    @property
    def divergences(self) -> int:
        return int(self.diverging.sum())

    @property
    def draw_count(self) -> int:
        return int(self.diverging.size)

    @property
    def converged(self) -> bool:
        mixed = self.max_rhat <= LARGEST_RHAT and self.min_ess >= LEAST_ESS
        return mixed and self.divergences <= MOST_DIVERGENT * self.draw_count

    def thinned(self, most: int) -> Floats:
        """Up to `most` draws, evenly spaced through all the chains, as `[draw, parameter]`."""
        draws = self.values.reshape(-1, len(self.names))
        return draws[np.linspace(0, len(draws) - 1, min(most, len(draws))).astype(int)]

    def save(self, path: str | Path) -> None:
        """Write a NetCDF file that `arviz.from_netcdf` and `Posterior.load` both open."""
        self._write(Path(path), by_parameter=True)

    def _write(self, path: Path, by_parameter: bool = False) -> None:
        import h5netcdf

        chains, draws = self.diverging.shape
        places: dict[str, Any] = {"chain": np.arange(chains), "draw": np.arange(draws)}
        named = {"parameter": np.array(self.names, dtype=object)}
        estimated, fixed = {}, {}
        for position, name in enumerate(self.names if by_parameter else ()):
            # A slash would start a group of the file.
            name, drawn = name.replace("/", "\N{DIVISION SLASH}"), self.values[:, :, position]
            if self.estimated[position]:
                estimated[name] = drawn
            else:
                fixed[name] = drawn[0, 0]
        statistics = {"diverging": self.diverging, "lp": self.log_density, "energy": self.energy}
        checks = dict(zip(("r_hat", "ess_bulk", "ess_tail"), self.diagnostics, strict=True))
        # In memory first: HDF5 crashes the process when a disk fills under it.
        content = io.BytesIO()
        with h5netcdf.File(content, "w") as file:
            posterior = _group(
                file, "posterior", places | named, estimated | {"value": self.values}
            )
            _group(file, "sample_stats", places, statistics)
            _group(file, "convergence", named, checks)
            if fixed:
                _group(file, "constant_data", {}, fixed)
            posterior.attrs.update(
                pop_assess_format=FILE_FORMAT,
                sampler=self.sampler,
                seed=str(self.seed),
                evaluations=self.evaluations,
                marks="\n".join(self.marks),
                # As a coordinate, `value` can be read by name, and ArviZ's plots pass it over.
                coordinates="value",
            )
        path.write_bytes(content.getvalue())

    @classmethod
    def load(cls, path: str | Path) -> Posterior:
        import h5netcdf

        try:
            with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
                posterior, checks = file["posterior"], file["convergence"]
                statistics = file["sample_stats"]
                attributes: dict[str, Any] = dict(posterior.attrs)
                if (version := int(attributes["pop_assess_format"])) > FILE_FORMAT:
                    raise ValueError(f"its format, {version}, is newer than this version reads")
                return cls(
                    names=tuple(posterior["parameter"][:]),
                    values=posterior["value"][:],
                    diverging=statistics["diverging"][:].astype(bool),
                    log_density=statistics["lp"][:],
                    diagnostics=np.array(
                        [checks[each][:] for each in ("r_hat", "ess_bulk", "ess_tail")]
                    ),
                    sampler=str(attributes["sampler"]),
                    seed=int(attributes["seed"]),
                    evaluations=int(attributes["evaluations"]),
                    marks=tuple(str(attributes["marks"]).splitlines()),
                    energy=statistics["energy"][:] if "energy" in statistics else None,
                )
        except (OSError, KeyError, ValueError) as error:
            raise InputError(
                path, "", f"is not a posterior saved by pop-assess ({error})"
            ) from None


def _group(file: Any, name: str, dimensions: dict[str, Any], variables: dict[str, Any]) -> Any:
    """Each variable runs along as many of the `dimensions` as it has."""
    import h5py

    group = file.create_group(name)
    group.dimensions = {dimension: len(labels) for dimension, labels in dimensions.items()}
    for dimension, labels in dimensions.items():
        kind = h5py.string_dtype() if labels.dtype == object else labels.dtype
        group.create_variable(dimension, (dimension,), kind, data=labels)
    for variable, values in variables.items():
        if values is not None:
            along, is_flag = tuple(dimensions)[: values.ndim], values.dtype == bool
            made = group.create_variable(
                variable, along, data=values.astype("i1" if is_flag else float)
            )
            if is_flag:
                made.attrs["dtype"] = "bool"
    return group


#: A stored result needs no second copy of each parameter.
NETCDF: Codec[Posterior] = Codec(".nc", Posterior._write, Posterior.load)
