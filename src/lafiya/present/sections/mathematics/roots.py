"""What decides local stability with delays or a fractional order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lafiya.model.expressions.printing import to_text
from lafiya.present.blocks import Block, Math, say
from lafiya.present.notation import Notation, literal, named_all
from lafiya.present.rounding import complex_text, rounded
from lafiya.present.sections.mathematics.reproduction import as_numbers

if TYPE_CHECKING:
    from lafiya.analysis.equilibria.local_stability import LocalStability
    from lafiya.model.core import Model

_MOST_ROOTS, _WIDEST, _MOST_DELAYS = 8, 9, 4


def delay_blocks(local: LocalStability, names: Sequence[str]) -> list[Block]:
    blocks: list[Block] = []
    if local.delayed and len(local.jacobian) <= _WIDEST and len(local.delayed) <= _MOST_DELAYS:
        notation, pieces, text = Notation(), [r"\det(z \mathbf{I} - \mathbf{A}"], "det(z I - A"
        matrices, meanings = notation.matrix("A", as_numbers(local.jacobian)), list[str | Math]()
        for letter, term in zip("BCDE", local.delayed, strict=False):
            grouped = getattr(term.delay, "op", "") == "+"
            latex = f"({notation.latex(term.delay)})" if grouped else notation.latex(term.delay)
            plain = f"({to_text(term.delay)})" if grouped else to_text(term.delay)
            pieces.append(rf"- \mathbf{{{letter}}}\, e^{{-{latex}\, z}}")
            text += f" - {letter}*exp(-{plain}*z)"
            matrices += notation.matrix(letter, as_numbers(term.jacobian))
            meanings += [", and ", notation.math(term.delay), " earlier"]
        blocks = [
            say("The characteristic equation there is"),
            Math((*pieces[:-1], f"{pieces[-1]}) = 0"), f"{text}) = 0"),
            say(
                "In the order ",
                named_all(names[: len(local.jacobian)]),
                ", these are the Jacobians with respect to the state now",
                *meanings,
                ":",
            ),
            *matrices,
        ]
    roots = "; ".join(complex_text(complex(z), 5) for z in local.eigenvalues[:_MOST_ROOTS])
    lead = "roots are" if local.eigenvalues[1:].size else "root is"
    return [*blocks, say(f"The rightmost {lead} {roots}. " * bool(roots) + local.reason)]


def order_blocks(local: LocalStability, model: Model) -> list[Block]:
    condition = literal(r"|\arg z| > \pi/2", "|arg z| > pi/2")
    parts: list[str | Math] = ["Matignon's condition is ", condition]
    parts.append(" times the order, for every eigenvalue.")
    if (critical := local.critical_order) is None:
        return [say(*parts)]
    if not critical:
        fate = "A real eigenvalue is positive, so the state is unstable at every order."
    elif critical > 1:
        fate = f"The critical order is {rounded(critical, 7)}, so the state is stable at every "
        fate += "order up to 1."
    else:
        fate = f"The critical order is {rounded(critical, 7)}: the state is stable at lower "
        fate += "orders, and unstable at higher ones."
    if model.order and model.dependencies(model.order) & model.used:
        fate += " That is with the rates held. They change with the order, as bifurcate shows."
    return [say(*parts, f" {fate}")]
