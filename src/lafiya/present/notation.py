"""Expressions as LaTeX."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from lafiya.model.expressions.printing import derivative_text, precedence, to_text
from lafiya.model.expressions.tree import (
    TIME,
    ByLevel,
    Call,
    Expr,
    Name,
    Number,
    Sum,
    children,
    map_children,
    stratum_of,
    total,
)
from lafiya.present.blocks import Block, Cell, Figure, Grid, Math, say
from lafiya.present.lettering import symbol as symbol
from lafiya.present.lettering import width, word

if TYPE_CHECKING:
    from lafiya.model.core import Model

_RELATIONS = {
    **{"<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq"},
    **{"and": r"\wedge", "or": r"\vee"},
}
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}
_PRODUCT, _POWER = precedence(Call("*", ())), precedence(Call("^", ()))
_LINE = 62
"""The room for a formula on a page, in letters."""
_MOST_COLUMNS = 10


class Notation:
    """Writes the expressions of one model; an index appears as its stratum's name.

    `marks` are superscripts for some names, as the star of an endemic state. Those that
    share `stated` say what an abbreviation stands for only once, and give all the `exit_rates`
    with the first.
    """

    def __init__(
        self,
        model: Model | None = None,
        marks: Mapping[str, str] | None = None,
        stated: set[tuple[str, Expr]] | None = None,
        exit_rates: Mapping[str, Expr] | None = None,
    ) -> None:
        self.model, self.marks = model, marks or {}
        self.exit_rates = exit_rates or {}
        self.stated = set() if stated is None else stated

    def marking(self, names: Iterable[str], mark: str) -> Notation:
        """With the mark on the names, and on the definitions that rest on them."""
        marked = set(names)
        if model := self.model:
            marked |= {n for n in model.definitions if model.dependencies(Name(n)) & marked}
        return Notation(self.model, dict.fromkeys(marked, mark), self.stated, self.exit_rates)

    def where(self, abbreviations: Mapping[str, Expr]) -> list[Block]:
        """What the new ones stand for: the short ones in a sentence, after the others."""
        if any(item in self.exit_rates.items() for item in abbreviations.items()):
            abbreviations = {**self.exit_rates, **abbreviations}
        new = [item for item in abbreviations.items() if item not in self.stated]
        self.stated.update(new)
        short = [item for item in new if width(item[1]) < 30 and "/" not in to_text(item[1])]
        long = [self.equation(*item) for item in new if item not in short]
        parts: list[str | Math] = []
        for i, item in enumerate(short):
            joint = " and " if i == len(short) - 1 else ", "
            parts += [joint if i else "with " if long else "where ", self.equation(*item)]
        blocks: list[Block] = [say("where"), *long] if long else []
        return [*blocks, say(*parts, ".")] if parts else blocks

    def math(self, expr: Expr, left: str = "", left_text: str = "") -> Math:
        """`expr`, after "left =" if given."""
        pieces = self._pieces(expr)
        if left:
            pieces.insert(0, f"{left} =")
        return Math(tuple(pieces), (f"{left_text} = " if left else "") + to_text(expr, self.model))

    def cell(self, expr: Expr | None) -> Cell:
        """Nothing, if the formula is too wide for a table."""
        return self.math(expr) if expr and width(expr) <= _LINE * 0.62 else ""

    def equation(self, name: str | Name, expr: Expr) -> Math:
        left = Name(name) if isinstance(name, str) else name
        return self.math(expr, self.latex(left), to_text(left, self.model))

    def derivative(self, name: Name, expr: Expr) -> Math:
        """Caputo's, if the model has a fractional order."""
        left = rf"\frac{{d{{{self.latex(name)}}}}}{{dt}}"
        if order := self.model.order if self.model else None:
            left = rf"{{}}^{{C}}D_{{t}}^{{{self.latex(order)}}}\, {self.latex(name)}"
        return self.math(expr, left, derivative_text(to_text(name, self.model), order))

    def differential(self, name: Name, terms: Mapping[Name, Expr]) -> Math:
        """dS = (...) dt + ... dW. `terms` are what multiplies the increment of each name."""
        pieces, texts = list[str](), list[str]()
        for of, term in terms.items():
            term = _sign_first(term)
            negative = isinstance(term, Call) and term.op == "neg"
            bare = -term if negative else term
            *first, last = self._factor_pieces(bare)
            sign = "- " if negative else "+ " if pieces else ""
            head, *rest = *first, rf"{last}\, d{{{self.latex(of)}}}"
            pieces += [sign + head, *rest]
            text = to_text(bare, self.model)
            text = text if precedence(bare) >= _PRODUCT else f"({text})"
            texts.append(f"{sign}{text} d{of.name}")
        left = f"d{to_text(name, self.model)} ="
        return Math((f"d{{{self.latex(name)}}} =", *pieces), " ".join([left, *texts]))

    def matrix(self, name: str, rows: Sequence[Sequence[Expr]]) -> list[Block]:
        """A matrix whose widest entries are given below it, so that it fits a page."""
        given = [
            (Name(f"{name.lower()}_{i}{'_' * (len(rows) > 9)}{j}"), entry)
            for i, row in enumerate(rows, 1)
            for j, entry in enumerate(row, 1)
            if entry != Number(0)
        ]
        if _is_too_wide(rows) and all(isinstance(entry, Number) for _, entry in given):
            heads = [str(j) for j in range(1, len(rows) + 1)]
            cells: list[list[Cell]] = [
                [head, *(Figure(to_text(x), getattr(x, "value", None)) for x in row)]
                for head, row in zip(heads, rows, strict=True)
            ]
            return [Grid(f"The matrix {name}", ["", *heads], cells)]
        if len(rows) > _MOST_COLUMNS:
            return [self.equation(*item) for item in given]
        names: dict[Expr, Name] = {}
        widest = sorted(given, key=lambda item: -width(item[1]))
        while widest and _is_too_wide(rows):
            label, entry = widest.pop(0)
            if entry not in names and width(entry) > width(label):
                names[entry] = label
                rows = [[label if x == entry else x for x in row] for row in rows]
        apart = [self.equation(*item) for item in given if names.get(item[1]) == item[0]]
        texts = [[to_text(entry) for entry in row] for row in rows]
        body = r" \\ ".join(" & ".join(map(self.latex, row)) for row in rows)
        text = (
            f"{name} = ["
            + ("]\n" + " " * (len(name) + 3) + "[").join(",  ".join(row) for row in texts)
            + "]"
        )
        whole = Math((rf"\mathbf{{{name}}} = \begin{{pmatrix}} {body} \end{{pmatrix}}",), text)
        return [whole, say("with"), *apart] if apart else [whole]

    def _pieces(self, expr: Expr) -> list[str]:
        whole = self.latex(expr)
        if isinstance(expr, Call) and expr.op == "+":
            pieces = []
            for position, term in enumerate(expr.args):
                negative = isinstance(term, Call) and term.op == "neg"
                first, *rest = (
                    self._factor_pieces(children(term)[0]) if negative else self._pieces(term)
                )
                pieces += [("- " if negative else "+ " if position else "") + first, *rest]
            return pieces
        if width(expr) <= _LINE or not isinstance(expr, Call):
            return [whole]
        if expr.op == "*":
            return [piece for factor in expr.args for piece in self._factor_pieces(factor)]
        if expr.op == "neg":
            first, *rest = self._factor_pieces(expr.args[0])
            return [f"- {first}", *rest]
        if expr.op == "/" and width(expr.args[1]) <= _LINE * 0.7:
            inverse = rf"\frac{{1}}{{{self.latex(expr.args[1])}}}"
            return [inverse, *self._factor_pieces(expr.args[0])]
        if expr.op == "/":
            return [
                *self._factor_pieces(expr.args[0]),
                "/",
                *_bracketed(self._pieces(expr.args[1])),
            ]
        return [whole]

    def _factor_pieces(self, expr: Expr) -> list[str]:
        if isinstance(expr, Call) and expr.op == "delay":
            expr = self._earlier(*expr.args)
        if precedence(expr) >= _PRODUCT:
            return self._pieces(expr)
        whole = self._operand(expr, _PRODUCT)
        return [whole] if width(expr) <= _LINE * 0.7 else _bracketed(self._pieces(expr))

    def latex(self, expr: Expr) -> str:
        if isinstance(expr, Number):
            mantissa, _, exponent = f"{expr.value:.10g}".partition("e")
            power = rf"10^{{{int(exponent)}}}" if exponent else ""
            return (
                power
                if power and mantissa == "1"
                else mantissa + (rf" \times {power}" if power else "")
            )
        if isinstance(expr, Name):
            mark = f"^{{{self.marks[expr.name]}}}" if expr.name in self.marks else ""
            return symbol(expr.name, [self._index(expr, i) for i in range(len(expr.index))]) + mark
        if isinstance(expr, Sum):
            return rf"\sum_{{{_variable(expr.variable)}}} {self._operand(expr.body, _PRODUCT)}"
        if isinstance(expr, ByLevel):
            items = r",\; ".join(map(self.latex, expr.items))
            return rf"\left[{items}\right]_{{{_variable(expr.variable)}}}"
        assert isinstance(expr, Call)
        return self._call(expr)

    def _call(self, call: Call) -> str:
        op, args = call.op, call.args
        if op == "+":
            terms = [self._operand(term, precedence(call)) for term in args]
            return terms[0] + "".join(
                f" {t}" if t.startswith("-") else f" + {t}" for t in terms[1:]
            )
        if op == "neg":
            return "- " + self._operand(args[0], _PRODUCT)
        if op == "*":
            factors = [self._operand(f, _PRODUCT, fence_sums=f is not args[-1]) for f in args]
            return factors[0] + "".join(
                (r" \cdot " if f[0].isdigit() else r"\, ") + f for f in factors[1:]
            )
        if op == "delay":
            when = rf"t - {self._operand(args[1], _PRODUCT)}"
            if isinstance(args[0], Name) and args[0].name != "t":
                return f"{self.latex(args[0])}({when})"
            return self.latex(self._earlier(*args))
        if op == "^" and isinstance(args[0], Name) and args[0].name in self.marks:
            return rf"{{\left({self.latex(args[0])}\right)}}^{{{self.latex(args[1])}}}"
        if op == "^":
            return f"{{{self._operand(args[0], _POWER + 1, True)}}}^{{{self.latex(args[1])}}}"
        if op in _RELATIONS:
            return f" {_RELATIONS[op]} ".join(self._operand(a, precedence(call) + 1) for a in args)
        parts = [self.latex(_sign_first(arg) if op == "exp" else arg) for arg in args]
        if op == "/":
            return rf"\frac{{{parts[0]}}}{{{parts[1]}}}"
        if op == "sqrt":
            return rf"\sqrt{{{parts[0]}}}"
        if op in _FENCES:
            return rf"\left{_FENCES[op][0]}{parts[0]}\right{_FENCES[op][1]}"
        return rf"\mathrm{{{op}}}\left(" + r",\, ".join(parts) + r"\right)"

    def _earlier(self, expr: Expr, lag: Expr) -> Expr:
        """With the delay on each name that changes with time, as papers have it."""

        def delayed(part: Expr, by: Expr) -> Expr:
            if isinstance(part, Call) and part.op == "delay":
                return delayed(part.args[0], part.args[1] + by)
            if not isinstance(part, Name):
                return map_children(part, lambda child: delayed(child, by))
            if part == TIME:
                return TIME - by
            fixed = self.model and not self.model.varies(part)
            return part if fixed else Call("delay", (part, by))

        return delayed(expr, lag)

    def _operand(self, expr: Expr, least: int, fence_sums: bool = False) -> str:
        loose = precedence(expr) < least or (fence_sums and isinstance(expr, Sum))
        if isinstance(expr, Call) and expr.op == "delay":
            earlier = self._earlier(*expr.args)
            if precedence(earlier) < least:
                return rf"\left({self.latex(earlier)}\right)"
        return rf"\left({self.latex(expr)}\right)" if loose else self.latex(expr)

    def _index(self, name: Name, position: int) -> str:
        item = name.index[position]
        if isinstance(item, str):
            return _variable(item)
        assert self.model
        axis = self.model.quantities[name.name].axes[position]
        return word(self.model.strata[stratum_of(axis)][item], upright=True)


