"""The homotopy-perturbation solution. With d/dt as the linear operator, its terms are Taylor's."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lafiya.engine.runs.solver import Solver, require_inputs
from lafiya.engine.runs.trajectory import Trajectory, horizon, simulate
from lafiya.errors import ComputationError, InputError
from lafiya.model.core import Model
from lafiya.model.evaluate import OPERATIONS, Array, Values
from lafiya.model.expressions.tree import (
    COMPARISONS,
    CONDITIONS,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    total,
)
from lafiya.model.flatten import flatten, right_hand_sides
from lafiya.model.kinds import require_kind

MOST_ORDER = 500
MOST_SYMBOLIC_ORDER = 30
_LOOK_AHEAD = 3
_LONG_PRODUCT = 8


@dataclass(frozen=True, eq=False)
class Series:
    """Each compartment as the sum of `coefficients[name][k] * (t - start)^k`.

    It stays within `tolerance` of the numerical solution, as a share, up to `valid_until`; if
    `valid_throughout`, that is just the end of the comparison. `formulas` define the coefficients
    in turn, each from those before it.
    """

    start: float
    coefficients: Mapping[str, tuple[float, ...]]
    tolerance: float
    valid_until: float
    valid_throughout: bool
    solution: Trajectory = field(repr=False)
    formulas: Mapping[str, Expr] = field(default_factory=dict)

    def at(self, name: str, times: Array) -> Array:
        return _sum(self.coefficients[name], times - self.start)


def _sum(coefficients: tuple[float, ...], elapsed: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.polyval(coefficients[::-1], elapsed))


class _Taylor:
    """Coefficients by the recurrences of automatic differentiation (Griewank & Walther 2008)."""

    def __init__(self, model: Model) -> None:
        self.model, self.rates = flatten(model), right_hand_sides(model)
        self.values = Values(self.model)
        self.known: dict[tuple[Expr, int], Any] = {}
        self.numbers: _Taylor = self
        self.moving: dict[Expr, bool] = {}

    def constant(self, expr: Expr) -> Any:
        return self.values.of(expr)[()]

    def keep(self, expr: Expr, k: int, value: Any) -> Any:
        return value

    def apply(self, op: str, *args: Any) -> Any:
        return OPERATIONS[op](*args)

    def add(self, terms: list[Any]) -> Any:
        return sum(terms, np.float64(0))

    def term(self, expr: Expr, k: int) -> Any:
        if (expr, k) not in self.known:
            self.known[expr, k] = self._term(expr, k)
        return self.known[expr, k]

    def _term(self, expr: Expr, k: int) -> Any:
        if expr not in self.moving:
            self.moving[expr] = not self.model.dependencies(expr).isdisjoint(["t", *self.rates])
        if not self.moving[expr]:
            return self.constant(ZERO if k else expr)
        if isinstance(expr, Call):
            return self._call(expr, k)
        assert isinstance(expr, Name)
        if expr.name in self.rates:
            first = self.model.compartments[expr.name].initial
            return self.keep(
                expr, k, self.term(self.rates[expr.name], k - 1) / k if k else self.constant(first)
            )
        if expr.name in self.model.definitions:
            return self.keep(expr, k, self.term(self.model.definitions[expr.name].value, k))
        slope = Call("slope", (expr,)) if expr.name != "t" else Number(1)
        return self.constant(Number(self.values.number([expr, slope, ZERO][min(k, 2)])))

    def _call(self, call: Call, k: int) -> Any:
        op, args, term = call.op, call.args, self.term
        if op == "+":
            return self.add([term(arg, k) for arg in args])
        if op == "neg":
            return -term(args[0], k)
        if op == "*":
            # A long product is halved, so that the recursion stays shallow.
            cut = len(args) - 1 if len(args) <= _LONG_PRODUCT else len(args) // 2
            left, right = (p[0] if len(p) == 1 else Call("*", p) for p in (args[:cut], args[cut:]))
            return self.add([term(left, j) * term(right, k - j) for j in range(k + 1)])
        if op in (*CONDITIONS, "if", "min", "max", "abs", "floor", "ceil", "slope"):
            return term(self._branch(call), k)
        if op == "^" and args[1] in [Number(n) for n in range(2, 9)]:
            return term(Call("*", args[:1] * int(self.values.number(args[1]))), k)
        if op == "^" and self.model.dependencies(args[1]) & {"t", *self.rates}:
            return term(Call("exp", (Call("*", (args[1], Call("log", args[:1]))),)), k)
        if not k:
            first = [term(arg, 0) for arg in args]
            return self.keep(call, 0, first[0] / first[1] if op == "/" else self.apply(op, *first))
        if op == "/":
            rest = self.add([term(call, j) * term(args[1], k - j) for j in range(k)])
            return self.keep(call, k, (term(args[0], k) - rest) / term(args[1], 0))
        slope = _SLOPES[op](call, *args)
        return self.keep(
            call,
            k,
            self.add([j * term(args[0], j) * term(slope, k - j) for j in range(1, k + 1)]) / k,
        )

    def _branch(self, call: Call) -> Expr:
        """The piece of a switch that is in force just after the start."""

        def soon(expr: Expr) -> tuple[float, ...]:
            return tuple(float(self.numbers.term(expr, k)) for k in range(self._depth(expr)))

        op, args = call.op, call.args
        if op in ("min", "max"):
            depth = min(map(self._depth, args))
            return (min if op == "min" else max)(args, key=lambda arg: soon(arg)[:depth])
        if op == "if":
            return args[1] if soon(args[0])[0] else args[2]
        if op in (*COMPARISONS, "abs"):
            sign = next((x for x in soon(args[0] if op == "abs" else args[0] - args[1]) if x), 0.0)
            return (
                (-args[0] if sign < 0 else args[0])
                if op == "abs"
                else Number(float(OPERATIONS[op](sign, 0.0)))
            )
        return Number(
            self.values.number(call)
            if op == "slope"
            else float(OPERATIONS[op](*(soon(a)[0] for a in args)))
        )

    def _depth(self, expr: Expr) -> int:
        return 1 if self.model.dependencies(expr) & self.rates.keys() else _LOOK_AHEAD


_SLOPES: dict[str, Callable[..., Expr]] = {
    "exp": lambda f, x: f,
    "log": lambda f, x: Number(1) / x,
    "sqrt": lambda f, x: Number(0.5) / f,
    "sin": lambda f, x: Call("cos", (x,)),
    "cos": lambda f, x: -Call("sin", (x,)),
    "tanh": lambda f, x: 1 - f * f,
    "^": lambda f, x, p: p * f / x,
}


class _SymbolicTaylor(_Taylor):
    """The same recurrences on expressions. Each kept coefficient gets a name, such as I[2]."""

    def __init__(self, model: Model, numbers: _Taylor) -> None:
        super().__init__(model)
        self.numbers = numbers
        self.formulas: dict[str, Expr] = {}
        self.labels: dict[Expr, str] = {}

    def constant(self, expr: Expr) -> Any:
        return expr

    def keep(self, expr: Expr, k: int, value: Any) -> Any:
        if expr not in self.labels:
            label = (
                expr.name
                if isinstance(expr, Name)
                else f"q{1 + sum(isinstance(e, Call) for e in self.labels)}"
            )
            self.labels[expr] = label + "x" * (
                isinstance(expr, Call) and label in self.model.quantities
            )
        name = coefficient_name(self.labels[expr], k)
        self.formulas[name] = value
        return Name(name)

    def apply(self, op: str, *args: Any) -> Any:
        return Call(op, args)

    def add(self, terms: list[Any]) -> Any:
        return total(terms)


def coefficient_name(name: str, k: int) -> str:
    return f"{name[:-1]},{k}]" if name.endswith("]") else f"{name}[{k}]"


def series(
    model: Model,
    order: int,
    tolerance: float = 1e-3,
    symbolic: bool = False,
    until: float | None = None,
) -> Series:
    require_kind(model, "The series solution")
    require_inputs(model)
    most = MOST_SYMBOLIC_ORDER if symbolic else MOST_ORDER
    if order < 0 or not 0 < tolerance < 1:
        raise InputError(
            "bad-option", "The order must be 0 or more, and the tolerance between 0 and 1."
        )
    if order > most:
        message = f"A series{' in symbols' * symbolic} goes to order {most} at most."
        raise InputError("too-large", message, "Lower --order.", model.where())
    taylor = _Taylor(model)
    with np.errstate(all="ignore"):
        rows = [
            [float(taylor.term(Name(name), k)) for name in model.states] for k in range(order + 1)
        ]
    if bad := [k for k, row in enumerate(rows) if not all(map(math.isfinite, row))]:
        message = (
            f"The term of order {bad[0]} is not finite: it overflows, or a rate has no derivative "
            "at the start."
        )
        raise ComputationError(
            "not-finite", message, "Ask for a lower order.", model.where("compartments")
        )
    coefficients = dict(zip(model.states, zip(*rows, strict=True), strict=True))
    formulas: dict[str, Expr] = {}
    if symbolic:
        writer = _SymbolicTaylor(model, taylor)
        for k in range(order + 1):
            for name in model.states:
                writer.term(Name(name), k)
        formulas = writer.formulas
    end = horizon(model) if until is None else until
    valid, throughout, run = _validity(model, coefficients, tolerance, end)
    return Series(model.start, coefficients, tolerance, valid, throughout, run, formulas)


def _validity(
    model: Model, coefficients: Mapping[str, tuple[float, ...]], tolerance: float, end: float
) -> tuple[float, bool, Trajectory]:
    """Errors are shares of the largest size that the compartment has had so far."""
    span, fine = end - model.start, np.linspace(0, 1, 2001)
    floor = 1e-6 * max(abs(terms[0]) for terms in coefficients.values())
    for attempt in range(60):
        try:
            run = simulate(model, model.start + span * fine, ())
        except ComputationError:
            failed = Solver(model, [model.start + span]).solve(np.empty((1, 0))).stopped[0]
            if failed <= model.start:
                break
            span /= 2
            while model.start + span > failed:
                span /= 2
            continue
        errors = [
            abs(_sum(terms, run.times - model.start) - run[name])
            / np.maximum(
                np.maximum.accumulate(abs(run[name])), floor or 1e-3 * abs(run[name]).max() + 1e-300
            )
            for name, terms in coefficients.items()
        ]
        beyond = np.flatnonzero(~(np.max(errors, axis=0) <= tolerance))
        if not len(beyond):
            return float(run.times[-1]), True, run
        if beyond[0] > len(fine) / 3 or attempt > 5:
            return float(run.times[max(beyond[0] - 1, 0)]), False, run
        span *= 2 * fine[beyond[0]]
    raise ComputationError(
        "run-fails", "The model cannot be solved from its start.", "Simulate it to see why."
    )
