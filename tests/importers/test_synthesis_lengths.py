"""The public Stock Synthesis models that have lengths, where the outside files are there."""

import numpy as np
import pytest

from pop_assess import Assessment, cli, models
from pop_assess.diagnostics import profiles
from pop_assess.verification import synthesis

REFITTED = ["test-models/Simple", "west-coast/petrale_2023"]
REPLAYED = [
    *("test-models/Simple_NoCPUE", "test-models/Simple_with_Discard", "test-models/simple_small"),
    *("test-models/three_area_nomove", "test-models/Empirical_Wtatage_Age_Selex"),
    *("west-coast/lingcod_north_2021", "west-coast/sablefish_2023", "west-coast/yellowtail_2025"),
]


@pytest.mark.parametrize("name", REPLAYED)
def test_a_replay_matches(sources, name):
    found = list(synthesis.replayed(synthesis.Replay(sources / "stock-synthesis" / name)))
    assert [each.quantity for each in found if each.ok is False] == []
    assert {"TOTAL_LogL", "Age_comp"} < {each.quantity for each in found if each.ok}


@pytest.mark.parametrize("name", REFITTED)
def test_a_replay_and_a_refit_match(sources, name):
    found = synthesis.compare(sources / "stock-synthesis" / name)
    assert {each.result for each in found} == {"within"}


@pytest.mark.parametrize("name", [REPLAYED[1], REFITTED[1]])
def test_a_new_book_has_the_same_model(sources, tmp_path, name):
    folder = sources / "stock-synthesis" / name
    assert cli.main(["new", str(tmp_path / "book"), "--from", str(folder)]) == 0
    (written,) = (tmp_path / "book").rglob("stock.yml")
    stocks = [Assessment(each).run().stock for each in (folder, written)]
    values = np.array([each.initial for each in stocks[0].parameters])
    theirs, ours = (models.build(each).components(values) for each in stocks)
    assert ours == pytest.approx(theirs, rel=1e-8)


def test_a_profile_follows_the_mode_where_a_leap_would_crash_the_stock(sources):
    run = Assessment(sources / "stock-synthesis" / REFITTED[1]).run()
    place = run.stock.positions["log_R0"]
    free = np.flatnonzero([x.estimated and x.name != "log_R0" for x in run.stock.parameters])
    valley = profiles._Valley(run.model, run.mode, free, place)
    lower = run.mode.values[place] - run.standard_errors["log_R0"]
    assert valley.holding(lower)(valley.point)[0] > run.mode.objective + 1000
    valley.follow(lower)
    # One standard error away, a normal posterior has risen by a half.
    rise = valley.holding(lower)(valley.point)[0] - run.mode.objective
    assert rise == pytest.approx(0.5, abs=0.1)
