"""The memory of a fractional integral as a sum of exponentials, so that all steps cost the same.

The kernel t^(order - 1)/Gamma(order) is an integral of exp(-rate*t) over the log of the rate, for
which the trapezoidal rule is good to about 1e-12 at two rates an octave (Beylkin & Monzon 2010).
What a step does to a mode follows from what it does to the one an octave below, with no exp().
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from lafiya.engine.compiler.code import DOUBLE, Code, Memory, Offset, Value, Variable
from lafiya.engine.stepping.stepper import Allocate, combined

_SLOWEST, _OCTAVES, _IN_AN_OCTAVE = 2.0**-19, 82, 2
"""In units of the whole run. The fastest rate outruns the shortest step that a clock can tell."""


class FadingMemory:
    """For each mode and each of `size` states, the weighted integral of its past rates."""

    def __init__(self, code: Code, size: int, allocate: Allocate) -> None:
        self.code, self.size = code, size
        self.weights = allocate(_OCTAVES * _IN_AN_OCTAVE)
        self.modes = allocate(_OCTAVES * _IN_AN_OCTAVE * size)

    def _ladders(self) -> Iterator[tuple[Value, Value]]:
        """The number and rate of the slowest mode in each set that is spaced by octaves."""
        code = self.code
        with code.loop(_IN_AN_OCTAVE) as k:
            octave = code.spread(k).convert("sitofp", DOUBLE) * (math.log(2) / _IN_AN_OCTAVE)
            yield k * _OCTAVES, self.slowest * code.intrinsic("exp", octave)

    def start(self, order: Value, span: Value) -> None:
        """The modes at each end of a ladder also stand for all those beyond it."""
        code, rest = self.code, 1.0 - order
        self.slowest = _SLOWEST / span
        density = code.intrinsic("sin", math.pi * rest) * (math.log(2) / _IN_AN_OCTAVE / math.pi)
        rise = code.intrinsic("pow", code.number(2), rest)
        for first, rate in self._ladders():
            weights = self.weights + first
            weight = Variable(density * code.intrinsic("pow", rate, rest))
            with code.loop(_OCTAVES) as j:
                weights[j] = weight.value
                weight.value *= rise
            weights[0] /= 1.0 - 0.5 / rise
            weights[_OCTAVES - 1] /= 1.0 - 0.5 * rise
        with code.loop(_OCTAVES * _IN_AN_OCTAVE * self.size) as i:
            self.modes[i] = 0.0

    def fade(self, spans: Sequence[Value], changes: Sequence[Memory]) -> None:
        """Adds to each of `changes` what the states would gain in its span, with no new rates."""
        code = self.code
        for first, rate in self._ladders():
            losses = [Variable(_loss(rate * span)) for span in spans]
            with code.loop(_OCTAVES) as j:
                mode, now = self.modes + (first + j) * self.size, [x.value for x in losses]
                for i in code.each(self.size):
                    held = mode[i]
                    for change, loss in zip(changes, now, strict=True):
                        change[i] += loss * held
                for variable, loss in zip(losses, now, strict=True):
                    variable.value = loss * (loss + 2.0)

    def advance(self, lanes: Value, h: Value, powers: Sequence[Memory], change: Memory) -> None:
        """Over a step whose rates are a polynomial in its share. `change` is as in `fade`."""
        code = self.code
        for first, rate in self._ladders():
            x = rate * h
            loss = Variable(_loss(x))
            moments = [
                Variable((1.0 - x * (1 / (k + 2)) * (1.0 - x * (1 / (k + 3)))) * (1 / (k + 1)))
                for k in range(len(powers))
            ]
            with code.loop(_OCTAVES) as j:
                mode, lost = self.modes + (first + j) * self.size, loss.value
                now, weight = [moment.value for moment in moments], self.weights[first + j] * h
                for i in code.each(self.size):
                    faded = lost * mode[i]
                    change[i] += faded
                    mode.set(i, lanes, mode[i] + faded + weight * _dot(now, powers, i))
                for k, moment in enumerate(moments):
                    later = combined([math.comb(k, m) for m in range(k + 1)], now)
                    moment.value = ((1.0 + lost) * now[k] + later) * 0.5 ** (k + 1)
                loss.value = lost * (lost + 2.0)


def _loss(x: Value) -> Value:
    """exp(-x) - 1, for a tiny x."""
    return -x * (1.0 - 0.5 * x * (1.0 - x * (1 / 3)))


def _dot(weights: Sequence[Value], arrays: Sequence[Memory], i: Offset) -> Value:
    return combined(weights, [array[i] for array in arrays])
