"""`lafiya allocate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options, output
from lafiya.present.sections.policy.allocation import allocation_section
from lafiya.present.writers.json import plain


@click.command("allocate")
@options.model
@options.policy
@click.option(
    "--budget",
    type=float,
    help="For each year, or other unit of the clock; what today's coverage costs, if left out.",
)
@click.option("--extra", type=float, help="Also find the best use of this much more than today.")
@click.option("--minimize", metavar="infections|deaths|dalys", help="What to make least.")
@click.option(
    "--floor",
    "floors",
    multiple=True,
    metavar="NAME=AMOUNT",
    callback=options.pairs,
    help='The least that a programme gets, or "current".',
)
@options.until
@options.horizon
@options.discount
@click.option("--draws", type=options.COUNT, default=200, help="The most posterior draws to use.")
@options.seed
@options.threads
@options.results
def command(
    model: lafiya.Model, file: Path | None, plot: Path | None, json: bool, **settings: Any
) -> None:
    """Split a budget among the model's programmes."""
    with output.progress_bar() as progress:
        result = model.allocate(**settings, progress=progress)
    record = {"allocation": result.allocation, "advice": result.advice, **plain(result)}
    display.present(allocation_section(model.spec, result), record, json, plot, file)
