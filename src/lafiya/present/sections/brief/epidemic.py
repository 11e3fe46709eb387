"""The main series of a fit, as a brief tells of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lafiya.policy.scenarios.results import Interval
from lafiya.present.blocks import Figure
from lafiya.present.figures.charts import Curve, series_label
from lafiya.present.rounding import percentage, spanned
from lafiya.present.wording import label_of, quoted

if TYPE_CHECKING:
    from lafiya.inference.assessed import Parts
    from lafiya.inference.results import Fit, FittedPoint
    from lafiya.model.policy import Target
    from lafiya.present.report_contents import ReportContents

_MOST_SERIES, _MOST_TARGETS = 4, 4
UNMEASURED = "* Not in the data, so it rests on assumption."


@dataclass(frozen=True, eq=False)
class Epidemic:
    """A fit's main series: as fitted where there is a figure, and else as the baseline has them."""

    found: ReportContents
    fit: Fit

    @cached_property
    def rows(self) -> dict[str, dict[float, FittedPoint]]:
        rows: dict[str, dict[float, FittedPoint]] = {}
        for row in sorted(self.fit.fitted, key=lambda row: row.time):
            rows.setdefault(row.output, {})[float(row.time)] = row
        return rows

    @cached_property
    def series(self) -> list[str]:
        shown = self.found.model.policy.show
        names = [name for name in shown if name in self.rows]
        if names and self.found.comparison:
            names = [
                n for n in shown if n in names or n in self.found.comparison.scenarios[0].bands
            ]
        return (names or list(self.rows))[:_MOST_SERIES]

    @cached_property
    def now(self) -> float:
        return max(time for name in self.series for time in self.rows.get(name, ()))

    @cached_property
    def unmeasured(self) -> set[str]:
        return {name for gap in self.fit.gaps for name in gap.results} - set(self.rows)

    @cached_property
    def cascade(self) -> list[Target]:
        model = self.found.model
        steps = {
            target.series: target
            for target in model.targets.values()
            if target.listed and target.at_least and target.since is None
            if target.series in model.policy.cascade
        }
        known = (t for n, t in steps.items() if self.is_percent(n) and self.at(n, self.now))
        return list(known)[:_MOST_TARGETS]

    @cached_property
    def breakdowns(self) -> list[Parts]:
        """Those of new infections, as far as the name or label of their total tells."""
        model, assessment = self.found.model, self.fit.assessment

        def of_infections(parts: Parts) -> bool:
            total = model.assessment.breakdowns[parts.name].total
            words = f"{total} {label_of(model, total)}".lower().replace("_", " ")
            return any(word in words for word in ("infections", "new cases", "incidence"))

        return [
            parts
            for parts in (assessment.breakdowns if assessment else ())
            if of_infections(parts) and all(math.isfinite(p.share.value) for p in parts.parts)
        ]

    @property
    def counts(self) -> list[str]:
        return [name for name in self.series if not self.is_percent(name)] or self.series

    def subject(self, name: str) -> str:
        """A label within a sentence. One that may be a name, or no noun, is quoted as it stands."""
        label = self.label(name)
        if label.startswith(("New inf", "New cas", "People ", "Deaths", "Prevalence", "Incidence")):
            return label[0].lower() + label[1:]
        return label if label.startswith(("AIDS ", "HIV ")) else quoted(label)

    def is_percent(self, name: str) -> bool:
        return series_label(self.found.model, name)[1] == "%"

    def label(self, name: str) -> str:
        return label_of(self.found.model, name) + "*" * (name in self.unmeasured)

    def text(self, name: str, value: Interval) -> Figure:
        return percentage(value) if self.is_percent(name) else spanned(value, 2)

    def at(self, name: str, time: float) -> Interval | None:
        if row := self.rows.get(name, {}).get(time):
            ends = (row.value if end is None else end for end in (row.curve_low, row.curve_high))
            return Interval(*map(float, (row.value, *ends)))
        comparison = self.found.comparison
        if not comparison or not (band := comparison.scenarios[0].bands.get(name)):
            return None
        numbers = [
            float(np.interp(time, comparison.times, part, math.nan, math.nan))
            for part in (band.value, band.low, band.high)
        ]
        return Interval(*numbers) if np.isfinite(numbers).all() else None

    def curve(self, name: str) -> Curve:
        comparison = self.found.comparison
        band = comparison.scenarios[0].bands.get(name) if comparison else None
        if comparison and band:
            return Curve(self.label(name), comparison.times, band.value, band.low, band.high)
        points = [(t, x.value, x.low, x.high) for t in self.rows[name] if (x := self.at(name, t))]
        return Curve(self.label(name), *np.transpose(points))


def direction(before: Interval, after: Interval) -> int:
    """Zero unless each lies outside the other's interval, and they differ by over 2%."""
    if abs(after.value - before.value) <= 0.02 * abs(before.value):
        return 0
    rises = before.high < after.value and before.value < after.low
    falls = before.low > after.value and before.value > after.high
    return rises - falls
