"""Positivity, as a statement and the derivatives that prove it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import ZERO, Call, Expr
from lafiya.present.blocks import Block, Math, say
from lafiya.present.notation import Notation, symbol

if TYPE_CHECKING:
    from lafiya.analysis.proofs.positivity import Positivity


def positivity_blocks(proof: Positivity) -> list[Block]:
    if not proof.shown:
        return [
            say(
                f"Positivity is not shown for {listing(proof.unproven)}. It needs a derivative "
                "that is not negative where its compartment is empty, and that neither an event "
                "nor a vanishing divisor takes the compartment below zero. At that boundary:"
            ),
            *(_boundary(name, proof.boundaries[name], "") for name in proof.unproven),
        ]
    values: list[str | Math] = ["At the model's values"]
    if proof.general:
        signs = [Call(">=", (constant, ZERO)) for constant in proof.assumed]
        values = ["For all non-negative values of the parameters", *_conditions(signs)]
    limits = _conditions([Call("<=", pair) for pair in proof.within])
    lasting = ", for as long as no divisor is zero" if proof.divides else ""
    outward = "; and where a sum is at its limit, it cannot pass it" if limits else ""
    return [
        say(*values, ", solutions that start non-negative", *limits, f" stay so{lasting}."),
        say(f"Proof. Where a compartment is empty, its derivative is not negative{outward}:"),
        *(_boundary(name, rate, r"\geq 0") for name, rate in proof.boundaries.items()),
        say("So no solution can cross a boundary outwards (Nagumo's theorem)."),
    ]


def _conditions(conditions: list[Call]) -> list[str | Math]:
    words = [" with ", *[", "] * (len(conditions) - 2), " and "]
    pairs = zip(words, map(Notation().math, conditions), strict=False)
    return [part for pair in pairs for part in pair]


def _boundary(name: str, rate: Expr, sign: str) -> Math:
    left = rf"\left.\frac{{d{{{symbol(name)}}}}}{{dt}}\right|_{{{symbol(name)} = 0}}"
    pieces, text = (
        Notation().math(rate, left).pieces,
        f"at {name} = 0: d{name}/dt = {to_text(rate)}",
    )
    return Math((*pieces, sign), f"{text} >= 0") if sign and rate != ZERO else Math(pieces, text)
