"""All the theorems that are sought for a model, and why any is not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lafiya.analysis.algebra.symbolic import Symbols
from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.proofs.centre_manifold import transmitting
from lafiya.analysis.proofs.direction import Bifurcation, bifurcation
from lafiya.analysis.proofs.endemic_stability import EndemicStability, endemic_stability
from lafiya.analysis.proofs.global_stability import NO_STATE, GlobalStability, global_stability
from lafiya.analysis.proofs.groundwork.cases import UNFINISHED, Case
from lafiya.analysis.proofs.invariant_region import Region
from lafiya.analysis.reproduction.next_generation import NextGeneration
from lafiya.analysis.reproduction.r0_formula import Linearization
from lafiya.model.kinds import FEATURES

NO_R0 = EndemicStability(False, "Global stability is not shown: the proof needs R0.")


@dataclass(frozen=True)
class Theorems:
    disease_free: GlobalStability
    endemic: EndemicStability
    bifurcations: tuple[Bifurcation, ...] = ()


@np.errstate(all="ignore")
def theorems(
    symbols: Symbols,
    numbers: NextGeneration,
    parts: Linearization | None,
    region: Region | None,
    endemic: Sequence[tuple[Mapping[str, float], bool | None]],
    varied: Sequence[str],
    budget: Budget,
    held: bool = False,
) -> Theorems:
    """`endemic` are the equilibria found, each with whether it is stable. A bifurcation is
    written for one of the `varied` parameters if it can be. `held` says that the system has
    constants in the place of rates that the model steers.
    """
    for kind in numbers.system.source.kinds:
        reason = (
            f"Global stability is not shown for a model with {FEATURES[kind]}: the Lyapunov "
            "functions and the centre manifold that are sought are those of ordinary equations."
        )
        return Theorems(GlobalStability(False, reason), EndemicStability(False, reason))
    r0, steady = numbers.value, numbers.disease_free.kind == "steady"
    gap = _obstacle(numbers, parts)
    found = _not_shown(r0, gap or UNFINISHED)
    free, lasting = _refuted(r0, [stable for _, stable in endemic])
    if gap or not parts or not region:
        return Theorems(free or found.disease_free, lasting or found.endemic)
    totals = {each.name: each.members for each in region.populations}
    case = Case(symbols, parts, totals, held or not numbers.system.model.is_autonomous)
    attempt = partial(budget.attempt, "global stability")
    free = (
        free or attempt(partial(global_stability, case, r0, steady, budget)) or found.disease_free
    )
    if not steady:
        reason = "Global stability is not shown: the population has no steady size."
        shares = f"{free.reason} That is said of numbers. For shares it is not shown."
        return Theorems(replace(free, reason=shares), EndemicStability(False, reason))
    states = [state for state, _ in endemic]
    lasting = lasting or attempt(partial(endemic_stability, case, r0, states, budget))
    groups = attempt(lambda: list(transmitting(case))) or []
    works = (partial(bifurcation, case, group, varied, not groups[1:]) for group in groups)
    directions = tuple(
        filter(None, (budget.attempt("the centre manifold", work, 0.12) for work in works))
    )
    if back := next((each for each in directions if each.direction == "backward"), None):
        note = (
            f" The bifurcation in {back.parameter} is backward, so endemic states exist just "
            "below its threshold."
        )
        free = replace(free, reason=free.reason + note)
    return Theorems(free, lasting or found.endemic, directions)


def _obstacle(numbers: NextGeneration, parts: Linearization | None) -> str:
    if numbers.disease_free.kind == "starting":
        return "R0 is taken at the start, not at an equilibrium"
    if numbers.system.model.events:
        return "the model has events"
    if not parts:
        return "it needs F and V in symbols"
    return NO_STATE if numbers.disease_free.kind == "steady" and not parts.exact else ""


def _not_shown(r0: float, gap: str) -> Theorems:
    reason = f"Global stability is not shown: {gap}."
    unstable = "With R0 > 1 the disease-free state is unstable. " * (r0 > 1)
    first = f"{unstable}That it is globally stable whenever R0 < 1 is not shown: {gap}."
    return Theorems(
        GlobalStability(False, first if unstable else reason), EndemicStability(False, reason)
    )


def _refuted(
    r0: float, stable: Sequence[bool | None]
) -> tuple[GlobalStability | None, EndemicStability | None]:
    """What the endemic states at the model's values rule out. No proof of that is sought."""
    if r0 < 1 and stable:
        first = (
            "An endemic state exists though R0 < 1, so the disease-free state is not globally "
            "stable."
        )
        second = "With R0 < 1 a few cases die out, so no endemic state is globally stable."
        return GlobalStability(False, first), EndemicStability(False, second)
    if sum(map(bool, stable)) > 1:
        reason = "More than one endemic state is stable, so none is globally stable."
    elif stable and all(each is False for each in stable):
        reason = "No endemic state that was found is stable, even locally."
    else:
        return None, None
    return None, EndemicStability(False, reason)
