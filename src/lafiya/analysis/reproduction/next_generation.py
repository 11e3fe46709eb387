"""R0 as the spectral radius of F V^-1 (van den Driessche & Watmough 2002), in numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import null_space

from lafiya.analysis.numerical.complex_step import COMPLEX_STEP
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.disease_free import (
    DiseaseFreeState,
    disease_free_state,
    uninfected_start,
)
from lafiya.analysis.reproduction.memory import require_lasting_state
from lafiya.analysis.reproduction.starting_population import drains, starting_state
from lafiya.errors import ComputationError, listing
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import Expr, total

_NUDGE = 1e-5
_COLUMNS = 512


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """The new infections F and the transitions V among the infected, at the disease-free state."""

    system: System
    disease_free: DiseaseFreeState
    infections: Array
    transitions: Array

    @cached_property
    def matrix(self) -> Array:
        return np.linalg.solve(self.transitions.T, self.infections.T).T

    @cached_property
    def value(self) -> float:
        return spectral_radius(self.matrix)

    def within(self, names: Sequence[str]) -> NextGeneration:
        """With only the new infections that the named compartments cause in each other."""
        inside = np.isin(self.system.structure.infected, names)
        return replace(self, infections=self.infections * np.outer(inside, inside))

    @cached_property
    def _perron(self) -> tuple[Array, Array]:
        """Reproductive values, and person-time in each compartment, scaled so that v V w = 1."""
        shifted = (self.value * (1 + 1e-9) + 1e-300) * np.eye(len(self.matrix)) - self.matrix
        left: Array = np.ones(len(self.matrix))
        right = left
        for _ in range(3):
            left, right = np.linalg.solve(shifted.T, left), np.linalg.solve(shifted, right)
            left, right = left / abs(left).max(), right / abs(right).max()
        return left / (left @ right), np.linalg.solve(self.transitions, right)

    @property
    def routes(self) -> dict[str, float]:
        """The part of R0 that is due to each infectious compartment."""
        if not self.value:
            return {}
        left, person_time = self._perron
        parts = left @ self.infections * person_time
        named = zip(self.system.structure.infected, parts, strict=True)
        return {name: float(part) for name, part in named if abs(part) > 1e-14 * self.value}

    def elasticities(self) -> dict[str, float]:
        """d log R0 / d log p for every parameter and input, by perturbing the Perron root.

        It is not a number where R0 jumps, as it does at p = 1 for the incidence S*I^p.
        """
        if not self.value:
            return {}
        names = self.system.adjustable
        parts = [
            self._elasticities(names[i : i + _COLUMNS]) for i in range(0, len(names), _COLUMNS)
        ]
        values = np.concatenate([[], *parts]).round(9) + 0.0
        return dict(zip(names, values.tolist(), strict=True))

    def _elasticities(self, names: tuple[str, ...]) -> Array:
        system, (left, person_time) = self.system, self._perron
        infected = system.indices(system.structure.infected)
        shift, gains = self._state_shift(names), infection_terms(system)
        net = [system.equations[i] for i in infected]
        balances = []
        for sign in (1, -1):
            state = (self.disease_free.state[:, None] + sign * _NUDGE * shift).astype(complex)
            state[infected] += 1j * COMPLEX_STEP * person_time[:, None]
            rows = system.evaluate(gains + net, state, system.nudged(names, 1 + sign * _NUDGE))
            new, change = np.split(rows.imag / COMPLEX_STEP, 2)
            balances.append(left @ (new - self.value * (new - change)))
        return np.asarray((balances[0] - balances[1]) / (2 * _NUDGE * self.value))

    def _state_shift(self, names: tuple[str, ...]) -> Array:
        """d state / d log p. What the demography conserves follows the starting values."""
        system, state = self.system, self.disease_free.state
        free = np.setdiff1d(np.arange(len(state)), system.indices(system.structure.infected))
        shift = np.zeros((len(state), len(names)))
        if not len(free):
            return shift
        changes = system.nudged(names, 1 + 1j * COMPLEX_STEP)
        push = system.rates(state, changes).imag[free] / COMPLEX_STEP
        start = uninfected_start(system, system.start(changes)).imag[free] / COMPLEX_STEP
        if self.disease_free.kind == "starting":
            shift[free] = start
            return shift
        identity = np.eye(len(free))
        jacobian = system.jacobian(state)[np.ix_(free, free)] - self.disease_free.growth * identity
        right, left = null_space(jacobian, rcond=1e-11), null_space(jacobian.T, rcond=1e-11)
        kept = right @ np.linalg.pinv(left.T @ right) @ left.T
        moved = np.linalg.lstsq(jacobian + kept, (identity - kept) @ push, rcond=1e-14)[0]
        shift[free] = kept @ start - moved
        return shift


def spectral_radius(matrix: Array) -> float:
    """A row of zeros, as of a compartment that nobody is infected into, adds only the root 0."""
    kept = np.flatnonzero(matrix.any(axis=1) | ~np.isfinite(matrix).all(axis=0))
    return float(abs(np.linalg.eigvals(matrix[np.ix_(kept, kept)])).max(initial=0.0))


def surely_empties(transitions: Array) -> bool:
    """Whether Gershgorin's discs show that every eigenvalue of V has a positive real part."""
    sizes = abs(transitions).sum(axis=0)
    return bool((2 * np.diag(transitions) - sizes > 1e-9 * sizes.max()).all())


