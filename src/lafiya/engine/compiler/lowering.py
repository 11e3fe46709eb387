"""Sorts a model's expressions by how often they change: never, with the draw, segment or step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from lafiya.engine.compiler.program import (
    MIDPOINT,
    Assignment,
    Knots,
    Program,
    Routine,
    Storage,
    Transfer,
    needed_for,
)
from lafiya.model.core import Compartment, Formula, Input, Model, Parameter
from lafiya.model.evaluate import Values
from lafiya.model.expressions.tree import (
    ONE,
    TIME,
    ZERO,
    ByLevel,
    Call,
    Expr,
    Name,
    Number,
    Sum,
    free_indices,
    map_children,
    names,
    reindex,
    stratum_of,
)


class Stage(IntEnum):
    CONSTANT = 0
    DRAW = 1
    SEGMENT = 2
    STEP = 3


@dataclass(frozen=True)
class Constant:
    """An array that is the same for every draw, which NumPy computes once."""

    value: Expr
    axes: tuple[str, ...]
    storage: Storage


class Lowering:
    """Builds a program for any values of the parameters in `columns`."""

    def __init__(self, model: Model, columns: Sequence[str] = ()) -> None:
        self.model, self.columns = model, columns
        self.constants: list[Constant] = []
        self.storage: dict[str, Storage] = {}
        self.assignments: dict[Stage, list[Assignment]] = {stage: [] for stage in Stage}
        self._stage = {TIME.name: Stage.STEP, MIDPOINT.name: Stage.SEGMENT}
        self._lifted: dict[tuple[Expr, tuple[str, ...]], str] = {}
        self._named: dict[str, Name] = {}
        self._slopes: dict[str, Expr] = {}
        self._knots: list[Knots] = []
        self.size = 0
        for name, compartment in model.compartments.items():
            self.storage[name] = Storage(self.size, model.shape(compartment.axes), in_state=True)
            self._stage[name] = Stage.STEP
            self.size += self.storage[name].size
        self._top = self.size
        self._at_start = {name: self.reserve((), Stage.DRAW) for name in columns}
        self.drawn = _resting_on(model, columns)
        self._moving = _resting_on(model, [TIME.name, MIDPOINT.name, *model.compartments])

    def finished(self, rates: Routine) -> Program:
        return Program(
            size=self.size,
            columns=len(self.columns),
            storage=tuple(self.storage.items()),
            levels=tuple((stratum, len(levels)) for stratum, levels in self.model.strata.items()),
            workspace=self._top,
            knots=tuple(self._knots),
            per_draw=tuple(self.assignments[Stage.DRAW]),
            per_segment=tuple(self.assignments[Stage.SEGMENT]),
            rates=rates,
        )

    def define(self, expressions: Iterable[Expr]) -> None:
        """Lower the inputs and definitions that the expressions rest on."""
        needed = self.model.dependencies(*expressions) - self._named.keys()
        for name, series in self.model.inputs.items():
            if name in needed:
                self._named[name] = self.add_input(series)
        for name, definition in self.model.definitions.items():
            if name in needed and name in self._moving:
                value = self.lower(definition.value, definition.axes)
                self._named[name] = self.assign(value, definition.axes)

    def per_step(self, lowered: Iterable[Expr]) -> tuple[Assignment, ...]:
        return needed_for(lowered, self.assignments[Stage.STEP])

    def routine(self, transfers: Sequence[Transfer], results: Sequence[str]) -> Routine:
        size = sum(self.storage[name].size for name in results)
        assignments = self.per_step(transfer.rate for transfer in transfers)
        return Routine(assignments, tuple(transfers), tuple(results), size)

    def gathering(self, lowered: Sequence[tuple[Expr, tuple[str, ...]]]) -> Routine:
        """The routine whose results are these expressions, each along its axes."""
        transfers, results, offset = [], [], 0
        for expr, axes in lowered:
            name = f"<result {len(self.storage)}>"
            self.storage[name] = Storage(offset, self.model.shape(axes))
            offset += self.storage[name].size
            transfers.append(Transfer(axes, None, Name(name, axes), expr))
            results.append(name)
        return self.routine(transfers, results)

    def reserve(self, axes: tuple[str, ...], stage: Stage, offset: int | None = None) -> Name:
        """A new array, or a new name for what lies at `offset` in the workspace."""
        name, shape = f"<{len(self.storage)}>", self.model.shape(axes)
        self.storage[name] = Storage(self._top if offset is None else offset, shape)
        self._stage[name] = stage
        self._top += self.storage[name].size * (offset is None)
        return Name(name, axes)

    def place(self, expr: Expr, axes: tuple[str, ...], offset: int) -> None:
        """Put the value that `expr` has at the start at `offset` in the workspace."""
        if self.drawn.isdisjoint(names(expr)):
            self.constants.append(Constant(expr, axes, Storage(offset, self.model.shape(axes))))
        else:
            value = self._once(expr)
            self.assignments[Stage.DRAW].append(
                Assignment(self.reserve(axes, Stage.DRAW, offset), value)
            )

    def add_input(self, series: Input) -> Name:
        columns = []
        for column in (series.times, series.values):
            columns.append(first := self._top)
            self._top += len(column)
            for offset, knot in enumerate(column, first):
                self.place(knot, (), offset)
        value, slope, origin = (self.reserve((), Stage.SEGMENT) for _ in range(3))
        slots = (self.storage[part.name].offset for part in (value, slope, origin))
        self._knots.append(Knots(len(series.times), *columns, *slots))
        linear = series.between == "linear"
        self._slopes[series.name] = slope if linear else ZERO
        return self.assign(value + slope * (TIME - origin), ()) if linear else value

    def is_constant(self, expr: Expr) -> bool:
        """Whether it stays the same through a run."""
        return self._moving.isdisjoint(names(expr))

    def stage_of(self, lowered: Expr) -> Stage:
        return max((self._stage[name] for name in names(lowered)), default=Stage.CONSTANT)

    def assign(self, lowered: Expr, axes: tuple[str, ...]) -> Name:
        if (lowered, axes) not in self._lifted:
            stage = max(self.stage_of(lowered), Stage.DRAW)
            target = self.reserve(axes, stage)
            self._lifted[lowered, axes] = target.name
            self.assignments[stage].append(Assignment(target, lowered))
        return Name(self._lifted[lowered, axes], axes)

    def constant(self, expr: Expr) -> Expr:
        """The value that `expr` has at the start, as a number or a stored array."""
        if isinstance(expr, Number):
            return expr
        axes = own_axes(expr)
        if not self.drawn.isdisjoint(names(expr)):
            lowered = self._once(expr)
            return lowered if isinstance(lowered, Name | Number) else self.assign(lowered, axes)
        plain = {axis: f"{stratum_of(axis)}#{100 + i}" for i, axis in enumerate(axes)}
        key = (reindex(expr, plain), tuple(plain.values()))
        if key not in self._lifted:
            self._lifted[key] = self.reserve(axes, Stage.CONSTANT).name
            self.constants.append(Constant(expr, axes, self.storage[self._lifted[key]]))
        return Name(self._lifted[key], axes)

    def _once(self, expr: Expr) -> Expr:
        """The lowered value at the start of something that differs between draws."""
        if isinstance(expr, Name):
            return Name(self._start_of(expr.name).name, expr.index)
        if isinstance(expr, Call) and expr.op == "slope":
            (name,) = names(expr)
            return self.constant(self._first_piece(self.model.inputs[name])[1])
        return map_children(expr, self.constant)

    def _start_of(self, name: str) -> Name:
        quantity = self.model.quantities[name]
        if name in self._at_start:
            return self._at_start[name]
        if isinstance(quantity, Formula):
            for earlier in self.model.definitions_for(name)[:-1]:  # so that chains do not recurse
                if earlier.name in self.drawn and earlier.name not in self._at_start:
                    self._start_of(earlier.name)
        if isinstance(quantity, Input):
            value = self._first_piece(quantity)[0]
        else:
            assert isinstance(quantity, Compartment | Formula | Parameter)
            value = quantity.initial if isinstance(quantity, Compartment) else quantity.value
        self._at_start[name] = self.assign(self.constant(value), quantity.axes)
        return self._at_start[name]

    def _first_piece(self, series: Input) -> tuple[Expr, Expr]:
        """An input's value and slope at the start."""
        start, values = Number(self.model.start), Values(self.model)
        knots = list(zip(series.times, series.values, strict=True))
        value = series.values[0]
        slope: Expr = ZERO
        for (time, level), following in zip(knots, [*knots[1:], None], strict=True):
            rise: Expr = ZERO
            if following and series.between == "linear":
                rise = (following[1] - level) / (following[0] - time)
            piece = level + rise * (start - time), rise
            if not self.drawn.isdisjoint(names(time)):
                passed = Call("<=", (time, start))
                piece = Call("if", (passed, piece[0], value)), Call("if", (passed, rise, slope))
            elif values.number(time) > self.model.start:
                break
            value, slope = piece
        return value, slope

    def operand(self, expr: Expr, axes: tuple[str, ...] = ()) -> Expr:
        """`expr` lowered, and moved out of the loop or the step if it does not vary there."""
        return self._hoisted(self.lower(expr, axes), axes, Stage.STEP)

    def _hoisted(self, lowered: Expr, axes: tuple[str, ...], stage: Stage) -> Expr:
        if isinstance(lowered, Name | Number):
            return lowered
        own = own_axes(lowered)
        stays = isinstance(lowered, Call) and len(own) == len(axes)
        return lowered if stays and self.stage_of(lowered) >= stage else self.assign(lowered, own)

    def lower(self, expr: Expr, axes: tuple[str, ...]) -> Expr:
        if self.is_constant(expr):
            return self.constant(expr)
        if isinstance(expr, Name):
            return (
                Name(self._named[expr.name].name, expr.index) if expr.name in self._named else expr
            )
        if isinstance(expr, Sum | ByLevel):
            inner = own_axes(expr.body) if isinstance(expr, Sum) else ()
            return map_children(expr, lambda child: self._nested(child, inner))
        assert isinstance(expr, Call)
        if expr.op == "slope":
            (name,) = names(expr)
            return self._slopes[name]
        return self.lower_call(self._regrouped(expr), axes)

    def lower_call(self, call: Call, axes: tuple[str, ...]) -> Expr:
        whole = Call(call.op, tuple(self.lower(arg, axes) for arg in call.args))
        own, stage = own_axes(whole), self.stage_of(whole)
        return Call(call.op, tuple(self._hoisted(arg, own, stage) for arg in whole.args))

    def _nested(self, expr: Expr, axes: tuple[str, ...]) -> Expr:
        lowered = self.lower(expr, axes)
        is_loop = isinstance(lowered, Sum | ByLevel)
        return self.assign(lowered, own_axes(lowered)) if is_loop else lowered

    def _regrouped(self, call: Call) -> Call:
        """The same value, with its constant factors or terms gathered so they can be hoisted."""
        if call.op == "/" and self.is_constant(call.args[1]):
            call = Call("*", (call.args[0], Call("/", (ONE, call.args[1]))))
        if call.op not in ("+", "*"):
            return call
        fixed = [arg for arg in call.args if self.is_constant(arg)]
        moving = [arg for arg in call.args if not self.is_constant(arg)]
        return Call(call.op, (Call(call.op, tuple(fixed)), *moving)) if len(fixed) > 1 else call


def own_axes(expr: Expr) -> tuple[str, ...]:
    """Free indices, with those of sums last, so that inner loops run along memory."""
    return tuple(sorted(free_indices(expr), key=lambda axis: ("#" in axis, axis)))


def _resting_on(model: Model, roots: Iterable[str]) -> set[str]:
    """The roots, and every name whose value or start rests on one."""
    users: dict[str, list[str]] = {}
    starts = {name: names(c.initial) for name, c in model.compartments.items()}
    for user, used in (model.uses | starts).items():
        for name in used:
            users.setdefault(name, []).append(user)
    found, pending = set(roots), list(roots)
    while pending:
        new = set(users.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found
