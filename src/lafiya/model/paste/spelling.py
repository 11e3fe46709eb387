"""One spelling for scripts, numbers and derivatives."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lafiya.errors import listing
from lafiya.model.paste.differentials import with_plain_lefts
from lafiya.model.paste.fractional import Operator, with_operators
from lafiya.model.paste.text import (
    LETTER,
    NAME,
    OF_TIME,
    ON_ONE_LINE,
    OPERAND,
    WORD,
    Text,
    bracket_pairs,
    quoted,
)

_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar"}
_SCRIPT = r"(?:\{[^{}\n]{0,60}\}|\w)"
_BY = r"\s*[d∂] ?(?P<time>tau|t|τ)(?![\w'])"
_START = r"(?<![\w⟩'])"
_LOST_BAR = rf"{_START}d{OPERAND}(?<=\s){_BY}(?=\s*=)"
_ABOVE = rf"(?m)^ {{0,99}}+(?P<top>d *+\n? *+(?![a-z]{{3}}|d?t\b){NAME}{OF_TIME})"
_STACKED = rf"{_ABOVE}\s{{0,200}}+[=<>≤≥].*+(?P<below>\n\s{{0,200}}+d ?t *$)"
_TANGLED = rf"{_ABOVE}(?=[\s=])[^=⟪]{{0,200}}=[^⟪]{{0,400}}?\n[ ⍰]*+d ?t(?= *$| +[^-+ =])"
_BRACE_PIECES = "\uf8f1\uf8f2\uf8f3\uf8f4"
_DERIVATIVES = (
    rf"⟦ *[d∂]{OPERAND}⊘{_BY} *⟧{OF_TIME}",
    rf"⟦ *[d∂] *⊘{_BY} *⟧{OPERAND}",
    rf"{_START}d *\n{_BY}{OPERAND}(?=\s*=)",
    rf"{_START}(?P<a>\()?[d∂] */ *(?P<b>\()?{_BY}(?(b)\))(?(a)\)){OPERAND}",
    rf"{_START}(?P<a>[({{])?[d∂]{OPERAND}(?(a)[)}}]) */ *(?P<b>[({{])?{_BY}(?(b)[)}}]){OF_TIME}",
    rf"{_START}(?:diff|Diff|D)[(\[]{OPERAND}(?:, *(?P<time>t) *)?[)\]]{OF_TIME}(?=\s*= *[^\s0-9])",
    rf"{_START}[D∂]_(?:\{{t\}}|t ){OPERAND}(?=\s*=)",
    rf"{_START}d(?P<name>{LETTER}\w{{0,30}}?)_?dt(?=\s*=)",
    rf"{_START}(?P<name>{LETTER}\w{{0,30}}?)_?dot(?=\s*=)",
)
_EQUATION_NUMBER = (
    r"(?m)(?:(?<=[^-+*/=×·^(\s])[ \t]{1,200}+|(?<=[,.;$\t\v]) *+|^ *+|#|[.-]{3,200}+ *)"
    r"\((?:[A-Z]?[1-9][0-9]?(?:\.[0-9]{1,2}){0,2}[a-z]?|i{2,3}|iv|vi{1,3})\)[ \t.,]*+(?=$|[$\v])"
)


@dataclass(frozen=True)
class Spelt:
    """`lost_bars`: its derivatives have no fraction bars, as when they are copied from a PDF."""

    text: Text
    time: str
    lost_bars: bool
    operators: dict[int, Operator]


def respelt(text: Text) -> Spelt:
    text, operators = with_operators(_unstacked(_numbers(_scripts(_layout(text)))))
    times = set()

    def derivative(match: re.Match[str]) -> str:
        times.add(match.groupdict().get("time") or "t")
        return f"⟪{match['name']}⟫" + match[0][len(match[0].rstrip()) :]

    for pattern in _DERIVATIVES:
        text = text.sub(pattern, derivative)
    lost_bars = re.search(_LOST_BAR, text.chars) is not None
    lost_bars |= any(
        re.search(r"[^\s/]\s+d ?t\S+$", o.place.chars) for o in operators.values() if o.flat
    )
    text = text.sub(_LOST_BAR, derivative)
    _refuse_tangled(text)
    text = with_plain_lefts(text)
    text = text.sub(
        rf"{_START}(?P<name>{WORD})\u0307(?P<rest>[_\w][^\s=(\[]{{0,60}}|\^{_SCRIPT})?{OF_TIME}",
        r"⟪\g<name>\g<rest>⟫",
    )
    text = text.sub(_EQUATION_NUMBER, " ").sub(r"\.\.\. *\n", " ")
    return Spelt(text, "t" if "t" in times or not times else "tau", lost_bars, operators)


def _unstacked(text: Text) -> Text:
    """A PDF's dS, "= ..." and dt, each on a line of its own, as dS/dt = ..."""
    parts, done = list[Text](), 0
    pasted = text.source.text
    bare = text.sub("⍰", lambda m: " " if pasted[text.offsets[m.start()]] in _BRACE_PIECES else "⍰")
    for match in re.finditer(_STACKED, bare.chars):
        start, top, below = match.start(), match.end("top"), match.start("below")
        parts += [text[done:start], bare[start:top], text.put("/dt", top - 1), bare[top:below]]
        done = match.end()
    return text.join([*parts, text[done:]])


