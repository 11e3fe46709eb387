"""A model at one moment, as a function of its state, with exact numerical derivatives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lafiya.analysis.numerical.complex_step import COMPLEX_STEP, from_above
from lafiya.analysis.numerical.past import Given, Keeping, past
from lafiya.analysis.numerical.structure import structure
from lafiya.engine.runs.solver import require_inputs
from lafiya.model.core import Model
from lafiya.model.delays import without_delays
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.tree import Expr
from lafiya.model.flatten import right_hand_sides

_MOST_CONSERVING = 60


class System:
    """The active compartments of a model, with inputs held at their values at `time`.

    `overrides` replace parameters or inputs. States are arrays [compartment] or
    [compartment, batch]. `source` is the model as written; `model` is flat, and has no delays.
    """

    def __init__(
        self, model: Model, time: float | None = None, overrides: Mapping[str, float] | None = None
    ) -> None:
        require_inputs(model)
        self.source = model
        self.structure = structure(model)
        self.model = self.structure.model
        self.time = model.start if time is None else time
        self.overrides = dict(overrides or {})
        self.states = self.structure.active
        self.equations = [right_hand_sides(without_delays(model))[name] for name in self.states]
        self.past = past(model) if model.delays and self.states else None
        self._origin: tuple[System, set[str]] | None = None
        self._last_jacobian: tuple[bytes, Array] | None = None

    def varied(self, overrides: Mapping[str, float]) -> System:
        other = type(self)(self.source, self.time, {**self.overrides, **overrides})
        other._origin = self, set(overrides)
        return other

    @cached_property
    def constants(self) -> Values:
        return Values(self.model, {"t": self.time, **self.overrides})

    @cached_property
    def _fixed(self) -> dict[str, Array]:
        """All that does not rest on the state. A varied system shares what it leaves alone."""
        known = {}
        if self._origin:
            base, moved = self._origin
            known = {n: x for n, x in base._fixed.items() if moved.isdisjoint(self._steady[n])}
        values = Values(self.model, {"t": self.time, **known, **self.overrides}, batch=1)
        return {name: np.atleast_1d(values[name]) for name in self._steady}

    @property
    def _steady(self) -> dict[str, set[str]]:
        return _free_of_state(self.model)

    @cached_property
    def adjustable(self) -> tuple[str, ...]:
        """Every parameter and input."""
        return (*self.model.parameters, *self.model.inputs)

    def is_unit_vessel(self, name: str) -> bool:
        """Whether it is the size of an SBML compartment, and 1, so that no formula needs it."""
        parameter = self.model.parameters.get(name)
        return bool(parameter and parameter.vessel and self.constants[name] == 1)

    def start(self, changes: Mapping[str, ArrayLike] | None = None) -> dict[str, Array]:
        """The initial value of every compartment, each as an array [batch]."""
        if not changes:
            return dict(self._start)
        values = Values(self.model, {**self.overrides, **changes}, batch=1)
        return {name: values[name] for name in self.model.states}

    @cached_property
    def _start(self) -> dict[str, Array]:
        if self._origin and self._origin[1].isdisjoint(_behind_starts(self.model)):
            return self._origin[0]._start
        values = Values(self.model, self.overrides, batch=1)
        return {name: values[name] for name in self.model.states}

    def indices(self, names: Sequence[str]) -> list[int]:
        position = {name: i for i, name in enumerate(self.states)}
        return [position[name] for name in names]

    def evaluate(
        self,
        expressions: Sequence[Expr],
        state: Array,
        changes: Mapping[str, ArrayLike] | None = None,
    ) -> Array:
        """The expressions at `state`; `changes` are parameters or inputs, as arrays [batch]."""
        columns = state if state.ndim == 2 else state[:, None]
        given = self._given(changes)

        def function(columns: Array) -> Array:
            at = dict(zip(self.states, columns, strict=True))
            values = Values(self.model, {**given, **at}, batch=1)
            rows = np.broadcast_arrays(
                columns[0] if len(columns) else 0.0, *values.of_each(expressions)
            )[1:]
            return np.array(rows).reshape(len(expressions), -1 if rows else columns.shape[1])

        result = function(columns)
        if np.iscomplexobj(result) and (
            self.structure.has_corners or not np.isfinite(result).all()
        ):
            result = from_above(function, columns, result, abs(self.initial).sum() or 1.0)
        return result if state.ndim == 2 or changes else result[:, 0]

    def _given(self, changes: Given | None = None) -> Given:
        given = {**self.overrides, **changes} if changes else self._fixed | self.overrides
        return {"t": self.time, **given}

    def rates(self, state: Array, changes: Mapping[str, ArrayLike] | None = None) -> Array:
        return self.evaluate(self.equations, state, changes)

    def jacobian(self, state: Array, of: Sequence[Expr] | None = None) -> Array:
        """[expression, compartment], or [batch, expression, compartment] for many states."""
        if of is None and state.ndim == 1:
            last, key = self._last_jacobian, state.tobytes()
            if not last or last[0] != key:
                last = self._last_jacobian = key, self.jacobian(state, self.equations)
            return last[1].copy()
        n = len(self.states)
        columns = state.reshape(n, -1)
        stepped = columns[:, :, None] + 1j * COMPLEX_STEP * np.eye(n)[:, None, :]
        rows = self.evaluate(self.equations if of is None else of, stepped.reshape(n, -1))
        jacobians = (
            (rows.imag / COMPLEX_STEP).reshape(len(rows), columns.shape[1], n).swapaxes(0, 1)
        )
        return np.asarray(jacobians if state.ndim == 2 else jacobians[0])

    def delayed_jacobians(self, state: Array, growth: float = 0.0) -> tuple[Array, Array]:
        """One for each of the past's `lags`, and their lengths. They add up to the `jacobian`,
        unless the past is that of a population which grows at the rate `growth`.
        """
        assert self.past
        delays = np.maximum(self.past.lengths(self._given())[:, 0], 0)
        return self.past.slopes(self._given(), np.outer(np.exp(-growth * delays), state)), delays

    @cached_property
    def initial(self) -> Array:
        start = self.start()
        return np.array([float(start[name][0]) for name in self.states])

    @cached_property
    def simplices(self) -> list[list[int]]:
        """Shares that start at a sum of 1 and keep it, in equations that do not draw them back.

        Such equations have other equilibria and eigenvalues off that plane, which mean nothing.
        """
        groups = [
            self.indices([n for n in p if n in self.states]) for p in self.structure.populations
        ]
        groups = [rows for rows in groups if rows[1:] and abs(self.initial[rows].sum() - 1) < 1e-9]
        if not groups:
            return []
        rng = np.random.default_rng(0)
        anywhere = np.maximum(self.initial, 1)[:, None] * rng.uniform(0.1, 1, (len(self.states), 2))
        level = anywhere.copy()
        for rows in groups:
            level[rows] /= level[rows].sum(axis=0)
        rates = self.rates(np.column_stack([level, anywhere, anywhere.mean(axis=1)]))
        found = []
        for rows in groups:
            sums, slack = rates[rows].sum(axis=0), 1e-11 * abs(rates[rows]).max()
            if abs(sums[:2]).max() <= slack < abs(sums[2] + sums[3] - 2 * sums[4]):
                found.append(rows)
        return found

    @cached_property
    def conserved(self) -> Array:
        """Rows of weights whose sums with the state never change, in reduced echelon form."""
        n = len(self.states)
        if n > _MOST_CONSERVING:
            groups = [
                [float(s in group) for s in self.states] for group in self.structure.populations
            ]
            candidates = np.array([row for row in groups if any(row)]).reshape(-1, n)
        else:
            candidates = np.eye(n)
        size = abs(self.initial).sum() or 1.0
        samples = np.random.default_rng(0).uniform(0.1, 1, (n, 2 * len(candidates) + 4)) * size / n
        for rows in self.simplices:
            samples[rows] /= samples[rows].sum(axis=0)
        rates = self.rates(samples)
        rates = rates[:, np.isfinite(rates).all(axis=0)]
        if not rates.size:
            return np.empty((0, n))
        scales = abs(candidates) @ abs(rates).max(axis=1)
        scales[scales == 0] = 1.0
        left, singular, _ = np.linalg.svd(candidates @ rates / scales[:, None])
        rows = (left[:, int((singular > 1e-12).sum()) :].T / scales) @ candidates
        for i in range(len(rows)):
            pivot = int(np.argmax(abs(rows[i]) > 1e-3 * abs(rows[i]).max()))
            rows[i] /= rows[i, pivot]
            others = np.arange(len(rows)) != i
            rows[others] -= np.outer(rows[others, pivot], rows[i])
        return np.asarray(rows.round(9) + 0.0)

    @cached_property
    def pivots(self) -> list[int]:
        """For each conserved sum, the equation that it makes redundant."""
        alone = (self.conserved != 0).sum(axis=0) == 1
        return [int(np.argmax((row == 1) & alone)) for row in self.conserved]

    @cached_property
    def keeping(self) -> Keeping:
        if not self.past or not self.pivots:
            return "as they are"
        n, size = len(self.states), abs(self.initial).sum() or 1.0
        samples = np.random.default_rng(0).uniform(0.1, 1, (len(self.past.lags), n, 4)) * size / n
        for rows in self.simplices:
            samples[:, rows] /= samples[:, rows].sum(axis=1, keepdims=True)
        found = self.past.keeping(self._given(), self.conserved, samples)
        return "only at rest" if self.simplices and found != "as they are" else found

    def on_their_way(self, state: Array, start: Array, changes: Given | None = None) -> Array:
        """What delays hold back from each conserved sum, beyond what they did at `start`."""
        if not self.past or self.keeping != "with those on their way":
            return np.zeros((len(self.pivots), 1))
        return np.asarray(
            self.conserved @ self.past.on_their_way(self._given(changes), state, start)
        )

    def imbalance(self, state: Array, changes: Mapping[str, ArrayLike] | None = None) -> Array:
        """Zero at an equilibrium with the start's conserved sums, as [equation, batch]."""
        rows = self.rates(state, changes)
        if self.pivots:
            start = self.start(changes)
            first = np.array(np.broadcast_arrays(*(start[name] for name in self.states)))
            excess = self.conserved @ (state - first) + self.on_their_way(state, first, changes)
            rows = rows + np.zeros_like(excess[:1])
            rows[self.pivots] = excess
        return rows

    def imbalance_jacobian(self, state: Array) -> Array:
        jacobian = self.jacobian(state)
        jacobian[..., self.pivots, :] = self.conserved
        if self.keeping == "with those on their way":
            n = len(self.states)
            stepped = state.reshape(n, -1, 1) + 1j * COMPLEX_STEP * np.eye(n)[:, None, :]
            held = self.on_their_way(stepped.reshape(n, -1), self.initial[:, None]).imag
            slopes = held.reshape(len(held), -1, n).swapaxes(0, 1) / COMPLEX_STEP
            jacobian[..., self.pivots, :] += slopes if state.ndim == 2 else slopes[0]
        return jacobian

    def eigenvalues(self, jacobian: Array) -> Array:
        """Those of motions that keep the conserved sums, largest real part first."""
        values = np.linalg.eigvals(self.reduced(jacobian))
        return values[np.lexsort((-values.imag, -values.real))]

    def reduced(self, jacobian: Array) -> Array:
        """The Jacobian once each conserved sum has been used to eliminate a compartment."""
        kept = np.setdiff1d(np.arange(len(self.states)), self.pivots)
        eliminated = jacobian - jacobian[:, self.pivots] @ self.conserved
        return np.asarray(eliminated[np.ix_(kept, kept)])

    def nudged(self, names: Sequence[str], factor: complex) -> dict[str, Array]:
        """Changes whose k-th column multiplies the k-th name by `factor`.

        A parameter that is a formula of others follows them, except in its own column.
        """
        changes: dict[str, Array] = {}
        ordered = sorted(names, key=lambda name: len(self._sources(name)))
        for name in ordered:
            base = self.constants[name]
            if name not in self.overrides and not self._sources(name).isdisjoint(changes):
                given: dict[str, ArrayLike] = {"t": self.time, **self.overrides, **changes}
                base = Values(self.model, given, batch=1)[name]
            changes[name] = base * np.where(np.array(names) == name, factor, 1.0)
        return changes

    def _sources(self, name: str) -> set[str]:
        return self.model.dependencies(self.model.quantities[name].symbol) - {name}


@lru_cache(maxsize=8)
def _free_of_state(model: Model) -> dict[str, set[str]]:
    """Each name in the dynamics that rests on no compartment, with those that it does rest on."""
    sources = {n: model.dependencies(q.symbol) for n, q in model.quantities.items()}
    return {
        name: found
        for name, found in sources.items()
        if name in model.used
        and (name not in model.definitions or found.isdisjoint(model.compartments))
        and name not in model.compartments
    }


@lru_cache(maxsize=8)
def _behind_starts(model: Model) -> set[str]:
    initial = (compartment.initial for compartment in model.compartments.values())
    return model.dependencies(*initial) | model.compartments.keys()
