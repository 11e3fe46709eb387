"""A run that steps to each output time by collocation, and remembers all its past."""

from __future__ import annotations

from lafiya.engine.compiler.code import Memory, Value
from lafiya.engine.compiler.workspace import Setting
from lafiya.engine.fractional.collocation import Collocation
from lafiya.engine.stepping.run import Run


class FractionalRun(Run):
    stepper: Collocation

    def new_stepper(self, method: str) -> Collocation:
        self.stiff, size = True, self.program.size
        fractional = size - sum(map(len, self.program.restarting))
        parts = self.allocate, self.derivative, self.new_jacobian()
        return Collocation(self.code, size, *parts, fractional)

    def start(self, valid: Value, t: Value, times: Memory, out: Memory, count: Value) -> None:
        assert self.program.order is not None
        order = self.workspace[self.program.order]
        super().start(valid & (order > 0) & (order <= 1), t, times, out, count)
        self.stepper.start(order, self.settings[Setting.SPAN], self.floors.allowed)

    def error(self, h: Value) -> Value:
        return self.stepper.error_seen(self.recorder.due)
