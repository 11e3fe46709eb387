"""The analysis section of a modelling paper, for any model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from lafiya.analysis.algebra.abbreviations import abbreviations
from lafiya.analysis.algebra.symbolic import MOST_STATES, Symbols
from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.checks.rules import error_warning
from lafiya.analysis.equilibria.endemic import EndemicEquation
from lafiya.analysis.equilibria.feasible import Equilibrium
from lafiya.analysis.equilibria.formulas import in_symbols, with_endemic_equation
from lafiya.analysis.equilibria.growing import ShareSystem, lasting_states
from lafiya.analysis.noise.extinction import Extinction, extinction
from lafiya.analysis.numerical.held import held_system
from lafiya.analysis.numerical.structure import structure
from lafiya.analysis.numerical.system import System
from lafiya.analysis.proofs.direction import Bifurcation
from lafiya.analysis.proofs.endemic_stability import EndemicStability
from lafiya.analysis.proofs.global_stability import GlobalStability
from lafiya.analysis.proofs.invariant_region import Region, invariant_region, region_with_delays
from lafiya.analysis.proofs.theorems import NO_R0, theorems
from lafiya.analysis.proportions.rewriting import in_proportions
from lafiya.analysis.reproduction import thresholds as crossing
from lafiya.analysis.reproduction.effective import effective_reproduction
from lafiya.analysis.reproduction.next_generation import (
    NextGeneration,
    next_generation,
    number_at_start,
)
from lafiya.analysis.reproduction.r0 import ReproductionNumber, derive
from lafiya.analysis.reproduction.r0_formula import Linearization
from lafiya.analysis.reproduction.rewriting import InTermsOf
from lafiya.analysis.reproduction.thresholds import InvasionThreshold, Threshold
from lafiya.analysis.sensitivity.r0_intervals import Spread, effective_spread, r0_spread
from lafiya.analysis.strains.results import Strain, Strains, with_boundaries
from lafiya.engine.runs.trajectory import horizon, simulate
from lafiya.errors import ComputationError, listing
from lafiya.model.core import Kind, Model, base_name
from lafiya.model.evaluate import Array
from lafiya.model.expressions.tree import walk
from lafiya.model.flatten import without_unit_vessels
from lafiya.model.kinds import FEATURES

_SCANNED_NODES = 30_000
_EFFECTIVE_POINTS = 100
_OUT_OF_TIME = "ran out of time, so numbers are given instead."


@dataclass(frozen=True, eq=False)
class Effective:
    times: Array
    values: Array

    def at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.values, math.nan, math.nan))


@dataclass(frozen=True, eq=False)
class Analysis:
    """Where `r0` is None, `no_r0` says why. `notes` say what else is not shown.

    The spreads are across a fit's draws, at `time`. `at_start` is the reproduction number in the
    starting population, which may have one where there is no R0. A model of several diseases or
    `strains` has an `endemic_equation` for each, and none of its own. Of a model with
    `noise`, all else is said without the noise, apart from whether an equilibrium is `stable`.
    """

    time: float
    r0: ReproductionNumber | None
    equilibria: tuple[Equilibrium, ...]
    exhaustive: bool
    search: tuple[str, ...]
    no_r0: str = ""
    elasticities: Mapping[str, float] = field(default_factory=dict)
    thresholds: tuple[Threshold, ...] = ()
    invasion: InvasionThreshold | None = None
    effective: Effective | None = None
    r0_spread: Spread | None = None
    effective_spread: Spread | None = None
    region: Region | None = None
    global_stability: GlobalStability | None = None
    proportions: Model | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    at_start: float | None = None
    in_shares: ShareSystem | None = None
    endemic_global_stability: EndemicStability = NO_R0
    centre_manifold: tuple[Bifurcation, ...] = ()
    strains: tuple[Strain, ...] = ()
    endemic_equation: EndemicEquation | None = None
    kind: Kind | None = None
    noise: Extinction | None = None

    @property
    def ran_out_of_time(self) -> bool:
        return any(note.endswith(_OUT_OF_TIME) for note in self.notes)


def analyze(
    model: Model,
    budget: Budget,
    at: float | None = None,
    until: float | None = None,
    by: Sequence[str] | None = None,
    draws: Mapping[str, Array] | None = None,
    observed: Sequence[str] = (),
    thresholds: bool = True,
    seed: int = 0,
) -> Analysis:
    system = held_system(model, at)
    symbols, small, notes = Symbols(system), len(system.states) <= MOST_STATES, []
    numbers = r0 = parts = None
    no_r0 = ""
    try:
        numbers = next_generation(system)
        r0, parts = derive(numbers, symbols, budget)
    except ComputationError as error:
        no_r0 = f"{error.message} {error.mend}"
    found, in_shares = lasting_states(system, budget)
    result = Analysis(system.time, r0, found.points, found.exhaustive, found.notes, no_r0)
    result = replace(
        result, at_start=r0.at_start if r0 else None if model.kinds else number_at_start(system)
    )
    kind = next(iter(model.kinds), None)
    result = replace(result, in_shares=in_shares, kind=kind)
    if small and kind:
        result = replace(result, region=_region(without_unit_vessels(model), at))
        what = "The form in proportions is"
        what = what if result.region else "Positivity, the invariant region and proportions are"
        notes.append(f"{what} not shown for a model with {FEATURES[kind]}.")
    elif small:
        plain = without_unit_vessels(model)
        result = replace(result, region=invariant_region(System(plain, at)))
        try:
            result = replace(result, proportions=in_proportions(plain, by, to_show=True))
        except ComputationError as error:
            notes.append(error.message)
    else:
        notes.append(
            f"Beyond {MOST_STATES} compartments the invariant region and proportions are not shown."
        )
    if numbers and r0:
        result = _around_r0(
            result, numbers, symbols, parts, budget, thresholds, bool(model.as_inputs)
        )
    elif not kind and system.structure.infected and (invading := crossing.invasion_numbers(system)):
        state = {
            n: x
            for n, x in zip(system.states, invading.disease_free.state.tolist(), strict=True)
            if x
        }
        formula = (
            budget.attempt("the threshold", partial(crossing.invasion_formula, symbols, invading))
            if small
            else None
        )
        result = replace(result, invasion=InvasionThreshold(state, formula))
    if result.r0 and model.order:
        notes.append(
            "R over time is not shown for a model with a fractional order, whose course rests on "
            "all its past and not on its rates at one time."
        )
    elif result.r0 or result.invasion:
        try:
            result = replace(result, effective=effective(model, until, system.time))
        except ComputationError as error:
            notes.append(f"R over time is not shown: {error.message}")
    if draws and result.r0 and small:
        result = replace(result, r0_spread=r0_spread(model, draws, system.time))
    if draws and result.effective and math.isfinite(result.effective.at(system.time)):
        spread = effective_spread(model, draws, system.time, observed)
        result = replace(result, effective_spread=spread)
    result = _with_strains_and_formulas(
        result, numbers, symbols, parts, budget, thresholds, bool(model.as_inputs)
    )
    if model.noise:
        result = _under_noise(result, extinction(symbols, numbers, parts, r0, budget, seed))
    if model.as_inputs:
        notes.append(
            f"For R0 and the equilibria, {listing(dict.fromkeys(map(base_name, model.as_inputs)))} "
            f"stay as they are in the model's run at time {system.time:g}."
        )
    if model.events:
        notes.append(
            "R0, the equilibria and their stability are those of the rates alone. They leave out "
            f"what events do: {listing(event.name for event in model.events)}."
        )
    if budget.too_large:
        steps = listing(dict.fromkeys(budget.too_large))
        notes.append(f"The algebra for {steps} is too large, so numbers are given instead.")
    if budget.missed:
        notes.append(f"The algebra for {listing(dict.fromkeys(budget.missed))} {_OUT_OF_TIME}")
    doubts = error_warning(model) if small else ()
    return replace(result, notes=(*notes, *result.notes), warnings=tuple(doubts))


def effective(model: Model, until: float | None, at: float) -> Effective:
    """R along a run, at even steps and at the time `at`."""
    end = horizon(model) if until is None else until
    points = (
        _EFFECTIVE_POINTS
        if len(model.states) <= MOST_STATES
        else min(max(round(end - model.start), 10), 60)
    )
    times = np.linspace(model.start, end, points + 1)
    if model.start < at < end and not np.isclose(times, at, rtol=1e-12).any():
        times = np.union1d(times, at)
    run = simulate(model, times, (), tolerance=1e-9)
    states = np.column_stack(list(run.compartments.values()))
    return Effective(run.times, effective_reproduction(structure(model), run.times, states))


def _region(model: Model, at: float | None) -> Region | None:
    """Caputo's derivative is not positive at a lowest value so far, so the same proof serves."""
    if model.noise:
        return None
    return region_with_delays(model, at) if model.delays else invariant_region(System(model, at))


