"""Plots of one run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from lafiya.model.core import Model, base_name
from lafiya.present.blocks import Alert, Block, Plot, Plots, Section, say
from lafiya.present.figures.charts import Curve, line_chart, series_label, time_label

if TYPE_CHECKING:
    from lafiya.engine.ensembles.bands import Band
    from lafiya.engine.runs.orders import AcrossOrders
    from lafiya.engine.runs.trajectory import Trajectory
    from lafiya.engine.stochastic.summary import StochasticRuns
    from lafiya.model.evaluate import Array

MOST_PANELS = 12
_MOST_CURVES = 8


def trajectory_plots(model: Model, run: Trajectory) -> list[Plot]:
    """Compartments of like size share a panel, with their strata summed; then each output."""
    totals: dict[str, Array] = {}
    for name, values in run.compartments.items():
        totals[base_name(name)] = totals.get(base_name(name), 0) + values
    groups: list[list[str]] = []
    peak = {name: float(np.abs(values).max()) for name, values in totals.items()}
    for name in sorted(totals, key=lambda name: -peak[name]):
        if (
            groups
            and len(groups[-1]) < _MOST_CURVES
            and (peak[name] >= peak[groups[-1][0]] / 15 or not peak[name])
        ):
            groups[-1].append(name)
        else:
            groups.append([name])
    plots = []
    for group in groups:
        curves = [
            Curve(_key(model, name), run.times, totals[name]) for name in totals if name in group
        ]
        title = curves[0].label if len(group) == 1 else ", ".join(n for n in totals if n in group)
        plots.append(line_chart(title, curves, time_label(model), series_label(model, group[0])[1]))
    for output in model.outputs:
        curves = [Curve(n, run.times, v) for n, v in run.outputs.items() if base_name(n) == output]
        if 0 < len(curves) <= _MOST_CURVES:
            title, unit = series_label(model, output)
            plots.append(line_chart(title, curves, time_label(model), unit))
    return plots


def band_plots(model: Model, times: Array, bands: Mapping[str, Band]) -> list[Plot]:
    plots = []
    for name in _outputs_first(model, bands):
        title, unit = series_label(model, name)
        curve = Curve("", times, bands[name].value, bands[name].low, bands[name].high)
        plots.append(line_chart(f"{title}: median and 95% band", [curve], time_label(model), unit))
    return plots


def stochastic_plots(model: Model, runs: StochasticRuns) -> list[Plot]:
    plots = []
    if runs.extinction and runs.runs > 1:
        curve = Curve("", runs.times, runs.extinction.over_time)
        title = runs.extinction.nobody.removesuffix(" is") + " infected"
        plots.append(line_chart(title, [curve], time_label(model), "share of runs"))
    for name in _outputs_first(model, runs.bands):
        band, (title, unit) = runs.bands[name], series_label(model, name)
        curves = [
            Curve("Mean and 95% band", runs.times, band.mean, band.low, band.high),
            Curve("One run", runs.times, runs.examples[name][0]),
        ]
        plots.append(line_chart(title, curves[runs.runs == 1 :], time_label(model), unit))
    return plots


def order_plots(model: Model, found: AcrossOrders) -> list[Plot]:
    first, plots = next(iter(found.runs.values())), []
    for name in _outputs_first(model, [*first.compartments, *first.outputs]):
        title, unit = series_label(model, name)
        curves = [Curve(f"Order {x:g}", run.times, run[name]) for x, run in found.runs.items()]
        plots.append(line_chart(title, curves, time_label(model), unit))
    return plots


def _outputs_first(model: Model, names: Iterable[str]) -> list[str]:
    """A stratified model has more compartments than a picture has panels."""
    return sorted(names, key=lambda name: base_name(name) in model.compartments)


def _key(model: Model, name: str) -> str:
    label = model.compartments[name].label
    return f"{name}: {label}" if label else name


def trajectory_section(model: Model, run: Trajectory) -> Section:
    return _section("Simulation", run.warnings, trajectory_plots(model, run))


def orders_section(model: Model, found: AcrossOrders) -> Section:
    return _section("Across orders", found.warnings, order_plots(model, found))


def stochastic_section(model: Model, runs: StochasticRuns) -> Section:
    said = [f"These are {runs.runs:,} runs.", *runs.sentences]
    title = "Simulation with noise" if model.noise else "Stochastic runs"
    return _section(title, runs.warnings, stochastic_plots(model, runs), say(" ".join(said)))


def _section(title: str, warnings: Iterable[str], plots: list[Plot], *text: Block) -> Section:
    caption = f"The first {MOST_PANELS} of {len(plots)} panels." if len(plots) > MOST_PANELS else ""
    return Section(title, [*map(Alert, warnings), *text, Plots(plots[:MOST_PANELS], caption)])
