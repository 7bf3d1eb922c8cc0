"""An alias of `pop_assess.importers.awatea`."""

from pop_assess.importers.awatea import AGES, read

__all__ = ["AGES", "read"]
