"""Prepares a chapter's kernel, so that ordinary results reach every format."""

from __future__ import annotations

import gc
from typing import Any

from pop_assess.render import reads
from pop_assess.workers import COLLECTION_THRESHOLD


def _table(frame: Any) -> str:
    from pop_assess.report.table import Table

    return Table(frame.to_frame() if frame.ndim == 1 else frame).to_markdown()


def load_ipython_extension(shell: Any) -> None:
    # By name, so that a chapter which needs no pandas does not wait for it.
    markdown = shell.display_formatter.formatters["text/markdown"]
    for name, module in (("DataFrame", "frame"), ("Series", "series")):
        markdown.for_type_by_name("pandas", name, _table)
        markdown.for_type_by_name(f"pandas.core.{module}", name, _table)
    shell.config.InlineBackend.figure_formats = {"retina"}
    gc.set_threshold(COLLECTION_THRESHOLD)
    reads.watch()
