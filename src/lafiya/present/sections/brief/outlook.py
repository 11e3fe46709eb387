"""Where a fitted epidemic is heading."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.present.blocks import Block, Bullets, say
from lafiya.present.rounding import worded
from lafiya.present.sections.brief.epidemic import Epidemic, direction
from lafiya.present.wording import period, quoted, when

if TYPE_CHECKING:
    from lafiya.model.core import Model
    from lafiya.model.policy import Target
    from lafiya.policy.scenarios.results import Comparison

_LIKELY, _MARKED, _MOST_TARGETS = 0.8, 0.25, 4


def heading(epidemic: Epidemic) -> list[Block]:
    model, comparison = epidemic.found.model, epidemic.found.comparison
    if not comparison or (end := float(comparison.times[-1])) <= epidemic.now:
        return []
    baseline, changes = comparison.scenarios[0], []
    for name in epidemic.counts:
        before, after = epidemic.at(name, epidemic.now), epidemic.at(name, end)
        if before and after:
            trend = {1: "a rise", -1: "a fall"}.get(direction(before, after), "no clear change")
            if after.low < before.value < after.high and after.high > 1.1 * after.low:
                trend = "may rise or fall"
                if abs(after.value - before.value) > _MARKED * abs(before.value):
                    rises = after.value > before.value
                    trend = f"more likely {'a rise than a fall' if rises else 'a fall than a rise'}"
            changes.append(f"{epidemic.label(name)}: {epidemic.text(name, after)}; {trend}.")
    lead, sentences = f"Under {quoted(baseline.label)}", []
    totals = [
        f"{worded(baseline.totals[name].value)} {name}"
        for name in ("infections", "deaths")
        if name in baseline.totals
    ]
    if totals:
        span = period(model, comparison.start, comparison.until)
        opening = "In all, that is" if changes else f"{lead} there would be"
        sentences.append(f"{opening} about {listing(totals)} {span}.")
    blocks: list[Block] = [say(f"{lead}, {when(model, end)}:"), Bullets(changes)] * bool(changes)
    text = " ".join([*sentences, *_targets(model, comparison), *_test(epidemic)])
    return blocks + [say(text)] * bool(text and (blocks or sentences))


def _targets(model: Model, comparison: Comparison) -> list[str]:
    """The largest group of targets is counted, and the others are named."""
    groups: dict[str, list[Target]] = {"meet": [], "miss": [], "either": []}
    for target, met in zip(model.targets.values(), comparison.scenarios[0].targets, strict=True):
        sure = abs(met.chance - 0.5) >= _LIKELY - 0.5
        kind = "either" if not sure else "meet" if met.chance > 0.5 else "miss"
        groups[kind] += [target] * target.listed
    would = "would probably" if comparison.draws > 1 else "would"
    verbs = {"meet": f"{would} meet", "miss": f"{would} miss", "either": "may or may not meet"}
    parts: list[str] = []
    kinds = sorted(filter(groups.get, groups), key=lambda kind: len(groups[kind]))
    for kind in kinds:
        named = (f"{quoted(target.label)} by {target.at:g}" for target in groups[kind])
        which = listing(named, most=_MOST_TARGETS)
        if kind == kinds[-1] and (count := len(groups[kind])) > 3:
            which = f"{'the other' if parts else 'all'} {count} targets"
        parts.append(f"{verbs[kind]} {which}")
    return [f"That course {'; it '.join(parts)}."] * bool(parts)


def _test(epidemic: Epidemic) -> list[str]:
    model, test = epidemic.found.model, epidemic.found.backtest or epidemic.fit
    outputs = {row.indicator: row.output for row in test.fitted}
    scores = {outputs[score.indicator]: score for score in test.forecast}
    for name in epidemic.series:
        if (score := scores.get(name)) and score.mean_error is not None:
            trend = score.naive_error
            naive = "" if trend is None else f"; extending the past trend missed by {trend:.0%}"
            return [
                f"Tested on the last {test.hold_out:g} {model.time_unit or 'time unit'}s, the "
                f"forecast of {epidemic.subject(name)} missed by {score.mean_error:.0%}{naive}."
            ]
    return []
