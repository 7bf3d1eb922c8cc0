import pytest
from stock_cases import Case


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path / "case")


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The same stock as `case`, which no test changes."""
    return Case(tmp_path_factory.mktemp("clean"))
