"""Numbers as the document prints them: `12,345.6` in English and `12 345,6` in French."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np

from pop_assess.deferred import pd
from pop_assess.report.language import language, translate

__all__ = [
    "MISSING",
    "count",
    "interval",
    "listing",
    "number",
    "percent",
    "probability",
    "significant",
    "span",
    "year",
    "years",
]

MISSING = "–"
NO_BREAK = "\N{NO-BREAK SPACE}"
MINUS = "\N{MINUS SIGN}"
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FRENCH = str.maketrans({",": NO_BREAK, ".": ","})


class Printed(str):
    """Formatted text that remembers its unrounded `parts`, which a table's CSV file gives instead.

    pandas turns it into plain text, except in a frame made with `dtype=object`.
    """

    #: By the suffix that each adds to the name of its column.
    parts: dict[str, Any]


def printed(text: str, value: Any = None, **others: Any) -> str:
    made = Printed(text)
    made.parts = {} if value is None else {"": value}
    made.parts |= {f"_{name}": each for name, each in others.items()}
    return made


def is_missing(value: Any) -> bool:
    """Whether `value` is None, NA, NaN or infinite."""
    return bool(pd.isna(value)) or (isinstance(value, float | np.floating) and math.isinf(value))


def number(value: Any, decimals: int = 0, *, sign: bool = False, grouped: bool = True) -> str:
    """`12,346`; `decimals=-2` gives `12,300`, and `sign=True` gives `+12,346`."""
    if is_missing(value):
        return MISSING
    rounded = _round(_decimal(value), decimals)
    digits = format(rounded.copy_abs(), ",f" if grouped else "f")
    prefix = MINUS if rounded < 0 else "+" if sign and rounded > 0 else ""
    return printed(prefix + (digits.translate(_FRENCH) if language() == "fr" else digits), value)


def significant(value: Any, digits: int = 3) -> str:
    """`0.0601`, `24,300`; a power of ten below 0.0001 and from a million million."""
    if is_missing(value):
        return MISSING
    if value == 0:
        return printed("0", value)
    exact = _decimal(value)
    power = _round(exact, digits - 1 - exact.adjusted()).adjusted()
    if -4 <= power < 12:
        return number(value, digits - 1 - power)
    mantissa = number(exact.scaleb(-power), digits - 1)
    return printed(f"{mantissa}{NO_BREAK}×{NO_BREAK}10{str(power).translate(_SUPERSCRIPT)}", value)


def percent(fraction: Any, decimals: int = 0, *, sign: bool = False) -> str:
    """0.274 as `27%`."""
    if is_missing(fraction):
        return MISSING
    gap = NO_BREAK if language() == "fr" else ""
    return printed(f"{number(_decimal(fraction) * 100, decimals, sign=sign)}{gap}%", fraction)


def probability(value: Any, decimals: int = 2) -> str:
    """`0.87`. Rounding never claims certainty: 0.998 is `>0.99` and 0.002 is `<0.01`."""
    if is_missing(value):
        return MISSING
    step = Decimal(1).scaleb(-decimals)
    rounded = _round(_decimal(value), decimals)
    if rounded == 0 and value > 0:
        return printed("<" + number(step, decimals), value)
    if rounded == 1 and value < 1:
        return printed(">" + number(1 - step, decimals), value)
    return number(value, decimals)


def span(low: str, high: str) -> str:
    """Two formatted numbers as `1–2`, or as `−1 to 2` where a dash would read as a minus."""
    if low == high:
        text = low
    elif MINUS in low + high or MISSING in (low, high):
        text = translate("{low} to {high}", low=low, high=high)
    else:
        text = f"{low}–{high}"
    first, last = (x.parts.get("") if isinstance(x, Printed) else x for x in (low, high))
    return printed(text, low=first, high=last)


def interval(draws: Any, decimals: int | None = None, *, unit: str = "") -> str:
    """The median of `draws` with its 5–95% interval: `24,300 t (15,300–40,800)`.

    Three significant digits, unless `decimals` is given. `unit="%"` multiplies by 100. Draws that
    are not finite are left out, and the brackets then say how many remain.
    """
    given = np.asarray(draws, dtype=float).ravel()
    values = given[np.isfinite(given)]
    if not values.size:
        return MISSING
    q05, q50, q95 = quantiles = np.quantile(values, [0.05, 0.5, 0.95])
    if unit == "%":
        low, high = (number(100 * each, decimals or 0) for each in (q05, q95))
        median = percent(q50, decimals or 0)
    else:
        low, median, high = (
            significant(each) if decimals is None else number(each, decimals) for each in quantiles
        )
        median += NO_BREAK + unit if unit else ""
    limits = span(low, high)
    if values.size < given.size:
        limits = translate(
            "{limits}; from {count} of {total} draws",
            limits=limits,
            count=number(values.size),
            total=number(given.size),
        )
    return printed(f"{median} ({limits})", q50, q05=q05, q95=q95)


def year(value: Any) -> str:
    """`2017`: a whole number with no separator."""
    return number(value, grouped=False)


def years(values: Iterable[Any]) -> str:
    """Runs of years, joined: `1967, 1969 and 1976–1979`."""
    runs: list[list[int]] = []
    for each in sorted({int(value) for value in values if not is_missing(value)}):
        if runs and each == runs[-1][-1] + 1:
            runs[-1].append(each)
        else:
            runs.append([each])
    return listing(span(year(run[0]), year(run[-1])) for run in runs)


def listing(items: Iterable[object], *, alternatives: bool = False) -> str:
    """`a, b and c`, or `a, b or c`; `none` if there are no items."""
    words = [str(item) for item in items]
    if len(words) < 2:
        return words[0] if words else translate("none")
    first, last = ", ".join(words[:-1]), words[-1]
    if alternatives:
        return translate("{first} or {last}", first=first, last=last)
    return translate("{first} and {last}", first=first, last=last)


def count(value: int, singular: str = "", plural: str = "") -> str:
    """`count(3, "survey")` is `three surveys`; digits from 10, and always in French."""
    words = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
    french = language() == "fr"
    amount = words[int(value)] if 0 <= value < len(words) and not french else number(value)
    if not singular:
        return "zero" if amount == "no" else amount
    one = value == 1 or (french and value == 0)
    return f"{amount} {singular if one else plural or singular + 's'}"


def _decimal(value: Any) -> Decimal:
    # Through the shortest text, so that 2.675 rounds as a reader would round it.
    return value if isinstance(value, Decimal) else Decimal(repr(float(value)))


def _round(value: Decimal, decimals: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-decimals), context=_EXACT)
