"""Names in print. They hold only letters and digits, so none can carry a LaTeX command."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from lafiya.model.expressions.printing import precedence, to_text
from lafiya.model.expressions.tree import Call, Expr, Name, Number, children, names

_SMALL = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi "
    "pi varpi rho varrho sigma tau upsilon phi varphi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = frozenset(f"{_SMALL} {_CAPITAL}".split())


def greek_word(letter: str) -> str | None:
    """ "beta" for β, and "Lambda" for Λ."""
    words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] != ["GREEK"]:
        return None
    name = words[-2 if words[-1] == "SYMBOL" else -1].lower()
    name = name.capitalize() if "CAPITAL" in words else name
    return name if name in GREEK else None


def word(text: str, upright: bool = False) -> str:
    if greek := text if text in GREEK else len(text) == 1 and greek_word(text):
        return "\\varepsilon " if greek == "epsilon" else f"\\{greek} "
    if text.isascii() and (text.isdigit() or (len(text) == 1 and text.isalpha())):
        return text
    plain = "".join(greek_word(c) or (c if c.isalnum() else r"\_") for c in text)
    return f"\\mathrm{{{plain}}}" if upright or not plain.isascii() else f"\\mathit{{{plain}}}"


def symbol(name: str, subscripts: Sequence[str] = ()) -> str:
    """ "sigma1" as a sigma with a subscript, and "S[adult]" as an S with one."""
    base, _, levels = unicodedata.normalize("NFKC", name).rstrip("]").partition("[")
    below = [word(level, True) for level in levels.split(",") if level] + list(subscripts)
    if number := re.fullmatch(r"R0_(\w+)", base):
        base, below = "R", ["0", word(number[1], True), *below]
    elif parts := re.fullmatch(r"([^\W\d_]+?)(?:_(\w+)|(\d+|[A-Z]))", base):
        if len(parts[1]) == 1 and not (parts[3] or "0").isdigit():
            parts = None
        elif len(parts[1]) == 1 or parts[1] in GREEK:
            base, below = (
                parts[1],
                [*(word(x, True) for x in (parts[2] or parts[3]).split("_") if x), *below],
            )
    return word(base) + (f"_{{{','.join(below)}}}" if below else "")


def width(expr: Expr) -> float:
    """About how many letters wide it is in print."""
    if isinstance(expr, Name):
        letters = re.sub(r"\\math\w+|[{} ]", "", symbol(expr.name))
        base, _, below = re.sub(r"\\[A-Za-z]+", "x", letters).partition("_")
        return sum(1.3 if c.isupper() else 1 for c in base) + 0.75 * len(below) + len(expr.index)
    if not isinstance(expr, Call):
        return (
            0.85 * len(to_text(expr))
            if isinstance(expr, Number)
            else 2 + sum(map(width, children(expr)))
        )
    sizes = list(map(width, expr.args))
    if expr.op == "/":
        return max(sizes) + 0.5
    if expr.op == "delay":
        return sizes[0] + (sizes[1] + 4.5) * max(len(names(expr.args[0])), 1)
    brackets = sum(1.6 for arg in expr.args if precedence(arg) < precedence(expr))
    if expr.op == "+":
        return sum(sizes) + sum(
            0.7 if getattr(x, "op", "") == "neg" else 2.1 for x in expr.args[1:]
        )
    joints = {"*": 0.3 * (len(sizes) - 1), "neg": 1.4, "^": 0, "sqrt": 2}
    return sum(sizes) + brackets + joints.get(expr.op, len(expr.op) + 2)
