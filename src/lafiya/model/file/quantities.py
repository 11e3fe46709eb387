"""Reads the entries of [compartments], [parameters], [inputs] and the sections of formulas."""

from __future__ import annotations

import itertools
from typing import Any, cast

from lafiya.errors import suggest
from lafiya.model.core import Compartment, Event, Formula, Input, Parameter, Wiener
from lafiya.model.expressions.parser import parse
from lafiya.model.expressions.printing import number_text
from lafiya.model.expressions.tree import ONE, ZERO, Call, Expr, Name, Number, free_indices, total
from lafiya.model.file.document import Node, optional_flag, optional_text
from lafiya.model.file.scope import CONSTANT, DYNAMIC, INITIAL, Context, Scope, placed
from lafiya.model.file.strata import (
    ordered_axes,
    read_axes,
    read_by_level,
    require_few_elements,
    require_within,
)
from lafiya.model.fit_plan import PRIOR_ARGUMENTS, LogRange, Prior

_DESCRIPTIONS = ("label", "unit", "source")
_EVENT_TIME = Context(CONSTANT.kinds, '"at" is a fixed time. For a condition, write "when".')
_BEYOND = ("level", "growth", "held")
COMPARTMENT_KEYS = ("by", "tally", "signed", "file", *_DESCRIPTIONS)
PARAMETER_KEYS = ("by", "range", "scale", "prior", "control", "held", "file", *_DESCRIPTIONS)
DATA_KEYS = ("indicator", "beyond", "shift", "last")
_INPUT_KEYS = ("times", "values", "between", *DATA_KEYS, "walk", "steps", *_DESCRIPTIONS)


def _described(node: Node, fields: dict[str, Node]) -> dict[str, Any]:
    texts = {key: optional_text(fields, key) for key in _DESCRIPTIONS}
    return {"name": node.key, "location": node.location, **texts}


def _by_level(scope: Scope, node: Node, axes: tuple[str, ...], context: Context) -> Expr:
    return read_by_level(scope.strata, node, axes, lambda item: scope.read(item, context))


def _scalar(scope: Scope, node: Node, context: Context) -> Expr:
    value = scope.read(node, context)
    require_within(value, (), node, f'"{node.key}"')
    return value


def read_compartment(node: Node, scope: Scope) -> Compartment:
    fields = node.fields("initial", COMPARTMENT_KEYS)
    axes = read_axes(scope.strata, fields.get("by"))
    if any("'" in axis for axis in axes):
        raise fields["by"].error("repeated-name", "A stratum is listed twice.", "Keep one.")
    written = node.require(fields, "initial", "0")
    initial = _by_level(scope, written, axes, INITIAL)
    require_within(initial, axes, written, f'"{node.key}"')
    return Compartment(
        axes=axes,
        initial=initial,
        tally=optional_flag(fields, "tally"),
        signed=optional_flag(fields, "signed"),
        **_described(node, fields),
    )


def read_parameter(node: Node, scope: Scope) -> Parameter:
    fields = node.fields("value", PARAMETER_KEYS)
    axes = read_axes(scope.strata, fields.get("by"))
    written = node.require(fields, "value", "a number")
    value = _by_level(scope, written, axes, CONSTANT)
    require_within(value, axes, written, f'"{node.key}"')
    return Parameter(
        axes=axes,
        value=value,
        range=_range(node, fields),
        prior=_prior(fields["prior"]) if "prior" in fields else None,
        control=optional_flag(fields, "control"),
        held=optional_flag(fields, "held"),
        **_described(node, fields),
    )


def _range(entry: Node, fields: dict[str, Node]) -> tuple[float, float] | None:
    if not fields.keys() & {"range", "scale"}:
        return None
    node = entry.require(fields, "range", "[low, high]")
    ends = [item.number() for item in node.items()]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise node.error(
            "bad-range", "A range is two numbers, the lower first.", "Write range = [low, high]."
        )
    if "scale" not in fields or fields["scale"].choice(("linear", "log")) == "linear":
        return ends[0], ends[1]
    if ends[0] <= 0:
        message = "A range on a log scale must lie above 0."
        raise node.error("bad-range", message, 'Raise its lower end, or write scale = "linear".')
    return LogRange(ends)


