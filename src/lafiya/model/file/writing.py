"""A model as the text of one file that stands alone."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from lafiya.errors import InputError
from lafiya.model.core import CATALOG, FORMAT, Model, Quantity
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import ZERO, ByLevel, Call, Expr, Name, Number, map_children
from lafiya.model.file.document import Node
from lafiya.model.file.quantities import DATA_KEYS
from lafiya.model.file.reading import SECTIONS, SETTINGS
from lafiya.model.fit_plan import LogRange

HEADER = """\
# A Lafiya model. Edit it in any text editor, then try:
#   lafiya check FILE       lafiya analyze FILE       lafiya report FILE
# Text after a # is a comment. Expressions go in quotes; t is time.
"""
COMMENTS = {
    "strata": "Groups that compartments and parameters can be split by.",
    "compartments": "Each compartment, with its size at the start.",
    "parameters": "Constants. A range bounds fits and spans sensitivity analyses.",
    "inputs": "Values that change with time.",
    "definitions": "Names for formulas that are used elsewhere.",
    "flows": 'Each is "from -> to : people per unit time". An empty end is the outside.',
    "equations": "The derivative of each compartment.",
    "noise": "Wiener processes. Each gives what multiplies its dW in a compartment's equation.",
    "events": "Sudden changes, at a time or when a condition turns true.",
    "outputs": "What to report. yearly(x) sums a flow over each year.",
    "data": "Tables to fit to.",
    "observations": "Which series of the data measures which output.",
    "fit": "How to fit, unless the command says otherwise.",
    "outside": "Other people's figures, shown beside the fit and never fitted.",
    "rounds": "Earlier publications of the data, shown and never fitted.",
    "breakdowns": "Outputs that are parts of a total, for a table of their shares.",
    "claims": 'What a paper says. "lafiya check" recomputes each.',
    "policy": "What comparisons count, and over which years.",
    "targets": "Goals, whose chances are given. A scenario may solve for them with reach.",
    "costs": "Prices on flows and on person-time.",
    "programmes": "What a budget can buy.",
    "scenarios": "Changes to compare with the model as it stands.",
}


def model_toml(model: Model, folder: Path, changed: Collection[str] = ()) -> str:
    """The file's own entries and comments, with `extends` merged and the `changed` names renewed.

    A model that came from no TOML file is written from its parts.
    """
    root = model.document if isinstance(model.document, Node) else None
    tree: dict[str, Any] = _plain(root) if root else _from_parts(model)
    nodes = root.table() if root else {}
    tree |= {"name": model.name} | (
        {"infected": list(model.infected)}
        if "infected" in changed and model.infected is not None
        else {}
    )
    if not model.citation:
        tree.pop("citation", None)
    for section, key in (("compartments", "initial"), ("parameters", "value"), ("inputs", "")):
        for name in set(changed) & getattr(model, section).keys():
            _renew(model, tree, section, name, key)
    tree.pop("data", None)
    if model.data_files:
        tree["data"] = {
            "files": [_reference(file, folder) for file in model.data_files],
            **({"place": model.place} if model.place else {}),
        }
    if not model.assessment.outside:
        tree.pop("outside", None)
    tree["rounds"] = {name: _reference(f, folder) for name, f in model.assessment.rounds.items()}
    lines = [HEADER]
    lines += [
        entry_line(key, tree[key], nodes.get(key) if key != "format" else None)
        for key in SETTINGS
        if key in tree and key != "extends"
    ]
    for section in SECTIONS:
        if entries := tree.get(section):
            own = nodes[section].table() if section in nodes else {}
            lines += [
                "",
                f"[{section}]",
                *([f"# {COMMENTS[section]}"] if section in COMMENTS else []),
            ]
            lines += [entry_line(name, value, own.get(name)) for name, value in entries.items()]
    return "\n".join(lines) + "\n"


def _plain(node: Node) -> Any:
    if isinstance(node.value, dict):
        return {key: _plain(item) for key, item in node.value.items()}
    return [_plain(item) for item in node.value] if isinstance(node.value, list) else node.value


def _renew(model: Model, tree: dict[str, Any], section: str, name: str, key: str) -> None:
    quantity = model.quantities[name]
    if name not in tree[section]:  # the steps of a random walk
        base = name.removesuffix("_step")
        tree["inputs"][base]["steps"] = _expression(model, model.parameters[name].value)
        return
    old = tree[section][name]
    entry = (
        {k: v for k, v in old.items() if k not in (*DATA_KEYS, "walk", "steps") or key}
        if isinstance(old, dict)
        else {}
    )
    if key:
        entry[key] = _expression(model, getattr(quantity, key))
    else:
        entry |= {
            part: [_expression(model, knot) for knot in getattr(quantity, part)]
            for part in ("times", "values")
        }
    tree[section][name] = entry | {"source": quantity.source}


def _expression(model: Model, expr: Expr) -> Any:
    if isinstance(expr, ByLevel):
        return [_expression(model, item) for item in expr.items]
    if isinstance(expr, Number):
        return (
            int(expr.value) if expr.value % 1 == 0 and abs(expr.value) < 1e15 else float(expr.value)
        )
    return to_text(_as_written(model, expr), model)


def _as_written(model: Model, expr: Expr) -> Expr:
    if isinstance(expr, Name) and "[" in expr.name:
        return Name(_flat_name(expr.name))
    if (
        isinstance(expr, Call)
        and expr.op == "delay"
        and getattr(expr.args[0], "name", "") in model.parameters
    ):
        return _as_written(model, expr.args[0])
    if isinstance(expr, Call) and expr.op == "integral":
        return Call("cumulative", (_as_written(model, expr.args[0]),))
    if isinstance(expr, Call) and expr.op == "later":
        raise InputError(
            "unsupported", "An output over a period cannot be written from this form of the model."
        )
    return map_children(expr, lambda child: _as_written(model, child))


def _flat_name(name: str) -> str:
    return re.sub(r"[\[,]", "_", name.rstrip("]"))


def _from_parts(model: Model) -> dict[str, Any]:
    def entries(quantities: Mapping[str, Quantity], key: str) -> dict[str, Any]:
        found = {}
        for name, quantity in quantities.items():
            more = {
                k: v
                for k in ("signed", "tally", "label", "unit", "source", "range")
                if (v := getattr(quantity, k, None))
            }
            if isinstance(more.get("range"), LogRange):
                more["scale"] = "log"
            value = _expression(model, getattr(quantity, key))
            found[_flat_name(name)] = {key: value, **more} if more else value
        return found

    moved = {end.name for flow in model.flows for end in (flow.origin, flow.target) if end}
    still = [
        name
        for name in model.compartments
        if model.equations and name not in {*moved, *model.equations}
    ]
    outputs = {n: o for n, o in model.outputs.items() if "later(" not in to_text(o.value)}
    settings = {"time_unit": model.time_unit, "start": model.start, "until": model.until}
    settings["order"] = model.order and _expression(model, model.order)
    return {
        "format": FORMAT,
        **{key: value for key, value in settings.items() if value},
        **({} if model.infected is None else {"infected": list(map(_flat_name, model.infected))}),
        "compartments": entries(model.compartments, "initial"),
        "parameters": entries(model.parameters, "value"),
        "inputs": {
            name: {
                **{
                    part: [_expression(model, k) for k in getattr(series, part)]
                    for part in ("times", "values")
                },
                "between": series.between,
            }
            for name, series in model.inputs.items()
        },
        "definitions": entries(
            {n: d for n, d in model.definitions.items() if n in model.dependencies(*_uses(model))},
            "value",
        ),
        "flows": {
            flow.name: (
                f"{flow.origin.name if flow.origin else ''} -> "
                f"{flow.target.name if flow.target else ''} : {_expression(model, flow.rate)}"
            ).strip()
            for flow in model.flows
        },
        "equations": entries(model.equations, "value")
        | dict.fromkeys(still, _expression(model, ZERO)),
        "noise": {
            _flat_name(process.name): entries({t.name: t for t in process.terms}, "value")
            for process in model.noise
        },
        "events": {
            f"event_{i}": {
                "at" if e.time else "when": _expression(model, e.trigger),
                **({} if e.fires_at_start else {"fires_at_start": False}),
                "set": {name: _expression(model, v) for name, v in e.assignments},
            }
            for i, e in enumerate(model.events, start=1)
        },
        "outputs": entries(outputs, "value"),
    }


def _uses(model: Model) -> list[Expr]:
    quantities = (*model.parameters.values(), *model.inputs.values())
    return [
        *model.dynamics,
        *model.diffusion,
        *filter(None, [model.order]),
        *(o.value for o in model.outputs.values()),
        *(c.initial for c in model.compartments.values()),
        *(q.symbol for q in quantities),
        *(part for event in model.events for part in event.expressions),
    ]


def _reference(file: Path, folder: Path) -> str:
    if file.is_relative_to(CATALOG):
        return "catalog:" + file.relative_to(CATALOG).as_posix()
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return file.absolute().as_posix()


def entry_line(key: str, value: Any, node: Node | None = None) -> str:
    """An entry, with the comments and blank line that stood above it."""
    above = node.source.lines_above(node.key_span[0], 28) if node else []
    count = next((i for i, line in enumerate(above) if not line.startswith("#")), 0)
    comments = [line for line in above[:count][::-1] if line[2:] not in COMMENTS.values()]
    return "\n".join(
        [
            *[""] * (above[count:][:1] == [""]),
            *comments,
            f"{tomlkit.key(key).as_string()} = {_value(value)}",
        ]
    )


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{tomlkit.key(k).as_string()} = {_value(v)}" for k, v in value.items())
            + " }"
        )
    if isinstance(value, list | tuple):
        items = [_value(item) for item in value]
        long = sum(map(len, items)) > 100 and any(len(item) > 24 for item in items)
        return (
            "[\n" + "".join(f"    {item},\n" for item in items) + "]"
            if long
            else f"[{', '.join(items)}]"
        )
    return str(tomlkit.item(value).as_string())
