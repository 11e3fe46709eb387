"""Generates the run of one batch: each lane takes its own steps through a segment."""

from __future__ import annotations

import math

from lafiya.engine.compiler.code import INTEGER, Code, Memory, Value, Variable
from lafiya.engine.compiler.program import Gauge, Program, Routine
from lafiya.engine.compiler.rates import Rates, routine_function
from lafiya.engine.compiler.tangent import tangent
from lafiya.engine.compiler.workspace import Setting
from lafiya.engine.stepping.dop853 import Dop853
from lafiya.engine.stepping.dormand_prince import DormandPrince
from lafiya.engine.stepping.floors import Floors
from lafiya.engine.stepping.linear import Jacobian
from lafiya.engine.stepping.recording import Recorder
from lafiya.engine.stepping.rosenbrock import Rosenbrock
from lafiya.engine.stepping.scanning import Scanner
from lafiya.engine.stepping.status import Status
from lafiya.engine.stepping.stepper import Function, Stepper
from lafiya.engine.stepping.switching import Switches

_ON_THE_STACK = 8
_HUGE = 1e145
_BEFORE_STIFFNESS, _STIFF_STEPS = 40, 15
_IDLE_CORNERS, _IDLE_CONDITIONS = 20, 200
"""Turns with no time between them, after which corners go unwatched, and then the draw fails."""


