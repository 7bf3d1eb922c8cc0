"""Turns an SVG file into a PNG file, since many readers of Word files show no SVG.

The layout runs this file with the path of the SVG file, and finds the PNG file beside it.
"""

from __future__ import annotations

import sys
from importlib import resources
from pathlib import Path

import typst


def main(source: Path) -> None:
    page = source.with_suffix(".typ")
    page.write_text(
        "#set page(width: 6.5in, height: auto, margin: 0pt, fill: none)\n"
        f'#image("{source.name}", width: 100%)\n',
        encoding="utf-8",
    )
    fonts = [str(resources.files("fontpkg_arimo") / "files")]
    typst.compile(str(page), f"{source}.png", font_paths=fonts, format="png", ppi=250)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
