"""`lafiya fit`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.api.spans import short_data
from lafiya.cli import display, options, output
from lafiya.present.sections.fitting.fit import fit_section
from lafiya.present.writers.json import plain


@click.command("fit")
@options.model
@options.fitting
@click.option(
    "--hold-out",
    type=float,
    default=0,
    metavar="YEARS",
    help="Withhold the last years (or days, on a clock in days), and score the forecast.",
)
@click.option("--profile", is_flag=True, help="Trace the profile likelihood of each parameter.")
@click.option("--steps", type=int, help="The most steps of each Markov chain.")
@click.option("--reuse/--refit", default=True, help="Whether a kept Bayesian fit may be used.")
@options.seed
@options.threads
@options.results
def command(
    model: lafiya.Model, file: Path | None, plot: Path | None, json: bool, **settings: Any
) -> None:
    """Estimate parameters from data. The model file supplies what is left out."""
    with output.progress_bar() as progress:
        result = model.fit(**settings, progress=progress)
    output.warn(short_data(model.spec, max(row.time for row in result.fitted)))
    if file:
        result.save(file)
        output.tell(f"Wrote {file}")
    record = {"estimates": result.estimates, **plain(result)}
    display.present(fit_section(model.spec, result), record, json, plot)
