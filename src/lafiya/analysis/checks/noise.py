"""Ito noise that can overdraw a compartment, or that makes and destroys those whom a flow moves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lafiya.analysis.checks.finding import Finding
from lafiya.analysis.numerical.system import System
from lafiya.model.core import Wiener, base_name
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.polynomials import Monomial, Polynomial, added
from lafiya.model.expressions.printing import to_text
from lafiya.model.pairing.equations import is_contact


def check_noise(system: System, samples: Array) -> Iterator[Finding]:
    """Each column of `samples` is a possible state. Levels of one entry are told of once."""
    found: dict[tuple[str, str, str], Finding] = {}
    for process in system.model.noise:
        for finding in (*_at_zero(system, process, samples), *_unbalanced(system, process)):
            key = finding.code, base_name(process.name), base_name(finding.subject)
            found.setdefault(key, finding)
    yield from found.values()


def _at_zero(system: System, process: Wiener, samples: Array) -> Iterator[Finding]:
    model = system.model
    state = dict.fromkeys(model.states, np.zeros(samples.shape[1]))
    state |= dict(zip(system.states, samples, strict=True))
    values = Values(model, state, batch=1)
    for term in process.terms:
        name = term.name
        moves = (state[name] == 0) & (abs(values.of(term.value)) > 0)
        if moves.any() and not model.compartments[name].signed:
            yield Finding(
                "noise-at-zero",
                "warning",
                f"The noise {to_text(term.value)} goes on when {name} is empty, and can push it "
                "below zero.",
                f"Only noise with {name} as a factor keeps its sign. If {name} may be negative, "
                "give it signed = true; if not, watch how many runs go below zero.",
                term.location,
                name,
            )


def _unbalanced(system: System, process: Wiener) -> Iterator[Finding]:
    """Noise of a compartment's own, as sigma*I, is taken for noise in its deaths."""
    algebra = system.structure.algebra
    shaken: dict[Monomial, dict[str, Polynomial]] = defaultdict(lambda: defaultdict(dict))
    for term in process.terms:
        for monomial, size in algebra.expand(term.value, deep=True).items():
            shaken[algebra.split(monomial)[0]][term.name][monomial] = size
    for flow in system.structure.flows:
        if not (flow.origin and flow.target):
            continue
        ends = flow.origin.name, flow.target.name
        for product in {algebra.split(m)[0] for m in algebra.expand(flow.rate, deep=True)}:
            terms = shaken.get(product, {})
            touched = [end for end in ends if end in terms]
            if len(touched) > (not is_contact(product)) and added(*terms.values()):
                yield Finding(
                    "unbalanced-noise",
                    "note",
                    f"{to_text(flow.rate)} moves people from {ends[0]} to {ends[1]}, but its noise "
                    f"in {process.name} does not cancel between them, so that changes their total.",
                    "If the noise is in that rate, give both the same term, with opposite signs.",
                    process.location,
                    touched[0],
                )
                return
