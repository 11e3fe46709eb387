"""From a loaded model to a project that holds all that it was loaded from."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from lafiya import api
from lafiya.api.loading import Loaded, ModelLike, Source, loaded
from lafiya.data.options import ReadOptions
from lafiya.data.tidy import Table
from lafiya.errors import InputError
from lafiya.files import PathLike, read_bytes
from lafiya.model.core import CATALOG, Model
from lafiya.model.file.document import Node
from lafiya.project.contents import FIGURES, Project, ProjectFile


def to_project(model: ModelLike) -> Project:
    """A model with copies of its data, scenarios and prices, and its fit if it has one."""
    ready = loaded(model)
    spec, rounds = ready.spec, ready.spec.assessment.rounds
    project = Project(name=spec.name, model="")
    for file in (
        *_figures(ready),
        *(_file(f, "round", {"take": name}) for name, f in rounds.items() if not _is_shipped(f)),
        *_prices(ready),
        *(ready.project.files_for("areas", "boundaries", "unused") if ready.project else ()),
    ):
        project = project.with_file(file.name, file.content, file.purpose, file.options)
    plan = replace(spec.assessment, rounds={n: f for n, f in rounds.items() if _is_shipped(f)})
    bare = replace(spec, data_files=tuple(filter(_is_shipped, spec.data_files)), assessment=plan)
    return replace(
        project,
        model=api.export.export(replace(ready, spec=bare, calibration=None), "toml").text,
        place=spec.place * bool(project.files_for(*FIGURES)),
        left_out=tuple(name for name in _written_scenarios(spec) if name not in spec.scenarios),
        fit=ready.calibration.to_json() if ready.calibration else "",
    )


def _is_shipped(file: Path) -> bool:
    return file.is_relative_to(CATALOG)


def _written_scenarios(spec: Model) -> Iterable[str]:
    top = spec.document.table() if isinstance(spec.document, Node) else {}
    return top["scenarios"].table() if "scenarios" in top else ()


def _options(reading: ReadOptions | None) -> dict[str, Any]:
    given = {key: value for key, value in asdict(reading or ReadOptions()).items() if value}
    return given | {"series": list(given["series"])} if "series" in given else given


def _file(path: PathLike, purpose: str, options: dict[str, Any]) -> ProjectFile:
    content = read_bytes(path, Project.MOST_BYTES)
    return Project(name="", model="").with_file(Path(path).name, content, purpose, options).files[0]


def _figures(ready: Loaded) -> Iterator[ProjectFile]:
    """Where data were given, a model's own files serve only for the inputs that those lack."""
    sources, _, reading = ready.read_from or ((), None, ReadOptions())
    if ready.project and all(isinstance(source, Table) for source in sources):
        yield from ready.project.files_for(*FIGURES)
        return
    yield from (_given(source, _options(reading)) for source in sources)
    given = {Path(source) for source in sources if isinstance(source, str | os.PathLike)}
    for file in ready.spec.data_files:
        if file in given or _is_shipped(file):
            continue
        points = ready.data.points if ready.data and sources else ()
        taken = dict.fromkeys(
            p.indicator for p in points if p.origin and Path(p.origin.file) == file
        )
        options = {"take": ",".join(taken)} if sources else _options(reading)
        yield _file(file, "more-figures", options)


def _given(source: Source, options: dict[str, Any]) -> ProjectFile:
    if isinstance(source, Table):
        message = "Figures that have been read already cannot go into a project."
        raise InputError("wrong-type", message, "Load the model with their file, or a DataFrame.")
    if not isinstance(source, str | os.PathLike):
        named = any(name is not None for name in source.index.names)
        return ProjectFile("data.csv", source.to_csv(index=named).encode(), "figures", options)
    take, equals, path = os.fspath(source).partition("=")
    if not equals or os.path.lexists(source):
        return _file(source, "figures", options)
    return _file(path, "figures", options | {"take": take})


def _prices(ready: Loaded) -> Iterator[ProjectFile]:
    for overlay in ready.overlays:
        if isinstance(overlay, partial) and overlay.func is api.data.priced:
            yield _file(overlay.keywords["file"], "prices", _options(overlay.keywords["reading"]))
