"""Quick answers to "what if this value were other?"."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from lafiya.analysis.numerical.held import held_system
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.next_generation import (
    NextGeneration,
    next_generation,
    number_at_start,
)
from lafiya.analysis.reproduction.r0 import on_either_side
from lafiya.api.data import require_own_times
from lafiya.api.fit import posterior_draws
from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.errors import InputError, LafiyaError, suggest
from lafiya.model.core import Model, Parameter
from lafiya.model.expressions.tree import Number
from lafiya.model.file.editing import with_quantity
from lafiya.model.file.naming import expand_names
from lafiya.model.policy import Change, Scenario
from lafiya.policy.scenarios.comparison import compare
from lafiya.policy.scenarios.results import Comparison
from lafiya.policy.scenarios.study import BASELINE


@dataclass(frozen=True, eq=False)
class WhatIf:
    """`r0` holds the reproduction number at the change's start, without it and with it.

    `at_start` holds the same for the starting population, if that lies on the other side of 1.
    """

    comparison: Comparison
    r0: tuple[float, float] | None
    at_start: tuple[float, float] | None = None


def what_if(
    model: ModelLike,
    values: Mapping[str, float],
    *,
    until: float | None = None,
    draws: int = 200,
    scenario: str | None = None,
    show: Sequence[str] = (),
    r0: bool = True,
) -> WhatIf:
    """The model as it stands beside the model with `values`, from its [policy] start if it has one.

    It uses the fit that the model was given, and never makes one. The changes of one of its
    scenarios can join the values, and there is then no R0. `show` names the series to give.
    """
    require_own_times(ready := loaded(model), until)
    spec, start = ready.spec, ready.spec.policy.start
    among = {**spec.parameters, **spec.inputs}
    settings = {
        e: value
        for name, value in values.items()
        for e in expand_names(spec, name, among, "a parameter or input")
    }
    # As parameters, the values stay out of the compiled code, which then serves the next ones.
    given = [
        Parameter(name=f"<set {i}>", value=Number(float(x))) for i, x in enumerate(values.values())
    ]
    changes = tuple(
        Change(name=name, action="set", value=p.value if start is None else p.symbol, start=start)
        for name, p in zip(values, given, strict=True)
    )
    if scenario is not None and scenario not in spec.scenarios:
        message = f'There is no scenario "{scenario}".'
        raise InputError("unknown-name", message, suggest(scenario, spec.scenarios))
    base = BASELINE if scenario is None else spec.scenarios[scenario]
    changed = Scenario(
        name="changed",
        label="With the changes",
        changes=base.changes + changes,
        reaches=base.reaches,
    )
    if base.withdrawal:
        raise InputError("bad-option", "A withdrawal of funds needs a budget.", "Use compare.")
    outputs = tuple(name for output in spec.outputs.values() for name, _ in spec.elements(output))
    show = show or (spec.policy.show or outputs[:2] + (spec.infected or spec.states))[:4]
    alone = replace(
        spec if start is None else functools.reduce(with_quantity, given, spec),
        scenarios={scenario.name: scenario for scenario in (BASELINE, changed)},
        policy=replace(spec.policy, show=tuple(show), cascade=(), horizon=None),
        targets={reach.target: spec.targets[reach.target] for reach in base.reaches},
        costs={},
    )
    comparison = shown(alone, compare(alone, posterior_draws(ready, draws), until))
    pair = _reproduction(spec, start, settings) if r0 and scenario is None else None
    return WhatIf(comparison, pair, pair and _at_start(held_system(spec, start), settings, pair))


def _at_start(
    system: System, settings: Mapping[str, float], r0: tuple[float, float]
) -> tuple[float, float] | None:
    before, after = number_at_start(system), number_at_start(system.varied(settings))
    if before is None or after is None:
        return None
    return (before, after) if any(map(on_either_side, (before, after), r0)) else None


@functools.lru_cache(maxsize=4)
def _as_it_stands(model: Model, time: float | None) -> NextGeneration:
    """Kept, since a slider asks again and again."""
    return next_generation(held_system(model, time))


def _reproduction(
    model: Model, time: float | None, settings: Mapping[str, float]
) -> tuple[float, float] | None:
    try:
        before = _as_it_stands(model, time)
        return before.value, next_generation(before.system.varied(settings), before.system).value
    except LafiyaError:
        return None
