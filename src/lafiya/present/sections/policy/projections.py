"""Plots of the scenarios over time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from lafiya.present.blocks import Plot, Plots
from lafiya.present.figures.charts import Curve, line_chart, series_label, time_label

if TYPE_CHECKING:
    from lafiya.model.core import Model
    from lafiya.policy.scenarios.results import Comparison, Outcome

_MOST_LINES, _MOST_RISKS = 5, 2


def scenario_plots(model: Model, result: Comparison) -> list[Plots]:
    """Scenarios that share a `group` share a figure; the rest are drawn beside the baseline."""
    baseline = result.scenarios[0]
    groups: dict[str, list[Outcome]] = {}
    for outcome in result.scenarios:
        group = outcome.scenario.group
        if group or outcome is not baseline:
            groups.setdefault(group, [] if group else [baseline]).append(outcome)
    every = len(groups.get("", ()))
    if every > _MOST_LINES + 1:
        groups[""] = [baseline, *_furthest(groups[""][1:])]
    series = list(model.policy.show) or [
        name for name in baseline.bands if name not in model.policy.cascade
    ]
    plots: list[Plot] = []
    for title, members in (groups or {"": [baseline]}).items():
        shown = list(dict.fromkeys(name for o in members for name in o.scenario.show)) or series
        labels = [series_label(model, name) for name in shown]
        if title and len(members) == 1 and len(shown) == 2 and labels[0][1] == labels[1][1]:
            curves = [
                Curve(label, result.times, members[0].bands[n].value)
                for n, (label, _) in zip(shown, labels, strict=True)
            ]
            plots.append(line_chart(title, curves, time_label(model), labels[0][1]))
        else:
            plots += [_plot(model, result, members, name, title) for name in shown]
    banded = (
        "the 95% band of each"
        if len(result.scenarios) <= 3
        else f"the 95% band of “{baseline.label}”"
    )
    caption = [f"Medians, with {banded}."] * (result.draws > 1)
    if every > _MOST_LINES + 1:
        caption.append(
            f"Of the {every - 1} other scenarios, these are the options and risks that change "
            "most; the tables have them all."
        )
    return [Plots(plots, " ".join(caption))]


def _furthest(outcomes: list[Outcome]) -> list[Outcome]:
    def change(outcome: Outcome) -> float:
        return abs(next((x.value for x in outcome.averted.values()), 0.0))

    ranked = sorted(outcomes, key=change, reverse=True)
    risks = [outcome for outcome in ranked if outcome.scenario.risk][:_MOST_RISKS]
    ranked.sort(key=lambda outcome: (outcome not in risks, outcome.scenario.risk))
    return ranked[:_MOST_LINES]


def _plot(model: Model, result: Comparison, members: list[Outcome], name: str, group: str) -> Plot:
    kept = result.times >= result.start - (result.until - result.start) * (
        1.5 if members[1:] else math.inf
    )
    curves: list[Curve] = []
    for outcome in members:
        band = outcome.bands[name]
        ends = (
            (band.low[kept], band.high[kept]) if len(members) <= 3 or not curves else (None, None)
        )
        curves.append(Curve(outcome.label, result.times[kept], band.value[kept], *ends))
    title, unit = series_label(model, name)
    return line_chart(
        group or title,
        curves,
        time_label(model),
        f"{title} ({unit})".replace(" ()", "") if group else unit,
    )
