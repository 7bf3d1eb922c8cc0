"""Population models: pure functions of a stock and its parameters, with no I/O."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pop_assess.inputs.stock import Stock
    from pop_assess.models.base import Model


def build(stock: Stock) -> Model:
    """The model of a stock: `pop_assess.models.NAME.model.build(stock)`."""
    model: Model = import_module(f"pop_assess.models.{stock.model}.model").build(stock)
    return model
