"""Refuses, by name, what does not hold for a model with delays, noise or a fractional order."""

from __future__ import annotations

from lafiya.errors import InputError, Location
from lafiya.model.core import Kind, Model

FEATURES: dict[Kind, str] = {
    "delay": "a delay",
    "noise": "Ito noise",
    "fractional": "a fractional order",
}
_TO_REMOVE: dict[Kind, str] = {
    "delay": "Use the model without its delays, or a chain of stages in the place of each.",
    "noise": "Use the model without its [noise].",
    "fractional": 'Use the model without its "order".',
}


def require_kind(model: Model, what: str, *allowed: Kind, mend: str = "") -> None:
    """`what` can be done for an ordinary model, and for the kinds that are `allowed`."""
    for kind in model.kinds:
        if kind not in allowed:
            message = f"{what} is not available for a model with {FEATURES[kind]}."
            raise InputError("wrong-kind", message, mend or _TO_REMOVE[kind], place_of(model, kind))


def require_no_noise(model: Model, what: str) -> None:
    mend = 'To go by its drift alone, write a file that "extends" it, with noise = false.'
    require_kind(model, what, "delay", "fractional", mend=mend)


def place_of(model: Model, kind: Kind) -> Location:
    """Where the file makes the model of that kind."""
    if kind == "delay":
        return next(iter(model.delays.values())).location or model.where()
    return model.where("order" if kind == "fractional" else "noise")
