"""The model as users hold it: every public function is also one of its methods."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar

from lafiya import api
from lafiya.api.loading import Data, Loaded, Settings, is_project, sources_of
from lafiya.data.cells.places import same_place
from lafiya.data.options import ReadOptions, naming
from lafiya.errors import InputError, listing
from lafiya.files import PathLike, decode
from lafiya.model import catalogue, library
from lafiya.model.evaluate import Values

if TYPE_CHECKING:
    from lafiya.inference.results import Fit

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _Method(Generic[_Arguments, _Result]):
    """A public function as a method, so that its module is imported only when it is used."""

    def __init__(self, find: Callable[[], Callable[Concatenate[Any, _Arguments], _Result]]) -> None:
        self._find = find

    def __get__(self, model: object, owner: type) -> Callable[_Arguments, _Result]:
        method: Callable[_Arguments, _Result] = self._find().__get__(model, owner)
        return method


class Model(Loaded):
    """An immutable model, with any data that it reads."""

    simulate = _Method(lambda: api.simulate.simulate)
    across_orders = _Method(lambda: api.simulate.across_orders)
    ensemble = _Method(lambda: api.sweep.ensemble)
    sweep = _Method(lambda: api.sweep.sweep)
    stochastic = _Method(lambda: api.stochastic.stochastic)
    sensitivity = _Method(lambda: api.sensitivity.sensitivity)
    contour = _Method(lambda: api.sensitivity.contour)
    check = _Method(lambda: api.check.check)
    analyze = _Method(lambda: api.analyze.analyze)
    r0 = _Method(lambda: api.analyze.r0)
    bifurcate = _Method(lambda: api.bifurcate.bifurcate)
    series = _Method(lambda: api.series.series)
    fit = _Method(lambda: api.fit.fit)
    compare = _Method(lambda: api.compare.compare)
    allocate = _Method(lambda: api.allocate.allocate)
    control = _Method(lambda: api.control.control)
    areas = _Method(lambda: api.areas.areas)
    what_if = _Method(lambda: api.what_if.what_if)
    diagram = _Method(lambda: api.notebook.diagram)
    report = _Method(lambda: api.report.report)
    export = _Method(lambda: api.export.export)
    proportions = _Method(lambda: api.analyze.proportions)

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def compartments(self) -> tuple[str, ...]:
        """Their names, in the order of an ensemble's last axis."""
        return self.spec.states

    @property
    def parameters(self) -> dict[str, float]:
        values = Values(self.spec)
        return {
            element: float(values[name][levels])
            for name, parameter in self.spec.parameters.items()
            for element, levels in self.spec.elements(parameter)
        }

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.spec.outputs)

    def _repr_html_(self) -> str:
        return api.html.as_html("Model", self.spec, None)

    def __repr__(self) -> str:
        return f"<Model {self.name!r} with {len(self.compartments)} compartments>"


def parse(text: str, name: str = "model.toml") -> Model:
    """A model from text that need not be trusted: it can read the catalogue, and no other file."""
    return Model(library.parse_model(text, Path(name), confined=True), source=name).with_data()


def read_text(file: PathLike, content: bytes | None = None) -> str:
    """The text of a model file, or of its `content`, in whichever encoding it was saved."""
    return catalogue.model_text(Path(file)) if content is None else decode(content, str(file))


def load(
    model: PathLike,
    values: Settings | None = None,
    *,
    data: Data | None = None,
    place: str | None = None,
    infected: Sequence[str] | None = None,
    reading: ReadOptions | None = None,
    fit: Fit | PathLike | None = None,
) -> Model:
    """A catalogue name, a country, a file or a project, with other `values`, `data` or `fit`."""
    found = api.saved_fit.opened(fit) if fit else None
    if found and sources_of(data):
        reading = naming(reading, api.saved_fit.series_of(found))
    if is_project(model):
        opening = api.projects.opening
        project = opening.project_model(model, Model, reading.series if reading else ())
        given = project.unfitted.with_infected(infected)
        if sources_of(data):
            given = given.with_data(data, place, reading)
        elif place and not same_place(place, given.spec.place):
            message = f'This project is for {given.spec.place or "no named place"}, not "{place}".'
            raise InputError("unknown-place", message, "Give that place's figures with --data.")
        given = given.with_values(values) if values else given
        if fit is None:
            return opening.with_own_fit(project, given)
    else:
        spec = library.load_model(model)
        spec = api.saved_fit.model_for(found, spec, str(model)) if found else spec
        given = (
            Model(spec, source=str(model))
            .with_infected(infected)
            .with_data(data, None if fit and not sources_of(data) else place, reading)
            .with_values(values)
        )
    ready = given if fit is None else api.saved_fit.with_fit(given, fit, found)
    own = ready.calibration.place if ready.calibration and not sources_of(data) else None
    if place and own is not None and not same_place(place, own):
        message = f'This fit is for {own or "no named place"}, not "{place}".'
        raise InputError("stale-fit", message, "Fit again, with that place's data.")
    if ready.calibration and (both := ready.calibration.peak.keys() & set(given.set_elements)):
        raise InputError(
            "stale-fit",
            f"{listing(sorted(both))} cannot be both set and taken from the fit.",
            "To change a fitted value from a date, write a scenario. To work on from the fitted "
            "values, put them in a model file: lafiya export MODEL --fit FILE --to toml",
        )
    return ready
