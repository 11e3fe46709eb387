"""The values that a fit found, and how it was made."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.inference.results import DROP
from lafiya.model.core import Model, base_name
from lafiya.present.blocks import Block, Bullets, Cell, Grid, Plots, Section
from lafiya.present.figures.charts import Curve, line_chart
from lafiya.present.notation import named
from lafiya.present.rounding import figure, with_interval
from lafiya.present.wording import label_of

if TYPE_CHECKING:
    from lafiya.inference.results import Fit

_MOST_NAMED = 8


def estimate_blocks(model: Model, fit: Fit) -> list[Block]:
    return [
        *_learnt(model, fit),
        *_estimates(model, fit),
        *_profiles(fit),
        Section("How the fit was made", [Bullets(fit.notes)], folded=True),
    ]


def _learnt(model: Model, fit: Fit) -> list[Block]:
    groups: dict[str, list[str]] = {}
    for estimate in fit.parameters:
        quantity = model.quantities[base_name(estimate.name)]
        if estimate.learnt is not None and not getattr(quantity, "walk_step", False):
            groups.setdefault(estimate.remark, []).append(label_of(model, estimate.name))
    lines = [
        f"{remark.capitalize()}: "
        + (f"{len(names)} values." if names[_MOST_NAMED:] else f"{'; '.join(names)}.")
        for remark, names in groups.items()
    ]
    return [Bullets(lines)] if lines else []


def _profiles(fit: Fit) -> list[Block]:
    plots = [
        line_chart(
            f"Profile of {p.name}",
            [Curve("", p.values, p.drops)],
            p.name,
            "Fall in log likelihood",
            [DROP],
        )
        for p in fit.profiles
    ]
    rows: list[list[Cell]] = [
        [named(p.name), figure(fit.estimates[p.name], 4), figure(p.low, 4), figure(p.high, 4)]
        for p in fit.profiles
    ]
    note = "An end is not shown where the likelihood does not fall far enough within the range."
    table = Grid(
        "Profile-likelihood 95% intervals", ("Parameter", "Estimate", "Low", "High"), rows, note
    )
    return (
        [Plots(plots, "Values below the dotted line make up the 95% interval."), table]
        if rows
        else []
    )


def _estimates(model: Model, fit: Fit) -> list[Grid]:
    rows: dict[bool, list[list[Cell]]] = {False: [], True: []}
    for estimate in fit.parameters:
        quantity = model.quantities[base_name(estimate.name)]
        value = with_interval(estimate.value, estimate.low, estimate.high)
        step = getattr(quantity, "walk_step", False)
        meaning = label_of(model, estimate.name) if quantity.label else ""
        symbol: Cell = "" if step else named(estimate.name)
        rows[step].append([symbol, meaning, value, estimate.prior, estimate.remark])
    columns = ("Parameter", "Meaning", "Estimate (95% interval)", "Prior", "Remark")
    return [
        Grid(
            "Steps of the random walks" if steps else "Estimates",
            columns,
            part,
            folded=steps or len(part) > 16,
        ).trimmed()
        for steps, part in rows.items()
        if part
    ]