def _sign_first(expr: Expr) -> Expr:
    """-(a*b) for (-a)*b, as -a*b is parsed."""
    if isinstance(expr, Call) and expr.op in ("*", "/"):
        first = _sign_first(expr.args[0])
        if isinstance(first, Call) and first.op == "neg":
            return -Call(expr.op, (-first, *expr.args[1:]))
    return expr


def _is_too_wide(rows: Sequence[Sequence[Expr]]) -> bool:
    columns = list(zip(*rows, strict=True))
    in_print = sum(max(map(width, column)) + 1.55 for column in columns)
    return in_print > _LINE - 5 or max(sum(len(to_text(x)) + 3 for x in row) for row in rows) > 150


def polynomial(coefficients: Sequence[Expr], variable: Expr) -> Expr:
    """From the highest power down."""
    terms = []
    for power, coefficient in enumerate(reversed(coefficients)):
        x = Call("^", (variable, Number(power))) if power > 1 else variable if power else Number(1)
        if isinstance(coefficient, Number) and coefficient.value < 0:
            coefficient = -Number(-coefficient.value)
        negative = isinstance(coefficient, Call) and coefficient.op == "neg"
        terms.append(-(-coefficient * x) if negative else coefficient * x)
    return total(reversed(terms))


def _variable(axis: str) -> str:
    primes = int(axis.partition("#")[2] or axis.count("'"))
    return word(stratum_of(axis)) + "'" * primes


def _bracketed(pieces: list[str]) -> list[str]:
    return ["(", *pieces, ")"]


def named(name: str) -> Math:
    return Math((symbol(name),), name)


def named_all(names: Iterable[str], between: str = ",", text: str = ", ") -> Math:
    """Names with a mark `between` them, which in plain text is `text`."""
    *first, last = items = list(names)
    return Math((*(symbol(name) + between for name in first), symbol(last)), text.join(items))


def literal(latex: str, text: str) -> Math:
    return Math((latex,), text)


R0 = literal("R_{0}", "R0")
