"""An optimal-control problem and its solution."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.model.core import base_name
from lafiya.model.expressions.tree import ZERO, Expr, Name, Number
from lafiya.model.kinds import FEATURES
from lafiya.present.blocks import Alert, Block, Cell, Grid, Math, Plots, Section, say
from lafiya.present.figures.charts import Curve, line_chart, series_label, time_label
from lafiya.present.notation import Notation, literal, named, symbol
from lafiya.present.rounding import figure, rounded
from lafiya.present.sections.policy.strategies import strategies_section

if TYPE_CHECKING:
    from lafiya.model.core import Model
    from lafiya.policy.control.pontryagin import Conditions
    from lafiya.policy.control.results import OptimalControl

_MOST_PANELS = 6


def control_section(model: Model, result: OptimalControl) -> Section:
    goal, notation, axis = result.goal, Notation(model), time_label(model)
    limits = [part for item in goal.bounds.items() for part in (", ", _limits(*item))]
    final = () if goal.final == ZERO else (", plus ", notation.math(goal.final), " at the end")
    own = (
        ""
        if result.uncontrolled is None
        else f"; with the model's own values it is {rounded(result.uncontrolled)}"
    )
    plots = [
        line_chart(
            f"Control {name}", [Curve(name, result.times, path)], axis, name, goal.bounds[name]
        )
        for name, path in result.controls.items()
    ]
    series = (
        result.run.compartments
        if len(result.run.compartments) <= _MOST_PANELS or not result.run.outputs
        else result.run.outputs
    )
    for name in list(series)[:_MOST_PANELS]:
        runs = (("With control", result.run), ("Without", result.without))
        title, unit = series_label(model, name)
        plots.append(
            line_chart(
                title,
                [Curve(label, run.times, run[name]) for label, run in runs if run],
                axis,
                unit,
            )
        )
    rows: list[list[Cell]] = [
        [figure(t), *(figure(path[i], 4) for path in result.controls.values())]
        for i, t in enumerate(result.times.tolist())
    ]
    why_not = "the model is too large, or is not smooth"
    for kind in model.kinds:
        why_not = f"Pontryagin's take another form for a model with {FEATURES[kind]}"
    blocks: list[Block] = [
        *map(Alert, result.warnings),
        say(
            f"{'Maximise' if goal.maximize else 'Minimise'} the integral of ",
            notation.math(goal.running),
            f" from {goal.start:g} to {goal.until:g}",
            *final,
            ", with ",
            *limits[1:],
            ".",
        ),
        say(
            f"The objective is {rounded(result.objective)}{own}. This is the best of three local "
            "searches; that no better control exists is not shown."
        ),
        *(
            _conditions(model, result.conditions, goal.maximize)
            if result.conditions
            else [say(f"The optimality conditions are not shown: {why_not}.")]
        ),
    ]
    solution = [Section("The solution", [Plots(plots)])]
    if result.ranking:
        solution.append(strategies_section(model, result.ranking, result.strategies))
    columns: list[str | Math] = [axis, *(named(name) for name in result.controls)]
    table = Grid("The controls, which are linear between these times", columns, rows, folded=True)
    blocks += [*solution, Section("The controls in figures", [table], folded=True)]
    return Section("Optimal control", blocks)


def _limits(name: str, ends: tuple[float, float]) -> Math:
    low, high = (Notation().latex(Number(end)) for end in ends)
    return literal(rf"{low} \leq {symbol(name)} \leq {high}", f"{ends[0]:g} ≤ {name} ≤ {ends[1]:g}")


class _WithAdjoints(Notation):
    """An adjoint variable has its compartment, as the model writes it, for a subscript."""

    def __init__(self, found: Conditions) -> None:
        super().__init__()
        self.compartments = found.compartments

    def latex(self, expr: Expr) -> str:
        if isinstance(expr, Name) and expr.name in self.compartments:
            return symbol(base_name(expr.name), [symbol(self.compartments[expr.name])])
        return super().latex(expr)


def _conditions(model: Model, found: Conditions, maximize: bool) -> list[Block]:
    notation, text = _WithAdjoints(found), "H"
    while text in model.quantities:
        text += "am"
    h = literal("H" if text == "H" else r"\mathcal{H}", text)
    blocks: list[Block] = [
        say("With an adjoint variable for each compartment, the Hamiltonian is"),
        notation.math(found.hamiltonian, h.pieces[0], h.text),
    ]
    if found.abbreviations:
        blocks += [
            say("where"),
            *(notation.equation(*item) for item in found.abbreviations.items()),
        ]
    blocks.append(
        say(
            "By Pontryagin's principle, along an optimal path each adjoint variable changes at "
            "minus the derivative of ",
            h,
            " by its compartment:",
        )
    )
    blocks += [notation.derivative(Name(name), rate) for name, rate in found.adjoints.items()]
    ends = {name: value for name, value in found.final_values.items() if value != ZERO}
    blocks.append(
        say(f"At the final time each adjoint variable is 0{', except:' if ends else '.'}")
    )
    blocks += [notation.equation(name, value) for name, value in ends.items()]
    aim = "greatest" if maximize else "least"
    blocks.append(say("At each time the controls make ", h, f" {aim} within their bounds:"))
    for control in found.controls:
        u, name = symbol(control.control), control.control
        left = rf"\frac{{\partial {h.pieces[0]}}}{{\partial {u}}}"
        blocks.append(notation.math(control.slope, left, f"d{h}/d{name}"))
        if control.formula:
            blocks.append(notation.math(control.formula, f"{u}^{{*}}", f"{name}*"))
            if not control.certain:
                shape = "concave" if maximize else "convex"
                blocks.append(say("This holds wherever ", h, f" is {shape} in ", named(name), "."))
        elif control.bang_bang:
            upper, lower = ("positive", "negative") if maximize else ("negative", "positive")
            blocks.append(
                say(
                    h,
                    " is linear in ",
                    named(name),
                    f", which is at its upper bound where this switching function is {upper}, at "
                    f"its lower bound where it is {lower}, and singular where it stays 0.",
                )
            )
        else:
            blocks.append(
                say(
                    "A closed form for ",
                    named(name),
                    " is not shown. It is at a bound, or where this is 0.",
                )
            )
    return [Section("Pontryagin's conditions", blocks)]
