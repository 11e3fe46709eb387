"""Brackets of raw equations that are one factor of one rate, and are not multiplied out.

S*(1 - exp(-beta*I)) is not two opposing flows, and no part of beta*I*(N - I - A) is a death.
"""

from __future__ import annotations

import functools

from lafiya.model.core import Model
from lafiya.model.delays import without_delays
from lafiya.model.expressions.tree import ONE, Call, Expr, Name, total, walk
from lafiya.model.terms import Algebra


def taken_away(node: Expr) -> list[Expr]:
    """The b and c of a - b - c; nothing for any other form."""
    if not isinstance(node, Call) or node.op != "+":
        return []
    taken = [a.args[0] for a in node.args if isinstance(a, Call) and a.op == "neg"]
    return taken if len(taken) == len(node.args) - 1 and node.args[0] != -taken[0] else []


def is_plain_sum(expr: Expr) -> bool:
    return all(isinstance(n, Name) or getattr(n, "op", "") == "+" for n in walk(expr))


@functools.lru_cache(maxsize=32)
def whole_brackets(flat: Model) -> frozenset[Expr]:
    """Each constant or total less something that the infected bring about, without delays."""
    flat = without_delays(flat)
    infected, algebra = set(flat.infected or ()), Algebra(flat)
    uninfected = {Name(name) for name in flat.compartments.keys() - infected}

    def is_whole(node: Call) -> bool:
        first, taken = node.args[0], taken_away(node)
        if taken == [ONE]:
            return getattr(first, "op", "") in ("exp", "^")
        if first not in uninfected and flat.dependencies(first) & flat.compartments.keys():
            return False
        if all(map(is_plain_sum, taken)):
            return bool(flat.dependencies(*taken) & infected)
        return first not in uninfected and all(
            algebra.split(term)[0]
            and uninfected.isdisjoint(algebra.atoms[atom] for atom, power in term if power > 0)
            for term in algebra.expand(total(taken), deep=True)
        )

    formulas = [d.value for d in flat.definitions.values() if d.name in flat.used]
    sides = [equation.value for equation in flat.equations.values()]
    return frozenset(
        node
        for formula in (formulas + sides if sides else ())
        for node in walk(formula)
        if isinstance(node, Call) and taken_away(node) and node not in sides and is_whole(node)
    )
