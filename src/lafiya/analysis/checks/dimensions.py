"""Units that do not agree. A term with a name of undeclared unit is passed over."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Iterator

from lafiya.analysis.checks.finding import Finding
from lafiya.analysis.checks.order import Order
from lafiya.errors import listing
from lafiya.model.core import Model, Quantity
from lafiya.model.evaluate import Values
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import (
    COMPARISONS,
    ONE,
    ByLevel,
    Call,
    Expr,
    Name,
    Number,
    Sum,
    children,
    names,
)
from lafiya.model.expressions.units import Unit, read_unit, unit_text

_SAME_AS_ARGUMENTS = ("+", "neg", "min", "max", "abs", "floor", "ceil")
_PURE_ARGUMENTS = ("exp", "sin", "cos", "tanh")


def check_units(model: Model) -> Iterator[Finding]:
    if any(quantity.unit for quantity in model.quantities.values()):
        yield from Dimensions(model).findings()


class Dimensions:
    """A fractional model is judged at order 1. `fractional` sees to the order itself."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.clock: Unit = read_unit(model.time_unit)
        self.pure: Unit = read_unit("1")
        self.order = Order(model) if model.order else None
        self.units: dict[str, Unit | None] = {
            n: read_unit(self.order.unit_at_one(q.unit) if self.order else q.unit)
            for n, q in model.quantities.items()
        }
        self.found: dict[str, Finding] = {}
        self.off_clock: set[str] = set()
        self.owner: Quantity = next(iter(model.compartments.values()))
        if self.counts_people():
            for name, compartment in model.compartments.items():
                self.units[name] = read_unit(compartment.unit or "people")
        self.units["t"] = self.clock

    def counts_people(self) -> bool:
        """Compartments without a unit hold people, unless they are shares or other things are
        counted.
        """
        values = Values(self.model)
        dimensions = {
            d for unit in self.units.values() if unit is not None for d in unit.dimensionality
        }
        largest = max(float(values[name].max()) for name in self.model.compartments)
        return dimensions <= {"[time]", "[people]"} and largest > 1

    def findings(self) -> Iterator[Finding]:
        model = self.model
        for name, quantity in model.quantities.items():
            if quantity.unit and self.units[name] is None:
                message = (
                    f'The unit "{quantity.unit}" of {name} cannot be read, so it is not checked.'
                )
                yield Finding(
                    "unit-unknown",
                    "note",
                    message,
                    'Write it like "1/year" or "people/day".',
                    quantity.location,
                    name,
                )
        for name, self.owner in model.definitions.items():
            if self.units[name] is None:
                self.units[name] = self.of(model.definitions[name].value)
            else:
                self.require(model.definitions[name].value, self.units[name], f"{name} is declared")
        rates = [(f, f.rate, (f.origin or f.target or f.symbol).name) for f in model.flows]
        for self.owner, rate, state in [
            *rates,
            *((e, e.value, n) for n, e in model.equations.items()),
        ]:
            size = self.units[state]
            if size is None or self.clock is None:
                self.of(rate)
            else:
                self.require(rate, size / self.clock, f"{state} changes by")
        for term in (term for process in model.noise for term in process.terms):
            self.owner, size = term, self.units[term.name]
            if size is not None and self.clock is not None:
                because = f"noise in {term.name} must be in"
                self.require(term.value, size / self.clock**0.5, because)
        if self.off_clock:
            other = model.quantities[min(self.off_clock)]
            message = (
                f"The clock runs in {model.time_unit}s, but {listing(sorted(self.off_clock))} use "
                f"another unit of time ({other.unit}). Nothing converts them."
            )
            mend = "Change time_unit, or convert the values and their units."
            yield Finding(
                "unit-mismatch", "error", message, mend, model.where("time_unit"), "time_unit"
            )
        yield from self.found.values()

    def require(self, expr: Expr, expected: Unit, because: str) -> None:
        if isinstance(expr, Call) and expr.op in ("+", "neg"):
            for term in expr.args:
                self.require(term, expected, because)
        elif (unit := self.of(expr)) is not None and not _same(unit, expected):
            self.complain(expr, unit, expected, because)

    def complain(self, expr: Expr, unit: Unit, expected: Unit, because: str) -> None:
        if self.clock is not None and unit.dimensionality == expected.dimensionality:
            uses = self.model.dependencies(expr) & {*self.model.parameters, *self.model.inputs}
            if timed := {name for name in uses if self.is_off_clock(self.units[name])}:
                self.off_clock |= timed
                return
        text = to_text(expr, self.model)
        mend = "Mend the term, or the unit of one of its names."
        if (expected / unit).dimensionality == {"[people]": 1}:
            mend = (
                "That is a rate for each person. Multiply it by the number of people that it acts "
                "on."
            )
        elif (unit / expected).dimensionality == {"[people]": 1}:
            mend = "It has one count of people too many. Divide by the population, or mend a unit."
        message = f"{text} is in {unit_text(unit)}, but {because} {unit_text(expected)}."
        subject = min(names(expr) & self.model.parameters.keys(), default=self.owner.name)
        self.found.setdefault(
            text, Finding("unit-mismatch", "error", message, mend, self.owner.location, subject)
        )

    def is_off_clock(self, unit: Unit | None) -> bool:
        parts = [read_unit(word) for word, _ in unit.unit_items()] if unit is not None else []
        return any(
            p is not None
            and p.dimensionality == self.clock.dimensionality
            and not _same(p, self.clock)
            for p in parts
        )

    def of(self, expr: Expr) -> Unit | None:
        """None where it is not known. A number other than 1 may hide a unit, as 0.1 or 365 do."""
        if isinstance(expr, Number):
            return self.pure if expr == ONE else None
        if isinstance(expr, Name):
            return self.units[expr.name]
        op = expr.op if isinstance(expr, Call) else "+"
        args = children(expr)
        if op in (*_SAME_AS_ARGUMENTS, *COMPARISONS, "if"):
            parts = [
                a
                for a in args[op == "if" :]
                if a != ONE or (op == "+" and not isinstance(expr, ByLevel))
            ]
            if op == "+" and parts[-1:] == [ONE] and self.is_headcount(parts[:-1]):
                parts.pop()
            shared = self.agreed(parts)
            if op == "if":
                self.of(args[0])
            return self.pure if op in COMPARISONS else shared
        if op in _PURE_ARGUMENTS:
            self.require(args[0], self.pure, f"the argument of {op} must be")
            return self.pure
        if op == "delay":
            if names(args[1]) and self.clock is not None:
                self.require(args[1], self.clock, "a delay must be in")
            return self.of(args[0])
        units: list[Unit] = [self.of(arg) for arg in args]
        if op == "^" and self.order and (power := self.order.at_one(args[1])) is not None:
            return self.pure if not power else None if units[0] is None else units[0] ** power
        if (
            op == "^"
            and isinstance(args[1], Number)
            and units[0] is not None
            and abs(args[1].value) < 10
        ):
            return units[0] ** args[1].value
        if any(unit is None for unit in units):
            return None
        if op in ("*", "/"):
            return functools.reduce(operator.mul if op == "*" else operator.truediv, units)
        if op == "slope" and self.clock is not None:
            return units[0] / self.clock
        return units[0] ** 0.5 if op == "sqrt" else None

    def is_headcount(self, terms: list[Expr]) -> bool:
        """The 1 of N + 1, which keeps a divisor from zero, is one person."""
        if not all(isinstance(term, Name | Sum) for term in terms) or not terms:
            return False
        unit = self.of(terms[0])
        return unit is not None and unit.dimensionality == {"[people]": 1}

    def agreed(self, parts: list[Expr]) -> Unit | None:
        known = [(part, unit) for part in parts if (unit := self.of(part)) is not None]
        for part, unit in known[1:]:
            if not _same(unit, known[0][1]):
                bare = part.args[0] if isinstance(part, Call) and part.op == "neg" else part
                self.complain(
                    bare,
                    unit,
                    known[0][1],
                    f"it is combined with {to_text(known[0][0], self.model)}, in",
                )
                return None
        return known[0][1] if known else None


def _same(a: Unit, b: Unit) -> bool:
    return a.dimensionality == b.dimensionality and math.isclose(
        (a / b).to_base_units().magnitude, 1, rel_tol=2e-3
    )
