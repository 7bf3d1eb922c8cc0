"""What a column's heading says: its name, in English or French or both, and its unit."""

from __future__ import annotations

import functools
import re
import unicodedata
from dataclasses import dataclass

from pop_assess.inputs import units

#: Where a table has several of a name's synonyms, the first is taken.
SYNONYMS = {
    name: tuple(words.split())
    for name, words in {
        "year": "yr annee an fishing_year fish_year fyear survey_year catch_year annee_de_peche",
        "catch": "landings removals prise prises capture captures catches debarquements "
        "total_catch catch_weight",
        "fleet": "gear fishery flottille",
        "series": "survey fleet gear serie",
        "index": "biomass value estimate cpue indice biomasse abundance abondance obs",
        "cv": "coefficient_of_variation coefficient_de_variation rse",
        "se": "standard_error std_error std_err stderr erreur_type",
        "log_se": "se_log log_sd sd_log",
        "sex": "sexe gender",
        "proportion": "count prop frequency number value",
        "count": "counts frequency freq number numbers nombre effectif fish n_fish percent",
        "sample_size": "neff n_eff effective_n eff_n effective_sample_size ess input_n "
        "n samplesize samples n_samples nsamp taille_echantillon",
        "maturity": "proportion_mature maturite mature",
        "length": "longueur len fork_length total_length taille",
        "weight": "poids wt mean_weight poids_moyen",
        "selectivity": "selectivite",
        "probability": "probabilite prob",
        "stratum": "strate strata",
        "area": "superficie",
        "duration": "duree tow_duration",
        "speed": "vitesse",
        "area_swept": "swept_area aire_balayee",
        "female": "f females femelle femelles",
        "male": "m males",
        "unit": "units unite unites uom",
    }.items()
}
#: Labels for all the fish of a sample, as against those whose sex is not known.
BOTH_SEXES = ("combined", "both", "all", "pooled", "total", "tous")
SEXES = {
    **dict.fromkeys(("f", "female", "females", "femelle", "femelles"), "female"),
    **dict.fromkeys(("m", "male", "males"), "male"),
    **dict.fromkeys(("u", "unsexed", "unknown", "i", "indetermine", "inconnu"), "combined"),
    **dict.fromkeys(BOTH_SEXES, "combined"),
}
#: These have no unit, so `survey_year` and `gear_no` are other columns.
_UNMEASURED = {
    word for name in ("year", "series", "fleet", "sex") for word in (name, *SYNONYMS[name])
}
_BRACKET = re.compile(r"\s*[(\[](.*)[)\]]$", re.DOTALL)
#: After a slash, these make a ratio and not a translation.
_DENOMINATORS = {"effort", "tow", "haul", "set", "hour", "h", "hr", "day", "trip", "hook", "hooks"}
_DENOMINATORS |= {"trait", "area", "km2", "biomass", "quota", "tac", "discards", "total", "catch"}


@functools.lru_cache(maxsize=65536, typed=True)
def plain(name: object) -> str:
    """A heading or name without its case, accents, spacing or punctuation."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    letters = "".join(each for each in letters if not unicodedata.combining(each))
    return re.sub(r"[\W_]+", "_", letters).strip("_")


def squeezed(name: str) -> str:
    return plain(name).replace("_", "")


def as_typed(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else " ".join(str(cell).split())


def is_known(name: str) -> bool:
    return any(plain(name) in (each, *others) for each, others in SYNONYMS.items())


@dataclass(frozen=True)
class Heading:
    """`aliases` are the name in each language, and without a `suffix` such as that of `catch_kg`."""

    text: str
    name: str
    bracket: str = ""
    suffix: str = ""
    aliases: frozenset[str] = frozenset()


def _without_suffix(name: str) -> tuple[str, str]:
    words = re.sub(r"[\s_,]+", " ", name.replace("%", " %")).strip().split(" ")
    if len(words) == 1 and "." in name:  # R turns `Catch (kg)` into `Catch..kg.`
        words = name.replace(".", " ").split()
    for cut in range(max(len(words) - 5, 1), len(words)):
        if units.parse(" ".join(words[cut:]), alone=True):
            return " ".join(words[:cut]), " ".join(words[cut:])
    return name, ""


@functools.lru_cache(maxsize=4096, typed=True)
def heading(cell: str | float | None) -> Heading:
    if not isinstance(cell, str):
        return Heading(as_typed(cell), "" if cell is None else plain(cell))
    name = plain(_BRACKET.sub("", cell)) or plain(cell)
    parts = [part.strip() for part in re.split(r"[/|\n](?![^(\[]*[)\]])", cell[:200])]
    if any(plain(part) in _DENOMINATORS for part in parts[1:]) and not all(map(is_known, parts)):
        parts = [cell]
    bracket = suffix = ""
    aliases = set()
    for number, part in enumerate(parts):
        if (found := _BRACKET.search(part)) and (found.start() or number):
            part, bracket = part[: found.start()], bracket or found[1].strip()
        if number and not is_known(part) and units.parse(part, alone=True):
            bracket = bracket or part
            continue
        bare, unit = _without_suffix(part)
        if plain(bare) in _UNMEASURED:
            bare, unit = part, ""
        aliases |= {squeezed(part), squeezed(bare)}
        suffix = suffix or unit
    return Heading(as_typed(cell), name, bracket, suffix, frozenset(aliases - {""}))
