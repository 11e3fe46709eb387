"""The characteristic roots at an equilibrium, and how far each is into the unstable region."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lafiya.analysis.numerical.system import System
from lafiya.analysis.roots.delayed import rightmost_roots
from lafiya.model.evaluate import Array


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`roots` have the largest real part first. Of the endless roots of a model with delays, they
    are the rightmost. `pace` is the size of the fastest rate, which rounding error goes by.
    """

    roots: Array
    pace: float
    order: float = 1.0

    @cached_property
    def margins(self) -> Array:
        """Positive where |arg z| < order*pi/2 (Matignon 1996). At order 1, the real parts."""
        if self.order == 1:
            return self.roots.real
        edge = self.order * math.pi / 2
        return np.asarray(self.roots.real * math.sin(edge) - abs(self.roots.imag) * math.cos(edge))

    @property
    def leading(self) -> float:
        return float(self.margins.max(initial=-np.inf))

    @property
    def stable(self) -> bool | None:
        return None if abs(self.leading) <= 1e-11 * self.pace else self.leading < 0

    @property
    def critical_order(self) -> float | None:
        """Below it these roots are stable. A zero root decides nothing, at any order."""
        moving = abs(self.roots) > 1e-11 * self.pace
        order = float(abs(np.angle(self.roots[moving])).min(initial=math.pi)) * 2 / math.pi
        return order if moving.all() or not order else None


def spectrum(system: System, state: Array, like: System | None = None) -> Spectrum:
    """Of motions that keep the conserved sums, which are those of `like` if it is given."""
    sums = like or system
    eigenvalues = sums.eigenvalues(system.jacobian(state))
    if not system.past:
        return _of(system, eigenvalues, eigenvalues)
    matrices, delays = system.delayed_jacobians(state)
    if sums.keeping == "as they are":
        roots = rightmost_roots(np.array([sums.reduced(matrix) for matrix in matrices]), delays)
    else:
        integrals = sums.conserved if sums.keeping == "with those on their way" else None
        roots = rightmost_roots(matrices, delays, integrals)
    return _of(system, roots, eigenvalues)


def spectrum_among(system: System, state: Array, names: Sequence[str]) -> Spectrum:
    """Of some compartments, with the others held."""
    rows = np.array(system.indices(names), dtype=int)
    roots = eigenvalues = np.linalg.eigvals(system.jacobian(state)[rows[:, None], rows])
    if system.past:
        matrices, delays = system.delayed_jacobians(state)
        roots = rightmost_roots(matrices[:, rows[:, None], rows], delays)
    return _of(system, roots, eigenvalues)


def _of(system: System, roots: Array, eigenvalues: Array) -> Spectrum:
    pace = max(abs(roots).max(initial=0), abs(eigenvalues).max(initial=0))
    order = system.constants.number(system.model.order) if system.model.order else 1.0
    return Spectrum(roots[np.lexsort((-roots.imag, -roots.real))], float(pace), order)
