"""The page of a fit, what a notebook shows, and the page in a browser."""

import base64
import csv
import io
import json
import shutil

import pytest
import small_stock

from pop_assess import Assessment, Diagnosis, Evaluation, InputError, cli
from pop_assess.report.overview import figures

NAME = "Sole <script>alert(1)</script> & $5"
RUNS = {"steep": {"parameters": {"h": 0.95}}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return small_stock.write(tmp_path_factory.mktemp("sole"), {"name": NAME, "runs": RUNS})


@pytest.fixture(scope="module")
def saved(folder):
    page = Assessment(folder).run().plot(folder / "fit.html")
    assert page.failures == []
    return folder / "fit.html"


def test_the_page_in_a_browser(saved, folder):
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on the PATH")
    run, events = Assessment(folder).run(), []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program).new_context(offline=True).new_page()
        for event in ("pageerror", "requestfailed", "dialog"):
            page.on(event, lambda found: events.append(found))
        page.goto(saved.as_uri())
        assert page.locator("h1").inner_text().startswith(NAME)
        assert "Rests on simulated data" in page.locator("#summary").inner_text()
        images = page.evaluate("[...document.images].map(x => [x.naturalWidth, x.alt])")
        assert len(images) > 15 and all(width > 500 and alt for width, alt in images)
        page.get_by_role("navigation").get_by_text("Biomass").click()
        playwright.expect(page.locator("#figure-spawning-biomass")).to_be_in_viewport()
        page.locator("#table-series summary").click()
        playwright.expect(page.locator("#table-series tbody tr")).to_have_count(31)
        address = page.locator("#table-series a").get_attribute("href")
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert events == []
    content = base64.b64decode(address.partition(",")[2]).decode("utf-8-sig")
    last = list(csv.DictReader(io.StringIO(content)))[-1]
    assert float(last["spawning_biomass (t)"]) == run.estimates["B_current"]
    assert float(last["depletion_se"]) == pytest.approx(run.standard_errors["depletion"])
    assert last["marks"] == "Rests on simulated data"


def test_overlaid_lines_are_each_runs_own(folder):
    runs = {run.name: run for run in Assessment(folder).runs()}
    lines = {x.get_label(): x for x in figures.series(runs, "depletion").axes[0].lines}
    for name, run in runs.items():
        assert lines[name].get_xydata()[-1] == pytest.approx([2020, run.estimates["depletion"]])
    limit = 0.4 * runs["base"].estimates["B_MSY_over_B0"]
    assert next(x for n, x in lines.items() if n.startswith("LRP")).get_ydata()[0] == pytest.approx(
        limit
    )


def test_the_command_samples_nothing_saves_figures_and_loses_no_file(
    folder, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("pop_assess.Run.posterior", property(lambda _: pytest.fail("sampled")))
    page, kept = tmp_path / "runs.html", tmp_path / "figures"
    arguments = ["plot", str(folder), "--run", "base", "--run", "steep", "--json"]
    arguments += ["--only", "comparison,depletion", "--output", str(page)]
    assert cli.main([*arguments, "--figures", str(kept), "--format", "svg"]) == 0
    assert json.loads(capsys.readouterr().out)["files"] == [str(page), str(kept / "depletion.svg")]
    assert "Rests on simulated data" in (kept / "depletion.svg").read_text(encoding="utf-8")
    assert "0.95 (+26.7%)" in page.read_text(encoding="utf-8")
    assert cli.main(arguments) == 0
    page.write_text("mine")
    assert cli.main(arguments) == 2 and page.read_text() == "mine"


@pytest.mark.parametrize(
    ("path", "wanted"),
    [
        (
            "tests/release/stocks/baranov.yml",
            ["mean-length", "lengths-1-trawl-residuals", "selectivity-at-mode"],
        ),
        ("tests/release/stocks/delay_difference.yml", ["mean-weight", "stock-recruitment"]),
        ("data/yelloweye-outside-2019/fitted.yml", ["depletion-by-area", "catch"]),
    ],
)
def test_other_kinds_of_stock(root, path, wanted):
    page = Assessment(root / path).run().plot()
    assert set(wanted) <= page.figures.keys()
    # Building a figure is where a stock's shape matters, and is far quicker than drawing it.
    assert all(
        draw().alt
        for name, draw in page.figures.items()
        if not name[-1].isdigit() or "ages" not in name
    )
    assert page.only(wanted[0]).failures == []


def test_a_notebook_shows_what_is_stored_and_computes_nothing(folder, empty_cache):
    assessment = Assessment(folder)
    run = assessment.run()
    assert "Not fitted yet" in run._repr_html_() and "steep" in assessment._repr_html_()
    assert "&lt;script&gt;" in run._repr_html_() and "<script" not in assessment._repr_html_()
    assert "Not sampled yet" in assessment.composite(weights={"base": 1, "steep": 1})._repr_html_()
    assert not empty_cache.exists()
    depletion = run.estimates["depletion"]
    stored = sorted(empty_cache.rglob("*"))
    assert f"{depletion:.2f} of unfished" in Assessment(folder).run()._repr_html_()
    assert "not run yet" in Diagnosis(run)._repr_html_()
    assert "procedures are simulated" in Evaluation(assessment)._repr_html_()
    assert sorted(empty_cache.rglob("*")) == stored and len(repr(run.mode)) < 300


def test_a_diagnosis_has_a_page(folder):
    diagnosis = Diagnosis(Assessment(folder).run(), peels=2)
    page = diagnosis.plot(only="retrospective")
    assert (list(page.figures), page.failures) == (["peels"], [])
    assert f"{diagnosis.mohns_rho['spawning_biomass']:.2f}" in page.html()
    with pytest.raises(InputError, match="did you mean 'jitter'"):
        diagnosis.plot(only="jiter")
