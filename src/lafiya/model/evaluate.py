"""Expressions to NumPy arrays, for many draws and times at once.

An array has one leading axis for each stratum, then `batch` axes of the caller's choosing. Values
may be complex, so that derivatives can be taken by the complex step.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lafiya.model.core import Formula, Input, Model, Parameter
from lafiya.model.expressions.tree import ByLevel, Call, Expr, Name, Number, Sum, children

Array: TypeAlias = NDArray[Any]


def _on_real_parts(function: Callable[..., Any]) -> Callable[..., Array]:
    return lambda *args: np.asarray(function(*map(np.real, args)), dtype=float)


def _extreme(prefer: Callable[[Any, Any], Any]) -> Callable[..., Array]:
    def pick(a: Array, b: Array) -> Array:
        return np.where(prefer(np.real(a), np.real(b)) | np.isnan(a), a, b)

    return lambda *args: functools.reduce(pick, args)


OPERATIONS: dict[str, Callable[..., Array]] = {
    "+": lambda *args: functools.reduce(operator.add, args),
    "*": lambda *args: functools.reduce(operator.mul, args),
    "neg": np.negative,
    "/": np.divide,
    "^": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": lambda x: np.where(np.real(x) < 0, -x, x),
    "floor": _on_real_parts(np.floor),
    "ceil": _on_real_parts(np.ceil),
    "min": _extreme(np.less),
    "max": _extreme(np.greater),
    "<": _on_real_parts(np.less),
    "<=": _on_real_parts(np.less_equal),
    ">": _on_real_parts(np.greater),
    ">=": _on_real_parts(np.greater_equal),
    "==": _on_real_parts(np.equal),
    "!=": _on_real_parts(np.not_equal),
    "and": _on_real_parts(lambda *args: functools.reduce(np.logical_and, args)),
    "or": _on_real_parts(lambda *args: functools.reduce(np.logical_or, args)),
    "not": _on_real_parts(np.logical_not),
    "delay": lambda x, _: x,  # at one moment, things have always been as they are
    "if": lambda condition, a, b: np.asarray(np.where(np.real(condition) != 0, a, b)),
}


class Values:
    """The value of every name of a model, computed when first asked for.

    `given` holds the time "t" (the model's start if left out), the compartments, and any
    parameter, input or definition that is to take the place of the model's own.
    """

    def __init__(
        self, model: Model, given: Mapping[str, ArrayLike] | None = None, batch: int = 0
    ) -> None:
        self.model, self.batch = model, batch
        self.known: dict[str, Array] = {"t": np.asarray(model.start)}
        for name, value in (given or {}).items():
            self.known[name] = np.asarray(value) * 1.0 if np.ndim(value) == 0 else np.asarray(value)

    def __getitem__(self, name: str) -> Array:
        if name not in self.known:
            self._compute(name)
        return self.known[name]

    def of(self, expr: Expr, axes: tuple[str, ...] = ()) -> Array:
        """The value of `expr`, with a full leading axis for each of `axes`."""
        shape = self.model.shape(axes) if axes else ()
        with np.errstate(all="ignore"):
            return self._filled(self._value(expr, dict(zip(axes, shape, strict=True))), shape)

    def of_each(self, expressions: Sequence[Expr]) -> Iterator[Array]:
        """Of unstratified sums. A term that several share, as a flow is, is worked out once."""
        known: dict[int, Array] = {}
        for expr in expressions:
            if not isinstance(expr, Call) or expr.op != "+":
                yield self.of(expr)
                continue
            result: Any = 0.0
            with np.errstate(all="ignore"):
                for term in expr.args:
                    bare = term.args[0] if isinstance(term, Call) and term.op == "neg" else term
                    if id(bare) not in known:
                        known[id(bare)] = self._value(bare, {})
                    result = result + known[id(bare)] if bare is term else result - known[id(bare)]
            yield self._filled(result, ())

    def number(self, expr: Expr) -> float:
        return float(self.of(expr))

    def over_time(self, call: Call, axes: dict[str, int]) -> Array:
        """integral() and later(), which only a whole trajectory can answer."""
        raise ValueError(f"{call.op}() has no value at a single time")

    def _compute(self, name: str) -> None:
        quantity = self.model.quantities[name]
        if isinstance(quantity, Formula):
            for earlier in self.model.definitions_for(name):  # in order, so chains do not recurse
                if earlier.name not in self.known:
                    self.known[earlier.name] = self.of(earlier.value, earlier.axes)
        elif isinstance(quantity, Parameter):
            self.known[name] = self.of(quantity.value, quantity.axes)
        elif isinstance(quantity, Input):
            self.known[name] = self._piece(quantity)[0]
        else:
            self.known[name] = self._initial(name)

    def _initial(self, name: str) -> Array:
        compartment = self.model.compartments[name]
        return self.of(compartment.initial, compartment.axes)

    def _piece(self, series: Input) -> tuple[Array, Array]:
        """The value and slope of an input, just after any break at this time."""
        now = self["t"]
        times, values = self._stacked(series.times), self._stacked(series.values)
        passed = (np.real(times) <= np.real(now)).sum(axis=0, keepdims=True)
        before, after = np.maximum(passed - 1, 0), np.minimum(passed, len(times) - 1)
        t0, t1, y0, y1 = (
            np.take_along_axis(knots, index, axis=0)[0]
            for knots in (times, values)
            for index in (before, after)
        )
        if series.between == "step":
            return y0, np.zeros_like(y0)
        slope = (y1 - y0) / np.where(t1 == t0, 1.0, t1 - t0)
        return y0 + slope * (now - t0), slope

    def _stacked(self, knots: Sequence[Expr]) -> Array:
        numbers = [knot.value for knot in knots if isinstance(knot, Number)]
        if len(numbers) == len(knots):
            return np.array(numbers, dtype=float).reshape(-1, *(1,) * self.batch)
        return np.stack(np.broadcast_arrays(*map(self.of, knots)))

    def _filled(self, value: Array, shape: tuple[int, ...]) -> Array:
        value = np.asarray(value)
        value = value.reshape((1,) * (len(shape) + self.batch - value.ndim) + value.shape)
        return np.broadcast_to(value, shape + value.shape[len(shape) :]) if shape else value

    def _value(self, expr: Expr, axes: dict[str, int]) -> Any:
        if isinstance(expr, Name):
            return (
                self.indexed(self[expr.name], expr.index, axes) if expr.index else self[expr.name]
            )
        if isinstance(expr, Call) and (operation := OPERATIONS.get(expr.op)):
            return operation(*[self._value(arg, axes) for arg in expr.args])
        if isinstance(expr, Number):
            return np.float64(expr.value)
        if isinstance(expr, Sum):
            inner = {expr.variable: expr.size, **axes}
            body = np.asarray(self._value(expr.body, inner))
            full = body.ndim == len(inner) + self.batch and len(body) == expr.size
            return body.sum(axis=0) if full else body * expr.size
        if isinstance(expr, ByLevel):
            if all(isinstance(item, Number) for item in expr.items):
                numbers = [item.value for item in expr.items if isinstance(item, Number)]
                return np.reshape(
                    numbers, self._grid(expr.variable, axes).shape + (1,) * self.batch
                )
            ones = (1,) * len(axes)
            items = [self._value(item, axes) for item in children(expr)]
            padded = np.broadcast_arrays(np.empty(ones + (1,) * self.batch), *items)[1:]
            return np.concatenate(padded, axis=list(axes).index(expr.variable))
        assert isinstance(expr, Call)
        if expr.op == "slope":
            assert isinstance(expr.args[0], Name)
            return self._piece(self.model.inputs[expr.args[0].name])[1]
        return self.over_time(expr, axes)

    def indexed(self, array: Array, index: tuple[int | str, ...], axes: dict[str, int]) -> Array:
        """`array` with its own axes moved to where `axes` has them."""
        if not index or index == tuple(axes):
            return array
        chosen: Array = array[
            tuple(i if isinstance(i, int) else self._grid(i, axes) for i in index)
        ]
        return chosen

    @staticmethod
    def _grid(variable: str, axes: dict[str, int]) -> Array:
        shape = [size if axis == variable else 1 for axis, size in axes.items()]
        return np.arange(axes[variable]).reshape(shape)
