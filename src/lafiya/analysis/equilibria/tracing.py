"""Branches of equilibria from given ones, with the points at which their stability changes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from lafiya.analysis.equilibria.continuation import Curve, Point
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.thresholds import (
    Direction,
    critical_directions,
    direction,
)
from lafiya.model.evaluate import Array

Side = Literal["above", "below"]


@dataclass(frozen=True)
class SpecialPoint:
    """`period` is that of the cycles born at a Hopf point, and `stable` the side of it on which the
    equilibrium is stable, if it is on either.
    """

    kind: Literal["transcritical", "fold", "hopf"]
    value: float
    state: Mapping[str, float]
    r0: float | None = None
    direction: Direction | None = None
    period: float | None = None
    shares: Mapping[str, float] = field(default_factory=dict)
    growth: Mapping[str, float] = field(default_factory=dict)
    stable: Side | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    kind: Literal["disease-free", "endemic"]
    values: Array
    states: Mapping[str, Array]
    stable: Array
    shares: Mapping[str, Array] = field(default_factory=dict)
    growth: Mapping[str, Array] = field(default_factory=dict)


class Tracer:
    """`seeds` are equilibria, each followed by its value of the parameter."""

    def __init__(
        self, system: System, name: str, span: tuple[float, float], seeds: list[Array]
    ) -> None:
        self.system, self.name, self.span, self.seeds = system, name, span, seeds
        self.infected = np.array([state in system.structure.infected for state in system.states])
        self.curves: list[tuple[Curve, list[Point]]] = []
        self.special: list[SpecialPoint] = []
        self.notes: list[str] = []
        sizes = np.median(
            [abs(z[:-1]) for z in self.seeds if z[:-1][self.infected].any()] or [system.initial],
            axis=0,
        )
        self.sizes = np.where(
            sizes > 0, sizes, 0.01 * max([sizes.max(), *(z[:-1].max() for z in self.seeds)]) or 1.0
        )

    def at(self, value: float) -> System:
        return self.system.varied({self.name: float(value)})

    def trace(self) -> None:
        along = np.eye(len(self.sizes) + 1)[-1]
        pending = [(seed, along) for seed in self.seeds]
        while pending:
            guess, across = pending.pop(0)
            curve = Curve(self.system, self.name, self.span, self.support(guess), self.sizes)
            first = curve.corrected(guess, across)
            if (
                first is None
                or not self.span[0] <= first.z[-1] <= self.span[1]
                or first.z[:-1].min() < 0
                or self.is_known(curve, first)
            ):
                continue
            ahead, why = curve.follow(first)
            behind, why_not = (
                ([first], why)
                if why == "loop"
                else curve.follow(replace(first, tangent=-first.tangent))
            )
            points = [replace(p, tangent=-p.tangent) for p in behind[:0:-1]] + ahead
            self.curves.append((curve, points))
            for end, reason in ((points[-1], why), (points[0], why_not)):
                if reason == "stalled":
                    self.notes.append(
                        f"A branch could not be followed beyond {self.name} = {end.z[-1]:.6g}."
                    )
            for a, b in itertools.pairwise(points):
                for found in self.changes(curve, a, b):
                    pending += self.record(*found)

    def support(self, z: Array) -> Array:
        """Compartments that are filled, or would be by those that are, at any parameter value."""
        empty = self.system.structure.staying_empty(
            n for n, x in zip(self.system.states, z, strict=False) if not x
        )
        return np.array([name not in empty for name in self.system.states])

    def is_known(self, curve: Curve, point: Point) -> bool:
        scale = curve.scale(point.z)
        for other, points in self.curves:
            if (other.moving == curve.moving).all() and len(points) > 1:
                zs = np.array([p.z for p in points]) / scale
                chords, offsets = np.diff(zs, axis=0), point.z / scale - zs[:-1]
                shares = (
                    (chords * offsets).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-300)
                ).clip(0, 1)
                if np.linalg.norm(offsets - shares[:, None] * chords, axis=1).min() < 3e-3:
                    return True
        return False

    def changes(
        self, curve: Curve, a: Point, b: Point
    ) -> Iterator[tuple[Point, bool, Side | None]]:
        """Each point between two at which the number of unstable eigenvalues changes, by bisection,
        whether the branch turns back there, and on which side it is stable.
        """
        turns = bool(a.tangent[-1] * b.tangent[-1] < 0)
        while a.unstable != b.unstable and (turns or not self.is_idle(a, b)):
            low, high = a, b
            for _ in range(30):
                middle = curve.between(low, high, 0.5)
                if middle is None:
                    break
                low, high = (middle, high) if middle.unstable == a.unstable else (low, middle)
            side: Side = "below" if (b.z[-1] > a.z[-1]) == (not a.unstable) else "above"
            yield high, turns, None if a.unstable and high.unstable else side
            a = high

    def is_idle(self, a: Point, b: Point) -> bool:
        """Whether only complex roots cross, where a real one keeps the branch unstable anyway.

        A delay makes endless such crossings, as on the disease-free branch where R0 > 1.
        """
        if not self.system.past:
            return False
        real = [((p.spectrum.roots.real > 0) & (p.spectrum.roots.imag == 0)).sum() for p in (a, b)]
        return bool(real[0] == real[1] > 0 and (a.unstable - b.unstable) % 2 == 0)

    def record(self, point: Point, turns: bool, stable: Side | None) -> list[tuple[Array, Array]]:
        """Note a special point, and return starts for any branch that crosses there."""
        value, state, here = float(point.z[-1]), point.z[:-1], self.at(point.z[-1])
        found = point.spectrum
        alive = (found.roots != 0) | (not found.roots.any())
        margins = abs(found.margins[alive])
        frequency = abs(found.roots[alive][margins.argmin()].imag)
        swings = frequency > max(1e3 * margins.min(), 1e-13 * found.pace)
        kind: Literal["transcritical", "fold", "hopf"] = (
            "hopf" if swings else "fold" if turns else "transcritical"
        )
        if swings and self.is_idle(point, point):
            return []
        width = self.span[1] - self.span[0]
        if min(value - self.span[0], self.span[1] - value) < 1e-8 * width or any(
            p.kind == kind and abs(p.value - value) < 1e-7 * width for p in self.special
        ):
            return []
        crossing = critical_directions(here, state) if kind == "transcritical" else None
        self.special.append(
            SpecialPoint(
                kind,
                value,
                dict(zip(self.system.states, state.tolist(), strict=True)),
                None,
                direction(here, state) if crossing else None,
                2 * math.pi / frequency if swings and found.order == 1 else None,
                stable=stable if kind == "hopf" else None,
            )
        )
        if crossing is None:
            return []
        way = np.append(
            np.where(abs(crossing[1]) > 1e-12 * abs(crossing[1]).max(), crossing[1], 0.0), 0.0
        )
        way *= 5e-3 / abs(way[:-1] / np.maximum(self.sizes, state)).max()
        return [(point.z + way, way)]

    def branch(self, traced: tuple[Curve, list[Point]]) -> Branch:
        curve, points = traced
        zs = np.array([point.z for point in points])
        return Branch(
            "endemic" if (curve.moving[:-1] & self.infected).any() else "disease-free",
            zs[:, -1],
            dict(zip(self.system.states, zs.T, strict=False)),
            np.array([not point.unstable for point in points]),
        )
