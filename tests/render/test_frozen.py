"""A chapter runs again only if more than its prose has changed."""

import os

import pytest

from pop_assess.render.execute import execute
from pop_assess.render.frozen import is_closed
from pop_assess.render.source import read_chapter
from pop_assess.render.values import Variables

CHAPTER = """# One

```{python}
from pathlib import Path
catch = Path("catch.txt").read_text()
print("printed")
```

The catch WORD `{python} catch` t.
"""


def test_prose_alone_runs_nothing_and_a_changed_input_does(tmp_path, empty_cache, capsys):
    (root := tmp_path / "book").mkdir()

    def rendered(word):
        (root / "one.qmd").write_text(CHAPTER.replace("WORD", word))
        chapters = [read_chapter(root, "one.qmd")]
        (text,) = execute(chapters, root, tmp_path, dict(os.environ), 1, Variables({}, {}))
        return text, "code unchanged" in capsys.readouterr().err

    (root / "catch.txt").write_text("700")
    first, reused = rendered("is")
    assert "The catch is 700 t." in first and not reused
    assert rendered("was") == (first.replace("catch is", "catch was"), True)
    (root / "catch.txt").write_text("900")
    text, reused = rendered("was")
    assert "The catch was 900 t." in text and not reused


@pytest.mark.parametrize(
    ("code", "closed"),
    [
        ("import pandas as pd\nnow = pd.read_csv('catch.csv')", True),
        ("np.random.default_rng(1).normal()", True),
        ("np.random.default_rng().normal()", False),
        ("np.random.normal()", False),
        ("pd.Timestamp.today()", False),
        ("pd.Timestamp('now')", False),
        ("pd.read_csv('https://example.org/catch.csv')", False),
        ("pd.read_parquet('catch.parquet')", False),
        ("import os", False),
        ("from my_helpers import catch", False),
        ("!ls", False),
    ],
)
def test_code_that_may_depend_on_more_than_its_files_is_never_kept(code, closed):
    assert is_closed(code) == closed
