"""Follows a curve of equilibria as a parameter changes, by pseudo-arclength continuation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lafiya.analysis.numerical.complex_step import COMPLEX_STEP
from lafiya.analysis.numerical.system import System
from lafiya.analysis.roots.spectrum import Spectrum, spectrum
from lafiya.model.evaluate import Array

_LONGEST, _SHORTEST = 0.025, 1e-9
_MOST_POINTS = 3000
_UNBOUNDED = 1e9


@dataclass(frozen=True, eq=False)
class Point:
    """`z` is the state followed by the parameter, and `tangent` the way along the curve."""

    z: Array
    tangent: Array
    spectrum: Spectrum

    @property
    def unstable(self) -> int:
        return int((self.spectrum.margins > 1e-12 * self.spectrum.pace).sum())


class Curve:
    """The equilibria in which only the compartments of `support` can be non-zero."""

    def __init__(
        self, system: System, name: str, span: tuple[float, float], support: Array, sizes: Array
    ) -> None:
        self.system, self.name, self.span, self.sizes = system, name, span, sizes
        self.moving = np.append(support, True)

    def scale(self, z: Array) -> Array:
        width = self.span[1] - self.span[0]
        return np.append(
            np.maximum(abs(z[:-1]), self.sizes), min(width, max(4 * abs(z[-1]), 0.01 * width))
        )

    def linearized(self, z: Array) -> tuple[Array, Array]:
        columns = z[:, None] + 1j * COMPLEX_STEP * np.eye(len(z))
        rows = self.system.imbalance(columns[:-1], {self.name: columns[-1]})
        return rows.real[:, 0], rows.imag / COMPLEX_STEP

    def corrected(self, guess: Array, across: Array) -> Point | None:
        """The equilibrium on the plane through `guess` that is square to `across`."""
        z, scale, moving = guess.copy(), self.scale(guess), self.moving
        normal = (across / scale)[moving] / np.linalg.norm(across / scale)
        for _ in range(10):
            residual, jacobian = self.linearized(z)
            if not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
                return None
            matrix = (jacobian * scale)[np.ix_(moving[:-1], moving)]
            weights = np.maximum(abs(matrix).max(axis=1), 1e-300)
            bordered = np.vstack([matrix / weights[:, None], normal])
            sides = np.column_stack(
                [np.append(-residual[moving[:-1]] / weights, 0), np.eye(len(bordered))[-1]]
            )
            step, way = np.linalg.lstsq(bordered, sides, rcond=1e-14)[0].T
            z[moving] += step * scale[moving]
            if abs(step).max() < 1e-11 and abs(sides[:, 0]).max() < 1e-8:
                tangent = np.zeros(len(z))
                tangent[moving] = way / np.linalg.norm(way) * scale[moving]
                here = self.system.varied({self.name: float(z[-1])})
                return Point(z, tangent, spectrum(here, z[:-1], like=self.system))
        return None

    def between(self, a: Point, b: Point, share: float) -> Point | None:
        return self.corrected(a.z + share * (b.z - a.z), b.z - a.z)

    def follow(self, first: Point) -> tuple[list[Point], str]:
        """Points from `first` along its tangent, and why they end: "range", "boundary",
        "loop", "unbounded" or "stalled".
        """
        points, length = [first], _LONGEST / 4
        while len(points) < _MOST_POINTS and length > _SHORTEST:
            last = points[-1]
            new = self.corrected(last.z + length * last.tangent, last.tangent)
            scale = self.scale(last.z)
            if (
                new is None
                or _cosine(last.tangent / scale, new.tangent / scale) < 0.97
                or np.linalg.norm((new.z - last.z) / scale) > 2 * length
            ):
                length /= 2
                continue
            if ending := self._edge(last, new):
                return points + ending[0], ending[1]
            points.append(new)
            if (abs(new.z[:-1]) > _UNBOUNDED * self.sizes).any():
                return points, "unbounded"
            if (
                len(points) > 20
                and np.linalg.norm((new.z - first.z) / scale) < length
                and _cosine(new.tangent / scale, first.tangent / scale) > 0.9
            ):
                return [*points, first], "loop"
            far = (abs(new.z[:-1]) > 30 * self.sizes).any()
            length = min(1.6 * length, 10 * _LONGEST if far else _LONGEST)
        return points, "stalled"

    def _edge(self, last: Point, new: Point) -> tuple[list[Point], str] | None:
        """The point at which a step leaves the range, or just before a compartment empties."""
        floor = np.append(-1e-13 * self.scale(last.z)[:-1], self.span[0])
        ceiling = np.append(np.full(len(self.sizes), np.inf), self.span[1])
        edges = np.clip(new.z, floor, ceiling)
        if not (crossed := np.flatnonzero(edges != new.z)).size:
            return None
        shares = (edges - last.z)[crossed] / (new.z - last.z)[crossed]
        which = crossed[shares.argmin()]
        emptied = which < len(self.sizes)
        guess = last.z + shares.min() * (0.999 if emptied else 1) * (new.z - last.z)
        end = self.corrected(guess, np.eye(len(guess))[which]) if shares.min() > 1e-9 else None
        feasible = [end] if end and end.z[:-1].min() >= 0 else []
        return feasible, "boundary" if emptied else "range"


def _cosine(a: Array, b: Array) -> float:
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b)))
