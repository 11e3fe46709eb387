"""One run of a model, with any failure explained."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lafiya.engine.runs.solver import Solver, require_few_values
from lafiya.engine.stepping.status import Status
from lafiya.errors import ComputationError, InputError, listing
from lafiya.model.core import UNITS_IN_A_YEAR, Model
from lafiya.model.evaluate import Array, Values
from lafiya.model.flatten import flatten
from lafiya.model.validate import missed_events

if TYPE_CHECKING:
    import pandas as pd

SINGLE_RUN_TOLERANCE = 1e-11
_NO_DRAWS = np.empty((1, 0))


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Each compartment and output over `times`; `trajectory["I"]` gives one of them."""

    times: Array
    compartments: Mapping[str, Array]
    outputs: Mapping[str, Array]
    status: Status = Status.OK
    warnings: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    @property
    def columns(self) -> dict[str, Array]:
        return {"time": self.times, **self.compartments, **self.outputs}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns)


def horizon(model: Model) -> float:
    """The file's `until`; without one, 50 years on a yearly clock and 100 units on any other."""
    if model.until is not None:
        return model.until
    return model.start + (50.0 if UNITS_IN_A_YEAR.get(model.time_unit) == 1 else 100.0)


def time_grid(model: Model, until: float | None = None, every: float | None = None) -> Array:
    """Times from the start to `until`, which is always the last."""
    until = horizon(model) if until is None else until
    if not (math.isfinite(until - model.start) and until >= model.start):
        raise InputError(
            "bad-option",
            f"--until {until:g} is not a time from the model's start, {model.start:g}, onwards.",
            "It is a time on the model's clock, not a duration.",
            model.where("start"),
        )
    span = until - model.start
    if every is None:
        every = (
            1.0 if 10 <= span <= 10_000 or not span else 10.0 ** math.floor(math.log10(span / 20))
        )
    if not (math.isfinite(every) and every > 0):
        raise InputError("bad-option", "--every must be a positive number.")
    require_few_values(model, span / every)
    steps = model.start + every * np.arange(math.ceil(span / every - 1e-9))
    decimals = 14 - math.ceil(math.log10(max(abs(until), abs(model.start), every)))
    return np.append(np.maximum(steps.round(decimals), model.start), until)


def simulate(
    model: Model,
    times: ArrayLike,
    series: Sequence[str] | None = None,
    tolerance: float = SINGLE_RUN_TOLERANCE,
) -> Trajectory:
    """The compartments and `series` (every output, if left out). A failed run raises."""
    solver = Solver(model, times, (), list(model.outputs) if series is None else series, tolerance)
    batch = solver.solve(_NO_DRAWS)
    status = Status(int(batch.status[0]))
    if status > Status.NEGATIVE:
        time = model.start if status is Status.INVALID_START else float(batch.stopped[0])
        raise _failure(model, status, time, batch.last_states.get(0, np.empty(0)))
    outputs = {name: np.array(values[0]) for name, values in batch.series.items()}
    warnings = [sentence for _, sentence in missed_events(model)]
    if status is Status.NEGATIVE:
        name, time = first_negative(model, float(batch.stopped[0]), tolerance)
        warnings.append(
            f"{name} goes negative at time {time:.6g}. The values are given as computed, and from "
            "there on do not describe people."
        )
    elif batch.regrown[0]:
        warnings.append(
            "A compartment falls almost to zero and grows back. If it counts people or cells, they "
            "would more likely have died out: see --stochastic."
        )
    if blank := [name for name, values in outputs.items() if not np.isfinite(values).all()]:
        first = min(solver.times[~np.isfinite(outputs[name])][0] for name in blank)
        warnings.append(f"{listing(blank)}: not a finite number at some times, first at {first:g}.")
    compartments = dict(zip(model.states, batch.values[0].T, strict=True))
    return Trajectory(solver.times, compartments, outputs, status, tuple(warnings))


def first_negative(model: Model, by: float, tolerance: float) -> tuple[str, float]:
    """The compartment that is below zero at time `by`, and when it crossed."""
    times = np.linspace(model.start, by, 2001)
    values = Solver(model, times, tolerance=tolerance).solve(_NO_DRAWS).values[0]
    signed = [c.signed for c in model.compartments.values() for _ in model.elements(c)]
    state = int(np.argmin(np.where(signed, np.inf, values[-1])))
    curve = values[:, state]
    last = min(int(np.flatnonzero(curve >= 0)[-1]), len(times) - 2)
    crossing = np.interp(0.0, -curve[last : last + 2], times[last : last + 2])
    return model.states[state], float(crossing)


def _failure(model: Model, status: Status, time: float, last: Array) -> ComputationError:
    when = f"at time {time:.6g}"
    advice = "Smooth any condition on the state, as with (1 + tanh(I - 50))/2 for I > 50."
    if model.looks_back:
        advice += " With a delay there is no stiff stepper: slow any very fast rate."
    advice *= status is Status.TOO_MANY_STEPS
    unexplained = ComputationError(
        status.code, f"The run stopped {when}: {status.meaning}.", advice, model.where()
    )
    try:
        flat = flatten(model)
    except InputError:  # too large to look into
        return unexplained
    state = dict(zip(flat.states, last, strict=False))
    if status is Status.BLOW_UP:
        name = max(state, key=lambda name: abs(state[name]))
        mend = "Look for a gain that grows faster than the losses, or stop earlier with --until."
        place = flat.compartments[name].location
        return ComputationError(status.code, f"{name} blows up {when}.", mend, place)
    values = Values(flat, {"t": time, **state})
    used = flat.used
    formulas = [d for d in flat.definitions.values() if d.name in used] + [*flat.equations.values()]
    for quantity, expr in [*((f, f.value) for f in formulas), *((f, f.rate) for f in flat.flows)]:
        if not np.isfinite(values.of(expr)):
            return ComputationError(
                Status.UNDEFINED.code,
                f'"{quantity.name}" is not a finite number {when}.',
                "Look for a division by zero, or the log or root of a negative number.",
                quantity.location,
            )
    return unexplained
