"""What the checks found, and a paper's claims beside their recomputed values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lafiya.present.blocks import Block, Cell, Grid, Section, say
from lafiya.present.rounding import figure
from lafiya.present.writers.json import plain

if TYPE_CHECKING:
    from lafiya.analysis.checks.claims import Verdict
    from lafiya.analysis.checks.finding import Finding


def finding_record(finding: Finding) -> dict[str, Any]:
    return {
        **plain(finding),
        "line": finding.line,
        "file": finding.location.file if finding.location else None,
    }


def tally(findings: Sequence[Finding]) -> str:
    counts = Counter(finding.severity for finding in findings)
    return (
        ", ".join(
            f"{counts[kind]} {kind}{'s' * (counts[kind] != 1)}"
            for kind in ("error", "warning", "note")
        )
        + "."
    )


def findings_section(findings: Sequence[Finding], verdicts: Sequence[Verdict] = ()) -> Section:
    blocks: list[Block] = [say(f"The checks gave {tally(findings)}")]
    rows = [
        (
            finding.severity,
            finding.code,
            str(finding.line or ""),
            f"{finding.message} {finding.mend}".strip(),
        )
        for finding in findings
        if not (verdicts and finding.code.startswith("claim-"))
    ]
    if rows:
        blocks.append(Grid("Findings", ("Severity", "Code", "Line", "Finding"), rows))
    if verdicts:
        blocks.append(claims_table(verdicts))
    return Section("Checks", blocks)


def claims_table(verdicts: Sequence[Verdict]) -> Grid:
    rows: list[list[Cell]] = []
    for verdict in verdicts:
        claim = verdict.claim
        numbers: list[Cell] = [
            figure(x, 7) if x is not None else "" for x in (verdict.stated, verdict.computed)
        ]
        outcome = {True: "agrees", False: "differs", None: "not shown"}[verdict.agrees]
        rows.append(
            [
                claim.where,
                verdict.subject,
                *numbers,
                outcome,
                f"{verdict.remark} {claim.note}".strip(),
            ]
        )
    columns = ("Where", "Claim", "Published", "Recomputed", "Outcome", "Remark")
    note = (
        "A published formula is shown by its value here. A difference may come from copying the "
        "paper, not from the paper."
    )
    return Grid("Published beside recomputed", columns, rows, note).trimmed()
