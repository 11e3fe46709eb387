"""A series solution beside the numerical one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lafiya.analysis.series import Series, coefficient_name
from lafiya.model.expressions.tree import TIME, Call, Expr, Name, Number, total
from lafiya.present.blocks import Block, Plots, Section, say
from lafiya.present.figures.charts import Curve, line_chart, series_label, time_label
from lafiya.present.notation import Notation, symbol
from lafiya.present.rounding import rounded

if TYPE_CHECKING:
    from lafiya.model.core import Model

_MOST_PANELS = 12


def series_section(model: Model, series: Series) -> Section:
    notation, elapsed = Notation(), TIME - series.start
    powers: list[Expr] = [
        Number(1),
        elapsed,
        *(
            Call("^", (elapsed, Number(k)))
            for k in range(2, len(next(iter(series.coefficients.values()))))
        ),
    ]
    blocks: list[Block] = []
    for name, terms in series.coefficients.items():
        sizes = [
            Number(float(f"{abs(c):.9g}")) * power for c, power in zip(terms, powers, strict=False)
        ]
        blocks.append(
            notation.math(
                total(-s if c < 0 else s for c, s in zip(terms, sizes, strict=True)),
                f"{symbol(name)}(t)",
                f"{name}(t)",
            )
        )
    extent = "at least up to" if series.valid_throughout else "up to"
    blocks.append(
        say(
            f"It stays within {100 * series.tolerance:g}% of the numerical solution {extent} time "
            f"{rounded(series.valid_until, 4 + 3 * (series.start > 100))}."
        )
    )
    if series.formulas:
        first = next(iter(series.coefficients))
        general = total(
            Name(coefficient_name(first, k)) * power for k, power in enumerate(powers[:3])
        )
        blocks.append(
            say(
                "With ",
                notation.math(general, f"{symbol(first)}(t)", f"{first}(t)"),
                " and so on, the coefficients follow in turn:",
            )
        )
        blocks += [notation.equation(name, value) for name, value in series.formulas.items()]
    plots, times = [], series.solution.times
    for name in list(series.coefficients)[:_MOST_PANELS]:
        exact, estimate = series.solution[name], series.at(name, times)
        in_view = np.where(
            abs(estimate - exact) <= np.ptp(exact) + 0.01 * abs(exact).max(), estimate, np.nan
        )
        title, unit = series_label(model, name)
        plots.append(
            line_chart(
                title,
                [Curve("Numerical", times, exact), Curve("Series", times, in_view)],
                time_label(model),
                unit,
            )
        )
    return Section("Homotopy-perturbation series", [*blocks, Plots(plots)])
