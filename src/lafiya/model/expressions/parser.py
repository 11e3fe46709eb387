"""Text to expression trees. It reads mathematics only and runs nothing."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from dataclasses import dataclass

from lafiya.model.expressions.tree import COMPARISONS, Call, Expr, Name, Number, Span, length

MAX_NESTING = 60
MAX_TOKENS = 200_000
KEYWORDS = frozenset({"and", "or", "not", "if", "else"})

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LETTER = rf"[^\W{_SUPERSCRIPTS}]"
_NAME = rf"[^\W\d{_SUPERSCRIPTS}]{_LETTER}*(?:[\u0300-\u036f]{_LETTER}*)*"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\u2060\ufeff]+)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)
      | (?P<name>{_NAME})
      | (?P<superscript>⁻?[{_SUPERSCRIPTS}]+)
      | (?P<symbol>\*\*|<=|>=|==|!=|.)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **dict.fromkeys("÷∕", "/"),
    **{"**": "^", "≤": "<=", "≥": ">=", "≠": "!="},
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class ExpressionError(Exception):
    """A fault at a span of an expression's text; the caller knows which file it is in."""

    def __init__(self, code: str, message: str, mend: str, span: Span) -> None:
        super().__init__(message)
        self.code, self.message, self.mend, self.span = code, message, mend, span


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    span: Span


def canonical(name: str) -> str:
    """One spelling for names that look the same, such as the micro sign and Greek mu."""
    return unicodedata.normalize("NFC", name).replace("\u00b5", "\u03bc")


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None and text not in KEYWORDS


def parse(text: str, start: int = 0, end: int | None = None) -> Expr:
    """The tree of `text[start:end]`, with spans that point into the whole of `text`.

    `x[a, risk=b]` becomes Call("[]", (x, a, Call("=", (risk, b)))).
    """
    return _Parser(text, start, len(text) if end is None else end).whole()


