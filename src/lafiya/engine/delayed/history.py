"""The past of each lane: the curve of every step that a delay can still reach."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from lafiya.engine.compiler.code import DOUBLE, INTEGER, Code, Memory, Offset, Value, Variable
from lafiya.engine.compiler.program import Delay, Program
from lafiya.engine.stepping.stepper import Allocate, Stepper, gain_along

_START, _PER_STEP, _HEAD = 0, 1, 2
_MOST_NUMBERS, _FEWEST_PIECES = 2**20, 2**10
_LONG_AGO = -1e300


class Ring:
    """Rows of `width` numbers, of which each lane keeps its last `capacity`, a power of two.

    Lanes fill it at their own pace, so it is read and written one lane at a time.
    """

    def __init__(self, code: Code, memory: Memory, width: int, capacity: int) -> None:
        self.code, self.numbers, self.width = code, memory.of(DOUBLE), width
        self.capacity = capacity

    def _place(self, lane: Value, row: Value, field: Offset) -> Value:
        kept = row & self.code.integer(self.capacity - 1)
        return (kept * self.width + field) * self.code.lanes + lane

    def __getitem__(self, at: tuple[Value, Value, Offset]) -> Value:
        return self.numbers[self._place(*at)]

    def __setitem__(self, at: tuple[Value, Value, Offset], value: Value | float) -> None:
        self.numbers[self._place(*at)] = value


@contextmanager
def each_lane(code: Code, lanes: Value) -> Iterator[Value]:
    with code.when_any(lanes), code.loop(code.lanes) as lane, code.when(lanes.lane(lane)):
        yield lane


class History:
    """A piece holds when its step starts, 1/h, and the start and curve of each delayed state.

    The first stands for all time before the start. The last is the step being tried.
    """

    def __init__(self, code: Code, program: Program, stepper: Stepper, allocate: Allocate) -> None:
        self.code, self.stepper, self.terms = code, stepper, 1 + stepper.CURVE
        self.places: dict[range, int] = {}
        self.width = _HEAD
        for span in dict.fromkeys(span for delay in program.delays for span, _ in delay.copies):
            self.places[span] = self.width
            self.width += len(span) * self.terms
        self.capacity = max(2 ** int(math.log2(_MOST_NUMBERS / self.width)), _FEWEST_PIECES)
        self.ring = Ring(code, allocate(self.width * self.capacity), self.width, self.capacity)
        self.last, self.piece = code.stack(INTEGER, code.lanes), allocate(self.width)
        self.readers = [Reader(self, delay, allocate) for delay in program.delays]

    def fields(self, span: range) -> Iterator[tuple[Offset, Offset]]:
        """Each of these states, counted from the first, and where a piece keeps it."""
        for k in self.code.each(len(span)):
            yield k, k * self.terms + self.places[span]

    def start(self, t: Value) -> None:
        code, everywhere = self.code, self.code.mask(True)
        for lane in range(code.lanes):
            self.last[lane] = 0
        self.write(everywhere, code.number(_LONG_AGO), code.number(math.inf), [])
        self.close(everywhere, t, code.number(0))
        for reader in self.readers:
            reader.start()

    def write(self, lanes: Value, t: Value, h: Value, curve: list[Memory]) -> None:
        """The last piece, from the stepper's state and the first terms of a curve."""
        code, piece = self.code, self.piece
        piece[_START], piece[_PER_STEP] = t, 1.0 / h
        for span in self.places:
            for k, field in self.fields(span):
                for j, term in enumerate([self.stepper.y, *curve, *[None] * self.terms]):
                    if j < self.terms:
                        piece[field + j] = term[k + span.start] if term else 0.0
        with each_lane(code, lanes) as lane:
            row = self.last[lane]
            with code.loop(self.width) as field:
                self.ring[lane, row, field] = piece.of(DOUBLE)[field * code.lanes + lane]
        for reader in self.readers:
            reader.forget(lanes, t)

    def close(self, lanes: Value, t: Value, longest: Value) -> Value:
        """The last piece ends at `t`. Gives the lanes that must drop one which is still needed."""
        code = self.code
        full = code.stack(code.vector)
        full[0] = 0.0
        with each_lane(code, lanes) as lane:
            row = self.last[lane] = self.last[lane] + 1
            self.ring[lane, row, _START] = t.lane(lane)
            needed = self.ring[lane, row + 2, _START] > (t - longest).lane(lane)
            with code.when((row + 2 >= self.capacity) & needed):
                full.of(DOUBLE)[lane] = 1.0
        for reader in self.readers:
            reader.until.set(lanes, t.at_most(reader.until.value))
        return full[0] > 0


class Reader:
    """Keeps at hand, in every lane, the piece that one delay last read. It serves `until` then."""

    def __init__(self, history: History, delay: Delay, allocate: Allocate) -> None:
        self.history, self.delay, self.code = history, delay, history.code
        self.piece, self.rows = allocate(history.width), self.code.stack(INTEGER, self.code.lanes)
        self.until = Variable(self.code.number(0))

    def start(self) -> None:
        for lane in range(self.code.lanes):
            self.rows[lane] = 0
        self.piece[_START] = self.until.value = self.code.number(-math.inf)

    def forget(self, lanes: Value, since: Value) -> None:
        self.until.set(lanes & (self.piece[_START] >= since), -math.inf)

    def read(self, when: Value, side: Value, now: Value, state: Memory) -> None:
        """The states at `when` go to their copies. `side` picks the piece, where two meet.

        Where the delay is as good as none, which is `now`, a copy is the state itself.
        """
        piece, history = self.piece, self.history
        self._fetch(~now & ((side < piece[_START]) | (side >= self.until.value)), side)
        share = (when - piece[_START]) * piece[_PER_STEP]
        for span, first in self.delay.copies:
            for k, field in history.fields(span):
                curve = [piece[field + j] for j in range(1, history.terms)]
                earlier = piece[field] + gain_along(curve, share)
                state[k + first] = now.choose(state[k + span.start], earlier)

    def _fetch(self, lanes: Value, when: Value) -> None:
        code, ring = self.code, self.history.ring
        until = code.stack(code.vector)
        until[0] = self.until.value
        with each_lane(code, lanes) as lane:
            time, last = when.lane(lane), self.history.last[lane]
            oldest = (last - (ring.capacity - 1)).at_least(0)
            row = Variable(self.rows[lane].at_least(oldest))
            with code.repeat(lambda: (row.value > oldest) & (ring[lane, row.value, _START] > time)):
                row.value -= 1
            with code.repeat(
                lambda: (row.value < last) & (ring[lane, row.value + 1, _START] <= time)
            ):
                row.value += 1
            found = self.rows[lane] = row.value
            with code.loop(ring.width) as field:
                self.piece.of(DOUBLE)[field * code.lanes + lane] = ring[lane, found, field]
            until.of(DOUBLE)[lane] = (found < last).choose(ring[lane, found + 1, _START], math.inf)
        self.until.value = until[0]
