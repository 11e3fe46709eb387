"""Scenarios side by side."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from lafiya.model.core import Model, base_name
from lafiya.model.expressions.printing import to_text
from lafiya.policy.scenarios.results import Comparison, Interval, Outcome
from lafiya.present.blocks import (
    Alert,
    Block,
    Bullets,
    Cell,
    Figure,
    Grid,
    Section,
    say,
)
from lafiya.present.figures.charts import series_label
from lafiya.present.rounding import amount, chance, directed, figure, negated, spanned
from lafiya.present.sections.policy.economics import economics_blocks
from lafiya.present.sections.policy.projections import scenario_plots
from lafiya.present.wording import (
    ADDS,
    AVERTS,
    OUTCOME_NAMES,
    capitalised,
    counted_to,
    in_money,
    in_words,
    label_of,
    period,
)

if TYPE_CHECKING:
    from lafiya.model.policy import Change, Scenario

_MANY = 12


def _describe(model: Model, change: Change) -> str:
    how = "set to" if change.action == "set" else "scaled by"
    text = f"{label_of(model, change.name)} {how} {to_text(change.value)}"
    dates = (("from", change.start), ("in full by", change.full), ("until", change.end))
    return text + "".join(f" {word} {date:g}" for word, date in dates if date is not None)


def comparison_section(model: Model, result: Comparison) -> Section:
    section = scenarios_section(model, result)
    return replace(section, blocks=[*section.blocks, *economics_blocks(model, result)])


def scenarios_section(model: Model, result: Comparison) -> Section:
    blocks: list[Block] = [*map(Alert, result.warnings)]
    if result.draws > 1:
        blocks.append(
            say(
                f"Every scenario runs on the same {result.draws:,} draws. Figures are medians, "
                "with 95% intervals."
            )
        )
    blocks += [
        *_changed(model, result, period(model, result.start, result.until)),
        *_lifetime(model, result),
        *scenario_plots(model, result),
        *_targets(model, result),
        _state(model, result),
        *_withdrawals(model, result),
        *_definitions(model, result),
        _year_by_year(result),
    ]
    notes = [f"{o.label}: {o.scenario.note}" for o in result.scenarios if o.scenario.note]
    notes += [in_words(model, note) for note in result.notes]
    if len(result.scenarios) > _MANY:
        blocks += [Section("What the scenarios assume", [Bullets(notes)], True)] * bool(notes)
    elif notes:
        blocks.append(Bullets(notes))
    return Section("Scenarios", blocks)


def _title(outcome: Outcome) -> str:
    group = outcome.scenario.group.partition(":")[0]
    return f"{group}: {outcome.label}" if group else outcome.label


def _changed(model: Model, result: Comparison, span: str) -> list[Grid]:
    """Options avert and risks add. Experiments that start from other numbers do neither."""
    restarted = {
        o.scenario.group
        for o in result.scenarios
        if o.scenario.group
        and any(base_name(c.name) in model.compartments for c in o.scenario.changes)
    }
    baseline, *others = result.scenarios
    others = [outcome for outcome in others if outcome.scenario.group not in restarted]
    if not baseline.totals or (restarted and not others):
        return []
    risks = [o for o in others if o.scenario.risk or o.scenario.withdrawal]
    added: list[list[Cell]] = [
        [_title(o), *(directed(negated(x), ADDS) for x in o.averted.values())] for o in risks
    ]
    averted: list[list[Cell]] = [
        [_title(o), *(directed(x, AVERTS) for x in o.averted.values())]
        for o in others
        if o not in risks
    ]
    total: list[Cell] = [f"Total under “{baseline.label}”", *map(spanned, baseline.totals.values())]
    note = (
        f"A DALY is a year of healthy life lost, discounted at {result.discount:.1%} a year."
    ) * ("dalys" in baseline.totals)
    columns = ("Scenario", *(capitalised(OUTCOME_NAMES[name]) for name in baseline.totals))
    tables = {
        title: rows for title, rows in (("Averted", averted), ("Added by each risk", added)) if rows
    }
    return [
        Grid(f"{title}, {span}", columns, rows + [total] * (not i), note, len(rows) > _MANY)
        for i, (title, rows) in enumerate((tables or {"In all": []}).items())
    ]


def _lifetime(model: Model, result: Comparison) -> list[Grid]:
    outcomes = tuple(
        replace(o, totals=o.lifetime.totals, averted=o.lifetime.averted)
        for o in result.scenarios
        if o.lifetime
    )
    whole = replace(result, scenarios=outcomes)
    tables = _changed(model, whole, "for a lifetime") if outcomes else []
    note, many = counted_to(model, result.horizon, result.tail), len(outcomes) > _MANY
    return [replace(table, note=note * (not i), folded=many) for i, table in enumerate(tables)]


def _withdrawals(model: Model, result: Comparison) -> list[Grid]:
    cuts = {o.label: cut.spending for o in result.scenarios if (cut := o.scenario.withdrawal)}
    rows: list[list[Cell]] = [
        [programme.label, *(amount(spending[name], 2) for spending in cuts.values())]
        for name, programme in model.programmes.items()
    ]
    title = in_money(model, f"Left each {model.time_unit or 'unit of time'} when donors withdraw")
    note = (
        "A reallocation is the best for the best fit, and is not advice: lafiya allocate --budget "
        "says which moves are settled."
    )
    return (
        [Grid(title, ("Programme", *cuts), rows, note, len(result.scenarios) > _MANY)]
        if cuts
        else []
    )


def _changes(model: Model, scenario: Scenario) -> list[str]:
    cut = scenario.withdrawal
    return [
        *([f"donors withdraw {100 * cut.share:g}% of their money"] if cut else []),
        *(["the rest is split anew"] if cut and cut.reallocate else []),
        *(_describe(model, change) for change in scenario.changes if not change.programme),
    ]


def _state(model: Model, result: Comparison) -> Grid:
    series = model.policy.cascade or tuple(result.scenarios[0].bands)
    rows: list[list[Cell]] = [
        [
            _title(o),
            *(
                spanned(Interval(b.value[-1], b.low[-1], b.high[-1]))
                for b in map(o.bands.__getitem__, series)
            ),
        ]
        for o in result.scenarios
    ]
    columns = (
        "Scenario",
        *("{} ({})".format(*series_label(model, name)).removesuffix(" ()") for name in series),
    )
    title = (
        f"The cascade in {result.times[-1]:g}"
        if model.policy.cascade
        else f"At time {result.times[-1]:g}"
    )
    return Grid(title, columns, rows, folded=len(rows) > _MANY)


def _unrounded(value: float, low: float, high: float) -> Figure:
    return Figure(f"{value:g}", value, (low, high) if low != high else None)


def _year_by_year(result: Comparison) -> Grid:
    rows: list[list[Cell]] = [
        [
            o.label,
            figure(time),
            *(_unrounded(b.value[i], b.low[i], b.high[i]) for b in o.bands.values()),
        ]
        for o in result.scenarios
        for i, time in enumerate(result.times.tolist())
    ]
    return Grid(
        "Projections", ("Scenario", "Time", *result.scenarios[0].bands), rows, sheets_only=True
    )


def _targets(model: Model, result: Comparison) -> list[Grid]:
    listed = {name: target for name, target in model.targets.items() if target.listed}
    if not listed:
        return []
    met = [(_title(o), [t for t in o.targets if t.target in listed]) for o in result.scenarios]
    end = max(result.times[-1], *(target.at for target in model.targets.values()))

    def when(span: Interval) -> Figure:
        low, value, high = (
            f"{t:.5g}" if math.isfinite(t) else f"not by {end:g}"
            for t in (span.low, span.value, span.high)
        )
        if low != high:
            latest = high if math.isfinite(span.high) else f"after {end:g}"
            value += f" ({low} to {latest})"
        return Figure(value, span.value)

    columns = ("Scenario", *(f"{target.label}, {target.at:g}" for target in listed.values()))
    return [
        Grid(
            "The chance of meeting each target"
            if result.draws > 1
            else "Whether each target is met",
            columns,
            [[title, *(chance(t.chance, result.draws) for t in own)] for title, own in met],
            folded=len(result.scenarios) > _MANY,
        ),
        Grid(
            "When each target is first met",
            columns,
            [[title, *(when(t.first_met) for t in own)] for title, own in met],
            "A later --until looks further ahead.",
            len(result.scenarios) > _MANY,
        ),
    ]


def _definitions(model: Model, result: Comparison) -> list[Grid]:
    solved: list[list[Cell]] = [
        [
            _title(o),
            model.targets[x.target].label,
            f"{label_of(model, x.lever)} ({'scaled by' if x.action == 'scale' else 'set to'})",
            spanned(x.value),
            chance(x.reached, result.draws),
        ]
        for o in result.scenarios
        for x in o.levers
    ]
    changes = [
        [
            _title(o),
            "; ".join(
                [
                    *_changes(model, o.scenario),
                    *(
                        f"{label_of(model, r.lever)} as “{model.targets[r.target].label}” needs"
                        for r in o.scenario.reaches
                    ),
                ]
            ),
        ]
        for o in result.scenarios
        if o.scenario.changes or o.scenario.reaches
    ]
    tables = [
        Grid(
            "What it takes to reach the targets",
            ("Scenario", "Target", "Lever", "Value", "Reached"),
            solved,
            folded=len(result.scenarios) > _MANY,
        ),
        Grid(
            "What each scenario changes", ("Scenario", "Changes"), changes, folded=len(changes) > 4
        ),
    ]
    return [table for table in tables if table.rows]
