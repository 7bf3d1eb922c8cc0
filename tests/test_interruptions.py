"""A stopped command leaves nothing behind, and a folder that cannot be written is named."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
import small_stock

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

BRIEF = {"sampling": {"warmup": 60, "draws": 100, "max_draws": 100}}
COMMAND = [sys.executable, "-m", "pop_assess"]


def wait_for(condition):
    for _ in range(4800):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def stop(command, folder, ready, number):
    """Signals the command alone once `ready()`, and waits for all that it started to end."""
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=log)
    family = [process]
    try:
        wait_for(lambda: ready() or process.poll() is not None)
        family += process.children(recursive=True)
        assert len(family) > 1, (folder / "log").read_text()
        process.send_signal(number)
        status = process.wait(60)
        wait_for(lambda: not any(map(is_running, family[1:])))
    finally:
        for each in filter(is_running, family):
            each.kill()
    return status, (folder / "log").read_text()


def test_sigterm_ends_the_workers_and_keeps_finished_results(tmp_path, empty_cache):
    long = {"sampling": {"warmup": 60, "draws": 100_000, "max_draws": 100_000}}
    folder = small_stock.write(tmp_path / "stock", long)

    def warmed_up():
        return len(list(empty_cache.glob("chains/*.json"))) >= 8

    command = [*COMMAND, "sample", ".", "--workers", "2"]
    status, printed = stop(command, folder, warmed_up, signal.SIGTERM)
    assert status == 143 and "Interrupted" in printed and "Traceback" not in printed
    assert warmed_up() and not list(empty_cache.rglob("*.partial"))


BUSY = """
import pathlib, time
from pop_assess import jobs

def job(name):
    pathlib.Path(name).touch()
    time.sleep(600)

jobs.run(job, [("one",), ("two",)])
"""


def test_workers_end_when_their_parent_is_killed_outright(tmp_path, monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "2")

    def busy():
        return (tmp_path / "one").exists() and (tmp_path / "two").exists()

    assert stop([sys.executable, "-c", BUSY], tmp_path, busy, signal.SIGKILL)[0] == -9


def test_sigterm_ends_a_render_with_no_kernel_or_half_written_book(tmp_path):
    settings = "project: {type: book}\nbook: {title: Slow, chapters: [index.qmd]}\n"
    (tmp_path / "_quarto.yml").write_text(settings)
    cell = "import time\nopen('begun', 'w').close()\ntime.sleep(600)"
    (tmp_path / "index.qmd").write_text(f"# One\n\n```{{python}}\n{cell}\n```\n")
    command = [*COMMAND, "render", "--engine", "builtin", "--to", "html"]
    status, printed = stop(command, tmp_path, (tmp_path / "begun").exists, signal.SIGTERM)
    assert status == 143 and "Traceback" not in printed
    assert list(tmp_path.glob("_book*")) == []


def sample(folder, *options, largest_file=None, **settings):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

    return subprocess.run(
        [*COMMAND, "sample", folder, "--workers", "1", *options],
        env=os.environ | settings,
        preexec_fn=limit if largest_file else None,
        capture_output=True,
        text=True,
    )


def test_a_disk_with_room_for_the_chains_but_not_the_posterior(tmp_path, empty_cache):
    folder = small_stock.write(tmp_path / "stock", BRIEF)
    done = sample(folder, largest_file=130_000, PYTHONDONTWRITEBYTECODE="1")
    assert len(list(empty_cache.glob("chains/*.json"))) == 12
    assert done.returncode == 2, done.stderr
    message = done.stderr.splitlines()[-1]
    assert all(x in message for x in (str(empty_cache), "POP_ASSESS_CACHE", "cache --clear"))
    assert "HDF5" not in done.stderr and not list(empty_cache.rglob("*.partial"))
    assert sample(folder).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep their caches elsewhere")
def test_a_home_that_cannot_be_written(tmp_path):
    folder = small_stock.write(tmp_path / "stock", BRIEF)
    # A file in the place of a folder stops even root from writing.
    (home := tmp_path / "home").touch()
    settings = {
        "HOME": str(home),
        "XDG_CACHE_HOME": "",
        "XDG_CONFIG_HOME": "",
        "POP_ASSESS_CACHE": "",
    }
    done = sample(folder, **settings)
    assert done.returncode == 2
    assert str(home / ".cache" / "pop-assess") in done.stderr and "--no-cache" in done.stderr
    done = sample(folder, "--no-cache", **settings)
    assert done.returncode == 0, done.stderr
