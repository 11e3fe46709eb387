"""Scenarios side by side."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from lafiya.api.data import priced_here, require_own_times
from lafiya.api.fit import calibrated, caveats, posterior_draws
from lafiya.api.loading import ModelLike, loaded
from lafiya.api.notebook import shown
from lafiya.data.prices import far_prices
from lafiya.policy.budgets.funding import Funding
from lafiya.policy.budgets.withdrawal import with_withdrawals
from lafiya.policy.scenarios import comparison
from lafiya.policy.scenarios.doubtful_projections import unsupported
from lafiya.policy.scenarios.results import Comparison
from lafiya.policy.scenarios.study import shown_series
from lafiya.progress import Progress, silent


def compare(
    model: ModelLike,
    *,
    until: float | None = None,
    horizon: float | None = None,
    discount: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Every scenario beside the model as it stands. A model with data is fitted first.

    The period ends at `until`, and what follows from it is counted to `horizon`.
    """
    require_own_times(given := loaded(model), until, horizon)
    ready = calibrated(given, seed, threads, progress)
    spec, drawn = priced_here(ready), posterior_draws(ready, draws)
    peak = ready.calibration.peak if ready.calibration else {}
    if ready.calibration and not spec.policy.show:
        show = dict.fromkeys([*shown_series(spec), *(r.output for r in ready.calibration.fitted)])
        spec = replace(spec, policy=replace(spec.policy, show=tuple(show)))
    first = {name: values[:1] for name, values in drawn.items()}
    funding = partial(Funding, spec, first, peak, None, until, horizon, discount, threads)
    spec, extra = with_withdrawals(spec, funding)
    found = comparison.compare(
        spec, drawn, until, discount, seed, threads, progress, horizon, extra
    )
    warnings, notes = caveats(ready)
    warnings += far_prices(spec)
    if ready.calibration and ready.spec.scenarios:
        warnings += unsupported(ready.spec, ready.calibration, found.start)
    if not ready.spec.scenarios:
        notes.append(
            "The model has no scenarios. Write some under [scenarios], or give a file of them "
            "with --scenarios."
        )
    return shown(
        ready.spec,
        replace(found, warnings=(*warnings, *found.warnings), notes=(*notes, *found.notes)),
    )
