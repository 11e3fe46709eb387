"""Generates the linear algebra of an implicit step: the Jacobian, and Gauss's elimination."""

from __future__ import annotations

from dataclasses import dataclass

from lafiya.engine.compiler.code import Code, Memory, Value, Variable
from lafiya.engine.stepping.stepper import Allocate, Function

_LEAST_PIVOT = 0.5


class Jacobian:
    """`tangent` is the derivative's own, and needs an array of `room` numbers for its state.

    The last of the `columns` is the change with time.
    """

    def __init__(
        self, code: Code, size: int, allocate: Allocate, tangent: Function, room: int
    ) -> None:
        self.code, self.size, self.tangent = code, size, tangent
        self.point, self.columns = allocate(room), allocate(size * (size + 1))

    def take(self, t: Value, y: Memory) -> None:
        code, size = self.code, self.size
        for i in code.each(size):
            self.point[i] = y[i]
        for i in code.each(2 * size + 1, size):
            self.point[i] = 0.0
        with code.loop(size + 1) as j:
            self.point[j + size] = 1.0
            column = self.columns + j * size
            self.tangent(t, self.point, column)
            self.point[j + size] = 0.0
            for i in code.each(size):
                column[i] = column[i].is_finite().choose(column[i], 0.0)


@dataclass(frozen=True)
class Matrix:
    """A Jacobian J, by columns, which its factors overwrite.

    Rows are never swapped, since lanes would differ. A step whose pivots fall far is refused
    instead, which also keeps a long step from damping what ought to grow.
    """

    code: Code
    size: int
    columns: Memory

    def factorise(self, shift: Value) -> Value:
        """Of J - shift*I, skipping what is zero in all lanes. Gives the lanes that are sound."""
        code, size, least = self.code, self.size, Variable(shift)
        for k in code.each(size):
            pivots = self.columns + k * size
            pivot = pivots[k] - shift
            least.value = (-pivot).at_most(least.value)
            pivots[k] = inverse = 1.0 / pivot
            for i in code.each(size, k + 1):
                pivots[i] *= inverse
            for j in code.each(size, k + 1):
                column = self.columns + j * size
                head = column[k]
                with code.when_any(head.compare("!=", 0.0)):
                    for i in code.each(size, k + 1):
                        column[i] -= head * pivots[i]
        return ~(least.value / shift < _LEAST_PIVOT)

    def solve(self, side: Memory) -> None:
        """(shift*I - J) x = side, in place."""
        code, size = self.code, self.size
        for k in code.each(size):
            head, column = side[k], self.columns + k * size
            for i in code.each(size, k + 1):
                side[i] -= head * column[i]
        for back in code.each(size):
            k = size - 1 - back
            column = self.columns + k * size
            head = side[k] * column[k]
            side[k] = -head
            for i in code.each(k):
                side[i] -= head * column[i]
