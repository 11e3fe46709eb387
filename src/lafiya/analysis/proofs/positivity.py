"""That no compartment can go negative: where one is empty, its own derivative is not negative
(Nagumo's condition; Smith 1995, "Monotone Dynamical Systems", section 5.2).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lafiya.analysis.numerical.system import System
from lafiya.analysis.proofs.bounds import NOTHING, Bounds, Limit
from lafiya.model.core import Compartment
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.polynomials import times
from lafiya.model.expressions.tree import (
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    product,
    total,
    walk,
)
from lafiya.model.flatten import right_hand_sides
from lafiya.model.terms import Algebra

_TRACE = 1e-12


@dataclass(frozen=True)
class Positivity:
    """`boundaries` has each derivative where its own compartment is 0.

    `unproven` lists those not shown to be non-negative there. If there are any, yet all is shown
    for solutions that start within some limits, `within` has each sum and its limit. A `general`
    proof holds for all non-negative parameters that keep each of `assumed` non-negative; any other
    is for the model's values. `divides` says that some rate has a compartment in its divisor.
    """

    unproven: tuple[str, ...]
    boundaries: Mapping[str, Expr] = field(default_factory=dict)
    within: tuple[tuple[Expr, Expr], ...] = ()
    general: bool = False
    assumed: tuple[Expr, ...] = ()
    divides: bool = False

    @property
    def shown(self) -> bool:
        return not self.unproven or bool(self.within)


def positivity(system: System) -> Positivity:
    proof = _Proof(system)
    doubtful = proof.undefined() | proof.drained()
    failing = doubtful | proof.failing()
    found = Positivity(
        tuple(name for name in system.model.states if name in failing),
        {name: proof.boundary(name) for name in system.model.states},
        divides=bool(proof.divisors),
    )
    if failing:
        limits = () if doubtful or system.model.events else _limits(system)
        if not limits or (proof := _Proof(system, limits)).failing():
            return found
        found = replace(found, within=tuple((total(map(Name, k.members)), k.whole) for k in limits))
    assumed: dict[Expr, None] = {}
    if proof.failing(assumed):
        return found
    return replace(found, general=True, assumed=tuple(assumed))


def is_nonnegative(system: System, expr: Expr) -> bool:
    """Whether `expr` is shown not to be negative at any non-negative state."""
    return Bounds(system.structure.algebra, Values(system.model, system.overrides)).of(expr)[0] >= 0


class _Proof:
    def __init__(self, system: System, limits: Sequence[Limit] = ()) -> None:
        self.system, self.limits, model = system, limits, system.model
        self.rates = dict(right_hand_sides(system.source))
        rests = {k.rest: Compartment(name=k.rest, initial=ZERO) for k in limits}
        self.algebra = (
            Algebra(replace(model, compartments={**model.compartments, **rests}))
            if limits
            else system.structure.algebra
        )
        for limit in limits:  # a total that has an equation is at least the sum within it
            growth = self.rates.pop(getattr(limit.whole, "name", ""), ZERO)
            self.rates[limit.rest] = growth - total(self.rates[name] for name in limit.members)
        formulas = [*model.dynamics, *(d.value for d in system.structure.needed)]
        below = (
            n.args[1] for f in formulas for n in walk(f) if isinstance(n, Call) and n.op == "/"
        )
        self.divisors = {frozenset(system.structure.states_in(b)) for b in set(below)} - {
            frozenset()
        }

    def bounds(self, empty: str = "", general: bool = False) -> Bounds:
        values = Values(self.system.model, self.system.overrides)
        return Bounds(self.algebra, values, empty, self.limits, self.bounds() if general else None)

    def failing(self, assumed: dict[Expr, None] | None = None) -> set[str]:
        """At the model's values; or for all values, with what that needs put in `assumed`."""
        general, found = assumed is not None, set[str]()
        anywhere = self.bounds("", general)
        for name, rate in self.rates.items():
            face = self.bounds(name, general)
            if not face.of(rate)[0] >= 0:
                found.add(name)
            if assumed is not None:
                assumed |= face.assumed
        for name, value in (pair for e in self.system.model.events for pair in e.assignments):
            if not anywhere.of(value)[0] >= 0:
                found.add(name)
        if assumed is not None:
            assumed |= anywhere.assumed
        return found

    def _rates_at(self, states: Array) -> Array:
        given = self.system.overrides | dict(zip(self.rates, states, strict=True))
        rows = Values(self.system.model, given, batch=1).of_each(list(self.rates.values()))
        return np.array(np.broadcast_arrays(states[0], *rows)[1:])

    def undefined(self) -> set[str]:
        """Those whose derivative has no value on their boundary, as I*(cap/I) has none."""
        n = len(self.rates)
        states = np.random.default_rng(0).integers(1, 1000, (n, n)) * (1 - np.eye(n)) / 1024
        rates = np.diag(self._rates_at(states)) if n else ()
        return {name for name, x in zip(self.rates, rates, strict=True) if not math.isfinite(x)}

    def drained(self) -> set[str]:
        """Those in a divisor that still falls as it empties, as N does where each x loses h*x/N."""
        groups = list(self.divisors)
        if not groups:
            return set()
        inside = np.array([[name in group for group in groups] for name in self.rates])
        found: set[str] = set()
        for emptied in (inside, np.ones_like(inside)):
            near, nearer = (
                self._rates_at(np.where(emptied, trace, 1.0)) * inside
                for trace in (_TRACE, _TRACE / 1000)
            )
            loss = -near.sum(axis=0)
            falling = (loss > 1e-9 * abs(near).max(axis=0)) & (-nearer.sum(axis=0) > loss / 2)
            found = found.union(*(g for g, falls in zip(groups, falling, strict=True) if falls))
        return found

    def boundary(self, name: str) -> Expr:
        """The derivative without the terms that are 0 there, whatever the parameters."""
        face = self.bounds(name, general=True)

        def left(expr: Expr) -> Expr:
            if face.of(expr) == NOTHING:
                return ZERO
            if not isinstance(expr, Call):
                return expr
            if expr.op == "exp" and face.of(expr.args[0]) == NOTHING:
                return ONE
            parts = [left(arg) for arg in expr.args]
            if expr.op == "neg":
                return -parts[0]
            joined = {"+": total, "*": product}.get(expr.op)
            return joined(parts) if joined else Call(expr.op, tuple(parts))

        return left(self.rates[name])


