"""What a project holds."""

from __future__ import annotations

import hashlib
import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any, ClassVar

from lafiya.errors import InputError, Location, suggest

FIGURES = ("figures", "more-figures", "demography", "survey")
PURPOSES = (*FIGURES, "round", "prices", "areas", "boundaries", "unused")
READING = {
    **dict.fromkeys(("decimal", "dates", "encoding", "sheet", "time", "origin"), str),
    **{"time_unit": str, "period": str, "units": dict, "series": list},
}
SURVEY = {
    **dict.fromkeys(("outcome", "positive", "tested", "year", "weight", "cluster", "stratum"), str),
    **{"by": list, "adjust": list, "codes": dict, "relabel": dict, "where": dict, "bands": dict},
}
_OPTIONS = {**READING, **SURVEY, "take": str}
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def _plain_name(name: str) -> str:
    """A file's name that is safe on any system, and leads to no other folder."""
    plain = re.sub(r"[^\w. ()+,&'-]", "_", re.split(r"[/\\]", name)[-1])[-80:].strip(". ")
    return f"_{plain}" if not plain or _DEVICES.fullmatch(plain) else plain


def _unused_name(name: str, files: Iterable[ProjectFile]) -> str:
    taken, path = {file.name.lower() for file in files}, PurePath(name)
    names = (f"{path.stem[:60]} ({n}){path.suffix[:10]}" for n in itertools.count(2))
    return next(x for x in itertools.chain([name], names) if x.lower() not in taken)


@dataclass(frozen=True, eq=False)
class ProjectFile:
    """A file as it was given, with its `purpose` and the `options` for reading it.

    "figures" take the place of the model's own, and "more-figures" join them. The options are
    those of `ReadOptions` and `SurveyPlan`, as text, and `take`, which is the NAME of NAME=FILE or
    the name of a "round".
    """

    name: str
    content: bytes = field(repr=False)
    purpose: str = "figures"
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        place = Location(self.name)
        if self.name != _plain_name(self.name) or self.name.lower().endswith(".toml"):
            mend = "Give a table or a map, under a plain name."
            raise InputError("bad-project", "A project cannot hold this file.", mend, place)
        if self.purpose not in PURPOSES:
            message = f'A file cannot be for "{self.purpose}".'
            raise InputError("bad-project", message, suggest(str(self.purpose), PURPOSES), place)
        for key, value in self.options.items():
            words = value.values() if isinstance(value, dict) else value
            if type(value) is not _OPTIONS.get(key) or not all(isinstance(w, str) for w in words):
                message = f'The option "{key}" is unknown, or of the wrong type.'
                raise InputError("bad-project", message, suggest(key, _OPTIONS), place)
        if "=" in self.options.get("take", "") and self.purpose != "round":
            raise InputError("bad-option", 'The name of a series cannot hold "=".', "", place)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@dataclass(frozen=True, eq=False, kw_only=True)
class Project:
    """`model`, `scenarios` and `fit` are the texts of such files. Any of them may be faulty.

    The scenarios join the model's own, less those `left_out`. `infected` serves an SBML model.
    `workbench` is what the browser's forms hold, which nothing else reads.
    """

    MOST_BYTES: ClassVar[int] = 250 * 2**20
    MOST_FILES: ClassVar[int] = 100

    name: str
    model: str
    files: tuple[ProjectFile, ...] = ()
    place: str = ""
    infected: tuple[str, ...] = ()
    scenarios: str = ""
    left_out: tuple[str, ...] = ()
    fit: str = field(default="", repr=False)
    workbench: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def with_file(
        self,
        name: str,
        content: bytes,
        purpose: str = "figures",
        options: Mapping[str, Any] | None = None,
    ) -> Project:
        """A copy with one more file, under a name that is plain and is not taken."""
        name = _unused_name(_plain_name(name), self.files)
        files = (*self.files, ProjectFile(name, content, purpose, options or {}))
        require_modest(len(files), sum(len(file.content) for file in files), Location(name))
        return replace(self, files=files)

    def files_for(self, *purposes: str) -> list[ProjectFile]:
        return [file for file in self.files if file.purpose in purposes]


def require_modest(files: int, size: int, place: Location) -> None:
    if files > Project.MOST_FILES or size > Project.MOST_BYTES:
        message = (
            f"A project may hold {Project.MOST_FILES} files, and {Project.MOST_BYTES >> 20} MB."
        )
        raise InputError("too-large", message, "Remove a file, or cut it to what you need.", place)
