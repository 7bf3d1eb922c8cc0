"""Writes the Word reference document, which holds the layout's named styles.

After a change here, run `python -m pop_assess.render.reference_docx`.
"""

from __future__ import annotations

import io
import subprocess
import zipfile
from pathlib import Path

from pop_assess.render.layout import pandoc_path
from pop_assess.report.language import extension_directory

WARNING = '<w:color w:val="9C2A00"/>'
BOLD, ITALIC, CAPITALS = "<w:b/>", "<w:i/>", "<w:caps/>"
KEEP = "<w:keepNext/><w:keepLines/>"
CENTRE = '<w:jc w:val="center"/>'
HANGING = '<w:ind w:left="360" w:hanging="360"/>'
LETTER = (
    '<w:pgSz w:w="12240" w:h="15840"/><w:pgMar w:top="1440" w:right="1440" w:bottom="1440" '
    'w:left="1440" w:header="720" w:footer="720" w:gutter="0"/>'
)
LEADER = '<w:tabs><w:tab w:val="right" w:leader="dot" w:pos="9360"/></w:tabs>'


def _borders(*sides: str, eighths: int = 4, colour: str = "000000", gap: int = 4) -> str:
    line = f'w:val="single" w:sz="{eighths}" w:space="{gap}" w:color="{colour}"'
    return "".join(f"<w:{side} {line}/>" for side in sides)


def _ruled(*sides: str, eighths: int = 4, colour: str = "000000") -> str:
    return f"<w:pBdr>{_borders(*sides, eighths=eighths, colour=colour)}</w:pBdr>"


def _shaded(colour: str) -> str:
    return f'<w:shd w:val="clear" w:color="auto" w:fill="{colour}"/>'


def _identifier(name: str) -> str:
    words = name.replace("toc ", "TOC ").split()
    return "".join(word[0].upper() + word[1:] for word in words)


def _paragraph(
    name: str,
    size: float = 11,
    space: tuple[int, int] = (6, 6),
    font: str = "",
    first: str = "",
    last: str = "",
    base: str = "Normal",
) -> str:
    """A paragraph style, in points. Word wants `first` before the spacing and `last` after it."""
    following = '<w:next w:val="BodyText"/>' if name.startswith("heading") else ""
    return (
        f'<w:style w:type="paragraph" w:styleId="{_identifier(name)}"><w:name w:val="{name}"/>'
        f'<w:basedOn w:val="{base}"/>{following}<w:qFormat/><w:pPr>{first}'
        f'<w:spacing w:before="{20 * space[0]}" w:after="{20 * space[1]}"/>{last}</w:pPr>'
        f'<w:rPr>{font}<w:sz w:val="{round(2 * size)}"/></w:rPr></w:style>'
    )


def _character(name: str, font: str) -> str:
    return (
        f'<w:style w:type="character" w:styleId="{_identifier(name)}"><w:name w:val="{name}"/>'
        f"<w:rPr>{font}</w:rPr></w:style>"
    )


def _table(name: str, borders: str, padding: int) -> str:
    sides = "".join(f'<w:{side} w:w="{20 * padding}" w:type="dxa"/>' for side in ("left", "right"))
    return (
        f'<w:style w:type="table" w:styleId="{_identifier(name)}"><w:name w:val="{name}"/><w:tblPr>'
        f"<w:tblBorders>{borders}</w:tblBorders><w:tblCellMar>{sides}</w:tblCellMar></w:tblPr>"
        "</w:style>"
    )


def _heading(level: int, size: int, before: int, font: str, last: str = "") -> str:
    outline = f'<w:outlineLvl w:val="{level - 1}"/>'
    return _paragraph(f"heading {level}", size, (before, 6), font, KEEP, last + outline)


