"""The effective reproduction number: cases from one case, if things stayed as they are then."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lafiya.analysis.numerical.complex_step import COMPLEX_STEP
from lafiya.analysis.numerical.structure import Structure
from lafiya.analysis.reproduction.next_generation import spectral_radius, surely_empties
from lafiya.model.core import Compartment, Flow, Formula, Model
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.tree import ZERO, Call, Expr, Name, map_children, names, substitute
from lafiya.model.flatten import inline

_ENTRIES = 4_000_000
_FEW = 1e-9


class _PerCapita:
    """Rates in which only the infected who act are marked, so that totals such as N stay put."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.infected = structure, frozenset(structure.infected)
        self.definitions = dict(structure.model.definitions)
        self.behind = {_mark(name): {i} for i, name in enumerate(structure.infected)}
        touching = [
            f
            for f in structure.flows
            if any(end and end.name in self.infected for end in (f.origin, f.target))
        ]
        self.flows = [replace(f, rate=self.acting(f)) for f in touching]
        new, passed_on = set(structure.new_infections), set(structure.passed_on)
        self.is_passed_on = [flow in passed_on for flow in touching]
        self.is_new = [flow in new or flow in passed_on for flow in touching]
        marks = {_mark(name): Compartment(name=_mark(name), initial=ZERO) for name in self.infected}
        self.model: Model = replace(
            structure.model,
            definitions=self.definitions,
            compartments={**structure.model.compartments, **marks},
        )
        self.actors = [sorted(self.actors_in(flow.rate)) for flow in self.flows]

    def actors_in(self, expr: Expr) -> set[int]:
        """The positions of the infected compartments that are marked in `expr`."""
        return set[int]().union(*(self.behind.get(name, ()) for name in names(expr)))

    def acting(self, flow: Flow) -> Expr:
        """Where no factor can be singled out, as in 1 - exp(-a*I), all the infected act."""
        rate = self.marked(flow.rate, flow.origin)
        if rate != flow.rate:
            return rate
        marks: dict[str, Expr] = {name: Name(_mark(name)) for name in self.infected}
        return substitute(inline(self.structure.model, flow.rate), marks)

    def marked(self, expr: Expr, origin: Name | None = None) -> Expr:
        structure = self.structure
        if isinstance(expr, Name):
            definition = structure.model.definitions.get(expr.name)
            if not structure.vanishes(expr, self.infected):
                return expr
            if definition and _mark(expr.name) not in self.definitions:
                value = self.marked(definition.value)
                self.definitions[_mark(expr.name)] = Formula(name=_mark(expr.name), value=value)
                self.behind[_mark(expr.name)] = self.actors_in(value)
            return Name(_mark(expr.name))
        if not isinstance(expr, Call) or expr.op not in ("*", "/", "if"):
            return map_children(expr, lambda child: self.marked(child, origin))
        acting = [1, 2] if expr.op == "if" else [0]
        if expr.op == "*":
            own = frozenset(
                [origin.name] if origin and origin.name in self.infected else self.infected
            )
            acting = [
                i
                for empty in (own, self.infected)
                for i, a in enumerate(expr.args)
                if structure.vanishes(a, empty)
            ][:1]
        return Call(
            expr.op,
            tuple(self.marked(a, origin) if i in acting else a for i, a in enumerate(expr.args)),
        )


def _mark(name: str) -> str:
    return f"<{name} acting>"


@functools.lru_cache(maxsize=8)
def _per_capita(structure: Structure) -> _PerCapita:
    return _PerCapita(structure)


def effective_reproduction(
    structure: Structure, times: Array, states: Array, changes: Mapping[str, Array] | None = None
) -> Array:
    """The radius of F V^-1 at each of `states[time, compartment]`; not a number where V is
    singular. `changes` give parameters another value at each.
    """
    n = len(structure.infected)
    size = max(1, _ENTRIES // n**2)
    columns = {
        "t": times,
        **dict(zip(structure.model.states, states.T, strict=True)),
        **(changes or {}),
    }
    parts = [
        _radii(structure, {name: column[i : i + size, None] for name, column in columns.items()})
        for i in range(0, len(times), size)
    ]
    return np.concatenate(parts)


def _radii(structure: Structure, given: dict[str, Array]) -> Array:
    rates, infected, times = _per_capita(structure), structure.infected, given["t"]
    sizes = np.hstack([given[name] for name in infected])

    def stepped(steps: Array) -> Values:
        marks = {
            _mark(name): given[name] + step for name, step in zip(infected, steps, strict=True)
        }
        return Values(rates.model, given | marks, batch=2)

    # Most flows have one actor, and one step of all the infected at once gives their slopes.
    together = stepped(np.full(len(infected), 1j * COMPLEX_STEP))
    apart = stepped(1j * COMPLEX_STEP * np.eye(len(infected)))
    infections, transitions = np.zeros((2, len(times), len(infected), len(infected)))
    row = {name: i for i, name in enumerate(infected)}
    each = zip(rates.flows, rates.is_new, rates.is_passed_on, rates.actors, strict=True)
    for flow, is_new, is_passed_on, actors in each:
        if not actors:
            continue
        rate = apart.of(flow.rate)[:, actors] if actors[1:] else together.of(flow.rate)
        slopes = rate.imag / COMPLEX_STEP
        # Rates for each person, not marginal ones: R is then 1 wherever the infected stay level.
        linear = (slopes * sizes[:, actors]).sum(axis=1, keepdims=True)
        slopes *= np.divide(rate.real, linear, np.ones_like(slopes), where=abs(linear) > _FEW)
        if flow.origin and flow.origin.name in row:
            (infections if is_passed_on else transitions)[:, row[flow.origin.name], actors] += (
                -slopes if is_passed_on else slopes
            )
        if flow.target and flow.target.name in row:
            (infections if is_new else transitions)[:, row[flow.target.name], actors] += (
                slopes if is_new else -slopes
            )
    radii = np.full(len(times), np.nan)
    for k, (new, moves) in enumerate(zip(infections, transitions, strict=True)):
        if np.isfinite(new + moves).all() and (
            surely_empties(moves) or np.linalg.eigvals(moves).real.min() > 0
        ):
            entered = new.any(axis=1)
            radii[k] = spectral_radius(np.linalg.solve(moves.T, new[entered].T)[entered].T)
    return radii
