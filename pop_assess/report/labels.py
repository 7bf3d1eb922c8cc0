"""Fits a figure's words to their places: wraps long ones, and finds a font for any script."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib import category, font_manager, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

#: The shares of a figure's width that a label beside an axis, and a slanted one below it, may take.
BESIDE, SLANTED = 0.33, 0.27
MOST_LINES = 4
LINE_SPACING = 1.2
#: A word, with any maths in it whole. Scripts of East Asia may break after any character.
_WORD = re.compile(r"[\u2e80-\ud7ff] *|(?:\\\$|\$[^$]*\$|[^ \u2e80-\ud7ff])+ *| +")
_MATHS = re.compile(r"(?<!\\)\$")


def fit(chart: Figure, tallest: float) -> None:
    """The figure grows, up to `tallest` inches, by the lines that wrapping adds."""
    for text in chart.findobj(Text):
        _supply_fonts(text)
    width = chart.bbox.width
    for legend in chart.legends:
        for text in legend.get_texts():
            _wrap(text, 0.85 * width)
    added: dict[tuple[str, int], float] = {}
    for axes in chart.axes:
        place = axes.get_subplotspec()
        row = place.rowspan.start if place else -1
        rows, columns = place.get_gridspec().get_geometry() if place else (1, 1)
        if labels := _named_ticks(axes.yaxis):
            lines = _wrap_ticks(axes.yaxis, labels, BESIDE * width / columns, MOST_LINES)
            needed = len(labels) * (lines + 0.3) * _line(labels[0]) + chart.dpi
            growth = needed - chart.bbox.height / rows if lines > 1 else 0
            added["ticks", row] = max(added.get(("ticks", row), 0), growth)
        if (labels := _named_ticks(axes.xaxis)) and (angle := labels[0].get_rotation()):
            gap = (1 - BESIDE) * width / columns / len(labels) * abs(math.sin(math.radians(angle)))
            most = min(max(int(gap / _line(labels[0])), 1), MOST_LINES)
            _wrap_ticks(axes.xaxis, labels, SLANTED * width, most)
    # Laying a figure out takes as long as drawing it, so it is done only if something may not fit.
    if any(_width(t) > 0.8 * room for axes in chart.axes for t, room in _bounded_by(axes)):
        _lay_out_without_titles(chart)
        for axes in chart.axes:
            place = axes.get_subplotspec()
            key = ("titles", place.rowspan.start if place else -1)
            for text, room in _bounded_by(axes):
                if text in axes.get_xticklabels():
                    _wrap_ticks(axes.xaxis, axes.get_xticklabels(), room, MOST_LINES)
                elif (lines := _wrap(text, room)) and text is not axes.yaxis.label:
                    added[key] = max(added.get(key, 0), lines * _line(text))
    if growth := sum(added.values()) / chart.dpi:
        chart.set_figheight(
            max(min(chart.get_figheight() + growth, tallest), chart.get_figheight())
        )


def _lay_out_without_titles(chart: Figure) -> None:
    """A title that is too long would narrow the panels, and so the room that it is given."""
    shown = [title for axes in chart.axes for title in _titles(axes) if title.get_visible()]
    for title in shown:
        title.set_visible(False)
    if engine := chart.get_layout_engine():
        engine.execute(chart)
    for title in shown:
        title.set_visible(True)


def _bounded_by(axes: Axes) -> list[tuple[Text, float]]:
    """The words whose room depends on the size of the panel, with that room in pixels."""
    box = axes.bbox
    # A short panel's label may overhang it a little, as may a colour bar's.
    found = [(axes.yaxis.label, box.height + 0.5 * axes.figure.dpi)]
    found += [
        (each, max(box.width, axes.figure.dpi)) for each in (*_titles(axes), axes.xaxis.label)
    ]
    if legend := axes.get_legend():
        found += [(each, 0.7 * box.width) for each in legend.get_texts()]
    if (labels := _named_ticks(axes.xaxis)) and not labels[0].get_rotation():
        found.append((max(labels, key=_width), 0.95 * box.width / len(labels)))
    return [(text, room) for text, room in found if text.get_text()]


def _titles(axes: Any) -> tuple[Text, ...]:
    return axes.title, axes._left_title, axes._right_title


def _named_ticks(axis: Axis) -> list[Text]:
    """The tick labels, if they are words that were given and not numbers on a scale."""
    named = isinstance(axis.get_major_locator(), ticker.FixedLocator | category.StrCategoryLocator)
    labels = axis.get_ticklabels() if named else []
    return labels if any(re.search(r"[^\W\d]", each.get_text()) for each in labels) else []


def _wrap_ticks(axis: Axis, labels: list[Text], room: float, most_lines: int) -> int:
    """Returns the lines of the longest."""
    before = [each.get_text() for each in labels]
    for each in labels:
        _supply_fonts(each)
        _wrap(each, room, most_lines)
    wrapped = [each.get_text() for each in labels]
    if wrapped != before:
        axis.set_ticks(axis.get_majorticklocs(), wrapped)
    return max(each.count("\n") for each in wrapped) + 1


def _line(text: Any) -> float:
    return float(LINE_SPACING * text.get_fontsize() * text.figure.dpi / 72)


def _width(text: Any, words: str | None = None) -> float:
    renderer, font = text.figure.canvas.get_renderer(), text.get_fontproperties()
    lines = (text.get_text() if words is None else words).split("\n")
    prepared = (text._preprocess_math(line.rstrip()) for line in lines)
    return max(renderer.get_text_width_height_descent(x, font, maths)[0] for x, maths in prepared)  # type: ignore[no-any-return]


def _wrap(text: Text, room: float, most_lines: int = MOST_LINES) -> int:
    """Returns the number of lines added."""
    given = text.get_text().split("\n")
    if _width(text) <= room:
        return 0

    def fits(words: str) -> bool:
        return _width(text, words) <= room

    lines = [line for each in given for line in _broken(each, fits)]
    if len(lines) > (most_lines := max(most_lines, len(given))):
        lines[most_lines - 1 :] = [_shortened(" ".join(lines[most_lines - 1 :]), fits)]
    text.set_text("\n".join(lines))
    return len(lines) - len(given)


def _broken(line: str, fits: Callable[[str], bool]) -> list[str]:
    lines = [""]
    for word in _WORD.findall(line):
        # Only a very long word is cut, and then at any letter.
        uncut = fits(word) or len(word) < 20 or "$" in word
        for part in [word] if uncut else word:
            if lines[-1] and not fits(lines[-1] + part):
                lines.append("")
            lines[-1] += part
    return [each.strip() for each in lines]


def _shortened(line: str, fits: Callable[[str], bool]) -> str:
    """Without its middle: the ends of long names are what tell them apart."""
    words = _WORD.findall(line)
    start, end = words[: (len(words) + 1) // 2], words[(len(words) + 1) // 2 :]
    while not fits(line) and len(start) + len(end) > 1:
        if len(start) >= len(end):
            start.pop()
        else:
            end.pop(0)
        line = f"{''.join(start)}… {''.join(end)}".strip()
    return line


def _supply_fonts(text: Text) -> None:
    families = rcParams["font.family"]
    wanted = {each for each in text.get_text() if ord(each) > 0x17F and each.isprintable()}
    lacking = {each for each in wanted if not any(_has(name, each) for name in families)}
    if found := {_family_with(each) for each in lacking} - {""}:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *sorted(found)])))
        # A line with maths in it is set in one font, so these characters start another line.
        lines = [""]
        for word in _WORD.findall(text.get_text()):
            last = (lines[-1] + word).rpartition("\n")[2]
            if _MATHS.search(last) and lacking & set(last):
                lines.append("")
            lines[-1] += word
        text.set_text("\n".join(filter(None, map(str.rstrip, lines))))


@functools.cache
def _has(family: str, character: str) -> bool:
    file = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return bool(font_manager.get_font(file).get_char_index(ord(character)))


@functools.cache
def _family_with(character: str) -> str:
    """An installed family that can draw it, sans serif if there is one."""
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda x: ("Sans" not in x.name or "Mono" in x.name, x.name)):
        # The font of last resort has a box for every character.
        usable = Path(font.fname).is_file() and not font.name.startswith("Last Resort")
        if usable and font_manager.get_font(font.fname).get_char_index(ord(character)):
            return font.name
    return ""
