"""stock.yml: its runs, its errors and its schema."""

import json

import jsonschema
import numpy as np
import pytest
import small_stock
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pop_assess import Assessment, InputError, cli
from pop_assess.inputs import examples, limits


def problems(folder, run="base"):
    with pytest.raises(InputError) as caught:
        Assessment(folder).run(run)
    return [str(each).removeprefix(str(folder))[1:] for each in caught.value.problems]


def edit(path, *changes):
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, encoding="utf-8")


def test_every_problem_is_reported_at_once(tmp_path):
    folder = small_stock.write(tmp_path)
    edit(folder / "stock.yml", ("sigma:", "sigam:"), ("mean: 0.2", "mean: 0.9"))
    edit(folder / "catch.csv", ("1991,", "1990,"), ("1995,", "1995,-"))
    (folder / "index.csv").write_text(
        "year,index,cv\n1992,0,0.2\n1993,5,0\n2030,5,0.2\n1994,many,0.2\n"
    )
    with (folder / "ages.csv").open("a") as file:
        file.write("trawl,2018,F,3,-3\n")
    lines = (folder / "stock.yml").read_text().splitlines()
    found = "\n".join(problems(folder))
    for expected in (
        f"stock.yml: line {lines.index('  sigam: 0.4') + 1}, recruitment.sigam: unknown key; did you mean 'sigma'?",
        f"stock.yml: line {lines.index('  M_female:') + 1}, parameters.M_female: the prior's centre 0.9 is outside",
        "catch.csv: row 3, column year: 1990 repeats row 2",
        "catch.csv: row 7, column catch: the catch -629.2 is negative",
        "catch.csv: column year: no catch for trawl in 1991",
        "index.csv: row 2, column index: a lognormal index must be above zero",
        "index.csv: row 3, column cv: a CV must be above zero",
        "index.csv: row 4, column year: 2030 is outside the model's years, 1990-2019",
        "index.csv: row 5, column index: 'many' is not a number",
        "ages.csv: row 674, column count: the amount -3 is negative",
    ):
        assert expected in found
    assert len(found.splitlines()) == 10


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"parameters": {"M_femail": 0.2}}, "did you mean 'M_female'"),
        ({"parameters": {"h": 0.1}}, "0.1 is not between 0.2 and 1"),
        ({"parameters": {"h": None}}, "parameters.h: is missing"),
        ({"parameters": {"R0": {"initial": 1}}}, "initial value 1 is outside the bounds"),
        ({"surveys": {"survey": {"ages": None}}}, "without ages or lengths it cannot be estimated"),
        ({"cpue": {"rate": {"fleet": "trawls", "table": "index.csv"}}}, "did you mean 'trawl'"),
        ({"projections": {"criteria": ["B>BMZY"]}}, "write it like B>0.8BMSY"),
        ({"catch": {"table": "nowhere.csv"}}, "nowhere.csv: no such file"),
        ({"model": "catch_at_ages"}, "did you mean 'catch_at_age'"),
        ({"format": 3}, "newer than this pop-assess"),
        ({"format": 2, "model": "baranov"}, "is a model of format 1"),
        ({"years": {"first": 0}}, "must span 2 to 1,000 years"),
        ({"ages": {"plus": 10**6}}, "less than or equal to 300"),
        ({"sampling": {"draws": 10**9}}, "less than or equal to 100000"),
        ({"projections": {"catches": "0:1e12:1"}}, "more than 500 levels"),
    ],
)
def test_faulty_settings(tmp_path, overrides, message):
    assert any(message in each for each in problems(small_stock.write(tmp_path, overrides)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 1\nname: a\nname: b\n", "line 3: 'name' was already set on line 2"),
        ("format: 1\nname: [a\n", "is not valid YAML"),
        ("format: 1\nname: !!python/name:os.getcwd ''\n", "is not valid YAML"),
        ("format: 1\nname: &a [*a]\n", "nests them too deeply"),
        ("", "should hold keys and values"),
        ("#" * (limits.STOCK_FILE_BYTES + 1), "the limit is 1,000,000"),
    ],
    ids=["repeated", "unclosed", "object", "endless", "empty", "large"],
)
def test_faulty_yaml(tmp_path, text, message):
    (tmp_path / "stock.yml").write_text(text)
    assert message in problems(tmp_path)[0]


def test_an_unquoted_range_is_not_read_in_base_sixty(tmp_path):
    folder = small_stock.write(tmp_path, {"projections": None})
    with (folder / "stock.yml").open("a") as file:
        file.write("projections:\n  catches: 10:50:20\n")
    assert Assessment(folder).run().config.projections.catches == [10, 30, 50]


def test_likely_unit_slips_are_warned_of(tmp_path):
    folder = small_stock.write(tmp_path, {"biology": {"growth": {"male": {"l_infinity": 500}}}})
    edit(folder / "catch.csv", ("2002,1300.0", "2002,1300000"))
    (folder / "index.csv").write_text("year,index,cv\n1992,10,20\n1993,12,25\n")
    warnings = " ".join(map(str, Assessment(folder).run().warnings))
    for expected in (
        "is it in kilograms?",
        "year 2002",
        "is it a percentage",
        "the units should be kg and cm",
    ):
        assert expected in warnings
    assert Assessment(small_stock.write(tmp_path / "clean")).run().warnings == ()


