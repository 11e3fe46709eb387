"""The program of a model with noise: its drift, and its noise along given increments."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from lafiya.engine.compiler.dynamics import Dynamics
from lafiya.engine.compiler.program import Program, Transfer
from lafiya.model.core import Compartment, Model
from lafiya.model.expressions.tree import ZERO, Call, Number, walk


class Diffusion(Dynamics):
    """The state ends with an increment for each of the `processes`, which nothing moves.

    The `noise` routine gives what the compartments gain from those increments.
    """

    def __init__(self, model: Model) -> None:
        self._increments = [
            Compartment(name=f"<d {process.name}>", axes=process.axes, initial=ZERO, signed=True)
            for process in model.noise
        ]
        self.processes = sum(math.prod(model.shape(process.axes)) for process in model.noise)
        increments = {increment.name: increment for increment in self._increments}
        super().__init__(replace(model, compartments={**model.compartments, **increments}))

    def build(self, restarting: Collection[str]) -> Program:
        model = self.model
        self.define_with_breaks(model.diffusion)
        transfers = [
            Transfer(t.axes, None, t.symbol, self.operand(t.value * increment.symbol, t.axes))
            for process, increment in zip(model.noise, self._increments, strict=True)
            for t in process.terms
        ]
        self.noise = self.routine(transfers, list(model.compartments))
        return super().build(restarting)


def has_roots(model: Model) -> bool:
    """Whether a rate or a noise term, such as sqrt(I), may have no value below zero."""
    terms = [*model.dynamics, *model.diffusion]
    needed = model.dependencies(*terms)
    terms += [formula.value for name, formula in model.definitions.items() if name in needed]
    return any(
        not model.dependencies(node.args[0]).isdisjoint(model.compartments)
        for term in terms
        for node in walk(term)
        if isinstance(node, Call) and node.op in ("sqrt", "^")
        if not (node.args[1:] and isinstance(node.args[1], Number) and node.args[1].value % 1 == 0)
    )
