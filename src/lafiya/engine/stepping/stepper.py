"""What the kernel asks of a method of stepping."""

from __future__ import annotations

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, TypeAlias

from lafiya.engine.compiler.code import (
    DOUBLE,
    INTEGER,
    Code,
    Memory,
    Offset,
    Operand,
    Value,
    Variable,
)

Function: TypeAlias = Callable[[Value, Memory, Memory], None]
"""Generates a call that reads a time and a state, and fills an array."""
Allocate: TypeAlias = Callable[[int], Memory]


class Stepper(ABC):
    """Generates one step of every lane, each with its own size, from `y` to `ahead`.

    `slope` is the rate at `y`. The error estimate is of order `ORDER` in the step.
    """

    ORDER: ClassVar[int]
    CURVE: ClassVar[int]

    def __init__(self, code: Code, size: int, allocate: Allocate, derivative: Function) -> None:
        self.code, self.size, self.derivative = code, size, derivative
        self.y, self.ahead, self.slope = (allocate(size) for _ in range(3))
        self.curve = [allocate(size) for _ in range(self.CURVE)]

    @abstractmethod
    def attempt(self, t: Value, h: Value) -> None: ...

    @abstractmethod
    def error(self, allowed: Callable[[Offset], Value], h: Value) -> Value:
        """The attempt's error as a share of what is allowed; not a number if a state is not."""

    @abstractmethod
    def fit_curve(self, t: Value, h: Value) -> None:
        """Make ready to interpolate within the attempt."""

    @abstractmethod
    def accept(self, accepted: Value, reached: Value) -> None: ...

    def is_stiff(self) -> Value:
        """Whether a fast rate, rather than accuracy, kept the attempt short."""
        return self.code.mask(False)

    def worst(self, error: Callable[[Offset], Value], allowed: Callable[[Offset], Value]) -> Value:
        worst, poison = Variable(self.code.number(0)), Variable(self.code.number(0))
        for i in self.code.each(self.size):
            limit = allowed(i)
            share = abs(error(i)) / limit
            worst.value = share.at_least(worst.value)
            poison.value += share + limit
        return worst.value + 0.0 * poison.value

    def interpolate(self, share: Value, i: Offset) -> Value:
        return self.y[i] + self.gain(share, i)

    def gain(self, share: Value, i: Offset) -> Value:
        """What state `i` has gained at `share` of the way through the step."""
        return gain_along([term[i] for term in self.curve], share)

    def root(self, x: Value, sign: int = 1) -> Value:
        """About x^(sign/ORDER). A double's bits are nearly linear in its logarithm."""
        word, power = type(INTEGER)(32), sign / self.ORDER
        bits = x.convert("bitcast", INTEGER).bits("lshr", 32)
        logarithm = bits.convert("trunc", word).convert("sitofp", DOUBLE)
        scaled = (1 - power) * float(1023 << 20) + power * logarithm
        high = scaled.convert("fptosi", word).convert("zext", INTEGER)
        return high.bits("shl", 32).convert("bitcast", DOUBLE)

    def step_factor(self, error: Value) -> Value:
        """Within [0.2, 8]; 0.2 if the error is not a number."""
        return (0.86 * self.root(error.at_most(1e30), -1)).at_least(0.2).at_most(8.0)


def gain_along(curve: Sequence[Value], share: Value) -> Value:
    value, rest = curve[-1], 1.0 - share
    for k in reversed(range(len(curve) - 1)):
        value = curve[k] + (share if k % 2 else rest) * value
    return share * value


def combined(weights: Sequence[Operand], values: Sequence[Value]) -> Value:
    return functools.reduce(operator.add, (x * w for w, x in zip(weights, values, strict=False)))


def weighted(weights: Sequence[float], arrays: Sequence[Memory], i: Offset) -> Value:
    terms = (w * array[i] for w, array in zip(weights, arrays, strict=False) if w)
    return functools.reduce(operator.add, terms)
