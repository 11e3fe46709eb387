"""Where a fitted epidemic stands."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lafiya.errors import listing
from lafiya.policy.scenarios.results import Interval
from lafiya.present.blocks import Block, Cell, Figure, Grid, Plot, Plots, say
from lafiya.present.figures.bars import Bar, bar_chart
from lafiya.present.figures.charts import line_chart, series_label, time_label
from lafiya.present.rounding import spanned, worded
from lafiya.present.sections.brief.epidemic import UNMEASURED, Epidemic, direction
from lafiya.present.wording import counted, quoted, when

if TYPE_CHECKING:
    from lafiya.model.policy import Target

_LOOKING_BACK, _WIDTH = 10, 3.9


def standing(epidemic: Epidemic) -> list[Block]:
    model, now = epidemic.found.model, epidemic.now
    rows: list[list[Cell]] = []
    names = dict.fromkeys([*epidemic.series, *(target.series for target in epidemic.cascade)])
    for name in names:
        time = now if epidemic.at(name, now) else max(epidemic.rows.get(name, ()), default=now)
        if value := epidemic.at(name, time):
            label = epidemic.label(name) + f", {when(model, time)}" * (time != now)
            rows.append([label, epidemic.text(name, value), _published(epidemic, name, time)])
    title = f"The main figures {when(model, now)}"
    note = UNMEASURED * bool(epidemic.unmeasured & set(names))
    text = " ".join([*_past(epidemic), *_cascade(epidemic), *_reproduction(epidemic)])
    return [
        *[say(text)] * bool(text),
        Grid(title, ("Measure", "The model", "As reported"), rows, note).trimmed(),
        Plots([_epidemic_chart(epidemic), *_cascade_chart(epidemic)]),
    ]


def _published(epidemic: Epidemic, name: str, time: float) -> Cell:
    row = epidemic.rows.get(name, {}).get(time)
    if row is None or row.censored:
        return ""
    digits = 2 if float(f"{row.observed:.2g}") == row.observed else 3
    text = worded(row.observed, digits, zeros=True)
    return Figure(text + "%" * epidemic.is_percent(name), row.observed)


def _past(epidemic: Epidemic) -> list[str]:
    model, now, changes = epidemic.found.model, epidemic.now, []
    times = sorted({time for name in epidemic.series for time in epidemic.rows.get(name, ())})
    back = now - _LOOKING_BACK if model.time_unit == "year" else times[0]
    then = min(times, key=lambda time: abs(time - back))
    for name in epidemic.counts:
        before, after = epidemic.at(name, then), epidemic.at(name, now)
        if not (then < now and before and after):
            continue
        if turn := _turn(epidemic, name, [t for t in times if then < t < now], before, after):
            change = turn
        elif not (way := direction(before, after)):
            change = "showed no clear change"
        elif not epidemic.is_percent(name) and 0.05 <= after.value / (before.value or math.inf) < 2:
            size = worded(100 * abs(after.value / before.value - 1))
            change = f"{'rose' if way > 0 else 'fell'} by about {float(size):.0f}%"
        else:
            start = epidemic.text(name, Interval(*[before.value] * 3))
            change = f"{'rose' if way > 0 else 'fell'} from about {start}"
        changes.append(f"{epidemic.subject(name)} {change}")
    clock = "" if time_label(model) == "Year" else "time "
    return [f"From {clock}{then:g} to {now:g}, in the model, {listing(changes)}."] * bool(changes)


def _turn(
    epidemic: Epidemic, name: str, times: list[float], before: Interval, after: Interval
) -> str:
    """A peak or trough that is clear of both ends, of which the ends alone would say nothing."""
    between = [(x, time) for time in times if (x := epidemic.at(name, time))]
    for way, first, second in ((1, "rose", "fell"), (-1, "fell", "rose")):
        x, time = max(between, key=lambda pair: way * pair[0].value, default=(before, 0))
        if direction(before, x) == direction(after, x) == way:
            size = epidemic.text(name, Interval(x.value, x.value, x.value))
            return f"{first} to about {size} {when(epidemic.found.model, time)}, then {second}"
    return ""


def _reproduction(epidemic: Epidemic) -> list[str]:
    """With strata, R0 is that of the group in which infection spreads best, and would mislead."""
    model, analysis = epidemic.found.model, epidemic.found.analysis
    if model.strata or not (analysis and analysis.r0) or analysis.r0.start_disagrees:
        return []
    value, spread = analysis.r0.value, analysis.r0_spread
    shown = spanned(Interval(value, *((spread.low, spread.high) if spread else (value, value))), 3)
    rates = f", with rates as they are {when(model, analysis.time)}" * (not model.is_autonomous)
    return [f"At the best fit{rates}, R0 is {shown}. {analysis.r0.no_threshold}".strip()]


def _steps(epidemic: Epidemic) -> list[tuple[Target, Interval]]:
    return [(t, x) for t in epidemic.cascade if (x := epidemic.at(t.series, epidemic.now))]


def _goal(epidemic: Epidemic) -> str:
    return "-".join(f"{target.level:g}" for target in epidemic.cascade)


def _cascade(epidemic: Epidemic) -> list[str]:
    if not (steps := _steps(epidemic)):
        return []
    gap, widest = max(((t.level - x.value, t) for t, x in steps), key=lambda pair: pair[0])
    goal = f"the {_goal(epidemic)} target{'s' * (len(steps) > 1)}"
    if gap <= 0:
        return [f"The central estimates meet {goal}."]
    size = counted(round(gap), "point") if gap >= 1 else "under a point"
    return [f"Against {goal}, the widest gap is {quoted(epidemic.label(widest.series))}: {size}."]


def _cascade_chart(epidemic: Epidemic) -> list[Plot]:
    bars = []
    for target, x in _steps(epidemic):
        short = x.value < target.level <= round(x.value)
        text = f"{math.floor(10 * x.value) / 10:g}%" if short else f"{x.value:.0f}%"
        label, assumed = epidemic.label(target.series), target.series in epidemic.unmeasured
        goal = f"target {target.level:g}%"
        bars.append(Bar(f"{label}: {text}", x.value, x.low, x.high, goal, target.level, assumed))
    title = f"Care {when(epidemic.found.model, epidemic.now)}, against {_goal(epidemic)}"
    return [bar_chart(title, bars, _WIDTH, 1.55 / max(len(bars), 3), percent=True)] if bars else []


def _epidemic_chart(epidemic: Epidemic) -> Plot:
    """The first series, and the next if one scale serves both."""
    model = epidemic.found.model
    first, *others = epidemic.series
    curves, (title, unit) = [epidemic.curve(first)], series_label(model, first)
    for name in others[:1]:
        curve = epidemic.curve(name)
        small, large = sorted(np.nanmax(np.abs(np.asarray(c.y))) for c in (curves[0], curve))
        if series_label(model, name)[1] == unit and large <= 10 * small:
            curves, title = [*curves, curve], "The course of the epidemic"
    axis = time_label(model)
    return line_chart(
        title,
        curves,
        axis * (axis != "Year"),
        unit * (unit != "people"),
        ahead=epidemic.now if np.max(curves[0].x) > epidemic.now else None,
        size=(_WIDTH, 2.25),
    )
