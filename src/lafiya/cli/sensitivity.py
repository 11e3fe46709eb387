"""`lafiya sensitivity`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options, output
from lafiya.present.sections.mathematics import sensitivity as shown
from lafiya.present.writers.json import plain


@click.command("sensitivity")
@options.model
@click.option("--of", default="R0", metavar="OUTPUT", help="An output, a compartment, or R0.")
@options.until
@click.option("--every", type=float, help="Give indices over time, this far apart.")
@click.option("--method", default="sobol", help="sobol or prcc.")
@click.option("--samples", type=options.COUNT, help="The base sample size.")
@click.option(
    "--vary",
    multiple=True,
    metavar="name=LO:HI",
    callback=options.sampled_ranges,
    help="Vary these, not those with a range. LO:HI:log is log-uniform. Repeatable.",
)
@click.option(
    "--contour",
    multiple=True,
    metavar="A,B",
    callback=options.names,
    help="Map the output over two parameters instead.",
)
@options.seed
@options.threads
@options.cluster
@options.results
def command(
    model: lafiya.Model,
    contour: list[str],
    file: Path | None,
    plot: Path | None,
    json: bool,
    **settings: Any,
) -> None:
    """Find which parameters an output, or R0, depends on most over their ranges."""
    with output.progress_bar() as progress:
        if contour:
            grid = model.contour(
                contour, **{key: settings[key] for key in ("of", "until", "vary", "threads")}
            )
            section, record, rows = (
                shown.contour_section(model.spec, grid),
                plain(grid),
                shown.contour_rows(grid),
            )
        else:
            result = model.sensitivity(**settings, progress=progress)
            section, record, rows = (
                shown.sensitivity_section(model.spec, result),
                shown.sensitivity_record(result),
                shown.index_rows(result),
            )
    display.present(section, record, json, plot, file, rows)
