"""The values to estimate, each with the scale on which it is searched for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from lafiya.engine.runs.draws import nominal_value
from lafiya.errors import InputError
from lafiya.inference.problem.priors import as_line, from_normal, support, to_normal
from lafiya.model.core import Model, Parameter
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import COMPARISONS, TIME, Call, Name, walk
from lafiya.model.file.naming import select_elements
from lafiya.model.fit_plan import LogRange, Prior

_DECADES = 2.0
_VAST = 1000.0
_NEAR = 0.97
_NARROW = 1.1
_LOWEST_ORDER = 0.05


@dataclass(frozen=True)
class Unknown:
    """One number to estimate. On the "prior" scale its position is standard normal a priori.

    `window` is where a time is sought. `given` is the model's own value, if the first guess is not.
    """

    name: str
    first_guess: float
    bounds: tuple[float, float]
    scale: Literal["linear", "log", "prior"]
    prior: Prior | None = None
    assumption: str = ""
    walk_step: bool = False
    window: tuple[float, float] | None = None
    given: float | None = None

    def value(self, position: Array) -> Array:
        if self.scale == "prior":
            assert self.prior
            return from_normal(self.prior, self.bounds, position)
        return np.exp(position) if self.scale == "log" else position * self.unit

    def position(self, value: float) -> float:
        if self.scale == "prior":
            assert self.prior
            return to_normal(self.prior, self.bounds, value)
        if self.scale == "log":
            return math.log(value) if value > 0 else -math.inf
        return value / self.unit

    @property
    def unit(self) -> float:
        if self.window:
            return self.window[1] - self.window[0]
        width = self.bounds[1] - self.bounds[0]
        return (
            min(abs(self.first_guess) or width, width)
            if self.first_guess or width < math.inf
            else 1.0
        )

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds, as positions."""
        if self.scale == "prior":
            return -math.inf, math.inf
        return self.position(self.bounds[0]), self.position(self.bounds[1])

    def spread(self, shares: Array) -> Array:
        """Positions to start from, for `shares` in (0, 1)."""
        if self.scale == "prior":
            return np.asarray(special.ndtri(shares))
        if self.window:
            return self.position(self.window[0]) + shares
        from_zero = self.scale == "linear" and self.bounds[0] == 0 < self.first_guess
        if from_zero and self.limits[1] > _VAST:
            # Even spacing would put no start near the guess; a few still span the range.
            near = 10 ** (_DECADES * (2 * shares / _NEAR - 1))
            if math.isinf(self.limits[1]):
                return np.asarray(near)
            anywhere = self.limits[1] * (1 - shares) / (1 - _NEAR)
            return np.asarray(np.where(shares < _NEAR, near, anywhere))
        reach = _DECADES * math.log(10) if self.scale == "log" else 10.0
        middle = self.position(self.first_guess)
        low, high = (
            limit if math.isfinite(limit) else middle + side * reach
            for limit, side in zip(self.limits, (-1, 1), strict=True)
        )
        return low + (high - low) * shares


class Scales:
    """Positions to values, as [draw, unknown]. Most priors are done together, for speed."""

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        plain = {
            i: line
            for i, u in enumerate(unknowns)
            if u.scale == "prior" and u.prior and (line := as_line(u.prior, u.bounds))
        }
        self._others = [(i, u) for i, u in enumerate(unknowns) if i not in plain]
        self._centre, self._spread = np.array(
            [plain[i][:2] if i in plain else (0.0, 0.0) for i in range(len(unknowns))]
        ).T
        self._kinds = {
            back: np.array([i for i in plain if plain[i][2] is back])
            for back in {line[2] for line in plain.values()}
        }

    def __call__(self, positions: Array) -> Array:
        values: Array = self._centre + self._spread * positions
        with np.errstate(over="ignore"):
            for back, columns in self._kinds.items():
                values[:, columns] = back(values[:, columns])
            for i, unknown in self._others:
                values[:, i] = unknown.value(positions[:, i])
        return values


