"""A formula in the common notation, as an expression. What has two readings is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

from lafiya.model.delays import lag_of
from lafiya.model.expressions.tree import TIME, Call, Expr, Name, Number, walk
from lafiya.model.paste.names import FUNCTIONS, SYMBOL, Vocabulary, key, spelt
from lafiya.model.paste.text import MAX_FORMULA, Text
from lafiya.model.paste.tokens import CLOSING, Cursor

Apply = Callable[[str, Sequence[Expr], Text, int], Expr | None]
"""The value of a function that the text defines, or None if there is none of that name."""


def formula(text: Text, names: Vocabulary, apply: Apply | None = None, depth: int = 0) -> Expr:
    """Its names are keys, and X(0) is the name "X(0)"."""
    if len(text) > MAX_FORMULA:
        message = f"This formula is longer than {MAX_FORMULA:,} characters."
        raise text.error("too-large", message, "Give its parts names, on lines of their own.")
    parser = _Parser(text, names, apply, depth)
    value = parser.sum()
    if parser.next.kind != "end":
        raise parser.unexpected()
    return value


class _Parser(Cursor):
    def __init__(self, text: Text, names: Vocabulary, apply: Apply | None, depth: int) -> None:
        super().__init__(text, names, depth)
        self.apply = apply
        self.unbracketed: Text | None = None
        self.read: dict[int, tuple[Expr, int]] = {}

    def sum(self) -> Expr:
        terms: list[Expr] = []
        while (sign := self.take("+", "-")) or not terms:
            negative = sign is not None and sign.kind == "-"
            if sign and (second := self.take("+", "-")):
                if negative:
                    raise self.since(self.at - 2).ambiguous(
                        "Two signs stand together.", "Keep one."
                    )
                negative = second.kind == "-"
            term = self.product(negative)
            terms.append(Call("neg", (term,)) if negative else term)
        return terms[0] if len(terms) == 1 else Call("+", tuple(terms))

    def product(self, negative: bool) -> Expr:
        start, depth = self.at, self.depth
        factors, bare = [self.power()], self.unbracketed
        while True:
            if self.take("*", "×", "·", "."):
                factors.append(self.signed())
            elif self.take("/"):
                self.descend()
                factors = [Call("/", (_multiplied(factors), self.signed()))]
                if self.starts_factor():
                    raise self.since(start, 1).ambiguous(
                        f'"{self.next.text.written}" could be above the line or below it.',
                        "Add brackets: a/(b c) or (a/b) c.",
                    )
            elif self.starts_factor():
                self.require_juxtaposable()
                before = self.at
                factors.append(self.power())
                closed = self.tokens[before - 1].kind in ")]}⟧"
                if (
                    closed
                    and _is(factors[-1], "+")
                    and lag_of(factors[-1])
                    and self.has_state(factors[-2])
                ):
                    raise self.since(before).ambiguous(
                        "This could be a factor, or the time at which to take what is before it.",
                        "Write * for a product, or delay each name, as in S(t - τ) I(t - τ).",
                    )
            else:
                break
            bare = bare or self.unbracketed
        if bare and (negative or factors[1:] or _is(factors[0], "/", "^")):
            raise bare.ambiguous(
                "These braces print as nothing, so the sum in them may or may not be one factor.",
                "Use round brackets, or none.",
            )
        self.depth, self.unbracketed = depth, None
        return _multiplied(factors)

    def has_state(self, expr: Expr) -> bool:
        return any(isinstance(node, Name) and node.name in self.names.states for node in walk(expr))

    def require_juxtaposable(self) -> None:
        pair, before = self.since(self.at - 1, 1), self.tokens[self.at - 1]
        if self.names.lost_bars and self.next.spaced:
            raise pair.ambiguous(
                "The fraction bars of this text were lost in copying, so this gap could be a "
                "product or a fraction.",
                "Write * or /, with brackets round a numerator or denominator that is a sum.",
            )
        if self.next.kind == "number" and (before.kind in ("name", "number") or self.next.spaced):
            raise pair.ambiguous(
                "This number could be a factor, a subscript, a power or a denominator.",
                "Put *, _, ^ or / before it.",
            )
        if before.kind == "number" and re.match(
            r"⟦[0-9]+⊘[0-9]+⟧", "".join(t.text.chars for t in self.tokens[self.at : self.at + 5])
        ):
            raise pair.ambiguous(
                "This could be a product or a mixed number.", "Put * or + between."
            )

    def signed(self) -> Expr:
        sign = self.take("+", "-")
        return Call("neg", (self.power(),)) if sign and sign.kind == "-" else self.power()

    def power(self) -> Expr:
        self.descend()
        start, self.unbracketed = self.at, None
        base = self.primary()
        if self.take("^"):
            bare, exponent = self.unbracketed, self.exponent()
            self.unbracketed = bare
            ahead = "".join(token.text.chars for token in self.tokens[self.at : self.at + 3])
            if isinstance(base, Name) and self.has_state(base) and ahead in ("(t)", "(t-"):
                base = self.called(base.name, start)  # I^2(t - τ)
            base = self.raised(base, exponent, start)
        self.depth -= 1
        return base

    def exponent(self) -> Expr:
        start = self.at
        if self.next.kind in CLOSING:
            return self.bracketed()[0]
        sign = self.take("+", "-")
        value = self.name(bare=True) if self.next.kind == "name" else self.primary()
        runs_on = self.starts_factor() and not isinstance(value, Number)
        if runs_on and (sign or not self.next.spaced):
            raise self.since(start - 1, 1).ambiguous(
                "It is not clear where this power ends.", "Put it in brackets: e^(-a t)."
            )
        return Call("neg", (value,)) if sign and sign.kind == "-" else value

    def raised(self, base: Expr, exponent: Expr, start: int) -> Expr:
        if base == Name("e") and self.tokens[start].kind in ("name", "℮"):
            if self.tokens[start].kind == "℮" or not (
                "e" in self.names.declared or self.names.lone_e
            ):
                return Call("exp", (exponent,))
            if not isinstance(exponent, Number):
                raise self.since(start).ambiguous(
                    '"e" is also a name here, so this could be its power or an exponential.',
                    "Write exp(...) for the exponential, or (e)^x for the power.",
                )
        operators = {"D", "Dt", "varD", "varDt"} - self.names.declared.keys()
        if isinstance(base, Name) and base.name in operators and _is(exponent, "+"):
            raise self.since(start).unsupported("a fractional derivative within a formula")
        return Call("^", (base, exponent))

    def primary(self) -> Expr:
        token = self.next
        if token.kind == "name":
            return self.function() if token.text.chars in FUNCTIONS else self.name()
        if self.take("number"):
            if not math.isfinite(value := float(token.text.chars)):
                raise token.text.error(
                    "not-finite", "This number is too large.", "Keep it below 1e308."
                )
            return Number(float(f"{value / 100:.15g}") if self.take("%") else value)
        if self.take("⌈"):
            return Name(token.text.chars)
        if self.take("delay"):
            if len(items := self.bracketed(several=True)) != 2:
                message = "delay needs two values."
                raise token.text.error("wrong-arguments", message, "Write delay(I, tau).")
            return Call("delay", tuple(items))
        if self.take("℮"):
            return Name(self.names.use("e"))
        if self.take("√"):
            return Call("sqrt", (self.operand(),))
        if self.take("⟦"):
            top = self.sum()
            self.close(token, "⊘")
            bottom = self.sum()
            self.close(token, "⟧")
            return Call("/", (top, bottom))
        if token.kind not in CLOSING:
            raise self.unexpected()
        start, inner = self.at, self.bracketed()[0]
        if token.kind == "{" and token.text.is_tex and _is(inner, "+", "neg"):
            self.unbracketed = self.since(start)
        return inner

    def bracketed(self, several: bool = False) -> list[Expr]:
        if self.at in self.read:  # once already, to see whether it held arguments
            inner, self.at = self.read[self.at]
            return [inner]
        opening = self.next
        self.at += 1
        items = [self.sum()]
        while several and self.take(","):
            items.append(self.sum())
        self.close(opening, CLOSING[opening.kind])
        return items

    def operand(self) -> Expr:
        """Of a function that may go without brackets, as in ln N."""
        start = self.at
        if self.next.kind in CLOSING:
            return self.bracketed()[0]
        value = self.power()
        if self.starts_factor() or self.next.kind == "/":
            raise self.since(start - 1, 1).ambiguous(
                "It is not clear where this function's argument ends.", "Put it in brackets."
            )
        return value

    def function(self) -> Expr:
        token, self.at = self.next, self.at + 1
        name = token.text.chars.replace("ln", "log")
        if name == "exp" and self.take("^"):
            return Call(name, (self.exponent(),))
        if name not in ("min", "max"):
            return Call(name, (self.operand(),))
        if self.next.kind not in CLOSING or len(items := self.bracketed(several=True)) < 2:
            message = f"{name} needs two values or more."
            raise token.text.error("wrong-arguments", message, f"Write {name}(a, b).")
        return Call(name, tuple(items))

    def name(self, bare: bool = False) -> Expr:
        """With its superscript if that is a label, and its brackets if they hold arguments."""
        start, names = self.at, self.names
        written = spelt(self.next.text.chars)
        self.at += 1
        if written.endswith("_prime") and key(written.removesuffix("_prime")) in names.states:
            raise self.since(start).unsupported("a derivative within a formula", "Write it out.")
        if written == "t" and names.time != "t":
            raise self.since(start).ambiguous(
                'Time is tau here, but "t" means time in a model.', "Rename it."
            )
        if written == names.time:
            return TIME
        if not bare and self.next.kind == "^":
            written += self.label(written)
        name = names.use(written)
        return self.called(name, start) if self.next.kind in ("(", "[") else Name(name)

    def label(self, base: str) -> str:
        """The superscript, if it is part of the name."""
        names, kinds = self.names, [token.kind for token in self.tokens[self.at + 1 : self.at + 12]]
        closing = CLOSING.get(kinds[0], "")
        count = kinds.index(closing) + 1 if closing in kinds else 1
        chars = "".join(t.text.chars for t in self.tokens[self.at + 1 : self.at + 1 + count])
        inner = chars.removeprefix("{").removesuffix("}")
        if not re.fullmatch(r"[*+]|\(?[\w⟨⟩℮,]+\)?", inner) and chars != "{-}":
            return ""
        label = spelt("^" + inner)
        whole = key(base + label)
        on_states = any(state.endswith(label) for state in names.states)
        if key(base) in names.declared and whole not in names.states and inner.isdigit():
            is_label = inner == "0"
        elif whole in names.declared or on_states or re.fullmatch(r"[-*+0]|⟨\w+⟩|\([0-9]\)", inner):
            power = (
                chars[0] == "("
                or base == "e"
                or ("⟨" in inner and key(label[1:]) in names.declared)
            )
            is_label = whole in names.declared or not power
        elif (
            base == "e"
            or key(base) in names.declared
            or not re.fullmatch(rf"(?:{SYMBOL}){{1,3}}", inner)
            or key(label[1:]) in names.declared
        ):
            is_label = False
        else:
            raise self.since(self.at - 1, count + 1).ambiguous(
                "This superscript could be a label or a power.",
                "Give the name a value, write a label as a subscript, or write a power as (a)^b.",
            )
        self.at += (count + 1) * is_label
        return label * is_label

    def called(self, name: str, start: int) -> Expr:
        """`S(t)` is S, `S(0)` its start, `S(t - τ)` its past, and `S(1 - S/K)` a product."""
        names, before = self.names, self.at
        ahead = [token.text.chars for token in self.tokens[before + 1 : before + 3]]
        if ahead[1:] in ([")"], ["]"]) and spelt(ahead[0]) in (names.time, "0"):
            self.at += 3
            return Name(name + "(0)" * (ahead[0] == "0"))
        opening = self.next
        items = self.bracketed(several=True)
        place, first = self.since(start), items[0]
        if self.apply and (value := self.apply(name, items, place, self.depth)) is not None:
            return value
        if isinstance(first, Call) and first.op == "+" and TIME in first.args and not items[1:]:
            if lag := lag_of(first):
                names.shifts.append((name, lag, place))
            if name not in names.valued:
                if lag:
                    return Call("delay", (Name(name), lag))
                raise place.ambiguous(
                    "This could be a product, or a value at a time that is no delay.",
                    "Write * for a product, or a delay as I(t - τ).",
                )
        lone = isinstance(first, Name | Number) and opening.kind == "("
        if name in names.states:
            doubtful = lone and not (isinstance(first, Name) and first.name in names.states)
        else:
            doubtful = lone and isinstance(first, Name) and name not in names.declared
        if doubtful or items[1:]:
            raise place.ambiguous(
                f'"{self.tokens[start].text.written}" could be a factor here, or a function '
                "that the text does not define.",
                "Write * for a product, or define the function, as in f(I) = I/(1 + I).",
            )
        self.read[before] = first, self.at
        self.at = before
        return Name(name)


def _is(expr: Expr, *ops: str) -> bool:
    return isinstance(expr, Call) and expr.op in ops


def _multiplied(factors: list[Expr]) -> Expr:
    return factors[0] if len(factors) == 1 else Call("*", tuple(factors))
