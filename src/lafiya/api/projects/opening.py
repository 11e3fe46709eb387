"""From a project to its model, one part after another."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Generic

from lafiya import api
from lafiya.api.loading import AnyModel
from lafiya.api.projects.tables import by_name, reading_of, table_of, unpacked
from lafiya.data.options import ReadOptions
from lafiya.errors import InputError, LafiyaError
from lafiya.files import PathLike
from lafiya.inference.results import Fit
from lafiya.inference.storage.opening import parse_fit
from lafiya.model import core, library
from lafiya.project.archive import read_project
from lafiya.project.contents import FIGURES, Project

MODEL_FILE, SCENARIO_FILE = "model.toml", "scenarios.toml"


@dataclass(frozen=True, eq=False)
class Opened(Generic[AnyModel]):
    """The model with every part that could be laid on it, and the `faults` of the others.

    The parts are "data", "prices", "scenarios" and "fit".
    """

    unfitted: AnyModel
    fitted: AnyModel
    faults: Mapping[str, LafiyaError]

    def require_sound(self) -> None:
        """A fit that no longer applies is left out, and is no reason to stop."""
        for part, fault in self.faults.items():
            if part != "fit":
                raise fault


def written(project: Project, kind: type[AnyModel]) -> AnyModel:
    """The model of its text alone, which can read no file but the catalogue's."""
    spec = library.parse_model(project.model, Path(MODEL_FILE), confined=True)
    return kind(spec, source=MODEL_FILE, project=project).with_infected(project.infected)


def opened(project: Project, model: AnyModel, series: Sequence[str] = ()) -> Opened[AnyModel]:
    """`model` is what is `written`, and `series` are headings to read as figures."""
    faults: dict[str, LafiyaError] = {}

    def laid(part: str, model: AnyModel, lay: Callable[[AnyModel], AnyModel]) -> AnyModel:
        try:
            with by_name():
                return lay(model)
        except LafiyaError as error:
            faults[part] = error
            return model

    fit: Fit | None = None
    try:
        fit = parse_fit(project.fit, "fit.json") if project.fit else None
    except InputError as error:
        faults["fit"] = error
    series = [*series, *(api.saved_fit.series_of(fit) if fit else ())]
    model = laid("data", model, partial(_with_data, project, series))
    model = laid("prices", model, partial(_with_prices, project))
    model = laid("scenarios", model, partial(_with_scenarios, project))
    if fit is None or "data" in faults:
        return Opened(model, model, faults)
    return Opened(model, laid("fit", model, lambda model: model.with_fit(fit)), faults)


def project_model(
    path: PathLike, kind: type[AnyModel], series: Sequence[str] = ()
) -> Opened[AnyModel]:
    """For the command line and Python, which stop at a faulty part."""
    project, file = read_project(path), str(path)
    try:
        found = opened(project, replace(written(project, kind), source=file), series)
        found.require_sound()
    except LafiyaError as error:
        if (place := error.location) is None:
            raise
        within = replace(place, file=f"{file}/{place.file}")
        raise type(error)(error.code, error.message, error.mend, within) from None
    return found


def with_own_fit(found: Opened[AnyModel], model: AnyModel) -> AnyModel:
    """`model` is the project's, perhaps changed. A fit that does not suit it is left out aloud."""
    fault, fit = found.faults.get("fit"), found.fitted.calibration
    if fit and model is found.unfitted:
        return found.fitted
    try:
        if fit and fit.peak.keys().isdisjoint(model.set_elements):
            return model.with_fit(fit)
        why = fault.message if fault else "A value that it holds has been set." * bool(fit)
    except InputError as error:
        why = error.message
    if why:
        logging.getLogger("lafiya").warning("The fit in %s is not used. %s", model.source, why)
    return model


def areas_of(project: Project) -> tuple[list[Path], Path | None, ReadOptions | None]:
    """The tables of its areas, their outlines, and how to read the tables."""
    tables, outlines = project.files_for("areas"), project.files_for("boundaries")
    return (
        list(map(unpacked, tables)),
        next(map(unpacked, outlines), None),
        next(map(reading_of, tables), None),
    )


def place_of(project: Project, spec: core.Model) -> str:
    return project.place or spec.place


def _with_data(project: Project, series: Sequence[str], model: AnyModel) -> AnyModel:
    spec, files = model.spec, project.files_for(*FIGURES)
    place, names = place_of(project, spec), [*api.data.series_names(spec), *series]
    tables = {file: table_of(file, place, names) for file in files}
    sources = list(tables.values())
    keeps = bool(spec.data_files) and not project.files_for("figures")
    if sources and keeps:
        own = api.data.read_data(spec.data_files, place, ReadOptions(series=names))
        newer = {n for file in project.files_for("demography") for n in tables[file].indicators}
        kept = tuple(point for point in own.points if point.indicator not in newer)
        sources.insert(0, replace(own, points=kept))
    if sources or spec.data_files:
        origin = next(filter(None, (reading_of(file).origin for file in files)), None)
        model = model.with_data(sources, project.place or None, ReadOptions(origin=origin))
    for name, fault in model.data.faults.items() if model.data else ():
        if name in names:
            raise fault
    rounds = {f.options.get("take", f.name): unpacked(f) for f in project.files_for("round")}
    plan = replace(model.spec.assessment, rounds={**model.spec.assessment.rounds, **rounds})
    credit = spec if keeps else model.spec
    joined = replace(
        model.spec, assessment=plan, citation=credit.citation, data_files=credit.data_files
    )
    return replace(model, spec=joined)


def _with_prices(project: Project, model: AnyModel) -> AnyModel:
    for file in project.files_for("prices"):
        model = model.with_costs(unpacked(file), reading_of(file))
    return model


def _with_scenarios(project: Project, model: AnyModel) -> AnyModel:
    if project.scenarios.strip():
        model = model.with_scenarios(SCENARIO_FILE, project.scenarios, keep=True)
    kept = {n: s for n, s in model.spec.scenarios.items() if n not in project.left_out}
    return replace(model, spec=replace(model.spec, scenarios=kept)) if project.left_out else model
