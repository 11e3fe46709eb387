"""A fit beside figures that it never saw, and its outputs split into their parts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.inference.assessed import Modelled
from lafiya.model.core import base_name
from lafiya.policy.scenarios.results import Interval
from lafiya.present.blocks import Alert, Block, Bullets, Cell, Figure, Grid, Section, say
from lafiya.present.figures.charts import series_label, time_label
from lafiya.present.rounding import figure, percent, rounded, spanned

if TYPE_CHECKING:
    from lafiya.inference.assessed import Assessment, OutsideCheck, Parts, Revision
    from lafiya.model.core import Model


def breakdown_sections(model: Model, found: Assessment) -> list[Section]:
    return [_breakdown(model, parts) for parts in found.breakdowns]


def outside_sections(model: Model, found: Assessment) -> list[Section]:
    blocks: list[Block] = []
    if found.outside:
        blocks += [say(disagreement(model, found.outside)), *_outside(model, found.outside)]
    if found.revisions:
        blocks += [say(_revised(model, found.revisions)), _rounds(model, found.revisions)]
    if found.notes:
        blocks.append(Bullets(found.notes))
    lead = say("These figures are shown beside the model, and were not fitted.")
    return [Section("Outside checks", [lead, *blocks])] * bool(blocks)


def disagreement(model: Model, checks: Sequence[OutsideCheck]) -> str:
    judged = [check for check in checks if check.agrees is not None]
    if not judged:
        return "The model has no interval here, so whether it agrees with them is not shown."
    sides: dict[str, list[str]] = {}
    for check in judged:
        if not check.agrees:
            unit = _unit(model, check.output)
            ours, theirs = (
                rounded(x, 2 + (rounded(check.model.value, 2) == rounded(check.figure, 2))) + unit
                for x in (check.model.value, check.figure)
            )
            side = "higher" if check.model.value > check.figure else "lower"
            sides.setdefault(side, []).append(f'"{_label(model, check)}" ({ours} against {theirs})')
    count = f"{len(judged)} outside figure{'s' * (len(judged) > 1)}"
    if not sides:
        return f"The model's 95% interval meets {len(judged)} of {count}."
    where = "; and ".join(f"{side} for {listing(names)}" for side, names in sides.items())
    missed = sum(map(len, sides.values()))
    return f"The model's 95% interval misses {missed} of {count}: it is {where}."


def _label(model: Model, check: OutsideCheck) -> str:
    return model.assessment.outside[check.name].label or series_label(model, check.output)[0]


def _unit(model: Model, output: str) -> str:
    quantity = {**model.quantities, **model.outputs}[base_name(output)]
    return "%" * (quantity.unit == "%")


def _shown(found: Modelled, unit: str = "") -> Figure:
    """A value that the model is made to follow has next to no interval, and is no surer for it."""
    if found.low is None or found.high is None or found.high - found.low < 2e-3 * abs(found.value):
        return Figure(rounded(found.value, 3) + unit * math.isfinite(found.value), found.value)
    return spanned(Interval(found.value, found.low, found.high), unit=unit)


def _heading(what: str, found: Sequence[Modelled]) -> str:
    return what + (" (95% interval)" if any(x.low is not None for x in found) else " (best fit)")


def _outside(model: Model, checks: Sequence[OutsideCheck]) -> list[Block]:
    entries = [model.assessment.outside[check.name] for check in checks]
    credits = [f"{entry.source.rstrip('.')}. {entry.note}".strip() for entry in entries]
    sources = list(dict.fromkeys(credits))
    rows: list[list[Cell]] = []
    for check, entry, credit in zip(checks, entries, credits, strict=True):
        unit = _unit(model, check.output)
        bounds = " ({} to {})".format(*map(rounded, entry.bounds)) if entry.bounds else ""
        rows.append(
            [
                _label(model, check),
                Figure(f"{check.time:g}", check.time),
                Figure(rounded(check.figure) + unit + bounds, check.figure, entry.bounds),
                _shown(check.model, unit),
                {True: "yes", False: "no", None: ""}[check.agrees],
                f"[{sources.index(credit) + 1}]",
            ]
        )
    ours = _heading("Model", [check.model for check in checks])
    columns = ("What", time_label(model), "Outside figure", ours, "They meet", "Source")
    note = " ".join(f"[{i}] {source}" for i, source in enumerate(sources, start=1))
    if any(entry.bounds is None for entry in entries):
        note += " A figure with no bounds is taken as right to its last digit, which it may not be."
    return [Grid("Outside figures", columns, rows, note).trimmed()]


def _revised(model: Model, revisions: Sequence[Revision]) -> str:
    pairs = [(r, name, x) for r in revisions for name, x in r.rounds.items()]
    revision, name, value = max(
        pairs, key=lambda pair: abs(pair[2] / pair[0].observed - 1) if pair[0].observed else 0
    )
    if all(x == r.observed for r, _, x in pairs):
        return "The earlier rounds give the same figures as the data, at the times shown."
    text = (
        f'The data have been revised between rounds, here most for "'
        f'{series_label(model, revision.output)[0]}" at {revision.time:g}: from {rounded(value)} '
        f"({name}) to {rounded(revision.observed)}."
    )
    inside = [met for r, _, x in pairs if (met := r.model.meets(x, x)) is not None]
    return text + (
        f" The model's 95% interval holds {sum(inside)} of these {len(inside)} earlier figures."
    ) * bool(inside)


def _rounds(model: Model, revisions: Sequence[Revision]) -> Grid:
    names = [n for n in model.assessment.rounds if any(n in r.rounds for r in revisions)]
    rows: list[list[Cell]] = [
        [
            series_label(model, r.output)[0],
            Figure(f"{r.time:g}", r.time),
            *(figure(r.rounds[name]) if name in r.rounds else "" for name in names),
            figure(r.observed),
            _shown(r.model),
            percent(r.mean_revision),
        ]
        for r in revisions
    ]
    ours = _heading("Model", [r.model for r in revisions])
    note = (
        "The mean revision is the gap between an earlier round and the data, over every time that "
        "they share. The model follows the data alone, and a later round may move as far again."
    )
    columns = ("Series", time_label(model), *names, "The data", ours, "Mean revision")
    return Grid("Earlier rounds of the data", columns, rows, note)


def _breakdown(model: Model, found: Parts) -> Section:
    plan = model.assessment.breakdowns[found.name]
    labels, unit = dict(plan.parts), _unit(model, plan.total)
    rows: list[list[Cell]] = []
    for part in found.parts:
        share = part.share
        low, high = (None if x is None else 100 * x for x in (share.low, share.high))
        shown = _shown(Modelled(100 * share.value, low, high), "%")
        label = part.output and (labels[part.output] or series_label(model, part.output)[0])
        rows.append([label or "All others", _shown(part.number, unit), shown])
    rows.append(["Total", _shown(found.total, unit), ""])
    title = f"{series_label(model, plan.total)[0]}, {time_label(model).lower()} {found.time:g}"
    medians = "Each is the median of the fit's draws, so they need not add up."
    note = f"{medians * (found.total.low is not None)} {plan.note}".strip()
    table = Grid(title, ("Part", _heading("Number", [found.total]), "Share"), rows, note)
    overlap = Alert(f'The parts of "{plan.label}" come to more than their total, so some overlap.')
    return Section(plan.label, [overlap, table] if found.overlap else [table])
