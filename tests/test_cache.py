import dataclasses
import functools
import os
import re
import shutil
import subprocess
import sys
import uuid

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pop_assess import cache, cli, fingerprint

PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.text(max_size=4) | st.integers(), inner, max_size=3)
    ),
    max_leaves=10,
)


@given(PLAIN)
def test_plain_values_come_back_as_they_went_in(empty_cache, value):
    assert cache.stored("values", repr(value), lambda: value) == value


def test_arrays_and_frames_come_back(empty_cache):
    frame = pd.DataFrame(
        {"name": ["a", "é"], "x": [1.5, np.nan], 2017: [1, 2]}, index=pd.Index([4, 9], name="year")
    )
    back = cache.stored("frames", 1, lambda: {"frame": frame, "array": np.eye(2)})
    pd.testing.assert_frame_equal(back["frame"], frame)
    assert np.array_equal(back["array"], np.eye(2))


@given(PLAIN, PLAIN)
def test_different_values_have_different_fingerprints(first, second):
    def listed(value):
        if isinstance(value, dict):
            return [[key, listed(each)] for key, each in value.items()]
        return [listed(each) for each in value] if isinstance(value, list | tuple) else value

    assert listed(first) == listed(second) or fingerprint.fingerprint(
        first
    ) != fingerprint.fingerprint(second)


@dataclasses.dataclass
class Rule:
    def __call__(self):
        return 1


@pytest.mark.parametrize(
    "code", [lambda: 1, Rule, Rule(), Rule().__call__, functools.partial(Rule), np, np.mean]
)
def test_code_from_outside_the_package_has_no_fingerprint(code):
    with pytest.raises(TypeError, match="cannot fingerprint"):
        fingerprint.fingerprint({"rule": code})


def test_the_call_that_older_chapters_make(empty_cache):
    assert [cache.stored("values", 1, ["models"], lambda n=n: n) for n in (3, 4)] == [3, 3]


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(fingerprint.PACKAGE, tmp_path / "pop_assess", ignore=ignored)


def test_an_edit_to_any_module_that_computes_is_a_new_key(package, empty_cache, monkeypatch):
    def recomputed():
        monkeypatch.setattr(fingerprint, "_CODE", fingerprint.Code(package))
        token = uuid.uuid4().hex
        return cache.stored("values", "key", lambda: token) == token

    assert (recomputed(), recomputed()) == (True, False)
    ignored = set()
    for file in package.rglob("*.py"):
        file.write_bytes(file.read_bytes() + b"# edited\n")
        if not recomputed():
            ignored.add(file)
    parts = {file.relative_to(package).parts[0] for file in ignored}
    assert parts == {"cli.py", "commands", "render", "report", "scaffold"}
    storing = re.compile(r"import .*\b(stored|Entry)\b|cache\.stored|jobs\.run_stored")
    assert [file for file in ignored if storing.search(file.read_text(encoding="utf-8"))] == []


def test_a_process_whose_code_is_edited_keeps_its_results_to_itself(package):
    running, other = fingerprint.Code(package), fingerprint.Code(package)
    before = running.fingerprint()
    assert other.fingerprint() == before
    (package / "errors.py").write_text("edited = True")
    fresh = fingerprint.Code(package)
    assert len({before, *(each.fingerprint() for each in (running, other, fresh))}) == 4


COMPILED = """
from pop_assess import compiler
from pop_assess.middle import (
    constants,
)

@compiler.cached()
def answer():
    return constants.ANSWER
"""


def run_compiled(package, **settings):
    (package / "outer.py").write_text(COMPILED)
    (package / "middle.py").write_text("from pop_assess import constants\n")
    script = "from pop_assess.outer import answer; print(answer(), len(answer.stats.cache_hits))"
    # Numba would notice a newer file, which is not the case in question.
    os.utime(package / "outer.py", (1e9, 1e9))
    settings = os.environ | {"PYTHONPATH": str(package.parent)} | settings
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(command, cwd=package.parent, env=settings, capture_output=True, text=True)


def test_compiled_code_is_kept_until_a_module_that_it_imports_is_edited(package):
    printed = []
    for answer in (1, 1, 22):
        (package / "constants.py").write_text(f"ANSWER = {answer}")
        printed.append(run_compiled(package).stdout.strip())
    assert printed == ["1 0", "1 1", "22 0"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore XDG_CACHE_HOME")
def test_code_compiles_with_nowhere_to_keep_it(package, tmp_path):
    # A file in the place of a folder stops even root from writing.
    for blocked in (package / "__pycache__", tmp_path / "home"):
        blocked.touch()
    (package / "constants.py").write_text("ANSWER = 1")
    done = run_compiled(package, XDG_CACHE_HOME=str(tmp_path / "home"), NUMBA_CACHE_DIR="")
    assert done.stdout.strip() == "1 0"
    assert str(tmp_path / "home") in done.stderr and "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.parametrize("suffix", [".npz", ".json"])
@pytest.mark.parametrize(
    "damage", [lambda old: b"", lambda old: old[:-9], lambda old: old[:20] + b"#" + old[21:]]
)
def test_a_damaged_file_is_recomputed(empty_cache, suffix, damage):
    assert cache.stored("values", "key", lambda: "first") == "first"
    (path,) = empty_cache.glob(f"values/*{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert cache.stored("values", "key", lambda: "second") == "second"
    assert cache.stored("values", "key", lambda: "third") == "second"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def fail(path):
        path.write_text("half")
        raise OSError("disk full")

    (path := tmp_path / "result").write_text("whole")
    with pytest.raises(OSError, match="disk full"):
        cache.write_atomically(path, fail)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["whole"]


def test_clearing_removes_only_what_the_cache_wrote(empty_cache):
    cache.stored("values", "key", lambda: 1)
    (notes := empty_cache / "values" / "notes.json").write_text("mine")
    assert cli.main(["cache", "--clear"]) == 0
    assert list(empty_cache.glob("*/*")) == [notes]
