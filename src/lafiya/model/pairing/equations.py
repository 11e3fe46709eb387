"""Raw equations as gains and losses, each a rate times a product of compartments."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lafiya.model.core import Model, base_name
from lafiya.model.evaluate import Values
from lafiya.model.expressions.polynomials import (
    UNIT,
    Monomial,
    Polynomial,
    added,
    divides,
    negated,
    times,
)
from lafiya.model.expressions.tree import ONE, Call, Expr, Name, Number, names
from lafiya.model.pairing.brackets import taken_away, whole_brackets
from lafiya.model.terms import Algebra

SLACK = 1e-12
_SMALL = 1e-3


@dataclass(eq=False)
class Term:
    """`rate` is `root` with whatever lessens it, as in tau - d*tau. `factors` are the compartments
    in `product`, and an own term is one for each member of `state`.
    """

    state: str
    gain: bool
    product: Monomial
    root: Monomial
    rate: Polynomial
    factors: set[str]
    is_own: bool
    feeds: bool = False
    summed: bool = False


def is_contact(product: Monomial) -> bool:
    return sum(power for _, power in product if power > 0) > 1


def summands(expr: Expr) -> tuple[Expr, ...]:
    return expr.args if isinstance(expr, Call) and expr.op == "+" else (expr,)


def families(algebra: Algebra, terms: Polynomial) -> dict[Monomial, Polynomial]:
    """Terms such as tau*I - d*tau*I, each gathered under the one that divides the others."""
    found: dict[Monomial, dict[Monomial, Polynomial]] = defaultdict(dict)
    for term in sorted(terms, key=lambda m: sum(abs(power) for _, power in m)):
        alike = found[algebra.split(term)[0]]
        lessened = (
            root
            for root, family in alike.items()
            if any(c * terms[term] < 0 and divides(m, term) for m, c in family.items())
        )
        alike.setdefault(next(lessened, term), {})[term] = terms[term]
    return {root: family for alike in found.values() for root, family in alike.items()}


class Equations:
    """The `terms` of a flat model, with every abbreviation written out and numbers as names."""

    def __init__(self, flat: Model) -> None:
        # A value that is 0 for now would hide which way its terms run; in an array, 0 is for good.
        own = Values(flat)
        idle = [n for n, p in flat.parameters.items() if n == base_name(n) and not names(p.value)]
        lifted = {name: _SMALL for name in (*idle, *flat.states) if not own[name]}
        self.model, self.values = flat, Values(flat, lifted)
        self.whole = whole_brackets(flat)
        self.algebra = Algebra(flat, self.whole, self.is_negative, "all", numerals=True)
        self._sizes: dict[int, np.float64] = {}
        self.terms = [term for state in flat.equations for term in self._terms(state)]

    def is_negative(self, atom: Expr) -> bool:
        """At the start, for a constant or an exp(x) - 1. Any other atom keeps its written sign."""
        constant = self.model.dependencies(atom).isdisjoint(self.model.compartments)
        return (constant or taken_away(atom) == [ONE]) and self.values.number(atom) < 0

    def _terms(self, state: str) -> Iterator[Term]:
        """Births to a compartment's own members do not cancel against its deaths."""
        parts = summands(self.model.equations[state].value)
        expanded = [self.algebra.expand(part, deep=True) for part in parts]
        (own,) = self.algebra.expand(Name(state))
        born = added(
            *(
                family
                for part in expanded
                for root, family in families(self.algebra, part).items()
                if self.algebra.split(root)[0] == own and self.is_gain(root, family)
            )
        )
        for side in (born, added(*expanded, negated(born))):
            for root, family in families(self.algebra, side).items():
                gain, (product, fixed) = self.is_gain(root, family), self.algebra.split(root)
                rate = {times(m, product, -1): c if gain else -c for m, c in family.items()}
                held = (self.algebra.states_in[atom] for atom, power in product if power > 0)
                yield Term(state, gain, product, fixed, rate, set().union(*held), product == own)

    def is_gain(self, root: Monomial, family: Polynomial) -> bool:
        size = self.size(family, root)
        return size > 0 if abs(size) > SLACK else family[root] > 0

    def size(self, rate: Polynomial, unit: Monomial = UNIT) -> float:
        """The value of `rate / unit` at the model's own values."""
        with np.errstate(all="ignore"):
            value = sum(
                float(c) * math.prod(self._size(atom) ** p for atom, p in times(m, unit, -1))
                for m, c in rate.items()
            )
        return 0.0 if math.isnan(value) else float(value)

    def _size(self, atom: int) -> np.float64:
        if atom not in self._sizes:
            self._sizes[atom] = np.float64(self.values.number(self.algebra.atoms[atom]))
        return self._sizes[atom]

    def named(self, rate: Monomial) -> Monomial:
        """Without its typed numbers."""
        return frozenset(f for f in rate if not isinstance(self.algebra.atoms[f[0]], Number))

    def arrays(self, rate: Monomial) -> frozenset[str]:
        used = (name for atom, _ in rate for name in names(self.algebra.atoms[atom]))
        return frozenset(base_name(name) for name in used if name != base_name(name))
