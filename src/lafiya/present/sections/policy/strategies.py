"""Combinations of controls, ranked by effect and by cost-effectiveness."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.present.blocks import Block, Cell, Grid, Math, Plot, Plots, Section, say
from lafiya.present.figures.charts import (
    COLOURS,
    INK,
    Curve,
    label_axes,
    legend,
    line_chart,
    time_label,
)
from lafiya.present.notation import Notation, named_all
from lafiya.present.rounding import figure, rounded

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes

    from lafiya.model.core import Model
    from lafiya.policy.control.results import Ranking, Strategy

_MOST_PANELS = 15
_PLANE = "Cost against infections averted"
_RULES = (
    "ACER is the cost for each infection averted. ICER is the extra cost for each further one, "
    "against the efficient option before it. A strategy is dominated if another averts at least "
    "as many for no more, and extendedly dominated if a mix of two does; neither has an ICER."
)


def strategies_section(model: Model, ranking: Ranking, strategies: Sequence[Strategy]) -> Section:
    notation = Notation(model)
    rows: list[list[Cell]] = [
        [
            s.name,
            named_all(s.controls),
            figure(s.objective, 6),
            figure(s.averted, 5),
            figure(s.cost, 4),
            "" if s.acer is None else figure(s.acer, 3),
            "" if s.icer is None else figure(s.icer, 3),
            _standing(s),
        ]
        for s in strategies
    ]
    columns = ("Strategy", "Controls", "Objective", "Averted", "Cost", "ACER", "ICER", "Standing")
    blocks: list[Block] = [
        say(
            "Each combination of controls is optimised for the same objective. A control that is "
            "left out keeps the model's own value",
            *_own_values(ranking),
            ". Infections are the integral of ",
            notation.math(ranking.infections),
            f", which with no control comes to {rounded(ranking.baseline, 5)}. The cost is the "
            "integral of ",
            notation.math(ranking.cost),
            ", less that with no control.",
        ),
        Grid("Strategies, by infections averted", columns, rows, _RULES).trimmed(),
        say(*_conclusion(strategies)),
        *(
            say(
                f"{a} and {b} differ by under 0.1% in cost or in effect: too little to rank surely."
            )
            for a, b in ranking.near_ties
        ),
        Plots(
            [Plot(_PLANE, lambda axes: _draw(axes, strategies), (5.6, 3.9))],
            "The line joins the efficient options, and its slopes are their ICERs.",
        ),
    ]
    if 1 < len(strategies) <= _MOST_PANELS:
        panels = [
            _paths(model, list(ranking.own), s) for s in sorted(strategies, key=attrgetter("name"))
        ]
        blocks.append(Section("The controls of each strategy", [Plots(panels)], folded=True))
    return Section("Strategies", blocks)


def _paths(model: Model, controls: list[str], strategy: Strategy) -> Plot:
    curves = [
        Curve(name, strategy.times, path, style=controls.index(name))
        for name, path in strategy.paths.items()
    ]
    title = f"Strategy {strategy.name}: {listing(strategy.controls)}"
    return line_chart(title, curves, time_label(model), "control")


def _own_values(ranking: Ranking) -> list[str | Math]:
    if set(ranking.own.values()) == {0}:
        return [", which is 0"]
    known = [f"{name} = {x:g}" for name, x in ranking.own.items() if x is not None]
    return [f" ({listing(known)}), as all do with no control"] if known else []


def _standing(strategy: Strategy) -> str:
    other = "no control" if strategy.against == "none" else strategy.against
    if strategy.standing == "dominated":
        unused = f"; {listing(strategy.idle)} unused" if strategy.idle else ""
        return f"dominated by {other}{unused}"
    return f"efficient, against {other}" if other else strategy.standing


def _conclusion(strategies: Sequence[Strategy]) -> list[str | Math]:
    efficient = [s for s in strategies if s.standing == "efficient" and s.averted > 0]
    if not efficient:
        return ["No strategy averts any infections."]

    def called(strategy: Strategy) -> list[str | Math]:
        return [f"{strategy.name} (", named_all(strategy.controls), ")"]

    first, last = efficient[0], efficient[-1]
    if first is last:
        return ["Strategy ", *called(last), " averts the most, and is the only efficient one."]
    cheapest = " saves the most." if first.cost < 0 else " costs the least for each."
    return [
        *("Strategy ", *called(last), " averts the most infections, and ", *called(first)),
        f"{cheapest} The best buy is the last efficient strategy whose ICER is below what an "
        "averted infection is worth.",
    ]


def _draw(axes: Axes, strategies: Sequence[Strategy]) -> None:
    efficient = [(s.averted, s.cost) for s in strategies if s.standing == "efficient"]
    beaten = [(s.averted, s.cost) for s in strategies if s.standing != "efficient"]
    if not any(s.cost <= 0 < s.averted for s in strategies):
        efficient.append((0.0, 0.0))
    (line,) = axes.plot(*zip(*sorted(efficient), strict=True), "o-", color=COLOURS[0])
    entries = [(line, "Efficient")]
    if beaten:
        (dots,) = axes.plot(*zip(*beaten, strict=True), "x", color=COLOURS[1])
        entries.append((dots, "Dominated"))
    axes.margins(0.08)
    width, height = (high - low for low, high in (axes.get_xlim(), axes.get_ylim()))
    for lies_on_line, offset, side in ((True, (6, -9), "left"), (False, (-5, 4), "right")):
        chosen = [s for s in strategies if (s.standing == "efficient") == lies_on_line]
        for place, names in _clusters(chosen, width, height).items():
            text = ", ".join(names)
            axes.annotate(text, place, offset, textcoords="offset points", ha=side, color=INK)
    label_axes(axes, _PLANE, "infections averted", "cost")
    legend(axes, entries)


def _clusters(
    strategies: Sequence[Strategy], width: float, height: float
) -> dict[tuple[float, float], list[str]]:
    """Points whose labels would collide share one."""
    labels: dict[tuple[float, float], list[str]] = {}
    for s in strategies:
        near = (
            (x, y)
            for x, y in labels
            if abs(x - s.averted) < 0.05 * width and abs(y - s.cost) < 0.05 * height
        )
        labels.setdefault(next(near, (s.averted, s.cost)), []).append(s.name)
    return labels
