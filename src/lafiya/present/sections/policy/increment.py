"""The best use of more money."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.policy.budgets.firmness import AGREEMENT, NOT_SETTLED
from lafiya.policy.budgets.increment import DOLLARS, TEN_MILLION
from lafiya.present.blocks import Block, Bullets, Cell, Grid, say
from lafiya.present.rounding import amount, directed, percent, worded
from lafiya.present.wording import (
    AVERTS,
    OUTCOME_NAMES,
    capitalised,
    effects,
    in_money,
    money,
    period,
)

if TYPE_CHECKING:
    from lafiya.model.core import Model
    from lafiya.policy.budgets.allocation import Allocation
    from lafiya.policy.budgets.increment import Addition, Increment

_MOST_NAMED = 4


def increment_title(model: Model, extra: Increment | None) -> str:
    if extra and extra.amount == TEN_MILLION and model.policy.currency in DOLLARS:
        return "What to do with the next ten million dollars"
    return "What to do with more money"


def _is_settled(addition: Addition) -> bool:
    return addition.advice.verdict == "more"


def increment_in_words(model: Model, result: Allocation, extra: Increment) -> list[Block]:
    what, unit = OUTCOME_NAMES[result.minimize], model.time_unit or "unit of time"
    more = f"{money(model, extra.amount, 4)} more each {unit}"
    gain = (extra.lifetime or extra.averted).get(result.minimize)
    if not (gain and gain.value > 0 and extra.additions):
        return [say(f"No use of {more} was found that averts {what}.")]
    today, items = {p.name: p for p in result.programmes}, []
    for addition in extra.additions[:_MOST_NAMED]:
        share = today[addition.name]
        before, after = percent(share.current_coverage), percent(addition.coverage)
        coverage = f", for coverage of {after} (now {before})" * (before.text != after.text)
        items.append(
            f"{share.label}: {money(model, addition.amount)}{coverage}"
            f"{', about all that it can reach' * addition.full}. "
            f"{'Settled' if _is_settled(addition) else NOT_SETTLED.capitalize()}."
        )
    if (
        rest := extra.amount - sum(a.amount for a in extra.additions[:_MOST_NAMED])
    ) > 0.05 * extra.amount:
        items.append(f"Other programmes: {money(model, rest)}.")
    in_all = money(model, extra.amount * (result.until - result.start), 4)
    lead = f"With {more} ({in_all} in all) and nothing cut, the best split found is:"
    if not any(map(_is_settled, extra.additions)):
        lead = f"Where it should go is not settled. {lead}"
    kinds = {"price": "prices", "horizon": "horizons"}
    tried = {kinds[trial.kind] for trial in result.trials if trial.kind in kinds}
    lasting = f" Over lifetimes it averts about {worded(gain.value)} {what}." * bool(extra.lifetime)
    return [
        say(lead),
        Bullets(items),
        say(
            f"It {effects(extra.averted)} {period(model, result.start, result.until)}.{lasting} "
            "“Settled” means only that it also gets money under other "
            f"{listing(sorted(tried) + ['fitted values'] * bool(extra.single_draws))}."
        ),
    ]


def increment_tables(model: Model, result: Allocation, extra: Increment) -> list[Grid]:
    today, unit = {p.name: p for p in result.programmes}, model.time_unit or "unit of time"
    rows: list[list[Cell]] = [
        [
            today[a.name].label,
            amount(a.amount, 2),
            percent(today[a.name].current_coverage),
            percent(a.coverage),
            "settled" if _is_settled(a) else NOT_SETTLED,
            "" if a.advice.agreement is None else percent(a.advice.agreement),
        ]
        for a in extra.additions
    ]
    columns = (
        "Programme",
        in_money(model, "Gets"),
        "Coverage today",
        "Coverage then",
        "Its share is",
        "Draws that agree",
    )
    drawn = f" and in {AGREEMENT:.0%} of {extra.single_draws} draws" * bool(extra.single_draws)
    note = (
        f"No programme is cut. A share is settled if it is given in every trial{drawn}, and the "
        "advice on that programme above is settled too. The sums are those of the best fit."
    )
    if any(today[addition.name].advice.verdict == "less" for addition in extra.additions):
        note += " One that should give way within today's budget may deserve part of a larger one."
    gains: list[list[Cell]] = [
        [label, *(directed(change, AVERTS) for change in averted.values())]
        for label, averted in (
            ("Over the period", extra.averted),
            ("For a lifetime", extra.lifetime),
        )
        if averted
    ]
    outcomes = ("Counted", *(capitalised(OUTCOME_NAMES[name]) for name in extra.averted))
    tables = [
        Grid(
            f"The best use of {money(model, extra.amount, 4)} more each {unit}", columns, rows, note
        ),
        Grid("What that averts", outcomes, gains),
    ]
    return [table.trimmed() for table in tables if table.rows]
