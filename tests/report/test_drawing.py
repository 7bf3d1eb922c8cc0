import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from pop_assess.report import drawing


def _figure(layout, projection):
    chart = Figure(figsize=(5, 3), layout=layout)
    left = chart.add_subplot(1, 2, 1, title="Catch", ylabel="Tonnes")
    left.plot([1950, 2020], [0, 12_000])
    left.twinx().semilogy([1950, 2020], [1, 500])
    left.inset_axes((0.2, 0.6, 0.3, 0.3)).plot([0, 1])
    chart.add_subplot(1, 2, 2, projection=projection).plot(np.arange(5.0), np.arange(5.0) ** 2)
    return chart


def _pixels(chart):
    chart.savefig(image := io.BytesIO(), format="rgba", dpi=150)
    return image.getvalue()


@pytest.mark.parametrize("projection", [None, "polar", "3d"])
@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_a_figure_laid_out_once_is_the_one_that_matplotlib_draws(layout, projection):
    chart = _figure(layout, projection)
    engine = chart.get_layout_engine()
    with drawing.laid_out(chart, 150):
        found = _pixels(chart)
    assert found == _pixels(_figure(layout, projection))
    assert (chart.get_layout_engine(), chart.dpi) == (engine, 100)
