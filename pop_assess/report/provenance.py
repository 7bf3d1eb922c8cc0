"""What is needed to repeat the document: versions, seeds, input checksums and run times."""

from __future__ import annotations

import hashlib
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pop_assess import __version__
from pop_assess.fingerprint import NUMERICAL_LIBRARIES, package_fingerprint
from pop_assess.inputs import sources
from pop_assess.report.language import translate
from pop_assess.report.markup import escape
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run

CHECKSUM_DIGITS = 16


def versions() -> Table:
    libraries = sorted([*NUMERICAL_LIBRARIES, "pandas", "matplotlib"])
    rows = [
        ("pop-assess", f"{__version__} ({package_fingerprint()[:8]})"),
        ("Python", platform.python_version()),
    ]
    rows += [(name, metadata.version(name)) for name in libraries]
    rows.append((translate("System"), f"{platform.system()} {platform.machine()}"))
    headers = {"software": translate("Software"), "version": translate("Version")}
    return Table(pd.DataFrame(rows, columns=list(headers)), headers)


def run_times(runs: Sequence[Run]) -> Table:
    rows = [
        (
            run.name,
            str(run.config.sampling.seed),
            run.posterior.sampler,
            run.posterior.draw_count,
            *run.seconds.values(),
        )
        for run in runs
    ]
    headers = {
        "run": translate("Run"),
        "seed": translate("Seed"),
        "sampler": translate("Sampler"),
        "draws": translate("Draws"),
        "mode_seconds": translate("Mode (s)"),
        "posterior_seconds": translate("Posterior (s)"),
    }
    return Table(
        pd.DataFrame(rows, columns=list(headers)),
        headers,
        {"mode_seconds": 1, "posterior_seconds": 1},
    )


def checksums(runs: Sequence[Run], others: Sequence[Path] = ()) -> Table:
    """Each file that a run read, and `others`. Names are relative to the stock's folder."""
    folder = runs[0].files[0].resolve().parent
    files = dict.fromkeys(
        path.resolve() for path in (*(each for run in runs for each in run.files), *others)
    )
    rows = [
        (
            escape(
                path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name
            ),
            translate("project") if path.is_relative_to(folder) else translate("outside"),
            f"`{hashlib.sha256(path.read_bytes()).hexdigest()[:CHECKSUM_DIGITS]}`",
        )
        for path in files
    ]
    headers = {"file": translate("File"), "origin": translate("Origin"), "sha256": "SHA-256"}
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, markdown=["file", "sha256"])


def credits() -> Table:
    """Whose the outside files are, and where they come from."""
    rows = dict.fromkeys(
        (escape(each.credit), f"{escape(each.repository)}, `{each.commit[:7]}`", each.licence)
        for each in sources.declared()
    )
    headers = {
        "credit": translate("Made by"),
        "repository": translate("GitHub repository and commit"),
        "licence": translate("Licence"),
    }
    frame = pd.DataFrame(list(rows), columns=list(headers))
    return Table(frame, headers, markdown=["credit", "repository"])


def outside_files() -> Table:
    rows = [
        (
            escape(Path(each.name).name),
            each.content,
            f"`{each.sha256[:CHECKSUM_DIGITS]}`",
            sources.available(each.name),
        )
        for each in sources.declared()
    ]
    headers = {
        "file": translate("File"),
        "content": translate("Content"),
        "sha256": "SHA-256",
        "present": translate("Present"),
    }
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, markdown=["file", "sha256"])
