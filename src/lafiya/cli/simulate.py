"""`lafiya simulate`."""

from __future__ import annotations

from functools import partial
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
@click.option(
    "--stochastic", is_flag=True, help="Use the model's noise, or let chance decide each event."
)
@click.option("--runs", type=options.COUNT, help="How many stochastic runs; 1000 if left out.")
@click.option("--method", help="For stochastic runs: auto, exact or tau-leap.")
@click.option("--orders", metavar="A,B", help="Run a fractional model at each of these orders.")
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
    orders: str | None,
    seed: int,
    threads: int | None,
    file: Path | None,
    plot: Path | None,
    json: bool,
) -> None:
    """Run a model, and give each compartment and output over time."""
    record: dict[str, Any]
    if stochastic and orders:
        raise lafiya.InputError("bad-option", "--orders is not for stochastic runs.", "Keep one.")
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
        record |= {"step": chance.step} if chance.step else {}
        for sentence in chance.sentences:
            output.tell(sentence)
        plots = partial(trajectory.stochastic_plots, model.spec, chance)
    elif runs or method:
        raise lafiya.InputError(
            "bad-option", "--runs and --method are for stochastic runs.", "Add --stochastic."
        )
    elif orders:
        found = model.across_orders(_numbers(orders), until, every)
        columns, warnings, record = found.columns, found.warnings, {}
        plots = partial(trajectory.order_plots, model.spec, found)
    else:
        run = model.simulate(until, every)
        columns, warnings, record = run.columns, run.warnings, {"status": run.status}
        plots = partial(trajectory.trajectory_plots, model.spec, run)
    output.warn(warnings)
    if file or not (json or plot):
        output.write_columns(columns, file)
    if plot:
        output.save_plots(plots()[: trajectory.MOST_PANELS], plot)
    if json:
        output.print_json({"columns": columns, **record, "warnings": warnings})


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        message = f'--orders cannot be "{text}".'
        raise lafiya.InputError("bad-option", message, "Write them as 0.8,0.9,1.") from None
