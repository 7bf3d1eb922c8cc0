"""Units as headings state them: `kg`, `'000 t`, `Mlb`, `milliers de tonnes`, `m²`, `%`."""

from __future__ import annotations

import functools
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from pop_assess.inputs.stock import Floats

POUND = 0.45359237
NAUTICAL_MILE = 1852.0


@dataclass(frozen=True)
class Unit:
    """`size` is in the dimension's own unit. A bare multiple, as in `('000)`, has no dimension."""

    dimension: str
    size: float


_SIZES: dict[str, dict[str, float]] = {
    "mass": {
        "t mt tm tonne ton": 1e3,
        "kt ktonne kilotonne": 1e6,
        "kg kilo kilogram kilogramme": 1,
        "g gm gram gramme": 1e-3,
        "lb pound livre": POUND,
        "klb": 1e3 * POUND,
        "mlb": 1e6 * POUND,
        "shortton": 2000 * POUND,
        "longton": 2240 * POUND,
        "oz ounce": POUND / 16,
    },
    "length": {
        "mm millimetre millimeter": 1e-3,
        "cm centimetre centimeter": 1e-2,
        "m metre meter": 1,
        "km kilometre kilometer": 1e3,
        "nm nmi": NAUTICAL_MILE,
        "inch inches pouce": 0.0254,
        "ft foot feet": 0.3048,
        "fathom fm": 1.8288,
    },
    "area": {"m2": 1, "ha hectare": 1e4, "km2": 1e6, "nm2 nmi2": NAUTICAL_MILE**2},
    "time": {"sec second": 1, "min minute": 60, "h hr hour heure": 3600},
    "speed": {"kmh kph": 1e3, "kn knot noeud": NAUTICAL_MILE, "mps": 3600},
    "age": {"y yr year an annee": 1, "month mois": 1 / 12},
    "share": {"percent pct percentage pourcentage": 0.01, "proportion fraction": 1},
    "count": {"n no number nombre fish poisson piece individual individu": 1},
}
_UNITS = {
    word: Unit(dimension, size)
    for dimension, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "millier": 1e3, "mille": 1e3, "k": 1e3}
_MULTIPLES |= {"million": 1e6, "mil": 1e6, "billion": 1e9}
_FILLERS = {"of", "de", "d", "in", "en", "x", "metric", "metrique", "s"}
_SPELLINGS = (
    (r"%", " percent "),
    (r"(/|\bper |\bpar )\s*(tow|haul|set|trait|fish|year|yr|an)\b", " "),
    (r"\bkm\s*/\s*h(r|our)?\b", "kmh"),
    (r"\bm\s*/\s*s\b", "mps"),
    (r"\b(short|us|long) ton", lambda found: "longton" if found[1] == "long" else "shortton"),
    (r"\bm{1,2} (?=lb|pound)", "million "),
    (r"\bnautical miles?\b", "nmi"),
    (r"\b(?:sq|square)\.? ?(k?m|nmi?)(?:et(?:re|er)s?)?\b|\b(k?m|nmi?)\^?2\b", r"\1\g<2>2"),
    (r"(?<![\d.])(?:10\^3|1e\+?0?3|1?[,' ]?000(?![,' ]?\d))", " thousand "),
    (r"(?<![\d.])(?:10\^6|1e\+?0?6)", " million "),
    (r"(?<![\d.])(?:10\^2|100)(?!\d)", " hundred "),
    (r"^in$", "inch"),
)


def _singular(word: str) -> str:
    return word if word in _UNITS or len(word) < 3 else word.removesuffix("s")


@functools.lru_cache(maxsize=1024)
def parse(text: str, *, alone: bool = False) -> Unit | None:
    """The unit that `text` states. Unless it must stand `alone`, other words may go with it."""
    text = re.sub(r"10([²³⁶])", r"10^\1", text).replace("’", "'").replace("_", " ")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<![\d.])1?[,' ]?000[,' ]?000(?!\d)", " million ", text.casefold().strip())
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)  # type: ignore[call-overload]
    if re.search(r"/|\bper\b|\bpar\b|-1", text):
        return None
    words = [_singular(word) for word in re.findall(r"[^\W_]+", text) if word not in _FILLERS]
    multiples = [_MULTIPLES[word] for word in words if word in _MULTIPLES]
    others = [word for word in words if word not in _UNITS and word not in _MULTIPLES]
    # Among other words, a letter is likelier to name an area or a sex.
    named = [
        word for word in words if word in _UNITS and (len(word) > 1 or not others or word == "t")
    ]
    # "Tonnes of fish" is a mass.
    found = {_UNITS[word] for word in named if _UNITS[word].dimension != "count"}
    found = found or {_UNITS[word] for word in named}
    if len(found) > 1 or not (found or multiples) or (others and alone):
        return None
    if any(word[0].isdecimal() and len(word) < 4 for word in others):
        return None
    unit = found.pop() if found else Unit("", 1)
    return Unit(unit.dimension, unit.size * float(np.prod(multiples)))


def named(text: str) -> Unit:
    """One of the units that the package itself works in."""
    unit = parse(text)
    assert unit is not None, text
    return unit


def rescaled(values: Floats, factors: Floats | float) -> Floats:
    """Without the dust that would make 1.1 thousand tonnes 1100.0000000000002."""
    scaled = np.array([float(f"{each:.15g}") for each in (values * factors).tolist()])
    return np.where(np.equal(factors, 1), values, scaled)
