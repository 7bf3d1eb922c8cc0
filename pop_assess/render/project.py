"""A Quarto project's settings, with its profiles applied."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from pop_assess.errors import InputError
from pop_assess.render.values import Variables
from pop_assess.report.language import extension_directory

FORMATS = ("html", "pdf", "docx")
QUARTO_FORMATS = {"html": "csas-html", "pdf": "csas-typst", "docx": "csas-docx"}
_PLAIN_FORMATS = {"html": "html", "typst": "pdf", "pdf": "pdf", "docx": "docx"}


@dataclass(frozen=True)
class Project:
    root: Path
    profiles: tuple[str, ...]
    settings: dict[str, Any]

    @classmethod
    def load(cls, root: Path, profiles: Sequence[str] = (), changes: Any = None) -> Project:
        """`changes` are settings from Quarto's command line, which has checked the profiles."""
        root = root.resolve()
        if not (root / "_quarto.yml").is_file():
            raise InputError(root, "", "there is no _quarto.yml here: name a book's folder")
        settings = _read(root / "_quarto.yml")
        for name in _listed(settings.get("metadata-files")):
            settings = _merge(settings, _read(root / name))
        profiles = profiles or _listed((settings.get("profile") or {}).get("default"))
        # As in Quarto, the first profile has the last word.
        for profile in reversed(profiles):
            file = root / f"_quarto-{profile}.yml"
            if file.is_file():
                settings = _merge(settings, _read(file))
            elif profile != "draft" and changes is None and not _conditions_name(root, profile):
                known = sorted(p.stem.removeprefix("_quarto-") for p in root.glob("_quarto-*.yml"))
                cause = f"there is no {file.name}; the profiles are: {', '.join(known) or 'draft'}"
                raise InputError("--profile", profile, cause)
        settings = _merge(settings, changes or {})
        book = settings.get("book")
        if not isinstance(book, dict) or not isinstance(book.get("chapters"), list):
            raise InputError(root / "_quarto.yml", "book: chapters", "expected a list of files")
        return cls(root, tuple(profiles), settings)

    @property
    def chapters(self) -> list[str]:
        return list(self._files(self.settings["book"]["chapters"]))

    @property
    def appendices(self) -> list[str]:
        return list(self._files(self.settings["book"].get("appendices") or []))

    @property
    def formats(self) -> list[str]:
        return [each for each in FORMATS if each in self.format_names] or list(FORMATS)

    @property
    def format_names(self) -> dict[str, str]:
        """What `format:` calls each of the formats that it lists."""
        names = _listed(self.settings.get("format"))
        kinds = ((_PLAIN_FORMATS.get(name.removeprefix("csas-")), name) for name in names)
        return {kind: name for kind, name in kinds if kind}

    @property
    def quarto_settings(self) -> list[str]:
        """The book's settings that only Quarto can carry out."""
        scripts = {"pre-render", "post-render"} & set(self.settings.get("project") or {})
        return sorted(scripts | ({"filters"} & set(self.settings)))

    @property
    def cell_options(self) -> dict[str, Any]:
        sizes = {
            key: self.settings[key] for key in ("fig-width", "fig-height") if key in self.settings
        }
        return sizes | (self.settings.get("execute") or {})

    @cached_property
    def variables(self) -> Variables:
        file = self.root / "_variables.yml"
        # Read as text, so that 1.10 does not become 1.1.
        return Variables(_read(file, yaml.BaseLoader) if file.is_file() else {}, self.settings)

    @property
    def output(self) -> Path:
        return self.root / str((self.settings.get("project") or {}).get("output-dir", "_book"))

    @property
    def stem(self) -> str:
        return str(self.settings["book"].get("output-file", "research-document"))

    @property
    def extension(self) -> Path:
        own = self.root / "_extensions" / "csas"
        return own if own.is_dir() else extension_directory()

    @property
    def has_old_layout(self) -> bool:
        """Whether the book's copy of the layout is from release 0.1, which takes less syntax."""
        return not (self.extension / "engine.js").is_file()

    def environment(self) -> dict[str, str]:
        environment = dict(os.environ)
        environment["QUARTO_PROFILE"] = ",".join(self.profiles)
        environment["POP_ASSESS_LANG"] = str(self.settings.get("lang", "en"))
        # Each figure is drawn a second time for the PDF, which a quick look can do without.
        environment["POP_ASSESS_VECTOR"] = "" if "draft" in self.profiles else "1"
        # Chapters run in the project's folder, which need not be this one.
        for name in ("POP_ASSESS_SOURCES", "POP_ASSESS_CACHE"):
            if environment.get(name):
                environment[name] = str(Path(environment[name]).resolve())
        return environment

    def _files(self, items: Any) -> Iterator[str]:
        for item in items if isinstance(items, list) else [items]:
            if not isinstance(item, str) or not item.endswith((".qmd", ".md")):
                cause = f"{item!r} is not a .qmd or .md file (the layout has no parts)"
                raise InputError(self.root / "_quarto.yml", "book", cause)
            if not (self.root / item).is_file():
                raise InputError(self.root / "_quarto.yml", "book", f"{item} does not exist")
            yield Path(item).as_posix()


class _Loader(yaml.SafeLoader):
    """Leaves dates as they were typed, for the layout to read or refuse."""


_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _listed(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else [str(each) for each in value or []]


def _conditions_name(root: Path, profile: str) -> bool:
    """Whether a chapter shows or hides something by `profile`, which then needs no file."""
    named = f'-profile="{profile}"'.encode()
    return any(named in file.read_bytes() for file in root.rglob("*.qmd"))


def _read(file: Path, loader: Any = _Loader) -> dict[str, Any]:
    try:
        settings = yaml.load(file.read_text(encoding="utf-8-sig"), loader) or {}
    except FileNotFoundError:
        raise InputError(file, "", "the file does not exist") from None
    except UnicodeDecodeError:
        raise InputError(file, "", "the file is not UTF-8 text") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}" if mark else ""
        raise InputError(file, place, str(getattr(error, "problem", error))) from None
    if not isinstance(settings, dict):
        raise InputError(file, "", "expected `key: value` settings")
    return settings


def _merge(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merge(base.get(key), value) for key, value in changes.items()}
    if isinstance(base, list) and isinstance(changes, list):
        return base + [item for item in changes if item not in base]
    return changes
