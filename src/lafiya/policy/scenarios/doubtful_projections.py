"""What makes a projection doubtful though it runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from lafiya.errors import InputError, listing
from lafiya.inference.results import Fit
from lafiya.model.core import UNITS_IN_A_YEAR, Model, base_name
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.tree import Expr, Name, walk
from lafiya.model.expressions.units import SHARES
from lafiya.model.file.naming import select_elements

_OLD_DATA = 5


def impossible_values(model: Model, draws: Mapping[str, Array]) -> Iterator[str]:
    """Changes that make a rate negative, or a share more than the whole."""
    for scenario in model.scenarios.values():
        for change in scenario.changes:
            quantity, elements = select_elements(model, change.name, model.quantities, "a name")
            if change.programme or quantity.name not in {*model.parameters, *model.inputs}:
                continue
            values = Values(model, {"t": model.start if change.start is None else change.start})
            given, whole = values.of(change.value, quantity.axes), SHARES.get(quantity.unit.lower())
            for element, levels in elements.items():
                now = np.asarray(draws.get(element, values[quantity.name][levels]))
                new = given[levels] * (now if change.action == "scale" else np.ones_like(now))
                if whole and change.action == "set" and new.max() > whole:
                    message = f"{element} is a share of {whole:g}, so it cannot be {new.max():g}."
                    mend = f"For {new.max():g}%, write {new.max() / 100:g}." * (whole == 1)
                    raise InputError("bad-range", message, mend, change.location)
                if (whole and new.max() > whole) or (new.min() < 0 <= now.min()):
                    worst = new.min() if new.min() < 0 else new.max()
                    why = "below 0" if worst < 0 else "more than the whole"
                    yield (
                        f'"{scenario.label}" takes {element} to {worst:.3g}, which is {why}. Its '
                        "results may mean nothing."
                    )
                    break


def unsupported(model: Model, fit: Fit, start: float) -> Iterator[str]:
    """Where scenarios that begin at `start` lean on what the fit never saw."""
    last, fitted = max(row.time for row in fit.fitted), {row.output for row in fit.fitted}
    if start < last:
        yield (
            f"The comparison begins at {start:g}, and the data run to {last:g}. So it counts what "
            "might have been, as well as what is still to come."
        )
    elif start - last > _OLD_DATA * UNITS_IN_A_YEAR.get(model.time_unit, math.inf):
        yield (
            f"The data end at {last:g}, and the scenarios begin at {start:g}. Where things stand "
            "by then is a projection: give newer data if there are any."
        )
    shown = {*model.policy.show, *model.policy.cascade, *(t.series for t in model.targets.values())}
    unseen = [o.indicator for o in model.observations.values() if o.output in shown - fitted]
    unseen += [g.indicator for g in fit.gaps if g.assumed and shown.intersection(g.results)]
    if unseen := list(dict.fromkeys(unseen)):
        yield (
            f"No data were fitted for {listing(unseen)}. Their levels are the model's own guess, "
            "and so is what it takes to reach a target, or what that would avert. Add them with "
            "--data."
        )


def unmeasured_needs(model: Model, fit: Fit) -> Iterator[str]:
    """Programmes for one group alone, where the data lack a series of that group."""

    def groups(*expressions: Expr) -> set[tuple[str, int]]:
        picked = (n for e in expressions for n in walk(e) if isinstance(n, Name))
        return {
            (axis, level)
            for name in picked
            if name.name in model.quantities
            for axis, level in zip(model.quantities[name.name].axes, name.index, strict=False)
            if isinstance(level, int)
        }

    fitted = {row.output for row in fit.fitted}
    lacking = {name for gap in fit.gaps for name in gap.results} - fitted
    unseen, seen = (
        groups(*(model.outputs[n].value for n in names if n in model.outputs))
        for names in (lacking, fitted)
    )
    served = {f'"{p.label}"': groups(p.need) for p in model.programmes.values()}
    if labels := [label for label, own in served.items() if own & (unseen - seen)]:
        yield (
            f"No data were fitted for the people served by {listing(labels)}. Their epidemics are "
            "the model's own guess, and so is the advice on them. Add their figures with --data."
        )


def early_scenarios(model: Model) -> Iterator[str]:
    for scenario in model.scenarios.values():
        dates = [*(c.start for c in scenario.changes), *(r.start for r in scenario.reaches)]
        first = min((date for date in dates if date is not None), default=model.start)
        if first < model.start:
            yield (
                f'"{scenario.label}" is dated {first:g}, before the model starts at '
                f"{model.start:g}, so it holds from the start. Is its date on the model's clock?"
            )


def uncounted_totals(model: Model) -> Iterator[str]:
    if model.order:
        yield (
            "The model has a fractional order, and totals are ordinary integrals of its rates over "
            "time. They can rank choices, but infections and deaths are not numbers of people."
        )


def offset_changes(model: Model) -> Iterator[str]:
    for scenario in model.scenarios.values():
        solved = {base_name(reach.lever) for reach in scenario.reaches}
        if both := sorted(solved.intersection(base_name(c.name) for c in scenario.changes)):
            yield (
                f'"{scenario.label}" both changes {listing(both)} and solves for it, so reaching '
                "the target undoes the change."
            )


def late_starting_sizes(model: Model) -> Iterator[str]:
    """Dated changes to values that are read only at the start."""
    starting = model.dependencies(*(c.initial for c in model.compartments.values()))
    later = model.dependencies(
        *model.dynamics,
        *(formula.value for formula in (*model.definitions.values(), *model.outputs.values())),
        *(part for event in model.events for part in event.expressions),
        *(cost.units for cost in model.costs.values()),
    )
    for scenario in model.scenarios.values():
        for change in scenario.changes:
            dated = change.start is not None and change.start > model.start
            if dated and base_name(change.name) in starting - later:
                yield (
                    f'"{scenario.label}" changes {change.name} from {change.start:g}, but it only '
                    "sets a starting size, so nothing follows. Leave out the date, or change a "
                    "rate."
                )
