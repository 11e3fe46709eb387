"""A stratified model written out element by element, for algebra."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from lafiya.model.core import Formula, Model, Quantity, Wiener, element_name
from lafiya.model.expressions.tree import (
    ONE,
    ZERO,
    ByLevel,
    Call,
    Expr,
    Name,
    Sum,
    map_children,
    product,
    substitute,
    total,
)
from lafiya.model.size import require_flattenable

_Q = TypeVar("_Q", bound=Quantity)


@functools.lru_cache(maxsize=32)
def flatten(model: Model) -> Model:
    """The same model with no strata: "S" by risk becomes "S[low]" and "S[high]"."""
    if not model.strata:
        return model
    require_flattenable(model)

    def each(quantity: _Q) -> Iterator[tuple[_Q, dict[str, int]]]:
        for name, levels in model.elements(quantity):
            yield (
                replace(quantity, name=name, axes=()),
                dict(zip(quantity.axes, levels, strict=True)),
            )

    def flat(expr: Expr, at: Mapping[str, int] | None = None) -> Expr:
        return flatten_expression(model, expr, at or {})

    def end(name: Name | None, at: dict[str, int]) -> Name | None:
        element = flat(name, at) if name else None
        return element if isinstance(element, Name) else None

    def formulas(section: Mapping[str, Formula]) -> dict[str, Formula]:
        return {
            e.name: replace(e, value=flat(e.value, at))
            for f in section.values()
            for e, at in each(f)
        }

    def terms(process: Wiener, levels: dict[str, int]) -> tuple[Formula, ...]:
        return tuple(
            replace(e, value=flat(e.value, at))
            for term in process.terms
            for e, at in each(term)
            if levels.items() <= at.items()
        )

    return replace(
        model,
        strata={},
        compartments={
            e.name: replace(e, initial=flat(e.initial, at))
            for compartment in model.compartments.values()
            for e, at in each(compartment)
        },
        parameters={
            e.name: replace(e, value=flat(e.value, at))
            for parameter in model.parameters.values()
            for e, at in each(parameter)
        },
        inputs={
            name: replace(i, times=tuple(map(flat, i.times)), values=tuple(map(flat, i.values)))
            for name, i in model.inputs.items()
        },
        definitions=formulas(model.definitions),
        equations=formulas(model.equations),
        outputs=formulas(model.outputs),
        flows=tuple(
            replace(e, origin=end(e.origin, at), target=end(e.target, at), rate=flat(e.rate, at))
            for flow in model.flows
            for e, at in each(flow)
        ),
        noise=tuple(
            replace(process, terms=terms(process, levels))
            for whole in model.noise
            for process, levels in each(whole)
        ),
        order=model.order and flat(model.order),
        events=tuple(
            replace(
                e,
                time=e.time and flat(e.time),
                condition=e.condition and flat(e.condition),
                assignments=tuple((n, flat(v)) for n, v in e.assignments),
            )
            for e in model.events
        ),
    )


def flatten_expression(model: Model, expr: Expr, at: Mapping[str, int]) -> Expr:
    """`expr` at the levels `at`, with sums written out and elements named in full."""
    if isinstance(expr, Name):
        if not expr.index:
            return expr
        levels = (at[i] if isinstance(i, str) else i for i in expr.index)
        return Name(element_name(model.strata, expr.name, model.quantities[expr.name].axes, levels))
    if isinstance(expr, ByLevel):
        return flatten_expression(model, expr.items[at[expr.variable]], at)
    if isinstance(expr, Sum):
        return total(
            flatten_expression(model, expr.body, {**at, expr.variable: level})
            for level in range(expr.size)
        )
    return map_children(expr, lambda child: flatten_expression(model, child, at))


def with_levels(model: Model, expr: Expr) -> Expr:
    """An expression of the flat model, with each element named again by its levels."""
    elements: dict[str, Expr] = {
        element: Name(quantity.name, levels)
        for quantity in model.quantities.values()
        if quantity.axes
        for element, levels in model.elements(quantity)
    }
    return substitute(expr, elements)


@functools.lru_cache(maxsize=32)
def right_hand_sides(model: Model) -> dict[str, Expr]:
    """The derivative of each state, as the file writes it or as its flows add up."""
    flat = flatten(model)
    terms: dict[str, list[Expr]] = {state: [] for state in flat.states}
    for flow in flat.flows:
        if flow.target:
            terms[flow.target.name].append(flow.rate)
    for flow in flat.flows:
        if flow.origin:
            terms[flow.origin.name].append(-flow.rate)
    sums = {state: total(parts) for state, parts in terms.items()}
    return sums | {state: equation.value for state, equation in flat.equations.items()}


def inline(flat: Model, expr: Expr) -> Expr:
    """`expr` of a flat model with every definition written out."""
    needed = flat.dependencies(expr)
    written: dict[str, Expr] = {}
    for name, definition in flat.definitions.items():
        if name in needed:
            written[name] = substitute(definition.value, written)
    return substitute(expr, written)


def with_fixed(flat: Model, numbers: Mapping[str, Expr]) -> Model:
    """With zeros or ones in the place of some names, and without the terms that then vanish."""
    known = dict(numbers)

    def fixed(expr: Expr) -> Expr:
        if not isinstance(expr, Call):
            return substitute(expr, known)
        args = tuple(map(fixed, expr.args))
        if args == expr.args:
            return expr
        if expr.op in ("+", "*"):
            return total(args) if expr.op == "+" else product(args)
        if expr.op == "/":
            return ZERO if args[0] == ZERO else args[0] / args[1]
        if expr.op == "neg":
            return -args[0]
        return Call(expr.op, args)

    definitions = {}
    for name, definition in flat.definitions.items():
        definitions[name] = replace(definition, value=fixed(definition.value))
        known |= {name: ZERO} if definitions[name].value == ZERO else {}
    return replace(
        flat,
        compartments={
            n: replace(c, initial=fixed(c.initial)) for n, c in flat.compartments.items()
        },
        definitions=definitions,
        equations={n: replace(e, value=fixed(e.value)) for n, e in flat.equations.items()},
        flows=tuple(replace(flow, rate=fixed(flow.rate)) for flow in flat.flows),
    )


def unit_vessels(model: Model) -> list[str]:
    """An SBML compartment of size 1 is in every rate, and changes none."""
    return [name for name, p in model.parameters.items() if p.vessel and p.value == ONE]


@functools.lru_cache(maxsize=8)
def without_unit_vessels(model: Model) -> Model:
    units = unit_vessels(model)
    return with_fixed(model, dict.fromkeys(units, ONE)) if units else model
