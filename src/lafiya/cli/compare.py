"""`lafiya compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options, output
from lafiya.present.sections.policy.comparison import comparison_section
from lafiya.present.writers.json import plain


@click.command("compare")
@options.model
@options.policy
@options.until
@options.horizon
@options.discount
@click.option("--draws", type=options.COUNT, default=1000, help="The most posterior draws to use.")
@options.seed
@options.threads
@options.results
def command(
    model: lafiya.Model, file: Path | None, plot: Path | None, json: bool, **settings: Any
) -> None:
    """Scenarios side by side: what each averts, costs and reaches."""
    with output.progress_bar() as progress:
        result = model.compare(**settings, progress=progress)
    record = {**plain(result), "illustrative": result.illustrative}
    display.present(comparison_section(model.spec, result), record, json, plot, file)
