"""Optimal control."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from lafiya.analysis.algebra.time_limit import Budget
from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.api.spans import spanned
from lafiya.engine.runs.trajectory import horizon
from lafiya.errors import InputError
from lafiya.model.expressions.tree import ZERO
from lafiya.model.file.editing import read_expression
from lafiya.model.file.scope import MOMENT
from lafiya.model.kinds import require_no_noise
from lafiya.policy.control.direct_search import optimal_control
from lafiya.policy.control.results import Goal, OptimalControl
from lafiya.policy.control.strategies import with_strategies
from lafiya.policy.scenarios.doubtful_projections import uncounted_totals
from lafiya.progress import Progress, silent


def control(
    model: ModelLike,
    controls: Mapping[str, tuple[float, float]],
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    final: str | None = None,
    start: float | None = None,
    until: float | None = None,
    strategies: bool = False,
    cost: str | None = None,
    infections: str | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> OptimalControl:
    """The paths of bounded `controls` that make an integral least or greatest.

    `final` is added to the integral at `until`. Before `start` the model keeps its own values.
    `strategies` ranks each combination of the controls. `cost` and `infections` are the rates to
    rank by, in the place of the objective's terms in the controls and the model's new infections.
    """
    spec = loaded(model).spec
    require_no_noise(spec, "Optimal control")
    if (minimize is None) == (maximize is None):
        raise InputError(
            "bad-option",
            "The running cost is needed, once.",
            'Give --minimize "I + u^2", or --maximize.',
        )
    goal = Goal(
        read_expression(
            spec,
            minimize or maximize or "",
            MOMENT,
            "--minimize" if maximize is None else "--maximize",
            summed=True,
        ),
        read_expression(spec, final, MOMENT, "--final", summed=True) if final else ZERO,
        maximize is not None,
        dict(controls),
        spec.start if start is None else start,
        horizon(spec) if until is None else until,
    )
    spent, counted = (
        read_expression(spec, text, MOMENT, option, summed=True) if text else None
        for text, option in ((cost, "--cost"), (infections, "--infections"))
    )
    if strategies:
        found = with_strategies(spec, goal, Budget(), spent, counted, threads, progress)
        found = replace(found, warnings=(*found.warnings, *uncounted_totals(spec)))
    elif spent or counted:
        message = "--cost and --infections serve only to rank strategies."
        raise InputError("bad-option", message, "Add --strategies.")
    else:
        found = optimal_control(spec, goal, Budget(), threads, progress)
    return shown(spec, spanned(spec, goal.until, found))
