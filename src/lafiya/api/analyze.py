"""R0, equilibria and stability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from lafiya.analysis import analyze as analysis
from lafiya.analysis.algebra.time_limit import Budget
from lafiya.analysis.analyze import Analysis
from lafiya.analysis.numerical.held import held_system
from lafiya.analysis.proportions.rewriting import in_proportions
from lafiya.analysis.reproduction.r0 import ReproductionNumber, reproduction_number
from lafiya.api.loading import AnyModel, ModelLike, loaded
from lafiya.api.notebook import shown


def analyze(
    model: ModelLike,
    *,
    at: float | None = None,
    until: float | None = None,
    by: Sequence[str] | None = None,
    seconds: float = 20.0,
    thresholds: bool = True,
    seed: int = 0,
) -> Analysis:
    """R0, equilibria, stability and elasticities, with inputs as they are at time `at`.

    `until` ends the run for R over time, and `by` names the totals to take proportions of.
    A fit's draws give intervals for R0 and for R at that time. `thresholds` seeks the
    values at which R0 is 1, which is slow in a large model. `seed` fixes the estimate of the
    Lyapunov exponent of a model with noise.
    """
    ready = loaded(model)
    fit = ready.calibration
    draws, observed = (fit.draws, [row.output for row in fit.fitted]) if fit else (None, [])
    observed = list(dict.fromkeys(observed))
    found = analysis.analyze(
        ready.spec, Budget(seconds), at, until, by, draws, observed, thresholds, seed
    )
    return shown(ready.spec, found)


def proportions(model: AnyModel, by: Sequence[str] | None = None) -> AnyModel:
    """The model in shares of the totals named in `by`; ["all"] is the whole population."""
    return replace(model, spec=in_proportions(model.spec, by), data=None)


def r0(model: ModelLike, *, at: float | None = None, seconds: float = 20.0) -> ReproductionNumber:
    """The basic reproduction number, with inputs as they are at time `at` (the start).

    Algebra stops after `seconds`, and the numbers are then given without a formula.
    """
    spec = loaded(model).spec
    return shown(spec, reproduction_number(held_system(spec, at), Budget(seconds)))
