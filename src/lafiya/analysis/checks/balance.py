"""Terms of raw equations that nothing balances, other than ordinary births and deaths."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from lafiya.analysis.checks.finding import Finding
from lafiya.analysis.checks.loose_terms import LooseTerms, Term
from lafiya.analysis.numerical.structure import Structure
from lafiya.analysis.numerical.system import System
from lafiya.errors import listing
from lafiya.model.core import Flow, Model, delays_in
from lafiya.model.delays import undelayed
from lafiya.model.evaluate import Values
from lafiya.model.expressions.polynomials import Monomial, Polynomial, added, divides
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Call, Expr
from lafiya.model.flatten import flatten
from lafiya.model.pairing.equations import families, is_contact
from lafiya.model.terms import Algebra

_MOST_NAMED = 6


def check_balance(system: System) -> Iterator[Finding]:
    if system.model.equations:
        balance = _Balance(system.structure)
        if system.source.delays:
            yield from balance.allow_for_deaths_on_the_way(flatten(system.source))
        yield from balance.findings()
        yield from _doubts(system.structure)


def _doubts(structure: Structure) -> Iterator[Finding]:
    """One note for each reason, however many flows it bears on."""
    unsure: dict[str, list[Flow]] = defaultdict(list)
    for flow in structure.flows:
        if flow.doubt:
            unsure[flow.doubt].append(flow)
    for doubt, flows in unsure.items():
        first, others = flows[0], [flow.arrow for flow in flows[1:]]
        more = others if len(others) <= _MOST_NAMED else [f"{len(others)} more"]
        message = (
            f"The gain {to_text(first.rate)} is read as the flow {first.arrow}, but {doubt}."
            + f" So too for {listing(more)}." * bool(more)
        )
        mend = "To settle it, give the rate one name at both ends, or write [flows]."
        yield Finding("unsure-pairing", "note", message, mend, first.location)


def _is_decay(factor: Expr) -> bool:
    return isinstance(factor, Call) and factor.op == "exp"


class _Balance(LooseTerms):
    def allow_for_deaths_on_the_way(self, written: Model) -> Iterator[Finding]:
        """Fewer may arrive after a delay than left, by a factor such as exp(-mu*tau) or p.

        Where they arrive at a lower rate of another name, a note says how that was read.
        """
        algebra, values = Algebra(written, opens="all", numerals=True), Values(self.model)

        def opened(rate: Expr) -> Polynomial:
            return algebra.expand(rate, deep=True)

        arrivals = {
            steady
            for equation in written.equations.values()
            for term, size in opened(equation.value).items()
            if size > 0 and delays_in(delayed := algebra.written({term: size}))
            for steady in opened(undelayed(delayed))
        }

        def are_those_who_die(root: Monomial, terms: Polynomial) -> bool:
            extra = {x for term in terms.keys() & arrivals for x in term - root}
            decays = {x for x in extra if _is_decay(algebra.atoms[x[0]])}
            shares = (x for x in extra if all(x in t for t in terms if t != root))
            survival = decays or set(shares)
            return bool(survival) and not added(*({t - survival: c} for t, c in terms.items()))

        for state in {loss.state for loss in self.losses}:
            own = {loss: opened(loss.flow.rate) for loss in self.losses if loss.state == state}
            lost = families(algebra, added(*own.values()))
            dead = {t for root, ts in lost.items() if are_those_who_die(root, ts) for t in ts}
            self.losses = [t for t in self.losses if t not in own or own[t].keys() - dead]
        for gain in [t for t in self.gains if opened(t.flow.rate).keys() <= arrivals]:
            for loss in self.losses:
                rates = [self.algebra.written({t.coefficient: t.size}) for t in (gain, loss)]
                if (
                    loss.group == gain.group
                    and is_contact(loss.group)
                    and loss.state in loss.factors - self.infected
                    and gain.coefficient.isdisjoint(loss.coefficient)
                    and values.number(rates[0]) <= values.number(rates[1])
                ):
                    self.join(loss, gain)
                    message = (
                        f"{gain.state} gains at the rate {to_text(rates[0])} after a delay, and "
                        f"{loss.state} loses at {to_text(rates[1])}. The difference is read as "
                        "those who die on the way."
                    )
                    mend = "To settle it, write the one rate as the other times exp(-mu*tau)."
                    yield Finding("unsure-pairing", "note", message, mend, gain.flow.location)
                    break

    def findings(self) -> Iterator[Finding]:
        told: set[Term] = set()
        for term in self.gains + self.losses:
            if term not in told and (slip := self.mismatch(term, told)):
                told |= {term, slip[0]}
                yield slip[1]
        strays: dict[tuple[Monomial, Monomial], list[Term]] = defaultdict(list)
        for term in self.gains:
            if term not in told and not self.is_ordinary(term):
                whole = [
                    t
                    for t in self.gains
                    if t.group == term.group
                    and t.coefficient
                    and divides(t.coefficient, term.coefficient)
                ]
                strays[
                    term.group, min([term, *whole], key=lambda t: len(t.coefficient)).coefficient
                ].append(term)
        yield from map(self.from_nowhere, strays.values())
        for term in self.losses:
            if term not in told and self.is_lost_infection(term):
                yield self.finding(
                    term,
                    "unbalanced-flow",
                    f"{term.state} loses {term.text} through contact with the infected, but no "
                    "compartment gains them.",
                    f"Add {term.text} to the compartment that the newly infected enter.",
                )
            elif term not in told and self.is_bare_rate(term):
                yield self.finding(
                    term,
                    "unbalanced-flow",
                    f"{term.state} loses {term.text} in all, while other compartments lose that "
                    "for each member.",
                    f"Write {term.text}*{term.state}.",
                )

    def finding(self, term: Term, code: str, message: str, mend: str) -> Finding:
        return Finding(code, "error", message, mend, term.flow.location, term.state)

    def from_nowhere(self, terms: list[Term]) -> Finding:
        first = terms[0]
        text = to_text(self.algebra.written(added(*(term.polynomial for term in terms))))
        states = list(dict.fromkeys(term.state for term in terms))
        per = f"a {self.model.time_unit}" if self.model.time_unit else "per unit time"
        message = (
            f"{listing(states)} gain{'s' * (len(states) == 1)} {text} people {per}, but no "
            "compartment loses them."
        )
        origins = sorted(first.factors - {first.state})
        if first.factors == {first.state}:
            mend = f"{first.text} is a loss from other compartments. Check its sign here."
        else:
            mend = (
                f"If they leave {listing(origins, 'or') or 'a compartment'}, subtract {text} there."
            )
        mend += (
            f' If they come from outside, declare it: accept = ["unbalanced-flow:{first.state}"].'
        )
        return self.finding(first, "unbalanced-flow", message, mend)

    def mismatch(self, term: Term, told: set[Term]) -> tuple[Term, Finding] | None:
        """Another unpaired term that looks like the other end of the same transfer."""
        if term.state in self.structure.tallies and self.is_counter(term):
            return None
        if self.is_crowding(term):
            return None
        others = [t for t in self.gains + self.losses if t.state != term.state and t not in told]
        for other in others:
            if other.gain == term.gain and other.polynomial == term.polynomial and term.group:
                wrong = term.state in term.factors if term.gain else term.state not in term.factors
                pair = {term.state, other.state}
                if (
                    (
                        wrong
                        or (
                            not term.gain
                            and term.state in self.infected
                            and other.state not in self.infected
                        )
                    )
                    and pair <= self.people | self.structure.pools - self.infected
                    and not self.is_counter(other)
                ):
                    verb, sign = ("gain", "minus") if term.gain else ("lose", "plus")
                    message = f"{other.state} and {term.state} both {verb} {term.text}."
                    mend = (
                        f"If people move between them, the term in {term.state} needs a {sign} "
                        "sign."
                    )
                    return other, self.finding(term, "mismatched-transfer", message, mend)
        if not term.gain or self.is_plainly_an_entry(term):
            return None
        for loss in others:
            if loss.gain or self.is_background(loss) or not self.can_transfer(loss, term):
                continue
            same_rate = loss.rate == term.rate and loss.group != term.group
            if same_rate or (
                loss.group == term.group
                and not self.is_ordinary(term)
                and self.is_lone(loss, term, told)
            ):
                what = "compartment" if same_rate else "rate"
                message = (
                    f"{term.state} gains {term.text}, but {loss.state} loses {loss.text}: the "
                    f"{what} differs."
                )
                mend = "If this is one transfer, write the same term at both ends."
                return loss, self.finding(term, "mismatched-transfer", message, mend)
        return None

    def can_transfer(self, loss: Term, gain: Term) -> bool:
        shed = gain.state not in self.people and gain.state not in self.structure.tallies
        return not (shed and self.is_influential(gain.state) and gain.state not in gain.factors)

    def is_lone(self, loss: Term, gain: Term, told: set[Term]) -> bool:
        """Whether the two are each other's only candidates, so that one may be a slip for the
        other.
        """
        gains = [t for t in self.gains if t.group == gain.group and t not in told]
        return len(gains) == 1 and loss.state in loss.factors
