"""Equilibria of rational models: all of them in exact arithmetic, and in closed form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from lafiya.analysis.algebra.abbreviations import abbreviations
from lafiya.analysis.algebra.elimination import Branch, Elimination
from lafiya.analysis.algebra.rational import Ring, length
from lafiya.analysis.algebra.solving import solution_at
from lafiya.analysis.algebra.symbolic import Symbolic, Symbols, at, exact
from lafiya.analysis.reproduction.rewriting import InTermsOf, in_terms_of_any
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import Expr
from lafiya.model.flatten import inline

_SHORT = 40
_LONGEST = 250
_WORTH = 10
"""How much longer a formula may be for needing nothing but the parameters."""


@dataclass(frozen=True, eq=False)
class Solutions:
    """`states` are all the isolated equilibria. `families` say whether there are others, in a
    continuum.
    """

    states: list[Array]
    families: bool
    endemic_families: bool


def steady_equations(symbols: Symbols, rates: Sequence[Symbolic]) -> list[Symbolic]:
    """The rates, with each conserved sum in the place of the one that it makes redundant."""
    system, equations = symbols.system, list(rates)
    if system.keeping == "with those on their way":
        raise NotImplementedError("a first integral over the past")
    starts = [
        symbols.of(inline(system.model, system.model.compartments[n].initial))
        for n in system.states
    ]
    for pivot, row in zip(system.pivots, system.conserved, strict=True):
        equations[pivot] = sp.Add(
            *(exact(w) * (s - x) for w, s, x in zip(row, symbols.states, starts, strict=True))
        )
    return equations


def all_equilibria(symbols: Symbols) -> Solutions:
    """Every non-negative equilibrium, with the parameters as exact fractions."""
    equations = [symbols.at_values(e) for e in steady_equations(symbols, symbols.equations)]
    count, infected = len(symbols.states), symbols.system.indices(symbols.system.structure.infected)
    ring, elimination = Ring(equations, symbols.states), Elimination(count)
    if len(ring.atoms) > count:
        raise NotImplementedError("not rational")
    states, families, endemic_families = [], False, False
    for branch in elimination.solve(Branch.of([ring.ratio(e) for e in equations])):
        if len(branch.equations) < len(branch.free(count)):
            zero = {variable for variable, above, _ in branch.steps if not above}
            families, endemic_families = True, endemic_families or not zero >= set(infected)
        else:
            states += [np.array(list(map(float, point))) for point in elimination.points(branch)]
    return Solutions(states, families, endemic_families)


@dataclass(frozen=True)
class ClosedForm:
    """Each formula may use the compartments before it. `compact` says the same with
    `abbreviations`. One that is `by_equation` only repeats a solution of the endemic equation.
    """

    formulas: Mapping[str, Expr]
    compact: Mapping[str, Expr]
    abbreviations: Mapping[str, Expr] = field(default_factory=dict)
    by_equation: bool = False


def closed_form(
    symbols: Symbols, state: Array, numbers: Sequence[InTermsOf] = ()
) -> ClosedForm | None:
    short = abbreviations(symbols)
    empty = {s: sp.S.Zero for s, x in zip(symbols.states, state, strict=True) if not x}
    equations = [at(e, empty) for e in steady_equations(symbols, short.equations)]
    sizes = {s: x for s, x in zip(symbols.states, state, strict=True) if x}
    chain = solution_at(symbols, equations, sizes, state)
    if chain is None or len(chain) < len(sizes):
        return None
    done: dict[Symbolic, Symbolic] = {}
    for symbol, formula in chain.items():
        forms = [formula, at(formula, {s: f for s, f in done.items() if length(f) < _SHORT})]
        chained, whole = (in_terms_of_any(short, numbers, form) for form in forms)
        done[symbol] = whole if length(whole) <= length(chained) + _WORTH else chained
    if max(map(length, done.values()), default=0) > _LONGEST:
        return None
    done = empty | done
    return ClosedForm(
        {s.name: short.written_out(formula) for s, formula in done.items()},
        {s.name: symbols.back(formula) for s, formula in done.items()},
        short.used_by(*done.values()),
    )
