"""Compartments that can go negative, and values outside their natural bounds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lafiya.analysis.checks.finding import Finding
from lafiya.analysis.numerical.structure import complemented
from lafiya.analysis.numerical.system import System
from lafiya.errors import listing
from lafiya.model.core import Model, Quantity
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.polynomials import Monomial
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Expr, Name
from lafiya.model.expressions.units import SHARES
from lafiya.model.flatten import right_hand_sides

_SAMPLES = 600
_MOST_MOMENTS = 6
_MOST_FINDINGS = 10


def moments(model: Model) -> list[float]:
    """The start, and a few of the times at which inputs take other values."""
    values = Values(model)
    knots = {values.number(time) for series in model.inputs.values() for time in series.times}
    later = sorted(t for t in knots if model.start < t <= (model.until or np.inf))
    return [model.start, *later[:: -(-len(later) // _MOST_MOMENTS) or 1]]


def check_positivity(system: System, samples: Array) -> Iterator[Finding]:
    """Looks for a state in which an empty compartment still falls."""
    model, found = system.model, set[str]()
    equations = list(right_hand_sides(system.source).values())
    for time in moments(system.source):
        frozen = System(system.source, time)
        falling = _falling(frozen, samples, equations, model.states)
        for name, row in zip(model.states, falling, strict=True):
            if (
                row.any()
                and name not in found
                and not model.compartments[name].signed
                and name not in system.structure.totals
                and len(found) < _MOST_FINDINGS
            ):
                found.add(name)
                yield _witness(frozen, name, samples[:, row.argmax()])


def boundary_states(system: System, sizes: Array) -> Array:
    """Possible states no larger than `sizes`, as columns, each with some compartments empty."""
    rng, n = np.random.default_rng(0), len(system.states)
    shares = 10 ** rng.uniform(-3, 0, (n, _SAMPLES)) * (
        rng.random((n, _SAMPLES)) < rng.uniform(0.3, 1, _SAMPLES)
    )
    shares[rng.integers(n, size=_SAMPLES), np.arange(_SAMPLES)] = 0
    fullness = np.minimum(10 ** rng.uniform(-2, 1, _SAMPLES), 0.99)
    for population in system.structure.populations:
        rows = system.indices([name for name in population if name in system.states])
        shares[rows] /= np.maximum(shares[rows].sum(axis=0), 1e-300)
        shares[rows] *= sizes[rows].sum() * fullness
    if remainders := list(system.structure.remainders):
        return np.asarray(shares[:, (system.evaluate(remainders, shares) >= 0).all(axis=0)])
    return shares


def _falling(system: System, states: Array, equations: list[Expr], names: tuple[str, ...]) -> Array:
    rates = system.evaluate(equations, states)
    position = {name: i for i, name in enumerate(system.states)}
    empty = np.array(
        [
            states[position[n]] == 0 if n in position else np.ones(states.shape[1], bool)
            for n in names
        ]
    )
    scale = np.nan_to_num(abs(rates), posinf=0).max(axis=0) if len(names) > 1 else 0.0
    return np.asarray(empty & (rates < -1e-12 * scale))


def _witness(system: System, name: str, state: Array) -> Finding:
    equation = right_hand_sides(system.source)[name]

    def rate(trial: Array) -> float:
        return float(system.evaluate([equation], trial)[0])

    used = system.structure.states_in(equation)
    state = np.where([other in used for other in system.states], state, 0.0)
    for i in np.flatnonzero(state):
        for simpler in (0.0, float(f"{state[i]:.1g}")):
            trial = np.where(np.arange(len(state)) == i, simpler, state)
            if rate(trial) < 1e-6 * rate(state):
                state = trial
                break
    present = [f"{other} = {x:.6g}" for other, x in zip(system.states, state, strict=True) if x]
    when = "" if system.model.is_autonomous else f" at time {system.time:g}"
    flows = [
        f for f in system.structure.flows if name in (e.name for e in (f.origin, f.target) if e)
    ]
    changes = system.evaluate([f.rate if f.target == Name(name) else -f.rate for f in flows], state)
    culprit = flows[int(np.nanargmin(changes))]
    if culprit.origin == Name(name):
        mend = (
            f"The loss {to_text(culprit.rate)} should stop when {name} is empty. Check its sign, "
            f"and that {name} is a factor of it."
        )
    else:
        mend = f"The gain {to_text(culprit.rate)} is negative there. Check its signs and values."
    message = (
        f"{name} can go negative: with {listing([f'{name} = 0', *present])}{when}, it falls by "
        f"{-rate(state):.4g} per unit time."
    )
    return Finding("negative-compartment", "error", message, mend, culprit.location, name)


def check_shares(system: System) -> Iterator[Finding]:
    model, values, told = system.model, system.constants, set[str]()
    quantities: list[Quantity] = [*model.parameters.values(), *model.inputs.values()]
    for quantity in quantities:
        if (whole := SHARES.get(quantity.unit.lower())) is None:
            continue
        knots = getattr(quantity, "values", (quantity.symbol,))
        for value in [values.number(knot) for knot in knots] + list(
            getattr(quantity, "range", None) or ()
        ):
            if not 0 <= value <= whole and quantity.name not in told:
                told.add(quantity.name)
                message = (
                    f"{quantity.name} is a {quantity.unit}, but its value or range reaches "
                    f"{value:g}."
                )
                yield Finding(
                    "out-of-range",
                    "error",
                    message,
                    f"Keep it from 0 to {whole:g}.",
                    quantity.location,
                    quantity.name,
                )
    formulas = [
        *((f, f.rate) for f in model.flows),
        *((f, f.value) for f in (*model.definitions.values(), *model.equations.values())),
    ]
    for owner, expr in formulas:
        for share in complemented(model, expr):
            uses = model.dependencies(share) & {*model.parameters, *model.inputs}
            if uses and uses.isdisjoint(told) and not 0 <= (value := values.number(share)) <= 1:
                told |= uses
                message = (
                    f"(1 - {to_text(share)}) treats {to_text(share)} as a share, but it is "
                    f"{value:g}."
                )
                place = (
                    model.quantities[share.name].location
                    if isinstance(share, Name)
                    else owner.location
                )
                yield Finding(
                    "out-of-range",
                    "warning",
                    message,
                    "A share lies from 0 to 1; write 80% as 0.8.",
                    place,
                    min(uses),
                )


def check_fractions(system: System) -> Iterator[Finding]:
    """Starting shares, and shares of one rate, that do not add up to 1."""
    model, structure = system.model, system.structure
    start = {name: float(value[0]) for name, value in system.start().items()}
    bases: dict[str, list[str]] = defaultdict(list)
    for name, compartment in model.compartments.items():
        for base in model.dependencies(compartment.initial) & model.parameters.keys():
            bases[base].append(name)
    for base, members in bases.items():
        size = float(system.constants[base])
        doubled = system.start({base: [2 * size]})
        scaled = all(np.isclose(doubled[name][0], 2 * start[name]) for name in members)
        whole = max(structure.populations, key=lambda p: len(set(p) & set(members)))
        others = sum(
            start[name]
            for name in whole
            if not model.dependencies(model.compartments[name].initial)
        )
        if len(members) > 1 and size > 1 and scaled and others < 1e-3 * size:
            yield from _near_one(
                system,
                members,
                sum(start[n] for n in members) / size,
                f"the starting shares of {base}",
                0.5,
            )
    if max(start.values()) <= 1 and not structure.remainders:
        for population in structure.populations:
            if (
                len(population) > 1
                and not all(start[name] in (0, 1) for name in population)
                and max(start[n] for n in population) < 1
            ):
                yield from _near_one(
                    system,
                    list(population),
                    sum(start[n] for n in population),
                    "the starting values",
                    0.25,
                )
    yield from _splits(system)


def _near_one(
    system: System, members: list[str], total: float, what: str, reach: float
) -> Iterator[Finding]:
    if 2e-3 < abs(total - 1) < reach:
        message = f"In {listing(members)}, {what} add up to {total:.3f}, not 1."
        place = system.model.compartments[members[0]].location
        yield Finding(
            "fractions-sum",
            "warning",
            message,
            "Make one of them the remainder.",
            place,
            members[0],
        )


def _splits(system: System) -> Iterator[Finding]:
    model, algebra = system.model, system.structure.algebra
    shares = {name for name, p in model.parameters.items() if SHARES.get(p.unit.lower()) == 1}
    branches: dict[tuple[str, Monomial], dict[str, str]] = defaultdict(dict)
    for flow in system.structure.flows if shares else ():
        terms = algebra.expand(flow.rate)
        for monomial in terms if len(terms) == 1 and flow.target else ():
            own = [
                (item, a.name)
                for item in monomial
                if isinstance(a := algebra.atoms[item[0]], Name) and a.name in shares
            ]
            if len(own) == 1:
                branches[flow.origin.name if flow.origin else "", monomial - {own[0][0]}][
                    flow.arrow
                ] = own[0][1]
    for (_, rest), split in branches.items():
        total = sum(float(system.constants[name]) for name in split.values())
        remainder = any(rest in algebra.expand(flow.rate) for flow in system.structure.flows)
        if (
            len(split) > 1
            and any(not algebra.states_in[atom] for atom, _ in rest)
            and (total > 1 + 1e-9 or (total < 1 - 1e-9 and not remainder))
        ):
            first = next(iter(split.values()))
            message = f"{listing(split.values())} split one flow, but add up to {total:.6g}, not 1."
            yield Finding(
                "fractions-sum",
                "warning",
                message,
                "Write the last as 1 less the others.",
                model.parameters[first].location,
                first,
            )
