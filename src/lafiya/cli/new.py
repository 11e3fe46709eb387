"""`lafiya new`."""

from __future__ import annotations

from pathlib import Path

import click

import lafiya
from lafiya.api.new import holds_equations
from lafiya.cli import display, options, output
from lafiya.present.sections.model.pasted import pasted_section
from lafiya.present.writers.json import plain


@click.command("new")
@click.argument("file", type=options.FILE)
@click.option(
    "--from",
    "source",
    metavar="MODEL",
    help="The model to copy, or a .txt or .tex file of equations.",
)
@click.option(
    "--infected",
    multiple=True,
    metavar="I,A",
    callback=options.names,
    help="The infected compartments.",
)
@options.values
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
@options.json
def command(
    file: Path,
    source: str | None,
    infected: list[str],
    values: dict[str, str],
    overwrite: bool,
    json: bool,
) -> None:
    """Write a commented model file to start from, or from pasted equations."""
    if source and holds_equations(source):
        pasted = lafiya.read_equations(Path(source), values, infected=infected)
        written = lafiya.new(file, pasted, overwrite=overwrite)
        record = {"file": written, **plain(pasted)}
        del record["toml"]
        display.present(pasted_section(pasted, str(written)), record, json)
        output.tell(f"Wrote {written}")
        return
    model = lafiya.load(source) if source else None
    output.note(model.spec.edition_note if model else "")
    output.wrote(lafiya.new(file, model, values, infected=infected, overwrite=overwrite), json)
