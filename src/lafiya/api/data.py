"""Downloads, made tidy and joined to a model."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from lafiya.api.loading import AnyModel, Data, Loaded, Source, sources_of
from lafiya.data import binding
from lafiya.data.cells.places import same_place
from lafiya.data.clocks import on_clock, require_own_clock
from lafiya.data.demography import require_room, with_age_bands
from lafiya.data.options import ReadOptions, naming
from lafiya.data.prices import in_place, with_prices
from lafiya.data.reading import read_tables
from lafiya.data.tidy import Point, Table, combined
from lafiya.errors import listing
from lafiya.files import PathLike
from lafiya.model import core
from lafiya.model.file.editing import with_values


def read_data(data: Data, place: str | None = None, reading: ReadOptions | None = None) -> Table:
    """Downloads and spreadsheets as one tidy table, for one place or for all that they hold."""
    return read_tables(
        sources_of(data), place or "", reading or ReadOptions(), one_place=bool(place)
    )


def with_data(
    model: AnyModel, sources: list[Source], place: str | None, reading: ReadOptions
) -> AnyModel:
    spec = model.spec
    named = naming(reading, series_names(spec))
    table = read_tables(sources or spec.data_files, place or spec.place, named)
    table = with_age_bands(table, {series.indicator for series in spec.inputs.values()})
    require_room(table)
    moved = bool(place and spec.place and not same_place(place, spec.place))
    own: list[Point] = []
    files = tuple(Path(source) for source in sources if isinstance(source, str | os.PathLike))
    if (
        sources
        and spec.data_files
        and not moved
        and (missing := binding.missing_inputs(spec, table))
    ):
        others = [file for file in spec.data_files if file not in files]
        wanted = {series.indicator for series in missing}
        own = [
            p
            for p in read_tables(others, spec.place, ReadOptions()).points
            if p.indicator in wanted
        ]
        table = combined(
            [
                table,
                Table(tuple(own), (f"From the model's own files: {listing(sorted(wanted))}.",)),
            ]
        )
    if moved:
        spec = replace(
            spec,
            name=spec.name.replace(spec.place, table.places[0]),
            place=table.places[0],
            description="",
            assessment=spec.assessment.elsewhere(),
        )
    if sources:
        kept = tuple(dict.fromkeys(Path(point.origin.file) for point in own if point.origin))
        spec = replace(
            spec,
            citation="" if spec.data_files else spec.citation,
            place=place or spec.place,
            data_files=kept + files,
        )
    shipped = f"{core.CATALOG}{os.sep}"
    table = replace(table, notes=tuple(note.replace(shipped, "catalog:") for note in table.notes))
    table = on_clock(spec, table, reading.origin)
    filled = binding.with_data(spec, table)
    table = replace(table, warnings=(*table.warnings, *binding.input_warnings(spec, table)))
    return replace(
        model,
        spec=with_values(filled, model.settings),
        data=table,
        read_from=(tuple(sources), place, reading),
        calibration=None,
    )


def require_own_times(model: Loaded, *times: float | None) -> None:
    """These, and the dates of the model's scenarios and targets, are on its clock."""
    spec, origin = model.spec, model.read_from[2].origin if model.read_from else None
    changes = [c for scenario in spec.scenarios.values() for c in scenario.changes]
    dates = [date for c in changes for date in (c.start, c.full, c.end)]
    require_own_clock(spec, origin, [*dates, *(t.at for t in spec.targets.values()), *times])


def priced(spec: core.Model, file: PathLike, reading: ReadOptions | None) -> core.Model:
    return with_prices(spec, file, reading or ReadOptions())


def priced_here(model: Loaded) -> core.Model:
    """The model's own spec, with the prices of other places than its data's marked as borrowed."""
    return in_place(model.spec, next(iter(model.data.places if model.data else ()), ""))


def with_series(model: AnyModel, headings: Iterable[str]) -> AnyModel:
    """The model with its data read again, if columns of these headings were not taken as series."""
    if model.data is None or model.read_from is None:
        return model
    sources, place, reading = model.read_from
    lacking = {*headings} - {"", *model.data.indicators, *model.data.aliases, *reading.series}
    if not lacking:
        return model
    return with_data(model, list(sources), place, naming(reading, sorted(lacking)))


def series_names(spec: core.Model) -> list[str]:
    """The headings that a model gives a meaning to."""
    return [
        *spec.states,
        *(name for output in spec.outputs.values() for name, _ in spec.elements(output)),
        *(series.indicator for series in spec.inputs.values() if series.indicator),
        *(observation.indicator for observation in spec.observations.values()),
    ]
