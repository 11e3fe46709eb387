"""Writes each lane's state to the output as its times fall due."""

from __future__ import annotations

import math
from collections.abc import Callable

from lafiya.engine.compiler.code import DOUBLE, INTEGER, Code, Memory, Value
from lafiya.engine.compiler.program import Program
from lafiya.engine.stepping.stepper import Allocate, Stepper

_FEW = 8


class Recorder:
    """`complete` puts into a row what it holds of the past."""

    def __init__(
        self,
        code: Code,
        program: Program,
        stepper: Stepper,
        allocate: Allocate,
        complete: Callable[[Value, Memory], None],
    ) -> None:
        self.code, self.program, self.stepper, self.complete = code, program, stepper, complete
        self.row = allocate(program.size)
        self._filled, self._due = code.stack(INTEGER, code.lanes), code.stack(code.vector)

    def start(self, times: Memory, out: Memory, count: Value) -> None:
        self.times, self.out, self.count = times, out, count
        for lane in range(self.code.lanes):
            self._filled[lane] = 0
        self._due[0] = self.code.spread(times[0])

    @property
    def due(self) -> Value:
        return self._due[0]

    @property
    def rows_filled(self) -> Value:
        filled = [self._filled[lane] for lane in range(self.code.lanes)]
        return self.code.gather(filled).convert("sitofp", DOUBLE)

    def record(self, lanes: Value, share: Value | None = None, onward: bool = True) -> None:
        """Write the next row: the state, or that at `share` of the way through the step.

        Counts start again from there, so that a small one keeps its digits.
        """
        code, size, stepper = self.code, self.program.size, self.stepper
        for i in code.each(size):
            self.row[i] = stepper.interpolate(share, i) if share else stepper.y[i]
        self.complete(lanes.choose(self.due, math.nan), self.row)
        for i in code.within(self.program.restarting):
            stepper.y.set(i, lanes, -stepper.gain(share, i) if share else 0.0)
            if share:
                stepper.ahead.set(i, lanes, stepper.y[i] + stepper.curve[0][i])
        if size <= _FEW and code.unrolls and onward:
            self._scatter_without_branches(lanes)
            return
        flags = code.stack(code.vector)
        flags[0] = lanes.choose(1.0, 0.0)
        with code.loop(code.lanes) as lane, code.when(flags.of(DOUBLE)[lane] > 0):
            done = self._filled[lane]
            out = self.out + (lane * self.count + done) * size
            for i in code.each(size):
                out[i] = self.row.of(DOUBLE)[i * code.lanes + lane]
            if onward:
                self._filled[lane] = done + 1
                self._due.of(DOUBLE)[lane] = self.times[done + 1]

    def _scatter_without_branches(self, lanes: Value) -> None:
        """Which lanes are due cannot be foreseen, so the others write to a spare row."""
        code, size = self.code, self.program.size
        spare, row, next_times = code.stack(DOUBLE, size), [self.row[i] for i in range(size)], []
        for lane in range(code.lanes):
            due, done = lanes.lane(lane), self._filled[lane]
            out = (self.out + (self.count * lane + done) * size).or_else(due, spare)
            for i in range(size):
                out[i] = row[i].lane(lane)
            done = self._filled[lane] = due.choose(done + 1, done)
            next_times.append(self.times[done])
        self._due[0] = code.gather(next_times)
