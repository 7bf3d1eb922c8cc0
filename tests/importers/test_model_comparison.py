"""Format 2's defaults on NOAA's 100 simulated stocks (Li et al. 2021)."""

import json

import numpy as np
import pandas as pd
import yaml

from pop_assess import Assessment

YEARS = np.arange(1991, 2021)


def write_stock(folder, given, replicate):
    """Only what the data's description states is set. Everything else is a default."""
    pd.DataFrame({"year": YEARS, "catch": replicate["C"]}).to_csv(folder / "catch.csv", index=False)
    pd.DataFrame({"year": YEARS, "index": replicate["I"], "cv": 0.2}).to_csv(
        folder / "index.csv", index=False
    )
    for gear in ("fleet", "survey"):
        ages = pd.DataFrame(replicate[gear], pd.Index(YEARS, name="year"), range(1, 13))
        ages.to_csv(folder / f"{gear}.csv")
    at_start, logistic = (
        {"mortality_timing": 0, "catch_timing": 0},
        {"selectivity": {"shape": "logistic"}},
    )
    settings = {
        **{"format": 2, "name": "Simulated", "simulated": ["data"], "sexes": ["combined"]},
        **{
            "years": {"first": 1991, "last": 2020},
            "ages": {"plus": 12},
            "catch": {"table": "catch.csv"},
        },
        "biology": {
            "weight_at_age": str(given / "weight.csv"),
            "maturity": {"table": str(given / "maturity.csv")},
            "female_share": 0.5,
        },
        "recruitment": {"sigma": 0.4},
        "parameters": {"M": 0.2, "h": 0.75},
        "fleets": {"fleet": logistic | {"ages": {"table": "fleet.csv", "sample_size": 200}}},
        "surveys": {
            "survey": logistic
            | {"index": {"table": "index.csv", "units": "numbers", **at_start}}
            | {"ages": {"table": "survey.csv", "sample_size": 200, **at_start}}
        },
    }
    (folder / "stock.yml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    return folder


def test_the_last_biomass_is_nearly_unbiased(sources, tmp_path, monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    given, errors, covered, scatter = sources / "model-comparison", [], [], []
    for replicate in json.loads((given / "replicates.json").read_text(encoding="utf-8")):
        run = Assessment(write_stock(tmp_path, given, replicate)).run()
        assert run.mode.converged
        last = run.mode_trajectory("spawning_biomass").set_index("year").loc[2020]
        scatter.append(run.index_fits[0].sdnr)
        errors.append(last["estimate"] / replicate["B"][-1] - 1)
        covered.append(abs(np.log1p(errors[-1])) < 1.645 * last["error"] / last["estimate"])
    low, median, high = np.quantile(errors, [0.05, 0.5, 0.95])
    print(
        f"Error {median:+.1%} ({low:+.1%}, {high:+.1%}); {sum(covered)} of the 90% intervals cover the truth."
    )
    print(f"The index has an SDNR of {np.median(scatter):.2f} at its stated CV.")
    assert len(errors) == 100
    assert abs(median) < 0.04
