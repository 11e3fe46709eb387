"""Compartments that nothing reaches, what is unused or written twice, and totals that are not."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from lafiya.analysis.checks.finding import Finding, Severity
from lafiya.analysis.numerical.structure import Structure
from lafiya.analysis.numerical.system import System
from lafiya.analysis.numerical.totals import members
from lafiya.data.binding import short_inputs
from lafiya.engine.runs.trajectory import horizon
from lafiya.errors import Location, listing
from lafiya.model.core import Formula, Model, Quantity, base_name
from lafiya.model.delays import undelayed
from lafiya.model.evaluate import Values
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Call, Expr, Name, names, walk
from lafiya.model.pairing.flows import journeys

_CALENDAR = 1000
_TOTAL_NAME = re.compile(r"N|N_?(\d+|[a-zA-Z]|tot|total)|(?i:total|pop|population)")


def check_reach(system: System) -> Iterator[Finding]:
    model, structure = system.model, system.structure
    if system.source.delays:  # without them, those who wait in a class would never enter it
        flows = (replace(flow, rate=undelayed(flow.rate)) for flow in journeys(system.source))
        structure = Structure(model, tuple(flows))
    jumped = {name for event in model.events for name, _ in event.assignments}
    jumped |= {t.name for w in model.noise for t in w.terms if model.compartments[t.name].signed}
    empty = structure.staying_empty({n for n, x in system.start().items() if not x[0]} - jumped)
    fed = jumped | {
        flow.target.name
        for flow in structure.flows
        if flow.target
        and (
            flow.origin
            or flow.target.name not in structure.factors(flow.rate)
            or structure.has_remainder(flow.rate)
        )
    }
    infected, left = set(model.infected or ()), {origin for origin, _ in structure.transfers}
    stranded = [
        name
        for name, compartment in model.compartments.items()
        if name not in fed
        and not compartment.signed
        and (name in empty or (name in infected and name not in structure.pools))
    ]
    dead_ends = [
        n
        for n in structure.pools - fed - empty
        if n not in left
        and _only_loses(structure, n)
        and len(structure.pools) < len(model.states)
        and not model.compartments[n].signed
    ]
    for group in _by_base(
        sorted({*stranded, *dead_ends} - _partly_fed(model, fed), key=model.states.index)
    ):
        state = (
            "starts empty and stays so" if group[0] in empty else "only keeps those who start in it"
        )
        message = f"Nothing flows into {listing(group)} from elsewhere, so it {state}."
        mend = "Add the flow that should lead there, or check the compartment in its gain."
        yield Finding("unreachable", "warning", message, mend, _place(model, group[0]), group[0])
    idle = {base_name(name) for name in empty} - {
        base_name(name) for name in set(model.states) - empty
    }
    if idle and not stranded:
        message = f"{listing(sorted(idle))} cannot fill from this start."
        severity: Severity = "note" if infected and infected <= empty else "warning"
        mend = "Start with someone infected, or check the flows that lead there."
        yield Finding(
            "unreachable",
            severity,
            message,
            mend,
            system.source.compartments[min(idle)].location,
            min(idle),
        )


def _only_loses(structure: Structure, name: str) -> bool:
    flows = structure.flows
    used_in_contact = any(
        name in structure.factors(f.rate) and f.origin != Name(name) for f in flows
    )
    return not used_in_contact and any(f.origin == Name(name) for f in flows)


def _partly_fed(model: Model, fed: set[str]) -> set[str]:
    """Strata make combinations that nobody is meant to enter, such as acute infection at birth."""
    bases = {base_name(name) for name in fed}
    return {name for name in model.states if base_name(name) in bases}


def _by_base(elements: list[str]) -> list[list[str]]:
    return [
        [n for n in elements if base_name(n) == base]
        for base in dict.fromkeys(map(base_name, elements))
    ]


def _place(model: Model, name: str) -> Location | None:
    return (model.equations.get(name) or model.compartments[name]).location


def check_use(model: Model) -> Iterator[Finding]:
    expressions = [
        *model.dynamics,
        *model.diffusion,
        *filter(None, [model.order]),
        *(c.initial for c in model.compartments.values()),
        *(output.value for output in model.outputs.values()),
        *(Name(base_name(o.output)) for o in model.observations.values()),
        *(Name(base_name(output)) for output in model.assessment.outputs),
        *(part for e in model.events for part in e.expressions),
        *(change.value for scenario in model.scenarios.values() for change in scenario.changes),
        *(
            part
            for claim in model.claims.values()
            for part in (claim.quantity, claim.stated)
            if part
        ),
    ]
    policy = model.policy
    expressions += filter(
        None, (policy.infections, policy.deaths, policy.disability, policy.years_lost)
    )
    expressions += [
        *(c.units for c in model.costs.values()),
        *(part for p in model.programmes.values() for part in (p.need, p.coverage)),
    ]
    used = model.dependencies(*expressions)
    quantities: list[Quantity] = [*model.parameters.values(), *model.inputs.values()]
    for quantity in quantities:
        if quantity.name not in used:
            message = f"{quantity.name} has a value, but no rate, start or output uses it."
            mend = "Look for a term that was left out or misspelt, or remove it."
            yield Finding(
                "unused-parameter", "warning", message, mend, quantity.location, quantity.name
            )


def check_repeats(model: Model) -> Iterator[Finding]:
    """A term or a flow that is written twice."""
    for name, equation in model.equations.items():
        sums = (n for n in walk(equation.value) if isinstance(n, Call) and n.op == "+")
        repeated = (t for node in sums for t, count in Counter(node.args).items() if count > 1)
        for term in filter(names, repeated):  # two rates may well have one value
            message = f"The equation of {name} has {to_text(term)} twice in one sum."
            mend = "Remove one, or mend its names. If it is meant, write it once, times 2."
            yield Finding("repeated-term", "warning", message, mend, equation.location, name)
    first: dict[object, str] = {}
    for flow in model.flows:
        if (
            same := first.setdefault((flow.origin, flow.target, flow.rate), flow.name)
        ) != flow.name:
            message = f'"{flow.name}" has the same ends and the same rate as "{same}".'
            mend = "Remove one, or mend its names."
            yield Finding("repeated-term", "warning", message, mend, flow.location, flow.name)


def check_clock(model: Model) -> Iterator[Finding]:
    """Times that do not go with the run: data that stop short, and dates on another clock."""
    for text in short_inputs(model, horizon(model)):
        yield Finding("short-data", "warning", text, "", model.where("inputs"))
    values = Values(model)
    dates = [
        (i.name, values.number(i.times[-1]), i.location)
        for i in model.inputs.values()
        if i.times[1:]
    ]
    dates += [
        (s.name, c.start, c.location)
        for s in model.scenarios.values()
        for c in s.changes
        if c.start is not None
    ]
    for name, date, place in dates:
        if date < _CALENDAR < model.start:
            message = f"{name} is dated {date:g}, but the model starts in {model.start:g}."
            mend = "Write its times as calendar years too."
            yield Finding("different-clocks", "warning", message, mend, place, name)


def check_totals(system: System) -> Iterator[Finding]:
    model, structure = system.model, system.structure
    needed = model.used
    owners: list[tuple[Quantity, Expr]] = [(f, f.rate) for f in model.flows]
    owners += [
        (f, f.value)
        for f in (
            *model.equations.values(),
            *(d for d in model.definitions.values() if d.name in needed),
        )
    ]
    divisions = [(o, n) for o, e in owners for n in walk(e) if isinstance(n, Call) and n.op == "/"]
    totals: dict[Expr, Quantity] = {
        d.symbol: d for d in model.definitions.values() if _TOTAL_NAME.fullmatch(d.name)
    }
    for owner, division in divisions:
        below = division.args[1]
        totals.setdefault(
            below, model.quantities.get(below.name, owner) if isinstance(below, Name) else owner
        )
    # What rests on a parameter or on time is no plain sum, and may be long to multiply out.
    weights = {"t", *model.parameters, *model.inputs}
    plain: dict[str, Formula] = {}
    for name, definition in model.definitions.items():
        if weights.isdisjoint(model.uses[name]):
            plain[name] = definition
        else:
            weights.add(name)
    counting = Structure(replace(model, definitions=plain), ())
    sums = {
        expr: found
        for expr in totals
        if weights.isdisjoint(names(expr)) and len(found := members(counting, expr)) > 1
    }
    covered = {name for found in sums.values() for name in found}
    for expr, counts in sums.items():
        owner, text = totals[expr], to_text(expr)
        if repeated := [name for name, count in counts.items() if count > 1]:
            if (
                _TOTAL_NAME.fullmatch(text)
                or not isinstance(owner, Formula)
                or len(repeated) < len(counts)
            ):
                message = f"The total {text} counts {listing(repeated)} more than once."
                yield Finding(
                    "total-mismatch",
                    "error",
                    message,
                    "Count each compartment once.",
                    owner.location,
                    owner.name,
                )
            continue
        together = {name for p in structure.populations if set(p) & counts.keys() for name in p}
        omitted = [name for name in model.states if name in together - covered]
        above = {
            n for _, d in divisions if d.args[1] == expr for n in structure.states_in(d.args[0])
        }
        living = [name for name in omitted if name not in structure.tallies]
        if omitted and (
            _TOTAL_NAME.fullmatch(text) or not isinstance(expr, Name) or above & set(omitted)
        ):
            yield Finding(
                "total-mismatch",
                "warning" if living else "note",
                f"The total {text} leaves out {listing(living or omitted)}.",
                "Add it. If that is meant, as for those too ill to mix, write accept = "
                f'["total-mismatch:{owner.name}"].'
                if living
                else "That is right for a count of the dead, which tally = true declares.",
                owner.location,
                owner.name,
            )
    yield from _fixed_total(system, {name for _, d in divisions for name in names(d.args[1])})


def _fixed_total(system: System, divisors: set[str]) -> Iterator[Finding]:
    parameter = system.model.parameters.get("N")
    if parameter and "N" in divisors:
        size, start = float(system.constants["N"]), system.start()
        sizes = [sum(float(start[name][0]) for name in p) for p in system.structure.populations]
        if all(abs(other - size) > 0.02 * size for other in (*sizes, sum(sizes))):
            message = f"N is fixed at {size:g}, but the compartments start with {sum(sizes):g}."
            mend = "Define N as their sum under [definitions], or mend the values."
            yield Finding("total-mismatch", "warning", message, mend, parameter.location, "N")
