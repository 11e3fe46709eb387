"""The program that moves a model's state: its rates, its breaks in time and its events."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from lafiya.engine.compiler.lowering import Lowering, Stage, own_axes
from lafiya.engine.compiler.program import (
    MIDPOINT,
    Assignment,
    Delay,
    Jump,
    Program,
    Transfer,
    merged,
)
from lafiya.engine.compiler.switch_times import switch_time
from lafiya.model.core import Event, Model
from lafiya.model.delays import Lag
from lafiya.model.expressions.tree import COMPARISONS, ZERO, Call, Expr, Name, names


class Dynamics(Lowering):
    """`breaks` are the times at which a segment ends in every draw.

    The compartments in `restarting` count from the last output time.
    """

    def __init__(
        self,
        model: Model,
        columns: Sequence[str] = (),
        restarting: Collection[str] = (),
        lags: Sequence[Lag] = (),
    ) -> None:
        super().__init__(model, columns)
        self._lags = lags
        self.breaks: list[Expr] = []
        self._moving_breaks: dict[str, range] = {}
        self.program = self.build(restarting)

    def build(self, restarting: Collection[str]) -> Program:
        model = self.model
        for name, compartment in model.compartments.items():
            self.place(compartment.initial, compartment.axes, self.storage[name].offset)
        self.define_with_breaks(
            [*model.dynamics, *(p for e in model.events for p in e.expressions)]
        )
        for time in model.event_times:
            self._break(time)
        transfers = [
            Transfer(f.axes, f.origin, f.target, self.operand(f.rate, f.axes)) for f in model.flows
        ]
        transfers += [
            Transfer(e.axes, None, e.symbol, self.operand(e.value, e.axes))
            for e in model.equations.values()
        ]
        jumps = tuple(map(self._jump, model.events))
        delays = tuple(map(self._delay, dict.fromkeys(lag.delay for lag in self._lags)))
        order = self._slot(model.order) if model.order else None
        unsigned = (name for name, c in model.compartments.items() if not c.signed)
        return replace(
            self.finished(self.routine(transfers, list(model.compartments))),
            guarded=merged(self.storage[name].span for name in unsigned),
            restarting=merged(self.storage[name].span for name in restarting),
            moving_breaks=tuple(self._moving_breaks.values()),
            jumps=jumps,
            delays=delays,
            order=order,
        )

    def define_with_breaks(self, expressions: Sequence[Expr]) -> None:
        self.define(expressions)
        needed = self.model.dependencies(*expressions)
        for name, series in self.model.inputs.items():
            for time in series.times if name in needed else ():
                self._break(time)

    def _slot(self, constant: Expr) -> int:
        slot = self.storage[self.reserve((), Stage.DRAW).name].offset
        self.place(constant, (), slot)
        return slot

    def _delay(self, length: Expr) -> Delay:
        lags = (lag for lag in self._lags if lag.delay == length)
        copies = ((self.storage[lag.of].span, self.storage[lag.copy].offset) for lag in lags)
        return Delay(self._slot(length), tuple(copies))

    def _break(self, time: Expr) -> None:
        if self.drawn.isdisjoint(names(time)):
            self.breaks.append(time)
            return
        name = self.assign(self.constant(time), own_axes(time)).name
        self._moving_breaks[name] = self.storage[name].span

    def _jump(self, event: Event) -> Jump:
        trigger = self.operand(event.trigger)
        changes = tuple(Assignment(Name(n), self.operand(v)) for n, v in event.assignments)
        definitions = self.per_step([trigger, *(change.value for change in changes)])
        held = self.storage[self.reserve((), Stage.STEP).name].offset if event.condition else None
        return Jump(trigger, definitions, changes, held, event.fires_at_start)

    def lower_call(self, call: Call, axes: tuple[str, ...]) -> Expr:
        """A condition that is linear in time is settled for a whole segment, at its middle."""
        switch = switch_time(self.model, call)
        if switch is None:
            return self.unforeseen(super().lower_call(call, axes), call)
        self._break(switch.time)
        if call.op in COMPARISONS:
            call = Call(call.op, (switch.slope * (MIDPOINT - switch.time) + switch.level, ZERO))
        return super().lower_call(call, axes)

    def unforeseen(self, lowered: Expr, written: Call) -> Expr:
        """A call whose turns, if it has any, are not known before the run."""
        return lowered
