"""One seed gives one answer on one worker, on two, and on a cluster that loses a worker."""

import json
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import small_stock

from pop_assess import Assessment, InputError, jobs

BRIEF = {"sampling": {"warmup": 100, "draws": 100, "max_draws": 200}}


def wait_for(condition, seconds=120):
    for _ in range(20 * seconds):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, all on loopback."""
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    file, quiet = (
        tmp_path / "scheduler.json",
        {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL},
    )
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start = [
        sys.executable,
        "-m",
        "dask",
        "scheduler",
        *local,
        "--port",
        "0",
        "--scheduler-file",
        file,
    ]
    processes = [subprocess.Popen(start, **quiet)]
    try:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        start = [
            sys.executable,
            "-m",
            "dask",
            "worker",
            address,
            *local,
            "--nthreads",
            "1",
            "--no-nanny",
        ]
        processes += [
            subprocess.Popen([*start, "--local-directory", tmp_path], **quiet) for _ in range(2)
        ]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_are_identical_wherever_they_run(cluster, tmp_path, monkeypatch):
    address, client, workers = cluster
    folder = small_stock.write(tmp_path / "stock", BRIEF)

    def draws(name, variable, value):
        monkeypatch.setenv("POP_ASSESS_CACHE", str(tmp_path / name))
        monkeypatch.setenv(variable, value)
        return Assessment(folder).run().posterior.values

    def kill_a_busy_worker():
        wait_for(lambda: all(client.processing().values()))
        workers[0].kill()

    alone = draws("one", "POP_ASSESS_WORKERS", "1")
    assert np.array_equal(draws("two", "POP_ASSESS_WORKERS", "2"), alone)
    (killer := threading.Thread(target=kill_a_busy_worker)).start()
    assert np.array_equal(draws("cluster", "POP_ASSESS_SCHEDULER", address), alone)
    assert workers[0].poll() is not None
    killer.join()


def test_a_bad_scheduler_address_or_worker_count_is_a_clear_error(monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "some")
    with pytest.raises(InputError, match="not a positive whole number"):
        jobs.run(abs, [(1,), (2,)])
    monkeypatch.setenv("POP_ASSESS_SCHEDULER", "nonsense://127.0.0.1:1")
    with pytest.raises(InputError, match="--scheduler"):
        jobs.run(abs, [(1,)])


KILLED = """
import os, pathlib, sys
from pop_assess import jobs

def job(number):
    with open("calls", "a") as calls:
        calls.write(str(number))
    if number == 3 and pathlib.Path("fatal").exists():
        os._exit(9)
    return number**2

job.__module__ = "pop_assess.jobs"  # only the package's own functions are stored
print(jobs.run_stored("squares", job, [(number,) for number in range(5)]))
"""


def test_a_killed_run_loses_no_finished_result(tmp_path, empty_cache):
    def run():
        settings = os.environ | {"POP_ASSESS_WORKERS": "1"}
        return subprocess.run(
            [sys.executable, "-c", KILLED],
            cwd=tmp_path,
            env=settings,
            capture_output=True,
            text=True,
        )

    (tmp_path / "fatal").touch()
    assert run().returncode == 9
    (tmp_path / "fatal").unlink()
    assert run().stdout.strip() == "[0, 1, 4, 9, 16]"
    assert (tmp_path / "calls").read_text() == "012334"
