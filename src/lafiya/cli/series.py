"""`lafiya series`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options
from lafiya.present.sections.mathematics.series import series_section
from lafiya.present.writers.json import plain


@click.command("series")
@options.model
@click.option("--order", type=click.IntRange(min=0), default=3, help="The highest power of time.")
@click.option("--symbolic", is_flag=True, help="Give each coefficient's formula too.")
@click.option("--tolerance", default=1e-3, help="The relative error that ends its validity.")
@options.until
@options.plot
@options.json
def command(model: lafiya.Model, plot: Path | None, json: bool, **settings: Any) -> None:
    """Give the homotopy-perturbation series, and the time up to which it holds."""
    result = model.series(**settings)
    display.present(series_section(model.spec, result), plain(result), json, plot)