def infection_terms(system: System) -> list[Expr]:
    """The rate of new infections into each infected compartment."""
    gains: dict[str, list[Expr]] = {name: [] for name in system.structure.infected}
    for flow in system.structure.new_infections:
        if flow.target and flow.target.name in gains:
            gains[flow.target.name].append(flow.rate)
    for flow in system.structure.passed_on:
        for end, rate in ((flow.target, flow.rate), (flow.origin, -flow.rate)):
            if end and end.name in gains:
                gains[end.name].append(rate)
    return list(map(total, gains.values()))


def linearize(system: System, state: Array) -> tuple[Array, Array]:
    """F and V at a state without infection."""
    infected = system.indices(system.structure.infected)
    new, net = system.jacobian(state, infection_terms(system)), system.jacobian(state)[infected]
    return new[:, infected], (new - net)[:, infected]


def next_generation(system: System, like: System | None = None) -> NextGeneration:
    """F and V where the method's assumptions hold; otherwise an error that says which fails.

    The disease-free state of `like`, a system with other values, is reused if it serves.
    """
    place = system.model.where("infected")
    if not system.structure.infected:
        message = "The model has no infected compartment that takes part in it, so it has no R0."
        raise ComputationError("no-infected", message, 'List them under "infected".', place)
    found = disease_free_state(like if like and _same_demography(system, like) else system)
    if leaves_nobody_to_infect(system, found):
        found = DiseaseFreeState(uninfected_start(system, system.start())[:, 0], "starting")
    state = _defined_near(system, found.state)
    found = DiseaseFreeState(state, found.kind, found.growth)
    infections, transitions = linearize(system, state)
    require_assumptions(system, state, infections, transitions)
    require_lasting_state(system, found)
    if found.growth:
        larger = linearize(system, 1024 * state)
        if not all(map(np.allclose, (infections, transitions), larger, [1e-9] * 2, [0] * 2)):
            fate = "grows without bound" if found.kind == "growing" else "dies out"
            raise ComputationError(
                "no-disease-free-state",
                f"With nobody infected the population {fate}, and transmission depends on its "
                "size, so R0 has no disease-free state to stand on.",
                "The population size at which infection can spread takes its place.",
                system.model.where("compartments"),
            )
    return NextGeneration(system, found, infections, transitions)


def number_at(system: System, state: Array) -> float | None:
    """The radius of F V^-1 at any state without infection, if the method holds there."""
    state = _defined_near(system, state)
    infections, transitions = linearize(system, state)
    try:
        require_assumptions(system, state, infections, transitions)
    except ComputationError:
        return None
    return spectral_radius(np.linalg.solve(transitions, infections))


