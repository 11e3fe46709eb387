"""The parts of a report, in the order that its reader needs.

A fitted model is read for policy, so its mathematics goes in appendices. Any other is read as a
manuscript.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from lafiya.present.blocks import Alert, Block, Figure, Grid, Section
from lafiya.present.rounding import figure, rounded
from lafiya.present.sections.brief.cautions import failures
from lafiya.present.sections.brief.fitted import fitted_brief
from lafiya.present.sections.brief.paper import paper_brief
from lafiya.present.sections.fitting.areas import areas_section
from lafiya.present.sections.fitting.estimates import estimate_blocks
from lafiya.present.sections.fitting.fit import agreement_section, data_section, forecast_section
from lafiya.present.sections.fitting.outside import breakdown_sections, outside_sections
from lafiya.present.sections.mathematics.analysis import analysis_sections
from lafiya.present.sections.mathematics.sensitivity import sensitivity_section
from lafiya.present.sections.methods import methods_section, rerun_section
from lafiya.present.sections.model.description import (
    about,
    diagram_blocks,
    equations_section,
    value_tables,
)
from lafiya.present.sections.model.findings import findings_section
from lafiya.present.sections.model.trajectory import (
    orders_section,
    stochastic_section,
    trajectory_section,
)
from lafiya.present.sections.policy.allocation import allocation_section
from lafiya.present.sections.policy.comparison import scenarios_section
from lafiya.present.sections.policy.drivers import drivers_section
from lafiya.present.sections.policy.economics import economics_blocks
from lafiya.present.wording import counted, in_words

if TYPE_CHECKING:
    from lafiya.inference.results import Fit
    from lafiya.model.core import Model
    from lafiya.present.report_contents import ReportContents

_FITTED_DIGITS = 3


def report_document(found: ReportContents, manuscript: bool = False) -> Section:
    """A fitted model's `manuscript` has no brief."""
    model, fit = found.model, found.fit
    parts = _for_policy(found, fit) if fit and not manuscript else _as_manuscript(found)
    parts += _appendices([methods_section(found), rerun_section(found)])
    alerts = Section("", parts).alerts
    if not (fit and manuscript):
        parts.insert(0, fitted_brief(found, fit, alerts) if fit else paper_brief(found, alerts))
    place = fit.place if fit and fit.place not in model.name else ""
    return Section(f"{model.name}: {place}" if place else model.name, parts)


def _for_policy(found: ReportContents, fit: Fit) -> list[Section]:
    model, comparison, assessment = found.model, found.comparison, fit.assessment
    breakdowns = breakdown_sections(model, assessment) if assessment else []
    fitted = agreement_section(model, fit)
    mathematics = [
        *(analysis_sections(model, found.analysis) if found.analysis else ()),
        *([sensitivity_section(model, found.sensitivity)] if found.sensitivity else ()),
    ]
    drivers = drivers_section(model, comparison) if comparison else None
    estimates = [*estimate_blocks(model, fit), *([drivers] if drivers else ())]
    grave = [finding for finding in found.findings if finding.severity != "note"]
    checks = findings_section(found.findings, found.verdicts)
    faults = [Alert(f"A check failed: {finding.message}") for finding in grave[:1]]
    if grave[1:]:
        faults = [Alert(f"{counted(len(grave), 'check')} failed. The first: {grave[0].message}")]
    checks = replace(checks, blocks=[*faults, *map(Alert, failures(found)), *checks.blocks])
    formulas = [*diagram_blocks(model, found.flows), equations_section(model), *value_tables(model)]
    parts = [
        *_policy(found),
        replace(fitted, blocks=[*fitted.blocks, *(replace(b, folded=True) for b in breakdowns)]),
        *([stochastic_section(model, found.noisy)] if found.noisy else ()),
        *([forecast_section(model, found.backtest)] if found.backtest else ()),
        *(outside_sections(model, assessment) if assessment else ()),
        *found.included,
        data_section(model, fit),
        *[checks] * bool(checks.alerts),
        *_appendices(
            [
                _for_fitted_values(Section("The model", formulas)),
                _for_fitted_values(Section("Mathematics", mathematics)),
                Section("Fitted values", estimates),
                *[checks] * (not checks.alerts),
            ]
        ),
    ]
    return [_with_labels(model, _one_table_open(part)) for part in parts]


