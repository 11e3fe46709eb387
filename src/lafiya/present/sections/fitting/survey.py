"""A survey's table, tests and forest plots."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lafiya.errors import listing
from lafiya.present.blocks import (
    Alert,
    Block,
    Bullets,
    Cell,
    Figure,
    Grid,
    Paragraph,
    Plot,
    Plots,
    Section,
    say,
)
from lafiya.present.figures.charts import COLOURS, INK, Curve, label_axes, line_chart
from lafiya.present.rounding import NOT_SHOWN, rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lafiya.data.survey.results import Agreement, Group, Interval, Survey, Test

_MOST_PLOTTED = 40


def _span(value: float | None, low: float | None, high: float | None, scale: float = 1.0) -> Figure:
    if value is None:
        return Figure(NOT_SHOWN, None)
    decimals = 1 if scale > 1 and scale * value >= 1 else 2
    ends = (
        f" ({scale * low:.{decimals}f} to {scale * high:.{decimals}f})"
        if low is not None and high is not None
        else ""
    )
    return Figure(f"{scale * value:.{decimals}f}{ends}", scale * value)


def _interval(found: Interval | None, scale: float = 1.0) -> Cell:
    return _span(found.value, found.low, found.high, scale) if found else ""


def _count(number: int) -> Figure:
    return Figure(f"{number:,}", number)


def _table(title: str, heading: str, groups: Sequence[Group], reference: str | None = None) -> Grid:
    rows: list[list[Cell]] = []
    for g in groups:
        ratios: list[Cell] = ["", ""]
        if g.group == reference and g.relative_risk:
            ratios = [Figure("reference", 1.0)] * 2
        elif reference is not None and g is not groups[-1]:
            ratios = [
                _span(g.relative_risk, g.relative_risk_low, g.relative_risk_high),
                _span(g.odds_ratio, g.odds_ratio_low, g.odds_ratio_high),
            ]
        effect: Cell = Figure(f"{g.design_effect:.2f}", g.design_effect) if g.design_effect else ""
        shares = [_span(g.prevalence, g.low, g.high, 100), _interval(g.corrected, 100)]
        rows.append(
            [
                g.group,
                _count(g.positive),
                _count(g.tested),
                *shares,
                *ratios,
                _interval(g.adjusted_relative_risk),
                _interval(g.adjusted_odds_ratio),
                effect,
            ]
        )
    columns = (
        heading,
        "Positive",
        "Tested",
        "Prevalence, % (95% CI)",
        "Corrected, %",
        "Relative risk",
        "Odds ratio",
        "Adjusted relative risk",
        "Adjusted odds ratio",
        "Design effect",
    )
    return Grid(title, columns, rows).trimmed()


def paper_table(survey: Survey) -> Grid:
    if not survey.by:
        return _table("Prevalence", "Group", [survey.overall])
    return _table(
        f"Prevalence by {listing(survey.by)}",
        " / ".join(survey.by),
        [*survey.groups, survey.overall],
        survey.reference,
    )


def paper_sheets(survey: Survey) -> Iterator[tuple[str, Sequence[str], list[list[str]]]]:
    """Each table as it is printed, and then the tests, cautions and notes."""
    blocks, notes = list(survey_section(survey).walk()), list[str]()
    for block in blocks:
        if isinstance(block, Grid):
            yield (
                block.title,
                list(map(str, block.columns)),
                [list(map(str, row)) for row in block.rows],
            )
        elif isinstance(block, Bullets):
            notes += block.items
        elif isinstance(block, Alert | Paragraph):
            notes.append(f"Caution: {block.text}" if isinstance(block, Alert) else str(block))
    yield "Tests and notes", ["Tests and notes"], [[note] for note in notes]


def _test(test: Test) -> str:
    p = "p < 0.0001" if test.p < 1e-4 else f"p = {rounded(test.p, 3)}"
    freedom = listing(rounded(df, 4) for df in (test.df, test.df_denominator) if df)
    return (
        f"{test.name}: "
        + (f"{rounded(test.statistic, 5)} on {freedom} df, " if test.statistic is not None else "")
        + p
        + "."
    )


def survey_section(survey: Survey) -> Section:
    blocks: list[Block] = [*map(Alert, survey.warnings), paper_table(survey)]
    tests = [_test(test) for test in (survey.chi_square, survey.fisher) if test]
    left_out = (
        listing(f"{count:,} {reason}" for reason, count in survey.excluded.items()) or "nobody"
    )
    kind = "Wilson's" if survey.interval == "wilson" else "exact (Clopper-Pearson)"
    blocks.append(
        Bullets(
            [*tests, f"Left out: {left_out}.", f"Prevalence intervals are {kind}.", *survey.notes]
        )
    )
    plots = _forests(survey)
    if survey.trend:
        years = survey.trend.years
        blocks.append(_table("Prevalence by year", "Year", years))
        if survey.trend.test:
            blocks.append(
                say(
                    f"{_test(survey.trend.test)} The odds ratio for one year is "
                    f"{_interval(survey.trend.odds_ratio_a_year) or NOT_SHOWN}."
                    + (
                        f" Adjusted for {listing(survey.trend.adjusted_for)} it is "
                        f"{_interval(survey.trend.adjusted) or NOT_SHOWN}."
                    )
                    * bool(survey.trend.adjusted_for)
                )
            )
        if all(year.group.isdecimal() for year in years):
            y, low, high = 100 * np.array([(g.prevalence, g.low, g.high) for g in years]).T
            plots.append(
                line_chart(
                    "Prevalence by year",
                    [Curve("", [int(g.group) for g in years], y, low, high, dots=True)],
                    "Year",
                    "%",
                )
            )
    if survey.sites:
        blocks += [
            _table("Prevalence by site", "Site", survey.sites),
            Bullets([_test(test) for test in survey.site_tests]),
        ]
    if survey.agreement:
        blocks += _agreement(survey.agreement)
    return Section("Survey", [*blocks, Plots(plots)])


def _agreement(found: Agreement) -> list[Block]:
    rows: list[list[Cell]] = [
        ["Positive", _count(found.both_positive), _count(found.first_only)],
        ["Negative", _count(found.second_only), _count(found.both_negative)],
    ]
    summary = (
        f"They agree in {100 * found.share:.1f}%. Cohen's kappa is "
        f"{_interval(found.kappa) or NOT_SHOWN}. {_test(found.mcnemar)}"
    )
    return [
        Grid("The two assays", ("First assay", "Second positive", "Second negative"), rows),
        say(summary),
    ]


def _forests(survey: Survey) -> list[Plot]:
    groups = survey.groups[:_MOST_PLOTTED]
    labels = [textwrap.fill(g.group, 24, max_lines=2, placeholder="…") for g in groups]
    size = (4.8, 1.3 + (0.36 if any("\n" in label for label in labels) else 0.27) * len(groups))
    title = "Prevalence" + f", first {len(groups)} groups" * (len(groups) < len(survey.groups))
    shares = 100 * np.array([(g.prevalence, g.low, g.high) for g in groups])
    risks = np.array(
        [(g.relative_risk or None, g.relative_risk_low, g.relative_risk_high) for g in groups],
        dtype=float,
    )

    def forest(axes: Axes, rows: np.ndarray, line: float, heading: str, unit: str) -> None:
        places = np.arange(len(rows))
        axes.axvline(line, color=INK, linewidth=0.8, linestyle=":")
        axes.hlines(places, rows[:, 1], rows[:, 2], color=COLOURS[0], linewidth=1.6)
        axes.plot(rows[:, 0], places, "s", color=COLOURS[0], markersize=5)
        for place in places[np.isnan(rows[:, 0])]:
            where = axes.get_yaxis_transform()
            axes.text(
                0.02,
                place,
                "no interval: see the table",
                transform=where,
                va="center",
                fontsize=8.5,
            )
        axes.set_yticks(places, labels)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        label_axes(axes, heading, unit, "")

    def ratios(axes: Axes) -> None:
        from matplotlib.ticker import FormatStrFormatter, LogLocator, NullLocator

        axes.set_xscale("log")
        forest(
            axes,
            risks,
            1.0,
            "Relative risk, unadjusted",
            "ratio, with 95% interval, against\n"
            + textwrap.shorten(survey.reference, 40, placeholder="…"),
        )
        low, high = axes.get_xlim()
        steps = (
            (1,)
            if high / low > 300
            else (1, 2, 5)
            if high / low > 8
            else (1, 1.25, 1.5, 2, 3, 5, 6.5, 8)
        )
        axes.xaxis.set_major_locator(LogLocator(subs=steps))
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_locator(NullLocator())

    plots = [
        Plot(
            title,
            lambda axes: forest(
                axes,
                shares,
                100 * survey.overall.prevalence,
                title,
                "%, with 95% interval\ndotted line: overall",
            ),
            size,
        )
    ]
    return plots + [Plot("Relative risks", ratios, size)] * (len(groups) > 1)
