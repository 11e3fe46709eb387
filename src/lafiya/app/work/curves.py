"""The curves that follow the levers, and the scenario that the levers stand for."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import tomlkit

import lafiya
from lafiya.app import forms
from lafiya.app.fields import Typed, arguments, number
from lafiya.app.work.outline import first_curves, levers_of, own_measures
from lafiya.app.work.sketch import Line, Sketch, short, sketch
from lafiya.app.work.task import Answer, Order, task
from lafiya.model.core import base_name
from lafiya.present.wording import in_words, period

if TYPE_CHECKING:
    from lafiya.api.what_if import WhatIf

LEVER, GOAL = "lever:", "goal:"
_DRAWS, _SOLVED_DRAWS, _RUNS, _MOST_CURVES = 200, 64, 200, 12
_MOVED = "<levers>"


@dataclass(frozen=True)
class Goal:
    """A share that a programme can aim at, by the `lever` that the model's scenarios use for it."""

    name: str
    series: str
    label: str
    lever: str
    at: float
    now: float = math.nan


@dataclass(frozen=True)
class Curves:
    """Each card is a title, a figure and a remark. `scenario` is the levers' own file."""

    sketches: list[Sketch]
    cards: list[tuple[str, str, str]] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    key: str = ""
    scenario: Mapping[str, Any] = field(default_factory=dict)


@task("Drawing the curves", "model", "data", "fit", grace=15)
def curves(order: Order) -> Answer:
    model, given = order.model(), arguments(forms.CURVES, order.typed)
    known = {*model.compartments, *model.spec.outputs}
    show = [n for n in given.get("show", ()) if n in known or base_name(n) in known]
    show, until = (show or first_curves(model))[:_MOST_CURVES], given.get("until")
    if "country" in order.typed and not model.calibration:
        dots = [_sketch(model, name, np.empty(0), []) for name in show if _dots(model, name)]
        return Answer(data=Curves(dots, key="Dots: the data. The curves wait for the fit."))
    values = moved_values(model, order.typed)
    if model.spec.noise:
        return Answer(data=_with_noise(model, values, show, until))
    analysed = "country" not in order.typed
    found, goals = _as_it_stands(model, tuple(show), until, analysed)
    scenario = _scenario(model, values, goals, order.typed)
    if "targets" in scenario:
        aiming = model.with_scenarios("the levers", tomlkit.dumps(scenario), keep=True)
        found = aiming.what_if({}, scenario=_MOVED, until=until, show=show, draws=_SOLVED_DRAWS)
    elif values:
        found = model.what_if(values, until=until, show=show, r0=analysed, draws=_DRAWS)
    drawn = _compared(model, found, show, bool(scenario))
    return Answer(data=replace(drawn, goals=goals, scenario=scenario))


@functools.lru_cache(maxsize=2)
def _as_it_stands(
    model: lafiya.Model, show: tuple[str, ...], until: float | None, analysed: bool
) -> tuple[WhatIf, list[Goal]]:
    goals = _goals(model)
    watched = list(dict.fromkeys([*show, *(goal.series for goal in goals)]))
    found = model.what_if({}, until=until, show=watched, r0=analysed, draws=_DRAWS)
    times, bands = found.comparison.times, found.comparison.scenarios[0].bands
    levels = (float(np.interp(goal.at, times, bands[goal.series].value)) for goal in goals)
    return found, [replace(goal, now=now) for goal, now in zip(goals, levels, strict=True)]


@task("Writing the values into the model", "model", "data", "fit")
def with_levers(order: Order) -> Answer:
    found = order.opened()
    values, fit = moved_values(found.fitted, order.typed), found.fitted.calibration
    if fitted := [name for name in values if fit and name in fit.peak]:
        message = f"The fit gives {', '.join(fitted)}, and would overrule what is written."
        raise lafiya.InputError("bad-option", message, "Save the levers as a scenario instead.")
    return Answer(data=found.unfitted.with_values(values).export("toml").text)


def moved_values(model: lafiya.Model, typed: Typed) -> dict[str, float]:
    values = {}
    for lever in levers_of(model):
        for text in filter(str.strip, typed.get(LEVER + lever.name, ())):
            value = values[lever.name] = number(text, lever.label) / lever.scale
            share = lever.scale > 1 or base_name(lever.name) in model.spec.at_most_one
            if share and lever.value <= 1 and not 0 <= value <= 1:
                message = f'“{lever.label}” cannot be "{text}".'
                mend = f"Give a number from 0 to {lever.scale:g}."
                raise lafiya.InputError("bad-range", message, mend)
    return values


def _goals(model: lafiya.Model) -> list[Goal]:
    spec, found = model.spec, {}
    for reach in (reach for scenario in spec.scenarios.values() for reach in scenario.reaches):
        target = spec.targets[reach.target]
        output = spec.outputs.get(target.series)
        if output and output.unit == "%" and target.since is None:
            label = f"{output.label or output.name} by {target.at:g} (%)"
            found[reach.lever] = Goal(target.name, target.series, label, reach.lever, target.at)
    return list(found.values())


