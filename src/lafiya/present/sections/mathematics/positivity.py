"""Positivity, as a statement and the derivatives that prove it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.model.expressions.tree import ZERO, Call, Expr, Name
from lafiya.present.blocks import Block, Math, say
from lafiya.present.notation import Notation, symbol

if TYPE_CHECKING:
    from lafiya.analysis.proofs.positivity import Positivity
    from lafiya.model.core import Model


def positivity_blocks(proof: Positivity, model: Model | None = None) -> list[Block]:
    if not proof.shown:
        return [
            say(
                f"Positivity is not shown for {listing(proof.unproven)}. It needs a derivative "
                "that is not negative where its compartment is empty, and that neither an event "
                "nor a vanishing divisor takes the compartment below zero. At that boundary:"
            ),
            *(_boundary(name, proof.boundaries[name], "", model) for name in proof.unproven),
        ]
    values: list[str | Math] = ["At the model's values"]
    if proof.general:
        signs = [Call(">=", (constant, ZERO)) for constant in proof.assumed]
        values = ["For all non-negative values of the parameters", *_conditions(signs)]
    limits = _conditions([Call("<=", pair) for pair in proof.within])
    lasting = ", for as long as no divisor is zero" if proof.divides else ""
    outward = "; and where a sum is at its limit, it cannot pass it" if limits else ""
    start, whatever, reason = "start non-negative", "", " (Nagumo's theorem)"
    if model and model.delays:
        start, whatever = "start from a non-negative past", ", whatever that past"
        reason = " (Smith 1995, section 5.2)"
    elif model and model.order:
        reason = ", since Caputo's derivative is negative where a solution falls to a new low"
    return [
        say(*values, f", solutions that {start}", *limits, f" stay so{lasting}."),
        say(
            "Proof. Where a compartment is empty, its derivative is not negative"
            f"{whatever}{outward}:"
        ),
        *(_boundary(name, rate, r"\geq 0", model) for name, rate in proof.boundaries.items()),
        say(f"So no solution can cross a boundary outwards{reason}."),
    ]


def _conditions(conditions: list[Call]) -> list[str | Math]:
    words = [" with ", *[", "] * (len(conditions) - 2), " and "]
    pairs = zip(words, map(Notation().math, conditions), strict=False)
    return [part for pair in pairs for part in pair]


def _boundary(name: str, rate: Expr, sign: str, model: Model | None) -> Math:
    whole = Notation(model if model and model.order else None).derivative(Name(name), rate)
    left, *right = whole.pieces
    pieces = (rf"\left.{left.removesuffix(' =')}\right|_{{{symbol(name)} = 0}} =", *right)
    text = f"at {name} = 0: {whole.text}"
    return Math((*pieces, sign), f"{text} >= 0") if sign and rate != ZERO else Math(pieces, text)
