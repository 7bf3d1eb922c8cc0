"""Other people's files: where they are declared, where they are looked for, and their checksums."""

from __future__ import annotations

import functools
import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import platformdirs
import yaml

from pop_assess.errors import InputError, MissingSourceError

__all__ = ["Source", "available", "declared", "locate"]

_PACKAGE = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Source:
    """One outside file. With a `member`, `path` is a 7z archive and `sha256` the member's.

    `fetch` only warns if it cannot get a file that is `optional`.
    """

    name: str
    content: str
    repository: str
    address: str
    commit: str
    path: str
    sha256: str
    licence: str
    credit: str
    member: str = ""
    optional: bool = False

    @property
    def url(self) -> str:
        return f"{self.address.rstrip('/')}/{self.commit}/{quote(self.path)}"

    def matches(self, file: Path) -> bool:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest() == self.sha256


def declaration() -> Path:
    """The project's `data/sources.yml`, at or above the working directory, or the packaged one."""
    here = Path.cwd()
    for folder in (here, *here.parents, _PACKAGE / "_bundled", _PACKAGE.parent):
        if (file := folder / "data" / "sources.yml").is_file():
            return file
    raise InputError("data/sources.yml", "", "not found in this folder or any above it")


def declared() -> tuple[Source, ...]:
    """Every outside file that the project declares."""
    file = declaration()
    return _parse(str(file), file.read_bytes())


def download_folder() -> Path:
    """Where `pop-assess fetch` puts the files."""
    return platformdirs.user_cache_path("pop-assess") / "sources"


def copies(source: Source) -> list[Path]:
    """The files under this name, sound or not: first in `$POP_ASSESS_SOURCES`, then fetched."""
    chosen = os.environ.get("POP_ASSESS_SOURCES")
    folders = [Path(chosen), download_folder()] if chosen else [download_folder()]
    return [folder / source.name for folder in folders if (folder / source.name).is_file()]


def locate(name: str) -> Path:
    """The declared file `name`, checked against its SHA-256.

    An absent file raises `MissingSourceError`. A file with the wrong checksum raises a plain
    `InputError`, so that damage is never mistaken for absence and quietly worked around.
    """
    source = next((each for each in declared() if each.name == name), None)
    if source is None:
        raise InputError(declaration(), name, "no outside file of this name is declared")
    found = copies(source)
    if not found:
        cause = "this outside file is absent: run `make fetch`, or set POP_ASSESS_SOURCES"
        raise MissingSourceError(name, "", cause)
    for file in found:
        if source.matches(file):
            return file
    cause = "its SHA-256 is not the one in sources.yml: run `make fetch` for a sound copy"
    raise InputError(found[0], "", cause)


def available(name: str) -> bool:
    """Whether `locate(name)` finds the file. A damaged or undeclared file is still an error."""
    try:
        locate(name)
    except MissingSourceError:
        return False
    return True


@functools.lru_cache(maxsize=8)
def _parse(file: str, text: bytes) -> tuple[Source, ...]:
    try:
        # As text throughout: a commit or checksum made of digits is not a number.
        document = yaml.load(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise InputError(file, "", f"not valid YAML ({error})") from None
    if not isinstance(document, dict) or document.get("format") != "1":
        raise InputError(file, "format", "expected `format: 1`")
    found: dict[str, Source] = {}
    for number, repository in enumerate(_entries(document, "repositories", file, ""), 1):
        shared = {key: value for key, value in repository.items() if key != "files"}
        for entry in _entries(repository, "files", file, f"repository {number}"):
            source = _source(shared | entry, file, f"repository {number}")
            if source.name in found:
                raise InputError(file, source.name, "declared twice")
            found[source.name] = source
    return tuple(found.values())


def _entries(parent: dict[str, Any], key: str, file: str, place: str) -> list[dict[str, Any]]:
    entries = parent.get(key)
    if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
        raise InputError(file, place, f"`{key}` must be a list of entries")
    return entries


def _source(entry: dict[str, Any], file: str, place: str) -> Source:
    place = str(entry.get("name", place))
    fields = Source.__dataclass_fields__
    for key in fields.keys() - {"member", "optional"} - entry.keys():
        raise InputError(file, place, f"`{key}` is missing")
    for key, value in entry.items():
        if key not in fields:
            raise InputError(file, place, f"`{key}` is not one of {', '.join(fields)}")
        if not isinstance(value, str):
            raise InputError(file, place, f"`{key}` must be text")
    if (optional := entry.get("optional", "false").lower()) not in ("true", "false"):
        raise InputError(file, place, "`optional` must be true or false")
    source = Source(**entry | {"optional": optional == "true"})
    # The name becomes a path under the download folder, and must stay inside it on any system.
    if not all(re.fullmatch(r"\w[\w. -]*", part) for part in source.name.split("/")):
        raise InputError(file, place, "`name` must be a relative path like folder/file.txt")
    if not re.fullmatch(r"[0-9a-f]{64}", source.sha256):
        raise InputError(file, place, "`sha256` must be 64 lower-case hexadecimal digits")
    if not re.fullmatch(r"[0-9a-f]{40}", source.commit):
        raise InputError(file, place, "`commit` must be a full commit hash, not a branch or tag")
    if not source.address.startswith(("https://", "http://")):
        raise InputError(file, place, "`address` must start with https:// or http://")
    return source
