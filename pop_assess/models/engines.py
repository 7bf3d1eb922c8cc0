"""Two ways to run a model's equations: on a tape in the compiled kernel, or through JAX.

Equations are a function of a stock and its parameters, read by name, that returns named arrays.
One of them is the `objective`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Protocol

import numpy as np

from pop_assess import progress
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models import arrays as xp
from pop_assess.models.arrays import Array

DRAWS_AT_ONCE = 250


class Named:
    """Reads parameters by name. A tape keeps the `fixed` apart, to compute what follows but once."""

    def __init__(self, stock: Stock, values: Array, fixed: Array | None = None) -> None:
        self.stock, self._values = stock, values
        self._fixed = values if fixed is None else fixed

    def replace(self, name: str, value: Array) -> None:
        """From now on, an estimated parameter has this value."""
        chosen = np.arange(len(self.stock.parameters)) == self.stock.positions[name]
        self._values = xp.where(chosen, value, self._values)

    def __contains__(self, name: str) -> bool:
        return name in self.stock.positions

    def __call__(self, name: str, absent: float | None = None) -> Array:
        if absent is not None and name not in self:
            return np.float64(absent)
        place = self.stock.positions[name]
        return (self._values if self.stock.parameters[place].estimated else self._fixed)[place]

    def several(self, names: Any, absent: float | None = None) -> Array:
        """An array shaped like `names`."""
        positions, flat = self.stock.positions, np.ravel(names).tolist()
        places = [positions[name] if absent is None else positions.get(name, -1) for name in flat]
        at = np.array(places, dtype=int).reshape(np.shape(names))
        if (at < 0).all():
            return np.full(at.shape, absent or 0.0)
        estimated = np.array([each.estimated for each in self.stock.parameters])[at] & (at >= 0)
        found = self._values[at] if estimated.any() else self._fixed[at]
        if estimated.any() and not estimated[at >= 0].all():
            found = xp.where(estimated, found, self._fixed[at])
        return found if (at >= 0).all() else xp.where(at >= 0, found, absent)


Equations = Callable[[Any, Named], dict[str, Array]]


class Engine(Protocol):
    def objective(self, values: Floats) -> tuple[float, Floats]: ...

    def results(self, draws: Floats, names: Sequence[str]) -> dict[str, Floats]:
        """The named arrays, each with the draw as its first axis."""


def _observations(stock: Stock) -> list[Floats]:
    samples = (series.proportions for series in stock.compositions)
    return [stock.catch, *(series.values for series in stock.index_series), *samples]


class TapeEngine:
    """With `exchangeable` observations, `observe` can put others in without tracing again."""

    _run: ClassVar[Callable[..., float] | None] = None

    def __init__(self, equations: Equations, stock: Stock, exchangeable: bool = False) -> None:
        from pop_assess.models.age_structured.kernel.layout import NO_POPULATION
        from pop_assess.models.tape import interpreter, tracing
        from pop_assess.models.tape.arithmetic import compiled_for

        progress.announce_compiling()
        self._tape = tape = tracing.Tape([each.estimated for each in stock.parameters])
        self._given: list[Any] = [
            tape.constant(x, tracing.GIVEN) for x in _observations(stock) if exchangeable
        ]
        if exchangeable:
            catch, *rest = self._given
            indices = tuple(replace(each, values=rest.pop(0)) for each in stock.index_series)
            samples = [replace(each, proportions=rest.pop(0)) for each in stock.compositions]
            stock = replace(stock, catch=catch, index_series=indices).with_compositions(samples)
        found = equations(stock, Named(stock, tape.estimated, tape.fixed))
        self.traced = {name: tape.constant(each) for name, each in found.items()}
        self.program = interpreter.Program(
            tape.operations(), *tape.memory(), *(tape.population or (NO_POPULATION, 0, 0))
        )
        self.program.x[interpreter.STALE] = 1.0
        self.plan = functools.cache(self._plan)
        self._size, self._objective = len(stock.parameters), self.plan("objective")
        if TapeEngine._run is None:
            # The types are the same for every stock, so skip Numba's inspection of them.
            arguments = (np.zeros(1), np.zeros(1), *self._objective, self.program)
            TapeEngine._run = compiled_for(interpreter.run, *arguments)

    def _plan(self, *names: str) -> tuple[Any, int]:
        """The operations that give these results, and the place of the first one."""
        first = self.traced[names[0]].places
        return self._tape.operations(self.traced[name] for name in names), int(first.max(initial=0))

    def observe(self, stock: Stock) -> None:
        from pop_assess.models.tape.interpreter import STALE

        for traced, numbers in zip(self._given, _observations(stock), strict=True):
            self.program.x[traced.places] = numbers
        self.program.x[STALE] = 1.0

    def _checked(self, values: Floats, axes: int) -> Floats:
        # The kernel checks no bounds, so what reaches it must have the right type and length.
        values = np.ascontiguousarray(values, dtype=np.float64)
        if values.ndim != axes or values.shape[-1] != self._size:
            raise ValueError(f"expected {self._size} parameter values, not {values.shape}")
        return values

    def objective(self, values: Floats) -> tuple[float, Floats]:
        gradient, run = np.zeros(self._size), TapeEngine._run
        assert run
        return run(self._checked(values, 1), gradient, *self._objective, self.program), gradient

    def results(self, draws: Floats, names: Sequence[str]) -> dict[str, Floats]:
        return self.gathered(draws, {name: self.traced[name].places for name in names})

    def gathered(self, draws: Floats, places: dict[str, Any]) -> dict[str, Floats]:
        """As `results`, for chosen cells of each."""
        if not places:
            return {}
        flat = np.concatenate([each.ravel() for each in places.values()])
        found, plan, none = np.empty((len(draws), len(flat))), self.plan(*places), np.zeros(0)
        run, x = TapeEngine._run, self.program.x
        assert run
        for values, row in zip(self._checked(draws, 2), found, strict=True):
            run(values, none, *plan, self.program)
            x.take(flat, out=row, mode="clip")
        parts = np.split(found, np.cumsum([each.size for each in places.values()]), axis=1)
        pairs = zip(places.items(), parts, strict=False)
        return {name: part.reshape(len(draws), *each.shape) for (name, each), part in pairs}


class JaxEngine:
    def __init__(self, equations: Equations, stock: Stock) -> None:
        import jax

        jax.config.update("jax_enable_x64", True)

        def chosen(names: tuple[str, ...], values: Array) -> dict[str, Array]:
            found = equations(stock, Named(stock, values, jax.lax.stop_gradient(values)))
            return {name: jax.numpy.asarray(found[name]) for name in names}

        def each_draw(names: tuple[str, ...], draws: Array) -> Any:
            one = functools.partial(chosen, names)
            return jax.lax.map(one, draws, batch_size=min(len(draws), DRAWS_AT_ONCE))

        objective = jax.value_and_grad(lambda values: chosen(("objective",), values)["objective"])
        self._objective, self._results = jax.jit(objective), jax.jit(each_draw, static_argnums=0)

    def objective(self, values: Floats) -> tuple[float, Floats]:
        value, gradient = self._objective(values)
        return float(value), np.array(gradient)

    def results(self, draws: Floats, names: Sequence[str]) -> dict[str, Floats]:
        found = self._results(tuple(names), draws)
        return {name: np.array(found[name]) for name in names}
