"""What a fit rests on, so that a saved one can be told from one that no longer applies."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import astuple, replace

from lafiya.data.tidy import Point, Table
from lafiya.errors import InputError, Location, listing
from lafiya.inference.results import Fit
from lafiya.model.core import Model, base_name
from lafiya.model.editions import FIRST
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Expr, Name


def model_basis(model: Model, outputs: Iterable[str], free: Collection[str]) -> dict[str, str]:
    """The entries that bear on the observed outputs, as text.

    Labels, scenarios, costs and the first guesses of fitted values may change and leave a fit good.
    """

    def text(*expressions: Expr | None) -> str:
        return "; ".join(to_text(expr, model) if expr else "" for expr in expressions)

    observed = {base_name(name) for name in outputs}
    entries: dict[str, list[Expr | None]] = {
        f"output {name}": [model.outputs[name].value if name in model.outputs else Name(name)]
        for name in sorted(observed)
    }
    for flow in model.flows:
        entries.setdefault(f"flow {flow.name}", []).extend((flow.origin, flow.target, flow.rate))
    entries |= {f"equation {name}": [e.value] for name, e in model.equations.items()}
    for event in model.events:
        parts = (part for name, value in event.assignments for part in (Name(name), value))
        entries[f"event {event.name}"] = [event.trigger, *parts] + [None] * (
            not event.fires_at_start
        )
    entries |= {"order of the derivative": [model.order]} if model.order else {}
    entries |= {f"noise {w.name} of {t.name}": [t.value] for w in model.noise for t in w.terms}
    whole = {
        q.name for q in model.quantities.values() if all(e in free for e, _ in model.elements(q))
    }
    entries |= {n: [None if n in whole else c.initial] for n, c in model.compartments.items()}
    used = model.dependencies(*(expr for parts in entries.values() for expr in parts if expr))
    entries |= {n: [d.value] for n, d in model.definitions.items() if n in used}
    entries |= {
        n: [None if n in whole else p.value] for n, p in model.parameters.items() if n in used
    }
    basis = {name: text(*parts) for name, parts in entries.items()}
    basis |= {
        n: f"{i.between}; {text(*i.times, *i.values)}" for n, i in model.inputs.items() if n in used
    }
    for name in {base_name(name) for name in free} & model.parameters.keys():
        parameter = model.parameters[name]
        basis[f"prior of {name}"] = (
            f"{parameter.prior and astuple(parameter.prior)} {parameter.range}"
        )
    for o in model.observations.values():
        if base_name(o.output) in observed:
            noise = (o.output, o.noise, o.sd, o.correlation, o.scatter, o.trials, o.programme)
            basis[f"observation of {o.indicator}"] = (
                str(noise) + o.fit_to + f" {o.rounded_to}" * bool(o.rounded_to)
            )
    basis |= {f"stratum {name}": ", ".join(levels) for name, levels in model.strata.items()}
    return dict(sorted((basis | {"start": f"{model.start!r} {model.time_unit}"}).items()))


def data_basis(table: Table, indicators: Iterable[str]) -> tuple[Point, ...]:
    """The figures of those series that the table has."""
    return tuple(
        replace(point, origin=None)
        for name in sorted(set(indicators) & set(table.indicators))
        for point in table.series(name)
    )


def require_match(fit: Fit, model: Model, table: Table, place: Location | None) -> None:
    made = fit.edition or FIRST
    if model.edition not in (None, made) and (
        fit.edition or fit.peak.keys() & model.parameters.keys()
    ):
        raise InputError(
            "stale-fit",
            f"This fit is of edition {made} of the national model, and the model is of edition "
            f"{model.edition}.",
            f"Fit again, or use it with a model of edition {made}.",
            place or model.where(),
        )
    before, now = fit.basis.model, model_basis(model, {r.output for r in fit.fitted}, fit.peak)
    entries = [name for name in {**before, **now} if before.get(name) != now.get(name)]
    figures = data_basis(table, {point.indicator for point in fit.basis.data})
    series = sorted({point.indicator for point in set(fit.basis.data) ^ set(figures)})
    for what, names in (("data", series), ("model", entries)):
        if names:
            more = f", and {len(names) - 6} more" if len(names) > 6 else ""
            raise InputError(
                "stale-fit",
                f"This fit no longer matches the {what}. What differs: {listing(names[:6])}{more}.",
                "Fit again. To change a value from a date and keep the fit, write a scenario.",
                place or model.where(),
            )
