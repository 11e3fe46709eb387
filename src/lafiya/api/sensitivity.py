"""How results vary over the ranges of the parameters."""

from __future__ import annotations

from collections.abc import Sequence

from lafiya.analysis.sensitivity import indices
from lafiya.analysis.sensitivity.indices import Contour, Sensitivity
from lafiya.analysis.sensitivity.output_by_draw import OutputByDraw
from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.api.spans import spanned
from lafiya.engine.ensembles.parameter_ranges import GivenRanges, parameter_ranges
from lafiya.engine.runs.trajectory import time_grid
from lafiya.errors import InputError, LafiyaError
from lafiya.model.kinds import require_no_noise
from lafiya.progress import Progress, silent


def sensitivity(
    model: ModelLike,
    of: str = "R0",
    until: float | None = None,
    *,
    method: str = "sobol",
    every: float | None = None,
    samples: int | None = None,
    vary: GivenRanges | None = None,
    seed: int = 0,
    threads: int | None = None,
    cluster: str | None = None,
    progress: Progress = silent,
) -> Sensitivity:
    """Global indices of an output at `until` (over time, given `every`), or of R0.

    The parameters that have a range are varied, or else those in `vary`: each (low, high), or
    (low, high, "log") to be log-uniform.
    """
    spec = loaded(model).spec
    ranges, times = parameter_ranges(spec, vary), time_grid(spec, until, every)
    response = OutputByDraw(
        spec, of, list(ranges), times if every else times[-1:], threads, cluster
    )
    if not response.is_r0:
        require_no_noise(spec, "The sensitivity of an output")
    found = indices.sensitivity(response, of, ranges, method, samples, seed, progress)
    return shown(spec, spanned(spec, spec.start if response.is_r0 else times[-1], found))


def contour(
    model: ModelLike,
    parameters: Sequence[str],
    of: str = "R0",
    until: float | None = None,
    *,
    vary: GivenRanges | None = None,
    threads: int | None = None,
) -> Contour:
    """An output at `until`, or R0, over the ranges of two parameters, with where R0 = 1."""
    spec = loaded(model).spec
    known = {
        name: p.range
        for p in spec.parameters.values()
        if p.range
        for name in (p.name, *dict(spec.elements(p)))
    } | dict(vary or {})
    if len(set(parameters)) != 2 or len(parameters) != 2 or not known.keys() >= set(parameters):
        mend = "Name two, and give any without a range one with --vary name=LO:HI."
        raise InputError("bad-option", "A contour needs two parameters that have ranges.", mend)
    ranges = parameter_ranges(spec, {name: known[name] for name in parameters})
    times = time_grid(spec, until)[-1:]
    response = OutputByDraw(spec, of, parameters, times, threads)
    if not response.is_r0:
        require_no_noise(spec, "The contour of an output")
    try:
        r0 = (
            None
            if response.is_r0 or not spec.infected
            else OutputByDraw(spec, "R0", parameters, times)
        )
        if r0 and not (r0.is_r0 and r0.affordable_draws):
            r0 = None
    except LafiyaError:
        r0 = None
    found = indices.contour(response, r0, of, ranges)
    return shown(spec, spanned(spec, spec.start if response.is_r0 else times[-1], found))
