"""How a run ended."""

from __future__ import annotations

from enum import IntEnum


class Status(IntEnum):
    """The first three reach the final time; after the others the values are not numbers."""

    OK = 0
    STIFF = 1
    NEGATIVE = 2
    BLOW_UP = 3
    UNDEFINED = 4
    TOO_MANY_STEPS = 5
    INVALID_START = 6

    @property
    def code(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]


_MEANINGS = {
    Status.OK: "solved",
    Status.STIFF: "solved by the stiff stepper, because some rates are very fast",
    Status.NEGATIVE: "solved, but a compartment went below zero",
    Status.BLOW_UP: "a compartment grew without bound",
    Status.UNDEFINED: "a rate was not a number, as after 0/0 or the log of a negative",
    Status.TOO_MANY_STEPS: "the solver could not keep to its tolerance; a rate may flip on and off",
    Status.INVALID_START: (
        "a start was negative or not a number, an input's times did not rise, or a delay or the "
        "order was out of range"
    ),
}
