"""`lafiya check`."""

from __future__ import annotations

import sys

import click

import lafiya
from lafiya.cli import options, output
from lafiya.present.sections.model.findings import finding_record, tally


@click.command("check")
@options.model
@options.json
def command(model: lafiya.Model, json: bool) -> None:
    """Say what is wrong with a model, where, and the likely mend."""
    findings = model.check()
    if json:
        output.print_json({"findings": list(map(finding_record, findings))})
    else:
        print(*findings, tally(findings), sep="\n\n")
    sys.exit(int(any(finding.severity == "error" for finding in findings)))
