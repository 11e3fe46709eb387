"""What a project comes to: its faults, its cautions, and what its forms can offer."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import lafiya
from lafiya import api
from lafiya.api.projects import opening, tables
from lafiya.app.work.task import Answer, Order, task
from lafiya.data.prices import far_prices
from lafiya.model.core import Model, Quantity, base_name
from lafiya.model.policy import Cost
from lafiya.project.contents import FIGURES, ProjectFile

if TYPE_CHECKING:
    from lafiya.data.tidy import Table

_MOST_CHOICES, _FIRST_LEVERS, _PREVIEW = 250, 6, 8
_SHARES, _LEAST_ORDER = ("fraction", "probability"), 0.1


@dataclass(frozen=True)
class Lever:
    """A slider. A share is shown in percent, which is its `scale`."""

    name: str
    label: str
    value: float
    low: float
    high: float
    scale: float = 1.0
    first: bool = False


@dataclass(frozen=True)
class Outline:
    """`choices` label what selects and tick-boxes offer, and `ticked` is what those start with.

    `measures` gives the output, if any, of each series in the data. `method` is that of the fit,
    if it has one that applies, and `own_method` the model file's.
    """

    name: str
    start: float
    dated: bool
    faults: Mapping[str, lafiya.LafiyaError]
    cautions: tuple[str, ...]
    choices: Mapping[str, Mapping[str, str]]
    ticked: Mapping[str, list[str]]
    levers: tuple[Lever, ...]
    measures: Mapping[str, str]
    costs: tuple[Cost, ...]
    currency: str
    programmes: bool
    wants_data: bool
    fittable: bool
    method: str
    own_method: str
    converged: bool


@task("Opening the project", "model", "data", "policy", "fit", grace=5)
def outline(order: Order) -> Answer:
    found = order.opened()
    model, spec, fit = found.fitted, found.fitted.spec, found.fitted.calibration
    single = [p for p in spec.parameters.values() if not p.walk_step]
    series = _labelled(spec, [*spec.outputs.values(), *spec.compartments.values()])
    idle = [s.name for s in list(spec.scenarios.values())[:1] if s.idle]
    choices = {
        "compartments": {name: name for name in spec.compartments},
        "parameters": _labelled(spec, single),
        "levers": _labelled(
            spec, [*sorted(single, key=lambda p: not p.control), *spec.inputs.values()]
        ),
        "series": series,
        "responses": {"R0": "R0"} | series if spec.infected else series,
        "unknowns": unknown_choices(spec),
        "scenarios": {n: s.label for n, s in spec.scenarios.items() if n not in idle},
    }
    ticked = {
        "infected": list(dict.fromkeys(map(base_name, spec.infected or ()))),
        "show": first_curves(model),
        "free": api.fit.own_unknowns(spec),
        "vary": [name for name in choices["parameters"] if spec.parameters[base_name(name)].range],
        "controls": [],
    }
    cautions = [*(fit.warnings if fit else ()), *model.cautions, spec.edition_note]
    cautions += far_prices(spec)
    return Answer(
        data=Outline(
            name=spec.name,
            start=spec.start if spec.policy.start is None else spec.policy.start,
            dated=spec.policy.start is not None,
            faults=dict(found.faults),
            cautions=tuple(dict.fromkeys(filter(None, cautions))),
            choices=choices,
            ticked=ticked,
            levers=levers_of(model),
            measures=own_measures(model),
            costs=tuple(api.data.priced_here(model).costs.values()),
            currency=spec.policy.currency,
            programmes=bool(spec.programmes),
            wants_data=bool(spec.observations) or any(i.indicator for i in spec.inputs.values()),
            fittable=model.fittable,
            method=fit.method if fit else "",
            own_method=spec.fit.method,
            converged=bool(fit and fit.converged),
        )
    )


def _labelled(spec: Model, quantities: Iterable[Quantity]) -> dict[str, str]:
    pairs = (
        (name, f"{quantity.label} ({name})" if quantity.label else name)
        for quantity in quantities
        for name, _ in spec.elements(quantity)
    )
    return dict(itertools.islice(pairs, _MOST_CHOICES))


def unknown_choices(spec: Model) -> dict[str, str]:
    named = {n: f"{p.label} ({n})" if p.label else n for n, p in spec.parameters.items()}
    named |= {name: f"{name} at the start" for name in spec.compartments}
    return {name: named.get(name, name) for name in api.fit.own_unknowns(spec)} | named


def own_measures(model: lafiya.Model) -> dict[str, str]:
    if model.data is None:
        return {}
    inputs = {series.indicator for series in model.spec.inputs.values()}
    tied = api.fit.own_observations(model)
    return {n: tied.get(n, "") for n in model.data.indicators if n in tied or n not in inputs}


def first_curves(model: lafiya.Model) -> list[str]:
    spec, fit = model.spec, model.calibration
    outputs = [name for output in spec.outputs.values() for name, _ in spec.elements(output)]
    fitted = [row.output for row in fit.fitted] if fit else []
    names = spec.policy.show or (*fitted, *outputs[:2], *(spec.infected or ()), *spec.states)
    return list(dict.fromkeys(names))[:4]


def range_of(spec: Model, name: str, value: float, *ends: float) -> tuple[float, float]:
    """A parameter's own range, or else between these ends so far as it can go."""
    parameter = spec.parameters[base_name(name)]
    low, high = parameter.range or sorted(ends)
    if value <= 1 and not parameter.range:
        if parameter.unit in _SHARES or parameter.name in spec.at_most_one:
            high = min(high, 1)
        if spec.order == parameter.symbol:
            low = max(low, min(_LEAST_ORDER, value))
    return low, high


