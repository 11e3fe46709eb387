"""Fits."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

from lafiya.api.data import with_series
from lafiya.api.loading import Data, Loaded, ModelLike, loaded, sources_of
from lafiya.api.notebook import shown
from lafiya.api.outside import earlier_rounds, unassessed
from lafiya.data.options import ReadOptions, naming
from lafiya.errors import InputError
from lafiya.files import PathLike
from lafiya.inference import fitting
from lafiya.inference.assessment.outside import assess
from lafiya.inference.problem.observations import observations
from lafiya.inference.problem.unknowns import free_names
from lafiya.inference.results import Fit
from lafiya.inference.storage import opening
from lafiya.model.core import Model
from lafiya.model.evaluate import Array
from lafiya.model.file.naming import split_names
from lafiya.model.kinds import require_no_noise
from lafiya.progress import Progress, silent


def fit(
    model: ModelLike,
    data: Data | None = None,
    *,
    observe: Mapping[str, str] | None = None,
    free: Sequence[str] | str | None = None,
    noise: str | None = None,
    method: str | None = None,
    place: str | None = None,
    reading: ReadOptions | None = None,
    trials: str = "",
    fit_to: str | None = None,
    hold_out: float = 0,
    profile: bool = False,
    starts: int | None = None,
    steps: int | None = None,
    reuse: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> Fit:
    """Estimate the `free` parameters. `observe` maps outputs to the series that measure them.

    Whatever is left out comes from the model file. `hold_out` withholds that much time at the end
    of the data, and scores the forecast of it. `steps` caps the length of each Markov chain.
    `fit_to` is "levels" or "increments", to overrule what is found of running totals.
    """
    ready = loaded(model)
    require_no_noise(ready.spec, "A likelihood, and so a fit,")
    columns = [*(observe or {}).values(), trials]
    if sources_of(data) or place:
        ready = ready.with_data(data, place, naming(reading, columns))
    elif reading and ready.read_from:
        ready = ready.with_data(*ready.read_from[:2], reading)
    ready = with_series(ready, columns)
    if ready.data is None:
        mend = "Give a table with --data, or name one under [data] in the model file."
        raise InputError("missing-data", "There are no data to fit to.", mend, ready.spec.where())
    options = fitting.FitOptions(
        observe=observe,
        free=split_names(free) if isinstance(free, str) else free,
        noise=noise,
        trials=trials,
        fit_to=fit_to,
        method=method,
        starts=starts,
        steps=steps,
        hold_out=hold_out,
        profile=profile,
        fixed=ready.set_elements,
        seed=seed,
    )
    rounds = earlier_rounds(ready)  # first, so that a bad file costs no fit
    found = fitting.fit(ready.spec, ready.data, options, threads, progress, reuse)
    if ready.spec.assessment:
        found = replace(found, assessment=assess(ready.spec, found, rounds, threads))
    return shown(ready.spec, replace(found, warnings=(*ready.data.warnings, *found.warnings)))


def assessed_fit(model: ModelLike, threads: int | None = None) -> Fit:
    """The fit that a model was given, ready to be shown with its outside checks."""
    ready = loaded(model)
    if (found := ready.calibration) is None:
        raise InputError("missing-data", "The model has no fit.", "Give it one with --fit.")
    if ready.spec.assessment:
        found = replace(found, assessment=assess(ready.spec, found, earlier_rounds(ready), threads))
    return shown(ready.spec, replace(found))


def own_unknowns(spec: Model) -> list[str]:
    """What a fit frees unless it is told."""
    with contextlib.suppress(InputError):
        return free_names(spec, None)
    return []


def own_observations(ready: Loaded) -> dict[str, str]:
    """The output that each series measures, unless a fit is told."""
    with contextlib.suppress(InputError):
        if ready.data:
            return {
                o.indicator: o.output
                for o in observations(ready.spec, ready.data, None, None, "")[0]
            }
    return {}


def load_fit(path: PathLike) -> Fit:
    """A fit that was saved with `Fit.save` or `lafiya fit -o`."""
    return opening.load_fit(path)


def calibrated(ready: Loaded, seed: int, threads: int | None, progress: Progress) -> Loaded:
    """The model with the fit that it was given; else with its own, if it has data to fit to."""
    if ready.calibration or not ready.fittable:
        return ready
    return ready.with_fit(fit(unassessed(ready), seed=seed, threads=threads, progress=progress))


def posterior_draws(ready: Loaded, count: int) -> dict[str, Array]:
    if count < 1:
        raise InputError("bad-option", "--draws must be at least 1.")
    found = ready.calibration.draws if ready.calibration else {}
    return {name: values[:count] for name, values in found.items()}


def caveats(ready: Loaded) -> tuple[list[str], list[str]]:
    """A fit's warnings go with all that rests on it."""
    fit, notes = ready.calibration, [ready.spec.edition_note] if ready.spec.edition_note else []
    if fit is None:
        return [], ["The model is not fitted, so these figures carry no uncertainty.", *notes]
    warnings = list(fit.warnings)
    if fit.hold_out:
        warnings.append(
            f"The fit left out the last {fit.hold_out:g} {ready.spec.time_unit or 'time unit'}s "
            "of the data."
        )
    if not fit.draws:
        warnings.append(
            "This fit has no draws, so the projections come with no interval, and look surer than "
            "they are. Use --method bayes."
        )
    return warnings, notes
