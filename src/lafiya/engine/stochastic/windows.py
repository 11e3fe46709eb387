"""Finds how fast rates change with time, since a stochastic run holds them still in windows."""

from __future__ import annotations

import math

import numpy as np

from lafiya.engine.compiler.switch_times import switch_time
from lafiya.model.core import Model
from lafiya.model.evaluate import Array, Values
from lafiya.model.expressions.tree import (
    COMPARISONS,
    TIME,
    ZERO,
    Call,
    Expr,
    children,
    free_indices,
    reindex,
    walk,
)

_SCAN_POINTS = 2**17
_SHAPING = ("exp", "sin", "cos", "tanh", "abs", "min", "max", "floor", "ceil", "^", "/")


def scan(model: Model, end: float) -> tuple[float, Array]:
    """The width of the narrowest pulse that formulas in time make, and when they jump or bend.

    Both are found on a fine grid, at the model's own values. Inputs and switches that are linear
    in time need no search: their breaks are known.
    """
    needed = model.used | model.dependencies(*model.diffusion)
    formulas = [d.value for name, d in model.definitions.items() if name in needed]
    shapes = {
        node
        for expr in (*model.dynamics, *model.diffusion, *formulas)
        for node in walk(expr)
        if isinstance(node, Call) and _may_pulse(model, node)
    }
    narrowest, jumps = math.inf, [np.empty(0)]
    for shape in shapes if end > model.start else ():
        grid, axes = np.linspace(model.start, end, _SCAN_POINTS), tuple(free_indices(shape))
        for levels in np.ndindex(model.shape(axes)):
            element = reindex(shape, dict(zip(axes, levels, strict=True)))
            curve = _curve(model, element, grid)
            crossings = grid[1:][np.diff(curve > curve.min() / 2 + curve.max() / 2)]
            narrowest = min(narrowest, np.diff(crossings).min(initial=math.inf))
            if shape.op in (*COMPARISONS, "floor", "ceil"):
                jumps.append(_jumps(model, element, grid, curve))
            elif shape.op in ("min", "max", "abs"):
                side = Call("<", (*children(element), ZERO)[:2])
                jumps.append(_jumps(model, side, grid, _curve(model, side, grid)))
    return float(narrowest), np.concatenate(jumps)


def _curve(model: Model, expr: Expr, times: Array) -> Array:
    values = Values(model, {"t": times}, batch=1).of(expr)
    return np.asarray(np.nan_to_num(np.broadcast_to(values, times.shape)))


def _jumps(model: Model, expr: Expr, grid: Array, curve: Array) -> Array:
    """The last moment before each jump and the first after it, by bisection."""
    cells = np.flatnonzero(np.diff(curve))
    before, after = grid[cells], grid[cells + 1]
    for _ in range(28):
        middle = (before + after) / 2
        same = _curve(model, expr, middle) == curve[cells]
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    return np.concatenate([before, after])


def _may_pulse(model: Model, call: Call) -> bool:
    if call.op not in (*COMPARISONS, "and", "or", *_SHAPING):
        return False
    uses = model.dependencies(call)
    if "t" not in uses or not uses.isdisjoint(model.compartments):
        return False
    if call.op in ("and", "or"):
        return any(isinstance(arg, Call) and _may_pulse(model, arg) for arg in call.args)
    if call.op in COMPARISONS:
        return switch_time(model, call) is None
    formulas = [call, *(model.definitions[name].value for name in uses & model.definitions.keys())]
    return any(node == TIME for formula in formulas for node in walk(formula))
