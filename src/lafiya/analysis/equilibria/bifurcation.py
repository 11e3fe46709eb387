"""Branches of equilibria as a parameter varies, with their transcritical, fold and Hopf points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.equilibria.continuation import Curve, Point
from lafiya.analysis.equilibria.feasible import equilibrium_states, sums_in_words, why_no_shares
from lafiya.analysis.equilibria.growing import is_unsteady, rates_of_growth, share_states
from lafiya.analysis.equilibria.tracing import Branch, SpecialPoint, Tracer
from lafiya.analysis.numerical.held import held_system
from lafiya.analysis.numerical.system import System
from lafiya.analysis.proportions.closed import Shares, Whole, closed_shares
from lafiya.analysis.reproduction.thresholds import (
    r0_at,
    thresholds,
)
from lafiya.errors import InputError
from lafiya.model.core import Model
from lafiya.model.evaluate import Array
from lafiya.model.file.naming import expand_names
from lafiya.model.kinds import require_kind

_SEEDS = (0.503, 0.003, 0.997, 0.251, 0.749, 0.05)


@dataclass(frozen=True)
class Reversal:
    """Where a number turns between growth and decline, which is no bifurcation of the shares.

    `of` is a total on a stable `branch`, or "infected" for a few cases, where R0 = 1.
    """

    of: str
    value: float
    branch: Literal["disease-free", "endemic"]
    grows: Literal["above", "below"]


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """Where the population does not settle, the branches are in shares of the `wholes`. Points and
    branches then have `shares` and `growth`, and their states are populations of the starting size.
    """

    parameter: str
    span: tuple[float, float]
    infected: tuple[str, ...]
    points: tuple[SpecialPoint, ...]
    branches: tuple[Branch, ...]
    notes: tuple[str, ...]
    wholes: tuple[Whole, ...] = ()
    reversals: tuple[Reversal, ...] = ()


def bifurcate(
    model: Model, name: str, span: tuple[float, float], at: float | None = None
) -> Bifurcation:
    mend = "Follow the model without its [noise]; analyze gives what decides extinction with it."
    require_kind(model, "A bifurcation diagram", "delay", "fractional", mend=mend)
    if model.kinds and model.infected is None:
        model = replace(model, infected=())
    system = held_system(model, at)
    (name,) = expand_names(
        system.model,
        name.replace(" ", ""),
        {**system.model.parameters, **system.model.inputs},
        "a parameter or input",
    )
    if not (math.isfinite(span[1] - span[0]) and span[0] < span[1]):
        raise InputError(
            "bad-range",
            f"The range of {name} needs two numbers, the lower first.",
            f"Write {name}=LOW:HIGH.",
        )
    values = [span[0] + share * (span[1] - span[0]) for share in _SEEDS]
    if model.kinds:
        _require_possible(system, name, span)
        system = system.varied({name: values[0]})  # a delay of 0 may conserve what no other does
    shares, seeds, notes = _seeds(system, name, values)
    tracer = Tracer(shares.system if shares else system, name, span, seeds)
    tracer.trace()
    notes += tracer.notes
    if not tracer.curves:
        notes.append(
            "No equilibrium was found in this range, so there is no branch. Points are where R0 = "
            "1."
        )
        crossings = thresholds(system, name, None, span)
        tracer.special = [
            SpecialPoint("transcritical", t.value, {}, 1.0)
            for t in crossings
            if t.value is not None
        ]
    if not model.is_autonomous:
        notes.append(f"Values that change with time are held as they are at time {system.time:g}.")
    if tracer.curves:
        notes.append(
            f"Branches start from the equilibria at {len(_SEEDS)} values and from each "
            "transcritical point; a closed loop that misses them all is not shown."
        )
    notes += _of_the_kind(system) if tracer.curves else []
    points = [_with_r0(system, name, point) for point in tracer.special]
    result = Bifurcation(
        name,
        span,
        system.structure.infected,
        tuple(sorted(points, key=lambda point: point.value)),
        tuple(map(tracer.branch, tracer.curves)),
        tuple(dict.fromkeys(notes)),
    )
    return _in_shares(result, system, shares, tracer) if shares and tracer.curves else result


def _require_possible(system: System, name: str, span: tuple[float, float]) -> None:
    order, lags = system.model.order, system.past.lags if system.past else ()
    for value in span:
        constants = system.varied({name: value}).constants
        if any(constants.number(lag) < 0 for lag in lags):
            message = f"At {name} = {value:g} a delay is negative."
            raise InputError("bad-range", message, "Keep to delays from 0 up.")
        if order and not 0 < constants.number(order) <= 1:
            message = f"At {name} = {value:g} the order comes to {constants.number(order):g}."
            raise InputError("bad-range", message, "Keep to orders above 0 and at most 1.")


def _of_the_kind(system: System) -> list[str]:
    if system.past:
        return [
            "Stability is by the characteristic roots of the equations with their delays. A loss "
            "of stability that is regained within a fortieth of the range may be missed. Hopf "
            "points are left out where a real root makes the branch unstable anyway.",
            *sums_in_words(system),
        ]
    note = (
        "Stability is by Matignon's condition, |arg z| > order*pi/2 for every eigenvalue z. A "
        "Caputo system of order below 1 has no exact cycles, so a Hopf point has no period: it is "
        "where swings stop dying away."
    )
    return [note] if system.model.order else []


def _seeds(
    system: System, name: str, values: list[float]
) -> tuple[Shares | None, list[Array], list[str]]:
    """Equilibria at these values, each followed by its value: in shares, if they say more."""
    budget = Budget(8.0)
    if shares := closed_shares(system, {name: values[0]}):
        found = [(x, v) for v in values for x in share_states(shares, budget, {name: v})[0]]
        if any(is_unsteady(shares, state, {name: v}) for state, v in found):
            return shares, [np.append(*seed) for seed in found], []
    systems = [system.varied({name: value}) for value in values]
    seeds = [
        np.append(state, value)
        for value, here in zip(values, systems, strict=True)
        for state in equilibrium_states(here, budget)[0]
    ]
    return None, seeds, why_no_shares(systems[0])


def _with_r0(system: System, name: str, point: SpecialPoint) -> SpecialPoint:
    r0 = point.r0 or r0_at(system, name, point.value)
    return replace(point, r0=r0 if math.isfinite(r0) else None)


def _in_shares(result: Bifurcation, system: System, shares: Shares, tracer: Tracer) -> Bifurcation:
    name, totals = result.parameter, [whole.name for whole in shares.wholes]

    def point(found: SpecialPoint) -> SpecialPoint:
        state = np.array(list(found.state.values()))
        growth = rates_of_growth(shares, state, {name: found.value}).tolist()
        return replace(
            found,
            state={n: float(x) for n, x in shares.counted(system, state).items()},
            shares={n: float(x) for n, x in shares.of_wholes(state).items()},
            growth=dict(zip(totals, growth, strict=True)),
        )

    def branch(found: Branch) -> Branch:
        states = np.array(list(found.states.values()))
        growth = shares.growth(states, {name: found.values})
        return replace(
            found,
            states=shares.counted(system, states),
            shares=shares.of_wholes(states.T),
            growth=dict(zip(totals, growth, strict=True)),
        )

    branches = tuple(map(branch, result.branches))
    reversals = [
        Reversal("infected", t.value, "disease-free", "above" if t.safe == "below" else "below")
        for t in thresholds(system, name, None, result.span)
        if t.value is not None
        and not any(math.isclose(t.value, p.value, rel_tol=1e-6) for p in result.points)
    ]
    for traced, found in zip(tracer.curves, branches, strict=True):
        reversals += _reversals(shares, *traced, found)
    return replace(
        result,
        points=tuple(map(point, result.points)),
        branches=branches,
        wholes=shares.wholes,
        reversals=tuple(sorted(reversals, key=lambda reversal: reversal.value)),
    )


def _reversals(
    shares: Shares, curve: Curve, points: list[Point], branch: Branch
) -> Iterator[Reversal]:
    for row, (total, rates) in enumerate(branch.growth.items()):
        pace = max(point.spectrum.pace for point in points)
        moving = np.flatnonzero(abs(rates) > 1e-11 * pace)
        for i, j in itertools.pairwise(moving):
            if rates[i] * rates[j] > 0:
                continue
            low, high = points[i], points[j]
            grows_above = (rates[j] > 0) == (high.z[-1] > low.z[-1])
            for _ in range(36):
                if (middle := curve.between(low, high, 0.5)) is None:
                    break
                rate = shares.growth(middle.z[:-1, None], {curve.name: middle.z[-1:]})[row, 0]
                low, high = (middle, high) if rate * rates[i] > 0 else (low, middle)
            if not high.unstable:
                side: Literal["above", "below"] = "above" if grows_above else "below"
                yield Reversal(total, float(high.z[-1]), branch.kind, side)
