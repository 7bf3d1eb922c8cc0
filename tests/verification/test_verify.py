import json

import pytest
import small_stock
import yaml

from pop_assess import Assessment, Evaluation, cli
from pop_assess.verification import closed_loop, totals

YELLOWEYE = "yelloweye-outside-2019"


@pytest.fixture
def verify(tmp_path, capsys):
    """A stock with h 0.75 and M 0.25, whose paper gives 0.75 and 0.5."""
    folder = small_stock.write(tmp_path, {"simulated": None})
    (folder / "published").mkdir()
    (folder / "published" / "mode.csv").write_text("name,value\nh,0.75\nM_male,0.5\n")

    def run(*options, **settings):
        check = {"check": "model.mode", "quantities": ["h", "M_male"], "tolerance": 0.1} | settings
        (folder / "published" / "a.checks.yml").write_text(yaml.safe_dump([check]))
        status = cli.main(["verify", str(folder), *options])
        printed = capsys.readouterr().out
        return status, json.loads(printed) if "--json" in options else printed

    return run


def test_a_known_miss_has_its_own_count_and_does_not_fail(verify, tmp_path):
    misses = [{"rows": ["M_male"], "cause": "The paper fixed it | higher."}]
    status, result = verify("--json", known_misses=misses, kind="calibrated")
    assert (status, result["ok"]) == (0, True)
    assert [(row["result"], row["ok"]) for row in result["rows"]] == [
        ("within", True),
        ("known_miss", None),
    ]
    counts = {"within": 1, "known_miss": 1, "outside": 0, "no_verdict": 0}
    assert (result["totals"], result["totals_by_kind"]) == (counts, {"calibrated": counts})
    _, printed = verify("--markdown", str(tmp_path / "page.md"), known_misses=misses)
    page = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert "The paper fixed it | higher." in printed
    assert r"(base: M_male at the mode). The paper fixed it \| higher." in page
    assert "| refit: model results | 1 | 1 | 0 | 0 |" in page


def test_a_cause_excuses_only_its_own_rows_and_only_if_they_miss(verify):
    status, result = verify("--json", known_misses=[{"rows": ["h at"], "cause": "Unknown."}])
    assert status == 1
    assert [row["result"] for row in result["rows"]] == ["within", "outside"]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"known_misses": [{"rows": ["R0"], "cause": "Unknown."}]}, "'R0' is in no quantity"),
        ({"known_misses": [{"cause": "Unknown."}], "tolerance": None}, "that has a tolerance"),
        ({"known_misses": [{"rows": ["M_male"]}]}, "each with a `cause`"),
        ({"known_misses": ["M_male"]}, "each with a `cause`"),
        ({"kind": "guess"}, "must be one of refit"),
    ],
)
def test_a_faulty_check_is_refused(verify, settings, complaint):
    status, result = verify("--json", **settings)
    assert status == 2
    assert complaint in result["problems"][0]["cause"]


def test_a_series_counts_once_by_its_worst_value():
    def row(stock, series, result, difference):
        fields = {"stock": stock, "series": series, "result": result, "difference": difference}
        return fields | {"quantity": str(difference), "tolerance": 1}

    rows = [
        *(row("a", "catch", "within", each) for each in (0.1, -0.9, 0.5)),
        *(row("b", "catch", *each) for each in [("known_miss", 9), ("outside", 2), ("within", 0)]),
        *(row("b", "", "within", each) for each in (0.2, 0.3)),
    ]
    quantities = [each["quantity"] for each in totals.counted(rows)]
    assert quantities == ["-0.9, worst of 3", "2, worst of 3", "0.2", "0.3"]
    assert totals.tally(rows) == {"within": 3, "known_miss": 0, "outside": 1, "no_verdict": 0}


def entries(folder, files="*"):
    found = sorted((folder / "published").glob(f"{files}.checks.yml"))
    return [entry for file in found for entry in yaml.safe_load(file.read_bytes())]


def test_every_published_procedure_is_checked_at_the_same_tolerances(root):
    folder = root / "data" / YELLOWEYE
    listed = [each for each in entries(folder) if each["check"] == "closed_loop.performance"]
    published = set(Assessment(folder).table("published/mp_performance")["mp"])
    assert sorted(name for each in listed for name in each["procedures"]) == sorted(published)
    assert len(published) == 13
    assert len({str((each["absolute"], each["relative"])) for each in listed}) == 1


@pytest.mark.parametrize("stock", ["thornyhead-2015", "pop-us-1998"])
def test_a_model_with_calibrated_settings_is_never_called_a_refit(root, stock):
    folder = root / "data" / stock
    assert "calibrated" in (folder / "stock.yml").read_text(encoding="utf-8")
    fitted = ("model.", "delay_difference.", "baranov.replayed_quantities")
    kinds = {each.get("kind") for each in entries(folder) if each["check"].startswith(fitted)}
    assert kinds == {"calibrated"}


def test_every_check_without_a_tolerance_says_why(root):
    for folder in root.glob("data/*/"):
        for entry in entries(folder):
            given = entry.get("tolerance", entry.get("tolerances", 0))
            if isinstance(given, dict):
                given = [given.get(name) for name in entry.get("quantities", given)]
            if given is None or (isinstance(given, list) and None in given):
                assert entry.get("note"), entry


def weighted(evaluation, procedure):
    rows = evaluation.performance([procedure]).query("operating_model == 'weighted'")
    return rows.set_index("metric")["value"]


def test_an_overage_carried_for_two_years_gives_the_papers_southern_catch_and_decline(root):
    """The paper has 1.86 times the catch of idx, and a chance of decline of 0.81."""
    decade = Assessment(root / "data" / YELLOWEYE, {"mse": {"last_year": 2029}})
    south = Evaluation(decade, "south", replicates=60)
    closed_loop.add_carried_overage(south, "carried", "idx_2xRec", through=2022)
    closed_loop.add_carried_overage(south, "never", "idx_2xRec", through=2019)
    idx, printed, carried, never = (
        weighted(south, each) for each in ("idx", "idx_2xRec", "carried", "never")
    )
    assert never.to_numpy() == pytest.approx(printed.to_numpy(), nan_ok=True)
    assert printed["catch_10"] / idx["catch_10"] == pytest.approx(1.23, abs=0.03)
    assert carried["catch_10"] / idx["catch_10"] == pytest.approx(1.86, abs=0.12)
    assert (printed["p_decline"], carried["p_decline"]) == pytest.approx((0.15, 0.81), abs=0.12)


def test_the_production_procedure_turns_on_the_share_of_observation_error(root):
    """The paper's final depletion in the South, 0.42, lies between its two readings."""
    south = Evaluation(root / "data" / YELLOWEYE, "south", replicates=10)
    south.procedures["swapped"] = south.procedures["sp"].changed(observation_share=0.67)
    assert weighted(south, "sp")["final_depletion"] < 0.3
    assert weighted(south, "swapped")["final_depletion"] > 0.48


def test_a_warning_about_the_inputs_travels_into_the_result(verify, tmp_path):
    assert verify("--json")[1]["warnings"] == []
    (file,) = tmp_path.rglob("stock.yml")
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | {"group": "sensitivty"}))
    (warning,) = verify("--json")[1]["warnings"]
    assert "sensitivty" in warning
    assert f"warning: {warning}" in verify()[1]
