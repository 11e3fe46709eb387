"""`lafiya export`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

import lafiya
from lafiya.cli import options, output


@click.command("export")
@options.model
@options.policy
@click.option("--to", required=True, help="sbml, toml, latex, word or project.")
@options.output
@options.seed
@options.threads
@options.json
def command(model: lafiya.Model, to: str, file: Path | None, json: bool, **_: object) -> None:
    """Write a model in another form."""
    result = model.export(to, file)
    output.warn(result.notes)
    if file:
        output.wrote(file, json)
    elif json:
        output.print_json({"text": result.text})
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(result.text.encode())  # these forms are UTF-8 on any console
