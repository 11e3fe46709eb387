"""Where a fractional model's order stands in its powers and its units."""

from __future__ import annotations

import math
import re

from lafiya.model.core import Model
from lafiya.model.evaluate import Values
from lafiya.model.expressions.printing import number_text, to_text
from lafiya.model.expressions.tree import Expr, Name, Number, names


class Order:
    def __init__(self, model: Model) -> None:
        assert model.order
        self.model, self.order, self.values = model, model.order, Values(model)
        self.value, text = self.values.number(model.order), to_text(model.order, model)
        self.text = text if isinstance(model.order, Name | Number) else f"({text})"
        spellings = "|".join(map(re.escape, (self.text, number_text(self.value))))
        self._in_unit = re.compile(rf"(?<=[-^(*])(?:{spellings})(?![\w.])")

    def share_of(self, exponent: Expr) -> float:
        """The b of an exponent a + b*order, such as -1 for 1 - alpha."""
        uses = self.model.dependencies(exponent)
        if "t" in uses or any(self.model.quantities[name].axes for name in uses):
            return 0.0
        if uses & self.model.compartments.keys():
            return 0.0
        value = self.values.number(exponent)
        if isinstance(self.order, Name) and self.order.name in uses:
            halved = Values(self.model, {self.order.name: self.value / 2}).number(exponent)
            return round((value - halved) / (self.value / 2), 9)
        if names(self.order) and not uses & names(self.order):
            return 0.0
        forms = ((0, 1), (1, -1), (-1, 1), (0, -1))
        return next((b for a, b in forms if math.isclose(value, a + b * self.value)), 0.0)

    def at_one(self, exponent: Expr) -> float | None:
        """What an exponent that holds the order comes to at order 1."""
        share = self.share_of(exponent)
        return round(self.values.number(exponent) + share * (1 - self.value), 9) if share else None

    def unit_at_one(self, unit: str) -> str:
        return self._in_unit.sub("1", unit)

    def is_carried_by(self, name: str) -> bool:
        """Whether its value is declared to be per time^order, or is named as beta^alpha is."""
        quantity = self.model.quantities.get(name)
        return name.endswith(f"_{self.text}") or bool(
            quantity and self._in_unit.search(quantity.unit)
        )
