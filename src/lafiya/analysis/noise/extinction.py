"""The top Lyapunov exponent of the infected, linearised where nobody is infected.

Its sign says whether a few cases die out (Khasminskii 2012, chapters 6 and 7). It is the largest of
those of the sets of classes that feed back on each other.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import sympy as sp

from lafiya.analysis.algebra.symbolic import Symbols, agree, at, derivative, tidy
from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.noise.estimate import Exponent, Surroundings, corrected_drift, estimate
from lafiya.analysis.numerical.complex_step import COMPLEX_STEP
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.blocks import components
from lafiya.analysis.reproduction.disease_free import DiseaseFreeState, disease_free_state
from lafiya.analysis.reproduction.next_generation import NextGeneration
from lafiya.analysis.reproduction.r0 import ReproductionNumber
from lafiya.analysis.reproduction.r0_formula import Linearization
from lafiya.errors import ComputationError, listing
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import COMPARISONS, Call, Expr, total, walk

_MOST_MOVING = 20
_CORNERS = (*COMPARISONS, "min", "max", "abs", "sqrt", "floor", "ceil")
_FATES = {
    True: "The exponent is negative, so a few cases die out, with a chance that tends to 1 as they "
    "are fewer. That a large epidemic does so too is not shown.",
    False: "The exponent is positive, so a few cases grow in number, and infection does not die "
    "out near the disease-free state.",
    None: "The exponent {}, so extinction is not decided.",
}


@dataclass(frozen=True)
class StochasticThreshold:
    """R0 less the `correction`. It is below 1 exactly where the exponent is negative."""

    value: float
    expression: Expr | None = None
    correction: Expr | None = None


@dataclass(frozen=True)
class Extinction:
    """`dies_out` is said of a few cases, and is None where it is not decided. `reason` says why.

    An exponent that is not `exact` is within the `interval`, a 99% one widened by twice the
    `step_error`. It is an average over the motion of any uninfected who are `moving`. If none is,
    the `state` is an equilibrium with the noise too, and may be shown `stable` or not.
    """

    reason: str
    lyapunov_exponent: float | None = None
    dies_out: bool | None = None
    exact: bool = False
    standard_error: float | None = None
    step: float | None = None
    step_error: float | None = None
    interval: tuple[float, float] | None = None
    seed: int | None = None
    without_noise: float | None = None
    threshold: StochasticThreshold | None = None
    state: Mapping[str, float] = field(default_factory=dict)
    moving: tuple[str, ...] = ()
    stable: bool | None = None


def extinction(
    symbols: Symbols,
    numbers: NextGeneration | None,
    parts: Linearization | None,
    r0: ReproductionNumber | None,
    budget: Budget,
    seed: int,
) -> Extinction:
    system = symbols.system
    try:
        near = _Linearised(system, _disease_free(system, numbers))
        if entering := near.entering():
            return Extinction(
                f"Noise moves {listing(entering)} even when nobody is infected, so with noise "
                "there is no disease-free state, and no extinction."
            )
        blocks = near.blocks()
        each = [near.exponent(rows, seed) for rows in blocks]
    except ComputationError as error:
        return Extinction(f"The Lyapunov exponent is not shown: {error.message}.")
    result = _judged(each, float(abs(near.coefficients[0]).max()), seed)
    result = replace(
        result,
        without_noise=float(np.linalg.eigvals(near.coefficients[0]).real.max()),
        state=dict(zip(system.states, near.state.tolist(), strict=True)),
        moving=tuple(system.states[i] for i in near.moving),
        stable=near.stable(result.dies_out),
    )
    if not numbers or not r0:
        return result
    infecting = [rows for rows in blocks if numbers.infections[np.ix_(rows, rows)].any()]
    others = [x for rows, x in zip(blocks, each, strict=True) if rows not in infecting]
    if list(map(len, infecting)) != [1] or any(x.value + x.doubt >= 0 for x in others):
        return result
    ((row,),), own = infecting, each[blocks.index(infecting[0])]
    if own.step:
        return result
    threshold = StochasticThreshold(1 + own.value / float(numbers.transitions[row, row]))
    if parts and parts.exact and r0.formula:
        work = partial(_in_symbols, symbols, near, parts, r0, row, threshold)
        threshold = budget.attempt("the stochastic threshold", work, 0.1) or threshold
    return replace(result, threshold=threshold)


def _gap(why: str) -> ComputationError:
    return ComputationError("no-disease-free-state", why)


def _disease_free(system: System, numbers: NextGeneration | None) -> DiseaseFreeState:
    if not system.structure.infected:
        raise _gap("the model has no infected compartment")
    if system.model.events:
        raise _gap("the model has events")
    try:
        found = numbers.disease_free if numbers else disease_free_state(system)
    except ComputationError:
        raise _gap("the model without noise has no disease-free state") from None
    if found.kind == "starting" or (found.growth and not numbers):
        raise _gap("with nobody infected the population does not settle")
    return found


def _judged(each: list[Exponent], pace: float, seed: int) -> Extinction:
    top = max(each, key=lambda x: x.value)
    low, high = (max(x.value + sign * x.doubt for x in each) for sign in (-1, 1))
    dies_out = True if high < -1e-11 * pace else False if low > 1e-11 * pace else None
    reason = _FATES[dies_out].format("is 0" if low == high else "has 0 in its interval")
    found = Extinction(reason, top.value, dies_out, exact=low == high and not top.step)
    if found.exact:
        return found
    doubtful = max((x for x in each if x.step), key=lambda x: x.value + x.doubt)
    return replace(
        found,
        standard_error=doubtful.standard_error,
        step=doubtful.step,
        step_error=doubtful.step_error,
        interval=(low, high),
        seed=seed,
    )


class _Linearised:
    """`terms[0]` are the rates of the system's states, and each later row is a process's terms."""

    def __init__(self, system: System, found: DiseaseFreeState) -> None:
        self.system, self.state, self.growth = system, found.state, found.growth
        self.infected = np.array(system.indices(system.structure.infected))
        self.size = abs(self.state).sum() or 1.0
        self.terms = [system.equations] + [
            [total(t.value for t in process.terms if t.name == name) for name in system.states]
            for process in system.model.noise
        ]
        read = system.model.dependencies(*itertools.chain(*self.terms))
        if counts := sorted(read.intersection(system.structure.tallies)):
            raise _gap(f"the noise rests on {listing(counts)}, which has no steady value")

    def _values(self, rows: Array, states: Array) -> Array:
        """[term, row, batch]."""
        found = self.system.evaluate([row[i] for row in self.terms for i in rows], states)
        return found.reshape(len(self.terms), len(rows), states.shape[1])

    def _slopes(self, rows: Array, columns: Array, states: Array) -> Array:
        """[batch, term, row, column]."""
        steps = 1j * COMPLEX_STEP * np.eye(len(states))[:, None, columns]
        found = self._values(rows, (states[:, :, None] + steps).reshape(len(states), -1)).imag
        shape = (len(self.terms), len(rows), states.shape[1], len(columns))
        return np.asarray(np.moveaxis(found.reshape(shape), 2, 0) / COMPLEX_STEP)

    def _among(self, rows: Array, states: Array, trace: float = 1e-60) -> Array:
        """The slopes among some of the infected, from just above zero."""
        states = states.copy()
        states[self.infected] = trace * self.size
        slopes = self._slopes(rows, rows, states)
        return np.where(abs(slopes) < 1e-25 * abs(slopes).max(), 0.0, slopes)

    def _probes(self, moving: Array) -> Array:
        """The state, and others in which the `moving` differ. The last is midway between two."""
        states = np.tile(self.state[:, None], 4)
        sizes = np.where(self.state[moving], self.state[moving], 1.0)[:, None]
        states[moving, 1:3] = sizes * np.random.default_rng(0).uniform(0.2, 3, (len(moving), 2))
        states[:, 3] = states[:, 1:3].mean(axis=1)
        return states

    @cached_property
    def moving(self) -> Array:
        """The uninfected whom noise moves, at once or through others."""
        free = np.setdiff1d(np.arange(len(self.state)), self.infected)
        found = free[:0]
        while len(free):
            values = self._values(free, self._probes(found))
            values[0] -= values[0, :, :1]
            slopes = np.nan_to_num(self._slopes(free, free, self.state[:, None])[0])
            slack = 1e-12 * np.minimum(abs(slopes), 1e12) @ abs(self.state[free])
            moved = ~(abs(values) <= slack[..., None]).all(axis=(0, 2))
            moved |= moved.any() & bool(self.growth) & (self.state[free] != 0)
            if np.isin(free[moved], found).all():
                break
            found = np.union1d(found, free[moved])
        return found

    def _is_smooth(self, rows: Array) -> bool:
        """Whether no term of these rows turns or jumps in the `moving`, unseen by the probes."""
        model, moving = self.system.model, {self.system.states[i] for i in self.moving}
        terms = [row[i] for row in self.terms for i in rows]
        used = model.dependencies(*terms)
        terms += [d.value for name, d in model.definitions.items() if name in used]
        calls = (node for term in terms for node in walk(term) if isinstance(node, Call))
        return not any(moving & model.dependencies(call) for call in calls if call.op in _CORNERS)

    def entering(self) -> list[str]:
        noisy = np.nan_to_num(self._values(self.infected, self._probes(self.moving))[1:])
        return [self.system.states[i] for i in self.infected[noisy.any(axis=(0, 2))]]

    @cached_property
    def _samples(self) -> Array:
        states = self._probes(self.moving)
        near, nearer = (self._among(self.infected, states, trace) for trace in (1e-30, 1e-60))
        if not np.allclose(near, nearer, rtol=1e-7, atol=1e-9 * abs(near[:, 0]).max()):
            raise _gap(
                "a rate or a noise has no derivative where nobody is infected, as a root has none"
            )
        return nearer

    @property
    def coefficients(self) -> Array:
        return np.asarray(self._samples[0])

    def blocks(self) -> list[list[int]]:
        return components(abs(self._samples).sum(axis=(0, 1)))

    def exponent(self, rows: list[int], seed: int) -> Exponent:
        samples = self._samples[:, :, rows][..., rows]
        own, drifts = samples[0], corrected_drift(samples)
        exact = Exponent(float(np.linalg.eigvals(drifts[0]).real.max()))
        smooth = self._is_smooth(self.infected[rows])
        if smooth and np.allclose(samples, own, rtol=1e-11, atol=0):
            pairs = itertools.combinations([matrix for matrix in own if matrix.any()], 2)
            commute = all(
                (abs(a @ b - b @ a) <= 1e-12 * (abs(a) @ abs(b) + abs(b) @ abs(a))).all()
                for a, b in pairs
            )
            return exact if commute else estimate(own, None, seed)
        motion = self._motion
        if smooth and not rows[1:] and _is_affine(drifts):  # so its mean is its value at the mean
            return exact
        identity, (drift, *noise) = np.eye(len(self.moving)), motion[:, :-1, :-1]
        squares = np.kron(drift, identity) + np.kron(identity, drift)
        if np.linalg.eigvals(squares + sum(np.kron(b, b) for b in noise)).real.max() >= 0:
            raise _gap("the noise gives the uninfected no finite variance to base an estimate on")

        names = (self.system.states[i] for i in self.moving)
        counts = [not self.system.model.compartments[name].signed for name in names]

        def coefficients_at(moved: Array) -> Array:
            if (moved[:, counts] < 0).any():
                raise _gap("the noise takes the uninfected below zero")
            states = np.tile(self.state[:, None], len(moved))
            states[self.moving] = moved.T
            return self._among(self.infected[rows], states)

        return estimate(own, Surroundings(motion, self.state[self.moving], coefficients_at), seed)

    @cached_property
    def _motion(self) -> Array:
        """The coefficients of (y, 1), where the `moving` y are linear and return to their mean."""
        rows, state = self.moving, self.state[:, None]
        values, slopes = self._values(rows, self._probes(rows)), self._slopes(rows, rows, state)[0]
        roots = np.linalg.eigvals(np.nan_to_num(slopes[0]))
        if (
            self.growth
            or len(rows) > _MOST_MOVING
            or not self._is_smooth(rows)
            or not _is_affine(np.moveaxis(values, 2, 0))
            or roots.real.max() >= -1e-11 * abs(roots).max()
        ):
            raise _gap(
                f"noise keeps {listing(self.system.states[i] for i in rows)} moving where nobody "
                "is infected, and the average over that motion is found only where it is small, "
                "linear and returns to a mean"
            )
        constants = values[..., :1] - slopes @ state[rows]
        return np.pad(np.concatenate([slopes, constants], axis=2), ((0, 0), (0, 1), (0, 0)))

    def stable(self, dies_out: bool | None) -> bool | None:
        """In probability. The uninfected must return too, but for what is conserved."""
        if len(self.moving) or self.growth or dies_out is None:
            return None
        free = np.setdiff1d(np.arange(len(self.state)), self.infected)
        if not dies_out or not len(free):
            return dies_out
        drift, *noise = self._slopes(free, free, self.state[:, None])[0]
        if np.any(noise) or not np.isfinite(drift).all():
            return None
        roots = np.linalg.eigvals(drift)
        slack = 1e-11 * abs(roots).max()
        if roots.real.max() > slack:
            return False
        return True if (roots.real >= -slack).sum() <= len(self.system.pivots) else None


def _is_affine(samples: Array) -> bool:
    """From values at the four probes."""
    bend = abs(samples[1] + samples[2] - 2 * samples[3])
    return bool((bend <= 1e-11 * abs(samples).max(axis=0)).all())


def _in_symbols(
    symbols: Symbols,
    near: _Linearised,
    parts: Linearization,
    r0: ReproductionNumber,
    row: int,
    threshold: StochasticThreshold,
) -> StochasticThreshold | None:
    """As in Gray, Greenhalgh, Hu, Mao & Pan (2011): R0 - (sum of B_j^2)/(2 V)."""
    place = int(near.infected[row])
    slopes = (derivative(symbols.of(t[place]), symbols.states[place]) for t in near.terms[1:])
    variance = sp.Add(*(tidy(at(slope, parts.point)) ** 2 for slope in slopes))
    correction = variance / parts.transitions[row, row] / 2
    if not r0.formula or not agree(r0.value - symbols.value(correction), threshold.value, r0.value):
        return None
    written = symbols.back(variance) / (2 * symbols.back(parts.transitions[row, row]))
    return replace(threshold, expression=r0.formula - written, correction=written)
