"""A formula's names, numbers and signs, and what is said of one that is out of place."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lafiya.errors import InputError
from lafiya.model.paste.names import FUNCTIONS, Vocabulary, is_word, key, spelt
from lafiya.model.paste.text import MAX_NESTING, NUMBER, ON_ONE_LINE, WORD, Text

_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{WORD})|⟪[^⟫]*⟫|⌈\w+⌉|\S")
CLOSING = {"(": ")", "[": "]", "{": "}"}
_REFUSED = {
    "∫": ("an integral, as of a distributed delay", ""),
    "∂": ("a partial derivative", ""),
    "∇": ("a partial derivative", ""),
    "∑": ("a sum over an index", "Write its terms out, or use strata in a model file."),
    "⊏": ("a formula in cases", "Paste one case, and write if(t < 5, a, b) in the model file."),
}
_NOISE = (
    "noise in an equation for a derivative, which could be Ito's or Stratonovich's",
    "For Ito noise, write dS = (...) dt + (...) dW.",
)


@dataclass(frozen=True)
class Token:
    kind: str
    text: Text
    spaced: bool


def _tokens(text: Text, names: Vocabulary) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text.chars):
        piece, kind = text[match.start() : match.end()], match.lastgroup or match[0][0]
        spaced = text.chars[match.start() - 1 : match.start()].isspace()
        if match[0].lower() == "delay" and text.chars.startswith("(", match.end()):
            tokens.append(Token("delay", piece, spaced))
        elif kind == "name":
            if re.search(r"_\{ ?t ?-", match[0]):
                raise piece.unsupported("a delay as a subscript", "Write it as I(t - τ).")
            noise = re.search(r"d([WB])(_\S+|[0-9]*)$", match[0])
            if noise and not {key(spelt(noise[0][i:])) for i in (0, 1)} & names.declared.keys():
                raise piece.unsupported(*_NOISE)
            called = (
                text.chars[match.end() :].startswith("(")
                and key(spelt(match[0])) not in names.declared
            )
            if re.match(r"log_?\{?[0-9]", match[0]) or (
                called and is_word(match[0]) and names.starred
            ):
                mend = f"The functions are {', '.join(FUNCTIONS)}. For a product, write *."
                raise piece.error("unknown-function", f'"{piece.written}" is not known.', mend)
            parts = names.split(
                piece, "_" in text.chars, text.chars.startswith(("(", "["), match.end())
            )
            flat = parts[-1].chars == "e" and "e" not in names.declared and not piece.is_tex
            if flat and text.source.text.startswith("e−", parts[-1].offsets[0]):
                raise text[match.end() - 1 : match.end() + 2].ambiguous(
                    "This could be a difference, or an exponential that copying has flattened.",
                    "Write exp(-a b) for the exponential, or put spaces round the minus.",
                )
            tokens += [Token(kind, part, spaced and not i) for i, part in enumerate(parts)]
        else:
            tokens.append(Token(kind, piece, spaced))
    return [*tokens, Token("end", text[-1:], False)]


class Cursor:
    def __init__(self, text: Text, names: Vocabulary, depth: int) -> None:
        self.text, self.names, self.depth = text, names, depth
        self.tokens, self.at = _tokens(text, names), 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        self.at += 1
        return self.tokens[self.at - 1]

    def since(self, start: int, more: int = 0) -> Text:
        return self.text.join(token.text for token in self.tokens[start : self.at + more])

    def starts_factor(self) -> bool:
        return self.next.kind in ("name", "number", "delay", "⟦", "√", "℮", "⌈", *CLOSING)

    def close(self, opening: Token, closing: str) -> None:
        if self.next.kind == "end":
            raise opening.text.error("syntax", "This bracket is never closed.", "Close it.")
        if not self.take(closing):
            raise self.unexpected()

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.next.text.too_deep()

    def unexpected(self) -> InputError:
        kind, text = self.next.kind, self.next.text
        if kind in _REFUSED:
            return text.unsupported(*_REFUSED[kind])
        if kind == "⟪":
            noise = (
                re.match("⟪[WB]", text.chars) and key(spelt(text.chars)) not in self.names.states
            )
            return (
                text.unsupported(*_NOISE)
                if noise
                else text.unsupported("a derivative within a formula", "Write it out.")
            )
        if kind == "⁇":
            return self.since(max(self.at - 1, 0), 1).error(
                "ambiguous-number",
                "This number has two readings: by its comma or point, its %, or a power of ten "
                "that was flattened in copying.",
                "Write it plainly, as 1400, 0.05 or 2e-3.",
            )
        if kind == "end":
            mend = "A name or number should follow." + f" {ON_ONE_LINE}" * (not text.is_tex)
            return text.error("syntax", "The formula ends too soon.", mend)
        mend = "Use names, numbers, brackets, fractions, powers and + - * /."
        return text.error("syntax", f'"{text.written}" cannot be read here.', mend)
