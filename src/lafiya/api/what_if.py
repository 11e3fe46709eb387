"""Quick answers to "what if this value were other?"."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from lafiya.analysis.numerical.held import held_system
from lafiya.analysis.numerical.system import System
from lafiya.analysis.reproduction.next_generation import (
    NextGeneration,
    next_generation,
    number_at_start,
)
from lafiya.analysis.reproduction.r0 import on_either_side
from lafiya.api.fit import posterior_draws
from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.errors import LafiyaError
from lafiya.model.core import Model
from lafiya.model.expressions.tree import Number
from lafiya.model.file.naming import expand_names
from lafiya.model.policy import Change, Scenario
from lafiya.policy.scenarios.comparison import compare
from lafiya.policy.scenarios.results import Comparison
from lafiya.policy.scenarios.study import BASELINE


@dataclass(frozen=True, eq=False)
class WhatIf:
    """`r0` holds the reproduction number at the change's start, without it and with it.

    `at_start` holds the same for the starting population, if that lies on the other side of 1.
    With noise, all of it is of the model `without_noise`.
    """

    comparison: Comparison
    r0: tuple[float, float] | None
    at_start: tuple[float, float] | None = None
    without_noise: bool = False


def what_if(
    model: ModelLike, values: Mapping[str, float], *, until: float | None = None, draws: int = 200
) -> WhatIf:
    """The model as it stands beside the model with `values`, from its [policy] start if it has one.

    It uses the fit that the model was given, and never makes one.
    """
    ready = loaded(model)
    spec, start = ready.spec, ready.spec.policy.start
    among = {**spec.parameters, **spec.inputs}
    settings = {
        e: value
        for name, value in values.items()
        for e in expand_names(spec, name, among, "a parameter or input")
    }
    changes = tuple(
        Change(name=name, action="set", value=Number(float(value)), start=start)
        for name, value in values.items()
    )
    scenarios = (BASELINE, Scenario(name="changed", label="With the changes", changes=changes))
    outputs = tuple(name for output in spec.outputs.values() for name, _ in spec.elements(output))
    show = spec.policy.show or outputs[:2] + (spec.infected or spec.states)
    alone = replace(
        spec,
        scenarios={scenario.name: scenario for scenario in scenarios},
        policy=replace(spec.policy, show=show[:4], cascade=(), horizon=None),
        targets={},
        costs={},
    )
    comparison = shown(alone, compare(alone, posterior_draws(ready, draws), until))
    r0 = _reproduction(spec, start, settings)
    at_start = r0 and _at_start(held_system(spec, start), settings, r0)
    return WhatIf(comparison, r0, at_start, bool(spec.noise))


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
