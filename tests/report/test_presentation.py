"""Guards on claims, shaded cells, and names that carry an area, a block or a unit."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from pop_assess import Assessment
from pop_assess.report import decisions, names, page, wording


@pytest.fixture(scope="module")
def stock(root):
    return Assessment(root / "data" / "pop-5abc-2017").run().stock


def test_an_unsupported_claim_stops_all_but_a_draft(monkeypatch):
    monkeypatch.setenv("QUARTO_PROFILE", "")
    page.expect(True, "the stock rose")
    with pytest.raises(page.UnsupportedClaimError, match="says that the stock rose"):
        page.expect(False, "the stock rose")
    monkeypatch.setenv("QUARTO_PROFILE", "fr,draft")
    page.expect(False, "the stock rose")


def test_shading_follows_the_printed_probability():
    chances = [0.494, 0.495, 0.74, 0.75, 0.9449, 0.9475, 1.0]
    rows = pd.DataFrame({"criterion": "B>BMSY", "catch": range(7), "year": 2020})
    rows["probability"] = chances
    table = decisions.table(SimpleNamespace(decision_table=lambda **_: rows, marks=()), "B>BMSY")
    assert [row[1] for row in table.cells()][:2] == ["0.49", "0.50"]
    assert 'data-shades="00 01 01 02 02 03 03"' in table.to_markdown()


def test_a_quantity_by_area_is_rounded_as_the_whole_is(stock):
    assert names.interval("B0[north]", (1234.5, 23456.7, 34567.8)) == "23,500\xa0t (1,230–34,600)"
    assert names.value("u_MSY[north]", 0.08149) == "0.081"
    assert str(names.symbol("mu[trawl][1990]", stock)) == r"$\mu$, Commercial trawl, 1990"


def test_spawning_output_has_its_own_unit_and_yield_stays_in_tonnes(stock):
    counted = replace(stock, spawning_unit="billion eggs")
    assert names.spawning(stock) == "Spawning biomass (t)"
    assert names.spawning(counted) == "Spawning output (billion eggs)"
    assert names.interval("B_MSY", (1, 2, 3), counted).startswith("2.00\xa0billion eggs")
    assert names.interval("MSY", (1, 2, 3), counted).startswith("2.00\xa0t")
    assert "billion eggs" in names.meaning("B0", counted)


def test_several_figures_are_each_cited():
    assert str(wording.figures(["fig-a"])) == "@fig-a"
    assert str(wording.figures(["tbl-a", "tbl-b"])) == "Tables [-@tbl-a] and [-@tbl-b]"
