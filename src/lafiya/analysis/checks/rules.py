"""Runs every rule on a model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lafiya.analysis.checks import delayed, demography, signs, wiring
from lafiya.analysis.checks.balance import check_balance
from lafiya.analysis.checks.claims import Verdict, verdicts
from lafiya.analysis.checks.dimensions import check_units
from lafiya.analysis.checks.events import check_events
from lafiya.analysis.checks.finding import Finding
from lafiya.analysis.checks.fractional import check_order
from lafiya.analysis.checks.noise import check_noise
from lafiya.analysis.numerical.held import held_system
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.disease_free import DiseaseFreeState, disease_free_state
from lafiya.errors import ComputationError, suggest
from lafiya.model.core import Model, base_name

_ORDER = ("error", "warning", "note")
_MOST_ANALYSED = 600


def check(model: Model) -> list[Finding]:
    """Everything that the rules find, the gravest first."""
    found = list(dict.fromkeys([*structural_findings(model), *_computed_findings(model)]))
    matched = {entry for entry in model.accepted for f in found if _accepts(entry, f)}
    found = [_accepted(f) if any(_accepts(e, f) for e in matched) else f for f in found]
    for entry in model.accepted:
        if entry not in matched:
            mend = suggest(
                entry, [f"{f.code}:{f.subject}".rstrip(":") for f in found if f.severity != "note"]
            )
            found.append(
                Finding(
                    "nothing-to-accept",
                    "note",
                    f'No finding matches "{entry}".',
                    mend,
                    model.where("accept"),
                )
            )
    return sorted(found, key=lambda finding: (_ORDER.index(finding.severity), finding.line or 0))


def error_warning(model: Model) -> list[str]:
    """For results that would look sound though the model is not."""
    errors = [
        finding
        for finding in dict.fromkeys(structural_findings(model))
        if finding.severity == "error" and not any(_accepts(e, finding) for e in model.accepted)
    ]
    return [
        f"The check finds {len(errors)} error{'s' * (len(errors) > 1)} in this model, so what "
        f'follows may not be about the model you meant: {first.message} "lafiya check" says more.'
        for first in errors[:1]
    ]


def structural_findings(model: Model) -> Iterator[Finding]:
    """The rules that need no run of the model."""
    system = System(model)
    yield from check_balance(system)
    yield from check_units(model)
    yield from check_order(model, system.structure)
    yield from wiring.check_use(model)
    yield from wiring.check_repeats(model)
    yield from wiring.check_reach(system)
    yield from wiring.check_totals(system)
    yield from signs.check_shares(system)
    yield from signs.check_fractions(system)
    yield from demography.describe_turnover(system)
    yield from wiring.check_clock(model)
    yield from check_events(model)
    if system.states:
        found = _disease_free(system)
        sizes = np.maximum(system.initial, found.state if found else 0)
        samples = signs.boundary_states(
            system, np.where(sizes > 0, sizes, min(1.0, sizes.max()) * 1e-3 or 1.0)
        )
        yield from (negative := list(signs.check_positivity(system, samples)))
        yield from check_noise(system, samples)
        if model.delays:
            terms = delayed.DelayedTerms(model)
            yield from delayed.check_timing(terms)
            yield from delayed.check_past_losses(
                terms, system, samples, [f.subject for f in negative]
            )


def _computed_findings(model: Model) -> Iterator[Finding]:
    system = System(model)
    found = _disease_free(system)
    if model.edition_note:
        yield Finding("earlier-edition", "note", model.edition_note, "", model.where("extends"))
    if model.infected is None:
        message = "The file does not say which compartments are infected, so R0 is not checked."
        yield Finding(
            "missing-key",
            "note",
            message,
            'Add a line such as infected = ["I"].',
            model.where("compartments"),
        )
    elif len(system.states) > _MOST_ANALYSED:
        message = (
            f"The disease-free state and R0 are not checked beyond {_MOST_ANALYSED} compartments."
        )
        yield Finding(
            "too-large",
            "note",
            message,
            '"lafiya analyze" derives them.',
            model.where("compartments"),
        )
    elif system.structure.infected:
        held = held_system(model) if model.as_inputs else system
        yield from demography.check_disease_free(held, _disease_free(held))
    if system.states:
        yield from demography.check_run(system, found)
    yield from (_claim_finding(verdict) for verdict in verdicts(model) if not verdict.agrees)


def _disease_free(system: System) -> DiseaseFreeState | None:
    model = system.model
    if not model.infected or model.as_inputs or len(system.states) > _MOST_ANALYSED:
        return None
    try:
        return disease_free_state(system)
    except ComputationError:
        return None


def _claim_finding(verdict: Verdict) -> Finding:
    claim = verdict.claim
    code = "claim-not-shown" if verdict.agrees is None else "claim-differs"
    mend = claim.note or "Check the claim against its inputs, and the model file against the paper."
    return Finding(code, "warning", verdict.sentence, mend, claim.location, claim.name)


def _accepts(entry: str, finding: Finding) -> bool:
    code, _, subject = (part.strip() for part in entry.partition(":"))
    return code == finding.code and subject in ("", finding.subject, base_name(finding.subject))


def _accepted(finding: Finding) -> Finding:
    mend = finding.mend if finding.code.startswith("claim") else ""
    return replace(finding, severity="note", mend=f"{mend} The file accepts this.".strip())
