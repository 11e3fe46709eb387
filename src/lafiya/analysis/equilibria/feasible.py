"""The feasible equilibria of a model, and whether they are all that there are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from lafiya.analysis.algebra.symbolic import MOST_STATES, Symbols
from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.equilibria import newton
from lafiya.analysis.equilibria.exact import ClosedForm, all_equilibria
from lafiya.analysis.equilibria.local_stability import LocalStability, local_stability
from lafiya.analysis.numerical.complex_step import COMPLEX_STEP
from lafiya.analysis.numerical.system import System
from lafiya.analysis.proportions.counted_twice import counted_once
from lafiya.analysis.proportions.scaling import shares_close, unscaled_terms
from lafiya.analysis.reproduction.disease_free import (
    DiseaseFreeState,
    disease_free_state,
    is_scale_free,
    uninfected_start,
)
from lafiya.analysis.reproduction.starting_population import drains
from lafiya.errors import ComputationError, listing
from lafiya.model.evaluate import Array
from lafiya.model.expressions.printing import to_text
from lafiya.model.kinds import FEATURES

_MOST_ELASTICITIES = 400
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`stable` is None where the eigenvalues do not decide.

    `elasticities[compartment][parameter]` is given for endemic states. Where the population does
    not settle, the `shares` alone are steady: `growth` has the rate of each total, `state` is a
    population of the starting size with those shares, and the rest is said of the shares.
    With noise, `stable` is None unless it is shown under the noise, and `stability` and
    `stable_without_noise` are of the model without it.
    """

    kind: Literal["disease-free", "endemic"]
    state: Mapping[str, float]
    stable: bool | None
    stability: LocalStability
    closed_form: ClosedForm | None = None
    elasticities: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    shares: Mapping[str, float] = field(default_factory=dict)
    growth: Mapping[str, float] = field(default_factory=dict)
    stable_without_noise: bool | None = None


@dataclass(frozen=True, eq=False)
class Equilibria:
    points: tuple[Equilibrium, ...]
    exhaustive: bool
    notes: tuple[str, ...]


def equilibrium_states(system: System, budget: Budget) -> tuple[list[Array], bool, list[str]]:
    """The states, disease-free ones first; whether they are all; and what was done to find them."""
    hints, drifts = [], False
    try:
        found = disease_free_state(system)
        drifts = found.kind != "steady"
        hints = [] if drifts else [found.state]
        if hints and system.keeping == "with those on their way":
            hints = _with_those_on_their_way(system, found.state)
    except ComputationError:
        pass
    if drifts and is_scale_free(system):
        note = (
            "Every rate scales with the population, which does not settle, so there is no isolated "
            "equilibrium in counts."
        )
        return [], True, [note, *_shares_refused(system)]
    states, exhaustive, notes = solved_states(system, hints, budget)
    return states, exhaustive, [*why_no_shares(system), *notes]


def _with_those_on_their_way(system: System, state: Array) -> list[Array]:
    """The disease-free state with the start's first integrals, or `state` if none is feasible."""
    moved, free = state.copy(), np.isin(system.states, system.structure.infected, invert=True)
    for _ in range(20):
        slopes, excess = system.imbalance_jacobian(moved), system.imbalance(moved[:, None])[:, 0]
        if not (np.isfinite(slopes).all() and np.isfinite(excess).all()):
            return [state]
        moved[free] -= np.linalg.lstsq(slopes[:, free], excess, rcond=1e-12)[0]
    moved[abs(moved) < 1e-11 * abs(moved).max()] = 0
    return [moved if moved.min() >= 0 and newton.is_equilibrium(system, moved) else state]


def sums_in_words(system: System) -> list[str]:
    """Which of a continuum of equilibria are given, where delays upset a conserved sum."""
    if system.keeping == "as they are":
        return []
    if system.keeping == "only at rest":
        return [
            "Equilibria form a continuum. Those with the starting totals are given, but the "
            "delays change these totals, so which one a run tends to is not shown."
        ]
    return [
        "Equilibria form a continuum. Those given keep the starting totals, counting all whom a "
        "delayed flow has still to move, from a past that is held at the initial values. The zero "
        "roots of these first integrals are left out. A disease-free state that would then be "
        "negative is given for the starting population."
    ]


def why_no_shares(system: System) -> list[str]:
    """Said where the population does not settle, and its rates do not all scale with it."""
    try:
        if disease_free_state(system).kind == "steady":
            return []
    except ComputationError:
        return []
    if not (terms := [to_text(term) for term in unscaled_terms(system)]):
        return _shares_refused(system)
    named = listing(terms[:_MOST_NAMED]) + (", among others," if terms[_MOST_NAMED:] else "")
    closed = shares_close(counted_once(system))
    so = "it has no steady rate of growth" if closed else "its shares obey no closed system"
    return [
        "With nobody infected the population does not settle. The model is not homogeneous: "
        f"{named} {'do' if terms[1:] else 'does'} not grow in step with the population, so {so}. "
        "Only equilibria in counts are sought."
    ]