def leaves_nobody_to_infect(system: System, limit: DiseaseFreeState) -> bool:
    """Whether a closed population drains until no chain of infection can go on in it."""
    if not drains(system, limit):
        return False
    if limit.kind == "shrinking":
        return True
    start = uninfected_start(system, system.start())[:, 0]
    return not number_at(system, limit.state) and bool(number_at(system, start))


def number_at_start(system: System) -> float | None:
    """For a few cases in the starting population. It has none with the rates of another time."""
    if not system.structure.infected or (
        system.time != system.model.start and not system.model.is_autonomous
    ):
        return None
    state = starting_state(system)
    if system.rates(state)[system.indices(system.structure.infected)].any():
        return None
    return number_at(system, state)


def _same_demography(system: System, other: System) -> bool:
    if not np.array_equal(system.initial, other.initial):
        return False
    return np.array_equal(_uninfected_rates(system), _uninfected_rates(other))


@lru_cache(maxsize=8)
def _uninfected_rates(system: System) -> Array:
    probe = np.linspace(0.5, 1, len(system.states)) * (system.initial.sum() or 1.0)
    probe[system.indices(system.structure.infected)] = 0
    return system.rates(probe)


def _defined_near(system: System, state: Array) -> Array:
    """Where a group has emptied and its shares are 0/0, the state a moment before."""
    if np.isfinite(system.jacobian(state)).all() and np.isfinite(system.rates(state)).all():
        return state
    start = uninfected_start(system, system.start())[:, 0]
    return np.where(state == 0, 1e-30 * start, state)


def require_assumptions(
    system: System, state: Array, infections: Array, transitions: Array
) -> None:
    structure, names = system.structure, system.structure.infected
    infected = system.indices(names)

    def broken(message: str, mend: str, name: str = "") -> ComputationError:
        entry = system.model.equations.get(name) or system.model.compartments.get(name)
        place = entry.location if entry else system.model.where("infected")
        return ComputationError("r0-assumption", f"{message}, so R0 is not defined.", mend, place)

    jacobian = system.jacobian(state)
    if not np.isfinite(jacobian).all():
        raise broken(
            "The rates have no derivative at the disease-free state",
            "Look for 0/0 in an empty group, a root of an infected compartment, or a rate that "
            "jumps at zero.",
        )
    feeding = [
        name
        for i, name in enumerate(system.states)
        if name not in names and jacobian[infected, i].any()
    ]
    if waiting := [name for name in feeding if name in structure.waiting]:
        raise ComputationError(
            "r0-assumption",
            f"{listing(waiting)} is infectious and is left only after a delay, with no exit in "
            "between, so R0 is not shown.",
            "Give it a death rate, and the delayed flow a survival factor such as exp(-mu*tau).",
            system.model.where("infected"),
        )
    if feeding:
        raise broken(
            f"{listing(feeding)} leads to infection with no contact with the infected",
            'If its members carry the infection, add it to "infected".',
        )
    if not any(structure.states_in(f.rate) & set(names) for f in structure.new_infections):
        raise broken(
            "No flow is a new infection caused by an infected compartment",
            'Check "infected", or name the flows under "new_infections".',
        )
    slack = 1e-12 * abs(jacobian).max()
    for row, column in np.argwhere(infections < -slack)[:1]:
        message = f"New infections in {names[row]} fall as {names[column]} rises"
        raise broken(message, "Check the signs of the infection terms.", names[row])
    for row, column in np.argwhere(transitions - np.diag(np.diag(transitions)) > slack)[:1]:
        message = f"{names[row]} loses people in proportion to {names[column]}"
        raise broken(message, "Check the sign and the compartment of that term.", names[row])
    if surely_empties(transitions):
        return
    eigenvalues, vectors = np.linalg.eig(transitions)
    if eigenvalues.real.min() <= 1e-13 * abs(transitions).max():
        name = names[int(abs(vectors[:, eigenvalues.real.argmin()]).argmax())]
        raise broken(
            f"Even with no new infections {name} does not empty",
            "Give it an exit, or check the signs of its terms.",
            name,
        )
