"""Tables of weight, maturity and ageing error, records of tows and fish, and Lowestoft files."""

import numpy as np
import pytest
from stock_cases import Case

from pop_assess import Assessment, InputError

AGES = range(1, 9)
WEIGHTS = [0.05, 0.1, 0.15, 0.18, 0.2, 0.22, 0.23, 0.24]
MATURITY = [0, 0.1, 0.5, 0.9, 1, 1, 1, 1]


def weights(case, *rows):
    return case.put("weight.csv", rows).set(biology={"growth": None, "weight_at_age": "weight.csv"})


def mature(case, *rows):
    maturity = {"a50": None, "a95": None, "table": "maturity.csv"}
    return case.put("maturity.csv", rows).set(biology={"maturity": maturity})


@pytest.mark.parametrize(
    "rows",
    [
        [("age", "weight (g)"), *((age, 1000 * kg) for age, kg in zip(AGES, WEIGHTS, strict=True))],
        [
            ("age", "female", "male"),
            *((age, 1.5 * kg, kg / 2) for age, kg in zip(AGES, WEIGHTS, strict=True)),
        ],
        [("year", *AGES), (2010, *np.multiply(WEIGHTS, 0.9)), (2011, *np.multiply(WEIGHTS, 1.1))],
    ],
    ids=["grams", "by sex", "by year"],
)
def test_weights(case, rows):
    np.testing.assert_allclose(weights(case, *rows).stock.weight, [WEIGHTS])
    assert case.warned == {}


def test_maturity_in_percent_with_a_plus_group(case):
    rows = [(1, 0), (2, 10), (3, 50), (4, 90), ("5+", 100)]
    assert mature(case, ("age", "maturity (%)"), *rows).stock.maturity.tolist() == MATURITY
    assert "set `units: {maturity: percent}`" in mature(case, ("age", "maturity"), *rows).errors[0]
    assert (
        "no maturity for combined fish of age 5-8"
        in mature(case, ("age", "maturity (%)"), *rows[:4]).errors[0]
    )


def test_ageing_error_as_a_matrix_or_as_rows(case):
    matrix = 0.8 * np.eye(8) + 0.2 * np.eye(8)[[1, 2, 3, 4, 5, 6, 7, 7]]
    case.put("error.csv", [("true_age", *AGES), *((age, *matrix[age - 1]) for age in AGES)])
    np.testing.assert_allclose(
        case.set(biology={"ageing_error": "error.csv"}).stock.ageing_error, matrix.T
    )
    rows = [(true + 1, read + 1, matrix[true, read]) for true, read in np.argwhere(matrix)]
    case.put("error.csv", [("true_age", "read_age", "probability"), *rows])
    np.testing.assert_allclose(case.stock.ageing_error, matrix.T)
    assert (
        "repeats row 2" in case.write("error.csv", case.text("error.csv") + "1,1,0.8\n").errors[0]
    )


def test_tows_in_other_units(tmp_path):
    case = Case(tmp_path, overlay="labels-read-as-numbers")
    expected, rows = case.stock.index_series[0].values, case.rows("tows.csv")[1:]
    # 5 km/h for half an hour, 40 m wide, is 0.1 km².
    for header, ground in (
        (["area swept (m²)"], [1e5]),
        (["speed (knots)", "duration (min)", "doorspread"], [5 / 1.852, 30, 40]),
    ):
        tows = [[*row[:2], float(row[2]) / 1000, *ground] for row in rows]
        case.put("tows.csv", [["Année", "Strate", "Prises (t)", *header], *tows])
        np.testing.assert_allclose(case.stock.index_series[0].values, expected)
        assert case.warned == {}
    assert "it should be in h" in case.edit("tows.csv", " (min)", "").warned["tow-size"]


