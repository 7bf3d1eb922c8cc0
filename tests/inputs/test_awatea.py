import awatea_sheet
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pop_assess import Assessment, InputError

ESTIMATED = "2 -15 15 1 0 0.1 0"


def test_every_setting_arrives(tmp_path):
    run = Assessment(awatea_sheet.write(tmp_path / "input.txt")).run()
    stock = run.stock
    assert stock.catch.tolist() == [[20, 30, 40, 30, 20, 25], [5, 5, 5, 5, 5, 0]]
    assert {name: curve.shape for name, curve in stock.curves.items()} == {
        "trawl": "half_gaussian",
        "hook": "double_gaussian",
        "releve_d_ete": "half_gaussian",
    }
    assert stock.label("releve_d_ete") == "Relevé d'été"
    np.testing.assert_allclose(stock.weight[0, [0, -1]], np.array([0.08, 0.64]) * np.exp(0.03))
    assert (stock.max_exploitation, stock.exploitation_penalty, stock.recruitment_sigma) == (
        0.7,
        5000,
        0.5,
    )
    assert (stock.initial_fleet, stock.old_age, stock.ageing_error[1, 0]) == ("hook", (3,), 0.1)
    fixed = {
        "M_female": 0.25,
        "M_old_female": 0.3,
        "initial_u_female": 0.05,
        "initial_recruitment": 0.9,
    }
    assert {name: stock.parameter(name).initial for name in fixed} == fixed
    assert stock.parameter("initial_deviation[3]").arguments == (0, 0.3)
    assert (stock.parameter("h").prior, stock.parameter("h").arguments) == ("beta", (4, 2))
    survey, cpue = stock.index_series
    assert (survey.units, survey.mortality_timing, survey.catch_timing, cpue.gear) == (
        "numbers",
        0.25,
        0,
        "trawl",
    )
    (ages,) = stock.age_series
    np.testing.assert_allclose(ages.proportions[0, 0], [0.3, 0.3, 0.4])
    projections = run.config.projections
    assert (projections.years, projections.catches) == (3, [0, 20, 40])
    assert projections.allocation == {"trawl": 0.75, "hook": 0.25}
    assert run.config.reweighting.iterations == 0
    assert run.mode.converged


@pytest.mark.parametrize(
    ("item", "value", "message"),
    [
        ("weight data", "1", "weight-at-age data"),
        ("q error", ESTIMATED, "estimating catchability that changes over time is not supported"),
        ("selectivity errors", "\n".join([ESTIMATED] * 6), "selectivity that changes over time"),
        ("fleet length likelihood", "0 12", "length data"),
        ("vulnerability type", "2", "selectivity by length"),
        ("growth", "\n".join([ESTIMATED] * 3), "estimating growth"),
        ("selectivity types", "2 1\n1", "logistic selectivity"),
        ("maturity switches", "1\n0", "maturity set to a selectivity"),
        ("assessment error", "0.2\n0", "assessment error"),
        ("CPUE likelihood", "1", "CPUE likelihood type 1 is not supported"),
        ("R0", "1 1 100000 2 900 1 900", "prior type 2 is not supported"),
        ("deviations", "2 -15 15 0 0 0.5 0", "only with a normal prior"),
        ("maturity", "0 0.5 1", "needs 4 values here, not 3"),
        ("maturity", "0 0.5 1 1.5", "1.5 is outside 0 to 1"),
        ("h", "5 0.9 0.3 5 4 2 0.7", "lower bound 0.9 is not below"),
        ("sex ratio", "one", "'one' in the fraction recruiting of each sex is not a number"),
    ],
)
def test_what_cannot_be_honoured_is_refused_at_its_line(tmp_path, item, value, message):
    path = awatea_sheet.write(tmp_path / "input.txt", **{item: value})
    line = path.read_text(encoding="latin-1").splitlines().index(f"#{item}") + 2
    with pytest.raises(InputError) as caught:
        Assessment(path).run()
    assert f"line {line}" in str(caught.value)
    assert message in str(caught.value)


def test_a_file_cut_at_any_line_is_refused(tmp_path):
    lines, path = awatea_sheet.text().splitlines(), tmp_path / "input.txt"
    for count in range(len(lines)):
        path.write_text("\n".join(lines[:count]), encoding="utf-8")
        with pytest.raises(InputError, match=r"input\.txt"):
            Assessment(path).run()


WORDS = awatea_sheet.text().replace("\n", " \n ").split(" ")


@settings(max_examples=400)
@given(
    st.sampled_from([at for at, word in enumerate(WORDS) if word[-1:].isdigit()]),
    st.sampled_from(
        ["", "0", "-1", "2", "0.5", "1e300", "-1e300", "1e999", "nan", "x", "1 1", "\n", "99999"]
    ),
)
def test_a_mutated_file_gives_a_stock_or_a_clear_error(tmp_path, position, word):
    (path := tmp_path / "input.txt").write_text(
        " ".join([*WORDS[:position], word, *WORDS[position + 1 :]]), encoding="utf-8"
    )
    try:
        stock = Assessment(path).run().stock
    except InputError as error:
        assert all(each.file == str(path) and each.place for each in error.problems)
    else:
        assert np.isfinite(stock.weight).all()
        assert (stock.catch >= 0).all()


def test_the_real_files_are_read_and_fitted(sources):
    from pop_assess import models
    from pop_assess.inference.mode import find_mode

    files = sorted(sources.glob("pbs-awatea/**/*.txt"))
    if len(files) < 139:
        pytest.skip("needs all 139 Awatea files, and `fetch` brings only those that the book uses")
    converged = [find_mode(models.build(Assessment(file).run().stock)).converged for file in files]
    assert sum(converged) >= 130
