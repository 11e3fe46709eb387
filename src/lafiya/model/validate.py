"""Refuses a model whose values cannot start a run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from lafiya.errors import InputError, Location
from lafiya.model.core import Compartment, Event, Model, Quantity, Strata, delays_in
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import CONDITIONS, Call, Expr, Name, free_indices, stratum_of
from lafiya.model.kinds import FEATURES, place_of

MAX_STATES = 20_000


def require_few_states(
    strata: Strata, compartments: Mapping[str, Compartment], place: Location
) -> None:
    count = sum(
        math.prod(len(strata[stratum_of(axis)]) for axis in c.axes) for c in compartments.values()
    )
    if count > MAX_STATES:
        raise InputError(
            "too-large",
            f"The model has {count:,} compartments; the limit is {MAX_STATES:,}.",
            "Use fewer strata or levels.",
            place,
        )


def validated(model: Model) -> Model:
    require_few_states(model.strata, model.compartments, model.where("compartments"))
    if model.until is not None and model.until <= model.start:
        raise InputError(
            "unordered-times",
            f'"until" must come after the start, {model.start:g}.',
            "It is a time on the model's clock, not a duration.",
            model.where("until"),
        )
    _require_constants(model)
    _require_conditions(model)
    require_one_kind(model)
    values = Values(model)
    waiting = {name for name, series in model.inputs.items() if not series.times}
    for parameter in model.parameters.values():
        _require_finite(model, parameter, values[parameter.name])
    _require_delays_and_order(model, values)
    for series in model.inputs.values():
        knots = np.array([[values.number(k) for k in ks] for ks in (series.times, series.values)])
        _require_finite(model, series, knots.sum())
        if (np.diff(knots[0]) <= 0).any():
            message = f'The times of "{series.name}" must rise.'
            raise InputError("unordered-times", message, "Put them in order.", series.location)
    for compartment in model.compartments.values():
        if waiting & model.dependencies(compartment.initial):
            continue
        start = values[compartment.name]
        _require_finite(model, compartment, start)
        if not compartment.signed and (start < 0).any():
            name, levels = next(e for e in model.elements(compartment) if start[e[1]] < 0)
            raise InputError(
                "negative-start",
                f'"{name}" starts at {start[levels]:g}, but a count cannot be negative.',
                "Give it a start of 0 or more.",
                compartment.location,
            )
    return model


def missed_events(model: Model) -> Iterator[tuple[Event, str]]:
    """Each event that is dated before the start, and a sentence that says so."""
    for event in model.events:
        if event.time and (time := Values(model).number(event.time)) < model.start:
            yield (
                event,
                f'The event "{event.name}" is at {time:g}, before the start at {model.start:g}, '
                "so it never happens.",
            )


def _require_constants(model: Model) -> None:
    constants: list[tuple[Quantity, tuple[Expr, ...]]] = [
        *((p, (p.value,)) for p in model.parameters.values()),
        *((i, i.times + i.values) for i in model.inputs.values()),
        *((e, (e.time,)) for e in model.events if e.time),
    ]
    for quantity, expressions in constants:
        uses = model.dependencies(*expressions)
        _refuse(quantity, uses & {"t", *model.compartments}, "changes with time")
        if quantity.name in model.parameters and quantity.name in uses:
            message = f'"{quantity.name}" rests on itself.'
            raise InputError("circular-definition", message, "Give a number.", quantity.location)
    for compartment in model.compartments.values():
        uses = model.dependencies(compartment.initial)
        _refuse(compartment, uses & model.compartments.keys(), "is a compartment")


def require_one_kind(model: Model) -> None:
    """With its delays and its order constant. A scenario's changes must keep to this too."""
    if model.kinds[1:] or (model.kinds and model.looks_back and not model.delays):
        kind = model.kinds[-1]
        other = FEATURES[model.kinds[0] if model.kinds[1:] else "delay"]
        message = f"A model cannot have both {other} and {FEATURES[kind]}."
        mend = 'Make a variant for each, with "extends".'
        raise InputError("wrong-kind", message, mend, place_of(model, kind))
    if model.order and model.events:
        raise InputError(
            "wrong-kind",
            "A model with a fractional order cannot have events: authors differ on what the "
            "derivative remembers of a jump.",
            "Move the people by a flow that lasts a short time.",
            model.events[0].location,
        )
    fixed = [("A delay", delay, entry.location) for delay, entry in _delays(model)]
    fixed += [("The order", model.order, model.where("order"))] if model.order else []
    for what, expr, place in fixed:
        if model.varies(expr):
            raise InputError(
                "misplaced-name",
                f'{what} must be constant, and "{to_text(expr, model)}" changes with time.',
                "Use a number or a parameter, and let no scenario change it from a date.",
                place,
            )


def _delays(model: Model) -> Iterator[tuple[Expr, Quantity]]:
    yield from model.delays.items()
    for formula in (*model.definitions.values(), *model.outputs.values()) * model.looks_back:
        yield from ((delay, formula) for delay in delays_in(formula.value))


def _require_delays_and_order(model: Model, values: Values) -> None:
    for delay, entry in _delays(model):
        lengths = values.of(delay, tuple(free_indices(delay)))
        if not (np.isfinite(lengths) & (lengths >= 0)).all():
            message = f'The delay "{to_text(delay, model)}" comes to {lengths.min():g}.'
            mend = "A delay is a number from 0 up: a rate cannot rest on the future."
            raise InputError("bad-range", message, mend, entry.location)
    if model.order and not 0 < (order := values.number(model.order)) <= 1:
        mend = "Give an order above 0 and at most 1."
        raise InputError("bad-range", f"The order comes to {order:g}.", mend, model.where("order"))


def _require_conditions(model: Model) -> None:
    for event in model.events:
        test = event.trigger
        while isinstance(test, Name) and test.name in model.definitions:
            test = model.definitions[test.name].value
        if event.condition and not (isinstance(test, Call) and test.op in CONDITIONS):
            raise InputError(
                "wrong-type",
                f'The "when" of "{event.name}" is no condition.',
                'Give a time, as in at = 20, or a comparison, as in when = "I > 1000".',
                event.location,
            )


def _refuse(quantity: Quantity, moving: set[str], reason: str) -> None:
    if moving:
        raise InputError(
            "misplaced-name",
            f'The value of "{quantity.name}" rests on "{min(moving)}", which {reason}.',
            "Use a parameter in its place.",
            quantity.location,
        )


def _require_finite(model: Model, quantity: Quantity, value: Array) -> None:
    if not np.isfinite(value).all():
        raise InputError(
            "not-finite",
            f'"{quantity.name}" does not come to a finite number.',
            "Look for a division by zero, an overflow, or the log or root of a negative number.",
            quantity.location or model.where(),
        )
