"""The reproduction number of a rare strain where the others are endemic.

It is the radius of F V^-1 over the compartments that carry it (van den Driessche & Watmough 2002).
Catching it is a new infection, whoever does so; a carrier's catching another is a transition.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from lafiya.analysis.algebra.abbreviations import abbreviations
from lafiya.analysis.algebra.rational import length
from lafiya.analysis.algebra.solving import explicit
from lafiya.analysis.algebra.symbolic import Symbolic, Symbols, agree, at, jacobian
from lafiya.analysis.equilibria.exact import ClosedForm
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.next_generation import NextGeneration, spectral_radius
from lafiya.analysis.reproduction.radius import radii
from lafiya.analysis.reproduction.rewriting import InTermsOf, in_terms_of_any
from lafiya.analysis.roots.spectrum import spectrum_among
from lafiya.errors import ComputationError
from lafiya.model.evaluate import Array
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Expr, Name, total

_LONGEST = 250


@dataclass(frozen=True)
class Invasion:
    """At the others' `state`, the `compartments` of the invader grow at `rate` while it is rare.

    In the `formula`, compartments stand for their sizes in that state.
    """

    value: float
    rate: float
    state: Mapping[str, float]
    compartments: tuple[str, ...]
    formula: Expr | None = None
    abbreviations: Mapping[str, Expr] = field(default_factory=dict)


def _gains(system: System, carriers: Sequence[str]) -> list[Expr]:
    flows = [
        *(f for f in system.structure.new_infections if not f.origin),
        *(f for f in system.structure.flows if f.origin and f.origin.name not in carriers),
    ]
    return [total(f.rate for f in flows if f.target and f.target.name == n) for n in carriers]


def invasion(
    numbers: NextGeneration, carriers: Sequence[str], state: Array, growth: float = 0.0
) -> Invasion | None:
    """Where the population grows at a steady rate, the invader must outgrow it."""
    system, rows = numbers.system, numbers.system.indices(carriers)
    net = system.jacobian(state)[np.ix_(rows, rows)] - growth * np.eye(len(rows))
    infections = system.jacobian(state, _gains(system, carriers))[:, rows]
    if not np.isfinite(net).all():
        return None
    if not _is_sound(infections, infections - net):
        among = [system.structure.infected.index(name) for name in carriers]
        infections = net + np.maximum(numbers.transitions[np.ix_(among, among)], -net)
    if not _is_sound(infections, infections - net):
        return None
    value = spectral_radius(np.linalg.solve(infections - net, infections))
    rate = float(np.linalg.eigvals(net).real.max())
    if system.past:
        try:
            among_carriers = spectrum_among(system, state, carriers)
        except ComputationError:
            return None
        if among_carriers.stable == (value > 1):  # a delayed loss overshoots
            return None
        rate = among_carriers.leading
    return Invasion(
        value,
        rate,
        dict(zip(system.states, state.tolist(), strict=True)),
        tuple(carriers),
    )


def _is_sound(infections: Array, transitions: Array) -> bool:
    slack = 1e-12 * abs(transitions).max()
    between = transitions - np.diag(np.diag(transitions))
    signs = infections.min() >= -slack and between.max() <= slack
    return bool(signs and np.linalg.eigvals(transitions).real.min() > slack)


def with_formula(
    symbols: Symbols, found: Invasion, form: ClosedForm | None, numbers: Sequence[InTermsOf]
) -> Invasion:
    """In terms of the reproduction numbers if that is short, and else of the others' state."""
    system, short, names = symbols.system, abbreviations(symbols), found.compartments
    rows, state = system.indices(names), np.array(list(found.state.values()))
    carriers = [symbols.states[i] for i in rows]
    empty = {s: sp.S.Zero for s, x in zip(symbols.states, state, strict=True) if not x}
    new = sp.Matrix([symbols.of(term) for term in _gains(system, names)])
    net = sp.Matrix([symbols.equations[i] for i in rows])
    slopes = [jacobian(m, carriers) for m in (new, new - net)]

    def radius(infections: Symbolic, transitions: Symbolic) -> Symbolic | None:
        each = radii(short, infections, transitions, names, state)
        return each[0].shown if len(each) == 1 else None

    sizes = {whole: _total(symbols, whole, at(whole, empty)) for whole in symbols.totals}
    forms = [radius(*(at(at(m, sizes), empty) for m in slopes))]
    if form and len(names) <= 2:
        known = explicit({symbols.of(Name(n)): symbols.of(x) for n, x in form.formulas.items()})
        value = radius(*(at(at(m, empty), known).applyfunc(short.fraction) for m in slopes))
        if value is not None and value.is_rational_function():
            forms.insert(0, in_terms_of_any(short, numbers, value))
    value = min((each for each in forms if each is not None), key=length, default=None)
    if (
        value is None
        or length(value) > _LONGEST
        or not agree(symbols.value(value, state), found.value)
    ):
        return found
    where = short.used_by(value, but=symbols.thresholds)
    return replace(found, formula=symbols.back(value), abbreviations=where)


def _total(symbols: Symbols, whole: Symbolic, size: Symbolic) -> Symbolic:
    """A total keeps its name, and stands for what is left of it."""
    if size == whole or not size.is_Add:
        return size
    name = sp.Dummy(to_text(symbols.totals[whole]), positive=True)
    symbols.abbreviations[name] = size
    return name