def _limits(system: System) -> list[Limit]:
    """Limits that hold at the start and share no compartment, the widest first."""
    found: list[Limit] = []
    start = Values(system.model, system.overrides)
    for members, whole in sorted(_candidates(system), key=lambda pair: -len(pair[0])):
        used = system.model.dependencies(whole)
        is_total = isinstance(whole, Name) and whole.name in system.model.states
        fixed = used.isdisjoint({"t", *system.model.states})
        taken = {name for k in found for name in (*k.members, *system.model.dependencies(k.whole))}
        size = start.number(total(map(Name, members)))
        if (
            (is_total or fixed)
            and taken.union(members).isdisjoint(used & set(system.model.states))
            and taken.isdisjoint(members)
            and 0 < size <= start.number(whole) * (1 + 1e-9) < math.inf
        ):
            found.append(Limit(members, whole, f"<rest {len(found)}>"))
    return found


def _candidates(system: System) -> Iterator[tuple[tuple[str, ...], Expr]]:
    """From brackets such as N - I - A and 1 - N/K, and where a population starts or settles."""
    structure, model, algebra = system.structure, system.model, system.structure.algebra
    singles = {next(iter(algebra.expand(Name(name)))): name for name in model.states}
    formulas = [*model.dynamics, *(d.value for d in structure.needed)]
    for node in (n for f in formulas for n in walk(f) if n not in model.dynamics):
        terms = algebra.expand(node, deep=True) if getattr(node, "op", "") == "+" else {}
        taken = {term: algebra.split(term) for term, size in terms.items() if size < 0}
        rates = {(fixed, terms[term]) for term, (_, fixed) in taken.items()}
        if len(rates) == 1 == len(terms) - len(taken) and all(
            moving in singles for moving, _ in taken.values()
        ):
            ((rate, size),) = rates
            whole = {times(m, rate, -1): -c / size for m, c in terms.items() if c > 0}
            yield tuple(singles[moving] for moving, _ in taken.values()), algebra.written(whole)
    start = Values(model, system.overrides)
    for members in structure.populations:
        people = start.number(total(map(Name, members)))
        wholes = (ONE, *(Name(name) for name in model.parameters if name in model.used))
        yield from ((members, w) for w in wholes if math.isclose(start.number(w), people))
        net = algebra.expand(total(right_hand_sides(system.source)[n] for n in members), deep=True)
        (first,) = algebra.expand(Name(members[0]))
        supply = {m: c for m, c in net.items() if not algebra.split(m)[0]}
        deaths = {m - first: -c for m, c in net.items() if algebra.split(m)[0] == first}
        if supply and deaths:
            settled = algebra.written(supply) / algebra.written(deaths)
            yield members, algebra.written(algebra.expand(settled))
