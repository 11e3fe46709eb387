"""Recomputes what a model file says that its paper says."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lafiya.analysis.equilibria.feasible import equilibria
from lafiya.analysis.numerical.complex_step import COMPLEX_STEP
from lafiya.analysis.numerical.held import held_system
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.disease_free import disease_free_state
from lafiya.analysis.reproduction.next_generation import next_generation
from lafiya.engine.runs.trajectory import simulate
from lafiya.errors import ComputationError, LafiyaError
from lafiya.model.claims import Claim
from lafiya.model.core import Formula, Kind, Model
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.printing import to_text
from lafiya.model.expressions.tree import Call, Expr, Name, Number, map_children, names, total, walk
from lafiya.model.file.editing import with_values
from lafiya.model.file.scope import CLAIM_FUNCTIONS, CLAIM_NAMES
from lafiya.model.flatten import flatten, flatten_expression, right_hand_sides
from lafiya.model.kinds import require_kind

_NUDGE = 1e-5
_OTHER_POINTS = 3
_KINDS: dict[str, tuple[Kind, ...]] = {
    "derivative": (),
    "flow": ("noise", "fractional"),
    "stable_endemic_states": ("delay", "fractional"),
}
"""The quantities that only some kinds of model have."""


@dataclass(frozen=True)
class Verdict:
    """`agrees` is None where the claim could not be recomputed; `remark` then says why."""

    claim: Claim
    agrees: bool | None
    stated: float | None = None
    computed: float | None = None
    remark: str = ""

    @property
    def subject(self) -> str:
        claim = self.claim
        given = ", ".join(f"{name} = {to_text(value)}" for name, value in claim.settings)
        when = "" if claim.at is None else f" at time {claim.at:g}"
        return claim.text + when + (f" with {given}" if given else "")

    @property
    def sentence(self) -> str:
        source = self.claim.where or "The claim"
        if self.agrees is None:
            return f"{source}: {self.subject} is not shown. {self.remark}"
        if self.claim.stated is None:
            return (
                f"{source} has it that {self.subject}, which "
                f"{'holds' if self.agrees else 'does not hold'}. {self.remark}"
            ).strip()
        return (
            f"{source} gives {self.subject} as {self.stated:.10g}; recomputed, it is "
            f"{self.computed:.10g}. {self.remark}"
        ).strip()


def verdicts(model: Model) -> list[Verdict]:
    found = []
    for claim in model.claims.values():
        try:
            verdict = _verdict(with_values(model, dict(claim.settings)), claim)
            remark = verdict.remark + " That is without the noise." * bool(model.noise)
            found.append(replace(verdict, remark=remark.strip()))
        except LafiyaError as error:
            found.append(Verdict(claim, None, remark=error.message))
    return found


def _verdict(model: Model, claim: Claim) -> Verdict:
    quantity = flatten_expression(model, claim.quantity, {})
    here = _Point(held_system(model, claim.at))
    computed = here.value(quantity)
    if claim.stated is None:
        return Verdict(claim, bool(computed))
    formula = flatten_expression(model, claim.stated, {})
    stated = here.value(formula)

    sizes = here.state.values() if here.system.structure.states_in(quantity) else [0.0]
    rounding = 1e-14 * max(sizes)

    def close(a: float, b: float) -> bool:
        return math.isclose(a, b, rel_tol=max(claim.within, 1e-7), abs_tol=claim.slack + rounding)

    if not close(stated, computed):
        return Verdict(claim, False, stated, computed)
    rng = np.random.default_rng(0)
    for _ in range(
        _OTHER_POINTS if names(formula) and claim.at is None and not claim.within else 0
    ):
        other = here.elsewhere(rng, fixed={name for name, _ in claim.settings})
        try:
            if not close(other.value(formula), other.value(quantity)):
                return Verdict(
                    claim, False, stated, computed, "The formula agrees at these values only."
                )
        except ComputationError:
            continue
    return Verdict(claim, True, stated, computed)


class _Point:
    """A system and a state, at which the quantities of claims have values."""

    def __init__(self, system: System, state: dict[str, float] | None = None) -> None:
        self.system, self.model, self._state = system, system.model, state

    @cached_property
    def state(self) -> dict[str, float]:
        if self._state is not None:
            return self._state
        if self.system.time == self.model.start:
            return {name: float(value[0]) for name, value in self.system.start().items()}
        run = simulate(self._to_run(), [self.system.time], ())
        return {name: float(values[0]) for name, values in run.compartments.items()}

    def _to_run(self) -> Model:
        written = flatten(self.system.source)
        require_kind(written, "A single value after the start", "delay", "fractional")
        return with_values(written, self.system.overrides)

    def elsewhere(self, rng: np.random.Generator, fixed: set[str]) -> _Point:
        plain = [
            n for n, p in self.model.parameters.items() if not names(p.value) and n not in fixed
        ]
        values = {n: (float(self.system.constants[n]) or 0.01) * rng.uniform(0.9, 1) for n in plain}
        floor = 0.01 * max(self.state.values())
        state = {name: (x + floor) * rng.uniform(0.5, 1) for name, x in self.state.items()}
        return _Point(self.system.varied(values), state)

    def value(self, expr: Expr) -> float:
        plain = self._resolved(expr)
        later = self._state is None and self.system.time != self.model.start
        if (later and self.system.source.looks_back) or any(
            isinstance(node, Call) and node.op in ("integral", "later") for node in walk(plain)
        ):
            model = replace(
                self._to_run(),
                outputs={"<claim>": Formula(name="<claim>", value=plain)},
            )
            result = float(simulate(model, [self.system.time])["<claim>"][0])
        else:
            result = float(
                self._at(plain, self.state if self.system.structure.states_in(plain) else {})
            )
        if not math.isfinite(result):
            raise ComputationError("not-finite", "It does not come to a finite number.")
        return result

    def _at(self, expr: Expr, state: dict[str, float] | dict[str, complex]) -> Array:
        return Values(self.model, {"t": self.system.time, **self.system.overrides, **state}).of(
            expr
        )

    def _resolved(self, expr: Expr) -> Expr:
        if not isinstance(expr, Call) or expr.op not in (*CLAIM_FUNCTIONS, *CLAIM_NAMES):
            return map_children(expr, self._resolved)
        if expr.op in _KINDS:
            require_kind(self.system.source, f"A claim about {expr.op}", *_KINDS[expr.op])
        if expr.op == "flow":
            return total(
                f.rate for f in self.system.structure.flows if (f.origin, f.target) == expr.args
            )
        return Number(self._special(expr.op, expr.args))

    def _special(self, op: str, args: tuple[Expr, ...]) -> float:
        system = self.system
        if op == "R0":
            return next_generation(system).value
        if op == "derivative":
            rates = {
                name: self.value(rate) for name, rate in right_hand_sides(system.source).items()
            }
            stepped = {
                name: complex(x, COMPLEX_STEP * rates[name]) for name, x in self.state.items()
            }
            stepped["t"] = complex(system.time, COMPLEX_STEP)
            return float(self._at(self._resolved(args[0]), stepped).imag / COMPLEX_STEP)
        if op == "elasticity":
            assert isinstance(args[1], Name)
            name, value = args[1].name, self.value(args[1])
            ends = [
                _Point(system.varied({name: value * (1 + sign * _NUDGE)})).value(args[0])
                for sign in (1, -1)
            ]
            return (ends[0] - ends[1]) / (2 * _NUDGE * (self.value(args[0]) or math.nan))
        if op == "disease_free":
            state = dict(zip(system.states, disease_free_state(system).state.tolist(), strict=True))
            return _Point(system, state).value(args[0])
        return self._of_equilibria(op, args)

    def _of_equilibria(self, op: str, args: tuple[Expr, ...]) -> float:
        found = equilibria(self.system)
        endemic = [e for e in found.points if e.kind == "endemic"]
        if op == "endemic":
            if len(endemic) != 1:
                raise ComputationError(
                    "no-endemic-state",
                    f"{len(endemic) or 'No'} feasible endemic states were found at these values.",
                )
            return _Point(self.system, dict(endemic[0].state)).value(args[0])
        if not found.exhaustive:
            raise ComputationError(
                "search-incomplete", "The search for equilibria was not exhaustive."
            )
        if op == "stable_endemic_states" and any(
            not len(e.stability.eigenvalues) and e.stable is None for e in endemic
        ):
            raise ComputationError("search-incomplete", "The stability of a state is not shown.")
        counts = {
            "endemic_states": len(endemic),
            "stable_endemic_states": sum(bool(e.stable) for e in endemic),
            "disease_free_states": sum(
                e.kind == "disease-free" and any(e.state.values()) for e in found.points
            ),
        }
        return counts[op]
