"""What is written on the arrows of a flow diagram, and how much room it takes."""

from __future__ import annotations

import functools
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from lafiya.model.core import Flow, Model, base_name, delays_in
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Call, Expr, Name, children, names, product, total
from lafiya.present.figures.charts import text_size
from lafiya.present.notation import Notation

INCHES = 0.86
"""In one unit of the drawing."""
_LONGEST_FORMULA = 160
_KEY_LETTERS = 15
_MOST_KEY_LINES = 4


@dataclass(frozen=True)
class Text:
    text: str
    points: float
    is_math: bool = False

    @functools.cached_property
    def size(self) -> tuple[float, float]:
        width, height = text_size(self.text, self.points, self.is_math)
        return width / INCHES, height / INCHES

    def within(self, width: float) -> Text:
        """In smaller letters, if need be."""
        return Text(self.text, self.points * min(1, width / (self.size[0] or 1)), self.is_math)


def arrow_label(model: Model, flows: Sequence[Flow]) -> Text:
    """The rate for each person; with strata, the names that the file gives its flows."""
    if model.strata and (named := _names(flows)):
        return Text(textwrap.fill(named, 13, break_long_words=False), 7.2)
    rate = _rate(model, flows)
    latex = Notation(model).latex(rate)
    if len(to_text(rate, model)) <= _LONGEST_FORMULA and latex.isascii() and "cases" not in latex:
        label = Text("$" + latex.replace(r"\frac", r"\dfrac") + "$", 8.5, is_math=True)
        try:
            if label.size and not _others(flows):
                return label
        except ValueError:  # Matplotlib sets only a part of LaTeX
            pass
    return Text(to_text(rate, model) + _others(flows), 7.2)


def key_entry(model: Model, flows: Sequence[Flow], width: float) -> Text:
    """A label for the key below the diagram, no wider than `width`."""
    label = arrow_label(model, flows)
    if label.is_math and label.size[0] <= width:
        return label
    text = to_text(_rate(model, flows), model) if label.is_math else label.text.replace("\n", " ")
    letters = int(_KEY_LETTERS * width)
    lines = textwrap.wrap(
        text, letters, max_lines=_MOST_KEY_LINES, placeholder=" … (see equations)"
    )
    return Text("\n".join(lines), 7.2).within(width)


def _names(flows: Sequence[Flow]) -> str:
    named = (flow.name.partition("[")[0] for flow in flows if "->" not in flow.name)
    return ", ".join(dict.fromkeys(name.replace("_", " ") for name in named))


def _first_level(flows: Sequence[Flow]) -> list[Flow]:
    return [flow for flow in flows if flow.arrow == flows[0].arrow]


def _rate(model: Model, flows: Sequence[Flow]) -> Expr:
    """One that looks back is for all, since it is of people who may have left already."""
    first = _first_level(flows)
    whole = total(flow.rate for flow in first)
    if model.delays:
        used = model.dependencies(*(Name(base_name(name)) for name in names(whole)))
        formulas = (d.value for name, d in model.definitions.items() if name in used)
        if any(map(delays_in, (whole, *formulas))):
            return whole
    return total(map(_per_capita, first))


def _others(flows: Sequence[Flow]) -> str:
    """Flows recovered from equations with strata come one for each level."""
    rest = {_per_capita(flow) for flow in flows} - set(map(_per_capita, _first_level(flows)))
    return ", and so on by level" if rest else ""


def _per_capita(flow: Flow) -> Expr:
    def without(expr: Expr) -> Expr | None:
        op, args = getattr(expr, "op", ""), children(expr)
        if op == "*":
            inner = ((i, rest) for i, arg in enumerate(args) if (rest := without(arg)))
            return next((product([*args[:i], rest, *args[i + 1 :]]) for i, rest in inner), None)
        if op == "/":
            return above / args[1] if (above := without(args[0])) else None
        if op in ("+", "neg") and all(parts := [without(arg) for arg in args]):
            return Call(op, tuple(filter(None, parts)))
        return product([]) if expr == flow.origin else None

    return without(flow.rate) or (flow.rate / flow.origin if flow.origin else flow.rate)
