"""Gives parsed expressions their meaning: checks names and functions, and attaches strata."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lafiya.errors import InputError, closest, listing, suggest
from lafiya.model.core import UNITS_IN_A_YEAR, Flow, Model, Strata
from lafiya.model.delays import lag_of
from lafiya.model.expressions.parser import ExpressionError, parse
from lafiya.model.expressions.tree import (
    CONDITIONS,
    ONE,
    TIME,
    ZERO,
    ByLevel,
    Call,
    Expr,
    Name,
    Number,
    Span,
    free_indices,
    length,
    reindex,
    stratum_of,
    sum_over,
    total,
    walk,
)
from lafiya.model.file.document import Node
from lafiya.model.file.strata import ordered_axes

MAX_SYMBOLS = 1_000_000
MAX_TERMS = 10_000_000
BLANK = "?"
"""Stands for a value that is still to be filled in."""
_MANY = 10_000
FUNCTIONS = {
    **dict.fromkeys(
        ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "floor", "ceil"), (1, 1, "x")
    ),
    **dict.fromkeys(("min", "max"), (2, _MANY, "a, b")),
    "if": (3, 3, "condition, a, b"),
    "sum": (1, _MANY, "x, stratum"),
    "mix": (2, 2, "matrix, x"),
    "partner": (1, 1, "x"),
    "same": (1, 1, "stratum"),
    "slope": (1, 1, "input"),
    **dict.fromkeys(("cumulative", "yearly", "year_end"), (1, 1, "x")),
    "summed": (2, 2, "x, duration"),
    "delay": (2, 2, "x, tau"),
}
_OVER_TIME = ("cumulative", "yearly", "year_end", "summed")
_ALIASES = {"ln": "log", "ifelse": "if"}
_OPERATORS = ("+", "*", "/", "^", "neg", *CONDITIONS)


@dataclass(frozen=True)
class Context:
    """Which kinds of name an expression may use, and how to say so."""

    kinds: Collection[str]
    rule: str = ""
    over_time: bool = False
    claims: bool = False


CONSTANT = Context({"parameter", "definition"}, "A constant can rest on parameters only.")
INITIAL = Context(
    {"parameter", "definition", "input", "time"},
    "An initial value can rest on parameters and inputs only.",
)
DYNAMIC = Context(
    {*INITIAL.kinds, "compartment", "flow"}, "Move it to [definitions] to use it here."
)
OUTPUT = Context({*DYNAMIC.kinds, "output"}, over_time=True)
MOMENT = Context(OUTPUT.kinds)
CLAIM = Context(OUTPUT.kinds, over_time=True, claims=True)
CLAIM_FUNCTIONS = {
    **dict.fromkeys(("derivative", "disease_free", "endemic"), (1, 1, "x")),
    "elasticity": (2, 2, "x, parameter"),
    "flow": (2, 2, "origin, target"),
}
CLAIM_NAMES = ("R0", "endemic_states", "stable_endemic_states", "disease_free_states")


def _spelt_out(name: str) -> str:
    """One spelling for "mu_1", "mu1", "μ₁" and their look-alikes in mathematical italic."""

    def letter(character: str) -> str:
        words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] != ["GREEK"]:
            return character
        return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()

    return "".join(map(letter, unicodedata.normalize("NFKC", name))).replace("_", "")


class Scope:
    """The names of one model. `meaning` gives what a name of some kind stands for."""

    def __init__(
        self,
        strata: Strata,
        time_unit: str,
        kinds: dict[str, list[str]],
        meaning: Callable[[str, str], Expr],
    ) -> None:
        self.strata, self.time_unit, self.kinds, self.meaning = strata, time_unit, kinds, meaning
        self._symbols = 0

    def spend(self, symbols: int, span: Span = (0, 0)) -> None:
        """Count symbols before they are built: a short text can stand for very many."""
        self._symbols += symbols
        if self._symbols > MAX_SYMBOLS:
            raise ExpressionError(
                "too-large",
                f"Written out, this takes the model past {MAX_SYMBOLS:,} symbols.",
                "Give repeated parts names under [definitions], or use fewer levels or times.",
                span,
            )

    @classmethod
    def of(cls, model: Model) -> Scope:
        """The scope of a finished model, for expressions that come from outside its file."""
        sections = {
            "compartment": model.compartments,
            "parameter": model.parameters,
            "input": model.inputs,
            "definition": model.definitions,
        }
        kinds = {flow.name: ["flow"] for flow in model.flows}
        kinds |= {name: ["output"] for name in model.outputs}
        kinds |= {name: [kind] for kind, section in sections.items() for name in section}

        def meaning(kind: str, name: str) -> Expr:
            if kind == "flow":
                return scope.combined_rate([flow for flow in model.flows if flow.name == name])
            return model.outputs[name].value if kind == "output" else model.quantities[name].symbol

        scope = cls(model.strata, model.time_unit, kinds, meaning)
        return scope

    def combined_rate(self, flows: list[Flow]) -> Expr:
        """What an entry's name stands for: the sum of its flows, by the strata they all share."""
        shared = set(flows[0].axes).intersection(*(flow.axes for flow in flows))
        return total(
            self.summed_over(flow.rate, set(flow.axes) - (shared & free_indices(flow.rate)))
            for flow in flows
        )

    def read(self, node: Node, context: Context, span: Span | None = None) -> Expr:
        """The meaning of a number, or of an expression in quotes."""
        if not isinstance(node.value, str):
            if type(node.value) not in (int, float):
                raise node.wrong_type("a number, or an expression in quotes")
            return Number(node.number())
        if node.value == BLANK:
            message = "This value is still to be filled in."
            raise node.error(
                "missing-value", message, f'Put a number in the place of each "{BLANK}".'
            )
        with placed(node):
            expr = self.resolve(parse(node.value, *(span or (0, None))), context)
            return self._few_terms(expr, span or (0, len(node.value)))

    def resolve(self, expr: Expr, context: Context) -> Expr:
        self.spend(1)
        if isinstance(expr, Name):
            return self._name(expr, context)
        if not isinstance(expr, Call):
            return expr
        if expr.op == "[]":
            self._refuse_subscript(expr)
            return self.select(self.resolve(expr.args[0], context), expr.args[1:])
        if expr.op in _OPERATORS and (expr.op != "neg" or expr.span == (0, 0)):
            return Call(expr.op, tuple(self.resolve(arg, context) for arg in expr.args))
        return self._function(expr, context)

    def select(self, expr: Expr, selectors: tuple[Expr, ...]) -> Expr:
        """`expr` at the levels chosen in square brackets."""
        in_order = isinstance(expr, Name) and len(selectors) == len(expr.index)
        for selector in selectors:
            given, level = selector.args if isinstance(selector, Call) else (None, selector)
            assert isinstance(level, Name)
            own = [i for i in expr.index if isinstance(i, str)] if isinstance(expr, Name) else None
            axes = own or ordered_axes(self.strata, free_indices(expr))
            if given:
                axes = [axis for axis in axes if stratum_of(axis) == self._stratum(given)]
            holders = [axis for axis in axes if level.name in self.strata[stratum_of(axis)]]
            if not holders:
                known = [name for axis in axes for name in self.strata[stratum_of(axis)]]
                mend = suggest(level.name, known) or 'To multiply, put "*" before the bracket.'
                message = f'There is no level "{level.name}" to choose here.'
                raise ExpressionError("unknown-level", message, mend, level.span)
            strata = sorted({stratum_of(axis) for axis in holders})
            if len(strata) > 1 and not in_order:
                raise ExpressionError(
                    "unknown-level",
                    f'"{level.name}" is a level of {listing(strata)}.',
                    f"Say which: [{strata[0]}={level.name}].",
                    level.span,
                )
            position = self.strata[stratum_of(holders[0])].index(level.name)
            expr = reindex(expr, {holders[0]: position})
        return expr

    def summed_over(self, expr: Expr, axes: Collection[str]) -> Expr:
        for axis in reversed(ordered_axes(self.strata, axes)):
            expr = sum_over(axis, len(self.strata[stratum_of(axis)]), expr)
        return expr

    def _refuse_subscript(self, chosen: Call) -> None:
        """k[1], as Maple writes k1."""
        base, *levels = chosen.args
        if isinstance(base, Name) and base.name not in self.kinds:
            joined = _spelt_out(base.name + "".join(n.name for n in levels if isinstance(n, Name)))
            for name in (name for name in self.kinds if _spelt_out(name) == joined):
                mend = f'Did you mean "{name}"? Square brackets are for strata.'
                raise ExpressionError(
                    "unknown-name", f'"{base.name}" is not defined.', mend, base.span
                )

    def _few_terms(self, expr: Expr, span: Span) -> Expr:
        if math.prod(len(self.strata[stratum_of(a)]) for a in free_indices(expr)) > MAX_TERMS:
            raise ExpressionError(
                "too-large",
                f"This runs over more than {MAX_TERMS:,} combinations of levels.",
                "Sum each factor over its own strata, or use fewer levels.",
                span,
            )
        return expr

    def _name(self, name: Name, context: Context) -> Expr:
        kinds = ["time"] if name.name == "t" else self.kinds.get(name.name)
        if not kinds and context.claims and name.name in CLAIM_NAMES:
            return Call(name.name, ())
        if not kinds:
            raise self._unknown(name)
        if kinds[0] not in context.kinds:
            message = f'The {kinds[0]} "{name.name}" cannot be used here.'
            raise ExpressionError("misplaced-name", message, context.rule, name.span)
        if context.over_time and "flow" in kinds[1:]:
            raise ExpressionError(
                "repeated-name",
                f'"{name.name}" names both a {kinds[0]} and a flow.',
                "Rename one of them.",
                name.span,
            )
        meant = TIME if name.name == "t" else self.meaning(kinds[0], name.name)
        if not isinstance(meant, Name):
            self.spend(length(meant), name.span)
        if kinds[0] == "output" and not context.over_time and _looks_at_other_times(meant):
            message = f'The output "{name.name}" looks at other times, so it cannot be used here.'
            raise ExpressionError(
                "misplaced-name",
                message,
                "Use the flow or compartment that it is made of.",
                name.span,
            )
        return meant

    def _unknown(self, name: Name) -> ExpressionError:
        word = name.name
        halves = ((word[:cut], word[cut:]) for cut in range(1, min(len(word), 60)))
        if word in self.strata or any(word in levels for levels in self.strata.values()):
            mend = "Strata and their levels go in sum(x, stratum) and x[level]."
        elif twin := next((k for k in self.kinds if _spelt_out(k) == _spelt_out(word)), None):
            mend = f'Did you mean the {self.kinds[twin][0]} "{twin}"?'
        elif word == "e":
            mend = "For the exponential function, write exp(x) in place of e^x."
        elif word == "N":
            states = [name for name, kinds in self.kinds.items() if kinds[0] == "compartment"]
            mend = f'If it is the total, add N = "{" + ".join(states[:12])}" under [definitions].'
        elif pair := next((h for h in halves if all(part in self.kinds for part in h)), None):
            mend = f'Did you mean "{pair[0]}*{pair[1]}"?'
        elif match := closest(word, self.kinds):
            mend = f'Did you mean the {self.kinds[match][0]} "{match}"?'
        else:
            mend = "Give it a value under [parameters], or a formula under [definitions]."
        return ExpressionError("unknown-name", f'"{word}" is not defined.', mend, name.span)

    def _stratum(self, expr: Expr, span: Span = (0, 0)) -> str:
        if isinstance(expr, Name) and expr.name in self.strata:
            return expr.name
        word, span = (expr.name, expr.span) if isinstance(expr, Name) else ("", span)
        mend = suggest(word, self.strata) or 'To add terms, write them with "+".'
        raise ExpressionError("unknown-name", "The name of a stratum belongs here.", mend, span)

    def _function(self, call: Call, context: Context) -> Expr:
        op = _ALIASES.get(call.op, call.op)
        functions = FUNCTIONS | CLAIM_FUNCTIONS if context.claims else FUNCTIONS
        if op not in functions:
            if (
                self.kinds.get(op, ["parameter"])[0] != "parameter"
                and not call.args[1:]
                and (lag := lag_of(call.args[0]))
            ):
                named = Name(op, (), call.span)
                return self.resolve(
                    named if lag == ZERO else Call("delay", (named, lag), call.span), context
                )
            if op in self.kinds and any(TIME in walk(arg) for arg in call.args):
                mend = (
                    f'To multiply, write "{op}*(". Only what changes with time has an earlier '
                    'value, which is written "I(t - tau)".'
                )
            elif op in self.kinds:
                mend = f'To multiply, write "{op}*(".'
            else:
                mend = suggest(op, functions)
            raise ExpressionError("unknown-function", f'"{op}" is not a function.', mend, call.span)
        fewest, most, usage = functions[op]
        if not fewest <= len(call.args) <= most:
            message = f'"{op}" cannot take {len(call.args)} arguments.'
            raise ExpressionError("wrong-arguments", message, f"Write {op}({usage}).", call.span)
        if op == "same":
            stratum = self._stratum(call.args[0], call.span)
            levels = range(len(self.strata[stratum]))
            self.spend(len(levels) ** 2, call.span)
            rows = (tuple(ONE if i == j else ZERO for j in levels) for i in levels)
            return ByLevel(stratum, tuple(ByLevel(stratum + "'", row) for row in rows))
        if op == "sum":
            return self._sum(self.resolve(call.args[0], context), call)
        args = tuple(self.resolve(arg, context) for arg in call.args)
        if op in ("elasticity", "flow") and not isinstance(args[1], Name):
            message = f'The second argument of "{op}" is a name.'
            raise ExpressionError("wrong-arguments", message, f"Write {op}({usage}).", call.span)
        if op in _OVER_TIME:
            return self._over_time(Call(op, args, call.span), context)
        if op == "delay" and ("compartment" not in context.kinds or _looks_at_other_times(args[0])):
            mend = context.rule or "Delay what is inside it, as in cumulative(delay(x, tau))."
            raise ExpressionError("misplaced-name", "A delay cannot be used here.", mend, call.span)
        if op == "partner":
            return reindex(args[0], {a: a + "'" for a in free_indices(args[0]) if "'" not in a})
        if op == "mix":
            return self._mix(args[0], args[1], call.span)
        if op == "slope" and not (
            isinstance(args[0], Name) and "input" in self.kinds.get(args[0].name, ())
        ):
            mend = "Give it the name of an entry of [inputs]."
            raise ExpressionError("wrong-arguments", '"slope" takes an input.', mend, call.span)
        return Call(op, args)

    def _sum(self, body: Expr, call: Call) -> Expr:
        free = free_indices(body)
        chosen = {self._stratum(arg, call.span) for arg in call.args[1:]}
        if missing := chosen - free:
            raise ExpressionError(
                "stratum-mismatch",
                f'What is summed here does not vary by "{min(missing)}".',
                "Leave that stratum out of the sum.",
                call.span,
            )
        return self.summed_over(self._few_terms(body, call.span), chosen or free)

    def _mix(self, matrix: Expr, values: Expr, span: Span) -> Expr:
        partners = {axis for axis in free_indices(matrix) if "'" in axis}
        if not partners:
            raise ExpressionError(
                "stratum-mismatch",
                'The first argument of "mix" must be a mixing matrix.',
                'Declare it with its stratum twice: by = ["risk", "risk"].',
                span,
            )
        met = reindex(values, {stratum_of(axis): axis for axis in partners})
        return self.summed_over(self._few_terms(Call("*", (matrix, met)), span), partners)

    def _over_time(self, call: Call, context: Context) -> Expr:
        value = call.args[0]
        if not context.over_time or _looks_at_other_times(value):
            raise ExpressionError(
                "misplaced-name",
                f'"{call.op}" looks at other times, so it cannot be used here.',
                "Use it in [outputs], and not inside another of its kind.",
                call.span,
            )
        integral = Call("integral", (value,))
        if call.op == "cumulative":
            return integral
        if call.op == "summed":
            window = call.args[1]
        else:
            window = Number(UNITS_IN_A_YEAR.get(self.time_unit, 0.0))
        if not (isinstance(window, Number) and window.value > 0):
            raise ExpressionError(
                "wrong-arguments",
                f'"{call.op}" needs to know how long its period is.',
                "Give a positive number." if call.op == "summed" else 'Set time_unit = "year".',
                call.span,
            )
        if call.op == "year_end":
            return Call("later", (value, window))
        return Call("later", (integral, window)) - integral


def _looks_at_other_times(expr: Expr) -> bool:
    return any(isinstance(node, Call) and node.op in ("integral", "later") for node in walk(expr))


@contextmanager
def placed(node: Node) -> Iterator[None]:
    """Turn a fault in the text of `node` into an error that points into its file."""
    try:
        yield
    except ExpressionError as fault:
        raise InputError(fault.code, fault.message, fault.mend, node.within(fault.span)) from None
