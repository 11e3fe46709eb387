"""The system in shares of a population that does not settle, and its thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.model.expressions.tree import Name, total
from lafiya.present.blocks import Block, Cell, Grid, Math, Section, say
from lafiya.present.notation import R0, Notation, literal, named, named_all
from lafiya.present.rounding import figure, rounded

if TYPE_CHECKING:
    from lafiya.analysis.equilibria.feasible import Equilibrium
    from lafiya.analysis.equilibria.growing import ShareSystem
    from lafiya.analysis.reproduction.share_threshold import ShareThreshold

_FOR_SHARES = literal(r"R_{\mathrm{s}}", "Rs")
_MOST_ROWS = 28


def share_system(shares: ShareSystem) -> list[Block]:
    notation, names = Notation(), shares.names
    blocks: list[Block] = [
        say(
            "Every rate grows in step with the population, whose size does not settle. The "
            "equilibria are therefore those of its shares, which obey a closed system."
        )
    ]
    for whole in shares.wholes:
        first, size = whole.members[0], Name(whole.name)
        blocks.append(
            say(
                "Let ",
                notation.equation(size, total(map(Name, whole.members))),
                ", let ",
                notation.equation(names[first], Name(first) / size),
                " and so on, and let ",
                named(whole.growth),
                " be the rate of growth, so that ",
                notation.derivative(size, Name(whole.growth) * size),
                ".",
            )
        )
    own = shares.definitions.keys() - {whole.growth for whole in shares.wholes}
    blocks += [
        say("Then"),
        *(notation.derivative(Name(name), rate) for name, rate in shares.equations.items()),
        say("where, with the model's abbreviations now taken in shares," if own else "where"),
        *(notation.equation(name, value) for name, value in shares.definitions.items()),
        say("The shares sum to 1, so stability is judged with"),
        *(notation.equation(name, value) for name, value in shares.eliminated.items()),
    ]
    return blocks


def share_threshold(shares: ShareSystem, points: Sequence[Equilibrium]) -> list[Block]:
    if not (found := shares.threshold):
        return []
    if not any(points[0].growth.values()):
        return [
            say("With nobody infected the size is steady, so the shares' threshold is ", R0, ".")
        ]
    rates = named_all(whole.growth for whole in shares.wholes)
    diluted = literal(r"\mathbf{F} (\mathbf{V} + \mathbf{G})^{-1}", "F (V + G)^-1")
    blocks: list[Block] = [
        say(
            R0,
            " says whether the number infected grows. Their share grows only if they outgrow the "
            "population. Its threshold ",
            _FOR_SHARES,
            " is the spectral radius of ",
            diluted,
            ", where the diagonal matrix ",
            literal(r"\mathbf{G}", "G"),
            " holds ",
            rates,
            " at the disease-free shares.",
        )
    ]
    if found.formula:
        blocks.append(Notation().math(found.formula, _FOR_SHARES.pieces[0], _FOR_SHARES.text))
    parts: list[str | Math] = ["Here ", _FOR_SHARES, f" = {rounded(found.value, 7)}"]
    if found.in_numbers is not None:
        parts += [" and ", R0, f" = {rounded(found.in_numbers, 7)}"]
    return [Section("The threshold for shares", [*blocks, say(*parts, f". {verdict(found)}")])]


def verdict(found: ShareThreshold) -> str:
    """What becomes of a few cases, in number and as a share."""
    share, number = found.value, found.in_numbers
    if abs(share - 1) < 1e-9:
        return "The share infected is at its threshold."
    if number is None or abs(number - 1) < 1e-9:
        return f"A small share infected {'grows' if share > 1 else 'falls to zero'}."
    if (share > 1) == (number > 1):
        fate = "grow" if share > 1 else "fall to zero"
        return f"A few cases {fate}, both in number and as a share."
    if number > 1:
        return (
            "The two differ: a few cases grow in number, but the population grows faster, so "
            "their share falls to zero."
        )
    return (
        "The two differ: a few cases fall in number, but the population shrinks faster, so their "
        "share grows."
    )


def share_table(
    shares: ShareSystem, points: Sequence[Equilibrium], columns: Sequence[str]
) -> list[Block]:
    values = [_in_share_names(shares, point) for point in points]
    rows: list[list[Cell]] = [
        [named(name), *(figure(x[name], 7) for x in values)] for name in shares.names.values()
    ]
    rows += [
        [
            Notation().math(Name(name) / Name(shares.wholes[0].name)),
            *(figure(p.shares[name], 7) if name in p.shares else "" for p in points),
        ]
        for name in shares.outside
    ]
    rows += [
        [named(whole.growth), *(figure(point.growth[whole.name], 7) for point in points)]
        for whole in shares.wholes
    ]
    table = Grid("Equilibria in shares", ["", *columns], rows, folded=len(rows) > _MOST_ROWS)
    lasting = [point for point in points if point.kind == "endemic" and point.stable]
    healthy = [point.growth for point in points if point.kind == "disease-free"]
    blocks: list[Block] = [table]
    for point in lasting:
        fates = [
            f"{name} {_fate(rate)}"
            + (f", where without infection it {_fate(healthy[0][name])}" if healthy else "")
            for name, rate in point.growth.items()
            if not healthy or abs(rate - healthy[0][name]) > 1e-9 * abs(rate)
        ] or [f"{name} {_fate(rate)}" for name, rate in point.growth.items()]
        which = "one" if lasting[1:] else "the"
        blocks.append(
            say(
                f"At {which} stable endemic state {listing(fates)}. The number infected changes at "
                "the same rate as the population."
            )
        )
    return blocks


def _fate(rate: float) -> str:
    if not rate:
        return "is steady"
    return f"{'grows' if rate > 0 else 'shrinks'} at a rate of {rounded(abs(rate), 4)}"


def _in_share_names(shares: ShareSystem, point: Equilibrium) -> dict[str, float]:
    values = {**point.state, **point.shares}
    return {share: values[name] for name, share in shares.names.items()}


def as_written(shares: ShareSystem, point: Equilibrium) -> Equilibrium:
    """The equilibrium by the names of its formulas, and in the order of its Jacobian."""
    values = _in_share_names(shares, point)
    return replace(
        point,
        state=dict(sorted(values.items(), key=lambda item: item[0] in shares.eliminated)),
        elasticities={shares.names[name]: row for name, row in point.elasticities.items()},
    )
