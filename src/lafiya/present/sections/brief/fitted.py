"""The brief of a fitted model: seven questions, on two printed pages."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from lafiya.present.blocks import Alert, Block, Bullets, Grid, Paragraph, Plots, Section, say
from lafiya.present.repeats import first_sentence
from lafiya.present.sections.brief import choices
from lafiya.present.sections.brief.cautions import cautions, left_out
from lafiya.present.sections.brief.epidemic import Epidemic
from lafiya.present.sections.brief.foundations import foundations
from lafiya.present.sections.brief.outlook import heading
from lafiya.present.sections.brief.standing import standing
from lafiya.present.sections.brief.who import infected
from lafiya.present.sections.policy.increment import increment_in_words, increment_title
from lafiya.present.wording import counted

if TYPE_CHECKING:
    from lafiya.inference.results import Fit
    from lafiya.present.report_contents import ReportContents

MOST_WORDS = 895
"""A few under 900, for the title."""
_DETAIL = (
    *((12, 3, 4, True), (12, 3, 4, False), (12, 2, 4, False), (12, 1, 4, False)),
    *((8, 1, 4, False), (5, 1, 4, False), (5, 1, 2, False), (3, 1, 1, False)),
)
"""As room runs short: the most options, cuts and cautions, and whether cautions are whole."""


def fitted_brief(found: ReportContents, fit: Fit, alerts: Sequence[str]) -> Section:
    """As full as two pages allow. What gives way is counted here, and is whole in the report."""
    epidemic, warnings = Epidemic(found, fit), cautions(found, alerts)
    for options, cuts, most, whole in _DETAIL:
        shown = [text if whole else first_sentence(text) for text in warnings]
        brief = _brief(epidemic, list(dict.fromkeys(shown)), options, cuts, most)
        if word_count(brief) <= MOST_WORDS:
            return brief
    letters = 600
    while word_count(brief) > MOST_WORDS:
        brief, letters = _shortened(brief, letters), int(0.8 * letters)
    return brief


def word_count(section: Section) -> int:
    texts: list[object] = [section.title]
    for block in section.walk():
        if isinstance(block, Grid):
            cells = (cell for row in block.rows for cell in row)
            texts += [block.title, *block.columns, *cells, block.note]
        elif isinstance(block, Bullets):
            texts += block.items
        elif isinstance(block, Alert):
            texts.append(f"Caution. {block.text}")
        elif isinstance(block, Section | Plots):
            texts.append(block.title if isinstance(block, Section) else block.caption)
        else:
            texts.append(block)
    return sum(len(str(text).split()) for text in texts)


def _shortened(section: Section, letters: int) -> Section:
    """The last resort, for a model file whose labels and notes are essays."""

    def short(text: object) -> str:
        return textwrap.shorten(str(text), max(letters, 20), placeholder=" …")

    def cut(block: Block) -> Block:
        if isinstance(block, Section):
            return _shortened(block, letters)
        if isinstance(block, Grid):
            rows = [[short(first), *rest] for first, *rest in block.rows]
            return replace(block, title=short(block.title), rows=rows)
        if isinstance(block, Bullets):
            return Bullets(list(map(short, block.items)))
        if isinstance(block, Alert):
            return Alert(short(block.text))
        return say(short(block)) if isinstance(block, Paragraph) else block

    return replace(section, blocks=list(map(cut, section.blocks)))


def _brief(epidemic: Epidemic, warnings: list[str], options: int, cuts: int, most: int) -> Section:
    found = epidemic.found
    model, comparison, allocation = found.model, found.comparison, found.allocation
    _, withdrawals, risks = choices.sorted_out(comparison) if comparison else ([], [], [])
    extra = allocation.increment if allocation else None

    def lacks(part: str, reason: str) -> str:
        return "its computation failed" if part in found.failures else reason

    questions: list[tuple[str, Sequence[Block], str]] = [
        ("Where the epidemic stands", standing(epidemic), ""),
        (
            "Where it is heading",
            heading(epidemic),
            lacks("The projection", "nothing is projected beyond the data"),
        ),
        (
            "Who is being infected",
            infected(epidemic),
            lacks("The outside checks and breakdowns", "the model does not split new infections"),
        ),
        (
            "What each option gains and costs",
            choices.options(model, comparison, options) if comparison else [],
            lacks("The projection", "no option's gains are counted"),
        ),
        (
            "What could go wrong" if risks and not withdrawals else "What a funding cut would do",
            choices.harms(model, comparison, withdrawals or risks, cuts) if comparison else [],
            lacks("The projection", "no such scenario is counted"),
        ),
        (
            increment_title(model, extra),
            increment_in_words(model, allocation, extra) if allocation and extra else [],
            lacks("The budget", "the model has no programmes with a coverage today"),
        ),
        ("The three things these answers most rest on", [Bullets(foundations(epidemic))], ""),
    ]
    reasons = {title[0].lower() + title[1:]: why for title, blocks, why in questions if not blocks}
    if risks and not withdrawals:
        reasons["what a funding cut would do"] = "no scenario is named as one"
    more = len(warnings) - most
    blocks: list[Block] = [
        *map(Alert, warnings[:most]),
        *[say(f"See also {counted(more, 'more caution')} in the parts below.")] * (more > 0),
        say(_source(epidemic)),
        *(Section(title, blocks) for title, blocks, _ in questions if blocks),
        *left_out(reasons),
    ]
    return Section("In brief", blocks, brief=True)


def _source(epidemic: Epidemic) -> str:
    fit = epidemic.fit
    bounded, within = sum(a.bounded for a in fit.agreement), sum(a.within for a in fit.agreement)
    text = f"The model is fitted to {counted(sum(a.points for a in fit.agreement), 'figure')}"
    if bounded:
        text = (
            f"The model was tuned to {bounded} figures with bounds, and is within those of {within}"
        )
    intervals = (
        "Brackets give 95% intervals; the true uncertainty may be wider."
        if any(row.curve_low is not None for row in fit.fitted)
        else "It gives no intervals."
    )
    return " ".join([f"{text}.", *epidemic.found.model.notes[:1], intervals])