def _shares_refused(system: System) -> list[str]:
    kinds = [kind for kind in system.source.kinds if kind != "noise"]
    return [f"Equilibria in shares are not shown for a model with {FEATURES[k]}." for k in kinds]


def solved_states(
    system: System, hints: list[Array], budget: Budget, exactly: bool = True
) -> tuple[list[Array], bool, list[str]]:
    """The `hints` are equilibria, and are kept even where they lie in a continuum."""
    solved = None
    if exactly and len(system.states) <= MOST_STATES:
        solved = budget.attempt("every equilibrium", lambda: all_equilibria(Symbols(system)))
    if (
        solved
        and not solved.endemic_families
        and all(newton.is_equilibrium(system, s) for s in solved.states)
    ):
        states, exhaustive = newton.distinct(hints + solved.states), True
        notes = ["The search was exhaustive: the equations were solved in exact arithmetic."]
        if solved.families:
            notes.append(
                "Disease-free equilibria form a continuum. The one with the starting population "
                "is listed."
            )
    else:
        states, exhaustive = newton.distinct(hints + newton.search(system, hints)), False
        notes = [
            "These were found numerically, from many starts. That there are no others is not shown."
        ]
    infected = system.indices(system.structure.infected)
    isolated = [
        s
        for s in states
        if any(s is hint for hint in hints)
        or (exhaustive and (s[infected].any() or not (solved and solved.families)))
        or _is_isolated(system, s)
    ]
    if len(isolated) < len(states) and not exhaustive:
        notes.append("Equilibria that lie in a continuum are left out.")
    return sorted(isolated, key=lambda state: state[infected].sum()), exhaustive, notes


def _is_isolated(system: System, state: Array) -> bool:
    if not np.isfinite(jacobian := system.jacobian(state)).all():
        return False
    if system.keeping == "with those on their way":
        sizes = abs(np.linalg.eigvals(system.imbalance_jacobian(state)))
    else:
        sizes = abs(system.eigenvalues(jacobian))
    return bool(sizes.min(initial=np.inf) > 1e-11 * sizes.max(initial=0))


def equilibria(system: System, budget: Budget | None = None) -> Equilibria:
    states, exhaustive, notes = equilibrium_states(system, budget or Budget())
    infected = system.indices(system.structure.infected)
    points = []
    for state in states:
        endemic = bool(state[infected].any())
        stability = local_stability(system, state)
        points.append(
            Equilibrium(
                kind="endemic" if endemic else "disease-free",
                state=dict(zip(system.states, state.tolist(), strict=True))
                | _resting_tallies(system, state, endemic),
                stable=stability.stable,
                stability=stability,
                elasticities=elasticities(system, state) if endemic else {},
            )
        )
    if left_out := [n for n in system.structure.tallies if any(n not in p.state for p in points)]:
        notes.append(
            f"{listing(left_out)} only follows the rest, and is left out where it has no steady "
            "value."
        )
    if points and all(point.stable is False for point in points):
        notes.append("None is stable: the population may cycle, die out or grow without bound.")
    notes += sums_in_words(system)
    if system.simplices:
        notes.append("Only states whose shares sum to 1 count, and stability is judged among them.")
    if not system.model.is_autonomous:
        notes.append(f"Values that change with time are held as they are at time {system.time:g}.")
    return Equilibria(tuple(points), exhaustive, tuple(notes))


def _resting_tallies(system: System, state: Array, endemic: bool) -> dict[str, float]:
    """Those that nobody has entered: the recovered of a closed epidemic that never began.

    One that a closed population drains into holds all who have left the rest.
    """
    tallies = [
        name for name in system.structure.tallies if not system.model.compartments[name].tally
    ]
    gains = {
        n: [f.rate for f in system.structure.flows if f.target and f.target.name == n]
        for n in tallies
    }
    resting = [
        n
        for n in tallies
        if not endemic and gains[n] and not system.evaluate(gains[n], state).any()
    ]
    if not resting:
        return {}
    start = uninfected_start(system, system.start())[:, 0]
    filled = [n for n in resting if system.evaluate(gains[n], start).any()]
    found = {n: 0.0 for n in resting if n not in filled}
    groups = [p for p in system.structure.populations if set(filled) & set(p)]
    if len(filled) == len(groups) == 1 and drains(system, DiseaseFreeState(state, "steady")):
        rows = system.indices([n for n in groups[0] if n in system.states])
        found[filled[0]] = float((start - state)[rows].sum() + system.start()[filled[0]][0])
    return found


def elasticities(system: System, state: Array) -> dict[str, dict[str, float]]:
    """d log x / d log p, by the implicit function theorem."""
    names = system.adjustable
    if not names or len(names) > _MOST_ELASTICITIES or not _is_isolated(system, state):
        return {}
    push = (
        system.imbalance(state[:, None], system.nudged(names, 1 + 1j * COMPLEX_STEP)).imag
        / COMPLEX_STEP
    )
    shifts = -np.linalg.solve(system.imbalance_jacobian(state), push)
    return {
        compartment: dict(zip(names, ((shift / x).round(9) + 0.0).tolist(), strict=True))
        for compartment, shift, x in zip(system.states, shifts, state, strict=True)
        if x
    }
