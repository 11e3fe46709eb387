"""What the flows of a model say about its compartments: who reaches whom, and who infects."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from lafiya.analysis.numerical.vanishing import known_value, known_values
from lafiya.errors import InputError
from lafiya.model.core import Flow, Formula, Model, base_name
from lafiya.model.delays import without_delays
from lafiya.model.expressions.tree import (
    COMPARISONS,
    ONE,
    Call,
    Expr,
    Name,
    Number,
    children,
    names,
    total,
    walk,
)
from lafiya.model.flatten import flatten, right_hand_sides
from lafiya.model.pairing.brackets import is_plain_sum, taken_away, whole_brackets
from lafiya.model.pairing.flows import all_flows
from lafiya.model.terms import Algebra


@dataclass(frozen=True, eq=False)
class Structure:
    """A flat model with its flows. Time plays no part here. A `delayed` one has had its delays
    taken out.
    """

    model: Model
    flows: tuple[Flow, ...]
    delayed: bool = False

    @functools.cached_property
    def transfers(self) -> list[tuple[str, str]]:
        return [(f.origin.name, f.target.name) for f in self.flows if f.origin and f.target]

    @functools.cached_property
    def tallies(self) -> tuple[str, ...]:
        """Compartments that no other depends on, and that only fill, or grow by a rate per head."""
        model = self.model
        used = model.used
        left = {flow.origin.name for flow in self.flows if flow.origin}
        idle = {name for name in model.states if name not in used and name not in left}
        return tuple(name for name in model.states if name in idle or name in self._followers)

    @functools.cached_property
    def _followers(self) -> frozenset[str]:
        """Such as N beside a model in proportions: N' = (b - mu - d*i)*N."""

        def follows(name: str) -> bool:
            others = (e.value for other, e in self.model.equations.items() if other != name)
            if name in self.model.dependencies(*others, *(f.rate for f in self.model.flows)):
                return False
            per_head = self.algebra.expand(self.model.equations[name].value / Name(name), deep=True)
            return all(name not in self.algebra.states_in[a] for term in per_head for a, _ in term)

        candidates = self.pools & self.model.equations.keys() - set(self.model.infected or ())
        return frozenset(filter(follows, candidates) if self.transfers else ())

    @functools.cached_property
    def active(self) -> tuple[str, ...]:
        """The compartments that take part in the dynamics."""
        return tuple(name for name in self.model.states if name not in self.tallies)

    @functools.cached_property
    def infected(self) -> tuple[str, ...]:
        """The declared infected compartments, less any that is a tally or `waiting`."""
        if self.model.infected is None:
            raise InputError(
                "missing-key",
                "The file does not say which compartments are infected, and this is never guessed.",
                'Add a line such as infected = ["I", "T"] above the first section, or give '
                "--infected.",
                self.model.where(),
            )
        apart = {*self.tallies, *self.waiting}
        return tuple(name for name in self.model.infected if name not in apart)

    @functools.cached_property
    def waiting(self) -> tuple[str, ...]:
        """Infected compartments that lose, after a delay, just what they gain."""
        if not self.delayed:
            return ()
        rates, infected = right_hand_sides(self.model), self.model.infected or ()
        return tuple(name for name in infected if not self.algebra.expand(rates[name], deep=True))

    @functools.cached_property
    def pools(self) -> frozenset[str]:
        """Compartments that nobody moves into or out of, such as free virus."""
        return frozenset(self.model.states) - {end for pair in self.transfers for end in pair}

    @functools.cached_property
    def new_infections(self) -> tuple[Flow, ...]:
        """Those that the file lists, or else the gains of the infected that the infected cause.

        A stated flow counts if it comes from the uninfected, or is an entry. A term of a raw
        equation counts if it is a contact or starts a new generation, and is no move of the
        infected themselves.
        """
        if self.model.new_infections is not None:
            return self._declared(self.model.new_infections)
        infected, stated = set(self.infected), len(self.model.flows)
        return tuple(
            flow
            for number, flow in enumerate(self.flows)
            if flow.target and flow.target.name in infected
            if (
                flow.origin.name not in infected
                if flow.origin
                else self._is_caused(flow.target.name, flow.rate)
                and (number < stated or self._starts_a_generation(flow.target.name, flow.rate))
            )
        )

    @functools.cached_property
    def passed_on(self) -> tuple[Flow, ...]:
        """New infections as they leave a stage of fixed length, such as the exposed.

        Their rate is an earlier incidence, so they are a part of F and no transition.
        """
        if not self.delayed:
            return ()

        def contacts(flow: Flow) -> set[object]:
            return {self.algebra.split(m)[0] for m in self.algebra.expand(flow.rate, deep=True)}

        incidence = set[object]().union(*map(contacts, self.new_infections))
        return tuple(
            flow
            for flow in self.flows
            if flow.origin and flow.origin.name in self.infected
            if flow.origin.name not in self.factors(flow.rate)
            and flow not in self.new_infections
            and contacts(flow) <= incidence
        )

    def _is_caused(self, name: str, gain: Expr) -> bool:
        """By the infected, at first order, and other than by shedding into a pool."""
        causes = self.states_in(gain).intersection(self.infected)
        shed = name in self.pools and causes.isdisjoint(self.pools)
        return bool(causes) and not shed and not self.is_second_order(gain)

    def _starts_a_generation(self, name: str, gain: Expr) -> bool:
        """Whether it enters where contacts do, or upstream of its cause, or is a share of births.

        Any other is a later stage of the same infection, whether or not a loss matches it.
        """
        infected = set(self.infected)
        own = [(flow.rate, causes) for n, flow, causes in self._gains if n == name]
        if any(causes - infected or self.has_remainder(rate) for rate, causes in own):
            return True
        links = [(c, n) for n, _, causes in self._gains if causes <= infected for c in causes]
        entries = ((n, f.rate, causes) for n, f, causes in self._gains if causes and not f.origin)
        born = (rate for n, rate, causes in entries if n in causes or n not in infected)
        rates = self.model.dependencies(*born) - self.model.compartments.keys()
        return bool(closure([name], links) & self.states_in(gain) or rates & names(gain))

    @functools.cached_property
    def _gains(self) -> list[tuple[str, Flow, set[str]]]:
        """Each with the compartment that gains, and those that it depends on."""
        return [(f.target.name, f, self.states_in(f.rate)) for f in self.flows if f.target]

    def is_second_order(self, rate: Expr) -> bool:
        """Whether each term is a product of two or more of the infected, and of nothing else."""
        infected = frozenset(self.model.infected or ())
        if not self.model.equations and not self.states_in(rate) <= infected:
            return False
        algebra = self.algebra
        groups = [algebra.split(term)[0] for term in algebra.expand(rate, deep=True)]
        return all(
            sum(power for atom, power in group if self.vanishes(algebra.atoms[atom], infected)) > 1
            and all(algebra.states_in[atom] <= infected for atom, _ in group)
            for group in groups
        )

    def _declared(self, entries: tuple[str, ...]) -> tuple[Flow, ...]:
        chosen: list[Flow] = []
        for entry in entries:
            matches = [flow for flow in self.flows if entry in _designations(flow)]
            matches = [f for f in matches if f.target and f.target.name in self.infected]
            if not matches:
                raise InputError(
                    "unknown-name",
                    f'No flow "{entry}" leads into an infected compartment.',
                    'Mend "new_infections", or leave it out to have them inferred.',
                    self.model.where("new_infections"),
                )
            chosen += [flow for flow in matches if flow not in chosen]
        return tuple(chosen)

    @functools.cached_property
    def populations(self) -> list[tuple[str, ...]]:
        """The sets of compartments that people move among, such as hosts and vectors.

        An uninfected class that nobody moves into or out of goes with those it is added to.
        """
        counted = {n for n in self.tallies if n in self.pools or self.model.compartments[n].tally}
        living = [name for name in self.model.states if name not in counted]
        links = [p for a, b in self.transfers if b not in counted for p in ((a, b), (b, a))]
        apart = self.pools - counted - self.totals - set(self.model.infected or ())
        for members in sorted(self._sums() if apart else (), key=len):
            if joined := [name for name in living if name in members - self.pools]:
                links += [p for a in apart & members for p in ((a, joined[0]), (joined[0], a))]
                apart -= members
        found: list[tuple[str, ...]] = []
        placed: set[str] = set()
        for name in living:
            if name not in placed:
                members = closure([name], links)
                found.append(tuple(state for state in living if state in members))
                placed |= members
        return found

    def _sums(self) -> list[set[str]]:
        """The compartments in each sum that holds nothing else."""
        plain = set(self.model.compartments)
        for name, definition in self.model.definitions.items():
            if self.model.uses[name] <= plain and is_plain_sum(definition.value):
                plain.add(name)
        sums = (n for n in self._nodes if isinstance(n, Call) and n.op == "+" and is_plain_sum(n))
        return [self.states_in(node) for node in sums if names(node) <= plain]

    @functools.cached_property
    def algebra(self) -> Algebra:
        return Algebra(self.model)

    @functools.cached_property
    def shares(self) -> set[str]:
        """The names that the rates treat as shares, by taking them from 1."""
        model = self.model
        formulas = [*model.dynamics, *(d.value for d in model.definitions.values())]
        return {name for f in formulas for share in complemented(model, f) for name in names(share)}

    @functools.cached_property
    def needed(self) -> list[Formula]:
        """The definitions that the dynamics rest on."""
        return [d for name, d in self.model.definitions.items() if name in self.model.used]

    @functools.cached_property
    def _nodes(self) -> list[Expr]:
        formulas = [*self.model.dynamics, *(d.value for d in self.model.definitions.values())]
        return [node for formula in formulas for node in walk(formula)]

    @functools.cached_property
    def has_corners(self) -> bool:
        """Whether a rate may turn sharply, or jump, as a compartment empties."""

        def is_corner(node: Call) -> bool:
            if node.op == "^":
                return not (isinstance(node.args[1], Number) and node.args[1].value % 1 == 0)
            return node.op in (*COMPARISONS, "min", "max", "abs", "sqrt")

        formulas = [*self.model.dynamics, *(d.value for d in self.needed)]
        nodes = (node for formula in formulas for node in walk(formula))
        calls = (node for node in nodes if isinstance(node, Call) and is_corner(node))
        return any(map(self.states_in, calls))

    @functools.cached_property
    def remainders(self) -> frozenset[Expr]:
        """What is left of a total, as 1 - S - I is: a compartment that has no equation."""

        def is_remainder(node: Expr) -> bool:
            if not (taken := taken_away(node)) or not self.states_in(total(taken)):
                return False
            whole = children(node)[0]
            is_total = isinstance(whole, Name) and whole.name in self.totals
            return all(map(is_plain_sum, taken)) and (is_total or not self.states_in(whole))

        def is_uninfected(bracket: Expr) -> bool:
            return self.vanishes(total(taken_away(bracket)), frozenset(self.model.infected or ()))

        shares = filter(is_uninfected, whole_brackets(self.model))
        return frozenset([*shares, *filter(is_remainder, self._nodes)])

    @functools.cached_property
    def totals(self) -> frozenset[str]:
        """Compartments that count the others again, as N does where it has an equation.

        Such a one is a divisor, or has the infected taken from it, and nobody moves in or out.
        """
        divisors = [n.args[1] for n in self._nodes if isinstance(n, Call) and n.op == "/"]
        infected = {Name(name) for name in self.model.infected or ()}
        wholes = [children(n)[0] for n in self._nodes if infected.intersection(taken_away(n))]
        named = {node.name for node in divisors + wholes if isinstance(node, Name)}
        alone = self.pools & self.model.equations.keys() - {node.name for node in infected}
        return frozenset(named & alone) | self._followers

    def has_remainder(self, expr: Expr) -> bool:
        used = self.model.dependencies(expr) if self.remainders else ()
        formulas = [expr, *(d.value for n, d in self.model.definitions.items() if n in used)]
        return any(node in self.remainders for formula in formulas for node in walk(formula))

    def staying_empty(self, empty: Iterable[str]) -> set[str]:
        """Those of `empty` that no flow can ever fill, whatever the parameters."""
        left = set(empty)
        while filled := {
            flow.target.name
            for flow in self.flows
            if flow.target
            and flow.target.name in left
            and not self.vanishes(flow.rate, frozenset(left))
        }:
            left -= filled
        return left

    def factors(self, expr: Expr) -> set[str]:
        """The compartments that `expr` is zero without."""
        return {name for name in self.states_in(expr) if self.vanishes(expr, frozenset([name]))}

    def states_in(self, expr: Expr) -> set[str]:
        return self.model.dependencies(expr) & self.model.compartments.keys()

    def reachable(self, starts: Iterable[str], avoiding: Iterable[str] = ()) -> set[str]:
        """The compartments that people can get to from `starts`, which are included."""
        closed = set(avoiding)
        return closure(starts, [pair for pair in self.transfers if pair[1] not in closed])

    def vanishes(self, expr: Expr, empty: frozenset[str]) -> bool:
        """Whether the form of `expr` makes it zero when the names in `empty` are."""
        return known_value(expr, known_values(self.model, empty)) == 0


