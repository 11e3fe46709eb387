"""Theorems, each as statement, assumptions and steps."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING

from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Call, Expr, Name, Number, total
from lafiya.present.blocks import Block, Math, Section, say
from lafiya.present.notation import Notation, named, symbol
from lafiya.present.rounding import rounded

if TYPE_CHECKING:
    from lafiya.analysis.analyze import Analysis
    from lafiya.analysis.proofs.direction import Bifurcation
    from lafiya.analysis.proofs.groundwork.theorem import Formula, Look, Passage, Theorem

_RELATIONS = {"<=": r"\leq", ">=": r"\geq"}
_STYLES = {"bold": r"\mathbf", "script": r"\mathcal"}
_TRIED = (
    "The algebra in each proof is verified in exact arithmetic, and then tried on random states "
    "and values. Where a result is not shown, it may still be true."
)


class _ProofNotation(Notation):
    """Knows the letters that a proof brings in. One that the model also uses gets a tilde."""

    def __init__(self, looks: Mapping[str, Look]) -> None:
        super().__init__()
        self.looks = looks
        self.raised = {Name(name) for name, look in looks.items() if look.above}

    def latex(self, expr: Expr) -> str:
        if isinstance(expr, Call) and expr.op == "log":
            return rf"\ln {self._operand(expr.args[0], 2)}"
        if isinstance(expr, Call) and expr.op == "^" and expr.args[0] in self.raised:
            base, power = map(self.latex, expr.args)
            return rf"\left({base}\right)^{{{power}}}"
        if not isinstance(expr, Name) or not (look := self.looks.get(expr.name)):
            return super().latex(expr)
        letter = (
            f"{_STYLES[look.style]}{{{look.letter}}}"
            if look.style in _STYLES
            else symbol(look.letter)
        )
        if expr.name.endswith("_") and look.style != "plain" and look.letter not in "FV":
            letter = rf"\tilde{{{letter}}}"
        below = f"_{{{symbol(look.below)}}}" if look.below else ""
        return letter + below + (f"^{{{look.above}}}" if look.above else "")

    def formula(self, formula: Formula) -> Math:
        *left, last = self.math(formula.left).pieces
        if formula.rate:
            inner = self.latex(formula.left)
            whole = isinstance(formula.left, Name)
            left, last = (
                [],
                rf"\frac{{d{{{inner}}}}}{{dt}}"
                if whole
                else rf"\frac{{d}}{{dt}}\left({inner}\right)",
            )
        relation = _RELATIONS.get(formula.relation, formula.relation)
        return Math((*left, f"{last} {relation}", *self.math(formula.right).pieces), str(formula))

    def words(self, passage: Passage) -> list[str | Math]:
        return [
            word
            if isinstance(word, str)
            else Math((self.latex(word),), to_text(word))
            if isinstance(word, Expr)
            else self.formula(word)
            for word in passage.words
        ]

    def blocks(self, passage: Passage, lead: str) -> list[Block]:
        return [say(lead, *self.words(passage)), *map(self.formula, passage.display)]


def theorems_section(analysis: Analysis) -> list[Section]:
    """Nothing where there is no R0, on which every theorem rests."""
    free, endemic = analysis.global_stability, analysis.endemic_global_stability
    if not free:
        return []
    if analysis.kind:
        return [Section("Global stability", [say(free.reason)])]
    if not (free.theorems or endemic.theorems or analysis.centre_manifold):
        reasons = dict.fromkeys([free.reason, f"As to the endemic state: {endemic.reason}"])
        return [Section("Global stability", list(map(say, reasons)))]
    numbers = itertools.count(1)

    def written(theorems: tuple[Theorem, ...]) -> list[Block]:
        return [_theorem(theorem, next(numbers)) for theorem in theorems]

    first = [say(free.reason), *written(free.theorems)]
    if free.weights and free.shortfalls:
        lyapunov = total(Number(float(f"{w:.7g}")) * Name(n) for n, w in free.weights.items())
        first += [say("At the model's values,"), Notation().math(lyapunov, r"\mathcal{L}", "L")]
    parts: list[Block] = [
        Section("Global stability of the disease-free state", first),
        Section(
            "Global stability of the endemic state",
            [say(endemic.reason), *written(endemic.theorems)],
        ),
    ]
    for found in analysis.centre_manifold:
        title = "Direction of the bifurcation"
        if analysis.centre_manifold[1:]:
            title += f" in {found.parameter}"
        parts.append(Section(title, [*written((found.theorem,)), *_at_values(found)]))
    return [Section("Theorems", [say(_TRIED), *parts])]


def _theorem(theorem: Theorem, number: int) -> Section:
    notation = _ProofNotation(theorem.looks)
    assumed = [word for each in theorem.assumptions for word in (" ", *notation.words(each))]
    steps = (notation.blocks(step, f"Step {i}. ") for i, step in enumerate(theorem.steps, 1))
    return Section(
        f"Theorem {number}" + ", for a special case only" * bool(theorem.special_case),
        [
            *notation.blocks(theorem.statement, ""),
            say("Assumptions:", *assumed),
            Section("Proof", list(itertools.chain(*steps)), folded=True),
        ],
    )


def _at_values(found: Bifurcation) -> list[Block]:
    if found.threshold is None or found.a_value is None or found.b_value is None:
        return [
            say(
                "At the model's other values, no positive value of ",
                named(found.parameter),
                " alone reaches the threshold.",
            )
        ]
    looks = found.theorem.looks
    bold = {look.letter: Name(name) for name, look in looks.items() if look.style == "bold"}
    a, b = (_ProofNotation(looks).math(bold[letter]) for letter in "ab")
    return [
        say(
            "At the model's other values the threshold is at ",
            Notation().equation(found.parameter, Number(float(f"{found.threshold:.7g}"))),
            ". There ",
            a,
            f" is {rounded(found.a_value, 4)} and ",
            b,
            f" is {rounded(found.b_value, 4)}",
            f", so the bifurcation is {found.direction}." if found.direction else ".",
        )
    ]
