"""`lafiya simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import options, output
from lafiya.present.sections.model import trajectory


@click.command("simulate")
@options.model
@options.until
@options.every
@click.option("--stochastic", is_flag=True, help="Let chance decide each event.")
@click.option("--runs", type=options.COUNT, help="How many stochastic runs; 1000 if left out.")
@click.option("--method", help="For stochastic runs: auto, exact or tau-leap.")
@options.seed
@options.threads
@options.results
def command(
    model: lafiya.Model,
    until: float | None,
    every: float | None,
    stochastic: bool,
    runs: int | None,
    method: str | None,
    seed: int,
    threads: int | None,
    file: Path | None,
    plot: Path | None,
    json: bool,
) -> None:
    """Run a model, and give each compartment and output over time."""
    record: dict[str, Any]
    if stochastic:
        with output.progress_bar() as progress:
            chance = model.stochastic(
                until,
                every,
                runs=runs or 1000,
                method=method or "auto",
                seed=seed,
                threads=threads,
                progress=progress,
            )
        columns, warnings = chance.columns, chance.warnings
        record = {"runs": chance.runs, "extinction": chance.extinction}
        for sentence in chance.extinction.sentences if chance.extinction else ():
            output.tell(sentence)
    elif runs or method:
        raise lafiya.InputError(
            "bad-option", "--runs and --method are for stochastic runs.", "Add --stochastic."
        )
    else:
        run = model.simulate(until, every)
        columns, warnings, record = run.columns, run.warnings, {"status": run.status}
    output.warn(warnings)
    if file or not (json or plot):
        output.write_columns(columns, file)
    if plot:
        plots = (
            trajectory.stochastic_plots(model.spec, chance)
            if stochastic
            else trajectory.trajectory_plots(model.spec, run)
        )
        output.save_plots(plots[: trajectory.MOST_PANELS], plot)
    if json:
        output.print_json({"columns": columns, **record, "warnings": warnings})
