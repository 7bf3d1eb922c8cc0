import csv
import io
import json
import string
import subprocess

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from pop_assess.render.layout import pandoc_path
from pop_assess.report import numbers
from pop_assess.report.markup import Markdown, escape
from pop_assess.report.table import Table


def test_default_formats():
    frame = pd.DataFrame(
        {"tows": [1200, 3], "rate": [0.012345, np.nan], "used": [True, False]},
        index=pd.Index([2016, 2017], name="year"),
    )
    assert Table(frame).cells() == [["2016", "1,200", "0.0123", "yes"], ["2017", "3", "–", "no"]]


def test_chosen_formats_and_markdown():
    frame = pd.DataFrame(
        {"a": [0.5], "b": [0.5], "symbol": ["$M$"], "name": ["$M$"], "own": [Markdown("*x*")]}
    )
    table = Table(frame, formats={"a": 3, "b": numbers.percent}, markdown=["symbol"])
    assert table.cells() == [["0.500", "50%", "$M$", r"\$M\$", "*x*"]]


def test_csv_keeps_full_precision_and_runs_no_formula():
    frame = pd.DataFrame({"=name": ["=1+1", "@x", "-a", " +b", 'a,"b'], "value": -1 / 3})
    rows = list(csv.reader(io.StringIO(Table(frame).to_csv())))
    assert [row[0] for row in rows] == ["'=name", "'=1+1", "'@x", "'-a", "' +b", 'a,"b']
    assert float(rows[1][1]) == -1 / 3


_WORDS = st.text(string.punctuation + "aB1é", min_size=1, max_size=6) | st.sampled_from(
    ["1.", "a)", "(i)", "---", ":::", "...", "<b>", "&amp;", "[a](b)", "{{<", "$x$", "@key"]
)


@given(st.lists(st.lists(_WORDS, min_size=1, max_size=4).map(" ".join), min_size=20, max_size=20))
def test_pandoc_reads_escaped_text_as_typed(texts):
    command = [pandoc_path(), "--from", "markdown", "--to", "json"]
    source = "\n\n".join(map(escape, texts)).encode()
    document = json.loads(subprocess.run(command, input=source, capture_output=True).stdout)

    def text(inlines):
        return "".join(inline["c"] if inline["t"] == "Str" else " " for inline in inlines)

    assert [block["t"] for block in document["blocks"]] == ["Para"] * len(texts)
    assert [text(block["c"]).replace("’", "'") for block in document["blocks"]] == texts
