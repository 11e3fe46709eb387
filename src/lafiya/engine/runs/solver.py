"""Runs the compiled kernel over draws. Every trajectory in Lafiya comes from here."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lafiya.engine.compiler.gauges import GaugedDynamics
from lafiya.engine.compiler.jit import native_lanes
from lafiya.engine.compiler.workspace import Setting, breaks, constants, in_lanes
from lafiya.engine.delayed.run import DelayedRun
from lafiya.engine.fractional.run import FractionalRun
from lafiya.engine.runs.draws import with_columns
from lafiya.engine.runs.outputs import Readout
from lafiya.engine.stepping.kernel import End, Kernel, compile_kernel
from lafiya.engine.stepping.run import Run
from lafiya.engine.stepping.status import Status
from lafiya.errors import InputError, listing
from lafiya.model.core import Model
from lafiya.model.delays import with_lags
from lafiya.model.evaluate import Array
from lafiya.model.validate import require_one_kind

DEFAULT_TOLERANCE = 2e-7
"""Keeps every state of the reference workloads within 1e-6 of its true value."""
MOST_STEPS = 200_000
_TIGHT, _SMALL = 5e-9, 8
MOST_VALUES = 50_000_000
_TROUGH, _DYING_OUT = 1e-280, 1e-100
"""How far down compartments are followed. In a dying population, products must not underflow."""


@dataclass(frozen=True)
class Batch:
    """Some draws, solved. `stopped` is when a draw failed or was first seen below zero.

    `last_states` are those of the draws that failed. `regrown` marks the draws in which a
    compartment fell almost to zero and grew back. `work` is in explicit steps, or their like.
    """

    values: Array
    series: dict[str, Array]
    status: Array
    stopped: Array
    last_states: dict[int, Array]
    regrown: Array
    work: Array


class Solver:
    """A model made ready to give `series` at `times`, for any values of the names in `varied`.

    The answer for a draw does not depend on which other draws are solved with it. A draw that
    needs more than `patience` steps is given up. For `many` draws at a tight tolerance, a method of
    higher order repays its longer compilation.
    """

    def __init__(
        self,
        model: Model,
        times: ArrayLike,
        varied: Sequence[str] = (),
        series: Sequence[str] = (),
        tolerance: float = DEFAULT_TOLERANCE,
        many: bool = False,
    ) -> None:
        require_inputs(model)
        require_one_kind(model)
        self.model = model
        self.arguments = model, times, varied, series, tolerance
        self.times, self.states = checked_times(model, times), model.states
        # A small model's steps wait on each other, and a second vector fills the gaps.
        self.lanes = native_lanes() * (1 + (many and len(model.states) <= _SMALL)) if varied else 1
        prepared, columns = with_columns(model, varied)
        prepared, lags = with_lags(prepared)
        self.readout = Readout(prepared, series, self.times, columns, self.lanes)
        dynamics = GaugedDynamics(self.readout.model, columns, self.readout.integrals, lags)
        self.program, end = dynamics.program, float(self.readout.grid[-1])
        moving = sum(map(len, self.program.moving_breaks))
        shared = np.append(breaks(dynamics, end, np.empty(0)), [end] * moving)
        self._segments, span = len(shared) - 1, max(end - model.start, 1e-300)
        self._fixed = np.concatenate(
            [constants(dynamics, self.program), np.zeros(len(Setting)), shared, shared]
        )
        self._grid = np.append(self.readout.grid, math.inf)
        self.settings = {
            Setting.SHORTEST_STEP: 2e-14 * max(abs(model.start), abs(end)),
            Setting.LONGEST_STEP: span,
            Setting.SPAN: span,
        }
        self.patience = math.inf
        self._set_tolerance(tolerance)
        self.many, self._method = many, "tight" if many and tolerance < _TIGHT else "explicit"
        self._kind = DelayedRun if lags else FractionalRun if model.order else Run
        self._kernels: dict[str, Kernel] = {}
        self._kernel(self._method)

    def _kernel(self, method: str) -> Kernel:
        if method not in self._kernels:
            self._kernels[method] = compile_kernel(self.program, self.lanes, method, self._kind)
        return self._kernels[method]

    def _set_tolerance(self, tolerance: float) -> None:
        if not 1e-14 <= tolerance <= 0.1:
            raise InputError("bad-option", "The tolerance must be between 1e-14 and 0.1.")
        self.arguments = (*self.arguments[:-1], tolerance)
        size = self.program.size
        self._stiff_cost = 2 + size / 4 + size**2 / 200
        stiff_steps = 5 * tolerance**-0.25 + len(self._grid) + 5 * self._segments
        self._stiff_work = min(stiff_steps * self._stiff_cost, MOST_STEPS / 2)
        self.settings = self.settings | {Setting.RELATIVE: tolerance}

    def with_limits(self, tolerance: float | None = None, patience: float | None = None) -> Solver:
        """The same solver, more or less exact or patient."""
        other = copy.copy(self)
        other._set_tolerance(tolerance or self.arguments[-1])
        other.patience = patience or self.patience
        return other

    @property
    def numbers_per_draw(self) -> int:
        return len(self.readout.grid) * (self.program.size + len(self.readout.names))

    def solve(self, draws: Array, out: Array | None = None) -> Batch:
        """Solve `draws[draw, name]`. `out` may offer a place for the states."""
        draws = np.ascontiguousarray(draws, dtype=float)
        shape = (len(draws), len(self.readout.grid), self.program.size)
        states = out if out is not None and out.shape == shape else np.empty(shape)
        ends = self._solve(draws, states, self._method, 0.0)
        status, stopped = ends[End.STATUS].astype(np.int8), np.full(len(draws), math.nan)
        last_states = {}
        for draw in np.flatnonzero(status > Status.NEGATIVE).tolist():
            row = int(ends[End.RECORDED, draw])
            if status[draw] != Status.INVALID_START:
                stopped[draw] = ends[End.TIME, draw]
                last_states[draw] = states[draw, min(row, shape[1] - 1)].copy()
            states[draw, row:] = math.nan
        negative = np.isfinite(ends[End.NEGATIVE_BY]) & (status < Status.NEGATIVE)
        status[negative], stopped[negative] = Status.NEGATIVE, ends[End.NEGATIVE_BY, negative]
        values = states[:, self.readout.rows[0.0], : len(self.states)]
        if out is not None and states is not out:
            out[:] = values
        series, regrown = self.readout.read(states, draws), ends[End.REGROWN] > 0
        return Batch(values, series, status, stopped, last_states, regrown, ends[End.STEPS])

    def _solve(self, draws: Array, states: Array, method: str, deepest: float) -> Array:
        """Fills `states`, by another method or with more care for the draws that need it."""
        ends = self._run(draws, states, method, deepest)
        status = ends[End.STATUS]
        stiff, again = status == Status.STIFF, []
        if method == "stiff":
            status[status == Status.OK] = Status.STIFF
        if not ends[End.TIME].min(initial=math.inf) < math.inf:
            return ends
        if not deepest:
            fallen, regrown, dwindled = ends[End.FALLEN :] > 0
            dying = dwindled | (fallen & ~regrown & (status > Status.NEGATIVE))
            again = [(dying, method, _DYING_OUT), (regrown & ~dying, method, _TROUGH)]
            stiff &= ~(dying | regrown)
        if self._stiff_work > self.patience or self._kind is not Run:
            status[stiff], stiff = Status.TOO_MANY_STEPS, np.zeros_like(stiff)
        for lanes, *how in (*again, (stiff, "stiff", deepest)):
            if lanes.any():
                part = states[lanes]
                ends[:, lanes] = self._solve(draws[lanes], part, *how)  # type: ignore[arg-type]
                states[lanes] = part
        return ends

    def _run(self, draws: Array, states: Array, method: str, deepest: float) -> Array:
        kernel, count = self._kernel(method), len(draws)
        workspace = in_lanes(self._fixed, self.lanes, kernel.scratch)
        cost = self._stiff_cost if method == "stiff" else 1.0
        most = MOST_STEPS / max(cost / 50, 1) + len(self._grid) + 50 * self._segments
        own = {
            Setting.DEEPEST: deepest,
            Setting.MOST_STEPS: min(most, self.patience / cost),
            Setting.WORTH_STIFF: self._stiff_work,
        }
        for setting, value in (self.settings | own).items():
            workspace[self.program.workspace + setting] = value
        ends = np.empty((len(End), -(-count // self.lanes) * self.lanes))
        arrays = (workspace, workspace[len(self._fixed) :], draws, self._grid, states, ends)
        kernel.solve(*(a.ctypes.data for a in arrays), count, self._segments, len(self._grid) - 1)
        ends[End.STEPS] *= cost
        return ends[:, :count]


def checked_times(model: Model, times: ArrayLike) -> Array:
    try:
        grid = np.atleast_1d(np.array(times, dtype=float))
    except (TypeError, ValueError):
        grid = np.empty(0)
    if grid.ndim != 1 or not grid.size or not np.isfinite(grid).all() or (np.diff(grid) < 0).any():
        raise InputError("bad-option", "The times must be a list of finite numbers that rise.")
    if grid[0] < model.start:
        raise InputError(
            "bad-option",
            f"Time {grid[0]:g} is before the model starts, at {model.start:g}.",
            "Times are on the model's clock; they are not durations.",
            model.where("start"),
        )
    require_few_values(model, len(grid))
    return grid


def require_few_values(model: Model, times: float, most: int = MOST_VALUES) -> None:
    outputs = sum(math.prod(model.shape(output.axes)) for output in model.outputs.values())
    if times * (len(model.states) + outputs + 1) > most:
        raise InputError(
            "too-large",
            f"A run would hold more than {most:,} numbers.",
            "Ask for fewer times: raise --every, or lower --until.",
            model.where(),
        )


def require_inputs(model: Model) -> None:
    if waiting := [series for series in model.inputs.values() if not series.times]:
        raise InputError(
            "missing-data",
            f"The model reads {listing(series.indicator for series in waiting)} from data.",
            "Give a table that has them, with --data.",
            waiting[0].location,
        )
