import shutil

import numpy as np
import pytest

from pop_assess.assessment import Assessment
from pop_assess.assessment.evaluation import Evaluation
from pop_assess.inference.density import Density
from pop_assess.mse import conditioning


@pytest.fixture(autouse=True)
def _one_worker(monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    monkeypatch.delenv("QUARTO_PROFILE", raising=False)


@pytest.fixture(scope="session")
def yelloweye(root):
    return root / "data" / "yelloweye-outside-2019"


@pytest.fixture(scope="session")
def north(yelloweye):
    return Evaluation(yelloweye, "north", replicates=4)


@pytest.fixture
def variant(yelloweye):
    """The North under its base model alone, to 2029 unless told otherwise."""

    def make(replicates=4, scenario=None, last_year=2029, mse=None, **overrides):
        models = {"base": scenario or {}, "om2": None, "om3": None, "om4": None}
        overrides["mse"] = {"last_year": last_year, "operating_models": models, **(mse or {})}
        return Evaluation(Assessment(yelloweye, overrides), replicates=replicates)

    return make


@pytest.fixture
def edited(yelloweye, tmp_path):
    def edit(old, new, file="stock.yml"):
        folder = shutil.copytree(yelloweye, tmp_path / "stock")
        text = (folder / file).read_text(encoding="utf-8")
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
        return folder

    return edit


@pytest.fixture(scope="session")
def perch(root):
    return Assessment(root / "data" / "pop-5abc-2017", {"mse": None})


@pytest.fixture(scope="session")
def perch_draws(perch):
    run = perch.run()
    density = Density(run.model, run.mode.values)
    normals = np.random.default_rng(1).standard_normal((4, len(run.mode.axes)))
    return density.values(density.coordinates(run.mode.values) + normals @ run.mode.axes / 2)


@pytest.fixture(scope="session")
def perch_model(perch, perch_draws):
    model = conditioning.from_draws(perch.run().model, perch_draws)
    return conditioning.with_points(perch.run().stock, model, np.ones(1), 0.3)
