"""Local stability: the Jacobian, its eigenvalues, and the Routh-Hurwitz conditions."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import flint
import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from lafiya.analysis.algebra import symbolic
from lafiya.analysis.algebra.abbreviations import Abbreviations, abbreviations
from lafiya.analysis.algebra.polynomials import exactly
from lafiya.analysis.algebra.rational import Ring, characteristic, length
from lafiya.analysis.algebra.solving import explicit
from lafiya.analysis.algebra.symbolic import Symbolic, Symbols, agree, at
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.r0_formula import Matrix
from lafiya.analysis.reproduction.rewriting import InTermsOf, in_terms_of_any
from lafiya.analysis.roots.spectrum import spectrum, spectrum_among
from lafiya.errors import ComputationError
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import Expr, Name

_LARGEST_HURWITZ = 12
_LARGEST_SYMBOLIC = 4
_LONGEST_BLOCK = 90
_MOST_PUT_IN = 6
_UNDECIDED = ", so the linearisation does not decide."
_REASONS = {
    "": {
        True: "Every eigenvalue has a negative real part.",
        False: "An eigenvalue has a positive real part.",
        None: f"An eigenvalue has a real part of zero{_UNDECIDED}",
    },
    "delay": {
        True: "Every characteristic root has a negative real part.",
        False: "A characteristic root has a positive real part.",
        None: f"A characteristic root has a real part of zero{_UNDECIDED}",
    },
    "fractional": {
        True: "Every eigenvalue meets Matignon's condition.",
        False: "An eigenvalue fails Matignon's condition.",
        None: f"An eigenvalue is on the edge of Matignon's condition{_UNDECIDED}",
    },
}


@dataclass(frozen=True, eq=False)
class Block:
    """Compartments that feed back on each other, with x^n + a1 x^(n-1) + ... for their block.

    All its roots have negative real parts exactly when all the Hurwitz `minors` are positive.
    """

    compartments: tuple[str, ...]
    coefficients: tuple[float, ...]
    minors: tuple[float, ...]
    formulas: tuple[Expr, ...] = ()
    compact: tuple[Expr, ...] = ()


@dataclass(frozen=True, eq=False)
class Delayed:
    """The Jacobian with respect to the state `delay` earlier."""

    delay: Expr
    value: float
    jacobian: Array


@dataclass(frozen=True, eq=False)
class LocalStability:
    """The characteristic polynomial is the product of those of the `blocks`.

    What is `compact` repeats a formula in terms of the `abbreviations` and reproduction numbers.
    With delays, `jacobian` is with respect to the present, and `eigenvalues` are the rightmost
    characteristic roots. With a fractional order, they are stable below the `critical_order`.
    Neither has any `blocks`.
    """

    stable: bool | None
    reason: str
    jacobian: Array
    eigenvalues: Array
    blocks: tuple[Block, ...] = ()
    jacobian_formula: Matrix = ()
    compact_jacobian: Matrix = ()
    abbreviations: Mapping[str, Expr] = field(default_factory=dict)
    delayed: tuple[Delayed, ...] = ()
    critical_order: float | None = None


def local_stability(system: System, state: Array) -> LocalStability:
    jacobian = system.jacobian(state)
    if not np.isfinite(jacobian).all():
        return LocalStability(None, "The rates have no derivative here.", jacobian, np.empty(0))
    try:
        found = spectrum(system, state)
    except ComputationError as error:
        return LocalStability(None, error.message, jacobian, np.empty(0))
    kind = "delay" if system.past else "fractional" if system.model.order else ""
    stable, reason = found.stable, _REASONS[kind][found.stable]
    infected = system.structure.infected
    if (
        stable is None
        and not state[system.indices(infected)].any()
        and (not kind or found.margins[found.roots.imag != 0].max(initial=-1) < -1e-11 * found.pace)
        and spectrum_among(system, state, infected).leading < -1e-11 * found.pace
        and _is_one_of_many(system, state, jacobian)
    ):
        stable, reason = (
            True,
            "Infection dies out. The zero eigenvalues only move among disease-free equilibria.",
        )
    result = LocalStability(stable, reason, jacobian, found.roots)
    if system.past:
        (now, *earlier), delays = system.delayed_jacobians(state)
        each = map(Delayed, system.past.lags[1:], delays[1:].tolist(), earlier)
        return replace(result, jacobian=now, delayed=tuple(each))
    if kind:
        return replace(result, critical_order=found.critical_order)
    return replace(result, blocks=_blocks(system, jacobian))


def _is_one_of_many(system: System, state: Array, jacobian: Array) -> bool:
    _, singular, directions = np.linalg.svd(jacobian)
    flat = directions[singular <= 1e-11 * singular.max()]
    moved = state[:, None] + 0.01 * abs(state).max() * flat.T
    return len(flat) > 0 and bool(
        (abs(system.rates(moved)) <= 1e-12 * singular.max() * abs(state).max()).all()
    )


def _blocks(system: System, jacobian: Array) -> tuple[Block, ...]:
    reduced = system.reduced(jacobian)
    names = [name for i, name in enumerate(system.states) if i not in system.pivots]
    _, labels = connected_components(reduced != 0, connection="strong") if names else (0, [])
    blocks = []
    for label in dict.fromkeys(labels):
        rows = np.flatnonzero(labels == label)
        if len(rows) > _LARGEST_HURWITZ:
            return ()
        entries = [list(map(exactly, row)) for row in reduced[np.ix_(rows, rows)]]
        coefficients = flint.fmpq_mat(entries).charpoly().coeffs()[::-1]
        size = max(abs(np.linalg.eigvals(reduced[np.ix_(rows, rows)])))
        exact = [0 if abs(float(a)) < 1e-15 * size**k else a for k, a in enumerate(coefficients)]
        blocks.append(
            Block(
                tuple(names[i] for i in rows), tuple(map(float, exact[1:])), _hurwitz_minors(exact)
            )
        )
    return tuple(blocks)


def _hurwitz_minors(coefficients: list[Symbolic]) -> tuple[float, ...]:
    n = len(coefficients) - 1
    rows = [
        [coefficients[k] if 0 <= (k := 2 * j - i + 1) <= n else 0 for j in range(n)]
        for i in range(n)
    ]
    corners = ([row[:k] for row in rows[:k]] for k in range(1, n + 1))
    minors = (flint.fmpq_mat(corner).det() for corner in corners)
    return tuple(float(sp.Rational(int(minor.p), int(minor.q))) for minor in minors)


def with_formulas(
    symbols: Symbols,
    state: Array,
    stability: LocalStability,
    formulas: Mapping[str, Expr],
    numbers: Sequence[InTermsOf] = (),
) -> LocalStability:
    """The Jacobian and the small blocks' coefficients in symbols, where they match the numbers.

    Compartments and the model's names for their sums stand for their values at the state, unless
    a short closed form reads as well.
    """
    system, short = symbols.system, abbreviations(symbols)
    empty = {s: sp.S.Zero for s, x in zip(symbols.states, state, strict=True) if not x}
    known = explicit({symbols.of(Name(name)): symbols.of(x) for name, x in formulas.items()})
    known = {s: value for s, value in known.items() if s in symbols.states}
    infected = state[system.indices(system.structure.infected)].any()
    if any(length(x) > 40 for x in known.values()) or (infected and len(state) > _MOST_PUT_IN):
        known = {}
    general, sums = _general_jacobian(symbols)
    gone = {name: sp.S.Zero for name, value in sums.items() if at(value, empty) == 0} | empty

    @functools.cache
    def there(entry: Symbolic) -> Symbolic:
        entry = at(entry, gone)
        opened = at(at(at(entry, sums), empty), known)
        if infected:
            forms = [entry, short.fraction(entry)] if entry.is_Add else [entry]
            if known and opened != entry and short.fraction(short.opened(opened)) == 0:
                return sp.S.Zero
            return min(forms, key=length)
        whole = sp.Add(*map(short.fraction, sp.Add.make_args(opened)))
        return whole if length(whole) <= 20 else min(whole, entry, key=length)

    jacobian = general.applyfunc(there)
    given = dict(zip(sums, symbols.values(sums.values(), state), strict=True))
    if not agree(symbols.values(jacobian, state, given), stability.jacobian.ravel()):
        return stability
    blocks, shown = [], list(jacobian)
    for block in stability.blocks:
        rows = system.indices(block.compartments)
        part = jacobian.extract(rows, rows)
        most = _LONGEST_BLOCK // (2 if part.free_symbols & {*symbols.states, *sums} else 1)
        if not system.pivots and len(rows) <= _LARGEST_SYMBOLIC and sum(map(length, part)) <= most:
            found = [_best(short, c, sums, known, numbers) for c in _characteristic(part)]
            scale = max(map(abs, block.coefficients))
            if agree(symbols.values(found, state, given), np.array(block.coefficients), scale):
                whole, compact = map(short.written_out, found), map(symbols.back, found)
                block, shown = (
                    replace(block, formulas=tuple(whole), compact=tuple(compact)),
                    shown + found,
                )
        blocks.append(block)
    written = {x: (short.written_out(x), symbols.back(x)) for x in dict.fromkeys(jacobian)}
    return replace(
        stability,
        blocks=tuple(blocks),
        jacobian_formula=tuple(tuple(written[x][0] for x in row) for row in jacobian.tolist()),
        compact_jacobian=tuple(tuple(written[x][1] for x in row) for row in jacobian.tolist()),
        abbreviations=short.used_by(*shown, but=symbols.thresholds),
    )


@functools.lru_cache(maxsize=4)
def _general_jacobian(symbols: Symbols) -> tuple[Symbolic, dict[Symbolic, Symbolic]]:
    """At any state, with the model's own names for totals and forces; and what those stand for."""
    matrix = symbolic.jacobian(abbreviations(symbols).equations, symbols.states)
    replaced: dict[Symbolic, Symbolic] = {}
    sums = {}
    for definition in symbols.system.structure.needed:
        value, name = symbols.of(definition.symbol), sp.Dummy(definition.name, positive=True)
        brackets = [f for f in sp.Mul.make_args(value) if f.is_Add and f.has(*symbols.states)]
        if len(brackets) == 1 and brackets[0] not in replaced:
            replaced[brackets[0]], sums[name] = at(name * brackets[0] / value, replaced), value
    return at(matrix, replaced), sums


