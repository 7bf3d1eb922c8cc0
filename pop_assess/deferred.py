"""Libraries that are slow to import, and so are imported only when something in them is used."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

__all__ = ["Deferred", "pd"]


class Deferred(ModuleType):
    """Stands for a module."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        # While this takes the module's own place, only another library's annotations ask anything.
        if sys.modules.get(self.__name__) is self:
            return object
        return getattr(import_module(self.__name__), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = Deferred("pandas")
