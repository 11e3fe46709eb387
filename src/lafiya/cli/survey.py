"""`lafiya survey`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import lafiya
from lafiya.cli import display, options, output
from lafiya.data.tidy import COLUMNS
from lafiya.present.sections.fitting.survey import paper_sheets, survey_section
from lafiya.present.writers.json import plain
from lafiya.present.writers.sheets import workbook


def _lists(
    context: click.Context, option: click.Parameter, entries: tuple[str, ...]
) -> dict[str, list[Any]]:
    found = {
        name: [item.strip() for item in text.split(",")]
        for name, text in options.pairs(context, option, entries).items()
    }
    try:
        return (
            {n: list(map(float, items)) for n, items in found.items()}
            if option.name == "bands"
            else found
        )
    except ValueError:
        raise lafiya.InputError(
            "bad-option", "--bands takes numbers.", "Write --bands age=15,25,35."
        ) from None


@click.command("survey")
@click.argument("table", metavar="FILE")
@click.option("--outcome", metavar="COLUMN", help="The result, with one row a person.")
@click.option("--positive", metavar="COLUMN", help="The number positive, with counts.")
@click.option("--tested", metavar="COLUMN", help="The number tested, with counts.")
@click.option(
    "--by", multiple=True, metavar="COLUMN", help="The groups. Repeat it to cross columns."
)
@click.option(
    "--reference", metavar="GROUP", help="The group that ratios are against; else the first."
)
@click.option("--interval", default="wilson", help="wilson or exact.")
@click.option(
    "--bands",
    multiple=True,
    metavar="COLUMN=15,25,35",
    callback=_lists,
    help="Cut numbers into bands.",
)
@click.option(
    "--where", multiple=True, metavar="COLUMN=A,B", callback=_lists, help="Keep only these rows."
)
@click.option(
    "--code",
    "codes",
    multiple=True,
    metavar="2=negative",
    callback=options.pairs,
    help="What a result means.",
)
@click.option(
    "--relabel",
    multiple=True,
    metavar="COLUMN:OLD=NEW",
    callback=options.pairs,
    help="Merge labels, or make one missing with NA.",
)
@click.option("--sensitivity", type=float, help="Of the test, to correct for its errors.")
@click.option("--specificity", type=float, help="Of the test, to correct for its errors.")
@click.option("--second", metavar="COLUMN", help="A second assay's result, for their agreement.")
@click.option("--year", metavar="COLUMN", help="For the trend over years.")
@click.option("--site", metavar="COLUMN", help="For the t-test and ANOVA across sites.")
@click.option(
    "--adjust",
    multiple=True,
    metavar="A,B",
    callback=options.names,
    help="Adjust the ratios for these columns.",
)
@click.option("--weight", metavar="COLUMN", help="Sampling weights.")
@click.option("--cluster", metavar="COLUMN", help="Primary sampling units.")
@click.option("--stratum", metavar="COLUMN", help="Sampling strata.")
@click.option("--observations", type=options.FILE, help='Write a tidy table for "fit".')
@options.place
@options.reading
@options.seed
@options.results
def command(
    table: str,
    observations: Path | None,
    file: Path | None,
    plot: Path | None,
    json: bool,
    **settings: Any,
) -> None:
    """Estimate prevalence and risk factors from a serosurvey. FILE may be the example, enugu."""
    output.require_outputs(file, plot)
    if observations and not (settings["year"] or settings["reading"].time):
        mend = "Name the column of years with --year, or give the survey's one year with --time."
        raise lafiya.InputError("bad-option", "Observations need a time.", mend)
    result = lafiya.survey(table, **settings)
    if observations:
        points = [
            point
            for name in result.observations.indicators
            for point in result.observations.series(name)
        ]
        rows = ([p.place, p.time, p.indicator, p.value, p.low, p.high, p.tested] for p in points)
        output.write_table([*COLUMNS, "tested"], rows, observations)
        output.warn(result.observations.warnings)
    if file and file.suffix.lower() == ".xlsx":
        with workbook(file) as add_sheet:
            for title, header, lines in paper_sheets(result):
                add_sheet(title, header)(lines)
        output.tell(f"Wrote {file}")
        file = None
    first = next(paper_sheets(result))[1:]
    display.present(survey_section(result), plain(result), json, plot, file, first)