def _scenario(
    model: lafiya.Model, values: Mapping[str, float], goals: list[Goal], typed: Typed
) -> dict[str, Any]:
    targets, reach = {}, {}
    for goal in goals:
        for text in filter(str.strip, typed.get(GOAL + goal.name, ())):
            level, name = number(text, goal.label), f"{_MOVED} {goal.name}"
            side = "at_least" if level >= goal.now else "at_most"
            label = f"{goal.label.removesuffix(' (%)')}: {level:g}%"
            targets[name] = {"of": goal.series, side: level, "at": goal.at, "label": label}
            targets[name]["private"] = True
            reach[name] = goal.lever
    start = model.spec.policy.start
    parts = {"from": start, "set": dict(values) or None, "reach": reach or None}
    entry = {"label": "With your changes", **{k: x for k, x in parts.items() if x is not None}}
    file = {"format": 1, **({"targets": targets} if targets else {}), "scenarios": {_MOVED: entry}}
    return file if values or reach else {}


def _compared(model: lafiya.Model, found: WhatIf, show: list[str], moved: bool) -> Curves:
    comparison, spec = found.comparison, model.spec
    (before, after), times, cards = comparison.scenarios, comparison.times, []
    for title, pair in (("R0", found.r0), ("R at the start", found.at_start)):
        if pair:
            when = f" at the rates of {comparison.start:g}" * (not spec.is_autonomous)
            was = f"{short(pair[0])} as it stands" * moved
            cards.append((title + when * (title == "R0"), short(pair[1]), was))
    for name, span in after.averted.items() if moved else ():
        if name != "dalys":
            sign = -1 if span.value < 0 else 1
            title = f"{name.capitalize()} {'added' if sign < 0 else 'averted'}"
            low, high = sorted((sign * span.low, sign * span.high))
            cards.append(_card(title, low, high, sign * span.value))
    if model.calibration and not (moved or found.r0):
        latest = {row.output: row for row in model.calibration.fitted if row.output in show[:4]}
        for name in filter(latest.__contains__, show):
            row = latest[name]
            ends = (row.curve_low, row.curve_high) if comparison.draws > 1 else (None, None)
            low, high = (row.value if end is None else end for end in ends)
            cards.append(_card(f"{_title(model, name)}, {row.time:g}", low, high, row.value))
    sketches = []
    for name in show:
        lines = [_line("As it stands", before.bands[name])]
        if moved:
            parted = np.maximum.accumulate(after.bands[name].value != lines[0].value)
            lines.append(_line("With your changes", after.bands[name], np.append(parted[1:], True)))
        sketches.append(_sketch(model, name, times, lines))
    key = [
        "Solid blue: as it stands.",
        "Dashed orange: with your changes." * moved,
        "Dots: the data." * any(_dots(model, name) for name in show),
        f"Bands hold 95% of {comparison.draws} draws of the fit." * (comparison.draws > 1),
        f"Totals are counted {period(spec, comparison.start, comparison.until)}." * moved,
    ]
    warnings = tuple(in_words(spec, text) for text in comparison.warnings)
    return Curves(sketches, cards, [], warnings, " ".join(filter(None, key)))


def _with_noise(
    model: lafiya.Model, values: Mapping[str, float], show: list[str], until: float | None
) -> Curves:
    models = {"As it stands": model} | (
        {"With your changes": model.with_values(values)} if values else {}
    )
    runs = {label: m.stochastic(until, runs=_RUNS) for label, m in models.items()}
    *_, last = runs.values()
    sketches = [
        _sketch(model, name, last.times, [_line(label, r.bands[name]) for label, r in runs.items()])
        for name in show
    ]
    key = f"Medians, and bands that hold 95% of {_RUNS} runs with noise. {' '.join(last.sentences)}"
    return Curves(sketches, warnings=last.warnings, key=key)


def _card(title: str, low: float, high: float, value: float) -> tuple[str, str, str]:
    spread = f"95% interval {short(low, 2)} to {short(high, 2)}"
    spread *= short(low, 2) != short(high, 2)
    return title, short(value, 2 if spread else 3), spread


def _line(label: str, band: Any, shown: Any = True) -> Line:
    return Line(label, *np.where(shown, (band.low, band.value, band.high), np.nan))


def _title(model: lafiya.Model, name: str) -> str:
    base, bracket, levels = name.partition("[")
    quantity = model.spec.outputs.get(base) or model.spec.quantities[base]
    unit = f" ({quantity.unit})" * (quantity.unit not in ("", "1", "people"))
    return (quantity.label or base) + bracket + levels + unit


def _dots(model: lafiya.Model, name: str) -> list[tuple[float, float]]:
    """The figures that the fit was made to, on its own clock; without one, those tied by name."""
    if fit := model.calibration:
        return [(r.time, r.observed) for r in fit.fitted if r.output == name and not r.censored]
    tied = [indicator for indicator, output in own_measures(model).items() if output == name]
    points = (point for indicator in tied if model.data for point in model.data.series(indicator))
    return [(point.time, point.value) for point in points if not point.censored]


def _sketch(model: lafiya.Model, name: str, times: Any, lines: list[Line]) -> Sketch:
    return sketch(_title(model, name), times, lines, _dots(model, name))
