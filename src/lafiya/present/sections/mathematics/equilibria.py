"""Equilibria and their stability."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.model.expressions.tree import ZERO, Expr, Name, Number, length
from lafiya.model.flatten import unit_vessels
from lafiya.present.blocks import Block, Cell, Grid, Math, Section, say
from lafiya.present.notation import Notation, named, named_all, polynomial
from lafiya.present.rounding import complex_text, figure, rounded
from lafiya.present.sections.mathematics.endemic import endemic_blocks
from lafiya.present.sections.mathematics.reproduction import as_numbers
from lafiya.present.sections.mathematics.roots import delay_blocks, order_blocks
from lafiya.present.sections.mathematics.shares import (
    as_written,
    share_system,
    share_table,
    share_threshold,
)

if TYPE_CHECKING:
    from lafiya.analysis.analyze import Analysis
    from lafiya.analysis.equilibria import local_stability
    from lafiya.analysis.equilibria.feasible import Equilibrium

_VERDICTS = {True: "stable", False: "unstable", None: "stability not shown"}
_LARGEST = 14
_WIDEST_IN_NUMBERS = 9
_MOST_PARAMETERS = 15
_LONGEST_FACTOR = 320
_LONGEST_MATRIX = 420


def equilibria_section(analysis: Analysis, notation: Notation) -> Section:
    points = analysis.equilibria
    if analysis.noise:
        points = tuple(replace(point, stable=point.stable_without_noise) for point in points)
    blocks: list[Block] = [say(" ".join(analysis.search))]
    if analysis.exhaustive and points and not any(point.kind == "endemic" for point in points):
        blocks.append(say("There is no feasible endemic equilibrium at these values."))
    titles = _titles(analysis)
    columns = [
        f"{title} ({_verdict(p, analysis)})" for title, p in zip(titles, points, strict=True)
    ]
    if shares := analysis.in_shares:
        table = share_table(shares, points, columns)
        blocks = [*share_system(shares), *blocks, *table, *share_threshold(shares, points)]
        points = tuple(as_written(shares, point) for point in points)
    elif points:
        names = list(dict.fromkeys(name for point in points for name in point.state))
        rows: list[list[Cell]] = [
            [named(n), *(figure(p.state[n], 7) if n in p.state else "" for p in points)]
            for n in names
        ]
        blocks.append(
            Grid("Equilibria", ["Compartment", *columns], rows, folded=len(rows) > 2 * _LARGEST)
        )
    if analysis.endemic_equation:
        equation = endemic_blocks(analysis.endemic_equation, notation)
        blocks.append(Section("Existence of endemic states", equation))
    blocks += [
        _details(title, point, analysis, notation)
        for title, point in zip(titles, points, strict=True)
    ]
    return Section("Equilibria and stability", blocks)


def _verdict(point: Equilibrium, analysis: Analysis) -> str:
    return _VERDICTS[point.stable] + " without noise" * bool(analysis.noise)


def _titles(analysis: Analysis) -> list[str]:
    def kind(point: Equilibrium) -> str:
        strains = enumerate(analysis.strains, 1)
        present = [str(i) for i, s in strains if any(point.state.get(n) for n in s.infected)]
        if not present or point.kind != "endemic":
            return point.kind.capitalize()
        if len(present) == len(analysis.strains):
            return "Coexistence"
        return f"Strain{'s' * bool(present[1:])} {listing(present)} boundary"

    kinds = list(map(kind, analysis.equilibria))
    return [
        kind + (f" {kinds[: i + 1].count(kind)}" if kinds.count(kind) > 1 else "")
        for i, kind in enumerate(kinds)
    ]


def _details(title: str, point: Equilibrium, analysis: Analysis, notation: Notation) -> Section:
    local, form = point.stability, point.closed_form
    notation = notation.marking(point.state, "*" if point.kind == "endemic" else "0")
    blocks: list[Block] = []
    if not form:
        blocks.append(say("A closed form is not shown."))
    elif not form.by_equation:
        blocks += [notation.equation(name, x) for name, x in form.compact.items() if x != ZERO]
        blocks += notation.where(form.abbreviations)
    if analysis.kind == "delay":
        blocks += delay_blocks(local, list(point.state))
    else:
        blocks += _eigenvalues(point, notation)
    if analysis.kind == "fractional" and notation.model:
        blocks += order_blocks(local, notation.model)
    if point.elasticities:
        blocks.append(_elasticities(point, unit_vessels(notation.model) if notation.model else ()))
    heading = re.sub(r"( \d+)?$", r" state\1", title, count=1)
    return Section(f"{heading}: {_verdict(point, analysis)}", blocks, len(analysis.equilibria) > 3)


def _eigenvalues(point: Equilibrium, notation: Notation) -> list[Block]:
    local, blocks = point.stability, list[Block]()
    written = local.compact_jacobian if _is_readable(local.compact_jacobian) else ()
    if len(local.jacobian) <= (_LARGEST if written else _WIDEST_IN_NUMBERS) and len(
        local.eigenvalues
    ):
        order = named_all(list(point.state)[: len(local.jacobian)])
        blocks.append(say("In the order ", order, ", the Jacobian there is"))
        blocks += notation.matrix("J", written or as_numbers(local.jacobian))
        blocks += notation.where(local.abbreviations) if written else []
    shown = "; ".join(complex_text(complex(value), 5) for value in local.eigenvalues[:_LARGEST])
    lead = (
        "The eigenvalues are"
        if len(local.eigenvalues) <= _LARGEST
        else "The leading eigenvalues are"
    )
    blocks.append(say(f"{lead} {shown}. {local.reason}" if shown else local.reason))
    if local.blocks and len(local.jacobian) <= _LARGEST:
        blocks += _hurwitz(local.blocks, notation)
        blocks += notation.where(local.abbreviations) * any(b.compact for b in local.blocks)
    return blocks


def _is_readable(matrix: Sequence[Sequence[Expr]]) -> bool:
    return sum(length(entry) for row in matrix for entry in row if entry != ZERO) <= _LONGEST_MATRIX


def _hurwitz(blocks: tuple[local_stability.Block, ...], notation: Notation) -> list[Block]:
    rows: list[list[Cell]] = []
    linear: list[str | Math] = []
    formulas: list[Block] = []
    for block in blocks:
        numbers: list[Expr] = [Number(float(f"{a:.6g}")) for a in block.coefficients]
        holds = "hold" if all(minor > 0 for minor in block.minors) else "fail"
        minors = "; ".join(rounded(minor, 4) for minor in block.minors)
        rows.append(
            [named_all(block.compartments), Notation().math(_polynomial(numbers)), minors, holds]
        )
        written = notation.math(_polynomial(list(block.compact)))
        if len(block.compact) == 1 and len(written.text) <= _LONGEST_FACTOR / 8:
            linear += [", ", written]
        elif block.compact and len(written.text) <= _LONGEST_FACTOR:
            formulas.append(written)
    note = (
        "The characteristic polynomial is the product of these. The Routh-Hurwitz conditions are "
        "that every minor is positive."
    )
    table = Grid(
        "Characteristic polynomial", ("Block", "Factor", "Hurwitz minors", "Conditions"), rows, note
    )
    lead = (
        "In symbols, the factors are"
        if len(formulas) + len(linear) // 2 == len(blocks)
        else "In symbols, the smaller factors are"
    )
    end = "." if not formulas else ", and" if linear else ""
    return [table, say(lead, " ", *linear[1:], end), *formulas] if formulas or linear else [table]


def _polynomial(coefficients: list[Expr]) -> Expr:
    return polynomial([Number(1), *coefficients], Name("x"))


def _elasticities(point: Equilibrium, left_out: Collection[str]) -> Grid:
    states = list(point.elasticities)[:8]
    sizes = {
        name: max(abs(point.elasticities[s][name]) for s in states)
        for name in point.elasticities[states[0]]
    }
    ranked = sorted(
        (name for name in sizes if sizes[name] and name not in left_out),
        key=lambda name: -sizes[name],
    )[:_MOST_PARAMETERS]
    rows: list[list[Cell]] = [
        [named(n), *(figure(point.elasticities[s][n], 4) for s in states)] for n in ranked
    ]
    return Grid(
        "Elasticities of this state",
        ("Parameter", *map(named, states)),
        rows,
        "The percentage change for a 1% rise in the parameter.",
    )
