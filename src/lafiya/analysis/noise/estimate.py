"""The top Lyapunov exponent of dx = A x dt + sum of B_j x dW_j, from seeded paths.

Coefficients are arrays [..., 1 + process, row, column]: A, and then each B_j. A step is the
exponential of (A - sum of B_j^2/2) h + sum of B_j dW_j, which is exact where these commute.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig, matrix_balance

from lafiya.errors import ComputationError
from lafiya.model.evaluate import Array

PATHS = 16
_T_QUANTILE = 2.95
"""Student's, for 99% with one degree of freedom less than the paths."""
_CHUNK = 250
_CHUNKS, _MOST_CHUNKS = 20, 400
_WORK = 200_000


@dataclass(frozen=True)
class Exponent:
    """`step_error` is the change when the step is halved, on the same paths."""

    value: float
    standard_error: float = 0.0
    step_error: float = 0.0
    step: float | None = None

    @property
    def doubt(self) -> float:
        return _T_QUANTILE * self.standard_error + 2 * self.step_error


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A linear system for (y, 1) that the same processes drive, from its mean `start`.

    `coefficients_at` gives those of x at each of many y, as rows.
    """

    coefficients: Array
    start: Array
    coefficients_at: Callable[[Array], Array]


def corrected_drift(coefficients: Array) -> Array:
    """A less Ito's correction."""
    noise = coefficients[..., 1:, :, :]
    return np.asarray(coefficients[..., 0, :, :] - (noise @ noise).sum(axis=-3) / 2)


def estimate(coefficients: Array, around: Surroundings | None, seed: int) -> Exponent:
    """With `around`, the `coefficients` are those at its start."""
    units = matrix_balance(abs(coefficients).sum(axis=0), permute=False, separate=True)[1][0]
    scaling = units / units[:, None]
    step, chunks = _plan(coefficients * scaling, around)
    values, vectors = np.linalg.eig(corrected_drift(coefficients * scaling))
    leading = abs(vectors[:, values.real.argmax()]) + 1e-3
    rng, settling = np.random.default_rng(seed), chunks // 5
    runs = [_Paths(coefficients, scaling, leading, around, step / k) for k in (1, 2)]
    growth, luck = np.zeros((2, PATHS)), np.zeros((PATHS, len(coefficients) - 1))
    with np.errstate(all="ignore"):
        for chunk in range(chunks):
            fine = rng.normal(0, math.sqrt(step / 2), (2 * _CHUNK, PATHS, len(coefficients) - 1))
            logs = [runs[0].advance(fine[::2] + fine[1::2]), runs[1].advance(fine)]
            if chunk >= settling:
                growth, luck = growth + logs, luck + fine.sum(axis=0)
    if not np.isfinite(growth).all():
        raise ComputationError("not-finite", "its paths do not stay finite")
    steadier = growth - luck @ _response(coefficients, around)  # which has the same mean
    growth = steadier if steadier[1].std() < growth[1].std() else growth
    rough, close = growth / ((chunks - settling) * _CHUNK * step)
    error = float(close.std(ddof=1)) / math.sqrt(PATHS)
    return Exponent(float(close.mean()), error, abs(float((close - rough).mean())), step / 2)


def _response(coefficients: Array, around: Surroundings | None) -> Array:
    """The log growth for each unit of each W, to first order: a control variate."""
    values, lefts, rights = eig(corrected_drift(coefficients), left=True)
    left, right = (vectors[:, values.real.argmax()].real for vectors in (lefts, rights))
    left = left / (left @ right or 1.0)
    response = left @ coefficients[1:] @ right
    if around:
        steps = 1e-4 * np.where(around.start, abs(around.start), 1.0)
        moved = corrected_drift(around.coefficients_at(around.start + np.diag(steps)))
        slopes = left @ (moved - corrected_drift(coefficients)) @ right / steps
        shocks = around.coefficients[1:, :-1] @ np.append(around.start, 1.0)
        response -= slopes @ np.linalg.solve(around.coefficients[0, :-1, :-1], shocks.T)
    return np.asarray(response)


def _plan(coefficients: Array, around: Surroundings | None) -> tuple[float, int]:
    """A step that is short beside every rate, and paths that are long beside every memory."""
    roots = np.linalg.eigvals(corrected_drift(coefficients))
    noise = float(sum(np.linalg.norm(matrix, 2) ** 2 for matrix in coefficients[1:]))
    gaps = (roots.real.max() - roots.real)[roots.real < roots.real.max()]
    fastest = max(float(abs(roots).max()), 10 * noise)
    slowest = max(gaps.min(), noise) if len(gaps) else math.inf
    if around:
        own = around.coefficients[:, :-1, :-1]
        roots = np.linalg.eigvals(own[0])
        shaking = sum(abs(np.linalg.eigvals(matrix)).max() ** 2 for matrix in own[1:])
        fastest = max(fastest, abs(roots).max(), 10 * shaking)
        slowest = min(slowest, -roots.real.max())
    length = 15 / slowest
    step = np.clip(length / (_CHUNK * _CHUNKS), 0.4 / fastest, 1 / fastest)
    needed = max(round(length / (step * _CHUNK)), 5)
    size = coefficients.shape[1]
    affordable = min(_WORK // (size**2 * (size + len(coefficients))), _MOST_CHUNKS)
    if needed > max(affordable, 5 * (size <= 60)):
        raise ComputationError("too-large", "an estimate would take too many steps")
    return float(step), max(needed, min(affordable, _CHUNKS))


class _Paths:
    def __init__(
        self, fixed: Array, scaling: Array, first: Array, around: Surroundings | None, step: float
    ) -> None:
        self.fixed, self.scaling, self.around, self.step = fixed, scaling, around, step
        self.x = np.tile(first[:, None] / np.linalg.norm(first), (PATHS, 1, 1))
        self.y = np.tile(np.append(around.start if around else [], 1.0)[:, None], (PATHS, 1, 1))

    def advance(self, increments: Array) -> Array:
        """The log of each path's growth over `increments[step, path, process]`."""
        coefficients = self.fixed
        if self.around:
            visited = []
            for matrix in self._steps(self.around.coefficients, increments):
                visited.append(self.y[:, :-1, 0])
                self.y = matrix @ self.y
            found = self.around.coefficients_at(np.concatenate(visited))
            coefficients = found.reshape(len(increments), PATHS, *self.fixed.shape)
        for matrix in self._steps(coefficients * self.scaling, increments):
            self.x = matrix @ self.x
        sizes = np.linalg.norm(self.x, axis=1, keepdims=True)
        self.x = self.x / sizes
        return np.asarray(np.log(sizes.ravel()))

    def _steps(self, coefficients: Array, increments: Array) -> Array:
        shocks = np.einsum("...j,...jab->...ab", increments, coefficients[..., 1:, :, :])
        return _exponential(corrected_drift(coefficients) * self.step + shocks)


def _exponential(matrices: Array) -> Array:
    """Of very many small matrices at once, which SciPy's takes one by one."""
    size = abs(matrices[..., :-1]).sum(axis=-2).max(initial=0) + abs(matrices[..., -1, -1]).max()
    halvings = max(int(np.frexp(size)[1]) + 1, 0)
    small, identity = matrices / 2.0**halvings, np.eye(matrices.shape[-1])
    result = identity + small / 8
    for k in range(7, 0, -1):
        result = identity + small @ result / k
    for _ in range(halvings):
        result = result @ result
    return np.asarray(result)