def levers_of(model: lafiya.Model) -> tuple[Lever, ...]:
    """Those that policy can move come first. Shares among them stand for the rest, if any are."""
    spec, found = model.spec, []
    for name, value in itertools.islice(model.parameters.items(), 10 * _MOST_CHOICES):
        if (parameter := spec.parameters[base_name(name)]).walk_step:
            continue
        low, high = range_of(spec, name, value, 0, 2 * value or 1)
        low, high = min(low, value), max(high, value)
        label = f"{parameter.label} ({name})" if parameter.label else name
        if percent := parameter.unit in _SHARES and parameter.control:
            label = f"{parameter.label or name} (%)"
        rank = (not percent, not parameter.control, bool(parameter.axes), not parameter.range)
        found.append((rank, Lever(name, label, value, low, high, 100 if percent else 1)))
    ranked = [lever for _, lever in sorted(found, key=lambda pair: pair[0])][:_MOST_CHOICES]
    return tuple(replace(lever, first=i < _FIRST_LEVERS) for i, lever in enumerate(ranked))


@task("Checking the model", "model", "data", grace=3)
def findings(order: Order) -> Answer:
    return Answer(data=order.opened().unfitted.check())


@task("Drawing the model", "model", grace=3)
def description(order: Order) -> Answer:
    return Answer(lafiya.to_html(opening.written(order.project, lafiya.Model)))


@dataclass(frozen=True)
class Reading:
    """How one file was read: its first rows as tidy figures, or a survey's results."""

    notes: tuple[str, ...] = ()
    rows: tuple[list[object], ...] = ()
    summary: str = ""
    html: str = ""
    headings: list[str] = field(default_factory=list)
    fault: lafiya.LafiyaError | None = None


@task("Reading the files", "model", "data", grace=3)
def readings(order: Order) -> Answer:
    """The model's own data are under the empty name."""
    project, found = order.project, {}
    place, names = project.place, list[str]()
    with contextlib.suppress(lafiya.LafiyaError):
        spec = opening.written(project, lafiya.Model).spec
        place, names = opening.place_of(project, spec), api.data.series_names(spec)
        if spec.data_files:
            own = lafiya.read_data(spec.data_files, spec.place, lafiya.ReadOptions(series=names))
            found[""] = replace(_previewed(own), notes=(spec.citation,) * bool(spec.citation))
    for file in project.files_for(*FIGURES):
        found[file.name] = _reading(file, place, names)
    return Answer(data=found)


def _reading(file: ProjectFile, place: str, names: list[str]) -> Reading:
    found = Reading()
    try:
        if file.purpose == "survey":
            with tables.by_name():
                found = Reading(
                    headings=lafiya.headings(tables.unpacked(file), tables.reading_of(file))
                )
            html = tables.without_folders(lafiya.to_html(tables.survey_of(file, place)))
            return replace(found, html=html, notes=tables.table_of(file, place).notes)
        return _previewed(tables.table_of(file, place, names))
    except lafiya.LafiyaError as error:
        return replace(found, fault=error)


def _previewed(table: Table) -> Reading:
    sound = replace(table, faults={})
    summary = f"{len(table.points):,} figures of: {', '.join(table.indicators)}."
    rows = tuple(itertools.islice(sound.rows(), _PREVIEW))
    fault = next(iter(table.faults.values()), None)
    return Reading((*table.notes, *table.warnings), rows, summary, fault=fault)
