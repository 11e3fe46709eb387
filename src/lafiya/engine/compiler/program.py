"""A model as the code generator needs it: arrays in memory, and when each is computed.

A segment is the time between two breaks of an input or switches of a condition on time. Strata
stay as loops, so the size of a program does not grow with the number of levels.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from lafiya.model.expressions.tree import Expr, Name, names

MIDPOINT = Name("<midpoint>")
VANISHED = Name("<vanished>")
"""Added to a sum of compartments that divides: zero, until a population has died out."""


@dataclass(frozen=True)
class Storage:
    """Where an array lives: at `offset` in the state vector, or else in the workspace."""

    offset: int
    shape: tuple[int, ...]
    in_state: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def span(self) -> range:
        return range(self.offset, self.offset + self.size)


@dataclass(frozen=True)
class Assignment:
    target: Name
    value: Expr


@dataclass(frozen=True)
class Transfer:
    axes: tuple[str, ...]
    origin: Name | None
    target: Name | None
    rate: Expr


@dataclass(frozen=True)
class Routine:
    """A function of the time and state, whose `results` are arrays that lie end to end."""

    assignments: tuple[Assignment, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    results: tuple[str, ...] = ()
    size: int = 0

    @property
    def expressions(self) -> list[Expr]:
        return [*(a.value for a in self.assignments), *(t.rate for t in self.transfers)]


@dataclass(frozen=True)
class Knots:
    """An input's table, and the slots that hold its piece in the current segment."""

    count: int
    times: int
    values: int
    value: int
    slope: int
    origin: int


@dataclass(frozen=True)
class Jump:
    """An event. `trigger` is its time, unless a slot remembers whether its condition `held`."""

    trigger: Expr
    definitions: tuple[Assignment, ...]
    assignments: tuple[Assignment, ...]
    held: int | None = None
    fires_at_start: bool = True


@dataclass(frozen=True)
class Delay:
    """The slot of its length, and each span of states with where its earlier values go."""

    slot: int
    copies: tuple[tuple[range, int], ...]


class Gauge(IntEnum):
    """What is watched along each step, so that no step passes over something narrow."""

    CONDITION = 0
    """The margin by which a condition keeps its mode."""
    CORNER = 1
    """The same for min, max and abs."""
    EXPONENT = 2
    ANGLE = 3
    DIVISOR = 4


@dataclass(frozen=True)
class Program:
    """All that decides the machine code; two models with equal programs share a kernel.

    The workspace opens with the initial state, and a draw's values follow it. `modes` hold the
    outcome of each condition, which `settle` computes and which stands for a whole step.
    `restarting` are the states that count from the last output time. `divisors` are the sets of
    compartments whose sum something is divided by. `order` is the slot of a fractional order.
    """

    size: int
    columns: int
    storage: tuple[tuple[str, Storage], ...]
    levels: tuple[tuple[str, int], ...]
    workspace: int
    knots: tuple[Knots, ...]
    per_draw: tuple[Assignment, ...]
    per_segment: tuple[Assignment, ...]
    rates: Routine
    guarded: tuple[range, ...] = ()
    restarting: tuple[range, ...] = ()
    divisors: tuple[tuple[range, ...], ...] = ()
    moving_breaks: tuple[range, ...] = ()
    jumps: tuple[Jump, ...] = ()
    modes: tuple[str, ...] = ()
    settle: tuple[Assignment, ...] = ()
    gauges: Routine = Routine()
    gauge_spans: tuple[range, ...] = (range(0),) * len(Gauge)
    delays: tuple[Delay, ...] = ()
    order: int | None = None

    @property
    def gauges_state(self) -> bool:
        """Whether any gauge rests on the state, and not only on the time."""
        state = {name for name, place in self.storage if place.in_state}
        return any(not state.isdisjoint(names(expr)) for expr in self.gauges.expressions)


def needed_for(
    expressions: Iterable[Expr], assignments: Sequence[Assignment]
) -> tuple[Assignment, ...]:
    """Those of `assignments` that the expressions rest on, in their order."""
    wanted: set[str] = set().union(*map(names, expressions))
    kept = []
    for assignment in reversed(assignments):
        if assignment.target.name in wanted:
            wanted |= names(assignment.value)
            kept.append(assignment)
    return tuple(reversed(kept))


def merged(spans: Iterable[range]) -> tuple[range, ...]:
    joined: list[range] = []
    for span in spans:
        if joined and joined[-1].stop == span.start:
            span = range(joined.pop().start, span.stop)
        joined.append(span)
    return tuple(joined)
