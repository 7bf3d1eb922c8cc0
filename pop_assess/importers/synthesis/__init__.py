"""Reads the files of a Stock Synthesis 3.30 model, and writes them as settings and tables."""

from pop_assess.importers.synthesis.files import Files, is_model
from pop_assess.importers.synthesis.translation import Translation, read

__all__ = ["Files", "Translation", "is_model", "read"]
