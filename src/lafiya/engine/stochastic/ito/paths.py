"""Seeded paths of a model with noise, at a step that halving no longer changes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lafiya.engine.compiler.workspace import breaks, constants, in_lanes
from lafiya.engine.runs.outputs import Readout
from lafiya.engine.stochastic.ito.diffusion import Diffusion, has_roots
from lafiya.engine.stochastic.ito.platen import LANES, SCRATCH_ROWS, compile_paths
from lafiya.engine.stochastic.windows import scan
from lafiya.errors import ComputationError
from lafiya.model.core import Model
from lafiya.model.evaluate import Array
from lafiya.progress import Progress

_FIRST_STEPS, _IN_A_PULSE = 32, 8
_PILOT_RUNS, _PILOT_STREAM = 256, 2**40
_MOST_NORMALS, _NORMALS_AT_ONCE, _NUMBERS_AT_ONCE = 2**19, 2**18, 2**20
"""In one run; and for one call of the kernel, which also holds no more than so many results."""
_SHARE_OF_SD, _SHARE_OF_SIZE, _NEXT_TO_NOTHING = 0.01, 1e-5, 1e-9


@dataclass(frozen=True)
class StepCheck:
    """Going from twice the `step` to it moved no series by more than `moved` of what is allowed.

    That is `share` of its SD over the runs, and a hundred-thousandth of its size.
    """

    step: float
    moved: float
    share: float

    @property
    def settled(self) -> bool:
        return self.moved <= 1

    @property
    def sentence(self) -> str:
        if self.settled:
            return (
                f"The step is at most {self.step:.3g}. Doubling it moves no series by more than "
                f"{self.share:.2g} of its SD, or five digits of its size."
            )
        return (
            f"THE STEP DID NOT SETTLE: at {self.step:.3g}, the shortest tried, doubling it still "
            f"moves a series by {self.moved * self.share:.2g} of its SD. Shorten the run."
        )


@dataclass(frozen=True, eq=False)
class Paths:
    """`values[run, time, series]`, the most infected at once, and `lowest[run, compartment]`."""

    values: Array
    peaks: Array
    lowest: Array


class ItoRunner:
    """At `level` each segment has 2^level times the steps that it has at first."""

    def __init__(self, model: Model, times: Array) -> None:
        self.model, self.readout = model, Readout(model, list(model.outputs), times, (), LANES)
        grid, end = self.readout.grid, float(self.readout.grid[-1])
        dynamics = Diffusion(self.readout.model)
        self.program, self.processes = dynamics.program, dynamics.processes
        self.fixed, self.people = constants(dynamics, self.program), len(model.states)
        narrowest, jumps = scan(model, end)
        self.breaks = breaks(dynamics, end, np.concatenate([jumps, grid]))
        self.rows = np.where(np.isin(self.breaks, grid), np.searchsorted(grid, self.breaks), -1)
        self.rows = self.rows.astype(np.int64)
        longest = min((end - model.start) / _FIRST_STEPS or 1.0, narrowest / _IN_A_PULSE)
        self.first_steps = np.ceil(np.diff(self.breaks) / longest * (1 - 1e-12)).astype(np.int64)
        self.infected = np.isin(self.readout.model.states, model.infected or ()).astype(float)
        self.stops_at_zero = has_roots(model)
        self.kernel = compile_paths(
            self.program, dynamics.noise, self.processes, self.stops_at_zero
        )
        self.rounding = _NEXT_TO_NOTHING * abs(self.fixed[: self.people]).max()
        self.level = 0

    def steps(self, level: int) -> int:
        return int(self.first_steps.sum()) << level

    def runs_at_once(self, level: int) -> int:
        held = len(self.readout.grid) * (self.program.size + len(self.readout.names))
        most = min(
            _NORMALS_AT_ONCE // max(self.steps(level) * self.processes, 1), _NUMBERS_AT_ONCE // held
        )
        return int(np.clip(most // LANES, 1, 16)) * LANES

    def normals(self, seed: int, stream: int, count: int, level: int) -> Array:
        """As [batch, step, process, lane]."""
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream,)))
        return rng.standard_normal((-(-count // LANES), self.steps(level), self.processes, LANES))

    def follow(self, normals: Array, level: int) -> Paths:
        batches, times, kept = len(normals), len(self.readout.grid), len(self.infected)
        out, lowest = np.empty((batches, times, kept, LANES)), np.empty((batches, kept, LANES))
        workspace = in_lanes(self.fixed, LANES, SCRATCH_ROWS * self.program.size)
        peaks, steps = np.empty(batches * LANES), self.first_steps << level
        arrays = [workspace, workspace[len(self.fixed) :], self.breaks, steps, self.rows]
        arrays += [self.infected, np.ascontiguousarray(normals), out, lowest, peaks]
        self.kernel(*(array.ctypes.data for array in arrays), batches, len(steps), times)
        states = out.transpose(0, 3, 1, 2).reshape(-1, times, kept)
        with np.errstate(all="ignore"):
            states[:, 1:, self.people :] = np.diff(states[:, :, self.people :], axis=1)
            read = self.readout.read(states, np.empty((len(states), 0)))
        parts = [states[:, self.readout.rows[0.0], : self.people]]
        parts += [series[:, :, None] for series in read.values()]
        least = lowest.transpose(0, 2, 1).reshape(-1, kept)[:, : self.people]
        return Paths(np.concatenate(parts, axis=2), peaks, least)

    def settle(self, seed: int, runs: int, progress: Progress) -> StepCheck:
        """Halves the step until the same paths give the same law, to well within the runs' own
        error. The distance between the laws is Wasserstein's.
        """
        share, moved = min(_SHARE_OF_SD, 0.3 / math.sqrt(runs)), math.inf
        while not moved <= 1 and self.steps(self.level + 1) * self.processes <= _MOST_NORMALS:
            progress("Halving the step", self.level, 0)
            self.level += 1
            moved = self._moved(seed, share)
        lengths = np.diff(self.breaks) / np.maximum(self.first_steps << self.level, 1)
        return StepCheck(float(lengths.max()), moved, share)

    def _moved(self, seed: int, share: float) -> float:
        held = len(self.readout.times) * (self.people + len(self.readout.names))
        runs, count = min(_PILOT_RUNS, 8 * _NUMBERS_AT_ONCE // held), self.runs_at_once(self.level)
        pairs = []
        for stream in range(max(runs // count, 1)):
            fine = self.normals(seed, _PILOT_STREAM + stream, count, self.level)
            coarse = (fine[:, ::2] + fine[:, 1::2]) / math.sqrt(2)
            pairs.append([self.follow(coarse, self.level - 1).values])
            if not np.isfinite(pairs[-1][0][:, :, : self.people]).all():
                return math.inf
            pairs[-1].append(self.follow(fine, self.level).values)
        before, after = np.sort(np.concatenate(pairs, axis=1), axis=1)
        with np.errstate(all="ignore"):
            sizes = abs(after).mean(axis=0)
            allowed = share * after.std(axis=0) + _SHARE_OF_SIZE * np.fmax.reduce(sizes)
            moved = abs(after - before).mean(axis=0) / (allowed + 1e-300)
        moved[:, self.people :] = np.nan_to_num(moved[:, self.people :])
        return float(moved.max())

    def run(self, seed: int, stream: int, count: int) -> Paths:
        paths = self.follow(self.normals(seed, stream, count, self.level), self.level)
        broken = ~np.isfinite(paths.values[:count, :, : self.people])
        if broken.any():
            _, row, state = min(np.argwhere(broken).tolist(), key=lambda place: place[1])
            raise ComputationError(
                "undefined",
                f"In one run {self.model.states[state]} is not a finite number by time "
                f"{self.readout.times[row]:.6g}.",
                "Look for noise that takes a compartment below zero or makes it blow up, and for "
                "rates far faster than the rest.",
                self.model.where("noise"),
            )
        return Paths(paths.values[:count], paths.peaks[:count], paths.lowest[:count])

    def below_zero(self, paths: Paths) -> Array:
        """How many of these runs took each compartment there."""
        model = self.model
        signed = [c.signed for c in model.compartments.values() for _ in model.elements(c)]
        depth = 0.0 if self.stops_at_zero else self.rounding
        return np.where(signed, 0, (paths.lowest < -depth).sum(axis=0))

    def below_zero_warnings(self, counts: Array, runs: int) -> list[str]:
        states = self.model.states
        what = (
            "It was put at zero there, since a root of it has no value below."
            if self.stops_at_zero
            else "The values are given as computed, and from there on do not describe people."
        )
        return [
            f"Noise took {states[i]} below zero in {counts[i]:,} of {runs:,} runs. {what}"
            for i in np.argsort(-counts, kind="stable")[:3]
            if counts[i]
        ]
