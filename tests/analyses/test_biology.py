import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from pop_assess.analyses import biology, derived, maturity
from pop_assess.errors import DataWarning, InputError

TRUTH = {"female": (50, 0.15, -0.5), "male": (42, 0.2, -0.3)}


@pytest.fixture(scope="module")
def fish():
    random = np.random.default_rng(1)
    parts = []
    for sex, (l_infinity, k, t0) in TRUTH.items():
        age = random.integers(2, 40, 1500)
        length = l_infinity * (1 - np.exp(-k * (age - t0))) + random.normal(0, 2, len(age))
        weight = 1e-5 * length**3.1 * random.lognormal(0, 0.08, len(age))
        mature = random.random(len(age)) < 1 / (1 + np.exp(-(age - k * 60) / 1.5))
        columns = {"age": age, "length": length, "weight": weight, "mature": mature.astype(int)}
        parts.append(pd.DataFrame(columns).assign(sex=sex))
    return pd.concat(parts, ignore_index=True)


def test_growth_is_recovered_despite_misrecorded_fish(fish):
    spoilt = fish.copy()
    spoilt.loc[::100, "length"] *= 2
    spoilt.loc[5::7, "weight"] = np.nan
    found = derived.growth(spoilt)
    for sex, (l_infinity, k, _) in TRUTH.items():
        assert found[sex]["l_infinity"] == pytest.approx(l_infinity, rel=0.005)
        assert found[sex]["k"] == pytest.approx(k, rel=0.04)
        assert found[sex]["weight_b"] == pytest.approx(3.1, abs=0.03)
        assert found[sex]["weight_a"] == pytest.approx(1e-5, rel=0.1)
    assert abs(derived.growth(spoilt, outlier_limit=None)["male"]["weight_b"] - 3.1) > 0.1


def test_the_outlier_rule_agrees_with_statsmodels(fish):
    few = fish[:60]
    y, x = np.log(few["weight"]), sm.add_constant(np.log(few["length"]))
    kept = np.abs(sm.OLS(y, x).fit().get_influence().resid_studentized_internal) < 1.5
    other = sm.OLS(y[kept], x[kept]).fit()
    ours = biology.length_weight(few, outlier_limit=1.5).loc["female"]
    assert ours["outliers"] == (~kept).sum() > 0
    assert ours[["log_a", "b", "log_a_se", "b_se"]].tolist() == pytest.approx(
        [*other.params, *other.bse]
    )


def test_growth_errors_agree_with_curve_fit(fish):
    males = fish[fish["sex"] == "male"]
    _, covariance = curve_fit(biology.length_at_age, males["age"], males["length"], TRUTH["male"])
    ours = biology.von_bertalanffy(males, outlier_limit=None).loc["male"]
    errors = ours[["l_infinity_se", "k_se", "t0_se"]].tolist()
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


@settings(max_examples=15)
@given(st.floats(5, 300), st.floats(0.02, 1.5), st.floats(-3, 0.5))
def test_any_exact_curve_is_found_without_a_starting_value(l_infinity, k, t0):
    ages = np.linspace(1, 1 + 3 / k, 12)
    lengths = biology.length_at_age(ages, l_infinity, k, t0)
    found = biology.von_bertalanffy(pd.DataFrame({"age": ages, "length": lengths})).loc["both"]
    assert found[["l_infinity", "k", "t0"]].tolist() == pytest.approx([l_infinity, k, t0], abs=1e-3)
    schnute = biology.schnute_length(ages, ages[1], ages[7], lengths[1], lengths[7], k)
    assert schnute == pytest.approx(lengths)


@pytest.mark.parametrize(
    ("lengths", "cause"),
    [([9, 7, 5, 3, 1], "does not increase"), ([1, 2, 3, 4, 5], "level off"), ([1, 2], "2 fish")],
)
def test_data_that_define_no_growth_curve(lengths, cause):
    with pytest.raises(InputError, match=cause):
        biology.von_bertalanffy(pd.DataFrame({"age": range(len(lengths)), "length": lengths}))


def test_walford_of_von_bertalanffy_weights_has_a_closed_form():
    line = biology.walford(biology.length_at_age(range(4, 30), 2.0, 0.1, 0))
    expected = [2 * (1 - np.exp(-0.1)), np.exp(-0.1), 2 * (1 - np.exp(-0.4))]
    assert list(line.values()) == pytest.approx(expected)


def test_hoenigs_regression_gives_the_yelloweye_prior():
    # Cox et al. (2020) derive 0.0345, and their oldest reading is 119.
    assert biology.natural_mortality(119)["hoenig"] == pytest.approx(0.0345, abs=5e-5)
    with pytest.raises(InputError, match="oldest_age"):
        biology.natural_mortality(0)


def test_the_binomial_ogive_agrees_with_logistic_regression(fish):
    ogive = maturity.fit(maturity.proportions(fish), "logistic", method="binomial")
    intercept, slope = sm.Logit(fish["mature"], sm.add_constant(fish["age"])).fit(disp=0).params
    assert (ogive.age_50, ogive.spread) == pytest.approx((-intercept / slope, 1 / slope), rel=1e-4)


@settings(max_examples=15)
@given(st.sampled_from(["double_normal", "logistic"]), st.floats(6, 22), st.floats(2, 40))
def test_an_exact_ogive_is_recovered(curve, location, spread):
    truth, ages = maturity.Ogive(curve, location, spread), np.arange(1, 26)
    found = maturity.fit(pd.DataFrame({"age": ages, "fish": 9, "proportion": truth(ages)}), curve)
    assert (found.location, found.spread) == pytest.approx((location, spread), rel=1e-3)
    assert found(found.age_50) == pytest.approx(0.5)


def test_the_printed_maturity_schedule_follows_from_its_observations(root):
    folder = root / "data/pop-5abc-2017"
    printed = pd.read_csv(folder / "maturity.csv")
    observed = pd.read_csv(folder / "maturity_observed.csv")
    ours = derived.maturity(observed, printed["age"], observed_below=9)
    assert ours == pytest.approx(printed["maturity"], abs=2e-5)


def test_maturity_for_the_model_takes_one_sex(fish):
    for sex, age_50 in {"female": 9, "male": 12}.items():
        found = derived.maturity(fish, [age_50], sex=sex, curve="logistic")
        assert found == pytest.approx([0.5], abs=0.06)
    with pytest.raises(InputError, match=r"mine\.csv: row 0, column mature: 7 is above 1"):
        derived.maturity(fish.assign(mature=7), [1], file="mine.csv")
    with pytest.raises(InputError, match="proportion mature rises"):
        derived.maturity(fish.assign(mature=1), [1])


@pytest.mark.parametrize(
    ("fish", "proportion", "message"),
    [
        ([200] * 4, [0.7, 0.9, 0.97, 1], "lies outside those ages"),
        ([2] * 4, [0.5, 0, 1, 0.5], "could be chance"),
        ([200] * 4 + [1] * 3, [0.1, 0.3, 0.6, 0.8, 0, 1, 0], "fewer than 5 fish move"),
    ],
)
def test_an_ogive_that_the_fish_barely_support(fish, proportion, message):
    observed = pd.DataFrame(
        {"age": range(3, 3 + len(fish)), "fish": fish, "proportion": proportion}
    )
    with pytest.warns(DataWarning) as caught:
        maturity.fit(observed, "logistic")
    assert message in str(caught[0].message)
