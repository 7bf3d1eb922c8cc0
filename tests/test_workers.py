"""Forked workers, and those that a book's chapters share."""

import json
import os
import subprocess
import sys

import pytest
import small_stock

from pop_assess import InputError, jobs, workers

FORKED = """
import os, sys
from pop_assess import jobs, workers

sys.inherited = "yes"
with workers.for_a_command():
    found = jobs.run(lambda: (getattr(sys, "inherited", "no"), os.getpid()), [()] * 4)
assert {each for each, _ in found} == {"yes"} and os.getpid() not in dict(found).values()
assert not any(os.path.exists(f"/proc/{pid}") for _, pid in found)
"""
CHAPTER = """
import json, os
from pop_assess import jobs

print(json.dumps(jobs.run(lambda: (os.getppid(), os.getcwd()), [()] * 2)))
"""


@pytest.fixture(autouse=True)
def _two_workers(monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "2")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_commands_workers_inherit_what_it_loaded_and_end_with_it():
    done = subprocess.run([sys.executable, "-c", FORKED], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(sys.platform == "win32", reason="a launcher hides the parent")
def test_another_process_uses_the_shared_workers_in_its_own_folder(tmp_path, monkeypatch):
    def refuse():
        raise InputError("catch.csv", "row 2", "is negative")

    with workers.shared() as address:
        monkeypatch.setenv(workers.SHARED, address)
        printed = subprocess.check_output([sys.executable, "-c", CHAPTER], cwd=tmp_path)
        assert json.loads(printed) == [[os.getpid(), str(tmp_path.resolve())]] * 2
        with pytest.raises(InputError) as raised:
            jobs.run(refuse, [()] * 2)
        assert raised.value.problems[0].place == "row 2"


def test_the_sampler_is_imported_without_arviz_which_still_works():
    script = (
        "import sys; from pop_assess.inference.samplers import import_nutpie; import_nutpie()\n"
        "assert not {'arviz', 'matplotlib', 'pandas', 'scipy.stats'} & set(sys.modules)\n"
        "assert sys.modules['nutpie.sample'].arviz.from_dict is sys.modules['arviz'].from_dict"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_sampling_a_stock_imports_none_of_the_slow_libraries_that_it_does_not_use(tmp_path):
    script = (
        "import sys; from pop_assess import cli\n"
        f"assert cli.main(['sample', {str(small_stock.write(tmp_path))!r}, '--workers', '1']) == 0\n"
        "assert not {'arviz', 'jax', 'matplotlib', 'pandas', 'scipy.stats'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_request_is_served_by_the_same_workers(monkeypatch):
    with workers.shared() as address:
        monkeypatch.setenv(workers.SHARED, address)
        seen = {pid for _ in range(3) for pid in jobs.run(os.getpid, [()] * 4)}
    assert len(seen) <= 2
