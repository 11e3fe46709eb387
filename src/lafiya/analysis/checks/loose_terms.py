"""The terms of raw equations that pair with nothing, and which of them are ordinary."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from lafiya.analysis.numerical.structure import Structure
from lafiya.model.core import Flow
from lafiya.model.expressions.polynomials import UNIT, Monomial, Polynomial, divides
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Name, Number
from lafiya.model.terms import Algebra


@dataclass(frozen=True, eq=False)
class Term:
    """An unpaired gain or loss: `coefficient` times `group`, the part that holds states."""

    flow: Flow
    state: str
    gain: bool
    group: Monomial
    coefficient: Monomial
    size: Fraction
    polynomial: Polynomial
    factors: frozenset[str]
    uses: frozenset[str]

    @property
    def text(self) -> str:
        return to_text(self.flow.rate)

    @property
    def rate(self) -> tuple[Monomial, Fraction]:
        return self.coefficient, self.size


class LooseTerms:
    def __init__(self, structure: Structure) -> None:
        self.structure, self.model = structure, structure.model
        self.algebra = Algebra(self.model, numerals=True)
        self.infected = set(self.model.infected or ())
        recovered = structure.flows[len(self.model.flows) :]
        terms = [t for f in recovered if not (f.origin and f.target) and (t := self.term(f))]
        terms = [term for term in terms if term.state not in structure.totals]
        terms = [term for term in terms if term.gain or not self.algebra.cancels(term.flow.rate)]
        self.gains = [term for term in terms if term.gain]
        self.losses = [term for term in terms if not term.gain]
        self.transferred = {
            monomial
            for flow in structure.flows
            if flow.origin
            for monomial in self.algebra.expand(flow.rate, deep=True)
        }
        self.dying: dict[tuple[Monomial, Fraction], set[str]] = defaultdict(set)
        for flow in recovered:
            if flow.origin and (not flow.target or flow.target.name in structure.tallies):
                for monomial, size in self.algebra.expand(flow.rate).items():
                    self.dying[self.algebra.split(monomial)[1], size].add(flow.origin.name)
        self.pools = structure.pools
        self.people = self._people()
        self.entered_by_infection = {
            b for a, b in structure.transfers if a not in self.infected and b in self.infected
        }

    def term(self, flow: Flow) -> Term | None:
        polynomial, end = self.algebra.expand(flow.rate), flow.target or flow.origin
        if not polynomial or not end:
            return None
        root = min(polynomial, key=len)
        return Term(
            flow,
            end.name,
            flow.target is not None,
            *self.algebra.split(root),
            polynomial[root],
            polynomial,
            frozenset(self.structure.factors(flow.rate)),
            frozenset(self.structure.states_in(flow.rate)),
        )

    def join(self, loss: Term, gain: Term) -> None:
        """Takes the two for the ends of one transfer after all."""
        self.losses.remove(loss)
        self.gains.remove(gain)
        self.dying[loss.rate].discard(loss.state)
        self.pools -= {loss.state, gain.state}
        self.people = self._people()

    def _people(self) -> set[str]:
        """Compartments that show themselves part of a population, unlike virus or a counter."""
        people = set(self.model.states) - self.pools
        together = [sharing for sharing in self.dying.values() if len(sharing) > 1]
        people = people.union(*(group for group in together if group & people or not people))
        for definition in self.model.definitions.values():
            parts = self.algebra.expand(definition.value, deep=True)
            atoms = [self.algebra.atoms[atom] for monomial in parts for atom, _ in monomial]
            if len(atoms) == len(parts) > 1 and set(parts.values()) == {1}:
                people |= {atom.name for atom in atoms if isinstance(atom, Name)}
        return people

    def is_background(self, term: Term) -> bool:
        """Whether several compartments lose people at its rate, as by natural death."""
        return len(self.dying.get(term.rate, ())) > 1

    def is_bare_rate(self, term: Term) -> bool:
        """A death rate without its compartment."""
        per_head = (t for t in self.losses if t.rate == term.rate and t.state in t.factors)
        return bool(term.coefficient) and not term.group and any(per_head)

    def is_crowding(self, term: Term) -> bool:
        """The loss in a logistic term, r*I*(1 - (T + I)/K)."""
        return not term.gain and any(
            gain.state == term.state
            and gain.coefficient
            and gain.group not in (term.group, UNIT)
            and divides(gain.coefficient, term.coefficient)
            and divides(gain.group, term.group)
            for gain in self.gains
        )

    def is_influential(self, state: str) -> bool:
        equations = (e.value for name, e in self.model.equations.items() if name != state)
        return state in self.model.dependencies(*equations)

    def is_counter(self, term: Term) -> bool:
        """A tally of something that also moves elsewhere, or of time spent."""
        moved = all(
            not self.transferred.isdisjoint(
                [m, *(m - {part} for part in m if self.is_number(part))]
            )
            for m in self.algebra.expand(term.flow.rate, deep=True)
        )
        return term.state in self.structure.tallies and (moved or term.rate == (UNIT, Fraction(1)))

    def is_number(self, factor: tuple[int, int]) -> bool:
        return isinstance(self.algebra.atoms[factor[0]], Number)

    def is_plainly_an_entry(self, term: Term) -> bool:
        """Forms that no slip takes: births to a total, logistic growth, terms of a rescaling."""
        atoms = [self.algebra.atoms[atom] for atom, _ in term.group]
        definitions = [a for a in atoms if isinstance(a, Name) and a.name in self.model.definitions]
        if any(self.is_remainder(name) for name in definitions):
            return True
        if term.factors <= self.infected and self.structure.has_remainder(term.flow.rate):
            return True
        if len(term.uses) > 1 and not term.factors and term.state not in self.infected:
            return True
        if not term.group and term.state in self.dying.get(term.rate, ()):
            return True
        for loss in self.losses:
            crowded = loss.group != term.group and divides(term.group, loss.group) and term.group
            if (
                loss.state == term.state
                and crowded
                and term.coefficient
                and divides(term.coefficient, loss.coefficient)
            ):
                return True
        alike = {t.state for t in self.gains if t.rate == term.rate and t.state in t.factors}
        return term.state in alike and len(alike) > 1

    def is_remainder(self, name: Name) -> bool:
        """A definition such as V = 1 - S - I, which is a compartment without an equation."""
        parts = self.algebra.expand(name, deep=True)
        moving = [size for monomial, size in parts.items() if self.algebra.split(monomial)[0]]
        return bool(moving) and max(moving) < 0 and len(moving) < len(parts)

    def is_ordinary(self, term: Term) -> bool:
        state = term.state
        if not term.group or self.is_plainly_an_entry(term) or self.is_counter(term):
            return True
        if state in self.structure.tallies:
            return self.model.compartments[state].tally and not self.competing_loss(term)
        if state in self.infected and term.factors - self.infected:
            return state not in self.people and not term.factors & self.people
        if state in term.factors:
            return not self.is_background(term) or state in self.dying[term.rate]
        if state not in self.people:
            alike = [t.state for t in self.siblings(term) if t.group == term.group]
            shed = any(s not in self.people and self.is_influential(s) for s in (state, *alike))
            return shed or not term.factors & self.people
        if state not in self.infected:
            return self.is_birth(term)
        return self.is_vertical(term)

    def competing_loss(self, term: Term) -> bool:
        return any(loss.group == term.group for loss in self.losses)

    def siblings(self, term: Term) -> list[Term]:
        """The other gains that share a parameter with it."""
        atoms = {atom for atom, _ in term.coefficient}
        return [t for t in self.gains if t is not term and atoms & {a for a, _ in t.coefficient}]

    def is_birth(self, term: Term) -> bool:
        if self.is_background(term):
            return True
        for other in self.siblings(term):
            if other.state not in self.infected and other.group != term.group and other.group:
                return True
            recruited = any(t.state == term.state and not t.group for t in self.gains)
            if recruited and other.state in self.infected and self.is_vertical(other):
                return True
        population = next((p for p in self.structure.populations if term.state in p), ())
        rivals = [t for t in self.gains if t.state in population and t.state not in self.infected]
        renewing = any(
            loss.state in population and not loss.uses & self.infected for loss in self.losses
        )
        return rivals == [term] and renewing and not term.uses & self.infected

    def is_vertical(self, term: Term) -> bool:
        """Births to the infected: a share of a birth rate, or one into a first stage."""
        siblings = self.siblings(term)
        recruited = {t.state for t in self.gains if not t.group}

        def is_rest_of_the_births(other: Term) -> bool:
            if other.state in self.infected:
                own = other.group == term.group and other.state in other.factors
                return own and other.rate != term.rate
            if other.group == term.group:
                return other.state in recruited
            counts_them_too = other.rate == term.rate and term.uses <= other.uses
            if counts_them_too and term.state not in self.entered_by_infection:
                return False
            return not other.group or bool(other.uses - self.infected)

        if any(map(is_rest_of_the_births, siblings)):
            return True
        split_elsewhere = any(t.group == term.group and t.state not in recruited for t in siblings)
        is_share = len(term.coefficient) + (term.size != 1) > 1 or term.state in term.factors
        if term.state in self.entered_by_infection:
            return is_share and not split_elsewhere
        only_born = all(target != term.state for _, target in self.structure.transfers)
        grows_up = bool(term.uses & self.structure.reachable([term.state]) - {term.state})
        return is_share and only_born and grows_up and bool(siblings) and not split_elsewhere

    def is_lost_infection(self, term: Term) -> bool:
        if (
            term.state in self.infected
            or term.state not in self.people
            or term.state not in term.factors
        ):
            return False
        caused = self.structure.vanishes(term.flow.rate, frozenset(self.infected))
        own = [g for g in self.gains if g.state == term.state and g.coefficient]
        crowding = any(divides(gain.coefficient, term.coefficient) for gain in own)
        return caused and not crowding
