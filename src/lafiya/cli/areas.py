"""`lafiya areas`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options, output
from lafiya.present.sections.fitting.areas import areas_section
from lafiya.present.writers.documents import document_form
from lafiya.present.writers.json import plain


@click.command("areas")
@options.model
@options.refitting
@options.boundaries
@click.option("--year", type=int, help="The last with national figures, if left out.")
@options.seed
@options.threads
@options.results
def command(
    model: lafiya.Model,
    area_data: Sequence[str],
    area_reading: lafiya.ReadOptions,
    file: Path | None,
    plot: Path | None,
    json: bool,
    **settings: Any,
) -> None:
    """The national fit divided among states or districts. --data takes their figures."""
    if file:
        document_form(file)
    with output.progress_bar() as progress:
        result = model.areas(area_data, reading=area_reading, **settings, progress=progress)
    display.present(areas_section(result), plain(result), json, plot, file)
