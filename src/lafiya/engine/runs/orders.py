"""Runs of a fractional model at several orders."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lafiya.engine.runs.trajectory import Trajectory, simulate
from lafiya.errors import InputError
from lafiya.model.core import Model
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.tree import Name, Number
from lafiya.model.file.editing import with_values
from lafiya.model.validate import validated

MOST_ORDERS = 8


@dataclass(frozen=True, eq=False)
class AcrossOrders:
    """A run for each order, from the highest down."""

    runs: Mapping[float, Trajectory]
    warnings: tuple[str, ...] = ()

    @property
    def columns(self) -> dict[str, Array]:
        """The runs end to end, after a column for their order."""
        tables = [
            {"derivative_order": np.full(len(run.times), order), **run.columns}
            for order, run in self.runs.items()
        ]
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def across_orders(model: Model, times: Array, orders: Sequence[float] | None) -> AcrossOrders:
    """Rates that are raised to the order follow it. If left out: the model's own, 1, and others."""
    if model.order is None:
        message = "This model has no fractional order to vary."
        raise InputError("wrong-kind", message, "Add order = 0.9 to its settings.", model.where())
    if orders is None:
        own = Values(model).number(model.order)
        gap = max(1 - own, 0.1)
        orders = [own, *(x for k in range(4) if (x := round(1 - k * min(gap, 0.2), 9)) > 0)]
    if not 0 < len(set(orders)) <= MOST_ORDERS or not all(0 < order <= 1 for order in orders):
        message = f"Give up to {MOST_ORDERS} orders, each above 0 and at most 1."
        raise InputError("bad-option", message, "Write them as 0.8,0.9,1.")
    runs = {x: simulate(_at_order(model, x), times) for x in sorted(set(orders), reverse=True)}
    said = (f"At order {x:g}: {warning}" for x, run in runs.items() for warning in run.warnings)
    return AcrossOrders(runs, tuple(said))


def _at_order(model: Model, order: float) -> Model:
    if isinstance(model.order, Name) and model.order.name in model.parameters:
        return with_values(model, {model.name_text(model.order): order})
    if not isinstance(model.order, Number):
        message = "The order is a formula, which cannot be given other values."
        raise InputError("bad-option", message, "Make it a parameter.", model.where("order"))
    return validated(replace(model, order=Number(order)))
