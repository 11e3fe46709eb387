"""A region that solutions never leave."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from lafiya.analysis.numerical.structure import structure
from lafiya.analysis.numerical.system import System
from lafiya.analysis.numerical.totals import net_rate, total_name, turnover
from lafiya.analysis.proofs.positivity import Positivity, is_nonnegative, positivity
from lafiya.model.core import Model
from lafiya.model.delays import with_lags
from lafiya.model.expressions.polynomials import (
    UNIT,
    Monomial,
    Polynomial,
    added,
    multiplied,
    negated,
)
from lafiya.model.expressions.tree import ZERO, Call, Expr, Name, Number, substitute, total
from lafiya.model.flatten import flatten, inline


@dataclass(frozen=True)
class Population:
    """A total N with its `rate` of change, and any `limit` that N cannot rise above from below.

    If `decay` is given, dN/dt <= decay*(limit - N), so the region also attracts.
    """

    name: str
    members: tuple[str, ...]
    rate: Expr
    limit: Expr | None = None
    limit_value: float | None = None
    decay: Expr | None = None


@dataclass(frozen=True)
class Region:
    """`unproven` lists the compartments that are not shown to stay non-negative."""

    unproven: tuple[str, ...]
    populations: tuple[Population, ...]
    positivity: Positivity | None = None

    @property
    def bounded(self) -> bool:
        return not self.unproven and all(p.limit is not None for p in self.populations)


def invariant_region(system: System) -> Region:
    proof = positivity(system)
    groups = system.structure.populations
    populations = tuple(_population(system, members, not proof.unproven) for members in groups)
    return Region(proof.unproven, populations, proof)


def region_with_delays(model: Model, time: float | None) -> Region | None:
    """The past is taken as any state that is not negative (Smith 1995, section 5.2).

    It is None where an input is delayed.
    """
    flat = flatten(model)
    lagged, lags = with_lags(flat)
    if lagged.inputs.keys() != flat.inputs.keys():
        return None
    earlier: dict[str, Expr] = {lag.copy: Call("delay", (Name(lag.of), lag.delay)) for lag in lags}
    for name, definition in lagged.definitions.items():
        if name not in flat.definitions:
            earlier[name] = substitute(definition.value, earlier)
    counts = {
        n: replace(c, signed=c.signed and n not in earlier) for n, c in lagged.compartments.items()
    }
    system = System(replace(lagged, compartments=counts), time)
    proof = positivity(system)
    rates = {n: substitute(x, earlier) for n, x in proof.boundaries.items() if n not in earlier}
    unproven = tuple(name for name in proof.unproven if name not in earlier)
    general = proof.general and not proof.unproven
    proof = replace(proof, unproven=unproven, boundaries=rates, within=(), general=general)
    found = (_population(system, group, not unproven) for group in structure(model).populations)
    return Region(
        unproven, tuple(replace(p, rate=substitute(p.rate, earlier)) for p in found), proof
    )


def _population(system: System, members: tuple[str, ...], positive: bool) -> Population:
    structure, algebra = system.structure, system.structure.algebra
    name = total_name(structure, members) if len(members) > 1 else members[0]
    found = Population(name, members, net_rate(structure, members, Name(name)))
    groups: dict[Monomial, Polynomial] = {}
    net = algebra.expand(algebra.written(turnover(structure, members).net), deep=True)
    for monomial, size in net.items():
        moving, fixed = algebra.split(monomial)
        groups.setdefault(moving, {})[fixed] = size

    def value(polynomial: Polynomial) -> float:
        return system.constants.number(algebra.written(polynomial))

    def is_loss(moving: Monomial) -> bool:
        return value(groups[moving]) <= 0 and is_nonnegative(
            system, algebra.written({moving: Fraction(1)})
        )

    changes = turnover(structure, members)
    timed = "t" in system.model.dependencies(*(f.rate for f in (*changes.entries, *changes.exits)))
    jumped = any(n in members for event in system.model.events for n, _ in event.assignments)
    if not positive or timed or jumped:
        return found
    if all(map(is_loss, groups)):
        start = total(inline(system.model, system.model.compartments[n].initial) for n in members)
        return Population(name, members, found.rate, start, system.constants.number(start))
    singles = [next(iter(algebra.expand(Name(member)))) for member in members]
    leaving = {single: negated(groups.pop(single, {})) for single in singles}
    supply = groups.pop(UNIT, {})
    decay = min((rate for rate in leaving.values() if value(rate) > 0), key=value, default=None)
    if decay is None or not all(map(is_loss, groups)):
        return found
    entry = algebra.written(supply)
    for single, rate in leaving.items():
        if value(rate) <= 0:  # logistic growth: c x - q x^2 <= c^2/(4 q)
            crowding = negated(
                groups.get(next(iter(multiplied({single: Fraction(1)}, {single: Fraction(1)}))), {})
            )
            if value(crowding) <= 0:
                return found
            excess = algebra.written(added(decay, negated(rate)))
            entry += Call("^", (excess, Number(2))) / (4 * algebra.written(crowding))
    limit = entry / algebra.written(decay) if entry != ZERO else ZERO
    if len(decay) == 1 == len(quotient := algebra.expand(limit)):
        limit = algebra.written(quotient)
    height = system.constants.number(limit)
    return (
        Population(name, members, found.rate, limit, height, algebra.written(decay))
        if math.isfinite(height)
        else found
    )
