"""What the population does: who enters and leaves, where it heads, and whether a run gets there."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lafiya.analysis.checks.finding import Finding, Severity
from lafiya.analysis.numerical.structure import Structure
from lafiya.analysis.numerical.system import System
from lafiya.analysis.numerical.totals import net_rate, total_name, turnover
from lafiya.analysis.reproduction.disease_free import DiseaseFreeState, uninfected_start
from lafiya.analysis.reproduction.next_generation import next_generation
from lafiya.analysis.reproduction.starting_population import drains
from lafiya.engine.runs.solver import Solver
from lafiya.engine.runs.trajectory import horizon, simulate
from lafiya.engine.stepping.status import Status
from lafiya.errors import ComputationError, listing
from lafiya.model.core import Flow, Model, base_name
from lafiya.model.evaluate import Array
from lafiya.model.expressions.printing import derivative_text, to_text
from lafiya.model.expressions.tree import Name, Number
from lafiya.model.file.editing import revise, with_quantity
from lafiya.model.flatten import flatten
from lafiya.model.pairing.flows import all_flows

_COLLAPSE, _DRIFT, _EXPLOSION = 20.0, 4.0, 200.0
_MOST_WRITTEN = 30


def describe_turnover(system: System) -> Iterator[Finding]:
    structure, model = system.structure, system.model
    everyone = [name for population in structure.populations for name in population]
    written = len(everyone) <= _MOST_WRITTEN
    groups = [p for p in structure.populations if len(p) > 1] if written else []
    if system.source.delays:
        structure = Structure(flatten(system.source), all_flows(system.source))

    def text(flows: tuple[Flow, ...], word: str) -> str:
        if not written:
            return listing(dict.fromkeys(base_name(flow.name) for flow in flows)) or "none"
        ends = ((f, f.target if word == "to" else f.origin) for f in flows)
        return listing(f"{to_text(f.rate)} {word} {end.name}" for f, end in ends if end) or "none"

    for group in groups or [tuple(everyone)]:
        change = turnover(structure, set(group))
        message = f"Entries: {text(change.entries, 'to')}. Exits: {text(change.exits, 'from')}."
        if written:
            total = total_name(structure, group)
            rate = net_rate(structure, group, Name(total))
            message += (
                f" For {total} = {' + '.join(group)}, {derivative_text(total, model.order)} = "
                f"{to_text(rate)}{', apart from the noise' * bool(model.noise)}."
            )
        yield Finding(
            "turnover",
            "note",
            message,
            "",
            model.where("equations" if model.equations else "flows"),
        )


def check_disease_free(system: System, found: DiseaseFreeState | None) -> Iterator[Finding]:
    model = system.model
    try:
        numbers = next_generation(system)
    except ComputationError as error:
        yield Finding.of(error, "warning")
        return
    if found and numbers.disease_free.growth:
        entries = [f.rate for f in system.structure.flows if not f.origin]
        births = system.evaluate(entries, found.state).sum()
        barren = (
            found.kind == "shrinking" and births <= 1e-9 * abs(found.growth) * found.state.sum()
        )
        message = (
            f"With nobody infected the population keeps {found.kind}, at a rate of "
            f"{abs(found.growth):.4g}, so there is no disease-free state in counts."
        )
        if barren:
            left = [name for name, x in zip(system.states, found.state, strict=True) if x]
            message += f" Everyone ends in {listing(left)}, where nobody gives birth."
        mend = "Add births that can replace the deaths." if barren else ""
        yield Finding(
            "no-disease-free-state",
            "warning" if barren else "note",
            message,
            mend,
            model.where("compartments"),
        )


def check_run(system: System, found: DiseaseFreeState | None) -> Iterator[Finding]:
    model, until = system.source, horizon(system.source)
    place = model.where("until" if model.until is not None else "compartments")
    try:
        run = simulate(model, np.linspace(model.start, until, 101), (), tolerance=1e-8)
    except ComputationError as error:
        yield Finding("run-fails", "error", error.message, error.mend, error.location)
        return
    for warning in run.warnings[:1] if run.status is Status.NEGATIVE else ():
        name = warning.split()[0]
        message = f"From the file's own start, {warning.split('. The')[0]}."
        yield Finding(
            "negative-compartment",
            "error",
            message,
            "Check the signs in its equation.",
            system.model.compartments[name].location,
            name,
        )
    start = uninfected_start(system, system.start())[:, 0]
    batch = Solver(_starting_from(system, start), [until]).solve(np.empty((1, 0)))
    healthy = dict(zip(model.states, batch.values[0, 0], strict=True))
    for population in () if system.structure.remainders else system.structure.populations:
        members = [name for name in population if name in system.states]
        rows = system.indices(members)
        if not (first := start[rows].sum()) > 0 or any(
            system.model.compartments[n].signed for n in members
        ):
            continue
        who = (
            "the population" if len(system.structure.populations) == 1 else " + ".join(members[:6])
        )
        actual = sum(run[name][-1] for name in members)
        last = sum(healthy[name] for name in members) if model.infected else actual
        steady = found.state[rows].sum() if found and found.kind == "steady" else first
        if actual > _EXPLOSION * first and len(members) > 1:
            message = f"By time {until:g}, {who} grows from {first:,.6g} to {actual:,.4g}."
            yield Finding(
                "population-explodes",
                "warning",
                message,
                "Check the births, their unit, and the signs of the losses.",
                place,
                members[0],
            )
        elif len(population) == 1 and system.structure.transfers:
            continue  # a pool, such as immune cells, may well empty without infection
        elif found and drains(system, found):
            continue  # they live on, in a compartment that nothing depends on
        elif model.infected and last < first / _COLLAPSE:
            message = (
                f"Even with no infection, {who} falls from {first:,.6g} to {last:,.4g} by time "
                f"{until:g}."
            )
            yield _collapse(message, "warning", system, members[0])
        elif steady < first / _DRIFT:
            message = f"Even with no infection, {who} heads from {first:,.6g} to {steady:,.6g}."
            yield _collapse(
                message, "warning" if steady < first / _COLLAPSE else "note", system, members[0]
            )


def _starting_from(system: System, state: Array) -> Model:
    """Only numbers differ from the model's own run, so no further kernel need be optimised."""
    model, given = system.source, dict(zip(system.states, state.tolist(), strict=True))
    for name in system.source.compartments:
        compartment = model.compartments[name]
        for element, levels in model.elements(compartment):
            if element in given:
                compartment = revise(model, compartment, [levels], Number(given[element]))
        model = with_quantity(model, compartment)
    return model


def _collapse(message: str, severity: Severity, system: System, subject: str) -> Finding:
    mend = (
        "Check that recruitment is in people, not a rate for each person, and that no digit is "
        "lost."
    )
    entries = [flow.location for flow in system.structure.flows if not flow.origin]
    return Finding(
        "population-collapses",
        severity,
        message,
        mend,
        entries[0] if entries else system.model.where("compartments"),
        subject,
    )