def styles() -> str:
    indent = '<w:ind w:left="360"/>'
    monospace = '<w:rFonts w:ascii="Consolas" w:hAnsi="Consolas"/><w:sz w:val="19"/>'
    box = _ruled("top", "left", "bottom", "right", eighths=8, colour="9C2A00")
    inset = '<w:ind w:left="720" w:right="720"/>'
    named = [
        _paragraph("Body Text"),
        _paragraph("First Paragraph", base="BodyText"),
        _paragraph("Compact", space=(0, 6), base="BodyText"),
        _paragraph("Block Text", last=indent),
        _paragraph("Definition Term", font=BOLD, first=KEEP),
        _paragraph("Definition", last=indent),
        _paragraph("Source Code", 9),
        _paragraph("footnote text", 9, (0, 3)),
        _heading(1, 12, 18, BOLD + CAPITALS, CENTRE),
        _heading(2, 12, 12, BOLD + CAPITALS),
        _heading(3, 12, 12, BOLD),
        _heading(4, 11, 6, BOLD, indent),
        _heading(5, 11, 6, ITALIC, indent),
        _heading(6, 11, 6, ITALIC, indent),
        _paragraph("caption", 10, font=ITALIC),
        _paragraph("Table Caption", 10, (12, 6), first=KEEP, base="Caption"),
        _paragraph("Figure Caption", 10, (6, 12), first="<w:keepLines/>", base="Caption"),
        _paragraph("Figure", space=(6, 0), first=KEEP, last=CENTRE),
        _paragraph("Table Note", 9, (4, 12)),
        _paragraph("After Table", 4, (0, 0)),
        _paragraph("Section Break", 1, (0, 0)),
        _paragraph("Equation", space=(3, 3), last=CENTRE),
        _paragraph("Equation Number", space=(3, 3), last='<w:jc w:val="right"/>'),
        _paragraph("Bibliography", first="<w:keepLines/>", last=HANGING),
        _paragraph("Notice", first=_ruled("left", eighths=18, colour="6E6E6E") + _shaded("F3F3F3")),
        _paragraph("Margin Note", 9, last='<w:ind w:left="2880"/>'),
        _paragraph("Rule", 2, first=_ruled("bottom")),
        _paragraph("table of figures", 10, (0, 3), first=LEADER),
        _paragraph("Placeholder", first=_shaded("FFF6CC")),
        _paragraph("header", 8, (0, 0), BOLD + WARNING, _ruled("bottom"), CENTRE),
        _paragraph("footer", 10, (0, 0), first=_ruled("top"), last=CENTRE),
        _paragraph("Cover Publisher", 12, font=BOLD, first=_ruled("bottom", eighths=8)),
        _paragraph("Cover Series", font=BOLD),
        _paragraph("Title", 12, (140, 12), BOLD, last=CENTRE),
        _paragraph("Author", space=(24, 18), last=CENTRE),
        _paragraph("Cover Text", last=CENTRE),
        _paragraph("Cover Mark", 11, (36, 6), BOLD + WARNING, box, inset + CENTRE),
        _paragraph("Cover Date", space=(0, 24), first=_ruled("top", eighths=8)),
        _paragraph("Foreword Heading", space=(24, 6), font=BOLD, first=KEEP),
        _paragraph("TOC Heading", 12, (0, 6), BOLD + CAPITALS, KEEP, CENTRE),
        _paragraph("toc 1", 10, (7, 2), CAPITALS, LEADER),
        _paragraph("toc 2", 10, (0, 2), CAPITALS, LEADER, '<w:ind w:left="288"/>'),
        _character("Verbatim Char", monospace),
        _character("Hyperlink", '<w:color w:val="005A8F"/>'),
        _character("footnote reference", '<w:vertAlign w:val="superscript"/>'),
        _character("Margin Words", '<w:sz w:val="18"/>'),
        _character("Placeholder Words", _shaded("FFF6CC")),
        _table("Table", "", 4),
        _table("Ruled Table", _borders("top", "bottom", gap=0), 4),
        _table("Equation Table", "", 0),
    ]
    for size, suffix in ((10, ""), (9, " 9"), (8, " 8")):
        named.append(_paragraph(f"Table Text{suffix}", size, (1, 1), base="BodyText"))
        named.append(_paragraph(f"Table Heading{suffix}", size, (2, 2), BOLD, base="BodyText"))
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<w:styles xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">'
        "<w:docDefaults><w:rPrDefault><w:rPr>"
        '<w:rFonts w:ascii="Arial" w:hAnsi="Arial" w:eastAsia="Arial" w:cs="Arial"/>'
        '<w:sz w:val="22"/><w:lang w:val="en-CA"/></w:rPr></w:rPrDefault>'
        "<w:pPrDefault><w:pPr><w:widowControl/></w:pPr></w:pPrDefault></w:docDefaults>"
        '<w:style w:type="paragraph" w:default="1" w:styleId="Normal"><w:name w:val="Normal"/>'
        "<w:qFormat/></w:style>" + "".join(named) + "</w:styles>"
    )


def write(path: Path) -> None:
    """Pandoc's own reference document, with our styles in place of its own."""
    command = [pandoc_path(), "--print-default-data-file", "reference.docx"]
    default = subprocess.run(command, capture_output=True, check=True).stdout
    with zipfile.ZipFile(io.BytesIO(default)) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            content = styles().encode() if name == "word/styles.xml" else source.read(name)
            if name == "word/document.xml":
                # Pandoc shrinks pictures to the width between these margins.
                content = content.replace(b"</w:sectPr>", LETTER.encode() + b"</w:sectPr>")
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    write(extension_directory() / "reference.docx")