def _prior(node: Node) -> Prior:
    with placed(node):
        call = parse(node.text())
    if not isinstance(call, Call) or call.op not in PRIOR_ARGUMENTS:
        mend = suggest(node.value.partition("(")[0], PRIOR_ARGUMENTS)
        raise node.error("bad-prior", "This is not a known prior.", mend)
    numbers = [_literal(arg) for arg in call.args]
    if len(numbers) == 2 and numbers[0] is not None and numbers[1] is not None:
        a, b = numbers[0], numbers[1]
        valid = {
            "normal": b > 0,
            "uniform": a < b,
            "loguniform": 0 < a < b,
            "logitnormal": 0 < a < 1 and b > 0,
        }.get(call.op, a > 0 and b > 0)
        if valid:
            return Prior(call.op, (a, b))
    usage = ", ".join(PRIOR_ARGUMENTS[call.op])
    raise node.error(
        "bad-prior", "These numbers do not make a distribution.", f"Write {call.op}({usage})."
    )


def _literal(expr: Expr) -> float | None:
    if isinstance(expr, Call) and expr.op == "neg" and isinstance(expr.args[0], Number):
        return -expr.args[0].value
    return expr.value if isinstance(expr, Number) else None


def read_input(node: Node, scope: Scope) -> Input:
    fields = node.table(_INPUT_KEYS)
    between = fields["between"].choice(("step", "linear")) if "between" in fields else "step"
    beyond = fields["beyond"].choice(_BEYOND) if "beyond" in fields else "level"
    if fields.keys() & DATA_KEYS:
        node.require(fields, "indicator", '"the series of the data that it is read from"')
    if beyond == "held":
        node.require(fields, "times", "[when its assumed values hold]")
    times: list[Expr] = []
    values: list[Expr] = []
    if "indicator" not in fields or "times" in fields or "values" in fields:
        times = [_scalar(scope, t, CONSTANT) for t in node.require(fields, "times", "[0]").items()]
        if "walk" in fields and "values" not in fields:
            values = [ZERO] * len(times)
        else:
            written = node.require(fields, "values", "[one for each time]")
            values = [_scalar(scope, value, CONSTANT) for value in written.items()]
        if not times or len(times) != len(values):
            raise fields["times"].error(
                "wrong-length",
                f'"{node.key}" has {len(times)} times and {len(values)} values.',
                "Give at least one time, and one value for each.",
            )
    if "walk" in fields:
        with placed(fields["times"]):
            scope.spend(len(times) ** 2 // 2)
        steps = [Name(walk_names(node.key)[0], (i,)) for i in range(len(times) - 1)]
        values = [total([value, *steps[:i]]) for i, value in enumerate(values)]
    return Input(
        times=tuple(times),
        values=tuple(values),
        between="linear" if between == "linear" else "step",
        indicator=optional_text(fields, "indicator"),
        beyond=cast(Any, beyond),
        assumed=tuple(zip(times, values, strict=True)) if beyond == "held" else (),
        shift=fields["shift"].number() if "shift" in fields else 0.0,
        last=_parameter_name(fields["last"], scope) if "last" in fields else "",
        **_described(node, fields),
    )


def _parameter_name(node: Node, scope: Scope) -> str:
    name = _scalar(scope, node, CONSTANT)
    if not isinstance(name, Name) or name.index:
        raise node.error(
            "wrong-type",
            '"last" names the parameter that is to hold the time of the last figure.',
            "Give the name of a plain parameter.",
        )
    return name.name


def walk_names(name: str) -> tuple[str, str]:
    """The parameter that holds the steps of an input's random walk, and its stratum."""
    return f"{name}_step", f"{name}_time"


def read_walk(node: Node) -> tuple[Parameter, tuple[str, ...]] | None:
    """The steps that `walk = sd` adds to an input, and the times that they lead to."""
    fields = node.table(_INPUT_KEYS)
    if "walk" not in fields:
        return None
    written = node.require(fields, "times", "[0, 5, 10]")
    times = [item.number() for item in written.items()]
    if fields["walk"].number() <= 0 or len(times) < 2 or "indicator" in fields:
        raise fields["walk"].error(
            "bad-prior",
            '"walk" is the standard deviation of the step from each time to the next.',
            'Give a positive number, at least two times, and no "indicator".',
        )
    if any(a >= b for a, b in itertools.pairwise(times)):
        raise written.error("unordered-times", "The times must rise.", "Put them in order.")
    name, stratum = walk_names(node.key)
    levels = tuple(f"{time:g}" for time in times[1:])
    if len(set(levels)) < len(levels):
        levels = tuple(map(number_text, times[1:]))
    steps = Parameter(
        name=name,
        axes=(stratum,),
        value=read_by_level(
            {stratum: levels}, fields["steps"], (stratum,), lambda n: Number(n.number())
        )
        if "steps" in fields
        else ZERO,
        prior=Prior("normal", (0.0, fields["walk"].number())),
        walk_step=True,
        label=f"Step of the random walk in {node.key}",
        source=optional_text(fields, "source"),
        location=node.location,
    )
    return steps, levels


def read_formula(node: Node, scope: Scope, context: Context) -> Formula:
    fields = node.fields("value", ("by", *_DESCRIPTIONS))
    declared = read_axes(scope.strata, fields.get("by"))
    value = _by_level(scope, node.require(fields, "value", '"a formula"'), declared, context)
    axes = declared + ordered_axes(scope.strata, free_indices(value) - set(declared))
    require_few_elements(scope.strata, axes, node)
    return Formula(axes=axes, value=value, **_described(node, fields))


def read_equation(node: Node, scope: Scope, compartment: Compartment) -> Formula:
    fields = node.fields("value", _DESCRIPTIONS)
    written = node.require(fields, "value", '"the right-hand side"')
    value = _by_level(scope, written, compartment.axes, DYNAMIC)
    require_within(value, compartment.axes, written, f'"{node.key}"')
    return Formula(axes=compartment.axes, value=value, **_described(node, fields))


def read_wiener(node: Node, scope: Scope, compartments: dict[str, Compartment]) -> Wiener:
    if not isinstance(node.value, dict):
        raise node.wrong_type('a term for each compartment, as in { S = "-sigma*S*I" }')
    fields = node.table([*compartments, "by", "label", "source"])
    about = {key: field for key, field in fields.items() if key not in compartments}
    axes = read_axes(scope.strata, about.get("by"))
    terms = [read_equation(n, scope, compartments[k]) for k, n in fields.items() if k not in about]
    if not terms:
        mend = 'Give what multiplies it in each equation, as in { S = "-sigma*S*I" }.'
        raise node.key_error("missing-key", f'"{node.key}" moves no compartment.', mend)
    for term in terms:
        if missing := set(axes) - set(term.axes):
            raise fields[term.name].key_error(
                "stratum-mismatch",
                f'"{node.key}" is one process for each {min(missing)}, and "{term.name}" is not '
                "divided so.",
                'Leave out "by" for one process that all levels share.',
            )
    return Wiener(axes=axes, terms=tuple(terms), **_described(node, about))


def read_order(node: Node, scope: Scope) -> Expr | None:
    order = _scalar(scope, node, CONSTANT)
    return None if order == ONE else order


def read_event(node: Node, scope: Scope, compartments: dict[str, Compartment]) -> Event:
    fields = node.table(("at", "when", "fires_at_start", "set", "label", "source"))
    if ("at" in fields) == ("when" in fields):
        raise node.key_error(
            "missing-key",
            f'"{node.key}" needs exactly one of "at" and "when".',
            'Give a time, as in at = 20, or a condition, as in when = "I > 1000".',
        )
    if "at" in fields and "fires_at_start" in fields:
        raise fields["fires_at_start"].key_error(
            "unknown-key", '"fires_at_start" goes with "when", not with "at".', "Remove it."
        )
    plain = [name for name, compartment in compartments.items() if not compartment.axes]
    changes = node.require(fields, "set", '{ S = "S - 10" }').table(plain)
    return Event(
        time=_scalar(scope, fields["at"], _EVENT_TIME) if "at" in fields else None,
        condition=_scalar(scope, fields["when"], DYNAMIC) if "when" in fields else None,
        fires_at_start="fires_at_start" not in fields or optional_flag(fields, "fires_at_start"),
        assignments=tuple((name, _scalar(scope, new, DYNAMIC)) for name, new in changes.items()),
        **_described(node, fields),
    )
