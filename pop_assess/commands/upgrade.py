"""Rewrite a format 1 stock.yml as format 2, with the same results, and keep the old file."""

from __future__ import annotations

import argparse
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pop_assess.commands import options
from pop_assess.errors import InputError

if TYPE_CHECKING:
    from pop_assess.inputs.document import Document


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)


def _rewritten(document: Document) -> tuple[str, bool]:
    """The new text, and whether it has the old one's comments."""
    from ruamel.yaml.error import YAMLError

    from pop_assess.importers import upgrade
    from pop_assess.inputs import text
    from pop_assess.inputs.document import read_yaml
    from pop_assess.scaffold import stock_text

    settings = upgrade.upgraded(document)
    candidates = [(stock_text.commented(settings, with_examples=False), False)]
    with suppress(YAMLError, KeyError):
        candidates.insert(
            0,
            (
                upgrade.with_comments(text.read_text(document.path), document.settings, settings),
                True,
            ),
        )
    with tempfile.TemporaryDirectory() as folder:
        for candidate in candidates:
            (trial := Path(folder, "stock.yml")).write_text(candidate[0], encoding="utf-8")
            with suppress(InputError):
                if upgrade.means_the_same(document, read_yaml(trial).settings):
                    return candidate
    raise InputError(
        document.path, "", "cannot be rewritten with the same meaning; it still works as format 1"
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.cache import write_atomically
    from pop_assess.inputs.schema import FORMAT

    if not arguments.input.exists():
        raise InputError(arguments.input, "", "no such file or folder")
    assessment = options.open_assessment(arguments)
    document = assessment.document
    path, old = document.path, document.path.with_suffix(f".format-1{document.path.suffix}")
    if path.suffix.lower() not in (".yml", ".yaml"):
        raise InputError(path, "", "is not a stock.yml; `pop-assess new --from` converts it to one")
    if document.settings.get("format") == FORMAT:
        return {"files": [], "comments_kept": True}
    assessment.runs()
    if old.exists() and old.read_bytes() != path.read_bytes():
        raise InputError(old, "", "already exists and differs; nothing was written")
    content, comments_kept = _rewritten(document)
    write_atomically(old, lambda partial: partial.write_bytes(path.read_bytes()))
    write_atomically(path, lambda partial: partial.write_text(content, encoding="utf-8"))
    return {"files": [str(path), str(old)], "comments_kept": comments_kept}


def describe(result: dict[str, Any]) -> str:
    if not result["files"]:
        return "This stock is in the current format already."
    new, old = result["files"]
    comments = (
        "" if result["comments_kept"] else ", with its comments, which could not be carried over"
    )
    return (
        f"Rewrote {new} as format 2. Its results are the same, because the defaults of format 1 are\n"
        f"now written out. The old file is kept as {old}{comments}."
    )