def _under_noise(result: Analysis, noise: Extinction) -> Analysis:
    def marked(point: Equilibrium) -> Equilibrium:
        same = noise.state and all(
            math.isclose(point.state.get(name, math.nan), x) for name, x in noise.state.items()
        )
        stable = noise.stable if same else None
        return replace(point, stable=stable, stable_without_noise=point.stable)

    strains = (replace(s, equilibria=tuple(map(marked, s.equilibria))) for s in result.strains)
    points = tuple(map(marked, result.equilibria))
    return replace(result, noise=noise, equilibria=points, strains=tuple(strains))


def _around_r0(
    result: Analysis,
    numbers: NextGeneration,
    symbols: Symbols,
    parts: Linearization | None,
    budget: Budget,
    thresholds: bool,
    held: bool,
) -> Analysis:
    system = numbers.system
    elasticities = numbers.elasticities()
    if jumps := [name for name, value in elasticities.items() if math.isnan(value)]:
        result = replace(result, notes=(f"R0 has no elasticity to {listing(jumps)}.",))
        elasticities = {n: value for n, value in elasticities.items() if n not in jumps}
    formula = result.r0.formula if result.r0 and parts and parts.exact else None
    found = []
    controls = crossing.controls(system, elasticities) if thresholds else []
    formulas = [*system.equations, *(d.value for d in system.structure.needed)]
    affordable = _SCANNED_NODES // sum(1 for expr in formulas for _ in walk(expr))
    if skipped := controls[affordable:]:
        note = (
            f"In a model so large, the value that gives R = 1 is not sought for {listing(skipped)}."
        )
        result = replace(result, notes=(*result.notes, note))
    for name in controls[:affordable]:
        for threshold in crossing.thresholds(system, name, formula):
            if formula and parts and len(parts.radii) == 1:
                work = partial(crossing.with_formula, symbols, parts.radii[0], threshold)
                threshold = budget.attempt("a threshold", work, 0.05) or threshold
            found.append(threshold)
    counted = () if result.in_shares else result.equilibria
    endemic = [(e.state, e.stable) for e in counted if e.kind == "endemic"]
    proved = theorems(symbols, numbers, parts, result.region, endemic, controls[:1], budget, held)
    return replace(
        result,
        elasticities=elasticities,
        thresholds=tuple(found),
        global_stability=proved.disease_free,
        endemic_global_stability=proved.endemic,
        centre_manifold=proved.bifurcations,
    )


def _with_strains_and_formulas(
    result: Analysis,
    numbers: NextGeneration | None,
    symbols: Symbols,
    parts: Linearization | None,
    budget: Budget,
    thresholds: bool,
    held: bool,
) -> Analysis:
    system, points, equation = symbols.system, result.equilibria, None
    strains: tuple[Strain, ...] = ()
    in_terms: list[InTermsOf] = []
    if numbers:
        search = Strains(numbers, symbols, parts, budget)
        strains, in_terms = search.found(thresholds), search.numbers
    if result.in_shares:
        return replace(result, strains=strains)
    points = with_boundaries(system, points, strains)
    if numbers and parts and parts.exact and not strains:
        radius = parts.radii[0] if len(parts.radii) == 1 else None
        number = budget.attempt("R0", lambda: InTermsOf(abbreviations(symbols), radius))
        in_terms = [number] if number else []
        if number and numbers.disease_free.kind == "steady":
            points, equation = with_endemic_equation(points, number, (), budget)
    if len(system.states) <= MOST_STATES:
        points = tuple(in_symbols(p, symbols, result.r0, in_terms, budget) for p in points)
    return replace(result, equilibria=points, strains=strains, endemic_equation=equation)
