"""The ways in which a state can jump, and which of them a given rate is made of."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias, TypeVar

import numpy as np

from lafiya.model.core import Model
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.polynomials import (
    UNIT,
    Monomial,
    Polynomial,
    added,
    divides,
    multiplied,
    negated,
    times,
)
from lafiya.model.expressions.tree import Call, Expr, Name
from lafiya.model.terms import Algebra

ONCE: Polynomial = {UNIT: Fraction(1)}
_TIMES_TRIED = 2001
_T = TypeVar("_T")


@dataclass(eq=False)
class Channel:
    """At `rate`, all of `changes` happen at once, and some of what is `joined` to them."""

    rate: Expr
    changes: dict[str, float]
    joined: list[Joined] = field(default_factory=list)

    @property
    def taken(self) -> dict[str, float]:
        return {name: -change for name, change in self.changes.items() if change < 0}


@dataclass(frozen=True)
class Match:
    """A rate holds `multiple` times these `terms` of a channel's rate."""

    channel: Channel
    terms: Polynomial
    multiple: Polynomial


@dataclass(frozen=True)
class Joined:
    """Changes that each term of a channel's rate brings some multiple of; of people if `whole`."""

    changes: dict[str, float]
    multiples: dict[Monomial, Polynomial]
    whole: bool


_Key: TypeAlias = frozenset[tuple[Monomial, Fraction]]
_Pool: TypeAlias = list[tuple[Channel, Polynomial]]


