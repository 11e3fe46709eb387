"""A model's expressions multiplied out into sums of terms, so that terms can be compared."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Literal

from lafiya.model.core import Model
from lafiya.model.delays import undelayed
from lafiya.model.evaluate import Values
from lafiya.model.expressions.polynomials import (
    UNIT,
    Monomial,
    Polynomial,
    added,
    multiplied,
    negated,
    times,
)
from lafiya.model.expressions.tree import (
    ONE,
    Call,
    Expr,
    Name,
    Number,
    map_children,
    product,
    total,
)

_MOST_TERMS = 4000
_HIGHEST_POWER = 6
_MOST_BITS = 8192


def _bits(polynomial: Polynomial) -> int:
    """The length of the longest exact coefficient, which powers of powers multiply."""
    return max(((c.numerator * c.denominator).bit_length() for c in polynomial.values()), default=0)


class Algebra:
    """Polynomials over the atoms of one flat model: its names, and what cannot be multiplied out.

    Atoms that are equal once definitions are written out, such as N and (S + I), are one atom.
    The brackets in `whole` are never multiplied out. What `is_negative`, such as log(1 - p),
    becomes minus an atom, so that a term's sign is that of its coefficient. `opens` says which
    parameters that are formulas of others are written out. With `numerals`, a number other than 1
    is an atom as a name is, so that 0.1 + 0.02 stays two terms. A delay is taken down to the names
    in what it delays.
    """

    def __init__(
        self,
        flat: Model,
        whole: Collection[Expr] = (),
        is_negative: Callable[[Expr], bool] = lambda _: False,
        opens: Literal["none", "sums", "all"] = "sums",
        numerals: bool = False,
    ) -> None:
        self.numerals = numerals
        self.model, self.whole, self._is_negative, self._opens = flat, whole, is_negative, opens
        self.atoms: list[Expr] = []
        self.states_in: list[frozenset[str]] = []
        self._known: dict[object, Polynomial] = {}
        self._opened: dict[tuple[str | Call, bool], Polynomial] = {}
        for name in flat.definitions:
            self.expand(Name(name))

    def expand(self, expr: Expr, deep: bool = False) -> Polynomial:
        """`expr` as a polynomial. Definitions that hold states stay whole unless `deep`."""
        if isinstance(expr, Number):
            if self.numerals and abs(expr.value) not in (0, 1):
                atom = self._atom(Number(abs(expr.value)), abs(expr.value))
                return atom if expr.value > 0 else negated(atom)
            return {UNIT: Fraction(repr(expr.value))} if expr.value else {}
        if isinstance(expr, Name):
            return self._name(expr, deep)
        assert isinstance(expr, Call)
        if expr.op == "+":
            if self.whole and (undelayed(expr) if self.model.delays else expr) in self.whole:
                parts = (self.expand(term, deep=True) for term in expr.args)
                return self._atom(expr, frozenset(added(*parts).items()))
            return added(*(self.expand(term, deep) for term in expr.args))
        if expr.op == "neg":
            return negated(self.expand(expr.args[0], deep))
        if expr.op == "delay":
            if (expr, deep) not in self._opened:
                self._opened[expr, deep] = self._delayed(expr, deep)
            return self._opened[expr, deep]
        if factors := self._factors(expr, deep):
            result = factors[0]
            for factor in factors[1:]:
                if (
                    len(result) * len(factor) > _MOST_TERMS
                    or _bits(result) + _bits(factor) > _MOST_BITS
                ):
                    return self._atom(expr, expr)
                result = multiplied(result, factor)
            return result
        keys = tuple(map(self._key, expr.args))
        return self._atom(expr, (expr.op, frozenset(keys) if expr.op in ("min", "max") else keys))

    def varies(self, expr: Expr) -> bool:
        return self.model.varies(expr)

    def split(self, monomial: Monomial) -> tuple[Monomial, Monomial]:
        """The part of a term that holds states, and its coefficient."""
        moving = frozenset(item for item in monomial if self.states_in[item[0]])
        return moving, monomial - moving

    def cancels(self, rate: Expr) -> bool:
        """Whether a rate such as (1 - p - q)*I is zero at the model's values, to rounding error."""
        groups: dict[Monomial, list[Expr]] = {}
        for term, size in self.expand(rate).items():
            moving, fixed = self.split(term)
            groups.setdefault(moving, []).append(self.written({fixed: size}))
        if any(len(g) == 1 or "t" in self.model.dependencies(*g) for g in groups.values()):
            return False
        sizes = (list(map(Values(self.model).number, group)) for group in groups.values())
        return all(abs(sum(parts)) < 1e-12 * max(map(abs, parts)) for parts in sizes)

    def written(self, polynomial: Mapping[Monomial, Fraction | int]) -> Expr:
        """A polynomial as a person would write it, with the common factor taken out."""
        if not polynomial:
            return Number(0.0)
        first, *others = map(dict, polynomial)
        common = frozenset(
            (atom, min((p, *(other[atom] for other in others)), key=abs))
            for atom, p in first.items()
            if all(other.get(atom, 0) * p > 0 for other in others)
        )
        if not others:
            return self._term(next(iter(polynomial.values())), common)
        rest = sorted(polynomial.items(), key=lambda item: (item[1] < 0, len(item[0])))
        inside = total(self._term(c, times(monomial, common, -1)) for monomial, c in rest)
        return self._term(Fraction(1), common, inside)

    def _term(self, coefficient: Fraction | int, monomial: Monomial, inside: Expr = ONE) -> Expr:
        def powers(items: Iterable[tuple[int, int]]) -> list[Expr]:
            return [
                self.atoms[a] if abs(p) == 1 else Call("^", (self.atoms[a], Number(abs(p))))
                for a, p in sorted(items)
            ]

        moving, fixed = self.split(frozenset(item for item in monomial if item[1] > 0))
        size = Number(float(min(abs(Fraction(coefficient)), Fraction(10) ** 308)))
        above = product([size, *powers(fixed), inside, *powers(moving)])
        term = above / product(powers(item for item in monomial if item[1] < 0))
        return -term if coefficient < 0 else term

    def _name(self, name: Name, deep: bool) -> Polynomial:
        if (name.name, deep) not in self._opened:
            self._opened[name.name, deep] = self._open(name, deep)
        return self._opened[name.name, deep]

    def _open(self, name: Name, deep: bool) -> Polynomial:
        if parameter := self.model.parameters.get(name.name):
            is_sum = isinstance(parameter.value, Call) and parameter.value.op == "+"
            opened = self._opens == "all" or (is_sum and self._opens == "sums")
            if opened and self.model.dependencies(parameter.value):
                return self.expand(parameter.value, deep)
        elif definition := self.model.definitions.get(name.name):
            if deep or not self._states(name):
                return self.expand(definition.value, deep)
            return self._atom(name, self._key(name))
        return self._atom(name, name.name)

    @cached_property
    def _lags(self) -> Algebra:
        """In which numbers add up."""
        return Algebra(self.model) if self.numerals else self

    def _delayed(self, call: Call, deep: bool) -> Polynomial:
        what, lag = call.args

        def earlier(part: Expr, by: Expr = lag) -> Expr:
            return Call("delay", (part, by)) if self.varies(part) else part

        if not (length := self._lags._key(lag)) or not self.varies(what):
            return self.expand(what, deep)
        if isinstance(what, Call) and what.op == "delay":
            return self.expand(earlier(what.args[0], what.args[1] + lag), deep)
        if isinstance(what, Call) and what.op != "slope":
            return self.expand(map_children(what, earlier), deep)
        if isinstance(what, Name) and (definition := self.model.definitions.get(what.name)):
            if deep:
                return self.expand(earlier(definition.value), deep)
            return self._atom(call, self._key(call))
        return self._atom(call, ("delay", what, length))

    def _factors(self, call: Call, deep: bool) -> list[Polynomial]:
        if call.op == "*":
            return [self.expand(factor, deep) for factor in call.args]
        if call.op == "/":
            return [self.expand(call.args[0], deep), self._reciprocal(call.args[1], deep)]
        exponent = call.args[-1]
        power = exponent.value if call.op == "^" and isinstance(exponent, Number) else 0
        if 1 <= power <= _HIGHEST_POWER and power % 1 == 0:
            return [self.expand(call.args[0], deep)] * int(power)
        return []

    def _reciprocal(self, expr: Expr, deep: bool) -> Polynomial:
        polynomial = self.expand(expr, deep)
        if len(polynomial) != 1:
            polynomial = self._atom(expr, self._key(expr))
        ((monomial, coefficient),) = polynomial.items()
        return {times(UNIT, monomial, -1): 1 / coefficient}

    def _key(self, expr: Expr) -> object:
        return frozenset(self.expand(expr, deep=True).items())

    def _states(self, expr: Expr) -> frozenset[str]:
        return frozenset(self.model.dependencies(expr) & self.model.compartments.keys())

    def _atom(self, expr: Expr, key: object) -> Polynomial:
        if key not in self._known:
            sign = -1 if self._is_negative(expr) else 1
            self._known[key] = {frozenset({(len(self.atoms), 1)}): Fraction(sign)}
            self.atoms.append(expr if sign > 0 else -expr)
            self.states_in.append(self._states(expr))
        return dict(self._known[key])
