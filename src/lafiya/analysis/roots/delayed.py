"""The rightmost roots of det(z I - sum of A_k exp(-z tau_k)).

They are eigenvalues of the generator of the solutions, collocated at Chebyshev's points (Breda,
Maset & Vermiglio 2005). A bound on their size sets the number of points, so none is missed.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from lafiya.errors import ComputationError
from lafiya.model.evaluate import Array

MOST_UNKNOWNS = 1500
_DEPTHS = (1, 2, 4, 8, 16)
"""How far left of the imaginary axis to look in turn, in units of 1/(the longest delay)."""
_INSTANT = 1e-7


def rightmost_roots(matrices: Array, delays: Array, integrals: Array | None = None) -> Array:
    """All the roots to the right of some line in the left half-plane.

    `delays[0]` is 0. Each row of `integrals` belongs to a first integral, whose zero root is left
    out.
    """
    sums = np.empty((0, matrices.shape[1])) if integrals is None else integrals
    links = (matrices != 0).any(axis=0) | bool(len(sums))
    count, labels = connected_components(links, connection="strong") if len(links) else (0, [])
    plain, delayed = [np.empty(0, complex)], []
    for rows in (np.flatnonzero(labels == label) for label in range(count)):
        block = matrices[:, rows[:, None], rows]
        kept = block.any(axis=(1, 2)) & (delays > 0)
        if kept.any() or len(sums):
            parts = np.array([block[~kept].sum(axis=0), *block[kept]])
            delayed.append(_Equation(parts, np.append(0.0, delays[kept]), sums[:, rows]))
        else:
            plain.append(np.linalg.eigvals(block.sum(axis=0)))
    if not delayed:
        return np.concatenate(plain)
    unit = min(equation.depth for equation in delayed)
    found = np.empty(0, complex)
    for depth in _DEPTHS:
        try:
            found = np.concatenate([*plain, *(each.roots(depth * unit) for each in delayed)])
        except ComputationError:
            if depth == _DEPTHS[0]:
                raise
            break
        if len(found := found[found.real >= -depth * unit]):
            break
    return found


class _Equation:
    def __init__(self, matrices: Array, delays: Array, integrals: Array) -> None:
        self.matrices, self.delays, self.integrals = matrices, delays, integrals
        self.pace = _radius(abs(matrices).sum(axis=0)) or 1.0
        self.depth = 1 / max(delays.max(), 0.5 / self.pace)

    def roots(self, depth: float) -> Array:
        size = self._bound(depth)
        guesses = np.linalg.eigvals(self._generator(size)).astype(complex)
        near = (guesses.real >= -1.01 * depth) & (abs(guesses) <= 1.01 * size)
        upper = self._polished(guesses[near & (guesses.imag >= 0)])
        return np.concatenate([upper, upper[upper.imag != 0].conj()])

    def _bound(self, depth: float) -> float:
        """On |z| where Re z >= -depth. At a root, diag(|z - a_ii|) less the sizes of all the other
        terms is no M-matrix. So a fast decay, as of free virus, does not raise the bound.
        """
        own = np.diag(self.matrices[0])
        others = np.tensordot(np.exp(depth * self.delays), abs(self.matrices), 1) - np.diag(
            abs(own)
        )
        shifted = own + depth
        low, high = max(shifted.max(), 0.0), max(shifted.max(), 0.0) + _radius(others)
        while high - low > 0.05 * (high + depth):
            middle = (low + high) / 2
            distances = np.where(shifted > 0, middle - shifted, np.hypot(middle, shifted))
            low, high = (middle, high) if _radius(others / distances) >= 1 else (low, middle)
        return high + depth

    def _generator(self, size: float) -> Array:
        """On the present state, and the past of each compartment whose past matters."""
        n, felt = self.matrices.shape[1], self.delays * self.pace > _INSTANT
        spans = (self.matrices.any(axis=1) * (self.delays * felt)[:, None]).max(axis=0)
        counts = {j: math.ceil(0.7 * size * spans[j]) + 14 for j in np.flatnonzero(spans)}
        if (unknowns := n + sum(counts.values())) > max(MOST_UNKNOWNS, n):
            raise ComputationError(
                "search-incomplete",
                f"The characteristic roots need {unknowns:,} unknowns, and the limit is "
                f"{MOST_UNKNOWNS:,}, so stability is not shown.",
                "Use shorter delays, or fewer delayed compartments.",
            )
        generator, first = np.zeros((unknowns, unknowns)), n
        generator[:n, :n] = self.matrices[~felt].sum(axis=0)
        for j, count in counts.items():
            to_series, slopes = _collocation(count)
            nodes = np.append(j, first + np.arange(count))
            within = felt & (self.delays <= spans[j])
            weights = chebyshev.chebvander(1 - 2 * self.delays[within] / spans[j], count)
            generator[:n, nodes] += self.matrices[within, :, j].T @ weights @ to_series
            generator[nodes[1:, None], nodes] = slopes[1:] * 2 / spans[j]
            first += count
        if not len(self.integrals):
            return generator
        tails = np.linalg.solve(generator[n:, n:].T, -(self.integrals @ generator[:n, n:]).T)
        level = null_space(np.hstack([self.integrals, tails.T]))
        return np.asarray(level.T @ generator @ level)

    def _polished(self, guesses: Array) -> Array:
        """By Newton's method on the determinant, less the zero roots of the first integrals."""
        roots, identity = guesses.copy(), np.eye(self.matrices.shape[1])
        with np.errstate(all="ignore"):
            for _ in range(3):
                factors = np.exp(-roots[:, None] * self.delays)
                values = roots[:, None, None] * identity - np.tensordot(factors, self.matrices, 1)
                slopes = identity + np.tensordot(factors * self.delays, self.matrices, 1)
                going = np.linalg.slogdet(values)[0] != 0
                ratios = np.linalg.solve(values[going], slopes[going]).trace(axis1=1, axis2=2)
                if len(self.integrals):
                    ratios -= len(self.integrals) / roots[going]
                moved = roots[going] - 1 / ratios
                sound = abs(moved - guesses[going]) <= 1e-5 * (abs(moved) + self.pace)
                if len(self.integrals):
                    sound &= abs(moved) > 1e-3 * self.pace
                roots[going] = np.where(sound, moved, roots[going])
        return np.where(guesses.imag == 0, roots.real, roots)


def _radius(matrix: Array) -> float:
    return float(abs(np.linalg.eigvals(matrix)).max())


@functools.lru_cache(maxsize=16)
def _collocation(count: int) -> tuple[Array, Array]:
    """From values at Chebyshev's points, from 1 down to -1: to their series, and to its slopes."""
    points = np.cos(np.pi * np.arange(count + 1) / count)
    to_series = np.linalg.inv(chebyshev.chebvander(points, count))
    return to_series, chebyshev.chebvander(points, count - 1) @ chebyshev.chebder(to_series)
