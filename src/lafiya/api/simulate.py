"""One run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.api.spans import spanned
from lafiya.engine.runs import orders as fractional
from lafiya.engine.runs import trajectory
from lafiya.engine.runs.orders import AcrossOrders
from lafiya.engine.runs.trajectory import SINGLE_RUN_TOLERANCE, Trajectory


def simulate(
    model: ModelLike,
    until: float | None = None,
    every: float | None = None,
    *,
    times: ArrayLike | None = None,
    tolerance: float = SINGLE_RUN_TOLERANCE,
) -> Trajectory:
    """One run, from the model's start to `until` on its clock, or at the given `times`."""
    spec = loaded(model).spec
    grid = trajectory.time_grid(spec, until, every) if times is None else times
    run = trajectory.simulate(spec, grid, tolerance=tolerance)
    if spec.noise:
        said = "This run leaves out the model's noise, and is not the mean of those that have it."
        run = replace(run, warnings=(f"{said} For those, add --stochastic.", *run.warnings))
    return shown(spec, spanned(spec, run.times[-1], run))


def across_orders(
    model: ModelLike,
    orders: Sequence[float] | None = None,
    until: float | None = None,
    every: float | None = None,
) -> AcrossOrders:
    """A run of a fractional model at each order: if left out, at its own, at 1 and at others."""
    spec = loaded(model).spec
    times = trajectory.time_grid(spec, until, every)
    return shown(spec, spanned(spec, times[-1], fractional.across_orders(spec, times, orders)))