def _characteristic(matrix: Symbolic) -> list[Symbolic]:
    """The coefficients after the first. Entries stand in as symbols, so their brackets survive."""
    entries = {entry: sp.Dummy("j") for entry in dict.fromkeys(matrix) if entry != 0}
    ring = Ring(entries.values())
    rows = [[ring.ratio(entries.get(entry, 0)) for entry in row] for row in matrix.tolist()]
    meanings = {dummy: entry for entry, dummy in entries.items()}
    return [at(ring.expanded(c.above), meanings) for c in characteristic(ring, rows)[1:]]


def _best(
    short: Abbreviations,
    value: Symbolic,
    sums: Mapping[Symbolic, Symbolic],
    known: Mapping[Symbolic, Symbolic],
    numbers: Sequence[InTermsOf],
) -> Symbolic:
    """A coefficient as it is, as one fraction, or in the parameters and reproduction numbers."""
    if length(value) > _LONGEST_BLOCK:
        return value
    forms = [value, short.fraction(value)]
    there = at(at(value, sums), known)
    if there.free_symbols.isdisjoint(short.symbols.states):
        there = at(there, {r: short.symbols.abbreviations[r] for r in short.symbols.thresholds})
        forms.insert(0, in_terms_of_any(short, numbers, there))
    tells = any(number.is_telling(forms[0]) for number in numbers)
    return forms[0] if tells and length(forms[0]) <= length(value) + 4 else min(forms, key=length)
