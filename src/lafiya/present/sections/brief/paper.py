"""The opening for a model that is not fitted: its findings, its diagram and R0."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lafiya.present.blocks import Alert, Block, Bullets, Cell, Grid, Section, say
from lafiya.present.figures.charts import series_label
from lafiya.present.notation import R0, Notation
from lafiya.present.rounding import amount, rounded
from lafiya.present.sections.brief.cautions import cautions, left_out
from lafiya.present.sections.brief.choices import sorted_out
from lafiya.present.sections.mathematics.noise import exponent_in_words
from lafiya.present.sections.mathematics.reproduction import at_the_start
from lafiya.present.sections.mathematics.shares import verdict
from lafiya.present.sections.model.description import diagram_blocks
from lafiya.present.sections.policy.allocation import advice_in_words
from lafiya.present.wording import capitalised, counted, effects, period, quoted, when

if TYPE_CHECKING:
    from lafiya.analysis.analyze import Analysis
    from lafiya.model.core import Model
    from lafiya.present.report_contents import ReportContents

_MOST_SERIES, _MOST_FINDINGS, _MOST_SCENARIOS = 4, 5, 8


def paper_brief(found: ReportContents, alerts: Sequence[str]) -> Section:
    model, analysis = found.model, found.analysis
    findings = [
        *([_spread(model, analysis)] if analysis else []),
        *([exponent_in_words(analysis.noise)] if analysis and analysis.noise else []),
        *_checks(found),
        *_scenarios(found),
        *([advice_in_words(model, found.allocation)] if found.allocation else []),
        "It is not fitted to data: its numbers follow from the values in its file, and are no "
        "forecast.",
    ]
    absent = {
        "R0 and the equilibria": ("no infected compartments are named", model.infected is None),
        "sensitivity": (
            "it needs two parameters with a range, in a small model",
            not found.sensitivity and "Sensitivity" not in found.failures,
        ),
        "scenarios": ("the model has none", not model.scenarios),
        "a budget": (
            "no programme has a coverage today",
            not found.allocation and "The budget" not in found.failures,
        ),
    }
    blocks: list[Block] = [
        *map(Alert, cautions(found, alerts)),
        *map(say, filter(None, [model.description])),
        Section("Findings", [Bullets(findings)]),
        Section("Flow diagram", diagram_blocks(model, found.flows)),
        *_formula(analysis),
        *_run(found),
        *left_out({what: why for what, (why, applies) in absent.items() if applies}),
    ]
    return Section("In brief", blocks, brief=True)


def _spread(model: Model, analysis: Analysis) -> str:
    start = "" if analysis.at_start is None else f"{at_the_start(analysis.at_start)} "
    if not analysis.r0:
        return f"{start}R0 is not shown. {analysis.no_r0}"
    value = analysis.r0.value
    rates = "" if model.is_autonomous else f"With rates as they are {when(model, analysis.time)}, "
    text = f"{rates}R0 is {rounded(value, 3 if abs(value - 1) > 0.01 else 6)}"
    if analysis.r0.no_threshold:
        return f"{text}. {analysis.r0.no_threshold}"
    if model.order:
        text += ", that of the rates, with the same threshold of 1 at a fractional order."
    else:
        text += ": one case causes that many more where nobody else is infected."
    if analysis.r0.start_disagrees:
        return f"{start}{text} That is for the disease-free state, not the start."
    if analysis.r0.from_start:
        text += " That is at the start, before those at risk have moved on."
    endemic = any(point.kind == "endemic" and point.stable for point in analysis.equilibria)
    if shares := analysis.in_shares:
        fate = f" {verdict(shares.threshold)}" if shares.threshold else ""
        return text + fate + " There is a stable share at which infection stays." * endemic
    if value > 1:
        stays = ", and there is a stable level at which it stays" * endemic
        text += f" So the infection can spread{stays}."
        levels = [point.stable for point in analysis.equilibria if point.kind == "endemic"]
        if analysis.kind and levels and all(stable is False for stable in levels):
            text += " No level at which it could stay is stable."
    elif value < 1:
        text += f" So a few cases die out{', yet a large epidemic can persist' * endemic}."
    return text


def _checks(found: ReportContents) -> list[str]:
    """Claims are counted here, and are set beside their values under "Checks"."""
    grave = [finding for finding in found.findings if finding.severity != "note"]
    faults = [f for f in grave if not (found.verdicts and f.code.startswith("claim-"))]
    lines = ["The checks gave no error or warning."] * (not grave)
    lines += [f"{f.severity.capitalize()}: {f.message}" for f in faults[:_MOST_FINDINGS]]
    if (more := len(faults) - _MOST_FINDINGS) > 0:
        lines.append(f"The checks found {counted(more, 'more fault')}.")
    if found.verdicts:
        agree, differ, unknown = (
            sum(verdict.agrees is outcome for verdict in found.verdicts)
            for outcome in (True, False, None)
        )
        places = dict.fromkeys(v.claim.where for v in found.verdicts if v.agrees is False)
        where = f" ({'; '.join(list(places)[:_MOST_FINDINGS])}{'; …' * (len(places) > 5)})"
        lines.append(
            f"Of {counted(len(found.verdicts), 'published result')}, recomputing confirms {agree}"
            + f", gives something else for {differ}{where * all(places)}" * bool(differ)
            + f", and cannot judge {unknown}" * bool(unknown)
            + "."
        )
    return lines


def _scenarios(found: ReportContents) -> list[str]:
    if not (comparison := found.comparison):
        return []
    every = [outcome for kind in sorted_out(comparison) for outcome in kind]
    every.sort(key=lambda outcome: -abs(next(iter(outcome.averted.values())).value))
    against = (
        f", against {quoted(comparison.scenarios[0].label)} "
        f"{period(found.model, comparison.start, comparison.until)}"
    )
    lines = [
        f"{o.label}: {effects(o.averted)}{against * (not i)}. {o.scenario.note}".strip()
        for i, o in enumerate(every[:_MOST_SCENARIOS])
    ]
    more = len(every) - len(lines)
    return lines + [f"Smaller changes follow from {counted(more, 'more scenario')}."] * bool(more)


def _formula(analysis: Analysis | None) -> list[Block]:
    if not (analysis and (r0 := analysis.r0) and r0.formula):
        return []
    notation = Notation()
    blocks: list[Block] = [notation.math(r0.compact_formula or r0.formula, R0.pieces[0], R0.text)]
    if r0.abbreviations:
        blocks += [say("where"), *(notation.equation(*item) for item in r0.abbreviations.items())]
    return [Section("The formula for R0", blocks)]


def _run(found: ReportContents) -> list[Block]:
    run, model = found.run, found.model
    if run is None:
        return []
    rows: list[list[Cell]] = []
    for name in list(run.outputs or model.infected or model.states)[:_MOST_SERIES]:
        title, unit = series_label(model, name)
        rows.append([title + " (%)" * (unit == "%"), amount(run[name][0]), amount(run[name][-1])])
    columns = ("Quantity", *(capitalised(when(model, run.times[i])) for i in (0, -1)))
    return [Grid("With the values in the model file", columns, rows)]
