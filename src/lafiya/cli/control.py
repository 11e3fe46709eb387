"""`lafiya control`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options, output
from lafiya.present.sections.policy.control import control_section
from lafiya.present.writers.json import plain


@click.command("control")
@options.model
@click.option("--minimize", metavar="EXPR", help="The running cost, whose integral to make least.")
@click.option("--maximize", metavar="EXPR", help="Or a running gain, to make greatest.")
@click.option("--final", metavar="EXPR", help="A term at the last time, added to the integral.")
@click.option(
    "--control",
    "controls",
    multiple=True,
    metavar="u=LO:HI",
    callback=options.ranges,
    help="A parameter to steer, with its bounds. Repeatable.",
)
@click.option("--from", "start", type=float, help="When control begins; the start, if left out.")
@click.option("--strategies", is_flag=True, help="Rank each combination of the controls.")
@click.option("--cost", metavar="EXPR", help="The rate of spending to rank them by.")
@click.option("--infections", metavar="EXPR", help="The rate of infections to rank them by.")
@options.until
@options.threads
@options.results
def command(
    model: lafiya.Model, file: Path | None, plot: Path | None, json: bool, **settings: Any
) -> None:
    """Steer parameters over time for the best objective, with Pontryagin's conditions."""
    with output.progress_bar() as progress:
        result = model.control(**settings, progress=progress)
    display.present(control_section(model.spec, result), plain(result), json, plot, file)
    raise SystemExit(int(not result.converged))
