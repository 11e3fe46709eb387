"""The equation of the endemic states, and how many of them its signs allow."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

from lafiya.model.expressions.tree import ZERO, Name
from lafiya.present.blocks import Block, Math, say
from lafiya.present.notation import Notation, literal, named, named_all, polynomial, symbol
from lafiya.present.rounding import rounded

if TYPE_CHECKING:
    from collections.abc import Iterable

    from lafiya.analysis.equilibria.endemic import EndemicEquation

_Parts = list[str | Math]
_COUNTS = ("no", "one", "two", "three", "four", "five")


def endemic_blocks(equation: EndemicEquation, notation: Notation) -> list[Block]:
    notation = notation.marking([equation.unknown, *equation.forces, *equation.states], "*")
    unknown = notation.math(Name(equation.unknown))
    blocks: list[Block] = []
    if equation.forces:
        forces = "forces" if len(equation.forces) > 1 else "force"
        blocks.append(say(f"At an endemic state, write the {forces} of infection as"))
        blocks += [notation.equation(*item) for item in equation.forces.items()]
    opening = "With every derivative zero, and " if blocks else "At an endemic state, with "
    if equation.solution:
        blocks.append(say(opening, unknown, " not zero,"))
        blocks.append(notation.equation(equation.unknown, equation.solution))
    else:
        names = _names(equation)
        left = notation.math(polynomial([Name(name) for name in names], Name(equation.unknown)))
        blocks.append(say(opening, unknown, " not zero,"))
        blocks += [Math((*left.pieces, "= 0"), f"{left.text} = 0"), say("with")]
        blocks += map(notation.equation, names, equation.coefficients)
    if states := {name: value for name, value in equation.states.items() if value != ZERO}:
        blocks += [say("and then"), *map(notation.equation, states, states.values())]
    blocks += notation.where(equation.abbreviations)
    return [*blocks, say(*_in_general(equation), *_here(equation, unknown))]


def _names(equation: EndemicEquation) -> list[str]:
    return [f"{equation.letter}_{k}" for k in reversed(range(len(equation.coefficients)))]


def _relation(name: str, mark: str, bound: int) -> Math:
    latex = {"<=": r"\leq"}.get(mark, mark)
    return literal(f"{symbol(name)} {latex} {bound}", f"{name} {mark} {bound}")


def _in_general(equation: EndemicEquation) -> _Parts:
    """By Descartes' rule of signs."""
    first, *middle, last = equation.signs
    if first != "positive" or last != "of 1 - R":
        return []
    number, names = equation.number, _names(equation)
    above, below = _relation(number, ">", 1), _relation(number, "<=", 1)
    state = "endemic state" if equation.forces else "positive endemic state"
    what = state if equation.always_feasible else "positive root"
    parts: _Parts = ["For all positive values of the parameters"]
    parts += [", with ", named_all(equation.shares), " below 1"] if equation.shares else []
    one: _Parts = [f"there is exactly one {what} if ", above]
    if not middle:
        return [*parts, ", ", *one, ", and none otherwise. "]
    sure = [name for name, sign in zip(names, equation.signs, strict=True) if sign == "positive"]
    parts += [", ", named_all(sure), " are" if sure[1:] else " is", " positive and "]
    parts += [named(names[-1]), " has the sign of "]
    parts += [literal(f"1 - {symbol(number)}", f"1 - {number}"), ". By Descartes' rule of signs, "]
    if len(middle) > 1 and middle[:-1] != ["positive"] * (len(middle) - 1):
        one = [f"the number of {what}s, by multiplicity, is odd if ", above]
    unsure = [n for n, sign in zip(names[1:], middle, strict=False) if "positive" not in sign]
    if not unsure:
        also: _Parts = [", where no coefficient is negative"] * ("positive below 1" in middle)
        return [*parts, *one, ", and there is none if ", below, *also, ". "]
    parts += [*one, ". If ", _relation(number, "<", 1), ", there "]
    if len(middle) > 1:
        return [*parts, "is none unless one of ", named_all(unsure), " is negative. "]
    a, b, c = names
    real = literal(f"{symbol(b)}^{{2}} > 4\\, {symbol(a)}\\, {symbol(c)}", f"{b}^2 > 4*{a}*{c}")
    parts += ["are two where ", _relation(b, "<", 0), " and ", real]
    return [*parts, ", which merge at equality, and otherwise none. "]


def _here(equation: EndemicEquation, unknown: Math) -> _Parts:
    roots = equation.roots
    found = f"{_COUNTS[len(roots)]} feasible {'roots' if roots[1:] else 'root'}"
    values: _Parts = [", ", unknown, f" = {_numbers(roots, 6)}."] if roots else ["."]
    if equation.solution:
        there = [unknown, f" = {rounded(roots[0], 6)}."] if roots else ["there is none."]
        return ["At the model's values ", *there]
    changes = sum(a * b < 0 for a, b in pairwise(x for x in equation.values if x))
    return [
        f"At the model's values the coefficients are {_numbers(equation.values, 4)}, with "
        f"{_COUNTS[changes]} {'changes' if changes > 1 else 'change'} of sign and {found}",
        *values,
    ]


def _numbers(values: Iterable[float], digits: int) -> str:
    *first, last = (rounded(value, digits) for value in values)
    return f"{', '.join(first)} and {last}" if first else last
