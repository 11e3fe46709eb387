"""Generates the loop that takes batches of draws through every segment and records the states."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from lafiya.engine.compiler.code import DOUBLE, INTEGER, POINTER, Code, Memory, Value, Variable
from lafiya.engine.compiler.jit import Compiled
from lafiya.engine.compiler.program import Program
from lafiya.engine.compiler.workspace import Setting
from lafiya.engine.stepping.run import Run

_LARGE = 120


class End(IntEnum):
    """What the kernel tells of each draw."""

    STATUS = 0
    """STIFF here means that the draw is left for the stiff stepper."""
    TIME = 1
    NEGATIVE_BY = 2
    RECORDED = 3
    """The number of rows filled. If the draw failed, the next holds its last state."""
    STEPS = 4
    FALLEN = 5
    REGROWN = 6
    DWINDLED = 7


@dataclass(frozen=True)
class Kernel:
    """solve(workspace, scratch, draws, times, out, ends; draws, segments, times).

    `times` ends with infinity. `out[draw, time, state]` gets the states, and `ends[End, draw]`,
    which is padded to whole batches, how each draw ended. `scratch` is the rows that it needs.
    """

    solve: Callable[..., None]
    scratch: int


@functools.lru_cache(maxsize=64)
def compile_kernel(program: Program, lanes: int, method: str, kind: type[Run] = Run) -> Kernel:
    """One lane serves a single run, which takes less time than optimising its code would."""
    built: list[_Batches] = []
    compiled = Compiled(
        lambda module: built.append(_Batches(module, program, lanes, method, kind)),
        optimised=lanes > 1 or (method == "stiff" and program.size > 20),
    )
    return Kernel(compiled.function("solve", 6, 3), built[0].run.scratch_used)


class _Batches:
    def __init__(
        self, module: Any, program: Program, lanes: int, method: str, kind: type[Run]
    ) -> None:
        self.program = program
        code = self.code = Code(module, "solve", [POINTER] * 6 + [INTEGER] * 3, lanes)
        if program.size > _LARGE:
            code.function.attributes.add("optsize")  # long loops gain nothing from unrolling
        self.workspace = code.array(0)
        draws, out, ends = code.array(2, DOUBLE), code.array(4, DOUBLE), code.array(5)
        count, self.segments, times = (code.argument(i) for i in range(6, 9))
        self.breaks = self.workspace + (program.workspace + len(Setting))
        run = self.run = kind(code, program, method, self.workspace, code.array(1))
        batches = (count + (lanes - 1)).bits("lshr", lanes.bit_length() - 1)
        with code.loop(batches) as batch:
            first = batch * lanes
            run.rates.start_draw(draws, first, count)
            self._place_breaks()
            numbers = code.gather([first + lane for lane in range(lanes)])
            wanted = numbers < code.spread(count)
            rows = out + first * times * program.size
            run.start(wanted & self._valid(), self.breaks[0], code.array(3, DOUBLE), rows, times)
            with code.loop(self.segments) as segment:
                is_last = code.spread((segment + 1).compare("==", self.segments))
                run.segment(self.breaks[segment], self.breaks[segment + 1], is_last)
            self._report(ends + batch, batches)
        code.finish()

    def _place_breaks(self) -> None:
        """Sorts a draw's own breaks in among the shared ones, which are padded with the end."""
        code, breaks, count = self.code, self.breaks, self.segments + 1
        if not self.program.moving_breaks:
            return
        with code.loop(count) as k:
            breaks[k] = breaks[k + count]
        start, end = breaks[0], breaks[self.segments]
        for slot in code.within(self.program.moving_breaks):
            carried = Variable(self.workspace[slot].at_most(end).at_least(start))
            with code.loop(count) as k:
                here = breaks[k]
                breaks[k] = here.at_most(carried.value)
                carried.value = here.at_least(carried.value)

    def _valid(self) -> Value:
        code, program, workspace = self.code, self.program, self.workspace
        valid = Variable(code.mask(True))
        for i in code.each(program.size + program.columns):
            valid.value &= workspace[i].is_finite()
        for i in code.within(program.guarded):
            valid.value &= workspace[i] >= 0
        for knots in program.knots:
            with code.loop(knots.times + knots.count - 1, knots.times) as k:
                valid.value &= workspace[k] < workspace[k + 1]
        return valid.value

    def _report(self, ends: Memory, stride: Value) -> None:
        run, floors = self.run, self.run.floors
        flags = {
            End.FALLEN: floors.any_fallen,
            End.REGROWN: floors.regrown,
            End.DWINDLED: floors.dwindled,
        }
        told = {
            End.STATUS: run.status.value,
            End.TIME: run.stopped.value,
            End.NEGATIVE_BY: run.negative.value,
            End.RECORDED: run.recorder.rows_filled,
            End.STEPS: run.steps.value,
            **{end: flag.value.choose(1.0, 0.0) for end, flag in flags.items()},
        }
        for end, value in told.items():
            ends[stride * int(end)] = value
