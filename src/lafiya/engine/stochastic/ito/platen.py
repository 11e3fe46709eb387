"""Generates fixed steps of Platen's explicit scheme (Kloeden & Platen 1992, section 15.1).

Its weak order is 2 and its strong order 1 where the noises commute, as one alone does. Levy's
areas are left out, so for others the orders are 1 and 1/2.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from lafiya.engine.compiler.code import DOUBLE, INTEGER, POINTER, Code, Memory, Value, Variable
from lafiya.engine.compiler.jit import Compiled
from lafiya.engine.compiler.program import Program, Routine
from lafiya.engine.compiler.rates import Rates, routine_function

LANES = 8
"""On every processor, so that a seed gives the same runs on each."""
SCRATCH_ROWS = 8
_POINTERS = 10


@functools.lru_cache(maxsize=16)
def compile_paths(
    program: Program, noise: Routine, processes: int, stops_at_zero: bool
) -> Callable[..., None]:
    """run(workspace, scratch, breaks, steps, rows, infected, normals, out, lowest, peaks;
    batches, segments, times)

    A segment takes `steps[segment]` steps, each with the next `normals[process, lane]`. The state
    at its start goes to `out[batch, rows[segment], state, lane]`, unless that row is -1.
    `lowest[batch, state, lane]` gets the least that any step made of a state.
    """
    paths = Compiled(
        lambda module: _Paths(module, program, noise, processes, stops_at_zero).build()
    )
    return paths.function("run", _POINTERS, 3)


class _Paths:
    def __init__(
        self, module: Any, program: Program, noise: Routine, processes: int, stops_at_zero: bool
    ) -> None:
        self.program, self.processes, self.kept = program, processes, program.size - processes
        self.stops_at_zero = stops_at_zero
        self.drift, self.noise = (
            routine_function(module, program, routine, LANES, inline=True)
            for routine in (program.rates, noise)
        )
        code = self.code = Code(module, "run", [POINTER] * _POINTERS + [INTEGER] * 3, LANES)
        self.workspace, scratch = code.array(0), code.array(1)
        rows = [scratch + k * program.size for k in range(SCRATCH_ROWS)]
        self.y, self.point, self.slope, self.spread, self.gain, self.shock, self.value = rows[:7]
        self.increments, self.clock = rows[7], code.stack(code.vector)
        self.rates = Rates(code, program, self.workspace, self.y)

    def build(self) -> None:
        code, kept = self.code, self.kept
        breaks, steps, rows = code.array(2, DOUBLE), code.array(3, INTEGER), code.array(4, INTEGER)
        infected, normals, out = code.array(5, DOUBLE), code.array(6), code.array(7)
        lowest, peaks = code.array(8), code.array(9)
        batches, segments, times = (code.argument(_POINTERS + i) for i in range(3))
        cursors = code.stack(INTEGER, len(self.program.knots) + 1)
        used = Variable(code.integer(0))
        self.rates.per_draw()
        with code.loop(batches) as batch:
            self.rates.rewind(cursors)
            self.lowest, peak = lowest + batch * kept, Variable(code.number(0))
            for i in code.each(kept):
                self.y[i] = self.lowest[i] = self.workspace[i]
            with code.loop(segments) as segment:
                start, end = code.spread(breaks[segment]), code.spread(breaks[segment + 1])
                self.rates.enter_segment(0.5 * (start + end), cursors)
                self.fire_events(start, code.mask(True))
                with code.when(rows[segment] >= 0):
                    for i in code.each(kept):
                        out[(batch * times + rows[segment]) * kept + i] = self.y[i]
                h = (end - start) / code.spread(steps[segment]).convert("sitofp", DOUBLE)
                root = code.intrinsic("sqrt", h)
                with code.loop(steps[segment]) as k:
                    t = start + h * code.spread(k).convert("sitofp", DOUBLE)
                    with code.when(k > 0):
                        self.fire_events(t, code.mask(False))
                    self.step(t, h, root, normals + used.value)
                    used.value += self.processes
                    count = Variable(code.number(0))
                    for i in code.each(kept):
                        count.value += code.spread(infected[i]) * self.y[i]
                    peak.value = count.value.at_least(peak.value)
            peaks[batch] = peak.value
        code.finish()

    def fire_events(self, t: Value, timed: Value) -> None:
        """In order, and again for as long as each could set off another."""
        code, jumps = self.code, self.program.jumps
        if not jumps:
            return
        waiting, passes = Variable(code.mask(True)), Variable(code.integer(0))
        with code.repeat(lambda: waiting.value.any() & (passes.value <= len(jumps))):
            fired, due = code.mask(False), timed & code.spread(passes.value < 1)
            for jump in jumps:
                fired |= self.rates.fire(jump, t, waiting.value, due)
            waiting.value = fired
            passes.value += 1

    def at(self, function: Code, t: Value, state: Memory, out: Memory) -> None:
        self.stop_at_zero(state)
        self.clock[0] = t
        self.code.call(function, self.workspace, self.clock, state, out)

    def stop_at_zero(self, state: Memory) -> None:
        for i in self.code.within(self.program.guarded * self.stops_at_zero):
            state.set(i, state[i] < 0, 0.0)

    def step(self, t: Value, h: Value, root: Value, normals: Memory) -> None:
        """Each process is tried on both sides of the state, with its share of the drift."""
        code, kept, count = self.code, self.kept, self.processes
        y, point, gain, dw = self.y, self.point, self.gain, self.increments
        self.at(self.drift, t, y, self.slope)
        for i in code.each(kept):
            self.shock[i] = gain[i] = 0.0
        for j in code.each(count):
            dw[j], y[j + kept] = root * normals[j], 0.0
        part, quarter = h * (1 / count), 0.25 / root
        with code.loop(count) as r:
            y[r + kept] = 1.0
            self.at(self.noise, t, y, self.spread)
            y[r + kept] = 0.0
            for i in code.each(kept):
                self.shock[i] += self.spread[i] * dw[r]
            for side in (1.0, -1.0):
                for i in code.each(kept):
                    point[i] = y[i] + part * self.slope[i] + side * root * self.spread[i]
                for j in code.each(count):
                    point[j + kept] = dw[j] * (0.25 + side * quarter * dw[r])
                point[r + kept] -= side * quarter * h
                self.at(self.noise, t + part, point, self.value)
                for i in code.each(kept):
                    gain[i] += self.value[i]
        for i in code.each(kept):
            point[i] = y[i] + h * self.slope[i] + self.shock[i]
        self.at(self.drift, t + h, point, self.value)
        for i in code.each(kept):
            drift = 0.5 * h * (self.slope[i] + self.value[i])
            y[i] += drift + (1 - count / 2) * self.shock[i] + gain[i]
            self.lowest[i] = y[i].at_most(self.lowest[i])
        self.stop_at_zero(y)
