"""A fit against its data."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lafiya.errors import listing
from lafiya.inference.results import TREND_POINTS
from lafiya.model.core import Model, base_name
from lafiya.present.blocks import (
    Alert,
    Block,
    Cell,
    Figure,
    Grid,
    Plot,
    Plots,
    Section,
    say,
)
from lafiya.present.figures.charts import Curve, line_chart, series_label, time_label
from lafiya.present.rounding import percent, rounded
from lafiya.present.sections.fitting.estimates import estimate_blocks
from lafiya.present.sections.fitting.outside import breakdown_sections, outside_sections
from lafiya.present.sections.model.description import about
from lafiya.present.wording import label_of, quoted

if TYPE_CHECKING:
    from lafiya.inference.results import Fit, FittedPoint
    from lafiya.model.evaluate import Array

METHODS = {
    "mle": "maximum likelihood",
    "map": "maximum posterior density",
    "bayes": "Bayesian calibration",
}
_FEW, _MOST_RESULTS, _MOST_UNFOLDED = 3, 10, 6
_WHOLES = {"%": 100.0, "fraction": 1.0, "probability": 1.0}


def fit_section(model: Model, fit: Fit) -> Section:
    section, beside = agreement_section(model, fit), fit.assessment
    return replace(
        section,
        blocks=[
            *section.blocks,
            *_gaps(model, fit),
            *(breakdown_sections(model, beside) if beside else ()),
            *(outside_sections(model, beside) if beside else ()),
            *estimate_blocks(model, fit),
        ],
    )


def data_section(model: Model, fit: Fit) -> Section:
    rows = len(fit.basis.data)
    lead = say(f"The fit rests on {rows:,} figures, as observations or as inputs.")
    return Section("The data", [lead, *about(model), *_gaps(model, fit)])


def agreement_section(model: Model, fit: Fit) -> Section:
    where = f" for {fit.place}" if fit.place else ""
    summary = (
        f"{len(fit.parameters)} {'values were' if fit.parameters[1:] else 'value was'} fitted to "
        f"{sum(a.points for a in fit.agreement)} figures{where} by {METHODS[fit.method]}. The log "
        f"likelihood is {fit.log_likelihood:,.{1 if abs(fit.log_likelihood) >= 100 else 3}f}."
    )
    if checked := fit.diagnostics:
        summary += (
            f" {checked.chains} chains of {checked.steps:,} steps "
            f"{'converged' if fit.converged else 'did NOT converge'}: R-hat is at most "
            f"{checked.rhat:.3f}, and the effective sample at least {checked.ess:,.0f}."
        )
    if fit.reused:
        summary += " This fit was kept from an earlier run on the same model and data."
    plots = fit_plots(model, fit)
    caption = (
        "Dots are the data, with their own bounds where they have them. The line is the model, and "
        f"the band holds 95% of the figures that it expects.{_cut_note(model, fit)}"
    )
    blocks: list[Block] = [
        *map(Alert, fit.warnings),
        say(summary),
        Plots(plots[:_MOST_UNFOLDED], caption),
        *[Section("The other series", [Plots(plots[_MOST_UNFOLDED:])], folded=True)]
        * (len(plots) > _MOST_UNFOLDED),
        _agreement(model, fit),
        *_forecast(model, fit),
    ]
    return Section("Fit to the data", blocks)


def _gap_warning(model: Model, fit: Fit) -> Block:
    """A caution if an input is missing, which bends every result, and not only a series to fit."""
    where = f" for {fit.place}" if fit.place else ""
    assumed = [gap for gap in fit.gaps if gap.assumed]
    if not assumed:
        return say(f"The data{where} lack {len(fit.gaps)} of the series that the model can use.")
    results = _labels(model, (name for gap in assumed for name in gap.results))
    named = results[:_MOST_RESULTS] + [f"{len(results) - _MOST_RESULTS} more"] * (
        len(results) > _MOST_RESULTS
    )
    lacking = listing((quoted(label_of(model, gap.indicator)) for gap in assumed), most=6)
    return Alert(
        f"The data{where} lack {lacking}. "
        + f"So these results rest on assumption: {'; '.join(named)}. " * bool(named)
        + "The table “What the data lack” has all that is missing."
    )


def _labels(model: Model, outputs: Iterable[str]) -> list[str]:
    """A saved fit may name an output that its model no longer has."""
    known = {*model.outputs, *model.quantities}
    names = (name for name in dict.fromkeys(outputs) if base_name(name) in known)
    return [series_label(model, name)[0] for name in names]


def _gaps(model: Model, fit: Fit) -> list[Block]:
    rows = [
        [
            label_of(model, gap.indicator),
            "the model file's own values" if gap.assumed else "the priors and the other series",
            "; ".join(_labels(model, gap.results)),
            gap.indicator,
        ]
        for gap in fit.gaps
    ]
    columns = ("Series", "What stands in", "Results that rest on assumption", "Name for --data")
    table = Grid("What the data lack", columns, rows, folded=len(rows) > _MOST_UNFOLDED)
    return [_gap_warning(model, fit), table] if rows else []


def forecast_section(model: Model, fit: Fit) -> Section:
    text = (
        "The model was fitted again without its last figures, apart from programme inputs, and "
        'asked to forecast them. The bands here come from a normal approximation; "lafiya fit '
        f'--hold-out {fit.hold_out:g}" makes the same test by the full method.'
    )
    held = {score.indicator for score in fit.forecast}
    first = list(dict.fromkeys(r.indicator for r in fit.fitted if r.indicator in held))[:2]
    shown = replace(fit, fitted=tuple(r for r in fit.fitted if r.indicator in first))
    plots, cut = fit_plots(model, shown), _cut_note(model, shown)
    cautions = [Alert(f"In the forecast test: {warning}") for warning in fit.warnings]
    return Section(
        "Forecast score",
        [
            *cautions,
            say(text),
            *_forecast(model, fit),
            Plots(plots, f"Open dots were withheld.{cut}"),
        ],
    )


def _plotted(fit: Fit) -> list[list[FittedPoint]]:
    series: dict[tuple[str, str], list[FittedPoint]] = {}
    for row in fit.fitted:
        series.setdefault((row.output, row.indicator), []).append(row)
    return [rows for rows in series.values() if len(rows) >= _FEW] or list(series.values())


def fit_plots(model: Model, fit: Fit) -> list[Plot]:
    """The first says which is the model and which the data."""
    return [_plot(model, rows, not i) for i, rows in enumerate(_plotted(fit))]


def _band(model: Model, rows: list[FittedPoint]) -> tuple[Array, bool]:
    """Normal noise knows no bounds, so its band is cut at those that the series keeps to."""
    unit = series_label(model, rows[0].output)[1]
    known = np.array(_columns(rows, "value", "observed"))
    whole = _WHOLES.get(unit, math.inf)
    bounded = (
        unit in _WHOLES or unit.startswith("people")
    ) and 0 <= known.min() <= known.max() <= whole
    band = np.array(_columns(rows, "low", "high"), dtype=float)
    cut = bool(bounded and ((band < 0) | (band > whole)).any())
    return band.clip(0, whole) if cut else band, cut


def _cut_note(model: Model, fit: Fit) -> str:
    cut = any(_band(model, rows)[1] for rows in _plotted(fit))
    return " Where the noise would take a band below zero, or a share above 100%, it is cut." * cut


def data_curves(rows: list[FittedPoint]) -> list[Curve]:
    kinds = {
        "Data": [row for row in rows if not row.withheld and not row.censored],
        "Withheld": [row for row in rows if row.withheld],
        "Limit": [row for row in rows if row.censored and not row.withheld],
    }
    curves = []
    for label, part in kinds.items():
        x, y, low, high = _columns(part, "time", "observed", "observed_low", "observed_high")
        curves += [Curve(label, x, y, low, high, dots=True, hollow=label != "Data")] if part else []
    return curves


def _columns(rows: list[FittedPoint], *fields: str) -> list[list[float]]:
    return [[getattr(row, field) for row in rows] for field in fields]


def _plot(model: Model, rows: list[FittedPoint], labelled: bool) -> Plot:
    title, unit = series_label(model, rows[0].output)
    times, values = _columns(rows, "time", "value")
    lows, highs = _band(model, rows)[0]
    curves = [Curve("Model", times, values, lows, highs), *data_curves(rows)]
    if not labelled:
        curves = [replace(curve, label=curve.label * curve.hollow) for curve in curves]
    return line_chart(title, curves, time_label(model), unit, size=(3.9, 2.7))


def _agreement(model: Model, fit: Fit) -> Grid:
    rows: list[list[Cell]] = []
    outputs = {row.indicator: row.output for row in fit.fitted}
    for series in fit.agreement:
        noise = series.noise + (f" ({rounded(series.dispersion, 3)})" if series.dispersion else "")
        within = (
            Figure(f"{series.within} of {series.bounded}", series.within) if series.bounded else ""
        )
        label = series_label(model, outputs[series.indicator])[0]
        rows.append(
            [
                label,
                Figure(str(series.points), series.points),
                within,
                percent(series.mean_error, 1),
                noise,
            ]
        )
    return Grid(
        "Agreement with the data",
        ("Series", "Figures", "Model within their bounds", "Mean error", "Noise"),
        rows,
        folded=len(rows) > _MOST_RESULTS,
    ).trimmed()


def _forecast(model: Model, fit: Fit) -> list[Grid]:
    outputs = {row.indicator: row.output for row in fit.fitted}
    rows: list[list[Cell]] = [
        [
            series_label(model, outputs[score.indicator])[0],
            Figure(f"{score.inside} of {score.points}", score.inside),
            percent(score.mean_error, 1),
            percent(score.naive_error, 1),
        ]
        for score in fit.forecast
    ]
    title = (
        f"Forecast of the last {fit.hold_out:g} {model.time_unit or 'time unit'}s, which were "
        "withheld"
    )
    note = (
        f"The naive trend continues the last {TREND_POINTS} figures, in a straight line through "
        "their logs."
    )
    columns = ("Series", "Inside the 95% band", "Mean error", "Mean error of a naive trend")
    return [Grid(title, columns, rows, note)] if rows else []
