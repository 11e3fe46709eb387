"""A pasted system as a model file, with how each part of it was read."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lafiya.errors import InputError, Location, listing, suggest
from lafiya.model.core import FORMAT
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Call, Expr, Name, Number, names, substitute, walk
from lafiya.model.file.document import read_document
from lafiya.model.file.reading import read_model
from lafiya.model.file.scope import BLANK
from lafiya.model.file.writing import COMMENTS, HEADER, entry_line
from lafiya.model.paste.quantities import per_period
from lafiya.model.paste.reading import System, find_key, read_system
from lafiya.model.paste.values import Given, constant, modest


@dataclass(frozen=True)
class Reading:
    """`kind` is "equation", "noise", "definition", "parameter" or "start".

    With noise, an equation is its drift, and each of its other terms is a reading of its own.
    """

    kind: str
    name: str
    line: int
    written: str
    read: str


@dataclass(frozen=True)
class Pasted:
    """`toml` is the model file. It opens once what is `missing`, such as "S(0)", is filled in.

    `order` is that of Caputo's derivative, if the equations have one.
    """

    toml: str
    readings: tuple[Reading, ...]
    missing: tuple[str, ...]
    notes: tuple[str, ...]
    order: str = ""


def pasted_model(
    text: str, file: str, infected: Sequence[str], settings: Mapping[str, float | str]
) -> Pasted:
    system = read_system(text, file, settings)
    spelling = system.spellings
    renamed: dict[str, Expr] = {key: Name(name) for key, name in spelling.items()}
    sections = {
        "compartments": ("start", system.starts),
        "parameters": ("parameter", system.parameters),
        "definitions": ("definition", system.definitions),
        "equations": ("equation", system.equations),
    }
    body, readings, missing, origins = list[str](), [], [], dict[str, Given]()
    for section, (kind, entries) in sections.items():
        body += ["", f"[{section}]", f"# {COMMENTS[section]}"] * bool(entries)
        for key, given in entries.items():
            name, value = spelling[key], _value(given, renamed)
            body.append(_line(name, value, given, "initial" if kind == "start" else "value"))
            origins[body[-1]] = given
            if given.value is None:
                missing.append(name + "(0)" * (kind == "start"))
            elif given.place:
                readings.append(
                    Reading(kind, name, given.place.line, given.place.written, str(value))
                )
    body += ["", "[noise]", f"# {COMMENTS['noise']}"] * bool(system.noise)
    for process, terms in system.noise.items():
        entry = {}
        for key, term in terms.items():
            entry[spelling[key]] = _value(replace(system.equations[key], value=term), renamed)
            read = f"({entry[spelling[key]]}) d{process}"
            drift = next(r for r in readings if (r.kind, r.name) == ("equation", spelling[key]))
            readings.append(replace(drift, kind="noise", read=read))
        body.append(entry_line(process, entry))
    unit, notes = _time_unit(system)
    notes = [*system.notes, *notes, *_total_hints(system)]
    top = [entry_line("format", FORMAT), entry_line("name", _printable(Path(file).stem))]
    top += [entry_line("time_unit", unit)] if unit else ['# time_unit = "year"']
    order = _value(Given(system.order), renamed) if system.order else ""
    top += [entry_line("order", order) + "    # of Caputo's derivative"] * bool(system.order)
    if infected:
        top.append(entry_line("infected", _infected(infected, system, file)))
    else:
        top.append("# infected = []    # Name the infected compartments here: R0 needs them.")
        notes.append(
            "R0 needs the infected compartments. Add --infected, or name them in the file."
        )
    fill = [
        f'# FILL IN each "{BLANK}" below. The pasted text gives no value for: {", ".join(missing)}'
    ]
    remarks = [*fill * bool(missing), *(f"# Note: {note}" for note in notes)]
    toml = "\n".join([HEADER, *remarks, *[""] * bool(remarks), *top, *body]) + "\n"
    if not missing:
        _require_usable(toml, file, origins)
    kinds = ["equation", "noise", "definition", "parameter", "start"]
    readings.sort(key=lambda reading: kinds.index(reading.kind))
    return Pasted(toml, tuple(readings), tuple(missing), tuple(notes), str(order))


def _printable(text: str) -> str:
    return "".join(char for char in text if char.isprintable())


def _value(given: Given, renamed: Mapping[str, Expr]) -> str | float:
    """A number as a number, even one with a power of ten; 1/70 stays as it was given."""
    if (value := given.value) is None:
        return BLANK
    if given.place:
        modest(value, given.place)
    powers = [n for n in walk(value) if isinstance(n, Call) and n.op not in ("neg", "*")]
    if not names(value) and all(n.op == "^" and n.args[0] == Number(10) for n in powers):
        number = value.value if isinstance(value, Number) else float(f"{constant(value):.15g}")
        if math.isfinite(number) and (powers or not isinstance(value, Call) or value.op == "neg"):
            return int(number) if number % 1 == 0 and abs(number) < 1e15 else number
    return to_text(substitute(value, renamed))


def _line(name: str, value: str | float, given: Given, main: str) -> str:
    more = {"range": given.range, "label": given.label, "source": given.source}
    more = {key: item for key, item in more.items() if item}
    comment = "FILL IN " * (given.value is None) + _printable(given.remark)
    line = entry_line(name, {main: value, **more} if more else value)
    return f"{line}    # {comment.strip()}" if comment else line


def _infected(chosen: Sequence[str], system: System, file: str) -> list[str]:
    among, found = {key: system.spellings[key] for key in system.equations}, []
    for name in chosen:
        if (key := find_key(name, among)) is None:
            message = f'"{name}" is not a compartment of these equations.'
            raise InputError("unknown-name", message, suggest(name, among.values()), Location(file))
        found.append(among[key])
    return list(dict.fromkeys(found))


def _time_unit(system: System) -> tuple[str, list[str]]:
    by_unit: dict[str, list[str]] = {}
    for key, given in system.parameters.items():
        if unit := per_period(given.remark):
            by_unit.setdefault(unit, []).append(system.spellings[key])
    if len(by_unit) < 2:
        return next(iter(by_unit), ""), []
    listed = "; ".join(f"{listing(given)} per {unit}" for unit, given in by_unit.items())
    return "", [f"The rates are in different units, and none was converted: {listed}."]


def _total_hints(system: System) -> list[str]:
    whole = " + ".join(system.spellings[key] for key in system.equations)
    return [
        f"{name} has neither a value nor a formula. If it is a total, move it to [definitions], "
        f'as in {name} = "{whole}".'
        for key, given in system.parameters.items()
        if given.value is None and re.fullmatch(r"N(_?[^0]{1,2})?", name := system.spellings[key])
    ]


def _require_usable(toml: str, file: str, origins: Mapping[str, Given]) -> None:
    """A fault that only the whole model shows is placed where it was pasted."""
    try:
        read_model(read_document(toml, file, Path()))
    except InputError as error:
        given = origins.get(error.location.text if error.location else "")
        place = given.place.source.place(*given.place.span) if given and given.place else None
        raise InputError(error.code, error.message, error.mend, place or Location(file)) from None
