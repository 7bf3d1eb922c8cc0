import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests change directory, and chapters run in their own, so a relative path would break.
if os.environ.get("POP_ASSESS_SOURCES"):
    os.environ["POP_ASSESS_SOURCES"] = str(Path(os.environ["POP_ASSESS_SOURCES"]).resolve())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`-m sources` selects the tests that ask for the `sources` fixture."""
    for item in items:
        if "sources" in getattr(item, "fixturenames", ()):
            item.add_marker("sources")


@pytest.fixture(scope="session", autouse=True)
def _results_apart_from_the_users(tmp_path_factory):
    """Unless POP_ASSESS_CACHE names a folder, a test run starts with no stored result."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base
    os.environ.setdefault("POP_ASSESS_CACHE", str(shared / "results"))


@pytest.fixture(scope="session", autouse=True)
def _one_thread_each():
    """Tests run side by side, where BLAS's idle threads would spin and slow them severalfold."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)
    from threadpoolctl import threadpool_limits

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with threadpool_limits(1):
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("POP_ASSESS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def sources():
    folder = os.environ.get("POP_ASSESS_SOURCES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the outside files: set POP_ASSESS_SOURCES")
    return Path(folder)
