"""Stocks and fits that users stored with the last release keep their meaning."""

import last_release
import numpy as np
import pytest
from last_release import PINNED, STOCKS, pinned

from pop_assess import Assessment, Posterior

MODES, EXAMPLES = pinned("modes"), pinned("example_modes")
#: Relative and absolute. These allow for where another processor's optimiser stops, and no more.
TOLERANCES = {
    "objective": (1e-6, 1e-4),
    "components": (1e-4, 2e-3),
    "age_weights": (1e-3, 0),
    "estimates": (1e-3, 1e-4),
    "standard_errors": (1e-2, 1e-5),
}
#: Read from a grid, where rounding may pick the next point.
ON_A_GRID = ("MSY", "SPR")


def assert_same_mode(run, old):
    new = last_release.mode(run)
    assert (new["converged"], new["at_bounds"]) == (old["converged"], old["at_bounds"])
    assert new["spawning_biomass"] == pytest.approx(old["spawning_biomass"], rel=1e-3)
    assert new["objective"] == pytest.approx(old["objective"], *TOLERANCES["objective"])
    for part in TOLERANCES.keys() - {"objective"}:
        relative, absolute = TOLERANCES[part]
        for name, value in old[part].items():
            allowed = max(relative, 1e-2) if any(x in name for x in ON_A_GRID) else relative
            expected = pytest.approx(value, allowed, absolute, nan_ok=True)
            assert new[part].get(name) == expected, f"{part}: {name}"


@pytest.mark.parametrize("case", MODES)
def test_the_mode_of_a_format_1_stock(case):
    file, run = case.split()
    assert_same_mode(Assessment(STOCKS / file).run(run), MODES[case])


@pytest.mark.parametrize("case", EXAMPLES)
def test_the_mode_of_an_example_as_it_was_released(case, release):
    example, run = case.split()
    assert_same_mode(Assessment(release / "data" / example).run(run), EXAMPLES[case])


def test_every_example_as_it_was_released_passes_check(release):
    files = sorted(release.glob("data/*/stock.yml"))
    assert [last_release.command("check", each)[0] for each in files] == [0] * 5


def test_the_future_of_a_stated_operating_model():
    new = last_release.closed_loop()
    for name, old in pinned("closed_loop").items():
        np.testing.assert_allclose(new[name], old, rtol=1e-5, atol=1e-9, err_msg=name)


def test_a_saved_fit_opens_whole_and_can_be_saved_again(tmp_path):
    Posterior.load(PINNED / "fit.nc").save(tmp_path / "again.nc")
    for file in (PINNED / "fit.nc", tmp_path / "again.nc"):
        new = last_release.saved_fit(Posterior.load(file))
        for name, old in pinned("fit").items():
            assert new[name] == pytest.approx(tuple(old) if isinstance(old, list) else old), name


def test_arviz_reads_value_by_parameter_as_the_manual_showed(tmp_path):
    import arviz

    saved = Posterior.load(PINNED / "fit.nc")
    saved.save(tmp_path / "fit.nc")
    read = arviz.from_netcdf(tmp_path / "fit.nc").posterior["value"].sel(parameter="R0")
    assert np.array_equal(read, saved.values[:, :, saved.names.index("R0")])
