"""Mathematical expressions as immutable trees.

A stratified quantity carries one index for each of its axes. An index is either a level's number
or a variable, which is named after its stratum: "risk", or "risk'" for the partner's side of a
mixing matrix.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

Index: TypeAlias = tuple[int | str, ...]
Span: TypeAlias = tuple[int, int]

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = (*COMPARISONS, "and", "or", "not")


class Expr:
    """Base of the node types. Its operators build trees, leaving out zeros and ones."""

    __slots__ = ()

    def __add__(self, other: Expr | float) -> Expr:
        return total([self, _lift(other)])

    def __radd__(self, other: float) -> Expr:
        return total([_lift(other), self])

    def __sub__(self, other: Expr | float) -> Expr:
        return total([self, -_lift(other)])

    def __rsub__(self, other: float) -> Expr:
        return total([_lift(other), -self])

    def __mul__(self, other: Expr | float) -> Expr:
        return product([self, _lift(other)])

    def __rmul__(self, other: float) -> Expr:
        return product([_lift(other), self])

    def __truediv__(self, other: Expr | float) -> Expr:
        return self if _lift(other) == ONE else Call("/", (self, _lift(other)))

    def __neg__(self) -> Expr:
        if isinstance(self, Call) and self.op == "neg":
            return self.args[0]
        return self if self == ZERO else Call("neg", (self,))


@dataclass(frozen=True, slots=True)
class Number(Expr):
    value: float


@dataclass(frozen=True, slots=True)
class Name(Expr):
    name: str
    index: Index = ()
    span: Span = field(default=(0, 0), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Call(Expr):
    """An operator or function. "+" and "*" take any number of arguments; "neg" negates.

    Two occur in outputs only: integral(x) since the start, and later(x, delay).
    delay(x, tau) is x as it was a constant tau earlier.
    """

    op: str
    args: tuple[Expr, ...]
    span: Span = field(default=(0, 0), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Sum(Expr):
    """The sum of `body` as the index `variable` runs over `size` levels."""

    variable: str
    size: int
    body: Expr


@dataclass(frozen=True, slots=True)
class ByLevel(Expr):
    """One expression for each level of the index `variable`."""

    variable: str
    items: tuple[Expr, ...]


ZERO = Number(0.0)
ONE = Number(1.0)
TIME = Name("t")


def _lift(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else Number(float(value))


def _chain(op: str, operands: Iterable[Expr], neutral: Expr) -> Expr:
    flat: list[Expr] = []
    for operand in operands:
        if isinstance(operand, Call) and operand.op == op:
            flat.extend(operand.args)
        elif operand != neutral:
            flat.append(operand)
    return Call(op, tuple(flat)) if len(flat) > 1 else flat[0] if flat else neutral


def total(terms: Iterable[Expr]) -> Expr:
    return _chain("+", terms, ZERO)


def product(factors: Iterable[Expr]) -> Expr:
    listed = list(factors)
    return ZERO if ZERO in listed else _chain("*", listed, ONE)


def children(expr: Expr) -> tuple[Expr, ...]:
    if isinstance(expr, Call):
        return expr.args
    if isinstance(expr, Sum):
        return (expr.body,)
    return expr.items if isinstance(expr, ByLevel) else ()


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node, parents first, from left to right."""
    pending = [expr]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(children(node)))


def layers(expr: Expr) -> Iterator[int]:
    """The number of nodes at each depth."""
    layer = [expr]
    while layer:
        yield len(layer)
        layer = [child for node in layer for child in children(node)]


def length(expr: Expr) -> int:
    return sum(layers(expr))


def names(expr: Expr) -> set[str]:
    return {node.name for node in walk(expr) if isinstance(node, Name)}


def map_children(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    if isinstance(expr, Call):
        return Call(expr.op, tuple(map(change, expr.args)), expr.span)
    if isinstance(expr, Sum):
        return Sum(expr.variable, expr.size, change(expr.body))
    if isinstance(expr, ByLevel):
        return ByLevel(expr.variable, tuple(map(change, expr.items)))
    return expr


def substitute(expr: Expr, replacements: Mapping[str, Expr]) -> Expr:
    """Put expressions in the place of unstratified names."""
    if isinstance(expr, Name):
        return replacements.get(expr.name, expr)
    return map_children(expr, lambda child: substitute(child, replacements))


def free_indices(expr: Expr) -> set[str]:
    """The index variables that the value of `expr` varies with."""
    if isinstance(expr, Name):
        return {item for item in expr.index if isinstance(item, str)}
    free: set[str] = set().union(*map(free_indices, children(expr)))
    if isinstance(expr, Sum):
        return free - {expr.variable}
    return free | {expr.variable} if isinstance(expr, ByLevel) else free


def reindex(expr: Expr, binding: Mapping[str, int | str]) -> Expr:
    """Fix index variables at levels, or rename them."""
    if isinstance(expr, Name):
        index = tuple(binding.get(i, i) if isinstance(i, str) else i for i in expr.index)
        return Name(expr.name, index, expr.span)
    if isinstance(expr, ByLevel) and expr.variable in binding:
        bound = binding[expr.variable]
        if isinstance(bound, int):
            return reindex(expr.items[bound], binding)
        return ByLevel(bound, tuple(reindex(item, binding) for item in expr.items))
    return map_children(expr, lambda child: reindex(child, binding))


def sum_over(variable: str, size: int, body: Expr) -> Sum:
    """Sum over a free index, under a name that no enclosing or enclosed sum can share."""
    inner = [int(n.variable.partition("#")[2]) for n in walk(body) if isinstance(n, Sum)]
    bound = f"{stratum_of(variable)}#{max(inner, default=0) + 1}"
    return Sum(bound, size, reindex(body, {variable: bound}))


def stratum_of(variable: str) -> str:
    return variable.partition("#")[0].rstrip("'")