class _Parser:
    def __init__(self, text: str, start: int, end: int) -> None:
        matches = (m for m in _TOKEN.finditer(text, start, end) if m.lastgroup != "space")
        self.tokens = list(map(_token, itertools.islice(matches, MAX_TOKENS)))
        if beyond := next(matches, None):
            raise _too_long(beyond.span())
        self.tokens.append(_Token("end", "", (end, end + 1)))
        self.position = 0
        self.depth = 0
        self.repeated = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> _Token | None:
        token = self.next
        if token.text not in texts:
            return None
        self.position += 1
        return token

    def whole(self) -> Expr:
        expr = self.conditional()
        if self.next.kind != "end":
            raise self.unexpected()
        return expr

    def conditional(self) -> Expr:
        value = self.logical("or")
        if not (keyword := self.take("if")):
            return value
        self.descend()
        condition = self.logical("or")
        if not self.take("else"):
            raise ExpressionError(
                "syntax", 'This "if" has no "else".', "Write if(condition, a, b).", keyword.span
            )
        otherwise = self.conditional()
        self.depth -= 1
        return Call("if", (condition, value, otherwise), keyword.span)

    def logical(self, word: str) -> Expr:
        operands = []
        while True:
            operands.append(self.logical("and") if word == "or" else self.comparison())
            if not self.take(word):
                return operands[0] if len(operands) == 1 else Call(word, tuple(operands))

    def comparison(self) -> Expr:
        if keyword := self.take("not"):
            self.descend()
            negated = Call("not", (self.comparison(),), keyword.span)
            self.depth -= 1
            return negated
        left, links = self.sum(), list[Expr]()
        while sign := self.take(*COMPARISONS):
            self.repeated += length(left) if links else 0  # a < b < c holds b twice
            if self.repeated > MAX_TOKENS:
                raise _too_long(sign.span)
            right = self.sum()
            links.append(Call(sign.text, (left, right), sign.span))
            left = right
        return left if not links else links[0] if len(links) == 1 else Call("and", tuple(links))

    def sum(self) -> Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign.text == "+" else Call("neg", (term,)))
        return terms[0] if len(terms) == 1 else Call("+", tuple(terms))

    def product(self) -> Expr:
        factors, depth = [self.signed()], self.depth
        while sign := self.take("*", "/"):
            if sign.text == "*":
                factors.append(self.signed())
            else:
                self.descend()
                factors = [Call("/", (_multiplied(factors), self.signed()), sign.span)]
        self.depth = depth
        return _multiplied(factors)

    def signed(self) -> Expr:
        self.descend()
        if sign := self.take("-", "+"):
            value = self.signed()
            value = value if sign.text == "+" else Call("neg", (value,))
        else:
            value = self.selection()
            if self.next.kind == "superscript":
                value = Call("^", (value, self.number()))
            elif power := self.take("^"):
                value = Call("^", (value, self.signed()), power.span)
        self.depth -= 1
        return value

    def selection(self) -> Expr:
        value = self.primary()
        if not (bracket := self.take("[")):
            return value
        levels = [self.level()]
        while self.take(","):
            levels.append(self.level())
        if self.next.text != "]":
            raise self.not_a_level()
        self.position += 1
        ahead = [token.text for token in self.tokens[self.position : self.position + 2]]
        if isinstance(value, Name) and ahead == ["(", "t"]:
            value = Call(value.name, (self.primary(),), value.span)
        return Call("[]", (value, *levels), bracket.span)

    def level(self) -> Expr:
        first = self.word()
        return Call("=", (first, self.word())) if self.take("=") else first

    def word(self) -> Name:
        token = self.next
        if token.kind not in ("name", "number"):
            raise self.not_a_level()
        self.position += 1
        return Name(token.text, (), token.span)

    def primary(self) -> Expr:
        token = self.next
        if token.kind == "number":
            return self.number()
        if self.take(*_CLOSING):
            inner = self.conditional()
            self.close(token)
            return inner
        if token.kind != "name" or token.text in KEYWORDS - {"if"}:
            raise self.unexpected()
        self.position += 1
        if not (bracket := self.take("(")):
            return Name(token.text, (), token.span)
        arguments = [self.conditional()]
        while self.take(","):
            arguments.append(self.conditional())
        self.close(bracket)
        return Call(token.text, tuple(arguments), token.span)

    def number(self) -> Number:
        token = self.next
        self.position += 1
        value = float(re.sub("[−–]", "-", unicodedata.normalize("NFKC", token.text)))
        if not math.isfinite(value):
            raise ExpressionError(
                "not-finite", "This number is too large.", "Keep it below 1e308.", token.span
            )
        return Number(value)

    def close(self, opening: _Token) -> None:
        closing = _CLOSING[opening.text]
        if self.take(closing):
            return
        if self.next.kind != "end":
            raise self.unexpected()
        raise ExpressionError(
            "syntax", f'This "{opening.text}" is never closed.', f'Add "{closing}".', opening.span
        )

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ExpressionError(
                "too-large",
                f"The expression is nested more than {MAX_NESTING} deep.",
                "Give its parts names under [definitions].",
                self.next.span,
            )

    def not_a_level(self) -> ExpressionError:
        return ExpressionError(
            "syntax",
            "Square brackets after a name choose a level of a stratum, as in S[adult].",
            'To multiply, put "*" before the bracket.',
            self.next.span,
        )

    def unexpected(self) -> ExpressionError:
        token = self.next
        if token.kind == "end":
            message, mend = "The expression ends too soon.", "A name or number should follow."
        elif token.kind in ("name", "number") or token.text in _CLOSING:
            message, mend = f'An operator is missing before "{token.text}".', 'Is it "*"?'
        elif token.text in _CLOSING.values():
            message, mend = f'This "{token.text}" is out of place.', "Check the brackets."
        elif token.text == "\\" or not token.text.isprintable():
            message = "A backslash, or a control character, has no meaning here."
            mend = "Write names without LaTeX: beta, not \\beta."
        else:
            message = f'"{token.text}" has no meaning here.'
            mend = {
                ",": "Write numbers with a decimal point and no thousands separator.",
                ";": "Leave out the semicolon.",
                "%": "Write a percentage as a fraction: 0.05 for 5%.",
                "=": 'Give the right-hand side only. To compare, write "==".',
            }.get(token.text, "Use names, numbers, brackets and + - * / ^.")
        return ExpressionError("syntax", message, mend, token.span)


def _too_long(span: Span) -> ExpressionError:
    message = f"The expression has more than {MAX_TOKENS:,} symbols."
    return ExpressionError("too-large", message, "Give its parts names under [definitions].", span)


def _token(match: re.Match[str]) -> _Token:
    text = match.group()
    return _Token(str(match.lastgroup), canonical(_SPELLINGS.get(text, text)), match.span())


def _multiplied(factors: list[Expr]) -> Expr:
    return factors[0] if len(factors) == 1 else Call("*", tuple(factors))
