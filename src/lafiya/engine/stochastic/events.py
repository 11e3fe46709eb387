"""How an event's new values become whole people."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from lafiya.engine.stochastic.channels import linked
from lafiya.model.core import Event, Model
from lafiya.model.expressions.polynomials import Polynomial, added, negated
from lafiya.model.expressions.tree import COMPARISONS, Call, Expr, Name, walk
from lafiya.model.terms import Algebra


@dataclass(frozen=True)
class Firing:
    """An event, by positions in the state. `targets` pairs each with the slot of its new value.

    The fractions of `drawn` are drawn in that order. Each of `copies` is a tally, with the
    compartments whose changes it counts and their signs.
    """

    time: float | None
    condition: int | None
    fires_at_start: bool
    targets: tuple[tuple[int, int], ...]
    drawn: tuple[int, ...]
    copies: tuple[tuple[int, tuple[tuple[int, int], ...]], ...]
    counts: tuple[int, ...]


def levels(flat: Model, touched: Collection[str]) -> set[str]:
    """Compartments that hold a value and no people, such as a rate that an event sets."""
    values = [pair for event in flat.events for pair in event.assignments]
    exchanged = {
        name
        for event in flat.events
        for target, value in event.assignments
        for other in flat.dependencies(value) & dict(event.assignments).keys() - {target}
        for name in (target, other)
    }
    found = {name for name, value in values if name in flat.used or "t" in flat.dependencies(value)}
    signed = {name for name, compartment in flat.compartments.items() if compartment.signed}
    return (found - exchanged | signed).difference(touched)


def drawing(
    algebra: Algebra, event: Event, whole: Collection[str]
) -> tuple[list[str], dict[str, dict[str, int]]]:
    """The order to draw in, with the ends of each move together, and the tallies that copy."""
    flat = algebra.model
    changes = {
        name: algebra.expand(value - Name(name), deep=True)
        for name, value in event.assignments
        if name in whole
    }
    holders: dict[object, list[str]] = {}
    for name, change in changes.items():
        for term in change:
            holders.setdefault(algebra.split(term)[0], []).append(name)
    order, copies = list[str](), dict[str, dict[str, int]]()
    for group in linked(changes, holders.values()):
        idle = [n for n in reversed(group) if flat.compartments[n].tally or n not in flat.used]
        for name in sorted(idle, key=lambda name: not flat.compartments[name].tally):
            sources = {source for counted in copies.values() for source in counted}
            others = {other: changes[other] for other in group if other != name}
            surplus = added(*(changes[member] for member in group))
            gains = any(size * surplus.get(term, 0) > 0 for term, size in changes[name].items())
            if gains and name not in sources and (counted := _counted(changes[name], others)):
                copies[name] = counted
                group.remove(name)
        for pair in itertools.combinations(group, 2):
            if not added(*(changes[name] for name in pair)) and not {*pair} & {*order}:
                order += pair
        order += [name for name in group if name not in order]
    return order, copies


def _counted(rest: Polynomial, others: Mapping[str, Polynomial]) -> dict[str, int]:
    """The gains, or else the losses, that add up to a change."""
    counted = {}
    for sign, (name, change) in itertools.product((1, -1), others.items()):
        part = change if sign > 0 else negated(change)
        if part and part.items() <= rest.items():
            counted[name], rest = sign, added(rest, negated(part))
    return {} if rest else counted


def thresholds(flat: Model) -> list[Expr]:
    """Each comparison on the state that a condition rests on. A leap ends where one turns."""
    conditions = [event.condition for event in flat.events if event.condition]
    needed = flat.dependencies(*conditions)
    formulas = [d.value for name, d in flat.definitions.items() if name in needed]
    found = [
        Call(op, node.args)
        for formula in (*conditions, *formulas)
        for node in walk(formula)
        if isinstance(node, Call)
        and node.op in COMPARISONS
        and not flat.dependencies(node).isdisjoint(flat.compartments)
        for op in (("<", ">") if node.op in ("==", "!=") else (node.op,))
    ]
    return list(dict.fromkeys(found))
