"""Refuses a model that is short on the page, but vast once its names or strata are written out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from lafiya.errors import InputError
from lafiya.model.core import Formula, Model, Parameter, Quantity
from lafiya.model.expressions.tree import ByLevel, Expr, Name, Sum, children

MAX_LENGTH = 200_000
MAX_DEPTH = 200
"""Some readers of a tree take four of Python's thousand frames for each level."""
MAX_AXES = 28
"""NumPy broadcasts 32, and draws and times need theirs."""
MAX_ALL_ELEMENTS = 5_000_000
MAX_FLAT_LENGTH = 10_000_000


class _Size(NamedTuple):
    length: int = 1
    depth: int = 0
    sums: int = 0


_LEAF = _Size()


def require_modest(model: Model) -> None:
    measure, elements = _Measure(model), 0
    for quantity, expr in _formulas(model):
        size = measure.of(expr, quantity, 0)
        if size.length > MAX_LENGTH:
            raise _refusal(
                model,
                quantity,
                f"has more than {MAX_LENGTH:,} symbols once its definitions are written out",
                'Look for definitions that each use the last twice, and write "2*x" for "x + x".',
            )
        if len(quantity.axes) + size.sums > MAX_AXES:
            fault = f"has more than {MAX_AXES} strata and sums within sums"
            raise _refusal(model, quantity, fault, "Use fewer, or name the inner sums.")
        elements += math.prod(model.shape(quantity.axes))
        if elements > MAX_ALL_ELEMENTS:
            fault = f"takes the model past {MAX_ALL_ELEMENTS:,} elements in all"
            raise _refusal(model, quantity, fault, "Use fewer strata or levels.")


def require_flattenable(model: Model) -> None:
    length = 0.0
    for quantity, expr in _formulas(model):
        length += math.prod(model.shape(quantity.axes)) * _flat_length(expr)
        if length > MAX_FLAT_LENGTH:
            raise _refusal(
                model,
                quantity,
                f"takes the model past {MAX_FLAT_LENGTH:,} symbols once its strata are written out",
                "Name each sum under [definitions], or use fewer levels.",
            )


def inlined_length(model: Model) -> int:
    """The most symbols in any formula, with its definitions written out."""
    measure = _Measure(model)
    return max(measure.of(expr, owner, 0).length for owner, expr in _formulas(model))


def _flat_length(expr: Expr) -> float:
    """For one element, on average."""
    inner = sum(map(_flat_length, children(expr)))
    if isinstance(expr, ByLevel):
        return inner / len(expr.items)
    return 1 + inner * (expr.size if isinstance(expr, Sum) else 1)


def _formulas(model: Model) -> Iterator[tuple[Quantity, Expr]]:
    yield from ((p, p.value) for p in model.parameters.values())
    yield from ((d, d.value) for d in model.definitions.values())
    yield from ((c, c.initial) for c in model.compartments.values())
    yield from ((i, knot) for i in model.inputs.values() for knot in i.times + i.values)
    yield from ((f, f.rate) for f in model.flows)
    yield from ((f, f.value) for f in (*model.equations.values(), *model.outputs.values()))
    yield from ((term, term.value) for process in model.noise for term in process.terms)
    yield from ((event, part) for event in model.events for part in event.expressions)


class _Measure:
    """Each branch is measured once, however many formulas share it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.known: dict[int, _Size] = {}

    def of(self, expr: Expr, owner: Quantity, above: int) -> _Size:
        size = self.known.get(id(expr))
        if size is None and above <= MAX_DEPTH:
            size = self._new(expr, owner, above + 1)
        if size is None or above + size.depth > MAX_DEPTH:
            raise _refusal(
                self.model,
                owner,
                f"rests on a chain of more than {MAX_DEPTH} names and operations",
                "Write it more directly, or as one formula by a stratum.",
            )
        return size

    def _new(self, expr: Expr, owner: Quantity, above: int) -> _Size:
        if isinstance(expr, Name):
            named = self.model.quantities.get(expr.name)
            if not isinstance(named, Formula | Parameter):
                return _LEAF
            meant = self.of(named.value, owner, above)
            return _Size(meant.length if isinstance(named, Formula) else 1, meant.depth + 1)
        if not children(expr):
            return _LEAF
        parts = (self.of(child, owner, above) for child in children(expr))
        lengths, depths, sums = zip(*parts, strict=True)
        length = max(lengths) if isinstance(expr, ByLevel) else 1 + sum(lengths)
        self.known[id(expr)] = _Size(length, max(depths) + 1, max(sums) + isinstance(expr, Sum))
        return self.known[id(expr)]


def _refusal(model: Model, quantity: Quantity, fault: str, mend: str) -> InputError:
    place = quantity.location or model.where()
    return InputError("too-large", f'"{quantity.name}" {fault}.', mend, place)
