"""Awatea input files, translated into the settings and tables of a stock.yml."""

from pop_assess.importers.awatea.translation import AGES, read

__all__ = ["AGES", "read"]
