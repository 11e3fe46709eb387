"""The files of a project, read. Their readers need paths, which no message may show."""

from __future__ import annotations

import functools
import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lafiya import api
from lafiya.data.options import ReadOptions, naming
from lafiya.data.tidy import Table
from lafiya.errors import InputError, LafiyaError, Location
from lafiya.files import make_folder, replacing
from lafiya.project.contents import READING, SURVEY, ProjectFile

if TYPE_CHECKING:
    from lafiya.data.survey.results import Survey

_NAMED_BY = 16


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="lafiya-", ignore_cleanup_errors=True)


def unpacked(file: ProjectFile) -> Path:
    """A copy under its own name, which lasts as long as this process."""
    path = Path(_scratch().name, file.digest[:_NAMED_BY], file.name)
    if not path.exists():
        make_folder(path.parent)
        with replacing(path) as scratch:
            scratch.write_bytes(file.content)
    return path


def without_folders(text: str) -> str:
    return re.sub(rf"{re.escape(_scratch().name)}[/\\]\w{{{_NAMED_BY}}}[/\\]", "", text)


@functools.lru_cache(maxsize=4096)
def _renamed(place: Location | None) -> Location | None:
    return place and replace(place, file=without_folders(place.file))


def _reworded(error: LafiyaError) -> Any:
    message, mend = without_folders(error.message), without_folders(error.mend)
    return type(error)(error.code, message, mend, _renamed(error.location))


@contextmanager
def by_name() -> Iterator[None]:
    """Errors name a project's files as their owner does."""
    try:
        yield
    except LafiyaError as error:
        raise _reworded(error) from None


def reading_of(file: ProjectFile) -> ReadOptions:
    return ReadOptions(**{key: x for key, x in file.options.items() if key in READING})


def survey_of(file: ProjectFile, place: str) -> Survey:
    plan = {key: value for key, value in file.options.items() if key in SURVEY}
    for key in ("where", "bands"):
        plan[key] = {name: re.split(r"\s*,\s*", x) for name, x in plan.get(key, {}).items()}
    try:
        plan["bands"] = {name: list(map(float, ends)) for name, ends in plan["bands"].items()}
    except ValueError:
        message, mend = "The ends of bands are numbers.", "Write --bands age=15,25,35."
        raise InputError("bad-option", message, mend, Location(file.name)) from None
    with by_name():
        return api.survey.survey(unpacked(file), place=place, reading=reading_of(file), **plan)


def table_of(file: ProjectFile, place: str, series: Sequence[str] = ()) -> Table:
    """`series` are headings that the model gives a meaning to. An undated survey gives none."""
    if file.purpose == "survey":
        table = survey_of(file, place).observations
        if any(math.isnan(point.time) for point in table.points):
            said = f"{file.name} has no year, so it cannot be fitted to. Give --year, or --time."
            return Table(notes=(said,))
    else:
        take = "demography" if file.purpose == "demography" else file.options.get("take")
        source = f"{take}={unpacked(file)}" if take else unpacked(file)
        with by_name():
            table = api.data.read_data(source, place, naming(reading_of(file), series))
    return Table(
        tuple(replace(point, origin=_renamed(point.origin)) for point in table.points),
        tuple(map(without_folders, table.notes)),
        table.aliases,
        {name: _reworded(fault) for name, fault in table.faults.items()},
        tuple(map(without_folders, table.warnings)),
    )
