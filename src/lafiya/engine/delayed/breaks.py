"""The times at which a delay brings back a jump in the state or its rates, one order smoother."""

from __future__ import annotations

import math
from collections.abc import Sequence

from lafiya.engine.compiler.code import DOUBLE, INTEGER, Code, Value, Variable
from lafiya.engine.delayed.history import Ring, each_lane
from lafiya.engine.stepping.stepper import Allocate

_TIME, _RETURNS = 0, 1


class Breaks:
    """Each lane notes when it met a break, and how many more times that will come back.

    After `returns` times it is too smooth for the stepper to feel. No more breaks are in flight
    than the history has pieces, which is `capacity`.
    """

    def __init__(
        self, code: Code, allocate: Allocate, delays: int, returns: int, capacity: int
    ) -> None:
        self.code, self.returns = code, returns
        self.ring = Ring(code, allocate(2 * capacity), 2, capacity)
        self.noted = code.stack(INTEGER, code.lanes)
        self.awaited = [code.stack(INTEGER, code.lanes) for _ in range(delays)]
        self._next = code.stack(code.vector)

    @property
    def next(self) -> Value:
        return self._next[0]

    def start(self) -> None:
        for counts in (self.noted, *self.awaited):
            for lane in range(self.code.lanes):
                counts[lane] = 0
        self._next[0] = math.inf

    def meet(self, lanes: Value, fresh: Value, t: Value, by: Value, lags: Sequence[Value]) -> None:
        """Note a break at `t`: a `fresh` one, or those that are back `by` a moment later.

        An infinite lag brings nothing back.
        """
        code, ring = self.code, self.ring
        with each_lane(code, lanes) as lane:
            returns = Variable(fresh.choose(float(self.returns), 0.0).lane(lane))
            for awaited, lag in zip(self.awaited, lags, strict=True):
                row, latest = Variable(awaited[lane]), (by - lag).lane(lane)
                with code.repeat(
                    lambda row=row, latest=latest: (  # type: ignore[misc]
                        (row.value < self.noted[lane]) & (ring[lane, row.value, _TIME] <= latest)
                    )
                ):
                    returns.value = (ring[lane, row.value, _RETURNS] - 1.0).at_least(returns.value)
                    row.value += 1
                awaited[lane] = row.value
            with code.when(returns.value > 0):
                count = self.noted[lane]
                ring[lane, count, _TIME], ring[lane, count, _RETURNS] = t.lane(lane), returns.value
                self.noted[lane] = count + 1
            soonest = code.number(math.inf).lane(lane)
            for awaited, lag in zip(self.awaited, lags, strict=True):
                back = ring[lane, awaited[lane], _TIME] + lag.lane(lane)
                soonest = (awaited[lane] < self.noted[lane]).choose(back.at_most(soonest), soonest)
            self._next.of(DOUBLE)[lane] = soonest
