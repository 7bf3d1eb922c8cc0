import io
import subprocess
import tarfile

import pytest
from last_release import COMMIT


@pytest.fixture(autouse=True)
def _one_worker_and_no_draft(monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    monkeypatch.delenv("QUARTO_PROFILE", raising=False)


@pytest.fixture(scope="session")
def release(root, tmp_path_factory):
    """The files of the last release, from git's history."""
    try:
        archive = subprocess.run(["git", "archive", COMMIT], cwd=root, capture_output=True)
    except FileNotFoundError:
        pytest.skip("needs git, to read the last release from history")
    if archive.returncode:
        pytest.skip(f"needs commit {COMMIT} in git's history: run `git fetch --unshallow`")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in (each for each in files if each.isfile()):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder
