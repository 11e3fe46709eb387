"""The tasks that give a project its model."""

from __future__ import annotations

import re
from dataclasses import asdict

import tomlkit

import lafiya
from lafiya.app.work.task import Answer, Order, task

VALUE = "value:"
_PASTED = "Pasted equations"


@task("Listing the catalogue")
def catalogue(order: Order) -> Answer:
    return Answer(data=lafiya.list_models())


@task("Opening the model")
def shipped(order: Order) -> Answer:
    return Answer(data=lafiya.to_project(order.typed["name"][0]))


@task("Reading the equations")
def paste(order: Order) -> Answer:
    """Values and ticks that were given for other equations are let be."""
    typed = order.typed
    text = "".join(typed.get("text", ()))
    bare = lafiya.read_equations(text, name=_PASTED)
    compartments = [reading.name for reading in bare.readings if reading.kind == "equation"]
    given = {name: "".join(typed.get(VALUE + name, ())).strip() for name in bare.missing}
    found = lafiya.read_equations(
        text,
        {name.removesuffix("(0)"): value for name, value in given.items() if value},
        infected=[name for name in typed.get("infected", ()) if name in compartments],
        name=_PASTED,
    )
    told = {
        "compartments": compartments,
        "missing": list(bare.missing),
        "notes": list(found.notes),
        "readings": [asdict(reading) for reading in found.readings],
    }
    toml = found.toml
    for key in ("name", "time_unit"):
        if value := "".join(typed.get(key, ())).strip():
            line = tomlkit.dumps({key: value}).strip().replace("\\", r"\\")
            toml = re.sub(rf"(?m)^(# )?{key} = .*$", line, toml, count=1)
    return Answer(data=(toml, told))
