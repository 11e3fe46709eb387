"""`lafiya sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import options, output
from lafiya.present.sections.model import trajectory


@click.command("sweep")
@options.model
@click.option(
    "--draws", type=options.FILE, help="A table with a column for each name and a row for each run."
)
@click.option(
    "--samples", type=options.COUNT, help="In place of --draws: this many, drawn from the ranges."
)
@options.until
@options.every
@click.option("--summary", is_flag=True, help="Give the median and 95% band, not every run.")
@options.seed
@options.threads
@options.cluster
@options.results
def command(
    model: lafiya.Model,
    draws: Path | None,
    samples: int | None,
    summary: bool,
    reading: lafiya.ReadOptions,
    file: Path | None,
    plot: Path | None,
    json: bool,
    **settings: Any,
) -> None:
    """Run a model once for each row of a table of values."""
    if (draws is None) == (samples is None):
        raise lafiya.InputError(
            "bad-option", "A sweep needs its values.", "Give either --draws or --samples."
        )
    every_run = None if summary else file
    with output.progress_bar() as progress:
        result = model.sweep(
            draws or samples or 0, output=every_run, reading=reading, **settings, progress=progress
        )
    for note in result.notes:
        output.tell(note)
    output.warn(result.warnings)
    if every_run:
        output.tell(f"Wrote {every_run}")
    elif file or not (json or plot):
        output.write_columns(result.columns, file)
    if plot:
        output.save_plots(
            trajectory.band_plots(model.spec, result.times, result.bands)[: trajectory.MOST_PANELS],
            plot,
        )
    if json:
        output.print_json(
            {
                "draws": result.draws,
                "counts": result.counts,
                "columns": result.columns,
                "warnings": result.warnings,
            }
        )
