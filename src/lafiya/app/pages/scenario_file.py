"""Adds scenarios to a project's own file of them, or takes them out. The rest stays as it is."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

import lafiya

_EMPTY = "format = 1\n"


def _parsed(text: str) -> Any:
    try:
        document = tomlkit.parse(text if text.strip() else _EMPTY)
        if all(isinstance(document.get(key, {}), dict) for key in ("scenarios", "targets")):
            return document
    except TOMLKitError:
        pass
    message = "Your scenarios have a fault, so none can be added or removed."
    raise lafiya.InputError("syntax", message, "Mend it under “Your scenarios, as text”.")


def own_labels(text: str) -> dict[str, str]:
    try:
        entries = _parsed(text).get("scenarios", {}).items()
    except lafiya.InputError:
        return {}
    return {n: str(entry.get("label", n)) for n, entry in entries if isinstance(entry, dict)}


def with_scenario(
    text: str,
    label: str,
    entry: Mapping[str, Any],
    targets: Mapping[str, Any],
    taken: Mapping[str, str],
) -> str:
    """`taken` are the labels of the scenarios that there are, by their names."""
    label = " ".join(label.split())
    if not label:
        raise lafiya.InputError("bad-option", "The scenario has no name.", "Give it one.")
    if label.casefold() in (other.casefold() for other in taken.values()):
        message = f"There is already a scenario called “{label}”."
        raise lafiya.InputError("repeated-name", message, "Give this one another name.")
    document = _parsed(text)
    stem = "own_" + "_".join(re.findall("[a-z0-9]+", label.lower()))[:30]
    names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
    name = next(n for n in names if n not in taken and n not in document.get("scenarios", {}))
    renamed = {old: f"{name}_goal_{i}" for i, old in enumerate(targets, 1)}
    reach = {"reach": {renamed[t]: lever for t, lever in entry["reach"].items()}} if targets else {}
    sections = {
        "targets": {renamed[old]: target for old, target in targets.items()},
        "scenarios": {name: {**entry, "label": label, **reach}},
    }
    for section, entries in sections.items():
        for key, value in entries.items():
            document.setdefault(section, tomlkit.table())[key] = _inline(value)
    return tomlkit.dumps(document)


def without_scenario(text: str, name: str) -> str:
    document = _parsed(text)
    document.get("scenarios", {}).pop(name, None)
    for target in list(document.get("targets", {})):
        if re.fullmatch(rf"{re.escape(name)}_goal_\d+", target):
            del document["targets"][target]
    return tomlkit.dumps(document)


def _inline(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(item) for key, item in value.items()})
    return table
