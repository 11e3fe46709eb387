"""The model itself: diagram, equations and values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.model.evaluate import Values
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import TIME, Expr, Name, total
from lafiya.model.fit_plan import LogRange
from lafiya.model.flatten import without_unit_vessels
from lafiya.present.blocks import Block, Bullets, Cell, Grid, Math, Plots, Section, say
from lafiya.present.figures.diagram import book_keeping, flow_diagram
from lafiya.present.notation import Notation, named
from lafiya.present.rounding import figure, rounded
from lafiya.present.wording import label_of, quoted

if TYPE_CHECKING:
    from lafiya.model.core import Flow, Model, Parameter

_LONG = 16
_MOST_LISTED = 8


def model_section(model: Model, flows: Sequence[Flow]) -> Section:
    parts = [*diagram_blocks(model, flows), equations_section(model), *value_tables(model)]
    return Section("The model", [*about(model), *parts])


def about(model: Model, described: bool = True) -> list[Block]:
    texts = filter(None, (model.description * described, model.citation))
    return [*map(say, texts), *[Bullets(model.notes)] * bool(model.notes)]


def diagram_blocks(model: Model, flows: Sequence[Flow]) -> list[Block]:
    diagram = flow_diagram(model, flows)
    if diagram is None:
        return [say("The flow diagram is not shown: the model has too many compartments to draw.")]
    caption = (
        "Infected compartments have a heavy orange border. Grey arrows enter or leave the "
        "population."
    )
    if model.strata:
        caption += " Each box holds all its strata; moves between strata of one box are not drawn."
    else:
        caption += " A rate on an arrow that leaves a box is for each person in it."
        if model.delays:
            caption += " One with a delay is for all, and counts them as they arrive."
    if model.noise:
        caption += " The noise is not drawn."
    if any(flow.doubt for flow in flows):
        caption += " A dashed arrow is an unsure reading of the equations; the check says why."
    if hidden := book_keeping(model, flows):
        labels = listing((quoted(label_of(model, name)) for name in hidden), most=_MOST_LISTED)
        caption += f" Left out, as book-keeping and no state that people are in: {labels}."
    return [Plots([diagram], caption)]


def equations_section(model: Model) -> Section:
    model = without_unit_vessels(model)
    notation = Notation(model)
    blocks: list[Block] = []
    used = {axis.rstrip("'") for c in model.compartments.values() for axis in c.axes}
    if strata := [
        f"{name} ({_levels(model.strata[name])})" for name in model.strata if name in used
    ]:
        blocks.append(say(f"The strata are {'; '.join(strata)}."))
    if all(_is_whole(model, flow) for flow in model.flows):
        blocks += [
            _equation(model, c.symbol, _right_hand_side(model, name))
            for name, c in model.compartments.items()
        ]
    else:
        blocks += [_equation(model, e.symbol, e.value) for e in model.equations.values()]
        blocks.append(
            say("Each compartment gains the flows that lead to it, and loses those that leave it.")
        )
        rows: list[list[Cell]] = [
            [
                f.name.replace("_", " "),
                *(to_text(e, model) if e else "outside" for e in (f.origin, f.target)),
                notation.math(f.rate),
            ]
            for f in model.flows
        ]
        blocks.append(
            Grid(
                "Flows",
                ("Flow", "From", "To", "People per unit time"),
                rows,
                folded=len(rows) > _LONG,
            )
        )
        shaken = {term.name: term.symbol for process in model.noise for term in process.terms}
        if noisy := [symbol for name, symbol in shaken.items() if name not in model.equations]:
            blocks.append(say("With the noise added to the balance of those flows,"))
            blocks += [_equation(model, name, Name("flows", name.index)) for name in noisy]
    needed = model.used | model.used_by_events | model.dependencies(*model.diffusion)
    formulas = [
        notation.equation(d.symbol, d.value) for n, d in model.definitions.items() if n in needed
    ]
    if len(formulas) > _LONG:
        blocks.append(Section("Definitions", formulas, folded=True))
    elif formulas:
        blocks += [say("where"), *formulas]
    blocks += _kind(model, notation)
    if model.events:
        blocks.append(_events_table(model, notation))
    return Section("Equations", blocks)


def _equation(model: Model, state: Name, drift: Expr) -> Math:
    if not model.noise:
        return Notation(model).derivative(state, drift)
    noise = {w.symbol: t.value for w in model.noise for t in w.terms if t.name == state.name}
    return Notation(model).differential(state, {TIME: drift, **noise})


def _kind(model: Model, notation: Notation) -> list[Block]:
    """What sets the equations apart from ordinary ones."""
    if model.delays:
        return [
            say(
                "These are delay differential equations, with the ",
                "delays " if len(model.delays) > 1 else "delay ",
                *_listed([notation.math(delay) for delay in model.delays]),
                ". Before the start, each compartment has its initial value.",
            )
        ]
    if model.noise:
        several = bool(model.noise[1:] or model.noise[0].axes)
        return [
            say(
                "These are stochastic differential equations in Ito's sense, in which ",
                *_listed([notation.math(process.symbol) for process in model.noise]),
                " are independent Wiener processes." if several else " is a Wiener process.",
            )
        ]
    if model.order:
        return [
            say(
                "These are fractional differential equations: each derivative is Caputo's, of "
                "order ",
                notation.math(model.order),
                f", and its memory begins at time {model.start:g}.",
            )
        ]
    return []


def _listed(items: Sequence[Math]) -> list[str | Math]:
    joints = ["", *[", "] * (len(items) - 2), " and "]
    return [part for pair in zip(joints, items, strict=False) for part in pair if part]


def _events_table(model: Model, notation: Notation) -> Grid:
    rows: list[list[Cell]] = []
    for event in model.events:
        timing = "at time" if event.time else "on turning true"
        if event.condition and event.fires_at_start:
            timing += ", or if true at the start"
        title = event.label or event.name.replace("_", " ")
        head: list[Cell] = [title, timing, notation.math(event.trigger)]
        for name, value in event.assignments:
            rows.append([*head, named(name), notation.math(value)])
            head = ["", "", ""]
    headings = ("Event", "Happens", "Time or condition", "Sets", "To")
    title = "Events, computed from the state just before"
    return Grid(title, headings, rows, folded=len(rows) > _LONG)


def _levels(levels: tuple[str, ...]) -> str:
    return ", ".join(levels) if len(levels) <= _MOST_LISTED else f"{len(levels)} levels"


def _is_whole(model: Model, flow: Flow) -> bool:
    ends = [end for end in (flow.origin, flow.target) if end]
    return all(set(end.index) == set(flow.axes) for end in ends)


def _right_hand_side(model: Model, name: str) -> Expr:
    if name in model.equations:
        return model.equations[name].value

    def touches(end: Name | None) -> bool:
        return end is not None and end.name == name

    gains = [flow.rate for flow in model.flows if touches(flow.target)]
    return total(gains + [-flow.rate for flow in model.flows if touches(flow.origin)])


def value_tables(model: Model) -> list[Block]:
    values, unsourced = Values(model), "none given"
    if not any(quantity.source for quantity in model.quantities.values()):
        unsourced = ""

    def shown(name: str) -> Cell:
        numbers = values[name].ravel()
        if numbers.min() == numbers.max():
            return figure(float(numbers[0]))
        if len(numbers) <= _MOST_LISTED:
            return "; ".join(rounded(number, 4) for number in numbers)
        return f"{len(numbers)} values, {rounded(numbers.min(), 4)} to {rounded(numbers.max(), 4)}"

    starts = [[named(n), c.label, shown(n), c.source] for n, c in model.compartments.items()]
    parameters = [
        [named(n), p.label, shown(n), p.unit, _spread(p), p.source or unsourced]
        for n, p in model.parameters.items()
        if not p.walk_step
    ]
    inputs: list[list[Cell]] = []
    for name, series in model.inputs.items():
        knots = [
            (values.number(t), values.number(v))
            for t, v in zip(series.times, series.values, strict=True)
        ]
        listed = "; ".join(f"{time:g}: {rounded(value, 4)}" for time, value in knots)
        if len(knots) > _MOST_LISTED:
            listed = f"{len(knots)} values from {knots[0][0]:g} to {knots[-1][0]:g}"
        inputs.append(
            [named(name), series.label, listed, series.between, series.source or unsourced]
        )
    tables = [
        ("Compartments", ("Symbol", "Meaning", "At the start", "Source"), starts),
        (
            "Parameters",
            ("Symbol", "Meaning", "Value", "Unit", "Prior or range", "Source"),
            parameters,
        ),
        ("Inputs", ("Symbol", "Meaning", "Values", "Between them", "Source"), inputs),
    ]
    return [
        Grid(title, columns, rows, folded=len(rows) > _LONG or rows is inputs).trimmed()
        for title, columns, rows in tables
        if rows
    ] + [say("The model file gives no source for these values.")] * (not unsourced)


def _spread(parameter: Parameter) -> str:
    if parameter.prior:
        return str(parameter.prior)
    scale = ", log-uniform" * isinstance(parameter.range, LogRange)
    return "{:g} to {:g}".format(*parameter.range) + scale if parameter.range else ""
