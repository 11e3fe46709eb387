"""A model in which the names under `as_inputs` are constants, for R0 and equilibria.

A rate that is steered to meet reported figures has no meaning with nobody infected. Like an input,
it is taken at its value in the model's own run.
"""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from lafiya.analysis.numerical.system import System
from lafiya.engine.runs.trajectory import simulate
from lafiya.model.core import Formula, Model, Parameter
from lafiya.model.evaluate import Values
from lafiya.model.expressions.tree import Name, Number
from lafiya.model.flatten import flatten


def held_system(model: Model, time: float | None = None) -> System:
    if not model.as_inputs:
        return System(model, time)
    return _held(model, model.start if time is None else time)


@functools.lru_cache(maxsize=8)
def _held(model: Model, time: float) -> System:
    flat, state = flatten(model), {}
    if time > model.start:
        run = simulate(model, np.array([time]), (), tolerance=1e-9)
        state = {name: values[-1] for name, values in run.compartments.items()}
    values = Values(flat, state | {"t": time}) if state else Values(flat)
    if state and model.looks_back:
        outputs = {f"<{n}>": Formula(name=f"<{n}>", value=Name(n)) for n in model.as_inputs}
        run = simulate(replace(flat, outputs=outputs), np.array([time]), tolerance=1e-9)
        values = Values(flat, {name: run[f"<{name}>"][-1] for name in model.as_inputs})
    held = {
        name: Parameter(name=name, value=Number(float(values[name]))) for name in model.as_inputs
    }
    constant = replace(
        flat,
        as_inputs=(),
        parameters={**flat.parameters, **held},
        compartments={n: c for n, c in flat.compartments.items() if n not in held},
        definitions={n: d for n, d in flat.definitions.items() if n not in held},
        equations={n: e for n, e in flat.equations.items() if n not in held},
        flows=tuple(
            flow
            for flow in flat.flows
            if not any(end and end.name in held for end in (flow.origin, flow.target))
        ),
    )
    return System(constant, time)