def test_specimens_in_french_and_in_millimetres(case, clean):
    length = 480 * -np.expm1(-0.4 * np.repeat(AGES, 4)) * np.tile([0.999, 1.001], 16)
    fish = zip(
        np.repeat(AGES, 4),
        length,
        1e-5 * length**3 * np.tile([1, 1, 1.0001, 1.0001], 8),
        strict=True,
    )
    case.put("fish.csv", [("âge", "longueur (mm)", "poids (g)"), *fish])
    case.set(biology={"growth": None, "computed_growth": {"records": "fish.csv"}})
    np.testing.assert_allclose(case.stock.weight, clean.stock.weight, rtol=1e-3)
    assert case.warned == {}
    assert "only 11 fish" in case.put("fish.csv", case.rows("fish.csv")[:12]).warned["few-fish"]


def lowestoft(kind, years, ages, layout, rows):
    body = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    return (
        f"Invented flounder\n1 {kind}\n{years[0]} {years[1]}\n{ages[0]} {ages[1]}\n{layout}\n{body}"
    )


TUNING = """Invented surveys
102
Spring trawl
2010 2012
1 1 0.2 0.3
2 3
2 20 60
1 -1 -1
4 40 40
Eggs
2011 2012
1 1 0 0
-1 -1
1 500
1 700
"""


@pytest.fixture
def ices(case):
    catches = [row[1:] for row in case.rows("catch.csv")[1:]]
    numbers = [row[1:] for row in case.rows("ages.csv")[1:]]
    case.write("caton.txt", lowestoft(1, (2009, 2022), (1, 8), 5, catches))
    case.write("canum.txt", lowestoft(2, (2010, 2014), (1, 8), 1, numbers))
    case.write("west.txt", lowestoft(4, (2009, 2010), (1, 8), 1, [WEIGHTS] * 2))
    case.write("matprop.txt", lowestoft(6, (2009, 2022), (1, 8), 2, [MATURITY]))
    index = {"table": "fleet.txt", "cv": 0.2}
    curve = {"mu": 3, "log_v_left": 1}
    return case.write("fleet.txt", TUNING).set(
        catch={"table": "caton.txt"},
        biology={
            "growth": None,
            "weight_at_age": "west.txt",
            "maturity": {"a50": None, "a95": None, "table": "matprop.txt"},
        },
        fleets={"trawl": {"ages": {"table": "canum.txt", "sample_size": 50}}},
        surveys={
            "survey": {
                "index": index | {"series": "Spring trawl", "units": "numbers"},
                "ages": {
                    "table": "fleet.txt",
                    "series": "Spring trawl",
                    "sample_size": 30,
                    "first_age": 2,
                    "last_age": 3,
                },
            },
            "eggs": {"index": index, "selectivity": curve},
        },
        silence={"absent-cells in fleet.txt": "There was no survey in 2011."},
    )


def test_lowestoft_files(ices, clean):
    stock = ices.stock
    assert ices.warned == {}
    np.testing.assert_array_equal(stock.catch, clean.stock.catch)
    assert (stock.weight.tolist(), stock.maturity.tolist()) == ([WEIGHTS], MATURITY)
    (spring, eggs), (trawl, survey) = stock.index_series, stock.age_series
    np.testing.assert_array_equal(trawl.proportions, clean.ages.proportions)
    assert (spring.years.tolist(), spring.values.tolist()) == ([2010, 2012], [40, 20])
    assert (spring.mortality_timing, eggs.mortality_timing, eggs.values.tolist()) == (
        0.25,
        0,
        [500, 700],
    )
    assert survey.proportions.tolist() == [[[0.25, 0.75]], [[0.5, 0.5]]]


def test_faulty_lowestoft_files(ices):
    assert (
        "holds maturity at age"
        in ices.set(biology={"weight_at_age": "matprop.txt"}).warned["lowestoft"]
    )
    assert "line 6: needs 8 numbers, not 7" in ices.edit("canum.txt", "2\t3\t23", "3\t23").errors[0]
    assert "cannot give the catch" in ices.set(catch={"table": "west.txt"}).errors[0]
    with pytest.raises(InputError, match="is a Lowestoft file, and not a stock"):
        Assessment(ices.folder / "west.txt")
