"""The method of steps, with the dense output of Dormand & Prince as history.

Steps end at the breaks that delays carry forward. A step longer than a delay needs its own curve,
and is repeated until that settles (Shampine & Thompson 2001).
"""

from __future__ import annotations

import functools
import math

from lafiya.engine.compiler.code import Code, Memory, Value, Variable
from lafiya.engine.compiler.program import Program
from lafiya.engine.compiler.workspace import Setting
from lafiya.engine.delayed.breaks import Breaks
from lafiya.engine.delayed.history import History
from lafiya.engine.stepping.dormand_prince import DormandPrince
from lafiya.engine.stepping.run import Run
from lafiya.engine.stepping.stepper import Stepper

_MOST_PASSES, _SETTLED = 12, 0.05
_WORTH_REPEATING = 4.0
"""How many times the shortest delay a step must be, to repay the passes that it needs."""


class DelayedRun(Run):
    def __init__(
        self, code: Code, program: Program, method: str, workspace: Memory, scratch: Memory
    ) -> None:
        super().__init__(code, program, method, workspace, scratch)
        self.guess = self.allocate(program.size)
        self.history = History(code, program, self.stepper, self.allocate)
        returns, capacity = self.stepper.ORDER, self.history.capacity
        self.breaks = Breaks(code, self.allocate, len(program.delays), returns, capacity)
        self.middle, self.unsettled = Variable(code.number(0)), Variable(code.mask(False))

    def new_stepper(self, method: str) -> Stepper:
        return DormandPrince(self.code, self.program.size, self.allocate, self.derivative)

    def start(self, valid: Value, t: Value, times: Memory, out: Memory, count: Value) -> None:
        self.moment = 4.0 * self.settings[Setting.SHORTEST_STEP]
        """More than the rounding of a time."""
        self.delays = [self.workspace[delay.slot] for delay in self.program.delays]
        self.lags = [(tau > 4.0 * self.moment).choose(tau, math.inf) for tau in self.delays]
        self.shortest = functools.reduce(Value.at_most, self.lags)
        self.longest = functools.reduce(Value.at_least, self.delays)
        for delay in self.delays:
            valid &= (delay >= 0) & delay.is_finite()
        super().start(valid, t, times, out, count)
        self.history.start(t)
        self.breaks.start()
        self.middle.value = self.code.number(math.inf)

    def complete(self, t: Value, state: Memory) -> None:
        """At each end of a step, a jump in the past is seen from the step's own side."""
        lean = (t > self.middle.value).choose(-self.moment, self.moment)
        for reader, delay, lag in zip(self.history.readers, self.delays, self.lags, strict=True):
            reader.read(t - delay, t - delay + lean, ~lag.is_finite(), state)

    def before_step(self, t: Value, end: Value) -> Value:
        by, fresh, wish = t + self.moment, self.stale.value, self.h.value
        self.middle.value = self.code.number(math.inf)
        due = self.alive.value & (t < end) & (fresh | (self.breaks.next <= by))
        self.breaks.meet(due, fresh, t, by + self.moment, self.lags)
        self.stale.value |= due
        self.h.set(wish < _WORTH_REPEATING * self.shortest, wish.at_most(self.shortest))
        return (self.breaks.next < end - self.moment).choose(self.breaks.next, end)

    def attempt(self, t: Value, h: Value, active: Value) -> None:
        """A lane whose curve has settled keeps it, and so only repeats its own numbers."""
        code, stepper, unsettled = self.code, self.stepper, self.unsettled
        self.middle.value = t + 0.5 * h
        unsettled.value = active & (h > self.shortest + 0.5 * self.moment)
        with code.when_any(unsettled.value):
            for i in code.each(self.program.size):
                self.guess[i] = h * stepper.slope[i]
            self.history.write(unsettled.value, t, h, [self.guess])
        passes = Variable(code.integer(0))
        with code.repeat(
            lambda: (passes.value < 1) | (unsettled.value.any() & (passes.value < _MOST_PASSES))
        ):
            stepper.attempt(t, h)
            stepper.fit_curve(t, h)
            with code.when_any(unsettled.value):
                rise = stepper.curve[0]
                moved = stepper.worst(lambda i: rise[i] - self.guess[i], self.floors.allowed)
                unsettled.value &= ~(moved <= _SETTLED) | code.spread(passes.value < 1)
                for i in code.each(self.program.size):
                    self.guess.set(i, unsettled.value, rise[i])
                self.history.write(unsettled.value, t, h, stepper.curve)
            passes.value += 1
        self.history.write(active, t, h, stepper.curve)

    def error(self, h: Value) -> Value:
        error = super().error(h)
        return self.unsettled.value.choose(16.0 + error, error)

    def accept(self, accepted: Value, reached: Value) -> None:
        super().accept(accepted, reached)
        self.middle.value = self.code.number(math.inf)
        overflows = self.history.close(accepted, reached, self.longest + self.moment)
        self.steps.set(overflows, 2.0 * self.settings[Setting.MOST_STEPS])

    def count_stiff_steps(self, lanes: Value, h: Value) -> None:
        """There is no stiff stepper to hand over to."""
