"""What each name that the equations need stands for. Nothing is supplied that was not given."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lafiya.errors import InputError, listing
from lafiya.model.evaluate import OPERATIONS
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import (
    ONE,
    TIME,
    Call,
    Expr,
    Name,
    Number,
    children,
    layers,
    names,
    substitute,
)
from lafiya.model.paste.differentials import with_increments
from lafiya.model.paste.formulas import formula
from lafiya.model.paste.names import Vocabulary, key, spelt
from lafiya.model.paste.quantities import Quantity, quantity, words
from lafiya.model.paste.statements import Statement, before_prose, subject
from lafiya.model.paste.text import MAX_FORMULA, MAX_NESTING, ON_ONE_LINE, WORD, Text, quoted

_ROUNDING = 0.01


@dataclass(frozen=True)
class Given:
    """`value` is None where the text gives none, and `place` where it gives one."""

    value: Expr | None = None
    place: Text | None = None
    range: tuple[float, float] | None = None
    label: str = ""
    source: str = ""
    remark: str = ""


class Values:
    """The statements of a text, each parsed when it is first needed."""

    def __init__(self, found: Sequence[Statement], vocabulary: Vocabulary, section: int) -> None:
        self.names, self.section = vocabulary, section
        self.notes: list[str] = []
        self.about: dict[tuple[str, str], list[Statement]] = defaultdict(list)
        for statement in found:
            self.about[statement.kind, statement.key].append(statement)
        self._bodies: dict[str, Expr] = {}

    def read(self, statement: Statement, depth: int = 0) -> Quantity:
        """Of "a = b = c", a formula in the compartments if there is one, and else a number."""
        sides = [side for side in statement.sides if "⟪" not in side.chars] or statement.sides
        if statement.stray and "⊏" not in sides[0].chars:
            raise self._unjoined(statement, statement.stray)
        if statement.kind == "derivative":
            right = self._formula(sides[0], depth, statement.differential)
            if statement.operator and statement.operator.factor:
                factor = formula(statement.operator.factor, self.names)
                inverse = isinstance(factor, Call) and factor.op == "/"
                right = children(factor)[1] * right if inverse else right / factor
            return Quantity(right)
        numbers = [number for side in sides if (number := quantity(side, self.names))]
        if numbers and quantity(sides[0], self.names):
            found = numbers[0]
            if not all(_close(found.value, other.value, 5 * _ROUNDING) for other in numbers[1:]):
                raise statement.whole.ambiguous("These numbers differ.", "Keep one.")
        else:
            found = Quantity(self._formula(sides[0], depth))
            if numbers and not self.varies(found.value):
                found = numbers[0]
        if statement.inverse:
            return Quantity(found.value and Call("/", (ONE, found.value)), None, found.remark)
        return found

    def _unjoined(self, statement: Statement, stray: Text) -> InputError:
        strays = [s.stray for said in self.about.values() for s in said if s.stray]
        others = [quoted(s) for s in sorted(strays, key=lambda s: s.span) if s is not stray]
        what = quoted(stray) if stray.written else "A tall bracket, lost in copying,"
        return stray.ambiguous(
            f"{what} could belong to {quoted(statement.whole)}, as a factor, a denominator or a "
            "second value." + f" Look also at {listing(others, most=12)}." * bool(others),
            f"{ON_ONE_LINE} If the formula is whole as it stands, put a semicolon after it.",
        )

    def _formula(self, side: Text, depth: int, differential: bool = False) -> Expr:
        text, rest = before_prose(side)
        if re.match(
            r"“? ?(if|else|otherwise)\b|“? ?(for|when)\W+t *[<>≤≥] *(?!0(?![.0-9]))\S", rest.chars
        ):
            raise rest.unsupported(
                "a formula in cases", "Paste one case, and write if(t < 5, a, b) in the model file."
            )
        if (
            re.match(r"“[^”]*”\s*[^\s<>≤≥∈“]", rest.chars)
            and not re.search("[<>≤≥∈]", rest.chars)
            and not re.match(r"“ ?(is|where|for|with|and)\b[^+]*$", rest.chars)
        ):
            raise rest.ambiguous("These words stand in the middle of a formula.", "Remove them.")
        if differential:
            text = with_increments(text, self.names)
        return formula(text or side, self.names, self._applied, depth)

    def _applied(self, name: str, given: Sequence[Expr], place: Text, depth: int) -> Expr | None:
        statement = next(
            (
                s
                for s in self.about["value", name]
                if s.sides and s.arguments not in ((), (self.names.time,))
            ),
            None,
        )
        if statement is None:
            return None
        if any(map(str.isdigit, statement.arguments)):
            raise place.ambiguous(
                "This could be a product or a member of a list.", "Write a*2 or a_2."
            )
        own = [
            Name(key(argument)) if argument != self.names.time else TIME
            for argument in statement.arguments
        ]
        if len(own) != len(given):
            message = f"Line {statement.left.line} gives this function {len(own)} arguments."
            raise place.error("wrong-arguments", message, "Give it as many here.")
        if own == list(given):
            return Name(name)
        if name not in self._bodies:
            self._bodies[name] = self.read(statement, depth + 1).value or Name(name)
        value = substitute(self._bodies[name], {a.name: g for a, g in zip(own, given, strict=True)})
        return modest(value, place)

    def terms(self, statement: Statement) -> set[str]:
        """The names that it adds up, if it does nothing else."""
        text = before_prose(statement.sides[0])[0] if statement.sides else None
        parts = [subject(part) for part in text.parts(r"\+")] if text else []
        return {self.names.use(part.name) for part in parts if part} if all(parts) else set()

    def mentions(self, statement: Statement, among: set[str]) -> bool:
        words = re.findall(WORD, statement.sides[0].chars)
        return any(key(spelt(word)) in among for word in words)

    def varies(self, value: Expr | None) -> bool:
        return value is not None and bool(names(value) & {*self.names.states, "t"})

    def settled(self, statements: Sequence[Statement], what: str) -> Given:
        """One meaning, of statements that must agree.

        Those in the equations' own section go before others, and then those in tables. An
        equation does so only if that section's title speaks of the model.
        """
        said = [s for s in statements if s.sides and not s.supposed]
        ranks = [0 if s.left.section == self.section else 2 - s.tabled for s in said]
        equation = any(s.kind == "derivative" for s in said)
        if equation and self.section not in said[0].left.source.model_sections:
            ranks = [0] * len(said)
        first = [s for s, rank in zip(said, ranks, strict=True) if rank == min(ranks)]
        if others := [
            s
            for s, rank in zip(said, ranks, strict=True)
            if rank > min(ranks) and (equation or s.is_numeric)
        ]:
            lines = first[0].left.line, others[0].left.line
            self.notes.append(
                "{} is taken from line {}, and not from line {}.".format(what, *lines)
            )
        read = [(s, self.read(s)) for s in first]
        known = [(s, found) for s, found in read if found.value is not None]
        formulas = [(s, found) for s, found in known if found.value and names(found.value)]
        if any(self.varies(found.value) or self._is_total(found.value) for _, found in formulas):
            self.notes += [
                f"{what} follows its formula, so its value on line {s.left.line} is not used."
                for s, found in known
                if (s, found) not in formulas
            ]
            known = formulas
        for statement, found in known[1:]:
            if not _close(found.value, known[0][1].value, 1e-12):
                raise statement.whole.ambiguous(
                    f"{what} is given differently here and on line {known[0][0].left.line}.",
                    "Keep one."
                    if statement.kind == "derivative"
                    else "Keep one, or choose with --set.",
                )
        described = self.described(statements)
        span = described.range or next((found.range for _, found in read if found.range), None)
        if not known:
            return replace(described, range=span)
        statement, found = known[0]
        remark = " ".join(filter(None, (found.remark, described.remark)))
        return replace(
            described, value=found.value, place=statement.whole, range=span, remark=remark
        )

    def _is_total(self, value: Expr | None) -> bool:
        """Whether it rests on a name that is itself a formula."""
        return value is not None and any(
            s.sides and not s.is_numeric for name in names(value) for s in self.about["value", name]
        )

    def described(self, statements: Sequence[Statement]) -> Given:
        about = {role: cell for s in reversed(statements) for role, cell in s.about.items()}
        texts = {role: words(cell.chars) for role, cell in about.items()}
        try:
            found = {
                r: quantity(about[r], self.names) for r in ("range", "low", "high") if r in about
            }
        except InputError:
            found = {}
        span = listed.range if (listed := found.get("range")) else None
        ends = [constant(end.value) for r in ("low", "high") if (end := found.get(r)) and end.value]
        if len(ends) == 2 and -math.inf < ends[0] < ends[1] < math.inf:
            span = ends[0], ends[1]
        return Given(
            None, None, span, texts.get("label", ""), texts.get("source", ""), texts.get("unit", "")
        )


def constant(value: Expr) -> float:
    """Of a formula with no names."""
    if not isinstance(value, Call):
        return value.value if isinstance(value, Number) else math.nan
    with np.errstate(all="ignore"):
        return float(OPERATIONS[value.op](*(np.float64(constant(arg)) for arg in value.args)))


def modest(value: Expr, place: Text) -> Expr:
    """Refuses what has grown too large, by formulas put into each other."""
    size = 0
    for depth, count in enumerate(layers(value)):
        size += count
        if size > MAX_FORMULA or depth > 3 * MAX_NESTING:
            raise place.too_deep()
    return value


def _close(one: Expr | None, other: Expr | None, tolerance: float) -> bool:
    if one is None or other is None or names(one) or names(other):
        return (one and to_text(one)) == (other and to_text(other))
    return math.isclose(constant(one), constant(other), rel_tol=tolerance)
