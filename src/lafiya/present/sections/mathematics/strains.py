"""Each disease or strain alone, and invading the others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.present.blocks import Block, Cell, Grid, Math, Section, say
from lafiya.present.notation import Notation, literal, named, named_all
from lafiya.present.rounding import figure, rounded
from lafiya.present.sections.mathematics.endemic import endemic_blocks
from lafiya.present.sections.mathematics.reproduction import threshold_table

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lafiya.analysis.strains.results import Strain

_MOST_NAMED = 12
_VERDICTS = {True: "stable", False: "unstable", None: "stability not shown"}


def strains_section(strains: Sequence[Strain], notation: Notation, fitted: bool) -> Section:
    digits = 3 if fitted else 7
    rows: list[list[Cell]] = [
        [
            str(i),
            _members(strain.infected),
            figure(strain.r0.value, digits),
            strain.direction or "not shown",
            "none" if strain.invasion is None else figure(strain.invasion, digits),
        ]
        for i, strain in enumerate(strains, 1)
    ]
    columns = ("Strain", "Infected", "Reproduction number", "Bifurcation", "Invasion number")
    note = (
        "R0 is the largest of the reproduction numbers. An invasion number counts the cases from "
        "one case where the other strains are endemic (van den Driessche & Watmough 2002)."
    )
    lead = say(
        f"The model has {len(strains)} diseases or strains: sets of compartments whose chains of "
        "infection are separate near the disease-free state."
    )
    if not strains[0].compartments:
        note = "R0 is the largest of these. No more is sought in so large a model."
        table = Grid("Diseases and strains", columns[:3], [row[:3] for row in rows], note)
        return Section("Diseases and strains", [lead, table])
    parts = [_strain(i, strain, notation) for i, strain in enumerate(strains, 1)]
    table = Grid("Diseases and strains", columns, rows, note)
    return Section("Diseases and strains", [lead, table, *parts])


def _members(names: Sequence[str]) -> Cell:
    """Many are told by their number, and by the levels of strata that they all share."""
    if len(names) <= _MOST_NAMED:
        return named_all(names)
    levels = [name.rstrip("]").partition("[")[2].split(",") for name in names]
    shared = [level for level in levels[0] if level and all(level in each for each in levels)]
    return f"{len(names)} compartments, " + (
        f"all {listing(shared)}" if shared else f"from {names[0]}"
    )


def _strain(position: int, strain: Strain, notation: Notation) -> Section:
    r0, others = strain.r0, [str(j + 1) for j in strain.gives_rise_to]
    arises = f" It gives rise to strain {listing(others)}, so never occurs alone." if others else ""
    blocks: list[Block] = [
        say(
            "Its sub-model has the compartments ",
            named_all(strain.compartments),
            f".{arises} Its reproduction number is ",
            named(r0.name),
            f" = {rounded(r0.value, 7)}{':' if r0.compact else '.'}",
        )
    ]
    if r0.compact:
        blocks += [notation.equation(r0.name, r0.compact), *notation.where(r0.abbreviations)]
    if strain.thresholds:
        blocks += threshold_table(
            strain.thresholds,
            f"the number of strain {position}",
            notation,
            of_rates=bool(notation.model and notation.model.kinds),
        )
    if strain.endemic_equation:
        blocks += endemic_blocks(strain.endemic_equation, notation)
    blocks += _boundary(position, strain)
    return Section(f"Strain {position}", [*blocks, *_invasion(position, strain, notation)])


def _boundary(position: int, strain: Strain) -> list[Block]:
    points = strain.equilibria
    if not points:
        is_none = strain.exhaustive and not strain.endemic_equation
        return [say("The sub-model has no endemic state at these values.")] * is_none
    rows: list[list[Cell]] = [
        [named(name), *(figure(point.state[name], 7) for point in points)]
        for name in strain.compartments
    ]
    columns = [f"Endemic ({_VERDICTS[point.stability.stable]})" for point in points]
    note = "Stability is within the sub-model."
    note += " It is without noise." * any(p.stable_without_noise is not None for p in points)
    if any(point.growth for point in points):
        note += " Only the shares are steady: these are for a population of the starting size."
    note += "" if strain.exhaustive else " That it has no other endemic state is not shown."
    return [
        Grid(f"Boundary equilibria of strain {position}", ["Compartment", *columns], rows, note)
    ]


def _invasion(position: int, strain: Strain, notation: Notation) -> list[Block]:
    found = strain.invading
    if not found:
        return [say(f"It has no invasion number. {strain.no_invasion}")]
    name: Math = literal(rf"R_{{{position}}}^{{\mathrm{{inv}}}}", f"Rinv_{position}")
    verdict = "can" if found.value > 1 else "cannot"
    blocks: list[Block] = [
        say(
            "Where the others are at their stable endemic state, a few cases of it in ",
            named_all(found.compartments),
            " have the invasion number ",
            name,
            f" = {rounded(found.value, 7)}, so it {verdict} invade.",
            " With a star for that state," if found.formula else "",
        )
    ]
    if found.formula:
        starred = notation.marking(found.state, "*")
        blocks.append(starred.math(found.formula, name.pieces[0], name.text))
        blocks += starred.where(found.abbreviations)
    return blocks