def _as_manuscript(found: ReportContents) -> list[Section]:
    model = found.model
    analysis = analysis_sections(model, found.analysis) if found.analysis else []
    checks = findings_section(found.findings, found.verdicts)
    clean = not found.verdicts and all(finding.severity == "note" for finding in found.findings)
    parts = [
        Section("The model", [*about(model, described=False), *equations_section(model).blocks]),
        replace(checks, folded=clean),
        *analysis,
        *([sensitivity_section(model, found.sensitivity)] if found.sensitivity else ()),
        *([trajectory_section(model, found.run)] if found.run else ()),
        *([stochastic_section(model, found.noisy)] if found.noisy else ()),
        *([orders_section(model, found.orders)] if found.orders else ()),
        *found.included,
        *(_fitting(found, found.fit) if found.fit else ()),
        *_policy(found),
        *_appendices([Section("Values", value_tables(model))]),
    ]
    return sorted(parts, key=lambda part: part.folded)


def _fitting(found: ReportContents, fit: Fit) -> list[Section]:
    model = found.model
    return [
        data_section(model, fit),
        Section("Fitted values", [*map(Alert, failures(found)), *estimate_blocks(model, fit)]),
        agreement_section(model, fit),
        *([forecast_section(model, found.backtest)] if found.backtest else ()),
        *(outside_sections(model, fit.assessment) if fit.assessment else ()),
    ]


def _policy(found: ReportContents) -> list[Section]:
    model, comparison, allocation = found.model, found.comparison, found.allocation
    return [
        *([scenarios_section(model, comparison)] if comparison else ()),
        *(economics_blocks(model, comparison) if comparison else ()),
        *([allocation_section(model, allocation, alone=not comparison)] if allocation else ()),
        *([areas_section(found.areas, in_report=True)] if found.areas else ()),
    ]


def _appendices(sections: Iterable[Section]) -> list[Section]:
    return [replace(section, folded=True) for section in sections if section.blocks]


def _one_table_open(section: Section) -> Section:
    """The brief has the answers, so a part shows its first table and folds the rest."""
    later = [i for i, b in enumerate(section.blocks) if isinstance(b, Grid) and not b.folded][1:]
    blocks = [
        replace(block, folded=True) if isinstance(block, Grid) and i in later else block
        for i, block in enumerate(section.blocks)
    ]
    return section if section.folded else replace(section, blocks=blocks)


def _with_labels(model: Model, section: Section) -> Section:
    def labelled(block: Block) -> Block:
        if isinstance(block, Alert):
            return Alert(in_words(model, block.text))
        return _with_labels(model, block) if isinstance(block, Section) else block

    return replace(section, blocks=list(map(labelled, section.blocks)))


def _for_fitted_values(section: Section) -> Section:
    """What follows from a best fit is not known to the six digits of a paper's arithmetic."""

    def coarse(cell: object) -> bool:
        if not isinstance(cell, Figure) or cell.value is None or cell.value % 1 == 0:
            return False
        return any(cell.text == rounded(cell.value, digits) for digits in (6, 7))

    def shown(block: Block) -> Block:
        if not isinstance(block, Grid):
            return _for_fitted_values(block) if isinstance(block, Section) else block
        rows = [
            [
                figure(x.value, _FITTED_DIGITS) if isinstance(x, Figure) and coarse(x) else x
                for x in row
            ]
            for row in block.rows
        ]
        return replace(block, rows=rows)

    return replace(section, blocks=list(map(shown, section.blocks)))
