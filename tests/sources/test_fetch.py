"""Finding and fetching outside files. The only server is one that the test starts on loopback."""

import argparse
import functools
import hashlib
import http.server
import json
import re
import socket
import threading
import time
from email.utils import formatdate
from types import SimpleNamespace

import py7zr
import pytest
import yaml

from pop_assess.commands import fetch
from pop_assess.errors import InputError, MissingSourceError
from pop_assess.inputs import download, sources

COMMIT = "1" * 40


class Project:
    """A project whose sources.yml points at files served from a folder."""

    def __init__(self, folder, address):
        self.folder, self.address, self.requests = folder, address, []
        #: The status and headers of the next answers, and the seconds that `fetch` would have slept.
        self.faults, self.pauses = [], []
        self.served, self.downloads = folder / "served" / COMMIT, folder / "downloads"
        self.served.mkdir(parents=True)
        (folder / "data").mkdir()
        self.declare()

    def declare(self, *files, **changes):
        repository = {"repository": "a/b", "address": self.address, "commit": COMMIT}
        repository |= {"licence": "MIT", "credit": "a test", "files": list(files)} | changes
        text = yaml.safe_dump({"format": 1, "repositories": [repository]})
        (self.folder / "data/sources.yml").write_text(text, encoding="utf-8")

    def fetch(self, *words):
        assert all(each.url.startswith("http://127.0.0.1:") for each in sources.declared())
        parser = argparse.ArgumentParser()
        fetch.add_arguments(parser)
        result = json.loads(json.dumps(fetch.run(parser.parse_args(words))))
        assert all(row["name"] in fetch.describe(result) for row in result["files"])
        return [row["status"] for row in result["files"]]


def entry(name, content, path=None, **more):
    checksum = hashlib.sha256(content).hexdigest()
    return {"name": name, "content": "a test", "path": path or name, "sha256": checksum} | more


@pytest.fixture
def project(tmp_path, monkeypatch):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            if not made.faults:
                return super().do_GET()
            status, headers = made.faults.pop(0)
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

        def log_request(self, *_):
            made.requests.append(self.path)

        def log_message(self, *_):
            pass

    handler = functools.partial(Handler, directory=tmp_path / "served")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        made = Project(tmp_path, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("POP_ASSESS_SOURCES", raising=False)
        monkeypatch.setattr(sources.platformdirs, "user_cache_path", lambda _: made.downloads)
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=made.pauses.append))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield made
        server.shutdown()


def test_a_file_is_fetched_once_from_its_pinned_commit(project):
    (project.served / "a b.txt").write_bytes(b"tows")
    project.declare(entry("here/a.txt", b"tows", "a b.txt"))
    with pytest.raises(MissingSourceError, match=r"here/a\.txt.*make fetch"):
        sources.locate("here/a.txt")
    assert not sources.available("here/a.txt")
    assert project.fetch("--list") == ["absent"]
    assert project.fetch() == ["fetched"]
    assert project.fetch() == ["present"]
    assert project.requests == [f"/{COMMIT}/a%20b.txt"]
    assert sources.locate("here/a.txt").read_bytes() == b"tows"


def test_only_the_declared_members_leave_an_archive_and_under_their_declared_names(project):
    with py7zr.SevenZipFile(project.served / "all.7z", "w") as archive:
        for name in ("one", "two", "unwanted"):
            archive.writestr(name, f"deep/{name}.txt")
    wanted = [entry(n, n.encode(), "all.7z", member=f"deep/{n}.txt") for n in ("one", "two")]
    project.declare(*wanted)
    assert project.fetch() == ["fetched", "fetched"]
    assert len(project.requests) == 1
    assert sorted(file.name for file in project.downloads.rglob("*")) == ["one", "sources", "two"]
    assert sources.locate("two").read_bytes() == b"two"


