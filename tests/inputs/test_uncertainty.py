"""Every kind of series reads its standard errors alike, in whatever units they are written."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pop_assess.errors import InputError
from pop_assess.inputs import measurements
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import IndexData
from pop_assess.inputs.document import Document
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.series import read_index
from pop_assess.inputs.size_schema import DiscardData, MeanSizeData

SPAN = YearSpan(first=2000, last=2010)
KILOGRAMS = {"g": 1e-3, "kg": 1, "t": 1e3, "lb": 0.45359237}


def read(folder, header, *rows, table=None, **options):
    """The CVs of the series that `header` starts with, and the names of the warnings."""
    lines = [f"year,{header}", *(f"{2000 + at},{row}" for at, row in enumerate(rows))]
    (folder / "table.csv").write_text("\n".join(lines))
    context, table = (
        Context(Document(folder / "stock.yml", {})),
        {"file": "table.csv"} | (table or {}),
    )
    if header.startswith("index"):
        cv = read_index(context, ("index",), IndexData(table=table), "trawl", SPAN).cv
    else:
        if header.startswith("discards"):
            setting = DiscardData(table=table, likelihood="normal", **options)
            found = measurements.read_discards(context, setting, "trawl", SPAN)
        else:
            setting = MeanSizeData(table=table, **options)
            found = measurements.read_mean_size(context, setting, "trawl", SPAN)
        cv = found.errors / found.values
    context.raise_problems()
    return cv.tolist(), [each.name for each in context.tables[0].account.warnings]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    quantity=st.sampled_from(["index", "discards", "weight"]),
    unit=st.sampled_from(list(KILOGRAMS)),
    error_unit=st.sampled_from([*KILOGRAMS, "%", ""]),
    cv=st.floats(0.02, 1),
)
def test_a_standard_error_is_read_in_its_own_unit(tmp_path_factory, quantity, unit, error_unit, cv):
    error = 100 * cv if error_unit == "%" else 40 * cv / KILOGRAMS[error_unit or unit]
    header = f"{quantity} ({unit}),se" + f" ({error_unit})" * bool(error_unit)
    found = read(tmp_path_factory.mktemp("se"), header, f"{40 / KILOGRAMS[unit]},{error}")
    assert found == (pytest.approx([cv]), [])


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("discards,se", ["20%,5%"], {"units": "fraction"}),
        ("discards (%),se", ["20,5"], {"units": "fraction"}),
        ("discards,se (%)", ["0.2,5"], {"units": "fraction"}),
        ("discards,se", ["20,25%"], {}),
        ("discards,unit,se", ["20000,kg,5000", "20,t,5"], {}),
        ("index,unit,se", ["20000,kg,5000", "20,t,5"], {}),
        ("length (cm),se (mm)", ["40,100"], {"of": "length"}),
    ],
)
def test_each_of_these_is_a_quarter_of_its_value(tmp_path, header, rows, options):
    assert read(tmp_path, header, *rows, **options) == (pytest.approx([0.25] * len(rows)), [])


@pytest.mark.parametrize(
    ("header", "row", "warnings"),
    [
        ("discards (kg),se", "20000,0.2", ["cv-size"]),
        ("discards,se", "20,4000", ["cv-size"]),
        ("weight,se", "1.5,100", ["cv-size"]),
        ("weight,cv", "1.5,0.005", []),
    ],
)
def test_an_error_of_an_unlikely_size_is_doubted(tmp_path, header, row, warnings):
    assert read(tmp_path, header, row)[1] == warnings


def test_a_standard_error_beside_logarithms_must_say_what_it_is_of(tmp_path):
    logs = {"units": {"index": "ln"}}
    with pytest.raises(InputError, match="log_se: se"):
        read(tmp_path, "index,se", "7,0.2", table=logs)
    cv, _ = read(tmp_path, "index,se", "7,0.2", table=logs | {"columns": {"log_se": "se"}})
    assert cv == pytest.approx([0.20202], abs=1e-5)  # the root of exp(0.04) - 1