class Run:
    """That of an ordinary model, which those with delays or a fractional order refine."""

    def __init__(
        self, code: Code, program: Program, method: str, workspace: Memory, scratch: Memory
    ) -> None:
        self.code, self.program, self.workspace = code, program, workspace
        self._scratch, self.scratch_used, self.stiff = scratch, 0, method == "stiff"
        self.settings, self._clock = workspace + program.workspace, code.stack(code.vector)
        self.stepper = self.new_stepper(method)
        self.rates = Rates(code, program, workspace, self.stepper.y)
        self.floors = Floors(code, program, self.stepper, workspace, self.allocate)
        self.recorder = Recorder(code, program, self.stepper, self.allocate, self.complete)
        self.scanner = self.switches = None
        if program.gauges.size:
            gauges = self._completing(self._function(program, program.gauges))
            self.scanner = Scanner(code, program, self.stepper, self.allocate, gauges)
        if self.scanner and program.modes:
            surface = self.scanner.sliding
            self.switches = Switches(code, program, workspace, self.allocate, surface)
        self._derivative = self._completing(
            self.switches.derivative
            if self.switches and not self.stiff
            else self._function(program, program.rates, inline=True)
        )
        self.cursors = code.stack(INTEGER, len(program.knots) + 1)

    def new_stepper(self, method: str) -> Stepper:
        parts = self.code, self.program.size, self.allocate, self.derivative
        if self.stiff:
            return Rosenbrock(*parts, self.new_jacobian())
        return (Dop853 if method == "tight" else DormandPrince)(*parts)

    def new_jacobian(self) -> Jacobian:
        widened, routine, room = tangent(self.program, self.program.rates)
        function = self._function(widened, routine)
        return Jacobian(self.code, self.program.size, self.allocate, function, room)

    def complete(self, t: Value, state: Memory) -> None:
        """Put into `state` what it holds of the past."""

    def before_step(self, t: Value, end: Value) -> Value:
        """How far the step may go. It may make lanes `stale`, or shorten `h`."""
        return end

    def attempt(self, t: Value, h: Value, active: Value) -> None:
        self.stepper.attempt(t, h)

    def error(self, h: Value) -> Value:
        return self.stepper.error(self.floors.allowed, h)

    def accept(self, accepted: Value, reached: Value) -> None:
        self.stepper.accept(accepted, reached)

    def _completing(self, function: Function) -> Function:
        def call(t: Value, state: Memory, out: Memory) -> None:
            self.complete(t, state)
            function(t, state, out)

        return call

    def allocate(self, count: int) -> Memory:
        if count <= _ON_THE_STACK:
            return self.code.stack(self.code.vector, max(count, 1))
        self.scratch_used += count
        return self._scratch + (self.scratch_used - count)

    def _function(self, program: Program, routine: Routine, inline: bool = False) -> Function:
        code = self.code
        function = routine_function(code.function.module, program, routine, code.lanes, inline)

        def call(t: Value, state: Memory, out: Memory) -> None:
            self._clock[0] = t
            code.call(function, self.workspace, self._clock, state, out)

        return call

    def derivative(self, t: Value, state: Memory, out: Memory) -> None:
        self._derivative(t, state, out)

    def start(self, valid: Value, t: Value, times: Memory, out: Memory, count: Value) -> None:
        code = self.code
        for i in code.each(self.program.size):
            self.stepper.y[i] = self.workspace[i]
        self.recorder.start(times, out, count)
        self.rates.rewind(self.cursors)
        self.floors.start()
        self.alive = Variable(valid)
        self.status = Variable(valid.choose(Status.OK, Status.INVALID_START))
        self.stopped, self.negative = (Variable(code.number(math.inf)) for _ in range(2))
        self.h, self.steps, self.stiff_steps, self.idle = (
            Variable(code.number(0)) for _ in range(4)
        )

    def segment(self, start: Value, end: Value, is_last: Value) -> None:
        code = self.code
        t, opens = Variable(start), self.alive.value & ((start < end) | is_last)
        self.rates.enter_segment(0.5 * (start + end), self.cursors)
        self.complete(start, self.stepper.y)
        if self.switches:
            self.switches.release(code.mask(True))
            self.switches.settle(code.mask(True), start, self.stepper.y)
        self.fire_events(start, opens, opens)
        self.idle.set(opens, 0.0)
        self.record_at(start, opens)
        self.stale = Variable(opens)
        with code.repeat(lambda: (self.alive.value & (t.value < end)).any()):
            stop = self.before_step(t.value, end)
            with code.when_any(self.stale.value):
                self.restart(t.value)
            self.step(t, stop, end)

    def record_at(self, t: Value, lanes: Value) -> None:
        recorder = self.recorder
        with self.code.repeat(lambda: (lanes & (recorder.due <= t)).any()):
            recorder.record(lanes & (recorder.due <= t))

    def fire_events(self, t: Value, lanes: Value, timed: Value) -> None:
        """In order, and again while one sets off another."""
        code, storage = self.code, dict(self.program.storage)
        if not self.program.jumps:
            return
        waiting, due = Variable(lanes), Variable(timed)
        with code.repeat(lambda: waiting.value.any()):
            any_fired = code.mask(False)
            for jump in self.program.jumps:
                fired = self.rates.fire(jump, t, waiting.value, due.value)
                any_fired |= fired
                with code.when_any(fired):
                    targets = [storage[a.target.name].offset for a in jump.assignments]
                    self.floors.after_event(fired, targets)
                    if self.switches:
                        self.switches.release(fired)
                        self.switches.settle(fired, t, self.stepper.y)
            self.steps.value += any_fired.choose(1.0, 0.0)
            waiting.value = any_fired & (self.steps.value <= self.settings[Setting.MOST_STEPS])
            due.value = code.mask(False)

    def restart(self, t: Value) -> None:
        """Find the slope anew where the rates or the state have jumped."""
        code, stepper, stale = self.code, self.stepper, self.stale.value
        self.derivative(t, stepper.y, stepper.ahead)
        for i in code.each(self.program.size):
            stepper.slope.set(i, stale, stepper.ahead[i])
        with code.when_any(self.h.value <= 0):
            self.h.set(stale & (self.h.value <= 0), self.first_step())
        self.floors.restart(stale)
        self.stale.value = code.mask(False)

    def first_step(self) -> Value:
        """A small share of the time in which the fastest state changes by its own size."""
        code, stepper = self.code, self.stepper
        largest, rate = Variable(code.number(1e-300)), Variable(code.number(1e-300))
        for i in code.each(self.program.size):
            largest.value = abs(stepper.y[i]).at_least(largest.value)
        for i in code.each(self.program.size):
            size = abs(stepper.y[i]).at_least(1e-3 * largest.value)
            rate.value = (abs(stepper.slope[i]) / size).at_least(rate.value)
        return self.bounded(1.5 / (rate.value * stepper.root(1.0 / self.floors.relative)))

    def bounded(self, h: Value) -> Value:
        shortest, longest = (
            self.settings[s] for s in (Setting.SHORTEST_STEP, Setting.LONGEST_STEP)
        )
        return h.at_least(shortest).at_most(longest)

    def step(self, clock: Variable, stop: Value, end: Value) -> None:
        code, stepper, floors, recorder = self.code, self.stepper, self.floors, self.recorder
        t, wish = clock.value, self.h.value
        active = self.alive.value & (t < end)
        if self.stiff:  # between the ends of its step, fast states are under no error control
            self.record_at(t, active)
            stop = recorder.due.at_most(stop)
        closing = 1.01 * wish >= stop - t
        h, shortest = closing.choose(stop - t, wish), wish <= self.settings[Setting.SHORTEST_STEP]
        self.attempt(t, h, active)
        floors.follow_the_young(active, h, shortest)
        error = self.error(h)
        # No step is short enough to cross a jump in a rate within a tiny absolute tolerance.
        tolerable = (error <= 1.0) | (shortest & (error * floors.relative <= 1e-4))
        reached = closing.choose(stop, t + h)
        turned, again, share = code.mask(False), code.mask(False), code.number(1)
        if self.scanner:
            if self.program.gauges_state:
                stepper.fit_curve(t, h)
            self.scanner.read(t, h, code.number(0), share)
            reach = self.scanner.overreach()
            tolerable &= (reach <= 1.0) | shortest
            reach *= reach
            error = (reach * reach).at_least(error)
        accepted = active & tolerable
        if self.scanner and self.switches:
            corners = self.idle.value < _IDLE_CORNERS
            turned, share = self.scanner.first_turn(t, h, accepted, corners, self.steps)
            if self.program.gauge_spans[Gauge.CORNER]:
                # Corners keep no mode in the rates, so what lay beyond one has spoilt the curve.
                again = turned & (share < 0.9) & ~self.is_instant(share * h)
                accepted, turned = accepted & ~again, turned & ~again
            reached = (share < 1).choose((t + share * h).at_most(stop), reached)

        with code.when_any(turned | (accepted & (recorder.due < reached))):
            if not self.program.gauges_state:
                stepper.fit_curve(t, h)
            reciprocal = 1.0 / h
            with code.repeat(lambda: (accepted & (recorder.due < reached)).any()):
                part = (recorder.due - t) * reciprocal
                recorder.record(accepted & (recorder.due < reached), part)
            if self.switches:
                with code.when_any(turned):
                    self.cut(turned, t, h, share)
        floors.watch(accepted, reached, self.negative)
        self.steps.value += active.choose(1.0, 0.0)
        self.count_stiff_steps(active & ~closing & (self.steps.value > _BEFORE_STIFFNESS), h)
        self.accept(accepted, reached)
        clock.set(accepted, reached)
        floors.vanish(accepted, self.stale)
        if self.switches:
            self.switch(accepted, turned, clock.value, end)

        proposed = h * stepper.step_factor(error)
        proposed = (accepted & closing).choose(proposed.at_least(wish), proposed)
        self.h.set(active, self.bounded(again.choose(1.02 * share * h, proposed)))
        stuck = shortest & ~tolerable
        spent = (self.steps.value > self.settings[Setting.MOST_STEPS]) | (
            self.idle.value > _IDLE_CONDITIONS
        )
        doubt = (floors.regrown.value | floors.dwindled.value) & ~floors.careful
        ends = active & (stuck | spent | doubt | (self.stiff_steps.value >= _STIFF_STEPS))
        with code.when_any(ends):
            self.give_up(ends, stuck, error, clock, end)

    def cut(self, turned: Value, t: Value, h: Value, share: Value) -> None:
        """End the step where a condition has turned."""
        assert self.scanner
        self.floors.after_switch()
        for i in self.code.each(self.program.size):
            self.stepper.ahead.set(i, turned, self.stepper.interpolate(share, i))
        self.idle.value += (turned & self.is_instant(share * h)).choose(1.0, 0.0)

    def is_instant(self, span: Value) -> Value:
        return span <= 1e3 * self.settings[Setting.SHORTEST_STEP]

    def switch(self, accepted: Value, turned: Value, t: Value, end: Value) -> None:
        assert self.switches and self.scanner
        switches, y = self.switches, self.stepper.y
        leaves = accepted & (switches.sliding[0] > 1)
        switches.sliding[0] = switches.sliding[0].at_most(1.0)
        with self.code.when_any(turned | leaves):
            switches.release(leaves)
            self.complete(t, y)
            if self.stiff:
                switches.settle(turned, t, y)
            else:
                self.scanner.gauges(t, y, self.scanner.readings[0])
                switches.cross(turned | leaves, t, y, self.scanner.readings[0])
            self.fire_events(t, turned | leaves, self.code.mask(False))
            self.stale.value |= turned | leaves

    def count_stiff_steps(self, lanes: Value, h: Value) -> None:
        slow = h * self.settings[Setting.WORTH_STIFF] < self.settings[Setting.SPAN]
        with self.code.when_any(lanes & (slow | (self.stiff_steps.value > 0))):
            stiff = slow & self.stepper.is_stiff()
            if self.switches:
                stiff &= self.switches.sliding[0] < 1
            count = self.stiff_steps.value
            self.stiff_steps.set(lanes, stiff.choose(count + 1.0, (count - 2.0).at_least(0.0)))

    def give_up(
        self, lanes: Value, stuck: Value, error: Value, clock: Variable, end: Value
    ) -> None:
        """Say why, and keep the last state.

        A rate that is no number just ahead is first reached by one of Euler's steps: it may be
        past a threshold, beyond which another rate holds.
        """
        code, stepper = self.code, self.stepper
        tiny = self.settings[Setting.SHORTEST_STEP]
        defined, racing = Variable(code.mask(True)), Variable(code.mask(False))
        first = Variable(code.number(0))
        for i in code.each(self.program.size):
            first.value = abs(self.workspace[i]).at_least(first.value)
        for i in code.each(self.program.size):
            y, slope = stepper.y[i], stepper.slope[i]
            defined.value &= slope.is_finite()
            doubles = (slope / y * tiny > 1e-4) & (abs(y) > 2.0 * first.value)
            racing.value |= doubles | (abs(y) > _HUGE)
        spent = self.steps.value > self.settings[Setting.MOST_STEPS]
        hops = lanes & stuck & ~error.is_finite() & defined.value & ~racing.value & ~spent
        span = tiny.at_most(end - clock.value)
        for i in code.each(self.program.size):
            stepper.y.set(i, hops, stepper.y[i] + span * stepper.slope[i])
        clock.set(hops, (clock.value + span).at_most(end))
        self.steps.value += hops.choose(100.0, 0.0)
        self.stale.value |= hops
        if self.switches:
            self.switches.settle(hops, clock.value, stepper.y)
        lost = lanes & ~hops
        chatters = code.mask(self.stiff) | (self.idle.value > _IDLE_CONDITIONS)
        why = chatters.choose(Status.TOO_MANY_STEPS, Status.STIFF)
        why = defined.value.choose(why, Status.UNDEFINED)
        self.status.set(lost, racing.value.choose(Status.BLOW_UP, why))
        self.stopped.set(lost, clock.value)
        self.alive.value &= ~lost
        self.recorder.record(lost & (self.recorder.due < math.inf), onward=False)
