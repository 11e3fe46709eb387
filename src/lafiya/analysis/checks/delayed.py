"""Delays: people who arrive before they leave, and losses that rest on the past alone."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from lafiya.analysis.checks.finding import Finding, Severity
from lafiya.analysis.numerical.system import System
from lafiya.model.core import Model, base_name, delays_in
from lafiya.model.delays import undelayed, with_lags
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.polynomials import UNIT, Monomial, Polynomial, divides
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import ZERO, Call, Expr, Name
from lafiya.model.flatten import flatten, right_hand_sides
from lafiya.model.pairing.brackets import whole_brackets
from lafiya.model.terms import Algebra

_ROUNDING = 1e-3


class DelayedTerms:
    """Each equation as coefficients on the products that change with time."""

    def __init__(self, model: Model) -> None:
        self.model = flat = flatten(model)
        self.algebra, self.values = Algebra(flat, whole_brackets(flat)), Values(flat)
        self.terms: dict[str, dict[Monomial, Polynomial]] = {}
        for state, right in right_hand_sides(model).items():
            self.terms[state] = defaultdict(dict)
            for term, size in self.algebra.expand(right, deep=True).items():
                moving = frozenset(x for x in term if self.algebra.varies(self.algebra.atoms[x[0]]))
                self.terms[state][moving][term - moving] = size
        gaps = [ZERO, *flat.delays, *(a - b for a, b in itertools.permutations(flat.delays, 2))]
        gaps += [a + b for a, b in itertools.combinations_with_replacement(flat.delays, 2)]
        self.gaps = [gap for gap in gaps if self.values.number(gap) >= 0]
        self.earlier = functools.cache(self._earlier)

    def product(self, moving: Monomial) -> Expr:
        return self.algebra.written({moving: 1})

    def is_delayed(self, moving: Monomial) -> bool:
        return bool(delays_in(self.product(moving)))

    def size(self, state: str, moving: Monomial) -> float:
        return self.values.number(self.algebra.written(self.terms[state].get(moving, {})))

    def whole(self, state: str, moving: Monomial) -> Expr:
        """The term without its sign."""
        sign = -1 if self.size(state, moving) < 0 else 1
        rate = self.terms[state][moving]
        return self.algebra.written({fixed | moving: sign * c for fixed, c in rate.items()})

    def _earlier(self, moving: Monomial) -> dict[Monomial, Expr]:
        """The same product at each earlier time, with how much earlier that is."""
        past = ((Call("delay", (self.product(moving), gap)), gap) for gap in reversed(self.gaps))
        return {m: gap for expr, gap in past for m in self.algebra.expand(expr, deep=True)}


def check_timing(delayed: DelayedTerms) -> Iterator[Finding]:
    """Of two ends of one transfer, the gain is the loss at the same time or an earlier one."""
    model, ends = delayed.model, defaultdict(list)
    for state in model.equations:
        for moving in delayed.terms[state]:
            steady = delayed.algebra.expand(undelayed(delayed.product(moving)), deep=True)
            ends[frozenset(steady)].append((state, moving))
    for alike in ends.values():
        pairs = [
            (loss, gain)
            for loss, gain in itertools.permutations(alike, 2)
            if loss[0] != gain[0]
            and delayed.size(*loss) < 0 < delayed.size(*gain)
            and any(
                lost and divides(lost, gained)
                for lost in delayed.terms[loss[0]][loss[1]]
                for gained in delayed.terms[gain[0]][gain[1]]
            )
        ]
        timely = {
            end for pair in pairs if pair[1][1] in delayed.earlier(pair[0][1]) for end in pair
        }
        for loss, gain in pairs:
            if gain not in timely or (loss not in timely and delayed.is_delayed(loss[1])):
                timely |= {loss, gain}
                message = (
                    f"{gain[0]} gains {to_text(delayed.whole(*gain))}, but {loss[0]} loses "
                    f"{to_text(delayed.whole(*loss))}. The gain is not that loss, now or at an "
                    "earlier time, so people are made or lost."
                )
                mend = "Give both the same times, or delay every factor of the gain alike."
                place = model.equations[gain[0]].location
                yield Finding("mismatched-delay", "warning", message, mend, place, gain[0])


def check_past_losses(
    delayed: DelayedTerms, system: System, samples: Array, told: Collection[str]
) -> Iterator[Finding]:
    """Looks for a past after which an empty compartment falls. Each column is a possible state."""
    model, seen = delayed.model, set(map(base_name, told))
    lagged, lags = with_lags(model)
    lengths = [delayed.values.number(lag.delay) for lag in lags]
    now = dict.fromkeys(model.states, np.zeros(samples.shape[1]))
    now |= dict(zip(system.states, samples, strict=True))
    past = {
        lag.copy: np.roll(now[lag.of], sorted({0.0, *lengths}).index(length))
        for lag, length in zip(lags, lengths, strict=True)
    }
    values = Values(lagged, now | past, batch=1)
    for state, terms in delayed.terms.items():
        (own,) = delayed.algebra.expand(Name(state))
        losses = [m for m in terms if delayed.size(state, m) < 0 and not divides(own, m)]
        losses = list(filter(delayed.is_delayed, losses))
        if not losses or model.compartments[state].signed or base_name(state) in seen:
            continue
        if ((now[state] == 0) & (values.of(right_hand_sides(lagged)[state]) < 0)).any():
            for finding in _waiting_class(delayed, state, own, losses):
                seen.add(base_name(state))
                yield finding


def _waiting_class(
    delayed: DelayedTerms, state: str, own: Monomial, losses: list[Monomial]
) -> Iterator[Finding]:
    """Nothing is wrong if it loses only those whom it gained earlier, and who are still there.

    For E' = G(t) - s G(t - tau) - m E after a constant past G0, E stays from 0 up if
    s exp(m tau) <= 1 and E(0) >= s G0 (exp(m tau) - 1)/m.
    """
    model, terms = delayed.model, delayed.terms[state]
    place = (model.equations.get(state) or model.compartments[state]).location

    def finding(code: str, message: str, mend: str, level: Severity = "warning") -> Finding:
        return Finding(code, level, message, mend, place, state)

    rate, needed, taken = -delayed.size(state, own), 0.0, defaultdict[Monomial, float](float)
    gains = [m for m in terms if delayed.size(state, m) > 0]
    others = [m for m in terms if delayed.size(state, m) < 0 and m not in (own, UNIT, *losses)]
    for loss in losses:
        text = to_text(delayed.whole(state, loss))
        gain = next((m for m in gains if loss in delayed.earlier(m)), None)
        if gain is None or others:
            yield finding(
                "delayed-loss",
                f"{state} can go negative: its loss {text} rests on the past, and goes on when "
                f"{state} is empty.",
                "Let people leave at the present rate, and delay only their arrival. If this is "
                f'meant, watch the runs, and write accept = ["delayed-loss:{base_name(state)}"].',
            )
            return
        gap = delayed.earlier(gain)[loss]
        length = delayed.values.number(gap)
        growth = min(rate * length, 700.0)
        taken[gain] -= delayed.size(state, loss) * math.exp(growth)
        if taken[gain] > delayed.size(state, gain) * (1 + _ROUNDING):
            survival = Call("exp", (-(delayed.algebra.written(_lost(terms, own)) * gap),))
            yield finding(
                "delayed-loss",
                f"{state} can go negative: its loss {text} is more than is left of what it gained "
                f"{to_text(gap)} earlier.",
                f"That is {to_text(survival)} times the earlier gain."
                if rate
                else "Write the same rate in both terms.",
            )
            return
        held = math.expm1(growth) / rate if rate else length
        needed += delayed.values.number(delayed.whole(state, loss)) * held
    if (start := float(delayed.values[state])) < needed * (1 - _ROUNDING):
        yield finding(
            "start-below-history",
            f"{state} starts at {start:.6g}, but the constant past before the start leaves "
            f"{needed:.6g} in it, who are all taken out later. So it can go negative.",
            f"Start {state} at {needed:.6g} or more.",
        )


def _lost(terms: dict[Monomial, Polynomial], own: Monomial) -> Polynomial:
    return {fixed: -size for fixed, size in terms.get(own, {}).items()}
