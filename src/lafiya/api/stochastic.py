"""Runs in which chance decides each event."""

from __future__ import annotations

from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.api.spans import spanned
from lafiya.engine.runs import trajectory
from lafiya.engine.stochastic import runs as chance
from lafiya.engine.stochastic.summary import StochasticRuns
from lafiya.progress import Progress, silent


def stochastic(
    model: ModelLike,
    until: float | None = None,
    every: float | None = None,
    *,
    runs: int = 1000,
    method: str = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> StochasticRuns:
    """Runs with the model's Ito noise, or else runs in which chance decides each event.

    For the latter, the method "auto" leaps only where events are many.
    """
    spec = loaded(model).spec
    times = trajectory.time_grid(spec, until, every)
    found = chance.stochastic(spec, times, runs, method, seed, threads, progress)
    return shown(spec, spanned(spec, times[-1], found))
