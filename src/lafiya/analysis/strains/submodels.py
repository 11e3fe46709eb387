"""The strains of a model, and the smaller models in which only some of them occur."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.blocks import infecting_blocks
from lafiya.analysis.reproduction.disease_free import homes
from lafiya.analysis.reproduction.next_generation import NextGeneration
from lafiya.model.expressions.tree import ZERO, Number
from lafiya.model.flatten import flatten, with_fixed


def cores(numbers: NextGeneration) -> list[tuple[str, ...]]:
    """For each strain, the compartments in its chains of infection near the disease-free state."""
    names, pair = numbers.system.structure.infected, (numbers.infections, numbers.transitions)
    blocks = infecting_blocks(*(abs(m) > 1e-14 * abs(m).max(axis=0) for m in pair))
    return [tuple(names[i] for i in rows) for rows in blocks]


def filled_by(numbers: NextGeneration, seeds: Iterable[str]) -> set[str]:
    """The compartments that come to hold anybody, once the seeds enter a disease-free state."""
    system, healthy = numbers.system, numbers.disease_free.state
    scale = healthy[healthy > 0].min() if healthy.any() else 1.0
    probe = healthy + scale * np.random.default_rng(0).uniform(0.01, 0.02, len(healthy))
    present = healthy > 0
    present[system.indices(list(seeds))] = True
    while (gaining := (np.nan_to_num(system.rates(probe * present)) > 0) & ~present).any():
        present |= gaining
    return {name for name, is_present in zip(system.states, present, strict=True) if is_present}


def submodel(system: System, present: Collection[str]) -> System:
    """The other compartments stay empty, and those who start in them start uninfected."""
    model = flatten(system.source)
    absent = [name for name in system.states if name not in present]
    kept = {name: c for name, c in model.compartments.items() if name not in absent}
    for name, shares in homes(system).items():
        for home, share in shares.items() if name in absent else ():
            if home in kept:
                moved = Number(share) * model.compartments[name].initial
                kept[home] = replace(kept[home], initial=kept[home].initial + moved)
    model = with_fixed(model, dict.fromkeys(absent, ZERO))
    declared = [
        " -> ".join(end.name if end else "" for end in (flow.origin, flow.target)).strip()
        for flow in system.structure.new_infections
        if all(end.name in kept for end in (flow.origin, flow.target) if end)
        and not system.structure.vanishes(flow.rate, frozenset(absent))
    ]
    smaller = replace(
        model,
        compartments=kept,
        equations={name: e for name, e in model.equations.items() if name in kept},
        flows=tuple(
            flow
            for flow in model.flows
            if flow.rate != ZERO and all(e.name in kept for e in (flow.origin, flow.target) if e)
        ),
        infected=tuple(name for name in model.infected or () if name in kept),
        new_infections=model.new_infections and tuple(dict.fromkeys(declared)),
        reactions=(),
        events=(),
        noise=(),
        outputs={},
    )
    return System(smaller, system.time, system.overrides)
