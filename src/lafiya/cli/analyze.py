"""`lafiya analyze`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options
from lafiya.present.blocks import Section
from lafiya.present.sections.mathematics.analysis import analysis_record, analysis_sections


@click.command("analyze")
@options.model
@options.at
@options.until
@click.option(
    "--by",
    multiple=True,
    metavar="N1,N2",
    callback=options.names,
    help='The totals to take proportions of, or "all".',
)
@click.option(
    "--seconds", type=click.FloatRange(min=0), default=20.0, help="The time allowed for algebra."
)
@options.seed
@options.results
def command(
    model: lafiya.Model, file: Path | None, plot: Path | None, json: bool, **settings: Any
) -> None:
    """Derive R0, equilibria, stability and elasticities, with the steps."""
    result = model.analyze(**settings)
    display.present(
        Section(model.name, analysis_sections(model.spec, result)),
        analysis_record(result),
        json,
        plot,
        file,
    )
