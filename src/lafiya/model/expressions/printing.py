"""Expressions as text. The parser reads back that of any unstratified expression."""

from __future__ import annotations

from typing import Protocol

from lafiya.model.expressions.tree import (
    COMPARISONS,
    ByLevel,
    Call,
    Expr,
    Name,
    Number,
    Sum,
    stratum_of,
)

_PRECEDENCE = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "neg": 6,
    "*": 7,
    "/": 7,
    "^": 8,
}
_ATOM = 9


class NamesLevels(Protocol):
    def name_text(self, name: Name) -> str: ...


def precedence(expr: Expr) -> int:
    """How tightly an expression binds; looser operands need brackets."""
    if isinstance(expr, Number) and expr.value < 0:
        return _PRECEDENCE["neg"]
    return _PRECEDENCE.get(expr.op, _ATOM) if isinstance(expr, Call) else _ATOM


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    return repr(float(value)).removesuffix(".0")


def derivative_text(name: str, order: Expr | None = None) -> str:
    """dS/dt, or D^alpha S where there is a fractional order."""
    return f"{to_text(Call('^', (Name('D'), order)))} {name}" if order else f"d{name}/dt"


def to_text(expr: Expr, model: NamesLevels | None = None) -> str:
    """`model` is needed only to name the levels of strata."""

    def operand(inner: Expr, least: int = 0) -> str:
        text = to_text(inner, model)
        return text if precedence(inner) >= least else f"({text})"

    if isinstance(expr, Number):
        return number_text(expr.value)
    if isinstance(expr, Name):
        return model.name_text(expr) if model else expr.name
    if isinstance(expr, Sum):
        return f"sum({operand(expr.body)}, {stratum_of(expr.variable)})"
    if isinstance(expr, ByLevel):
        return f"[{', '.join(map(operand, expr.items))}]"
    assert isinstance(expr, Call)
    op, args, rank = expr.op, expr.args, precedence(expr)
    if op == "+":
        terms = [operand(term, rank) for term in args]
        return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])
    if op == "neg":
        return "-" + operand(args[0], rank + 1)
    if op == "delay" and isinstance(args[0], Name) and args[0].name != "t":
        return f"{operand(args[0])}(t - {operand(args[1], _PRECEDENCE['*'])})"
    if op == "not":
        return "not " + operand(args[0], rank)
    if op == "*":
        return "*".join(operand(factor, rank) for factor in args)
    if op == "/":
        return f"{operand(args[0], rank)}/{operand(args[1], rank + 1)}"
    if rank < _ATOM:
        return (op if op == "^" else f" {op} ").join(operand(arg, rank + 1) for arg in args)
    return f"{op}({', '.join(map(operand, args))})"
