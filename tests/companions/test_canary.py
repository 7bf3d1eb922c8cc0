import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pop_assess import models
from pop_assess.analyses import selectivity
from pop_assess.assessment import Assessment
from pop_assess.errors import InputError, MissingSourceError
from pop_assess.inference.mode import carry_over
from pop_assess.inputs import export
from pop_assess.inputs.stock import AgeSeries
from pop_assess.verification import checks

CANARY = "canary-2007"


@pytest.mark.parametrize(
    ("name", "judged"), [("mode", 4), ("objective", 3), ("replay", 12), ("selectivity", 12)]
)
def test_the_published_values_are_matched(root, name, judged):
    rows, _ = checks.run_all(root / "data" / CANARY, name)
    assert [row.ok for row in rows if row.ok is not None] == [True] * judged


def test_runs_with_ages_wait_for_them(root):
    canary = Assessment(root / "data" / CANARY)
    assert [run.name for run in canary.runs("published")] == ["base"]
    with pytest.raises(MissingSourceError, match=r"ages\.csv"):
        canary.run("run08")


def test_given_ages_all_six_runs_read_and_run_08_recovers_its_selectivity(root, tmp_path):
    folder = shutil.copytree(root / "data" / CANARY, tmp_path / CANARY)
    replayed = Assessment(folder).run("replay08")
    years = pd.read_csv(folder / "age_sample_sizes.csv")["year"].to_numpy()
    blank = AgeSeries(
        "fishery",
        years,
        replayed.stock.ages,
        np.full((len(years), 2, 60), 1 / 120),
        np.full(len(years), 2000.0),
        "multinomial",
    )
    model = models.build(replace(replayed.stock, age_series=(blank,)))
    truth = carry_over(list(replayed.stock.positions), replayed.mode.values, model)
    drawn = model.simulate(truth, np.random.default_rng(5))
    export.write_table(export.age_table(drawn), folder / "ages.csv")

    canary = Assessment(folder)
    assert len(canary.runs("published")) == 6
    run = canary.run("run08")
    assert run.mode.converged
    assert run.fitted_stock.age_series[0].sample_sizes.max() == 200
    assert run.estimates["mu[fishery]"] == pytest.approx(14.0, abs=0.7)
    assert run.estimates["R0"] == pytest.approx(1624, rel=0.05)


def test_a_known_selectivity_curve_is_recovered():
    ages = np.arange(1.0, 20)
    table = pd.DataFrame({"curve": "a", "female_age": ages, "male_age": ages + 1.5})
    table["selected"] = np.where(ages < 9.3, np.exp(-((ages - 9.3) ** 2) / np.exp(2.1)), 1)
    assert selectivity.priors(table).loc["a"].tolist() == pytest.approx([9.3, 1.5, 2.1], abs=1e-4)
    with pytest.raises(InputError, match="from 0 to 1"):
        selectivity.priors(table.assign(selected=table["selected"] * 100))
