"""A saved fit, as ArviZ reads it."""

import dataclasses

import arviz
import matplotlib.pyplot as plt
import numpy as np
import pytest
import small_stock

from pop_assess import Assessment, Posterior


@pytest.fixture(scope="module")
def posterior(tmp_path_factory):
    return Assessment(small_stock.write(tmp_path_factory.mktemp("stock"))).run().posterior


@pytest.fixture(scope="module")
def read(posterior, tmp_path_factory):
    posterior.save(file := tmp_path_factory.mktemp("fit") / "fit.nc")
    return arviz.from_netcdf(file)


def test_each_parameter_is_a_variable_and_value_has_them_all(posterior, read):
    estimated = [
        name for name, free in zip(posterior.names, posterior.estimated, strict=True) if free
    ]
    assert list(read.posterior.data_vars) == estimated
    for name in estimated:
        drawn = posterior.values[:, :, posterior.names.index(name)]
        assert np.array_equal(read.posterior[name], drawn)
        assert np.array_equal(read.posterior["value"].sel(parameter=name), drawn)
    assert (read.constant_data["h"], read.constant_data["M_male"]) == (0.75, 0.25)
    summary = arviz.summary(read, round_to="none")
    assert list(summary.index) == estimated
    assert summary["r_hat"].max() == pytest.approx(posterior.max_rhat)


def test_the_energy_is_the_hamiltonian(posterior, read):
    # What the log density leaves is kinetic: half a chi-squared, with a degree for each parameter.
    kinetic = (read.sample_stats["energy"] + read.sample_stats["lp"]).to_numpy()
    assert kinetic.min() > 0
    assert kinetic.mean() == pytest.approx(posterior.estimated.sum() / 2, rel=0.05)
    assert arviz.bfmi(read).min() > 0.5


def test_arviz_plots(read):
    names = ["R0", "mu[trawl]"]
    try:
        # The side that a title is on depends on whether a report has set its style in this process.
        panels = arviz.plot_trace(read, names)[:, 0]
        assert [axes.get_title() or axes.get_title("left") for axes in panels] == names
        assert arviz.plot_energy(read).collections
        assert arviz.plot_pair(read, var_names=names, divergences=True).get_xlabel() == "R0"
        assert (
            arviz.plot_forest(read, var_names=names, combined=True)[0]
            .get_yticklabels()[-1]
            .get_text()
            == "R0"
        )
    finally:
        plt.close("all")


@pytest.mark.parametrize("has_energy", [True, False])
def test_a_saved_fit_comes_back_whole_whatever_its_names(posterior, tmp_path, has_energy):
    names = ("q[5A/B é]", "mu[5A/B é]", *posterior.names[2:])
    energy = posterior.energy if has_energy else None
    saved = dataclasses.replace(posterior, names=names, energy=energy, marks=("One", "Two"))
    saved.save(tmp_path / "fit.nc")
    np.testing.assert_equal(vars(Posterior.load(tmp_path / "fit.nc")), vars(saved))
    assert "q[5A∕B é]" in arviz.from_netcdf(tmp_path / "fit.nc").posterior
