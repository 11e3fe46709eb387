"""Which fitted values the uncertainty of a projection goes with."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.model.core import Model
from lafiya.present.blocks import Cell, Figure, Grid, Section
from lafiya.present.wording import label_of, period

if TYPE_CHECKING:
    from lafiya.policy.scenarios.results import Comparison

_SHOWN = 8


def drivers_section(model: Model, comparison: Comparison) -> Section | None:
    rows: list[list[Cell]] = [
        [label_of(model, name), Figure(f"{value:+.2f}", value)]
        for name, value in list(comparison.drivers.items())[:_SHOWN]
    ]
    title = (
        "What the uncertainty in infections goes with, "
        f"{period(model, comparison.start, comparison.until)}"
    )
    note = (
        "Over the fit's draws. Fitted values are correlated with each other, so this does not "
        "show cause."
    )
    table = Grid(title, ("Fitted value", "Rank correlation"), rows, note).trimmed()
    return Section("Sensitivity of the projection", [table]) if rows else None
