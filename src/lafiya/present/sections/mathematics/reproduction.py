"""R0 with its steps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.model.core import base_name
from lafiya.model.expressions.tree import Call, Expr, Name, Number, walk
from lafiya.model.flatten import unit_vessels
from lafiya.present.blocks import Block, Bullets, Cell, Grid, Math, Section, say
from lafiya.present.notation import R0, Notation, named, named_all, polynomial
from lafiya.present.rounding import figure, percent, rounded
from lafiya.present.wording import label_of

if TYPE_CHECKING:
    from lafiya.analysis.reproduction.r0 import ReproductionNumber
    from lafiya.analysis.reproduction.thresholds import Threshold
    from lafiya.analysis.sensitivity.r0_intervals import Spread
    from lafiya.model.core import Model
    from lafiya.model.evaluate import Array

_MOST_ROWS = 15
_LARGEST_MATRIX = 12


def reproduction_section(
    r0: ReproductionNumber,
    fitted: bool = False,
    spread: Spread | None = None,
    notation: Notation | None = None,
) -> Section:
    notation = (notation or Notation(exit_rates=r0.exit_rates)).marking(r0.state, "0")
    value = f" = {rounded(r0.value, 3 if fitted else 7)}"
    blocks: list[Block]
    if r0.no_threshold:
        blocks = [say(R0, f"{value}. {r0.no_threshold}")]
    elif r0.at_start is not None and r0.start_disagrees:
        there = f"{value} is for another population, the disease-free one, in which infection "
        blocks = [say(at_the_start(r0.at_start)), say(R0, f"{there}{_verdict(r0.value)}.")]
    else:
        when = " at the start" * r0.from_start
        blocks = [say(R0, f"{value}{when}: infection {_verdict(r0.value)}.")]
    if spread:
        doubt = " So it may be on either side of 1." * (spread.low < 1 < spread.high)
        blocks.append(say(f"That is at the values that fit best. {across_draws(spread)}{doubt}"))
    elif fitted:
        blocks.append(
            say("That is at the values that fit best, and carries none of the fit's uncertainty.")
        )
    if r0.formula:
        blocks.append(notation.math(r0.compact_formula or r0.formula, R0.pieces[0], R0.text))
    elif r0.polynomial:
        equation = notation.math(polynomial([Number(1), *r0.polynomial], Name("x")))
        blocks += [say(R0, " is the largest root of"), equation]
    blocks += notation.where(r0.abbreviations)
    if r0.notes:
        blocks.append(Bullets(r0.notes))
    if len(r0.routes) > 1:
        blocks.append(_routes(r0, notation))
    return Section("Reproduction number", [*blocks, _steps(r0, notation)])


def _verdict(number: float) -> str:
    return "can spread" if number > 1 else "cannot take hold from a few cases"


def at_the_start(number: float) -> str:
    digits = 4 if abs(number - 1) > 0.01 else 7
    return (
        f"In the population as it starts, the reproduction number is {rounded(number, digits)}: "
        f"infection {_verdict(number)}."
    )


def across_draws(spread: Spread) -> str:
    left = f", leaving out {spread.undefined:,} in which it has no value" * bool(spread.undefined)
    return (
        f"Its 95% interval is {rounded(spread.low, 3)} to {rounded(spread.high, 3)}, from "
        f"{spread.draws:,} draws of the fit{left}."
    )


def _routes(r0: ReproductionNumber, notation: Notation) -> Grid:
    parts: dict[str, float] = {}
    for name, part in r0.routes.items():
        key = base_name(name) if len(r0.routes) > _MOST_ROWS else name
        parts[key] = parts.get(key, 0) + part
    rows: list[list[Cell]] = [
        [named(n), figure(part), percent(part / r0.value, 1)] for n, part in parts.items()
    ]
    columns = ["Transmitted from", "Part of R0", "Share"]
    if r0.compact_routes and len(parts) == len(r0.routes):
        columns.append("Formula")
        for row, name in zip(rows, parts, strict=True):
            row.append(notation.cell(r0.compact_routes.get(name, Number(0))))
    note = (
        "Where infection alternates between groups, R0 is no simple sum. Each share is the "
        "elasticity of R0 to transmission by that route."
    )
    return Grid("R0 by route", columns, rows, "" if r0.route_formulas else note).trimmed()


def _transfer(origin: Name | None, target: Name | None) -> tuple[str | Math, ...]:
    names = [end.name for end in (origin, target) if end]
    return (named_all(names, r" \to", " -> "),) if origin else ("entries to ", named(names[0]))


def _steps(r0: ReproductionNumber, notation: Notation) -> Section:
    large = len(r0.infected) > _LARGEST_MATRIX
    flows: list[str | Math] = [listing(dict.fromkeys(base_name(f.name) for f in r0.new_infections))]
    if not large:
        ends = dict.fromkeys((flow.origin, flow.target) for flow in r0.new_infections)
        flows = [part for pair in ends for part in ("; ", *_transfer(*pair))][1:]
    how = (
        "as inferred from how the rates depend on the infected"
        if r0.inferred
        else "as the model file declares"
    )
    blocks: list[Block] = [say("New infections are ", *flows, f", {how}.")]
    if r0.state_formulas:
        present = {name: x for name, x in r0.state_formulas.items() if x != Number(0)}
        where = "the start, with nobody infected," if r0.from_start else "the disease-free state"
        blocks.append(say(f"At {where} {'these are not zero:' if present else 'all is zero.'}"))
        blocks += [notation.equation(name, value) for name, value in present.items()]
    if large:
        blocks.append(say(f"F and V have {len(r0.infected)} rows each, and are not printed."))
    else:
        blocks.append(
            say(
                "In the order ",
                named_all(r0.infected),
                ", new infections F and transitions V there are",
            )
        )
        blocks += notation.matrix("F", r0.infections_formula or as_numbers(r0.infections))
        is_short = len(r0.infected) < 3 and not r0.abbreviations
        transitions = r0.transitions_formula if is_short else r0.compact_transitions
        blocks += notation.matrix("V", transitions or as_numbers(r0.transitions))
        blocks += [] if is_short else notation.where(r0.exit_rates)
    blocks.append(
        say(
            R0,
            " is the spectral radius of F times the inverse of V (van den Driessche & Watmough "
            "2002).",
        )
    )
    return Section("Next-generation matrix", blocks)


def threshold_table(
    thresholds: Sequence[Threshold],
    number: str,
    notation: Notation,
    drifts: bool = False,
    of_rates: bool = False,
) -> list[Block]:
    rows: list[list[Cell]] = []
    for found in thresholds:
        name = named(found.parameter)
        if found.value is None:
            low, high = (rounded(end, 3) for end in found.searched)
            rows.append([name, "", f"none found from {low} to {high}", "", ""])
        else:
            formula = notation.cell(found.compact)
            direction = "" if drifts else found.direction or "not shown"
            rows.append([name, figure(found.value), f"{found.safe} it", direction, formula])
    note = (
        "Each is varied alone. The direction of the bifurcation is by the centre-manifold method "
        "of Castillo-Chavez & Song (2004); if it is backward, infection can persist with "
        f"{number} just below 1."
    )
    if of_rates:
        note = (
            "Each is varied alone. The direction is that in which the endemic equilibria branch "
            "off, and says nothing of their stability."
        )
    if drifts:
        note = "Each is varied alone. The shares bifurcate at their own threshold, and not here."
    below = "R0 < 1" if number == "R0" else "Below 1"
    columns = ("Parameter", "Value", below, "Bifurcation", "Formula")
    table = Grid(f"Where {number} {'=' if number == 'R0' else 'is'} 1", columns, rows, note)
    used = {name: value for found in thresholds for name, value in found.abbreviations.items()}
    return [table.trimmed(), *notation.where(used)]


def as_numbers(matrix: Array) -> list[list[Expr]]:
    return [[Number(float(f"{entry:.4g}")) for entry in row] for row in matrix]


def logarithms(model: Model) -> set[str]:
    """Values that are terms of an exponent, and the steps of random walks.

    Their zero is arbitrary, so a 1% rise in one means nothing.
    """

    def terms(expr: Expr) -> Iterator[str]:
        if isinstance(expr, Call) and expr.op == "+":
            yield from (name for term in expr.args for name in terms(term))
        elif isinstance(expr, Name):
            yield expr.name
            if expr.name in model.definitions:
                yield from terms(model.definitions[expr.name].value)

    formulas = [f.value for f in (*model.definitions.values(), *model.equations.values())]
    formulas += [*(p.value for p in model.parameters.values()), *(f.rate for f in model.flows)]
    nodes = (node for formula in formulas for node in walk(formula))
    exponents = (node.args[0] for node in nodes if isinstance(node, Call) and node.op == "exp")
    steps = {name for name, parameter in model.parameters.items() if parameter.walk_step}
    return steps | {name for exponent in exponents for name in terms(exponent)}


def elasticity_table(model: Model, title: str, elasticities: Mapping[str, float]) -> list[Grid]:
    logs = logarithms(model)
    vessels = unit_vessels(model)
    moving = {name: value for name, value in elasticities.items() if value and name not in vessels}
    ranked = sorted((n for n in moving if base_name(n) not in logs), key=lambda n: -abs(moving[n]))
    note = "The percentage change for a 1% rise in the parameter."
    if len(ranked) > _MOST_ROWS:
        note += f" The largest {_MOST_ROWS} of {len(ranked)}."
    if len(ranked) < len(moving):
        note += " Logs and the steps of random walks are left out: a 1% rise means nothing there."
    rows: list[list[Cell]] = [
        [
            named(name),
            label if (label := label_of(model, name)) != name else "",
            figure(moving[name]),
        ]
        for name in ranked[:_MOST_ROWS]
    ]
    return [Grid(title, ("Parameter", "Meaning", "Elasticity"), rows, note).trimmed()] * bool(rows)
