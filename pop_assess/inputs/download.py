"""Fetching the outside files. Nothing else in the package uses the network."""

from __future__ import annotations

import hashlib
import io
import lzma
import sys
import time
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import py7zr
import py7zr.io
import requests
import urllib3

from pop_assess.cache import write_atomically
from pop_assess.errors import InputError, Problem
from pop_assess.inputs.sources import Source, copies, download_folder

TIMEOUT_SECONDS = 60
#: Seconds before each further attempt, unless the server names its own.
PAUSES = (1, 2, 4)
LONGEST_PAUSE = 120
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
LARGEST_MEMBER = 2**30


class _FetchError(Exception):
    """With `whole_host`, the host's other files would fail in the same way."""

    def __init__(self, cause: str, whole_host: bool = False) -> None:
        super().__init__(cause)
        self.whole_host = whole_host


def fetch(sources: Sequence[Source]) -> dict[str, Path]:
    """Download those `sources` of which there is no sound copy, and say where each one went.

    One failure does not stop the rest. They are reported at the end, in a line for each cause.
    """
    wanted: dict[str, list[Source]] = {}
    for source in sources:
        if not any(map(source.matches, copies(source))):
            wanted.setdefault(source.url, []).append(source)
    fetched: dict[str, Path] = {}
    failed: dict[Source, str] = {}
    lost_hosts: dict[str, str] = {}
    for url, group in wanted.items():
        host = urlsplit(url).netloc
        try:
            if host in lost_hosts:
                raise _FetchError(lost_hosts[host])
            download = _download(url, host)
            contents = {"": download} | _unpack(download, {each.member for each in group} - {""})
        except _FetchError as error:
            failed |= dict.fromkeys(group, str(error))
            if error.whole_host:
                lost_hosts[host] = str(error)
            continue
        for source in group:
            content = contents.get(source.member)
            if content is None:
                failed[source] = "the archive has no such member"
            elif hashlib.sha256(content).hexdigest() != source.sha256:
                failed[source] = "not kept, because the SHA-256 is not the one in sources.yml"
            else:
                fetched[source.name] = download_folder() / source.name
                write_atomically(fetched[source.name], partial(Path.write_bytes, data=content))
    if any(not source.optional for source in failed):
        advice = (
            f"{len(sources) - len(failed)} of the {len(sources)} files are in place. "
            "Run `pop-assess fetch` again for the rest; the book also renders without them"
        )
        raise InputError.of([*_by_cause(failed), Problem("", "", advice)])
    for problem in _by_cause(failed):
        print(f"warning: {problem}. The book leaves out the part that needs it.", file=sys.stderr)
    return fetched


def _by_cause(failed: dict[Source, str]) -> list[Problem]:
    problems = []
    for cause in dict.fromkeys(failed.values()):
        first, *others = (source for source in failed if failed[source] == cause)
        problems.append(
            Problem(first.name + (f" and {len(others)} more" if others else ""), "", cause)
        )
    return problems


def _download(url: str, host: str) -> bytes:
    for pause in (*PAUSES, None):
        asked = None
        try:
            response = requests.get(url, timeout=TIMEOUT_SECONDS)
        except requests.exceptions.SSLError:
            raise _FetchError(f"the certificate of {host} could not be verified", True) from None
        except (requests.ConnectionError, requests.Timeout):
            failure = _FetchError(f"no answer from {host}; check the network and any proxy", True)
        except requests.RequestException as error:
            failure = _FetchError(f"the transfer from {host} failed ({type(error).__name__})")
        else:
            if response.ok:
                return response.content
            status, asked = response.status_code, _retry_after(response)
            failure = _FetchError(f"{host} answered {status} {response.reason}", status == 429)
            if status not in PASSING_STATUSES and asked is None:
                break
            if asked is not None and asked > LONGEST_PAUSE:
                raise _FetchError(
                    f"{failure}, and asks for a wait of {asked / 60:.0f} minutes", True
                )
        if pause is not None:
            seconds = pause if asked is None else asked
            print(f"Trying again in {seconds:.0f} s: {failure}.", file=sys.stderr)
            time.sleep(seconds)
    raise failure


def _retry_after(response: requests.Response) -> float | None:
    """The header may give seconds or a date."""
    try:
        return urllib3.Retry().parse_retry_after(response.headers["Retry-After"])
    except (KeyError, urllib3.exceptions.InvalidHeader):
        return None


def _unpack(archive: bytes, members: Collection[str]) -> dict[str, bytes]:
    if not members:
        return {}
    # Members are read into memory, so a path inside an archive never names a file on disk.
    memory = py7zr.io.BytesIOFactory(LARGEST_MEMBER)
    try:
        with py7zr.SevenZipFile(io.BytesIO(archive)) as opened:
            opened.extract(targets=sorted(members), factory=memory)
    except (py7zr.exceptions.ArchiveError, py7zr.PasswordRequired, lzma.LZMAError, EOFError) as e:
        raise _FetchError(f"not a readable 7z archive ({e})") from None
    for product in memory.products.values():
        product.seek(0)
    return {name: product.read() for name, product in memory.products.items()}
