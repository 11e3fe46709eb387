"""`lafiya bifurcate`."""

from __future__ import annotations

from pathlib import Path

import click

import lafiya
from lafiya.cli import display, options
from lafiya.present.sections.mathematics.bifurcation import bifurcation_section, branch_rows
from lafiya.present.writers.json import plain


@click.command("bifurcate")
@options.model
@click.option(
    "--vary",
    required=True,
    multiple=True,
    metavar="name=LO:HI",
    callback=options.ranges,
    help="The parameter and its range.",
)
@options.at
@options.results
def command(
    model: lafiya.Model,
    vary: dict[str, tuple[float, float]],
    at: float | None,
    file: Path | None,
    plot: Path | None,
    json: bool,
) -> None:
    """Follow branches of equilibria, and find transcritical, fold and Hopf points."""
    (name, (low, high)), *others = vary.items()
    if others:
        raise lafiya.InputError(
            "bad-option", "A branch follows one parameter.", "Give --vary once."
        )
    result = model.bifurcate(name, low, high, at=at)
    display.present(
        bifurcation_section(model.spec, result),
        plain(result),
        json,
        plot,
        file,
        None if file and file.suffix.lower() == ".tex" else branch_rows(result),
    )
