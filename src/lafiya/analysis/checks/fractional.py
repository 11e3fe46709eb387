"""Caputo's derivative: rates of the wrong dimension, and integrals that count nobody."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from lafiya.analysis.checks.dimensions import Dimensions
from lafiya.analysis.checks.finding import Finding
from lafiya.analysis.checks.order import Order
from lafiya.analysis.numerical.structure import Structure
from lafiya.errors import listing
from lafiya.model.core import Model, base_name
from lafiya.model.expressions.polynomials import Monomial, divides
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import ONE, Call, Expr, Name, Number, children, walk
from lafiya.model.flatten import inline, right_hand_sides
from lafiya.model.terms import Algebra

_MOST_NAMED = 12


def check_order(model: Model, structure: Structure) -> Iterator[Finding]:
    if model.order:
        yield from _Rates(model, structure.model).findings()
        yield from _integrals(structure)


class _Rates:
    def __init__(self, model: Model, flat: Model) -> None:
        self.model, self.flat, self.order = model, flat, Order(flat)
        self.algebra = Algebra(flat, opens="all", numerals=True)
        has_units = flat.time_unit and any(q.unit for q in flat.quantities.values())
        self.units = Dimensions(flat) if has_units else None

    def findings(self) -> Iterator[Finding]:
        rates: dict[str, Expr] = {}
        for right in right_hand_sides(self.model).values():
            for term in self.algebra.expand(right, deep=True):
                if not self.is_mended(term) and (rate := self.rate(term)) != ONE:
                    rates[re.sub(r"\[.*?\]", "", to_text(rate))] = rate
        if not rates:
            return
        order, unit = self.order.text, self.model.time_unit or "time"
        first = min(rates, key=lambda text: (not isinstance(rates[text], Name), len(text)))
        first = first if isinstance(rates[first], Name | Number) else f"({first})"
        yield Finding(
            "rate-not-raised",
            "warning",
            f"The derivatives are per {unit}^{order}, but {listing(rates, most=_MOST_NAMED)} "
            f"{'are' if len(rates) > 1 else 'is'} not raised to the order. The two sides then "
            "differ in dimension, and the results change with the unit of time.",
            f"Raise the rate in each term to the order, as in {first}^{order}, or multiply each "
            f"right side by T^(1 - {order}), where T is a time that you choose. If the values are "
            f'per {unit}^{order} already, give them that unit, or accept = ["rate-not-raised"].',
            self.model.where("order"),
            "order",
        )

    def is_mended(self, term: Monomial) -> bool:
        """Whether it has the order in it; where units are known, just once and on a rate."""
        powers: list[float | None] = []
        for atom, power in term:
            for node in self.within(self.algebra.atoms[atom]):
                if isinstance(node, Name) and self.order.is_carried_by(node.name):
                    powers.append(None)
                is_power = isinstance(node, Call) and node.op == "^"
                if is_power and (share := self.order.share_of(children(node)[1])):
                    whole = node == self.algebra.atoms[atom]
                    time = self.time_in(children(node)[0]) if whole else None
                    powers.append(None if time is None else time * share * power)
        return None in powers or math.isclose(sum(filter(None, powers)), -1)

    def within(self, expr: Expr) -> Iterator[Expr]:
        yield from walk(inline(self.flat, expr))
        for name in self.flat.dependencies(expr) & self.flat.parameters.keys():
            yield Name(name)
            yield from walk(self.flat.parameters[name].value)

    def time_in(self, expr: Expr) -> float | None:
        """The power of time in its unit, if that is known."""
        unit = self.units.of(expr) if self.units else None
        return None if unit is None else float(unit.dimensionality.get("[time]", 0))

    def rate(self, term: Monomial) -> Expr:
        """Its coefficient, less what is known to have no time in it."""
        fixed = self.algebra.split(term)[1]
        timed = frozenset(x for x in fixed if self.time_in(self.algebra.atoms[x[0]]) != 0)
        return self.algebra.written({timed or fixed: 1})


def _integrals(structure: Structure) -> Iterator[Finding]:
    model, algebra = structure.model, structure.algebra
    moved = {m for flow in structure.flows for m in algebra.expand(flow.rate, deep=True)}
    counting: dict[str, Expr] = {}
    for name, output in model.outputs.items():
        for node in walk(output.value):
            if isinstance(node, Call) and node.op == "integral":
                terms = algebra.expand(node.args[0], deep=True)
                if any(algebra.split(m)[1] and divides(m, term) for m in moved for term in terms):
                    counting.setdefault(base_name(name), node.args[0])
    if counting:
        name, rate = next(iter(counting.items()))
        yield Finding(
            "ordinary-integral",
            "note",
            f"{listing(counting)} add{'s' * (len(counting) == 1)} up a flow by an ordinary "
            "integral over time. Under a fractional order that is not the number who moved.",
            f"To count them, add a compartment with tally = true that gains {to_text(rate)}.",
            next(o.location for n, o in model.outputs.items() if base_name(n) == name),
            name,
        )
