"""A model with delays, rewritten as an ordinary one: without them, or with its past as states."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

from lafiya.model.core import Compartment, Formula, Input, Model
from lafiya.model.expressions.tree import (
    TIME,
    ZERO,
    ByLevel,
    Call,
    Expr,
    Name,
    free_indices,
    map_children,
    reindex,
    total,
)


@dataclass(frozen=True)
class Lag:
    """The compartment `copy` stands for the compartment `of` as it was `delay` earlier."""

    copy: str
    of: str
    delay: Expr


def lag_of(time: Expr) -> Expr | None:
    """The tau of t - tau, which may be t alone or t - a - b."""
    terms = time.args if isinstance(time, Call) and time.op == "+" else (time,)
    taken = [term.args[0] for term in terms if isinstance(term, Call) and term.op == "neg"]
    return total(taken) if TIME in terms and len(taken) == len(terms) - 1 else None


def undelayed(expr: Expr) -> Expr:
    """Its value where nothing changes. Survival factors such as exp(-mu*tau) stay."""
    if isinstance(expr, Call) and expr.op == "delay":
        return undelayed(expr.args[0])
    return map_children(expr, undelayed)


@functools.lru_cache(maxsize=32)
def without_delays(model: Model) -> Model:
    """The ordinary model with the same equilibria."""
    return _rewritten(model, undelayed) if model.looks_back else model


def with_lags(model: Model) -> tuple[Model, tuple[Lag, ...]]:
    """With no delay() left. The copies follow the compartments, and nothing moves them."""
    if not model.looks_back:
        return model, ()
    past = _Past(model)
    now = _rewritten(model, past.shifted, past.definitions)
    copies = {
        lag.copy: replace(model.compartments[lag.of], name=lag.copy, signed=True, tally=False)
        for lag in past.lags
    }
    lagged = replace(
        now, compartments={**now.compartments, **copies}, inputs={**now.inputs, **past.inputs}
    )
    return lagged, tuple(past.lags)


class _Past:
    """Takes a delay down to the compartments, inputs and times in what it delays."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.lags: list[Lag] = []
        self.inputs: dict[str, Input] = {}
        self.definitions: dict[str, Formula] = {}
        self._names: dict[tuple[str, Expr], str] = {}

    def shifted(self, expr: Expr, by: Expr = ZERO) -> Expr:
        if isinstance(expr, Call) and expr.op == "delay":
            if not (axis := min(free_indices(expr.args[1]), default=None)):
                return self.shifted(expr.args[0], by + expr.args[1])
            levels = range(*self.model.shape([axis]))
            return ByLevel(axis, tuple(self.shifted(reindex(expr, {axis: k}), by) for k in levels))
        if not isinstance(expr, Name) or by == ZERO:
            return map_children(expr, lambda child: self.shifted(child, by))
        return TIME - by if expr == TIME else Name(self._earlier(expr.name, by), expr.index)

    def _earlier(self, name: str, by: Expr) -> str:
        quantity = self.model.quantities[name]
        if not self.model.varies(quantity.symbol):
            return name
        if (name, by) not in self._names:
            copy = self._names[name, by] = f"<{name} earlier {len(self._names)}>"
            if isinstance(quantity, Compartment):
                self.lags.append(Lag(copy, name, by))
            elif isinstance(quantity, Input):
                times = tuple(time + by for time in quantity.times)
                self.inputs[copy] = replace(quantity, name=copy, times=times)
            else:
                assert isinstance(quantity, Formula)
                value = self.shifted(quantity.value, by)
                self.definitions[copy] = replace(quantity, name=copy, value=value)
        return self._names[name, by]


def _rewritten(
    model: Model, change: Callable[[Expr], Expr], definitions: dict[str, Formula] | None = None
) -> Model:
    """`change` may add to `definitions`, which keeps each after those that it uses."""
    definitions = {} if definitions is None else definitions
    for name, definition in model.definitions.items():
        definitions[name] = replace(definition, value=change(definition.value))
    return replace(
        model,
        definitions=definitions,
        flows=tuple(replace(flow, rate=change(flow.rate)) for flow in model.flows),
        equations={n: replace(e, value=change(e.value)) for n, e in model.equations.items()},
        outputs={n: replace(o, value=change(o.value)) for n, o in model.outputs.items()},
        events=tuple(
            replace(
                event,
                condition=event.condition and change(event.condition),
                assignments=tuple((n, change(value)) for n, value in event.assignments),
            )
            for event in model.events
        ),
    )