def _refuse_tangled(text: Text) -> None:
    """Where more stands beside a stacked dS and dt, nothing tells which term it is part of."""
    tops = [text[slice(*match.span("top"))] for match in re.finditer(_TANGLED, text.chars)]
    if tops := [top for top in tops if not top.is_tex]:
        raise tops[0].ambiguous(
            f"Copying has spread the fractions or powers of {listing(map(quoted, tops))} over "
            "several lines, so it is not clear which terms they belong to.",
            f"{ON_ONE_LINE} Write its derivative as dS/dt.",
        )


def _layout(text: Text) -> Text:
    text = text.sub(r"(?m)^ *function [^=\n]{1,40}= *\w+\(.*", "")  # MATLAB's heading
    text = text.sub(r"(?m)^ *[-*+] +(?=[$*].{0,80}=)", "")  # Markdown's bullets and bold type
    text = text.sub(r"(?<![^\s|])\*\*([^\s*][^*\n]{0,60})\*\*(?![\w(])", r"\1")
    text = text.sub(
        r" {3,}", lambda m: " " if text.source.tex[text.offsets[m.start()]] else "  " * 2
    )
    text = text.sub(r"= *+(?:\(\s*+)?\n⊏", "= ⊏")
    text = text.sub(r"(?:\([ \v]*+)?\n⊏\n|\n⊐\n(?:[ \v]*+\))?", "\n")
    text = text.sub(
        r"(?m)^[-=_|:+ \t]{3,}$", lambda m: "" if re.search(r"[-=_]{3}", m[0]) else m[0]
    )
    for pattern, new in {
        "<=": "≤", ">=": "≥", "[!~]=": "≠", "=>": "$", r":=|==|<-(?= )": "=", "@": "\n",
        r"\b(?:np|numpy|math)\.(?=[a-z])": "", r"\.(?=[*/^])": "",
        r"(?<=[\w)]) ?\*\* ?(?=[-\w(])": "^", r"(?<=\w)__(?=\w)": "_",
    }.items():  # fmt: skip
        text = text.sub(pattern, new)
    return text


def _scripts(text: Text) -> Text:
    starred = re.findall(rf"\bd({LETTER})\* ?/ ?dt|\b({LETTER})\*'", text.chars)
    for name in {a or b for a, b in starred}:  # the infected cells T*, unless * also multiplies
        if not re.search(rf"(?<!{name})(?<=[\w)])\*[\w(]| \* ", text.chars):
            text = text.sub(rf"(?<={name})\*", "^{*}")
    text = text.sub(r" {1,9}(?=[_^\u0300-\u0308])|(?<=[_^]) {1,9}| {1,9}(?='[ (_=])", "")
    text = text.sub(r"\^\{('+)\}|\^(')", r"\1\2").sub(r"_\(([\w, ]{1,30})\)", r"_{\1}")
    text = text.sub(rf"({LETTER})([\u0302-\u0305])", lambda m: f"⟨{m[1]}{_ACCENTS[m[2]]}⟩")
    text = text.sub(r"_\{([^{}\n]{0,30})_\{(\w{1,9})\}\}", r"_{\1\2}")
    text = text.sub(r"(\^\{[^{}\n]{0,60}\}|'{1,3})(_(?:\{[^{}\n]{0,60}\}|\w{1,9}))", r"\2\1")
    # Maple's beta[1]. A capital in the brackets is more likely a compartment.
    return text.sub(
        rf"(?<={LETTER})\[((?!t\]|0\])[0-9a-z]{{1,3}})\]",
        lambda m: m[0] if text.source.tex[text.offsets[m.start()]] else f"_{{{m[1]}}}",
    )


def _numbers(text: Text) -> Text:
    """Within brackets a comma parts numbers, unless others there are parted by comma and space."""
    chars = text.chars
    listed = bytearray(len(chars))
    for start, end in bracket_pairs(chars, "([{").items():
        if end - start < 200 and not re.search(r", |=|[-+*/] ", chars[start:end]):
            listed[start:end] = b"\1" * (end - start)
    points = re.search(r"(?<![\w.(])[0-9]+\.(?![0-9]{3}\b)[0-9]|\b0\.[0-9]", chars)
    commas = any(
        not listed[m.start()] for m in re.finditer(r"(?<![\w.,])0,[0-9]+(?![.,]?[0-9])", chars)
    )

    def number(match: re.Match[str]) -> str:
        digits = match[0]
        if listed[match.start()] and "," in digits:
            return digits
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", digits) and commas:
            return digits.replace(",", ".") + "⁇"
        if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", digits):
            return digits.replace(",", "")
        decimal = re.fullmatch("[0-9]+,[0-9]+", digits) and commas
        return (
            digits.replace(",", ".") if decimal and (digits[:2] == "0," or not points) else digits
        )

    text = text.sub(r"(?<![\w.])[0-9]++(?:[.,][0-9]++)+", number)
    text = text.sub(
        r"(?<![\w.^])[1-9][0-9]{0,2}(?: [0-9]{3}){1,5}(?![0-9])", lambda m: m[0].replace(" ", "")
    )
    text = text.sub(r"(?<=[0-9]) ?[xX] ?(?=10(?:\^|-[0-9]))", "×")
    # A PDF gives the power in 2×10⁻³ as 2×10-3, and that in 2×10⁵ as 2×105.
    return text.sub(
        r"× ?10(?:-[0-9]{1,2}|1[0-2]|[1-9])(?![0-9]|\.[0-9])",
        lambda m: m[0] + "⁇" * (not text.source.tex[text.offsets[m.start()]]),
    )