def free_names(model: Model, chosen: Sequence[str] | None) -> list[str]:
    """Those chosen; else the file's list; else all with a prior; else all with a range."""
    if chosen:
        return list(chosen)
    parameters = model.parameters.values()
    listed = (
        list(model.fit.free)
        or [p.name for p in parameters if p.prior and not p.walk_step]
        or [p.name for p in parameters if p.range]
    )
    listed += [p.name for p in parameters if p.walk_step and p.name not in listed]
    if not listed:
        raise InputError(
            "nothing-free",
            "Nothing is marked for estimation.",
            'Name parameters with --free, or give them a "range" or a "prior".',
            model.where("parameters"),
        )
    return listed


def unknowns(model: Model, names: Sequence[str], method: str, last: float) -> list[Unknown]:
    """`last` is the time of the last figure."""
    found, times = [], _times(model)
    among = {**model.parameters, **model.compartments}
    for text in names:
        quantity, elements = select_elements(model, text, among, "a parameter or compartment")
        parameter = quantity if isinstance(quantity, Parameter) else None
        if parameter and not parameter.range and model.order == parameter.symbol:
            parameter = replace(parameter, range=(_LOWEST_ORDER, 1.0))
        for name in elements:
            unknown = _unknown(name, nominal_value(model, name), parameter, method)
            unguided = unknown.scale != "prior" and unknown.bounds[1] == math.inf
            if quantity.name in times and unguided and last > model.start:
                unknown = replace(unknown, scale="linear", window=(model.start, last))
            found.append(unknown)
    return found


def _times(model: Model) -> set[str]:
    """Names that stand for a time: of an input or event, or compared with t or taken from it."""
    found = [time for series in model.inputs.values() for time in series.times]
    found += model.event_times
    conditions = (event.condition for event in model.events if event.condition)
    for formula in (*model.dynamics, *conditions, *(d.value for d in model.definitions.values())):
        for node in walk(formula):
            if isinstance(node, Call) and node.op in COMPARISONS and TIME in node.args:
                found += node.args
            elif isinstance(node, Call) and node.op == "+" and TIME in node.args:
                found += [-term for term in node.args]
    return {expr.name for expr in found if isinstance(expr, Name)}


def _with_assumed_prior(name: str, guess: float, bounds: tuple[float, float] | None) -> Unknown:
    if bounds and math.isfinite(bounds[1] - bounds[0]):
        prior = Prior(
            "loguniform" if isinstance(bounds, LogRange) else "uniform", (bounds[0], bounds[1])
        )
    elif guess > 0:
        prior = Prior("lognormal", (guess, _DECADES * math.log(10) / 2))
    else:
        prior, bounds = (
            Prior("normal", (guess, 10 * abs(guess) or 10.0)),
            bounds or (-math.inf if guess else 0.0, math.inf),
        )
    assumption = f"has no prior, so {prior} was assumed"
    return Unknown(name, guess, bounds or (-math.inf, math.inf), "prior", prior, assumption)


def _unknown(name: str, guess: float, parameter: Parameter | None, method: str) -> Unknown:
    bounds, prior = (parameter.range, parameter.prior) if parameter else (None, None)
    walk_step = bool(parameter and parameter.walk_step)
    if prior and (method != "mle" or walk_step):
        return Unknown(name, guess, bounds or (-math.inf, math.inf), "prior", prior, "", walk_step)
    if method == "bayes":
        return _with_assumed_prior(name, guess, bounds)
    bounds = bounds or (support(prior) if prior and support(prior)[1] < math.inf else None)
    if bounds:
        guess = guess if bounds[0] <= guess <= bounds[1] else sum(bounds) / 2
        logged = 0 < _NARROW * bounds[0] < bounds[1]
        return Unknown(name, guess, bounds, "log" if logged else "linear")
    if guess < 0 or (prior and prior.family == "normal"):
        return Unknown(name, guess, (-math.inf, math.inf), "linear")
    assumption = "has no range, and was assumed not to be negative"
    return Unknown(name, guess, (0.0, math.inf), "log" if guess else "linear", None, assumption)
