"""The bifurcation diagram."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lafiya.present.blocks import Block, Bullets, Cell, Grid, Math, Plot, Plots, Section, say
from lafiya.present.figures.charts import COLOURS, INK, label_axes, legend
from lafiya.present.notation import named
from lafiya.present.rounding import figure, rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lafiya.analysis.equilibria.bifurcation import Bifurcation, Reversal
    from lafiya.analysis.equilibria.tracing import Branch
    from lafiya.model.core import Model
    from lafiya.model.evaluate import Array

_MARKERS = {"transcritical": "s", "fold": "o", "hopf": "^"}
_IN_SHARES = (
    "The size of the population does not settle, so these are the equilibria of its shares. The "
    "share infected takes hold where the infected outgrow the population, which need not be where "
    "R0 = 1."
)


def bifurcation_section(model: Model, result: Bifurcation) -> Section:
    rows: list[list[Cell]] = [
        [
            point.kind,
            figure(point.value, 7),
            figure(point.r0) if point.r0 is not None else "",
            figure(_height(result, point.shares or point.state)) if point.state else "",
            point.direction or "",
            figure(point.period, 5) if point.period else "",
            f"{point.stable} it" if point.stable and model.kinds else "",
        ]
        for point in result.points
    ]
    columns: tuple[str | Math, ...] = (
        "Point",
        named(result.parameter),
        "R0",
        "Share infected" if result.wholes else "Infected" if result.infected else "Total",
        "Direction",
        "Period",
        "Stable",
    )
    blocks: list[Block] = [
        Grid("Special points", columns, rows).trimmed()
        if rows
        else say("No special point was found in this range.")
    ]
    if result.wholes:
        blocks = [say(_IN_SHARES), *blocks, *(say(*_reversal(result, r)) for r in result.reversals)]
    if result.branches:
        totals = ["", *result.branches[0].growth]
        plots = [
            Plot(_title(result, total), partial(_draw, model, result, total), (5.6, 3.9))
            for total in totals
        ]
        blocks.append(Plots(plots))
    return Section(f"Bifurcations in {result.parameter}", [*blocks, Bullets(result.notes)])


def _reversal(result: Bifurcation, found: Reversal) -> list[str | Math]:
    other = "below" if found.grows == "above" else "above"
    where: list[str | Math] = [named(result.parameter), f" = {rounded(found.value, 7)}"]
    if found.of == "infected":
        change = f"a few cases grow in number {found.grows} it, and fall {other} it"
        return ["R0 = 1 at ", *where, f": {change}. The shares have no bifurcation there."]
    return [
        f"On the stable {found.branch} branch, ",
        named(found.of),
        f" grows {found.grows} ",
        *where,
        f", and shrinks {other} it.",
    ]


def _height(result: Bifurcation, state: Mapping[str, Any]) -> Any:
    """With several totals, as of hosts and vectors, the share infected is that of the first."""
    counted = result.wholes[0].members if result.wholes else state
    return sum(state[name] for name in result.infected or state if name in counted)


def _title(result: Bifurcation, total: str) -> str:
    return f"{f'Growth of {total}' if total else 'Equilibria'} as {result.parameter} varies"


def _draw(model: Model, result: Bifurcation, total: str, axes: Axes) -> None:
    """The rate of growth of a `total`, or with none the infected."""
    entries = {}
    for branch in result.branches:
        heights = branch.growth[total] if total else _height(result, branch.shares or branch.states)
        cuts = np.flatnonzero(np.diff(branch.stable)) + 1
        for start, stop in zip([0, *cuts], [*cuts, len(heights)], strict=True):
            stable, part = branch.stable[start], slice(start, stop + 1)
            (line,) = axes.plot(
                branch.values[part],
                heights[part],
                "-" if stable else "--",
                color=COLOURS[0 if stable else 1],
                linewidth=2,
            )
            entries["Stable" if stable else "Unstable"] = line
    for point in result.points:
        (entries[point.kind.capitalize()],) = axes.plot(
            point.value,
            point.growth[total] if total else _height(result, point.shares or point.state),
            _MARKERS[point.kind],
            color=INK,
            markersize=5.5,
        )
    axes.set_xlim(result.span)
    quantity = model.quantities.get(result.parameter)
    unit = f" ({quantity.unit})" if quantity and quantity.unit not in ("", "1") else ""
    shown = "infected at equilibrium" if result.infected else "total at equilibrium"
    if total:
        axes.axhline(0, color=INK, linewidth=0.8, linestyle=":")
        shown = "rate of growth"
    elif result.wholes:
        shown = f"share of {result.wholes[0].name} infected"
    label_axes(axes, _title(result, total), result.parameter + unit, shown)
    legend(axes, [(handle, label) for label, handle in entries.items()])


def branch_rows(result: Bifurcation) -> tuple[list[str], Iterator[list[object]]]:
    names = list(_columns(result.branches[0])) if result.branches else []
    rows: Iterator[list[object]] = (
        [
            number,
            branch.kind,
            bool(branch.stable[i]),
            float(value),
            *(float(column[i]) for column in _columns(branch).values()),
        ]
        for number, branch in enumerate(result.branches, 1)
        for i, value in enumerate(branch.values)
    )
    return ["branch", "kind", "stable", result.parameter, *names], rows


def _columns(branch: Branch) -> dict[str, Array]:
    return {
        **branch.states,
        **{f"share of {name}": values for name, values in branch.shares.items()},
        **{f"growth of {name}": values for name, values in branch.growth.items()},
    }
