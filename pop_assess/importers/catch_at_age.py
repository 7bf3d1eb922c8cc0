"""Format 1's `model: catch_at_age`, which is the age-structured model with Awatea's conventions."""

from __future__ import annotations

from pop_assess.importers.settings import Settings, gears_of, with_defaults

#: What each default of format 1 costs. The figures are from docs/stock-file.md.
COSTS = {
    "R0": "R0 is uniform up to ten million, which lets that ceiling decide the answer for a small stock",
    "bias": "recruitment multipliers have a mean of one, which put the last biomass 15% low on simulated stocks",
    "ages": "ages have the robust normal likelihood, which put it 5% low, and 23% together with that mean",
    "start": "a fished start keeps unfished recruitment, so it is not an equilibrium",
    "shares": "reference points hold the ratio of the fleets' rates, and not their shares of the catch",
}


def defaults_taken(given: Settings) -> list[str]:
    """The keys of `COSTS` that these settings leave to their defaults."""

    def section(settings: Settings, key: str) -> Settings:
        return settings[key] if isinstance(settings.get(key), dict) else {}

    parameters = section(given, "parameters")
    taken = {
        "R0": not {"R0", "log_R0", "B0"} & set(parameters),
        "bias": "bias" not in section(given, "recruitment"),
        "ages": any(section(g, "ages") and "likelihood" not in g["ages"] for g in gears_of(given)),
        "start": any(name.startswith("initial_u") for name in parameters)
        and "recruitment" not in section(given, "start"),
        "shares": len(section(given, "fleets")) > 1
        and "shares" not in section(given, "reference_points"),
    }
    return [key for key in COSTS if taken[key]]


def translate(given: Settings) -> Settings:
    written: dict[str, Settings] = {
        "R0": {"parameters": {"R0": {"initial": 1e4, "bounds": [1, 1e7]}}},
        "bias": {"recruitment": {"bias": "mean_one"}},
        "start": {"start": {"recruitment": "unfished"}},
        "shares": {"reference_points": {"shares": "rates"}},
    }
    settings = with_defaults(given, {"reference_points": {"search": "grid"}})
    for key in defaults_taken(given):
        settings = with_defaults(settings, written.get(key, {}))
    for gear in gears_of(settings):
        if isinstance(gear.get("ages"), dict):
            gear["ages"].setdefault("likelihood", "robust_normal")
    if isinstance(settings.get("biology"), dict) and settings.get("sexes") in (
        ["combined"],
        ["female"],
    ):
        # It had no effect on a stock of one sex.
        settings["biology"].pop("female_share", None)
    return settings
