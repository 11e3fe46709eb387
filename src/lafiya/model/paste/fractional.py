"""Fractional derivatives as papers, Word and PDFs print them. Only Caputo's is taken."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lafiya.model.paste.characters import GREEK, SCRIPT
from lafiya.model.paste.names import key, spelt
from lafiya.model.paste.text import LETTER, OPERAND, Text

_OTHERS = {
    "a fractal-fractional derivative": ("FF[A-Z]{0,3}", r"fractal\W{1,3}fractional"),
    "the Atangana-Baleanu derivative": ("M?AB[CR]?", "Atangana"),
    "the Caputo-Fabrizio derivative": ("CF[CR]?", "Fabrizio"),
    "the Grunwald-Letnikov derivative": ("GL", ""),
    "a Hadamard or Hilfer derivative": ("C?H", "Hadamard|Hilfer"),
    "a conformable derivative": ("T", "conformable"),
    "the Riemann-Liouville derivative": ("RL?|L", r"\A(?!.*Caputo).*Liouville"),
}
"""How each is marked on its D, and the words that put an unmarked D in doubt."""

_BRACED = r"\{(?:[^{}\n]|\{[^{}\n]{0,20}\}){0,40}\}"
_LETTER = rf"(?:{'|'.join(sorted(GREEK, key=len, reverse=True))}|{LETTER})"
_POWER = rf"(?:{_BRACED}|\([^()\n]{{1,20}}\)|[0-9]*\.[0-9]+|{_LETTER}[0-9]?)"
_BELOW = rf"(?:_(?:{_BRACED}|\(0\^?\+\)|0\^?\+|[\w*]))"
_BEFORE = rf"(?:[_^](?:{_BRACED}|\(\w{{1,6}}\)|[A-Za-z]{{1,6}}?|0|(?=\^)) ?){{1,2}}"
_D = f"[D{SCRIPT['D']}]"
_FLAT = "(?:[α-ωϑϕϱϵ]|q(?= ?t? ?[A-Z]))[0-9]?"
_MARKS = "(?:FF[A-Z]{0,3}|AB[CR]?|CF[CR]?|RL|GL|C|c)"
_EDGE = r"(?:(?<![^\n\v\t$,;])|(?<=    )) *"
_EQUALS = r"(?==(?! *[0-9.]+ *(?:[,;$\n]|$)))"
_FACTOR = (
    rf"(?:{_EDGE}(?P<factor>(?:⟦1⊘|1/\(?)?{_LETTER}{_BELOW}?\^(?:{_BRACED}|\([^()\n]{{1,20}}\))"
    r" ?[⟧)]?) *[·*]? *)?"
)
_FORMS = (
    rf"{_FACTOR}(?:[({{]{{0,2}}(?P<mark>{_BEFORE})[)}}]? ?|"
    rf"(?<![\w⟩])(?P<glued>{_MARKS})?){_D}[)}}]?"
    rf"(?P<below>{_BELOW})?\^(?P<order>{_POWER})(?P<after>{_BELOW})?{OPERAND}",
    rf"{_FACTOR}(?:⟦ *|(?<![\w⟩])(?P<a>[({{])?)d\^(?P<order>{_POWER})"
    rf"(?:{OPERAND.replace('<name>', '<inner>').replace('open', 'shut')})?(?(a)[)}}]) *[⊘/]?\s*"
    rf"(?P<b>\()?\{{?d ?\{{?t\}}?\^(?P<again>{_POWER}) *(?(b)\))⟧?(?(inner)|{OPERAND})",
    rf"(?:{_EDGE}(?P<mark>(?:0\s?)?{_MARKS}\s?0?\s?|0\s?)|(?<!\S)(?P<glued>{_MARKS}0?)?){_D}"
    rf"(?:\s?t\s?)?(?P<flat>{_FLAT})(?:\s?(?:0\+?,? ?t?|t|\*))?{OPERAND}{_EQUALS}",
    rf"(?<![\w⟩])d(?P<flat>{_FLAT}){OPERAND}/?\s*d ?t(?P=flat)(?=\s*=)",
    rf"{_EDGE}(?P<mark>T)(?:_(?:t|\{{t\}})\^|_)(?P<order>\{{[α-ω]\}}|[α-ω])"
    rf"(?=[ (A-Z])(?! ?\(\w+\) *=){OPERAND}(?:\(t\) *)?{_EQUALS}",
    rf"\bfracdiff\({OPERAND}, *t *, *(?P<order>[\w.]{{1,20}}) *\)",
)


@dataclass(frozen=True)
class Operator:
    """`mark` is the C of Caputo's, or another's letters. A `flat` one lost its scripts in copying.

    `factor` stands before it, to mend the dimensions.
    """

    place: Text
    order: Text
    mark: str
    flat: bool
    factor: Text | None

    def respelt(self, letters: dict[int, str]) -> Operator:
        def new(text: Text) -> Text:
            return replace(text, chars=text.chars.translate(letters))

        return replace(self, order=new(self.order), factor=self.factor and new(self.factor))

    @property
    def order_key(self) -> str:
        return key(spelt(self.order.chars)) if self.order.chars[0].isalpha() else self.order.chars


def with_operators(text: Text) -> tuple[Text, dict[int, Operator]]:
    """Each as the mark of any derivative, and what it was, by where it was pasted."""
    found: dict[int, Operator] = {}

    def marked(match: re.Match[str]) -> str:
        parts = {name: chars or "" for name, chars in match.groupdict().items()}
        scripts = "".join(parts.get(name, "") for name in ("mark", "glued", "below", "after"))
        order = text[slice(*match.span("flat" if "flat" in parts else "order"))]
        written = order.chars
        order = (order[1:-1] if written[0] in "{(" else order).strip()
        whole = text[slice(*match.span())]
        is_left = re.match(r"\s*[=|<>≤≥]", text.chars[match.end() : match.end() + 20])
        by_time = "again" in parts or "t" in parts.get("below", "") + parts.get("after", "")
        if not order or order.chars.isdigit() or not (is_left or by_time):
            return match[0]
        if spelt(parts.get("again", written)) != spelt(written):
            raise whole.unsupported("a derivative with two orders, as a fractal one has")
        factor = text[slice(*match.span("factor"))] if parts.get("factor") else None
        mark = re.sub(r"t_?\{?0|(?<![A-Za-z])[at](?![A-Za-z])|[\W_0]", "", scripts)
        operator = Operator(whole.strip(), order, mark, "flat" in parts, factor)
        found.update(dict.fromkeys(whole.offsets, operator))
        return f" ⟪{parts['name'] or parts['inner']}⟫" + match[0][len(match[0].rstrip()) :]

    if re.search(rf"(?:{_D}|d)[_^)}}\sα-ωϑϕϱϵqt]|T_|fracdiff", text.chars):
        for form in _FORMS:
            text = text.sub(form, marked)
    return text, found


def require_caputo(operator: Operator) -> None:
    place, mend = operator.place, "Only Caputo's derivative, of one constant order, is solved."
    for what, (mark, _) in _OTHERS.items():
        if re.fullmatch(mark, operator.mark):
            raise place.unsupported(what, mend)
    if operator.mark not in ("", "C", "c", "LC", "Caputo"):
        raise place.unsupported(f'a fractional derivative marked "{operator.mark}"', mend)
    if re.search("[,;]", operator.order.chars):
        raise place.unsupported("a derivative with two orders, as a fractal-fractional one", mend)
    if re.search(r"\( ?t", operator.order.chars):
        raise place.unsupported("a derivative whose order changes with time", mend)
    for what, (_, words) in () if operator.mark else _OTHERS.items():
        if words and re.search(words, place.source.text, re.IGNORECASE | re.DOTALL):
            raise place.ambiguous(
                f"This could be Caputo's derivative, or {what}, which the text speaks of.",
                f"{mend} If it is that, write ^C D^α S, or paste the equations alone.",
            )


def assumptions(operators: Sequence[Operator]) -> Iterator[str]:
    if bare := next((operator for operator in operators if not operator.mark), None):
        yield (
            f"Line {bare.place.line} does not say which fractional derivative it has. Caputo's is "
            "assumed."
        )
    if factor := next((operator.factor for operator in operators if operator.factor), None):
        yield f"The factor before the derivative, as on line {factor.line}, divides the right side."
