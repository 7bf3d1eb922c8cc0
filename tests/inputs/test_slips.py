"""Slips in stock.yml are explained in its own terms, and names stay as they were typed."""

import pytest

from pop_assess import Assessment, InputError


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  h: 0.8", "\th: 0.8", "line 14: is not valid YAML: it has a tab"),
        (
            "Example Flounder",
            "Sole: 5AB",
            "line 2: is not valid YAML: text with a colon or such a sign needs quotes, as in `name: 'Sole: 5AB'`",
        ),
        (
            "h: 0.8",
            "h:0.8",
            "line 14: is not valid YAML: a space must follow the colon, as in `h: 0.8`",
        ),
        ("sigma: 0.4", "sigma:0.4", "a space must follow the colon, as in `sigma: 0.4`"),
        ("a50: 3", "a50: 3,5", "write numbers with a decimal point"),
        ("h: 0.8", "h: 0,8", "write 0,8 with a decimal point"),
        ("h: 0.8", "h: true", "should be a number, not true"),
        ("h: 0.8", "h = 0.8", "write a colon for the equals sign"),
        ("  h: 0.8", " h: 0.8", "line 14: is not valid YAML: it is not indented like"),
        ("{plus: 8}", "{plus: 8", "line 4: is not valid YAML: the { on this line lacks its }"),
        ("Example Flounder", "'Example Flounder", "line 2: is not valid YAML: a quotation mark"),
        ("[combined]", "combined", "line 5, sexes: should be a list, as in [combined]"),
        (
            "fleets:",
            f"runs: {{{', '.join(f'r{n}: {{}}' for n in range(501))}}}\nfleets:",
            "there are 501 runs; the limit is 500",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_one_slip_is_one_plain_message(case, old, new, message):
    (error,) = case.edit("stock.yml", old, new).errors
    assert message in error


def test_names_and_numbers_are_as_typed(case):
    more = "area: 5.10\nsampling: {draws: 1e3}\nruns: {1.10: {}, null: {extends: 1.10}}\n"
    assessment = Assessment(case.write("stock.yml", case.text("stock.yml") + more).folder)
    assert assessment.run_names == ["base", "1.10", "null"]
    config = assessment.run("null").config
    assert (config.area, config.sampling.draws) == ("5.10", 1000)


@pytest.mark.parametrize(
    ("name", "garbled"),
    [
        ("Камбала".encode("cp1251"), True),
        ("鲽鱼".encode("gbk"), True),
        ("カレイ".encode("cp932"), True),
        ("가자미".encode("cp949"), True),
        ("Sébaste ".encode() + b"\xe9", True),
        ("Sébaste à l’été, Þorskur, população".encode("cp1252"), False),
        ("Sole  # камбала".encode("cp1251"), False),
        ("Камбала 鰈".encode(), False),
    ],
)
def test_a_name_in_another_encoding(case, name, garbled):
    path = case.folder / "stock.yml"
    path.write_bytes(path.read_bytes().replace(b"Example Flounder", name))
    assert list(case.warned) == ["encoding"] * garbled


def test_a_table_is_not_a_stock(clean):
    with pytest.raises(InputError, match=r"is a table, and not a stock; give a stock\.yml"):
        Assessment(clean.folder / "catch.csv")
