"""Bounds on an expression over all non-negative states and all times, by interval arithmetic."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from lafiya.model.evaluate import OPERATIONS, Values
from lafiya.model.expressions.polynomials import (
    Monomial,
    Polynomial,
    added,
    multiplied,
    negated,
    times,
)
from lafiya.model.expressions.tree import CONDITIONS, Call, Expr, Name, Number, total
from lafiya.model.terms import Algebra

Interval: TypeAlias = tuple[float, float]
NOTHING: Interval = (0.0, 0.0)
_ANY: Interval = (-math.inf, math.inf)
_RISING = ("exp", "log", "sqrt", "tanh", "floor", "ceil", "min", "max")
_ROUNDING = 1e-15
_MOST_NAMES = 120
_MOST_TERMS = 3000
_MOST_DIVISORS = 3


@dataclass(frozen=True)
class Limit:
    """The sum of `members` is at most `whole`. The compartment `rest` stands for the difference."""

    members: tuple[str, ...]
    whole: Expr
    rest: str


@dataclass(eq=False)
class Bounds:
    """Wherever the expression is defined, with the compartment `empty` at 0.

    Parameters have their `values`. With `given`, they have any value of the same sign, and
    `assumed` collects the constants, such as 1 - p, whose signs had to be taken from `given`.
    """

    algebra: Algebra
    values: Values
    empty: str = ""
    limits: Sequence[Limit] = ()
    given: Bounds | None = None

    def __post_init__(self) -> None:
        self.model = self.algebra.model
        self.assumed: dict[Expr, None] = {}
        self._named: dict[str, Interval] = {}

    def of(self, expr: Expr) -> Interval:
        if isinstance(expr, Number):
            return expr.value, expr.value
        if isinstance(expr, Name):
            if expr.name not in self._named:
                chain = expr.name in self.model.definitions
                for earlier in self.model.definitions_for(expr.name) if chain else ():
                    if earlier.name not in self._named:
                        self._named[earlier.name] = self.of(earlier.value)
                self._named[expr.name] = self._named.get(expr.name) or self._name(expr)
            return self._named[expr.name]
        assert isinstance(expr, Call)
        if expr.op == "*" and Name(self.empty) in expr.args:
            return NOTHING
        low, high = self._call(expr)
        return self._settled(expr, (low, high)) if low < 0 < high else (low, high)

    def _name(self, name: Name) -> Interval:
        if name.name in self.model.compartments:
            return NOTHING if name.name == self.empty else (0.0, math.inf)
        if name.name == "t":
            return self.model.start, math.inf
        if series := self.model.inputs.get(name.name):
            knots = [self.values.number(value) for value in series.values]
        else:
            knots = [self.values.number(name)]
        if any(map(math.isnan, knots)):
            return _ANY
        if not self.given:
            return min(knots), max(knots)
        return (0.0, math.inf) if min(knots) >= 0 else self._settled(name, _ANY)

    def _settled(self, expr: Expr, found: Interval) -> Interval:
        """The sign of what interval arithmetic leaves on both sides of 0."""
        used = self.model.dependencies(expr)
        if self.given and used.isdisjoint(self.model.compartments):
            low, high = self.given.of(expr)
            if low >= 0 or high <= 0:
                self.assumed[expr if low >= 0 else -expr] = None
                return (0.0, found[1]) if low >= 0 else (found[0], 0.0)
        elif isinstance(expr, Call) and expr.op == "+" and len(used) <= _MOST_NAMES:
            terms = self.algebra.expand(expr, deep=True)
            signs = map(self._is_nonnegative, (terms, negated(terms)))
            low, high = (0.0 if shown else end for shown, end in zip(signs, found, strict=True))
            return low, high
        return found

    def _call(self, call: Call) -> Interval:
        op, args = call.op, call.args
        if op == "if":
            low, high = self.of(args[0])
            ways = [args[1]] * (low != 0 or high != 0) + [args[2]] * (low <= 0 <= high)
            lows, highs = zip(*map(self.of, ways), strict=True)
            return min(lows), max(highs)
        if op in (">", "<") and args[:: 1 if op == ">" else -1][0] == Name(self.empty):
            return NOTHING if self.of(args[op == ">"])[0] >= 0 else (0.0, 1.0)
        if op not in OPERATIONS:
            return _ANY
        parts = [self.of(arg) for arg in args]
        lows, highs = zip(*parts, strict=True)
        if op == "+":
            return _sum(lows), _sum(highs)
        if op == "neg":
            return -highs[0], -lows[0]
        if op in ("*", "/"):
            return functools.reduce(_product, parts if op == "*" else [parts[0], _over(parts[1])])
        if op == "^":
            return _power(*parts)
        # A jump or a kink at the boundary itself may let a solution through.
        steady = lows == highs and self.model.dependencies(call).isdisjoint(self.model.compartments)
        if op in _RISING or steady:
            lows = (max(lows[0], 0.0),) if op in ("sqrt", "log") else lows
            with np.errstate(all="ignore"):
                low, high = (float(OPERATIONS[op](*np.array(ends))) for ends in (lows, highs))
            return (low, high) if low <= high else _ANY
        return (0.0, math.inf) if op == "abs" else (0.0 if op in CONDITIONS else -1.0, 1.0)

    def _is_nonnegative(self, terms: Polynomial) -> bool:
        """As a sum of products that are not negative, over a common denominator if need be."""
        algebra = self.algebra
        for _ in range(_MOST_DIVISORS + 1):
            if self._has_no_negative_part(terms):
                return True
            if self.limits and self._has_no_negative_part(self._within_limits(terms)):
                return True
            below = (
                atom
                for term in terms
                for atom, power in sorted(term)
                if power < 0 and getattr(algebra.atoms[atom], "name", "") not in self.model.states
            )
            divisor = next((a for a in below if algebra.states_in[a]), None)
            if (
                divisor is None
                or len(terms) > _MOST_TERMS
                or self.of(algebra.atoms[divisor])[0] < 0
            ):
                break
            cleared = {times(term, frozenset({(divisor, 1)})): c for term, c in terms.items()}
            terms = algebra.expand(algebra.written(cleared), deep=True)
        return False

    def _has_no_negative_part(self, terms: Polynomial) -> bool:
        groups: dict[Monomial, Polynomial] = {}
        for term, size in terms.items():
            moving, fixed = self.algebra.split(term)
            groups.setdefault(moving, {})[fixed] = size
        kept = dict(self.assumed)
        for moving, coefficient in groups.items():
            states = self.of(self.algebra.written({moving: Fraction(1)}))
            if states != NOTHING and _product(states, self._constant(coefficient))[0] < 0:
                self.assumed = kept
                return False
        return True

    def _constant(self, coefficient: Polynomial) -> Interval:
        parts = [self.of(self.algebra.written({m: c})) for m, c in coefficient.items()]
        low, high = map(_sum, zip(*parts, strict=True))
        if low < 0 < high and self.given:
            return self.of(self.algebra.written(coefficient))
        return low, high

    def _within_limits(self, terms: Polynomial) -> Polynomial:
        """With each term brought to one degree by the factor (members + rest)/whole, which is 1."""
        for limit in self.limits:
            parts = [Name(name) for name in (*limit.members, limit.rest)]
            atoms = {atom for term in self.algebra.expand(total(parts)) for atom, _ in term}
            one = self.algebra.expand(total(parts) / limit.whole, deep=True)
            degrees = {term: sum(p for atom, p in term if atom in atoms) for term in terms}
            raised: Polynomial = {}
            for degree in range(min(degrees.values(), default=0), max([0, *degrees.values()]) + 1):
                if len(raised) > _MOST_TERMS:
                    return terms
                level = {term: c for term, c in terms.items() if degrees[term] == degree}
                raised = added(multiplied(raised, one), level)
            terms = raised
        return terms


def _sum(ends: Sequence[float]) -> float:
    """1 - 0.9 - 0.1 is 0."""
    value = sum(ends)
    return 0.0 if abs(value) < _ROUNDING * max(map(abs, ends)) < math.inf else value


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _over(a: Interval) -> Interval:
    low, high = a
    if low < 0 < high or a == NOTHING:
        return _ANY
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def _power(base: Interval, exponent: Interval) -> Interval:
    low, high = base
    whole = exponent[0] == exponent[1] and exponent[0] % 1 == 0
    if low < 0 and not (whole and (exponent[0] > 0 or high < 0)):
        return _ANY
    with np.errstate(all="ignore"):
        bases = [low, high, *[0.0] * (low < 0 < high)]
        corners = np.power.outer(bases, exponent)
    return float(corners.min()), float(corners.max())
