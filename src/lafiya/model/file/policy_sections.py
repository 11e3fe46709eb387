"""Reads the sections on policy: what to count, targets, scenarios, costs and programmes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from lafiya.errors import InputError, closest, listing, suggest
from lafiya.model.core import Model, base_name
from lafiya.model.expressions.tree import ZERO, Expr, free_indices
from lafiya.model.file.document import Node, optional_flag, optional_text
from lafiya.model.file.fit_sections import one_series, section_fields, series_names
from lafiya.model.file.naming import select_elements
from lafiya.model.file.scope import CONSTANT, DYNAMIC, Scope
from lafiya.model.file.strata import require_within
from lafiya.model.policy import (
    Change,
    Cost,
    Effect,
    Policy,
    Programme,
    Reach,
    Scenario,
    Target,
    Withdrawal,
)

POLICY_SECTIONS = ("policy", "targets", "scenarios", "costs", "programmes")
_ACTIONS: tuple[Literal["set", "scale"], ...] = ("set", "scale")
_TIMING = ("from", "by", "until")
_COUNTS = ("infections", "deaths", "disability", "years_lost")


def read_policy(model: Model, sections: dict[str, dict[str, Node]], scope: Scope) -> Model:
    """The model with these entries added to those that it has."""
    model = replace(
        model,
        policy=_policy(model, sections["policy"], scope),
        targets={**model.targets, **{k: _target(model, n) for k, n in sections["targets"].items()}},
        costs={**model.costs, **{k: _cost(n, scope) for k, n in sections["costs"].items()}},
    )
    for name, node in sections["scenarios"].items():
        model = replace(model, scenarios={**model.scenarios, name: _scenario(model, node, scope)})
    programmes = {k: _programme(model, n, scope) for k, n in sections["programmes"].items()}
    return replace(model, programmes={**model.programmes, **programmes})


def _policy(model: Model, entries: dict[str, Node], scope: Scope) -> Policy:
    numbers = {"discount": _share, "donors": _share, "tail": _amount, "threshold": _amount}
    keys = ("from", "until", "horizon", *numbers, "currency", "show", "cascade", *_COUNTS)
    fields = section_fields(entries, "policy", (*keys, "as_baseline"))
    found: dict[str, Any] = {
        key: scope.read(fields[key], DYNAMIC) for key in _COUNTS if key in fields
    }
    for key, node in fields.items():
        if key in ("from", "until", "horizon"):
            found["start" if key == "from" else key] = node.number()
        elif key in ("show", "cascade"):
            found[key] = tuple(
                n for item in node.items() for n in series_names(model, item.text(), item)
            )
        elif key == "as_baseline":
            found[key] = tuple(_single_definition(model, item) for item in node.items())
        elif key in numbers:
            found[key] = numbers[key](node)
        elif key == "currency":
            found[key] = node.text()
    policy = replace(model.policy, **found)
    if "years_lost" in fields and policy.deaths is None:
        raise fields["years_lost"].key_error(
            "missing-key",
            "Years are lost by deaths, which are not named.",
            'Add deaths = "the flow".',
        )
    if "horizon" in fields and found["horizon"] < (end := policy.until or model.start):
        raise fields["horizon"].wrong_type(f"a time on the model's clock, from {end:g} on")
    return policy


def _single_definition(model: Model, node: Node) -> str:
    single = [name for name, formula in model.definitions.items() if not formula.axes]
    if node.text() not in single:
        message = f'"{node.text()}" is not a definition without strata.'
        raise node.error("unknown-name", message, suggest(node.text(), single))
    return node.text()


def _share(node: Node) -> float:
    if not 0 <= node.number() <= 1:
        raise node.wrong_type("a fraction between 0 and 1, as 0.03 is for 3%")
    return node.number()


def _amount(node: Node) -> float:
    if node.number() < 0:
        raise node.wrong_type("a number that is not negative")
    return node.number()


def _summed(node: Node, scope: Scope) -> Expr:
    expr = scope.read(node, DYNAMIC)
    return scope.summed_over(expr, free_indices(expr))


def _target(model: Model, node: Node) -> Target:
    kinds = ("at_least", "at_most", "falls_by")
    fields = node.table(("of", "at", "since", "label", "private", *kinds))
    given = [kind for kind in kinds if kind in fields]
    if len(given) != 1 or ("since" in fields) != (given == ["falls_by"]):
        raise node.key_error(
            "missing-key",
            "A target has one condition.",
            'Give "at_least", or "at_most", or "falls_by" with "since".',
        )
    series = node.require(fields, "of", '"an output"')
    times = [node.require(fields, "at", "2030"), *([fields["since"]] if "since" in fields else [])]
    for time in times:
        if time.number() < model.start:
            raise time.wrong_type(f"a time after the model's start, {model.start:g}")
    return Target(
        name=node.key,
        label=optional_text(fields, "label", node.key.replace("_", " ")),
        series=one_series(model, series.text(), series),
        at=times[0].number(),
        level=1 - _share(fields["falls_by"]) if times[1:] else fields[given[0]].number(),
        at_least=given == ["at_least"],
        since=times[1].number() if times[1:] else None,
        listed=not optional_flag(fields, "private"),
    )


def _cost(node: Node, scope: Scope) -> Cost:
    fields = node.table(
        ("of", "each", "range", "illustrative", "fixed", "label", "source", "year", "place")
    )
    each = _amount(node.require(fields, "each", "the price of one"))
    ends = tuple(map(_amount, fields["range"].items())) if "range" in fields else ()
    if "range" in fields and (len(ends) != 2 or not ends[0] <= each <= ends[1]):
        raise fields["range"].error(
            "bad-range", f"The range must hold the price, {each:g}.", "Write [low, high]."
        )
    return Cost(
        name=node.key,
        label=optional_text(fields, "label", node.key.replace("_", " ")),
        units=_summed(node.require(fields, "of", '"a flow, or a number of people"'), scope),
        each=each,
        range=(ends[0], ends[1]) if ends else None,
        illustrative=optional_flag(fields, "illustrative"),
        source=optional_text(fields, "source"),
        year=int(_amount(fields["year"])) if "year" in fields else None,
        place=optional_text(fields, "place"),
        fixed=optional_flag(fields, "fixed"),
    )


def _cost_name(model: Model, node: Node) -> str:
    if node.text() not in model.costs:
        message = f'"{node.text()}" is not an entry of [costs].'
        raise node.error("unknown-name", message, suggest(node.text(), model.costs))
    return node.text()


def _programme(model: Model, node: Node, scope: Scope) -> Programme:
    fields = node.table(
        ("cost", "need", "coverage", "saturation", "floor", "average", "donors", "label", *_ACTIONS)
    )
    cost = _cost_name(model, node.require(fields, "cost", '"an entry of [costs]"'))
    coverage = _summed(fields["coverage"], scope) if "coverage" in fields else ZERO
    saturation = _share(fields["saturation"]) if "saturation" in fields else 1.0
    effects = []
    for action in _ACTIONS:
        for entry in fields[action].table().values() if action in fields else ():
            among = {**model.parameters, **model.inputs, **model.definitions}
            select_elements(model, entry.key, among, "a parameter", entry.location)
            if len(entry.items()) != 2:
                raise entry.wrong_type("two numbers: at no coverage, and at full")
            effects.append(Effect(entry.key, action, *(end.number() for end in entry.items())))
    if not effects:
        raise node.key_error(
            "missing-key", "This programme changes nothing.", "Add set = { name = [none, full] }."
        )
    floor: float | Literal["current"] = 0.0
    if "floor" in fields:
        floor = "current" if fields["floor"].value == "current" else _amount(fields["floor"])
    return Programme(
        name=node.key,
        label=optional_text(fields, "label", node.key.replace("_", " ")),
        cost=cost,
        need=_summed(node.require(fields, "need", '"the number who could be covered"'), scope),
        coverage=coverage,
        saturation=saturation,
        floor=floor,
        effects=tuple(effects),
        average=optional_flag(fields, "average"),
        donors=_share(fields["donors"]) if "donors" in fields else None,
        location=node.location,
    )


def _scenario(model: Model, node: Node, scope: Scope) -> Scenario:
    doing = (*_ACTIONS, *_TIMING, "reach", "includes", "withdraw", "reallocate")
    fields = node.table((*doing, "break_even", "risk", "label", "group", "show", "note"))
    withdrawal = None
    if "withdraw" in fields or "reallocate" in fields:
        share = _share(node.require(fields, "withdraw", "0.5"))
        reallocate = optional_flag(fields, "reallocate")
        withdrawal = Withdrawal(share, reallocate, *_dates(model, node, fields))
    changes = [
        _change(model, action, entry, fields, scope)
        for action in _ACTIONS
        if action in fields
        for entry in fields[action].table().values()
    ]
    reaches = (
        [_reach(model, node.key, entry, fields) for entry in fields["reach"].table().values()]
        if "reach" in fields
        else []
    )
    for item in fields["includes"].items() if "includes" in fields else ():
        if item.text() not in model.scenarios:
            raise item.error(
                "unknown-name",
                f'No scenario "{item.text()}" comes before this one.',
                suggest(item.text(), model.scenarios),
            )
        changes += [c for c in model.scenarios[item.text()].changes if c not in changes]
        reaches += [r for r in model.scenarios[item.text()].reaches if r not in reaches]
        if other := model.scenarios[item.text()].withdrawal:
            if withdrawal not in (None, other):
                raise item.error("repeated-name", "Donors withdraw twice here.", "Keep one.")
            withdrawal = other
    for part in ("target", "lever"):
        if len({getattr(reach, part) for reach in reaches}) < len(reaches):
            raise node.key_error(
                "repeated-name",
                f"This scenario has one {part} twice.",
                "Give each target a lever of its own.",
            )
    shown = fields["show"].items() if "show" in fields else []
    return Scenario(
        name=node.key,
        label=optional_text(fields, "label", node.key.replace("_", " ")),
        changes=tuple(changes),
        reaches=tuple(reaches),
        risk=optional_flag(fields, "risk"),
        group=optional_text(fields, "group"),
        show=tuple(name for item in shown for name in series_names(model, item.text(), item)),
        note=optional_text(fields, "note").strip(),
        withdrawal=withdrawal,
        break_even=_cost_name(model, fields["break_even"]) if "break_even" in fields else "",
        location=node.location,
    )


def _reach(model: Model, scenario: str, node: Node, shared: dict[str, Node]) -> Reach:
    if node.key not in model.targets:
        mend = (
            suggest(node.key, model.targets)
            or 'Add it there, as { of = "an output", at_least = 95, at = 2030 }.'
        )
        raise node.key_error("unknown-name", f'"{node.key}" is not an entry of [targets].', mend)
    select_elements(
        model,
        node.text(),
        {**model.parameters, **model.inputs},
        "a parameter or input",
        node.location,
    )
    return Reach(scenario, node.key, node.text(), *_dates(model, node, shared))


def _dates(
    model: Model, node: Node, fields: dict[str, Node]
) -> tuple[float | None, float | None, float | None]:
    start, full, end = (fields[key].number() if key in fields else None for key in _TIMING)
    if start is None and any(key in fields for key in _TIMING):
        start = model.start
    dates = [date for date in (start, full, end) if date is not None]
    if dates != sorted(dates):
        raise node.key_error(
            "unordered-times",
            'The dates must come in the order "from", "by", "until".',
            'A change starts at "from", is complete at "by" and is lifted at "until".',
        )
    return start, full, end


def _not_a_lever(model: Model, node: Node) -> InputError:
    name, values = base_name(node.key), [*model.parameters, *model.inputs]
    levers = [parameter.name for parameter in model.parameters.values() if parameter.control]
    near = None if name in model.outputs else closest(name, values)
    message = (
        f'"{name}" is an output, which a scenario can "reach" as a target but cannot set.'
        if name in model.outputs
        else f'"{name}" is not a parameter or input of this model.'
    )
    mend = f'Did you mean "{near}"? ' * bool(near) + f"The levers are {listing(levers or values)}."
    return node.key_error("unknown-name", message, mend)


def _change(
    model: Model, action: Literal["set", "scale"], node: Node, shared: dict[str, Node], scope: Scope
) -> Change:
    fields = {key: shared[key] for key in _TIMING if key in shared} | node.fields("value", _TIMING)
    start, full, end = _dates(model, node, fields)
    if base_name(node.key) not in model.quantities:
        raise _not_a_lever(model, node)
    quantity, _ = select_elements(model, node.key, model.quantities, "a name", node.location)
    if start is not None and quantity.name in model.compartments:
        raise node.key_error(
            "misplaced-name",
            f'A scenario can change where "{quantity.name}" starts, but not its later value.',
            "Leave out the dates, or change a rate that feeds it.",
        )
    written = node.require(fields, "value", "a number")
    value = scope.read(written, CONSTANT)
    require_within(value, quantity.axes, written, f'"{quantity.name}"')
    return Change(
        name=node.key,
        action=action,
        value=value,
        start=start,
        full=full,
        end=end,
        location=node.location,
    )
