"""A value is written for the place where it lands, and page controls are told from analysis."""

import json
import subprocess
from urllib.parse import unquote

from hypothesis import given, settings
from hypothesis import strategies as st

from pop_assess.render import controls
from pop_assess.render.layout import pandoc_path
from pop_assess.render.source import Line
from pop_assess.render.values import Value, Variables, fill

WORDS = st.text("ab1_*&$#@<>[]{}()\\\"'~^|!é", min_size=1, max_size=8)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(WORDS, min_size=10, max_size=10))
def test_a_value_reads_back_as_typed_from_a_link_and_an_attribute(texts):
    source = '[a](https://example.org/`{python} x`){data-name="`{python} x`"}'
    lines = [Line("index.qmd", 1, each) for _ in texts for each in (source, "")]
    values = [Value.typed(text) for text in texts for _ in range(2)]
    command = [pandoc_path(), "--to", "json"]
    markdown = fill(lines, values, Variables({}, {})).encode()
    done = subprocess.run(command, input=markdown, capture_output=True, check=True)
    links = [block["c"][0]["c"] for block in json.loads(done.stdout)["blocks"]]
    assert [attributes[2][0][1] for attributes, _, _ in links] == texts
    assert [
        unquote(target[0]).removeprefix("https://example.org/") for *_, target in links
    ] == texts


def test_prices_are_not_maths():
    line = Line("index.qmd", 1, "From $5 or `{python} x` to $6, and $y = `{python} x`$.")
    filled = fill([line], [Value.typed("1,000")] * 2, Variables({}, {}))
    assert filled == r"From $5 or 1,000 to $6, and $y = {\text{1,000}}$."


def test_a_notebook_keeps_only_the_controls_that_guard_code():
    cells = [
        ("x = 1\npage.mark(marks)\npage.only_if(False)", True),
        ("page.only_if(\n    True\n)", False),
        ("page.end()", False),
        ("never()", False),
        ("page.end()", False),
        ("page.only_if(x)", False),
        ("page.end()", False),
        ("page.only_if(x)", False),
        ("draw()", False),
        ("page.end()", False),
    ]
    kept = [code for code in controls.for_notebook(cells) if code]
    assert kept == ["x = 1", "page.only_if(x)", "draw()", "page.end()"]
