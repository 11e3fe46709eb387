"""The formulas of equilibria that were found in numbers."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lafiya.analysis.algebra.symbolic import Symbols
from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.equilibria.endemic import EndemicEquation, endemic_equation
from lafiya.analysis.equilibria.exact import ClosedForm, closed_form
from lafiya.analysis.equilibria.feasible import Equilibrium
from lafiya.analysis.equilibria.local_stability import with_formulas
from lafiya.analysis.reproduction.r0 import ReproductionNumber
from lafiya.analysis.reproduction.rewriting import InTermsOf
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import walk

_RATIONAL = ("+", "*", "/", "neg")


def state_of(point: Equilibrium, names: Sequence[str]) -> Array:
    return np.array([point.state[name] for name in names])


def with_endemic_equation(
    points: Sequence[Equilibrium], in_terms: InTermsOf, absent: Collection[str], budget: Budget
) -> tuple[tuple[Equilibrium, ...], EndemicEquation | None]:
    """That of the states in which the `absent` are empty, and the points with what it gives."""
    own = [p for p in points if p.kind == "endemic" and not any(p.state[n] for n in absent)]
    known = [state_of(point, in_terms.short.symbols.system.states) for point in own]
    found = budget.attempt("the endemic state", partial(endemic_equation, in_terms, absent, known))
    if not found:
        return tuple(points), None
    forms = dict(zip(own, found[1], strict=True))
    return tuple(replace(p, closed_form=forms.get(p, p.closed_form)) for p in points), found[0]


def in_symbols(
    point: Equilibrium,
    symbols: Symbols,
    r0: ReproductionNumber | None,
    numbers: Sequence[InTermsOf],
    budget: Budget,
) -> Equilibrium:
    """With its closed form, if it has none yet, and its Jacobian."""
    state, form = state_of(point, symbols.system.states), point.closed_form
    if r0 and r0.state_formulas and np.allclose(state, list(r0.state.values())):
        form = ClosedForm(r0.state_formulas, r0.state_formulas)
    elif not form:
        work = partial(closed_form, symbols, state, numbers)
        form = budget.attempt(f"the {point.kind} state", work, 0.1)
    if symbols.system.past:
        return replace(point, closed_form=form)
    formulas = form.formulas if form else {}
    if form and all(
        getattr(x, "op", "+") in _RATIONAL for f in form.compact.values() for x in walk(f)
    ):
        formulas = form.compact
    jacobian = partial(with_formulas, symbols, state, point.stability, formulas, numbers)
    stability = budget.attempt("the Jacobian", jacobian, 0.2)
    return replace(point, closed_form=form, stability=stability or point.stability)
