import numpy as np
import pandas as pd
import pytest
import rdata

from pop_assess.errors import InputError, MissingSourceError
from pop_assess.inputs import records_formats, sources
from pop_assess.inputs.records import Records


def test_tows_take_the_year_from_the_date_and_zero_from_no_catch(tmp_path):
    hauls = {
        "survey_name": ["ours", "ours", "other"],
        "event_id": [1.0, 2.0, 3.0],
        "date": [1e9, 1.1e9, 1e9],
        "effort": [10.0, 20.0, 5.0],
        "effort_units": ["ha"] * 3,
    } | {name: [1.0] * 3 for name in ("stratum", "lon_start", "lat_start", "depth_m")}
    catches = {"event_id": [1.0, 2.0, 3.0], "itis": [7.0, 8.0, 7.0], "catch_weight": [4.0, 5, 6]}
    files = tmp_path / "hauls.rds", tmp_path / "catches.rds"
    for file, table in zip(files, (hauls, catches), strict=True):
        frame = pd.DataFrame(table)
        text = frame.columns.difference(frame.select_dtypes("number").columns)
        rdata.write_rds(file, frame.astype(dict.fromkeys(text, "category")))
    tows = records_formats.surveyjoin_tows(*files, "ours", 7)
    assert tows[["year", "area_swept", "catch"]].values.tolist() == [[2001, 0.1, 4], [2004, 0.2, 0]]
    with pytest.raises(InputError, match="no tows of survey 'ours' with species 9"):
        records_formats.surveyjoin_tows(*files, "ours", 9)


def test_a_missing_teleconnection_value_that_touches_its_neighbour(tmp_path):
    file = tmp_path / "index.nh"
    lines = ["A title", "yyyy mm   A   B", "2001 11   0.10 -0.20", "2001 12  -0.30-99.90"]
    file.write_text("\n".join(lines), encoding="utf-8")
    assert records_formats.climate_series(file, "A")["value"].tolist() == [0.1, -0.3]
    assert np.isnan(records_formats.climate_series(file, "B")["value"][1])


def test_all_the_absent_files_are_named_at_once(root, tmp_path, monkeypatch):
    monkeypatch.delenv("POP_ASSESS_SOURCES", raising=False)
    monkeypatch.setattr(sources, "download_folder", lambda: tmp_path)
    with pytest.raises(MissingSourceError) as error:
        Records(root / "data/pop-5abc-2017").climate()
    assert len(error.value.problems) == 7


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("{table: t.csv}", "part 1: `values` is missing"),
        ("{table: t.csv, values: {landed: kg}}", "t.csv has no column kg"),
        ("{table: t.csv, values: {landed: area}}", "it must hold numbers"),
        ("{table: t.csv, values: {landed: t}, time: [2]}", "`time` is not one of"),
        ("{table: t.csv, values: {landed: t}, except: {area: [a]}}", "no row of t.csv has area a"),
        ("{table: u.csv, values: {landed: t}}", "cannot be read as CSV"),
    ],
)
def test_a_wrong_part_of_an_assembled_table(tmp_path, part, cause):
    (tmp_path / "t.csv").write_text("year,area,fleet,t\n2000,A,trawl,1\n", encoding="utf-8")
    (tmp_path / "records.yml").write_text(f"tables: {{catch: [{part}]}}", encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        Records(tmp_path).assembled("catch")


def test_a_table_of_records_in_french_or_with_a_row_too_short(tmp_path):
    (tmp_path / "t.csv").write_bytes("Année;t\n2000;1,5\n\n2001;2\n".encode("cp1252"))
    assert Records(tmp_path).table("t.csv")["t"].to_dict() == {2: 1.5, 4: 2}
    (tmp_path / "t.csv").write_text("year,landed,discarded\n2000,1,2\n2001,3\n")
    with pytest.raises(InputError, match="row 3: has 2 cells, and the header 3"):
        Records(tmp_path).table("t.csv")