def test_failures_are_reported_together_and_leave_nothing_behind(project):
    for name in ("good", "changed", "broken.7z"):
        (project.served / name).write_bytes(b"text")
    with py7zr.SevenZipFile(project.served / "all.7z", "w") as archive:
        archive.writestr("text", "other")
    project.declare(
        entry("changed", b"what it once was"),
        entry("gone", b"text"),
        entry("a", b"text", "broken.7z", member="a"),
        entry("b", b"text", "all.7z", member="b"),
        entry("good", b"text"),
    )
    with pytest.raises(InputError) as error:
        project.fetch()
    expected = ["SHA-256", "404", "not a readable 7z", "no such member", "1 of the 5 files"]
    assert all(w in p.cause for w, p in zip(expected, error.value.problems, strict=True))
    assert [file.name for file in (project.downloads / "sources").iterdir()] == ["good"]


def serve(project, *names, **more):
    for name in names:
        (project.served / name).write_bytes(b"text")
    project.declare(*(entry(name, b"text") for name in names), **more)


def test_passing_faults_are_tried_again_after_the_pause_that_the_server_asks_for(project):
    serve(project, "a")
    cut_short = (200, {"Content-Length": "100"})
    project.faults += [(429, {"Retry-After": "7"}), (503, {"Retry-After": "soon"}), cut_short]
    assert project.fetch() == ["fetched"]
    assert project.pauses == [7, 2, 4]


def test_retry_after_may_be_a_date(project):
    serve(project, "a")
    project.faults.append((403, {"Retry-After": formatdate(time.time() + 100, usegmt=True)}))
    assert project.fetch() == ["fetched"]
    assert project.pauses == [pytest.approx(90, abs=10)]


def test_a_long_wait_is_left_to_the_user_and_the_host_is_asked_nothing_more(project):
    serve(project, "a", "b", "c")
    project.faults.append((429, {"Retry-After": "3600"}))
    with pytest.raises(InputError, match=r"a and 2 more: .* 429 .* 60 minutes"):
        project.fetch()
    assert (len(project.requests), project.pauses) == (1, [])


def test_no_network_is_two_short_lines(project):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        serve(project, *"abcdef", address=f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        with pytest.raises(InputError, match="a and 5 more: no answer from 127") as error:
            project.fetch()
    assert len(error.value.problems) == 2 and len(str(error.value)) < 250
    assert project.pauses == [1, 2, 4]


def test_an_optional_file_that_has_gone_is_a_warning(project, capsys):
    serve(project, "a")
    project.declare(entry("gone", b"text", optional=True), entry("a", b"text"))
    assert project.fetch() == ["absent", "fetched"]
    assert re.match(r"warning: gone: .* 404", capsys.readouterr().err)
    assert project.pauses == []


def test_a_damaged_copy_is_not_mistaken_for_an_absent_one(project, monkeypatch):
    (project.served / "a").write_bytes(b"sound")
    project.declare(entry("a", b"sound"))
    monkeypatch.setenv("POP_ASSESS_SOURCES", str(project.folder))
    own = project.folder / "a"
    own.write_bytes(b"sound")
    assert sources.locate("a") == own
    own.write_bytes(b"edited")
    with pytest.raises(InputError, match="SHA-256"):
        sources.available("a")
    assert project.fetch("--list") == ["damaged"]
    assert project.fetch() == ["fetched"]
    assert sources.locate("a").read_bytes() == b"sound"
    assert own.read_bytes() == b"edited"


@pytest.mark.parametrize("name", ["../a", "/a", "a/../../b", "C:/a", "..\\a", "a//b", ""])
def test_a_name_cannot_leave_the_download_folder(project, name):
    project.declare(entry(name, b"", "a"))
    with pytest.raises(InputError, match="relative path"):
        sources.declared()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"commit": "main"}, "full commit hash"),
        ({"optional": "perhaps"}, "true or false"),
        ({"files": "a.txt"}, "must be a list"),
        ({"licnece": "MIT"}, "`licnece` is not one of"),
        ({"files": [{"name": "a", "content": "", "path": "a"}]}, "`sha256` is missing"),
        ({"files": [entry("a", b"")] * 2}, "declared twice"),
    ],
)
def test_a_wrong_declaration(project, change, cause):
    project.declare(entry("a", b""), **change)
    with pytest.raises(InputError, match=cause):
        sources.declared()


def test_the_nearest_declaration_is_used_and_otherwise_the_packaged_one(
    project, monkeypatch, tmp_path_factory
):
    monkeypatch.chdir(project.served)
    assert sources.declared() == ()
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    assert "pacea/pdo.rda" in [each.name for each in sources.declared()]
