"""The basic reproduction number with its steps: numbers always, formulas where they exist."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lafiya.analysis.algebra.abbreviations import abbreviations
from lafiya.analysis.algebra.symbolic import MOST_STATES, Symbols
from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.disease_free import disease_free_state
from lafiya.analysis.reproduction.memory import against_r0
from lafiya.analysis.reproduction.next_generation import (
    NextGeneration,
    next_generation,
    number_at,
    number_at_start,
    spectral_radius,
)
from lafiya.analysis.reproduction.r0_formula import (
    Linearization,
    Matrix,
    disease_free_point,
    linearization,
    r0_formula,
)
from lafiya.analysis.reproduction.radius import with_exits
from lafiya.errors import listing
from lafiya.model.core import Flow
from lafiya.model.evaluate import Array
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Expr, Number, substitute
from lafiya.model.flatten import inline

_WITHOUT_NOISE = (
    "That is of the model without its noise. With noise, the Lyapunov exponent decides whether a "
    "few cases die out."
)


@dataclass(frozen=True, eq=False)
class ReproductionNumber:
    """R0, the matrices behind it, and its split by the compartment that transmits.

    The fields that end in `formula` or `formulas` are empty where no closed form was found. R0 may
    then be the largest root of x^n + a1 x^(n-1) + ..., whose a1, a2, ... are `polynomial`.
    `at_start` is the like number in the population as it starts. `from_start` says that R0
    itself is taken there, since the disease-free limit leaves infection nobody to infect.
    `no_threshold` says why its side of 1 does not tell whether a few cases spread, if it does not.
    """

    value: float
    infected: tuple[str, ...]
    new_infections: tuple[Flow, ...]
    inferred: bool
    state: Mapping[str, float]
    infections: Array
    transitions: Array
    routes: Mapping[str, float]
    notes: tuple[str, ...] = ()
    formula: Expr | None = None
    compact_formula: Expr | None = None
    abbreviations: Mapping[str, Expr] = field(default_factory=dict)
    route_formulas: Mapping[str, Expr] = field(default_factory=dict)
    state_formulas: Mapping[str, Expr] = field(default_factory=dict)
    infections_formula: Matrix = ()
    transitions_formula: Matrix = ()
    at_start: float | None = None
    from_start: bool = False
    compact_routes: Mapping[str, Expr] = field(default_factory=dict)
    polynomial: tuple[Expr, ...] = ()
    exit_rates: Mapping[str, Expr] = field(default_factory=dict)
    compact_transitions: Matrix = ()
    no_threshold: str = ""

    @property
    def start_disagrees(self) -> bool:
        """Whether the starting population lies on the other side of 1."""
        return self.at_start is not None and on_either_side(self.at_start, self.value)

    @property
    def expression(self) -> str | None:
        """The formula, in the notation of model files."""
        return to_text(self.formula) if self.formula else None


def on_either_side(a: float, b: float) -> bool:
    return min(a, b) < 1 - 1e-9 and max(a, b) > 1 + 1e-9


def reproduction_number(system: System, budget: Budget | None = None) -> ReproductionNumber:
    """Spectral radius of F V^-1 at the disease-free state (van den Driessche & Watmough 2002)."""
    return derive(next_generation(system), Symbols(system), budget or Budget())[0]


def derive(
    numbers: NextGeneration, symbols: Symbols, budget: Budget
) -> tuple[ReproductionNumber, Linearization | None]:
    system = numbers.system
    result = ReproductionNumber(
        value=numbers.value,
        infected=system.structure.infected,
        new_infections=system.structure.new_infections,
        inferred=system.model.new_infections is None,
        state=dict(zip(system.states, numbers.disease_free.state.tolist(), strict=True)),
        infections=numbers.infections,
        transitions=numbers.transitions,
        routes=numbers.routes,
        notes=caveats(numbers),
        at_start=number_at_start(system),
        from_start=numbers.disease_free.kind == "starting",
        no_threshold=_WITHOUT_NOISE
        if system.model.noise
        else against_r0(system, numbers.disease_free, numbers.value),
    )
    if len(system.states) > MOST_STATES:
        note = f"No formula is sought for more than {MOST_STATES} compartments."
        return replace(result, notes=(*result.notes, note)), None
    point = budget.attempt(
        "the disease-free state", lambda: disease_free_point(symbols, numbers.disease_free)
    )
    parts = budget.attempt("F and V", lambda: linearization(symbols, numbers, point))

    def written() -> ReproductionNumber:
        assert parts
        short = abbreviations(symbols)
        return replace(
            result,
            state_formulas={s.name: symbols.back(point[s]) for s in symbols.states}
            if point
            else {},
            infections_formula=symbols.matrix(parts.infections),
            transitions_formula=symbols.matrix(parts.transitions),
            compact_transitions=symbols.matrix(
                with_exits(short, parts.transitions, result.infected)
            ),
            exit_rates=short.used_by(*short.exits.values()),
        )

    result = (parts and budget.attempt("F and V", written)) or result
    formula = parts and budget.attempt("R0", lambda: r0_formula(symbols, numbers, parts), 0.5)
    if not formula or not formula.expression:
        result = replace(result, notes=(*result.notes, "A closed form for R0 is not shown."))
    if not parts or not formula:
        return result, parts
    sizes: dict[str, Expr] = {}
    if not parts.exact:
        used = (parts.infections.free_symbols | parts.transitions.free_symbols) & {*symbols.states}
        sizes = {n: Number(float(f"{x:.12g}")) for n, x in result.state.items()}
        note = (
            f"The disease-free state has no closed form, so {listing(sorted(map(str, used)))} "
            "in the formula must be found in numbers."
        )
        result = replace(result, notes=(*result.notes, note))

    def valued(expr: Expr) -> Expr:
        return substitute(inline(system.model, expr), sizes) if sizes else expr

    return replace(
        result,
        formula=formula.expression and valued(formula.expression),
        compact_formula=formula.compact,
        abbreviations=formula.abbreviations,
        route_formulas={name: valued(route) for name, route in formula.routes.items()},
        compact_routes=formula.compact_routes,
        polynomial=formula.polynomial,
    ), replace(parts, radii=formula.radii)


def caveats(numbers: NextGeneration) -> tuple[str, ...]:
    system, found, notes = numbers.system, numbers.disease_free, []
    if not system.model.is_autonomous:
        notes.append(f"Values that change with time are held as they are at time {system.time:g}.")
    if system.structure.has_corners:
        notes.append("Any rate that switches on the state is taken as it is just above zero.")
    if system.keeping == "with those on their way":
        notes.append(
            "R0 is for the starting population with a past in which nobody was infected, so that "
            "no delayed flow from the infected is still to come."
        )
    if found.kind == "starting":
        limit = disease_free_state(system)
        late = number_at(system, limit.state * (not limit.growth))
        notes.append(
            "R0 is taken at the start, since this closed population loses those at risk for good "
            "even with nobody infected."
            + ("" if late is None else f" In the long run the number tends to {late:.6g}.")
        )
    elif found.kind != "steady" and (system.past or system.model.order):
        notes.append(
            f"With nobody infected the population keeps {found.kind}, so it has no disease-free "
            "state in counts. R0 is taken at its lasting proportions, and is about the number "
            "infected, not their share."
        )
    elif found.kind != "steady":
        notes.append(
            f"With nobody infected the population keeps {found.kind}, at a rate of "
            f"{abs(found.growth):.6g}, so it has no disease-free state in counts. R0 is taken at "
            "its lasting proportions, and says whether the number infected grows."
        )
        diluted = numbers.transitions + found.growth * np.eye(len(numbers.transitions))
        if np.linalg.eigvals(diluted).real.min() > 1e-12 * abs(diluted).max():
            share = spectral_radius(np.linalg.solve(diluted, numbers.infections))
            notes.append(f"The like number for whether the share infected grows is {share:.6g}.")
    return tuple(notes)
