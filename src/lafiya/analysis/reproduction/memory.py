"""What R0 still says where the rates remember the past, by a delay or a fractional order."""

from __future__ import annotations

import numpy as np

from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.disease_free import DiseaseFreeState, uninfected_start
from lafiya.analysis.roots.spectrum import spectrum_among
from lafiya.errors import ComputationError
from lafiya.model.kinds import FEATURES


def require_lasting_state(system: System, found: DiseaseFreeState) -> None:
    """`found` is where the ordinary model with the same rates settles. This one must do so too."""
    if not system.past and not system.model.order:
        return
    state, start = found.state, uninfected_start(system, system.start())
    if (
        not system.past
    ):  # a Caputo system decays by a power, and its shares keep a trace of the start
        holds = found.growth >= 0 or np.count_nonzero(abs(state) + abs(start[:, 0])) == 1
    elif found.growth:
        level, _ = system.delayed_jacobians(state)
        grown, _ = system.delayed_jacobians(state, found.growth)
        rows = system.indices(system.structure.infected)
        holds = not np.delete(level[1:], rows, axis=2).any() and np.allclose(
            level[:, rows], grown[:, rows], rtol=1e-9, atol=0
        )
    else:
        held = abs(system.on_their_way(state[:, None], start)).max(initial=0)
        holds = held <= 1e-9 * abs(state).sum()
    if not holds:
        raise ComputationError(
            "no-disease-free-state",
            "With nobody infected, the make-up of the population rests on its past. That is not "
            f"worked out for a model with {FEATURES[system.source.kinds[0]]}.",
            "Give it a steady size, by a constant recruitment and deaths.",
            system.model.where("compartments"),
        )


def against_r0(system: System, found: DiseaseFreeState, r0: float) -> str:
    """Why delays keep a few cases from doing as R0 says, or nothing if they do not."""
    if not system.past:
        return ""
    infected = system.structure.infected
    others = [name for name in system.states if name not in infected]
    try:
        swings = not found.growth and spectrum_among(system, found.state, others).stable is False
        stable = spectrum_among(system, found.state, infected).stable
    except ComputationError:
        return "Whether a few cases spread is not shown, since the characteristic roots are not."
    if swings:
        return (
            "Even with nobody infected the population moves away from the disease-free state, so "
            "R0 there does not decide whether a few cases spread."
        )
    if stable is None or stable == (r0 < 1):
        return ""
    if r0 > 1:
        return "Though R0 > 1, the delays make a few cases die out."
    return (
        "Though R0 < 1, the disease-free state is unstable: a loss of the infected is delayed and "
        "overshoots, so a few cases swing ever wider, and below zero."
    )
