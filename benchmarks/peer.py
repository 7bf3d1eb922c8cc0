"""The same model in TMB: checked to agree with ours, then timed."""

from __future__ import annotations

import json
import shutil
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from benchmarks.timing import best
from pop_assess import models
from pop_assess.fingerprint import fingerprint
from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.likelihoods import robust_variance

SOURCE = Path(__file__).parent / "tmb"
FRAMEWORKS = ("CppAD", "TMBad")
#: The two take turns, since a machine's speed drifts. The kernel's calls last about as long as TMB's.
TURNS, KERNEL_CALLS = 21, 8000


def _parameter_names(stock: AgeStructuredStock) -> dict[str, list[str]]:
    names = {"R0": ["R0"], "h": ["h"], "M": ["M_female", "M_male"]}
    names["log_q"] = [f"log_q[{series.name}]" for series in stock.index_series]
    for theirs, ours in (("mu", "mu"), ("delta", "delta"), ("log_v", "log_v_left")):
        names[theirs] = [f"{ours}[{gear}]" for gear in stock.gears]
    names["deviations"] = [f"recruitment_deviation[{year}]" for year in stock.years]
    return names


def _data(stock: AgeStructuredStock) -> dict[str, Any]:
    gears, indices, ages = list(stock.gears), stock.index_series, stock.age_series
    observed = np.concatenate([series.proportions for series in ages])
    variance, sizes = (
        robust_variance(observed),
        np.concatenate([each.sample_sizes for each in ages]),
    )
    index_sd, h = np.concatenate([series.log_sd for series in indices]), stock.parameter("h")
    return {
        "catches": stock.catch[0],
        "weight": stock.weight.ravel(),
        "fecundity": stock.weight[0] * stock.maturity,
        "index_gear": [gears.index(each.gear) for each in indices for _ in each.years],
        "index_year": np.concatenate([each.years for each in indices]) - stock.first_year,
        "index_log": np.concatenate([np.log(each.values) + each.log_bias for each in indices]),
        "index_sd": index_sd,
        "age_gear": [gears.index(each.name) for each in ages for _ in each.years],
        "age_year": np.concatenate([each.years for each in ages]) - stock.first_year,
        "age_observed": observed.reshape(len(sizes), -1).T,
        "age_precision": (sizes[:, None, None] / (2 * variance)).reshape(len(sizes), -1).T,
        "constant": np.log(index_sd).sum() + np.log(variance).sum() / 2,
        "sigma": stock.recruitment_sigma,
        "M_prior": stock.parameter("M_female").arguments,
        "h_prior": (*h.arguments, *h.beta_support),
        "cap": (stock.max_exploitation, stock.exploitation_penalty),
    }


def _answer(tmb: subprocess.Popen[str]) -> dict[str, Any]:
    assert tmb.stdout
    printed = []
    for line in tmb.stdout:
        if line.startswith("answer "):
            return dict(json.loads(line.removeprefix("answer ")))
        printed.append(line)
    raise SystemExit(f"TMB failed:\n{''.join(printed)[-3000:]}")


def time_tmb(stock: AgeStructuredStock, values: Floats) -> dict[str, dict[str, Any]]:
    """For each of TMB's two frameworks: its version, its gap from our results, and in each turn the
    seconds of its `value`, its `gradient` and our `kernel`."""
    if not shutil.which("Rscript"):
        raise SystemExit(
            "The benchmark needs R with TMB: apt-get install r-cran-tmb r-base-dev r-cran-jsonlite"
        )
    model_source = SOURCE / "catch_at_age.cpp"
    folder = (
        platformdirs.user_cache_path("pop-assess")
        / "tmb"
        / fingerprint(model_source.read_bytes())[:12]
    )
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(model_source, folder)
    places = {
        key: [stock.positions[name] for name in names]
        for key, names in _parameter_names(stock).items()
    }
    given = {"data": _data(stock), "parameters": {key: values[at] for key, at in places.items()}}
    (folder / "input.json").write_text(
        json.dumps(given, default=np.ndarray.tolist), encoding="utf-8"
    )
    ours = partial(models.build(stock).objective, values)
    objective, gradient = ours()
    gradient = gradient[np.concatenate(list(places.values()))]
    results = {}
    for framework in FRAMEWORKS:
        command = ["Rscript", str(SOURCE / "time.R"), str(folder), framework]
        pipe = subprocess.PIPE
        with subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True
        ) as tmb:
            found, turns = _answer(tmb), []
            gap = max(
                abs(found["objective"] / objective - 1),
                np.abs(found["gradient"] - gradient).max() / np.abs(gradient).max(),
            )
            if not gap < 1e-9:
                raise SystemExit(f"TMB ({framework}) differs from the kernel by {gap:.1e}")
            for _ in range(TURNS):
                print(file=tmb.stdin, flush=True)
                turns.append(_answer(tmb) | {"kernel": best(ours, KERNEL_CALLS, 1)})
        seconds = {key: np.array([turn[key] for turn in turns]) for key in turns[0]}
        results[framework] = {"version": found["version"], "gap": gap, **seconds}
    return results