def complemented(model: Model, expr: Expr) -> Iterator[Expr]:
    """Each constant p that occurs as (1 - p)."""
    for node in walk(expr):
        if isinstance(node, Call) and node.op == "+" and node.args[:1] == (ONE,) == node.args[:-1]:
            negative = node.args[1]
            constant = model.dependencies(negative).isdisjoint(model.compartments)
            if isinstance(negative, Call) and negative.op == "neg" and constant:
                yield negative.args[0]


def closure(starts: Iterable[str], links: Iterable[tuple[str, str]]) -> set[str]:
    following: dict[str, list[str]] = {}
    for a, b in links:
        following.setdefault(a, []).append(b)
    found = set(starts)
    pending = list(found)
    while pending:
        new = set(following.get(pending.pop(), ())) - found
        found |= new
        pending.extend(new)
    return found


def _designations(flow: Flow) -> set[str]:
    ends = [end.name if end else "" for end in (flow.origin, flow.target)]
    arrows = {
        f"{a} -> {b}".strip()
        for a in (ends[0], base_name(ends[0]))
        for b in (ends[1], base_name(ends[1]))
    }
    return {flow.name, base_name(flow.name), *arrows}


@functools.lru_cache(maxsize=32)
def structure(model: Model) -> Structure:
    """Of a model with delays, that of the ordinary one with the same equilibria."""
    ordinary = without_delays(model)
    return Structure(flatten(ordinary), all_flows(ordinary), bool(model.delays))
