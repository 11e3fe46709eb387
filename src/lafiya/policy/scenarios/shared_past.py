"""The time before any scenario begins is solved once for each draw, and each run goes on from it.

The starting state is given as further columns of a draw, so that one kernel serves the past, what
follows it, and a whole run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lafiya.engine.ensembles.ensemble import Ensemble
from lafiya.engine.ensembles.parallel import chunk_size, solve_chunks
from lafiya.engine.runs.draws import with_columns
from lafiya.engine.runs.solver import Solver
from lafiya.engine.stepping.status import Status
from lafiya.model.core import Model, base_name
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.tree import Call, Expr, walk

_TROUGH = 1e-3
"""Of one person or the smallest start. So little may have lost its digits, and yet grow back."""
_REGROWTH = 10.0


def can_resume(model: Model) -> bool:
    """Whether the state is all that a run remembers."""
    fixed = [quantity.symbol for quantity in (*model.parameters.values(), *model.inputs.values())]
    remembers = model.events or model.looks_back or model.order
    return not remembers and model.dependencies(*fixed).isdisjoint(model.compartments)


def with_starts(model: Model, names: Sequence[str], draws: Array) -> tuple[Model, list[str], Array]:
    """The model with a column for each state after `names`, all the columns, and those states."""
    model, columns = with_columns(model, names)
    values = Values(model, dict(zip(columns, draws.T, strict=False)), batch=1)
    starts = [
        np.broadcast_to(values[name], (*model.shape(c.axes), len(draws))).reshape(-1, len(draws))
        for name, c in model.compartments.items()
    ]
    model, more = with_columns(model, model.states)
    return model, [*columns, *more], np.vstack(starts).T


class SharedPast:
    """`whole` takes the columns of `with_starts`, and `idle` are they with no scenario in force."""

    def __init__(self, whole: Solver, idle: Array, parting: float, threads: int | None) -> None:
        model, _, columns, series, tolerance = whole.arguments
        times, readout = whole.times, whole.readout
        self.times = times
        ahead = times + max(readout.rows) > parting
        time = float(min([parting, *times[ahead]]))
        self.threads, earlier = threads, times[times < time]
        past = Solver(model, np.append(earlier, time), columns, series, tolerance)
        later = replace(model, start=time)
        self.future = Solver(later, times[len(earlier) :], columns, series, tolerance)
        self.totals = {n for n, (f, _) in readout.formulas.items() if _is_integral(f.value)}
        self.outputs, self.status, self.states = self._solved(past, idle, lambda y: y[:, -1])
        starts = abs(idle[:, -len(model.states) :])
        least = _TROUGH * starts.min(axis=1, keepdims=True, initial=1.0, where=starts > 0)
        low = (abs(self.states) < least) & (self.states != 0)
        self.ceilings = np.where(low, _REGROWTH * abs(self.states), np.inf)

    @staticmethod
    def serves(whole: Solver, parting: float) -> bool:
        """Whether there is a past to share, and each series can be joined across its end."""
        formulas = [formula.value for formula, _ in whole.readout.formulas.values()]
        delays = whole.readout.rows
        return (
            min(delays) >= 0
            and whole.model.start + max(delays) < parting <= whole.times[-1]
            and all(_is_integral(f) or not any(map(_is_integral, walk(f))) for f in formulas)
        )

    def run(self, rows: Array, columns: Array) -> tuple[Ensemble, Array]:
        """The draws `rows`, with `columns` that stop short of the states; and which to doubt.

        Those met trouble, or grew back from a trough, and are left to a whole run.
        """
        draws = np.hstack([columns, self.states[rows]])
        later, status, highest = self._solved(self.future, draws, lambda y: y.max(axis=1))
        outputs = {}
        for name, values in later.items():
            before = self.outputs[name][rows]
            so_far = before[:, -1:] if base_name(name) in self.totals else 0.0
            outputs[name] = np.hstack([before[:, :-1], values + so_far])
        status = np.maximum(status, self.status[rows])
        doubtful = (status > Status.STIFF) | (highest > self.ceilings[rows]).any(axis=1)
        no_states, never = np.empty((len(rows), len(self.times), 0)), np.full(len(rows), np.nan)
        return Ensemble(self.times, (), no_states, outputs, status, never), doubtful

    def _solved(
        self, solver: Solver, draws: Array, summary: Callable[[Array], Array]
    ) -> tuple[dict[str, Array], Array, Array]:
        """The series, the statuses, and a `summary` of each draw's states over time."""
        size = chunk_size(solver, len(draws), self.threads)
        chunks = np.split(draws, range(size, len(draws), size))
        outputs = {n: np.empty((len(draws), len(solver.times))) for n in solver.readout.names}
        status, states = np.empty(len(draws), np.int8), np.empty((len(draws), len(solver.states)))
        for i, batch in enumerate(solve_chunks(solver, chunks, self.threads if chunks[1:] else 1)):
            rows = slice(i * size, (i + 1) * size)
            status[rows], states[rows] = batch.status, summary(batch.values)
            for name, values in batch.series.items():
                outputs[name][rows] = values
        return outputs, status, states


def _is_integral(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.op == "integral"
