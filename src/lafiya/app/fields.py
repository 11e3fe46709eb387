"""The controls of a form, and how what was typed into them is read."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from lafiya import InputError

Typed: TypeAlias = Mapping[str, Sequence[str]]
"""What the controls that have been touched hold. Only tick-boxes hold more than one text."""
_SCALES = {"%": 0.01, "million": 1e6, "billion": 1e9, "bn": 1e9}


@dataclass(frozen=True)
class Field:
    """`flags` are what the command line calls it, and so what messages do.

    `choices` may name a list of the model's. Those that are `folded` wait under "More options".
    """

    name: str
    label: str
    kind: Literal["text", "number", "whole", "select", "tick", "ticks", "names", "pairs"] = "text"
    flags: str = ""
    hint: str = ""
    choices: Mapping[str, str] | str = field(default_factory=dict)
    folded: bool = False

    def read(self, texts: Sequence[str]) -> Any:
        """None where it is blank."""
        text = texts[0].strip() if texts else ""
        if self.kind == "ticks":
            return list(texts)
        if not text:
            return None
        if self.kind in ("number", "whole"):
            return number(text, self.label, self.kind == "whole")
        if self.kind == "pairs":
            return self._pairs(text)
        if self.kind == "names":
            return [name.strip() for name in text.split(",") if name.strip()]
        return self.kind == "tick" or text

    def _pairs(self, text: str) -> dict[str, str]:
        pairs = [part.rpartition("=") for part in text.split(";") if part.strip()]
        if not all(name.strip() and value.strip() for name, _, value in pairs):
            message = f'“{self.label}” cannot be "{text}".'
            raise InputError("bad-option", message, f"Write it as: {self.hint}")
        return {name.strip(): value.strip() for name, _, value in pairs}


def as_typed(value: object) -> list[str]:
    """What a control would hold to give this value."""
    if isinstance(value, dict):
        return ["; ".join(f"{name}={item}" for name, item in value.items())]
    return [", ".join(value) if isinstance(value, list) else str(value)]


def number(text: str, label: str, whole: bool = False) -> float:
    """Commas part thousands only where they cannot be a decimal mark.

    A percent sign changes nothing in a control that is in percent, and elsewhere divides by 100.
    """
    plain = re.sub(r"^(US)?\$", "", "".join(text.split()).replace("−", "-"))
    suffix = re.search(r"(?i)(%|million|billion|bn)?$", plain)
    scale = _SCALES.get(suffix[0].lower(), 1) if suffix else 1
    scale = 1 if scale < 1 and re.search(r"%|[Pp]ercent", label) else scale
    plain, over, divisor = plain.removesuffix(suffix[0] if suffix else "").partition("/")
    if re.fullmatch(r"-?\d{1,3}((,\d{3}){2,}(\.\d*)?|,\d{3}\.\d*)", plain):
        plain = plain.replace(",", "")
    try:
        value = float(plain) / (float(divisor) if over else 1)
        value = value / 100 if scale < 1 else value * scale
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value) or (whole and (value % 1 or value < 0)):
        mend = "Write a whole number." if whole else "Write a number, as 1500 or 1.5."
        raise InputError("bad-option", f'“{label}” cannot be "{text}".', mend)
    return int(value) if whole else value


def arguments(fields: Iterable[Field], typed: Typed) -> dict[str, Any]:
    """The values of the controls that have been touched, and are not blank."""
    read = {f.name: f.read(typed[f.name]) for f in fields if f.name in typed}
    return {name: value for name, value in read.items() if value is not None}
