"""A cell and its outputs as the Markdown that the layout reads."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pop_assess.errors import InputError
from pop_assess.render import controls
from pop_assess.render.source import Cell
from pop_assess.render.values import quoted

_IMAGES = {"image/png": "png", "image/jpeg": "jpg", "image/svg+xml": "svg"}
# What a plotting call returns when it ends a cell.
_ARTIST = re.compile(r"<(matplotlib|seaborn)\.|<Axes|<Figure |<\w+Container |^\[?Text\(")
_PASSED_ON = (
    "layout",
    "layout-ncol",
    "layout-nrow",
    "column",
    "tbl-cap",
    "captions",
    "group-caption",
)
_CODE_OPTIONS = ("code-fold", "code-summary", "code-line-numbers")


def markdown(cell: Cell, outputs: list[Any], notebook_code: str, figures: Path) -> str:
    """Images are saved in `figures`. `notebook_code` is what the chapter's notebook runs."""
    options = cell.options
    blocks = [_fenced(notebook_code, "{.notebook-code}")]
    included, code = options.get("include", True), controls.shown(cell.code)
    if included and options.get("echo", True) and code:
        blocks.append(_fenced(code, f"{{.python .cell-code {_pairs(options, _CODE_OPTIONS)}}}"))
    visible = included and options.get("output", True)
    shown = _shown(cell, outputs if visible else list(filter(steers, outputs)), figures)
    blocks += [f"::: {{.cell-output}}\n\n{each}\n\n:::" for each in shown]
    label = f"#{options['label']} " if included and "label" in options else ""
    attributes = f"{label}.cell {_pairs(options | _captions(options), _PASSED_ON)}"
    return f"\n::: {{{attributes.strip()}}}\n\n" + "\n\n".join(blocks) + "\n\n:::\n"


def _captions(options: dict[str, Any]) -> dict[str, Any]:
    """The captions that the layout gives out: one for each float, and one for their group."""
    kind = "tbl" if {"tbl-cap", "tbl-subcap"} & set(options) else "fig"
    caption, subcaptions = options.get(f"{kind}-cap", ""), options.get(f"{kind}-subcap")
    if isinstance(caption, list):
        return {"tbl-cap": None, "captions": caption}
    laid_out = any(key.startswith("layout") for key in options)
    if subcaptions or (caption and laid_out):
        listed = [] if subcaptions is True else subcaptions
        return {"tbl-cap": None, "captions": listed, "group-caption": caption}
    return {}


def steers(output: Any, kinds: str = "skip|resume|page-mark") -> bool:
    """Whether `output` is an instruction to the layout, which no option may hide."""
    text = output.get("data", {}).get("text/markdown", "")
    return bool(re.match(rf'\s*<div class="csas-({kinds})"', text))


def _pairs(options: dict[str, Any], keys: tuple[str, ...]) -> str:
    given = ((key, options[key]) for key in keys if options.get(key) is not None)
    return " ".join(
        f"{key}={quoted(v if isinstance(v, str) else json.dumps(v))}" for key, v in given
    )


def _fenced(text: str, attributes: str = "") -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{attributes}\n{text.rstrip()}\n{fence}"


def _shown(cell: Cell, outputs: list[Any], figures: Path) -> Iterator[str]:
    printed, images = "", 0
    for output in [*outputs, None]:
        if output is not None and output.output_type == "stream":
            printed += output.text if output.name == "stdout" else ""
            continue
        if printed:
            yield printed if cell.options.get("output") == "asis" else _fenced(printed)
            printed = ""
        if output is None:
            return
        data = output.get("data", {})
        if output.output_type == "error":
            yield _fenced(f"{output.ename}: {output.evalue}")
        elif "text/markdown" in data:
            yield str(data["text/markdown"])
        elif kind := next((each for each in _IMAGES if each in data), None):
            yield _image(output, kind, cell.options, images, figures)
            images += 1
        elif re.search(r"<table\b", html := data.get("text/html", "")) and "<script" not in html:
            yield f"::: {{.csas-html-table}}\n\n{_fenced(html, '{=html}')}\n\n:::"
        elif data.get("text/latex", "").startswith("$"):
            yield "$$" + data["text/latex"].strip().strip("$") + "$$"
        elif set(data) - {"text/plain"}:
            cause = "this cell's output cannot go in every format; show a table or a still figure"
            raise InputError.of([cell.opening.problem(cause)])
        elif not _ARTIST.search(text := data.get("text/plain", "")):
            yield _fenced(text)


def _image(output: Any, kind: str, options: dict[str, Any], index: int, figures: Path) -> str:
    content = output.data[kind]
    image = content.encode() if _IMAGES[kind] == "svg" else base64.b64decode(content)
    path = figures / f"{hashlib.sha256(image).hexdigest()[:16]}.{_IMAGES[kind]}"
    path.write_bytes(image)
    if vector := output.metadata.get(kind, {}).get("vector"):
        path.with_name(f"{path.name}.svg").write_text(vector, encoding="utf-8")
    alt = options.get("fig-alt")
    given = {
        "width": options.get("out-width") or output.metadata.get(kind, {}).get("width"),
        "fig-alt": next(iter(alt[index:]), None) if isinstance(alt, list) else alt,
    }
    caption = "" if _captions(options) else " ".join(options.get("fig-cap", "").split())
    return f"![{caption}]({path.name}){{{_pairs(given, tuple(given))}}}"
