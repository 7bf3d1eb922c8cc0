"""However its kernel starts, a chapter runs as it would alone."""

import os

import pytest

from pop_assess.errors import InputError
from pop_assess.render.execute import execute
from pop_assess.render.source import read_chapter
from pop_assess.render.values import Variables


def run(root, *cells):
    for number, code in enumerate(cells):
        (root / f"{number}.qmd").write_text(f"```{{python}}\n#| echo: false\n{code}\n```\n")
    chapters = [read_chapter(root, f"{number}.qmd") for number in range(len(cells))]
    return execute(chapters, root, root, dict(os.environ), 1, Variables({}, {}))


def test_nothing_passes_from_one_chapter_to_the_next(tmp_path, empty_cache):
    code = (
        "import numpy as np, subprocess, sys\n"
        "print('marked', hasattr(np, 'mark'), 'pop_assess.report.page' in sys.modules)\n"
        "print('status', subprocess.run([sys.executable, '-c', 'exit(3)']).returncode)\n"
        "np.mark = 1\n"
        "print(np.random.rand())"
    )
    first, second = run(tmp_path, code, code)
    assert all("marked False False\nstatus 3" in each for each in (first, second))
    assert first != second


def test_a_kernel_that_dies_is_reported_at_its_cell(tmp_path, empty_cache):
    with pytest.raises(InputError, match=r"0\.qmd.*line 1.*Python stopped"):
        run(tmp_path, "import os\nos._exit(1)")


def test_an_edit_to_matplotlibs_settings_runs_the_chapter_again(tmp_path, empty_cache):
    for size in (11, 123):
        (tmp_path / "matplotlibrc").write_text(f"font.size: {size}")
        (text,) = run(tmp_path, "import matplotlib\nprint(matplotlib.rcParams['font.size'])")
        assert f"{size}.0" in text
