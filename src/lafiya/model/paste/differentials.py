"""Equations such as dS = (...) dt - σ S I dW, parted into their drift and their noise."""

from __future__ import annotations

import re
from collections import defaultdict

from lafiya.model.expressions.tree import ONE, Call, Expr, Name, names, product, total
from lafiya.model.paste.characters import SCRIPT
from lafiya.model.paste.names import Vocabulary, key, spelt
from lafiya.model.paste.text import LETTER, NAME, Text

DT = r"d ?t(?![\w'])"
_INDEX = rf"(?:_\{{[^{{}}]{{1,20}}\}}|_(?:[0-9]+|{LETTER}[0-9]*)|[0-9]+|\^\{{?\(?[0-9]+\)?\}}?)"
_DW = rf"d ?(?P<name>[WBZwω{SCRIPT['W']}{SCRIPT['B']}]{_INDEX}{{0,2}})(?![\w'])(?: ?\( ?t ?\))?"


def with_plain_lefts(text: Text) -> Text:
    """The "d S" of such an equation as one word, and its S_t as S."""
    right = rf"(?: ?\(t\))?\s*=[^=]{{0,2000}}?(?<![/⊘]){DT}(?!\s*=)"
    text = text.sub(rf"(?<![\w⟩])d +(?={NAME}{right})", "d")
    for letter in set(re.findall(rf"(?<![\w⟩])d({LETTER})_(?:t|\{{t\}})(?={right})", text.chars)):
        text = text.sub(rf"(?<={letter})_(?:t(?![a-z])|\{{t\}})", " ")
    return text


def with_increments(right: Text, words: Vocabulary) -> Text:
    """With dt and each dW marked. Where Z is a compartment, dZ is a death rate times Z."""
    source = right.source.text
    if "∫" in right.chars:
        raise right.unsupported("an equation with an integral, as of jumps or a distributed delay")
    if re.search(r"∘|\\circ", right.written) or (
        "Stratonovich" in source and not re.search(r"\bIt\W{0,3}[oôō]", source)
    ):
        mend = "Only Ito noise is solved. Convert the drift, and paste that equation alone."
        raise right.unsupported("Stratonovich noise", mend)
    if re.search(r"d ?[WB](?:_\S{1,5})?\^\{?H", right.chars):
        raise right.unsupported("fractional Brownian motion", "Only Wiener processes are solved.")

    def marked(match: re.Match[str]) -> str:
        name = re.sub(r"_t$|_t(?=\^)", "", spelt(match["name"] or "t")).replace("^", "_")
        if key(name) in words.states | words.valued and name != "t":
            return match[0]
        before = right.chars[: match.start()].rstrip()[-1:]
        return "·" * (before not in "-+*·×/([{⟦⊘") + f"⌈{name.removeprefix('var')}⌉"

    return right.sub(f"{DT}|{_DW}", marked)


def by_increment(expr: Expr, place: Text) -> dict[str, Expr]:
    """What multiplies each increment: dt, by the name "t", and each Wiener process."""
    if isinstance(expr, Name) and _has_increment(expr):
        return {expr.name.strip("⌈⌉"): ONE}
    op, args = (expr.op, expr.args) if isinstance(expr, Call) else ("", ())
    if op == "+":
        terms = defaultdict(list)
        for arg in args:
            for name, term in by_increment(arg, place).items():
                terms[name].append(term)
        return {name: total(parts) for name, parts in terms.items()}
    holding = [i for i, arg in enumerate(args) if _has_increment(arg)]
    if len(holding) != 1 or not (op in ("neg", "*") or (op == "/" and holding == [0])):
        raise place.ambiguous(
            "Each term here must be multiplied once, by dt or by the increment of a Wiener "
            "process.",
            "Put the drift in brackets, as in dS = (a - b S) dt + σ S dW.",
        )
    (i,) = holding

    def around(inner: Expr) -> Expr:
        if op == "*":
            return product([*args[:i], inner, *args[i + 1 :]])
        return -inner if op == "neg" else inner / args[1]

    return {name: around(inner) for name, inner in by_increment(args[i], place).items()}


def _has_increment(expr: Expr) -> bool:
    return any(name.startswith("⌈") for name in names(expr))
