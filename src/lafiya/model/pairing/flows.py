"""The flows that raw equations imply, in the equations' own words. They add up to the equations."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from lafiya.model.core import MOST_BOXES, Flow, Model
from lafiya.model.delays import undelayed, without_delays
from lafiya.model.expressions.polynomials import (
    Monomial,
    Polynomial,
    added,
    divides,
    negated,
    times,
)
from lafiya.model.expressions.tree import Expr, Name, total
from lafiya.model.flatten import flatten
from lafiya.model.pairing.equations import Equations, families, is_contact, summands
from lafiya.model.pairing.matching import Matching
from lafiya.model.terms import Algebra

_Ends: TypeAlias = tuple[str, str]
"""An origin and a target, with "" for the outside."""


@functools.lru_cache(maxsize=32)
def all_flows(model: Model) -> tuple[Flow, ...]:
    """The flows between states, whether the file gives them or its equations imply them."""
    flat = flatten(model)
    return (*flat.flows, *_Recovered(flat).flows()) if flat.equations else flat.flows


def drawn_flows(model: Model) -> tuple[Flow, ...]:
    """For a diagram: flows keep their strata, unless some must be recovered from equations."""
    drawable = len(model.compartments) <= MOST_BOXES
    return journeys(model) if model.equations and drawable else model.flows


@functools.lru_cache(maxsize=32)
def journeys(model: Model) -> tuple[Flow, ...]:
    """As `all_flows`, but a loss and its delayed gain are one flow, at the rate of arrival."""
    if not model.delays:
        return all_flows(model)
    algebra, flows = Algebra(flatten(without_delays(model))), list(all_flows(model))

    def terms(flow: Flow) -> set[Monomial]:
        return set(algebra.expand(undelayed(flow.rate), deep=True))

    def leads_to(departure: Flow, arrivals: set[Monomial]) -> bool:
        return all(
            any(divides(m, a) and algebra.split(m)[0] == algebra.split(a)[0] for a in arrivals)
            for m in terms(departure)
        )

    arrived: dict[Name, set[Monomial]] = defaultdict(set)
    for transfer in all_flows(without_delays(model)):
        for i, flow in enumerate(flows if transfer.origin and transfer.target else ()):
            if (
                not flow.origin
                and flow.target == transfer.target
                and terms(flow) <= terms(transfer)
            ):
                assert transfer.origin
                flows[i] = replace(transfer, rate=flow.rate)
                arrived[transfer.origin] |= terms(flow)
    return tuple(f for f in flows if f.target or not (f.origin and leads_to(f, arrived[f.origin])))


class _Recovered:
    def __init__(self, flat: Model) -> None:
        self.model, self.equations = flat, Equations(flat)
        self.short = Algebra(flat, self.equations.whole, self.equations.is_negative, "none", True)
        self.arithmetic = Algebra(flat)
        self.arrivals: dict[str, dict[str, None]] = defaultdict(dict)
        self.spellings = functools.cache(self._spellings)

    def flows(self) -> Iterator[Flow]:
        rates: dict[_Ends, dict[Monomial, Polynomial]] = defaultdict(lambda: defaultdict(dict))
        doubts: dict[_Ends, str] = defaultdict(str)

        def record(ends: _Ends, product: Monomial, rate: Polynomial) -> None:
            """(a - b)*S*I is one flow, not one each way."""
            rate = added(rates[ends][product], rate)
            if is_contact(product) and (back := rates.get(ends[::-1], {}).pop(product, None)):
                rate = added(rate, negated(back))
                if self.equations.size(rate) < 0:
                    ends, rate, rates[ends][product] = ends[::-1], negated(rate), {}
            rates[ends][product] = rate

        for move in Matching(self.equations).moves:
            record((move.origin, move.target), move.product, move.rate)
            self.arrivals[move.origin][move.target] = None
            doubts[move.origin, move.target] = doubts[move.origin, move.target] or move.doubt
        summed = []
        for term in self.equations.terms:
            if term.summed:
                summed.append(term)
            else:
                record(("", term.state) if term.gain else (term.state, ""), term.product, term.rate)
        for ends, by_product in rates.items():
            for rate in self._written(ends, by_product):
                yield self._flow(ends, rate, doubts[ends])
        for term in summed:
            rest = self.equations.algebra.written(_multiplied({term.product: term.rate}))
            if left := self.arithmetic.expand(rest):
                yield self._flow((term.state, ""), self.arithmetic.written(left), "")

    def _flow(self, ends: _Ends, rate: Expr, doubt: str) -> Flow:
        origin, target = (Name(end) if end else None for end in ends)
        place = self.model.equations[ends[1] or ends[0]].location
        name = " -> ".join(ends).strip()
        return Flow(name=name, origin=origin, target=target, rate=rate, location=place, doubt=doubt)

    def _spellings(self, state: str) -> list[tuple[Polynomial, Polynomial]]:
        """Each term of an equation with its abbreviations, and without."""
        parts = map(self.short.expand, summands(self.model.equations[state].value))
        return [
            ({m: c}, self.equations.algebra.expand(self.short.written({m: c}), deep=True))
            for part in parts
            for m, c in part.items()
        ]

    def _written(self, ends: _Ends, by_product: dict[Monomial, Polynomial]) -> Iterator[Expr]:
        """One rate for a transfer, and one for each kind of entry or exit. None that is zero."""
        rest, found = _multiplied(by_product), list[Polynomial]()
        sides: list[tuple[str, Callable[[Polynomial], Polynomial]]]
        sides = [(ends[1], dict), (ends[0], negated)]
        if not ends[1] and min(rest.values(), default=0) < 0:  # less what others gain of it
            sides += [(state, negated) for state in self.arrivals[ends[0]]]
        for state, signed in sides:
            for short, opened in self.spellings(state) if state and rest else ():
                if signed(opened).items() <= rest.items():
                    rest = {m: c for m, c in rest.items() if m not in opened}
                    found.append(signed(short))
        whole = added(*found, self.short.expand(self.equations.algebra.written(rest)))
        grouped = families(self.short, whole)
        netted = {self.short.split(root)[0] for root in grouped if whole[root] < 0}
        parts: dict[Monomial, Polynomial] = defaultdict(dict)
        for root, family in grouped.items():
            product = self.short.split(root)[0]
            parts[frozenset() if all(ends) else product if product in netted else root] |= family
        if all(ends) and not netted and 1 < len(grouped) < len(whole):
            yield total(map(self.short.written, grouped.values()))
            return
        for part in parts.values():
            if len(part) == 1 or self.arithmetic.expand(self.short.written(part)):
                yield self.short.written(part)


def _multiplied(by_product: dict[Monomial, Polynomial]) -> Polynomial:
    return {times(p, m): c for p, rate in by_product.items() for m, c in rate.items()}
