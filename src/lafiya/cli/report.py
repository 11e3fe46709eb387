"""`lafiya report`."""

from __future__ import annotations

import re
import subprocess
from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import options, output


@click.command("report")
@options.model
@options.policy
@options.output
@click.option("--brief", is_flag=True, help="Write only the brief that opens it.")
@click.option("--manuscript", is_flag=True, help="Put a fitted model's mathematics first.")
@click.option("--area", metavar="NAME", help="Write the page of one state or district instead.")
@options.boundaries
@click.option("--tables", type=options.FILE, help="Also write the tables, to .xlsx or .csv.")
@click.option("--figures", type=options.FILE, metavar="FOLDER", help="Also write the figures.")
@click.option("--figure-format", default="png", metavar="png|svg|pdf", help="Their format.")
@options.until
@options.horizon
@options.discount
@options.seed
@options.threads
@options.json
def command(model: lafiya.Model, file: Path | None, json: bool, **settings: Any) -> None:
    """Check, analyse, fit, project and compare, as one offline .html file, .docx or .tex."""
    command = subprocess.list2cmdline(["lafiya", *click.get_current_context().obj])
    stem = "-".join(
        [Path(model.source).stem, *re.findall(r"\w+", (settings["area"] or "").lower())]
    )
    with output.progress_bar() as progress:
        written = model.report(
            file or f"{stem}.html",
            **settings,
            command=command,
            progress=progress,
            warn=output.warn,
        )
    output.wrote(written, json)
