"""Units, by Pint. A word that Pint does not know, such as "virions", is a dimension of its own."""

from __future__ import annotations

import functools
import re
import threading
from typing import Any, TypeAlias

from lafiya.model.expressions.parser import ExpressionError, parse
from lafiya.model.expressions.tree import Call, Expr, Name, Number

Unit: TypeAlias = Any
"""A Pint quantity whose magnitude is the unit's own scale: 0.001 for "1/1000"."""

SHARES = {"probability": 1.0, "fraction": 1.0, "proportion": 1.0, "%": 100.0, "percent": 100.0}
"""Units of a share, and what the whole is in each."""

_PEOPLE = ("people", "person", "persons", "individual", "individuals", "human", "humans", "capita")
_PURE = (
    "fraction",
    "probability",
    "proportion",
    "dimensionless",
    "share",
    "ratio",
    "none",
    "unitless",
)
_COUNTED = ("partner", "contact", "act")
_SHORT = {"y": "year", "yrs": "year", "annum": "year", "wk": "week", "mo": "month"}
_DEFINING = threading.Lock()


@functools.cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    units.define("people = [people]")
    return units


def read_unit(text: str) -> Unit | None:
    """The unit that `text` names, or None if it cannot be read."""
    text = re.sub(r"\bper\b", "/", text.replace("%", "percent")).strip()
    text = re.sub(
        r"(?<=[a-z])-(?=[a-z])|(?<=[\w)])\s+(?=[\w(])",
        "*",
        re.sub(r"(?<=[a-z])-(\d)", r"^-\1", text),
    )
    try:
        return _unit(parse("1" + text if text.startswith("/") else "1" if text == "-" else text))
    except (ExpressionError, ArithmeticError, ValueError, TypeError):
        return None


def _unit(expr: Expr) -> Unit:
    if isinstance(expr, Number):
        return registry().Quantity(expr.value)
    if isinstance(expr, Name):
        return _word(expr.name)
    if isinstance(expr, Call) and expr.op == "sqrt":
        return _unit(*expr.args) ** 0.5
    if not isinstance(expr, Call) or expr.op not in ("*", "/", "^", "neg"):
        raise ValueError("not a unit")
    first, *others = map(_unit, expr.args)
    if expr.op == "neg":
        return -first
    for other in others:
        first = (
            first * other
            if expr.op == "*"
            else first / other
            if expr.op == "/"
            else first ** float(other)
        )
    return first


def _word(word: str) -> Unit:
    units, lower = registry(), word.lower()
    singular = lower.removesuffix("s")
    if lower in _PURE:
        return units.Quantity(1.0)
    if lower in _PEOPLE or singular in ("case", "infection", "birth", "death"):
        return units.Quantity(1.0, "people")
    if singular in _COUNTED:
        return units.Quantity(1.0)
    with _DEFINING:
        for spelling in (_SHORT.get(lower, word), lower):
            if spelling in units:
                return units.Quantity(1.0, spelling)
        name = f"{re.sub('[^a-z0-9]', '', singular)}_"
        if name not in units:
            units.define(f"{name} = [{name}]")
    return units.Quantity(1.0, name)


def unit_text(unit: Unit) -> str:
    scale = "" if abs(unit.magnitude - 1) < 1e-12 else f"{unit.magnitude:g} "
    return scale + (
        f"{unit.units:C}".replace("_", "")
        .replace("**", "^")
        .replace("dimensionless", "a pure number")
    )
