"""Opens a saved fit."""

from __future__ import annotations

import json

from lafiya.errors import InputError, Location
from lafiya.files import PathLike, decode, read_bytes
from lafiya.inference.json_values import restored
from lafiya.inference.results import FORMAT, KIND, Fit

_LARGEST = 64 * 2**20
_MEND = "Make one with: lafiya fit MODEL -o FILE.json"


def load_fit(path: PathLike) -> Fit:
    content, place = read_bytes(path, _LARGEST), Location(str(path))
    try:
        text = decode(content, str(path))
    except InputError:
        raise InputError(
            "bad-fit", "This is not a saved fit: it is not text.", _MEND, place
        ) from None
    return parse_fit(text, str(path))


def parse_fit(text: str, file: str) -> Fit:
    place = Location(file)
    try:
        record = json.loads(text)
        if record["kind"] != KIND:
            raise ValueError
        if record["format"] > FORMAT:
            message = (
                f"This fit has format {record['format']}, and this Lafiya reads up to {FORMAT}."
            )
            raise InputError("bad-fit", message, "Install a newer Lafiya.", place)
        fit: Fit = restored(Fit, record)
        if len({len(draws) for draws in fit.draws.values()}) > 1 or not fit.fitted:
            raise ValueError
    except json.JSONDecodeError as error:
        message = f"This is not a saved fit, or it was edited and is no longer JSON: {error.msg}."
        raise InputError("bad-fit", message, _MEND, Location(file, error.lineno)) from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            "bad-fit", "This is not a saved fit, or it is damaged.", _MEND, place
        ) from None
    return fit
