"""The best split of a budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from lafiya.api.data import priced_here, require_own_times
from lafiya.api.fit import calibrated, caveats, posterior_draws
from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.api.spans import spanned
from lafiya.data.prices import far_prices
from lafiya.policy.budgets import allocation
from lafiya.policy.budgets.allocation import Allocation
from lafiya.policy.budgets.funding import Funding
from lafiya.policy.scenarios.doubtful_projections import uncounted_totals, unmeasured_needs
from lafiya.progress import Progress, silent


def allocate(
    model: ModelLike,
    budget: float | None = None,
    *,
    minimize: str | None = None,
    floors: Mapping[str, float | str] | None = None,
    until: float | None = None,
    horizon: float | None = None,
    discount: float | None = None,
    extra: float | Literal["usual"] | None = None,
    other_budgets: bool = True,
    draws: int = 200,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> Allocation:
    """The split of a yearly budget that gives the fewest "infections", "deaths" or "dalys".

    Without a `budget` it takes what today's coverage costs. It is spent up to `until`, and what
    follows from it is counted to `horizon`. With `extra` it also finds the best use of that much
    more than today's spending; "usual" is ten million dollars, or a tenth of today's where that
    is out of scale. `other_budgets` splits budgets from half to twice the size too.
    """
    require_own_times(ready := loaded(model), until, horizon)
    ready = calibrated(ready, seed, threads, progress) if ready.spec.programmes else ready
    peak = ready.calibration.peak if ready.calibration else {}
    spec, drawn = priced_here(ready), posterior_draws(ready, draws)
    funding = Funding(spec, drawn, peak, minimize, until, horizon, discount, threads)
    found = allocation.allocate(funding, budget, floors or {}, progress, extra, other_budgets)
    found = spanned(ready.spec, found.until, found)
    doubts = [*caveats(ready)[0], *uncounted_totals(spec), *far_prices(spec)]
    doubts += unmeasured_needs(spec, ready.calibration) if ready.calibration else ()
    return shown(ready.spec, replace(found, warnings=(*doubts, *found.warnings)))
