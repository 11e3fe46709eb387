"""The Hamiltonian, the adjoint system and each control's characterisation (Pontryagin 1962).

They are written as a paper writes them: the model's abbreviations stay, and a term that several
equations share is differentiated once, beside the difference of their adjoint variables.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sympy as sp

from lafiya.analysis.algebra.rational import length
from lafiya.analysis.algebra.symbolic import MOST_STATES, Symbolic, at, derivative, tidy
from lafiya.model.core import Model, delays_in
from lafiya.model.expressions.tree import Call, Expr, Name, Number, total
from lafiya.model.flatten import flatten, flatten_expression, right_hand_sides
from lafiya.policy.control.chain_rule import ChainRule

_LETTERS = {"lambda": "λ", "psi": "ψ", "xi": "ξ", "zeta": "ζ", "chi": "χ", "p": "p", "q": "q"}
_LONGEST_SOLVED = 40


@dataclass(frozen=True)
class Characterisation:
    """`slope` is dH/du. A control that H is linear in is `bang_bang`, and switches on its sign.

    A `formula` gives the best value if H bends the right way in it, as is shown where `certain`.
    """

    control: str
    slope: Expr
    bang_bang: bool
    formula: Expr | None
    certain: bool = False


@dataclass(frozen=True)
class Conditions:
    """`adjoints` and `final_values` give each adjoint variable's derivative, and its last value.

    `compartments` says whose each is. `abbreviations` are the model's own that the formulas use.
    """

    hamiltonian: Expr
    adjoints: Mapping[str, Expr]
    final_values: Mapping[str, Expr]
    controls: tuple[Characterisation, ...]
    compartments: Mapping[str, str] = field(default_factory=dict)
    abbreviations: Mapping[str, Expr] = field(default_factory=dict)


def conditions(
    model: Model,
    running: Expr,
    final: Expr,
    bounds: Mapping[str, tuple[float, float]],
    maximize: bool,
) -> Conditions | None:
    flat = flatten(model)
    if model.kinds or model.looks_back or delays_in(running + final):
        return None
    if len(flat.states) > MOST_STATES or flat.events or not bounds.keys() <= flat.quantities.keys():
        return None
    running, final = (flatten_expression(model, expr, {}) for expr in (running, final))
    equations, needed = right_hand_sides(model), flat.used | flat.dependencies(running, final)
    letter = _free_letter(flat)
    names = {
        state: f"{letter}[{state.replace('[', ',').rstrip(']')}]"
        for state in flat.states
        if state in needed
    }
    rule = ChainRule(flat, list(bounds))
    hamiltonian = _Hamiltonian(rule, running, {name: equations[s] for s, name in names.items()})
    written = total([running, *(Name(name) * equations[state] for state, name in names.items())])
    used = flat.dependencies(written, final)
    return Conditions(
        written,
        {name: hamiltonian.adjoint(state) for state, name in names.items()},
        {name: rule.back(rule.slope(rule.of(final), state)) for state, name in names.items()},
        tuple(hamiltonian.best(name, ends, maximize) for name, ends in bounds.items()),
        {name: state for state, name in names.items()},
        {name: value for name, value in rule.abbreviations.items() if name in used},
    )


def _free_letter(flat: Model) -> str:
    """One that no name is written with, alone or with a subscript."""
    spare = ("adjoint" + "x" * count for count in itertools.count())
    taken = [*flat.quantities, *flat.outputs]
    return next(
        word
        for word in itertools.chain(_LETTERS, spare)
        if not any(re.match(f"({word}|{_LETTERS.get(word, word)})(?![a-z])", n) for n in taken)
    )


class _Hamiltonian:
    """`parts` has, for each function of the state, its coefficient beside each adjoint variable."""

    def __init__(self, rule: ChainRule, running: Expr, rates: Mapping[str, Expr]) -> None:
        self.rule, self.running = rule, rule.of(running)
        self.adjoints = [sp.Symbol(name, real=True) for name in rates]
        self.parts: dict[Symbolic, dict[Symbolic, Symbolic]] = {}
        for adjoint, rate in zip(self.adjoints, rates.values(), strict=True):
            for term in self._terms(rule.of(rate)):
                coefficient, moving = term.as_independent(*rule.moving, as_Add=False)
                beside = self.parts.setdefault(moving, {})
                beside[adjoint] = beside.get(adjoint, 0) + coefficient

    def _terms(self, rate: Symbolic) -> Iterator[Symbolic]:
        """Brackets are opened, as in (force + mu)*S, unless they only weigh compartments."""
        for term in sp.Add.make_args(rate):
            factors = sp.Mul.make_args(term)
            bracket = next((f for f in factors if f.is_Add and self._is_mixed(f)), None)
            if bracket is None:
                yield term
                continue
            rest = sp.Mul(*(factor for factor in factors if factor is not bracket))
            for part in bracket.args:
                yield from self._terms(rest * part)

    def _is_mixed(self, bracket: Symbolic) -> bool:
        moving = {part.as_independent(*self.rule.moving, as_Add=False)[1] for part in bracket.args}
        return moving != {1} and not moving <= set(self.rule.states)

    def adjoint(self, state: str) -> Expr:
        """-dH/dx: the running cost's part, then each curved term's, then the linear ones'."""
        rule, linear = self.rule, dict.fromkeys(self.adjoints, sp.S.Zero)
        terms = [-rule.slope(self.running, state)]
        for moving, beside in self.parts.items():
            slope = rule.slope(moving, state)
            if slope.has(*rule.moving):
                terms.append(_weight(beside, -1) * sp.factor_terms(slope))
                continue
            for adjoint, coefficient in beside.items():
                linear[adjoint] -= coefficient * slope
        losses_first = sorted(linear.items(), key=lambda item: item[1].could_extract_minus_sign())
        terms += [tidy(coefficient) * adjoint for adjoint, coefficient in losses_first]
        return total(rule.back(term) for term in terms)

    def best(self, name: str, ends: tuple[float, float], maximize: bool) -> Characterisation:
        rule, control = self.rule, self.rule.of(Name(name))
        terms = [derivative(rule.opened(self.running, name), control)]
        for moving, beside in self.parts.items():
            part = rule.opened(_weight(beside, 1) * moving, name)
            terms.append(derivative(part, control))
        terms = [tidy(term) for term in terms]
        gradient = sp.Add(*terms)
        bend = derivative(gradient, control)
        root = _root(terms, control, bend)
        positive = {s: sp.Dummy(positive=True) for s in (*rule.states, *rule.sums)}
        upward = at(bend, positive) * (-1 if maximize else 1)
        formula = None
        if root is not None and not upward.is_nonpositive:
            low, high = (Number(end) if end >= 0 else -Number(-end) for end in ends)
            formula = Call("min", (Call("max", (low, rule.fraction(root))), high))
        slope = total(map(rule.back, terms))
        return Characterisation(name, slope, bool(bend == 0), formula, bool(upward.is_positive))


def _weight(beside: Mapping[Symbolic, Symbolic], sign: int) -> Symbolic:
    return sp.factor_terms(sp.Add(*(sign * size * adjoint for adjoint, size in beside.items())))


def _root(terms: list[Symbolic], control: Symbolic, bend: Symbolic) -> Symbolic | None:
    """The one value of the control at which the terms sum to 0."""
    if bend == 0:
        return None
    if not bend.has(control):
        rest = sp.Add(*(-at(term, {control: sp.S.Zero}) for term in terms))
        return sp.factor_terms(rest) / tidy(bend)
    gradient = sp.Add(*terms)
    if gradient.count(control) > 1 or length(gradient) > _LONGEST_SOLVED:
        return None
    roots = sp.solve(gradient, control, simplify=False)
    return tidy(roots[0]) if len(roots) == 1 else None
