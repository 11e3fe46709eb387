"""Sensitivity indices and contours."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from lafiya.present.blocks import Alert, Block, Cell, Figure, Grid, Plot, Plots, Section, say
from lafiya.present.figures.charts import COLOURS, INK, label_axes, legend, time_label
from lafiya.present.notation import named
from lafiya.present.rounding import rounded
from lafiya.present.writers.json import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lafiya.analysis.sensitivity.indices import Contour, Sensitivity
    from lafiya.model.core import Model

_TITLES = {"first": "First-order index", "total": "Total index", "prcc": "Partial rank correlation"}
_MOST_BARS = 20
_WITHOUT_NOISE = "This is of the model without its noise."


def sensitivity_record(result: Sensitivity) -> dict[str, Any]:
    return {"indices": result.indices, **plain(result), "log_uniform": list(result.log_uniform)}


def index_rows(result: Sensitivity) -> tuple[list[str], list[list[object]]]:
    keys = list(next(iter(result.over_time.values())))
    rows: list[list[object]] = [
        [name, float(time), *(float(row[key][i]) for key in keys)]
        for name, row in result.over_time.items()
        for i, time in enumerate(result.times)
    ]
    return ["parameter", "time", *keys], rows


def _subject(of: str, time: float) -> str:
    return "R0" if of.upper() in ("R0", "R_0") else f"{of} at time {time:g}"


def sensitivity_section(model: Model, result: Sensitivity) -> Section:
    keys = ["prcc"] if result.method == "prcc" else ["first", "total"]
    indices, subject = result.indices, _subject(result.of, result.times[-1])
    ranked = sorted(indices, key=lambda name: -abs(indices[name][keys[-1]]))

    def cell(row: dict[str, float], key: str) -> Figure:
        value, low, high = (round(row[key + end], 3) + 0.0 for end in ("", "_low", "_high"))
        return Figure(f"{value:.3f} ({low:.3f} to {high:.3f})", row[key])

    rows: list[list[Cell]] = [
        [
            named(name),
            "{} to {}".format(*map(rounded, result.ranges[name]))
            + ", log-uniform" * (name in result.log_uniform),
            *(cell(indices[name], key) for key in keys),
        ]
        for name in ranked
    ]
    meaning = (
        "A partial rank correlation says how steadily the result rises or falls with a parameter."
        if result.method == "prcc"
        else (
            "The first-order index is the share of the variance due to a parameter alone; the "
            "total index adds its interactions."
        )
    )
    shown = ranked[:_MOST_BARS]
    size = (4.8, 1.7 + 0.26 * len(shown))
    plots = [
        Plot(f"Sensitivity of {subject}", lambda axes: _tornado(axes, result, shown, keys), size)
    ]
    if len(result.times) > 1:
        plots.append(
            Plot(
                f"Sensitivity of {result.of} over time",
                lambda axes: _heat_map(axes, model, result, shown, keys[-1]),
                size,
            )
        )
    blocks: list[Block] = [
        *map(Alert, result.warnings),
        *[say(_WITHOUT_NOISE)] * bool(model.noise),
        say(
            f"{result.runs:,} runs varied each parameter independently and evenly over its range. "
            f"{meaning}"
        ),
        Grid(
            f"Indices for {subject}, with 95% intervals",
            ("Parameter", "Range", *(_TITLES[key] for key in keys)),
            rows,
        ),
        Plots(plots),
    ]
    return Section(f"Sensitivity of {subject}", blocks)


def _tornado(axes: Axes, result: Sensitivity, names: list[str], keys: list[str]) -> None:
    indices, entries, height = result.indices, [], 0.76 / len(keys)
    for k, key in enumerate(keys):
        value, low, high = (
            np.array([indices[name][key + end] for name in names]) for end in ("", "_low", "_high")
        )
        places = np.arange(len(names)) + (k - (len(keys) - 1) / 2) * height
        colours = [COLOURS[int(x < 0)] for x in value] if key == "prcc" else COLOURS[(5, 0)[k]]
        entries.append((axes.barh(places, value, height, color=colours), _TITLES[key]))
        axes.hlines(places, low, high, color=INK, linewidth=1)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.grid(axis="x")
    label_axes(
        axes,
        f"Sensitivity of {_subject(result.of, result.times[-1])}",
        (_TITLES["prcc"] if len(keys) == 1 else "Share of the variance") + ", with 95% interval",
        "",
    )
    if len(keys) > 1:
        legend(axes, entries)


def _heat_map(axes: Axes, model: Model, result: Sensitivity, names: list[str], key: str) -> None:
    values = np.array([result.over_time[name][key] for name in names])
    colours, least = ("PuOr", -1) if key == "prcc" else ("cividis", 0)
    mesh = axes.pcolormesh(
        result.times,
        np.arange(len(names)),
        values,
        cmap=colours,
        vmin=least,
        vmax=1,
        shading="nearest",
        rasterized=True,
    )
    axes.set_xlim(*result.times[[0, -1]])
    axes.hlines(np.arange(1, len(names)) - 0.5, *axes.get_xlim(), color="white", linewidth=1)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.figure.colorbar(mesh, ax=axes, label=_TITLES[key])
    label_axes(axes, f"Sensitivity of {result.of} over time", time_label(model), "")


def contour_rows(result: Contour) -> tuple[list[str], list[list[object]]]:
    xs, ys = (values.tolist() for values in result.axes.values())
    rows: list[list[object]] = [
        [x, y, float(result.values[i, j])] for i, y in enumerate(ys) for j, x in enumerate(xs)
    ]
    return [*result.axes, result.of], rows


def contour_section(model: Model, result: Contour) -> Section:
    (across, xs), (up, ys) = result.axes.items()
    subject = _subject(result.of, result.time) + ", without noise" * bool(model.noise)

    def label(name: str) -> str:
        unit = model.quantities[name].unit if name in model.quantities else ""
        return f"{name} ({unit})" if unit not in ("", "1") else name

    def draw(axes: Axes) -> None:
        from matplotlib.lines import Line2D
        from matplotlib.patheffects import withStroke
        from matplotlib.ticker import LogLocator, MaxNLocator

        levels = MaxNLocator(14, steps=[1, 2, 2.5, 5, 10])
        filled = axes.contourf(xs, ys, result.values, locator=levels, cmap="cividis")
        scales = ((across, axes.xaxis, axes.set_xscale), (up, axes.yaxis, axes.set_yscale))
        for name, axis, set_scale in scales:
            if name in result.log_axes:
                set_scale("log")
                axis.set_major_formatter("{x:g}")
                narrow = result.axes[name][-1] < 20 * result.axes[name][0]
                axis.set_minor_locator(LogLocator(subs=(2, 3, 5)))
                axis.set_minor_formatter("{x:g}" if narrow else "")
        axes.figure.colorbar(filled, ax=axes, label=subject)
        if result.r0 is not None and np.nanmin(result.r0, initial=math.inf) < 1 < np.nanmax(
            result.r0, initial=0
        ):
            edged: list[Any] = [withStroke(linewidth=3.6, foreground=INK)]
            line = axes.contour(xs, ys, result.r0, [1.0], colors="white", linewidths=2)
            line.set_path_effects(edged)
            key = Line2D([], [], color="white", linewidth=2, path_effects=edged)
            legend(axes, [(key, "R0 = 1")])
        label_axes(axes, f"{subject} over {across} and {up}", label(across), label(up))

    extent = (
        f"{subject} runs from {rounded(np.nanmin(result.values), 4)} to "
        f"{rounded(np.nanmax(result.values), 4)}."
    )
    plot = Plot(f"{subject} over {across} and {up}", draw, (5.6, 4.2))
    return Section(plot.title, [*map(Alert, result.warnings), say(extent), Plots([plot])])
