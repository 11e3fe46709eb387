"""Costs and cost-effectiveness."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lafiya.present.blocks import Block, Cell, Figure, Grid, Plots, Section, say
from lafiya.present.figures.charts import Curve, line_chart
from lafiya.present.rounding import amount, directed, figure, spanned, worded
from lafiya.present.wording import (
    COSTS,
    OUTCOME_NAMES,
    counted_to,
    doubtful_prices,
    in_money,
    period,
    price_caveat,
)

if TYPE_CHECKING:
    from lafiya.model.core import Model
    from lafiya.policy.scenarios.results import Comparison, Outcome


_MANY = 12


def economics_blocks(model: Model, result: Comparison) -> list[Section]:
    if not result.costs:
        return []
    caveat, labels = price_caveat(result.costs), {o.name: o.label for o in result.scenarios}
    totals: list[list[Cell]] = [
        [o.label, spanned(o.cost), directed(o.extra_cost, COSTS), _extra_for_life(o)]
        for o in result.scenarios
        if o.cost and o.extra_cost
    ]
    blocks: list[Block] = [
        say(
            f"Costs are discounted at {result.discount:.1%} a year, and counted "
            f"{period(model, result.start, result.until)}.{_today(model, result)} "
            f"{counted_to(model, result.horizon, result.tail)}"
        ),
        *[say(f"{doubtful_prices(result.costs)} {caveat}")] * bool(caveat),
        Grid(
            "Costs",
            (
                "Scenario",
                *(in_money(model, c) for c in ("Total", "Extra", "Extra, for a lifetime")),
            ),
            totals,
            caveat,
            len(totals) > _MANY,
        ).trimmed(),
        *_break_even(model, result, caveat),
    ]
    if judged := result.lifetime_economics or result.economics:
        digits = 2 if result.draws > 1 else 3
        one = OUTCOME_NAMES[judged.effect].removesuffix("s")
        rows: list[list[Cell]] = [
            [
                labels[o.name],
                _mean(o.cost, "saves", digits),
                _mean(o.effect, "adds", digits),
                o.standing.capitalize(),
                "" if o.icer is None else amount(o.icer, 2 if result.draws > 1 else 4),
                labels.get(o.against, ""),
            ]
            for o in judged.options
        ]
        columns = (
            "Option",
            in_money(model, "Mean extra cost"),
            f"Mean {one}s averted",
            "Standing",
            in_money(model, f"Cost per {one} averted"),
            "Against",
        )
        note = (
            "An option is dominated if another does more for less, and extendedly dominated if a "
            "mix of two does."
        )
        title = "Cost-effectiveness" + ", for a lifetime" * (result.horizon is not None)
        blocks.append(Grid(title, columns, rows, f"{note} {caveat}".strip()).trimmed())
        if result.draws > 1:
            likeliest = np.max(list(judged.acceptability.values()), axis=0)
            curves = [
                Curve(labels[name], judged.willingness, 100 * share)
                for name, share in judged.acceptability.items()
                if (share == likeliest).any()
            ]
            plot = line_chart(
                "Chance of being the best buy",
                curves,
                in_money(model, f"Willingness to pay per {one} averted"),
                "%",
            )
            rest = "Options that are never the likeliest best buy are left out."
            blocks.append(Plots([plot], rest * (len(curves) < len(judged.acceptability))))
    prices: list[list[Cell]] = [
        [
            c.label or c.name,
            figure(c.each),
            "{:g} to {:g}".format(*c.range) if c.range else "",
            str(c.year or ""),
            "illustrative" if c.illustrative else "borrowed" if c.borrowed else c.place,
            spanned(result.spending_on[c.name]),
            c.source,
            c.name,
        ]
        for c in result.costs
    ]
    blocks.append(
        Grid(
            "Unit costs",
            (
                "Item",
                in_money(model, "Cost"),
                "Range",
                "Year",
                "Kind",
                "Spending at the start",
                "Source",
                "Name for --costs",
            ),
            prices,
            caveat,
            True,
        ).trimmed()
    )
    return [Section("Costs and cost-effectiveness", blocks)]


def _mean(value: float, opposite: str, digits: int) -> Figure:
    return Figure(f"{opposite} " * (value < 0) + worded(abs(value), digits, zeros=True), value)


def _extra_for_life(outcome: Outcome) -> Cell:
    extra = outcome.lifetime and outcome.lifetime.extra_cost
    return directed(extra, COSTS) if extra else ""


def _today(model: Model, result: Comparison) -> str:
    if not (result.spending and result.spending.value):
        return ""
    money = f"{model.policy.currency} {spanned(result.spending).text}".strip()
    return f" At the start, the baseline spends {money} each {model.time_unit or 'unit of time'}."


def _break_even(model: Model, result: Comparison, caveat: str) -> list[Grid]:
    costs = {cost.name: cost for cost in result.costs}
    rows: list[list[Cell]] = [
        [
            o.label,
            costs[found.cost].label,
            figure(costs[found.cost].each),
            spanned(found.saving),
            spanned(found.worthwhile) if found.worthwhile else "",
        ]
        for o in result.scenarios
        if (found := o.break_even)
    ]
    worth = f"Worth it at {result.threshold or 0:g} for a DALY, below"
    columns = ("Scenario", "Item", "Price used", "Saves its cost below", worth)
    note = (
        f"Against the baseline, {'over the period' if result.horizon is None else 'for a lifetime'}"
        ". A price below zero means not even if the item were free."
        + " The worth of a DALY is assumed: it is threshold under [policy]."
        * bool(result.threshold)
    )
    title = in_money(model, "The price at which it pays")
    table = Grid(title, columns, rows, f"{note} {caveat}".strip(), len(result.scenarios) > _MANY)
    return [table.trimmed()] if rows else []
