"""A country's epidemic, divided among its states, provinces or districts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from lafiya import api
from lafiya.api.fit import calibrated
from lafiya.api.loading import Data, Loaded, ModelLike, loaded, sources_of
from lafiya.api.notebook import shown
from lafiya.data.areas.atlas import Atlas, gather
from lafiya.data.areas.tables import places_in
from lafiya.data.cells.places import country_name, is_country, is_world_region, same_place
from lafiya.data.cells.subgroups import is_whole
from lafiya.data.options import ReadOptions
from lafiya.errors import InputError
from lafiya.files import PathLike
from lafiya.inference.areas.division import divide
from lafiya.inference.areas.national import national_draws, require_outputs
from lafiya.inference.areas.populations import coverage_warnings
from lafiya.inference.areas.results import Areas
from lafiya.model.countries import find_country
from lafiya.model.editions import split_edition
from lafiya.present.blocks import Section
from lafiya.present.sections.fitting.areas import area_page
from lafiya.progress import Progress, silent


def areas(
    model: ModelLike,
    data: Data | None = None,
    *,
    boundaries: PathLike | None = None,
    year: int | None = None,
    reading: ReadOptions | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> Areas:
    """People with HIV, prevalence and new infections in each area, adding up to the national fit.

    `data` are tables of the areas' figures and `boundaries` their GeoJSON, where the catalogue has
    none or others are wanted. The `year` is the last with national figures, if left out.
    """
    given = loaded(model)
    atlas = atlas_of(given, data, boundaries, reading, year)
    return _standalone(calibrated(given, seed, threads, progress), atlas, year, seed, threads)


def area_document(
    model: Loaded, atlas: Atlas, name: str, seed: int, threads: int | None, progress: Progress
) -> Section:
    """The page of one area."""
    name = atlas.names.require(name, "the areas")
    found = _standalone(calibrated(model, seed, threads, progress), atlas, None, seed, threads)
    return area_page(found, next(area for area in found.areas if area.name == name))


def for_report(ready: Loaded, atlas: Atlas, seed: int, threads: int | None) -> Areas:
    """Without the draws, which a report would only have to store."""
    return replace(_divided(ready, atlas, None, seed, threads), draws={}, national_draws={})


def split_data(
    model: str, files: Sequence[str], place: str | None, reading: ReadOptions, asked: bool
) -> tuple[list[str], list[str]]:
    """The files of the country, and those of its areas, told apart by their places.

    Unless areas are `asked` for, the model must be a country that the file has no row for.
    """
    country = find_country(split_edition(model)[0])
    own, whole, parts, both = place or (country.place if country else ""), [], [], []
    for file in files:
        places, around = places_in(file, reading) if asked or country else (set(), set())
        holds = any(same_place(own, name) for name in places | around)
        wider = [p for p in places if is_country(p) or is_world_region(p) or is_whole(p)]
        of_areas = len(places) - len(wider) >= max(2, len(wider))
        if file.lower().endswith(".toml") or (of_areas and not holds):
            parts.append(file)
        elif of_areas and asked and is_country(own):
            parts.append(file)
            both.append(file)
        else:
            whole.append(file)
    return whole or ([] if country else both), parts


def report_atlas(
    model: Loaded,
    data: Data | None,
    boundaries: PathLike | None,
    reading: ReadOptions | None,
    asked: bool,
) -> Atlas | None:
    """The catalogue's areas come unasked, and so only where they suit the model."""
    try:
        return atlas_of(model, data, boundaries, reading)
    except InputError:
        own = model.project and model.project.files_for("areas", "boundaries")
        if asked or own or boundaries or sources_of(data):
            raise
        return None


def atlas_of(
    model: Loaded,
    data: Data | None,
    boundaries: PathLike | None,
    reading: ReadOptions | None,
    year: int | None = None,
) -> Atlas:
    """All that can be refused before the fit is refused here."""
    require_outputs(model.spec)
    if model.project and not sources_of(data):
        data, outlines, own = api.projects.opening.areas_of(model.project)
        boundaries, reading = boundaries or outlines, own or reading
    if not model.data or not (model.calibration or model.fittable):
        mend = "Name a country, or give its figures with --data FILE --place NAME."
        raise InputError("missing-data", "There are no national figures to fit and divide.", mend)
    last = _last_year(model)
    if year is not None and not model.spec.start < year <= last:
        mend = f"Give a year after {model.spec.start:g}, and no later than {last}."
        raise InputError("bad-option", f"There are no national figures for {year}.", mend)
    atlas = gather(_place(model), sources_of(data), boundaries, reading or ReadOptions())
    return replace(atlas, warnings=(*atlas.warnings, *coverage_warnings(atlas, model.data, last)))


def _divided(
    ready: Loaded, atlas: Atlas, year: int | None, seed: int, threads: int | None
) -> Areas:
    fit, last = ready.calibration, _last_year(ready)
    assert fit
    years = {series.year for series in atlas.sources if series.year and series.year <= last}
    national = national_draws(ready.spec, fit, year or last, years, threads)
    return divide(_place(ready), atlas, national, seed)


def _standalone(
    ready: Loaded, atlas: Atlas, year: int | None, seed: int, threads: int | None
) -> Areas:
    """With what is doubtful in the national fit."""
    found, fit = _divided(ready, atlas, year, seed, threads), ready.calibration
    assert fit
    doubts = {
        "The national fit has no draws, so the intervals leave out its uncertainty. Use --method "
        "bayes.": not fit.draws,
        'The national fit did not converge; "lafiya fit" says more.': not fit.converged,
    }
    warnings = [text for text, applies in doubts.items() if applies and found.benchmarked]
    return shown(ready.spec, replace(found, warnings=(*warnings, *found.warnings)))


def _place(model: Loaded) -> str:
    place = model.spec.place or next(iter(model.data.places if model.data else ()), "")
    return (country_name(place) or place) if place.isupper() and is_country(place) else place


def _last_year(model: Loaded) -> int:
    if fit := model.calibration:
        return math.floor(max(row.time for row in fit.fitted if not row.withheld))
    inputs = {series.indicator for series in model.spec.inputs.values()}
    named = {o.indicator for o in model.spec.observations.values()} - inputs
    points = model.data.points if model.data else ()
    times = [p.time for p in points if p.indicator in named] or [p.time for p in points]
    return math.floor(max(times))
