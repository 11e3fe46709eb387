"""One run for each of many draws."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace

from numpy.typing import ArrayLike

from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.api.spans import spanned
from lafiya.data.draws import Draws
from lafiya.data.options import ReadOptions
from lafiya.engine.ensembles import sweep as sweeps
from lafiya.engine.ensembles.ensemble import Ensemble, solve_all
from lafiya.engine.ensembles.parameter_ranges import parameter_ranges, random_blocks
from lafiya.engine.ensembles.sweep import Sweep
from lafiya.engine.runs import trajectory
from lafiya.engine.runs.draws import draw_matrix
from lafiya.engine.runs.solver import DEFAULT_TOLERANCE, Solver
from lafiya.files import PathLike
from lafiya.model.evaluate import Array
from lafiya.model.kinds import require_no_noise
from lafiya.present.writers.sweep_runs import run_writer
from lafiya.progress import Progress, silent


def ensemble(
    model: ModelLike,
    draws: Mapping[str, ArrayLike],
    times: ArrayLike,
    threads: int | None = None,
    *,
    outputs: Sequence[str] = (),
    tolerance: float = DEFAULT_TOLERANCE,
    cluster: str | None = None,
    progress: Progress = silent,
) -> Ensemble:
    """One run for each draw of parameters, inputs or starting sizes, on all cores by default."""
    spec = loaded(model).spec
    require_no_noise(spec, "An ensemble")
    solver = Solver(spec, times, list(draws.keys()), outputs, tolerance, many=True)
    return solve_all(solver, draw_matrix(draws), threads, progress, cluster=cluster)


def sweep(
    model: ModelLike,
    draws: Mapping[str, ArrayLike] | PathLike | int,
    until: float | None = None,
    every: float | None = None,
    *,
    output: PathLike | None = None,
    reading: ReadOptions | None = None,
    seed: int = 0,
    threads: int | None = None,
    cluster: str | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Bands over any number of draws, in bounded memory, with every run written to `output`.

    `draws` is named columns, a table's file, or a number to draw at random from the ranges.
    """
    spec = loaded(model).spec
    require_no_noise(spec, "A sweep")
    blocks: Iterable[Array]
    notes: list[str] = []
    if isinstance(draws, int):
        spans = parameter_ranges(spec)
        names, blocks, count = (
            list(spans),
            random_blocks(spans, draws, seed),
            draws,
        )
    elif isinstance(draws, str | os.PathLike):
        known = {**spec.parameters, **spec.inputs, **spec.compartments}
        clock = f"time is in {spec.time_unit}s"
        units = {name: quantity.unit or clock for name, quantity in known.items()}
        table = Draws(draws, known, reading or ReadOptions(), units)
        names, blocks, count, notes = table.names, table.blocks(), 0, table.notes
    else:
        matrix = draw_matrix(draws)
        names, blocks, count = list(draws.keys()), [matrix], len(matrix)
    solver = Solver(spec, trajectory.time_grid(spec, until, every), names, list(spec.outputs))
    with run_writer(output, solver, names) if output else nullcontext() as sink:
        result = sweeps.sweep(solver, blocks, count, sink, threads, cluster, progress)
    result = spanned(spec, solver.times[-1], result)
    return shown(spec, replace(result, notes=tuple(notes)))
