"""Many stochastic runs of a model: of whole people, or with its own noise."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lafiya.engine.compiler.dynamics import Dynamics
from lafiya.engine.compiler.workspace import breaks, constants
from lafiya.engine.ensembles.bands import MOST_BANDED
from lafiya.engine.ensembles.parallel import in_order
from lafiya.engine.runs.outputs import Readout
from lafiya.engine.runs.solver import checked_times, require_few_values, require_inputs
from lafiya.engine.stochastic.chance import WHOLE_WITHIN
from lafiya.engine.stochastic.ito.paths import ItoRunner
from lafiya.engine.stochastic.jumps import MOST_PEOPLE, SCRATCH_ROWS, Tally, compile_jumps
from lafiya.engine.stochastic.layout import Layout
from lafiya.engine.stochastic.summary import StochasticRuns, summarised
from lafiya.engine.stochastic.windows import scan
from lafiya.errors import ComputationError, InputError, listing, suggest
from lafiya.model.core import Model
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import names
from lafiya.model.kinds import require_kind
from lafiya.model.validate import missed_events
from lafiya.progress import Progress

METHODS = ("auto", "exact", "tau-leap")
MOST_RUNS = 10_000_000
_RUNS_ON_A_STREAM = 8
_WINDOWS = 2000
_MOST_STEPS = 3e7


class _Runner:
    def __init__(self, model: Model, times: Array, method: str) -> None:
        self.model, self.readout = model, Readout(model, list(model.outputs), times)
        grid = self.readout.grid
        self.layout = layout = Layout(model, self.readout.model, float(grid[-1]))
        dynamics = Dynamics(layout.model)
        self.program, self.people = dynamics.program, len(model.states)
        narrowest, jumps = scan(layout.model, float(grid[-1]))
        dates = [e.time for e in layout.shape.events if e.time is not None]
        jumps = np.append(jumps, [date for date in dates if model.start <= date <= grid[-1]])
        windows = np.empty(0)
        if any("t" in names(formula) for formula in self.program.rates.expressions):
            windows = np.linspace(
                model.start,
                grid[-1],
                1 + max(_WINDOWS, int(16 * (grid[-1] - model.start) / narrowest)),
            )
        self.fixed = constants(dynamics, self.program)
        self.breaks = breaks(dynamics, float(grid[-1]), np.concatenate([jumps, grid, windows]))
        self.rows = np.where(
            np.isin(self.breaks, grid), np.searchsorted(grid, self.breaks), -1
        ).astype(np.int64)
        self.infected = np.isin(model.states, model.infected or ()).astype(float)
        few = 3.0 + len(layout.channels) / 3
        self.exact_below = {"auto": few, "exact": math.inf, "tau-leap": 0.0}[method]
        self.warnings = [*layout.reactions.warnings, *self._fractions()]
        self.warnings += [sentence for _, sentence in missed_events(model)]
        self.kernel = compile_jumps(self.program, layout.shape)

    def _fractions(self) -> list[str]:
        start = self.fixed[: self.people]
        broken = [i for i in self.layout.drawn if abs(start[i] - round(start[i])) > WHOLE_WITHIN]
        if broken and start[self.layout.drawn].max() <= 1:
            mend = "Give the compartments in numbers of people."
            raise InputError(
                "not-counts",
                "Stochastic runs count people, but this model starts in shares.",
                mend,
                self.model.where("compartments"),
            )
        named = listing([self.model.states[i] for i in sorted(broken)]) if broken else ""
        message = (
            f"The start of {named} is not whole, so each run draws whole people with that mean."
        )
        return [message] if broken else []

    def run(self, seed: int, stream: int, count: int) -> tuple[Array, Array]:
        """Values as [run, time, series], and the most infected at once in each run."""
        generator = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(stream,)))
        layout = self.layout
        states = np.empty((count, len(self.readout.grid), layout.shape.kept))
        tallies = np.tile([self.exact_below, _MOST_STEPS, 0.0, math.inf, -1.0], (count, 1))
        workspace, scratch = self.fixed.copy(), np.zeros(SCRATCH_ROWS * self.program.size + 64)
        tables = (layout.bounds, layout.places, layout.amounts, layout.drawn, self.infected)
        arrays = (workspace, scratch, self.breaks, self.rows, *tables)
        addresses = [*(array.ctypes.data for array in arrays), generator.ctypes.bit_generator]
        for out, tally in zip(states, tallies, strict=True):
            self.kernel(*addresses, out.ctypes.data, tally.ctypes.data, len(self.breaks) - 1)
            if (event := int(tally[Tally.FAILED_EVENT])) >= 0:
                raise self._failed_event(tally[Tally.FAILED_AT], event, scratch)
            if math.isfinite(tally[Tally.FAILED_AT]):
                raise self._failure(tally[Tally.FAILED_AT], scratch)
        states[:, 1:, self.people :] = np.diff(states[:, :, self.people :], axis=1)
        read = self.readout.read(states, np.empty((count, 0)))
        outputs = [series[:, :, None] for series in read.values()]
        values = np.concatenate(
            [states[:, self.readout.rows[0.0], : self.people], *outputs], axis=2
        )
        return values, tallies[:, Tally.PEAK_INFECTED]

    def _failed_event(self, time: float, number: int, state: Array) -> ComputationError:
        event, firing = self.model.events[number], self.layout.shape.events[number]
        for i, _ in firing.targets:
            if not math.isfinite(state[i]) or (state[i] < 0 and i in firing.counts):
                return ComputationError(
                    "negative-compartment" if state[i] < 0 else "undefined",
                    f'At time {time:.6g} of one run, the event "{event.name}" sets '
                    f"{self.model.states[i]} to {state[i]:g}.",
                    "Move no more people than there are, with min(), and guard a division with "
                    "max(N, 1).",
                    event.location,
                )
        message = (
            f'At time {time:.6g}, "{event.name}" and other events trigger each other without end.'
        )
        mend = "Leave a gap between their conditions."
        return ComputationError("too-many-steps", message, mend, event.location)

    def _failure(self, time: float, scratch: Array) -> ComputationError:
        layout = self.layout
        rates = scratch[self.program.size + layout.shape.kept :][: len(layout.channels)]
        for j in np.flatnonzero(~(np.isfinite(rates) & (rates >= 0)))[:1]:
            arrow = layout.reactions.arrow(layout.channels[j])
            mend = (
                "A stochastic run needs every rate to be zero or more. Guard a division with "
                "max(N, 1)."
            )
            return ComputationError(
                "undefined", f"At time {time:.6g} the flow {arrow} has the rate {rates[j]:g}.", mend
            )
        if scratch[: self.people].max() >= MOST_PEOPLE:
            return ComputationError("blow-up", f"A stochastic run blows up at time {time:.6g}.")
        message = f"A run needed more than {_MOST_STEPS:,.0f} steps by time {time:.6g}."
        return ComputationError(
            "too-many-steps", message, 'Use the method "auto", or a shorter run.'
        )


def stochastic(
    model: Model,
    times: ArrayLike,
    runs: int,
    method: str,
    seed: int,
    threads: int | None,
    progress: Progress,
) -> StochasticRuns:
    """Each few runs have a random stream of their own, so threads do not change the result."""
    require_inputs(model)
    require_kind(model, "A stochastic run", "noise", mend="Leave out --stochastic.")
    if model.looks_back:
        message = "A stochastic run cannot give an output that has a delay."
        raise InputError("wrong-kind", message, "Remove that output.", model.where("outputs"))
    if model.noise and method != "auto":
        message = f'"{method}" is a method for whole people, and this model has Ito noise.'
        raise InputError("wrong-kind", message, "Leave out --method.", model.where("noise"))
    if method not in METHODS or runs < 1:
        raise InputError(
            "bad-option",
            f'There cannot be {runs} runs by the method "{method}".',
            suggest(method, METHODS),
        )
    if runs > MOST_RUNS:
        message = f"There may be {MOST_RUNS:,} stochastic runs at most."
        raise InputError("too-large", message, "Lower --runs.", model.where())
    grid = checked_times(model, times)
    require_few_values(model, len(grid), MOST_BANDED)
    if model.noise:
        return _with_noise(model, grid, runs, seed, threads, progress)
    runner = _Runner(model, grid, method)
    chunks = in_order(
        lambda task: runner.run(seed, *task), _streams(runs, _RUNS_ON_A_STREAM), threads
    )
    start = runner.fixed[: runner.people]
    found = summarised(model, grid, runner.readout.names, start, chunks, runs, progress)
    return replace(found, warnings=tuple(runner.warnings))


def _with_noise(
    model: Model, times: Array, runs: int, seed: int, threads: int | None, progress: Progress
) -> StochasticRuns:
    runner = ItoRunner(model, times)
    step, negative = runner.settle(seed, runs, progress), np.zeros(runner.people, dtype=int)

    def chunks() -> Iterator[tuple[Array, Array]]:
        streams = _streams(runs, runner.runs_at_once(runner.level))
        for paths in in_order(lambda task: runner.run(seed, *task), streams, threads):
            negative[:] += runner.below_zero(paths)
            yield paths.values, paths.peaks

    start = runner.fixed[: runner.people]
    found = summarised(model, times, runner.readout.names, start, chunks(), runs, progress)
    warnings = [*[step.sentence] * (not step.settled), *runner.below_zero_warnings(negative, runs)]
    warnings += [sentence for _, sentence in missed_events(model)]
    return replace(found, warnings=tuple(warnings), step=step)


def _streams(runs: int, each: int) -> Iterator[tuple[int, int]]:
    return enumerate(min(each, runs - first) for first in range(0, runs, each))
