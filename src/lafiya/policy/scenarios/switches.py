"""One model that holds every scenario, each behind a switch.

All scenarios then take the same solver steps until they part, so a difference between them is
never an artefact of the solver, and they share one compiled kernel.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from lafiya.errors import InputError
from lafiya.model.core import Compartment, Formula, Input, Model, Parameter, Quantity, base_name
from lafiya.model.expressions.tree import ONE, ZERO, Expr, Name, Number, map_children, names
from lafiya.model.file.editing import revise, with_quantity
from lafiya.model.file.naming import select_elements
from lafiya.model.policy import Change, Scenario
from lafiya.model.validate import require_one_kind


@dataclass(frozen=True, eq=False)
class Switched:
    """`model` follows a scenario where the parameter `switch(scenario)` is 1, and not where 0."""

    model: Model
    renamed: Mapping[str, str]

    def column(self, element: str) -> str:
        """The name under which draws reach a parameter that scenarios may have wrapped."""
        base = base_name(element)
        return self.renamed.get(base, base) + element.removeprefix(base)


def switch(scenario: Scenario) -> str:
    return f"<{scenario.name.replace('[', '(')} on>"


def with_switches(model: Model, scenarios: Sequence[Scenario]) -> Switched:
    by_name: dict[str, list[tuple[Scenario, Change]]] = {}
    for scenario in scenarios:
        model = with_quantity(model, Parameter(name=switch(scenario), value=ZERO))
        for change in scenario.changes:
            by_name.setdefault(base_name(change.name), []).append((scenario, change))
    renamed = {name: f"<{name}_as_is>" for name in by_name if name not in model.compartments}
    original = model
    for name, changes in by_name.items():
        quantity = original.quantities[name]
        if isinstance(quantity, Compartment):
            value = quantity.initial
        else:
            model = with_quantity(_without(model, name), replace(quantity, name=renamed[name]))
            value = Name(renamed[name], quantity.axes)
        for number, (scenario, change) in enumerate(changes):
            model, timing = _timing(model, change)
            weight = (
                Name(switch(scenario)) * timing * change.weight * _mask(original, quantity, change)
            )
            new = _renaming(change.value, renamed)
            value = (
                value * (1 + weight * (new - 1))
                if change.action == "scale"
                else value + weight * (new - value)
            )
            step = Formula(name=f"<{name} {number}>", axes=quantity.axes, value=value)
            model, value = with_quantity(model, step), step.symbol
        if isinstance(quantity, Compartment):
            model = with_quantity(model, replace(quantity, initial=value))
        else:
            model = with_quantity(model, Formula(name=name, axes=quantity.axes, value=value))
    model = _settled(_holding(model, original, renamed))
    require_one_kind(model)
    return Switched(model, renamed)


def _holding(model: Model, original: Model, renamed: Mapping[str, str]) -> Model:
    """Held parameters rest on the values as they are, however many others lie between."""
    as_is = dict(renamed)
    held = [p for p in original.parameters.values() if p.held and p.name not in renamed]
    between = original.dependencies(*(parameter.value for parameter in held))
    for name, parameter in original.parameters.items():
        if name in between and not as_is.keys().isdisjoint(names(parameter.value)):
            value = _renaming(parameter.value, as_is)
            model = with_quantity(model, replace(parameter, name=f"<{name} held>", value=value))
            as_is[name] = f"<{name} held>"
    for parameter in held:
        model = with_quantity(model, replace(parameter, value=_renaming(parameter.value, as_is)))
    return model


def _without(model: Model, name: str) -> Model:
    return replace(
        model,
        parameters={k: v for k, v in model.parameters.items() if k != name},
        inputs={k: v for k, v in model.inputs.items() if k != name},
        definitions={k: v for k, v in model.definitions.items() if k != name},
    )


def _renaming(expr: Expr, renamed: Mapping[str, str]) -> Expr:
    if isinstance(expr, Name):
        return Name(renamed.get(expr.name, expr.name), expr.index)
    return map_children(expr, lambda child: _renaming(child, renamed))


def _mask(model: Model, quantity: Quantity, change: Change) -> Expr:
    _, chosen = select_elements(model, change.name, model.quantities, "a name")
    blank = Formula(name="", axes=quantity.axes, value=ZERO)
    return revise(model, blank, chosen.values(), ONE).value


def _timing(model: Model, change: Change) -> tuple[Model, Expr]:
    """How much of a change is in force: an input that goes from 0 to 1, and perhaps back."""
    if change.start is None:
        return model, ONE
    name = f"<from {change.start} by {change.full}>"
    ramps = change.full is not None and change.full > change.start
    times = (change.start, change.full or 0.0) if ramps else (change.start - 1, change.start)
    rise = Input(
        name=name,
        times=tuple(map(Number, times)),
        values=(ZERO, ONE),
        between="linear" if ramps else "step",
    )
    model, share = with_quantity(model, rise), rise.symbol * ONE
    if change.end is not None:
        fall = Input(
            name=f"<until {change.end}>",
            times=(Number(change.end - 1), Number(change.end)),
            values=(ONE, ZERO),
        )
        model, share = with_quantity(model, fall), share * fall.symbol
    return model, share


def _settled(model: Model) -> Model:
    """Parameters that now change with time become definitions, and definitions go in order."""
    fixed = [(i, i.times + i.values) for i in model.inputs.values()]
    for quantity, expressions in [*fixed, *((e, (e.time,)) for e in model.events if e.time)]:
        if "t" in model.dependencies(*expressions):
            raise InputError(
                "misplaced-name",
                f'A scenario changes from a date a parameter that "{quantity.name}" is made of.',
                f'Change "{quantity.name}" itself, or leave out the date.',
                quantity.location,
            )
    moving = {n: p for n, p in model.parameters.items() if "t" in model.dependencies(p.value)}
    formulas = {n: Formula(name=n, axes=p.axes, value=p.value) for n, p in moving.items()}
    formulas |= model.definitions
    graph = {
        name: sorted(names(formula.value) & formulas.keys()) for name, formula in formulas.items()
    }
    return replace(
        model,
        parameters={n: p for n, p in model.parameters.items() if n not in moving},
        definitions={name: formulas[name] for name in TopologicalSorter(graph).static_order()},
    )