def test_runs_are_overrides_on_the_base_or_on_each_other(tmp_path):
    runs = {
        "half": {"label": "Halved", "catch": {"scale": [{"years": [1990, 1991], "by": 0.5}]}},
        "flat": {"extends": "half", "parameters": {"M_female": {"prior": "uniform"}}},
        "typo": {"parameters": {"h": {"initial": 0.5, "bonds": [0.3, 1]}}},
        "loop": {"extends": "loop"},
    }
    assessment = Assessment(folder := small_stock.write(tmp_path, {"runs": runs}))
    base, flat = assessment.run().stock, assessment.run("flat")
    np.testing.assert_allclose((flat.stock.catch / base.catch)[0, :3], [0.5, 0.5, 1])
    assert (flat.stock.parameter("M_female").prior, flat.stock.parameter("M_female").upper) == (
        "uniform",
        0.5,
    )
    assert flat.label == "flat"
    line = (folder / "stock.yml").read_text().splitlines().index("        bonds:") + 1
    assert problems(folder, "typo") == [
        f"stock.yml: line {line}, parameters.h.bonds: unknown key; did you mean 'bounds'?"
    ]
    assert "extends itself" in problems(folder, "loop")[0]
    assert "did you mean 'half'" in problems(folder, "hlaf")[0]


def test_an_index_computed_from_tows_reaches_the_model(tmp_path):
    computed = {"records": "tows.csv", "strata": "strata.csv", "options": {"cv": "analytic"}}
    folder = small_stock.write(
        tmp_path, {"surveys": {"survey": {"index": {"table": None, "computed": computed}}}}
    )
    (folder / "strata.csv").write_text("stratum,area\nshelf,100\n")
    (folder / "tows.csv").write_text(
        "year;stratum;catch;area swept\n2000;shelf;10;0,5\n2000;shelf;30;0,5\n"
    )
    (series,) = Assessment(folder).run().stock.index_series
    # Densities of 20 and 60 kg a square kilometre, over 100 of them.
    assert (series.values.tolist(), series.cv.tolist()) == (
        pytest.approx([4]),
        pytest.approx([0.5]),
    )


def test_growth_and_maturity_computed_from_specimens_reach_the_model(tmp_path):
    clean = Assessment(small_stock.write(tmp_path / "clean")).run().stock
    maturity = {
        "a50": None,
        "a95": None,
        "computed": {"records": "mature.csv", "options": {"curve": "logistic"}},
    }
    biology = {"growth": None, "computed_growth": {"records": "fish.csv"}, "maturity": maturity}
    folder, ages = small_stock.write(tmp_path, {"biology": biology}), small_stock.AGES
    lengths = np.repeat((small_stock.WEIGHT / 1e-5) ** (1 / 3), 2) * np.tile(
        [0.999, 1.001], len(ages)
    )
    fish = [
        f"{sex},{age},{x},{1e-5 * x**3 * (1 + 1e-4 * (-1) ** age)}"
        for sex in "FM"
        for age, x in zip(np.repeat(ages, 2), lengths, strict=True)
    ]
    (folder / "fish.csv").write_text("\n".join(["sex,age,length,weight", *fish]))
    mature = [f"{age},100,{share}" for age, share in zip(ages, small_stock.MATURITY, strict=True)]
    (folder / "mature.csv").write_text("\n".join(["age,fish,proportion", *mature]))
    stock = Assessment(folder).run().stock
    np.testing.assert_allclose(stock.weight, clean.weight, rtol=2e-3)
    np.testing.assert_allclose(stock.maturity, clean.maturity, atol=1e-4)


def places(value, keys=()):
    yield keys
    if isinstance(value, dict):
        for key, each in value.items():
            yield from places(each, (*keys, key))


@settings(max_examples=200)
@given(
    st.sampled_from(list(places(small_stock.SETTINGS))[1:]),
    st.sampled_from([None, -1, 0, 1e308, "", "text", [], [1, 2], {}, {"a": 1}, True, float("nan")]),
)
def test_any_wrong_value_gives_a_stock_or_a_clear_error(shared_folder, keys, value):
    for key in reversed(keys):
        value = {key: value}
    try:
        assert Assessment(shared_folder, value).run().stock.parameters
    except InputError as error:
        assert all(each.file and each.cause for each in error.problems)


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory):
    return small_stock.write(tmp_path_factory.mktemp("stock"))


def test_the_published_schema_is_current_and_accepts_the_examples(root, capsys):
    assert cli.main(["schema"]) == 0
    schema = json.loads(capsys.readouterr().out)
    published = json.loads((root / "docs" / "stock.schema.json").read_text(encoding="utf-8"))
    assert published == schema, "run: pop-assess schema > docs/stock.schema.json"
    assert len(examples.folders()) == 5
    for folder in examples.folders():
        jsonschema.validate(
            json.loads(json.dumps(yaml.safe_load((folder / "stock.yml").read_bytes()))), schema
        )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(small_stock.SETTINGS | {"recruitment": {"sigam": 1}}, schema)
