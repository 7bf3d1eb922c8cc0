"""Long labels stay inside their figure and apart from each other."""

import io
import itertools
import warnings

import numpy as np
import pytest
import small_stock

from pop_assess import Assessment
from pop_assess.report import posterior, style

LONG = "Queen Charlotte Sound and Hecate Strait synoptic bottom trawl survey, leg"


def drawn(chart):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # a collapsed layout or a missing glyph is a warning
        chart.savefig(io.BytesIO(), format="png", dpi=chart.dpi)
    return chart


def assert_inside_and_apart(chart, texts, apart=True):
    boxes = [each.get_window_extent() for each in texts]
    assert all(chart.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert not (apart and any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2)))


def titles(chart):
    return [axes._left_title for axes in chart.axes]


@pytest.fixture(scope="module", params=[37, 70])
def run(request, tmp_path_factory):
    labels = {
        "fleets": {"trawl": {"label": LONG[: request.param - 2] + " 1"}},
        "surveys": {"survey": {"label": LONG[: request.param - 2] + " 2"}},
    }
    return Assessment(small_stock.write(tmp_path_factory.mktemp("stock"), labels)).run()


def test_panel_titles_wrap_and_lose_no_word(run):
    chart = posterior.marginals(run)
    before = [each.get_text().split() for each in titles(chart)]
    assert_inside_and_apart(drawn(chart), titles(chart))
    assert [each.get_text().split() for each in titles(chart)] == before
    assert min(axes.bbox.height for axes in chart.axes) > 0.7 * chart.dpi


def test_the_correlation_figure_keeps_its_size(run):
    chart = drawn(posterior.correlations(run))
    axes = chart.axes[0]
    assert_inside_and_apart(chart, axes.get_yticklabels())
    assert_inside_and_apart(chart, axes.get_xticklabels(), apart=False)
    assert len({each.get_text() for each in axes.get_xticklabels()}) == len(axes.get_xticks())
    assert min(axes.bbox.size) > 2 * chart.dpi


def test_legends_axis_labels_and_categories_wrap_once():
    chart, axes = style.figure()
    axes.bar([f"{LONG} {n}" for n in range(3)], [1, 2, 3], label=LONG * 3)
    axes.set(xlabel=LONG * 2, ylabel=LONG, title="W" * 90)
    style.legend(chart)
    size = drawn(chart).get_size_inches().copy()
    texts = [axes.xaxis.label, axes.yaxis.label, *chart.legends[0].get_texts(), *titles(chart)]
    assert_inside_and_apart(chart, [*texts, *axes.get_xticklabels()])
    assert np.array_equal(drawn(chart).get_size_inches(), size)


def test_a_character_that_the_fonts_lack_comes_from_another():
    # Of the fonts that come with Matplotlib, only STIX has this Japanese letter.
    chart, axes = style.figure()
    axes.set(title=r"$\mu$, の trawl", xlabel="の")
    axes.set_yticks([0, 1], ["$q$", r"$\mu$, の"])
    drawn(chart)
    assert axes.get_yticklabels()[1].get_text() == "$\\mu$,\nの"
    assert titles(chart)[0].get_text() == "$\\mu$,\nの trawl"
