"""The rates of a model with delays, as a function of its present and of its past."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lafiya.analysis.numerical.complex_step import COMPLEX_STEP, from_above
from lafiya.analysis.numerical.structure import structure
from lafiya.model.core import Model
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.tree import ZERO, Call, Expr
from lafiya.model.flatten import flatten, right_hand_sides

Given: TypeAlias = Mapping[str, ArrayLike]
Keeping: TypeAlias = Literal["as they are", "with those on their way", "only at rest"]
"""How sums that never change without the delays are kept with them."""


class _Moment(Values):
    """The values `lag` earlier. Only the state differs: inputs and the time are held."""

    def __init__(
        self, model: Model, given: Given, lag: Expr, at: Callable[[Expr], _Moment]
    ) -> None:
        super().__init__(model, given, batch=1)
        self.lag, self.at = lag, at

    def _value(self, expr: Expr, axes: dict[str, int]) -> Any:
        if isinstance(expr, Call) and expr.op == "delay":
            return self.at(self.lag + expr.args[1])._value(expr.args[0], axes)
        return super()._value(expr, axes)


class Past:
    """`moments` are arrays [lag, compartment, batch]. The first of the `lags` is 0."""

    def __init__(self, model: Model) -> None:
        self.flat, self.structure = flatten(model), structure(model)
        self.equations = [right_hand_sides(model)[name] for name in self.structure.active]
        found: dict[Expr, Given] = {}
        self._rates(lambda lag: found.setdefault(lag, {}))
        self.lags = tuple(found)

    def _rates(self, given_at: Callable[[Expr], Given]) -> list[Array]:
        @functools.cache
        def at(lag: Expr) -> _Moment:
            return _Moment(self.flat, given_at(lag), lag, at)

        return list(at(ZERO).of_each(self.equations))

    def rates(self, given: Given, moments: Array) -> Array:
        def given_at(lag: Expr) -> Given:
            state = moments[self.lags.index(lag)]
            return {**given, **dict(zip(self.structure.active, state, strict=True))}

        return np.array(np.broadcast_arrays(moments[0, 0], *self._rates(given_at))[1:])

    def lengths(self, given: Given) -> Array:
        """[lag, batch]."""
        return np.array(np.broadcast_arrays(*Values(self.flat, given, batch=1).of_each(self.lags)))

    def slopes(self, given: Given, moments: Array) -> Array:
        """The Jacobian with respect to each moment of one history [lag, compartment]."""
        count, n = moments.shape

        def function(columns: Array) -> Array:
            return self.rates(given, columns.reshape(count, n, -1))

        stepped = moments.reshape(-1, 1) + 1j * COMPLEX_STEP * np.eye(count * n)
        rows = function(stepped)
        if self.structure.has_corners or not np.isfinite(rows).all():
            rows = from_above(function, stepped, rows, abs(moments[0]).sum() or 1.0)
        return np.asarray((rows.imag / COMPLEX_STEP).reshape(n, count, n).swapaxes(0, 1))

    def on_their_way(self, given: Given, state: Array, start: Array) -> Array:
        """What the past has still to add to each compartment at rest in `state`, beyond what it
        had at rest in `start`. With it, a sum such as S + I has a first integral.
        """
        lengths = self.lengths(given)
        parts = (lengths[k] * self._change(given, k, state, start) for k in range(1, len(lengths)))
        return np.asarray(sum(parts, np.zeros_like(state)))

    def _change(self, given: Given, k: int, state: Array, start: Array) -> Array:
        """In the rates, if the k-th moment alone is `state` and not `start`."""
        state, start = np.broadcast_arrays(state, start)
        rest = [start] * len(self.lags)
        moved = np.array([*rest[:k], state, *rest[k + 1 :]])
        return np.asarray(self.rates(given, moved) - self.rates(given, np.array(rest)))

    def keeping(self, given: Given, sums: Array, samples: Array) -> Keeping:
        """`samples` are random moments."""
        rates = self.rates(given, samples)
        slack = 1e-9 * abs(sums) @ abs(rates) + 1e-13 * abs(rates).max()
        if (abs(sums @ rates) <= slack).all():
            return "as they are"
        now, other = samples[0], samples[0, :, ::-1]
        apart = sum(
            self._change(given, k, samples[k], other) - self._change(given, k, now, other)
            for k in range(1, len(samples))
        )
        separable = (abs(sums @ (rates - apart)) <= slack).all()
        return "with those on their way" if separable else "only at rest"


@functools.lru_cache(maxsize=8)
def past(model: Model) -> Past:
    return Past(model)