class Matcher:
    """Finds channels in rates, for one flat model over a run that ends at `end`."""

    def __init__(self, flat: Model, end: float) -> None:
        self.model, self.algebra = flat, Algebra(flat)
        self._values = Values(flat, {"t": np.linspace(flat.start, end, _TIMES_TRIED)}, batch=1)
        self.terms = functools.cache(lambda rate: self.algebra.expand(rate, deep=True))
        self._key = functools.cache(lambda rate: frozenset(self.terms(rate).items()))
        self._groups = functools.cache(lambda rate: self._grouped(self.terms(rate)))

    def sizes(self, coefficient: Polynomial) -> Array:
        """Its values through the run."""
        return self._values.of(self.algebra.written(coefficient))

    def find(
        self, rate: Expr, among: Sequence[Channel], whole: bool
    ) -> tuple[list[Match], Polynomial]:
        """The channels that `rate` counts, and what is left of it. A `whole` count is of people."""
        written = {self._key(channel.rate): channel for channel in reversed(among)}
        found = [m for m in self._as_written(rate, ONCE, written) if self._fits(m.multiple, whole)]
        rest = added(self.terms(rate), *(negated(multiplied(m.terms, m.multiple)) for m in found))
        pools = self._pools(among, self._grouped(rest).keys())
        alone = [[member] for pool in pools for member in pool if len(pool) > 1]
        pools += _complements(pools)
        for candidates, quotient in ((alone + pools, self._once), (pools, self._quotient)):
            for pool in candidates:
                terms = added(*(piece for _, piece in pool))
                multiple = quotient(rest, terms) if rest and terms else {}
                if multiple and self._fits(multiple, whole) and self.sizes(multiple).min() >= 0:
                    found += [Match(channel, piece, multiple) for channel, piece in pool]
                    rest = added(rest, negated(multiplied(terms, multiple)))
        return found, rest

    def is_distinctive(self, terms: Polynomial) -> bool:
        """Whether it is more than a typed number times one amount, as any rate may be by chance."""
        return all(sum(abs(power) for _, power in term) > 1 for term in terms)

    def _fits(self, multiple: Polynomial, whole: bool) -> bool:
        low, high = (sizes := self.sizes(multiple)).min(), sizes.max()
        if not np.isfinite(sizes).all():
            return False
        if whole:
            return bool(low >= 0 and high <= math.floor(low) + 1)
        return "t" not in self.model.dependencies(self.algebra.written(multiple))

    def _as_written(
        self, expr: Expr, multiple: Polynomial, channels: dict[_Key, Channel]
    ) -> Iterator[Match]:
        """The channels whose whole rates are terms of `expr`, perhaps with a factor."""
        is_amount = isinstance(expr, Name) and expr.name in self.model.compartments
        if (channel := channels.get(self._key(expr))) and (multiple == ONCE or not is_amount):
            yield Match(channel, self.terms(expr), multiple)
        elif isinstance(expr, Name) and expr.name in self.model.definitions:
            yield from self._as_written(self.model.definitions[expr.name].value, multiple, channels)
        elif isinstance(expr, Call) and expr.op in ("+", "neg"):
            for term in expr.args:
                signed = multiple if expr.op == "+" else negated(multiple)
                yield from self._as_written(term, signed, channels)
        elif isinstance(expr, Call) and expr.op == "*":
            moving = [arg for arg in expr.args if self._groups(arg).keys() - {UNIT}]
            if len(moving) == 1:
                factors = (self.terms(arg) for arg in expr.args if arg is not moving[0])
                multiple = functools.reduce(multiplied, factors, multiple)
                yield from self._as_written(moving[0], multiple, channels)

    def _grouped(self, terms: Polynomial) -> dict[Monomial, Polynomial]:
        """The coefficient of each product of states."""
        groups: dict[Monomial, Polynomial] = {}
        for term, size in terms.items():
            moving, fixed = self.algebra.split(term)
            groups.setdefault(moving, {})[fixed] = size
        return groups

    def _pools(self, among: Sequence[Channel], groups: Iterable[Monomial]) -> list[_Pool]:
        """Pieces of rates, with those that differ only by a number together."""
        pools: dict[object, _Pool] = defaultdict(list)
        wanted = set(groups)
        for channel in among if wanted else ():
            if not wanted.isdisjoint(self._groups(channel.rate)):
                for piece in self._pieces(channel.rate):
                    scale = sum(map(abs, piece.values()))
                    shape = frozenset((term, size / scale) for term, size in piece.items())
                    pools[shape].append((channel, piece))
        return list(pools.values())

    def _pieces(self, rate: Expr) -> list[Polynomial]:
        """Parts of a rate that could each be a rate: (a + b*(1 - p))*I has two."""
        pieces = []
        for group, coefficient in self._groups(rate).items():
            lessened = [term for term, size in coefficient.items() if size < 0]
            families: dict[Monomial, Polynomial] = {}
            for term in sorted(coefficient, key=len):
                roots = (
                    r for r in families if divides(r, term) and any(divides(r, m) for m in lessened)
                )
                families.setdefault(next(roots, term), {})[term] = coefficient[term]
            if not all(self.sizes(family).min() >= 0 for family in families.values()):
                return [self.terms(rate)]
            pieces += [multiplied({group: Fraction(1)}, family) for family in families.values()]
        return pieces

    def _once(self, rest: Polynomial, terms: Polynomial) -> Polynomial:
        """Not where x is only the first term of (1 - p)*x."""
        if terms.items() <= rest.items():
            return {} if min(self._quotient(rest, terms).values(), default=0) < 0 else ONCE
        return {}

    def _quotient(self, rest: Polynomial, terms: Polynomial) -> Polynomial:
        if not self.is_distinctive(terms):
            return {}
        pivot = max(terms, key=len)
        shares = {
            times(m, pivot, -1): c / terms[pivot] for m, c in rest.items() if divides(pivot, m)
        }
        multiple = self._grouped(shares).get(UNIT, {})
        return multiple if multiplied(terms, multiple).items() <= rest.items() else {}


def join(changes: dict[str, float], found: Iterable[Match], whole: bool) -> None:
    multiples: dict[Channel, dict[Monomial, Polynomial]] = defaultdict(dict)
    for match in found:
        own = multiples[match.channel]
        for term in match.terms:
            own[term] = added(own.get(term, {}), match.multiple)
    for channel, own in multiples.items():
        channel.joined.append(Joined(changes, own, whole))


def linked(members: Iterable[_T], links: Iterable[Collection[_T]]) -> list[list[_T]]:
    """The sets that links make of some members, each in the order given."""
    group = {member: {member} for member in members}
    for link in links:
        sets = [group[member] for member in link if member in group]
        if any(other is not sets[0] for other in sets):
            merged = set[_T]().union(*sets)
            group |= dict.fromkeys(merged, merged)
    found: dict[int, list[_T]] = {}
    for member, own in group.items():
        found.setdefault(id(own), []).append(member)
    return list(found.values())


def _complements(pools: list[_Pool]) -> list[_Pool]:
    """Pools whose terms cancel, as p*x and (1 - p)*x do, taken together."""
    holders: dict[Monomial, list[int]] = defaultdict(list)
    for number, pool in enumerate(pools):
        for term in pool[0][1]:
            holders[term].append(number)
    groups = linked(range(len(pools)), holders.values())
    return [[member for k in group for member in pools[k]] for group in groups if len(group) > 1]
