"""A model with its data, its settings and its fit."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar

from lafiya import api
from lafiya.data.options import ReadOptions
from lafiya.errors import InputError
from lafiya.files import PathLike
from lafiya.model import catalogue, core, library
from lafiya.model.file.editing import with_values
from lafiya.model.file.naming import expand_names

if TYPE_CHECKING:
    import pandas as pd

    from lafiya.data.tidy import Table
    from lafiya.inference.results import Fit
    from lafiya.project.contents import Project

Settings: TypeAlias = Mapping[str, float | str]
Source: TypeAlias = "PathLike | Table | pd.DataFrame"
Data: TypeAlias = "Source | Sequence[Source]"


@dataclass(frozen=True, eq=False, repr=False)
class Loaded:
    """A model with its data. `source` and `settings` are what it was loaded from and with.

    `read_from` holds the sources, place and options that its data were read with, and `overlays`
    lay its scenarios and prices over it; with those it can be opened again in another edition.
    `project` is the one that it came from, if any.
    """

    spec: core.Model
    data: Table | None = None
    source: str = ""
    settings: Settings = field(default_factory=dict)
    regrouped: bool = False
    calibration: Fit | None = None
    read_from: tuple[tuple[Source, ...], str | None, ReadOptions] | None = None
    overlays: tuple[Callable[[core.Model], core.Model], ...] = ()
    project: Project | None = None

    @property
    def set_elements(self) -> tuple[str, ...]:
        """What `settings` name, element by element."""
        among = self.spec.quantities
        return tuple(
            e for name in self.settings for e in expand_names(self.spec, name, among, "a name")
        )

    @property
    def fittable(self) -> bool:
        """Whether the data hold observations, and not only the model's inputs."""
        inputs = {series.indicator for series in self.spec.inputs.values()}
        held = set(self.data.indicators) - inputs if self.data else set()
        named = {o.indicator for o in self.spec.observations.values()}
        return bool(held & named if named else held)

    def with_fit(self, fit: Fit | PathLike | None) -> Self:
        """A copy with the fit's best values, which carries its draws into projections.

        A fit that was made from another model or other data is refused. One of an earlier edition
        of a catalogue model opens that edition.
        """
        if fit is None:
            return self
        return api.saved_fit.with_fit(self, fit)

    @property
    def unfitted(self) -> tuple[str, ...]:
        """A warning, where the file expects a fit and none has been given."""
        if self.calibration or not (self.spec.observations and self.fittable):
            return ()
        return (
            "These are the file's first guesses, not fitted values, and may be far from the data. "
            "Save a fit with: lafiya fit MODEL -o fit.json, and add --fit fit.json here.",
        )

    @property
    def cautions(self) -> tuple[str, ...]:
        """What is doubtful about the data, and so about a run to the model's own end."""
        if self.data is None:
            return ()
        return (*self.data.warnings, *api.spans.short_data(self.spec))

    def with_scenarios(
        self, file: PathLike | None, text: str | None = None, keep: bool = False
    ) -> Self:
        """A copy with the scenarios of a file, or of its `text`. `keep` keeps the model's too."""
        if file is None:
            return self
        text = catalogue.model_text(Path(file)) if text is None else text
        return self._overlaid(
            partial(library.with_policy_file, path=Path(file), text=text, keep=keep)
        )

    def with_costs(self, file: PathLike | None, reading: ReadOptions | None = None) -> Self:
        """A copy with the unit costs of a table, in place of those of the same names."""
        if file is None:
            return self
        return self._overlaid(partial(api.data.priced, file=file, reading=reading))

    def _overlaid(self, overlay: Callable[[core.Model], core.Model]) -> Self:
        return replace(self, spec=overlay(self.spec), overlays=(*self.overlays, overlay))

    def with_infected(self, names: Sequence[str] | None) -> Self:
        """A copy in which these compartments are the infected ones; an SBML file names none."""
        if not names:
            return self
        spec = self.spec
        chosen = {
            e
            for name in names
            for e in expand_names(spec, name, spec.compartments, "a compartment")
        }
        return replace(
            self,
            spec=replace(spec, infected=tuple(s for s in spec.states if s in chosen)),
            regrouped=True,
        )

    def with_values(self, values: Settings | None = None, /, **more: float | str) -> Self:
        """A copy with other values for parameters, inputs or starting sizes."""
        changes = {**(values or {}), **more}
        return replace(
            self,
            spec=with_values(self.spec, changes),
            settings={**self.settings, **changes},
            calibration=None if changes else self.calibration,
        )

    def with_data(
        self, data: Data | None = None, place: str | None = None, reading: ReadOptions | None = None
    ) -> Self:
        """A copy with other data, or another place, than the model file names.

        Inputs that `data` lack still come from the model's own files, if of the same place.
        """
        spec, sources, reading = self.spec, sources_of(data), reading or ReadOptions()
        if not sources and not spec.data_files:
            if place:
                raise InputError(
                    "missing-data", f'There are no data to find "{place}" in.', "Add --data."
                )
            return self
        return api.data.with_data(self, sources, place, reading)


def sources_of(data: Data | None) -> list[Source]:
    if isinstance(data, Sequence) and not isinstance(data, str):
        return list(data)
    return [] if data is None else [data]


AnyModel = TypeVar("AnyModel", bound=Loaded)
ModelLike: TypeAlias = Loaded | PathLike


def is_project(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(".lafiya")


def loaded(model: ModelLike) -> Loaded:
    """A loaded model as it is; a catalogue name or a file, loaded."""
    if isinstance(model, Loaded):
        return model
    if is_project(model):
        found = api.projects.opening.project_model(model, Loaded)
        return api.projects.opening.with_own_fit(found, found.unfitted)
    return Loaded(library.load_model(model), source=str(model)).with_data()
