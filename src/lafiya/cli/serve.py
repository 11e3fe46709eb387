"""`lafiya serve`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

import lafiya
from lafiya.api.loading import is_project
from lafiya.cli import options, output
from lafiya.extras import Extra


@click.command("serve")
@click.argument("model", required=False)
@options.values
@click.option("--fit", type=options.FILE, help="A saved fit of that model.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, help="0 takes any free one.")
@click.option("--host", default="127.0.0.1", help="The address to listen on.")
@click.option("--browser/--no-browser", default=None, help="Whether to open the page.")
def command(
    model: str | None,
    values: dict[str, str],
    fit: Path | None,
    port: int,
    host: str,
    browser: bool | None,
) -> None:
    """Start the browser workbench: at its first page, or on a copy of MODEL."""
    guard, main = Extra("lafiya.app.guard", "app"), Extra("lafiya.app.main", "app")
    if host not in guard.LOOPBACK:
        output.warn(
            [f"Anyone who can reach {host} can see and change every project; there is no password."]
        )
    opening: lafiya.Model | lafiya.Project | None = None
    if model and is_project(model) and not (values or fit):
        opening = lafiya.read_project(model)
    elif model or values or fit:
        opening = lafiya.load(model or "nigeria", values, fit=fit)

    def announce(address: str) -> None:
        output.tell(address)  # first, where programs look for it
        output.note(opening.spec.edition_note if isinstance(opening, lafiya.Model) else "")

    main.serve(
        opening,
        host,
        port,
        sys.stderr.isatty() if browser is None else browser,
        announce,
    )
