"""The split of a budget."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.policy.budgets.firmness import AGREEMENT, NOT_SETTLED
from lafiya.present.blocks import Alert, Block, Bullets, Cell, Grid, Plots, Section, say
from lafiya.present.figures.charts import Curve, line_chart
from lafiya.present.rounding import amount, directed, percent, spanned
from lafiya.present.sections.policy.increment import increment_tables
from lafiya.present.wording import (
    ADDS,
    COSTS,
    OUTCOME_NAMES,
    counted_to,
    doubtful_prices,
    in_money,
    in_words,
    money,
    period,
    price_caveat,
)

if TYPE_CHECKING:
    from lafiya.model.core import Model
    from lafiya.policy.budgets.allocation import Allocation, Consequences, Split


def allocation_section(model: Model, result: Allocation, alone: bool = True) -> Section:
    """`alone`, it names the doubtful prices, and folds no table."""
    what = OUTCOME_NAMES[result.minimize]
    caveat = price_caveat(result.costs)
    counting = counted_to(model, result.horizon, result.tail)
    unclear = [split.name.lower() for split in result.splits[1:] if _judged(split).excess.low < 0]
    doubt = f" It cannot be told from {listing(unclear, 'or')}: their difference may be either way."
    title, unit = what[0].upper() + what[1:], model.time_unit or "unit of time"
    title += ", for a lifetime" * (result.horizon is not None)
    besides = f" A further {money(model, result.fixed, 3)} is fixed, and lies outside the budget."
    drawn = f" Medians of {result.draws:,} draws, with 95% intervals." * (result.draws > 1)
    shares: list[list[Cell]] = [
        [
            p.label,
            amount(p.current),
            percent(p.current_coverage),
            amount(p.spending),
            percent(p.coverage),
            amount(p.floor) if p.floor else "",
            spanned(p.firmness) if p.firmness else "",
            p.advice.verdict,
        ]
        for p in result.programmes
    ]
    columns = (
        "Programme",
        "Today",
        "Coverage today",
        "Best split",
        "Its coverage",
        "Floor",
        "Best in single draws",
        "Advice",
    )
    splits: list[list[Cell]] = [
        [
            s.name,
            spanned(_judged(s).outcome),
            directed(_judged(s).excess, ADDS),
            directed(s.lifetime.later_cost, COSTS) if s.lifetime else "",
        ]
        for s in (*result.splits, result.advised)
        if math.isclose(s.budget, result.budget, rel_tol=1e-6)
    ]
    blocks: list[Block] = [
        *map(Alert, result.warnings),
        say(
            f"The split of {money(model, result.budget, 3)} each "
            f"{unit} that gives the fewest {what}, {period(model, result.start, result.until)}. "
            "Today's spending is what today's coverage would cost at these prices. "
            "Each programme's curve and effects are as the model file gives them, not fitted."
            + doubt * bool(unclear)
            + besides * bool(result.fixed)
        ),
        say(advice_in_words(model, result)),
        *[say(doubtful_prices(result.costs))] * bool(caveat and alone),
        _advice(model, result),
        *(increment_tables(model, result, result.increment) if result.increment else ()),
        Grid(
            in_money(model, f"Spending each {unit}"),
            columns,
            shares,
            f"The best split may hold moves that are not settled. {caveat}".strip(),
            not alone,
        ).trimmed(),
        Grid(
            "The same budget, split in other ways",
            (
                "Split",
                title,
                "More than the best split",
                in_money(model, "Extra cost after the period"),
            ),
            splits,
            f"Every split keeps to the floors.{drawn} {counting} {caveat}".strip(),
            not alone,
        ).trimmed(),
        *_other_budgets(model, result, title, caveat),
        *[Bullets([in_words(model, note) for note in result.notes])] * bool(result.notes),
    ]
    return Section("The best split of a budget", blocks)


def _other_budgets(model: Model, result: Allocation, title: str, caveat: str) -> list[Block]:
    if not result.levels:
        return [say("Other budgets are left out; “lafiya allocate” splits them.")]
    rows: list[list[Cell]] = [
        [amount(s.budget), *(amount(x) for x in s.spending.values()), spanned(_judged(s).outcome)]
        for s in result.levels
    ]
    budgets = [s.budget for s in result.levels]
    axis = in_money(model, f"Budget each {model.time_unit or 'unit of time'}")
    values, lows, highs = [
        [getattr(_judged(s).outcome, end) for s in result.levels]
        for end in ("value", "low", "high")
    ]
    outcome = Curve("", budgets, values, lows, highs)
    spending = [
        Curve(p.label, budgets, [s.spending[p.name] for s in result.levels])
        for p in result.programmes
    ]
    plots = [
        line_chart(
            f"{title} under the best split", [outcome], axis, OUTCOME_NAMES[result.minimize]
        ),
        line_chart("The best split", spending, axis, in_money(model, "Spending")),
    ]
    return [
        Plots(plots),
        Grid(
            "The best split of other budgets",
            (axis, *(p.label for p in result.programmes), title),
            rows,
            f"These splits were not tested for firmness, and are not advice. {caveat}".strip(),
        ),
    ]


def _judged(split: Split) -> Split | Consequences:
    return split.lifetime or split


def advice_in_words(model: Model, result: Allocation) -> str:
    leads = {
        "more": "Spend more on",
        "less": "Spend less on",
        "keep": "Keep as they are",
        NOT_SETTLED: "Not settled, so no move is advised",
    }
    sentences = [
        f"{lead}: {'; '.join(labels)}."
        for verdict, lead in leads.items()
        if (labels := [p.label for p in result.programmes if p.advice.verdict == verdict])
    ]
    gap, verdicts = result.budget - result.advised.budget, set(result.advice.values())
    if abs(gap) > 1e-6 * result.budget:
        rest = money(model, abs(gap), 3)
        sentences.append(f"Where {rest} should {'go' if gap > 0 else 'be cut'} is not settled.")
    elif all(math.isclose(p.advised, p.current) for p in result.programmes):
        sentences += ["Where that money should come from is not settled."] * ("more" in verdicts)
        sentences += ["Where that money should go is not settled."] * ("less" in verdicts)
    return " ".join(sentences)


def _advice(model: Model, result: Allocation) -> Grid:
    rows: list[list[Cell]] = [
        [
            p.label,
            p.advice.verdict,
            amount(p.current),
            amount(p.advised),
            "" if p.advice.agreement is None else percent(p.advice.agreement),
            _few(model, p.advice.overturned_by),
        ]
        for p in result.programmes
    ]
    drawn = (
        f"at least {AGREEMENT:.0%} of {result.single_draws} single draws agree, and "
        if result.single_draws
        else ""
    )
    kinds = listing(dict.fromkeys(trial.kind for trial in result.trials))
    note = (
        f"A move is settled if {drawn}it keeps its direction in all {len(result.trials)} trials, "
        f"which vary the {kinds}. Advised spending makes the settled moves only, as far as they "
        "pay for one another."
        + " There are no draws, so doubt about the model's values is not tested."
        * (not drawn)
    )
    today, advised = (in_money(model, column) for column in ("Today", "Advised"))
    columns = ("Programme", "Advice", today, advised, "Draws that agree", "Overturned by")
    return Grid("The advice, and how firm it is", columns, rows, note).trimmed()


def _few(model: Model, trials: tuple[str, ...]) -> str:
    def labelled(trial: str) -> str:
        name, priced, price = trial.partition(" priced at ")
        label = model.costs[name].label if priced and name in model.costs else ""
        return f"{label} at {price}" if label not in ("", name) else trial

    return "; ".join([*map(labelled, trials[:2]), *[f"{len(trials) - 2} more"] * (len(trials) > 2)])
