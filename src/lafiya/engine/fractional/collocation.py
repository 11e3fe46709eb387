"""Collocation at Radau's five points, for y = y0 + the fractional integral of the rates.

Within a step the rates are a quartic, whose fractional integral is exact. At order 1 this is
Radau IIA. Newton's matrix is made triangular as by van der Houwen & de Swart (1997), and the error
is estimated from how far the quartic misses the rate at the step's start.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import Chebyshev, Legendre, Polynomial

from lafiya.engine.compiler.code import Code, Offset, Value, Variable
from lafiya.engine.fractional.memory import FadingMemory
from lafiya.engine.stepping.linear import Jacobian, Matrix
from lafiya.engine.stepping.stepper import Allocate, Function, Stepper, combined, weighted

STAGES = 5
_ROOTS = (Legendre.basis(STAGES) - Legendre.basis(STAGES - 1)).roots().tolist()
NODES = [*(root.real / 2 + 0.5 for root in _ROOTS[:-1]), 1.0]
_TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True)).tolist()
_TO_CURVE = np.linalg.inv(
    [[c ** (k // 2 + 1) * (1 - c) ** ((k + 1) // 2) for k in range(STAGES)] for c in NODES]
).tolist()
_SHARE_OF_DEFECT = 0.05
"""Of the miss at the start, about the most that stays in an integral over the step."""
_MOST_ITERATIONS, _CONVERGED = 16, 0.02


class Collocation(Stepper):
    """The first `fractional` states have the order. The rest are plain integrals over time.

    An error fades as the memory does, so it is judged by what is left of it at the time `seen`.
    """

    ORDER, CURVE = STAGES + 1, STAGES

    def __init__(
        self,
        code: Code,
        size: int,
        allocate: Allocate,
        derivative: Function,
        jacobian: Jacobian,
        fractional: int,
    ) -> None:
        super().__init__(code, size, allocate, derivative)
        self.jacobian, self.fractional = jacobian, fractional
        self.memory = FadingMemory(code, fractional, allocate)
        self.factors, self.side = allocate(STAGES * size * size), allocate(size)
        self._rates, self._faded, self._gains, self._moves, self._powers = (
            allocate(STAGES * size) for _ in range(5)
        )
        self.rates, self.faded, self.gains, self.moves, self.powers = (
            [array + k * size for k in range(STAGES)]
            for array in (self._rates, self._faded, self._gains, self._moves, self._powers)
        )
        self.weights, self.lower = allocate(STAGES**2), allocate(STAGES**2)
        self.nodes = allocate(STAGES)
        self.solved = Variable(code.mask(True))

    def start(self, order: Value, span: Value, allowed: Callable[[Offset], Value]) -> None:
        """`integrals` are those of each power of the share, over a step of 1."""
        self.order, self.allowed = order, allowed
        self.memory.start(order, span)
        self.integrals = [_reciprocal_factorial(order)]
        for k in range(1, STAGES):
            self.integrals.append(self.integrals[-1] * k / (order + k))
        rows = []
        for k, c in enumerate(NODES):
            self.nodes[k], part = c, self._power(self.code.number(c))
            parts = [part * c**m * integral for m, integral in enumerate(self.integrals)]
            rows.append([combined(column, parts) for column in zip(*_TO_POWERS, strict=True)])
        for k, weight in enumerate(weight for row in rows for weight in row):
            self.weights[k] = weight
        for k in range(STAGES):  # Crout's elimination leaves the lower factor in `rows`
            for row in rows[k + 1 :]:
                for j in range(k + 1, STAGES):
                    row[j] -= row[k] * rows[k][j] / rows[k][k]
            for j, row in enumerate(rows):
                self.lower[j * STAGES + k] = row[k] if k <= j else 0.0

    def _power(self, x: Value) -> Value:
        return self.code.intrinsic("pow", x, self.order)

    def _stages(self) -> Iterator[tuple[Value, Matrix, Value]]:
        """Each stage, in a generated loop, with its matrix and its shift."""
        with self.code.loop(STAGES) as k:
            matrix = Matrix(self.code, self.size, self.factors + k * self.size**2)
            yield k, matrix, 1.0 / (self.reach * self.lower[k * (STAGES + 1)])

    def attempt(self, t: Value, h: Value) -> None:
        code, size = self.code, self.size
        self.t, self.h, self.reach = t, h, self._power(h)
        self.jacobian.take(t, self.y)
        sound = Variable(h > 0)
        for k, matrix, shift in self._stages():
            with code.loop(size * size) as entry:
                matrix.columns[entry] = self.jacobian.columns[entry]
            sound.value &= matrix.factorise(shift)
            for i in code.each(size):
                self._rates[k * size + i] = self.slope[i]
                self._faded[k * size + i] = self._moves[k * size + i] = 0.0
        self.memory.fade([c * h for c in NODES], self.faded)
        self._integrate()
        seeking, count = Variable(sound.value), Variable(code.integer(0))
        self.solved.value = code.mask(False)
        with code.repeat(lambda: seeking.value.any() & (count.value < _MOST_ITERATIONS)):
            moved = self._iterate(seeking.value)
            self.solved.value |= seeking.value & (moved <= _CONVERGED)
            seeking.value &= (moved > _CONVERGED) & moved.is_finite()
            count.value += 1

    def _integrate(self) -> None:
        """What each stage gains, from the rates as they stand."""
        code, size = self.code, self.size
        with code.loop(STAGES) as k:
            weights = [self.reach * self.weights[k * STAGES + j] for j in range(STAGES)]
            for i in code.each(self.fractional):
                own = combined(weights, [rates[i] for rates in self.rates])
                self._gains[k * size + i] = self._faded[k * size + i] + own
        for i in code.each(size, self.fractional):
            for gain, c in zip(self.gains, NODES, strict=True):
                row = np.dot([c ** (m + 1) / (m + 1) for m in range(STAGES)], _TO_POWERS)
                gain[i] = self.h * weighted(row.tolist(), self.rates, i)
        for i in code.each(size):
            self.ahead[i] = self.y[i] + self.gains[-1][i]

    def _iterate(self, lanes: Value) -> Value:
        """Gives how far the stages moved, as a share of the error that is allowed."""
        code, size, side = self.code, self.size, self.side
        moved = Variable(code.number(0))
        for k, matrix, shift in self._stages():
            rates, gains, move = (x + k * size for x in (self._rates, self._gains, self._moves))
            for i in code.each(size):
                move[i] = self.y[i] + gains[i]
            self.derivative(self.t + self.nodes[k] * self.h, move, side)
            shares = [self.lower[k * STAGES + j] * (self.reach * shift) for j in range(STAGES - 1)]
            for i in code.each(size):
                move[i] = 0.0
                earlier = combined(shares, [other[i] for other in self.moves])
                side[i], move[i] = (side[i] - rates[i] + earlier) * shift, -earlier
            matrix.solve(side)
            for i in code.each(size):
                move[i] += side[i]
                rates.set(i, lanes, rates[i] + move[i])
            worst = self.worst(move.__getitem__, self.allowed)
            moved.value += worst * (self.reach * (1 / STAGES))
        self._integrate()
        return moved.value

    def error_seen(self, seen: Value) -> Value:
        code, side, h = self.code, self.side, self.h
        shift = 1.0 / (self.reach * self.lower[STAGES**2 - 1])
        for i in code.each(self.size):
            self._fit_powers(i)
            side[i] = (self.powers[0][i] - self.slope[i]) * shift
        Matrix(code, self.size, self.factors + (STAGES - 1) * self.size**2).solve(side)
        left = h * self._power(seen - self.t) / (seen - self.t) * self.integrals[0]
        for i in code.each(self.fractional):
            side[i] *= left
        for i in code.each(self.size, self.fractional):
            side[i] *= h
        return self.error(self.allowed, h)

    def error(self, allowed: Callable[[Offset], Value], h: Value) -> Value:
        worst = _SHARE_OF_DEFECT * self.worst(self.side.__getitem__, allowed)
        return self.solved.value.choose(worst, 64.0 + worst)

    def _fit_powers(self, i: Offset) -> None:
        """From differences, so that a steady rate loses no digits."""
        last = self.rates[-1][i]
        rises = [rates[i] - last for rates in self.rates[:-1]]
        for m, (power, row) in enumerate(zip(self.powers, _TO_POWERS, strict=True)):
            power[i] = combined(row, rises) if m else combined(row, rises) + last

    def fit_curve(self, t: Value, h: Value) -> None:
        for i in self.code.each(self.size):
            for curve, row in zip(self.curve, _TO_CURVE, strict=True):
                curve[i] = weighted(row, self.gains, i)

    def accept(self, accepted: Value, reached: Value) -> None:
        """The state is worked out anew, as it must agree with the memory of a step that was cut."""
        code, h = self.code, reached - self.t
        share, scale = h / self.h, code.number(1)
        for power in self.powers[1:]:
            scale *= share
            for i in code.each(self.size):
                power[i] *= scale
        reach = self._power(h)
        for i in code.each(self.fractional):
            self.side[i] = reach * combined(self.integrals, [power[i] for power in self.powers])
        for i in code.each(self.size, self.fractional):
            self.side[i] = h * weighted([1 / (m + 1) for m in range(STAGES)], self.powers, i)
        self.memory.advance(accepted, h, self.powers, self.side)
        for i in code.each(self.size):
            self.y.set(i, accepted, self.y[i] + self.side[i])
        self.derivative(reached, self.y, self.side)
        for i in code.each(self.size):
            self.slope.set(i, accepted, self.side[i])


def _reciprocal_factorial(order: Value) -> Value:
    """1/Gamma(1 + order), to rounding error between 0 and 1."""
    curve = Chebyshev.interpolate(np.vectorize(lambda x: 1 / math.gamma(1.5 + x / 2)), 15)
    value, x = order.code.number(0), 2.0 * order - 1.0
    for coefficient in curve.convert(kind=Polynomial).coef[::-1].tolist():
        value = value * x + coefficient
    return value
